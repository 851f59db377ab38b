"""Where a crab stock stands at the end of its assessment: the start of every projection."""

from dataclasses import dataclass

import numpy as np

from pysnowcrab.models.cohort.settings import CohortSettings


@dataclass(frozen=True, eq=False)
class CrabState:
    """The last assessed year. Draws are on the last axis.

    Attributes
    ----------
    year
        The last assessed year.
    settings
        Weights, timings, the bycatch ratio and the kind of process error.
    numbers
        Thousands at the opening of that year's season, by (stage, draw).
    catch
        That year's catch in thousands, by fishery; NaN where a soft-shell catch is unknown.
    rates
        By (rate, draw), in the order of `stages.RATES`.
    current_f
        Mean F of the last years, by name: each fishery, and each of `stages.TOTALS`.
    process_sd
        By draw, the SD of the yearly log deviations of the rates (of their steps, for a random
        walk), or None without process error. Every step ahead draws new ones.
    deviations
        The log deviations of the last fitted step, by (transition, draw), from which a random
        walk goes on; None without process error. A walk has no equilibrium, so a run of
        centuries must hold it at this level.
    """

    year: int
    settings: CohortSettings
    numbers: np.ndarray
    catch: np.ndarray
    rates: np.ndarray
    current_f: dict[str, np.ndarray]
    process_sd: np.ndarray | None = None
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
