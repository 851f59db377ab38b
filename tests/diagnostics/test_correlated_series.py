from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from scipy import stats

from pysnowcrab.diagnostics.predictive import compare_residuals
from pysnowcrab.stock.predictive import Predictive


def predictive(seed, shared_in_data, shared_in_model):
    rng, labels = np.random.default_rng(seed), {"series": list("abcdef"), "year": range(25)}

    def values(count, shared):
        errors = np.sqrt(1 - shared) * rng.normal(size=(count, 6, 25))
        errors += np.sqrt(shared) * rng.normal(size=(count, 1, 25))
        return xr.DataArray(np.exp(errors), labels, ("draw", "series", "year"))

    observed, replicated = values(1, shared_in_data)[0], values(400, shared_in_model)
    observed[0, :7] = observed[1, 20:] = np.nan
    return Predictive("posterior", observed, xr.ones_like(replicated), replicated, xr.Dataset())


def test_the_correlation_is_the_mean_of_pearsons_over_the_shared_years():
    drawn = predictive(1, 0.4, 0)
    pairs = np.log(drawn.observed.to_pandas().T).corr()
    table = compare_residuals(drawn).table().query("statistic == 'correlation'")
    assert table["observed"].tolist()[1:] == pytest.approx(((pairs.sum() - 1) / 5).tolist())


@pytest.mark.parametrize(
    ("data", "model", "found"), [(0.4, 0, True), (0, 0, False), (0.4, 0.4, False)]
)
def test_shared_errors_are_flagged_only_if_the_model_lacks_them(data, model, found):
    tables = [compare_residuals(predictive(seed, data, model)).table() for seed in range(10)]
    flagged = sum(each.query("statistic == 'correlation'")["flagged"].any() for each in tables)
    assert flagged >= 9 if found else flagged <= 1


@pytest.mark.parametrize("freedom", [None, 5.0])
def test_correlated_series_have_one_joint_density_and_one_tail(small_fit, freedom, monkeypatch):
    model, draws = small_fit._model, small_fit._draws.isel(draw=[0, 1])
    scale = 0.05 * (np.eye(12) + 1)
    monkeypatch.setattr(
        type(model), "error_covariance", lambda _, d, year: np.array([scale] * d.sizes["draw"])
    )
    peer = stats.multivariate_normal(cov=scale)
    if freedom:
        draws["degrees_of_freedom"] = ("draw", [freedom] * 2)
        peer = stats.multivariate_t(shape=scale, df=freedom)
    errors = np.log(model.observed / model.expected(draws)).transpose("draw", "year", "series")
    fit = replace(small_fit)
    vars(fit)["_draws"] = draws
    assert fit._joint_log_likelihood() == pytest.approx(peer.logpdf(errors).sum(axis=1))
    assert not np.ptp(model.tail_factors(draws, np.random.default_rng(1)), axis=1).any()
