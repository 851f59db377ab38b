"""Whatever a file holds is in the table, or in its ledger."""

import json
import warnings
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from benchmarks.input_forms import CHOICES, Form, applies, kinds, save
from pysnowcrab.core.errors import AssessmentWarning
from pysnowcrab.core.ledger import Ledger
from pysnowcrab.io.load import is_lowestoft_survey
from pysnowcrab.io.read import (
    read_at_age,
    read_by_age,
    read_by_year,
    read_lowestoft_indices,
    read_records,
)
from pysnowcrab.io.source import TableFile

pytestmark = pytest.mark.filterwarnings("error::pysnowcrab.core.errors.AssessmentWarning")


def parts(table, use):
    return [dict(entry.labels) for entry in table.ledger if entry.use == use]


def test_a_clean_table_has_one_entry_that_says_what_was_read(file):
    tables = {
        read_at_age(file("age,2000,2001|1,5,6|2,7,8|"), what="t"): {
            "age": (1, 2),
            "year": (2000, 2001),
        },
        read_by_year(file("year,a|2000,1|"), what="t"): {"year": (2000,), "column": ("a",)},
        read_by_age(file("age,m|3,1|"), what="t"): {"age": (3,), "column": ("m",)},
        read_records(file("n|4|"), what="t", columns={"n": "number"}): {"column": ("n",)},
        read_by_year(pd.DataFrame({"year": [2000], "a": [1]}, [7]), what="t"): {
            "year": (2000,),
            "column": ("a",),
        },
    }
    for table, labels in tables.items():
        assert [(entry.use, entry.labels) for entry in table.ledger] == [("used", labels)]
        assert table.notes == ()


def test_each_part_that_is_passed_over_is_named(file):
    text = (
        "Title|year,a,b,note|,(t),(t),|2000,1,2,x|2001(暫定),-999,4,|total,1,6,||Old|year,a|2000,9|"
    )
    source = file(text, title="Title", columns=("a",), missing=("-999",))
    table = read_by_year(source, what="t")
    assert parts(table, "unused") == [
        {"row": (8, 9, 10)},
        {"row": (6,)},
        {"column": ("b",)},
        {"row": (1, 3)},
        {"column": ("note",)},
        {"year": (2001,), "column": ("a",)},
    ]
    assert parts(table, "assumed") == [{"year": (2001,)}]
    assert {entry.source for entry in table.ledger} == {table.name, table.name.split(",")[0]}
    assert Ledger.from_json(json.loads(json.dumps(table.ledger.to_json()))) == table.ledger


def test_other_sheets_and_cells_outside_the_range_are_named(tmp_path):
    book = openpyxl.Workbook()
    for row in (["year", "a", "b"], [2000, 1, 2]):
        book.active.append(row)
    book.create_sheet("Read me")["A1"] = "Notes"
    book.save(tmp_path / "t.xlsx")
    table = read_by_year(TableFile(tmp_path / "t.xlsx", cells="A1:B2"), what="t")
    assert parts(table, "unused") == [{"sheet": ("Read me",)}, {"outside": ("A1:B2",)}]


def left_by_all(*tables):
    ledger = sum((table.ledger for table in tables), Ledger()).reconciled()
    return [dict(entry.labels) for entry in ledger if entry.use == "unused"]


def test_a_sheet_that_another_reading_takes_is_not_called_unused(tmp_path):
    book = openpyxl.Workbook()
    for sheet in (book.active, book.create_sheet("b"), book.create_sheet("c")):
        sheet.append(["year", "a"])
        sheet.append([2000, 1])
    book.save(path := tmp_path / "t.xlsx")
    tables = [read_by_year(TableFile(path, sheet=name), what="t") for name in ("Sheet", "b")]
    assert left_by_all(*tables) == [{"sheet": ("c",)}]


def test_a_stacked_table_that_another_reading_takes_is_not_called_unused(file):
    text = "A|year,a|2000,1||B|year,a|2000,2||C|year,a|2000,3|"
    first = file(text, title="A")
    tables = [read_by_year(each, what="t") for each in (first, replace(first, title="B"))]
    assert left_by_all(*tables) == [{"row": (9, 10, 11)}, {"row": (1,)}, {"row": (5,)}]


@pytest.mark.parametrize(
    ("read", "text"),
    [
        (read_by_year, "series,2000,2001|a,1,2|b,3,4|c,5,6|"),
        (read_at_age, "year,age,a,b,c|2000,1,1,2,3|2000,2,4,5,6|2001,1,7,8,9|2001,2,1,2,3|"),
    ],
)
def test_a_series_that_another_reading_takes_is_not_called_unused(file, read, text):
    first = file(text, columns="a")
    (left,) = left_by_all(*(read(each, what="t") for each in (first, replace(first, columns="b"))))
    assert {name[-1] for name in left["series"]} == {"c"}


@pytest.mark.parametrize(
    "text",
    [
        "year,a|2000,1|2001,2|latest,3|",
        "year,a|2000,1*|2001,2|",
        "year,a,b|2000,1|2001,2,3|",
        "year\ta|2000\t1.234|",
    ],
)
def test_an_entry_is_doubtful_exactly_when_the_reader_warns(file, text):
    with pytest.warns(AssessmentWarning) as caught:
        table = read_by_year(file(text), what="t")
    doubts = [f"{entry.source}: {entry.reason}" for entry in table.ledger if entry.doubtful]
    assert [str(each.message) for each in caught] == doubts
    json.dumps(table.ledger.to_json())


def test_a_footnote_in_a_series_that_is_not_read_draws_no_warning(file):
    text = "year,a,b|2000,1,2*|2001,3,x|"
    for table in (
        read_by_year(file(text), what="t", only="a"),
        read_by_year(file(text, columns="a"), what="t"),
    ):
        assert table.frame.to_dict() == {"a": {2000: 1, 2001: 3}}
        assert parts(table, "unused") == [{"column": ("b",)}]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("ledger")


EXTRAS = ("layout", "title", "footnotes", "blank_rows", "total", "stacked", "row_numbers")


@settings(max_examples=60)
@given(
    st.sampled_from(sorted(kinds())),
    st.builds(Form, **{name: st.sampled_from(CHOICES[name]) for name in EXTRAS}),
    st.integers(0),
)
def test_a_changed_number_changes_the_table_or_is_named_as_unused(folder, name, form, pick):
    kind = kinds()[name]
    assume(applies(form, kind) and not form.row_numbers)
    source = replace(save(kind, form, folder), decimal=".")
    before = kind.read(source)
    rows = [line.split(",") for line in source.path.read_text("utf-8").splitlines()]
    numbers = [
        (row, column)
        for row, line in enumerate(rows)
        for column, cell in enumerate(line)
        if column
        and cell.replace(".", "").isdigit()
        and not 1800 <= float(cell) < 2300
        and float(cell) > 20
    ]
    row, column = numbers[pick * 7919 % len(numbers)]
    rows[row][column] = "77777"
    source.path.write_text("\n".join(map(",".join, rows)) + "\n", "utf-8")
    is_named = any(
        row + 1 in part.get("row", ()) or rows[row][0] in part.get("series", ())
        for part in parts(before, "unused")
    )
    assert kind.read(source).frame.equals(before.frame) == is_named


@pytest.mark.parametrize(
    ("name", "age"),
    [
        ("3+", 3),
        ("3歳以上", 3),
        ("survey_3+", 3),
        ("2歳以上CPUE", 2),
        ("3", None),
        ("area 1+2", None),
        ("90mm以上", None),
    ],
)
def test_the_plus_label_of_a_single_series_is_kept(name, age):
    table = read_by_year(pd.Series([1.0, 2], [2000, 2001], name=name), what="index")
    assert (table.plus_age, table.plus_group) == (age, None)


def test_the_plus_label_of_a_survey_by_age_is_kept(file):
    for text in (
        "age,2000,2001|2,1,1|3+,1,1|",
        "year,2,3+|2000,1,1|",
        "year,age,n|2000,2,1|2000,3+,1|",
    ):
        assert read_at_age(file(text), what="index").plus_age == 3
        assert read_by_year(file(text), what="index", only="2").plus_age is None


HEAD = "Cod|1 2|2000 2001|1 2|"
SURVEY = "S|102|Q1|2000 2001|1 1 0 0.25|1 2|2 10 999|4 -1 8|B|2000 2001|1 1 0 0|-1 -1|0 5|1 6|"


def test_minus_one_in_a_lowestoft_file_is_missing_and_other_negatives_are_kept(file):
    table = read_at_age(file(HEAD + "1|-1 2|3 -4.5|", scale=10), what="catch")
    np.testing.assert_array_equal(table.frame, [[np.nan, 30], [20, -45]])
    assert parts(table, "unused") == [{"age": (1,), "year": (2000,)}]


@pytest.mark.parametrize(("code", "surplus"), [(1, (8,)), (2, (7, 8))])
def test_surplus_lowestoft_rows_are_left_out_if_all_are_the_same(file, code, surplus):
    table = read_at_age(file(f"{HEAD}{code}|0 1|0 1|0 1|"), what="maturity")
    np.testing.assert_array_equal(table.frame, [[0, 0], [1, 1]])
    assert parts(table, "unused") == [{"row": surplus}]


def test_each_fleet_has_its_ages_and_its_ledger(file):
    first, second = read_lowestoft_indices(file(SURVEY, missing="999"))
    assert (first.ages, second.ages) == ((1, 2), (-1, -1))
    np.testing.assert_array_equal(first.frame, [[5, np.nan], [np.nan, 2]])
    assert parts(first, "unused") == [
        {"age": (2,), "year": (2000,)},
        {"age": (1,), "year": (2001,)},
    ]
    assert parts(second, "unused") == [{"age": (-1,), "year": (2000,)}]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fleets = read_lowestoft_indices(file(SURVEY.replace("102", "103")))
    assert len(caught) == 1 == sum(each.doubtful for each in fleets[0].ledger + fleets[1].ledger)


def test_a_tuning_file_is_known_by_its_content(file, tmp_path):
    assert is_lowestoft_survey(file(SURVEY).path)
    western = file(SURVEY.replace("Q1", "Økosystem"), "cp1252")
    assert is_lowestoft_survey(western.path)
    assert read_lowestoft_indices(western)[0].name == "Økosystem"
    for text in (HEAD + "3|0.2|", "Stock|1|cn.dat|sw.dat|nm.dat|mo.dat|", "\1\2", ""):
        assert not is_lowestoft_survey(file(text).path)
    assert not is_lowestoft_survey(tmp_path) and not is_lowestoft_survey(tmp_path / "none")
