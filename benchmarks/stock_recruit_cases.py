"""The stock-recruitment data and reference calculations that tests and studies share."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from scipy import optimize

import pysnowcrab as sc
from benchmarks.pages import PUBLISHED, ROOT
from pysnowcrab.stock.fit import UNITS, Fit, label_trajectories

CASES = ROOT / "tests" / "reference" / "cases"
CURVES = {"HS": "hockey-stick", "BH": "beverton-holt", "RI": "ricker"}
LOSSES = {"L2": "l2", "L1": "l1"}
AUTOCORRELATIONS = {"none": "none", "two_step": "two-step", "simultaneous": "simultaneous"}
CRAB_LAG = 6


def quietly(function, *arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sc.AssessmentWarning)
        return function(*arguments, **options)


def crab_table():
    """The report's spawning biomass and instar 10 of one sex, not yet lagged."""
    folder = PUBLISHED / "snow_crab"
    numbers = pd.read_csv(folder / "numbers_thousands.csv", index_col="year")
    table = pd.read_csv(folder / "spawning_biomass_tonnes.csv", index_col="year")
    return table.assign(recruits=numbers["female_10_immature"]).reset_index()


def case_table(folder):
    names = {"ssb_tonnes": "spawning_biomass", "recruits_thousands": "recruits"}
    return pd.read_csv(folder / "stock_recruit.csv").rename(columns=names)


def frasyr_fits(folder, case):
    """Yield each of frasyr's fits with ours."""
    table = case_table(folder)
    for theirs in case["results"]["fits"]:
        options = {
            "loss": LOSSES[theirs["method"]],
            "autocorrelation": AUTOCORRELATIONS[theirs["autocorrelation"]],
        }
        yield theirs, quietly(sc.fit_stock_recruit, table, CURVES[theirs["model"]], **options)


def simulate_pairs(truth, years, random, spawners=None):
    """Simulate lagged pairs, by default at spawning biomasses from 300 to 5,000 t."""
    if spawners is None:
        spawners = np.exp(random.uniform(np.log(300), np.log(5000), years))
    residuals = random.normal(0, truth.sd, years)
    residuals[0] /= np.sqrt(1 - truth.rho**2)
    for year in range(1, years):
        residuals[year] += truth.rho * residuals[year - 1]
    recruits = truth.expected(spawners) * np.exp(residuals)
    labels = 1980 + np.arange(years)
    return pd.DataFrame({"year": labels, "spawning_biomass": spawners, "recruits": recruits})


@dataclass(frozen=True, eq=False, repr=False)
class SimulatedDraws(Fit):
    """A stock that is no more than a table, with lognormal scatter in each draw."""

    drawn: xr.Dataset
    lag: int

    @classmethod
    def around(cls, table, *, draws, lag, seed):
        random = np.random.default_rng(seed)
        values = dict.fromkeys(UNITS, np.zeros((draws, len(table))))
        for name in ("spawning_biomass", "recruits"):
            values[name] = table[name].to_numpy() * random.lognormal(0, 0.1, (draws, len(table)))
        return cls(label_trajectories(table["year"], **values), lag)

    @property
    def trajectories(self):
        return self.drawn

    @property
    def recruitment_lag(self):
        return self.lag

    def check(self):
        return sc.Checks()

    def _dynamics(self, assumptions):
        raise sc.InputError("These simulated draws are only for fitting curves.")


def _shape(curve, spawners):
    """Return the bounds of b, and the log of the curve at a = 1."""
    least, most = spawners.min(), spawners.max()
    return {
        "hockey-stick": (least, most, lambda b: np.log(np.minimum(spawners, b))),
        "beverton-holt": (
            1e-7 / most,
            1e7 / least,
            lambda b: np.log(spawners / (1 + b * spawners)),
        ),
        "ricker": (1e-7 / most, 50 / most, lambda b: np.log(spawners) - b * spawners),
    }[curve]


def _polished(cost, start):
    options = {"xatol": 1e-9, "fatol": 1e-10}
    return -optimize.minimize(cost, start, method="Nelder-Mead", options=options).fun


def searched_log_likelihood(table, curve, loss):
    """Maximise the likelihood without AR(1) another way: a dense grid, then Nelder-Mead."""
    recruits, count = table["recruits"].to_numpy(), len(table)
    low, high, log_shape = _shape(curve, table["spawning_biomass"].to_numpy())

    def cost(residuals):
        if loss == "l2":
            return count / 2 * (np.log(2 * np.pi * np.mean(residuals**2, axis=-1)) + 1)
        return count * (np.log(2 * np.mean(np.abs(residuals), axis=-1)) + 1)

    grid = np.geomspace(low, high, 3000)
    raw = np.log(recruits) - log_shape(grid[:, None])
    levels = (np.mean if loss == "l2" else np.median)(raw, axis=1)
    best = cost(raw - levels[:, None]).argmin()
    return _polished(
        lambda x: cost(np.log(recruits) - x[0] - log_shape(np.clip(np.exp(x[1]), low, high))),
        [levels[best], np.log(grid[best])],
    )


def searched_simultaneous_log_likelihood(table, curve, loss):
    """The same with a simultaneous AR(1), over a grid of b, rho and each year's own level."""
    logs, count = np.log(table["recruits"].to_numpy()), len(table)
    low, high, log_shape = _shape(curve, table["spawning_biomass"].to_numpy())
    gaps = np.diff(table["year"].to_numpy(), prepend=-np.inf)

    def news(values, rho):
        return values - rho**gaps * np.roll(values, 1, axis=-1)

    def cost(residuals, rho):
        sizes, shrink = (
            np.abs(news(residuals, rho)),
            np.sqrt((1 - rho**2) / (1 - rho ** (2 * gaps))),
        )
        if loss == "l2":
            fit = count / 2 * (np.log(2 * np.pi * np.mean((sizes * shrink) ** 2, axis=-1)) + 1)
        else:
            scale = sizes.mean(axis=-1)
            fit = count * np.log(2 * scale) + (sizes * shrink).sum(axis=-1) / scale
        return fit - np.log(shrink).sum()

    grid, starts = np.geomspace(low, high, 200), []
    raw = logs - log_shape(grid[:, None])
    for rho in 0.999 * np.sin(np.linspace(0, np.pi / 2, 40)):
        levels = news(raw, rho) / (1 - rho**gaps)
        costs = cost(raw[:, None] - levels[..., None], rho)
        at = np.unravel_index(costs.argmin(), costs.shape)
        starts.append((costs[at], levels[at], np.log(grid[at[0]]), rho))

    def objective(x):
        shape = log_shape(np.clip(np.exp(x[1]), low, high))
        return cost(logs - x[0] - shape, np.clip(x[2], 0, 0.999))

    return max(_polished(objective, start[1:]) for start in sorted(starts)[:3])
