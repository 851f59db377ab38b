"""Biomass, exploitation and F of each fishery, from draws of the numbers."""

import numpy as np
import xarray as xr

from pysnowcrab.models.cohort.data import CrabData
from pysnowcrab.models.cohort.settings import CohortSettings
from pysnowcrab.models.cohort.stages import FISHERIES, N10, SUBTRACTED_FISHERIES, TOTALS
from pysnowcrab.models.cohort.step import fishable, removals, spawning_biomass, tonnes
from pysnowcrab.stock.fit import label_trajectories

NAMES = [*FISHERIES, *TOTALS]
# Soft-shell numbers and landings in tonnes do not bound the stock, so they can exceed a draw of it.
MOST_EXPLOITATION = 0.99
_FEMALE, _TOTAL = NAMES.index("female_11_kuroko"), NAMES.index("total")
_MEMBERS = np.array([np.isin(list(FISHERIES), members) for members in TOTALS.values()], dtype=float)


def landings_tonnes(data: CrabData, settings: CohortSettings) -> np.ndarray:
    """Return the catch by (total, year): as reported, or else numbers times weights."""
    catch = data.catch[list(FISHERIES)].fillna(0)
    weighed = catch * settings._weights_g / 1000
    reported = data.catch_tonnes
    soft, hard = (
        reported[name].fillna(weighed[list(TOTALS[name])].sum(axis=1))
        for name in ("male_soft", "male_hard")
    )
    female = reported["female"].fillna(weighed["female_11_kuroko"])
    return np.array([soft, hard, soft + hard, soft + hard + female])


def biomass_and_exploitation(
    data: CrabData, settings: CohortSettings, numbers: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return both by (name in `NAMES`, draw, year), from numbers by (stage, draw, year).

    Exploitation is by numbers in each fishery and by weight in each total.
    """
    at_pulse = fishable(numbers, settings)
    by_fishery = tonnes(at_pulse, settings)
    totals = np.tensordot(_MEMBERS, by_fishery, axes=1)
    catch = data.catch[list(FISHERIES)].to_numpy().T
    exploitation = np.concatenate(
        [catch[:, None] / at_pulse, landings_tonnes(data, settings)[:, None] / totals]
    )
    for row, name in enumerate(NAMES):
        if name not in SUBTRACTED_FISHERIES:
            np.minimum(exploitation[row], MOST_EXPLOITATION, out=exploitation[row])
    return np.concatenate([by_fishery, totals]), exploitation


def instantaneous(exploitation: np.ndarray) -> np.ndarray:
    """Return the F of a pulse fishery that takes this share."""
    return -np.log1p(-np.minimum(exploitation, 1 - 1e-12))


def trajectories(data: CrabData, settings: CohortSettings, numbers: np.ndarray) -> xr.Dataset:
    """Return the stock's summary series. Its F is that of the females, as in the harvest rule."""
    biomass, exploitation = biomass_and_exploitation(data, settings, numbers)
    survivors = numbers - removals(data.catch[list(FISHERIES)].to_numpy().T, settings)[:, None]
    return label_trajectories(
        data.years,
        spawning_biomass=spawning_biomass(survivors, settings),
        biomass=biomass[_TOTAL].copy(),
        catch=np.broadcast_to(landings_tonnes(data, settings)[-1], numbers.shape[1:]),
        recruits=np.ascontiguousarray(numbers[N10]),
        fishing_mortality=instantaneous(exploitation[_FEMALE]),
        exploitation=exploitation[_TOTAL].copy(),
    )
