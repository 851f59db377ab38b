"""The likelihood of log residuals, with or without AR(1). Years run along the last axis."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from pysnowcrab.advice.recruitment.search import minimise

Loss = Literal["l2", "l1"]

LARGEST_RHO = 0.999
# Keeps the likelihood finite when a curve passes through every point.
_LEAST_SCALE = 1e-12


def year_gaps(years: np.ndarray) -> np.ndarray:
    """Return the years since the previous pair; the first has no predecessor."""
    return np.diff(years.astype(float), prepend=-np.inf)


@dataclass(frozen=True)
class AR1:
    """A stationary AR(1) process, seen in years that may have gaps.

    Attributes
    ----------
    carry
        The share of the previous pair's residual that is still there.
    shrink
        The innovation SD over the SD of what is new since that pair.
    """

    carry: np.ndarray
    shrink: np.ndarray

    @classmethod
    def of(cls, rho: np.ndarray | float, gaps: np.ndarray) -> "AR1":
        """Describe the process for each value of `rho`."""
        rho = np.asarray(rho, dtype=float)[..., None]
        carry = rho * (gaps == 1)
        np.power(rho, gaps, out=carry, where=(gaps > 1) & np.isfinite(gaps))
        return cls(carry, np.sqrt((1 - rho**2) / (1 - carry**2)))

    def news(self, residuals: np.ndarray) -> np.ndarray:
        """Return what the previous residual does not explain."""
        return residuals - self.carry * np.roll(residuals, 1, axis=-1)

    def innovations(self, residuals: np.ndarray) -> np.ndarray:
        """Return the residuals made independent and of equal variance."""
        return self.news(residuals) * self.shrink

    def accumulate(self, innovations: np.ndarray) -> np.ndarray:
        """Undo `innovations`."""
        residuals = innovations / self.shrink
        for year in range(1, residuals.shape[-1]):
            residuals[..., year] += self.carry[..., year] * residuals[..., year - 1]
        return residuals

    def mean(self, values: np.ndarray) -> np.ndarray:
        """Return the generalised least-squares mean."""
        reach = 1 - self.carry
        weights = reach * self.shrink**2
        return dot(self.news(values), weights) / dot(reach, weights)

    @property
    def log_jacobian(self) -> np.ndarray:
        """The log determinant of `innovations`."""
        return np.log(self.shrink).sum(axis=-1)


def dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return the inner product over years."""
    return np.einsum("...i,...i->...", first, second)


def root_mean_square(values: np.ndarray) -> np.ndarray:
    """Return the SD about zero, dividing by n."""
    return np.sqrt(dot(values, values) / values.shape[-1])


def misfit(residuals: np.ndarray, loss: Loss, process: AR1 | None = None) -> np.ndarray:
    """Return the negative log-likelihood, with the scale at its estimate."""
    count = residuals.shape[-1]
    jacobian = process.log_jacobian if process else 0.0
    if loss == "l2":
        sd = root_mean_square(process.innovations(residuals) if process else residuals)
        return normal_misfit(sd, count) - jacobian
    sizes = np.abs(process.news(residuals) if process else residuals)
    total = sizes.sum(axis=-1)
    return laplace_misfit(total, dot(sizes, process.shrink) if process else total, count) - jacobian


def normal_misfit(sd: np.ndarray, count: int) -> np.ndarray:
    """Return the negative log-likelihood of `count` values with this root mean square."""
    return count * (np.log(np.maximum(sd, _LEAST_SCALE)) + np.log(2 * np.pi * np.e) / 2)


def laplace_misfit(total: np.ndarray, shrunk_total: np.ndarray, count: int) -> np.ndarray:
    """Return that of `count` values, from the sum of their sizes before and after shrinking."""
    # As in frasyr, the scale is the mean size before shrinking. Without AR(1) that is its ML value.
    total = np.maximum(total, count * _LEAST_SCALE)
    return count * (np.log(total) + shrunk_total / total + float(np.log(2 / count)))


def middle_pair(values: np.ndarray) -> np.ndarray:
    """Return the least and the greatest median, along a new last axis."""
    count = values.shape[-1]
    return np.sort(values, axis=-1)[..., [(count - 1) // 2, count // 2]]


def best_level(values: np.ndarray, loss: Loss) -> np.ndarray:
    """Return the constant whose removal from independent `values` leaves the least misfit."""
    return (values if loss == "l2" else middle_pair(values)).mean(axis=-1)


def best_rho(residuals: np.ndarray, gaps: np.ndarray, loss: Loss, least: float) -> np.ndarray:
    """Fit a zero-mean AR(1) to each row of `residuals` by its exact likelihood."""
    grid = np.tile(np.linspace(least, LARGEST_RHO, 13), (len(residuals), 1))
    rho, _ = minimise(
        lambda trial: misfit(residuals[:, None], loss, AR1.of(trial, gaps[:, None])),
        grid,
        basins=1,
        steps=26,
    )
    # What a perfect fit leaves is rounding error.
    return np.where(root_mean_square(residuals) > 1e-6, rho, 0.0)
