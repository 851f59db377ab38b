"""Solves one equation in F for thousands of paths at once."""

from collections.abc import Callable

import numpy as np

_MOST_DOUBLINGS = 30
_MOST_STEPS = 200
_TOLERANCE = 1e-10


def solve_rising(gap: Callable[[np.ndarray], np.ndarray], guess: np.ndarray) -> np.ndarray:
    """Return, by path, the F from zero up at which `gap` rises through zero.

    It is zero where the gap starts at or above zero, and infinite where it never gets there. At
    a jump over zero it is the place of the jump. The method is regula falsi (Illinois), with every
    path in every call, so that `gap` needs no bookkeeping. `guess` is above zero.
    """
    low = np.zeros_like(guess)
    below = gap(low)
    low = np.zeros_like(below)
    high = np.where(below < 0, guess, 0.0)
    above = gap(high)
    for _ in range(_MOST_DOUBLINGS):
        if not (short := above < 0).any():
            break
        low, below = np.where(short, high, low), np.where(short, above, below)
        high = np.where(short, 2 * high, high)
        above = gap(high)
    unreached = above < 0
    close = _TOLERANCE * np.abs(below)
    # From here, `high` is the latest point and `low` the other end of the bracket.
    for _ in range(_MOST_STEPS):
        going = (np.abs(above) > close) & (np.abs(high - low) > _TOLERANCE * high) & ~unreached
        if not going.any():
            break
        step = np.divide(above * (high - low), above - below, out=np.zeros_like(high), where=going)
        trial = high - step
        found = gap(trial)
        crossed = found * above < 0
        low, below = np.where(crossed, high, low), np.where(crossed, above, below / 2)
        high, above = trial, found
    return np.where(unreached, np.inf, high)
