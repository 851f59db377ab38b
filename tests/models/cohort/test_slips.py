"""Slips in the real snow crab tables, which are found before any sampling."""

import re

import numpy as np
import pandas as pd
import pytest

import pysnowcrab as sc
from benchmarks.crab_example import crab_data
from pysnowcrab.assessment.reading import read_specification
from pysnowcrab.models.cohort.checks import missed_series_check
from pysnowcrab.models.cohort.model import CohortModel

REAL = crab_data()
ALL = slice(None)


def slipped(table, years, columns, factor):
    given = {
        name: getattr(REAL, name).copy() for name in ("survey", "catch", "catch_tonnes", "cpue")
    }
    given["survey_se"] = 0.2 * REAL.survey
    given[table].loc[years, columns] *= factor
    if table == "survey":
        del given["survey_se"]
    return sc.CrabData.read(**given)


def doubts(data, **settings):
    model = CohortModel(data, sc.CohortSettings(**settings), sc.CohortPriors())
    return [check for check in model.input_checks() if check.verdict != "pass"]


@pytest.mark.parametrize(
    ("table", "years", "columns", "factor", "verdict", "words"),
    [
        ("survey", ALL, ALL, 1e-3, "fail", "240 times the mature crabs"),
        ("survey", ALL, ALL, 1e3, "fail", "0.00024 times the mature crabs"),
        ("survey", ALL, ALL, 0.1, "warn", "2.4 times the mature crabs"),
        ("survey", [2024], ALL, 1e3, "fail", "survey: every series in 2024"),
        ("survey", [2024], ALL, 1e-3, "fail", "survey: every series in 2024"),
        ("survey", [2024], ALL, 10, "warn", "survey: every series in 2024"),
        ("survey", slice(2017, None), ALL, 0.1, "warn", "every series in 2017-2024"),
        ("survey", slice(2012, None), ALL, 1e3, "fail", "every series in 2012-2024"),
        ("survey", [2010], ["male_12_mature"], 1e3, "fail", "male_12_mature in 2010"),
        ("survey", [2010], ["male_12_mature"], 1e-3, "warn", "male_12_mature in 2010"),
        ("survey", [2024], ["female_11_mature"], 10, "warn", "female_11_mature in 2024"),
        ("survey", ALL, ["male_13_mature"], 1e3, "fail", "male_13_mature is"),
        ("survey", ALL, ["male_11_mature"], 1e3, "warn", "male_11_mature is"),
        ("survey", ALL, ["female_11_mature"], 1e-3, "fail", "catch of female_11_kuroko"),
        ("catch", [2022], ALL, 1e3, "fail", "in 2022"),
        ("catch", [2022], ALL, 1e-3, "fail", "in 2022"),
        ("catch", [2024], ["male_13_hard"], 10, "warn", "in 2024"),
        ("catch", ALL, ["male_13_hard"], 1e-3, "warn", "male_13_hard never reaches"),
        ("catch", ALL, ["male_12_soft"], 1e3, "fail", "male_12_soft in 2004-2024"),
        ("catch_tonnes", ALL, ALL, 1e3, "fail", "catch in tonnes: male_soft"),
        ("catch_tonnes", [2024], ["female"], 1e-3, "fail", "female in 2024"),
        ("catch_tonnes", [2024], ["female"], 0, "warn", "female in 2024"),
        ("catch_tonnes", [2000], ["male_soft"], 1e3, "warn", "male_soft in 2000"),
        ("survey_se", ALL, ALL, 1e3, "fail", "2e+02 times the survey's values"),
        ("survey_se", [2003], ["male_8_immature"], 1e-4, "warn", "male_8_immature in 2003"),
        ("cpue", [2024], ["cpue_male"], 1e3, "fail", "cpue_male in 2024"),
    ],
)
def test_a_wrong_unit_is_named(table, years, columns, factor, verdict, words):
    found = doubts(slipped(table, years, columns, factor), use_cpue=True)
    assert [check for check in found if check.verdict == verdict and words in check.finding]
    assert verdict == "fail" or sc.Checks(tuple(found)).passed


def test_clean_data_draw_no_doubt():
    assert doubts(slipped("survey_se", ALL, ALL, 1), use_cpue=True) == []
    assert doubts(slipped("cpue", [2024], ALL, 1e3)) == []
    for seed in range(8):
        made = sc.simulate_crab_stock(observation_sd=0.4, seed=seed).data
        assert doubts(sc.CrabData.read(made.survey, made.catch)) == []


def test_a_collapse_over_some_years_is_no_slip():
    fall = pd.Series(np.minimum(1, 0.4 ** (REAL.years - 2020.0)), REAL.years)
    assert doubts(sc.CrabData.read(*(t.mul(fall, axis=0) for t in (REAL.survey, REAL.catch)))) == []


def test_a_survey_in_millions_stops_the_fit_and_the_file(quick_example, tmp_path):
    data = slipped("survey", ALL, ALL, 1e-3)
    assert not data.check()
    with pytest.raises(sc.InputError, match="240 times"):
        sc.fit_cohort(data)
    path = quick_example("snow-crab", tmp_path)
    data.survey.to_csv(tmp_path / "survey_thousands.csv")
    with pytest.raises(sc.InputError, match=r"240 times.*survey_thousands\.csv"):
        read_specification(path)


def test_a_missing_last_survey_is_named_with_its_file_and_years():
    (found,) = doubts(REAL.without_indices_after(2022), recruitment="ar1")
    assert "survey_thousands.csv has no value in 2023-2024" in found.finding
    (found,) = doubts(slipped("survey", [2024], ["male_13_mature"], np.nan))
    assert "male_13_mature in 2024" in found.finding


def test_a_last_catch_of_zeros_is_doubted_unless_it_is_declared_closed():
    catch = slipped("catch", [2024], ALL, 0).catch
    assert [each.name for each in doubts(sc.CrabData.read(REAL.survey, catch))] == ["Last catch"]
    assert doubts(sc.CrabData.read(REAL.survey, catch, closed_years=[2024])) == []
    with pytest.raises(sc.InputError, match="closed_years lists 2023"):
        sc.CrabData.read(REAL.survey, catch, closed_years=[2023])


@pytest.mark.parametrize(
    "text",
    [
        "year,sex,maturity,width_from_mm,thousands\n"
        "2001,male,immature,40,698\n2001,male,immature,60,558\n",
        "year,male_40-60,male_60-80\n2001,698,558\n",
        "年,性別,甲幅,尾数\n2001,雄,40,698\n2001,雄,60,558\n",
    ],
)
def test_a_survey_by_size_class_is_told_what_it_needs(tmp_path, text):
    (tmp_path / "survey.csv").write_text(text, encoding="utf-8")
    with pytest.raises(sc.InputError, match=r'survey\.csv.*by instar.*decompose.*model = "size"'):
        sc.CrabData.read(tmp_path / "survey.csv", REAL.catch)


@pytest.mark.filterwarnings("ignore::pysnowcrab.AssessmentWarning")
def test_sexes_that_differ_fail_the_fit():
    made = sc.simulate_crab_stock(8, observation_sd=0.2, seed=1).data
    survey = made.survey.assign(female_10_immature=0.08 * made.survey["female_10_immature"])
    sampling = sc.Sampling(draws=100, chains=1, warmup=150)
    fit = sc.fit_cohort(sc.CrabData.read(survey, made.catch), sampling=sampling, seed=1)
    (found,) = (check for check in fit.check() if check.name == "Series that the model misses")
    assert found.verdict == "fail"
    assert re.search(r"female_10_immature is 0\.0\d+ times male_10_immature", found.finding)
    assert "equal numbers of males and females" in found.remedy


def test_chance_alone_seldom_makes_a_series_missed():
    rng, columns = np.random.default_rng(1), list(REAL.survey)
    noise = [pd.DataFrame(rng.normal(0, 0.4, (12, 12)), columns=columns) for _ in range(60)]
    assert sum(missed_series_check(each).verdict == "fail" for each in noise) <= 3
    offset = noise[0].assign(male_13_mature=noise[0]["male_13_mature"] + 1)
    assert "male_13_mature" in missed_series_check(offset).finding
