"""Every bundled stock, from its file to its outputs."""

import hashlib
import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from python_calamine import CalamineWorkbook

import pysnowcrab as sc
from benchmarks.pages import PUBLISHED

pytestmark = pytest.mark.filterwarnings("ignore::pysnowcrab.AssessmentWarning")

BY_BETA = (
    "mean_catch",
    "mean_spawning_biomass",
    "prob_above_target",
    "prob_above_limit",
    "prob_above_ban",
)
SHORTER = {
    "cod": {"# bootstrap = 1000": "bootstrap = 50"},
    "cod-state-space": {"[units]": "[sampling]\ndraws = 200\nchains = 2\nwarmup = 150\n[units]"},
    "atka-mackerel": {},
    "pollock-simulated": {
        "eta_ages = [3]": "eta_ages = [3]\nstep = 0.25\nfine_step = 0.125",
        "beta = 0.5 }": "beta = 0.5, simulations = 300 }",
    },
    "shrimp-simulated": {},
}


def read_summary(folder):
    return json.loads((folder / "summary.json").read_text(encoding="utf-8"))


def read(folder, name):
    return pd.read_csv(folder / "tables" / f"{name}.csv", dtype={"beta": str}, index_col=0)


def assert_the_contract_holds(folder):
    summary = read_summary(folder)
    assert {"draws", "divergences", "max_rhat", "min_ess_bulk"} <= set(summary["diagnostics"])
    assert {"a", "b", "sd", "rho"} <= set(summary["stock_recruit"])
    assert min(summary["reference_points"][name] for name in ("f_msy", "msy", "sb_msy")) > 0
    for name in ("spawning_biomass", "biomass", "fishing_mortality", "recruits"):
        assert list(read(folder, name).reset_index()) == [
            "year",
            "mean",
            "median",
            "lower",
            "upper",
        ]
    first_year = str(summary["status"]["last_assessed_year"] + 1)
    for name in BY_BETA:
        table = read(folder, name)
        assert (table.index.name, table.columns[0]) == ("beta", first_year)
        assert [table.index[0], *table.index[-2:]] == ["1.0", "0.0", "current"]
    chances = [read(folder, f"prob_above_{level}") for level in ("target", "limit", "ban")]
    assert ((chances[0] <= chances[1]) & (chances[1] <= chances[2])).all(axis=None)
    assert len(read(folder, "performance")) == len(chances[0])
    sheet = CalamineWorkbook.from_path(folder / "tables.xlsx").get_sheet_by_name("mean_catch")
    np.testing.assert_allclose([r[1:] for r in sheet.to_python()[1:]], read(folder, "mean_catch"))
    stored = sc.load(folder / "fit.nc").spawning_biomass()["mean"]
    np.testing.assert_allclose(stored, read(folder, "spawning_biomass")["mean"])
    page = (folder / "report.html").read_text(encoding="utf-8")
    # A given state has one year of most series, which is tabled and not drawn.
    fewest = 6 if summary["model"] == "given-state" else 10
    assert page.count("<img ") == len(list((folder / "figures").glob("*.png"))) >= fewest
    assert "Not drawn" not in page


def test_the_crab_assessment_writes_what_is_promised(crab_results, crab_fit):
    assert_the_contract_holds(crab_results)
    summary = read_summary(crab_results)
    assert (summary["diagnostics"]["draws"], summary["diagnostics"]["divergences"]) == (10_000, 0)
    assert summary["adopted_reference_points"]["f_msy"] == 0.382
    assert summary["reference_points"]["f_msy"] != 0.382
    survey = (sc.example_folder("snow-crab") / "survey_thousands.csv").read_bytes()
    assert summary["input_hashes"]["survey_thousands.csv"] == hashlib.sha256(survey).hexdigest()
    # The command and the API, with one seed, are one calculation.
    xr.testing.assert_allclose(sc.load(crab_results / "fit.nc").trajectories, crab_fit.trajectories)


@pytest.mark.parametrize("name", ["mean_catch", "mean_spawning_biomass"])
def test_the_crab_forecast_is_within_15_percent_of_the_report(crab_results, name):
    path, rows = PUBLISHED / "snow_crab" / f"{name}_kt.csv", ["0.5", "0.8", "1.0", "current"]
    published = 1000 * pd.read_csv(path, dtype={"beta": str}, index_col=0)
    assert ((read(crab_results, name) / published - 1).loc[rows].abs() < 0.15).all(axis=None)


def test_the_cod_example_gives_the_reports_advice():
    cod = sc.assess("cod")
    assert cod.check().passed
    assert (cod.points.msy, cod.points.sb_msy) == pytest.approx((20_200, 10_900), rel=0.03)
    assert cod.summary()["advice"]["catch"] == pytest.approx(6000, rel=0.03)
    ours = cod.tables()["mean_spawning_biomass"].set_index("beta")
    assert list(ours.loc["0.75", [2024, 2034, 2054]]) == pytest.approx(
        [4800, 11_600, 14_800], rel=0.04
    )


@pytest.mark.parametrize("name", SHORTER)
def test_each_other_example_writes_the_same_outputs(quick_example, tmp_path, name):
    result = sc.assess(quick_example(name, tmp_path, SHORTER[name]), diagnostics=name == "cod")
    report = result.write(tmp_path / "out")
    assert_the_contract_holds(report.parent)
    summary, page = read_summary(report.parent), report.read_text(encoding="utf-8")
    assert summary["simulated"] == name.endswith("simulated") == ("data are simulated" in page)
    assert result._heading.name in result._repr_html_()
    if name == "cod":
        assert summary["diagnostics"]["draws"] == 50
        assert summary["mohn_rho"]["spawning_biomass"] == pytest.approx(0.21, abs=0.05)
        assert (summary["hindcast_mase"]["all"] > 0, summary["loo"]) == (True, None)
    if name == "pollock-simulated":
        assert list(read(report.parent, "mean_catch")["2022"]) == pytest.approx([170_000] * 12)
        assert summary["levels"]["sb_ban"] == result.steps["recovery_ban"].sb_ban
    if name == "shrimp-simulated":
        other = read(report.parent, "alternative_median_rps_mean_catch")
        assert not np.allclose(other, read(report.parent, "mean_catch"))


def test_an_assessment_runs_from_simulated_crabs_and_tows_to_advice(tmp_path):
    stock = sc.simulate_crab_stock(12, seed=1)
    survey = sc.simulate_survey(
        stock.surveyed, areas=1, tows_per_year=16, crabs_per_year=2500, seed=1
    )
    for name in ("crabs", "tows", "strata"):
        getattr(survey, name).to_csv(tmp_path / f"{name}.csv", index=False)
    stock.data.catch.to_csv(tmp_path / "catch.csv")
    (tmp_path / "assessment.toml").write_text(
        f"""
        model = "crab"
        name = "Simulated crab"
        simulated = true
        seed = 1
        sampling = {{ draws = 400, chains = 2, warmup = 200 }}
        stock_recruit.adopted = {{ a = 20, b = 1200, sd = 0.3 }}
        reference_points.equilibrium = {{ simulations = 200 }}
        projection.simulations = 400
        [data]
        catch = "catch.csv"
        [data.widths]
        crabs = "crabs.csv"
        tows = "tows.csv"
        strata = "strata.csv"
        efficiency = {survey.efficiency}
        settings.restarts = 0
        """,
        encoding="utf-8",
    )
    result = sc.assess(tmp_path)
    assert_the_contract_holds(result.write(tmp_path / "out").parent)
    assert (result.fit.data.survey_se > 0).all(axis=None)
    error = result.fit.spawning_biomass().set_index("year")["median"] / stock.spawning_biomass - 1
    assert error.abs().median() < 0.35
