import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pysnowcrab as sc
from benchmarks.vpa_cases import matrix, unwarned
from benchmarks.vpa_stocks import COD, cod_data
from pysnowcrab.core.retrospective import mohn_rho, peel_errors, rmspe
from pysnowcrab.io.saved import open_saved
from pysnowcrab.models.vpa import newton

ALL_AGES = sc.VpaSettings(terminal_f="all-ages")
RULES = ("recent-mean", "mean-f-ratio", "selectivity-update", "all-ages")


@pytest.fixture(scope="module")
def stock():
    return sc.simulate_age_stock(seed=1)


@pytest.fixture(scope="module")
def fit(stock):
    return sc.fit_vpa(stock.data, ALL_AGES)


def numbers(fit):
    return matrix(fit.numbers_at_age())


def f_at_age(fit):
    return matrix(fit.f_at_age())


def reread(data, **changes):
    names = ("catch", "weight", "maturity", "natural_mortality", "plus_group")
    tables = {name: getattr(data, name) for name in names}
    return sc.AgeData.read(**{**tables, "indices": list(data.indices.values()), **changes})


def with_catch(data, age, year, value, **changes):
    catch = data.catch.copy()
    catch.loc[age, year] = value
    return reread(data, catch=catch, **changes)


def verdicts(result):
    return {check.name: check.verdict for check in result.check()}


@settings(max_examples=16)
@given(st.integers(0, 10_000), st.sampled_from(RULES), st.sampled_from(["pope", "baranov"]))
def test_exact_data_give_back_the_simulated_stock(seed, rule, equation):
    truth = sc.simulate_age_stock(years=10, f_sd=0, index_sd=0, catch_equation=equation, seed=seed)
    fit = sc.fit_vpa(truth.data, sc.VpaSettings(terminal_f=rule, catch_equation=equation))
    assert numbers(fit).to_numpy() == pytest.approx(truth.numbers.to_numpy(), rel=1e-5)
    assert f_at_age(fit).to_numpy() == pytest.approx(truth.fishing_mortality.to_numpy(), rel=1e-5)


@pytest.mark.parametrize("equation", ["pope", "baranov"])
def test_an_index_late_in_the_year_with_a_power_is_recovered(equation):
    truth = sc.simulate_age_stock(years=12, catch_equation=equation, seed=2)
    seen = (truth.numbers * np.exp(-0.6 * (truth.fishing_mortality + 0.3))) ** 0.7
    index = sc.Index("autumn", 5 * seen, tracks="numbers", timing=0.6, by_age=True)
    chosen = replace(ALL_AGES, catch_equation=equation, tuning=sc.Tuning(power="estimate"))
    fit = sc.fit_vpa(reread(truth.data, indices=[index]), chosen)
    assert numbers(fit).to_numpy() == pytest.approx(truth.numbers.to_numpy(), rel=1e-5)
    assert fit.index_parameters()[["q", "b"]].to_numpy() == pytest.approx(
        np.tile([5, 0.7], (6, 1)), rel=1e-4
    )


@pytest.mark.parametrize("equation", ["pope", "baranov"])
@pytest.mark.parametrize("rising", ["own-cohort", "shared-f"])
def test_cohorts_add_up_with_m_by_year_and_a_plus_age_that_jumps(stock, equation, rising):
    data, catch = stock.data, stock.data.catch.copy()
    catch.loc[4, :2005] = catch.loc[4:, :2005].sum()
    catch.loc[5:, :2005] = np.nan
    m = data.natural_mortality * np.linspace(0.7, 1.4, 25)
    data = reread(data, catch=catch, natural_mortality=m, indices=[])
    fit = sc.fit_vpa(data, sc.VpaSettings(catch_equation=equation, rising_plus_age=rising))
    survivors = numbers(fit) * np.exp(-f_at_age(fit) - m)
    assert survivors.sum().to_numpy()[:-1] == pytest.approx(numbers(fit).loc[2:].sum()[1:])
    assert (f_at_age(fit).loc[4, 2005] == f_at_age(fit).loc[3, 2005]) == (rising == "shared-f")


def test_alpha_is_estimated_and_profiled():
    at_age = {"weight": 500, "maturity": 1, "natural_mortality": 0.2}
    at_age |= {"age": [1, 2, 3, 4, 5], "selectivity": [0.2, 0.6, 1, 1, 0.6]}
    truth = sc.simulate_age_stock(
        pd.DataFrame(at_age),
        fishing_mortality=np.linspace(0.2, 1, 25),
        index_sd=0.02,
        catch_equation="baranov",
        seed=3,
    )
    fit = sc.fit_vpa(truth.data, sc.VpaSettings(catch_equation="baranov", alpha="estimate"))
    assert fit.alpha == pytest.approx(0.6, abs=0.1)
    profile = fit.alpha_profile(fit.alpha * np.array([0.5, 0.99, 1, 1.01, 2]))
    assert profile["drop"].idxmin() == 2
    assert profile["inside"].tolist() == [False, True, True, True, False]
    assert profile["log_likelihood"].max() == pytest.approx(fit.log_likelihood)
    assert profile.attrs["lower"] < fit.alpha < profile.attrs["upper"]


def test_an_age_can_keep_its_recent_mean_while_the_rest_is_tuned(stock):
    f = f_at_age(sc.fit_vpa(stock.data, replace(ALL_AGES, untuned_ages={1: (2018, 2019)})))
    assert f.loc[1, 2020] == pytest.approx(f.loc[1, [2018, 2019]].mean())


def test_a_regression_supplies_year_classes_up_to_a_year_past_the_catch(stock):
    data = stock.data.until(2019)
    scout = sc.Index("scout", stock.numbers.loc[2] ** 0.8, tracks="numbers", ages=2)
    surveyed = sc.SurveyedClasses(index="scout", years=(2019, 2020))
    fit = sc.fit_vpa(
        reread(data, indices=[*data.indices.values(), scout]),
        replace(ALL_AGES, surveyed_classes=surveyed),
    )
    n, survey = numbers(fit), np.log(scout.values)
    line = np.polyfit(survey.loc[:2018], np.log(n.loc[2, :2018]), 1)
    expected = np.exp(np.polyval(line, survey.loc[2019:]))
    next_year = n.loc[1, 2019] * np.exp(-f_at_age(fit).loc[1, 2019] - 0.3)
    assert [n.loc[2, 2019], next_year] == pytest.approx(expected)
    assert fit.surveyed_classes()["predicted"].tail(2).to_numpy() == pytest.approx(expected)
    assert "scout" not in fit.settings.tuning.indices
    assert fit.refit(fit.data.until(2016)).settings.surveyed_classes.years == (2016, 2017)
    with pytest.warns(sc.AssessmentWarning, match="2 have no survey value"):
        fit.refit(fit.data.without_indices_after(2018))


@pytest.mark.parametrize("equation", ["pope", "baranov"])
def test_a_ratio_supplies_a_year_class(stock, equation):
    earlier = [2017, 2018, 2019]
    surveyed = sc.SurveyedClasses(
        index="survey_2", years=2020, method="ratio", calibration_years=earlier
    )
    chosen = sc.VpaSettings(surveyed_classes=surveyed, catch_equation=equation)
    n, survey = numbers(sc.fit_vpa(stock.data, chosen)).loc[2], stock.data.index_table()["survey_2"]
    assert n[2020] == pytest.approx(survey[2020] * n[earlier].sum() / survey[earlier].sum())


def test_a_refit_moves_its_windows_and_holds_b(stock):
    chosen = sc.VpaSettings(
        recent_years=(2017, 2019), tuning=sc.Tuning(power="estimate"), recruits={2020: 25_000}
    )
    fit = sc.fit_vpa(stock.data, chosen)
    peeled = fit.refit(fit.data.until(2017))
    assert peeled.settings.recent_years == (2014, 2016)
    assert peeled.settings.recruits == pytest.approx({2017: numbers(fit).loc[1, 2017]})
    assert peeled.index_parameters()["b"].tolist() == fit.index_parameters()["b"].tolist()
    hindcast = fit.refit(fit.data.without_indices_after(2017))
    assert hindcast.index_parameters()["b"].tolist() != fit.index_parameters()["b"].tolist()
    last = hindcast.index_fit().query("year == 2020")
    assert last["observed"].isna().all() and (last["fitted"] > 0).all()


def test_a_hindcast_gives_cohorts_that_no_index_saw_their_recent_mean_f(stock):
    ridge = sc.Ridge(weight=0.2, eta=0.9, eta_ages=1)
    fit = sc.fit_vpa(stock.data, replace(ALL_AGES, ridge=ridge))
    with pytest.warns(sc.AssessmentWarning, match="No index sees age 1, 2,"):
        hindcast = fit.refit(fit.data.without_indices_after(2018))
    f = f_at_age(hindcast).loc[:2]
    assert hindcast.check().passed
    assert f[2020].to_numpy() == pytest.approx(f.loc[:, 2017:2019].mean(axis=1))


def test_a_peel_from_before_the_survey_began_leaves_the_class_to_the_vpa(stock):
    data = stock.data._with_index_values(stock.data.index_table().loc[2017:, ["survey_2"]])
    surveyed = sc.SurveyedClasses(index="survey_2", years=2020)
    fit = sc.fit_vpa(data, replace(ALL_AGES, surveyed_classes=surveyed))
    with pytest.warns(sc.AssessmentWarning, match="too few years: survey_2"):
        assert fit.refit(data.until(2018)).settings.surveyed_classes is None


def test_the_bootstrap_keeps_and_counts_its_lowest_stocks():
    with pytest.warns(sc.AssessmentWarning, match="were kept"):
        draws = sc.fit_vpa(cod_data(), COD).bootstrap(replicates=100, seed=1)
    assert draws.trajectories.sizes["draw"] == 100 and draws.on_bound > 0
    assert draws.f_at_age(interval=0.99)["upper"].iloc[-1] == pytest.approx(10)


def test_mohns_rho_and_rmspe_by_hand():
    errors = peel_errors(np.array([330.0, 140]), np.array([100.0, 200, 300, 400]))
    assert errors == pytest.approx([0.1, -0.3])
    assert (mohn_rho(errors), rmspe(errors)) == pytest.approx((-0.1, 0.05**0.5))


def test_the_tables_add_up_to_the_objective(fit):
    table = fit.index_fit()
    assert (np.log(table["observed"] / table["fitted"]) ** 2).sum() == pytest.approx(fit.objective)
    assert fit.residuals()["residual"].to_numpy() == pytest.approx(table["residual"].to_numpy())
    assert (fit.residuals()["standardised"] ** 2).mean() == pytest.approx(1)


def test_sensitivity_to_m_is_a_fit_at_each_m(fit):
    table = fit.natural_mortality_sensitivity([0.5, 1])
    lower = sc.fit_vpa(reread(fit.data, natural_mortality=0.15), ALL_AGES)
    expected = np.append(lower.biomass()["mean"], fit.biomass()["mean"])
    assert table["biomass"].to_numpy() == pytest.approx(expected)


def test_a_saved_or_pickled_fit_is_the_same_fit(stock, tmp_path):
    chosen = replace(
        ALL_AGES,
        ridge=sc.Ridge(weight=0.3, eta=0.8, eta_ages=[2]),
        recruits={np.int64(2020): np.float32(25_000)},
        tuning=sc.Tuning(power={"spawners": "estimate"}),
    )
    fit = sc.fit_vpa(stock.data, chosen)
    for result in (fit, fit.bootstrap(replicates=5, seed=1)):
        result.save(tmp_path / "fit.nc")
        loaded = type(result)._from_saved(open_saved(tmp_path / "fit.nc"))
        for copy in (loaded, pickle.loads(pickle.dumps(result))):
            assert copy.trajectories.equals(result.trajectories)
            assert repr(copy) == repr(result)
            assert getattr(copy, "fit", copy).settings == fit.settings


def test_bootstrap_draws_are_refits_that_widen_towards_the_last_year(fit):
    draws = fit.bootstrap(replicates=100, seed=1)
    table, best = draws.spawning_biomass(), fit.spawning_biomass()["mean"]
    width = (table["upper"] - table["lower"]) / best
    assert width.iloc[0] < 0.001 and 0.1 < width.iloc[-1] < 0.6
    assert table["median"].to_numpy() == pytest.approx(best, rel=0.05)
    fewer = fit.bootstrap(replicates=10, seed=1).trajectories["biomass"]
    assert fewer.to_numpy() == pytest.approx(draws.trajectories["biomass"][:10].to_numpy())
    assert not fit.bootstrap(replicates=10, seed=2).trajectories["biomass"].equals(fewer)


def test_the_bootstrap_carries_the_error_of_a_surveyed_class(stock):
    surveyed = sc.SurveyedClasses(index="survey_1", years=2020)
    fit = sc.fit_vpa(stock.data, sc.VpaSettings(surveyed_classes=surveyed))
    past = fit.surveyed_classes().query("role == 'calibration'")
    recruits = fit.bootstrap(replicates=300, seed=1).trajectories["recruits"].sel(year=2020)
    spread = np.log(past["numbers"] / past["predicted"]).std(ddof=0)
    assert float(np.log(recruits).std()) == pytest.approx(spread, rel=0.15)


@pytest.mark.parametrize("equation", ["pope", "baranov"])
def test_an_earlier_zero_catch_means_no_fishing(stock, equation):
    data = with_catch(stock.data, 1, 2010, 0)
    fit = sc.fit_vpa(data, sc.VpaSettings(catch_equation=equation))
    assert f_at_age(fit).loc[1, 2010] == 0
    assert numbers(fit).loc[1, 2010] == pytest.approx(numbers(fit).loc[2, 2011] * np.exp(0.3))


def test_a_zero_catch_in_the_last_year_leaves_the_cohort_to_its_index(stock, fit):
    with pytest.warns(sc.AssessmentWarning, match="age 1 in 2020"):
        zero = sc.fit_vpa(with_catch(stock.data, 1, 2020, 0), ALL_AGES)
    assert numbers(zero).loc[1, 2020] == pytest.approx(numbers(fit).loc[1, 2020], rel=1e-4)


@pytest.mark.parametrize("equation", ["pope", "baranov"])
@pytest.mark.parametrize(
    ("plus_group", "ages"), [(True, 5), (True, 6), (True, [5, 6]), (False, 6), (False, [5, 6])]
)
def test_zero_catches_at_the_oldest_ages_are_survived_and_named(stock, equation, plus_group, ages):
    untuned = sc.VpaSettings(terminal_f="recent-mean", catch_equation=equation)
    usual = unwarned(sc.fit_vpa, reread(stock.data, plus_group=plus_group), untuned)
    data = with_catch(stock.data, ages, 2010, 0, plus_group=plus_group)
    fit = unwarned(sc.fit_vpa, data, untuned)
    assert np.isfinite(numbers(fit)).all(axis=None) and np.isfinite(f_at_age(fit)).all(axis=None)
    ratio = numbers(fit).sum() / numbers(usual).sum()
    assert ratio.loc[2011:].to_numpy() == pytest.approx(1)
    assert ratio.between(0.1, 10).all()
    assert any(each.verdict == "warn" and "2010" in each.finding for each in fit.check())


def test_an_f_that_no_index_sees_fails_its_check(stock):
    chosen = replace(ALL_AGES, tuning=sc.Tuning(indices=["survey_2", "spawners"]))
    with pytest.warns(sc.AssessmentWarning, match="do not determine F at age 1"):
        assert not sc.fit_vpa(stock.data, chosen).check().passed


def test_an_f_on_its_bound_fails_its_check(stock):
    survey = stock.data.index_table()["survey_1"]
    survey[2020] *= 1e7
    data = stock.data._with_index_values({"survey_1": survey})
    with pytest.warns(sc.AssessmentWarning, match="F at age 1 stopped on its bound"):
        assert not sc.fit_vpa(data, ALL_AGES).check().passed


def test_a_search_that_stops_short_fails_its_check(stock, monkeypatch):
    monkeypatch.setattr(newton, "MOST_STEPS", 1)
    assert verdicts(unwarned(sc.fit_vpa, stock.data, ALL_AGES))["Optimiser"] == "fail"


def test_a_supplied_class_smaller_than_its_catch_fails_its_check(stock):
    fit = unwarned(sc.fit_vpa, stock.data, sc.VpaSettings(recruits={2019: 25}))
    assert verdicts(fit)["Supplied year classes"] == "fail"


def test_a_short_index_is_refused_but_a_peel_goes_on_without_it(stock):
    late = stock.data.index_table().loc[2018:, ["spawners"]]
    fit = sc.fit_vpa(stock.data._with_index_values(late))
    with pytest.warns(sc.AssessmentWarning, match="too few years: spawners"):
        fit.refit(fit.data.until(2019))
    with pytest.raises(sc.InputError, match="spawners has values in 2"):
        sc.fit_vpa(fit.data.until(2019))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"terminal_f": "all_ages"}, "Did you mean 'all-ages'"),
        ({"recent_years": (2019, 2020)}, "before the last year"),
        ({"recent_years": 40}, "must lie from 1996"),
        ({"alpha": 0}, "alpha must be"),
        ({"tuning": sc.Tuning(indices=["spawner"])}, "Did you mean 'spawners'"),
        ({"tuning": sc.Tuning(power={"spawner": 2})}, "Did you mean 'spawners'"),
        ({"terminal_f": "recent-mean", "ridge": sc.Ridge(weight=0.5)}, "need indices"),
        ({"ridge": sc.Ridge(weight=0.5, eta=0.5, eta_ages=1)}, "needs terminal_f 'all-ages'"),
        ({"terminal_f": "all-ages", "ridge": sc.Ridge(weight=0, eta=1, eta_ages=6)}, "not free"),
        ({"recruits": {2010: 1e4}}, "use years 2017 to 2020"),
        ({"surveyed_classes": sc.SurveyedClasses(index="spawners", years=2020)}, "at one age"),
    ],
)
def test_bad_settings_are_explained(stock, options, message):
    with pytest.raises(sc.InputError, match=message):
        sc.fit_vpa(stock.data, sc.VpaSettings(**options))


def test_data_that_a_vpa_cannot_use_are_explained(stock):
    data = stock.data
    zero = data._with_index_values({"spawners": data.indices["spawners"].values.clip(upper=0)})
    for bad, message in [
        (with_catch(data, 6, 2010, np.nan), "age 6 in 2010 is missing"),
        (with_catch(data, 1, [2017, 2018, 2019], 0), "nothing was caught at age 1"),
        (with_catch(data, 5, 2010, 0, plus_group=False), "cannot size the oldest age"),
        (zero, "spawners is zero in 1996"),
    ]:
        with pytest.raises(sc.InputError, match=message):
            sc.fit_vpa(bad)
