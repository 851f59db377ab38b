"""The report's crab model and its alternatives on the real data."""

import json
import time

import pysnowcrab as sc
from benchmarks.advice_crab import ADOPTED, fitted_curve
from benchmarks.crab_example import crab_data
from benchmarks.crab_studies import FOLDER

ALTERNATIVES = {
    "Baseline": {},
    "Independent process error": {"process_error": "independent"},
    "Random-walk process error": {"process_error": "random-walk"},
    "AR(1) recruitment": {"recruitment": "ar1"},
    "Student-t errors": {"survey_errors": "student-t"},
    "Trawl efficiency estimated": {"estimate_trawl_efficiency": True},
    "With CPUE": {"use_cpue": True},
}
REFITS = sc.Sampling(chains=2, warmup=250, draws=1000)


def default_fit(name):
    """Return the fit at the default run length, and the CPU seconds that it took."""
    stem = "-".join(f"{key}-{value}" for key, value in ALTERNATIVES[name].items()) or "baseline"
    path, cost = FOLDER / f"{stem}.nc", FOLDER / f"{stem}.json"
    if not cost.exists():
        settings, started = sc.CohortSettings(**ALTERNATIVES[name]), time.process_time()
        fit = sc.fit_cohort(crab_data(), settings=settings, engine="embedded", seed=1)
        seconds = time.process_time() - started
        fit.save(path)
        cost.write_text(json.dumps(seconds), encoding="utf-8")
    return sc.load(path), json.loads(cost.read_text(encoding="utf-8"))


def refit_studies(fit, executor=None):
    options = {"sampling": REFITS, "executor": executor, "folder": FOLDER}
    return sc.retrospective(fit, **options), sc.hindcast(fit, **options)


def advice(fit):
    """Return the first year of the adopted rule at beta 0.8, and the last spawning biomass."""
    forecast = sc.project(
        fit, fitted_curve(fit), sc.HarvestRule(ADOPTED, beta=0.8), years=2, seed=1
    )
    row = forecast.catch_advice().set_index("beta").loc["0.8"]
    return {**row, "last": fit.spawning_biomass()["mean"].iloc[-1]}
