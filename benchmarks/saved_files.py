"""Makes the saved files under tests/saved/, which every later release must open.

Run ``python -m benchmarks.saved_files`` after adding a kind of saved result or raising the format
version. It writes only the files that are missing: one that exists stands for the files that
users hold, so it is never made again. All come from simulated data, and the runs are far too
short to converge.
"""

import json
import tempfile
import warnings
from operator import attrgetter
from pathlib import Path

import numpy as np
import pandas as pd

import pysnowcrab as sc
from benchmarks import stocks_size
from benchmarks.pages import ROOT
from pysnowcrab.io.saved import FORMAT_VERSION
from pysnowcrab.loading import saved_classes

SAVED = ROOT / "tests" / "saved"
CURRENT = SAVED / f"format_{FORMAT_VERSION}"
_RUN = {
    "engine": "embedded",
    "sampling": sc.Sampling(draws=20, warmup=60, chains=2, max_tree_depth=5),
    "seed": 1,
}


def _cohort():
    settings = sc.CohortSettings(process_error="random-walk")
    data = sc.simulate_crab_stock(8, settings=settings, seed=1).data
    return sc.fit_cohort(data, settings=settings, **_RUN)


def _size():
    data = sc.SizeData.read(**stocks_size.simulate(seed=1, years=10).tables)
    return sc.fit_size(data, stocks_size.SETTINGS, **_RUN)


def _instars():
    survey = sc.simulate_survey(years=2, areas=1, tows_per_year=4, crabs_per_year=200, seed=1)
    run = _RUN | {"sampling": sc.Sampling(draws=25, advi_iterations=200)}
    return sc.fit_instars(survey.samples(), settings=sc.InstarSettings(restarts=0), **run)


def _lengths():
    random = np.random.default_rng(1)
    lengths = random.normal(random.choice([12, 20], 400), 1.5).round()
    table = pd.DataFrame({"year": [2023, 2024] * 200, "length": lengths})
    return sc.fit_length_mixture(table, ages=[1, 2], class_width=1, **_RUN)


def _vpa():
    data = sc.simulate_age_stock(years=10, catch_sd=0.05, seed=1).data
    return sc.fit_vpa(data, sc.VpaSettings(terminal_f="all-ages"))


def _printed():
    history = pd.DataFrame(
        {"spawning_biomass": [520.0, 480.0], "recruits": [900.0, 1100.0]},
        pd.Index([2018, 2019], name="year"),
    )
    return sc.stock_from_state(
        {1: 1000, 2: 600, 3: 400},
        year=2020,
        f={1: 0.1, 2: 0.4, 3: 0.4},
        weight={1: 100, 2: 500, 3: 1000},
        maturity={1: 0, 2: 0.5, 3: 1},
        natural_mortality=0.2,
        catch_equation="pope",
        history=history,
    )


def _ensemble():
    data = _vpa().data
    other = sc.fit_vpa(data, sc.VpaSettings(terminal_f="all-ages", catch_equation="baranov"))
    return sc.ensemble({"pope": _vpa(), "baranov": other}, weights={"pope": 3, "baranov": 1})


def _assessment():
    data = _vpa().data
    with tempfile.TemporaryDirectory() as folder:
        for name in ("catch", "weight", "maturity"):
            getattr(data, name).to_csv(Path(folder, f"{name}.csv"))
        Path(folder, "assessment.toml").write_text(_FILE, encoding="utf-8")
        return sc.assess(folder)


def _cpue():
    random = np.random.default_rng(1)
    records = pd.DataFrame({"year": [2021, 2022, 2023] * 20, "area": ["east", "west"] * 30})
    catch = random.lognormal(size=60) * (random.random(60) < 0.7)
    return sc.standardise_cpue(records.assign(catch=catch, effort=1.0), "year + area")


_FILE = """\
model = "vpa"
name = "Simulated stock"
simulated = true
seed = 1
stock_recruit.curve = "ricker"
reference_points.equilibrium = { simulations = 50 }
projection = { years = 3, horizon = 1, beta = [0.8], simulations = 20 }

[data]
catch = "catch.csv"
weight = "weight.csv"
maturity = "maturity.csv"
natural_mortality = 0.3
plus_group = true
"""
# These stand for all the results that have no format of their own. An assessment holds a curve,
# reference points, a status and a forecast.
BY_THEIR_FIELDS = {
    "assessment": "Assessment",
    "cpue-fit": "CpueFit",
    "retrospective": "Retrospective",
}
_MAKERS = {
    "assessment": _assessment,
    "cpue-fit": _cpue,
    "size-fit": _size,
    "ensemble": _ensemble,
    "retrospective": lambda: sc.retrospective(_vpa(), peels=2),
    "cohort-fit": _cohort,
    "instar-fit": _instars,
    "length-mixture": _lengths,
    "printed-stock": _printed,
    "state-space-fit": lambda: sc.fit_state_space(_vpa().data, **_RUN),
    "stock-recruit": lambda: sc.fit_bayesian_stock_recruit(_vpa(), "ricker", **_RUN),
    "vpa-bootstrap": lambda: _vpa().bootstrap(replicates=10, seed=1),
    "vpa-fit": _vpa,
}
# The methods whose tables are spot-checked. They take no arguments.
_TABLES = {
    "assessment": (
        "forecast.catch_advice",
        "points.table",
        "status.kobe",
        "recruitment.parameters",
    ),
    "cpue-fit": ("index",),
    "size-fit": ("spawning_biomass", "recruits", "parameters", "at_size"),
    "ensemble": ("spawning_biomass", "recruits"),
    "retrospective": ("table",),
    "cohort-fit": ("spawning_biomass", "by_fishery", "parameters", "rate_multipliers"),
    "instar-fit": ("totals", "instar_means", "parameters"),
    "length-mixture": ("proportions", "fitted"),
    "printed-stock": ("spawning_biomass", "recruits", "exploitation"),
    "state-space-fit": ("spawning_biomass", "recruits", "parameters"),
    "stock-recruit": ("parameters",),
    "vpa-bootstrap": ("spawning_biomass", "recruits"),
    "vpa-fit": ("spawning_biomass", "recruits"),
}


def last_row(result, method):
    """Return the last row of one of a result's tables, in plain numbers and text."""
    row = attrgetter(method)(result)().tail(1).to_dict("records")[0]
    return {name: value for name, value in row.items() if pd.notna(value)}


def main():
    CURRENT.mkdir(parents=True, exist_ok=True)
    for kind in (*(each._saved_as for each in saved_classes()), *BY_THEIR_FIELDS):
        path = CURRENT / f"{kind}.nc"
        if path.exists():
            continue
        with warnings.catch_warnings(action="ignore", category=sc.AssessmentWarning):
            result = _MAKERS[kind]()
        spots = json.dumps({name: last_row(result, name) for name in _TABLES[kind]}, indent=2)
        path.with_suffix(".json").write_text(spots + "\n", encoding="utf-8", newline="\n")
        result.save(path)
        print(f"{path.name}: {path.stat().st_size / 1000:.0f} kB")


if __name__ == "__main__":
    main()
