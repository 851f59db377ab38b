"""Slips that any user makes must not give advice that passes its checks."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import pysnowcrab as sc
from benchmarks.advice_crab import ADOPTED, CURVE, published_crab
from benchmarks.advice_fish import COD_CURVE, COD_POINTS, cod_future
from pysnowcrab.advice.fishing import fishing_pattern
from pysnowcrab.models.cohort.dynamics import CrabDynamics
from pysnowcrab.models.cohort.state import CrabHistory
from pysnowcrab.stock.assumptions import Assumptions

pytestmark = pytest.mark.filterwarnings("ignore::pysnowcrab.AssessmentWarning")


def doubts(result):
    return {check.name: check.verdict for check in result.check() if check.verdict != "pass"}


def forecast_of(cod, points=COD_POINTS, curve=COD_CURVE, beta=0.75, **options):
    options = {"years": 3, "simulations": 200, "seed": 1, **cod_future(), **options}
    return sc.project(cod, curve, sc.HarvestRule(points, beta=beta), **options)


def test_the_cod_as_published_draws_no_doubt(cod):
    assert doubts(forecast_of(cod, fixed_catch={2023: 7000})) == {}


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"sb_target": 10.9, "sb_limit": 3.2, "sb_ban": 0.4}, {"Units of the levels": "fail"}),
        ({"sb_target": 10_900_000}, {"Units of the levels": "fail"}),
        ({"sb_ban": 0.4}, {"Units of the levels": "fail"}),
        ({"sb_limit": 32_000}, {"Order of the levels": "warn"}),
        ({"f_msy": 75, "spr_msy_percent": None}, {"Size of the adopted Fmsy": "warn"}),
    ],
)
def test_adopted_points_are_held_against_the_stock(cod, changes, expected):
    points = replace(COD_POINTS, **changes)
    assert expected.items() <= doubts(forecast_of(cod, points)).items()
    assert expected.items() <= doubts(sc.stock_status(cod, points, **cod_future())).items()


def test_a_curve_in_millions_fails(cod):
    curve = replace(COD_CURVE, a=COD_CURVE.a / 1000)
    assert doubts(forecast_of(cod, curve=curve))["Units of the curve"] == "fail"


def test_a_fixed_catch_in_kilotonnes_is_doubted(cod):
    assert doubts(forecast_of(cod, fixed_catch={2023: 7})) == {"Size of the fixed catch": "warn"}


def test_advice_far_from_every_past_catch_is_pointed_out(cod):
    assert "Size of the advice" in doubts(forecast_of(cod, replace(COD_POINTS, f_msy=0.01)))


def test_an_assessment_compares_adopted_points_with_its_own(quick_example, tmp_path):
    path = quick_example("cod", tmp_path, {"sb_target = 10900": "sb_target = 109000"})
    assert doubts(sc.assess(path))["Adopted points"] == "warn"


def test_a_chance_within_simulation_error_of_a_half_is_called_close(cod):
    def at(target):
        return forecast_of(cod, replace(COD_POINTS, sb_target=target), years=4, horizon=2)

    median = at(10_900).spawning_biomass().query("beta == '0.75'")["median"].iloc[-1]
    assert "Largest β" in doubts(at(median))
    assert "Largest β" not in doubts(at(2 * median))


def test_a_stock_that_dwindles_unfished_has_no_points_and_no_status(fish):
    spawners_per_recruit = sc.per_recruit(fish).spr0_g / 1000
    curve = sc.StockRecruit("beverton-holt", a=1.06 / spawners_per_recruit, b=0.004, sd=0.8)
    points = sc.reference_points(fish, curve, equilibrium=sc.Equilibrium(simulations=200), seed=1)
    assert doubts(points)["Equilibrium"] == "fail"
    status = sc.stock_status(fish, points.with_levels(limit=1, ban=0))
    assert doubts(status)["Status"] == "fail"
    assert status.probabilities().drop(columns="year").isna().all(axis=None)


def test_an_undefined_f_is_never_green():
    stock = published_crab()
    males = dict.fromkeys(stock.state.current_f, 0.0) | {"male_13_hard": 1.0}
    males = {name: males[name] for name in stock._dynamics(Assumptions()).classes}
    status = sc.stock_status(stock, ADOPTED, fishing=sc.Fishing(selectivity=males))
    last = status.probabilities().iloc[-1]
    assert last[["green", "red", "above_f_msy"]].isna().all() and last["above_target"] == 100
    assert doubts(status)["Status"] == "fail"
    with pytest.raises(sc.InputError, match="no status in 2024"):
        sc.plot.kobe(status)


def crab_with_female_f(by_year):
    """The published crab with eight years of history, whose female F is multiplied by year."""
    stock = published_crab()
    state, years = stock.state, np.arange(2017, 2025)
    f = {name: np.outer(value, np.ones(8)) for name, value in state.current_f.items()}
    f["female_11_kuroko"] *= by_year
    history = CrabHistory(years, np.repeat(state.numbers[:, :, None], 8, axis=2), f)
    return CrabDynamics(state, Assumptions(), history)


def test_a_selectivity_from_a_near_closure_is_doubted():
    assert fishing_pattern(crab_with_female_f(1)).checks == ()
    (check,) = fishing_pattern(crab_with_female_f([1] * 5 + [0.02] * 3)).checks
    assert (check.name, check.verdict) == ("Years of the selectivity", "warn")


def test_a_current_f_that_averages_an_odd_year_is_doubted(curve):
    level = pd.Series(0.5, range(2000, 2015)).mask(lambda f: f.index == 2013, 0.02)
    data = sc.simulate_age_stock(first_year=2000, years=15, fishing_mortality=level, seed=1).data
    fit = sc.fit_vpa(data, sc.VpaSettings(terminal_f="all-ages"))
    assert "Years of current F" in doubts(sc.project(fit, curve, simulations=1))
    chosen = sc.Fishing(current_years=[2012, 2014])
    assert "Years of current F" not in doubts(sc.project(fit, curve, fishing=chosen, simulations=1))


def test_weak_year_classes_that_the_noise_ignores_are_named():
    stock = published_crab()
    # The last instar 8 becomes 6,293 x 1.974 x 1.057 thousand, half of the plateau of 26,403.
    (check,) = (
        c for c in sc.project(stock, CURVE, seed=1).check() if c.name == "Newest year class"
    )
    assert f"{np.log(6293 * 1.974 * 1.057 / (17.72 * 1490)):+.2f}" in check.finding
    assert "Newest year class" not in doubts(
        sc.project(stock, CURVE, full_uncertainty=True, seed=1)
    )
