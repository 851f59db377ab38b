"""Minimises many functions of one variable at once, without derivatives."""

from collections.abc import Callable

import numpy as np

Objective = Callable[[np.ndarray], np.ndarray]

_GOLDEN = (np.sqrt(5) - 1) / 2
_CELLS_AT_ONCE = 25_000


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


def minimise(
    objective: Objective,
    grid: np.ndarray,
    *,
    basins: int,
    steps: int,
    rough: Objective | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Scan each row of an ascending grid, refine its lowest local minima, and return the best.

    `objective` maps a (row, trial) array to values of the same shape; `rough`, if given, stands
    in for it in the scan. The result is each row's least point, and its value.
    """
    values = (rough or objective)(grid)
    padded = np.pad(values, ((0, 0), (1, 1)), constant_values=np.inf)
    local = (values <= padded[:, :-2]) & (values <= padded[:, 2:])
    # Where a row has few local minima, the spare searches go to its next lowest points.
    starts = np.lexsort((values, ~local))[:, :basins]
    low, centre, high = (
        np.take_along_axis(grid, np.clip(starts + side, 0, grid.shape[1] - 1), axis=1)
        for side in (-1, 0, 1)
    )
    refined, least = golden_section(objective, low, high, steps)
    scanned = objective(centre) if rough else np.take_along_axis(values, starts, axis=1)
    values = np.hstack([scanned, least])
    return at_least(np.hstack([centre, refined]), values), values.min(axis=1)


def in_pieces(count: int, cells_each: int) -> list[slice]:
    """Split `count` items evenly, so that the work on each piece stays in the processor's cache."""
    size = -(-count // max(round(count * cells_each / _CELLS_AT_ONCE), 1))
    return [slice(first, first + size) for first in range(0, count, size)]
