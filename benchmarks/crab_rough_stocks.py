"""Simulated crab stocks whose drift and survey errors have another form than any model's."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr
from scipy.optimize import brentq

import pysnowcrab as sc
from benchmarks.advice_crab import ADOPTED, CURVE
from pysnowcrab.diagnostics.refits import Task, run_refits
from pysnowcrab.models.cohort import observation
from pysnowcrab.models.cohort.stages import FISHERIES, KUROKO, N8, SURVEY_SERIES, TRANSITIONS
from pysnowcrab.models.cohort.step import fishable, fishable_tonnes, removals, spawners_left, step

YEARS, BETA = 20, 0.8
SHORT = sc.Sampling(chains=1, warmup=150, draws=400, cores=1)
_SETTINGS = sc.CohortSettings()
_F = np.array([0.035, 0.49, 0.035, 0.28, 0.35])
_SEX, _INSTAR, _ = np.array([name.split("_") for name in SURVEY_SERIES]).T


@dataclass(frozen=True)
class RoughStock:
    data: sc.CrabData
    spawning_biomass: float
    rule_catch: float


def _drift(rng, steps):
    """A random walk for each transition, and one sudden shift of them all."""
    walks = rng.normal(0, 0.05, (steps, len(TRANSITIONS))).cumsum(axis=0)
    return walks + rng.normal(0, 0.15) * (np.arange(steps) >= rng.integers(steps))[:, None]


def _survey_errors(rng):
    """Heavy-tailed own errors, and each year's level, tilt over size and contrast of sexes."""
    own = rng.uniform(0.1, 0.2, len(_SEX)) * rng.standard_t(5, (YEARS, len(_SEX)))
    patterns = [
        np.ones(len(_SEX)),
        (_INSTAR.astype(float) - 10.5) / 2.5,
        np.where(_SEX == "male", 1, -1),
    ]
    return own + rng.normal(0, [0.15, 0.2, 0.07], (YEARS, 3)) @ patterns


def _rule_f(kuroko_tonnes):
    def wanted(f):
        left = kuroko_tonnes * np.exp(-f)
        share = (left - ADOPTED.sb_ban) / (ADOPTED.sb_limit - ADOPTED.sb_ban)
        return BETA * ADOPTED.f_msy * np.clip(share, 0, 1)

    return brentq(lambda f: f - wanted(f), 0, 1)


def rough_stock(number):
    """Return a stock's data, its last spawning biomass, and the rule's catch two years on."""
    rng, start = np.random.default_rng(number), sc.simulate_crab_stock(4, seed=number)
    rates, now = np.array([*start.rates.values()]), start.numbers.to_numpy()[-1]
    shocks, recruits = np.exp(_drift(rng, YEARS + 1)), np.log(now[N8] / 12_000)
    f = _F * rng.lognormal(0, 0.2, (YEARS, len(FISHERIES)))
    current = f[-3:].mean(axis=0)
    numbers, catch = [], []
    for year, fished in enumerate([*f, current]):
        numbers.append(now)
        catch.append(fishable(now, _SETTINGS) * -np.expm1(-fished))
        now = step(now - removals(catch[-1], _SETTINGS), rates, shocks[year])
        recruits = 0.6 * recruits + rng.normal(0, 0.25)
        now[N8] = 12_000 * np.exp(recruits)
    rule_f = _rule_f(now[KUROKO] * _SETTINGS.weight_g["female_11_kuroko"] / 1000)
    rule_catch = fishable_tonnes(now, _SETTINGS) @ -np.expm1(-rule_f * current / current[-1])

    numbers, catch = np.transpose(numbers[:YEARS]), np.transpose(catch[:YEARS])
    seen = observation.visible(numbers, removals(catch, _SETTINGS), _SETTINGS).T
    index = pd.RangeIndex(2000, 2000 + YEARS, name="year")
    data = sc.CrabData.read(
        pd.DataFrame(seen * np.exp(_survey_errors(rng)), index, list(SURVEY_SERIES)),
        pd.DataFrame(catch.T, index, list(FISHERIES)),
    )
    return RoughStock(data, spawners_left(numbers, catch, _SETTINGS)[-1], rule_catch)


def _intervals(fit, full_uncertainty):
    # The curve plays no part: its recruits are not fished within two years.
    forecast = sc.project(
        fit,
        CURVE,
        sc.HarvestRule(ADOPTED, beta=BETA),
        years=2,
        simulations=2000,
        seed=1,
        full_uncertainty=full_uncertainty,
    )
    rows = {
        "spawning_biomass": fit.spawning_biomass().iloc[-1],
        "rule_catch": forecast.catch_advice().set_index("beta").loc[str(BETA)],
    }
    ends = ["lower", "median", "upper"]
    return xr.Dataset({name: ("end", row[ends].to_numpy(float)) for name, row in rows.items()})


def fitted_rough_stocks(settings, count, *, full_uncertainty, executor=None, folder=None):
    """Return each stock's fate, and the ends of its 90% intervals over the truth."""
    stocks = {number: rough_stock(number) for number in range(1, count + 1)}
    fit = partial(
        sc.fit_cohort, settings=settings, engine="embedded", sampling=SHORT, progress=False
    )
    summary = partial(_intervals, full_uncertainty=full_uncertainty)
    tasks = {n: Task(partial(fit, s.data, seed=n), summary, "embedded") for n, s in stocks.items()}
    refits = run_refits(tasks, "stock", executor=executor, folder=folder, progress=True)
    rows = [
        (number, name, *(ends.to_numpy() / getattr(stocks[number], name)))
        for number, found in refits.summaries.items()
        for name, ends in found[["spawning_biomass", "rule_catch"]].items()
    ]
    return refits.table, pd.DataFrame(
        rows, columns=["stock", "quantity", "lower", "median", "upper"]
    )
