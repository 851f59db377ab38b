"""Small simulated results to draw. The runs are too short to converge, which no figure minds."""

import warnings
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd
import pytest

import pysnowcrab as sc
from benchmarks import stocks_size

BRIEF = sc.Sampling(draws=100, warmup=60, chains=1, max_tree_depth=4)
RUN = {"engine": "embedded", "sampling": BRIEF, "seed": 1}


def made(method):
    def quietly(self):
        with warnings.catch_warnings(action="ignore", category=sc.AssessmentWarning):
            return method(self)

    return cached_property(quietly)


class Results:
    """Each is made when a test first asks for it."""

    @made
    def crab(self):
        settings = sc.CohortSettings(process_error="random-walk")
        data = sc.simulate_crab_stock(12, settings=settings, seed=1).data
        return sc.fit_cohort(data, settings=settings, **RUN)

    @made
    def constant_crab(self):
        return sc.fit_cohort(self.crab.data, **RUN)

    @made
    def vpa(self):
        data = sc.simulate_age_stock(years=16, catch_sd=0.05, seed=1).data
        return sc.fit_vpa(data, sc.VpaSettings(terminal_f="all-ages"))

    @made
    def state_space(self):
        return sc.fit_state_space(self.vpa.data, **RUN)

    @made
    def ensemble(self):
        return sc.ensemble({"前回": self.vpa, "今回": self.state_space}, weights=[1, 3])

    @made
    def curve(self):
        return sc.fit_stock_recruit(self.state_space, autocorrelation="two-step")

    @made
    def bootstrap(self):
        return self.curve.bootstrap(replicates=30, seed=1)

    @made
    def points(self):
        short = sc.Equilibrium(years=40, simulations=100)
        return sc.reference_points(self.state_space, self.curve, equilibrium=short, seed=1)

    @made
    def rule(self):
        return sc.HarvestRule(self.points, beta=[1, 0.8, 0.5, 0])

    @made
    def forecast(self):
        return sc.project(self.state_space, self.curve, self.rule, simulations=100, seed=1)

    @made
    def evaluation(self):
        rule = sc.HarvestRule(self.points, beta=[1, 0.5])
        return sc.evaluate(self.state_space, self.curve, rule, years=8, simulations=20, seed=1)

    @made
    def size(self):
        data = sc.SizeData.read(**stocks_size.simulate(seed=2, years=8).tables)
        return sc.fit_size(data, replace(stocks_size.SETTINGS, die_off_years=()), **RUN)

    @made
    def overfishing(self):
        return sc.overfishing_limit(self.size, None, sc.proxy_points(self.size), seed=1)

    @made
    def status(self):
        return sc.stock_status(self.state_space, self.points)

    @made
    def ridge(self):
        grid = sc.RidgeGrid(eta_ages=(1,), peels=2, step=0.25, fine_step=0.125)
        return sc.search_ridge(self.vpa.data, self.vpa.settings, grid=grid)

    @made
    def recovery(self):
        options = {"years": 5, "simulations": 50, "seed": 1}
        candidates = self.points.sb_limit * np.array([0.01, 0.3, 1])
        return sc.recovery_ban_level(
            self.state_space, self.curve, self.points, candidates=candidates, **options
        )

    def yearly(self, quantity):
        return self.vpa.trajectories[quantity][0].to_pandas().rename("value")

    @made
    def covariate(self):
        return sc.fit_recruitment_covariate(self.vpa, self.yearly("catch"), covariate_lag=2)

    @made
    def nets(self):
        random, count = np.random.default_rng(1), 600
        crabs = {
            "station": random.choice(list("ABCDEF"), count),
            "net": random.choice(["old", "new"], count),
            "width": random.uniform(20, 120, count),
        }
        return sc.calibrate_nets(pd.DataFrame(crabs), replicates=10, seed=1)

    @made
    def widrig(self):
        catch = self.vpa.data.catch
        effort = self.vpa.fishing_mortality().set_index("year")["mean"]
        return sc.fit_widrig(catch, effort, leave_out=[catch.columns[2]])

    @made
    def predictive_check(self):
        return sc.predictive_check(self.crab)

    @made
    def comparison(self):
        return sc.compare_fits({"変動": self.crab, "一定": self.constant_crab})

    @made
    def sensitivity(self):
        return sc.prior_sensitivity(self.crab)

    @made
    def retrospective(self):
        return sc.retrospective(self.vpa, peels=2)

    @made
    def hindcast(self):
        return sc.hindcast(self.constant_crab, peels=2, executor=1)

    @made
    def self_test(self):
        return sc.self_test(self.vpa, simulations=5, seed=1)

    @made
    def calibration(self):
        return sc.calibrate(self.constant_crab, simulations=2, executor=1)

    @made
    def cpue(self):
        random, count = np.random.default_rng(1), 400
        records = {
            "year": random.integers(2018, 2025, count),
            "area": random.choice(["東", "西"], count),
            "catch": random.lognormal(size=count) * (random.random(count) < 0.7),
        }
        return sc.standardise_cpue(pd.DataFrame(records).assign(effort=1), "year + area")

    @made
    def lengths(self):
        random = np.random.default_rng(1)
        lengths = random.normal(random.choice([12, 20], 400), 1.5).round()
        table = pd.DataFrame({"year": [2023, 2024] * 200, "length": lengths})
        return sc.fit_length_mixture(table, ages=[1, 2], class_width=1, **RUN)

    @made
    def instars(self):
        survey = sc.simulate_survey(years=2, areas=2, tows_per_year=6, crabs_per_year=600, seed=1)
        return sc.fit_instars(
            survey.samples(),
            settings=sc.InstarSettings(restarts=0),
            **RUN | {"sampling": sc.Sampling(draws=50, advi_iterations=200)},
        )


@pytest.fixture(scope="session")
def results():
    return Results()


@pytest.fixture(scope="session")
def small_crab(results):
    return results.crab
