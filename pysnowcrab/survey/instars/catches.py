"""Shares the crabs of each tow out among the instars, and raises them to the survey area."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from pysnowcrab.core.intervals import summarise
from pysnowcrab.core.seeds import generator
from pysnowcrab.survey.instars.components import Components, without_strays
from pysnowcrab.survey.instars.efficiency import efficiency_by_tow
from pysnowcrab.survey.instars.layout import Group, Layout
from pysnowcrab.survey.instars.samples import CrabSamples
from pysnowcrab.survey.stratified import Design

# Cells handled at once, which bounds the memory whatever the size of a group.
_CHUNK = 1000
# A crab is drawn among this many of its likeliest components. The rest are many SDs away.
_CANDIDATES = 6


def draw_catches(layout: Layout, values: Components, seed: int) -> list[np.ndarray]:
    """Give each measured crab a component in each draw: catches as (tow, component, draw)."""
    rng = generator(seed, "instars of crabs")
    return [_draw_group(layout, values, group, rng) for group in layout.groups]


def _draw_group(
    layout: Layout, values: Components, group: Group, rng: np.random.Generator
) -> np.ndarray:
    density = values.densities(layout, group, group.class_width, group.class_maturity)
    density, weights = (np.moveaxis(each, 0, 2).copy() for each in (density, values.weights(group)))
    typical = density.mean(axis=2)[group.cell_class] * weights.mean(axis=2)[group.cell_tow]
    # With the likeliest first, most multinomial draws end after one step.
    likeliest = np.argsort(-typical, axis=1)[:, :_CANDIDATES]
    _, components, draws = weights.shape
    caught = np.zeros((len(group.tows) * components, draws))
    for first in range(0, len(likeliest), _CHUNK):
        cells = slice(first, first + _CHUNK)
        tow, among = group.cell_tow[cells, None], likeliest[cells]
        joint = density[group.cell_class[cells, None], among] * weights[tow, among]
        joint /= joint.sum(axis=1, keepdims=True)
        drawn = rng.multinomial(group.cell_count[cells, None], joint.mT).mT
        places = (tow * components + among).ravel(), np.arange(among.size)
        raising = group.cell_raising[cells].repeat(among.shape[1])
        adding = sparse.csr_array((raising, places), shape=(len(caught), among.size))
        caught += adding @ drawn.reshape(-1, draws)
    return caught.reshape(weights.shape).astype(np.float32)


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
                draws = xr.DataArray(caught.astype(float), dims=("tow", "component", "draw"))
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
        by_crab = values.memberships(layout, group)[group.crab_cell]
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
        density = np.zeros((len(samples.tows), catches[0].shape[2]))
        for group, caught in zip(layout.groups, catches, strict=True):
            for instar, mature in np.argwhere(wanted[group.kinds]):
                part = caught[:, 2 * instar + mature]
                density[group.tows] += part / reach[group.tows, instar, None]
        total, variance = design.by_year(density)
        results.append((total.mean(axis=1), variance.mean(axis=1), total.var(axis=1, ddof=1)))
    total, sampling, mixture = np.transpose(results, (1, 2, 0))
    return total, sampling, mixture
