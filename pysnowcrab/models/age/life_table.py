"""The biology of an age-structured stock, and what one recruit gives under it."""

from dataclasses import dataclass

import numpy as np

from pysnowcrab.models.age.catch_equations import catch_fraction, m_for_catch
from pysnowcrab.stock.dynamics import LifeTable


@dataclass(frozen=True, eq=False, kw_only=True)
class AgeLifeTable(LifeTable):
    """Grams, the fraction mature and M, each by (age, path).

    So are the shares of F and M before spawning, and the share of the catch's tonnes that is
    landed, where the stock has them.
    """

    weight: np.ndarray
    catch_weight: np.ndarray
    spawning_weight: np.ndarray
    maturity: np.ndarray
    natural_mortality: np.ndarray
    catch_equation: str
    plus_group: bool
    spawns_at_year_end: bool
    f_before_spawning: np.ndarray | None = None
    m_before_spawning: np.ndarray | None = None
    landed_share: np.ndarray | None = None
    first_half_fraction: np.ndarray | None = None

    def caught_share(self, f: np.ndarray) -> np.ndarray:
        """Return the share of the year's opening numbers that `f` catches."""
        m = m_for_catch(self.natural_mortality, self.first_half_fraction, self.catch_equation)
        return catch_fraction(f, m, self.catch_equation)

    def spawning_grams(self, f: np.ndarray | None = None) -> np.ndarray:
        """Return what one fish of each age, at the start of a year, adds to spawning biomass."""
        grams = self.spawning_weight * self.maturity
        if self.m_before_spawning is not None:
            grams = grams * np.exp(-self.m_before_spawning * self.natural_mortality)
        if self.f_before_spawning is not None and f is not None:
            grams = grams * np.exp(-self.f_before_spawning * f)
        return np.vstack([0 * grams[:1], grams[:-1]]) if self.spawns_at_year_end else grams

    def survivorship(self, f: np.ndarray) -> np.ndarray:
        """Return the numbers at age that one recruit a year keeps up."""
        survival = np.exp(-f - self.natural_mortality)
        alive = np.ones_like(survival)
        for age in range(1, len(alive)):
            np.multiply(alive[age - 1], survival[age - 1], out=alive[age])
        if self.plus_group:
            alive[-1] /= 1 - survival[-1]
        return alive

    def spawners(self, f: np.ndarray) -> np.ndarray:
        """Return grams of spawning biomass per recruit, by path."""
        return (self.survivorship(f) * self.spawning_grams(f)).sum(axis=0)

    def yields(self, f: np.ndarray) -> dict[str, np.ndarray]:
        """Return grams of catch per recruit, by path."""
        caught = self.caught_share(f)
        return {"ypr_g": (self.survivorship(f) * caught * self.catch_weight).sum(axis=0)}
