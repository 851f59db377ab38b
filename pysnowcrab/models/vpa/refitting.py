"""Carries a VPA's specification over to other data, such as those of a retrospective."""

from dataclasses import dataclass, replace

import numpy as np

from pysnowcrab.core.errors import InputError, require_choice, require_type
from pysnowcrab.models.age.data import AgeData
from pysnowcrab.models.vpa.later_years import last_fished
from pysnowcrab.models.vpa.model import Solution, VpaModel
from pysnowcrab.models.vpa.observations import fewest_years, years_observed, years_tuned
from pysnowcrab.models.vpa.settings import Tuning, indices_called
from pysnowcrab.models.vpa.terminal import recent_years
from pysnowcrab.models.vpa.year_classes import ShortSurveyError


@dataclass(frozen=True)
class Concessions:
    """What a refit gave up: indices with too few years, and the tuning of ages that none sees."""

    short_indices: tuple[str, ...] = ()
    unseen_ages: tuple[int, ...] = ()


def model_for(data: AgeData, model: VpaModel, solution: Solution) -> tuple[VpaModel, Concessions]:
    """Return the model for other data. A shorter series inherits from the first variant."""
    require_type("data", data, AgeData)
    moved = int(data.years[-1] - model.data.years[-1])
    # Every window is counted from the last fished year.
    shift = last_fished(data) - last_fished(model.data)
    settings = model.settings._moved(shift)
    short: tuple[str, ...] = ()
    if moved < 0:
        recruits = dict(zip(model.data.years, solution.numbers[0, 0].tolist(), strict=True))
        end = last_fished(model.data)
        years = [year + shift if year <= end else year for year in settings.recruits]
        years = [year for year in years if year in data.years]
        settings = replace(settings, recruits={year: recruits[year] for year in years})
    if model.observations is not None:
        names = model.observations.names
        for name in names:
            require_choice("A tuning index", name, data.indices)
        if moved < 0 and settings.tuning.peel_gaps == "carried-back":
            data = _with_gaps_carried_back(data, model.data, names)
        settings = replace(settings, tuning=_tuning(data, settings.tuning, solution, moved < 0))
        short = tuple(name for name in names if name not in (settings.tuning.indices or ()))
    try:
        new = VpaModel(data, settings)
    except ShortSurveyError:
        assert settings.surveyed_classes is not None
        short = (*short, settings.surveyed_classes.index)
        new = VpaModel(data, replace(settings, surveyed_classes=None))
    if unseen := _unseen_ages(new):
        window = tuple(recent_years(data, settings))
        untuned = {**settings.untuned_ages, **dict.fromkeys(unseen, window)}
        new = VpaModel(data, replace(new.settings, untuned_ages=untuned))
    return new, Concessions(short, unseen)


def _tuning(data: AgeData, tuning: Tuning, solution: Solution, shorter: bool) -> Tuning:
    names = tuning.indices or ()
    power: dict = {n: "estimate" if np.isnan(b := tuning._power_of(n)) else b for n in names}
    if shorter and tuning.peel_power == "held" and solution.misfit is not None:
        power = dict(zip(names, solution.misfit.power[:, 0].tolist(), strict=True))
    tuning = replace(tuning, power=power)
    kept = tuple(n for n in names if len(years_tuned(data, tuning, n)) >= fewest_years(tuning, n))
    if not kept:
        raise InputError("No tuning index has enough years left in these data. Keep more years.")
    shared = [tuple(n for n in group if indices_called(n, kept)) for group in tuning.shared_sd]
    power = {name: power[name] for name in kept}
    return replace(tuning, indices=kept, power=power, shared_sd=tuple(filter(None, shared)))


def _with_gaps_carried_back(data: AgeData, full: AgeData, names: list[str]) -> AgeData:
    end = data.years[-1]
    dropped = set(full.years[full.years > end])
    gapped = [name for name in names if dropped - set(years_observed(full, name))]
    return data._with_index_values({n: data.indices[n]._series.loc[: end - 1] for n in gapped})


def _unseen_ages(model: VpaModel) -> tuple[int, ...]:
    """Return the ages with a free F whose cohort is in no index value, as in a hindcast."""
    if model.observations is None:
        return ()
    years, rows = np.divmod(model.observations.tracked.cells, model.cohorts.ages)
    seen = set(rows + model.cohorts.years - 1 - years)
    return tuple(int(model.data.ages[r]) for r in model.terminal.free_rows[:-1] if r not in seen)
