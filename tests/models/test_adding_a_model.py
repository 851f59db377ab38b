"""A model that the package has never heard of gets all that the package offers."""

import json

import numpy as np
import pandas as pd
import pytest

import pysnowcrab as sc
from benchmarks.pages import DOCS, ROOT
from pysnowcrab.models.registry import MODELS, register
from tests.models.surplus import SURPLUS

R, K = 0.4, 10_000.0
FILE = """
model = "surplus"
name = "A simulated stock"
simulated = true
seed = 1
data.series = "series.csv"
projection.simulations = 5
reference_points.equilibrium.simulations = 2
diagnostics = { peels = 2, simulations = 2 }
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, biomass, rows = tmp_path_factory.mktemp("surplus"), K, []
    errors = np.random.default_rng(1).lognormal(0, 0.01, 30)
    for year, share, error in zip(range(1991, 2021), [0.35] * 15 + [0.1] * 15, errors, strict=True):
        rows.append((year, share * biomass, biomass * error / 1000))
        biomass += R * biomass * (1 - biomass / K) - share * biomass
    pd.DataFrame(rows, columns=["year", "catch", "cpue"]).to_csv(folder / "series.csv", index=False)
    (folder / "assessment.toml").write_text(FILE, encoding="utf-8")
    register(SURPLUS)
    yield folder
    del MODELS[SURPLUS.name]


@pytest.fixture(scope="module")
def result(folder):
    return sc.assess(folder, diagnostics=True)


def test_its_reference_points_are_schaefers(result):
    r, k, points = result.fit.r, result.fit.k, result.points
    assert (r, k) == pytest.approx((R, K), rel=0.03)
    found = (points.msy, points.sb_msy, points.f_msy, points.sb0)
    assert found == pytest.approx((r * k / 4, k / 2, -np.log(1 - r / 2), k), rel=1e-3)


def test_it_is_diagnosed_as_far_as_it_is_able(result):
    assert set(result.diagnostics.skipped) == {
        "predictive_check",
        "loo",
        "prior_sensitivity",
        "one_step_residuals",
        "leave_out_indices",
    }
    assert abs(result.diagnostics.retrospective.mohn_rho["spawning_biomass"]) < 0.02
    assert result.diagnostics.self_test.refits()["status"].eq("converged").all()


def test_it_is_written_loaded_and_projected(result, tmp_path):
    assert "Kobe" in result.write(tmp_path).read_text(encoding="utf-8")
    assert json.loads((tmp_path / "summary.json").read_bytes())["stock_recruit"] is None
    fit = sc.load(tmp_path / "fit.nc")
    last = fit.trajectories.isel(draw=0).to_dataframe().iloc[-1]
    first = last["biomass"] * (1 + fit.r * (1 - last["biomass"] / fit.k)) - last["catch"]
    forecast = sc.project(fit, None, years=2, fixed_catch={2021: 900}, simulations=1)
    second = first * (1 + fit.r * (1 - first / fit.k)) - 900
    assert forecast.spawning_biomass()["mean"].tolist() == pytest.approx([first, second])


def test_what_needs_recruits_is_refused(folder, result):
    with pytest.raises(sc.InputError, match="no recruits"):
        sc.per_recruit(result.fit)
    (folder / "curve.toml").write_text(FILE + 'stock_recruit.curve = "ricker"', encoding="utf-8")
    with pytest.raises(sc.InputError, match="takes no stock-recruitment curve"):
        sc.assess(folder / "curve.toml")


def test_the_guide_shows_this_code():
    code = (ROOT / "tests" / "models" / "surplus.py").read_text(encoding="utf-8")
    assert code in (DOCS / "adding-a-model.md").read_text(encoding="utf-8")
