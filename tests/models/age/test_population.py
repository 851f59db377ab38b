from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pysnowcrab as sc
from benchmarks.advice_fish import cod_fit
from pysnowcrab.models.age.catch_equations import CATCH_EQUATIONS, catch_fraction, f_from_catch

CURVE = sc.StockRecruit("hockey-stick", a=1000, b=1)
STATE = {
    "numbers": {0: 1000, 1: 600, 2: 400},
    "year": 2020,
    "f": 0.3,
    "weight": {0: 100, 1: 500, 2: 1000},
    "maturity": {0: 0, 1: 0.5, 2: 1},
    "natural_mortality": 0.2,
    "catch_equation": "baranov",
}
SURVIVAL = np.exp(-0.5)


def stock(**changes):
    return sc.stock_from_state(**STATE | changes)


def first_year(of, simulations=1, **biology):
    options = {"simulations": simulations, "kept_paths": simulations, "seed": 1}
    return sc.project(of, CURVE, years=1, biology=sc.Biology(**biology), **options).paths.squeeze()


@given(st.floats(0, 8), st.floats(0, 3), st.sampled_from(CATCH_EQUATIONS))
def test_each_catch_equation_is_undone_by_its_inverse(f, m, equation):
    found = f_from_catch(catch_fraction(f, m, equation), m, equation)
    assert found == pytest.approx(f, rel=1e-8, abs=1e-12)
    assert f_from_catch(1.01, m, equation) == np.inf


def test_without_a_plus_group_the_oldest_die():
    spawners = [first_year(stock(plus_group=p))["spawning_biomass"].item() for p in (True, False)]
    assert spawners == pytest.approx([SURVIVAL * (250 + 1000), SURVIVAL * (250 + 600)])


def test_the_catch_can_have_weights_of_its_own():
    doubled = {age: 2 * grams for age, grams in STATE["weight"].items()}
    plain, heavy = first_year(stock()), first_year(stock(catch_weight=doubled))
    assert heavy["catch"].item() == pytest.approx(2 * plain["catch"].item())
    assert heavy["biomass"] == plain["biomass"]


def test_year_end_spawners_have_last_years_age_and_density():
    line = sc.DensityDependence(quantity="weight", numbers="total", intercept=3.5, slope=-0.5)
    biology = {"spawning": "year-end", "spawning_weight": {0: 200, 1: 700}}
    with pytest.warns(sc.AssessmentWarning, match="Measure of spawning biomass"):
        found = first_year(stock(), density_dependence=line, **biology)
    assert found["spawning_biomass"].item() == pytest.approx(
        SURVIVAL * 350 * np.exp(3.5) / 2000**0.5
    )
    factor = np.exp(3.5) / (1000 + 2000 * SURVIVAL) ** 0.5
    assert found["biomass"].item() == pytest.approx((100 + 1500 * SURVIVAL) * factor)


def test_maturity_lines_fitted_to_cod_are_frasyrs():
    lines = sc.DensityDependence(quantity="maturity", ages=[3, 4])
    table = sc.density_dependence_table(cod_fit(), sc.Biology(density_dependence=lines))
    theirs = [
        [0.4482074, -4.600895e-5, 0.1702654, 0.01, 0.73],
        [0.8375998, -4.734113e-5, 0.1537919, 0.34, 0.96],
    ]
    np.testing.assert_allclose(table.loc[:, "intercept":], theirs, rtol=1e-4)


def test_a_weight_line_is_recovered_from_a_history_that_follows_it():
    data = replace(sc.simulate_age_stock(seed=1).data, indices={})
    numbers = sc.fit_vpa(data).numbers_at_age().groupby("year")["mean"].sum()
    fit = sc.fit_vpa(replace(data, weight=data.weight * numbers**-0.2))
    line = sc.DensityDependence(quantity="weight", numbers="total")
    table = sc.density_dependence_table(fit, sc.Biology(density_dependence=line))
    np.testing.assert_allclose(table[["slope", "sd"]], [[-0.2, 0]] * 6, atol=1e-9)


def test_process_error_on_survival_goes_on_into_the_future():
    noisy = stock(maturity={0: 0, 1: 0, 2: 1})
    noisy = replace(noisy, _state=replace(noisy._state, process_sd=np.array([0.25])))
    logs = np.log(first_year(noisy, 4000)["spawning_biomass"].to_numpy() / (1000 * SURVIVAL))
    assert (logs.mean(), logs.std()) == pytest.approx((0, 0.25), abs=0.015)


def test_a_plus_age_that_rose_gives_the_spr_of_each_years_own_plus_group():
    whole = stock(maturity={0: 0, 1: 1, 2: 1})
    state = whole._state

    def after_a_younger_year(values):
        earlier = values.copy()
        earlier[..., -1, :] = np.nan
        return np.concatenate([earlier, values], axis=-1)

    names = ("numbers", "f", "weight", "maturity", "natural_mortality")
    arrays = {name: after_a_younger_year(getattr(state, name)) for name in names}
    risen = replace(whole, _state=replace(state, years=np.array([2019, 2020]), **arrays))
    risen = replace(risen, _series=pd.DataFrame(index=[2019]))
    points = sc.AdoptedPoints(f_msy=0.3, sb_target=1, sb_limit=1, sb_ban=0)
    expected = 100 * (SURVIVAL / (1 - SURVIVAL)) / (np.exp(-0.2) / (1 - np.exp(-0.2)))
    assert sc.stock_status(risen, points).kobe().at[0, "spr_percent"] == pytest.approx(expected)
    assert risen.spawning_biomass()["mean"].tolist() == [300, 700]
    assert first_year(risen).equals(first_year(whole))


def test_a_state_is_read_from_the_columns_of_a_file():
    folder = sc.example_folder("atka-mackerel")
    numbers = sc.TableFile(folder / "state_2021.csv", columns=["numbers_millions"], scale=1000)
    given = {"weight": 100, "maturity": 1, "year": 2021, "history": folder / "history.csv"}
    found = stock(numbers=numbers, **given)
    assert found.recruits()["mean"].tolist() == [272_000]
    assert found.spawning_biomass()["mean"].tolist() == [36_000]
    assert set(found.input_hashes) == {"state_2021.csv", "history.csv"}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"maturity": {0: 0, 1: 50, 2: 100}}, "maturity is blank or out of range"),
        ({"weight": {0: 1, 1: 2}}, "same ages"),
        ({"numbers": {0: 1, 2: 2}}, "without a gap"),
        ({"history": pd.DataFrame({"year": [2020, 2021], "recruits": 1})}, "past the state"),
        ({"history": pd.DataFrame({"year": [2020], "recruitz": 1})}, "recruits"),
        ({"maturity": 1}, "their own parents"),
        ({"f": 0}, "scales the selectivity is zero"),
        ({"numbers": {2: 1, 3: 1}, "weight": 1, "maturity": 1}, "spawning biomass of 2019"),
    ],
)
def test_a_state_that_cannot_be_used_says_why(changes, message):
    with pytest.raises(sc.InputError, match=message):
        first_year(stock(**changes))


def test_a_given_state_keeps_its_time_of_spawning_and_its_ages_of_mean_f(tmp_path):
    options = {"f_before_spawning": 0.5, "m_before_spawning": 0.25, "mean_f_ages": (1, 2)}
    stock(f={0: 0.1, 1: 0.3, 2: 0.3}, **options).save(tmp_path / "stock.nc")
    found = sc.load(tmp_path / "stock.nc")
    assert found.spawning_biomass()["mean"].item() == pytest.approx(550 * np.exp(-0.2))
    assert found.fishing_mortality()["mean"].item() == pytest.approx(0.3)
