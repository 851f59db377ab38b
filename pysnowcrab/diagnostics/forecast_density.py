"""The density of one year's log values under a forecast that is a mixture of normals.

The plain mean of the draws' densities rests on a few draws when the forecast is wide beside the
observation error. So the draws' centres are pulled towards their mean, and each normal is widened
by what that takes away (West 1993, J. R. Statist. Soc. B 55: 409). The mixture keeps its mean and
covariance. The pull is the least that leaves enough effective draws, so it vanishes in a long run.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, logsumexp, ndtri_exp

# The shares of each centre's distance from the mean that may be kept. At 1 nothing is smoothed.
_KEPT = (1.0, 0.97, 0.93, 0.87, 0.8, 0.7, 0.5, 0.0)
EFFECTIVE_DRAWS = 200
_BLOCKS = 10


@dataclass(frozen=True, eq=False)
class HeldOutDensity:
    """The joint log density, its Monte Carlo SE, and each value's residual given those before."""

    log_score: float
    error: float
    residuals: np.ndarray


def held_out_density(
    values: np.ndarray,
    centres: np.ndarray,
    covariance: np.ndarray,
    other: np.ndarray | float = 0.0,
) -> HeldOutDensity:
    """Score `values` against centres by (draw, series) and covariances by (draw, series, series).

    `other` is each draw's log density of any further data, which joins the score.
    """
    for kept in _KEPT:
        scores, terms = _conditionals(values, centres, covariance, kept)
        joint = terms.sum(axis=1)
        if np.exp(2 * logsumexp(joint) - logsumexp(2 * joint)) >= EFFECTIVE_DRAWS:
            break
    other = np.broadcast_to(other, joint.shape)
    # A jackknife over runs of draws, which allows for their autocorrelation.
    block, without = np.arange(len(joint)) * _BLOCKS // len(joint), []
    for left_out in np.unique(block):
        rest = block != left_out
        _, part = _conditionals(values, centres[rest], covariance[rest], kept)
        without.append(_log_mean(part.sum(axis=1) + other[rest]))
    error = float(np.sqrt((len(without) - 1) * np.var(without)))
    return HeldOutDensity(_log_mean(joint + other), error, quantile_residuals(scores, terms))


def quantile_residuals(scores: np.ndarray, terms: np.ndarray) -> np.ndarray:
    """Turn each draw's normal scores into the mixture's, by series.

    A draw is weighted by its log density, in `terms`, of the series before.
    """
    weights = np.cumsum(terms, axis=1) - terms
    weights -= logsumexp(weights, axis=0)
    below, above = (logsumexp(weights + log_ndtr(side * scores), axis=0) for side in (1, -1))
    # The smaller tail keeps its precision.
    return np.where(below < above, 1, -1) * ndtri_exp(np.minimum(below, above))


def _conditionals(
    values: np.ndarray, centres: np.ndarray, covariance: np.ndarray, kept: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return each value's normal score and log density given those before, by (draw, series)."""
    mean = centres.mean(axis=0)
    offsets = centres - mean
    lower = np.linalg.cholesky(covariance + (1 - kept**2) * offsets.T @ offsets / len(offsets))
    scores = values - mean - kept * offsets
    for at in range(len(values)):
        scores[:, at] -= (lower[:, at, :at] * scores[:, :at]).sum(axis=1)
        scores[:, at] /= lower[:, at, at]
    sd = np.diagonal(lower, axis1=1, axis2=2)
    return scores, -(scores**2 + np.log(2 * np.pi)) / 2 - np.log(sd)


def _log_mean(log_values: np.ndarray) -> float:
    return float(logsumexp(log_values) - np.log(len(log_values)))
