"""Checks on a cohort fit, apart from the sampler's."""

import numpy as np

from pysnowcrab.core.checks import Check, Checks
from pysnowcrab.core.messages import Message
from pysnowcrab.models.cohort import fisheries
from pysnowcrab.models.cohort.model import CohortModel
from pysnowcrab.models.cohort.stages import FISHERIES, SOFT_FISHERIES, SUBTRACTED_FISHERIES


def input_checks(model: CohortModel) -> Checks:
    """Look for mixed-up units and for gaps that reach the advice. Needs no fit."""
    found = (_survey_units(model), _weight_units(model), _last_recruits(model), _soft_catch(model))
    return Checks(tuple(check for check in found if check is not None)) + model.data.check()


def _survey_units(model: CohortModel) -> Check | None:
    caught = model.data.catch[list(SUBTRACTED_FISHERIES)].mean().sum()
    mature = ("male_12_mature", "male_13_mature", "female_11_mature")
    ratio = caught / sum(model.typical_indices[name] for name in mature)
    if caught == 0:
        return None
    return Check(
        Message("Units of survey and catch"),
        "pass" if 0.005 < ratio < 5 else "warn",
        Message("The catch is {ratio:.3g} times the mature crabs in the survey.", ratio=ratio),
        Message("Give both in thousands of crabs."),
    )


def _weight_units(model: CohortModel) -> Check:
    weights = model.settings._weights_g
    weighed = (model.data.catch[list(FISHERIES)].fillna(0) * weights).sum().sum() / 1000
    ratio = (
        fisheries.landings_tonnes(model.data, model.settings)[-1].sum() / weighed
        if weighed
        else 1.0
    )
    return Check(
        Message("Units of weight"),
        "pass" if 0.2 < ratio < 5 and 5 < weights.min() <= weights.max() < 20_000 else "warn",
        Message(
            "Crabs weigh {least:,.4g} to {most:,.4g} g, and the landings are {ratio:.3g} times "
            "the catch in numbers times those weights.",
            least=weights.min(),
            most=weights.max(),
            ratio=ratio,
        ),
        Message("Give weights in grams, the catch in thousands and the landings in tonnes."),
    )


def _last_recruits(model: CohortModel) -> Check | None:
    survey = model.data.survey
    seen = survey.iloc[-1][["male_8_immature", "female_8_immature"]].notna().any()
    if seen or model.settings.recruitment == "ar1":
        return None
    return Check(
        Message("Last year class"),
        "warn",
        Message(
            "The survey has no instar 8 in {year}, so that year class is only its wide prior, "
            "which inflates the means of a projection.",
            year=int(survey.index[-1]),
        ),
        Message('Set recruitment="ar1", so that earlier year classes inform it.'),
    )


def _soft_catch(model: CohortModel) -> Check | None:
    recent = model.data.catch[list(SOFT_FISHERIES)].tail(model.settings.current_f_years)
    if recent.notna().any().all():
        return None
    return Check(
        Message("Soft-shell catch"),
        "warn",
        Message("It is unknown in the years of current F, so projections take none."),
        Message("Give the soft-shell catch in numbers, or 0 if there was none."),
    )


def exploitation_check(model: CohortModel, exploitation: np.ndarray) -> Check:
    """Find the catch that most often uses up a draw's stock, in (name, draw, year) shares."""
    share = (exploitation >= fisheries.MOST_EXPLOITATION).mean(axis=1)
    name, year = np.unravel_index(share.argmax(), share.shape)
    return Check(
        Message("Catch against stock"),
        "pass" if share.max() <= 0.05 else "warn",
        Message(
            "The catch takes 99% of the stock or more in at most {share:.1%} of draws "
            "({fishery}, {year}).",
            share=float(share.max()),
            fishery=fisheries.NAMES[name],
            year=int(model.data.years[year]),
        ),
        Message("Check that catch and the trawl efficiency; its F is poorly determined."),
    )
