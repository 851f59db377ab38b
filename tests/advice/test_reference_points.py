import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import pysnowcrab as sc
from benchmarks.advice_fish import COD_CURVE, COD_POINTS, cod_future
from benchmarks.vpa_cases import unwarned

ONE_PATH = sc.Equilibrium(simulations=1)


@pytest.fixture(scope="module")
def points(fish, curve):
    return sc.reference_points(fish, replace(curve, sd=0), equilibrium=ONE_PATH, seed=1)


def test_without_noise_the_points_are_those_of_the_algebra(fish, points):
    table = sc.per_recruit(fish).curve(np.linspace(0, 3, 60_001))
    per_recruit = table["spr_percent"] / 100 * points.per_recruit.spr0_g / 1000
    spawners = (6 * per_recruit - 1) / 0.004
    catch = spawners / per_recruit * table["ypr_g"] / 1000
    top, near = catch.idxmax(), table["f"][catch > 0.95 * catch.max()]
    assert (points.f_msy, points.msy) == pytest.approx((table["f"][top], catch[top]), rel=1e-3)
    assert (points.sb_msy, points.sb0) == pytest.approx((spawners[top], spawners[0]), rel=1e-3)
    assert points.f_95_percent == pytest.approx((near.min(), near.max()), rel=1e-3)
    assert points.sb_06msy == pytest.approx(spawners[catch > 0.6 * catch[top]].min(), rel=1e-3)
    assert points.steepness == pytest.approx(
        6 * per_recruit[0] / (4 + 6 * per_recruit[0]), rel=1e-3
    )
    assert all(check.verdict == "pass" for check in points.check())


def test_the_monte_carlo_errors_match_the_spread_between_seeds(fish, curve):
    run = sc.Equilibrium(years=25, averaged_years=1, simulations=200)
    tables = [
        unwarned(sc.reference_points, fish, curve, equilibrium=run, seed=seed).table()
        for seed in range(16)
    ]
    both = pd.concat(tables).query("point in ['msy', '0.6msy']").groupby("point")
    for name in ("f", "spawning_biomass", "catch"):
        assert (both[name].std() / both[f"{name}_error"].mean()).between(0.55, 1.8).all(), name


def test_levels_can_be_named_or_given_in_tonnes(points):
    assert (points.sb_target, points.sb_limit) == (points.sb_msy, points.sb_06msy)
    changed = pickle.loads(pickle.dumps(points.with_levels(limit="sb-min", ban=50)))
    assert (changed.sb_limit, changed.sb_ban, changed.sb_min_year) == (550, 50, 2020)
    corners = sc.HarvestRule(changed, beta=0.8).table([0, 50, 300, 550, 900])
    assert corners["f_ratio"].tolist() == pytest.approx([0, 0, 0.4, 0.8, 0.8])
    with pytest.raises(sc.InputError, match="above the limit"):
        sc.HarvestRule(changed.with_levels(ban=600))
    assert "0.6msy" in repr(changed)


def test_the_yield_curve_holds_its_points_inside_their_band(fish, curve):
    points = sc.reference_points(fish, curve, equilibrium=sc.Equilibrium(simulations=300), seed=1)
    table = points.yield_curve().iloc[1:]
    assert table["f"].is_monotonic_increasing and table["catch"].max() == pytest.approx(points.msy)
    top = table.loc[table["catch"].idxmax()]
    assert top["catch_lower"] < points.msy < top["catch_upper"]
    assert points.f_msy_by_class()["f"].tolist() == pytest.approx(
        points.f_msy * np.array([0.25, 1, 1])
    )


def test_a_forecast_keeps_the_assumptions_of_its_points(fish, curve):
    flat = sc.Fishing(selectivity=dict.fromkeys([1, 2, 3], 1))
    points = sc.reference_points(fish, replace(curve, sd=0), fishing=flat, equilibrium=ONE_PATH)
    rule = sc.HarvestRule(points, beta=1)
    found = sc.project(fish, replace(curve, sd=0), rule, years=100, simulations=1)
    assert found.mean_catch().at[0, 2120] == pytest.approx(points.msy, rel=1e-4)
    with pytest.warns(sc.AssessmentWarning, match="Future selectivity"):
        sc.project(fish, curve, rule, fishing=sc.Fishing(), simulations=1)


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("Renewal without fishing", {"recruitment": sc.StockRecruit("ricker", a=0.1, b=1e-3)}),
        ("Peak of the yield curve", {"fishing": sc.Fishing(selectivity={1: 0, 2: 0, 3: 1})}),
        ("Equilibrium", {"equilibrium": sc.Equilibrium(years=8, averaged_years=1, simulations=99)}),
        ("Monte Carlo error", {"equilibrium": sc.Equilibrium(averaged_years=1, simulations=5)}),
        ("Order of the levels", {"limit": 1e6}),
    ],
)
def test_doubtful_points_are_returned_flagged(fish, curve, name, changes):
    options = {"recruitment": curve, "equilibrium": ONE_PATH, "seed": 1} | changes
    checks = unwarned(sc.reference_points, fish, **options).check()
    assert {check.name: check.verdict for check in checks}[name] != "pass"


def test_recruits_in_proportion_to_spawners_have_no_msy(fish):
    with pytest.raises(sc.InputError, match="no MSY"):
        sc.reference_points(fish, sc.StockRecruit("proportional", a=2))


def test_per_recruit_points_that_do_not_exist_are_blank(make_fish):
    found = sc.per_recruit(make_fish(weight=100, f={1: 0, 2: 0, 3: 0.3}))
    assert np.isnan(found.f_max) and np.isnan(found.f_at_spr(5))
    assert found.spr_percent(found.f_at_spr(60)) == pytest.approx(60)
    assert found.table().set_index("point")["f"].isna()["f_max"]


def test_status_gives_the_chance_of_each_quadrant(cod_draws):
    median = cod_draws.spawning_biomass()["median"].iloc[-1]
    status = sc.stock_status(cod_draws, replace(COD_POINTS, sb_target=median))
    chances = status.probabilities().set_index("year")
    np.testing.assert_allclose(chances[["green", "yellow", "orange", "red"]].sum(axis=1), 100)
    assert chances.at[2022, "above_target"] == 50
    assert chances.at[1998, "red"] == 100
    assert "Stock status in 2022" in repr(status)


def test_on_one_selectivity_both_f_ratios_agree(fish, adopted):
    for f_ratio in ("spr", "direct"):
        status = sc.stock_status(fish, replace(adopted, f_msy=0.5), f_ratio=f_ratio)
        assert status.kobe().loc[0, ["sb_ratio", "f_ratio"]].tolist() == pytest.approx(
            [550 / 800, 0.8]
        )


def test_recovery_is_a_projection_from_the_scaled_stock(make_fish, curve, adopted):
    """With one past year and no noise, a forecast can be started from the same numbers."""
    still, start = replace(curve, sd=0), 110
    numbers = {1: 200, 2: 120, 3: 80}
    # At the ban level the first year has no fishing.
    scaled = make_fish(numbers=numbers, f=0)
    options = {"fishing": sc.Fishing(selectivity={1: 0.25, 2: 1, 3: 1}), "simulations": 1}
    rule = sc.HarvestRule(replace(adopted, sb_ban=start), beta=0.8)
    forecast = sc.project(scaled, still, rule, years=4, first_rule_year=2021, **options)
    reached = forecast.mean_spawning_biomass().at[0, 2024]
    for factor, percent in ((0.9999, 100), (1.0001, 0)):
        points = replace(adopted, sb_target=factor * reached)
        options = {"candidates": [start], "years": 4, "simulations": 1}
        found = unwarned(sc.recovery_ban_level, make_fish(), still, points, **options)
        assert found.recovered_percent.tolist() == [percent]
        assert found.check().passed == bool(percent)


def test_the_ban_level_is_the_smallest_candidate_that_recovers(cod):
    options = {"candidates": [1, 10, 100, 1000, 3000], "simulations": 500, "seed": 1}
    found = sc.recovery_ban_level(cod, COD_CURVE, COD_POINTS, **options, **cod_future())
    chance = found.table().set_index("spawning_biomass")["recovered_percent"]
    assert chance[found.sb_ban] >= 50 > chance[chance.index < found.sb_ban].max()


def test_the_stock_level_is_against_the_mean_of_the_reference_years(cod):
    series = pd.Series({2000: 50, 2001: 150, 2002: 70, 2003: 130}, name="cpue").rename_axis("year")
    table = sc.stock_level(series, reference_years=[2000, 2001])
    assert table["mean"].tolist() == [50, 150, 70, 130]
    assert table["level"].tolist() == ["low", "high", "medium", "medium"]
    level = sc.stock_level(cod, reference_years=range(1996, 2006))
    assert level["mean"][:10].mean() == pytest.approx(100)


def test_a_blank_month_is_not_taken_for_zero():
    months = pd.DataFrame({"year": [2020, 2021], "April": [1, 9], "May": [None, 1]})
    assert sc.monthly_split(months, 100, years=1)["catch"].tolist() == [90, 10]
    with pytest.raises(sc.InputError, match="blank or negative"):
        sc.monthly_split(months, 100, years=2)
