"""Biomass, exploitation and F of each fishery, from draws of the numbers."""

import numpy as np
import pandas as pd
import xarray as xr

from pysnowcrab.models.cohort.data import CrabData
from pysnowcrab.models.cohort.settings import CohortSettings
from pysnowcrab.models.cohort.stages import (
    FISHERIES,
    LANDINGS,
    N10,
    NEWLY_FISHED,
    SUBTRACTED_FISHERIES,
    TOTALS,
)
from pysnowcrab.models.cohort.step import MOST_EXPLOITATION, fishable, spawners_left, tonnes
from pysnowcrab.stock.fit import label_trajectories

NAMES = [*FISHERIES, *TOTALS]
_TOTAL = NAMES.index("total")
_MEMBERS = np.array([np.isin(list(FISHERIES), members) for members in TOTALS.values()], dtype=float)


def with_totals(by_fishery: np.ndarray) -> np.ndarray:
    """Add the totals to tonnes by fishery, in the order of `NAMES`."""
    return np.concatenate([by_fishery, np.tensordot(_MEMBERS, by_fishery, axes=1)])


def newly_fished(numbers: np.ndarray) -> np.ndarray:
    """Return the recruits to the fishery by sex, from numbers by stage."""
    return np.array([numbers[stages].sum(axis=0) for stages in NEWLY_FISHED.values()])


def weighed_catch(data: CrabData, settings: CohortSettings) -> pd.DataFrame:
    """Return the tonnes of each fishery as numbers times weights; blank where unknown."""
    return data.catch[list(FISHERIES)] * settings._weights_g / 1000


def as_landings(by_fishery: pd.DataFrame) -> pd.DataFrame:
    """Add fisheries up into the columns of the landings; blank where one of them is."""
    return pd.DataFrame(
        {name: by_fishery[list(its)].sum(axis=1, skipna=False) for name, its in LANDINGS.items()}
    )


def landings_tonnes(data: CrabData, settings: CohortSettings) -> np.ndarray:
    """Return the catch by (total, year): as reported, or else numbers times weights."""
    weighed = as_landings(weighed_catch(data, settings).fillna(0))
    soft, hard, female = data.catch_tonnes.fillna(weighed)[list(LANDINGS)].to_numpy().T
    return np.array([soft, hard, soft + hard, soft + hard + female])


def biomass_and_exploitation(
    data: CrabData, settings: CohortSettings, numbers: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return both by (name in `NAMES`, draw, year), from numbers by (stage, draw, year).

    Exploitation is by numbers in each fishery and by weight in each total.
    """
    at_pulse = fishable(numbers, settings)
    biomass = with_totals(tonnes(at_pulse, settings))
    totals = biomass[len(FISHERIES) :]
    catch = data.catch[list(FISHERIES)].to_numpy().T
    exploitation = np.concatenate(
        [catch[:, None] / at_pulse, landings_tonnes(data, settings)[:, None] / totals]
    )
    for row, name in enumerate(NAMES):
        if name not in SUBTRACTED_FISHERIES:
            np.minimum(exploitation[row], MOST_EXPLOITATION, out=exploitation[row])
    return biomass, exploitation


def instantaneous(exploitation: np.ndarray) -> np.ndarray:
    """Return the F of a pulse fishery that takes this share."""
    return -np.log1p(-np.minimum(exploitation, 1 - 1e-12))


def trajectories(data: CrabData, settings: CohortSettings, numbers: np.ndarray) -> xr.Dataset:
    """Return the stock's summary series. Its F is that of the reference fishery."""
    biomass, exploitation = biomass_and_exploitation(data, settings, numbers)
    catch = data.catch[list(FISHERIES)].to_numpy().T[:, None]
    return label_trajectories(
        data.years,
        spawning_biomass=spawners_left(numbers, catch, settings),
        biomass=biomass[_TOTAL].copy(),
        catch=np.broadcast_to(landings_tonnes(data, settings)[-1], numbers.shape[1:]),
        recruits=np.ascontiguousarray(numbers[N10]),
        fishing_mortality=instantaneous(exploitation[NAMES.index(settings.reference_fishery)]),
        exploitation=exploitation[_TOTAL].copy(),
    )
