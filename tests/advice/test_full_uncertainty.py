"""The curve's own error, and reference points by draw."""

from dataclasses import replace

import numpy as np
import pytest

import pysnowcrab as sc
from benchmarks.stock_recruit_cases import SimulatedDraws, simulate_pairs
from pysnowcrab.advice.recruitment.curve_error import curve_of_each_case

pytestmark = pytest.mark.filterwarnings("ignore::pysnowcrab.AssessmentWarning")
RUN = {"equilibrium": sc.Equilibrium(years=60, simulations=4), "seed": 1}


def test_the_curves_spread_is_that_of_a_mean_of_the_residuals_plus_the_stocks():
    """For R = a S by least squares, ln a is a mean of n values: its variance is theirs over n."""
    table = simulate_pairs(
        sc.StockRecruit("proportional", a=5, sd=0.5), 40, np.random.default_rng(1)
    )
    stock = SimulatedDraws.around(table, draws=500, lag=0, seed=1)
    own = sc.fit_stock_recruit(stock, "proportional", per_draw=True)
    expected = np.sqrt(np.mean(own.sd**2) / 40 + np.log(own.a).var())
    both = curve_of_each_case(sc.fit_stock_recruit(stock, "proportional"), stock, 1)
    assert np.log(both.a).std() == pytest.approx(expected, rel=0.1)
    assert np.log(own.a).std() < expected / 2


@pytest.fixture(scope="module")
def two_curves():
    """Without noise, each draw's points can be found from its curve alone."""
    return sc.StockRecruit("beverton-holt", a=[4.0, 9.0], b=[0.004, 0.002])


@pytest.fixture(scope="module")
def points(fish, two_curves):
    return sc.reference_points(fish, two_curves, full_uncertainty=True, **RUN)


def test_each_draw_has_the_points_of_its_own_curve(fish, two_curves, points):
    table = points.by_draw().set_index("point")
    for end, draw in (("lower", 0), ("upper", 1)):
        alone = sc.reference_points(fish, two_curves.take([draw]), **RUN).summary()
        for name in ("f_msy", "msy", "sb_msy", "sb0", "sb_06msy"):
            assert table.at[name, end] == pytest.approx(alone[name], rel=0.03), name


def test_the_status_and_the_forecast_are_against_each_draws_own_target(
    make_fish, two_curves, points
):
    fish = make_fish(numbers={1: 3000, 2: 1800, 3: 1200})
    low, high = points.by_draw().set_index("point").loc["sb_msy", ["lower", "upper"]]
    assert low < fish.spawning_biomass()["mean"].iloc[-1] < high
    assert sc.stock_status(fish, points).probabilities()["above_target"].tolist() == [50]
    # Unfished, each draw ends above its own SBmsy, though the poor one stays below the rich one's.
    closed = sc.project(
        fish, two_curves, lambda state: 0, points=points, years=30, simulations=1000
    )
    assert closed.probability_above("target").iloc[0, -1] == 100
    assert closed.spawning_biomass().query("beta == 'rule'")["lower"].iloc[-1] < high


def test_points_that_are_not_by_draw_say_how_to_get_them(fish, two_curves):
    with pytest.raises(sc.InputError, match="full_uncertainty=True"):
        sc.reference_points(fish, two_curves, **RUN).by_draw()


@pytest.mark.parametrize(("full", "steps"), [(False, [0.5]), (True, [1, 0.5])])
def test_catch_variation_counts_the_step_into_the_rule(fish, curve, adopted, full, steps):
    catches = {2021: 20, 2022: 40, 2023: 60, 2024: 60}
    found = sc.project(
        fish,
        replace(curve, sd=0),
        points=adopted,
        fixed_catch=catches,
        years=4,
        horizon=2,
        simulations=1,
        full_uncertainty=full,
    )
    variation = found.performance().at[0, "catch_variation_percent"]
    assert variation == pytest.approx(100 * np.mean(steps))
