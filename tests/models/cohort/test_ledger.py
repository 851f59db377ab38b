"""Every value that is given changes the fit or a result, or the ledger names it as unused."""

from dataclasses import fields, replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pysnowcrab as sc
from pysnowcrab.models.cohort import fisheries
from pysnowcrab.models.cohort.forward import draw_prior
from pysnowcrab.models.cohort.model import CohortModel
from pysnowcrab.models.cohort.program import stan_data
from pysnowcrab.models.cohort.stages import RATES

SIMULATED = sc.simulate_crab_stock(5, seed=1)
NAMES = {"catch_tonnes": "catch in tonnes", "survey_se": "survey standard errors", "cpue": "CPUE"}


def tables():
    survey, catch = SIMULATED.data.survey.copy(), SIMULATED.data.catch
    errors = 0.2 * survey[["male_8_immature", "male_13_mature"]]
    survey.loc[2001:2003, "male_13_mature"] = np.nan
    landings = pd.DataFrame(500.0, survey.index, ["male_soft", "male_hard", "female", "total"])
    years = pd.RangeIndex(1998, 2006, name="year")
    cpue = pd.DataFrame(2.0, years, ["cpue_male", "cpue_female", "hauls_any"])
    return {
        "survey": survey,
        "catch": catch,
        "catch_tonnes": landings,
        "survey_se": errors,
        "cpue": cpue,
    }


def outcome(model):
    """Return what Stan is given, and what is worked out from its draws."""
    numbers = SIMULATED.numbers.to_numpy().T[:, None]
    _, exploitation = fisheries.biomass_and_exploitation(model.data, model.settings, numbers)
    return np.concatenate([np.ravel(v) for v in (*stan_data(model).values(), exploitation)])


def model_of(given, **settings):
    return CohortModel(sc.CrabData.read(**given), sc.CohortSettings(**settings), sc.CohortPriors())


def is_unused(ledger, source, **labels):
    return any(
        (entry.source, entry.use) == (source, "unused")
        and all(labels[name] in listed for name, listed in entry.labels.items())
        for entry in ledger
    )


@pytest.fixture(scope="module")
def models():
    return {use_cpue: model_of(tables(), use_cpue=use_cpue) for use_cpue in (False, True)}


@given(st.data(), st.booleans())
def test_a_value_counts_unless_the_ledger_says_that_it_does_not(models, choices, use_cpue):
    given = {name: table.copy() for name, table in tables().items()}
    name = choices.draw(st.sampled_from(list(given)))
    year, column = choices.draw(st.sampled_from(given[name].stack().dropna().index.tolist()))
    given[name].loc[year, column] *= 0.9
    before, after = models[use_cpue], model_of(given, use_cpue=use_cpue)
    unused = is_unused(before.ledger(), NAMES.get(name, name), year=year, column=column)
    assert np.array_equal(outcome(before), outcome(after)) == unused


@pytest.mark.parametrize("on", [False, True])
def test_a_prior_is_named_as_unused_exactly_when_the_fit_does_not_draw_from_it(models, on):
    options = {"recruitment": "ar1", "survey_errors": "student-t", "process_error": "ar1"}
    options |= dict.fromkeys(["estimate_trawl_efficiency", "use_cpue", "survey_correlation"], True)
    names = [each.name for each in fields(sc.CohortPriors) if each.name != "typical_indices"]
    priors = sc.CohortPriors(**dict.fromkeys(names, "normal(0.6, 0.3)"))
    data = replace(models[True].data, catch=0 * models[True].data.catch)
    model = CohortModel(data, sc.CohortSettings(**options if on else {}), priors)
    drawn = {*draw_prior(model, 1, np.random.default_rng(1)), *RATES, "recruits", "first_year"}
    named = {name for entry in model.ledger() for name in entry.labels.get("setting", ())}
    assert named == set(names) - drawn


def test_years_that_are_held_back_are_named(models):
    ledger = replace(models[True], data=models[True].data.without_indices_after(2003)).ledger()
    assert is_unused(ledger, "survey", year=2004, column="male_8_immature")
    assert not is_unused(ledger, "survey", year=2003, column="male_8_immature")
    assert not is_unused(ledger, "catch", year=2004, column="male_12_hard")


def test_the_ledger_is_saved_with_the_fit(crab_fit):
    """The fixture has been saved and loaded."""
    table = crab_fit._ledger().table().query("use == 'unused'")
    assert set(zip(table["source"], table["part"], strict=True)) == {
        ("catch_tonnes.csv", "column total"),
        ("cpue.csv", "column hauls_male, hauls_female, hauls_any"),
        ("cpue.csv", "year 1972-1998"),
        ("cpue.csv", ""),
    }
