"""Where a stock has stood against its reference points: the Kobe table."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd
import xarray as xr

from pysnowcrab.advice.basis import inherited_checks
from pysnowcrab.advice.fishing import f_at_spr, fishing_pattern
from pysnowcrab.advice.points import (
    LEVELS,
    Points,
    ReferencePoints,
    assumed,
    by_draw,
    levels_of,
    spr_at_f_msy,
)
from pysnowcrab.advice.points_checks import points_checks
from pysnowcrab.core.checks import Check, Checks, warn_about
from pysnowcrab.core.display import Displayed
from pysnowcrab.core.errors import InputError, require_choice
from pysnowcrab.core.intervals import summarise
from pysnowcrab.core.messages import Message
from pysnowcrab.stock.assumptions import Assumptions, Biology, Fishing
from pysnowcrab.stock.dynamics import evenly, for_paths
from pysnowcrab.stock.fit import Fit, require_fit


@dataclass(frozen=True, eq=False, repr=False)
class StockStatus(Displayed):
    """A stock's history against its reference points, from `stock_status`.

    The points are taken as known, unless they were estimated with ``full_uncertainty``: then each
    draw is measured against its own.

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
    # The target, limit and ban over the target, by (level, draw).
    _levels: np.ndarray
    _recruits_per_kg: xr.DataArray | None = None
    _spr_msy_percent: float = np.nan

    def kobe(self, *, interval: float = 0.9) -> pd.DataFrame:
        """Return year, and the mean of sb_ratio, f_ratio and spr_percent with _lower and _upper."""
        return _by_year(self.draws, interval)

    def spr_and_rps(self, *, interval: float = 0.9) -> pd.DataFrame:
        """Return each year's %SPR, and its recruits per kg of their parents (RPS).

        Returns
        -------
        pandas.DataFrame
            Columns year, spr_percent (the mean) and recruits_per_kg (the median), each with
            _lower and _upper. RPS stands in the year of recruitment, and is blank if the parents
            were not assessed.
        """
        if self._recruits_per_kg is None:
            raise InputError("This model has no recruits, so it has no %SPR or RPS.")
        series = self.draws[["spr_percent"]].assign(recruits_per_kg=self._recruits_per_kg)
        table = _by_year(series, interval)
        # A draw with hardly any parents would carry off a mean.
        return table.assign(recruits_per_kg=np.median(self._recruits_per_kg, axis=0))

    def probabilities(self) -> pd.DataFrame:
        """Return each year's percent chance of each Kobe quadrant, and of being above each level.

        Returns
        -------
        pandas.DataFrame
            Columns year; green (above the target, F not above Fmsy), yellow (not above the target,
            F not above Fmsy), orange (above the target, F above Fmsy) and red; above_target,
            above_limit, above_ban and above_f_msy. A chance is blank where its ratio is undefined.
        """
        ratio, f_ratio = self.draws["sb_ratio"], self.draws["f_ratio"]
        above = {
            f"above_{name}": (ratio > level[:, None]).where(ratio.notnull())
            for name, level in zip(LEVELS, self._levels, strict=True)
        }
        large, heavy = above["above_target"], (f_ratio > 1).where(f_ratio.notnull())
        quadrants = {
            "green": large * (1 - heavy),
            "yellow": (1 - large) * (1 - heavy),
            "orange": large * heavy,
            "red": (1 - large) * heavy,
        }
        shares = xr.Dataset({**quadrants, **above, "above_f_msy": heavy}).mean("draw", skipna=False)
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
    levels = np.array([[*levels_of(points).values()]]).T
    biology, fishing = assumed(points, biology, fishing)
    require_fit(stock)
    dynamics = stock._dynamics(Assumptions(biology=biology, fishing=fishing))
    pattern = fishing_pattern(dynamics)
    by_spr = dynamics.compares_f_by_spr if f_ratio == "auto" else f_ratio == "spr"
    rows = np.arange(dynamics.past_f.shape[1])
    at_f_msy = points.f_msy * pattern.mean_selectivity
    wanted = spr_at_f_msy(points, dynamics, pattern.mean_selectivity) if by_spr else np.nan
    if (own := by_draw(points)) and own._own is not None:
        rows, levels = evenly(len(rows), len(own._own)), own._own_levels()
        at_f_msy = own._own["f_msy"].to_numpy() * for_paths(pattern.selectivity, rows)
        if table := dynamics.life_table_of(rows):
            wanted = table.spr_percent(at_f_msy)
    ratios, sprs = [], []
    for position in range(len(dynamics.years)):
        given = dynamics.past_f[:, rows, position]
        f, table = np.nan_to_num(given), dynamics.life_table_of(rows, np.array([position]))
        sprs.append(table.spr_percent(f) if table else np.full(len(rows), np.nan))
        with np.errstate(divide="ignore", invalid="ignore"):
            if table and by_spr:
                ratio = 1 / f_at_spr(table, f, wanted)
            else:
                ratio = dynamics.summary_f(f) / dynamics.summary_f(at_f_msy)
        ratios.append(np.where(np.isfinite(ratio) & np.isfinite(given).any(axis=0), ratio, np.nan))
    by = ("draw", "year")
    spawners = stock.trajectories["spawning_biomass"].sel(year=dynamics.years).transpose(*by)
    draws = xr.Dataset(
        {
            "sb_ratio": (by, spawners.to_numpy()[rows] / levels[0][:, None]),
            "f_ratio": (by, np.transpose(ratios)),
            "spr_percent": (by, np.transpose(sprs)),
        },
        coords={"year": dynamics.years},
    )
    if isinstance(points, ReferencePoints) and not points._found:
        draws = draws.assign(draws[["sb_ratio", "f_ratio"]] * np.nan)
    checks = inherited_checks(stock, points) + dynamics.checks() + pattern.checks
    checks += points_checks(points, stock, pattern.mean_selectivity) + _defined_checks(draws)
    last_f = dynamics.past_f[:, :, -1].mean(axis=1)
    kind = "spr" if by_spr else "direct"
    status = StockStatus(points, kind, draws, Checks(checks), last_f, levels / levels[0])
    if dynamics.life_table():
        status = replace(
            status,
            _recruits_per_kg=_recruits_per_kg(stock).isel(draw=rows).sel(year=dynamics.years),
            _spr_msy_percent=float(
                np.mean(spr_at_f_msy(points, dynamics, pattern.mean_selectivity))
            ),
        )
    warn_about(status.check())
    return status


def _by_year(series: xr.Dataset, interval: float) -> pd.DataFrame:
    table = pd.DataFrame({"year": series["year"]})
    for name, draws in series.items():
        columns = [name, f"{name}_lower", f"{name}_upper"]
        table[columns] = summarise(draws, interval)[["mean", "lower", "upper"]]
    return table


def _recruits_per_kg(stock: Fit) -> xr.DataArray:
    """Return thousands of recruits per tonne of their parents, by (draw, year)."""
    spawners, recruits = (stock.trajectories[name] for name in ("spawning_biomass", "recruits"))
    try:
        parents = spawners.assign_coords(year=spawners["year"] + stock.recruitment_lag)
    except InputError:
        # The model does not tie its recruits to any year's spawners.
        parents = spawners * np.nan
    ratio = recruits / parents.where(parents > 0).reindex(year=recruits["year"])
    return ratio.drop_attrs().drop_vars("draw", errors="ignore").transpose("draw", "year")


def _defined_checks(draws: xr.Dataset) -> tuple[Check, ...]:
    last = draws.isel(year=-1)
    if np.isfinite(last["sb_ratio"] + last["f_ratio"]).all():
        return ()
    finding = Message("The stock has no status in {year}.", year=int(last["year"]))
    remedy = Message(
        "Either the reference points failed their checks, or the F that stands for the stock is "
        "zero at Fmsy. See the other checks, and the selectivity."
    )
    return (Check(Message("Status"), "fail", finding, remedy),)
