"""Where a stock has stood against its reference points: the Kobe table."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
import xarray as xr

from pysnowcrab.advice.basis import inherited_checks
from pysnowcrab.advice.fishing import f_at_spr, fishing_pattern
from pysnowcrab.advice.points import Points, assumed, levels_of, selectivity_checks, spr_at_f_msy
from pysnowcrab.core.checks import Checks, warn_about
from pysnowcrab.core.display import Displayed
from pysnowcrab.core.errors import require_choice
from pysnowcrab.core.intervals import summarise
from pysnowcrab.stock.assumptions import Assumptions, Biology, Fishing
from pysnowcrab.stock.fit import Fit, require_fit


@dataclass(frozen=True, eq=False, repr=False)
class StockStatus(Displayed):
    """A stock's history against its reference points, from `stock_status`.

    The points are taken as known: the intervals and probabilities are those of the stock's draws.

    Attributes
    ----------
    points
        The reference points.
    f_ratio
        How F/Fmsy was found: ``"spr"`` or ``"direct"``.
    draws
        By (draw, year): ``sb_ratio`` (spawning biomass over the target), ``f_ratio`` (F/Fmsy)
        and ``spr_percent``.
    """

    points: Points
    f_ratio: str
    draws: xr.Dataset
    _checks: Checks
    _last_f: np.ndarray

    def kobe(self, *, interval: float = 0.9) -> pd.DataFrame:
        """Return year, and the mean of sb_ratio, f_ratio and spr_percent with _lower and _upper."""
        table = pd.DataFrame({"year": self.draws["year"]})
        for name, draws in self.draws.items():
            columns = [name, f"{name}_lower", f"{name}_upper"]
            table[columns] = summarise(draws, interval)[["mean", "lower", "upper"]]
        return table

    def probabilities(self) -> pd.DataFrame:
        """Return each year's percent chance of each Kobe quadrant, and of being above each level.

        Returns
        -------
        pandas.DataFrame
            Columns year; green (above the target, F not above Fmsy), yellow (not above the target,
            F not above Fmsy), orange (above the target, F above Fmsy) and red; above_target,
            above_limit, above_ban and above_f_msy.
        """
        ratio, levels = self.draws["sb_ratio"], levels_of(self.points)
        above = {f"above_{name}": ratio > v / levels["target"] for name, v in levels.items()}
        large, heavy = above["above_target"], self.draws["f_ratio"] > 1
        quadrants = {
            "green": large & ~heavy,
            "yellow": ~large & ~heavy,
            "orange": large & heavy,
            "red": ~large & heavy,
        }
        shares = xr.Dataset({**quadrants, **above, "above_f_msy": heavy}).mean("draw")
        table = (100 * shares).to_dataframe().reset_index()
        table.attrs = {"units": "percent"}
        return table

    def check(self) -> Checks:
        """Return the checks on what the status rests on."""
        return self._checks

    def _describe(self) -> tuple[str, Mapping[str, object], pd.DataFrame | None]:
        last = self.probabilities().iloc[-1]
        facts = {f"{name} (%)": float(last[name]) for name in ("green", "yellow", "orange", "red")}
        return f"Stock status in {last['year']:.0f}", facts, self.kobe().tail()


def stock_status(
    stock: Fit,
    points: Points,
    *,
    f_ratio: Literal["auto", "spr", "direct"] = "auto",
    biology: Biology | None = None,
    fishing: Fishing | None = None,
) -> StockStatus:
    """Compare each year's spawning biomass with the target, and its F with Fmsy.

    Parameters
    ----------
    stock
        A fitted stock, or one from `stock_from_state`.
    points
        `ReferencePoints` or `AdoptedPoints`.
    f_ratio
        ``"spr"``: 1/x, where x times the year's F, with the year's biology, has the %SPR of Fmsy.
        ``"direct"``: the stock's summary F over that at Fmsy. ``"auto"`` is by %SPR for fish,
        and direct for the crab.
    biology, fishing
        What Fmsy refers to. By default what the points were estimated under.

    Returns
    -------
    StockStatus
    """
    require_choice("f_ratio", f_ratio, ("auto", "spr", "direct"))
    target = levels_of(points)["target"]
    biology, fishing = assumed(points, biology, fishing)
    require_fit(stock)
    dynamics = stock._dynamics(Assumptions(biology=biology, fishing=fishing))
    pattern = fishing_pattern(dynamics)
    checks = inherited_checks(stock, points) + dynamics.checks()
    checks += selectivity_checks(points, pattern.mean_selectivity)
    by_spr = dynamics.compares_f_by_spr if f_ratio == "auto" else f_ratio == "spr"
    at_f_msy = points.f_msy * pattern.mean_selectivity
    wanted = spr_at_f_msy(points, dynamics, pattern.mean_selectivity) if by_spr else np.nan
    ratios, sprs = [], []
    for position in range(len(dynamics.years)):
        f = np.nan_to_num(dynamics.past_f[:, :, position])
        table = dynamics.life_table(np.array([position]))
        sprs.append(table.spr_percent(f) if table else np.full(f.shape[1], np.nan))
        if table and by_spr:
            ratios.append(1 / f_at_spr(table, f, wanted))
        else:
            ratios.append(dynamics.summary_f(f) / dynamics.summary_f(at_f_msy))
    spawners = stock.trajectories["spawning_biomass"].sel(year=dynamics.years)
    by = ("draw", "year")
    draws = xr.Dataset(
        {
            "sb_ratio": (by, spawners.transpose(*by).to_numpy() / target),
            "f_ratio": (by, np.transpose(ratios)),
            "spr_percent": (by, np.transpose(sprs)),
        },
        coords={"year": dynamics.years},
    )
    last_f = dynamics.past_f[:, :, -1].mean(axis=1)
    status = StockStatus(points, "spr" if by_spr else "direct", draws, Checks(checks), last_f)
    warn_about(status.check())
    return status
