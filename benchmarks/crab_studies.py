"""The design of the studies on simulated crab stocks, shared by the validation and its tests."""

import math
import warnings
from functools import partial

import pandas as pd
import xarray as xr

import pysnowcrab as sc
from benchmarks.pages import ROOT
from pysnowcrab.diagnostics.refits import Task, run_refits

# Finished refits are kept here, so that a study resumes. Delete it after changing a model.
FOLDER = ROOT / "build" / "studies"
SHORT = sc.Sampling(chains=1, warmup=200, draws=600, cores=1)
MODELS = {
    "baseline": sc.CohortSettings(),
    "random-walk": sc.CohortSettings(process_error="random-walk"),
}
DRIFT_SD = 0.1


def study_priors(rates):
    """Priors narrow enough that the stocks drawn from them look like crab stocks."""
    shares = ("hard_to_hard", "kuroko_to_kuroko", "maturing_male_11", "maturing_male_12")
    priors = {
        name: f"beta({40 * rate:g}, {40 * (1 - rate):g})"
        if name in shares
        else f"lognormal({math.log(rate):.3f}, 0.15)"
        for name, rate in rates.items()
    }
    return sc.CohortPriors(
        **priors,
        recruits="lognormal(0, 0.35)",
        first_year="lognormal(0, 0.35)",
        observation_sd="lognormal(-1.2, 0.25)",
        process_sd="normal(0, 0.08)",
    )


def calibration(model, simulations, *, years=15, **where):
    """Simulation-based calibration under the study priors, with one simulated stock's catches."""
    stock = sc.simulate_crab_stock(years, fishing_mortality=0.2, seed=1)
    with warnings.catch_warnings():
        # This fit only carries the model to the refits, which have their own checks.
        warnings.simplefilter("ignore", sc.AssessmentWarning)
        fit = sc.fit_cohort(
            stock.data,
            settings=MODELS[model],
            priors=study_priors(stock.rates),
            engine="embedded",
            sampling=SHORT,
            seed=1,
            progress=False,
        )
        return sc.calibrate(fit, simulations=simulations, sampling=SHORT, **where)


def simulated_stock(drift, number, years=20):
    settings = MODELS["random-walk" if drift else "baseline"]
    return sc.simulate_crab_stock(years, settings=settings, process_sd=drift, seed=number)


def _verdicts(fit):
    draws = fit.trajectories["spawning_biomass"].isel(year=-1, drop=True)
    pointwise = sc.loo(fit).table()
    return xr.Dataset(
        {
            "spawning_biomass": ("draw", draws.to_numpy()),
            "p_value": sc.predictive_check(fit).p_value,
            "elpd": ("observation", pointwise["elpd"].to_numpy()),
            "unreliable": (~pointwise["reliable"]).mean(),
        }
    )


def fitted_stocks(model, drift, count, *, executor=None, folder=None):
    """Fit a model, with the default priors, to stocks from `simulate_crab_stock`."""
    stocks = {number: simulated_stock(drift, number) for number in range(1, count + 1)}
    fit = partial(
        sc.fit_cohort, settings=MODELS[model], engine="embedded", sampling=SHORT, progress=False
    )
    tasks = {
        number: Task(partial(fit, stock.data, seed=number), _verdicts, "embedded")
        for number, stock in stocks.items()
    }
    refits = run_refits(tasks, "stock", executor=executor, folder=folder, progress=True)
    rows = {}
    for number, found in refits.summaries.items():
        draws, truth = found["spawning_biomass"], stocks[number].spawning_biomass.iloc[-1]
        rows[number] = {
            "rank": float((draws < truth).mean()),
            "error": float(draws.median() / truth - 1),
            "p_value": float(found["p_value"]),
            "unreliable": float(found["unreliable"]),
            "elpd": found["elpd"].to_numpy(),
        }
    return refits.table.set_index("stock").join(pd.DataFrame.from_dict(rows, orient="index"))
