"""Minimises many functions of one variable at once, without derivatives."""

from collections.abc import Callable

import numpy as np

Objective = Callable[[np.ndarray], np.ndarray]

_GOLDEN = (np.sqrt(5) - 1) / 2


def at_least(values: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """Return, along the last axis, the value that has the least score."""
    best = scores.argmin(axis=-1)[..., None]
    return np.take_along_axis(np.broadcast_to(values, scores.shape), best, axis=-1)[..., 0]


def golden_section(
    objective: Objective, low: np.ndarray, high: np.ndarray, steps: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the least point of each bracket, and its value. Kinks do not slow this search."""
    best = low + _GOLDEN * (high - low)
    least = objective(best)
    # `near` is the end closer to the best point so far; the next trial goes in the wider part.
    far, near = low, high
    for _ in range(steps):
        trial = near + _GOLDEN * (far - near)
        value = objective(trial)
        better = value < least
        far, near = np.where(better, far, near), np.where(better, best, trial)
        best, least = np.where(better, trial, best), np.where(better, value, least)
    return best, least


def minimise(objective: Objective, grid: np.ndarray, *, basins: int, steps: int) -> np.ndarray:
    """Scan each row of an ascending grid, refine its lowest local minima, and return the best.

    `objective` maps a (row, trial) array to values of the same shape.
    """
    values = objective(grid)
    padded = np.pad(values, ((0, 0), (1, 1)), constant_values=np.inf)
    local = (values <= padded[:, :-2]) & (values <= padded[:, 2:])
    # Where a row has few local minima, the spare searches go to its next lowest points.
    starts = np.lexsort((values, ~local))[:, :basins]
    low = np.take_along_axis(grid, np.maximum(starts - 1, 0), axis=1)
    high = np.take_along_axis(grid, np.minimum(starts + 1, grid.shape[1] - 1), axis=1)
    refined, least = golden_section(objective, low, high, steps)
    return at_least(np.hstack([grid, refined]), np.hstack([values, least]))
