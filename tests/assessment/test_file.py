"""The assessment file, as people mistype it and save it."""

import contextlib
import re

import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import pysnowcrab as sc
from pysnowcrab.assessment.reading import read_specification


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
        ("cod", "seed = 1", "seed　= 1", "half-width"),
        ("cod", "by_age = true", "byage = true", "data.indices.survey.byage.*'by_age'"),
        ("cod", 'column = "weight_g"', 'column = "weight"', "biology.weight: .*weight_g"),
        ("cod", "from = 1997", "from = 1897", "stock_recruit.years: 1897 is not among"),
        ("cod", "advised_beta = 0.75", "advised_beta = 0.77", "not in projection.beta"),
        ("cod", "years = 32", "years = 5", "needs 12 years"),
        ("cod", "years = 32", "years = 32\nfixed_catch = { 2020 = 1 }", "2020 is not among 2023"),
        ("cod", "current_f = 0.9", "current_f = { 9 = 0.9 }", "the stock has no '9'"),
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


def test_declared_units_give_the_same_data_and_undeclared_ones_a_warning(quick_example, tmp_path):
    path = quick_example("cod", tmp_path)
    clean = read_specification(path)
    (1000 * clean.prepared.data.catch).to_csv(tmp_path / "catch_at_age_thousands.csv")
    (clean.prepared.data.weight / 1000).to_csv(tmp_path / "weight_at_age_g.csv")
    with pytest.warns(sc.AssessmentWarning, match="(?i)unit"):
        sc.fit_vpa(read_specification(path).prepared.data, clean.file.settings)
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
