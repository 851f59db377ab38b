"""A simulated fish with a VPA, quick to fit and to project."""

import warnings

import pytest

import pysnowcrab as sc
from benchmarks.vpa_cases import unwarned


@pytest.fixture(autouse=True)
def collapses_are_meant():
    with warnings.catch_warnings(action="ignore", category=sc.AssessmentWarning):
        yield


@pytest.fixture(scope="session")
def vpa():
    return unwarned(sc.fit_vpa, sc.simulate_age_stock(years=15, seed=1).data)


@pytest.fixture(scope="session")
def draws(vpa):
    return unwarned(vpa.bootstrap, replicates=20, seed=1)


@pytest.fixture(scope="session")
def spawners(vpa):
    return float(vpa.trajectories["spawning_biomass"].mean())


@pytest.fixture(scope="session")
def curve(spawners):
    return sc.StockRecruit("beverton-holt", a=100_000 / spawners, b=4 / spawners, sd=0.4, rho=0.3)


@pytest.fixture(scope="session")
def points(spawners):
    levels = {"sb_target": spawners, "sb_limit": 0.7 * spawners, "sb_ban": 0.1 * spawners}
    return sc.AdoptedPoints(f_msy=0.6, **levels)


@pytest.fixture(scope="session")
def rule(points):
    return sc.HarvestRule(points, beta=1)
