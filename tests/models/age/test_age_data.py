import numpy as np
import pandas as pd
import pytest

import pysnowcrab as sc

AGES, YEARS = pd.RangeIndex(1, 5, name="age"), pd.RangeIndex(2001, 2009, name="year")
CATCH = pd.DataFrame(np.outer([400, 300, 200, 100], np.arange(10, 18)), AGES, YEARS, dtype=float)
WEIGHT = pd.DataFrame(np.outer([100, 300, 600, 900], np.linspace(1, 1.1, 8)), AGES, YEARS)
MATURITY = {1: 0, 2: 0.5, 3: 1, 4: 1}
CPUE = pd.Series(np.arange(1.0, 9), YEARS, name="cpue")


def read(**changes):
    given = {"weight": WEIGHT, "maturity": MATURITY, "natural_mortality": 0.2, "plus_group": True}
    return sc.AgeData.read(**{"catch": CATCH, **given, **changes})


def with_cell(frame, age, year, value):
    frame = frame.copy()
    frame.loc[age, year] = value
    return frame


def cpue(values=CPUE, **options):
    return sc.Index("cpue", values, **{"tracks": "biomass", **options})


def test_tables_are_aligned_by_label_not_position():
    data = read(weight=WEIGHT.iloc[::-1, ::-1])
    assert data.weight.to_numpy() == pytest.approx(WEIGHT.to_numpy())


def test_m_by_age_may_come_from_a_file(tmp_path):
    (tmp_path / "m.csv").write_text("age,m\n1,0.4\n2,0.3\n3,0.2\n4,0.2\n", encoding="utf-8")
    data = read(natural_mortality=tmp_path / "m.csv")
    assert data.natural_mortality[2005].tolist() == [0.4, 0.3, 0.2, 0.2]
    assert list(data.input_hashes) == ["m.csv"]


def test_a_marked_plus_group_needs_no_declaring():
    assert read(catch=CATCH.rename(index={4: "4+"}), plus_group=None).plus_group


def test_blanks_under_the_early_years_mean_a_younger_plus_group():
    data = read(catch=with_cell(CATCH, 4, [2001, 2002, 2003], np.nan))
    assert data.oldest_ages.tolist() == [3, 3, 3, 4, 4, 4, 4, 4]
    assert "3+ from 2001, 4+ from 2004" in repr(data)
    assert data.until(2003).ages.tolist() == [1, 2, 3]


def test_earlier_data_keep_a_survey_that_runs_a_year_ahead():
    ahead = pd.concat([CPUE, pd.Series({2009: 9.0})]).rename_axis("year")
    data = read(indices=[cpue(), sc.Index("ahead", ahead, tracks="numbers", ages=2)])

    def ends(of):
        return [of.years[-1], *(index.values.index[-1] for index in of.indices.values())]

    assert ends(data.until(2005)) == [2005, 2005, 2006]
    assert ends(data.without_indices_after(2005)) == [2008, 2005, 2005]


def test_years_outside_the_catch_are_counted():
    with pytest.warns(sc.AssessmentWarning) as warned:
        read(catch=CATCH.loc[:, 2003:], indices=[cpue()])
    weight, index = (str(each.message) for each in warned)
    assert "weight: 2 years" in weight and "cpue: 2 years" in index


@pytest.mark.parametrize(
    ("changes", "doubt"),
    [
        ({"weight": WEIGHT / 1000}, "in kg"),
        ({"catch": CATCH * 1e4}, "largest yearly catch"),
        ({"catch_weight": WEIGHT / 1000}, "times the stock weights"),
        ({"catch": with_cell(CATCH, AGES, 2008, CATCH[2008] * 1000)}, "fold in 2008"),
    ],
)
def test_a_likely_mix_up_of_units_is_pointed_out(changes, doubt):
    with pytest.warns(sc.AssessmentWarning, match=doubt):
        read(**changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"weight": WEIGHT.drop(columns=2008)}, "no year 2008"),
        (
            {"weight": WEIGHT.rename(index=lambda age: age - 1)},
            "ages 0 to 3, but catch has.*1 to 4",
        ),
        ({"weight": with_cell(WEIGHT, 2, 2004, np.nan)}, "missing: age 2, year 2004"),
        ({"maturity": {**MATURITY, 4: 100}}, "cannot be above 1.*percent"),
        ({"natural_mortality": -0.2}, "at least 0"),
        ({"catch": with_cell(CATCH, 3, 2002, -1)}, "negative: age 3, year 2002"),
        ({"catch": CATCH.drop(columns=2004)}, "no year 2004"),
        ({"plus_group": None}, "whether age 4 is a plus group"),
        ({"catch": CATCH.rename(index={4: "4+"}), "plus_group": False}, "marks age 4"),
        ({"indices": [cpue(ages=(2, 7))]}, "covers ages 2 to 7"),
        ({"indices": [cpue(), cpue()]}, "Two indices"),
        ({"indices": [cpue(-CPUE)]}, "cannot be negative"),
        ({"indices": [cpue(column="cpeu")]}, "Did you mean 'cpue'"),
        ({"indices": [cpue(CPUE.rename(lambda year: year - 50))]}, "no value from 2001"),
        ({"indices": ["cpue.csv"]}, "must be a Index"),
        (
            {"catch": with_cell(CATCH, 4, 2001, np.nan), "indices": [cpue(ages=4)]},
            "inside the plus group until 2001",
        ),
    ],
)
def test_bad_tables_are_explained(changes, message):
    with pytest.raises(sc.InputError, match=message):
        read(**changes)


def test_a_frasyr_folder_is_read_with_its_units_converted(tmp_path):
    tables = {"caa": CATCH * 1000, "waa": WEIGHT / 1000, "maa": WEIGHT * 0 + 1}
    for name, table in tables.items():
        table.rename_axis(index=None).to_csv(tmp_path / f"{name}_stock.csv")
    with pytest.raises(sc.InputError, match="give natural_mortality"):
        sc.AgeData.read_frasyr(tmp_path)
    scales = {"catch_scale": 1e-3, "weight_scale": 1e3}
    data = sc.AgeData.read_frasyr(tmp_path, natural_mortality=0.2, **scales)
    assert data.catch.to_numpy() == pytest.approx(CATCH.to_numpy())
    assert data.weight.to_numpy() == pytest.approx(WEIGHT.to_numpy())


def test_a_lowestoft_folder_is_read_in_grams_with_its_fleets(tmp_path):
    rows = {"cn": "40 30 20", "sw": "0.1 0.5 1.2", "mo": "0 0.5 1", "nm": "0.2 0.2 0.2"}
    for name, row in {**rows, "pf": "0.25 0.25 0.25"}.items():
        text = f"title\n1 2\n2001 2003\n1 3\n2\n{row}\n"
        (tmp_path / f"{name}.dat").write_text(text, encoding="utf-8")
    survey = "title\n101\nQ3\n2001 2003\n1 1 0.5 0.75\n1 2\n2 10 4\n1 6 3\n1 7 -1\n"
    (tmp_path / "survey.dat").write_text(survey, encoding="utf-8")
    data = sc.AgeData.read_lowestoft(tmp_path)
    assert data.f_before_spawning[2003].tolist() == [0.25] * 3
    assert data.weight[2002].tolist() == [100, 500, 1200]
    assert data.indices["Q3_2"].values.to_dict() == {2001: 2, 2002: 3}
    assert data.indices["Q3_2"].timing == 0.625
