"""Minimises many small problems side by side, which SciPy's optimisers cannot.

A ridge search is thousands of fits of a few parameters each. Taking their Newton steps together
makes every evaluation one array operation.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

MOST_STEPS = 150
_H = 2e-4
_LONGEST_STEP = 2.0
_STEP_SIZES = np.array([1, 0.5, 0.15, 0.02, 1e-3, 2, 8])
_TRIALS_AT_ONCE = 512

# Takes parameters by (parameter, trial) and the problem that each trial belongs to.
Objective = Callable[[np.ndarray, np.ndarray], np.ndarray]


@dataclass(frozen=True, eq=False)
class Minima:
    """The result by (parameter, problem), or by problem."""

    parameters: np.ndarray
    converged: np.ndarray
    on_bound: np.ndarray
    flat: np.ndarray

    @property
    def sound(self) -> np.ndarray:
        """Whether each is a converged, interior and well-defined minimum."""
        return self.converged & ~(self.on_bound | self.flat).any(axis=0)


def minimise(
    objective: Objective, starts: np.ndarray, bounds: np.ndarray, problems: int, typical: float
) -> Minima:
    """Return each problem's lowest minimum from `starts`, given by (parameter, start).

    `bounds` is (2, parameter). `typical` is the size of the terms inside the objective.
    """
    size, tries = starts.shape
    x, problem = np.tile(starts.T, (problems, 1)), np.repeat(np.arange(problems), tries)
    value = np.full(len(x), np.inf)
    converged, flat = np.zeros(len(x), dtype=bool), np.zeros(x.shape, dtype=bool)
    stencil, active = _stencil(size), np.arange(len(x))
    for _ in range(MOST_STEPS):
        here = x[active]
        around = _evaluate(objective, here[:, None] + _H * stencil, problem[active])
        usable = np.isfinite(around).all(axis=1)
        active, here, around = active[usable], here[usable], around[usable]
        if not active.size:
            break
        value[active], scale = around[:, 0], np.abs(around[:, 0]) + typical
        gradient, hessian = _derivatives(around / scale[:, None], size)
        held = ((here <= bounds[0]) & (gradient > 0)) | ((here >= bounds[1]) & (gradient < 0))
        step, gain, flat[active] = _newton_step(gradient, hessian, held)

        # At the minimum, rounding hides the gain of the last step, so it is taken unseen.
        done = gain < 1e-13
        x[active[done]] = np.clip(here[done] + step[done], *bounds)
        converged[active[done]] = True
        active, here, step, gain = active[~done], here[~done], step[~done], gain[~done]
        if not active.size:
            break
        longest = np.abs(step).max(axis=1, keepdims=True)
        room = _LONGEST_STEP / longest
        sizes = np.minimum(_STEP_SIZES * np.minimum(room, 1), room)
        tried = np.clip(here[:, None] + sizes[..., None] * step[:, None], *bounds)
        values = _evaluate(objective, tried, problem[active])
        best = np.arange(len(active)), values.argmin(axis=1)
        better = values[best] < value[active]
        converged[active[~better]] = gain[~better] < 1e-9
        active = active[better]
        x[active], value[active] = tried[best][better], values[best][better]
        if not active.size:
            break

    # Among starts that end equally low, the first that converged is kept.
    by_start = value.reshape(problems, tries)
    lowest = by_start.min(axis=1, keepdims=True)
    tied = by_start <= lowest + 1e-10 * (np.abs(lowest) + typical)
    kept = np.arange(problems) * tries + (tied * (1 + converged.reshape(tied.shape))).argmax(axis=1)
    on_bound = (x[kept] < bounds[0] + 1e-3) | (x[kept] > bounds[1] - 1e-3)
    return Minima(x[kept].T, converged[kept], on_bound.T, (flat[kept] & ~on_bound).T)


def _evaluate(objective: Objective, points: np.ndarray, problem: np.ndarray) -> np.ndarray:
    """Evaluate (problem, point, parameter) in pieces that fit the processor's cache."""
    count, each, size = points.shape
    trials, owners = points.reshape(-1, size).T, np.repeat(problem, each)
    values = np.empty(len(owners))
    with np.errstate(all="ignore"):
        for start in range(0, len(owners), _TRIALS_AT_ONCE):
            piece = slice(start, start + _TRIALS_AT_ONCE)
            values[piece] = objective(trials[:, piece], owners[piece])
    return np.where(np.isfinite(values), values, np.inf).reshape(count, each)


def _stencil(size: int) -> np.ndarray:
    unit, (first, second) = np.eye(size), np.triu_indices(size, 1)
    return np.vstack([np.zeros(size), unit, -unit, unit[first] + unit[second]])


def _derivatives(around: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    rise = around[:, 1:] - around[:, :1]
    up, down, both = rise[:, :size], rise[:, size : 2 * size], rise[:, 2 * size :]
    diagonal = np.arange(size)
    first, second = np.nonzero(diagonal[:, None] < diagonal)
    hessian = np.empty((len(around), size, size))
    hessian[:, first, second] = hessian[:, second, first] = both - up[:, first] - up[:, second]
    hessian[:, diagonal, diagonal] = up + down
    return (up - down) / (2 * _H), hessian / _H**2


def _newton_step(
    gradient: np.ndarray, hessian: np.ndarray, held: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return a downhill step, the gain it promises, and which parameters have no curvature."""
    rounding = 1e-14 / _H**2
    hessian = np.where(held[:, None] | held[..., None], np.eye(held.shape[1]), hessian)
    curvature, axes = np.linalg.eigh(hessian)
    slope = np.einsum("pij,pi->pj", axes, np.where(held, 0, gradient))
    along = slope / np.maximum(np.abs(curvature), rounding)
    flat = ((curvature < rounding)[:, None] * axes**2).sum(axis=2) > 0.5 / held.shape[1]
    return -np.einsum("pij,pj->pi", axes, along), (slope * along).sum(axis=1), flat
