"""The Stan program, the NumPy history and the forecast's paths take the same step."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import pysnowcrab as sc
from benchmarks.stocks_size import SETTINGS
from pysnowcrab.bayes.posterior import pool_chains
from pysnowcrab.bayes.run import run_stan
from pysnowcrab.models.size import program
from pysnowcrab.models.size.compositions import Errors
from pysnowcrab.models.size.dynamics import SizeDynamics
from pysnowcrab.models.size.model import SizeModel
from pysnowcrab.stock.assumptions import Assumptions

DRAWS = 20


def scattered(tables, settings):
    """Return the model, and the program's output at points far from any mode."""
    model = SizeModel(sc.SizeData.read(**tables), settings, sc.SizePriors())
    centre = np.concatenate([*program._first_guess(model).values()])
    data = program.model_data(model) | {"centre": centre, "root": 0.2 * np.eye(len(centre))}
    short = sc.Sampling(chains=1, warmup=20, draws=DRAWS, max_tree_depth=2)
    output, _ = run_stan("size", data, sampling=short, seed=1, progress=False)
    return model, program.label_posterior(model, output).map(pool_chains), output.variables


@pytest.fixture(params=["males", "two sexes", "fewest tables"])
def case(request, tables):
    if request.param == "two sexes":
        return scattered(*request.getfixturevalue("two_sexes"))
    if request.param == "males":
        return scattered(tables, replace(SETTINGS, die_off_years=[2014]))
    catch = tables["catch"].query("kind == 'retained'")
    return scattered(
        {"catch": catch, **{n: tables[n] for n in ("survey", "weight")}}, sc.SizeSettings()
    )


def test_stan_and_numpy_give_the_same_survey_catch_and_sizes(case):
    model, draws, stan = case
    history, catches = model.history(draws), model.structure.catches
    survey = np.log(history.survey_tonnes).reshape(DRAWS, -1)
    np.testing.assert_allclose(survey, stan["log_expected"][0], rtol=1e-9)
    fitted = np.isfinite(catches.tonnes)
    errors = np.log(catches.tonnes[fitted] / history.catch_tonnes[:, fitted])
    density = stats.norm.logpdf(errors, 0, model.catch_sd(draws)[:, fitted]).sum(axis=1)
    np.testing.assert_allclose(density, stan["catch_log_lik"][0], rtol=1e-7)
    sizes = sum(
        each.log_density(
            each.residuals(each.observed, history.shares(each)), Errors.of(draws, each.name)
        )
        for each in model.structure.compositions
    )
    np.testing.assert_allclose(sizes, stan["composition_log_lik"][0], rtol=1e-7)


def test_paths_take_the_step_of_the_fitted_years(two_sexes):
    model, draws, _ = scattered(*two_sexes)
    history, fishing = model.history(draws), sc.Fishing(current_years=1)
    paths = SizeDynamics(history, Assumptions(draws=np.arange(DRAWS), fishing=fishing)).start(
        long_run=False
    )
    # Put the paths back into the last assessed year, with that year's terminal moult.
    paths.numbers = history.numbers[-2]
    paths._table = replace(paths._table, maturing=model.structure.biology.maturing[-1:])
    paths.open_year()
    f, last = history.f[-1, :1], history.trajectories.isel(year=-1)
    np.testing.assert_allclose(paths.catch(f), last["catch"])
    np.testing.assert_allclose(paths.spawners_after(f), last["spawning_biomass"])
    assert list(paths.catch_parts(f)) == ["pot_landed", "pot_discarded", "trawl_discarded"]
    paths.fish(f)
    paths.open_year()
    older = np.arange(18) % 9 > 0
    np.testing.assert_allclose(paths.numbers[..., older], history.numbers[-1][..., older])


def test_a_year_by_hand(two_sexes):
    model, draws, _ = scattered(*two_sexes)
    history, at, cell = model.history(draws), 3, 6  # 2012, a die-off; males of 100 mm
    rates, (pot, trawl) = history.rates, history.f[at, :, 0]
    m = draws["natural_mortality"].values[0, :, 0] * draws["die_off"].values[0, 0, :, 0]
    opening, kept = history.numbers[at, 0, :, cell], rates.retention[0, 0, cell]
    potted, trawled = 1 - np.exp(-np.array([pot, trawl]) * rates.capture[0, :, cell])
    left = 1 - potted * (kept + 0.4 * (1 - kept))
    seen = opening[1] * np.exp(-0.4 * m[1]) * left * rates.efficiency[0, 0, cell]
    assert history.counted(at, None, "mature")[0, cell] == pytest.approx(seen)
    landed = opening @ np.exp(-0.2 * m) * potted * kept
    assert history.counted(at, 0, "landed")[0, cell] == pytest.approx(landed)
    bycatch = opening @ np.exp(-0.8 * m) * left * trawled
    assert history.counted(at, 1, "discarded")[0, cell] == pytest.approx(bycatch)
    spawners = history.season(at).spawners_by_cell(history.numbers[at])[0]
    kg = model.data.weight["weight_g"][cell] / 1000
    assert spawners[cell] == pytest.approx(opening[1] * np.exp(-0.6 * m[1]) * left * kg)
    assert np.flatnonzero(spawners).tolist() == [5, 6, 7, 8]


def test_the_life_table_is_the_long_run_of_the_paths(two_sexes):
    model, draws, _ = scattered(*two_sexes)
    steady = draws.assign(recruits=draws["recruits"] * 0 + [1000, 3000])
    dynamics = SizeDynamics(model.history(steady), Assumptions(draws=np.arange(DRAWS)))
    paths, f = dynamics.start(long_run=True), np.array([[0.7]])
    for _ in range(300):
        paths.open_year()
        paths.fish(f)
    table = dynamics.life_table_of(np.arange(DRAWS))
    # A million recruits turn grams into tonnes.
    np.testing.assert_allclose(table.spawners(f), paths.spawners_after(f), rtol=1e-5)
    np.testing.assert_allclose(table.yields(f)["ypr_g"], paths.catch(f), rtol=1e-5)
    assert (table.spr_percent(0 * f) < 100).all()  # the bycatch goes on


@pytest.mark.parametrize("count", [1, 60])
def test_the_scatter_of_the_moults_is_found_however_few_they_are(tables, count):
    tables["growth"] = tables["growth"][:count]
    data = program.model_data(SizeModel(sc.SizeData.read(**tables), SETTINGS, sc.SizePriors()))
    assert data["moult_freedom"].tolist() == [max(count - 2, 0)]
    # The simulated increments are gamma with a shape of 40.
    mean = 4 + 0.19 * tables["growth"]["premoult_width_mm"]
    np.testing.assert_allclose(data["moult_sd"], mean / np.sqrt(40), rtol=0.35)
