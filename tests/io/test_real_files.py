"""Third-party files, read in place. The expected values are taken from them by other means."""

import csv
from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest

import pysnowcrab as sc
from pysnowcrab.core.errors import AssessmentWarning, InputError
from pysnowcrab.io.read import read_at_age, read_by_year, read_lowestoft_indices, read_table
from pysnowcrab.io.source import TableFile

pytestmark = pytest.mark.filterwarnings("error::pysnowcrab.core.errors.AssessmentWarning")


@pytest.fixture
def japanese(outside):
    return outside / "japanese_inputs"


def test_the_matrices_of_two_japanese_assessments(japanese):
    paths = [*japanese.glob("p*/*.csv"), japanese / "formats/index_pma.csv"]
    assert len(paths) == 12
    for path in (path for path in paths if "reference" not in path.name):
        expected = pd.read_csv(path, index_col=0).rename(columns=lambda c: int(c.lstrip("X")))
        is_index = "cpue" in path.name
        found = (
            read_by_year(path, what="i").frame.T if is_index else read_at_age(path, what="m").frame
        )
        pd.testing.assert_frame_equal(
            found, expected, check_names=False, check_dtype=False, rtol=1e-12
        )


def test_long_tables_of_results(japanese):
    for path in japanese.glob("*/reference_vpa.csv"):
        expected = pd.read_csv(path).pivot(index="age", columns="year", values="f_per_year")
        found = read_at_age(TableFile(path, columns=("f_per_year",)), what="F").frame
        pd.testing.assert_frame_equal(found, expected, rtol=1e-12)


def test_a_matrix_without_ages_and_a_table_with_a_byte_order_mark(japanese):
    path = japanese / "formats/PCM_maa.csv"
    maturity = read_at_age(path, what="maturity", ages=range(7)).frame
    np.testing.assert_allclose(maturity, pd.read_csv(path))
    assert maturity.columns[0] == 1970
    path = japanese / "formats/akagarei.csv"
    pd.testing.assert_frame_equal(read_table(path), pd.read_csv(path, index_col=0).astype(float))


def test_market_statistics_in_two_encodings(japanese):
    first, second = (read_table(path) for path in japanese.glob("formats/*hirame*"))
    pd.testing.assert_frame_equal(first, second)
    assert first.shape == (111, 15) and first.columns[7] == "令和元年5月"
    assert first.iloc[0, 3:].sum() == first.loc[0, "合計"] > 0
    expected = pd.read_csv(japanese / "formats/hiramefresh_2019.csv", skiprows=2, na_values="-")
    np.testing.assert_array_equal(first.iloc[:, 2:], expected.iloc[:, 2:])


def test_each_of_the_sardine_sheets_six_tables(japanese):
    path = japanese / "sardine_2024/cohort_analysis_sheet.csv"
    rows = list(csv.reader(path.read_text("utf-8").splitlines()))
    titles = {
        "漁獲尾数": 4,
        "漁獲量": 14,
        "漁獲係数": 25,
        "資源尾数": 36,
        "資源量": 46,
        "平均体重": 58,
    }
    for title, top in titles.items():
        with pytest.warns(AssessmentWarning, match="%SPR") if top == 25 else nullcontext():
            table = read_at_age(TableFile(path, title=title), what=title)
        assert table.plus_group and list(table.frame.index) == list(range(6))
        assert list(table.frame.columns) == list(range(1976, 2024))
        np.testing.assert_array_equal(
            table.frame, np.array(rows[top : top + 6])[:, 1:].astype(float)
        )
    with pytest.raises(InputError, match="6 tables"):
        read_table(path)


def test_the_sardine_indices_with_their_footnotes(japanese):
    path = japanese / "sardine_2024/tuning_indices_sheet.csv"
    with pytest.warns(AssessmentWarning) as caught:
        frame = read_by_year(path, what="indices").frame
    assert "'q'" in str(caught[0].message) and "D7" in str(caught[1].message)
    typed = pd.read_csv(
        path, skiprows=4, nrows=20, header=None, index_col=0, na_values="-", dtype=str
    )
    np.testing.assert_array_equal(frame, typed.replace(r"\*", "", regex=True).astype(float))
    assert list(frame) == list("①②③④") and list(frame.index) == list(range(2005, 2025))


def test_north_sea_cod(outside):
    folder = outside / "ices_north_sea_cod"
    paths = list(folder.glob("??.dat"))
    assert len(paths) == 10
    for path in paths:
        frame = read_at_age(path, what=path.stem).frame
        np.testing.assert_array_equal(frame.T, np.loadtxt(path, skiprows=5))
        assert frame.columns[0] == 1963 and list(frame.index) == [1, 2, 3, 4, 5, 6]
    first, third = read_lowestoft_indices(folder / "survey.dat")
    assert (first.timing, third.timing) == ((0, 0.25), (0.5, 0.75))
    for fleet, skip, start in ((first, 6, 1983), (third, 43, 1992)):
        rows = np.loadtxt(folder / "survey.dat", skiprows=skip, max_rows=fleet.frame.shape[1])
        np.testing.assert_array_equal(fleet.frame.T, rows[:, 1:])
        assert fleet.frame.columns[0] == start
    path = folder / "reference_sam_fit.csv"
    np.testing.assert_allclose(read_table(path), pd.read_csv(path, index_col=0))


@pytest.mark.filterwarnings("ignore::pysnowcrab.core.errors.AssessmentWarning")
def test_the_sardine_sheet_goes_into_a_vpa(japanese):
    path = japanese / "sardine_2024/cohort_analysis_sheet.csv"
    data = sc.AgeData.read(
        sc.TableFile(path, title="年齢別漁獲尾数", scale=1000),
        weight=sc.TableFile(path, title="年齢別平均体重"),
        # The sheet gives neither. Maturity does not affect numbers; M follows from its cohorts.
        maturity=1.0,
        natural_mortality=0.4,
    )
    published = read_at_age(sc.TableFile(path, title="年齢別資源尾数", scale=1000), what="N").frame
    found = sc.fit_vpa(data).numbers_at_age()
    found = found.pivot(index="age", columns="year", values="mean")
    # Years that the tuning no longer reaches, and in which rounding to millions is slight.
    early = list(range(1980, 1991))
    np.testing.assert_allclose(found[early], published[early], rtol=0.01)


def test_the_unedited_sardine_workbook_table_by_table(japanese):
    path = japanese / "sardine_2024/maiwashi-pacific-2024.xlsx"
    sheets = pd.read_excel(
        path,
        sheet_name=["補足表2-1", "補足表2-2", "補足表2-3", "補足表4"],
        header=None,
        engine="openpyxl",
    )
    cohorts, indices, future, surveys = (sheet.to_numpy() for sheet in sheets.values())
    for title, top in (("年齢別漁獲尾数", 4), ("年齢別平均体重", 58)):
        found = read_table(path, sheet="補足表2-1", title=title)
        np.testing.assert_array_equal(found, cohorts[top : top + 6, 1:])
    for name, column in (("Fmsy", 2), ("2026年以降", 5), ("自然死亡係数", 6), ("成熟割合", 7)):
        found = read_table(path, sheet="補足表2-3", columns=name)
        np.testing.assert_array_equal(found.iloc[:, 0], future[3:9, column].astype(float))
    for column, name in enumerate("①②③④", 1):
        found = read_table(path, sheet="補足表2-2", cells="A3:E24", columns=name, missing="59.77*")
        np.testing.assert_array_equal(
            found[name], pd.to_numeric(indices[4:24, column], errors="coerce")
        )
    eggs = read_table(path, sheet="補足表4", title="産卵量")
    assert list(eggs.index) == list(range(1980, 2025))
    np.testing.assert_array_equal(eggs.iloc[:, 0], surveys[3:13:3, 1:].ravel()[:45].astype(float))
