"""How the survey and the fishery's CPUE see the stages."""

import numpy as np

from pysnowcrab.models.cohort.settings import CohortSettings
from pysnowcrab.models.cohort.stages import CPUE_SERIES, FISHERIES, STAGES, SURVEY_SERIES
from pysnowcrab.models.cohort.step import tonnes

SURVEYED = len(SURVEY_SERIES)


def series_names(settings: CohortSettings) -> list[str]:
    """List the fitted series: the survey's, then any CPUE."""
    return [*SURVEY_SERIES, *(CPUE_SERIES if settings.use_cpue else ())]


def visibility(settings: CohortSettings) -> np.ndarray:
    """Return the (series, stage) amount that a thousand crabs at the opening add to each series.

    The survey counts those that live until it; CPUE follows the fishable tonnes.
    """
    seen = np.zeros((len(series_names(settings)), len(STAGES)))
    survival = np.exp(-settings._natural_mortality * settings.months_to_survey / 12)
    for row, stages in enumerate(SURVEY_SERIES.values()):
        seen[row, stages] = survival[stages]
    by_fishery = tonnes(settings._fishable_share, settings)
    for row, fisheries in zip(range(SURVEYED, len(seen)), CPUE_SERIES.values(), strict=False):
        seen[row] = by_fishery[np.isin(list(FISHERIES), fisheries)].sum(axis=0)
    return seen


def unseen(removed: np.ndarray, settings: CohortSettings) -> np.ndarray:
    """Return what the removals by stage take out of each series. CPUE comes before them."""
    missed = np.tensordot(visibility(settings), removed, axes=1)
    missed[SURVEYED:] = 0
    return missed


def visible(numbers: np.ndarray, removed: np.ndarray, settings: CohortSettings) -> np.ndarray:
    """Return each series' expected value, before efficiency or catchability scales it."""
    return np.tensordot(visibility(settings), numbers, axes=1) - unseen(removed, settings)
