"""One year of an age-structured stock, for many paths at once. Arrays are by (age, path)."""

from collections.abc import Mapping, Sequence

import numpy as np

from pysnowcrab.core.seeds import generator
from pysnowcrab.models.age.density import DensityLines
from pysnowcrab.models.age.life_table import AgeLifeTable
from pysnowcrab.stock.dynamics import ByClass, RecruitedPaths
from pysnowcrab.stock.recruits import Supply


class AgePaths(RecruitedPaths):
    """Simulated fish stocks.

    `survival` carries `numbers` to the first year. Without it they are the first year's, and are
    scaled to `spawners` tonnes. `dated` holds the life tables that replace `base` in single years,
    counted from 1.
    """

    def __init__(
        self,
        numbers: np.ndarray,
        survival: np.ndarray | None,
        supply: Supply,
        *,
        ages: Sequence[int | str],
        base: AgeLifeTable,
        lines: DensityLines,
        process_sd: np.ndarray | None,
        seed: int,
        spawners: float | None = None,
        dated: Mapping[int, AgeLifeTable] | None = None,
    ) -> None:
        super().__init__(supply, known_years=int(survival is None))
        self._numbers, self._survival, self._base, self._lines = numbers, survival, base, lines
        self._process_sd, self._same_year_parents = process_sd, ages[0] == 0
        self._ages = ages
        self._survival_rng, self._density_rng = (
            generator(seed, n) for n in ("survival", "density")
        )
        self._f: np.ndarray | None = None
        self._start, self._usual, self._dated, self._year = spawners, base, dated or {}, 0
        self.spawners = np.empty(0)
        self._noise = lines.noise(self._density_rng, numbers.shape[1])
        self._biology = self._spawning = lines.applied(base, numbers, self._noise)
        self._recruits_await_f = False

    def _age(self) -> None:
        self._year += 1
        if (base := self._dated.get(self._year, self._usual)) is not self._base:
            self._base, self._f = base, None
        if self._survival is None:
            self._count_spawners(self._biology)
            self._numbers = self._numbers * (self._start / self.spawners)
            self._count_spawners(self._biology)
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
            self._count_spawners(self._biology)
        elif self._same_year_parents:
            self._count_spawners(self._lines.applied(self._base, numbers, self._noise))

    def _add_recruits(self, recruits: np.ndarray | None) -> np.ndarray:
        # Such recruits are those of an unfished year, until the year's F is known.
        self._recruits_await_f = (
            recruits is not None
            and self._same_year_parents
            and self._base.f_before_spawning is not None
        )
        if recruits is not None:
            self._numbers[0] = recruits
            self._biology = self._lines.applied(self._base, self._numbers, self._noise)
            if not (self._base.spawns_at_year_end or self._same_year_parents):
                self._count_spawners(self._biology)
        return self._numbers[0]

    def biomass(self) -> np.ndarray:
        """Return the year's tonnes before fishing."""
        return _tonnes(self._numbers, self._biology.weight)

    def spawners_after(self, f: np.ndarray) -> np.ndarray:
        """Return the tonnes that are left to spawn under `f`."""
        if self._base.f_before_spawning is None:
            return self.spawners
        return _tonnes(self._numbers, self._spawning.spawning_grams(f))

    def catch(self, f: np.ndarray) -> np.ndarray:
        """Return the tonnes that `f` would take."""
        return _tonnes(*self._caught(f))

    def catch_parts(self, f: np.ndarray) -> dict[str, np.ndarray]:
        """Return the tonnes of that catch that are landed and discarded, if any are discarded."""
        if (share := self._base.landed_share) is None:
            return {}
        numbers, grams = self._caught(f)
        parts = {"landings": share, "discards": 1 - share}
        return {name: _tonnes(numbers, grams * part) for name, part in parts.items()}

    def catch_by_class(self, f: np.ndarray) -> ByClass:
        """Return the tonnes of that catch by age."""
        numbers, grams = self._caught(f)
        return ByClass("age", self._ages, numbers * (grams / 1000))

    def by_class(self, f: np.ndarray) -> dict[str, ByClass]:
        """Return the year's numbers, biomass, F, weight, maturity and catch at age."""
        numbers, biology = self._under(f)
        found = {
            "numbers": numbers,
            "biomass": numbers * (biology.weight / 1000),
            "fishing_mortality": f,
            "weight": biology.weight,
            "maturity": biology.maturity,
        }
        by_age = {name: ByClass("age", self._ages, values) for name, values in found.items()}
        return by_age | super().by_class(f)

    def _caught(self, f: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the year's numbers, and the grams that `f` takes for each of them."""
        numbers, biology = self._under(f)
        return numbers, self._base.caught_share(f) * biology.catch_weight

    def _under(self, f: np.ndarray) -> tuple[np.ndarray, AgeLifeTable]:
        """Return numbers and biology, with the recruits of the parents that `f` leaves."""
        if not self._recruits_await_f:
            return self._numbers, self._biology
        numbers = self._numbers.copy()
        numbers[0] = self._supply.again(self.spawners_after(f))
        return numbers, self._lines.applied(self._base, numbers, self._noise)

    def thin(self, share: float) -> None:
        """Keep this share of every class."""
        self._numbers = self._numbers * share

    def _settle(self, f: np.ndarray) -> None:
        self._numbers, self._biology = self._under(f)
        self.recruits = self._numbers[0]
        if f is not self._f:
            self._f, self._survival = f, np.exp(-f - self._base.natural_mortality)

    def _count_spawners(self, biology: AgeLifeTable) -> None:
        self._spawning = biology
        self.spawners = _tonnes(self._numbers, biology.spawning_grams())


def _tonnes(numbers: np.ndarray, grams: np.ndarray) -> np.ndarray:
    return np.einsum("ap,ap->p", numbers, grams) / 1000
