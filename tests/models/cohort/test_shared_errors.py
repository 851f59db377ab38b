"""Survey errors that are shared and rates that drift, outside Stan. Every stock is simulated."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr

import pysnowcrab as sc
from benchmarks.advice_crab import published_crab
from pysnowcrab.models.cohort.dynamics import CrabDynamics
from pysnowcrab.models.cohort.model import CohortModel
from pysnowcrab.models.cohort.process import ProcessError
from pysnowcrab.models.cohort.stages import KUROKO, RATES
from pysnowcrab.stock.assumptions import Assumptions

pytestmark = pytest.mark.filterwarnings("ignore::pysnowcrab.AssessmentWarning")

SHARED = sc.CohortSettings(survey_correlation=True)


@pytest.fixture(scope="module")
def model_and_draws():
    stock = sc.simulate_crab_stock(4, seed=1)
    survey = stock.data.survey
    cpue = survey.iloc[:, :2].set_axis(["cpue_male", "cpue_female"], axis=1)
    errors = 0.5 * survey.loc[[2001]]
    data = sc.CrabData.read(survey, stock.data.catch, survey_se=errors, cpue=cpue)
    one = {
        "numbers": (("year", "stage"), stock.numbers.to_numpy()),
        "observation_sd": ("series", np.full(14, 0.1)),
        "shared_sd": ("shared_by", [0.2, 0.3, 0.4]),
        "size_correlation": 0.5,
    }
    model = CohortModel(data, replace(SHARED, use_cpue=True), sc.CohortPriors())
    return model, xr.Dataset(one).expand_dims(draw=4000)


@pytest.mark.parametrize(
    ("first", "second", "by_hand"),
    [
        ("male_8_immature", "female_8_immature", 0.04 + 0.09),
        ("male_8_immature", "female_10_immature", 0.04 + 0.09 / 4),
        ("male_11_immature", "male_12_mature", 0.04 + 0.09 / 2),
        ("male_11_mature", "male_13_mature", 0.04 + 0.09 / 4 + 0.16),
        ("male_11_mature", "female_11_mature", 0.04),
        ("female_11_mature", "female_11_mature", 0.04 + 0.09 + 0.01 + np.log(1.25)),
        ("male_12_mature", "cpue_male", 0),
        ("cpue_male", "cpue_male", 0.01),
    ],
)
def test_the_covariance_matches_a_hand_calculation(model_and_draws, first, second, by_hand):
    model, draws = model_and_draws
    at = model.observed.indexes["series"].get_indexer([first, second])
    assert model.error_covariance(draws.head(draw=1), 2001)[0, *at] == pytest.approx(by_hand)


def test_replicated_surveys_have_that_covariance(model_and_draws):
    model, draws = model_and_draws
    errors = np.log(model.replicate(draws, np.random.default_rng(1)) / model.expected(draws))
    for year in (2000, 2001):
        wanted = model.error_covariance(draws, year)[0]
        np.testing.assert_allclose(np.cov(errors.sel(year=year).T), wanted, atol=0.04)
        np.testing.assert_allclose(
            model.observation_sd(draws)[0, :, year - 2000] ** 2, wanted.diagonal()
        )
    assert abs(np.corrcoef(errors[:, 0, :2].T)[0, 1]) < 0.06


def test_the_simulator_shares_errors_only_if_asked():
    for settings, wanted in ((SHARED, 0.08 / 0.17), (None, 0)):
        stock = sc.simulate_crab_stock(200, settings=settings, seed=1)
        errors = np.log(stock.data.survey / stock.surveyed)
        found = errors["male_9_immature"].corr(errors["female_9_immature"])
        assert found == pytest.approx(wanted, abs=0.2)


def test_drift_keeps_its_sd_persistence_and_correlation():
    process = ProcessError("ar1", *np.tile([[0.2], [0.8], [0.3]], 5000))
    drift = process.series(12, np.random.default_rng(1))
    np.testing.assert_allclose(drift[[0, -1]].std(axis=(1, 2)), 0.2, rtol=0.03)
    assert np.corrcoef(drift[3, 0], drift[5, 0])[0, 1] == pytest.approx(0.64, abs=0.04)
    assert np.corrcoef(drift[-1, 0], drift[-1, 6])[0, 1] == pytest.approx(0.3, abs=0.04)


def test_drift_goes_on_from_the_last_step_and_comes_back():
    """With kuroko alone, each year's log change in spawners holds that year's deviation."""
    stock = published_crab()
    state = replace(
        stock.state,
        numbers=np.where(np.arange(13)[:, None] == KUROKO, 1e6, 0),
        catch=0 * stock.state.catch,
        process=ProcessError("ar1", *np.array([[0.1], [0.8], [0.3]])),
        deviations=np.full((7, 1), 0.3),
    )
    curve, options = sc.StockRecruit("proportional", a=1e-30), {"kept_paths": 3000, "seed": 1}
    found = sc.project(replace(stock, state=state), curve, years=15, simulations=3000, **options)
    logs = np.log(found.paths["spawning_biomass"][0].to_numpy())
    usual = (
        np.log(state.rates[RATES.index("kuroko_to_kuroko")]) - state.current_f["female_11_kuroko"]
    )
    drift, kept = np.diff(logs, axis=0) - usual, 0.8 ** np.arange(2, 16)
    np.testing.assert_allclose(drift.mean(axis=1), 0.3 * kept, atol=0.008)
    np.testing.assert_allclose(drift.std(axis=1), 0.1 * np.sqrt(1 - kept**2), rtol=0.06)


@pytest.mark.parametrize(("rate", "kept"), [(0.5, np.exp(-0.2)), (0.9, 0.9)])
def test_drift_cannot_make_old_shells_outlive_natural_mortality(rate, kept):
    stock = published_crab()
    rates = stock.state.rates.copy()
    rates[RATES.index("kuroko_to_kuroko")] = rate
    state = replace(
        stock.state,
        numbers=np.where(np.arange(13)[:, None] == KUROKO, 1e6, 0),
        catch=0 * stock.state.catch,
        rates=rates,
        process=ProcessError("ar1", *np.array([[0.0], [0.99], [0.3]])),
        deviations=np.full((7, 1), 1.0),
    )
    curve = sc.StockRecruit("proportional", a=1e-30)
    found = sc.project(replace(stock, state=state), curve, lambda _: 0, years=3, simulations=1)
    spawners = found.paths["spawning_biomass"][0, :, 0].to_numpy()
    assert spawners[2] / spawners[1] == pytest.approx(kept)


@pytest.mark.parametrize(("kind", "goes_on"), [("random-walk", False), ("independent", True)])
def test_a_long_run_holds_a_walk_still_but_no_other_process_error(kind, goes_on):
    process = ProcessError(kind, np.array([0.1]))
    state = replace(published_crab().state, process=process, deviations=np.zeros((7, 1)))
    supply = SimpleNamespace(supply=lambda parents: SimpleNamespace(pass_known=lambda *_: None))
    assumptions = Assumptions(recruitment=supply, draws=np.zeros(2, dtype=int))
    paths = CrabDynamics(state, assumptions).start(long_run=True)
    paths.open_year()
    assert (paths.spawners[0] != paths.spawners[1]) == goes_on
