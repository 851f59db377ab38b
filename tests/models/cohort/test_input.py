"""Crab tables and settings as users get them wrong."""

import shutil

import pandas as pd
import pytest

import pysnowcrab as sc
from benchmarks.crab_example import crab_data
from pysnowcrab.models.cohort.model import CohortModel

FOLDER = sc.example_folder("snow-crab")
SURVEY, CATCH = "survey_thousands.csv", "catch_thousands.csv"


def read_edited(folder, name, old, new):
    for each in (SURVEY, CATCH):
        shutil.copy(FOLDER / each, folder)
    text = (folder / name).read_text(encoding="utf-8")
    assert text.count(old) == 1
    (folder / name).write_text(text.replace(old, new), encoding="utf-8")
    return sc.CrabData.read(folder / SURVEY, folder / CATCH)


@pytest.mark.parametrize(
    ("name", "old", "new", "parts"),
    [
        (SURVEY, "2001,20859", "2001,-20859", ["B4", "negative", "Correct it"]),
        (SURVEY, "2001,20859", "2001,2o859", ["B4", "2o859"]),
        (SURVEY, "2001,20859", "2001,0", ["B4", "zero", "blank"]),
        (SURVEY, "male_13_mature", "male_13_matur", ["male_13_matur", "male_13_mature'"]),
        (SURVEY, "2024,5568", "2025,5568", ["2025", CATCH, "Add the catch"]),
        (CATCH, "2001,,1626,,813,7393\n", "", ["no row for 2001", "write 0"]),
        (CATCH, "2001,,1626", "2001,,", ["C4", "missing", "0 if there was none"]),
        (CATCH, "2001,,1626", "2001,,-1", ["C4", "negative"]),
    ],
)
def test_a_bad_table_gets_the_file_the_place_and_the_fix(tmp_path, name, old, new, parts):
    with pytest.raises(sc.InputError) as raised:
        read_edited(tmp_path, name, old, new)
    for part in [name, *parts]:
        assert part in str(raised.value)


def test_a_zero_catch_is_data_and_a_blank_one_is_unknown(tmp_path):
    data = read_edited(tmp_path, CATCH, "2001,,1626", "2001,,0")
    assert data.catch.loc[2001, "male_12_hard"] == 0
    assert pd.isna(data.catch.loc[2001, "male_12_soft"])


def test_tables_are_aligned_by_label():
    data = crab_data()
    shuffled = sc.CrabData.read(data.survey.iloc[::-1, ::-1], data.catch.iloc[::-1, ::-1])
    pd.testing.assert_frame_equal(shuffled.survey, data.survey)
    pd.testing.assert_frame_equal(shuffled.catch, data.catch)


def test_replicated_surveys_keep_their_cvs():
    real = crab_data()
    data = sc.CrabData.read(real.survey, real.catch, survey_se=0.2 * real.survey)
    doubled = data._with_indices(2 * data._indices(list(real.survey)))
    pd.testing.assert_frame_equal(doubled.survey, 2 * real.survey)
    pd.testing.assert_frame_equal(doubled.survey_se, 0.4 * real.survey)


def test_holding_out_the_survey_keeps_the_catch():
    data = crab_data().without_indices_after(2021)
    assert data.survey.loc[2022:].isna().all(axis=None)
    assert data.cpue.loc[2022:].isna().all(axis=None)
    assert data.survey.loc[2021].notna().all()
    assert data.catch.loc[2024, "female_11_kuroko"] == 5447
    assert crab_data().until(2021).years[-1] == 2021


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sc.CohortSettings(process_error="randomwalk"), "Did you mean 'random-walk'"),
        (lambda: sc.CohortSettings(weight_g={"kuroko": 170}), "weight_g: 'kuroko' is not known"),
        (lambda: sc.CohortSettings(natural_mortality_hard=-1), "above 0 and at most 5; got -1"),
        (lambda: sc.CohortSettings(months_to_fishing={"male_12_hard": 9}), "at most 7; got 9"),
        (lambda: sc.CohortPriors(soft_to_hard="beta(2, 3)"), "soft_to_hard: 'beta' is not known"),
        (lambda: sc.CohortPriors(recruits=1.5), "Write it as in Stan"),
        (lambda: sc.fit_cohort("survey.csv"), "must be a CrabData"),
        (lambda: sc.fit_cohort(crab_data(), method="mcmc"), "Use one of: nuts, advi"),
    ],
)
def test_a_bad_setting_is_named_with_what_is_allowed(make, message):
    with pytest.raises(sc.InputError, match=message):
        make()


def test_cpue_cannot_be_fitted_without_its_table():
    data = sc.CrabData.read(FOLDER / SURVEY, FOLDER / CATCH)
    with pytest.raises(sc.InputError, match=r"cpue_male has no value.*use_cpue=False"):
        sc.fit_cohort(data, settings=sc.CohortSettings(use_cpue=True))


def test_the_reports_table_of_fisheries_gives_the_default_settings():
    other = sc.CohortSettings(natural_mortality_hard=0.5, weight_g={"male_12_soft": 1})
    assert other.with_fisheries(FOLDER / "settings.csv") == sc.CohortSettings()


def warnings_for(data, **settings):
    model = CohortModel(data, sc.CohortSettings(**settings), sc.CohortPriors())
    return [check.name for check in model.input_checks() if check.verdict != "pass"]


def test_likely_mix_ups_and_gaps_draw_a_warning():
    data = crab_data()
    assert warnings_for(data) == []
    in_crabs = sc.CrabData.read(data.survey, data.catch * 1000)
    assert warnings_for(in_crabs) == ["Units of survey and catch"]
    assert warnings_for(data, weight_g={"female_11_kuroko": 0.177})[0] == "Units of weight"
    assert warnings_for(data.without_indices_after(2023)) == ["Last survey", "Last year class"]
    assert warnings_for(data.until(2003)) == ["Soft-shell catch"]


def test_more_draws_than_memory_holds_are_refused_before_the_fit():
    with pytest.raises(sc.InputError, match=r"The crab cohort model.*past the limit.*fewer draws"):
        sc.fit_cohort(crab_data(), sampling=sc.Sampling(draws=1_000_000))
