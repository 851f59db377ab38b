"""Least-squares means of the two parts, the index that they give, and the cells that they lack."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit

from pysnowcrab.io.limits import Limit, require_within
from pysnowcrab.survey.cpue.logbook import Logbook
from pysnowcrab.survey.cpue.parts import Part, Sums
from pysnowcrab.survey.cpue.settings import CpueSettings
from pysnowcrab.survey.cpue.terms import write_terms

_INDEX_VALUES = Limit(5_000, "index values", "Choose factors with fewer levels in by.")


@dataclass(frozen=True, eq=False)
class Means:
    """Averages of one linear predictor and their covariance; NaN where the data do not fix one."""

    values: np.ndarray
    covariance: np.ndarray
    filled: np.ndarray


def chosen_levels(logbook: Logbook, settings: CpueSettings) -> dict[str, np.ndarray]:
    """Return the positions of the levels that the index covers, for each factor."""
    return {name: logbook.positions(name, settings.levels.get(name)) for name in logbook.levels}


def index_rows(logbook: Logbook, settings: CpueSettings) -> pd.DataFrame:
    """Return one row for each value of the index, as positions of the levels of `by`."""
    chosen = [chosen_levels(logbook, settings)[name] for name in settings.by]
    require_within(_INDEX_VALUES, math.prod(map(len, chosen)), "by")
    return pd.MultiIndex.from_product(chosen, names=settings.by).to_frame(index=False)


def least_squares_means(part: Part, logbook: Logbook, settings: CpueSettings) -> Means:
    """Average the linear predictor with equal weight over the chosen levels of other factors."""
    design = part.design

    def equal(name: str, at: np.ndarray | int) -> np.ndarray:
        return np.isin(np.arange(design.sizes[name]), at) / np.size(at)

    weights = {name: equal(name, at) for name, at in chosen_levels(logbook, settings).items()}
    rows = np.array(
        [
            design.average(weights | {name: equal(name, at) for name, at in row.items()})
            for row in index_rows(logbook, settings).to_dict("records")
        ]
    )
    as_observed = design.determined(rows)
    if settings.empty_cells == "main-effects" and not as_observed.all():
        rows = design.with_least_interaction(rows)
    known, rows = design.determined(rows), rows[:, design.kept]
    values = np.where(known, rows @ part.coefficients, np.nan)
    return Means(values, rows @ part.covariance @ rows.T, known & ~as_observed)


def delta_index(
    presence: Means | None, positive: Means, part: Part, series: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """Return the index and the standard error of its logarithm, by the delta method.

    `series` numbers the rows that are scaled to a mean of 1 together; None leaves them unscaled.
    """
    index = np.exp(positive.values + part.variance / 2)
    covariance = positive.covariance + part.variance**2 / (2 * (part.records - part.parameters + 1))
    if presence is not None:
        index = index * expit(presence.values)
        absent = np.nan_to_num(expit(-presence.values))
        covariance = covariance + np.outer(absent, absent) * presence.covariance
    known = ~np.isnan(index)
    if series is not None and known.any():
        together = (series[:, None] == series) & known
        weights = together * np.nan_to_num(index)
        totals = np.where(known, weights.sum(axis=1), 1.0)
        index = index * together.sum(axis=1) / totals
        # Dividing by the mean removes the error that all years share.
        jacobian = np.eye(len(index)) - weights / totals[:, None]
        covariance = jacobian @ covariance @ jacobian.T
    return index, np.where(known, np.sqrt(np.maximum(covariance.diagonal(), 0)), np.nan)


def odd_cells(part: Part, sums: Sums, settings: CpueSettings) -> pd.DataFrame:
    """List the levels and pairs of levels that have no record, or no contrast in presence."""
    logbook, rows = sums.logbook, []
    chosen = chosen_levels(logbook, settings)
    indicators = part.design.indicators(logbook.cells)
    counts, totals = sums.count @ indicators, sums.total @ indicators
    for (term, at), count, total in zip(part.design.columns(), counts, totals, strict=True):
        problems = {0: "no catch", count: "always a catch"} if sums.part == "presence" else {}
        problem = problems.get(total) if count else "empty"
        if problem and term:
            levels = list(zip(term, at, strict=True))
            cell = ", ".join(f"{name} {logbook.levels[name][i]}" for name, i in levels)
            averaged = all(i in chosen[name] for name, i in levels)
            rows.append((sums.part, write_terms([term]), cell, problem, averaged))
    table = pd.DataFrame(rows, columns=["part", "term", "cell", "problem", "averaged"])
    return table.astype({"averaged": bool})
