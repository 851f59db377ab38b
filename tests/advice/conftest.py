"""A small invented fish, simple enough to work out by hand."""

import pandas as pd
import pytest

import pysnowcrab as sc
from benchmarks.advice_fish import cod_fit
from benchmarks.vpa_cases import unwarned


@pytest.fixture(scope="session")
def make_fish():
    def make(**changes):
        given = {
            "numbers": {1: 1000, 2: 600, 3: 400},
            "year": 2020,
            "f": {1: 0.1, 2: 0.4, 3: 0.4},
            "weight": {1: 100, 2: 500, 3: 1000},
            "maturity": {1: 0, 2: 0.5, 3: 1},
            "natural_mortality": 0.2,
            "catch_equation": "pope",
        }
        return sc.stock_from_state(**given | changes)

    return make


@pytest.fixture(scope="session")
def fish(make_fish):
    return make_fish()


@pytest.fixture(scope="session")
def fish_with_recruits(make_fish):
    """Returns a stock whose recruits, oldest first, came from 500 t each."""

    def make(recruits):
        years = pd.RangeIndex(2020 - len(recruits), 2021, name="year")
        series = {"spawning_biomass": 500.0, "recruits": [float("nan"), *recruits]}
        return make_fish(history=pd.DataFrame(series, years))

    return make


@pytest.fixture(scope="session")
def curve():
    return sc.StockRecruit("beverton-holt", a=6, b=0.004, sd=0.4)


@pytest.fixture(scope="session")
def adopted():
    return sc.AdoptedPoints(f_msy=0.4, sb_target=800, sb_limit=700, sb_ban=100)


@pytest.fixture(scope="session")
def cod():
    return cod_fit()


@pytest.fixture(scope="session")
def cod_draws(cod):
    return unwarned(cod.bootstrap, replicates=6, seed=1)
