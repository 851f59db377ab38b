"""What one recruit of a size-structured stock gives over its life."""

from dataclasses import dataclass

import numpy as np

from pysnowcrab.models.size.step import IMMATURE, MATURE, Rates, Season
from pysnowcrab.stock.dynamics import LifeTable

_GRAMS_PER_KG = 1000


@dataclass(frozen=True, eq=False)
class SizeLifeTable(LifeTable):
    """One recruit of the spawning sex, with its share of the other's. F is of the directed fleets.

    Attributes
    ----------
    maturing
        The given terminal moult, by (path, cell).
    recruits
        By (path, sex).
    bycatch
        F by (fleet, path), which is zero for the directed fleets.
    """

    rates: Rates
    maturing: np.ndarray
    recruits: np.ndarray
    bycatch: np.ndarray

    def spawners(self, f: np.ndarray) -> np.ndarray:
        """Return grams of spawning biomass, by path."""
        season = fished(self.rates, self.bycatch, f)
        return _GRAMS_PER_KG * season.spawners(self._settled(season))

    def unfished(self, classes: int) -> np.ndarray:
        """Return the grams without any fishing, not even a bycatch."""
        season = Season(self.rates, self.rates.natural_mortality, 0 * self.bycatch)
        return _GRAMS_PER_KG * season.spawners(self._settled(season))

    def yields(self, f: np.ndarray) -> dict[str, np.ndarray]:
        """Return grams by path: all that fishing kills, and the part of it that is landed."""
        season = fished(self.rates, self.bycatch, f)
        removals = season.removals(self._settled(season))
        landed = [each for (_, part), each in removals.items() if part == "landed"]
        return {
            "ypr_g": _GRAMS_PER_KG * np.sum([*removals.values()], axis=0),
            "ypr_landed_g": _GRAMS_PER_KG * np.sum(landed, axis=0),
        }

    def _settled(self, season: Season) -> np.ndarray:
        """Return the opening numbers that repeat, class by class, since no crab shrinks."""
        rates, survival = self.rates, season.survival
        parts = (survival[:, IMMATURE], self.maturing + rates.estimated_maturing)
        parts += (rates.recruited(self.recruits),)  # type: ignore[assignment]
        by_sex = rates.growth.shape[1:3]
        alive, maturing, recruits = (v.reshape(-1, *by_sex) for v in np.broadcast_arrays(*parts))
        immature, moulted = np.zeros(alive.shape), np.zeros(alive.shape)
        for at in range(by_sex[1]):
            growing, onward = (
                1 - maturing[..., at],
                alive[..., at, None] * rates.growth[:, :, at, at:],
            )
            arriving = recruits[..., at] + growing * moulted[..., at]
            immature[..., at] = arriving / (1 - growing * onward[..., 0])
            moulted[..., at:] += immature[..., at, None] * onward
        mature = (maturing * moulted).reshape(len(alive), -1) / (1 - survival[:, MATURE])
        return np.stack([immature.reshape(mature.shape), mature], axis=1)


def fished(rates: Rates, bycatch: np.ndarray, f: np.ndarray) -> Season:
    """Return a year without a die-off, in which the directed fleets have `f`."""
    directed = dict(zip(rates.structure.settings._directed, f, strict=True))
    every = [directed.get(fleet, own) for fleet, own in enumerate(bycatch)]
    return Season(rates, rates.natural_mortality, every)
