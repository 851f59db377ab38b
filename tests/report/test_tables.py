"""The report's tables, and how a page writes them."""

import re

import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

import pysnowcrab as sc
from pysnowcrab.report.cells import column_cells
from pysnowcrab.report.tables import alternative_prefixes


def texts(values, *, percent=False):
    return [c.text for c in column_cells(pd.Series(values), "en", percent=percent, mixed=False)]


def test_a_chance_just_short_of_even_is_not_shown_as_50():
    assert texts([49.4, 49.6, 49.99, 50, 50.4], percent=True) == ["49", "49.6", "49.9", "50", "50"]


def test_a_column_has_one_number_of_decimals():
    assert texts([100, 9.19, 5.864, 1, None]) == ["100.00", "9.19", "5.86", "1.00", "\u2013"]
    assert texts([7337.4, 682.2, 0]) == ["7,337", "682", "0"]


def test_curves_whose_names_give_one_file_name_keep_their_own_tables():
    prefixes = alternative_prefixes(["low R", "low_R", "Low R"]).values()
    assert len({prefix.casefold() for prefix in prefixes}) == 3


def test_the_workbook_opens_on_a_list_of_its_sheets(crab_results):
    book = CalamineWorkbook.from_path(crab_results / "tables.xlsx")
    listed = {name: texts for name, *texts in book.get_sheet_by_index(0).to_python()[1:]}
    assert list(listed) == book.sheet_names[1:]
    assert listed["recruits"] == ["Recruits (thousands)", "加入量\uff08千尾\uff09"]


def test_a_long_forecast_shows_the_year_that_decides_beta(quick_example, tmp_path):
    plan = "years = 20\nhorizon = 15\nfixed_catch = { 2023 = 5000 }"
    result = sc.assess(quick_example("atka-mackerel", tmp_path, {"years = 12": plan}))
    assert "5,000 t to 5,000 t" not in repr(result)
    page = result.write(tmp_path / "out").read_text(encoding="utf-8")
    assert re.findall(r'class="marked"[^>]*>(\d+)</th>', page) == ["2038"]
    chances = result.forecast.probability_above("target")[2038]
    shown = re.findall(r'class="number marked"[^>]*>([\d.]+)<', page)
    assert [float(each) for each in shown] == pytest.approx(list(chances), abs=0.5)
