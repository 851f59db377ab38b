"""One year of the stage model, in NumPy. Stage, rate or fishery is always the first axis."""

import numpy as np

from pysnowcrab.models.cohort import stages as at
from pysnowcrab.models.cohort.settings import CohortSettings

# Soft-shell numbers and landings in tonnes do not bound the stock, so they can exceed a draw of it.
MOST_EXPLOITATION = 0.99


def step(survivors: np.ndarray, rates: np.ndarray, shocks: np.ndarray | None = None) -> np.ndarray:
    """Return next year's numbers, with instar 8 left at zero for the caller to fill.

    `survivors` are the numbers at the opening less what fishing takes. Observed catches are
    subtracted (see `removals`); an F or a change in bycatch multiplies them. `shocks` multiply
    the rates, one for each of `stages.TRANSITIONS`.
    """
    moulting, (to_hard, to_kuroko, hard, kuroko, maturing_11, maturing_12) = rates[:5], rates[5:]
    if shocks is not None:
        moulting = [rate * shock for rate, shock in zip(moulting, shocks, strict=False)]  # type: ignore[assignment]
        to_hard, hard = to_hard * shocks[5], hard * shocks[5]
        to_kuroko, kuroko = to_kuroko * shocks[6], kuroko * shocks[6]
    following = np.empty_like(survivors)
    following[at.N8] = 0
    following[at.N9] = moulting[0] * survivors[at.N8]
    following[at.N10] = moulting[1] * survivors[at.N9]
    following[at.AKAKO] = into_11 = moulting[2] * survivors[at.N10]
    following[at.S11] = into_11 * maturing_11
    following[at.I11] = into_11 - following[at.S11]
    into_12 = moulting[3] * survivors[at.I11]
    following[at.S12] = into_12 * maturing_12
    following[at.I12] = into_12 - following[at.S12]
    following[at.S13] = moulting[4] * survivors[at.I12]
    for new, old in zip(at.NEW_SHELL[:3], at.OLD_SHELL[:3], strict=True):
        following[old] = to_hard * survivors[new] + hard * survivors[old]
    following[at.KUROKO] = to_kuroko * survivors[at.AKAKO] + kuroko * survivors[at.KUROKO]
    return following


def removals(catch: np.ndarray, settings: CohortSettings) -> np.ndarray:
    """Turn the catch by fishery into crabs by stage, moved back to the opening of the season."""
    removed = np.zeros((len(at.STAGES), *catch.shape[1:]))
    share = settings._fishable_share
    for row, (fishery, stages) in enumerate(at.FISHERIES.items()):
        if fishery in at.SUBTRACTED_FISHERIES:
            removed[stages[0]] = catch[row] / share[row, stages[0]]
    return removed


def fishable(numbers: np.ndarray, settings: CohortSettings) -> np.ndarray:
    """Return each fishery's numbers at the time of its pulse."""
    return np.tensordot(settings._fishable_share, numbers, axes=1)


def tonnes(by_fishery: np.ndarray, settings: CohortSettings) -> np.ndarray:
    """Turn thousands of crabs, by fishery, into tonnes."""
    return by_fishery * settings._weights_g.reshape(-1, *[1] * (by_fishery.ndim - 1)) / 1000


def fishable_tonnes(numbers: np.ndarray, settings: CohortSettings) -> np.ndarray:
    """Return each fishery's biomass at the time of its pulse."""
    return tonnes(fishable(numbers, settings), settings)


def spawning_biomass(survivors: np.ndarray, settings: CohortSettings) -> np.ndarray:
    """Return the tonnes of the spawning stages among these crabs."""
    weights = settings._spawning_weights_g
    return np.sum([survivors[stage] * grams / 1000 for stage, grams in weights.items()], axis=0)


def spawners_left(numbers: np.ndarray, catch: np.ndarray, settings: CohortSettings) -> np.ndarray:
    """Return the spawning biomass after a catch by fishery, that of soft shells included."""
    survivors = numbers - removals(catch, settings)
    for stage in {at.S12, at.S13} & set(settings._spawning_weights_g):
        row = at.FISHED_BY[stage]
        taken = np.nan_to_num(catch[row]) / fishable(numbers, settings)[row]
        survivors[stage] *= 1 - np.minimum(taken, MOST_EXPLOITATION)
    return spawning_biomass(survivors, settings)
