"""The reference points of each draw of a stock, under its own curve."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pysnowcrab.advice.loop import Simulation
from pysnowcrab.advice.per_recruit import HEAVIEST_F
from pysnowcrab.advice.procedures import ConstantF
from pysnowcrab.core.checks import Check
from pysnowcrab.core.messages import Message

PATHS_PER_CASE = 4
_GRID = 24
_MOST_WITHOUT_PEAK = 0.05


def points_of_each_case(
    simulation: Simulation, years: int, pooled: Mapping[str, float]
) -> tuple[pd.DataFrame, Check]:
    """Return f_msy, msy, sb_msy, sb0, sb_06msy and sb_01msy by case.

    Every case is run at the same values of F, and its points are read off its own yield curve.
    A point that a case lacks is the `pooled` one.
    """
    heaviest = HEAVIEST_F / simulation.pattern.mean_selectivity.max()
    ends = pooled["f_msy"] / 5, min(pooled["f_msy"] * 8, heaviest)
    f = np.append(0, np.geomspace(*ends, _GRID))
    spawners, catch = np.stack([_long_run(simulation, each, years) for each in f], axis=1)
    cases, top = np.arange(catch.shape[1]), catch.argmax(axis=0)
    peaked = (top > 0) & (top < _GRID) & (catch.max(axis=0) > pooled["msy"] / 100)
    # The vertex of the parabola through the best F and its neighbours, on the even log grid.
    middle = np.clip(top, 2, _GRID - 1)
    left, centre, right = (catch[middle + step, cases] for step in (-1, 0, 1))
    bend = np.minimum(left - 2 * centre + right, -1e-300)
    place = np.where(top == middle, middle + np.clip((left - right) / bend / 2, -1, 1), top)
    found = {
        "f_msy": _at(np.broadcast_to(f[:, None], catch.shape), place),
        "msy": catch.max(axis=0),
        "sb_msy": _at(spawners, place),
        "sb0": spawners[0],
    }
    for name, share in (("sb_06msy", 0.6), ("sb_01msy", 0.1)):
        gap = catch - share * found["msy"]
        past = ((gap < 0) & (np.arange(len(f))[:, None] > top)).argmax(axis=0)
        before, after = gap[past - 1, cases], gap[past, cases]
        crossing = past - 1 + before / np.maximum(before - after, 1e-300)
        found[name] = np.where(past > 0, _at(spawners, crossing), np.nan)
    table = pd.DataFrame(found)
    table.loc[~peaked] = np.nan
    lacking = float(1 - peaked.mean())
    check = Check(
        Message("Points by draw"),
        "warn" if lacking > _MOST_WITHOUT_PEAK else "pass",
        Message(
            "{share:.0%} of the draws have no peak in yield, and take the pooled points.",
            share=lacking,
        ),
        Message("The data hardly determine the curve, so even these intervals are too narrow."),
    )
    return table.fillna(dict(pooled)), check


def _long_run(simulation: Simulation, f: float, years: int) -> np.ndarray:
    """Return spawning biomass and catch by case, as means over the run's second half."""
    paths, totals = simulation.dynamics.start(long_run=True), np.zeros((2, len(simulation.draws)))
    for step, year in enumerate(
        simulation.run(paths, ConstantF(f * simulation.selectivity), years)
    ):
        if step >= years // 2:
            totals += (year.spawning_biomass, year.catch)
    return totals.reshape(2, -1, PATHS_PER_CASE).mean(axis=2) / (years - years // 2)


def _at(values: np.ndarray, place: np.ndarray) -> np.ndarray:
    """Interpolate each column between its rows."""
    place, cases = np.clip(place, 0, len(values) - 1), np.arange(values.shape[1])
    below, above = (
        values[np.floor(place).astype(int), cases],
        values[np.ceil(place).astype(int), cases],
    )
    return below + (above - below) * (place % 1)
