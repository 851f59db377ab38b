"""One year of an age-structured stock, for many paths at once. Arrays are by (age, path)."""

import numpy as np

from pysnowcrab.core.seeds import generator
from pysnowcrab.models.age.catch_equations import catch_fraction
from pysnowcrab.models.age.density import DensityLines
from pysnowcrab.models.age.life_table import AgeLifeTable
from pysnowcrab.stock.dynamics import RecruitedPaths
from pysnowcrab.stock.recruits import Supply


class AgePaths(RecruitedPaths):
    """Simulated fish stocks.

    `survival` carries `numbers` to the first year. Without it they are the first year's, and are
    scaled to `spawners` tonnes.
    """

    def __init__(
        self,
        numbers: np.ndarray,
        survival: np.ndarray | None,
        supply: Supply,
        *,
        base: AgeLifeTable,
        lines: DensityLines,
        process_sd: np.ndarray | None,
        same_year_parents: bool,
        seed: int,
        spawners: float | None = None,
    ) -> None:
        super().__init__(supply, known_years=int(survival is None))
        self._numbers, self._survival, self._base, self._lines = numbers, survival, base, lines
        self._process_sd, self._same_year_parents = process_sd, same_year_parents
        self._survival_rng, self._density_rng = (
            generator(seed, n) for n in ("survival", "density")
        )
        self._f: np.ndarray | None = None
        self._start = spawners
        self.spawners = np.empty(0)
        self._noise = lines.noise(self._density_rng, numbers.shape[1])
        self._biology = lines.applied(base, numbers, self._noise)

    def _age(self) -> None:
        if self._survival is None:
            self._numbers = self._numbers * (self._start / self._spawners(self._biology))
            self.spawners = self._spawners(self._biology)
            return
        alive, numbers = self._numbers * self._survival, np.empty_like(self._numbers)
        # Until the recruits come, last year's stand in for them wherever density counts.
        numbers[0], numbers[1:] = self._numbers[0], alive[:-1]
        if self._base.plus_group:
            numbers[-1] += alive[-1]
        if self._process_sd is not None:
            shocks = self._survival_rng.standard_normal(numbers[1:].shape)
            numbers[1:] *= np.exp(self._process_sd * shocks)
        self._numbers = numbers
        self._noise = self._lines.noise(self._density_rng, numbers.shape[1])
        if self._base.spawns_at_year_end:
            self.spawners = self._spawners(self._biology)
        elif self._same_year_parents:
            self.spawners = self._spawners(self._lines.applied(self._base, numbers, self._noise))

    def _add_recruits(self, recruits: np.ndarray | None) -> np.ndarray:
        if recruits is not None:
            self._numbers[0] = recruits
            self._biology = self._lines.applied(self._base, self._numbers, self._noise)
            if not (self._base.spawns_at_year_end or self._same_year_parents):
                self.spawners = self._spawners(self._biology)
        return self._numbers[0]

    def biomass(self) -> np.ndarray:
        """Return the year's tonnes before fishing."""
        return self._tonnes(self._biology.weight)

    def catch(self, f: np.ndarray) -> np.ndarray:
        """Return the tonnes that `f` would take."""
        caught = catch_fraction(f, self._base.natural_mortality, self._base.catch_equation)
        return self._tonnes(caught * self._biology.catch_weight)

    def _settle(self, f: np.ndarray) -> None:
        if f is not self._f:
            self._f, self._survival = f, np.exp(-f - self._base.natural_mortality)

    def _spawners(self, biology: AgeLifeTable) -> np.ndarray:
        return self._tonnes(biology.spawning_grams())

    def _tonnes(self, grams: np.ndarray) -> np.ndarray:
        return np.einsum("ap,ap->p", self._numbers, grams) / 1000
