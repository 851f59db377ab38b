"""The change in advice is split into steps, each of which is what a whole assessment gives."""

import shutil

import pandas as pd
import pytest

import pysnowcrab as sc
from pysnowcrab.assessment import attribution
from pysnowcrab.assessment.differences import changed_inputs, is_revised

pytestmark = pytest.mark.filterwarnings("ignore::pysnowcrab.AssessmentWarning")
TABLES = ("catch_at_age_thousands", "weight_at_age_g", "maturity_at_age_fraction")
MODEL = {'terminal_f = "mean-f-ratio"': 'terminal_f = "mean-f-ratio"\ncatch_equation = "baranov"'}
BETA = {"advised_beta = 0.75": "advised_beta = 0.5"}


@pytest.fixture(scope="module")
def assessed(short_cod, tmp_path_factory):
    """Assesses the cod up to a year; if `earlier`, with a catch of 2020 that was revised since."""

    def run(last, edits=None, *, earlier=False):
        path = short_cod(tmp_path_factory.mktemp("stock"), edits)
        for name in (*TABLES, "survey_index_tonnes"):
            table = pd.read_csv(path.with_name(f"{name}.csv"), index_col=0).loc[:, : str(last)]
            if earlier and name == TABLES[0]:
                table.loc[2, "2020"] += 900
            table.to_csv(path.with_name(f"{name}.csv"))
        return sc.assess(path)

    return run


@pytest.fixture(scope="module")
def old(assessed):
    return assessed(2021, earlier=True)


@pytest.fixture(scope="module")
def new(assessed):
    return assessed(2022, MODEL | BETA | {"seed = 1": "seed = 2"})


@pytest.fixture(scope="module")
def comparison(old, new):
    return sc.compare_assessments({"last year": old, "this year": new})


def catch(result, beta=0.75):
    return result.forecast.mean_catch().query("beta == @beta")[2024].item()


def test_each_step_is_what_an_assessment_with_those_changes_gives(
    comparison, old, new, cod, assessed
):
    modelled = assessed(2022, MODEL)
    expected = {
        "before": old.summary()["advice"]["catch"],
        "year": catch(old),
        "revised_data": catch(assessed(2021)),
        "new_data": catch(cod),
        "model_settings": catch(modelled),
        "advice_settings": catch(modelled, 0.5),
        "seed": catch(new, 0.5),
        "after": catch(new, 0.5),
    }
    steps = comparison.steps().set_index("step")
    assert steps["catch"].to_dict() == pytest.approx(expected, rel=1e-9)
    assert steps["change"].dropna().abs().min() > 1
    assert steps["change"].sum() == pytest.approx(expected["after"] - expected["before"], abs=1e-9)


def test_it_lists_what_differs(comparison):
    listed = comparison.differences().set_index("name")
    settings = listed.query("kind == 'setting'")[["before", "after"]].T.to_dict("list")
    assert settings == {
        "seed": ["1", "2"],
        "projection.advised_beta": ["0.75", "0.5"],
        "settings.catch_equation": ["not set", '"baranov"'],
    }
    assert listed["remark"]["catch"] == "New: 2022. Revised values: 1, in 2020."
    assert listed["remark"]["indices.survey_1"] == "New: 2022."


def test_the_rows_of_a_long_table_are_compared_by_their_labels():
    rows = [(year, "male", width, 1.0) for year in (2020, 2021, 2022) for width in (40.0, 50.0)]
    table = pd.DataFrame(rows, columns=["year", "sex", "width_from_mm", "thousands"])
    old, shuffled = {"survey": table[:4]}, table[::-1].reset_index(drop=True)
    assert not is_revised(old, {"survey": shuffled})
    shuffled.loc[2, "thousands"] = 2.0
    (found,) = changed_inputs(old, {"survey": shuffled})
    assert found.remark == "New: 2022. Revised values: 1, in 2021."
    assert is_revised(old, {"survey": shuffled})


def test_last_years_forecast_stands_beside_this_years_estimate(comparison, old, new):
    rows = comparison.outturn().query("quantity == 'spawning_biomass'").set_index("year")
    assert rows["basis"].to_dict() == {2022: "estimate", 2023: "forecast", 2024: "forecast"}
    assert rows["earlier_forecast"][2022] == old.forecast.mean_spawning_biomass()[2022][0]
    assert rows["now"][2022] == new.fit.spawning_biomass()["mean"].iloc[-1]


def test_the_page_and_the_terminal_lead_with_the_change(comparison, tmp_path):
    assert "t for 2023 to" in repr(comparison).splitlines()[0]
    assert "2,022" not in repr(comparison)
    comparison.save(tmp_path / "comparison.nc")
    page = sc.load(tmp_path / "comparison.nc").write(tmp_path, lang="ja").read_text("utf-8")
    assert (
        page.index("漁獲量予測値は 2023")
        < page.index("過去データの修正")
        < page.index("各評価の並列比較</h")
    )
    assert (tmp_path / "figures" / "waterfall.png").exists()


def test_a_folder_of_the_first_release_says_which_steps_cannot_be_made(cod_folder, new, tmp_path):
    shutil.copytree(cod_folder, tmp_path / "old", ignore=shutil.ignore_patterns("assessment.nc"))
    comparison = sc.compare_assessments({"old": tmp_path / "old", "new": new})
    rest = comparison.steps().iloc[-2]
    assert rest["step"].endswith("model_settings+advice_settings+seed")
    assert "no assessment.nc" in rest["remark"]
    assert rest["catch"] == new.summary()["advice"]["catch"]
    assert "settings.catch_equation" in list(comparison.differences()["name"])


def test_a_folder_is_no_different_from_its_assessment(cod, cod_folder):
    comparison = sc.compare_assessments({"folder": cod_folder, "result": cod})
    assert comparison.differences().empty
    assert set(comparison.steps()["remark"][1:-1]) == {"Nothing differs."}


def test_another_kind_of_model_cannot_be_refitted_to_the_new_data(cod, quick_example, tmp_path):
    other = sc.assess(quick_example("atka-mackerel", tmp_path))
    steps = sc.compare_assessments({"given": other, "vpa": cod}).steps()
    assert steps["step"].str.contains("revised_data+new_data+model_settings", regex=False).any()
    assert steps["change"].sum() == pytest.approx(steps["catch"].iloc[-1] - steps["catch"][0])


def test_a_change_that_no_step_gives_is_called_unexplained(old, cod, monkeypatch):
    run = attribution.advised_forecast
    monkeypatch.setattr(
        attribution,
        "advised_forecast",
        lambda file, stock, how: run(file, stock, how | {"seed": 9}),
    )
    assert sc.compare_assessments({"a": old, "b": cod}).steps()["step"].iloc[-2] == "unexplained"
