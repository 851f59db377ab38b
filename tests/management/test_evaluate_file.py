import json
import re

import pandas as pd
import pytest

import pysnowcrab as sc
from pysnowcrab.commands import evaluate

SMALL = "\n[evaluation]\nsimulations = 40\n"


def with_section(path, text):
    path.write_text(path.read_text(encoding="utf-8") + SMALL + text, encoding="utf-8")
    return path


def test_the_command_writes_the_risks_and_a_japanese_report(quick_example, tmp_path):
    assert evaluate(str(with_section(quick_example("cod", tmp_path), "")), None, "ja") == 0
    risk = pd.read_csv(tmp_path / "evaluation" / "tables" / "risk.csv")
    assert list(risk)[:5] == ["procedure", "period", "prob1", "prob2", "prob3"]
    assert risk["procedure"].nunique() == 6 and risk["period"].nunique() == 4
    assert (risk["prob1"] <= risk["prob3"]).all() and (risk["prob3"] <= risk["prob2"]).all()
    summary = json.loads((tmp_path / "evaluation" / "summary.json").read_text(encoding="utf-8"))
    assert summary["manager"] == "ShortCut" and summary["error"]["sd"] > 0.1
    assert "Bias of the manager" in (tmp_path / "evaluation/tables/checks.csv").read_text("utf-8")
    page = (tmp_path / "evaluation" / "report.html").read_text(encoding="utf-8")
    headings = re.findall(r"<th[^>]*>([^<]*)</th>", page)
    assert "管理方式" in headings and not [each for each in headings if "_" in each]


def test_a_files_own_procedures_and_truth_are_run(quick_example, tmp_path):
    section = """tune = false
error = { sd = 0.2 }
periods = [[2025, 2030]]
procedures.fixed = { fixed_catch = [5000, 9000] }
[evaluation.truth]
curves = { stock_recruit = 1, poor = 3 }
noise = { kind = "none" }
die_off_percent = { 2026 = 30 }
[alternative_stock_recruit.poor]
curve = "beverton-holt"
adopted = { a = 10, b = 1e-5 }
"""
    found = sc.evaluate_assessment(with_section(quick_example("atka-mackerel", tmp_path), section))
    assert found.evaluation.procedures[1:] == ("fixed 5000 t", "fixed 9000 t", "current")
    assert set(found.tables()["risk"]["period"]) == {"2025-2030"} and not found.tuned
    recruits = found.evaluation.paths["recruits"].isel(procedure=0, year=0).to_series()
    assert recruits.value_counts().tolist() == [30, 10]


def test_every_impossible_setting_is_named_before_any_work(quick_example, tmp_path):
    section = """manager = "full-feedback"
data_lag = 0
inner_paths = 10
periods = [[1990, 2030]]
procedures.mixed = { type2 = {}, beta = 1 }
truth = { curves = "other", die_off_percent = { 2026 = 0.5 } }
"""
    with pytest.raises(sc.InputError, match="6 problems") as raised:
        sc.evaluate_assessment(with_section(quick_example("cod", tmp_path), section))
    for key in ("data_lag", "inner_paths", "periods", "procedures.mixed", "truth.curves", "truth"):
        assert f"evaluation.{key}: " in str(raised.value)


def test_full_feedback_of_a_given_stock_is_refused_before_any_work(quick_example, tmp_path):
    path = with_section(quick_example("atka-mackerel", tmp_path), 'manager = "full-feedback"')
    with pytest.raises(sc.InputError, match=r'evaluation\.manager: .* Use "short-cut"'):
        sc.evaluate_assessment(path)
