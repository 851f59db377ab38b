import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pysnowcrab as sc
from benchmarks.stock_recruit_cases import CRAB_LAG, crab_table, quietly, simulate_pairs
from benchmarks.validation_stock_recruit import TRUTHS
from pysnowcrab.io.saved import open_saved


@pytest.fixture(scope="module")
def crab():
    years = [year for year in range(2005, 2025) if year not in (2011, 2012)]
    return sc.fit_bayesian_stock_recruit(crab_table(), lag=CRAB_LAG, years=years, seed=1)


def test_the_crab_fit_converges_and_holds_the_reports_values(crab):
    assert crab.check().passed and not crab.paired and crab.draw_count == 4000
    ends, published = crab.parameters(interval=0.99), [17.72, 1490, 0.199, 0.677]
    assert ((ends["lower"] < published) & (ends["upper"] > published)).all()
    assert crab.b.min() >= 1457 and crab.b.max() <= 4527


def test_stans_likelihood_is_the_multivariate_normal_even_with_a_gap(crab):
    draw, table = crab.take(7), crab.residuals()
    residuals = np.log(table["recruits"] / draw.expected(table["spawning_biomass"]))
    lags = np.abs(np.subtract.outer(*[table["year"].to_numpy()] * 2))
    exact = stats.multivariate_normal(cov=draw.sd**2 / (1 - draw.rho**2) * draw.rho**lags)
    pointwise = crab.tree["log_likelihood"]["recruits"].isel(chain=0, draw=7)
    assert float(pointwise.sum()) == pytest.approx(exact.logpdf(residuals), abs=1e-4)


@pytest.mark.parametrize("curve", TRUTHS)
def test_truth_is_recovered_from_a_simulated_series(curve):
    truth = TRUTHS[curve]
    table = simulate_pairs(truth, 100, np.random.default_rng(5))
    fit = sc.fit_bayesian_stock_recruit(table, curve, seed=1)
    ends, true = fit.parameters(interval=0.99), truth.parameters()["mean"]
    assert ((ends["lower"] < true) & (true < ends["upper"])).all()
    assert (ends["upper"] - ends["lower"] < 1.2 * true).all()


def test_a_tight_prior_is_obeyed_and_rho_can_be_left_out():
    priors = sc.StockRecruitPriors(b="lognormal(0, 0.01)")
    options = {"lag": CRAB_LAG, "autocorrelation": "none", "priors": priors, "seed": 1}
    fit = quietly(sc.fit_bayesian_stock_recruit, crab_table(), "ricker", **options)
    scaled = fit.b * stats.gmean(fit.residuals()["spawning_biomass"])
    assert (scaled.mean(), scaled.std()) == pytest.approx((1, 0.01), abs=0.002)
    assert fit.rho == 0


def test_a_short_run_is_returned_flagged():
    sampling = sc.Sampling(draws=40, warmup=40)
    fit = quietly(sc.fit_bayesian_stock_recruit, crab_table(), lag=6, sampling=sampling, seed=1)
    assert not fit.check().passed and "FAILED" in repr(fit)


def test_a_fit_survives_a_file_and_a_process_pool(crab, tmp_path):
    crab.save(tmp_path / "curve.nc")
    loaded = sc.BayesianStockRecruit._from_saved(open_saved(tmp_path / "curve.nc"))
    for copy in (loaded, pickle.loads(pickle.dumps(crab))):
        pd.testing.assert_frame_equal(copy.draws(), crab.draws())
        pd.testing.assert_frame_equal(copy.residuals(), crab.residuals())
        assert copy.run == crab.run
