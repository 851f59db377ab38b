"""Reference points from a %SPR and mean recruitment, and the sloped rule that goes with them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr

from pysnowcrab.advice.basis import inherited_checks
from pysnowcrab.advice.fishing import f_at_spr, fishing_pattern
from pysnowcrab.advice.per_recruit import PerRecruit
from pysnowcrab.advice.points import AdoptedPoints
from pysnowcrab.core.checks import Check, Checks, warn_about
from pysnowcrab.core.display import Displayed
from pysnowcrab.core.errors import InputError, require_number
from pysnowcrab.core.intervals import summarise
from pysnowcrab.core.ledger import spans
from pysnowcrab.core.messages import Message
from pysnowcrab.core.seeds import resolve_seed
from pysnowcrab.stock.assumptions import LARGEST_F, Assumptions, Biology, Fishing
from pysnowcrab.stock.dynamics import Dynamics, for_paths, required_life_table
from pysnowcrab.stock.fit import Fit, require_fit
from pysnowcrab.stock.recruits import Recruitment, Supply

# A long run lasts so many generations, and its means are those of its last third.
_GENERATIONS = 12
# A stock with few draws is run several times, to average any error in its dynamics.
_LEAST_PATHS = 500
# This F takes 95% of the most exposed animals.
_NEARLY_ALL = 3.0
_MOST_UNREACHED = 0.05


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ProxyPoints(AdoptedPoints, Displayed):
    """Points from `proxy_points`. With them, a `HarvestRule` is the sloped rule.

    Attributes
    ----------
    f_msy, sb_target, msy
        The medians over the draws of the F that leaves `spr_msy_percent`, and of the spawning
        biomass and the catch that it gives under mean recruitment: F35% and B35%, for example.
    sb_limit, sb_ban
        Shares of the target, in tonnes. At the ban level and below, there is no directed fishing.
    intercept
        The share of the target at which the rule's slope, if it went on, would reach zero.
    recruitment_years
        The years of mean recruitment.
    per_recruit
        Fmax, F0.1, F%SPR and current F, under the same assumptions.
    biology, fishing
        What was assumed.
    """

    msy: float
    intercept: float
    recruitment_years: tuple[int, ...]
    per_recruit: PerRecruit
    biology: Biology | None
    fishing: Fishing | None
    _own: pd.DataFrame
    _selectivity: pd.Series
    _checks: Checks

    __repr__ = Displayed.__repr__

    def table(self, *, interval: float = 0.9) -> pd.DataFrame:
        """Return point, mean, median, lower and upper over the draws.

        The points are f_proxy (per year), sb_proxy and catch_proxy (tonnes), and mean_recruits
        (thousands).
        """
        return summarise(xr.DataArray(self._own, dims=("draw", "point")), interval)

    def f_msy_by_class(self) -> pd.DataFrame:
        """Return the age or fishery, its mean selectivity, and its F at the proxy."""
        return self._selectivity.reset_index().assign(f=self.f_msy * self._selectivity.to_numpy())

    def summary(self) -> dict[str, float]:
        """Return the headline numbers by name. The proxies stand under the names of MSY."""
        names = ["f_msy", "msy", "spr_msy_percent", "sb_target", "sb_limit", "sb_ban", "intercept"]
        found = {name: getattr(self, name) for name in names}
        return found | {
            "sb_msy": self.sb_target,
            "mean_recruits": self._own["mean_recruits"].median(),
        }

    def check(self) -> Checks:
        """Return the checks on the proxy's F, and on the fit that it rests on."""
        return self._checks

    def _share_of_f(self, ratio: np.ndarray) -> np.ndarray:
        """Return the rule's F over the proxy, at a spawning biomass over the target."""
        sloped = np.clip((ratio - self.intercept) / (1 - self.intercept), 0, 1)
        return sloped * (ratio > self.sb_ban / self.sb_target)

    def _describe(self) -> tuple[str, Mapping[str, object], pd.DataFrame | None]:
        facts = {"recruits of": spans(self.recruitment_years), "checks": self.check()._title()}
        return f"Proxy points at {self.spr_msy_percent:g}% SPR", facts, self.table()


@dataclass(frozen=True, eq=False)
class _Steady(Recruitment, Supply):
    """The same recruits in every year, by path."""

    recruits: np.ndarray

    def supply(self, parents: float | None = None) -> Self:
        return self

    def part(self, paths: np.ndarray, seed: int) -> "_Steady":
        return _Steady(self.recruits[paths])

    def next(self, spawners: np.ndarray) -> np.ndarray:
        return self.recruits

    again = next

    def pass_known(self, recruits: np.ndarray, spawners: np.ndarray) -> None:
        """Do nothing: these recruits have no memory."""

    def spawn(self, spawners: np.ndarray) -> None:
        """Do nothing, likewise."""


def proxy_points(
    stock: Fit,
    *,
    spr_percent: float = 35.0,
    recruitment_from: int | None = None,
    recruitment_to: int | None = None,
    limit: float = 0.5,
    ban: float = 0.25,
    intercept: float = 0.1,
    biology: Biology | None = None,
    fishing: Fishing | None = None,
    seed: int | None = None,
) -> ProxyPoints:
    """Find, for each draw, the F that leaves a %SPR, and the stock that mean recruitment gives.

    No stock-recruitment curve is needed. The defaults are those of tier 3 in the North Pacific
    Fishery Management Council's plan for Bering Sea and Aleutian Islands crabs.

    Parameters
    ----------
    stock
        A fitted stock that has recruits.
    spr_percent
        The spawning biomass per recruit that is left, as a percentage of that without fishing.
    recruitment_from, recruitment_to
        The first and last year of mean recruitment, as `Fit.recruits` labels them. By default all.
    limit, ban, intercept
        As shares of the target: the level below which the stock is overfished, that at which
        directed fishing stops, and that at which the rule's slope would reach zero.
    biology, fishing
        The weights, maturity, M and selectivity to use. By default those of the last 3 years.
    seed
        Of any error in the stock's dynamics.

    Returns
    -------
    ProxyPoints

    Warns
    -----
    AssessmentWarning
        If the proxy's F would take nearly all the animals that the gear can catch.
    """
    require_fit(stock)
    require_rule(spr_percent, limit, ban, intercept)
    years, recruits, notes = _mean_recruits(stock, recruitment_from, recruitment_to)
    count = len(recruits)
    draws = np.arange(count).repeat(-(-_LEAST_PATHS // count))
    future = Assumptions(
        biology=biology,
        fishing=fishing,
        recruitment=_Steady(recruits[draws]),
        draws=draws,
        seed=resolve_seed(seed),
    )
    dynamics = stock._dynamics(future)
    pattern = fishing_pattern(dynamics)
    selectivity = np.broadcast_to(pattern.selectivity, (len(dynamics.classes), count))
    table = dynamics.life_table_of(np.arange(count)) or required_life_table(dynamics)
    most = LARGEST_F / np.maximum(selectivity.max(axis=0), 1)
    f = np.minimum(f_at_spr(table, selectivity, spr_percent), most)
    if not np.median(f) > 0:
        raise InputError(
            f"The bycatch alone leaves less than {spr_percent:g}% of the spawning biomass per "
            "recruit, so no directed F does. Check its size, or choose other current_years."
        )
    spawners, catch = (
        _long_run(dynamics, for_paths(f * selectivity, draws)).reshape(2, count, -1).mean(axis=2)
    )
    own = pd.DataFrame(
        {"f_proxy": f, "sb_proxy": spawners, "catch_proxy": catch, "mean_recruits": recruits}
    )
    target, labels = (
        float(np.median(spawners)),
        pd.Index(dynamics.classes, name=dynamics.class_name),
    )
    checks = (*notes, *_f_checks(f * selectivity.max(axis=0), f >= most, spr_percent))
    points = ProxyPoints(
        f_msy=float(np.median(f)),
        sb_target=target,
        sb_limit=limit * target,
        sb_ban=ban * target,
        spr_msy_percent=float(spr_percent),
        msy=float(np.median(catch)),
        intercept=float(intercept),
        recruitment_years=years,
        per_recruit=PerRecruit._of(dynamics, pattern),
        biology=biology,
        fishing=fishing,
        _own=own,
        _selectivity=pd.Series(selectivity.mean(axis=1), labels, name="selectivity"),
        _checks=Checks((*inherited_checks(stock), *dynamics.checks(), *pattern.checks, *checks)),
    )
    warn_about(points.check())
    return points


def require_rule(spr_percent: float, limit: float, ban: float, intercept: float) -> None:
    """Check the constants of the sloped rule."""
    require_number("spr_percent", spr_percent, at_least=1, below=100)
    require_number("limit, a share of the target,", limit, at_least=0, at_most=1)
    require_number("ban, a share of the target up to limit,", ban, at_least=0, at_most=limit)
    require_number(
        "intercept, a share of the target up to ban,", intercept, at_least=0, at_most=ban, below=1
    )


def _mean_recruits(
    stock: Fit, first: int | None, last: int | None
) -> tuple[tuple[int, ...], np.ndarray, list[Check]]:
    """Return the years that count, and each draw's mean."""
    recruits = stock.trajectories["recruits"].dropna("year")
    if not recruits.size:
        raise InputError("This stock has no recruits on record, so it has no proxy points.")
    known = recruits["year"].to_numpy()
    for name, year in (("recruitment_from", first), ("recruitment_to", last)):
        if year is not None:
            require_number(name, year, whole=True)
    if not (recruits := recruits.sel(year=slice(first, last))).size:
        raise InputError(
            f"recruitment_from and recruitment_to leave no year: the stock has recruits in "
            f"{spans(known.tolist())}. Choose years among those."
        )
    years = tuple(recruits["year"].to_numpy().tolist())
    finding = Message("It is that of {years}.", years=spans(years))
    if beyond := [year for year in (first, last) if year is not None and year not in known]:
        finding = Message(
            "It is that of {years}, since the recruits do not reach {beyond}.",
            years=spans(years),
            beyond=spans(beyond),
        )
    return (
        years,
        recruits.mean("year").to_numpy(),
        [Check(Message("Mean recruitment"), "pass", finding)],
    )


def _long_run(dynamics: Dynamics, f: np.ndarray) -> np.ndarray:
    """Return the spawning biomass and the catch that each path settles at."""
    paths, years = (
        dynamics.start(long_run=True),
        round(_GENERATIONS * max(dynamics.generation_years(), 5)),
    )
    totals, counted = np.zeros((2, len(dynamics.assumptions.draws))), years // 3
    for left in range(years, 0, -1):
        paths.open_year()
        paths.fish(f)
        if left <= counted:
            totals += [paths.spawners_after(f), paths.catch(f)]
    return totals / counted


def _f_checks(largest: np.ndarray, unreached: np.ndarray, percent: float) -> list[Check]:
    f, name = float(np.median(largest)), Message("Size of the proxy F")
    finding = Message(
        "F{percent:g}% is {f:.3g} a year on the most exposed animals, which takes {share:.0%} of "
        "them each year.",
        percent=percent,
        f=f,
        share=-np.expm1(-f),
    )
    remedy = Message(
        "Many spawners are too small for the gear, so this %SPR does not protect the large ones. "
        "Count only large spawners (spawning_from_mm of a size-structured stock), or raise "
        "spr_percent."
    )
    checks = [Check(name, "warn" if f > _NEARLY_ALL else "pass", finding, remedy)]
    if unreached.any():
        finding = Message(
            "In {share:.1%} of the draws even an F of {f:g} leaves more than {percent:g}%. They "
            "are given that F, and the spawning biomass that it leaves.",
            share=float(unreached.mean()),
            f=LARGEST_F,
            percent=percent,
        )
        checks.append(
            Check(name, "warn" if unreached.mean() > _MOST_UNREACHED else "pass", finding, remedy)
        )
    return checks
