"""A stock of four ages and four years with every awkward feature, and its model by hand."""

import numpy as np
import pandas as pd

import pysnowcrab as sc
from benchmarks.vpa_cases import unwarned
from pysnowcrab.models.state_space.fit import completed
from pysnowcrab.models.state_space.model import StateSpaceModel

AGES, YEARS = pd.Index([1, 2, 3, 4], name="age"), [2001, 2002, 2003, 2004]
WEIGHT, MATURITY = np.array([100, 400, 900, 1500]), np.array([0, 0.5, 1, 1])
M = np.array([0.5, 0.3, 0.2, 0.2])
F_BEFORE, M_BEFORE = 0.6, 0.4
GAP = np.nan
CATCH = pd.DataFrame(
    [[900, 700, 0, 800], [500, GAP, 450, 600], [200, 260, 300, 210], [90, 80, 120, 110]],
    AGES,
    YEARS,
    dtype=float,
)
# The survey runs a year past the catch.
TRAWL = pd.DataFrame(
    [[5, 4, GAP, 6, 7], [3, 0, 2, 4, 3], [1, 2, 1, 1, GAP]], AGES[:3], [*YEARS, 2005]
)
EVERYTHING = {
    "recruitment": "random-walk",
    "f_correlation": "equal",
    "f_sd_from_ages": [2],
    "catchability_from_ages": {"trawl": [2]},
    "index_sd_from_ages": {"trawl": [3]},
    "correlated_indices": ["trawl"],
    "power_indices": ["trawl", "eggs"],
    "drifting_indices": ["cpue", "trawl"],
    "scaled_catch_years": [2002, 2004],
    "observation_cv": {"trawl_1": {2001: 0.5}, "eggs": 0.2},
    "observation_weights": {"trawl_2": {2004: 4}, "catch": {2001: 0.25}},
}


def by_year(*values):
    return pd.Series(values, pd.RangeIndex(2001, 2001 + len(values), name="year"), dtype=float)


def small_data(rising=False, unfished=False, catch=CATCH, trawl=TRAWL, **options):
    """Made-up numbers. The series are 4 catches, 3 ages of a survey, a CPUE and an egg survey."""
    catch = catch.copy()
    catch.loc[:, list(options.get("closed_years", ()))] = 0
    if rising:
        catch.loc[4, [2001, 2002]] = GAP
        trawl = trawl.mask(np.outer(trawl.index == 3, trawl.columns < 2003))
    if unfished:
        catch.loc[1] = 0
    cpue = by_year(30, 0, 35, 28)
    given = {
        "weight": pd.Series(WEIGHT, AGES),
        "maturity": pd.Series(MATURITY, AGES),
        "natural_mortality": pd.Series(M, AGES),
        "f_before_spawning": F_BEFORE,
        "m_before_spawning": M_BEFORE,
        "plus_group": True,
        "indices": [
            sc.Index("trawl", trawl, tracks="numbers", by_age=True, timing=0.25),
            sc.Index("cpue", cpue, tracks="biomass", ages=(2, 4), timing=0.5),
            sc.Index("eggs", by_year(2, 3, 2.5, 2), tracks="spawning-biomass"),
        ],
    }
    return unwarned(sc.AgeData.read, catch, **given | options)


def model_of(data, **settings):
    data, settings = completed(data, sc.StateSpaceSettings(**settings))
    return StateSpaceModel(data, settings, sc.StateSpacePriors())


def plain_quantities(data, numbers, f):
    """Return the catches and what each index tracks by (series, year), and M by (year, age)."""
    found, m = np.zeros((9, 5)), np.zeros((5, 4))
    for year, age in np.ndindex(5, 4):
        held = min(age, data.oldest_ages[min(year, 3)] - 1)
        m[year, age] = M[held]
        n, fishing, z = numbers[year, age], f[year, age], f[year, age] + M[held]
        found[held, year] += n * fishing / z * (1 - np.exp(-z))
        if held < 3:
            found[4 + held, year] += n * np.exp(-0.25 * z)
        found[7, year] += (held > 0) * n * np.exp(-0.5 * z) * WEIGHT[held] / 1000
        spawning = n * np.exp(-F_BEFORE * fishing - M_BEFORE * M[held])
        found[8, year] += spawning * WEIGHT[held] * MATURITY[held] / 1000
    return found, m
