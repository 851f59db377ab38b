import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pysnowcrab as sc


def residuals(values):
    labels = pd.MultiIndex.from_product([list("abcd"), range(2000, 2015)], names=["series", "year"])
    return sc.OneStepResiduals(pd.DataFrame({"residual": values.ravel()}, labels).reset_index())


def test_each_fault_is_found_and_a_right_model_is_seldom_doubted():
    noise = np.random.default_rng(1).normal(size=(100, 4, 16))
    assert sum(residuals(each[:, 1:]).p_value < 0.01 for each in noise) <= 3
    one = noise[0]
    runs = np.tile(np.repeat([1.0, -1, 1, -1], 4)[:15], (4, 1))
    for fault, values in {
        "bias": one[:, 1:] + 0.8,
        "spread": 2 * one[:, 1:],
        "autocorr": runs,
    }.items():
        (check,) = residuals(values).check()
        assert check.verdict == "warn" and fault in check.finding


def test_a_vpas_first_residual_is_its_place_in_the_forecast():
    vpa = sc.fit_vpa(sc.simulate_age_stock(seed=1).data)
    origin = int(vpa.years[-2])
    first = sc.one_step_residuals(vpa, origins=1).table().iloc[0]
    table = sc.fit_vpa(vpa.data.without_indices_after(origin)).index_fit()
    rows = table[table["series"] == first["series"]]
    past, observed = rows["residual"].dropna(), vpa.data.index_table()[first["series"]].iloc[-1]
    score = np.log(observed / rows["fitted"].iloc[-1]) / past.std() / np.sqrt(1 + 1 / len(past))
    assert first["year"] == origin + 1
    assert first["residual"] == pytest.approx(
        stats.norm.ppf(stats.t.cdf(score, len(past) - 1)), abs=0.02
    )


@pytest.mark.parametrize("autocorrelation", ["none", "simultaneous"])
def test_a_curves_residuals_are_the_errors_that_stan_scored(autocorrelation):
    vpa = sc.fit_vpa(sc.simulate_age_stock(seed=1).data)
    curve = sc.fit_bayesian_stock_recruit(
        vpa,
        autocorrelation=autocorrelation,
        years=[year for year in vpa.years[1:] if year != vpa.years[6]],
        sampling=sc.Sampling(chains=1, warmup=100, draws=100),
        seed=1,
    )
    scores, rho = curve._normal_scores().to_numpy(), np.reshape(curve.rho, (-1, 1))
    years = curve.tree["observed_data"]["year"].to_numpy()
    carried = np.c_[0 * rho, rho ** np.diff(years)]
    sd = curve.sd[:, None] * np.sqrt((1 - carried**2) / (1 - rho**2))
    stored = curve.tree["log_likelihood"]["recruits"].to_numpy()[0]
    assert stats.norm.logpdf(scores) - np.log(sd) == pytest.approx(stored, abs=1e-6)
    table = sc.one_step_residuals(curve).table()
    assert table["residual"].to_numpy() == pytest.approx(
        stats.norm.ppf(stats.norm.cdf(scores).mean(0))
    )
    assert np.corrcoef(table["residual"], curve.residuals()["residual"])[0, 1] > 0.5
