"""Every input is used or named, also from folders and assessment files."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pysnowcrab as sc
from pysnowcrab.assessment.reading import read_specification
from tests.models.age.exact_stock import (
    MATURE,
    WEIGHT,
    by_age,
    doubts,
    exact,
    fitted,
    quietly,
    read,
    series,
    spawners,
    with_lower_plus_group,
)

N, CATCH, F = exact(0.4)
NOISY = N * np.random.default_rng(1).lognormal(0, 0.2, N.shape)


def by_year(values):
    return (N * 0).add(values, axis=0)


# The catch is shorter than the other tables at both ends, and starts with a lower plus group.
TABLES = {
    "catch": with_lower_plus_group(N, CATCH, 6, range(2001, 2006))[0].loc[:, 2003:2018],
    "weight": by_year(WEIGHT),
    "catch_weight": by_year(WEIGHT),
    "maturity": by_year(0.1 + 0.8 * MATURE),
    "natural_mortality": by_year(0.2),
    "f_before_spawning": by_year(0.5),
    "m_before_spawning": by_year(0.5),
    "landed_fraction": by_year(0.5),
    "landings_weight": by_year(1.05 * WEIGHT),
    "The index s": NOISY,
    "The index eggs": spawners(NOISY).to_frame("eggs").T,
    "The index spare": NOISY.sum().to_frame("spare").T,
}


def assessed(tables):
    tables = dict(tables)
    indices = [
        by_age(tables.pop("The index s"), ages=(1, 6)),
        sc.Index("eggs", tables.pop("The index eggs").T, tracks="spawning-biomass", ages=(2, 8)),
        sc.Index("spare", tables.pop("The index spare").T, tracks="numbers"),
    ]
    data = read(tables.pop("catch"), *indices, **tables)
    fit = fitted(data, tuning=sc.Tuning(indices=[n for n in data.indices if n != "spare"]))
    parts = fit._history.catch_parts()["landings"]
    return fit, np.concatenate([fit.trajectories.to_dataarray().values.ravel(), parts.ravel()])


@pytest.fixture(scope="module")
def unchanged():
    return assessed(TABLES)


@settings(max_examples=15)
@given(st.sampled_from(list(TABLES)), st.integers(0, 7), st.integers(-5, 5))
def test_a_changed_value_changes_a_result_or_is_named_as_unused(unchanged, name, row, column):
    (fit, before), table = unchanged, TABLES[name].copy()
    row, year = table.index[row % len(table)], table.columns[column]
    if np.isnan(table.loc[row, year]):
        return
    table.loc[row, year] *= 1.1
    cell = {"age": row, "column": row, "year": year}
    is_unused = any(
        all(cell[axis] in labels for axis, labels in entry.labels.items())
        for entry in fit._ledger()
        if entry.source == name and entry.use == "unused"
    )
    assert is_unused == np.array_equal(assessed(TABLES | {name: table})[1], before)


def test_warnings_at_reading_stay_with_a_saved_fit(unchanged, tmp_path):
    fit = unchanged[0]
    fit.save(tmp_path / "fit.nc")
    again = sc.load(tmp_path / "fit.nc")
    assert "3 years are left out" in doubts(fit)
    assert again.check().table().equals(fit.check().table())
    assert again._ledger().table().equals(fit._ledger().table())


def test_a_setting_without_effect_is_named():
    fit = fitted(read(CATCH, by_age(N)), terminal_f="all-ages", recent_years=5)
    assert "recent_years has no effect" in repr(fit.check())


def test_a_last_year_without_an_index_is_named_with_its_file(tmp_path):
    N.loc[:, :2019].to_csv(tmp_path / "trawl.csv")
    trawl, eggs = by_age(tmp_path / "trawl.csv"), sc.Index("eggs", spawners(N), tracks="biomass")
    finding = "No index has a value in 2020, the last year of the catch: trawl.csv"
    assert finding in doubts(read(CATCH, trawl))
    assert "trawl.csv ends a year before" in doubts(read(CATCH, trawl, eggs))
    assert finding in doubts(fitted(read(CATCH, trawl, eggs), tuning=sc.Tuning(indices="s_2")))


def scaled(table, factor, years, ages=slice(None)):
    table = table.copy()
    table.loc[ages, years] *= factor
    return table


@pytest.mark.parametrize(
    ("changes", "doubt"),
    [
        (
            {"catch": scaled(CATCH, 1e3, 2020)},
            "catch: the catch in tonnes changes 1,000-fold in 2020",
        ),
        ({"catch": scaled(CATCH, 1e3, 2010, 4)}, "of 2010 is"),
        ({"catch": CATCH / 1e3}, "largest yearly catch"),
        ({"weight": scaled(by_year(WEIGHT), 1e-3, 2020), "catch_weight": WEIGHT}, "in 2020 is far"),
        ({"indices": [by_age(scaled(N, 1e3, slice(2018, None)))]}, "s_1 in 2018-2020 is far"),
    ],
)
def test_a_part_in_another_unit_is_named(changes, doubt):
    assert doubt in doubts(read(**{"catch": CATCH, **changes}))


def test_a_given_state_is_held_against_its_history():
    state = {"year": 2020, "f": 0.3, "natural_mortality": 0.2, "catch_equation": "pope"}
    history = pd.DataFrame({"spawning_biomass": spawners(N)})

    def stock(numbers):
        given = {"weight": WEIGHT, "maturity": MATURE, "history": history}
        return quietly(sc.stock_from_state, numbers, **state, **given)

    assert not doubts(stock(N[2020]))
    assert "but the history has" in doubts(stock(N[2020] / 1000))


def test_widrigs_regression_names_the_ages_and_years_that_it_leaves_out():
    effort = pd.Series(np.linspace(1, 3, 20), N.columns, name="effort")
    catch = exact(0.2 * effort.to_numpy())[1].loc[:, 2003:]
    ledger = quietly(sc.fit_widrig, catch, effort, ages=(3, 5))._ledger
    unused = {entry.source: entry.labels for entry in ledger if entry.use == "unused"}
    assert unused == {"catch": {"age": (1, 2, 7, 8)}, "effort": {"year": (2001, 2002)}}


def rows(table):
    return "\n".join(" ".join(map(str, row)) for row in table.T.to_numpy())


@pytest.fixture
def folder(tmp_path):
    tables = {"cn": CATCH, "sw": by_year(WEIGHT / 1000), "mo": by_year(MATURE), "nm": by_year(0.2)}
    tables |= {"pf": by_year(0.6), "pm": by_year(0.6), "lf": by_year(0.75), "ln": CATCH}
    for name, table in tables.items():
        (tmp_path / f"toy{name}.dat").write_text(f"Toy\n1 2\n2001 2020\n1 8\n1\n{rows(table)}\n")
    effort = N.loc[:1] * 0 + 1
    trawl = rows(pd.concat([effort, (N * np.exp(-(F + 0.2) / 2)).loc[:3]]))
    fleets = f"Trawl\n2001 2020\n1 1 0.4 0.6\n1 3\n{trawl}\n"
    fleets += f"Effort\n2001 2020\n1 1 0 0\n-1 -1\n{rows(pd.concat([effort, NOISY.loc[:1]]))}\n"
    (tmp_path / "toyef.dat").write_text(f"Toy\n102\n{fleets}")
    return tmp_path


def assert_is_the_stock(data):
    truth = spawners(N * np.exp(-0.6 * (F + 0.2))).to_numpy()
    assert series(fitted(data).spawning_biomass()).to_numpy() == pytest.approx(truth, rel=1e-5)


def test_a_lowestoft_folder_is_accounted_for(folder):
    with pytest.warns(sc.AssessmentWarning, match="Effort: Its ages are -1"):
        data = sc.AgeData.read_lowestoft(folder)
    assert data.indices["Effort"].tracks == "spawning-biomass" and "ages are -1" in doubts(data)
    assert "toyln.dat: This file of the folder is not read" in repr(data.check())
    tuning = folder / "toyef.dat"
    for options in (
        {"fleet_tracks": {"Effort": "unused"}},
        {"fleet_tracks": {"Effort": "unused"}, "indices": str(tuning)},
        {"indices": [sc.Index("Trawl", tuning, tracks="numbers")]},
    ):
        data = sc.AgeData.read_lowestoft(folder, **options)
        assert_is_the_stock(data)
        assert not doubts(data) and "fleet Effort" in repr(data.check())
    tuning.unlink()
    assert "No tuning file" in doubts(quietly(sc.AgeData.read_lowestoft, folder))


FILES = """
catch = "toycn.dat"
weight = "toysw.dat"
maturity = "toymo.dat"
natural_mortality = "toynm.dat"
f_before_spawning = "toypf.dat"
m_before_spawning = 0.6
plus_group = true
"""
TRAWL = 'indices.Trawl = { table = "toyef.dat", tracks = "numbers", by_age = true }\n'
KG = '[units]\nweight = "kg"\n'


def from_file(folder, text):
    (folder / "a.toml").write_text(f'model = "vpa"\nname = "Toy"\n[data]\n{text}')
    return read_specification(folder / "a.toml")


@pytest.mark.parametrize(
    "text",
    [
        'lowestoft = "."\nfleet_tracks.Effort = "unused"\nplus_age = 6\n',
        f'lowestoft = "."\n{TRAWL}{KG}',
        f'{FILES}tuning_file = "toyef.dat"\nfleet_tracks.Effort = "unused"\n{KG}',
        FILES + TRAWL + KG,
    ],
)
def test_an_assessment_file_names_a_lowestoft_folder_or_its_files(folder, text):
    found = from_file(folder, text)
    assert_is_the_stock(found.prepared.data)
    assert {"toycn.dat", "toyef.dat"} <= set(found.input_hashes)


def test_an_assessment_file_refuses_slips_of_units_before_fitting(folder):
    scaled(CATCH, 1e3, 2020).to_csv(folder / "catch.csv")
    start = f'lowestoft = "."\n{TRAWL}'
    with pytest.raises(sc.InputError, match=r"catch.csv: .* 1,000-fold in 2020"):
        from_file(folder, f'{start}catch = "catch.csv"')
    with pytest.raises(sc.InputError, match="times the nearest of the stock's past"):
        from_file(folder, f"{start}[biology]\nby_year.weight.2021 = 0.5")
    with pytest.raises(sc.InputError, match="no folder"):
        from_file(folder, 'lowestoft = "elsewhere"')


def test_frasyrs_files_are_found_under_numbered_names(tmp_path):
    tables = {"caa1_2013": CATCH, "waa2_2013": by_year(WEIGHT), "maa2_2013": by_year(MATURE)}
    for name, table in {**tables, "M2013": by_year(0.3), "index1": N}.items():
        table.to_csv(tmp_path / f"{name}.csv")
    with pytest.warns(sc.AssessmentWarning, match="index1.csv: This file is not read"):
        data = sc.AgeData.read_frasyr(tmp_path)
    assert (data.weight.loc[2, 2005], data.natural_mortality.loc[2, 2005]) == (200, 0.3)


def test_an_age_may_change_by_period():
    data = read(CATCH, maturity={**MATURE, 2: {2001: 0.1, 2010: 0.4}})
    assert data.maturity.loc[2].tolist() == [0.1] * 9 + [0.4] * 11
    with pytest.raises(sc.InputError, match="no value for 2001"):
        read(CATCH, maturity={**MATURE, 2: {2010: 0.4}})
