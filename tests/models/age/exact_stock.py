"""An invented stock of ages 1 to 8+, with exact numbers and Pope's catch."""

import warnings

import numpy as np
import pandas as pd

import pysnowcrab as sc

AGES, YEARS, M = pd.RangeIndex(1, 9, name="age"), pd.RangeIndex(2001, 2021, name="year"), 0.2
WEIGHT = pd.Series(100.0 * AGES, AGES, name="weight")
MATURE = pd.Series([0, 0.5, 1, 1, 1, 1, 1, 1], AGES)
CURVE = sc.StockRecruit("hockey-stick", a=10, b=1000)


def exact(f_by_year, equation="pope", plus_group=True):
    """Return numbers, catch and F."""
    f = np.outer(np.minimum(AGES / 3, 1), np.broadcast_to(f_by_year, 20))
    n = np.zeros((8, 20))
    n[:, 0] = 1e4 * np.exp(-0.6 * np.arange(8))
    n[0] = 1e4 * np.exp(0.4 * np.sin(2.0 * np.arange(20)))
    for year in range(1, 20):
        left = n[:, year - 1] * np.exp(-f[:, year - 1] - M)
        n[1:, year] = left[:-1]
        n[-1, year] += left[-1] * plus_group
    n = pd.DataFrame(n, AGES, YEARS)
    pope, baranov = (1 - np.exp(-f)) * np.exp(-M / 2), f / (f + M) * (1 - np.exp(-f - M))
    return n, n * (pope if equation == "pope" else baranov), pd.DataFrame(f, AGES, YEARS)


def spawners(numbers):
    return (WEIGHT * MATURE) @ numbers / 1000


def by_age(table, name="s", **options):
    return sc.Index(name, table, tracks="numbers", by_age=True, **options)


def read(catch, *indices, **changes):
    given = {"weight": WEIGHT, "maturity": MATURE, "natural_mortality": M, "plus_group": True}
    return quietly(sc.AgeData.read, catch, **{**given, "indices": indices, **changes})


def quietly(function, *args, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sc.AssessmentWarning)
        return function(*args, **options)


def fitted(data, **settings):
    return quietly(sc.fit_vpa, data, sc.VpaSettings(**settings))


def series(table):
    return table.set_index("year")["mean"]


def doubts(result):
    return " | ".join(f"{c.name}: {c.finding}" for c in result.check() if c.verdict != "pass")


def with_lower_plus_group(numbers, catch, age, years):
    """Return the catch and the weights, pooled from `age` in `years` and blank above it."""
    catch = catch.copy()
    weight = pd.DataFrame(dict.fromkeys(YEARS, WEIGHT)).rename_axis(columns="year")
    for year in years:
        catch.loc[age, year] = catch.loc[age:, year].sum()
        weight.loc[age, year] = np.average(WEIGHT.loc[age:], weights=numbers.loc[age:, year])
        catch.loc[age + 1 :, year] = np.nan
    return catch, weight
