"""Years that are wrapped, abridged, annotated or absent."""

import pytest

from pysnowcrab.cli import main
from pysnowcrab.core.errors import AssessmentWarning, InputError
from pysnowcrab.io.read import read_at_age, read_by_year, read_table

pytestmark = pytest.mark.filterwarnings("error::pysnowcrab.core.errors.AssessmentWarning")

YEARS = range(2017, 2022)
BOTH = {
    "a": dict(zip(YEARS, range(11, 16), strict=True)),
    "b": dict(zip(YEARS, range(31, 36), strict=True)),
}
EARLY, LATE = "2017,2018,2019|a,11,12,13|b,31,32,33|", "2020,2021|a,14,15|b,34,35|"
ROWS = "|a,11,12,13,14,15|b,31,32,33,34,35|"


@pytest.mark.parametrize(
    "text",
    [
        f"Eggs|,{EARLY},{LATE}",
        f"年,{EARLY}計,42,44,46||年,{LATE}",
        f"卵(兆粒)|,{EARLY}注: 暫定||卵(続き)|,{LATE}",
        f",{LATE}|,{EARLY}",
        ",2017,2018,2019,2020|a,11,12,13,14|b,31,32,33,34|,2021|b,35|a,15|",
        "year,a,b,year,a,b|2017,11,31,2020,14,34|2018,12,32,2021,15,35|2019,13,33,,,|",
        "年,a,b|2017,11,31|2018,12,32||年,a,b|2019,13,33|2020,14,34|2021,15,35|",
        "年,H29,30,R1,2,3" + ROWS,
        "年,平成29年,30,元,2,3" + ROWS,
        "年,H29,H30,H31/R1,2,3" + ROWS,
        "年,2017,18,19,20,21" + ROWS,
        "年,2017,2018,2019,2020,2021速報値" + ROWS,
        "年,a,b|H29,11,31|30,12,32|31,13,33|R2,14,34|3,15,35|",
        "年,2017,2018,2019,2020,2021,平年値,前年比|a,11,12,13,14,15,13,1.1|b,31,32,33,34,35,33,1|",
    ],
)
def test_every_year_is_read(file, text):
    assert read_by_year(file(text), what="index").frame.to_dict() == BOTH


def test_a_table_that_goes_on_after_another_is_joined_by_its_title(file):
    other = "Weight|,2017,2018,2019|a,1,1,1|b,1,1,1|"
    source = file(f"Catch|,{EARLY}|{other}|Catch (continued)|,{LATE}", title="Catch")
    assert read_table(source).to_dict() == BOTH


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"Past|(t)|,{EARLY}|Forecast|(t)|,{LATE}", "2 tables"),
        (f"(千尾)|,{EARLY}|(百万尾)|,{LATE}", "2 tables"),
        (f"catch,{EARLY}|effort,{LATE}", "2 tables"),
        (f",{EARLY},2020,2021|a,14,15|c,34,35|", "only one of the blocks has the series 'c'"),
        (f",{EARLY},2019,2020,2021,2022|a,1,2,3,4|b,1,2,3,4|", "second header"),
        ("year,a|2000,1|1,2|2002,3|", "'1', which is no year"),
        ("年,H29,30,32,33,34" + ROWS, "no year"),
        ("年,2017,2018,H31/R2,2020,2021" + ROWS, "no year"),
    ],
)
def test_years_that_may_not_belong_together_are_refused(file, text, message):
    with pytest.raises(InputError, match=message):
        read_by_year(file(text), what="index")


def test_values_that_count_on_from_a_year_stay_values(file):
    frame = read_table(file("year,a,b,c|H8,9,10,11|H9,1996,97,98|"))
    assert frame.to_numpy().tolist() == [[9, 10, 11], [1996, 97, 98]]


def test_a_name_in_the_corner_counts_under_a_stray_word(file):
    source = file(f",,,draft|catch,{EARLY}|weight,2017,2018,2019|a,1,1,1|", title="catch")
    assert read_table(source)["a"].tolist() == [11, 12, 13]


def test_a_block_of_an_admb_file_gets_its_years_and_ages(file, capsys):
    source = file("# Years, first|2|# Catch at age, then weight|10 20 7 11.2|12\t18 6 10.2|")
    options = [
        "--cells",
        "A4:C5",
        "--first-age",
        "1",
        "--first-year",
        "2001",
        "--layout",
        "years-down",
    ]
    assert main(["table", str(source.path), *options]) == 0
    assert capsys.readouterr().out.replace(".0", "").split() == [
        "age,2001,2002",
        "1,10,12",
        "2,20,18",
        "3,7,6",
    ]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("5,6,9|7,NA,8|", {"layout": "years-across", "first_age": 1}),
        ("Catch|5,7|6,NA|9,8|", {"layout": "years-down", "first_age": 1}),
        ("age1,age2|5,7|6,|9,8|", {}),
        ("1歳,5,6,9|2歳,7,-,8|", {}),
    ],
)
def test_first_year_labels_a_block_either_way(file, text, options):
    frame = read_at_age(file(text, first_year=2000, **options), what="catch").frame.fillna(0)
    assert frame.to_dict() == {2000: {1: 5, 2: 7}, 2001: {1: 6, 2: 0}, 2002: {1: 9, 2: 8}}


@pytest.mark.parametrize(
    ("text", "layout", "message"),
    [
        ("5,6|7,8|", None, "which way the years run"),
        ("5,6||7,8|", "years-down", "row 2 has no values"),
        ("5,6|x,x|7,8|", "years-down", "row 2 has no values|not a number"),
        ("5,6|7,8|5O,6O|", "years-down", "not a number"),
        ("5 6|7|8 9|", "years-down", "row 2 has 1 of the 2 cells"),
        ("year,a|2000,6|2001,8|", "years-down", "Remove the option first_year"),
        ("age,2000,2001|1,6,8|", "years-across", "Remove the option first_year"),
        ("2000,6|2001,8|", "years-down", "Remove the option first_year"),
    ],
)
def test_first_year_never_shifts_or_overrides_years(file, text, layout, message):
    with pytest.raises(InputError, match=message):
        read_at_age(file(text, first_year=1990, first_age=0, layout=layout), what="catch")


def test_a_first_year_without_values_does_not_shift_the_others(file):
    options = {"first_year": 2000, "first_age": 1, "layout": "years-down"}
    with pytest.raises(InputError, match="row 1 has no values"):
        read_table(file(",|5,7|6,8|"), cells="A1:B3", **options)
    with pytest.raises(InputError, match="not a number"):
        read_table(file("#REF!,#REF!|5,7|6,8|"), **options)
    assert read_table(file("x,x|5,7|6,8|"), missing="x", **options).loc[1, 2001] == 5


def test_a_row_of_ages_does_not_pass_for_the_first_year_without_a_warning(file):
    with pytest.warns(AssessmentWarning, match="count up as ages do"):
        read_table(file("1,2,3|5,7,6|"), first_year=2000, first_age=1, layout="years-down")
