"""Pope's and Baranov's catch equations, and their inverses. Arguments broadcast."""

from typing import Literal, get_args

import numpy as np

CatchEquation = Literal["pope", "baranov"]
CATCH_EQUATIONS: tuple[CatchEquation, ...] = get_args(CatchEquation)

_NEWTON_STEPS = 80
_TINY = 1e-300


def catch_fraction(f: np.ndarray | float, m: np.ndarray | float, equation: str) -> np.ndarray:
    """Return the share of the year's opening numbers that is caught."""
    if equation == "pope":
        return np.expm1(-f) * -np.exp(-m / 2)
    z = f + m + _TINY
    return -np.expm1(-z) * f / z


def m_for_catch(m: np.ndarray, first_half: np.ndarray | None, equation: str) -> np.ndarray:
    """Return the M at which Pope's one catch a year acts as two, in the middle of each half.

    `first_half` is the share of the catch in numbers that is taken in the first half.
    """
    if first_half is None or equation != "pope":
        return m
    return 2 * np.log(first_half * np.exp(m / 4) + (1 - first_half) * np.exp(3 * m / 4))


def f_from_catch(fraction: np.ndarray | float, m: np.ndarray | float, equation: str) -> np.ndarray:
    """Return the F that catches this share of the numbers; infinite if no F takes so much."""
    with np.errstate(divide="ignore", invalid="ignore"):
        if equation == "pope":
            return -np.log1p(-np.minimum(fraction * np.exp(m / 2), 1))
        wanted = np.where(fraction >= 1, 0.0, fraction)
        # The share is concave in F, so Newton's steps rise to the root from this lower bound.
        f = -np.log1p(-wanted) + np.zeros_like(m)
        for _ in range(_NEWTON_STEPS):
            z = f + m + _TINY
            dying = -np.expm1(-z) / z
            step = (wanted - f * dying) / (m / z * dying + (1 - m / z) * np.exp(-z))
            f = f + step
            if not (np.abs(step) > 1e-13 * f).any():
                break
        return np.where(fraction >= 1, np.inf, f)
