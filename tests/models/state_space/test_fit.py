"""The state-space model as a user meets it."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pysnowcrab as sc
from benchmarks import state_space_cases as cases
from benchmarks.vpa_cases import matrix, unwarned
from benchmarks.vpa_stocks import COD, cod_data
from tests.models.state_space.small_stock import EVERYTHING, small_data

PROPORTION = "Indices in proportion to the stock"
GLANCE = sc.Sampling(chains=1, warmup=150, draws=100)


@pytest.fixture(scope="module")
def cod(made_once):
    def make(path):
        sc.fit_state_space(cod_data(), engine="embedded", seed=1).save(path)

    return sc.load(made_once("cod_state_space.nc", make))


@pytest.fixture(scope="module")
def simulated():
    return sc.simulate_age_stock(years=16, catch_sd=0.1, catch_equation="baranov", seed=1)


def with_catch(data, ages, years, value):
    catch = data.catch.copy()
    catch.loc[ages, years] = value
    return replace(data, catch=catch)


def verdicts(fit):
    return {check.name: check for check in fit.check()}


def test_the_default_fit_to_cod_converges(cod):
    found = cod.convergence
    assert found.max_rhat < 1.01
    assert found.min_ess_bulk >= 400
    assert found.divergences <= 0.001 * found.draws
    assert "survey_6 (1)" in verdicts(cod)["Zeros"].finding
    assert "passed" in repr(cod)


def test_cod_follows_the_vpa(cod):
    vpa = unwarned(sc.fit_vpa, cod.data, COD).spawning_biomass().set_index("year")["mean"]
    found = cases.agreement(cod.spawning_biomass(), vpa)
    assert found["correlation"] > 0.8
    assert found["typical"] < 0.2


@pytest.mark.parametrize("stock", cases.ICES)
def test_each_ices_stock_has_a_file_that_the_model_accepts(outside, stock):
    data, options = cases.as_in_sam(outside / stock)
    assert options["settings"].recruitment == "random-walk"
    assert data.years[0] == cases.sam_fit(outside / stock).index[0]


def test_north_sea_cod_follows_sam_and_uses_the_survey_after_the_last_catch(outside):
    folder = outside / "ices_north_sea_cod"
    data, options = cases.as_in_sam(folder)
    fit = cases.fit(data, settings=options["settings"], sampling=GLANCE)
    found = cases.agreement(fit.spawning_biomass(), cases.sam_fit(folder)["spawning_biomass"])
    assert found["typical"] < 0.05
    assert found["last_five"].abs().max() < 0.1
    assert fit.years[-1] == 2014
    assert fit.index_fit().query("year == 2015")["residual"].count() == 5


def test_a_drifting_catchability_keeps_cod_to_2017_near_the_later_estimate(cod):
    assert "times from 201" in verdicts(cod)["Constant catchability"].finding
    fit = cases.fit(cod.data.until(2017), settings=cases.DRIFTING, sampling=GLANCE)
    later = cod.spawning_biomass().set_index("year").loc[2017, "median"]
    assert 0.5 < fit.spawning_biomass()["median"].iloc[-1] / later < 2
    assert verdicts(fit)["Constant catchability"].verdict == "pass"
    drift = fit.catchability_drift().set_index("year")["median"]
    assert drift[2015] / drift[2005] > 2
    with pytest.raises(sc.InputError, match="Set drifting_indices"):
        cod.catchability_drift()


def test_closed_years_unfished_ages_and_unreported_catch_are_recovered(simulated):
    data, hidden = simulated.data, [2004, 2005, 2006]
    # An extra young age that is never caught, and a last year in which nothing is.
    catch = pd.concat([0 * data.catch.iloc[:1].rename({1: 0}), data.catch])
    catch[hidden] /= 2
    catch[data.years[-1] + 1] = 0.0
    biology = {n: {0: 0, **getattr(data, n).iloc[:, 0]} for n in ("weight", "maturity")}
    biology["weight"][0] = 1
    changed = unwarned(
        sc.AgeData.read,
        catch,
        **biology,
        natural_mortality=0.3,
        plus_group=True,
        closed_years=[data.years[-1] + 1],
        indices=data.indices.values(),
    )
    settings = sc.StateSpaceSettings(scaled_catch_years=hidden)
    fit = cases.fit(changed, settings=settings, sampling=GLANCE)
    f, tonnes = matrix(fit.f_at_age()), fit.trajectories["catch"].median("draw")
    assert not f.loc[0].any() and not f.iloc[:, -1].any() and f.iloc[1:, :-1].all(axis=None)
    assert fit._draws["catch_scale"].median() == pytest.approx(2, rel=0.25)
    true = (data.catch * data.catch_weight)[hidden].sum().sum() / 1000
    assert tonnes.sel(year=hidden).sum() == pytest.approx(true, rel=0.25)
    assert not fit.index_fit().query("series == 'catch_0'")["upper"].any()
    assert verdicts(fit)["Scale of the stock"].verdict == "pass"
    assert "Zeros" not in verdicts(fit)
    assert verdicts(fit)["Indices in the last year"].verdict == "warn"


def test_simulated_stocks_are_recovered():
    template, ranks = cod_data().until(2015), []
    for seed in range(2):
        data, priors, truth = cases.simulated_stock(template, seed, cases.CORRELATED)
        fit = cases.fit(data, settings=cases.CORRELATED, priors=priors, sampling=cases.SHORT)
        ranks += cases.ranks(fit, truth).values()
        low, high = fit._draws["numbers"].quantile([0.05, 0.95], "draw")
        assert ((low < truth["numbers"]) & (truth["numbers"] < high)).mean() > 0.6
        assert (high / low).median() < 2
    assert np.mean(np.abs(np.array(ranks) - 0.5) < 0.45) > 0.75


def test_a_plus_group_that_rose_is_reported_as_the_data_have_it(simulated):
    data, early = simulated.data, simulated.data.years[:6]
    catch, weight, true = data.catch.copy(), data.weight.copy(), simulated.numbers.copy()
    weight.loc[4, early] = (weight * true).loc[4:, early].sum() / true.loc[4:, early].sum()
    for table in (catch, true):
        table.loc[4, early] = table.loc[4:, early].sum()
        table.loc[5:, early] = np.nan
    risen = sc.AgeData.read(
        catch,
        weight=weight,
        maturity=data.maturity,
        natural_mortality=0.3,
        plus_group=True,
        indices=[data.indices[name] for name in ("survey_1", "survey_2", "spawners")],
    )
    fit = cases.fit(risen, sampling=cases.SHORT)
    numbers, f = matrix(fit.numbers_at_age()), matrix(fit.f_at_age())
    pd.testing.assert_frame_equal(numbers.isna(), true.isna(), check_names=False)
    assert np.log(numbers / true).abs().median(axis=1).max() < 0.2
    assert (f / simulated.fishing_mortality).loc[4, early].mean() == pytest.approx(1, abs=0.2)
    fitted = fit._model.expected(fit._draws).isel(series=slice(6)).to_numpy()
    tonnes = np.nansum(fitted * risen.catch_weight.to_numpy(), axis=1) / 1000
    assert fit.trajectories["catch"].to_numpy() == pytest.approx(tonnes)


def test_an_unknown_catch_is_estimated_and_zeros_and_a_short_index_are_reported(simulated):
    data = with_catch(simulated.data, slice(None), 2004, np.nan)
    data = with_catch(data, 1, 2000, 0)
    data = data._with_index_values({"survey_2": data.indices["survey_2"].values.head(3)})
    with pytest.warns(sc.AssessmentWarning) as caught:
        fit = sc.fit_state_space(data, engine="embedded", sampling=GLANCE, seed=1)
    messages = " ".join(str(each.message) for each in caught)
    assert "catch_1 (1)" in messages
    assert "above zero: survey_2" in messages
    assert "FAILED" in repr(fit)
    filled = fit.index_fit().query("year == 2004")["fitted"].head(6).sum()
    assert filled == pytest.approx(simulated.data.catch[2004].sum(), rel=0.3)


@pytest.mark.parametrize(
    ("check", "name", "factor"),
    [
        ("Process error", "process_sd", 6),
        ("Scale of the stock", "fishing_mortality", 0.05),
        ("Old fish that are seldom caught", "fishing_mortality", [1, 1, 1, 0.1, 0.1, 0.1]),
        ("Series that the model misses", "catchability", [1, 4, 1, 1, 1, 1]),
    ],
)
def test_a_stock_that_the_data_do_not_support_is_doubted(cod, check, name, factor):
    tree = cod.tree.isel(draw=slice(10), missing_dims="ignore").copy(deep=True)
    tree["posterior"][name] = tree["posterior"][name] * np.array(factor)
    assert verdicts(cod)[check].verdict == "pass"
    assert verdicts(replace(cod, tree=tree))[check].verdict == "warn"


def test_an_index_out_of_proportion_to_the_stock_is_named(cod):
    steeper = cod.data._with_index_values({n: i.values**2 for n, i in cod.data.indices.items()})
    assert "survey (" in verdicts(replace(cod, data=steeper))[PROPORTION].finding


def test_a_projection_carries_on_from_the_draws_with_their_process_error(cod):
    curve = unwarned(sc.fit_stock_recruit, cod, "ricker")
    forecast = unwarned(sc.project, cod, curve, years=3, seed=1)
    history = cod._history
    alive = (history.numbers * np.exp(-history.f - 0.357))[:, :, -1]
    alive[:, -2] += alive[:, -1]
    grams = history.weight[1:, -3:].mean(axis=1) * history.maturity[1:, -3:].mean(axis=1)
    without_error = np.quantile(alive[:, :-1] @ grams / 1000, [0.05, 0.5, 0.95])
    first = forecast.spawning_biomass().query("year == 2023").iloc[0]
    assert first["median"] == pytest.approx(without_error[1], rel=0.02)
    assert first["upper"] / first["lower"] == pytest.approx(
        without_error[2] / without_error[0], rel=0.1
    )
    assert np.array_equal(history.process_sd, cod._draws["process_sd"])


def test_a_refit_repeats_with_its_seed_and_survives_saving(tmp_path):
    own = {"catch_sd_from_ages": [4, 2], "observation_errors": "student-t"}
    settings = sc.StateSpaceSettings(**EVERYTHING | own)
    fit = cases.fit(
        small_data(),
        settings=settings,
        sampling=sc.Sampling(chains=2, warmup=30, draws=20, max_tree_depth=5),
    )
    fit.save(tmp_path / "fit.nc")
    loaded = sc.load(tmp_path / "fit.nc")
    assert loaded.settings == settings
    refitter = pickle.loads(pickle.dumps(loaded._refit_plan(None, 2000, same_prior=True).fit))
    again = pickle.loads(pickle.dumps(unwarned(refitter, loaded.data, seed=1)))
    xr.testing.assert_allclose(again.trajectories, fit.trajectories)
    assert again.priors.typical_indices["catch_1"] > 0
    names = {"catch_sd[1]", "catch_sd[2-3]", "catch_sd[4]", "degrees_of_freedom", "f_sd[2-4]"}
    names |= {"catchability[trawl_2-3]", "index_power[eggs]", "catch_scale[2004]"}
    assert names < set(loaded.parameters()["parameter"])
    unused = {"recruitment_level", "recruitment_rho"}
    assert {term.name for term in fit._prior_terms()} == set(fit.priors._parsed()) - unused


def test_each_prior_is_listed_with_draws_on_its_own_scale(cod):
    terms = cod._prior_terms()
    assert {term.name for term in terms} == {*cod._model.parameters, "first_f", "first_numbers"}
    for term in terms:
        low, high = term.prior.quantile([0.005, 0.995])
        medians = np.median(term.draws, axis=0)
        assert np.all((low < medians) & (medians < high)), term.name


def test_the_priors_alone_allow_the_cod_data(cod):
    table = cod.prior_predictive(draws=300).table().dropna(subset="observed")
    assert table["observed"].between(table["lower"], table["upper"]).mean() > 0.95


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: replace(d, indices={}), "needs an index"),
        (lambda d: with_catch(d, 3, slice(None), 0), "no catch above zero at age 3"),
        (lambda d: replace(d, maturity=0 * d.maturity), "spawners follows fish whose"),
        (lambda d: replace(d, indices={"catch_2": d.indices["spawners"]}), "Rename"),
        (lambda d: d.catch, "must be a AgeData"),
    ],
)
def test_data_that_the_model_cannot_represent_are_refused(simulated, change, message):
    with pytest.raises(sc.InputError, match=message):
        cases.fit(change(simulated.data))


@pytest.mark.parametrize(
    ("settings", "priors", "message"),
    [
        ({"flat_f_from_age": 9}, {}, "at least 2 and at most 6; got 9"),
        ({"catch_sd_from_ages": (7,)}, {}, "at most 6; got 7"),
        ({"catch_sd_from_ages": 2}, {}, "lists ages"),
        ({"observation_errors": "student"}, {}, "Did you mean 'student-t'"),
        ({"fished_from_age": 6}, {}, "at most 5; got 6"),
        ({"f_sd_from_ages": [6]}, {}, "at most 5; got 6"),
        ({"correlated_indices": ["surveys"]}, {}, "Did you mean 'survey'"),
        ({"correlated_indices": ["spawners"]}, {}, "no ages to correlate"),
        ({"drifting_indices": ["survey", "survey_1"]}, {}, "survey_1 overlaps survey"),
        ({"catchability_from_ages": (2, 3)}, {}, "is by name"),
        ({"index_sd_from_ages": {"survey": [9]}}, {}, "of survey must be .* got 9"),
        ({"scaled_catch_years": [93]}, {}, "got 93"),
        ({"scaled_catch_years": range(1996, 2030)}, {}, "nothing gives the stock its scale"),
        ({"observation_cv": {"survey": 30}}, {}, "at most 5; got 30"),
        ({"observation_weights": {"catch": {2001: 0}}}, {}, "catch in 2001"),
        ({"observation_cv": {"survey": 0.1, "survey_1": 0.2}}, {}, "overlaps"),
        ({}, {"process_sd": 0.1}, "Write it as in Stan"),
        ({}, {"typical_indices": {"spawner": 1}}, "Did you mean 'spawners'"),
    ],
)
def test_a_wrong_setting_is_refused_with_the_fix(simulated, settings, priors, message):
    with pytest.raises(sc.InputError, match=message):
        cases.fit(
            simulated.data,
            settings=sc.StateSpaceSettings(**settings),
            priors=sc.StateSpacePriors(**priors),
        )


def test_too_many_draws_are_refused_before_the_memory_is_taken(simulated):
    with pytest.raises(sc.InputError, match="fewer draws"):
        cases.fit(simulated.data, sampling=sc.Sampling(draws=1_000_000))
