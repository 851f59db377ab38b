"""Reference points: those that were estimated, and those that were adopted."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal, Protocol, get_args, runtime_checkable

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from pysnowcrab.advice.by_class import plain_labels
from pysnowcrab.advice.per_recruit import PerRecruit
from pysnowcrab.advice.quantiles import interval_columns
from pysnowcrab.advice.recruitment.noise import RecruitmentNoise
from pysnowcrab.advice.rule_catch import CatchResponse
from pysnowcrab.core.checks import Check, Checks
from pysnowcrab.core.display import Displayed
from pysnowcrab.core.errors import InputError, require_choice, require_number, require_type
from pysnowcrab.core.intervals import summarise
from pysnowcrab.core.messages import Message
from pysnowcrab.stock.assumptions import LARGEST_F, Biology, Fishing
from pysnowcrab.stock.dynamics import Dynamics, required_life_table

NamedLevel = Literal["sb-msy", "sb-0.6msy", "sb-0.1msy", "sb-min"]
Level = NamedLevel | float
LEVELS = ("target", "limit", "ban")
_COLUMNS = dict(
    zip(get_args(NamedLevel), ("sb_msy", "sb_06msy", "sb_01msy", "sb_min"), strict=True)
)
_ROWS = dict(zip(get_args(NamedLevel), ("msy", "0.6msy", "0.1msy", "sb_min"), strict=True))


@dataclass(frozen=True, kw_only=True)
class AdoptedPoints:
    """Reference points that are taken as given. They serve wherever estimated ones do.

    Attributes
    ----------
    f_msy
        It multiplies the selectivity of `Fishing`. For the crab it is the F of the reference
        fishery, by default the females.
    sb_target, sb_limit, sb_ban
        Tonnes of spawning biomass.
    spr_msy_percent
        The %SPR of Fmsy, for F/Fmsy by %SPR. By default it is computed from `f_msy`.
    """

    f_msy: float
    sb_target: float
    sb_limit: float
    sb_ban: float
    spr_msy_percent: float | None = None

    def __post_init__(self) -> None:
        require_number("f_msy", self.f_msy, above=0, at_most=LARGEST_F)
        require_number("sb_target", self.sb_target, above=0)
        require_number("sb_limit", self.sb_limit, at_least=0)
        require_number("sb_ban", self.sb_ban, at_least=0, at_most=self.sb_limit)
        if self.spr_msy_percent is not None:
            require_number("spr_msy_percent", self.spr_msy_percent, above=0, below=100)


@dataclass(frozen=True, kw_only=True)
class Equilibrium:
    """How the long-run state under a constant F is simulated.

    Attributes
    ----------
    years
        The length of a run. By default 20 generations, which for the crab is 200 years.
    averaged_years
        The means are taken over this many last years.
    simulations
        The number of paths, spread evenly over the stock's draws.
    """

    years: int | None = None
    averaged_years: int = 14
    simulations: int = 2500

    def __post_init__(self) -> None:
        if self.years is not None:
            require_number("years", self.years, at_least=1, whole=True)
        require_number(
            "averaged_years", self.averaged_years, at_least=1, at_most=self.years, whole=True
        )
        require_number("simulations", self.simulations, at_least=1, whole=True)


@runtime_checkable
class TabledRule(Protocol):
    """A `HarvestRule`, which is built on the points."""

    @property
    def points(self) -> "Points":
        """Its levels and its Fmsy."""

    def table(self, spawning_biomass: ArrayLike | None = None) -> pd.DataFrame:
        """Return its F at each spawning biomass."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ReferencePoints(Displayed):
    """Estimates from `reference_points`. Biomass and catch are in tonnes; NaN is "not reached".

    Attributes
    ----------
    f_msy, msy, sb_msy, u_msy, spr_msy_percent
        The F of the largest mean catch; that catch; and the mean spawning biomass, the mean catch
        over the mean biomass, and the %SPR there.
    f_95_percent
        The lowest and highest F whose mean catch is 95% of MSY.
    sb0
        Mean spawning biomass without fishing.
    sb_06msy, sb_01msy
        Mean spawning biomass at the F above Fmsy that gives 60% and 10% of MSY.
    sb_min, sb_min_year
        The lowest mean spawning biomass on record, and its year.
    steepness
        Of the recruitment curve, at the simulated spawners per recruit without fishing.
    levels
        What the target, limit and ban levels are: a name each, or tonnes.
    per_recruit
        Fmax, F0.1, F%SPR and current F, under the same assumptions; None without recruits.
    biology, fishing, noise, equilibrium, seed
        What was assumed.
    """

    f_msy: float
    msy: float
    sb_msy: float
    u_msy: float
    spr_msy_percent: float
    f_95_percent: tuple[float, float]
    sb0: float
    sb_06msy: float
    sb_01msy: float
    sb_min: float
    sb_min_year: int
    steepness: float
    levels: Mapping[str, Level]
    per_recruit: PerRecruit | None
    biology: Biology | None
    fishing: Fishing | None
    noise: RecruitmentNoise
    equilibrium: Equilibrium
    seed: int
    _points: pd.DataFrame
    _curve: pd.DataFrame
    _curve_quantiles: Mapping[str, np.ndarray]
    _sb_min_quantiles: np.ndarray
    _selectivity: pd.Series
    _checks: Checks
    # Whether the search found points at all; and each case's own, under full uncertainty.
    _found: bool = True
    _own: pd.DataFrame | None = None
    _catch_by_class: pd.DataFrame | None = None
    _response: CatchResponse | None = None

    @property
    def sb_target(self) -> float:
        """The target level in tonnes."""
        return self._tonnes("target")

    @property
    def sb_limit(self) -> float:
        """The limit level in tonnes."""
        return self._tonnes("limit")

    @property
    def sb_ban(self) -> float:
        """The ban level in tonnes."""
        return self._tonnes("ban")

    def with_levels(
        self, *, target: Level | None = None, limit: Level | None = None, ban: Level | None = None
    ) -> "ReferencePoints":
        """Return the same estimates with other levels, each a name or tonnes, as at the start."""
        given = dict(zip(LEVELS, (target, limit, ban), strict=True))
        changed = {name: level for name, level in given.items() if level is not None}
        return replace(self, levels={**self.levels, **checked_levels(changed)})

    def table(self) -> pd.DataFrame:
        """Return the long-run state at each point.

        Returns
        -------
        pandas.DataFrame
            Columns point, f, spawning_biomass, catch, biomass, recruits, exploitation,
            spr_percent, ypr_g, and the Monte Carlo standard errors f_error,
            spawning_biomass_error and catch_error.
        """
        return self._points.reset_index()

    def yield_curve(self, *, interval: float = 0.9) -> pd.DataFrame:
        """Return the long-run state at every F that was run.

        Returns
        -------
        pandas.DataFrame
            The means of `table`, then catch_lower, catch_upper, spawning_biomass_lower and
            spawning_biomass_upper: the interval of one year's value over the paths.
        """
        ends = {
            f"{name}_{end}": interval_columns(self._curve_quantiles[name], interval)[end]
            for name in ("catch", "spawning_biomass")
            for end in ("lower", "upper")
        }
        return self._curve.assign(**ends)

    def yield_by_class(self) -> pd.DataFrame:
        """Return the yield curve by age or fishery, whose catches add up to the whole.

        Returns
        -------
        pandas.DataFrame
            Columns f, spawning_biomass, age or fishery, and catch. It is empty if the model does
            not split its catch.
        """
        wide = pd.DataFrame() if self._catch_by_class is None else self._catch_by_class
        states = self._curve[["f", "spawning_biomass"]].iloc[: len(wide)]
        kind = str(wide.columns.name or "age")
        labels, plus_group = plain_labels(kind, wide.columns)
        long = wide.set_axis(pd.MultiIndex.from_frame(states))
        long = long.set_axis(pd.Index(labels, name=kind), axis=1).stack().reset_index(name="catch")
        long.attrs = {"units": "tonnes", "plus_group": plus_group}
        return long

    def catch_of_rule(
        self, rule: TabledRule, spawning_biomass: ArrayLike | None = None
    ) -> pd.DataFrame:
        """Return a harvest rule as the catch that it gives at each spawning biomass.

        That catch depends on the stock's composition. At each spawning biomass it is taken to be
        the long-run composition of a stock that constant fishing keeps at that size.

        Parameters
        ----------
        rule
            A `HarvestRule`, on these points or on adopted ones.
        spawning_biomass
            Tonnes. By default from zero to twice the rule's highest level.

        Returns
        -------
        pandas.DataFrame
            Columns beta, spawning_biomass, f, f_ratio and catch (tonnes).
        """
        if not isinstance(rule, TabledRule) or self._response is None:
            raise InputError(f"rule must be a HarvestRule; got {type(rule).__name__}.")
        if spawning_biomass is None:
            corners = rule.table()["spawning_biomass"]
            steps = np.linspace(0, corners.max(), 41)
            # With the ban at the limit the rule is a step, which takes a point on each side.
            spawning_biomass = np.unique([*steps, *corners, rule.points.sb_ban * (1 + 1e-9)])
        table = rule.table(spawning_biomass)
        spawners, f = (table[name].to_numpy() for name in ("spawning_biomass", "f"))
        if not (np.isfinite(spawners) & (spawners >= 0)).all():
            raise InputError("spawning_biomass must be one or more numbers, none below zero.")
        return table.assign(catch=self._response.catch(spawners, f))

    def f_msy_by_class(self) -> pd.DataFrame:
        """Return the age or fishery, its selectivity and its F at Fmsy, as means over the draws."""
        return self._selectivity.reset_index().assign(f=self.f_msy * self._selectivity.to_numpy())

    def sb_min_interval(self, *, interval: float = 0.9) -> tuple[float, float]:
        """Return the interval of the spawning biomass of `sb_min_year`, over the stock's draws."""
        ends = interval_columns(self._sb_min_quantiles, interval)
        return float(ends["lower"]), float(ends["upper"])

    def summary(self) -> dict[str, float]:
        """Return the headline numbers by name."""
        names = ["f_msy", "msy", "sb_msy", "u_msy", "spr_msy_percent", "sb0", "sb_06msy"]
        names += ["sb_01msy", "sb_min", "steepness", "sb_target", "sb_limit", "sb_ban"]
        low, high = self.f_95_percent
        found = {name: getattr(self, name) for name in names}
        return found | {"f_95_percent_low": low, "f_95_percent_high": high}

    def check(self) -> Checks:
        """Return the checks on the search, the equilibrium and the order of the levels."""
        return self._checks + Checks((order_check(self),))

    def by_draw(self, *, interval: float = 0.9) -> pd.DataFrame:
        """Return point, mean, median, lower and upper of the points of the single draws.

        It needs ``full_uncertainty=True``. The points are f_msy, msy, sb_msy, sb0, sb_06msy,
        sb_01msy and sb_min.
        """
        if self._own is None:
            raise InputError("These points are not by draw. Estimate with full_uncertainty=True.")
        return summarise(xr.DataArray(self._own, dims=("draw", "point")), interval)

    def _own_levels(self) -> np.ndarray:
        """Return the target, limit and ban by (level, case), for points that are by draw."""
        assert self._own is not None
        levels = [self.levels[name] for name in LEVELS]
        own = [self._own[_COLUMNS[each]] if isinstance(each, str) else each for each in levels]
        return np.array([np.broadcast_to(each, len(self._own)) for each in own])

    def _tonnes(self, name: str) -> float:
        level = self.levels[name]
        if not isinstance(level, str):
            return level
        if level == "sb-min":
            return self.sb_min
        return float(self._points.at[_ROWS[level], "spawning_biomass"])

    def _describe(self) -> tuple[str, Mapping[str, object], pd.DataFrame | None]:
        facts = {f"{name} (t)": self._tonnes(name) for name in LEVELS}
        shown = ["point", "f", "spawning_biomass", "catch", "exploitation", "spr_percent"]
        checks = {"checks": self.check()._title(), "seed": self.seed}
        return "Reference points", {**facts, **checks}, self.table()[shown]


Points = ReferencePoints | AdoptedPoints


def checked_levels(levels: Mapping[str, Level]) -> dict[str, Level]:
    """Check that each level is a known name or a number of tonnes."""
    for name, level in levels.items():
        if isinstance(level, str):
            require_choice(name, level, get_args(NamedLevel))
        elif name == "target":
            require_number(name, level, above=0)
        else:
            require_number(name, level, at_least=0)
    return {name: v if isinstance(v, str) else float(v) for name, v in levels.items()}


def levels_of(points: Points) -> dict[str, float]:
    """Return the target, limit and ban in tonnes, once each is known to exist."""
    require_type("points", points, Points)
    levels = {name: float(getattr(points, f"sb_{name}")) for name in LEVELS}
    for name, tonnes in levels.items():
        if not np.isfinite(tonnes):
            raise InputError(
                f"These reference points have no {name} level: the catch never falls that far. "
                f"Give one, as in points.with_levels({name}='sb-min') or in tonnes."
            )
    return levels


def assumed(
    points: Points | None, biology: Biology | None, fishing: Fishing | None
) -> tuple[Biology | None, Fishing | None]:
    """Fill in what was not given with what the points were estimated under."""
    return (
        getattr(points, "biology", None) if biology is None else biology,
        getattr(points, "fishing", None) if fishing is None else fishing,
    )


def spr_at_f_msy(points: Points, dynamics: Dynamics, selectivity: np.ndarray) -> np.ndarray | float:
    """Return the %SPR that the points state, or else that of their Fmsy."""
    table = required_life_table(dynamics)
    return points.spr_msy_percent or table.spr_percent(points.f_msy * selectivity)


def order_check(points: Points) -> Check:
    """Check that the ban, the limit and the target rise in that order."""
    ban, limit, target = points.sb_ban, points.sb_limit, points.sb_target
    finding = Message(
        "The ban, limit and target levels are {ban:,.0f}, {limit:,.0f} and {target:,.0f} t.",
        ban=ban,
        limit=limit,
        target=target,
    )
    remedy = Message("They should exist, and rise in that order. Set limit or ban in tonnes.")
    ordered = ban <= limit <= target
    return Check(Message("Order of the levels"), "pass" if ordered else "warn", finding, remedy)


def by_draw(points: Points | None) -> ReferencePoints | None:
    """Return the points if each draw has its own."""
    return points if isinstance(points, ReferencePoints) and points._own is not None else None
