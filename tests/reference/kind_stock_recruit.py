"""Compares the stock-recruitment fits with one of frasyr's cases."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import pysnowcrab as sc
from benchmarks.stock_recruit_cases import frasyr_fits

ROWS = "year is the year of recruitment; ssb_tonnes is the parent biomass, already lagged"
FIT_KEYS = {
    *("model", "method", "autocorrelation", "a", "b", "sd", "rho", "loglik", "k"),
    *("aic", "aicc", "bic", "best_loglik_from_multistart", "b_at_limit"),
}


def check(folder: Path, case: dict):
    settings, results = case["settings"], case["results"]
    assert not (unknown := set(settings) - {"n", "rows", "weights", "notes"}), f"unknown: {unknown}"
    assert settings["rows"] == ROWS, f"unknown layout: {settings['rows']}"
    assert settings["weights"] == "all 1", f"unknown weights: {settings['weights']}"
    assert set(results) == {"fits"} and results["fits"], f"unknown results: {set(results)}"
    for theirs in results["fits"]:
        assert not (unknown := set(theirs) - FIT_KEYS), f"unknown: {unknown}"
    for theirs, fit in frasyr_fits(folder, case):
        _compare(theirs, fit, settings["n"])


def _log_likelihood(residuals, rho, loss):
    """Return one value for each row of `rho`."""
    innovations = residuals - rho * np.append(0, residuals[:-1])
    widths = np.where(np.arange(len(residuals)) == 0, 1 / np.sqrt(1 - rho**2), 1)
    if loss == "l2":
        scale = np.sqrt(np.mean((innovations / widths) ** 2, axis=1, keepdims=True))
    else:
        scale = np.abs(innovations).mean(axis=1, keepdims=True)
    density = stats.norm if loss == "l2" else stats.laplace
    return density.logpdf(innovations, scale=scale * widths).sum(axis=1)


def _compare(theirs, fit, pairs):
    ours = fit.summary().iloc[0]
    name = f"{ours.curve}, {ours.loss}, {ours.autocorrelation}"
    gain = ours.log_likelihood - theirs["loglik"]
    assert (ours.n, ours.k) == (pairs, theirs["k"]), name
    assert gain > -1e-4, name
    assert ours.log_likelihood > theirs["best_loglik_from_multistart"] - 1e-4, name
    for criterion in ("aic", "aicc", "bic"):
        assert ours[criterion] == pytest.approx(theirs[criterion] - 2 * gain, abs=1e-4), name
    table = fit.residuals()
    # A likelihood above frasyr's must be the true likelihood of our curve.
    simultaneous = ours.autocorrelation == "simultaneous"
    rho = np.linspace(0, 0.999, 20_000 if simultaneous else 1)[:, None]
    direct = _log_likelihood(table["residual"].to_numpy(), rho, ours.loss).max()
    assert ours.log_likelihood == pytest.approx(direct, abs=2e-3 if simultaneous else 1e-8), name
    curve = sc.StockRecruit(fit.curve, a=theirs["a"], b=theirs["b"])
    expected = curve.expected(table["spawning_biomass"])
    if gain > 2e-5:
        # frasyr stopped short: by our own measure, too, its curve must fit no better than ours.
        residuals = table["residual"].to_numpy() + np.log(table["fitted"].to_numpy() / expected)
        assert _log_likelihood(residuals, rho, ours.loss).max() <= direct + 1e-8, name
        return
    if ours.tied:
        # Only the range of equally good curves is identified. frasyr's must lie in it.
        (least_a, most_a), (least_b, most_b) = fit._point.tied_a[0], fit._point.tied_b[0]
        assert least_b * 0.995 <= theirs["b"] <= most_b * 1.005, name
        width = np.log(most_a / least_a * most_b / least_b)
        assert np.abs(np.log(table["fitted"] / expected)).max() <= width + 3e-3, name
        assert (ours.sd, ours.rho) == pytest.approx(
            (theirs["sd"], theirs["rho"]), abs=2e-3 + width
        ), name
        return
    assert table["fitted"].to_numpy() == pytest.approx(expected, rel=3e-3), name
    assert (ours.sd, ours.rho) == pytest.approx((theirs["sd"], theirs["rho"]), abs=2e-3), name
    if not theirs["b_at_limit"]:
        assert (ours.a, ours.b) == pytest.approx((theirs["a"], theirs["b"]), rel=5e-3), name
