import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import pysnowcrab as sc
from benchmarks.vpa_cases import unwarned
from pysnowcrab.management.measures import catch_measures, category, risks
from tests.models.surplus import SurplusData, SurplusFit

RUN = {"years": 12, "simulations": 60, "seed": 1}
LIMITS = sc.CatchLimits(rise_percent=10, fall_percent=10, lapse_below="limit")


def first(evaluation):
    return evaluation.paths.isel(procedure=0)


@pytest.fixture(scope="module")
def loop(draws, curve, points):
    rule, error = sc.HarvestRule(points, beta=[1.2, 0.8, 0.3]), sc.ShortCut(sd=0.2)
    return unwarned(sc.evaluate, draws, curve, rule, manager=error, **RUN | {"simulations": 200})


@pytest.fixture(scope="module")
def stocks(draws, vpa, curve, points, crab_fit):
    table = pd.DataFrame({"catch": 800.0, "cpue": 1.0}, pd.RangeIndex(2000, 2012, name="year"))
    other = vpa.refit(replace(vpa.data, natural_mortality=vpa.data.natural_mortality * 1.3))
    return {
        "fish": (draws, curve, points),
        "ensemble": (unwarned(sc.ensemble, {"usual": draws, "higher M": other}), curve, points),
        "crab": (
            crab_fit,
            sc.StockRecruit("hockey-stick", a=15, b=2000, sd=0.2, rho=0.5),
            sc.AdoptedPoints(f_msy=0.382, sb_target=3600, sb_limit=3000, sb_ban=200),
        ),
        "surplus": (
            SurplusFit(SurplusData(table), 0.4, 10_000.0),
            None,
            sc.AdoptedPoints(f_msy=0.2, sb_target=7500, sb_limit=7000, sb_ban=500),
        ),
    }


@pytest.mark.parametrize("name", ["fish", "ensemble", "crab", "surplus"])
def test_without_error_or_lag_the_loop_is_the_projection(stocks, name):
    stock, curve, points = stocks[name]
    rule, banking = sc.HarvestRule(points, beta=0.8), sc.Banking(reserve_percent=10)
    controlled = sc.ManagementProcedure(rule, limits=LIMITS, banking=banking)
    rules = [rule, {"controlled": controlled}, sc.FixedCatch(500)]
    plain = sc.project(stock, curve, rules, **RUN)
    for manager in (sc.ForecastOnly(), sc.ShortCut()):
        found = sc.evaluate(stock, curve, rules, manager=manager, data_lag=0, **RUN).forecast
        assert found.paths.equals(plain.paths) and found.performance().equals(plain.performance())


@pytest.mark.parametrize("name", ["fish", "ensemble", "crab", "surplus"])
def test_a_lag_costs_nothing_where_nothing_is_left_to_chance(stocks, name):
    stock, curve, points = stocks[name]
    curve, rule = curve and replace(curve, sd=0, rho=0), sc.HarvestRule(points, beta=0.8)
    plain = sc.project(stock, curve, rule, **RUN).paths["catch"]
    for manager in (sc.ForecastOnly(), sc.ShortCut()):
        found = sc.evaluate(stock, curve, rule, manager=manager, data_lag=3, **RUN)
        np.testing.assert_allclose(found.paths["catch"], plain, rtol=1e-7)


def test_a_right_estimate_stays_right_when_f_is_above_fmsy(vpa, curve, points):
    still, hard = replace(curve, sd=0, rho=0), sc.HarvestRule(points, beta=1.6)
    found = first(sc.evaluate(vpa, still, hard, manager=sc.ShortCut(), **RUN))
    np.testing.assert_allclose(found["advice"][1:], found["perfect_advice"][1:], rtol=1e-6)


def test_the_manager_does_not_foresee_the_luck_of_the_truth(vpa, curve, rule):
    found = first(sc.evaluate(vpa, curve, rule, **RUN)).sel(year=slice(2013, None))
    missed = np.log(found["recruits"] / found["estimated_recruits"])
    # Two years of innovations, the first carried on by rho.
    assert float(missed.std()) == pytest.approx(0.4 * np.hypot(1, 0.3), rel=0.15)


def test_a_manager_who_assumes_poor_years_expects_them(vpa, curve, rule):
    noise = sc.RecruitmentNoise(kind="resampled", years=[2001, 2002], bias_correction=False)
    poor = replace(curve, a=2 * curve.a)
    found = first(sc.evaluate(vpa, poor, rule, noise=noise, **RUN)).sel(year=slice(2012, None))
    ratio = found["recruits"].mean() / found["estimated_recruits"].mean()
    assert float(ratio) == pytest.approx(1, abs=0.05)


def test_inner_paths_average_to_the_expected_recruits(vpa, curve, rule):
    options = {"years": 2, "simulations": 3, "seed": 1}
    calm, noisy = (
        first(sc.evaluate(vpa, replace(curve, rho=0), rule, manager=manager, **options))
        for manager in (sc.ForecastOnly(), sc.ForecastOnly(inner_paths=400))
    )
    ratios = (noisy["estimated_recruits"] / calm["estimated_recruits"])[-1].to_numpy()
    assert ratios == pytest.approx(1, abs=0.07) and np.ptp(ratios) > 0


def test_the_short_cut_has_the_error_that_was_asked_for(vpa, curve, points):
    error = sc.ShortCut(sd=0.3, bias_percent=20, autocorrelation=0.6)
    options = {"data_lag": 0, "years": 20, "simulations": 400, "seed": 1}
    found = sc.evaluate(vpa, curve, sc.HarvestRule(points, beta=0.2), manager=error, **options)
    row = found.errors().iloc[0]
    assert row["bias_percent"] == pytest.approx(20, abs=2.5)
    assert [row["log_sd"], row["autocorrelation"]] == pytest.approx([0.3, 0.6], abs=0.04)


def test_the_short_cut_misjudges_the_survivors_and_not_the_coming_recruits(vpa, spawners, rule):
    flat = sc.StockRecruit("hockey-stick", a=2e7 / spawners, b=spawners / 1000)
    low = sc.HarvestRule(replace(rule.points, sb_limit=1, sb_ban=0), beta=1)
    found = first(sc.evaluate(vpa, flat, low, manager=sc.ShortCut(bias_percent=50), **RUN))
    np.testing.assert_allclose(found["estimated_recruits"][1:], 20_000)
    assert 1.1 < float((found["advice"] / found["perfect_advice"])[1, 0]) < 1.5


def test_a_paths_first_error_is_that_of_its_own_draw(draws, curve, rule):
    error = sc.ShortCut(sd=0.2, autocorrelation=1)
    found = first(sc.evaluate(draws, curve, rule, manager=error, data_lag=0, **RUN))
    errors = np.log(found["estimated_spawning_biomass"] / found["spawning_biomass"])[1]
    true = np.log(draws.trajectories["spawning_biomass"][found["draw"].to_numpy(), -1])
    assert np.corrcoef(errors, true)[0, 1] == pytest.approx(-1)


def test_the_error_is_learnt_from_the_draws_and_the_retrospective(vpa, draws):
    past = sc.retrospective(vpa, peels=4)
    errors = past.errors().query("quantity == 'spawning_biomass'")
    logs = np.log(errors["peeled"] / errors["full"])
    spread = np.log(draws.trajectories["spawning_biomass"][:, -1]).std(ddof=1)
    assert sc.ShortCut.learnt(draws).sd == pytest.approx(float(spread))
    both = sc.ShortCut.learnt(draws, past)
    assert both.sd == pytest.approx(max(float(spread), logs.std()))
    assert both.bias_percent == pytest.approx(100 * np.expm1(logs.mean()))
    with pytest.raises(sc.InputError, match="one draw"):
        sc.ShortCut.learnt(vpa)


def test_advice_stands_between_assessments(vpa, curve, points):
    rule = sc.HarvestRule(points, beta=0.3)
    catch = first(sc.evaluate(vpa, curve, rule, advice_interval=3, **RUN))["catch"].to_numpy()
    same = np.isclose(catch[2:], catch[1:-1]).all(axis=1)
    assert same.tolist() == [True, True, False] * 3 + [True]


def test_the_catch_departs_from_the_quota_without_dragging_the_limits_along(vpa, curve, points):
    level = sc.CatchLimits(rise_percent=0, fall_percent=0, years=range(2013, 2023))
    steady = sc.ManagementProcedure(sc.HarvestRule(points, beta=0.1), limits=level)
    error = {"implementation_sd": 0.1, "implementation_bias_percent": 20}
    found = first(sc.evaluate(vpa, curve, steady, **error, **RUN)).sel(year=slice(2012, None))
    np.testing.assert_allclose(found["allowed"] / found["allowed"][0], 1)
    ratios = found["catch"] / found["allowed"]
    assert float(ratios.mean()) == pytest.approx(1.2, abs=0.015)
    assert float(np.log(ratios).std()) == pytest.approx(0.1, abs=0.015)


@pytest.mark.parametrize("name", ["fish", "crab", "ensemble"])
def test_a_die_off_is_seen_only_after_the_lag(stocks, name):
    stock, curve, points = stocks[name]
    curve, year = replace(curve, sd=0, rho=0), int(stock.years[-1]) + 4
    rule, options = sc.HarvestRule(points, beta=0.2), {"manager": sc.ShortCut(), **RUN}
    usual, struck = (
        first(sc.evaluate(stock, curve, rule, truth=truth, **options))
        for truth in (None, sc.Truth(die_off_percent={year: 40}))
    )
    ratios = struck / usual
    np.testing.assert_allclose(ratios["spawning_biomass"].sel(year=year), 0.6, rtol=0.06)
    ratio = ratios["advice"].sel(year=[year, year + 1, year + 2]).mean("path")
    assert ratio[:2].to_numpy() == pytest.approx(1) and ratio[2] < 0.9


@pytest.mark.parametrize("ahead", [1, 5])
def test_a_die_off_takes_the_crabs_of_instars_8_and_9_in_any_year(stocks, ahead):
    stock, curve, points = stocks["crab"]
    flat, year = replace(curve, a=3000, b=10, sd=0, rho=0), int(stock.years[-1]) + ahead
    usual, struck = (
        first(sc.evaluate(stock, flat, sc.HarvestRule(points, beta=0), truth=truth, **RUN))
        for truth in (None, sc.Truth(die_off_percent={year: 50}))
    )
    ratio = (struck["recruits"] / usual["recruits"]).sel(year=[year, year + 1, year + 2])
    np.testing.assert_allclose(ratio.mean("path"), [0.5, 0.5, 1])


def test_extra_mortality_is_another_m(vpa, curve, points):
    closed, m = sc.HarvestRule(points, beta=0), vpa.data.natural_mortality.iloc[:, -1]
    found = [
        first(sc.evaluate(vpa, curve, closed, truth=truth, first_rule_year=2011, **RUN))["biomass"]
        for truth in (
            sc.Truth(extra_mortality=0.1),
            sc.Truth(biology=sc.Biology(natural_mortality=m + 0.1)),
            None,
        )
    ]
    np.testing.assert_allclose(found[0], found[1])
    assert (found[0][1:] < found[2][1:]).all()


def test_another_curve_holds_from_its_year(vpa, curve, rule):
    curve = replace(curve, rho=0)
    truth = sc.Truth(recruitment=replace(curve, a=curve.a / 2), shift_year=2015)
    usual, poor = (first(sc.evaluate(vpa, curve, rule, truth=t, **RUN)) for t in (None, truth))
    ratio = (poor["recruits"] / usual["recruits"]).sel(year=slice(None, 2015))
    np.testing.assert_allclose(ratio.mean("path"), [1, 1, 1, 1, 0.5])
    np.testing.assert_allclose(poor["advice"].sel(year=2015), usual["advice"].sel(year=2015))


def test_catchability_misleads_the_short_cut(vpa, curve, rule):
    options = {"manager": sc.ShortCut(), "truth": sc.Truth(catchability_creep_percent=3)}
    found = first(sc.evaluate(vpa, curve, rule, data_lag=0, **options, **RUN))
    ratio = (found["estimated_spawning_biomass"] / found["spawning_biomass"])[1:, 0]
    np.testing.assert_allclose(ratio, 1.03 ** np.arange(2, 13))


def test_a_procedures_result_does_not_depend_on_the_others(draws, curve, points, loop):
    rule, error = sc.HarvestRule(points, beta=0.8), sc.ShortCut(sd=0.2)
    alone = sc.evaluate(draws, curve, rule, manager=error, **RUN | {"simulations": 200})
    assert (first(alone)["catch"] == loop.paths["catch"].sel(procedure="0.8")).all()


def test_risks_are_the_hand_calculation():
    below = np.array([[1, 0, 0, 0], [1, 1, 0, 0], [0, 0, 1, 0]], dtype=bool)
    found = risks(below)
    assert [found[f"prob{n}"] for n in (1, 2, 3)] == pytest.approx([100 / 3, 75, 50])
    assert found["prob3_error"] == pytest.approx(25)


@given(arrays(bool, st.tuples(st.integers(1, 6), st.integers(1, 9))))
def test_the_three_risks_are_in_order(below):
    found = risks(below)
    assert found["prob1"] <= found["prob3"] <= found["prob2"]


def test_changes_from_a_closed_year_are_left_out():
    found = catch_measures(np.array([[100.0, 10], [0, 20], [50, 15]]))
    assert found["largest_fall_percent"] == pytest.approx((100 + 25) / 2)
    assert found["mean_change_percent"] == pytest.approx((100 + (100 + 25) / 2) / 2)
    assert (found["ever_closed_percent"], found["lowest_catch"]) == (50, 5)
    assert np.isnan(catch_measures(np.ones((1, 3)))["mean_change_percent"])


@pytest.mark.parametrize(
    ("chance", "risk", "rank"),
    [
        (80, 5, 3),
        (80, 15, 2.5),
        (80, 30, 1.5),
        (60, 5, 2.5),
        (49.6, 20, 2),
        (60, 30, 1),
        (49, 0, 0),
    ],
)
def test_the_meetings_categories(chance, risk, rank):
    assert category((chance, 70, 50), (risk, 10, 20)) == rank


def test_the_tables_are_summaries_of_the_paths(loop, points):
    table = loop.risk()
    assert list(table)[:5] == ["procedure", "period", "prob1", "prob2", "prob3"]
    assert table["period"][:4].tolist() == ["2012-2016", "2017-2021", "2022-2022", "2012-2022"]
    below = first(loop)["spawning_biomass"].sel(year=slice(2017, 2021)) < points.sb_limit
    assert 0 < table.at[1, "prob2"] == pytest.approx(100 * float(below.any("year").mean()))
    ranks = loop.categories("0.8", "1.2").set_index("procedure")["category"]
    assert ranks["0.3"] == ranks["0.8"] == 3 and ranks["1.2"] == 2
    assert pickle.loads(pickle.dumps(loop)).risk().equals(table) and "prob3" in repr(loop)


def test_tuning_finds_the_last_beta_that_meets_the_aim(draws, curve, points, loop):
    by_risk = loop.tune_beta(risk_percent=10, period=(2017, 2022))
    by_target = loop.tune_beta(target_percent=60)
    betas = [each.beta + step for each in (by_risk, by_target) for step in (0, 0.01)]
    rules = {str(at): sc.HarvestRule(points, beta=beta) for at, beta in enumerate(betas)}
    again = sc.evaluate(draws, curve, rules, manager=loop.manager, **RUN | {"simulations": 200})
    table = again.risk(periods=[(2017, 2022)])
    assert by_risk.percent == table.at[0, "prob3"] <= 10 < table.at[1, "prob3"]
    chance = table["above_target_percent"]
    assert by_target.percent == pytest.approx(chance[2]) and chance[2] >= 60 > chance[3]


def test_an_aim_that_no_beta_meets_is_said_so(loop):
    with pytest.warns(sc.AssessmentWarning, match="Not even"):
        assert loop.tune_beta(risk_percent=5, level=1e9).beta is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"data_lag": -1}, "data_lag must be"),
        ({"advice_interval": 0}, "advice_interval must be"),
        ({"manager": "short-cut"}, "manager must be"),
        ({"manager": sc.FullFeedback(), "data_lag": 0}, "data_lag of 1 or more"),
        ({"manager": sc.FullFeedback(sampling=sc.Sampling())}, "not sampled"),
        ({"truth": sc.Truth(die_off_percent={1990: 50})}, "are 2011 to 2022"),
        ({"truth": sc.Truth(catchability=1.2)}, "would change nothing"),
        ({"truth": sc.Truth(recruit_factor=pd.DataFrame([[1.0]], [2012]))}, "one for each"),
        ({"simulations": 10**5, "years": 200}, "past the limit"),
        ({"procedures": sc.FixedCatch(5)}, "Give points"),
        ({"procedures": None}, "at least one procedure"),
    ],
)
def test_an_impossible_loop_is_named(vpa, curve, rule, options, message):
    with pytest.raises(sc.InputError, match=message):
        sc.evaluate(vpa, curve, **{"procedures": rule} | RUN | options)


def test_a_model_says_what_it_cannot_do(stocks):
    stock, _, points = stocks["surplus"]
    for options, message in (
        ({"manager": sc.FullFeedback()}, "Use ShortCut"),
        ({"truth": sc.Truth(extra_mortality=0.1)}, "extra mortality"),
        ({"truth": sc.Truth(recruit_factor=0.5)}, "where there is a curve"),
    ):
        with pytest.raises(sc.InputError, match=message):
            sc.evaluate(stock, None, sc.HarvestRule(points), **options, **RUN)
