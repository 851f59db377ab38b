"""The figures of the summary: the recent trend, and what lies ahead under one scenario."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pysnowcrab.advice.fishing import fishing_pattern
from pysnowcrab.advice.forecast import CURRENT
from pysnowcrab.advice.points import by_draw
from pysnowcrab.advice.proxy import ProxyPoints
from pysnowcrab.advice.quantiles import LEVELS
from pysnowcrab.report.findings import Findings
from pysnowcrab.stock.assumptions import Assumptions
from pysnowcrab.stock.fit import UNITS

TREND_YEARS = 5


def recent_change(spawners: pd.Series) -> float:
    """Return the relative change over the last five years, along a line through their logs.

    `spawners` is by year. The change is NaN unless each of those years has a positive value.
    """
    last = int(spawners.index[-1])
    recent = spawners.reindex(range(last - TREND_YEARS + 1, last + 1))
    if not (recent > 0).all():
        return np.nan
    slope = np.polyfit(np.arange(TREND_YEARS), np.log(recent), 1)[0]
    return float(np.expm1(slope * (TREND_YEARS - 1)))


@dataclass(frozen=True, eq=False)
class Outlook:
    """An assessment's past and its scenarios, each as a table by year."""

    found: Findings

    @property
    def deciding_year(self) -> int:
        """The year in which a beta is judged, or else the last of the forecast."""
        forecast = self.found.forecast
        return min(forecast.first_rule_year + forecast.horizon, int(forecast.years[-1]))

    @property
    def has_levels(self) -> bool:
        """Whether the reference points were found, so that a comparison with them has meaning."""
        return bool(np.isfinite(self.found._standing["sb_ratio"]))

    @cached_property
    def past(self) -> pd.DataFrame:
        """The mean of each quantity, and f_ratio."""
        means = self.found.stock.trajectories[list(UNITS)].mean("draw", skipna=False)
        ratios = self.found.status.kobe().set_index("year")["f_ratio"]
        return means.to_dataframe()[list(UNITS)].assign(f_ratio=ratios)

    def ahead(self, scenario: str) -> pd.DataFrame:
        """Return the columns of `past` up to the deciding year, and the percent chances.

        The chances are above_target and above_limit, as in the report's tables, and below_rule:
        that of being below the one limit at which the rule starts to cut F.
        """
        forecast = self.found.forecast
        run = forecast._summary.sel(beta=scenario, year=slice(None, self.deciding_year))
        table = run["mean"].to_pandas()
        for level in ("target", "limit"):
            table[f"above_{level}"] = run["above"].sel(level=level).to_numpy()
        is_sloped = isinstance(self.found._in_use, ProxyPoints)
        table["below_rule"] = 100 - table["above_target" if is_sloped else "above_limit"]
        if by_draw(forecast.points):
            # The tables measure each path against its own limit, which the rule does not know.
            limit = self.found._in_use.sb_limit
            quantiles = run["quantiles"].sel(quantity="spawning_biomass").to_numpy()
            table["below_rule"] = [100 * np.interp(limit, each, LEVELS) for each in quantiles]
        at_f_msy, current_compares = self._f_scale
        ruled = (table.index >= forecast.first_rule_year) & (scenario in forecast._betas)
        compares = ruled | table.index.isin(list(forecast.fixed_catch)) | current_compares
        return table.assign(f_ratio=(table["fishing_mortality"] / at_f_msy).where(compares))

    def follows_rule(self, scenario: str) -> bool | None:
        """Say whether the harvest rule sets the advice year's F; None for a named procedure."""
        forecast = self.found.forecast
        if scenario == CURRENT or forecast.first_rule_year in forecast.fixed_catch:
            return False
        return scenario in forecast._betas or None

    @cached_property
    def _f_scale(self) -> tuple[float, bool]:
        """The summary F at Fmsy, and whether current F over it is the status's F/Fmsy too.

        By %SPR, that holds only if current F has the selectivity of Fmsy.
        """
        found, forecast = self.found, self.found.forecast
        if not np.isfinite(found._standing["f_ratio"]):
            return np.nan, False
        assumed = Assumptions(biology=forecast.biology, fishing=forecast.fishing)
        dynamics = found.stock._dynamics(assumed)
        pattern = fishing_pattern(dynamics)
        at_f_msy = float(dynamics.summary_f(found._in_use.f_msy * pattern.mean_selectivity).mean())
        if by_draw(forecast.points) or not at_f_msy > 0:
            # The status has each draw's own Fmsy, so this would be another ratio in its column.
            return np.nan, False
        current, shape = pattern.current.mean(axis=(0, 2)), pattern.mean_selectivity[:, 0]
        alike = np.allclose(current * shape.sum(), shape * current.sum(), rtol=0.01)
        return at_f_msy, found.status.f_ratio == "direct" or bool(alike)
