"""What the state-space model refuses, leaves out and assumes, all known before it is fitted."""

from collections.abc import Iterator

import numpy as np

from pysnowcrab.core.checks import Check, Checks
from pysnowcrab.core.errors import InputError
from pysnowcrab.core.ledger import Entry, Ledger, spans
from pysnowcrab.core.messages import Message
from pysnowcrab.models.state_space.defaults import default_entries
from pysnowcrab.models.state_space.layout import Layout
from pysnowcrab.models.state_space.precision import precision_entries

_MOST_ZEROS = 0.1
_FEWEST_VALUES = 5
_NEGLIGIBLE_CATCH = 0.01
_RECENT_YEARS = 3


def require_fittable(layout: Layout) -> None:
    """Raise an InputError for data that the model cannot represent."""
    data = layout.data
    seen = layout.observed.notnull().to_numpy()
    catch = seen[: len(data.ages)]
    if not seen[len(data.ages) :].any():
        raise InputError(
            "The state-space model needs an index with values above zero: the catch alone cannot "
            "tell a large stock from a low F. Give indices to AgeData.read."
        )
    if lacking := [age for age in layout.walking_ages if not catch[_sharing(layout, age)].any()]:
        raise InputError(
            f"{data._catch_name} has no catch above zero at age {lacking[0]}, so its F cannot be "
            "estimated. Pool the old ages with plus_age, or set fished_from_age above a young one."
        )
    if set(layout.years[catch.any(axis=0)]) <= set(layout.scaled_years):
        raise InputError(
            "scaled_catch_years lists every year with a catch, so nothing gives the stock its "
            "scale. Leave out the years whose catch is trusted."
        )


def _sharing(layout: Layout, age: int) -> np.ndarray:
    """Return which ages have the F of this one."""
    return np.minimum(layout.data.ages, layout.flat_f_age) == age


def ledger_of(layout: Layout) -> Ledger:
    """Return the data's ledger, with what the model leaves out or assumes."""
    return layout.data._ledger + _zeros(layout) + _choices(layout)


def input_checks(layout: Layout) -> Checks:
    """Return the checks on the data, on what was left out or assumed, and on short indices."""
    data = layout.data
    # A zero is not fitted, so it does not inform the last year either.
    positive = {name: index._series[index._series > 0] for name, index in data.indices.items()}
    own = Checks((*_zero_check(layout), *_short_check(layout)))
    return (
        data._with_index_values(positive).check() + Ledger(tuple(_choices(layout))).checks() + own
    )


def _zero_cells(layout: Layout) -> np.ndarray:
    return (layout.given == 0).to_numpy() & layout.possible


def _zeros(layout: Layout) -> Iterator[Entry]:
    data, reason = layout.data, Message("A zero has no logarithm, and is treated as missing.")
    places = [Entry(data._catch_name, "used", "", {"age": (age,)}) for age in data.ages.tolist()]
    places += map(data._index_source, data.indices)
    for place, cells in zip(places, _zero_cells(layout), strict=True):
        if years := tuple(layout.years[cells].tolist()):
            yield Entry(place.source, "unused", reason, {**place.labels, "year": years})


def _choices(layout: Layout) -> Iterator[Entry]:
    yield from _unfished_ages(layout)
    yield from default_entries(layout)
    yield from _scaled_years(layout)
    yield from precision_entries(layout)


def _unfished_ages(layout: Layout) -> Iterator[Entry]:
    data = layout.data
    if not (ages := tuple(data.ages[data.ages < layout.first_fished_age].tolist())):
        return
    catch, tonnes = data.catch.loc[list(ages)], data.catch * data.catch_weight
    if (catch > 0).any(axis=None):
        share = float(tonnes.loc[list(ages)].sum().sum() / tonnes.sum().sum())
        reason = Message(
            "The catch at age {ages} is left out, and F is 0 there. It is {share:.2%} of the "
            "tonnes. fished_from_age sets the youngest fished age.",
            ages=spans(ages),
            share=share,
        )
        yield Entry(data._catch_name, "unused", reason, {"age": ages}, share > _NEGLIGIBLE_CATCH)
    else:
        reason = Message("No catch is given at age {ages}, so F is 0 there.", ages=spans(ages))
        unknown = catch.isna().all(axis=1).any() and layout.settings.fished_from_age is None
        yield Entry(data._catch_name, "assumed", reason, {"age": ages}, bool(unknown))


def _scaled_years(layout: Layout) -> Iterator[Entry]:
    scaled, source = layout.scaled_years, "scaled_catch_years"
    if spare := tuple(year for year in layout.settings.scaled_catch_years if year not in scaled):
        reason = Message("There is no catch to scale in {years}.", years=spans(spare))
        yield Entry(source, "unused", reason, {"year": spare})
    if recent := tuple(year for year in scaled if year > layout.data.years[-1] - _RECENT_YEARS):
        reason = Message(
            "The catch of {years} is scaled. Forecasts and advice are of all that is removed, so "
            "a quota must leave room for any catch that is still not reported.",
            years=spans(recent),
        )
        yield Entry(source, "assumed", reason, {"year": recent}, doubtful=True)


def _zero_check(layout: Layout) -> Iterator[Check]:
    zeros, values = _zero_cells(layout).sum(axis=1), layout.observed.count("year").to_numpy()
    if not zeros.any():
        return
    names = layout.given["series"].to_numpy()
    # A missing catch is filled in from its neighbours, which is far from a catch of zero.
    grave = zeros[: len(layout.data.ages)].any() or (zeros > _MOST_ZEROS * (zeros + values)).any()
    yield Check(
        Message("Zeros"),
        "warn" if grave else "pass",
        Message(
            "Zeros have no logarithm, and were treated as missing: {counts}.",
            counts=", ".join(f"{names[at]} ({zeros[at]})" for at in np.flatnonzero(zeros)),
        ),
        Message(
            "This overstates what is rare. Pool sparse ages, or replace each zero by a "
            "small value and compare the fits."
        ),
    )


def _short_check(layout: Layout) -> Iterator[Check]:
    values = layout.observed.count("year").to_numpy()[len(layout.data.ages) :]
    shared = [np.bincount(g.of, values)[g.of] for g in (layout.catchabilities, layout.index_sds)]
    if (short := np.array(list(layout.data.indices))[np.minimum(*shared) < _FEWEST_VALUES]).size:
        yield Check(
            Message("Short indices"),
            "warn",
            Message(
                "Fewer than {fewest} values above zero: {names}.",
                fewest=_FEWEST_VALUES,
                names=", ".join(short),
            ),
            Message("Their catchability and SD rest largely on the priors."),
        )
