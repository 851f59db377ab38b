"""Limits, banking, fixed catches and the type 2 rule in plain forecasts."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pysnowcrab as sc

STILL = {"noise": sc.RecruitmentNoise(kind="none"), "simulations": 1}
NOISY = {"simulations": 200, "kept_paths": 200, "seed": 1}
TENTH = sc.CatchLimits(rise_percent=10, fall_percent=10)
SERIES = pd.DataFrame(
    {"index": [4.0, 6, 5, 8, 7], "catch": [100.0, 120, 110, 130, 140]},
    pd.RangeIndex(2016, 2021, name="year"),
)


def catches(forecast, name=None):
    return forecast.paths["catch"].sel(beta=name or forecast.scenarios[0]).to_numpy()


@pytest.fixture(scope="module")
def rule(adopted):
    return sc.HarvestRule(adopted, beta=1.5)


def test_limits_hold_in_their_years_only(fish, curve, rule):
    limits = sc.CatchLimits(rise_percent=5, fall_percent=10, years=range(2022, 2027))
    found = catches(sc.project(fish, curve, sc.ManagementProcedure(rule, limits=limits), **NOISY))
    ratios = found[1:] / found[:-1]
    assert (ratios[:5].min(), ratios[:5].max()) == pytest.approx((0.9, 1.05))
    assert ratios[5:].min() < 0.8 and ratios[5:].max() > 1.2


def test_limits_that_never_bind_change_nothing(fish, curve, rule):
    loose = sc.ManagementProcedure(rule, limits=sc.CatchLimits(rise_percent=1e6))
    found = sc.project(fish, curve, [rule, {"loose": loose}], **NOISY)
    assert (catches(found, "loose") == catches(found, "1.5")).all()


def test_limits_lapse_below_their_level(fish, curve, rule):
    limits = sc.CatchLimits(rise_percent=1, fall_percent=1, lapse_below="limit")
    found = sc.project(fish, curve, sc.ManagementProcedure(rule, limits=limits), **NOISY)
    low = found.paths["spawning_biomass"].sel(beta="1.5").to_numpy()[1:] < 700
    held = np.abs(catches(found)[1:] / catches(found)[:-1] - 1) < 0.0100001
    assert held[~low].all() and 0 < low.mean() < 1 and held[low].mean() < 0.2


@pytest.mark.parametrize(("reopening", "first"), [(None, 100), (30, 30)])
def test_a_closed_path_reopens_whatever_the_others_do(fish, curve, reopening, first):
    def shut_first_path_once(state):
        return state.f_for_catch([0 if state.year == 2023 else 100, 100])

    limits = sc.CatchLimits(rise_percent=10, reopening_catch=reopening)
    procedure = sc.ManagementProcedure(shut_first_path_once, limits=limits)
    found = catches(sc.project(fish, curve, procedure, years=5, **STILL | {"simulations": 2}))
    assert found[1:, 0] == pytest.approx([100, 0, first, min(100, 1.1 * first)])
    assert found[1:, 1] == pytest.approx([100] * 4)


def test_one_loan_is_paid_back_once(fish, curve):
    procedure = sc.ManagementProcedure(
        sc.FixedCatch(100), banking=sc.Banking(reserve_tonnes={2023: -30, 2026: -150})
    )
    found = catches(sc.project(fish, curve, procedure, years=9, **STILL))
    assert found[1:, 0] == pytest.approx([100, 130, 70, 100, 250, 0, 50, 100])


@given(
    st.lists(st.tuples(st.floats(0, 1e4), st.integers(-100, 100)), min_size=1, max_size=8),
    st.sampled_from(["quota", "advice"]),
    st.none() | st.integers(0, 50),
)
def test_the_ledger_balances_and_no_debt_is_forgotten(years, of, cap):
    reserves = {year: percent for year, (_, percent) in enumerate(years)}
    banking = sc.Banking(reserve_percent=reserves, reserve_of=of, carry_cap_percent=cap)
    carried, spent = np.zeros(1), 0.0
    for year, (advice, _) in enumerate(years):
        entry = banking._settled(year, np.array([advice]), carried, False)
        carried, spent = entry["carried_out"], spent + entry["requested"] + entry["expired"]
        assert entry["expired"] >= 0 and entry["requested"] >= 0
        assert cap is None or carried <= advice * cap / 100
    assert spent + carried == pytest.approx(sum(advice for advice, _ in years), abs=1e-6)


@settings(max_examples=15)
@given(st.floats(0, 0.999), st.floats(1e-4, 1), st.sampled_from(["pope", "baranov"]))
def test_any_catch_that_can_be_taken_is_taken(make_fish, curve, share, young, equation):
    def check(state):
        wanted = share * state.catch_for_f(1e9)
        assert state.catch_for_f(state.f_for_catch(wanted)) == pytest.approx(wanted, rel=1e-8)
        return 0

    fishing = sc.Fishing(selectivity={1: young, 2: 0.5, 3: 1})
    sc.project(make_fish(catch_equation=equation), curve, check, years=1, fishing=fishing, **STILL)


def test_the_largest_f_bounds_the_rule_too(fish, curve, rule):
    found = sc.project(fish, curve, sc.ManagementProcedure(rule, largest_f=0.2), **STILL)
    assert found.paths["fishing_mortality"][0, 1:].to_numpy() == pytest.approx(0.2 * 0.75)


def test_fixed_catches_stand_beside_the_betas(fish, curve, rule):
    fixed = sc.FixedCatch([100, 150.5], years=[2022, 2023], otherwise=rule)
    found = sc.project(fish, curve, [rule, fixed], fixed_catch={2021: 90}, **STILL)
    assert found.scenarios == ("1.5", "100 t", "150.5 t", "current")
    assert catches(found, "150.5 t")[:3, 0] == pytest.approx([90, 150.5, 150.5])
    after = found.paths.sel(beta="100 t", year=2024)
    assert after["fishing_mortality"].item() == pytest.approx(1.5 * 0.4 * 0.75)
    assert found.points is rule.points and found.largest_beta(percent=1e-9) in (1.5, None)


def test_a_scenario_that_fishes_the_stock_out_is_named(fish, curve):
    with pytest.warns(sc.AssessmentWarning, match="Under 5000 t, 100% of the paths"):
        sc.project(fish, curve, sc.FixedCatch([10, 5000]), **STILL)


def test_beta_can_differ_by_year(fish, curve):
    points = sc.AdoptedPoints(f_msy=0.4, sb_target=800, sb_limit=1, sb_ban=0)
    rule = sc.HarvestRule(points, beta=[1, 0.5], beta_by_year={2022: 1.3, 2023: 1.2})
    f = sc.project(fish, curve, rule, years=4, **STILL).paths["fishing_mortality"] / (0.4 * 0.75)
    assert "beta_by_year" in repr(sc.project(fish, curve, rule, **STILL).check())
    np.testing.assert_allclose(f[:2, 1:, 0], [[1.3, 1.2, 1], [1.3, 1.2, 0.5]])


def test_a_users_rule_can_build_on_the_harvest_rule(fish, curve, rule):
    def capped(state):
        return state.f_for_catch(np.minimum(state.catch_for_f(rule(state)), 450))

    found = sc.project(fish, curve, [rule, capped], years=2, **NOISY)
    free = catches(found, "1.5")[1]
    assert free.min() < 450 < free.max()
    np.testing.assert_allclose(catches(found, "capped")[1], np.minimum(free, 450))


def test_type_2_advice_is_the_hand_calculation():
    advice = sc.type2_advice(SERIES)
    # The index has mean 6 and SD 1.581, so 7 stands 0.632 SD above the mean.
    assert (advice.year, advice.level) == (2022, pytest.approx(0.73646, abs=1e-5))
    assert advice.catch == pytest.approx(120 * np.exp(0.5 * (0.73646 - 0.8)), rel=1e-5)


def test_type_2_says_when_the_last_index_is_missing():
    with pytest.warns(sc.AssessmentWarning, match="missing in 2020"):
        sc.type2_advice(SERIES.assign(index=[4, 6, 5, 8, None]))


def test_type_2_as_a_procedure_is_its_advice_on_data_two_years_old(make_fish, curve):
    history = SERIES.rename(columns={"index": "biomass"}).assign(biomass=100 * SERIES["index"])
    found = sc.project(make_fish(history=history), curve, sc.Type2Rule(), years=6, **STILL)
    path = found.paths.sel(beta="type 2").squeeze().to_pandas()
    series = pd.concat([history, path[["biomass", "catch"]]]).rename(columns={"biomass": "index"})
    for year in range(2022, 2027):
        assert path.at[year, "catch"] == pytest.approx(
            sc.type2_advice(series.loc[: year - 2]).catch
        )


def test_procedures_are_read_from_the_assessment_file(quick_example, tmp_path):
    path = quick_example("atka-mackerel", tmp_path)
    more = """
[projection.procedures.steady]
limits = { rise_percent = 10, fall_percent = 10 }
[projection.procedures.fixed]
fixed_catch = [10000, 20000]
fixed_years = { from = 2023, to = 2025 }
"""
    path.write_text(path.read_text(encoding="utf-8") + more, encoding="utf-8")
    found = sc.assess(path).forecast
    assert found.scenarios[-4:] == ("steady", "fixed 10000 t", "fixed 20000 t", "current")
    assert catches(found, "fixed 20000 t")[1:4] == pytest.approx(20000)
    assert (catches(found, "steady")[2:] <= 1.10001 * catches(found, "steady")[1:-1]).all()
    wrong = more.replace("2025", "2125").replace("= 10,", "= 0.1,")
    path.write_text(path.read_text(encoding="utf-8").replace(more, wrong), encoding="utf-8")
    with pytest.raises(sc.InputError, match=r"(?s)steady.limits.*write 10.*procedures.fixed"):
        sc.assess(path)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda _: sc.CatchLimits(), "rise_percent, fall_percent or both"),
        (lambda _: sc.CatchLimits(fall_percent=-10), "at least 0"),
        (lambda _: sc.CatchLimits(rise_percent=0.1), "write 10"),
        (lambda _: sc.CatchLimits(rise_percent=10, lapse_below="Limit"), "Did you mean 'limit'"),
        (lambda _: sc.Banking(carry_cap_percent=10), "needs reserve_percent"),
        (lambda rule: sc.FixedCatch(5, otherwise=rule), "Give years"),
        (lambda rule: sc.HarvestRule(rule.points, beta={2022: 1}), "as beta_by_year"),
        (lambda rule: sc.HarvestRule(rule.points, beta_by_year={2021: 1}), "are 2022 to 2032"),
        (lambda rule: [rule, sc.ManagementProcedure(rule, limits=TENTH)], "Name them in a dict"),
        (lambda _: sc.Type2Rule(), "longer history"),
        (lambda _: sc.Type2Rule(delta=(1, 2)), "three numbers"),
        (
            lambda _: sc.ManagementProcedure(
                sc.FixedCatch(5), limits=sc.CatchLimits(rise_percent=5, lapse_below="ban")
            ),
            "needs reference points",
        ),
    ],
)
def test_an_impossible_procedure_is_named(fish, curve, rule, make, message):
    with pytest.raises(sc.InputError, match=message):
        sc.project(fish, curve, make(rule), **STILL)
