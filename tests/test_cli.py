"""The commands, as a user types them."""

import json
import os
import re
import shutil

import pandas as pd
import pytest

import pysnowcrab as sc
from pysnowcrab.cli import main

EXAMPLES = {
    "size-simulated",
    "snow-crab",
    "snow-crab-ensemble",
    "cod",
    "cod-state-space",
    "atka-mackerel",
    "pollock-simulated",
    "shrimp-simulated",
}


def test_examples_lists_every_stock(capsys):
    assert main(["examples"]) == 0
    assert {line.split()[0] for line in capsys.readouterr().out.splitlines()} == EXAMPLES


def test_doctor_tries_the_embedded_engine(command):
    done = command("doctor")
    assert done.returncode == 0
    assert "embedded engine: works" in done.stdout
    assert "cmdstan engine:" in done.stdout


def test_init_copies_an_example_and_never_overwrites_an_edit(tmp_path, capsys):
    folder = tmp_path / "私の 評価"
    assert main(["init", "snow-crab", str(folder)]) == 0
    assert (folder / "survey_thousands.csv").exists()
    (folder / "assessment.toml").write_text("mine", encoding="utf-8")
    assert main(["init", "snow-crab", str(folder)]) == 2
    assert "already has" in capsys.readouterr().err
    assert (folder / "assessment.toml").read_text(encoding="utf-8") == "mine"


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["assess", "snowcrab"], "Did you mean 'snow-crab'?"),
        (["assess", "missing.toml"], "there is no file"),
        (["assess", "cod", "--seed", "-1"], "seed"),
        (["assess", "cod", "--out", __file__], "not a folder"),
        (["init", "haddock", "anywhere"], "not known"),
        (["table", "missing.csv"], "there is no file"),
        (["compare", "one", "two", "--out", "both"], "does not hold whole results"),
        (["decompose", "a.csv", "b.csv", "--out", "x", "--anchor", "six=20"], "--anchor 6=20"),
    ],
)
def test_bad_input_gives_one_message_and_status_2(
    arguments, expected, capsys, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    assert main(arguments) == 2
    message = capsys.readouterr().err
    assert expected in message
    assert message.count("Error:") == 1
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("edits", "expected"),
    [
        (
            {"years = 32": 'years = "many"'},
            "projection.years: 整数で指定してください（指定値は 'many'）。",
        ),
        (
            {"advised_beta": "advised_bta"},
            "このキーは不明です。'advised_beta' の誤りではありませんか？",
        ),
        ({'"weight_at_age_g.csv"': '"体重.csv"'}, "体重.csv がありません。"),
    ],
)
def test_errors_are_japanese_under_lang_ja(quick_example, tmp_path, capsys, edits, expected):
    assert main(["assess", str(quick_example("cod", tmp_path, edits)), "--lang", "ja"]) == 2
    message = capsys.readouterr().err
    assert message.startswith("エラー：assessment.toml") and expected in message
    assert not re.search("[a-z]+ [a-z]+ ", message)


def test_an_assessment_and_its_warnings_are_japanese(quick_example, tmp_path, capsys):
    path = quick_example("atka-mackerel", tmp_path, {"f_msy = 1": "f_msy = 3"})
    assert main(["assess", str(path), "--lang", "ja"]) == 0
    out, err = capsys.readouterr()
    summary = json.loads((tmp_path / "results" / "summary.json").read_bytes())
    assert out.startswith("ホッケ") and err.startswith("警告：")
    assert f"2023 年の漁獲量予測平均値：{summary['advice']['catch']:,.0f} トン" in out
    assert not re.search("[A-Za-z]+ [a-z]+", out + err)


def test_the_flags_of_reuse_reach_the_functions(monkeypatch, tmp_path):
    asked = {}

    def stop(_, **options):
        asked.update(options)
        raise sc.InputError("Enough.")

    monkeypatch.setattr(sc, "assess", stop)
    monkeypatch.setattr(sc, "compare_assessments", stop)
    main(["assess", "cod", "--refit", "--out", str(tmp_path)])
    main(["compare", "a", "b", "--no-rerun", "--out", str(tmp_path)])
    assert (asked["refit"], asked["rerun"]) == (True, False)


def test_table_prints_a_japanese_sheet_as_clean_csv(command, tmp_path):
    text = (
        '漁獲尾数\r\n年齢,平成8年,平成9年\r\n1歳,"1,200",３０\r\n2歳,5.5,-\r\n計,"1,205.5",30\r\n'
    )
    (tmp_path / "漁獲.csv").write_bytes(text.encode("cp932"))
    done = command("table", tmp_path / "漁獲.csv")
    rows = [line.split(",") for line in done.stdout.splitlines()]
    assert rows[0] == ["age", "1996", "1997"]
    assert [[float(cell) if cell else None for cell in row] for row in rows[1:]] == [
        [1, 1200, 30],
        [2, 5.5, None],
    ]
    assert "計" in done.stderr


def test_a_failed_fit_is_written_and_flagged_everywhere(quick_example, command, tmp_path):
    """Run in the C locale, from a Japanese folder, with the results beside the file."""
    edits = {"draws = 10000": "draws = 80\nwarmup = 60\nchains = 2"}
    path = quick_example("snow-crab", tmp_path / "ズワイ ガニ", edits)
    (path.parent / "results").mkdir()
    (path.parent / "results" / "notes.txt").write_text("mine", encoding="utf-8")
    plain = {**os.environ, "LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    done = command("assess", path, "--seed", 7, env=plain)
    assert done.returncode == 3
    assert "FAILED checks: " in done.stderr
    summary = json.loads((path.parent / "results" / "summary.json").read_text(encoding="utf-8"))
    assert (summary["passed"], summary["seed"]) == (False, 7)
    assert "Bulk ESS" in summary["failed_checks"]
    page = (path.parent / "results" / "report.html").read_text(encoding="utf-8")
    assert page.index("FAILED its checks") < page.index('class="cards"')
    assert (path.parent / "results" / "notes.txt").read_text(encoding="utf-8") == "mine"


def test_compare_overlays_two_results(crab_results, tmp_path, capsys):
    for name, factor in (("2024", 1), ("2025", 2)):
        folder = tmp_path / name / "results"
        shutil.copytree(crab_results, folder, ignore=shutil.ignore_patterns("fit.nc", ".*"))
        table = pd.read_csv(folder / "tables" / "spawning_biomass.csv", index_col=0)
        (factor * table).to_csv(folder / "tables" / "spawning_biomass.csv")
    folders = [str(tmp_path / name / "results") for name in ("2024", "2025")]
    assert main(["compare", *folders, "--out", str(tmp_path / "both"), "--lang", "ja"]) == 0
    series = pd.read_csv(tmp_path / "both" / "tables" / "spawning_biomass.csv")
    means = series.pivot(index="year", columns="assessment", values="mean")
    assert list(means["2025/results"] / means["2024/results"]) == pytest.approx([2] * 26)
    table = pd.read_csv(tmp_path / "both" / "tables" / "comparison.csv", index_col=0)
    assert list(table.loc["sb_target"]) == [2600, 2600]
    assert not re.search("[A-Za-z]+ [a-z]+ [a-z]+", capsys.readouterr().out)
    assert "資源評価の比較" in (tmp_path / "both" / "comparison.html").read_text(encoding="utf-8")
    assert main(["compare", *folders, "--out", folders[0]]) == 2


def test_decompose_maps_the_headings_and_codes_of_an_export(tmp_path):
    crabs, tows, out = tmp_path / "crabs.csv", tmp_path / "tows.csv", tmp_path / "out"
    crabs.write_text("date,no,sex,cw,mature\n2031-08-02,1,1,41.5,0\n2031-08-02,2,2,80,1\n")
    tows.write_text(
        "date,no,valid,swept\n"
        + "".join(f"2031-08-02,{tow},2500\n" for tow in ("1,V", "2,V", "3,I"))
    )
    flags = "--column tow=no --column carapace_width_mm=cw --column swept_area_m2=swept"
    flags += " --sex-code 1=male --sex-code 2=female --valid-code V --seed 1"
    # So few crabs may fail a check.
    assert main(["decompose", str(crabs), str(tows), "--out", str(out), *flags.split()]) in (0, 3)
    samples = sc.load(out / "fit.nc").samples
    assert (samples.crabs["sex"].tolist(), len(samples.tows)) == (["male", "female"], 2)


def test_decompose_writes_means_numbers_and_a_survey_table(tmp_path):
    survey = sc.simulate_survey(years=2, areas=2, tows_per_year=14, crabs_per_year=3000, seed=1)
    for name in ("crabs", "tows", "strata"):
        getattr(survey, name).to_csv(tmp_path / f"{name}.csv", index=False)
    files = [str(tmp_path / f"{name}.csv") for name in ("crabs", "tows", "strata")]
    flags = ["--area", "area", "--efficiency", str(survey.efficiency), "--seed", "1"]
    out = tmp_path / "out"
    assert main(["decompose", *files[:2], "--strata", files[2], "--out", str(out), *flags]) == 0
    means = pd.read_csv(out / "instar_means.csv")
    assert list(means)[:6] == ["year", "area", "sex", "instar", "mature", "mean_mm"]
    found = pd.read_csv(out / "survey_thousands.csv", index_col=0)
    assert (found / survey.true_survey_table()).median(axis=None) == pytest.approx(1, abs=0.3)
    assert len(list((out / "figures").glob("*.png"))) == 4
    assert "Survey table" in set(pd.read_csv(out / "checks.csv")["check"])
