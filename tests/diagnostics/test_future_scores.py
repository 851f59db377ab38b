from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import stats
from scipy.optimize import minimize_scalar

import pysnowcrab as sc
from pysnowcrab.diagnostics.forecast_density import held_out_density
from pysnowcrab.diagnostics.future_scores import future_scores
from pysnowcrab.diagnostics.ranking import compare_forecasts, stacked, stacking_weights


def banded(size, sd, rho):
    return sd**2 * rho ** np.abs(np.subtract.outer(range(size), range(size)))


def test_a_wide_forecast_gets_its_exact_density_where_a_plain_mean_is_far_off():
    rng, spread, error = np.random.default_rng(1), banded(12, 0.5, 0.5), banded(12, 0.1, 0.3)
    exact = stats.multivariate_normal(np.zeros(12), spread + error)
    misses, plain, claimed = [], [], []
    for _ in range(15):
        values, centres = (
            exact.rvs(random_state=rng),
            rng.multivariate_normal([0] * 12, spread, 2000),
        )
        found = held_out_density(values, centres, np.broadcast_to(error, (2000, 12, 12)))
        misses.append(found.log_score - exact.logpdf(values))
        claimed.append(found.error)
        each = stats.multivariate_normal(values, error).logpdf(centres)
        plain.append(np.logaddexp.reduce(each) - np.log(2000) - exact.logpdf(values))
        whitened = np.linalg.solve(np.linalg.cholesky(spread + error), values)
        assert found.residuals == pytest.approx(whitened, abs=0.35)
    size = np.sqrt(np.mean(np.square(misses)))
    assert size < 0.4
    assert 0.5 < np.mean(claimed) / size < 2
    assert np.mean(plain) < -5


def test_a_forecast_with_two_modes_is_not_taken_for_a_normal_one():
    centres = np.repeat([[-2.0], [2.0]], 1000, axis=0)
    found = held_out_density(np.array([1.5]), centres, np.full((2000, 1, 1), 0.25), -3.0)
    modes = stats.norm([-2, 2], 0.5)
    assert found.log_score == pytest.approx(np.log(modes.pdf(1.5).mean()) - 3)
    assert found.residuals[0] == pytest.approx(stats.norm.ppf(modes.cdf(1.5).mean()))


def test_student_t_errors_keep_their_tails(small_fit):
    draws = small_fit._draws.isel(draw=[0] * 8000)
    draws["degrees_of_freedom"] = ("draw", np.full(8000, 4.0))
    forecast = small_fit._model.index_forecast(draws, 2005, np.random.default_rng(1))
    sd = float(draws["observation_sd"][0, 0])
    values = forecast.centres[0, :1] + 5 * sd
    found = held_out_density(values, forecast.centres[:, :1], forecast.covariance[:, :1, :1])
    assert found.log_score == pytest.approx(stats.t(4).logpdf(5) - np.log(sd), abs=0.2)


def test_a_hidden_year_takes_the_past_standard_errors_and_not_its_own(small_fit):
    data = small_fit.data
    se = 0.5 * data.survey
    se.iloc[-1] *= 10
    hidden = replace(small_fit, data=replace(data, survey_se=se))._hindcast_data(2008, 1)
    forecast = replace(small_fit, data=hidden)._index_forecast(2009)
    own = small_fit._draws["observation_sd"].to_numpy() ** 2
    assert np.diagonal(forecast.covariance, axis1=1, axis2=2) == pytest.approx(own + np.log(1.25))


@pytest.fixture(scope="module")
def scored(small_fit, hasty, tmp_path_factory):
    options = {"sampling": hasty, "executor": 1, "folder": tmp_path_factory.mktemp("refits")}
    with pytest.warns(sc.AssessmentWarning):
        return future_scores(small_fit, origins=2, **options), options


def test_scores_have_a_row_for_each_origin_and_share_the_hindcasts_refits(
    small_fit, scored, counting
):
    scores, options = scored
    table = scores.table()
    assert table[["last_year", "values"]].to_numpy().tolist() == [[2007, 12], [2008, 12]]
    assert np.isfinite(scores.score)
    assert scores.score == table["log_score"].sum()
    options = options | {"executor": counting}
    assert sc.hindcast(small_fit, peels=2, horizon=1, **options).mase == scores.mase
    assert future_scores(small_fit, origins=[2007], **options).score == table["log_score"][0]
    assert counting.count == 0


def test_nothing_after_the_origin_reaches_a_forecast(small_fit, scored):
    scores, options = scored
    survey, catch = small_fit.data.survey.copy(), small_fit.data.catch.copy()
    survey.loc[2008:] *= 3
    catch.loc[2009] /= 2
    other = replace(small_fit, data=replace(small_fit.data, survey=survey, catch=catch))
    changed = future_scores(other, origins=[2007], **options)
    before = scores.predictions().query("last_year == 2007")
    assert changed.predictions()["predicted"].tolist() == before["predicted"].tolist()
    assert changed.score < scores.table()["log_score"][0]
    with pytest.raises(sc.InputError, match="forecast different data"):
        compare_forecasts({"a": scores, "b": changed})


def with_scores(scores, values):
    summaries = {
        peel: each.assign(log_score=value)
        for (peel, each), value in zip(scores._refits.summaries.items(), values, strict=True)
    }
    return replace(scores, _refits=replace(scores._refits, summaries=summaries))


def test_ranking_and_stacking_by_hand(scored):
    densities = {"a": [0.8, 0.1], "b": [0.2, 0.3], "poor": [1e-9, 1e-9]}
    scores = {name: with_scores(scored[0], np.log(each)) for name, each in densities.items()}
    table = compare_forecasts(scores).table()
    assert table["model"].tolist() == ["a", "b", "poor"]
    assert table["difference"][1] == pytest.approx(np.log(0.06 / 0.08))
    assert table["difference_se"][1] == pytest.approx(np.log(4) + np.log(3))
    assert table["clearly_worse"].tolist() == [False, False, True]
    weights = stacking_weights(scores, 1)
    # (0.2 + 0.6 w)(0.3 - 0.2 w) is greatest at w = 7/12.
    assert weights["weight"].tolist() == pytest.approx([7 / 12, 5 / 12, 0], abs=1e-4)
    assert weights["lower"][0] < 0.1 < 0.9 < weights["upper"][0]
    pd.testing.assert_frame_equal(weights, stacking_weights(scores, 1))


def test_an_origin_without_a_score_never_flatters_a_model(scored):
    broken = with_scores(scored[0], [np.nan, -5.0])
    assert np.isnan(broken.score)
    assert "2008 have no score" in str(list(broken.check())[-1].finding)
    with pytest.raises(sc.InputError, match="two origins or more"):
        stacking_weights({"a": scored[0], "b": broken})


@settings(max_examples=15)
@given(arrays(float, (6, 2), elements=st.floats(-30, 5)))
def test_stacking_finds_the_best_mixture(log_scores):
    def loss(weight):
        return -np.log(np.exp(log_scores) @ [weight, 1 - weight]).sum()

    (weights,) = stacked(log_scores - 2000, np.full((1, 6), 1 / 6))
    assert weights.sum() == pytest.approx(1)
    assert loss(weights[0]) <= minimize_scalar(loss, bounds=(0, 1)).fun + 1e-3


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"origins": 2005}, "as a number of years"),
        ({"origins": [2009]}, "Each of origins"),
        ({"origins": []}, "origins is empty"),
        ({"series": ["male_8_imature"]}, "male_8_immature"),
    ],
)
def test_bad_options_are_named(small_fit, options, said):
    with pytest.raises(sc.InputError, match=said):
        future_scores(small_fit, **options)
