"""Shares the crabs of each tow out among the instars, and raises them to the survey area."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from pysnowcrab.core.intervals import summarise
from pysnowcrab.core.seeds import generator
from pysnowcrab.survey.instars.components import Components, without_strays
from pysnowcrab.survey.instars.efficiency import efficiency_by_tow
from pysnowcrab.survey.instars.layout import Group, Layout
from pysnowcrab.survey.instars.samples import CrabSamples
from pysnowcrab.survey.stratified import Design

# Cells handled at once, which bounds the memory whatever the size of a group.
_CHUNK = 4000


def _chunks(group: Group) -> Iterator[slice]:
    return (slice(at, at + _CHUNK) for at in range(0, len(group.cell_count), _CHUNK))


def draw_catches(layout: Layout, values: Components, seed: int) -> list[np.ndarray]:
    """Give each measured crab a component in each draw: catches as (draw, tow, component)."""
    rng, catches = generator(seed, "instars of crabs"), []
    for group in layout.groups:
        caught = np.zeros((len(values.sd), len(group.tows), 2 * group.instars + 1), np.float32)
        for cells in _chunks(group):
            drawn = rng.multinomial(
                group.cell_count[cells], values.memberships(layout, group, cells)
            )
            tows, first = np.unique(group.cell_tow[cells], return_index=True)
            caught[:, tows] += np.add.reduceat(
                drawn * group.cell_raising[cells, None], first, axis=1
            )
        catches.append(caught)
    return catches


def component_labels(layout: Layout, sex: str) -> pd.DataFrame:
    """Return sex, instar and mature for the components of one sex, without the strays."""
    return layout.kinds[layout.kinds["sex"] == sex].merge(pd.DataFrame({"mature": [0, 1]}), "cross")


def all_components(layout: Layout) -> pd.DataFrame:
    """Return the same for both sexes."""
    return pd.concat([component_labels(layout, sex) for sex in layout.sexes], ignore_index=True)


def numbers_by_tow(
    samples: CrabSamples, layout: Layout, catches: list[np.ndarray], interval: float
) -> pd.DataFrame:
    """Summarise the catches. A tow has zeros for a sex that it did not catch."""
    statistics = ["mean", "median", "lower", "upper"]
    tables = []
    for at, sex in enumerate(layout.sexes):
        labels = component_labels(layout, sex).astype({"instar": "Int64", "mature": "Int64"})
        labels = labels.reindex(range(len(labels) + 1)).assign(sex=sex)
        values = np.zeros((len(samples.tows), len(labels), len(statistics)))
        for group, caught in zip(layout.groups, catches, strict=True):
            if group.sex == at:
                draws = xr.DataArray(caught.astype(float), dims=("draw", "tow", "component"))
                summary = summarise(draws, interval)[statistics].to_numpy()
                values[group.tows] = summary.reshape(len(group.tows), len(labels), -1)
        table = (
            samples.tows[["year", "tow", "area"]].reset_index(names="_tow").merge(labels, "cross")
        )
        table[statistics] = values.reshape(len(table), -1)
        tables.append(table)
    table = pd.concat(tables).sort_values("_tow", kind="stable", ignore_index=True)
    table.attrs = {"units": "crabs caught", "interval": interval}
    return table.drop(columns="_tow")


def crab_probabilities(samples: CrabSamples, layout: Layout, values: Components) -> pd.DataFrame:
    """Return each crab with the chance of each instar."""
    chances = np.zeros((len(samples.crabs), len(layout.instars) + 1))
    for group in layout.groups:
        by_cell = [
            values.memberships(layout, group, cells).mean(axis=0) for cells in _chunks(group)
        ]
        by_crab = np.concatenate(by_cell)[group.crab_cell]
        chances[group.crabs, : group.instars] = without_strays(by_crab).sum(axis=2)
        chances[group.crabs, -1] = by_crab[:, -1]
    names = [*(f"instar_{instar}" for instar in layout.instars), "stray"]
    likeliest = pd.array([*layout.instars, None], dtype="Int64")[chances.argmax(axis=1)]
    crabs = samples.crabs.drop(columns="raising_factor")
    return crabs.assign(instar=likeliest, **dict(zip(names, chances.T, strict=True)))


def raised(
    samples: CrabSamples,
    layout: Layout,
    catches: list[np.ndarray],
    design: Design,
    members: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Estimate the sum of the components in each row of `members`, in thousands.

    Returns the total, its variance from the choice of tows, and its variance between draws, each
    as (year, row). By the law of total variance the two add up.
    """
    efficiency = efficiency_by_tow(samples.efficiency, samples.tows["net"], list(layout.instars))
    reach = 1000 * efficiency * samples.tows[["swept_area_km2"]].to_numpy()
    results = []
    for wanted in members.reshape(len(members), -1, 2):
        density = np.zeros((len(samples.tows), len(catches[0])))
        for group, caught in zip(layout.groups, catches, strict=True):
            for instar, mature in np.argwhere(wanted[group.kinds]):
                part = caught[:, :, 2 * instar + mature].T
                density[group.tows] += part / reach[group.tows, instar, None]
        total, variance = design.by_year(density)
        results.append((total.mean(axis=1), variance.mean(axis=1), total.var(axis=1, ddof=1)))
    total, sampling, mixture = np.transpose(results, (1, 2, 0))
    return total, sampling, mixture
