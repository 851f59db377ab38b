"""A curve whose recruits also depend on a series such as an eddy index, and that series' future."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pysnowcrab.advice.recruitment.curve import StockRecruit


@dataclass(frozen=True, eq=False)
class Covariate:
    """What the series adds to log recruits.

    Attributes
    ----------
    known
        By year of recruitment, the effect times the series' distance from its mean.
    sd, rho
        The AR(1) process that this follows in the other years. `sd` is its stationary SD.
    """

    known: Mapping[int, float]
    sd: float
    rho: float

    def at(self, years: np.ndarray) -> np.ndarray:
        """Return the known values; NaN in the other years."""
        return np.array([self.known.get(year, np.nan) for year in years.tolist()])

    def after(self, value: np.ndarray | float, years: int, normal: np.ndarray) -> np.ndarray:
        """Return where the process stands some years after `value`."""
        kept = self.rho**years
        return kept * value + self.sd * np.sqrt(1 - kept**2) * normal


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CovariateCurve(StockRecruit):
    """The curve is that at the covariate's mean."""

    _covariate: Covariate

    def take(self, indices: ArrayLike) -> "CovariateCurve":
        """Return the curve with the chosen draws, and the same covariate."""
        chosen = super().take(indices)._values()
        return CovariateCurve(self.curve, **chosen, _covariate=self._covariate)
