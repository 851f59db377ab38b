from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pysnowcrab as sc
from benchmarks.stocks_size import SETTINGS
from pysnowcrab.models.size.compositions import Composition
from pysnowcrab.models.size.model import SizeModel


def model_of(tables, **changes):
    return SizeModel(sc.SizeData.read(**tables), replace(SETTINGS, **changes), sc.SizePriors())


def doubts(model):
    return " ".join(check.finding for check in model.input_checks() if check.verdict != "pass")


def test_the_simulated_stock_draws_no_doubt(tables):
    model = model_of(tables)
    assert doubts(model) == ""
    assert (model.data.years[-1], model.structure.survey.years[-1]) == (2020, 2021)


def test_order_spelling_and_absent_zeros_change_nothing(tables):
    before = model_of(tables).structure
    for name in ("survey", "catch", "catch_sizes"):
        tables[name] = tables[name].sample(frac=1, random_state=1).assign(sex="雄")
    tables["survey"] = (
        tables["survey"].query("thousands > 0").replace({"mature": "成熟", "immature": "0"})
    )
    tables["catch"]["kind"] = tables["catch"]["kind"].str.upper()
    after = model_of(tables).structure
    np.testing.assert_allclose(after.survey.tonnes, before.survey.tonnes)
    np.testing.assert_allclose(after.catches.tonnes, before.catches.tonnes)
    for one, other in zip(after.compositions, before.compositions, strict=True):
        np.testing.assert_allclose(one.observed, other.observed)


def test_finer_classes_are_pooled_and_smaller_crabs_are_noted(tables):
    structure = model_of(tables, widths_mm=[50, 70, 90, 110]).structure
    rows = tables["survey"].query("year == 2009 and maturity == 'mature'")["thousands"].to_numpy()
    np.testing.assert_allclose(
        structure.survey.numbers["male", "mature"].loc[2009], rows[1:].reshape(4, 2).sum(axis=1)
    )
    assert any("40 mm are not used" in entry.reason for entry in structure.ledger)


def test_declared_years_beyond_the_tables_are_noted(tables):
    model = model_of(tables, die_off_years=[2014, 2030], survey_eras=[2031], recruitment_to=2032)
    assert (model.structure.die_off_years, model.structure.eras) == ((2014,), (2009,))
    notes = [entry.labels["year"] for entry in model.ledger() if entry.source == "settings"]
    assert (sorted(notes), doubts(model)) == ([(2030,), (2031,), (2032,)], "")


def test_a_survey_after_fishing_of_an_unknown_catch_is_not_used(tables):
    model = model_of(tables, survey_time=0.9)
    assert model.structure.survey.years[-1] == 2020
    assert "2021 are not used" in doubts(model)


def test_cuts_keep_the_survey_a_year_ahead(tables):
    data = sc.SizeData.read(**tables)
    shorter = data.until(2017)
    assert [getattr(shorter, n)["year"].max() for n in ("catch", "catch_sizes", "survey")] == [
        2017,
        2017,
        2018,
    ]
    hidden = data.without_indices_after(2017)
    assert [getattr(hidden, n)["year"].max() for n in ("catch", "survey", "survey_biomass")] == [
        2020,
        2017,
        2017,
    ]


def test_closed_years_stand_for_absent_rows(tables):
    before = model_of(tables).structure.catches.leading
    tables["catch"] = tables["catch"].query("tonnes > 0")
    with pytest.raises(sc.InputError, match="retained has no tonnes in 2016"):
        model_of(tables).input_checks()
    fleets = [replace(f, closed_years=[2016] if f.landed else []) for f in SETTINGS.fleets]
    np.testing.assert_array_equal(model_of(tables, fleets=fleets).structure.catches.leading, before)


def changed(column, value, row=3):
    def change(table):
        table = table.astype({column: object})
        table.loc[row, column] = value
        return table

    return change


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("survey", changed("thousands", -1), "thousands cannot be negative"),
        ("survey", changed("thousands", None), "blank classes beside filled ones in 2009"),
        ("survey", changed("sex", "mael"), "this is no sex"),
        ("survey", changed("maturity", None), "rows by maturity and rows without it"),
        ("survey", lambda t: pd.concat([t, t[:1]]), "a row repeats"),
        ("survey", lambda t: t.assign(width_from_mm=t["width_from_mm"] + 5), "not their middles"),
        ("survey", lambda t: t.assign(year=t["year"] - 40), "there are no males"),
        ("catch", changed("kind", "retaind"), "Did you mean 'retained'"),
        ("catch", changed("cv", 15), "not in percent"),
        ("catch", changed("year", None), "a value is missing"),
        ("weight", lambda t: t.assign(sex="female"), "males have no row for 40"),
        ("efficiency", lambda t: t.drop(4), "no row for 80 mm"),
        ("survey_biomass", changed("mature_biomass_tonnes", 0), "Leave it blank"),
    ],
)
def test_a_faulty_table_is_refused_with_its_fix(tables, name, change, message):
    tables[name] = change(tables[name])
    with pytest.raises(sc.InputError, match=message):
        model_of(tables).input_checks()


@pytest.mark.parametrize(
    ("name", "column", "factor", "finding"),
    [
        ("weight", "weight_g", 1e-3, "weighs"),
        ("survey", "thousands", 1e3, "times the survey's biomass"),
        ("survey_biomass", "mature_biomass_tonnes", 1e-3, "numbers times the weights"),
    ],
)
def test_a_wrong_unit_is_doubted(tables, name, column, factor, finding):
    tables[name][column] *= factor
    assert finding in doubts(model_of(tables))


def test_a_catch_in_kg_stops_the_fit_before_it_samples(tables):
    tables["catch"]["tonnes"] *= 1000
    with pytest.raises(sc.InputError, match="Give the catch in tonnes"):
        sc.fit_size(sc.SizeData.read(**tables), SETTINGS)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"widths_mm": [40, 60, 50, 70]}, "rising order"),
        ({"spawning_from_mm": 95}, "lower edge of a class"),
        ({"spawning_sex": "female"}, "spawning_sex"),
        ({"fleets": SETTINGS.fleets[:1]}, "one that lands"),
        ({"fleets": SETTINGS.fleets[1:]}, "'trawl_bycatch' belongs to no fleet"),
        ({"recruit_classes": 9}, "below 9"),
    ],
)
def test_settings_that_cannot_hold_are_refused(tables, changes, message):
    with pytest.raises(sc.InputError, match=message):
        model_of(tables, **changes).input_checks()


@given(
    st.lists(
        st.lists(st.integers(0, 1000), min_size=6, max_size=6).filter(any), min_size=1, max_size=4
    )
)
def test_pooling_the_tails_loses_no_crab(counts):
    pooled = Composition.of("sizes", None, "all", "male", pd.DataFrame(counts))
    np.testing.assert_allclose(pooled.observed.sum(axis=1), 1)
    assert pooled.observed.mean(axis=0)[[0, -1]].min() > 0.0099


def test_a_die_off_that_no_survey_follows_is_doubted(tables):
    assert doubts(model_of(tables, die_off_years=[2020])) == ""
    for name in ("survey", "survey_biomass"):
        tables[name] = tables[name].query("year <= 2020")
    assert "No survey follows" in doubts(model_of(tables, die_off_years=[2020]))


def test_a_wider_class_in_the_survey_is_doubted(tables):
    tables["survey"] = tables["survey"].query("width_from_mm != 110")
    assert "No year has a row for 110 mm" in doubts(model_of(tables))
