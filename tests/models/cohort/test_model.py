"""The Stan program against NumPy, SciPy and simulated truth."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import pysnowcrab as sc
from benchmarks.validation_cohort import SIMULATED, recovery
from pysnowcrab.models.cohort.forward import draw_prior
from pysnowcrab.models.cohort.stages import N8, OLD_SHELL, RATES, STAGES
from pysnowcrab.models.cohort.step import step

pytestmark = pytest.mark.filterwarnings("ignore::pysnowcrab.AssessmentWarning")

BRIEF = sc.Sampling(draws=60, chains=2, warmup=80, max_tree_depth=7)
EVERYTHING = {
    "recruitment": "ar1",
    "survey_errors": "student-t",
    "estimate_trawl_efficiency": True,
    "use_cpue": True,
}
OPTIONS = {
    "report": {},
    "other biology": {
        "natural_mortality_hard": 0.3,
        "months_to_survey": 9,
        "months_to_fishing": {"female_11_kuroko": 2},
    },
    "independent": {"process_error": "independent"},
    "everything": {"process_error": "random-walk", **EVERYTHING},
    "shared": {"process_error": "ar1", "survey_correlation": True, **EVERYTHING},
}


def simulated_data(years=8):
    """A heavily fished simulated stock, with CPUE, standard errors and a missing value."""
    stock = sc.simulate_crab_stock(years, fishing_mortality=0.9, seed=3)
    survey = stock.data.survey.copy()
    survey.iloc[2, 3] = np.nan
    cpue = pd.DataFrame(
        {
            "cpue_male": stock.numbers["male_12_hard"] / 4000,
            "cpue_female": stock.numbers["female_11_kuroko"] / 20_000,
        }
    )
    return sc.CrabData.read(survey, stock.data.catch, survey_se=0.2 * survey, cpue=cpue)


@pytest.fixture(scope="module", params=OPTIONS)
def fit(request):
    settings = sc.CohortSettings(**OPTIONS[request.param])
    return sc.fit_cohort(simulated_data(), settings=settings, sampling=BRIEF, seed=1)


def test_stans_numbers_obey_the_numpy_step_and_leave_survivors(fit):
    survivors = fit._numbers - fit._model.removed[:, None]
    shocks = None
    if fit.settings.process_error != "none":
        shocks = np.exp(fit._draws["deviation"].transpose("transition", "draw", ...).to_numpy())
    rates = fit._draws["rate"].to_numpy().T[:, :, None]
    following = step(survivors[:, :, :-1], rates, shocks)
    np.testing.assert_allclose(following[N8 + 1 :], fit._numbers[N8 + 1 :, :, 1:], rtol=1e-9)
    assert (survivors > 0).all()


def test_the_pointwise_log_likelihood_matches_scipy(fit):
    predictive = fit.posterior_predictive()
    if fit.settings.survey_correlation:
        assert_each_density_is_given_the_rest_of_its_year(fit, predictive)
        return
    known = np.where(np.arange(len(predictive.observed)) < 12, np.log(1 + 0.2**2), 0)
    sd = np.sqrt(fit._draws["observation_sd"].to_numpy() ** 2 + known)[:, :, None]
    residual = np.log(predictive.observed.to_numpy() / predictive.expected.to_numpy())
    if fit.settings.survey_errors == "student-t":
        freedom = fit._draws["degrees_of_freedom"].to_numpy()[:, None, None]
        density = stats.t.logpdf(residual, freedom, scale=sd)
    else:
        density = stats.norm.logpdf(residual, scale=sd)
    seen = predictive.observed.notnull().to_numpy()
    np.testing.assert_allclose(fit._pooled("index", "log_likelihood"), density[:, seen], atol=1e-8)


def assert_each_density_is_given_the_rest_of_its_year(fit, predictive):
    year = 2002  # it has the gap
    errors = np.log(predictive.observed / predictive.expected[7]).sel(year=year).to_numpy()
    scale, freedom = (
        fit._model.error_covariance(fit._draws, year)[7],
        fit._draws["degrees_of_freedom"][7],
    )

    def joint(kept):
        return stats.multivariate_t.logpdf(
            errors[kept], None, scale[np.ix_(kept, kept)], float(freedom)
        )

    seen = np.flatnonzero(np.isfinite(errors))
    ours = fit._pooled("index", "log_likelihood")[7]
    by_hand = [joint(seen) - joint(seen[seen != each]) for each in seen]
    np.testing.assert_allclose(
        ours[fit.tree["log_likelihood"]["year"].to_numpy() == year], by_hand, atol=1e-8
    )


def test_a_saved_fit_opens_whole(fit, tmp_path):
    fit.save(tmp_path / "ズワイ fit.nc")
    again = sc.load(tmp_path / "ズワイ fit.nc")
    assert (again.settings, again.priors, again.run) == (fit.settings, fit.priors, fit.run)
    assert again.convergence == fit.convergence
    xr.testing.assert_equal(again.trajectories, fit.trajectories)
    pd.testing.assert_frame_equal(again.index_fit(), fit.index_fit())
    pd.testing.assert_frame_equal(again.parameters(), fit.parameters())
    for table in ("survey", "catch", "catch_tonnes", "survey_se", "cpue"):
        pd.testing.assert_frame_equal(getattr(again.data, table), getattr(fit.data, table))


def test_a_refit_to_the_same_data_repeats_the_fit(fit):
    again = pickle.loads(pickle.dumps(fit)).refit(fit.data)
    xr.testing.assert_equal(again.trajectories, fit.trajectories)


def test_a_run_that_is_too_short_is_returned_and_flagged():
    with pytest.warns(sc.AssessmentWarning, match="Bulk ESS.*Run longer"):
        short = sc.fit_cohort(simulated_data(), sampling=BRIEF)
    assert not short.check()
    assert "FAILED" in short._repr_html_()
    assert isinstance(short.run.seed, int)


@pytest.mark.parametrize(
    "options", [{}, OPTIONS["everything"], {"process_error": "ar1", "survey_correlation": True}]
)
def test_without_data_stan_samples_the_prior_that_numpy_draws(options):
    """A wrong Jacobian or bound in the Stan program shifts these distributions apart."""
    data = simulated_data(years=6)
    priors = sc.CohortPriors(
        **dict.fromkeys([*RATES[:5], "recruits", "first_year"], "lognormal(0, 0.5)"),
        maturing_male_11="beta(3, 6)",
        maturing_male_12="beta(3, 6)",
        process_sd="lognormal(-1.5, 0.2)",
        shared_sd="lognormal(-1.5, 0.2)",
        recruitment_sd="lognormal(-1, 0.2)",
        recruitment_rho="normal(0.3, 0.15)",
        typical_indices={**data.survey.mean().to_dict(), **data.cpue.mean().to_dict()},
    )
    blank = replace(data, survey=data.survey * np.nan, cpue=data.cpue * np.nan)
    fit = sc.fit_cohort(
        blank,
        settings=sc.CohortSettings(**options),
        priors=priors,
        sampling=sc.Sampling(draws=3000, chains=2, warmup=300),
        seed=1,
    )
    exact = draw_prior(fit._model, 8000, np.random.default_rng(1))
    for name in exact:
        ours, theirs = fit._draws[name], exact[name]
        if name not in ("deviation", "recruitment_rho"):
            ours, theirs = np.log(ours), np.log(theirs)
        # With an ESS near 500, 0.18 SD is four standard errors.
        shift = (ours.mean("draw") - theirs.mean("draw")) / theirs.std("draw")
        assert float(abs(shift).max()) < 0.18, name
        assert float(abs(ours.std("draw") / theirs.std("draw") - 1).max()) < 0.18, name


@pytest.mark.parametrize("name", SIMULATED)
def test_the_truth_of_a_simulated_stock_is_recovered(name):
    found = recovery(name, sc.Sampling(draws=800, chains=2, warmup=250))
    assert found["spawner_error"] < 0.25
    assert found["number_coverage"] > 0.7
    assert found["worst_rate_z"] < 3.5
    assert found["fit"].convergence.max_rhat < 1.05


def test_prior_stocks_can_yield_the_catch_and_follow_the_seed(crab_fit):
    first, again = (crab_fit.prior_predictive(draws=200, seed=4) for _ in range(2))
    assert first.replicated.shape == (200, 12, 26)
    assert (first.trajectories["spawning_biomass"] > 0).all()
    xr.testing.assert_equal(first.replicated, again.replicated)


def test_one_step_matches_a_hand_calculation():
    survivors = np.arange(1.0, 14) * 100
    rates = np.array([2, 1.1, 0.9, 0.6, 0.3, 1.2, 0.8, 0.15, 0.4, 0.1, 0.25])
    by_hand = [0, 200, 220, 243, 27, 690, 180, 60, 1095, 210, 1365, 270, 1480]
    np.testing.assert_allclose(step(survivors, rates), by_hand)


@given(
    st.lists(st.floats(0.1, 1e5), min_size=len(STAGES), max_size=len(STAGES)),
    st.floats(0.01, 0.99),
    st.floats(0.01, 0.99),
)
def test_with_rates_of_one_no_crab_is_lost(numbers, maturing_11, maturing_12):
    numbers = np.array(numbers)
    following = step(numbers, np.array([1.0] * 9 + [maturing_11, maturing_12]))
    # Instar 10 stands for one sex and feeds both.
    assert following.sum() == pytest.approx(numbers.sum() + numbers[2])
    assert (following[OLD_SHELL] >= numbers[OLD_SHELL]).all()


@pytest.mark.parametrize(("step_sd", "warned"), [(0.05, False), (0.6, True)])
def test_a_forecast_warns_when_runaway_paths_make_its_means(step_sd, warned):
    fit = sc.fit_cohort(
        simulated_data(),
        settings=sc.CohortSettings(process_error="random-walk"),
        priors=sc.CohortPriors(process_sd=f"lognormal({np.log(step_sd)}, 0.01)"),
        sampling=BRIEF,
        seed=1,
    )
    curve = sc.StockRecruit("hockey-stick", a=18, b=1500, sd=0.2)
    forecast = sc.project(fit, curve, simulations=1200, seed=1)
    assert ("Means of the forecast" in [check.name for check in forecast.check()]) == warned
