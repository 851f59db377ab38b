import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pysnowcrab as sc
from pysnowcrab.advice.quantiles import LEVELS, quantiles_of
from pysnowcrab.advice.roots import solve_rising

STILL = {"noise": sc.RecruitmentNoise(kind="none"), "simulations": 1}


@pytest.fixture(scope="module")
def forecast(fish, curve, adopted):
    rule = sc.HarvestRule(adopted, beta=[1.5, 1, 0.5, 0])
    return sc.project(fish, curve, rule, simulations=400, kept_paths=400, seed=1)


def test_the_first_year_is_the_hand_calculation(fish, curve):
    found = sc.project(fish, curve, years=1, **STILL).paths.squeeze()
    numbers = np.array([6 * 550 / 3.2, 1000 * np.exp(-0.3), 1000 * np.exp(-0.6)])
    caught = numbers * (1 - np.exp([-0.1, -0.4, -0.4])) * np.exp(-0.1)
    assert float(found["recruits"]) == pytest.approx(numbers[0])
    assert float(found["spawning_biomass"]) == pytest.approx(numbers @ [0, 0.25, 1])
    assert float(found["catch"]) == pytest.approx(caught @ [0.1, 0.5, 1])


def test_the_rule_reads_the_same_years_spawning_biomass(forecast):
    paths = forecast.paths.sel(beta="1.5", year=slice(2022, None))
    share = ((paths["spawning_biomass"] - 100) / 600).clip(0, 1)
    assert 0.1 < (share < 1).mean() < 0.99
    np.testing.assert_allclose(paths["fishing_mortality"], 1.5 * 0.4 * share * 0.75)
    np.testing.assert_allclose(forecast.paths["fishing_mortality"].sel(year=2021), 0.3)


def test_the_tables_are_summaries_of_the_paths(forecast):
    spawners = forecast.paths["spawning_biomass"]
    wide = forecast.probability_above("target")
    assert list(wide) == ["beta", *range(2021, 2033)]
    assert wide["beta"].tolist() == ["1.5", "1.0", "0.5", "0.0", "current"]
    np.testing.assert_allclose(wide.iloc[:, 1:], 100 * (spawners > 800).mean("path"))
    np.testing.assert_allclose(forecast.mean_spawning_biomass().iloc[:, 1:], spawners.mean("path"))
    lower = forecast.spawning_biomass(interval=0.8)["lower"]
    np.testing.assert_allclose(lower, spawners.quantile(0.1, "path").to_numpy().ravel())
    advice = forecast.catch_advice()
    np.testing.assert_allclose(advice["mean"], forecast.paths["catch"].sel(year=2022).mean("path"))


def test_the_performance_table_covers_ten_years_of_the_rule(forecast):
    paths, row = forecast.paths.sel(beta="1.5"), forecast.performance().iloc[0]
    ten = paths.sel(year=slice(2022, 2031))
    catch = ten["catch"].to_numpy()
    expected = {
        "first_catch": catch[0].mean(),
        "mean_catch": catch.mean(),
        "above_target_midway_percent": 100
        * (paths["spawning_biomass"].sel(year=2027) > 800).mean(),
        "above_target_final_percent": 100 * (paths["spawning_biomass"].sel(year=2032) > 800).mean(),
        "years_below_limit": (ten["spawning_biomass"] <= 700).sum() / 400,
        "years_above_f_msy": (ten["fishing_mortality"] > 0.3).sum() / 400,
        "catch_variation_percent": 100 * np.abs(catch[1:] / catch[:-1] - 1).mean(),
        "final_spawning_biomass": paths["spawning_biomass"].sel(year=2032).mean(),
    }
    assert dict(row.drop("beta")) == pytest.approx({k: float(v) for k, v in expected.items()})
    assert forecast.performance().at[1, "years_above_f_msy"] == 0


def test_the_first_year_and_the_largest_beta_are_read_from_the_chances(fish, curve, adopted):
    rule = sc.HarvestRule(replace(adopted, sb_target=1500), beta=[0.2, 1.5, 0.4])
    forecast = sc.project(fish, curve, rule, simulations=400, seed=1)
    chance = forecast.probability_above("target").set_index("beta")
    first = forecast.first_year_above().set_index("beta")
    assert pd.isna(first.at["1.5", "target"]) and chance.loc["1.5"].max() < 50
    assert first.at["0.4", "target"] == (chance.loc["0.4"] >= 50).idxmax() > 2022
    assert (first["ban"] == 2022).all()
    assert forecast.largest_beta() == 0.4
    assert forecast.largest_beta(year=2022) is None


def test_a_short_forecast_leaves_blank_what_it_cannot_know(fish, curve, adopted):
    short = sc.project(fish, curve, sc.HarvestRule(adopted, beta=1), years=4, **STILL)
    assert short.performance().drop(columns=["beta", "first_catch"]).isna().all(axis=None)
    with pytest.raises(sc.InputError, match="has no 2032"):
        short.largest_beta()


def test_a_seed_gives_the_same_rows_whatever_else_is_run(fish, curve, adopted, forecast):
    rule = sc.HarvestRule(adopted, beta=0.5)
    alone, other = (sc.project(fish, curve, rule, years=5, simulations=400, seed=s) for s in (1, 2))
    among = forecast.mean_catch().set_index("beta").loc[["0.5", "current"], :2025]
    assert alone.mean_catch().set_index("beta").equals(among)
    assert not other.mean_catch().equals(alone.mean_catch())


def test_a_forecast_pickles_and_shows_itself(forecast):
    again = pickle.loads(pickle.dumps(forecast))
    assert again.catch().equals(forecast.catch())
    assert "catch of 2022" in repr(again) and "<table" in again._repr_html_()


def test_a_users_rule_can_limit_the_change_in_catch(fish, curve):
    def tenth_less(state):
        return state.f_for_catch(0.9 * state.previous_catch)

    found = sc.project(fish, curve, tenth_less, years=4, simulations=20, seed=1)
    catch = found.paths["catch"].sel(beta="tenth_less").to_numpy()
    np.testing.assert_allclose(catch[1:] / catch[:-1], 0.9)
    with pytest.raises(sc.InputError, match="no reference points"):
        found.probability_above("target")


@pytest.mark.parametrize("equation", ["pope", "baranov"])
def test_a_catch_larger_than_the_stock_is_cut_and_reported(make_fish, curve, equation):
    stock, catches = make_fish(catch_equation=equation), {2021: 200, 2022: 1e6}
    with pytest.warns(sc.AssessmentWarning, match="In 2022, 100% of the paths"):
        found = sc.project(stock, curve, years=3, fixed_catch=catches, **STILL).paths.squeeze()
    assert float(found["catch"][0]) == pytest.approx(200)
    most = 1 if equation == "baranov" else np.exp(-0.1)
    assert float(found["exploitation"][1]) == pytest.approx(0.99 * most)


def test_current_f_can_be_a_random_recent_year(cod, curve):
    fishing = sc.Fishing(current="random-year", current_years=4)
    found = sc.project(
        cod, curve, years=2, fishing=fishing, simulations=200, kept_paths=200, seed=1
    )
    drawn = found.paths["fishing_mortality"].squeeze().to_numpy()
    recent = cod.fishing_mortality()["mean"].tail(4)
    np.testing.assert_allclose(np.unique(drawn.round(12)), np.sort(recent))
    assert (drawn[0] != drawn[1]).any()


def test_current_f_can_be_carried_onto_another_selectivity(fish, curve):
    flat = dict.fromkeys([1, 2, 3], 1)
    fishing = sc.Fishing(selectivity=flat, current="spr-matched")
    f = sc.project(fish, curve, years=1, fishing=fishing, **STILL).paths["fishing_mortality"].item()
    spr = sc.per_recruit(fish, fishing=sc.Fishing(selectivity=flat)).spr_percent(f)
    assert spr == pytest.approx(sc.per_recruit(fish).spr_current_percent)


def test_bootstrap_replicates_flow_into_the_forecast_as_draws(cod_draws, curve):
    found = sc.project(
        cod_draws, curve, years=1, noise=STILL["noise"], simulations=12
    ).paths.squeeze()
    parents = cod_draws.trajectories["spawning_biomass"][found["draw"].to_numpy(), -1]
    assert len(set(found["draw"].to_numpy())) == 6
    np.testing.assert_allclose(found["recruits"], curve.expected(parents))


def test_a_failed_fit_fails_its_advice(fish, curve, monkeypatch):
    failed = sc.Checks((sc.Check("Convergence", "fail", "Stuck."),))
    monkeypatch.setattr(type(fish), "check", lambda _: failed)
    with pytest.warns(sc.AssessmentWarning, match="Convergence"):
        assert not sc.project(fish, curve, **STILL).check().passed


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"years": 0}, "years must be a whole number"),
        ({"years": 10**6}, "past the limit"),
        ({"simulations": 10**9}, "past the limit"),
        ({"first_rule_year": 2020}, "first_rule_year must be"),
        ({"fixed_catch": {2020: 5}}, "year of fixed_catch"),
        ({"fixed_catch": {2021: -5}}, "fixed_catch of 2021"),
        ({"rule": 0.8}, "rule must be a HarvestRule"),
        ({"rule": lambda state: -1}, "gave F = -1"),
        ({"rule": lambda state: state.f_for_catch(np.nan)}, "gave catch = nan"),
        ({"rule": lambda state: 1 if state.biomass > 0 else 0, "simulations": 2}, "numpy.where"),
        ({"fixed_catch": pd.Series({2021: -5})}, "fixed_catch of 2021"),
        ({"fixed_catch": 500}, "tonnes by year"),
        ({"rule": lambda state: [1, 2]}, "one for each"),
        ({"rule": {"current": abs}}, "is taken"),
        ({"fishing": sc.Fishing(selectivity={1: 1, 2: 1})}, "no value for 3"),
        ({"fishing": sc.Fishing(current_years=2020)}, r"as \[2020\]"),
        ({"fishing": sc.Fishing(current_years=[2019])}, "lists 2019"),
        ({"biology": sc.Biology(maturity=0)}, "nothing spawns"),
        ({"biology": sc.Biology(natural_mortality=0)}, "never dies"),
        ({"noise": "backward"}, "must be a RecruitmentNoise"),
    ],
)
def test_a_bad_option_is_named(fish, curve, options, message):
    with pytest.raises(sc.InputError, match=message):
        sc.project(fish, curve, **STILL | options)


@pytest.mark.parametrize(
    ("settings", "options", "message"),
    [
        (sc.Biology, {"maturity": {1: 0, 2: 50}}, "maturity of 2"),
        (sc.Biology, {"weight": [1, 2, 3]}, "carry its labels"),
        (sc.Fishing, {"current": "random_year"}, "Did you mean 'random-year'"),
        (sc.RecruitmentNoise, {"years": [2000]}, "residuals to resample"),
        (sc.DensityDependence, {"quantity": "weight", "slope": 1}, "both intercept and slope"),
        (sc.AdoptedPoints, {"f_msy": 1, "sb_target": 3, "sb_limit": 1, "sb_ban": 2}, "sb_ban"),
        (sc.Equilibrium, {"years": 5}, "averaged_years"),
    ],
)
def test_a_bad_setting_is_named(settings, options, message):
    with pytest.raises(sc.InputError, match=message):
        settings(**options)


@given(st.lists(st.floats(1e-4, 1e3), min_size=1, max_size=5), st.floats(0.3, 3))
def test_the_solver_finds_each_paths_root_or_jump(roots, power):
    roots = np.array(roots)
    smooth = solve_rising(lambda f: f**power - roots**power, np.ones(1))
    np.testing.assert_allclose(smooth, roots, rtol=1e-7)
    jump = solve_rising(lambda f: np.where(f < roots, -1.0, 3.0), np.ones(1))
    np.testing.assert_allclose(jump, roots, rtol=1e-7)


@given(st.lists(st.floats(0, 1e6), min_size=1, max_size=300))
def test_the_kept_quantiles_are_numpys(values):
    np.testing.assert_allclose(
        quantiles_of(np.array(values)), np.quantile(values, LEVELS), atol=1e-6
    )


def test_a_bootstrap_widens_the_forecast_that_its_vpa_gives_as_one_path(cod, cod_draws, curve):
    options = {"years": 1, "noise": STILL["noise"], "simulations": 12, "seed": 1}
    single, spread = (
        sc.project(stock, curve, **options).paths["spawning_biomass"].squeeze().to_numpy()
        for stock in (cod, cod_draws)
    )
    assert np.ptp(single) == 0
    assert spread.min() < single[0] < spread.max()
