"""Where a crab stock stands at the end of its assessment: the start of every projection."""

from dataclasses import dataclass

import numpy as np

from pysnowcrab.models.cohort.process import ProcessError
from pysnowcrab.models.cohort.settings import CohortSettings


@dataclass(frozen=True, eq=False)
class CrabState:
    """The last assessed year. Draws are on the last axis.

    Attributes
    ----------
    year
        The last assessed year.
    settings
        Weights, timings and the bycatch ratio.
    numbers
        Thousands at the opening of that year's season, by (stage, draw).
    catch
        That year's catch in thousands, by fishery; NaN where a soft-shell catch is unknown.
    rates
        By (rate, draw), in the order of `stages.RATES`.
    current_f
        Mean F of the last years, by name: each fishery, and each of `stages.TOTALS`.
    process
        The process error, or None if the rates are constant.
    deviations
        With process error, the log deviations of the last fitted step, by (transition, draw).
    """

    year: int
    settings: CohortSettings
    numbers: np.ndarray
    catch: np.ndarray
    rates: np.ndarray
    current_f: dict[str, np.ndarray]
    process: ProcessError | None = None
    deviations: np.ndarray | None = None


@dataclass(frozen=True, eq=False)
class CrabHistory:
    """Every assessed year of a fit.

    Attributes
    ----------
    years
        The years of the assessment.
    numbers
        Thousands at the opening of each season, by (stage, draw, year).
    f
        Named like `CrabState.current_f`, each by (draw, year); NaN where a catch is unknown.
    """

    years: np.ndarray
    numbers: np.ndarray
    f: dict[str, np.ndarray]
