import gzip
import hashlib

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt

from pysnowcrab.core.errors import AssessmentWarning, InputError
from pysnowcrab.io import limits
from pysnowcrab.io.labels import is_plus_group, parse_age, parse_year
from pysnowcrab.io.numbers import parse_number
from pysnowcrab.io.read import (
    read_at_age,
    read_by_age,
    read_by_year,
    read_lowestoft_indices,
    read_records,
    read_table,
)

pytestmark = pytest.mark.filterwarnings("error::pysnowcrab.core.errors.AssessmentWarning")


def series(source, **options):
    return read_by_year(source, what="index", **options).frame.to_dict()


def test_years_ages_and_numbers_as_people_write_them():
    years = {
        "H8": 1996,
        "平成8年度": 1996,
        "令和元年": 2019,
        "S63": 1988,
        "1999/00": 1999,
        "2023(暫定)": 2023,
    }
    assert {text: parse_year(text) for text in years} == years
    assert not any(map(parse_year, ["96", "H0", "1996/98", "1996(H9)", "平成31年4月", "1996.5"]))
    for text in ("6+", "6歳以上", "age 6+", "X6.", "6才〜"):
        assert (parse_age(text), is_plus_group(text)) == (6, True)
    numbers = {"1,234.5": 1234.5, "1 234": 1234, "▲5": -5, "△ 5": -5, "44%": 0.44, "1.2E+08": 1.2e8}
    assert {text: parse_number(text) for text in numbers} == numbers
    assert {parse_number(text) for text in ("5.3①", "12²", "1_0", "inf", "1e999", "12,34.5")} == {
        None
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('year,a|2000,"1,234"|2001,5|', r"B2 \(year 2000, a\) is '1,234'.*decimal='\.'"),
        ("year;a|2000;1.234|", "thousands or decimals"),
        ("year\ta|2000\t1.234|2001\t2.345|2002\t870|", "thousands or decimals"),
        ("year,a|2000,1.234|2001,870|", "thousands or decimals"),
        ("year\ta|2000\t1.234|2001\t2.345|2002\t87|", "thousands or decimals"),
        ("year\ta\tnote|2000\t1.234\t0,5|2001\t2.345\t|", "thousands or decimals"),
        ("year;a|2000;1,5|2001;2.5|", "mixed with"),
        ("year,a|2000,1,234|2001,5|", "row 2 has 3 cells"),
        ("year,a,b|2000,1,234,|2001,5,6|", "row 2 has 4 cells"),
        ("year,a,b|2000,1,2|2001,5", "cut off"),
        ('year,a,note|2000,1,"|2001,2,"|2002,3,|', "stray quotation"),
        ("year,a|2000,1|2000,2|2001,3|", "year 2000 is given twice, in cell A2 and cell A3"),
        ("year,a,a|2000,1,2|", "given twice"),
        ("year,a|2OOO,1|2001,2|2002,3|", "A2 is '2OOO'"),
        ("year,a|2000,1|2001,2|2OO2,3|", "A4 is '2OO2'"),
        ("year,a|2000,1|2001,2|2002年平均,3|", "A4 is '2002年平均'"),
        ("year,a|,1|2001,2|2002,3|", "A2 has no year"),
        ("index,2OOO,2001,2002|a,1,2,3|", "B1 is '2OOO'"),
        ("index,NA,2001,2002|a,25,2,3|", "B1 is 'NA'"),
        ("index,2000,,2002|a,1,2,3|", "C1 has no year"),
        ("year,a|96,1|97,2|", "'96', which is no year"),
        ("year,a|2000,1O|2001,2|", "not a number: cell B2"),
        ("year,a,|2000,1,7|", "no heading"),
        ("2000,1|2001,2|", "no years"),
        ("A|year,a|2000,1||B|year,a|2000,2|", "2 tables: 'A' .*'B'"),
        ("i,2000,2001|a,1,2|b,3,4|i,2000,2001|c,1,2|", "second header"),
        ("year,2000,2001|1990,1,2|1991,3,4|", "layout="),
        ("", "there is nothing"),
    ],
)
def test_what_could_be_misread_is_refused_with_its_place(file, text, message):
    with pytest.raises(InputError, match=message):
        series(file(text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,a|2000,1|2001,2|latest,3|", "left out.*'latest'"),
        ("year,a|2000,1*|2001,2|", r"B2 is '1\*'"),
        ("year,a,b|2000,1|2001,2,3|", "row 2 has 2 of the 3 cells"),
    ],
)
def test_what_is_doubtful_is_read_with_a_warning(file, text, message):
    with pytest.warns(AssessmentWarning, match=message):
        assert series(file(text))["a"] == {2000: 1, 2001: 2}


def test_three_decimals_are_read_as_such_where_nothing_speaks_against_it(file):
    expected = {"a": {2000: 1.234, 2001: 2.345}, "n": {2000: 7, 2001: 12}}
    text = "year,a,n|2000,1.234,7|2001,2.345,12|"
    assert series(file(text)) == expected
    with pytest.warns(AssessmentWarning, match="taken as decimal points"):
        assert series(file(text.replace(",", "\t"))) == expected
    assert series(file(text.replace(",", "\t"), decimal=",", delimiter=r"\t"))["a"] == {
        2000: 1234,
        2001: 2345,
    }


def test_a_range_that_misses_the_newest_year_draws_a_warning(file):
    with pytest.warns(AssessmentWarning, match="goes on to 2002"):
        series(file("year,a|2000,1|2001,2|2002,3|", cells="A1:B3"))


@pytest.mark.parametrize(
    "text",
    [
        '"X2000","X2001"|"a",1990,2005|',
        '"year" "a"|"1" 2000 1990|"2" 2001 2005|',
        "sep=;|year;a|2000;1990|2001;2005|",
        "Stock,cod|Year,2024||year,a|2000,1990|2001,2005|",
        "西暦,和暦,a,備考|,,(トン),|2000,H12,1990,|2001,H13,2005,暫定|",
        "漁期年,a|,千尾|2000,1990|2001,2005|",
        "X,index,X2000,X2001|1,a,1990,2005|",
        "a title,,,単位:トン|,単位,H12,H13|,,2000,2001|a,トン,1990,2005|",
        "year,series,value|2001,a,2005|2000,a,1990|",
        "Year,2000,2001,平均|a,1990,2005,1997.5|",
        "year,a|2000,1990|2001,2005|2000～2001年平均,1997.5|5-year mean,3|合計,3995|",
        "2001,2000,index|2005,1990,a|",
        "year,a|2.000e+03,1.990e+03|2.001e+03,2.005e+03|",
    ],
)
def test_other_layouts_with_values_that_look_like_years(file, text):
    assert series(file(text)) == {"a": {2000: 1990, 2001: 2005}}


def test_a_series_named_like_a_footnote_is_kept(file):
    assert list(series(file("index,2000,2001,2002|Unit A,1,,|b,2,3,4|Source: FRA, 2024|"))) == [
        "Unit A",
        "b",
    ]


def test_surveys_named_like_era_years_are_names(file):
    expected = {"S1": {2000: 1, 2001: 3}, "S2": {2000: 2, 2001: 4}}
    assert series(file("year,S1,S2|2000,1,2|2001,3,4|")) == expected
    assert series(file("Year,2000,2001|S1,1,3|S2,2,4|")) == expected


@pytest.mark.parametrize(
    "text",
    [
        "漁期年,雄,,,雌,合計|,12齢,,計,11齢,|,ﾐｽﾞｶﾞﾆ,カタガニ,,クロコ,|H12,1,2,3,4,7|",
        "性別,齢期,銘柄,H12,H13|雄,12,ミズガニ,1,|,,カタガニ,2,|雌,11,クロコ,4,|計,,,7,|",
        "年,12 齢ミズガニ(千尾),12齢カタガニ,クロコ|2000,1,2,4|",
    ],
)
def test_crab_series_under_merged_japanese_headings(file, text):
    names = ["male_12_soft", "male_12_hard", "female_11_kuroko"]
    frame = read_by_year(file(text, "cp932"), what="catch", columns=names).frame
    assert frame.loc[2000].to_dict() == dict(zip(names, [1, 2, 4], strict=True))


def test_names_are_checked(file):
    with pytest.raises(InputError, match=r"B1 names the series 'trwal'.*Did you mean 'trawl'"):
        series(file("year,trwal|2000,1|"), columns=["trawl"])
    with pytest.raises(InputError, match="no series 'b'"):
        series(file("year,a|2000,1|"), columns=["a", "b", "c"], optional=["c"])
    with pytest.raises(InputError, match="'雄12齢', which is not known"):
        series(file("year,雄12齢|2000,1|"), columns=["male_12_soft", "male_12_hard"])
    source = file("year,SSB,junk|2000,2,x|", columns=("ssb",), scale=1000)
    assert series(source, columns=["b"], aliases={"ssb": "b"}) == {"b": {2000: 2000}}


@pytest.mark.parametrize(
    ("text", "cell"),
    [
        ("T||age,2001,2000|2,1,1|1,-5,1|", "B5"),
        ("year,1,2|2000,1,1|2001,-5,1|", "B3"),
        ("year,age,n|2000,1,1|2000,2,1|2001,2,1|2001,1,-5|", "C5"),
    ],
)
def test_a_bad_value_is_placed_in_the_file_whatever_the_layout(file, text, cell):
    source = file(text)
    table = read_at_age(source, what="catch")
    assert table.place(1, 2001) == f"t.csv, cell {cell} (age 1, year 2001)"
    assert table.digest == hashlib.sha256(source.path.read_bytes()).hexdigest()
    with pytest.raises(InputError, match=rf"negative: cell {cell} .* is -5\. Fix it"):
        table.require(table.frame >= 0, "negative", "Fix it.")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("age,2000,2001|1,1,1|2,1,1|+gp,1,1|", "no age"),
        ("age,2000,2001|1,1,1|2,1,1|3歳以上合計,1,1|", "no age"),
        ("age,2000,2001|1+,1,1|2,1,1|", "older ages follow"),
        ("X2000,X2001|1,1|2,2|", "no column of ages"),
        ("year,age,n,f|2000,1,1,1|2000,2,1,1|", "option columns"),
    ],
)
def test_ages_are_never_guessed(file, text, message):
    with pytest.raises(InputError, match=message):
        read_at_age(file(text), what="catch")


@pytest.mark.parametrize(
    "text",
    [
        '"","2000","2001"|"1",5,6|"2",7,8|',
        '"X2000" "X2001"|"1" 5 6|"2" 7 8|',
        ",X2000,X2001|1,5,6|2,7,8|",
        "No.,2000,2001|1,5,6|2,7,8|",
    ],
)
def test_the_row_numbers_of_r_do_not_pass_for_ages_without_a_warning(file, text):
    with pytest.warns(AssessmentWarning, match=r"may only number the rows.*first_age"):
        assert list(read_at_age(file(text), what="catch").frame.index) == [1, 2]
    expected = {2000: {0: 5, 1: 7}, 2001: {0: 6, 1: 8}}
    assert read_at_age(file(text, first_age=0), what="catch").frame.to_dict() == expected
    assert read_table(file(text), first_age=0).to_dict() == expected
    assert list(read_at_age(file(text), what="weight", ages=[1, 2]).frame.index) == [1, 2]


def test_first_age_labels_rows_without_ages_and_never_overrides_ages(file):
    assert list(read_at_age(file("2000,2001|5,6|7,8|", first_age=2), what="c").frame.index) == [
        2,
        3,
    ]
    with pytest.raises(InputError, match="Remove the option first_age"):
        read_at_age(file("age,2000,2001|1,5,6|2,7,8|", first_age=0), what="catch")
    by_age = '"","w"|"1",5|"2",7|'
    with pytest.warns(AssessmentWarning, match="may only number the rows"):
        read_by_age(file(by_age), what="weight")
    assert read_by_age(file(by_age, first_age=0), what="w").frame["w"].to_dict() == {0: 5, 1: 7}


def test_a_row_of_units_is_no_record_and_no_part_of_a_name(file):
    source = file("fishery,weight_g,m|,g,/year|a,1,2|b,3,4|")
    with pytest.warns(AssessmentWarning, match="row of units"):
        assert read_table(source)["weight_g"].tolist() == [1, 3]
    assert list(series(file("年,漁獲,|,トン,千尾|2000,1,2|"))) == ["漁獲_トン", "漁獲_千尾"]


def test_quantities_by_age_down_or_across(file):
    for text in ("年齢,M,w|2歳以上,0.2,9|1歳,0.3,5|", "age,1,2+|M,0.3,0.2|w,5,9|"):
        table = read_by_age(file(text), what="settings", columns=["m", "w"])
        assert table.frame.to_dict() == {"m": {1: 0.3, 2: 0.2}, "w": {1: 5, 2: 9}}
        assert table.plus_group


def test_pandas_objects():
    assert series(pd.Series([1.0, 2], [2001, 2000])) == {"index": {2000: 2, 2001: 1}}
    filtered = pd.DataFrame({"year": [2000, 2001], "a": [1, 2]}, [7, 3])
    assert series(filtered) == {"a": {2000: 1, 2001: 2}}
    matrix = pd.DataFrame({2000: [1, 2], 2001: [3, 4]})
    assert read_at_age(matrix, what="weight", ages=[2, 3]).frame.loc[3, 2000] == 2
    assert read_at_age(matrix.set_axis([4, 5]), what="weight", ages=[2, 3]).frame.loc[5, 2000] == 2
    with pytest.warns(AssessmentWarning, match="taken as the ages"):
        assert read_at_age(matrix, what="weight").frame.loc[1, 2000] == 2


CRABS = {"year": "year", "tow": "text", "sex": "sex", "width_mm": "number", "mature": "flag"}


def test_records_keep_their_gaps_and_account_for_other_rows(file):
    text = (
        "年,tow,性別,Width (mm),成熟,x|H12,007,♂,5,TRUE,?|合計,,,5,,||2001,８,不明,-,,?|注: 暫定|"
    )
    table = read_records(file(text), what="crabs", columns=CRABS)
    assert table.frame.iloc[0].tolist() == [2000, "007", "male", 5, 1]
    assert table.frame.iloc[1].isna().tolist() == [False, False, True, True, True]
    assert table.place(1, "width_mm") == "t.csv, cell D5 (width_mm)"
    unused = [entry.labels for entry in table.ledger if entry.use == "unused"]
    assert unused == [
        {"row": (3,)},
        {"row": (6,)},
        {"row": (5,), "column": ("sex",)},
        {"column": ("x",)},
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,tow,sex,width (cm),mature|2000,a,M,5,1|", "no column 'width_mm'"),
        ("year,tow,sex,width_mm,mature|2000,a,1,5,1|", "not a sex: cell C2"),
        ("year,tow,sex,width_mm,mature|2000,a,M,5,2|", "neither yes nor no"),
        ("year,tow,sex,width_mm,mature|", "no rows"),
    ],
)
def test_records_that_could_be_misread_are_refused(file, text, message):
    with pytest.raises(InputError, match=message):
        read_records(file(text), what="crabs", columns=CRABS)


def test_a_record_that_is_labelled_as_a_total_does_not_vanish_silently(file):
    with pytest.warns(AssessmentWarning, match="row 2 is labelled as a total"):
        read_records(file("stratum,area|Total,5|B,6|"), what="strata", columns={"area": "number"})


def test_an_encoding_that_is_not_japanese_is_asked_for(file):
    source = file("year,marée|2000,1|", "cp1252")
    with pytest.raises(InputError, match="Set encoding"):
        series(source)
    assert list(read_table(source, encoding="cp1252")) == ["marée"]


def workbook(path, **cells):
    book = openpyxl.Workbook()
    for name, value in ({"A1": "year", "B1": "a", "A2": 2000, "A3": 2001, "B3": 1} | cells).items():
        book.active[name] = value
    book.create_sheet("Read me")["A1"] = "A sheet of notes"
    book.save(path / "t.xlsx")
    return path / "t.xlsx"


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"B2": "#DIV/0!"}, "B2 .* is '#DIV/0!'"),
        ({"B2": "=B3*2"}, "not calculated"),
        ({"B2": "1.745"}, "thousands or decimals"),
        ({"B2": True}, "is 'TRUE'"),
        ({"XFD1048576": 1}, "past the limit"),
    ],
)
def test_workbook_cells_that_are_no_numbers_do_not_pass_as_missing(tmp_path, cells, message):
    with pytest.raises(InputError, match=message):
        series(workbook(tmp_path, **cells))


def test_an_error_value_in_an_old_workbook_draws_a_warning(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("a")
    for at, value in enumerate(["year", "a", 2000, 1.5, 2001]):
        sheet.write(at // 2, at % 2, value)
    sheet.row(2).set_cell_error(1, "#DIV/0!")
    book.save(tmp_path / "t.xls")
    with pytest.warns(AssessmentWarning, match="cell B3 of a sheet holds an error"):
        series(tmp_path / "t.xls")


def test_mistyped_sheets_and_paths_get_the_nearest_name(tmp_path):
    with pytest.raises(InputError, match="Did you mean 'Sheet'"):
        read_table(workbook(tmp_path), sheet="Shet")
    with pytest.raises(InputError, match=r"Did you mean 't\.xlsx'"):
        read_table(tmp_path / "t.xls")


def test_sizes_past_the_limits_are_refused(tmp_path, file, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", limits.Limit(1000, "bytes when unpacked", ""))
    (tmp_path / "t.gz").write_bytes(gzip.compress(b"1\n" * 1000))
    for source in (tmp_path / "t.gz", workbook(tmp_path)):
        with pytest.raises(InputError, match="when unpacked"):
            read_table(source)
    for text in ("," * 2_000_000, "," * 20_000, "," * 16_000 + "|" * 7000):
        with pytest.raises(InputError, match="past the limit"):
            read_table(file(text))
    limits.require_projection_within(draws=10_000, years=400, scenarios=12)
    with pytest.raises(InputError, match="draws x years x scenarios"):
        limits.require_projection_within(draws=1_000_000, years=400, scenarios=12)


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("1|1 2 3|4 5 6", [[1, 4], [2, 5], [3, 6]]),
        ("1|1, 2,|3|4\t5|6 ! wrapped", [[1, 4], [2, 5], [3, 6]]),
        ("2|1 2 3", [[1, 1], [2, 2], [3, 3]]),
        ("3|0.2", [[0.2, 0.2]] * 3),
        ("5|7|8", [[7, 8]] * 3),
    ],
)
def test_lowestoft_format_codes(file, body, expected):
    frame = read_at_age(file(f"Cod|1 2|2000 2001|1 3|{body}|"), what="catch").frame
    pd.testing.assert_frame_equal(
        frame, pd.DataFrame(expected, [1, 2, 3], [2000, 2001], float), check_names=False
    )


@pytest.mark.parametrize(
    "body", ["1|1 2 3", "1|1 2|3 4 5 6", "1|1 2 3|4 5 6|7 8 9", "1|1 2 3|4 5 6x", "4|1"]
)
def test_a_lowestoft_file_that_disagrees_with_its_header_is_refused(file, body):
    with pytest.raises(InputError, match="header"):
        read_at_age(file(f"Cod|1 2|2000 2001|1 3|{body}|"), what="catch")


def test_a_lowestoft_fleet_is_divided_by_its_effort(file):
    (fleet,) = read_lowestoft_indices(file("S|101|Q1|2000 2001|1 1 0 0.25|1 2|2 10 0|4 -1 8|"))
    assert (fleet.name, fleet.timing) == ("Q1", (0, 0.25))
    np.testing.assert_array_equal(fleet.frame, [[5, np.nan], [0, 2]])
