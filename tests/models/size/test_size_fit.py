import json
import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pysnowcrab as sc
from benchmarks.stocks_size import EXAMPLE
from pysnowcrab.advice.loop import Simulation
from pysnowcrab.advice.procedures import ConstantF
from pysnowcrab.models.size.model import SizeModel

pytestmark = pytest.mark.filterwarnings("ignore::pysnowcrab.AssessmentWarning")
BRIEF = sc.Sampling(draws=40, chains=1, warmup=30)


def test_the_simulated_truth_is_recovered(size_fit, stock):
    error = size_fit.spawning_biomass().set_index("year")["median"] / stock.spawning_biomass - 1
    assert error.abs().median() < 0.25
    found = size_fit.parameters().set_index("parameter")["median"]
    assert found["curve_midpoint[retention pot male]"] == pytest.approx(95, abs=2)
    assert found["increment[male, largest]"] * 125 == pytest.approx(4 + 0.19 * 125, rel=0.1)
    assert size_fit.f_by_fleet().query("fleet == 'pot' and upper == 0")["year"].tolist() == [2016]
    assert {check.verdict for check in size_fit._own_checks()} == {"pass"}


def test_the_predictive_bands_hold_most_of_the_data(size_fit):
    for table in (size_fit.composition_fit(), size_fit.catch_fit(), size_fit.index_fit()):
        seen = table.dropna(subset="observed")
        assert seen["observed"].between(seen["lower"], seen["upper"]).mean() > 0.8
    assert np.isfinite(size_fit.prior_predictive(draws=50).replicated).all()


def test_moults_that_the_fit_overrules_are_reported(size_fit):
    data = size_fit.data
    halved = data.growth.assign(increment_mm=data.growth["increment_mm"] / 2)
    other = sc.SizeFit(
        sc.SizeData(**{**vars(data), "growth": halved}),
        *[getattr(size_fit, n) for n in ("settings", "priors", "tree", "run")],
    )
    assert [c.name for c in other._own_checks() if c.verdict == "warn"] == ["Growth against moults"]


def test_a_saved_fit_keeps_its_tables_and_settings(size_fit, stock, tmp_path):
    size_fit.save(tmp_path / "fit.nc")
    again, read = sc.load(tmp_path / "fit.nc"), sc.SizeData.read(**stock.tables)
    xr.testing.assert_identical(again.trajectories, size_fit.trajectories)
    assert again.settings == size_fit.settings
    for name in (*stock.tables, "terminal_moult"):
        pd.testing.assert_frame_equal(getattr(again.data, name), getattr(read, name))


def test_simulated_data_have_the_same_gaps_and_follow_their_draw(size_fit):
    real = size_fit._model.structure
    made = SizeModel(
        size_fit.simulate(draw=5, seed=1), size_fit.settings, size_fit.priors
    ).structure
    np.testing.assert_array_equal(made.catches.leading, real.catches.leading)
    np.testing.assert_array_equal(np.isnan(made.survey.tonnes), np.isnan(real.survey.tonnes))
    errors = np.log(made.survey.tonnes / size_fit._history.survey_tonnes[5])
    assert abs(np.nanmean(errors)) < 0.15 < np.nanstd(errors) * 2
    assert [len(c.years) for c in made.compositions] == [len(c.years) for c in real.compositions]


def test_full_feedback_continues_the_tables_with_the_paths_catch(size_fit):
    none = dict.fromkeys(("biology", "fishing", "noise"))
    simulation = Simulation(size_fit, None, **none, simulations=4, seed=1)
    observer, landed = size_fit._observer(simulation), []
    for year in simulation.run(
        simulation.dynamics.start(long_run=False), ConstantF(np.array([[0.4]])), 3
    ):
        observer.observe(year, 1.0, 0.0, np.random.default_rng(year.year))
        landed.append(year.paths.catch_parts(year.f)["pot_landed"][2])
    data = observer.data(2, 2022)
    np.testing.assert_allclose(
        data.catch.query("kind == 'retained'")["tonnes"][-2:], landed[:2], rtol=0.12
    )
    survey = SizeModel(data, size_fit.settings, size_fit.priors).structure.survey
    np.testing.assert_array_equal(survey.tonnes[:, :-1], size_fit._model.structure.survey.tonnes)
    assert np.isfinite(survey.tonnes[:, -1]).all() and survey.years[-1] == 2022


def test_a_hindcast_and_a_closed_loop_run(size_fit):
    hindcast = sc.hindcast(size_fit, peels=1, horizon=1, sampling=BRIEF, executor=1, seed=1)
    assert hindcast.predictions()["year"].tolist() == [2020, 2020]
    rule = sc.HarvestRule(sc.proxy_points(size_fit), beta=1)
    loop = sc.evaluate(size_fit, None, rule, years=12, simulations=50, seed=1)
    assert len(loop.performance())


def test_what_the_model_cannot_do_is_refused(size_fit):
    with pytest.raises(sc.InputError, match="takes no stock-recruitment curve"):
        sc.project(size_fit, sc.StockRecruit("hockey-stick", a=1, b=1))
    with pytest.raises(sc.InputError, match="Use self_test"):
        sc.calibrate(size_fit, simulations=2)


def edited_example(folder, edits):
    path = shutil.copytree(EXAMPLE, folder / "stock") / "assessment.toml"
    text = path.read_text(encoding="utf-8")
    for old, new in edits.items():
        assert old in text
        text = text.replace(old, new, 1)
    path.write_text(text, encoding="utf-8")
    return path


def test_the_example_is_assessed_by_advi_and_reported_in_japanese(tmp_path):
    edits = {"[data]": "[sampling]\ndraws = 200\n[data]", "simulations = 4000": "simulations = 200"}
    result = sc.assess(edited_example(tmp_path, edits), method="advi")
    page = result.write(tmp_path / "out", lang="ja").read_text(encoding="utf-8")
    summary = json.loads((tmp_path / "out" / "summary.json").read_text(encoding="utf-8"))
    assert summary["advice"]["advice_year"] == summary["overfishing_limit"]["year"] == 2025
    assert summary["levels"]["sb_ban"] == pytest.approx(summary["reference_points"]["sb_msy"] / 4)
    assert "過剰漁獲限界" in page and "描画できません" not in page
    figures = {path.stem for path in (tmp_path / "out" / "figures").iterdir()}
    assert {
        "compositions",
        "composition_residuals",
        "catch_fit",
        "at_size",
        "overfishing_limit",
    } <= figures
    assert "ADVI approximation" in [check.name for check in result.check()]
    truth = pd.read_csv(EXAMPLE / "true_spawning_biomass.csv")["tonnes"].iloc[-1]
    assert summary["status"]["spawning_biomass"] == pytest.approx(truth, rel=0.3)


@pytest.mark.parametrize(
    ("edits", "message"),
    [
        ({'landed = "retained"': 'landd = "retained"'}, "Did you mean 'landed'"),
        (
            {'landed = "retained"': 'landed = "kept"'},
            "catch.csv: the kind 'retained' belongs to no",
        ),
        ({"chance = 49": "chance = 0.49"}, "chance, in percent"),
        ({"chance = 49": "recruitment_from = 2030"}, "leave no year"),
        ({"[data]": "units.numbers = 'millions'\n[data]"}, "name their units"),
        ({"[data]": "reference_points.limit = 'sb-min'\n[data]"}, "points from MSY"),
        (
            {'growth = "growth.csv"': 'growth = "weight.csv"'},
            "data.growth: weight.csv: there is no column",
        ),
    ],
)
def test_a_faulty_file_is_refused_before_the_fit(tmp_path, edits, message):
    with pytest.raises(sc.InputError, match=message):
        sc.assess(edited_example(tmp_path, edits))


def test_priors_and_single_observations_can_be_weighed(size_fit):
    weighed = sc.prior_sensitivity(size_fit).table().iloc[:, 0]
    assert {"natural_mortality_mature", "die_off", "moult_midpoint", "f_level"} <= set(weighed)
    assert len(sc.loo(size_fit).table()) == size_fit.index_fit()["observed"].count()


def test_an_ensemble_keeps_the_proxy_points_of_each_draw(size_fit):
    both = sc.ensemble({"one": size_fit, "again": size_fit})
    own, mixed = (sc.proxy_points(each)._own["f_proxy"] for each in (size_fit, both))
    assert np.isclose(mixed.to_numpy()[:, None], own.to_numpy()).any(axis=1).all()
    assert mixed.std() == pytest.approx(own.std(), rel=0.2)
