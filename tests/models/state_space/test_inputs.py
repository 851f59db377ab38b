"""Every input reaches the model or is named, and the defaults suit the stock."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pysnowcrab as sc
from benchmarks.vpa_cases import unwarned
from pysnowcrab.assessment.reading import read_specification
from pysnowcrab.bayes.run import _plain
from pysnowcrab.models.state_space import forward, program
from tests.models.state_space import small_stock as small
from tests.models.state_space.small_stock import model_of, small_data


def by_year(values):
    return (small.TRAWL.reindex(small.AGES).fillna(0) * 0).add(values, axis=0)


TABLES = {
    "catch": small.CATCH,
    "weight": by_year(small.WEIGHT),
    "maturity": by_year(0.1 + 0.7 * small.MATURITY),
    "natural_mortality": by_year(small.M),
    "f_before_spawning": by_year(0.5),
    "The index trawl": small.TRAWL,
    "observation_cv": by_year(0.3).loc[[1]],
}


def set_up(tables):
    tables = dict(tables)
    cv, trawl = tables.pop("observation_cv").loc[1].to_dict(), tables.pop("The index trawl")
    data = small_data(trawl=trawl, **tables)
    return model_of(data, fished_from_age=2, observation_cv={"trawl_1": cv})


def results(model):
    """Return the program's data, and what is made of one draw."""
    draw = forward.draw_prior(model, 1, np.random.default_rng(1))
    series = model.trajectories(draw).to_dataarray().values.tolist()
    return _plain(program.stan_data(model)), series


@pytest.fixture(scope="module")
def unchanged():
    model = set_up(TABLES)
    return model.ledger(), results(model)


@settings(max_examples=15)
@given(st.sampled_from(list(TABLES)), st.integers(0, 3), st.integers(0, 4))
def test_a_changed_value_changes_a_result_or_is_named_as_unused(unchanged, name, row, column):
    (ledger, before), table = unchanged, TABLES[name].astype(float)
    age, year = table.index[row % len(table)], table.columns[column % table.shape[1]]
    if np.isnan(table.loc[age, year]):
        return
    table.loc[age, year] *= 1.1
    cell = {"age": age, "year": year, "series": f"trawl_{age}"}
    is_unused = any(
        all(cell[axis] in labels for axis, labels in entry.labels.items())
        for entry in ledger
        if entry.source == name and entry.use == "unused"
    )
    if is_unused and (year == 2005 or name == "observation_cv"):
        return  # The known fault of the next test.
    assert is_unused == (results(set_up(TABLES | {name: table})) == before)


@pytest.mark.xfail(
    strict=True,
    raises=AssertionError,
    reason="Unused biology after the last catch, and unused CVs, still enter the program's data.",
)
@pytest.mark.parametrize(
    ("name", "age", "year"),
    [("weight", 1, 2005), ("natural_mortality", 3, 2005), ("observation_cv", 1, 2003)],
)
def test_an_unused_value_does_not_reach_the_program(unchanged, name, age, year):
    table = TABLES[name].astype(float)
    table.loc[age, year] *= 1.1
    assert results(set_up(TABLES | {name: table})) == unchanged[1]


def doubts(model):
    return " ".join(each.finding for each in model.input_checks() if each.verdict == "warn")


def test_what_could_mislead_is_a_warning_before_any_sampling():
    data = small_data()
    assert "age 1 is left out" in doubts(model_of(data, fished_from_age=2))
    assert "2004 is scaled" in doubts(model_of(data, scaled_catch_years=[2004]))
    assert "no CV in 2002-2004" in doubts(model_of(data, observation_cv={"eggs": {2001: 0.2}}))
    unknown = small_data(catch=small.CATCH.mask(small.CATCH.index.to_series() == 1, axis=0))
    assert "No catch is given at age 1" in doubts(model_of(unknown))
    assert "No catch is given" not in doubts(model_of(small_data(unfished=True)))


@pytest.mark.parametrize(
    ("youngest", "first"), [([0, 0, 5, 0], 2), ([0, 5, 5, 5], 1), ([0, 0, 900, 0], 1)]
)
def test_a_young_age_that_is_seldom_and_hardly_caught_is_not_fished(youngest, first):
    catch = small.CATCH.copy()
    catch.loc[1] = youngest
    model = model_of(small_data(catch=catch))
    assert model.layout.first_fished_age == first
    assert ("age 1 is left out" in repr(model.input_checks())) == (first == 2)
    assert model_of(model.data, fished_from_age=1).layout.first_fished_age == 1


def test_a_last_year_whose_indices_are_all_zero_is_a_year_without_an_index():
    data = small_data()
    values = {
        n: i.values.loc[:2004] * (i.values.loc[:2004].index < 2004) for n, i in data.indices.items()
    }
    assert "No index has a value in 2004" in doubts(model_of(data._with_index_values(values)))


def test_a_peel_passes_over_the_settings_of_later_years():
    model = model_of(small_data().until(2003), **small.EVERYTHING)
    assert program.stan_data(model)["scaled_year"].tolist() == [2]
    assert "There is no catch to scale in 2004." in [entry.reason for entry in model.ledger()]


def test_an_assessment_file_reads_cvs_and_weights_from_tables(tmp_path):
    small.CATCH.reindex(columns=range(1995, 2005)).fillna(300).to_csv(tmp_path / "catch.csv")
    small.TRAWL.to_csv(tmp_path / "trawl.csv")
    by_year([0.1, 0.2, 0.3, 0.4]).to_csv(tmp_path / "cv.csv")
    (tmp_path / "a.toml").write_text(
        'model = "state-space"\nname = "Toy"\n'
        '[data]\ncatch = "catch.csv"\nweight = 900\nmaturity = 1\nnatural_mortality = 0.2\n'
        "plus_group = true\n"
        'indices.trawl = { table = "trawl.csv", tracks = "numbers", by_age = true }\n'
        '[settings]\nobservation_cv.trawl = "cv.csv"\nobservation_weights.catch.2002 = 0.25\n'
    )
    found = unwarned(read_specification, tmp_path / "a.toml")
    model = model_of(found.prepared.data, **vars(found.file.settings))
    assert model.known_variance[:, -1] == pytest.approx(np.log([1, 1, 1, 1, 1.01, 1.04, 1.09]))
    assert model.errors.root_weight[0, -5:].tolist() == [1, 0.5, 1, 1, 1]
    assert "cv.csv" in model.data.input_hashes
    assert "4 has no counterpart in trawl" in doubts(model)


def test_a_series_takes_its_cvs_from_a_table_by_year():
    table = pd.DataFrame({"eggs": small.by_year(0.1, 0.2, 0.3, 0.4), "cpue": 0.5})
    model = model_of(small_data(), observation_cv={"eggs": table, "cpue": table["cpue"]})
    assert model.known_variance[-2:, 1] == pytest.approx(np.log([1.25, 1.04]))


def test_the_closed_loop_observes_true_catches_and_the_last_catchability():
    model = model_of(small_data(), drifting_indices="eggs", scaled_catch_years=[2002])
    draw = forward.draw_prior(model, 1, np.random.default_rng(1)).isel(draw=0)
    draw["catch_scale"][:], draw["catchability_drift"][:, 0] = 2, [1, 1, 2, 4, 4]
    seen = model.as_seen_now(draw)
    assert seen.catch.loc[1].tolist() == [900, 1400, 0, 800]
    assert seen.indices["eggs"].values.tolist() == [8, 12, 5, 2]
    assert seen.indices["cpue"].values.equals(model.data.indices["cpue"].values)


@pytest.fixture(scope="module")
def long_lived():
    ages = pd.RangeIndex(1, 13, name="age")
    grown = pd.Series(1 - np.exp(-0.4 * ages), ages)
    at_age = {"weight": 2000 * grown**3, "maturity": grown, "selectivity": grown}
    at_age = pd.DataFrame(at_age | {"natural_mortality": 0.2})
    return sc.simulate_age_stock(at_age, years=30, seed=1)


def surveyed(stock, oldest, power):
    noise = np.random.default_rng(1).lognormal(0, 0.2, stock.numbers.shape)
    values = (stock.numbers**power * noise).loc[:oldest]
    tables = {n: getattr(stock.data, n) for n in ("weight", "maturity", "natural_mortality")}
    index = sc.Index("survey", values, tracks="numbers", by_age=True)
    return unwarned(sc.AgeData.read, stock.data.catch, **tables, plus_group=True, indices=[index])


@pytest.mark.parametrize(
    ("oldest", "power", "flat", "powers"),
    [(9, 1.5, 9, ("survey",)), (9, 1, 9, ()), (10, 1.5, None, None)],
)
def test_the_defaults_allow_for_old_ages_that_no_index_sees(
    long_lived, oldest, power, flat, powers
):
    model = model_of(surveyed(long_lived, oldest, power))
    assert (model.settings.flat_f_from_age, model.settings.power_indices) == (flat, powers)
    assert ("F is the same from age 9" in repr(model.input_checks())) == bool(flat)


def test_settings_that_are_given_overrule_those_defaults(long_lived):
    data = surveyed(long_lived, 9, 1.5)
    assert not model_of(data, power_indices=()).layout.powers
    assert not model_of(data, flat_f_from_age=11).layout.powers
    # A fit that was saved without them keeps the model that it had.
    assert replace(model_of(data), settings=sc.StateSpaceSettings()).layout.flat_f_age == 11


def test_arctic_haddock_gets_a_flat_f_and_powers_without_any_setting(outside):
    model = model_of(unwarned(sc.AgeData.read_lowestoft, outside / "ices_arctic_haddock"))
    assert model.settings.flat_f_from_age == 9
    assert len(model.settings.power_indices) == 4
