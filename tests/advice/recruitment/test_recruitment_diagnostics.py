import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.stattools import acf

import pysnowcrab as sc
from benchmarks.stock_recruit_cases import CRAB_LAG, crab_table, quietly, simulate_pairs

OPTIONS = {"loss": "l1", "autocorrelation": "two-step", "lag": CRAB_LAG}


@pytest.fixture(scope="module")
def crab():
    return sc.fit_stock_recruit(crab_table(), **OPTIONS)


@pytest.mark.parametrize(("series", "fitted_terms"), [("residual", 0), ("innovation", 1)])
def test_autocorrelation_and_ljung_box_agree_with_statsmodels(crab, series, fitted_terms):
    values = crab.residuals()[series]
    ours = crab.residual_autocorrelation().query("series == @series")
    theirs = acorr_ljungbox(values, lags=10, model_df=fitted_terms)
    assert ours["autocorrelation"].to_numpy() == pytest.approx(acf(values, nlags=10)[1:])
    np.testing.assert_allclose(ours[["ljung_box", "p_value"]], theirs)


def test_the_crab_residuals_are_as_the_report_describes(crab):
    first = crab.residual_autocorrelation().query("lag == 1").set_index("series")
    assert (first["autocorrelation"] > first["limit"]).to_dict() == {"residual": 1, "innovation": 0}
    p_values = crab.residual_tests().set_index(["series", "test"])["p_value"]["residual"]
    assert p_values[["shapiro-wilk", "kolmogorov-smirnov"]].min() > 0.05
    quantiles = crab.residual_quantiles().query("series == 'residual'")
    assert quantiles["value"].corr(quantiles["expected"]) > 0.95


def test_a_simulated_decline_and_outliers_are_detected():
    truth = sc.StockRecruit("ricker", a=30, b=4e-4, sd=0.05)
    table = simulate_pairs(truth, 60, np.random.default_rng(1))
    declining = table.assign(recruits=table["recruits"] * np.exp(-0.02 * np.arange(60)))
    fit = quietly(sc.fit_stock_recruit, declining, "ricker")
    trend = fit.residual_tests().set_index("test").loc["trend"]
    assert trend.statistic == pytest.approx(-0.02, abs=0.003) and trend.p_value < 1e-6
    assert np.diff(fit.residual_trend()["smooth"]).max() < 0
    table.loc[[9, 30], "recruits"] *= 3
    tests = quietly(sc.fit_stock_recruit, table, "ricker").residual_tests().set_index("test")
    assert tests.at["shapiro-wilk", "p_value"] < 1e-6


def test_each_jackknife_row_is_the_fit_without_that_year(crab):
    table = crab.jackknife().set_index("year")
    for year in (2005, 2008, 2024):
        refit = quietly(sc.fit_stock_recruit, crab_table(), years=table.index.drop(year), **OPTIONS)
        assert table.loc[year].tolist() == pytest.approx([refit.a, refit.b, refit.sd, refit.rho])


def test_the_bootstrap_has_the_spread_that_regression_theory_gives():
    truth = sc.StockRecruit("ricker", a=30, b=4e-4, sd=0.3)
    table = simulate_pairs(truth, 50, np.random.default_rng(2))
    spawners = table["spawning_biomass"]
    line = stats.linregress(spawners, np.log(table["recruits"] / spawners))
    replicates = quietly(sc.fit_stock_recruit, table, "ricker").bootstrap(replicates=2000, seed=1)
    assert replicates.b.std() == pytest.approx(line.stderr, rel=0.07)
    assert replicates.b.mean() == pytest.approx(-line.slope, rel=0.01)


def test_the_bootstrap_keeps_autocorrelation_and_repeats_from_its_seed(crab):
    replicates = crab.bootstrap()
    pd.testing.assert_frame_equal(replicates.draws(), crab.bootstrap(seed=replicates.seed).draws())
    assert 0.3 < np.median(crab.bootstrap(seed=1).rho) < crab.rho
    assert replicates.draw_count == 200 and not replicates.paired


@pytest.mark.parametrize("parameter", ["a", "b", "both"])
@pytest.mark.parametrize(
    ("curve", "loss", "autocorrelation"),
    [
        ("hockey-stick", "l1", "two-step"),
        ("beverton-holt", "l2", "none"),
        ("ricker", "l2", "simultaneous"),
    ],
)
def test_profiles_peak_at_the_estimate(parameter, curve, loss, autocorrelation):
    options = {"loss": loss, "autocorrelation": autocorrelation, "lag": CRAB_LAG}
    fit = quietly(sc.fit_stock_recruit, crab_table(), curve, **options)
    drop = fit.profile_likelihood(parameter, points=9)["drop"]
    assert drop.min() == pytest.approx(0, abs=1e-6) and drop.max() > 0.05


def test_the_ricker_profile_is_that_of_a_regression_slope():
    fit = quietly(sc.fit_stock_recruit, crab_table(), "ricker", lag=CRAB_LAG)
    pairs, profile = fit.residuals(), fit.profile_likelihood("b")
    spawners = pairs["spawning_biomass"]
    line = stats.linregress(spawners, np.log(pairs["recruits"] / spawners))
    t = (profile["b"] + line.slope) / line.stderr
    np.testing.assert_allclose(profile["drop"], 10 * np.log1p(t**2 / 18), atol=1e-8)


def test_the_comparison_ranks_by_aicc():
    table = sc.compare_stock_recruit(crab_table(), lag=CRAB_LAG, curve=["ricker", "hockey-stick"])
    ranked = list(zip(table["curve"], table["loss"], strict=True))
    assert ranked == [(c, loss) for loss in ("l1", "l2") for c in ("hockey-stick", "ricker")]
    assert table["delta_aicc"].iloc[0] == 0
