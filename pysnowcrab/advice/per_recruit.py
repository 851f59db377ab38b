"""Spawning biomass and yield per recruit, and the F that they define."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pysnowcrab.advice.fishing import FishingPattern, equivalent_f, f_at_spr, fishing_pattern
from pysnowcrab.core.display import Displayed
from pysnowcrab.core.errors import InputError, require_number
from pysnowcrab.stock.assumptions import Assumptions, Biology, Fishing
from pysnowcrab.stock.dynamics import Dynamics, LifeTable, required_life_table
from pysnowcrab.stock.fit import Fit, require_fit

# Searches stop where the most selected class has this F.
HEAVIEST_F = 10.0
_SLOPE_STEP = 0.001


@dataclass(frozen=True, eq=False, repr=False)
class PerRecruit(Displayed):
    """Per-recruit values from `per_recruit`. Each F multiplies the mean selectivity of the draws.

    Attributes
    ----------
    f_current
        The F that has the %SPR of current F, as a mean over the draws.
    spr_current_percent
        That %SPR, as a mean over the draws.
    """

    f_current: float
    spr_current_percent: float
    _table: LifeTable
    _selectivity: np.ndarray

    @classmethod
    def _of(cls, dynamics: Dynamics, pattern: FishingPattern) -> "PerRecruit":
        table, current = required_life_table(dynamics), pattern.current.mean(axis=0)
        return cls(
            float(equivalent_f(table, pattern.selectivity, current).mean()),
            float(table.spr_percent(current).mean()),
            table,
            pattern.mean_selectivity,
        )

    @property
    def spr0_g(self) -> float:
        """Grams of spawning biomass per recruit without fishing."""
        return float(self._table.unfished(len(self._selectivity))[0])

    @cached_property
    def f_max(self) -> float:
        """The F of the largest yield per recruit; NaN if the yield keeps rising."""
        return self._f_of_slope(0, 1e-7)

    @cached_property
    def f_01(self) -> float:
        """The F at which yield per recruit has a tenth of its first slope; NaN if none has."""
        return self._f_of_slope(0.1, _SLOPE_STEP)

    def f_at_spr(self, percent: float) -> float:
        """Return the F that leaves this %SPR; NaN if no F leaves so little."""
        require_number("percent", percent, above=0, at_most=100)
        f = float(f_at_spr(self._table, self._selectivity, percent)[0])
        return f if np.isfinite(f) else np.nan

    def spr_percent(self, f: float) -> float:
        """Return the %SPR at this F."""
        require_number("f", f, at_least=0)
        return float(self._table.spr_percent(f * self._selectivity)[0])

    def curve(self, f: ArrayLike | None = None) -> pd.DataFrame:
        """Return f, spr_percent and ypr_g (grams per recruit; for the crab also by sex).

        By default `f` runs from zero to the F that leaves 2% of the spawners.
        """
        if f is None:
            f = np.linspace(0, np.fmin(self.f_at_spr(2), self._heaviest), 101)
        values = np.ravel(np.asarray(f, dtype=float))
        if not (np.isfinite(values) & (values >= 0)).all():
            raise InputError("f must be one or more numbers, none below zero.")
        by_class = values * self._selectivity
        spr = self._table.spr_percent(by_class)
        return pd.DataFrame({"f": values, "spr_percent": spr, **self._table.yields(by_class)})

    def table(self) -> pd.DataFrame:
        """Return `curve` at current F, Fmax, F0.1 and F20% to F40%, named in the column point."""
        points = {"f_current": self.f_current, "f_max": self.f_max, "f_01": self.f_01}
        points |= {f"f_{percent}_spr": self.f_at_spr(percent) for percent in (20, 30, 40)}
        found = pd.Series(points).rename_axis("point")
        found = found[np.isfinite(found)]
        return self.curve(found).set_index(found.index).reindex(list(points)).reset_index()

    @property
    def _heaviest(self) -> float:
        return HEAVIEST_F / float(self._selectivity.max())

    def _f_of_slope(self, share: float, step_in_largest_f: float) -> float:
        """Return the F at which the yield's forward slope has fallen to a share of its first."""
        from scipy.optimize import brentq

        step = step_in_largest_f / self._selectivity.max()

        def slope(f: np.ndarray | float) -> np.ndarray:
            here, on = (self._table.yields(x * self._selectivity)["ypr_g"] for x in (f, f + step))
            return on - here

        wanted = share * slope(0.0)
        grid = np.append(0, np.geomspace(1e-3, 1, 100)) * self._heaviest
        past = int(np.argmax(slope(grid) < wanted))
        if past == 0:
            return np.nan
        return brentq(lambda f: (slope(f) - wanted)[0], grid[past - 1], grid[past], rtol=1e-9)

    def _describe(self) -> tuple[str, Mapping[str, object], pd.DataFrame | None]:
        return "Per-recruit values", {"unfished spawners (g)": self.spr0_g}, self.table()


def per_recruit(
    stock: Fit, *, biology: Biology | None = None, fishing: Fishing | None = None
) -> PerRecruit:
    """Return %SPR and yield per recruit, with Fmax, F0.1 and F%SPR.

    Parameters
    ----------
    stock
        A fitted stock, or one from `stock_from_state`.
    biology, fishing
        The weights, maturity, M and selectivity to use. By default those of the last 3 years.

    Returns
    -------
    PerRecruit
    """
    require_fit(stock)
    dynamics = stock._dynamics(Assumptions(biology=biology, fishing=fishing))
    return PerRecruit._of(dynamics, fishing_pattern(dynamics))
