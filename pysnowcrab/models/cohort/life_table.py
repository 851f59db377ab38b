"""What one male and one female of instar 8 give over their lives."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pysnowcrab.models.cohort import stages as at
from pysnowcrab.models.cohort.mortality import mortality, spawners_after
from pysnowcrab.models.cohort.settings import CohortSettings
from pysnowcrab.models.cohort.step import fishable_tonnes
from pysnowcrab.stock.dynamics import LifeTable


@dataclass(frozen=True, eq=False)
class CrabLifeTable(LifeTable):
    """One male and one female of instar 8, under natural mortality and the whole bycatch."""

    settings: CohortSettings
    maturing: np.ndarray

    def spawners(self, f: np.ndarray) -> np.ndarray:
        """Return grams of the spawning stages after fishing, by path."""
        numbers = self._numbers(f, self.settings._spawning_weights_g)
        return 1000 * spawners_after(numbers, f, self.settings)

    def yields(self, f: np.ndarray) -> dict[str, np.ndarray]:
        """Return grams of catch by path: of both sexes, of the male and of the female."""
        biomass = fishable_tonnes(self._numbers(f, at.FISHED_BY), self.settings)
        grams = 1000 * biomass * -np.expm1(-f[: at.HARD])
        male, female = grams[: at.FEMALE].sum(axis=0), grams[at.FEMALE]
        return {"ypr_g": male + female, "ypr_male_g": male, "ypr_female_g": female}

    @cached_property
    def _loss(self) -> np.ndarray:
        """The loss to fishing for a unit of F, by (stage, class)."""
        unit = np.eye(len(at.CLASSES))
        return mortality(unit, unit, unit, self.settings.bycatch_ratio)

    def _numbers(self, f: np.ndarray, stages: Iterable[int]) -> np.ndarray:
        """Return the seasons that open with the crab in each of `stages`; zero for the others."""
        natural, (mature_11, mature_12) = self.settings._natural_mortality, self.maturing
        share = np.ones(len(at.STAGES))
        share[[at.I11, at.S11, at.I12, at.S12]] = 1 - mature_11, mature_11, 1 - mature_12, mature_12
        numbers = np.zeros((len(at.STAGES), f.shape[1]))
        for stage in stages:
            life = [stage]
            while life[-1] in at.COMES_FROM:
                life.append(at.COMES_FROM[life[-1]])
            before = natural[life[1:]].sum() + self._loss[life[1:]].sum(axis=0) @ f
            numbers[stage] = share[life].prod() * np.exp(-before)
            if stage in at.OLD_SHELL:
                numbers[stage] /= -np.expm1(-natural[stage] - self._loss[stage] @ f)
        return numbers
