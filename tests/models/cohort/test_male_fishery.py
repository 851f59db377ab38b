"""Simulated stocks whose females are hardly fished, or not at all."""

from dataclasses import replace

import numpy as np
import pytest

import pysnowcrab as sc
from pysnowcrab.assessment.reading import read_specification
from pysnowcrab.models.cohort.stages import CLASSES

pytestmark = pytest.mark.filterwarnings("ignore::pysnowcrab.AssessmentWarning")

MALES = {"reference_fishery": "male_hard", "spawning_stages": ["male_12_hard", "male_13_hard"]}
POINTS = sc.AdoptedPoints(f_msy=0.15, sb_target=2000, sb_limit=500, sb_ban=100)
CURVE = sc.StockRecruit("hockey-stick", a=18, b=1500, sd=0.2)
OWN = ("Reference fishery", "Spawning stages", "F of the status")


@pytest.fixture(scope="module")
def fit():
    data = sc.simulate_crab_stock(10, observation_sd=0.1, seed=2).data
    return sc.fit_cohort(data, sampling=sc.Sampling(draws=100, chains=2, warmup=120), seed=1)


def with_females(fit, factor, since=2000, **settings):
    """Cut the female catch but keep the draws, which is enough to try what follows the fit."""
    catch = fit.data.catch.copy()
    catch.loc[since:, "female_11_kuroko"] *= factor
    return replace(fit, data=replace(fit.data, catch=catch), settings=sc.CohortSettings(**settings))


def verdicts(result):
    return {check.name: check.verdict for check in result.check() if check.name in OWN}


def forecast(fit, **options):
    return sc.project(fit, CURVE, sc.HarvestRule(POINTS, beta=1), simulations=20, seed=1, **options)


def test_a_fishery_of_both_sexes_draws_no_doubt(fit):
    assert verdicts(fit) == verdicts(forecast(fit)) == verdicts(sc.stock_status(fit, POINTS)) == {}


def test_without_a_female_catch_the_setting_is_named(fit):
    males = with_females(fit, 0)
    assert verdicts(males) == {"Reference fishery": "warn"}
    with pytest.raises(sc.InputError, match='reference_fishery = "male_hard"'):
        forecast(males)
    given = sc.Fishing(selectivity=dict.fromkeys(CLASSES, 1) | {"female_11_kuroko": 0})
    assert verdicts(sc.stock_status(males, POINTS, fishing=given)) == {"Reference fishery": "fail"}


def test_the_file_of_a_male_fishery_is_refused_before_the_fit_until_it_says_so(fit, tmp_path):
    data, path = with_females(fit, 0).data, tmp_path / "assessment.toml"
    data.survey.to_csv(tmp_path / "survey.csv")
    data.catch.to_csv(tmp_path / "catch.csv")
    text = (
        'model = "crab"\nname = "Simulated"\n[data]\nsurvey = "survey.csv"\ncatch = "catch.csv"\n'
    )
    text += "[stock_recruit]\nadopted = { a = 8, b = 1000 }\n"
    path.write_text(text, encoding="utf-8")
    with pytest.raises(sc.InputError, match=r"settings\.reference_fishery.*spawning_stages"):
        read_specification(path)
    text += "[settings]\n" + "".join(f"{key} = {value!r}\n" for key, value in MALES.items())
    path.write_text(text, encoding="utf-8")
    assert read_specification(path).file.settings == sc.CohortSettings(**MALES)


@pytest.mark.parametrize(("factor", "since"), [(0.01, 2000), (0.02, 2007)])
def test_a_trace_of_females_cannot_scale_f(fit, factor, since):
    trace = with_females(fit, factor, since)
    failed = {"Reference fishery": "fail"}
    assert verdicts(forecast(trace)) == verdicts(sc.stock_status(trace, POINTS)) == failed


def test_open_years_mend_the_forecast_of_a_closure_but_not_its_status(fit):
    closed, open_years = with_females(fit, 0.02, 2007), sc.Fishing(selectivity_years=[2004, 2005])
    assert verdicts(forecast(closed, fishing=open_years)) == {}
    status = sc.stock_status(closed, POINTS, fishing=open_years)
    assert verdicts(status) == {"F of the status": "fail"}


def test_a_male_f_with_female_spawners_is_doubted(fit):
    males = with_females(fit, 0, reference_fishery="male_hard")
    assert verdicts(forecast(males)) == {"Spawning stages": "warn"}


def test_with_f_and_spawners_of_males_the_females_do_not_matter(fit):
    none, trace = (with_females(fit, factor, **MALES) for factor in (0, 0.001))
    status, ahead = sc.stock_status(none, POINTS), forecast(none)
    assert verdicts(none) == verdicts(status) == verdicts(ahead) == {}
    male_f = none.by_fishery().query("fishery == 'male_hard'")["mean"]
    np.testing.assert_allclose(status.kobe()["f_ratio"], male_f / 0.15)
    np.testing.assert_allclose(forecast(trace).paths["catch"], ahead.paths["catch"], rtol=0.01)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"reference_fishery": "males"}, "reference_fishery: 'males' is not known"),
        ({"spawning_stages": []}, "spawning_stages is empty"),
        ({"spawning_stages": ["instar_10"]}, "'instar_10' is not known"),
        ({"spawning_stages": "male_11_hard"}, "male_11_hard.*weight_g"),
    ],
)
def test_a_bad_choice_is_named(settings, words):
    with pytest.raises(sc.InputError, match=words):
        sc.CohortSettings(**settings)
