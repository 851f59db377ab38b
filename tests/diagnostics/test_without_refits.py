from dataclasses import replace

import arviz_stats
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import pysnowcrab as sc
from benchmarks.crab_studies import simulated_stock
from pysnowcrab.bayes.priors import parse_prior
from pysnowcrab.diagnostics.predictive import compare_residuals, statistics
from pysnowcrab.diagnostics.prior_sensitivity import power_scale
from pysnowcrab.stock.predictive import Predictive, PriorTerm

pytestmark = pytest.mark.filterwarnings("ignore:::arviz_stats")

QUICK = sc.Sampling(chains=1, warmup=100, draws=200, max_tree_depth=6)


def known_model(log_observed, rng, draws=400):
    """A predictive whose model has no parameter: every value is lognormal(0, 1)."""
    series, years = log_observed.shape
    labels = {"series": [f"s{n}" for n in range(series)], "year": 2000 + np.arange(years)}
    observed = xr.DataArray(np.exp(log_observed), labels)
    expected = xr.ones_like(observed).expand_dims(draw=draws)
    replicated = expected * rng.lognormal(size=expected.shape)
    return Predictive("posterior", observed, expected, replicated, xr.Dataset())


def test_the_statistics_by_hand():
    found = statistics(np.array([1.0, 2, -1, 0, 2]), np.array([2000, 2001, 2002, 2004, 2005]))
    assert found["spread"] == pytest.approx(np.sqrt(10 / 5))
    assert found["trend"] == pytest.approx(stats.pearsonr([1, 2, -1, 0, 2], [0, 1, 2, 4, 5])[0])
    # 2002 and 2004 are not neighbours.
    assert found["autocorrelation"] == pytest.approx((2 - 2 + 0) / 10)


@given(st.integers(0, 1000), st.floats(0.01, 100))
def test_only_the_spread_depends_on_the_size_of_the_residuals(seed, factor):
    residuals, years = np.random.default_rng(seed).normal(size=8), np.arange(8)
    one, other = statistics(residuals, years), statistics(factor * residuals, years)
    assert other == pytest.approx({**one, "spread": factor * one["spread"]})


def test_many_tests_of_a_true_model_do_not_cry_wolf():
    rng = np.random.default_rng(1)
    checks = [compare_residuals(known_model(rng.normal(size=(8, 20)), rng)) for _ in range(60)]
    naive = [(abs(check.table()["p_value"] - 0.5) > 0.475).any() for check in checks]
    assert np.mean(naive) > 0.5
    assert sum(check.p_value < 0.05 for check in checks) <= stats.binom.ppf(0.99, 60, 0.05)


@pytest.mark.parametrize(
    ("statistic", "spoil"),
    [
        ("spread", lambda errors: 3 * errors),
        ("trend", lambda errors: 0.3 * errors + np.linspace(-1.5, 1.5, 30)),
        (
            "autocorrelation",
            lambda errors: 0.3 * errors + 1.3 * np.cos(np.linspace(0, 4 * np.pi, 30)),
        ),
    ],
)
def test_one_spoilt_series_is_named_with_its_fault(statistic, spoil):
    rng = np.random.default_rng(2)
    errors = rng.normal(size=(6, 30))
    errors[2] = spoil(errors[2])
    check = compare_residuals(known_model(errors, rng))
    flagged = check.table().query("flagged and series != 'all'")
    assert set(flagged["series"]) == {"s2"}
    assert statistic in set(flagged["statistic"])
    assert [each.verdict for each in check.check()] == ["warn"]


def test_a_short_series_is_listed_as_untested():
    rng = np.random.default_rng(3)
    errors = rng.normal(size=(2, 10))
    errors[0, 4:] = errors[1, ::2] = np.nan
    check = compare_residuals(known_model(errors, rng))
    assert check.untested == ("s0",)
    assert set(check.table()["statistic"]) == {"spread", "trend"}
    with pytest.raises(sc.InputError, match="a series with 5 values"):
        compare_residuals(known_model(errors[:1], rng))


def test_a_series_called_all_has_tests_of_its_own():
    rng = np.random.default_rng(3)
    model = known_model(rng.normal(size=(2, 10)), rng)
    parts = ("observed", "expected", "replicated")
    named = {name: getattr(model, name).assign_coords(series=["all", "b"]) for name in parts}
    table = compare_residuals(replace(model, **named)).table()
    assert table["series"].value_counts().to_dict() == {"all": 4, "all (index)": 4, "b": 4}


def test_the_reports_model_misfits_the_real_crab_data(crab_fit):
    with pytest.warns(sc.AssessmentWarning, match="Predictive check"):
        table = sc.predictive_check(crab_fit).table()
    assert set(table.query("flagged and series == 'all'")["statistic"]) == {
        "trend",
        "autocorrelation",
        "correlation",
    }


def test_a_stock_without_drift_passes(small_fit):
    assert sc.predictive_check(small_fit).p_value > 0.05


def test_on_a_drifting_stock_the_constant_model_is_flagged_and_loo_prefers_process_error():
    data = simulated_stock(0.2, 1, years=16).data
    fits = {
        kind: sc.fit_cohort(
            data, settings=sc.CohortSettings(process_error=kind), sampling=QUICK, seed=1
        )
        for kind in ("none", "random-walk")
    }
    assert (
        sc.predictive_check(fits["none"]).p_value
        < 0.05
        < sc.predictive_check(fits["random-walk"]).p_value
    )
    comparison = sc.compare_fits(fits)
    table = comparison.table().set_index("model")
    assert comparison.best == "random-walk"
    assert table["clearly_worse"].to_dict() == {"random-walk": False, "none": True}
    theirs = arviz_stats.compare({name: fit.tree for name, fit in fits.items()})
    assert table["difference_se"]["none"] == pytest.approx(theirs["dse"]["none"], rel=0.05)
    by_series = comparison.by_series().groupby("model")["difference"].sum()
    assert by_series["none"] == pytest.approx(table["difference"]["none"])
    assert "failed their checks: none, random-walk" in list(comparison.check())[-1].finding


def test_loo_agrees_with_arviz(small_fit):
    ours, theirs = sc.loo(small_fit), arviz_stats.loo(small_fit.tree, pointwise=True, reff=1.0)
    assert (ours.elpd, ours.se, ours.p_loo) == pytest.approx(
        (theirs.elpd, theirs.se, theirs.p), abs=0.5
    )
    assert ours.pareto_k_limit == pytest.approx(theirs.good_k)
    assert ours.by_series()["observations"].sum() == 120


def test_an_outlier_has_a_high_pareto_k_and_is_named(small_fit):
    survey = small_fit.data.survey.copy()
    survey.loc[2005, "male_13_mature"] *= 1000
    fit = small_fit.refit(replace(small_fit.data, survey=survey), sampling=QUICK)
    with pytest.warns(sc.AssessmentWarning, match=r"male_13_mature, 2005"):
        sc.loo(fit)
    with pytest.raises(sc.InputError, match="different data: male_13_mature in 2005"):
        sc.compare_fits({"a": small_fit, "b": fit})


def with_observations(fit, kept):
    groups = {name: node.to_dataset() for name, node in fit.tree.children.items()}
    for name in ("observed_data", "log_likelihood"):
        groups[name] = groups[name].isel(observation=kept)
    return replace(fit, tree=xr.DataTree.from_dict(groups))


def test_models_are_compared_by_label_on_the_series_that_they_share(small_fit):
    fewer_and_reversed = with_observations(small_fit, np.arange(110)[::-1])
    comparison = sc.compare_fits({"all": small_fit, "fewer": fewer_and_reversed})
    assert comparison.left_out == ("female_11_mature",)
    assert list(comparison.table()["observations"]) == [110, 110]
    assert list(comparison.table()["difference_se"]) == [0, 0]


def test_models_of_other_years_or_catches_are_refused(small_fit):
    with pytest.raises(sc.InputError, match="female_11_mature in 2009 is missing and"):
        sc.compare_fits({"a": small_fit, "b": with_observations(small_fit, np.arange(119))})
    doubled = replace(small_fit, data=replace(small_fit.data, catch=2 * small_fit.data.catch))
    with pytest.raises(sc.InputError, match="different catches"):
        sc.compare_fits({"a": small_fit, "b": doubled})
    with pytest.raises(sc.InputError, match="two or more fits by name"):
        sc.compare_fits([small_fit, small_fit])


def test_stock_recruitment_curves_are_compared(crab_fit):
    options = {"autocorrelation": "none", "sampling": QUICK, "seed": 1}
    fits = {
        c: sc.fit_bayesian_stock_recruit(crab_fit, c, **options) for c in ("ricker", "hockey-stick")
    }
    assert list(sc.compare_fits(fits).table()["observations"]) == [20, 20]


@pytest.mark.parametrize("function", [sc.loo, sc.prior_sensitivity])
def test_advi_cannot_be_reweighted(small_fit, function):
    with pytest.raises(sc.InputError, match='Use method="nuts"'):
        function(replace(small_fit, run=replace(small_fit.run, method="advi")))


@pytest.mark.parametrize(
    ("measured", "sd", "diagnosis"), [(0.5, 0.05, "data"), (0.0, 20.0, "prior"), (3.0, 1.0, "both")]
)
def test_power_scaling_matches_a_conjugate_model(measured, sd, diagnosis):
    def posterior(power):
        variance = 1 / (power + 1 / sd**2)
        return stats.lognorm(np.sqrt(variance), scale=np.exp(variance * measured / sd**2))

    draws = posterior(1).ppf(np.random.default_rng(1).permutation(np.arange(0.5, 8000) / 8000))
    term = PriorTerm("x", parse_prior("x", "lognormal(0, 1)", "positive"), draws)
    result = power_scale([term], stats.norm(np.log(draws), sd).logpdf(measured), draws)
    effects, row = result.table().iloc[1], result.parameters().iloc[0]
    for column, power in (("weaker", 0.8), ("stronger", 1.25)):
        assert effects[column] == pytest.approx(
            posterior(power).mean() / posterior(1).mean() - 1, abs=0.01
        )
    assert row["contraction"] == pytest.approx(1 / (1 + sd**2), abs=0.01)
    assert row["prior_upper"] == pytest.approx(np.exp(1.6449), rel=1e-3)
    assert row["diagnosis"] == diagnosis
    assert [each.verdict for each in result.check()] == ["pass" if diagnosis == "data" else "warn"]


def test_the_real_survey_settles_the_moults_but_not_the_survival_of_kuroko(crab_fit):
    result = sc.prior_sensitivity(crab_fit)
    table = result.parameters().set_index("parameter")
    assert (
        table["contraction"]["instar_9_to_10"]
        > 0.95
        > 0.5
        > table["contraction"]["kuroko_to_kuroko"]
    )
    assert list(table["diagnosis"][["instar_9_to_10", "kuroko_to_kuroko"]]) == ["data", "prior"]
    curve = result.densities().query("parameter == 'kuroko_to_kuroko'")
    assert np.trapezoid(curve["posterior_density"], curve["value"]) == pytest.approx(1, abs=0.03)
    assert list(curve["prior_density"]) == pytest.approx(stats.beta(2, 3).pdf(curve["value"]))
