"""The two regressions of a delta-lognormal model, fitted by statsmodels to sums by cell.

Records that share all their levels enter only through a count and a sum, so the estimates and the
likelihood are exactly those of a fit to the records.
"""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg
from scipy.special import expit, log_expit

from pysnowcrab.core.errors import InputError
from pysnowcrab.survey.cpue.design import Design
from pysnowcrab.survey.cpue.logbook import Logbook, distinct
from pysnowcrab.survey.cpue.terms import Term, factors_of, write_terms

_MOST_STEPS = 200
# A logit whose variance is larger than this is on its way to infinity.
_RUNAWAY_VARIANCE = 1e3


@dataclass(frozen=True, eq=False)
class Sums:
    """For each cell of a logbook, the records that a part sees and the sum of its response."""

    part: str
    logbook: Logbook
    count: np.ndarray
    total: np.ndarray
    total_of_squares: float

    @classmethod
    def of(cls, part: str, logbook: Logbook) -> "Sums":
        """Sum up for ``"presence"`` (any catch) or ``"positive"`` (ln CPUE, where there was)."""
        caught = logbook.total(logbook.cpue > 0)
        if part == "presence":
            return cls(part, logbook, logbook.total(), caught, float(caught.sum()))
        logs = logbook.log_cpue()
        return cls(part, logbook, caught, logbook.total(logs), float(logs @ logs))

    def collapsed(self, terms: tuple[Term, ...]) -> tuple[pd.DataFrame, np.ndarray, np.ndarray]:
        """Return the occupied cells of these terms' factors, with their counts and totals."""
        occupied = self.count > 0
        cells, cell = distinct(self.logbook.cells.loc[occupied, factors_of(terms)])
        return (
            cells,
            np.bincount(cell, self.count[occupied]),
            np.bincount(cell, self.total[occupied]),
        )


@dataclass(frozen=True, eq=False)
class Part:
    """One fitted regression. `variance` is the residual variance, and zero for presence."""

    design: Design
    coefficients: np.ndarray
    covariance: np.ndarray
    log_likelihood: float
    parameters: int
    records: int
    variance: float = 0.0
    converged: bool = True
    separated: bool = False

    @property
    def criteria(self) -> dict[str, float]:
        """AIC and BIC, as of a fit to the records."""
        costs = {"aic": 2, "bic": np.log(self.records)}
        return {n: cost * self.parameters - 2 * self.log_likelihood for n, cost in costs.items()}

    def predictor(self, cells: pd.DataFrame) -> np.ndarray:
        """Return the linear predictor of cells."""
        return self.design.indicators(cells)[:, self.design.kept] @ self.coefficients


def fit_part(sums: Sums, terms: tuple[Term, ...]) -> Part:
    """Fit by maximum likelihood."""
    cells, count, total = sums.collapsed(terms)
    design = Design.of(terms, {n: len(v) for n, v in sums.logbook.levels.items()}, cells)
    matrix = design.indicators(cells)[:, design.kept]
    if sums.part == "presence":
        return _presence(design, matrix, count, total)
    return _positive(design, matrix, count, total, sums.total_of_squares)


def _covariance(matrix: Any, weights: np.ndarray) -> np.ndarray:
    information = (matrix.T @ matrix.multiply(weights[:, None])).toarray()
    # The small ridge keeps a logit that has run off invertible, with a huge variance.
    information[np.diag_indices_from(information)] += 1e-10
    return linalg.cho_solve(linalg.cho_factor(information), np.eye(len(information)))


def _positive(
    design: Design, matrix: Any, count: np.ndarray, total: np.ndarray, total_of_squares: float
) -> Part:
    from statsmodels.regression.linear_model import WLS

    records, rank = int(count.sum()), matrix.shape[1]
    if records <= rank:
        raise InputError(
            f"{write_terms(design.terms)}: {records} records with a catch cannot give {rank} "
            "coefficients and a variance. Leave an interaction out, or pool levels."
        )
    means = total / count
    with np.errstate(all="ignore"):
        fitted = WLS(means, matrix.toarray(), weights=count, hasconst=True).fit(method="qr")
    squares = max(total_of_squares - total @ means + fitted.ssr, 1e-12)
    variance = float(squares / (records - rank))
    log_likelihood = -records / 2 * (np.log(2 * np.pi * squares / records) + 1)
    covariance = variance * fitted.normalized_cov_params
    return Part(design, fitted.params, covariance, log_likelihood, rank + 1, records, variance)


def _logistic(
    matrix: Any, count: np.ndarray, caught: np.ndarray, start: np.ndarray | None, steps: int
) -> tuple[np.ndarray, bool]:
    from statsmodels.genmod.families import Binomial
    from statsmodels.genmod.generalized_linear_model import GLM

    outcomes = np.column_stack([caught, count - caught])
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        # Separation and convergence are judged below, and reported by the result's checks.
        warnings.simplefilter("ignore")
        model = GLM(outcomes, matrix.toarray(), family=Binomial(), hasconst=True)
        fitted = model.fit(start_params=start, maxiter=steps, tol=1e-7, wls_method="qr")
    return fitted.params, bool(fitted.converged)


def _presence(design: Design, matrix: Any, count: np.ndarray, caught: np.ndarray) -> Part:
    coefficients, converged = _logistic(matrix, count, caught, None, _MOST_STEPS)
    logit = matrix @ coefficients
    log_likelihood = float(caught @ log_expit(logit) + (count - caught) @ log_expit(-logit))
    covariance = _covariance(matrix, count * expit(logit) * expit(-logit))
    return Part(
        design,
        coefficients,
        covariance,
        log_likelihood,
        len(coefficients),
        int(count.sum()),
        converged=converged,
        separated=bool(covariance.diagonal().max() > _RUNAWAY_VARIANCE),
    )


def firth(part: Part, sums: Sums) -> Part:
    """Refit a separated presence model with Firth's penalty, which keeps every logit finite.

    The penalty amounts to giving each cell half its leverage in extra records of both kinds.
    """
    cells, count, caught = sums.collapsed(part.design.terms)
    matrix = part.design.indicators(cells)[:, part.design.kept]
    leverage = np.full(len(count), matrix.shape[1] / len(count))
    coefficients, covariance, settled = np.zeros(matrix.shape[1]), part.covariance, False
    for _ in range(_MOST_STEPS):
        coefficients, _ = _logistic(
            matrix, count + leverage, caught + leverage / 2, coefficients, 2
        )
        logit = matrix @ coefficients
        weights = count * expit(logit) * expit(-logit)
        covariance = _covariance(matrix, weights)
        leverage = weights * matrix.multiply(matrix @ covariance).sum(axis=1)
        score = matrix.T @ (caught + leverage / 2 - (count + leverage) * expit(logit))
        if settled := bool(score @ covariance @ score < 1e-8):
            break
    return replace(part, coefficients=coefficients, covariance=covariance, converged=settled)
