"""Fits an earlier run's metric to a new posterior, by that posterior's curvature."""

from collections.abc import Callable

import numpy as np

# Above this many coordinates, a dense metric costs more than it saves.
_MOST_DENSE = 150
# Where the posterior is flat or bends the wrong way, the SD is taken to be at most 2.
_LEAST_CURVATURE = 0.25
_STEP = 1e-5


def metric_from_curvature(
    gradient: Callable[[np.ndarray], np.ndarray], points: np.ndarray, earlier: np.ndarray
) -> np.ndarray:
    """Return an inverse metric: the inverse of the mean Hessian over `points`, or its diagonal.

    A refit that loses data knows some parameters far less well, such as a year class whose surveys
    are hidden, and the earlier metric alone would make them crawl. Curvature understates a skewed
    spread, so no variance falls below the `earlier` one. A metric cannot change the posterior.
    """
    steps = _STEP * np.eye(points.shape[1])
    hessian = np.zeros_like(steps)
    for point in points:
        hessian += gradient(point) - np.array([gradient(point + step) for step in steps])
    if not np.isfinite(hessian).all():
        return earlier
    curvature, axes = np.linalg.eigh((hessian + hessian.T) / (2 * _STEP * len(points)))
    metric = (axes / np.maximum(np.abs(curvature), _LEAST_CURVATURE)) @ axes.T
    variance = np.maximum(np.diag(metric), np.diag(earlier) if earlier.ndim == 2 else earlier)
    if len(metric) > _MOST_DENSE:
        return variance
    scale = np.sqrt(variance / np.diag(metric))
    return (metric + metric.T) / 2 * np.outer(scale, scale)
