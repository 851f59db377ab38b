"""The harvest control rule, users' own rules, and how a rule or a fixed catch becomes an F."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pysnowcrab.advice.by_year import checked_by_year
from pysnowcrab.advice.points import Points, levels_of
from pysnowcrab.advice.proxy import ProxyPoints
from pysnowcrab.advice.roots import solve_rising
from pysnowcrab.core.display import Displayed
from pysnowcrab.core.errors import InputError, one_or_several, require_number
from pysnowcrab.stock.dynamics import Dynamics, Paths

USUAL_BETAS = tuple(tenths / 10 for tenths in range(10, -1, -1))
# As in frasyr, a catch that even an infinite F would not take is cut to this share of that.
CUT_TO_PERCENT = 99.0
_INFINITE_F = 1e9
_SECANT_STEPS = 10


@dataclass(frozen=True, eq=False)
class StockState:
    """What a rule sees in one year. Each array has one value for each path, in tonnes.

    Attributes
    ----------
    year
        The year whose F is wanted.
    spawning_biomass
        Of that year. The crab's is counted after fishing, so its rule is called several times,
        until the F and the spawning biomass agree: a rule must keep no memory of its own.
    biomass
        Of that year, before fishing.
    previous_catch
        Of the year before.
    """

    year: int
    spawning_biomass: np.ndarray
    biomass: np.ndarray
    previous_catch: np.ndarray
    _paths: Paths = field(repr=False)
    _selectivity: np.ndarray = field(repr=False)

    def f_for_catch(self, tonnes: ArrayLike) -> np.ndarray:
        """Return the F that takes this catch; if none does, 99% of all that could be caught."""
        wanted = _by_path("catch", tonnes, self.year, len(self.biomass))
        return f_for_catch(self._paths, self._selectivity, wanted)[0]

    def catch_for_f(self, f: ArrayLike) -> np.ndarray:
        """Return the tonnes that this F takes."""
        return self._paths.catch(_by_path("F", f, self.year, len(self.biomass)) * self._selectivity)


Rule = Callable[[StockState], ArrayLike]


@dataclass(frozen=True, eq=False, repr=False)
class HarvestRule(Displayed):
    """F is beta x Fmsy above the limit level, and falls in a line to zero at the ban level.

    With one beta, it can be called on a `StockState`, so that a rule of your own can build on it.

    Parameters
    ----------
    points
        `ReferencePoints` or `AdoptedPoints`. With `ProxyPoints`, the rule is their sloped one.
    beta
        One multiplier of Fmsy, or several: each is a scenario. By default 1.0, 0.9, ..., 0.
    beta_by_year
        In these years, every scenario has this beta in place of its own.
    """

    points: Points
    _: KW_ONLY
    beta: float | Iterable[float] = USUAL_BETAS
    beta_by_year: Mapping[int, float] | None = None

    def __post_init__(self) -> None:
        levels = levels_of(self.points)
        if levels["ban"] > levels["limit"]:
            raise InputError(
                f"The ban level, {levels['ban']:,.0f} t, is above the limit, {levels['limit']:,.0f}"
                " t. Choose others with points.with_levels(limit=..., ban=...)."
            )
        if isinstance(self.beta, Mapping):
            raise InputError("beta lists the scenarios. Give betas by year as beta_by_year.")
        by_year = checked_by_year(
            "beta_by_year", self.beta_by_year, single=False, at_least=0, at_most=10
        )
        object.__setattr__(self, "beta_by_year", by_year)
        given = one_or_several(self.beta)
        for beta in given:
            require_number("Each beta", beta, at_least=0, at_most=10)
        betas = tuple(round(float(beta), 10) + 0.0 for beta in given)
        if not betas or len(set(betas)) < len(betas):
            raise InputError(f"beta must list one or more different values; got {list(betas)}.")
        object.__setattr__(self, "beta", betas)

    def __call__(self, state: StockState) -> np.ndarray:
        """Return the F of each path."""
        if len(self._betas) > 1:
            raise InputError("To call a HarvestRule, give it one beta: HarvestRule(..., beta=0.8).")
        beta = (self.beta_by_year or {}).get(state.year, self._betas[0])
        return self._f(beta, state.spawning_biomass)

    def table(self, spawning_biomass: ArrayLike | None = None) -> pd.DataFrame:
        """Return beta, spawning_biomass, f and f_ratio (F/Fmsy); by default at the corners."""
        if spawning_biomass is None:
            levels = list(levels_of(self.points).values())
            spawning_biomass = sorted({0, *levels, 2 * max(levels)})
        spawners = np.ravel(np.asarray(spawning_biomass, dtype=float))
        parts = [
            pd.DataFrame({"beta": beta, "spawning_biomass": spawners, "f": self._f(beta, spawners)})
            for beta in self._betas
        ]
        table = pd.concat(parts, ignore_index=True)
        return table.assign(f_ratio=table["f"] / self.points.f_msy)

    @property
    def _betas(self) -> tuple[float, ...]:
        return self.beta  # type: ignore[return-value]

    def _rules(self) -> dict[str, "HarvestRule"]:
        return {str(beta): replace(self, beta=beta) for beta in self._betas}

    def _f(self, beta: float, spawners: np.ndarray) -> np.ndarray:
        if isinstance(points := self.points, ProxyPoints):
            return beta * points.f_msy * points._share_of_f(spawners / points.sb_target)
        ban, limit = self.points.sb_ban, self.points.sb_limit
        share = np.clip((spawners - ban) / (limit - ban), 0, 1) if limit > ban else spawners > ban
        return beta * self.points.f_msy * share

    def _describe(self) -> tuple[str, Mapping[str, object], pd.DataFrame | None]:
        levels = {f"{name} (t)": tonnes for name, tonnes in levels_of(self.points).items()}
        facts = {"beta": ", ".join(map(str, self._betas)), "Fmsy": float(self.points.f_msy)}
        facts |= {f"beta in {year}": beta for year, beta in (self.beta_by_year or {}).items()}
        return "Harvest control rule", {**facts, **levels}, None


def f_of_rule(
    rule: Rule,
    dynamics: Dynamics,
    paths: Paths,
    selectivity: np.ndarray,
    year: int,
    previous_catch: np.ndarray,
) -> np.ndarray:
    """Return a rule's F by path, solved together with the spawning biomass where they interact."""
    biomass = paths.biomass()

    def wanted(spawners: np.ndarray) -> np.ndarray:
        shown = (spawners.copy(), biomass.copy(), previous_catch.copy())
        f = _called(rule, StockState(year, *shown, paths, selectivity))
        return _by_path("F", f, year, len(spawners))

    first = wanted(paths.spawners)
    if not dynamics.fishes_before_spawning:
        return first
    return solve_rising(
        lambda f: f - wanted(paths.spawners_after(f * selectivity)), np.maximum(first, 1e-12)
    )


def f_for_catch(
    paths: Paths,
    selectivity: np.ndarray,
    tonnes: np.ndarray | float,
    cut_to: float = CUT_TO_PERCENT,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the F that takes a catch, and whether the catch had to be cut, by path."""
    most = paths.catch(_INFINITE_F * selectivity)
    taken = np.where(tonnes < most, tonnes, cut_to / 100 * most)

    def effort(catch: np.ndarray) -> np.ndarray:
        # It rises almost in a line with F, so a few secant steps nearly always find the F.
        return -np.log1p(-np.minimum(catch / np.maximum(most, 1e-300), 1 - 1e-16))

    def gap(f: np.ndarray) -> np.ndarray:
        return effort(paths.catch(f * selectivity)) - wanted

    wanted = effort(taken)
    guess = wanted / selectivity.max(axis=0)
    f, before, gap_before = guess, 0 * guess, -wanted
    for _ in range(_SECANT_STEPS):
        off = gap(f)
        if not (going := ~(np.abs(off) <= 1e-10 * wanted)).any():
            return f, taken < tonnes
        rise = off - gap_before
        step = np.divide(off * (f - before), rise, out=0 * f, where=going & (rise != 0))
        f, before, gap_before = np.clip(f - step, f / 4, 4 * f), f, off
    return np.where(going, solve_rising(gap, np.maximum(guess, 1e-12)), f), taken < tonnes


def _called(rule: Rule, state: StockState) -> ArrayLike:
    try:
        return rule(state)
    except ValueError as error:
        # The usual slip: a rule written for one stock, with if, min or max.
        if "truth value of an array" not in str(error):
            raise
        raise InputError(
            "A rule gets arrays, with one value for each path, so it cannot use if, min or max on "
            "them. Use numpy.where, numpy.minimum or numpy.maximum."
        ) from error


def _by_path(what: str, given: ArrayLike, year: int, paths: int) -> np.ndarray:
    """Check an F or a catch that a rule gave, and return one value for each path."""
    try:
        values = np.broadcast_to(np.asarray(given, dtype=float), paths)
    except (TypeError, ValueError):
        raise InputError(
            f"A rule must give one {what}, or one for each of the {paths:,} paths. In {year} it "
            f"gave a {type(given).__name__} of shape {np.shape(given)}."
        ) from None
    if not (usable := np.isfinite(values) & (values >= 0)).all():
        found = None if given is None else values[~usable][0]
        raise InputError(
            f"A rule gave {what} = {found} in {year}. It must be a number from zero up; "
            "numpy.clip keeps it so."
        )
    return values
