"""Keeps a distribution as a fixed set of quantiles, so that memory does not grow with paths."""

import numpy as np

from pysnowcrab.core.intervals import interval_ends

# Every half percent: the ends of any interval of a whole percent are exact.
LEVELS = np.linspace(0, 1, 201)


def quantiles_of(values: np.ndarray) -> np.ndarray:
    """Return the quantiles at `LEVELS`, as numpy.quantile gives them but several times faster."""
    return _between(np.sort(values), LEVELS)


def interval_columns(quantiles: np.ndarray, interval: float) -> dict[str, np.ndarray]:
    """Return median, lower and upper from quantiles on the last axis."""
    levels = np.array([0.5, *interval_ends(interval)])
    found = np.moveaxis(_between(quantiles, levels), -1, 0)
    return dict(zip(("median", "lower", "upper"), found, strict=True))


def _between(ordered: np.ndarray, levels: np.ndarray) -> np.ndarray:
    place = levels * (ordered.shape[-1] - 1)
    below, above = (
        ordered[..., np.floor(place).astype(int)],
        ordered[..., np.ceil(place).astype(int)],
    )
    return below + (above - below) * (place % 1)


def too_close_to_call(percent: np.ndarray, threshold: float, paths: int) -> np.ndarray:
    """Say which simulated chances are within two standard errors of a threshold."""
    return np.abs(percent - threshold) < 2 * np.sqrt(percent * (100 - percent) / paths)
