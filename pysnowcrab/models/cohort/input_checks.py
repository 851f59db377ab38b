"""The checks on a cohort model that need its settings, but no fit."""

import numpy as np

from pysnowcrab.core.checks import Check, Checks, Verdict
from pysnowcrab.core.messages import Message
from pysnowcrab.models.cohort import fisheries, scale_checks
from pysnowcrab.models.cohort.data import CrabData
from pysnowcrab.models.cohort.priors import CohortPriors
from pysnowcrab.models.cohort.reference_checks import reference_check, spawning_check
from pysnowcrab.models.cohort.settings import CohortSettings
from pysnowcrab.models.cohort.stages import SOFT_FISHERIES

_ODD_TYPICAL = 30.0


def input_checks(data: CrabData, settings: CohortSettings, priors: CohortPriors) -> Checks:
    """Look for mixed-up units, and for gaps and choices that reach the advice."""
    tonnes = fisheries.weighed_catch(data, settings).fillna(0).sum().to_numpy()
    return Checks(
        (
            _weight_units(data, settings),
            *_landings_units(data, settings),
            *_index_units(data, settings, priors),
            *_last_recruits(data, settings),
            *_soft_catch(data, settings),
            # The fit is sound whatever F and spawners are chosen; it is the advice that fails.
            *(
                reference_check(tonnes, data.years, settings, "warn")
                or spawning_check(tonnes, settings)
            ),
        )
    )


def _weight_units(data: CrabData, settings: CohortSettings) -> Check:
    least, most = min(settings.weight_g.values()), max(settings.weight_g.values())
    weighed = fisheries.weighed_catch(data, settings).sum().sum()
    ratio = fisheries.landings_tonnes(data, settings)[-1].sum() / weighed if weighed else 1.0
    verdict: Verdict = "pass" if 0.2 < ratio < 5 and least > 5 and most < 20_000 else "warn"
    return Check(
        Message("Units of weight"),
        verdict if least > 2 and most < 50_000 else "fail",
        Message(
            "Crabs weigh {least:,.4g} to {most:,.4g} g, and the landings are {ratio:.3g} times "
            "the catch in numbers times those weights.",
            least=least,
            most=most,
            ratio=ratio,
        ),
        Message("Give weights in grams, the catch in thousands and the landings in tonnes."),
    )


def _landings_units(data: CrabData, settings: CohortSettings) -> tuple[Check, ...]:
    weighed = fisheries.as_landings(fisheries.weighed_catch(data, settings))
    return scale_checks.unit_check(
        Message("Landings against catch"),
        scale_checks.landings_doubts(data.catch_tonnes, weighed, data._source("catch_tonnes")),
        Message("Give weights in grams, the catch in thousands and the landings in tonnes."),
    )


def _index_units(
    data: CrabData, settings: CohortSettings, priors: CohortPriors
) -> tuple[Check, ...]:
    if not data._measured:
        return ()
    doubts: list[tuple[Verdict, str]] = []
    usual = data.survey.median().to_dict()
    if settings.use_cpue:
        usual |= data.cpue.median().to_dict()
        doubts += scale_checks.index_doubts(data.cpue, data._source("cpue"))
    for series, value in (priors.typical_indices or {}).items():
        ratio = value / usual.get(series, np.nan)
        if ratio > _ODD_TYPICAL or ratio < 1 / _ODD_TYPICAL:
            finding = Message(
                "typical_indices of {series} is {ratio:.2g} times its usual value.",
                series=series,
                ratio=ratio,
            )
            doubts.append(("warn", finding))
    remedy = Message("Give each series in one unit throughout, and the survey in thousands.")
    return scale_checks.unit_check(Message("Units of the indices"), doubts, remedy)


def _last_recruits(data: CrabData, settings: CohortSettings) -> tuple[Check, ...]:
    seen = data.survey.iloc[-1][["male_8_immature", "female_8_immature"]].notna().any()
    if seen or settings.recruitment == "ar1":
        return ()
    finding = Message(
        "The survey has no instar 8 in {year}, so that year class is only its wide prior, "
        "which inflates the means of a projection.",
        year=int(data.years[-1]),
    )
    remedy = Message('Set recruitment="ar1", so that earlier year classes inform it.')
    return (Check(Message("Last year class"), "warn", finding, remedy),)


def _soft_catch(data: CrabData, settings: CohortSettings) -> tuple[Check, ...]:
    if data.catch[list(SOFT_FISHERIES)].tail(settings.current_f_years).notna().any().all():
        return ()
    finding = Message("It is unknown in the years of current F, so projections take none.")
    remedy = Message("Give the soft-shell catch in numbers, or 0 if there was none.")
    return (Check(Message("Soft-shell catch"), "warn", finding, remedy),)
