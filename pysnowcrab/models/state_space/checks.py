"""The checks on a fitted state-space model, apart from the sampler's."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import bdtr

from pysnowcrab.core.checks import Check, Checks
from pysnowcrab.core.messages import Message, joined
from pysnowcrab.models.age.history import AgeHistory, filled_upward
from pysnowcrab.models.state_space.defaults import slope_within_series
from pysnowcrab.models.state_space.layout import Layout
from pysnowcrab.models.state_space.model import StateSpaceModel

_LARGEST_PROCESS_SD = 0.3
_LEAST_FISHED_SHARE = 0.2
_MOST_HIDDEN_SHARE = 0.5
_DRAWS_FOR_RESIDUALS = 200
# A series is missed if it lies on one side so often, so far, and so improbably.
_ONE_SIDED_SHARE, _LEAST_MISS, _ONE_SIDED_CHANCE = 0.85, 1.15, 0.005
# A catchability has shifted if two runs of years differ so much, and by so many standard errors.
_SHORTEST_RUN, _LEAST_SHIFT, _SHIFT_ERRORS = 5, 1.5, 4.0
# An index is out of proportion if its residuals rise or fall so steeply with the fit.
_LEAST_SLOPE = 0.2


def fit_checks(model: StateSpaceModel, draws: xr.Dataset, history: AgeHistory) -> Checks:
    """Return the checks on the stock, and on how it fits the catch and the indices."""
    some = draws.isel(draw=slice(None, None, max(draws.sizes["draw"] // _DRAWS_FOR_RESIDUALS, 1)))
    medians = model.expected(some).median("draw").where(model.observed > 0)
    fitted, observed = (
        pd.DataFrame(np.log(each.to_pandas())) for each in (medians, model.observed)
    )
    residuals = observed - fitted
    return Checks(
        (
            process_check(draws),
            scale_check(history),
            hidden_check(history),
            missed_check(residuals),
            shift_check(model.layout, residuals),
            proportion_check(model.layout, fitted, residuals),
        )
    )


def process_check(draws: xr.Dataset) -> Check:
    """Doubt a fit in which cohorts gain and lose many fish that no mortality accounts for."""
    sd = float(np.median(draws["process_sd"]))
    return Check(
        Message("Process error"),
        "pass" if sd <= _LARGEST_PROCESS_SD else "warn",
        Message(
            "The SD of log survival is {sd:.2f}; above {limit} it rivals the mortality itself.",
            sd=sd,
            limit=_LARGEST_PROCESS_SD,
        ),
        Message("Look for migration, unreported catch, ageing errors or a wrong M."),
    )


def scale_check(history: AgeHistory) -> Check:
    """Doubt a spawning biomass that the fishery hardly touches, for only the catch gives scale."""
    spawners = _last_spawners(history)
    fished = (spawners * _last_f(history)).sum(axis=1)
    dying = fished + spawners @ history.natural_mortality[:, -1]
    share = float(np.median(fished / np.where(dying > 0, dying, np.inf)))
    return Check(
        Message("Scale of the stock"),
        "pass" if share >= _LEAST_FISHED_SHARE else "warn",
        Message(
            "Fishing is {share:.0%} of the spawners' mortality in the last fished year; below "
            "{limit:.0%} the catch says little about how many they are.",
            share=share,
            limit=_LEAST_FISHED_SHARE,
        ),
        Message(
            "An index whose catchability rose has this effect: list it in drifting_indices. Run a "
            "retrospective, and compare with a lower flat_f_from_age and with a VPA."
        ),
    )


def hidden_check(history: AgeHistory) -> Check:
    """Doubt a spawning biomass that is mostly old fish which the fishery seems to pass by."""
    spawners, f = np.median(_last_spawners(history), axis=0), np.median(_last_f(history), axis=0)
    hidden = f < 0.5 * np.maximum.accumulate(f)
    share = float(spawners[hidden].sum() / spawners.sum()) if spawners.any() else 0.0
    return Check(
        Message("Old fish that are seldom caught"),
        "pass" if share <= _MOST_HIDDEN_SHARE else "warn",
        Message(
            "{share:.0%} of the last spawning biomass is of old ages whose F is under half that "
            "of a younger age.",
            share=share,
        ),
        Message(
            "The data can hardly tell old fish that escape from old fish that have died. Compare "
            "with a lower flat_f_from_age, and with one catchability for a survey's oldest ages."
        ),
    )


def missed_check(residuals: pd.DataFrame) -> Check:
    """Name the series that lie on one side of the fit in nearly every year."""
    count = residuals.count(axis=1)
    other_side = np.minimum((residuals > 0).sum(axis=1), (residuals < 0).sum(axis=1))
    typical = residuals.mean(axis=1)
    missed = typical[
        (other_side <= (1 - _ONE_SIDED_SHARE) * count)
        & (bdtr(other_side, count, 0.5) < _ONE_SIDED_CHANCE)
        & (typical.abs() > np.log(_LEAST_MISS))
    ]
    finding = Message("No series lies on one side of the fit in nearly every year.")
    if len(missed):
        finding = Message(
            "These lie on one side of the fit in nearly every year, by this factor: {series}.",
            series=", ".join(f"{name} ({np.exp(gap):.2g})" for name, gap in missed.items()),
        )
    return Check(
        Message("Series that the model misses"),
        "warn" if len(missed) else "pass",
        finding,
        Message("Check its unit and its ages, or give that age an F or a catchability of its own."),
    )


def shift_check(layout: Layout, residuals: pd.DataFrame) -> Check:
    """Doubt a survey that lies at one level of the fit up to some year, and at another after."""
    indices, found = residuals.iloc[len(layout.data.ages) :], []
    for name, members in layout.surveys.items():
        own = indices.iloc[members]
        year, shift, errors = _largest_shift(own.sub(own.mean(axis=1), axis=0).mean().dropna())
        if abs(shift) > np.log(_LEAST_SHIFT) and errors > _SHIFT_ERRORS:
            found.append(
                Message(
                    "{name} ({factor:.2g} times from {year})",
                    name=name,
                    factor=float(np.exp(shift)),
                    year=year,
                )
            )
    finding = Message("No index has shifted against the fitted stock.")
    if found:
        finding = Message("Shifted against the fitted stock: {indices}.", indices=joined(found))
    return Check(
        Message("Constant catchability"),
        "warn" if found else "pass",
        finding,
        Message(
            "The last years' stock can then change far beyond its interval when a year is added. "
            "List the index in drifting_indices, or split it at that year, and run a retrospective."
        ),
    )


def proportion_check(layout: Layout, fitted: pd.DataFrame, residuals: pd.DataFrame) -> Check:
    """Doubt a survey that rises much faster, or much more slowly, than the fitted stock."""
    found = []
    for name, members in layout.surveys.items():
        rows = len(layout.data.ages) + np.array(members)
        slope, error = slope_within_series(fitted.iloc[rows], residuals.iloc[rows])
        if abs(slope) > max(_LEAST_SLOPE, _SHIFT_ERRORS * error):
            found.append(f"{name} ({1 + slope:.2f})")
    finding = Message("No index is clearly out of proportion to the fitted stock.")
    if found:
        finding = Message(
            "These follow a power of the fitted stock, and not the stock itself: {indices}.",
            indices=", ".join(found),
        )
    return Check(
        Message("Indices in proportion to the stock"),
        "warn" if found else "pass",
        finding,
        Message("Strong and weak year classes are then misjudged. Compare with power_indices set."),
    )


def _largest_shift(by_year: pd.Series) -> tuple[int, float, float]:
    """Return the year that best splits a series, the step there, and that in standard errors."""
    values, best = by_year.to_numpy(), (0, 0.0, 0.0)
    for at in range(_SHORTEST_RUN, len(values) - _SHORTEST_RUN + 1):
        early, late = values[:at], values[at:]
        variance = (early.var() * len(early) + late.var() * len(late)) / (len(values) - 2)
        shift = late.mean() - early.mean()
        errors = abs(shift) / max(np.sqrt(variance * (1 / len(early) + 1 / len(late))), 1e-9)
        if errors > best[2]:
            best = (int(by_year.index[at]), shift, errors)
    return best


def _last_spawners(history: AgeHistory) -> np.ndarray:
    return history.numbers[:, :, -1] * (history.weight * history.maturity)[:, -1]


def _last_f(history: AgeHistory) -> np.ndarray:
    """Return F by (draw, age) in the last year that was not closed."""
    year = np.flatnonzero((history.f[0] > 0).any(axis=0))[-1]
    return filled_upward(history.f[:, :, year].T).T
