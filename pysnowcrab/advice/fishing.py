"""Turns the `Fishing` settings into a selectivity and a current F for each draw."""

from dataclasses import dataclass

import numpy as np

from pysnowcrab.advice.roots import solve_rising
from pysnowcrab.core.checks import Check
from pysnowcrab.core.errors import InputError
from pysnowcrab.core.ledger import spans
from pysnowcrab.core.messages import Message
from pysnowcrab.stock.assumptions import Fishing, Years, aligned, year_positions
from pysnowcrab.stock.dynamics import Dynamics, LifeTable, required_life_table

_UNLIKE = 4
_YEARS_COMPARED = 10


@dataclass(frozen=True, eq=False)
class FishingPattern:
    """Selectivity by (class, draw), and current F by (choice, class, draw).

    There are several choices only when current F is a random year.
    """

    selectivity: np.ndarray
    current: np.ndarray
    checks: tuple[Check, ...] = ()

    @property
    def mean_selectivity(self) -> np.ndarray:
        """The mean over the draws, as a column."""
        return self.selectivity.mean(axis=1, keepdims=True)


def fishing_pattern(dynamics: Dynamics) -> FishingPattern:
    """Return what the fishing that is assumed means for this stock."""
    fishing = dynamics.assumptions.fishing or Fishing()
    selectivity = _selectivity(dynamics, fishing)
    if fishing.current_f is None:
        current = _yearly_f(dynamics, "current_years", fishing.current_years)
    elif isinstance(fishing.current_f, float):
        current = fishing.current_f * selectivity[None]
    else:
        current = aligned("current_f", fishing.current_f, dynamics.classes)[None]
    if fishing.current != "random-year":
        current = current.mean(axis=0, keepdims=True)
    if fishing.current == "spr-matched":
        own = dynamics.life_table_of(np.arange(dynamics.past_f.shape[1]))
        table = own or required_life_table(dynamics)
        current = equivalent_f(table, selectivity, current[0]) * selectivity[None]
        if not np.isfinite(current).all():
            raise InputError(
                "No multiple of this selectivity has a %SPR as low as that of current F. "
                "Set current to 'mean'."
            )
    return FishingPattern(selectivity, current, _window_checks(dynamics, fishing))


def f_at_spr(table: LifeTable, pattern: np.ndarray, percent: np.ndarray | float) -> np.ndarray:
    """Return the multiple of each path's F pattern that leaves this %SPR; infinite if none does."""
    wanted = np.log(percent / 100 * table.unfished(len(pattern)))
    largest = pattern.max(axis=0)
    return solve_rising(
        lambda f: wanted - np.log(table.spawners(f * pattern) + 1e-300),
        0.5 / np.where(largest > 0, largest, 1),
    )


def equivalent_f(table: LifeTable, selectivity: np.ndarray, f: np.ndarray) -> np.ndarray:
    """Return the multiple of the selectivity that has the %SPR of `f`."""
    return f_at_spr(table, selectivity, table.spr_percent(f))


def _selectivity(dynamics: Dynamics, fishing: Fishing) -> np.ndarray:
    if fishing.selectivity is not None:
        given = aligned("selectivity", fishing.selectivity, dynamics.classes)
        if not given.any():
            raise InputError("selectivity is zero throughout. Give a value above zero.")
        return given
    own = fishing.selectivity_years is not None
    setting = "selectivity_years" if own else "current_years"
    f = _yearly_f(dynamics, setting, getattr(fishing, setting)).mean(axis=0)
    scale = dynamics.scale_of(f)
    if not (scale > 0).all():
        raise InputError(
            "The F that scales the selectivity is zero in the years that it is taken from. "
            "Give Fishing(selectivity_years=...) with years that had a catch, or a selectivity."
        )
    return f / scale


def _yearly_f(dynamics: Dynamics, setting: str, years: Years | None) -> np.ndarray:
    """Return F by (year, class, draw). An unknown F is the mean of the other years, or zero."""
    at = year_positions(setting, years, dynamics.usual_years, dynamics.years)
    f = np.ascontiguousarray(np.moveaxis(dynamics.past_f[:, :, at], 2, 0))
    known = np.isfinite(f)
    return np.where(known, f, f.sum(axis=0, where=known) / np.maximum(known.sum(axis=0), 1))


def _window_checks(dynamics: Dynamics, fishing: Fishing) -> tuple[Check, ...]:
    """Doubt a current F or a selectivity that rests on years unlike the others."""
    f, years, checks = np.nan_to_num(dynamics.past_f).mean(axis=1), dynamics.years, []
    heaviest = f.max(axis=0)
    at = year_positions("current_years", fishing.current_years, dynamics.usual_years, years)
    if fishing.current_f is None and len(at) > 1:
        usual = np.median(heaviest[at[0] - min(at[0], 2) : at[-1] + 1])
        if odd := [i for i in at if not usual / _UNLIKE <= heaviest[i] <= usual * _UNLIKE]:
            finding = Message(
                "It averages {years}, but the largest F of {year} is {f:.3g}, against a usual "
                "{usual:.3g}.",
                years=spans(years[at].tolist()),
                year=int(years[odd[-1]]),
                f=float(heaviest[odd[-1]]),
                usual=float(usual),
            )
            remedy = Message("List years that stand for the future in current_years of fishing.")
            checks.append(Check(Message("Years of current F"), "warn", finding, remedy))
    if fishing.selectivity_years is not None:
        at = year_positions("selectivity_years", fishing.selectivity_years, 1, years)
    earlier = f[:, max(at[0] - _YEARS_COMPARED, 0) : at[0]]
    earlier = earlier[:, dynamics.scale_of(earlier) > 0]
    if fishing.selectivity is None and earlier.size:
        mean = f[:, at].mean(axis=1, keepdims=True)
        now, before = (np.median(v.max(axis=0) / dynamics.scale_of(v)) for v in (mean, earlier))
        if not before / _UNLIKE < now < before * _UNLIKE:
            finding = Message(
                "In {years} its largest value is {now:.3g}, against {before:.3g} in the years "
                "before. The same Fmsy then means quite another fishery.",
                years=spans(years[at].tolist()),
                now=float(now),
                before=float(before),
            )
            remedy = Message("List years of usual fishing in selectivity_years of fishing.")
            checks.append(Check(Message("Years of the selectivity"), "warn", finding, remedy))
    return tuple(checks)
