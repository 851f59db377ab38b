"""Closed years, the year after the catch, the time of spawning, and hindcasts."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import pysnowcrab as sc
from benchmarks.vpa_cases import matrix
from tests.models.age.exact_stock import (
    CURVE,
    MATURE,
    WEIGHT,
    M,
    by_age,
    doubts,
    exact,
    fitted,
    quietly,
    read,
    series,
    spawners,
)

N, CATCH, F = exact(0.4)
EARLIER = CATCH.loc[:, :2019]


def eggs(values, **options):
    return sc.Index("eggs", values, tracks="spawning-biomass", **options)


@pytest.mark.parametrize(
    ("closed", "rule", "equation", "plus_group"),
    [
        ([2020], "selectivity-update", "pope", True),
        ([2019, 2020], "all-ages", "baranov", True),
        ([2010, 2011, 2018], "selectivity-update", "pope", True),
        ([2010, 2018], "mean-f-ratio", "baranov", True),
        ([2010, 2020], "all-ages", "pope", False),
    ],
)
def test_closed_years_have_no_f_and_the_true_stock(closed, rule, equation, plus_group, tmp_path):
    n, catch, f = exact(np.where(np.isin(N.columns, closed), 0, 0.4), equation, plus_group)
    data = read(catch, by_age(n), closed_years=closed, plus_group=plus_group)
    fit = fitted(data, terminal_f=rule, catch_equation=equation)
    assert not doubts(fit)
    fit.save(tmp_path / "fit.nc")
    for each in (fit, sc.load(tmp_path / "fit.nc")):
        np.testing.assert_allclose(matrix(each.numbers_at_age()), n, rtol=1e-5)
        np.testing.assert_allclose(matrix(each.f_at_age()), f, rtol=1e-5)
    peeled = fit.refit(data.until(2019))
    np.testing.assert_allclose(matrix(peeled.numbers_at_age()), n.loc[:, :2019], rtol=1e-5)


def test_a_closed_last_year_has_no_f_in_the_status_and_its_survivors_go_on():
    n, catch, _ = exact([0.4] * 19 + [0])
    fit = fitted(read(catch, by_age(n), closed_years=[2020]))
    points = sc.AdoptedPoints(f_msy=0.3, sb_target=5000, sb_limit=1000, sb_ban=100)
    assert quietly(sc.stock_status, fit, points).kobe()["f_ratio"].iloc[-1] == 0
    ahead = quietly(sc.project, fit, CURVE, years=1, simulations=1).spawning_biomass()["mean"][0]
    older = (WEIGHT * MATURE).to_numpy()[[1, 2, 3, 4, 5, 6, 7, 7]]
    assert ahead == pytest.approx(older @ n[2020] * np.exp(-M) / 1000, rel=1e-5)
    assert fit.bootstrap(replicates=3, seed=1).fishing_mortality()["upper"].iloc[-1] == 0


def test_recruits_of_a_closed_last_year_that_no_survey_sees_are_named_or_given():
    n, catch, _ = exact([0.4] * 19 + [0])
    data = read(catch, by_age(n.loc[2:]), closed_years=[2020])
    usual = np.exp(np.log(n.loc[1, 2015:2019]).mean())
    assert "recruits of 2020" in doubts(fitted(data))
    assert series(fitted(data).recruits())[2020] == pytest.approx(usual, rel=1e-5)
    given = fitted(data, recruits={2020: 9000})
    assert series(given.recruits())[2020] == 9000 and not doubts(given)
    with pytest.raises(sc.InputError, match="untuned VPA"):
        fitted(data, terminal_f="recent-mean")
    with pytest.raises(sc.InputError, match="has a catch in that year"):
        read(catch, closed_years=[2019])


def test_a_last_year_of_zeros_is_not_yet_known_and_its_index_is_still_fitted():
    catch = CATCH.copy()
    catch[2020] = 0.0
    fit = fitted(read(catch, eggs(spawners(N))))
    assert fit.years[-1] == 2019 and "not yet known" in doubts(fit)
    assert fit.index_parameters()["n"].item() == 20


@pytest.mark.parametrize("equation", ["pope", "baranov"])
def test_the_year_after_the_catch_is_fitted_to_the_survivors_at_its_own_weights(equation):
    n, catch, f = exact(0.4, equation)
    weight = pd.DataFrame(dict.fromkeys(n.columns, WEIGHT)).rename_axis(columns="year")
    weight[2020] *= 1.5
    at_mid_year = (n * weight * np.exp(-(f + M) / 2)).mul(MATURE, axis=0).sum()
    data = read(catch.loc[:, :2019], eggs(at_mid_year, timing=0.5), weight=weight)
    fit = fitted(data, catch_equation=equation)
    assert fit.index_fit()["year"].max() == 2020
    assert fit.index_fit()["residual"].abs().max() < 1e-6
    np.testing.assert_allclose(matrix(fit.numbers_at_age()), n.loc[:, :2019], rtol=1e-5)


def test_a_collapse_in_the_year_after_lowers_the_stock_unless_it_is_turned_off(tmp_path):
    values = spawners(N)
    values[2020] /= 10
    data, truth = read(EARLIER, eggs(values)), spawners(N)[2019]
    assert series(fitted(data).spawning_biomass())[2019] < 0.7 * truth
    blind = fitted(data, tuning=sc.Tuning(year_after_catch=False))
    assert series(blind.spawning_biomass())[2019] == pytest.approx(truth, rel=1e-5)
    assert "eggs of 2020 is not used" in doubts(blind)
    # Each peel has its own year after, as the assessment of that year had.
    assert fitted(data).refit(data.until(2016)).residuals()["year"].max() == 2017


def test_unknown_recruits_of_the_year_after_are_named():
    fit = fitted(read(EARLIER, by_age(N.loc[:2]), sc.Index("all", N.sum(), tracks="numbers")))
    assert "s_1 of 2020 is not used" in doubts(fit)
    assert "of all in 2020. They are not yet known" in doubts(fit)
    assert fit.index_parameters()["n"].tolist() == [19, 20, 20]


def test_spawning_biomass_and_its_index_are_at_spawning_time(tmp_path):
    n, catch, f = exact(np.linspace(0.2, 0.8, 20))
    truth = spawners(n * np.exp(-0.6 * f - 0.3 * M))
    shares = {"f_before_spawning": 0.6, "m_before_spawning": 0.3}
    fitted(read(catch, eggs(truth), mean_f_ages=(2, 4), **shares)).save(tmp_path / "fit.nc")
    fit = sc.load(tmp_path / "fit.nc")
    assert series(fit.spawning_biomass()).to_numpy() == pytest.approx(truth, rel=1e-5)
    assert series(fit.fishing_mortality()).to_numpy() == pytest.approx(f.loc[2:4].mean(), rel=1e-5)


def test_a_hindcast_sees_no_catch_after_the_year_that_it_predicts():
    data = sc.simulate_age_stock(years=15, seed=2).data
    later = data.catch.copy()
    later[2009] *= 1.5
    later[2010] /= 2
    found = [
        quietly(sc.hindcast, fitted(each), peels=3, executor=1).predictions().query("peel == 3")
        for each in (data, replace(data, catch=later))
    ]
    gaps = (found[0]["predicted"] / found[1]["predicted"] - 1).abs().groupby(found[0]["year"]).max()
    # The indices are of the start of the year, so the catch of 2009 first tells in 2010.
    assert gaps[2008] == gaps[2009] == 0 and gaps[2010] > 0.1


def test_a_hindcast_of_exact_data_predicts_the_year_classes_that_it_has_seen():
    fit = fitted(read(CATCH, by_age(N.loc[2:])))
    table = quietly(sc.hindcast, fit, peels=2, horizon=1, executor=1).predictions()
    assert table["predicted"].to_numpy() == pytest.approx(table["observed"], rel=1e-5)


def test_indices_that_share_an_sd_have_that_of_their_pooled_residuals():
    data = sc.simulate_age_stock(seed=1).data

    def fit(*groups):
        tuning = sc.Tuning(objective="likelihood", shared_sd=groups)
        return fitted(data, terminal_f="all-ages", tuning=tuning)

    # With one SD for all, the likelihood is least squares.
    squares = fitted(data, terminal_f="all-ages")
    assert fit(["survey", "spawners"]).log_likelihood == pytest.approx(squares.log_likelihood)
    pair = fit(["survey_1", "spawners"])
    sd = pair.index_parameters().set_index("series")["sd"]
    pooled = pair.residuals().query("series in ['survey_1', 'spawners']")["residual"]
    assert sd["survey_1"] == sd["spawners"] == pytest.approx(np.sqrt((pooled**2).mean()))
    assert sd.nunique() == 6
    with pytest.raises(sc.InputError, match="Did you mean 'spawners'"):
        fit(["survey", "spawner"])


def test_the_bootstrap_of_a_ridge_fit_centres_on_it():
    data = sc.simulate_age_stock(seed=1).data
    fit = fitted(data, terminal_f="all-ages", ridge=sc.Ridge(weight=0.9))
    draws = fit.bootstrap(replicates=200, seed=1).spawning_biomass().iloc[-1]
    assert draws["median"] == pytest.approx(series(fit.spawning_biomass()).iloc[-1], rel=0.02)
    assert "Ridge penalty: It changes the last spawning biomass by +" in doubts(fit)
    assert not doubts(fitted(data, terminal_f="all-ages", ridge=sc.Ridge(weight=0.1)))


@pytest.mark.parametrize("factor", [1e-3, 1e3])
def test_supplied_recruits_in_another_unit_fail(factor):
    assert not fitted(read(CATCH, by_age(N)), recruits={2020: 1e4 * factor}).check().passed


def test_a_bootstrap_is_refitted_as_a_bootstrap():
    data = sc.simulate_age_stock(years=12, seed=1).data
    refitted = fitted(data).bootstrap(replicates=5, seed=3).refit(data.until(2005))
    direct = fitted(data.until(2005)).bootstrap(replicates=5, seed=3)
    assert refitted.trajectories.equals(direct.trajectories)
