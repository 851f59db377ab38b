"""What any F would catch from the long-run stocks of the yield curve."""

from dataclasses import dataclass

import numpy as np

from pysnowcrab.stock.dynamics import Paths

# The F of the most selected class at which the catch is worked out. Cubics join them.
_KNOTS = np.array([0, 0.1, 0.3, 0.6, 1, 1.6, 2.5, 4, 6.5, 10])
_DWINDLED = 1e-6


def knots_for(mean_selectivity: np.ndarray) -> np.ndarray:
    """Return the multiples of the selectivity that `response` tries."""
    return _KNOTS / mean_selectivity.max()


def response(paths: Paths, selectivity: np.ndarray, knots: np.ndarray) -> np.ndarray:
    """Return the open year's mean catch and mean spawning biomass under each F, as two rows."""
    each = (f * selectivity for f in knots)
    return np.transpose([(paths.catch(f).mean(), paths.spawners_after(f).mean()) for f in each])


def _cubic_weights(knots: np.ndarray, f: float) -> np.ndarray:
    """Return each knot's weight in the cubic through the four round `f`; NaN beyond the last."""
    # Importing SciPy's splines would take longer than all the rest of this.
    first = int(np.clip(np.searchsorted(knots, f) - 2, 0, len(knots) - 4))
    near, weights = knots[first : first + 4], np.zeros(len(knots))
    for at, knot in enumerate(near):
        others = np.delete(near, at)
        weights[first + at] = np.prod((f - others) / (knot - others))
    return weights if f <= knots[-1] else weights * np.nan


@dataclass(frozen=True, eq=False)
class CatchResponse:
    """The `response` of each long run, in order of the run's own F."""

    knots: np.ndarray
    values: np.ndarray

    def catch(self, spawners: np.ndarray, f: np.ndarray) -> np.ndarray:
        """Return the tonnes that each F takes from a stock that then has these spawners.

        Between two runs the composition is interpolated, and beyond the ends it stays theirs.
        """
        catch, left = np.moveaxis(self.values, 1, 0)
        alive = left[:, -1] > 0
        alive &= left[:, 0] > _DWINDLED * left[0, 0]
        if not alive.any():
            return np.full(len(f), np.nan)
        # Spawners that are counted after fishing fall off exponentially with F.
        weights = np.transpose([_cubic_weights(self.knots, each) for each in f])
        catches, logs = catch[alive] @ weights, np.log(left[alive]) @ weights
        found = np.empty(len(f))
        for at, (taken, stock) in enumerate(zip(catches.T, np.exp(logs.T), strict=True)):
            order = stock.argsort()
            found[at] = spawners[at] * np.interp(spawners[at], stock[order], (taken / stock)[order])
        return found
