"""How far the last-year estimates of shortened series lie from those of the full one."""

import numpy as np


def peel_errors(peeled: np.ndarray, full: np.ndarray) -> np.ndarray:
    """Return relative errors by (..., peel).

    Parameters
    ----------
    peeled
        By (..., peel): the estimate for its own last year of the fit without 1, 2, ... years.
    full
        By (..., year): the estimates of the fit to all years. Peel i is compared with the year
        that lies i before the last. Where the full estimate is zero, the error is NaN.
    """
    same_years = full[..., -2 : -2 - peeled.shape[-1] : -1]
    return peeled / np.where(same_years == 0, np.nan, same_years) - 1


def mohn_rho(errors: np.ndarray) -> np.ndarray:
    """Return the mean of the errors over the peels, the last axis."""
    return errors.mean(axis=-1)


def rmspe(errors: np.ndarray) -> np.ndarray:
    """Return the root mean square of the errors over the peels, the last axis."""
    return np.sqrt((errors**2).mean(axis=-1))
