import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import pysnowcrab as sc
from benchmarks import validation_stock_recruit as study
from benchmarks.stock_recruit_cases import (
    CRAB_LAG,
    SimulatedDraws,
    crab_table,
    quietly,
    searched_simultaneous_log_likelihood,
    simulate_pairs,
)

CURVES = list(study.TRUTHS)


def pairs(spawners, recruits):
    years = 2000 + np.arange(len(spawners))
    return pd.DataFrame({"year": years, "spawning_biomass": spawners, "recruits": recruits})


def values(fit):
    return [fit.a, fit.b, fit.sd, fit.rho]


def test_the_crab_reports_fits_and_aicc_table_are_reproduced():
    for figure, published, ours in study.crab():
        if figure == "ricker l1 AICc":
            # The one figure that differs, although the fit's a, b, SD and rho agree.
            assert 0.3 < ours - published < 0.4
        elif "AICc" in figure:
            assert ours == pytest.approx(published, abs=0.05), figure
        elif figure == "ricker b":
            assert round(ours, 5) == published
        else:
            assert ours == pytest.approx(published, rel=0.005), figure


def test_the_cod_reports_ricker_is_nearly_reproduced_from_the_newer_vpa():
    for figure, published, ours in study.cod():
        assert ours == pytest.approx(published, rel=0.03), figure


def test_the_pollock_information_criteria_follow_from_its_likelihoods():
    assert study.pollock() < 0.0015


@pytest.mark.parametrize("loss", ["l2", "l1"])
@pytest.mark.parametrize("curve", CURVES)
def test_a_brute_force_search_finds_nothing_better_and_much_the_same(curve, loss):
    shortfalls = study.search_shortfalls(curve, loss, 8)
    assert shortfalls.max() < 1e-5 and shortfalls.min() > -1e-2


@pytest.mark.parametrize("loss", ["l2", "l1"])
@pytest.mark.parametrize("curve", CURVES)
def test_nor_does_it_with_a_simultaneous_rho_and_a_gap_in_the_years(curve, loss):
    for shortfalls in study.simultaneous_shortfalls(curve, loss, 2).values():
        assert shortfalls.max() < 1e-4 and shortfalls.min() > -0.1


@pytest.mark.parametrize("autocorrelation", ["two-step", "simultaneous"])
@pytest.mark.parametrize("curve", CURVES)
def test_truth_is_recovered_from_a_long_simulated_series(curve, autocorrelation):
    truth = study.TRUTHS[curve]
    table = simulate_pairs(truth, 300, np.random.default_rng(3))
    fit = sc.fit_stock_recruit(table, curve, autocorrelation=autocorrelation)
    assert fit.expected([500, 3000]) == pytest.approx(truth.expected([500, 3000]), rel=0.12)
    assert (fit.sd, fit.rho) == pytest.approx((truth.sd, truth.rho), rel=0.25)


@settings(max_examples=20)
@given(st.sampled_from(CURVES), st.sampled_from(["l2", "l1"]), st.integers(0, 10_000))
def test_units_and_row_order_do_not_change_the_fit(curve, loss, seed):
    table = simulate_pairs(study.TRUTHS[curve], 12, np.random.default_rng(seed))
    rescaled = (table.sample(frac=1, random_state=0) * [1, 1000, 0.01]).astype({"year": int})
    first, second = (quietly(sc.fit_stock_recruit, t, curve, loss=loss) for t in (table, rescaled))
    fitted = first.residuals()["fitted"].to_numpy()
    assert second.residuals()["fitted"].to_numpy() == pytest.approx(0.01 * fitted, rel=1e-4)


def test_repeated_spawning_biomasses_do_not_hide_the_optimum():
    table = pairs(100 + np.arange(12) % 5 * 100, np.random.default_rng(1).lognormal(5, 0.5, 12))
    fit = quietly(sc.fit_stock_recruit, table, loss="l1", autocorrelation="simultaneous")
    searched = searched_simultaneous_log_likelihood(table, "hockey-stick", "l1")
    assert fit.log_likelihood == pytest.approx(searched, abs=1e-4)


def test_a_tie_is_reported_and_goes_to_its_geometric_middle():
    # The slope is 2, and any plateau from 80 to 125 fits equally well.
    table = pairs([10, 20, 30, 100, 200, 300, 400], [20, 40, 60, 70, 125, 80, 140])
    with pytest.warns(sc.AssessmentWarning, match="Any b from 40 to 62.5 .* 50 was taken"):
        fit = sc.fit_stock_recruit(table, loss="l1")
    assert (fit.a, fit.b) == pytest.approx((2, 50))


def test_a_tied_ricker_slope_is_found_too():
    spawners = np.array([100, 100, 200, 200, 200, 300, 300])
    log_ratio = np.array([1.9, 2.1, 1.0, 1.0, 1.0, -0.2, 0.2])
    fit = quietly(
        sc.fit_stock_recruit, pairs(spawners, spawners * np.exp(log_ratio)), "ricker", loss="l1"
    )
    assert fit.summary()["tied"].item()
    assert fit.b == pytest.approx(np.sqrt(0.009 * 0.011), rel=1e-5)


@pytest.mark.parametrize(
    ("curve", "power", "message"),
    [
        ("hockey-stick", -0.3, "smallest observed"),
        ("hockey-stick", 1.3, "largest observed"),
        ("beverton-holt", -0.3, "flat"),
        ("beverton-holt", 1.3, "straight line"),
        ("ricker", 1.3, "straight line"),
    ],
)
def test_a_curve_that_runs_to_its_bound_says_so(curve, power, message):
    spawners = np.array([300.0, 100, 400, 800, 200, 700, 600, 500])
    with pytest.warns(sc.AssessmentWarning, match=message):
        fit = sc.fit_stock_recruit(pairs(spawners, spawners**power), curve)
    assert fit.summary()["on_bound"].item()


def test_ignored_autocorrelation_and_a_rho_at_zero_are_pointed_out():
    with pytest.warns(sc.AssessmentWarning, match="lag-1 autocorrelation"):
        sc.fit_stock_recruit(crab_table(), lag=CRAB_LAG)
    truth = sc.StockRecruit("ricker", a=30, b=4e-4, sd=0.3, rho=-0.7)
    table = simulate_pairs(truth, 40, np.random.default_rng(1))
    with pytest.warns(sc.AssessmentWarning, match="rho is on its bound"):
        sc.fit_stock_recruit(table, "ricker", autocorrelation="simultaneous")
    assert sc.fit_stock_recruit(table, "ricker", autocorrelation="two-step").rho < -0.4


def test_the_proportional_l1_fit_is_the_median_of_recruits_per_spawner():
    table = simulate_pairs(study.TRUTHS["ricker"], 13, np.random.default_rng(1))
    fit = quietly(sc.fit_stock_recruit, table, "proportional", loss="l1")
    assert fit.a == pytest.approx((table["recruits"] / table["spawning_biomass"]).median())
    assert fit.summary()["k"].item() == 2


def test_missing_years_are_reported_and_widen_the_gap_in_the_ar1():
    table = simulate_pairs(study.TRUTHS["ricker"], 30, np.random.default_rng(4))
    table.loc[[5, 6, 17], "recruits"] = np.nan
    with pytest.warns(sc.AssessmentWarning, match="missing value: 1985-1986, 1997"):
        fit = sc.fit_stock_recruit(table, "ricker", autocorrelation="simultaneous")
    years, residuals = fit.residuals()[["year", "residual"]].to_numpy().T
    covariance = fit.sd**2 / (1 - fit.rho**2) * fit.rho ** np.abs(years[:, None] - years)
    exact = stats.multivariate_normal(cov=covariance).logpdf(residuals)
    assert fit.log_likelihood == pytest.approx(exact)


def test_a_perfect_fit_has_no_noise_and_no_autocorrelation():
    truth = sc.StockRecruit("ricker", a=3, b=1e-3)
    table = simulate_pairs(truth, 10, np.random.default_rng(1))
    fit = sc.fit_stock_recruit(table, "ricker", autocorrelation="two-step")
    assert values(fit) == pytest.approx([3, 1e-3, 0, 0], abs=1e-9)


@pytest.mark.parametrize("curve", CURVES)
def test_each_draw_gets_the_curve_of_its_own_history(curve):
    stock = SimulatedDraws.around(crab_table(), draws=600, lag=CRAB_LAG, seed=1)
    options = {"curve": curve, "loss": "l1", "autocorrelation": "two-step"}
    fit = quietly(sc.fit_stock_recruit, stock, per_draw=True, **options)
    fit = pickle.loads(pickle.dumps(fit))
    assert fit.paired and fit.draw_count == 600
    series = stock.trajectories[["spawning_biomass", "recruits"]]
    for draw in (0, 377, 599):
        table = series.isel(draw=draw).to_dataframe().reset_index()
        alone = quietly(sc.fit_stock_recruit, table, lag=CRAB_LAG, **options)
        assert values(fit.take(draw)) == pytest.approx(values(alone), rel=1e-5)
    means = series.mean("draw").to_dataframe().reset_index()
    pooled = quietly(sc.fit_stock_recruit, stock, **options)
    expected = quietly(sc.fit_stock_recruit, means, lag=CRAB_LAG, **options)
    assert not pooled.paired and values(pooled) == pytest.approx(values(expected), rel=1e-5)
    assert fit.log_likelihood == pytest.approx(pooled.log_likelihood)


def test_years_are_years_of_recruitment_and_a_file_reads_like_a_table(tmp_path):
    crab_table().to_csv(tmp_path / "crab.csv", index=False)
    fit = quietly(sc.fit_stock_recruit, tmp_path / "crab.csv", lag=6, years=range(2008, 2020))
    assert fit.residuals().iloc[0, :3].tolist() == [2008, 1457, 25827]
    assert "2008 to 2019, 12 pairs" in repr(fit)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"years": (2005, 2024)}, r"got 2.*range\(1997, 2020\)"),
        ({"years": range(2003, 2020)}, "for 2003-2004. .* have one: 2005-2024"),
        ({"years": 2010}, "must list years"),
        ({"loss": "L1"}, "Did you mean 'l1'"),
        ({"autocorrelation": "two_step"}, "Did you mean 'two-step'"),
        ({"per_draw": True}, "a table has no draws"),
    ],
)
def test_a_wrong_option_gets_its_fix(options, message):
    with pytest.raises(sc.InputError, match=message):
        sc.fit_stock_recruit(crab_table(), lag=CRAB_LAG, **options)


@pytest.mark.parametrize(
    ("spawners", "recruits", "message"),
    [
        ([1, 2, 3, 4, 5], [1, 2, 0, 4, 5], "above zero.*recruits of 2002"),
        ([1, -2, 3, 4, 5], [1, 2, 3, 4, 5], "negative.*2001"),
        ([7, 7, 7, 7, 7], [1, 2, 3, 4, 5], "the same in every year"),
    ],
)
def test_unusable_data_are_named(spawners, recruits, message):
    with pytest.raises(sc.InputError, match=message):
        sc.fit_stock_recruit(pairs(spawners, recruits))
