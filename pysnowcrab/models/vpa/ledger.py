"""What a VPA does with each index and setting that it is given."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pysnowcrab.core.ledger import Entry, Ledger, Use, spans
from pysnowcrab.core.messages import Message
from pysnowcrab.models.vpa.later_years import RECRUIT_YEARS, last_fished
from pysnowcrab.models.vpa.model import Solution, VpaModel
from pysnowcrab.models.vpa.settings import Tuning, VpaSettings

# The share of an index value that may rest on unknown recruits without a warning.
_LARGEST_ASSUMED_SHARE = 0.1


def data_ledger(model: VpaModel) -> Ledger:
    """Return the data's entries, as far as they hold for this VPA."""
    data, taken = model.data, _years_taken(model)
    ahead = model.observations.ahead if model.observations else []
    idle = [data._index_source(name) for name in data.indices if not taken[name]]
    return Ledger(tuple(entry for entry in data._ledger_for(ahead) if entry not in idle))


def own_ledger(model: VpaModel, solution: Solution) -> Ledger:
    """Return what the VPA itself left unused or assumed."""
    return Ledger(
        (*_indices(model), *_year_after(model, solution), *_closures(model), *_settings(model))
    )


def _years_taken(model: VpaModel) -> dict[str, set[int]]:
    taken: dict[str, set[int]] = {name: set() for name in model.data.indices}
    if (seen := model.observations) is not None:
        for at, name in enumerate(seen.names):
            taken[name] |= set(seen.years[seen.owner == at].tolist())
    if (surveyed := model.settings.surveyed_classes) and model.classes.calibration:
        taken[surveyed.index] |= {*surveyed.years, *model.classes.calibration.years.tolist()}
    return taken


def _about(model: VpaModel, name: str, use: Use, reason: str, years: tuple[int, ...] = ()) -> Entry:
    source = model.data._index_source(name)
    labels = {**source.labels, "year": years} if years else source.labels
    return Entry(source.source, use, reason, labels)


def _indices(model: VpaModel) -> Iterator[Entry]:
    data, tuned = model.data, model.observations.names if model.observations else []
    for name, taken in _years_taken(model).items():
        spare = tuple(year for year in data.indices[name]._series.index if year not in taken)
        if not taken:
            reason = Message("The VPA is not tuned to {name}.", name=name)
            yield _about(model, name, "unused", reason)
        elif spare and name in tuned and model.settings.tuning.year_after_catch:
            reason = Message(
                "{name} of {years} is not used. It follows only that year's recruits, which come "
                "after the VPA ends; a forecast takes them from its curve.",
                name=name,
                years=spans(spare),
            )
            yield replace(_about(model, name, "unused", reason, spare), doubtful=True)
        elif spare:
            reason = Message(
                "{name} of {years} is not used, under these settings.",
                name=name,
                years=spans(spare),
            )
            yield replace(_about(model, name, "unused", reason, spare), doubtful=name in tuned)


def _year_after(model: VpaModel, solution: Solution) -> Iterator[Entry]:
    """Name what a value of the year after the catch needed that is not yet known."""
    if model.observations is None or not model.observations.ahead:
        return
    data, year = model.data, int(model.data.years[-1]) + 1
    numbers = model.later.numbers_and_f(solution.last)[0][-1, :, 0]
    for name in model.observations.ahead:
        weight, of_f, _ = (each[:, -1] for each in data._index_cells(name))
        if (of_f * weight).any():
            reason = Message(
                "To fit {name} in {year}, F is taken to stay as in the year before.",
                name=name,
                year=year,
            )
            yield _about(model, name, "assumed", reason, (year,))
        if data.indices[name].tracks != "numbers" and "weight" not in data._next_year:
            reason = Message(
                "To fit {name} in {year}, the biology of the year before is used.",
                name=name,
                year=year,
            )
            yield _about(model, name, "assumed", reason, (year,))
        if share := float(weight[0] * numbers[0] / (weight @ numbers)):
            reason = Message(
                "Recruits make up {share:.0%} of {name} in {year}. They are not yet known, and "
                "are taken as the geometric mean of the last {count} years.",
                share=share,
                name=name,
                year=year,
                count=RECRUIT_YEARS,
            )
            entry = _about(model, name, "assumed", reason, (year,))
            yield replace(entry, doubtful=share > _LARGEST_ASSUMED_SHARE)


def _closures(model: VpaModel) -> Iterator[Entry]:
    data = model.data
    if years := tuple(year for year in data.closed_years if year < last_fished(data)):
        reason = Message(
            "No catch divides the two oldest ages in {years}. Their year classes are taken to "
            "have had the same F before the closure.",
            years=spans(years),
        )
        yield Entry(data._catch_name, "assumed", reason, {"year": years})
    if years := tuple(model.closed_recruits.assumed):
        reason = Message(
            "No catch or survey by age sees the recruits of {years}, so they are taken as the "
            "geometric mean of the {count} years before. If they are known, give them as recruits.",
            years=spans(years),
            count=RECRUIT_YEARS,
        )
        yield Entry(data._catch_name, "assumed", reason, {"year": years}, doubtful=True)


def _settings(model: VpaModel) -> Iterator[Entry]:
    settings, usual, rule = model.settings, VpaSettings(), model.settings.terminal_f
    idle = {
        "recent_years": rule == "all-ages",
        "selectivity_scale": rule != "selectivity-update",
        "rising_plus_age": not np.ptp(model.cohorts.oldest),
    }
    names = [
        name for name in idle if idle[name] and getattr(settings, name) != getattr(usual, name)
    ]
    if rule == "recent-mean" and replace(settings.tuning, indices=None) not in (
        Tuning(),
        Tuning(year_after_catch=False),
    ):
        names.append("tuning")
    for name in names:
        reason = Message("{name} has no effect on this VPA.", name=name)
        yield Entry("settings", "unused", reason, {"setting": (name,)})
