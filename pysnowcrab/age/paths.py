"""One year of an age-structured stock, for many paths at once. Arrays are by (age, path)."""

import numpy as np

from pysnowcrab.advice.population import Paths
from pysnowcrab.age.catch_equations import catch_fraction
from pysnowcrab.age.density import DensityLines
from pysnowcrab.age.life_table import AgeLifeTable
from pysnowcrab.core.seeds import generator


class AgePaths(Paths):
    """Simulated fish stocks.

    `survival` carries `numbers` to the first year. Without it they are the first year's, and are
    scaled to `spawners` tonnes.
    """

    def __init__(
        self,
        numbers: np.ndarray,
        survival: np.ndarray | None,
        *,
        base: AgeLifeTable,
        lines: DensityLines,
        process_sd: np.ndarray | None,
        same_year_parents: bool,
        seed: int,
        spawners: float | None = None,
    ) -> None:
        self._numbers, self._survival, self._base, self._lines = numbers, survival, base, lines
        self._process_sd, self._same_year_parents = process_sd, same_year_parents
        self._survival_rng, self._density_rng = (
            generator(seed, n) for n in ("survival", "density")
        )
        self._f: np.ndarray | None = None
        self._start = spawners
        self.known_years = int(survival is None)
        self._noise = lines.noise(self._density_rng, numbers.shape[1])
        self._biology = lines.applied(base, numbers, self._noise)

    def open_year(self) -> None:
        """Move the survivors of the last fishing to the opening of the next year."""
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

    def add_recruits(self, recruits: np.ndarray | None) -> np.ndarray:
        """Add the year's recruits, or with None keep the known ones, and return them."""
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

    def fish(self, f: np.ndarray) -> None:
        """Settle the year's F, which the next `open_year` applies."""
        if f is not self._f:
            self._f, self._survival = f, np.exp(-f - self._base.natural_mortality)

    def _spawners(self, biology: AgeLifeTable) -> np.ndarray:
        return self._tonnes(biology.spawning_grams())

    def _tonnes(self, grams: np.ndarray) -> np.ndarray:
        return np.einsum("ap,ap->p", self._numbers, grams) / 1000
