"""The assessment file, as people mistype it and save it."""

import contextlib
import re

import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import pysnowcrab as sc
from pysnowcrab.assessment.reading import read_specification
from pysnowcrab.models.cohort.stages import CLASSES
from pysnowcrab.report.language import translate


def refusal(path):
    with pytest.raises(sc.InputError) as raised:
        read_specification(path)
    return str(raised.value)


def test_every_problem_is_listed_at_once_with_the_nearest_name(quick_example, tmp_path):
    edits = {
        "[stock_recruit]": "[stock_recruits]",
        'survey = "survey_thousands.csv"': 'survey = "survey_thousand.csv"',
        'process_error = "none"': 'process_error = "randomwalk"',
        "hard_to_hard =": "hard_to_hrd =",
        "draws = 10000": "draws = -5",
        "years = 12": 'years = "twelve"',
        "f_msy = 0.382\n": "",
    }
    message = refusal(quick_example("snow-crab", tmp_path, edits))
    assert message.startswith("assessment.toml has 7 problems:")
    for line in (
        r"stock_recruits: this key is not known. Did you mean 'stock_recruit'\?",
        r"data.survey: there is no file .* Did you mean 'survey_thousands.csv'\?",
        r"settings.process_error: 'randomwalk' is not known. Did you mean 'random-walk'\?",
        r"priors.hard_to_hrd: this key is not known. Did you mean 'hard_to_hard'\?",
        r"sampling: draws must be a whole number, at least 20",
        r"projection.years: it should be a valid integer; got 'twelve'",
        r"reference_points.adopted.f_msy: this key is missing",
    ):
        assert re.search(line, message), message


@pytest.mark.parametrize(
    ("example", "old", "new", "expected"),
    [
        ("cod", 'model = "vpa"', 'model = "vap"', "Did you mean 'vpa'"),
        ("cod", "format = 1", "format = 2", "Upgrade pysnowcrab"),
        ("cod", 'catch = "catch', 'catch = "data\\catch', "Windows path with /"),
        ("cod", 'catch = "catch', 'catch = "data\\tcatch', "a backslash changes the letter"),
        ("cod", "seed = 1", "seed = 1\nseed = 2", "each key.* once"),
        ("cod", "seed = 1", "seed　= 1", "half-width"),
        ("cod", "by_age = true", "byage = true", "data.indices.survey.byage.*'by_age'"),
        ("cod", 'column = "weight_g"', 'column = "weight"', "biology.weight: .*weight_g"),
        ("cod", "[biology]", "[biology]\nnatural_mortality = 0", "biology: The plus group never"),
        ("cod", "[biology]", "[biology]\nspawning_weight = 0", "biology: .*nothing spawns"),
        ("atka-mackerel", "[biology]", "[biology]\nmaturity = 0", "biology: .*nothing spawns"),
        ("pollock-simulated", "[projection]", "[biology]\nmaturity = 1\n[projection]", "Age 0 is"),
        ("cod", "from = 1997", "from = 1897", "stock_recruit.years: no pair.*1897"),
        ("cod", "advised_beta = 0.75", "advised_beta = 0.77", "not in projection.beta"),
        ("cod", "years = 32", "years = 5", "needs 12 years"),
        ("cod", "years = 32", "years = 32\nfixed_catch = { 2020 = 1 }", "2020 is not.*in 2023"),
        ("cod", "current_f = 0.9", "current_f = { 9 = 0.9 }", "current_f: '9' is not known"),
        ("cod", "quantity = ", "quantty = ", "density_dependence.0.quantty.*'quantity'"),
        ("cod", 'curve = "ricker"', 'curve = "ricker"\nbayesian = true', "adopted: this does not"),
        ("cod", 'weight = "g"', 'weight = "lb"', "units.weight: 'lb' is not known"),
        ("cod", "natural_mortality = 0.357", "natural_mortality = nan", "natural_mortality"),
        ("snow-crab", 'limit = "sb-min"', 'limit = "sbmin"', "limit: .*Did you mean 'sb-min'"),
        ("snow-crab", "use_cpue = false", "natural_mortality_hard = 0.3", "data.fisheries"),
        ("snow-crab", 'survey = "survey_thousands.csv"', "", "either survey, or"),
        ("snow-crab", 'catch = "catch_thousands', 'catch = "catch_tonnes', "catch_tonnes.csv"),
        ("snow-crab", "[sampling]", "[biology]\n[sampling]", "biology: this key is not known"),
    ],
)
def test_a_mistake_is_named_before_any_fitting(
    quick_example, tmp_path, example, old, new, expected
):
    message = refusal(quick_example(example, tmp_path, {old: new}))
    assert message.startswith("assessment.toml")
    assert re.search(expected, message), message


def spoil(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), encoding="utf-8")


def places(path):
    return sorted(line[4:].partition(":")[0] for line in refusal(path).splitlines()[1:])


def test_keys_tables_and_clashes_with_the_data_come_in_one_list(quick_example, tmp_path):
    edits = {
        'curve = "ricker"': 'curve = "riker"',
        "from = 1997": "from = 1897",
        "natural_mortality = 0.357": "natural_mortalty = 0.357",
        "[settings]": "[settings]\nrecent_years = [1900]\nrecruits = { 1950 = 5 }",
        "current_f = 0.9": "current_f = { 1 = 0.9 }",
        "years = 32": "years = 5",
    }
    path = quick_example("cod", tmp_path, edits)
    spoil(tmp_path / "weight_at_age_g.csv", "\n2,", "\n2,-")
    spoil(tmp_path / "maturity_at_age_fraction.csv", "\n6,", "\n6,9")
    assert places(path) == [
        "data.maturity",
        "data.natural_mortality",
        "data.natural_mortalty",
        "data.weight",
        "fishing.current_f",
        "projection.years",
        "settings",
        "settings",
        "stock_recruit.curve",
        "stock_recruit.years",
    ]


@pytest.mark.parametrize(
    ("example", "edits", "expected"),
    [
        (
            "snow-crab",
            {"catch_thousands": ("\n2001,", "\n1990,"), "survey_thousands": (",2198,", ",0,")},
            ["data.catch", "data.survey"],
        ),
        (
            "cod",
            {"catch_at_age_thousands": ("\n2,", "\n2,x"), "weight_at_age_g": ("\n2,", "\n2,x")},
            ["data", "data.catch"],
        ),
    ],
)
def test_a_bad_catch_does_not_hide_other_bad_tables(
    quick_example, tmp_path, example, edits, expected
):
    path = quick_example(example, tmp_path)
    for name, (old, new) in edits.items():
        spoil(tmp_path / f"{name}.csv", old, new)
    assert places(path) == expected


@pytest.mark.parametrize(
    ("example", "old", "new", "expected"),
    [
        ("cod", "by_age = true", "byage = true", "data.indices.survey.byage"),
        ("cod", "[data.indices.survey]", "[data.indice.survey]", "data.indice"),
        ("cod", "beta = [", "betas = [", "projection.betas"),
        ("atka-mackerel", "[stock_recruit]", "[stock_recruits]", "stock_recruits"),
        ("atka-mackerel", '"history.csv"', '"past.csv"', "data.history"),
        ("pollock-simulated", "eta_ages = [3]", "eta_ages = [30]", "ridge_search"),
        ("pollock-simulated", '"acoustic_age_1", y', '"acoustic", y', "settings"),
        (
            "cod-state-space",
            "[settings]",
            "[settings]\nflat_f_from_age = 9",
            "settings",
        ),
        ("snow-crab", '"hockey-stick"', '"proportional"', "stock_recruit.curve"),
        ("snow-crab", "per_draw = false", "years = [2002]", "stock_recruit.years"),
        (
            "snow-crab",
            "[sampling]",
            "[fishing]\ncurrent_years = 40\n[sampling]",
            "fishing.current_years",
        ),
    ],
)
def test_one_mistake_gives_one_problem_before_the_fit(
    quick_example, tmp_path, example, old, new, expected
):
    message = refusal(quick_example(example, tmp_path, {old: new}))
    assert message.startswith(f"assessment.toml: {expected}: "), message


def test_a_crabs_selectivity_can_be_given(quick_example, tmp_path):
    by_class = ", ".join(f"{name} = 0.5" for name in CLASSES)
    edits = {"[sampling]": f"[fishing]\nselectivity = {{ {by_class} }}\n[sampling]"}
    file = read_specification(quick_example("snow-crab", tmp_path, edits)).file
    assert file.fishing.selectivity["total"] == 0.5


def test_a_table_that_states_another_unit_is_reported_in_japanese_too(quick_example, tmp_path):
    path = quick_example("cod", tmp_path)
    spoil(tmp_path / "catch_at_age_thousands.csv", "age,", "漁獲尾数（単位：百万尾）\nage,")
    spoil(tmp_path / "weight_at_age_g.csv", "age,", "体重 (g)\nage,")
    spoil(tmp_path / "maturity_at_age_fraction.csv", "\n1,0,", "\n1,0*,")
    with pytest.warns(sc.AssessmentWarning):
        checks = [each for each in sc.assess(path, progress=False).check() if ".csv" in each.name]
    checks = [each for each in checks if each.verdict != "pass"]
    footnote, unit = (translate(each.finding, "ja") for each in checks)
    assert [each.verdict for each in checks] == ["warn", "warn"]
    assert "セル B2 は '0*' です" in footnote
    assert "'百万尾'" in unit and "1000 倍" in unit


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp932", "euc-jp"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_the_file_reads_the_same_however_it_was_saved(quick_example, tmp_path, encoding, line_end):
    path = quick_example("snow-crab", tmp_path / "資源 評価")
    clean = read_specification(path)
    path.write_bytes(clean.text.replace("\n", line_end).encode(encoding))
    saved = read_specification(path)
    assert saved.file == clean.file
    assert saved.file.name_ja == "ズワイガニ日本海系群 A 海域"


def test_paths_are_relative_to_the_file_and_may_use_backslashes(
    quick_example, tmp_path, monkeypatch
):
    edits = {'"survey_thousands.csv"': "'調査\\survey.csv'"}
    path = quick_example("snow-crab", tmp_path / "stock", edits)
    (path.parent / "調査").mkdir()
    (path.parent / "survey_thousands.csv").rename(path.parent / "調査" / "survey.csv")
    monkeypatch.chdir(tmp_path)
    found = read_specification("stock")
    assert found.prepared.data.survey.loc[1999, "male_8_immature"] == 2198
    assert "調査/survey.csv" in found.input_hashes


def test_declared_units_give_the_same_data_and_undeclared_ones_an_error(quick_example, tmp_path):
    path = quick_example("cod", tmp_path)
    clean = read_specification(path)
    (1000 * clean.prepared.data.catch).to_csv(tmp_path / "catch_at_age_thousands.csv")
    (clean.prepared.data.weight / 1000).to_csv(tmp_path / "weight_at_age_g.csv")
    with pytest.raises(sc.InputError, match=r"845 times .* Weights must be in grams"):
        read_specification(path)
    text = clean.text.replace('= "thousands"', '= "individuals"').replace('= "g"', '= "kg"')
    path.write_text(text, encoding="utf-8")
    data = read_specification(path).prepared.data
    pd.testing.assert_frame_equal(data.catch, clean.prepared.data.catch)
    pd.testing.assert_frame_equal(data.weight, clean.prepared.data.weight)


def test_a_copy_named_like_its_example_is_not_silently_passed_over(
    quick_example, tmp_path, monkeypatch
):
    quick_example("cod", tmp_path / "cod")
    monkeypatch.chdir(tmp_path)
    assert "both a bundled example and a folder" in refusal("cod")


VALUES = [
    "-1",
    "0",
    "1.5",
    "true",
    '""',
    '"x"',
    "[]",
    "[1, 2]",
    "{}",
    "{ a = 1 }",
    "2020-01-01",
    "inf",
]


@settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.sampled_from(["snow-crab", "cod", "atka-mackerel"]),
    st.integers(0, 99),
    st.sampled_from(VALUES),
)
def test_any_value_in_any_place_gives_only_our_own_error(
    quick_example, tmp_path, example, at, value
):
    path = quick_example(example, tmp_path / example)
    lines = path.read_text(encoding="utf-8").splitlines()
    places = [number for number, line in enumerate(lines) if re.match(r"\w+ = ", line)]
    place = places[at % len(places)]
    lines[place] = f"{lines[place].split(' = ')[0]} = {value}"
    path.write_text("\n".join(lines), encoding="utf-8")
    with contextlib.suppress(sc.InputError):
        assert read_specification(path).file.name is not None
