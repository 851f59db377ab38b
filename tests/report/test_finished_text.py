"""Errors in Japanese. A new error need not have any: a benchmark counts those that do."""

import re
import string
from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

import pysnowcrab as sc
from benchmarks.validation_japanese import error_sentences
from pysnowcrab.core.errors import require_number
from pysnowcrab.core.messages import Message
from pysnowcrab.report.finished_text import japanese, terminal_catalogue
from pysnowcrab.report.terminal import said


def gaps(template):
    return {part[1] for part in string.Formatter().parse(template) if part[1] is not None}


def numbers(text):
    return Counter(re.findall(r"\d+", text))


def test_each_translation_keeps_every_gap():
    assert [en for en, ja in terminal_catalogue().items() if gaps(en) != gaps(ja)] == []


def test_no_error_of_the_package_loses_a_value():
    def values(text):
        return sorted(re.findall(r"70\d\d", text))

    assert [text for text in error_sentences() if values(text) != values(japanese(text))] == []


@pytest.mark.parametrize(
    ("english", "expected"),
    [
        (
            "c.csv: a catch cannot be negative: cell B3 (age 2, year 1996) is -5; "
            "cell C3 (age 2, year 1997) is missing. Correct it.",
            "c.csv: 漁獲は負の値にできません: セル B3（2 歳, 1996 年）が -5; "
            "セル C3（2 歳, 1997 年）が空欄。値を直してください。",
        ),
        ("c.csv has no row for 1991, 1992, 2001.", "c.csv に 1991, 1992, 2001 の行がありません。"),
        (
            "a.toml has 2 problems:\n  - x.y: this key is missing. Add it.\n  - z: who knows.",
            "a.toml に 2 件の問題があります：\n"
            "  - x.y: このキーがありません。追加してください。\n  - z: who knows.",
        ),
        (
            "A thing of 1.5 t is new here. Check the path. So is this.",
            "A thing of 1.5 t is new here. パスを確認してください。So is this.",
        ),
        (
            "there is no series 'Add it. not a number: year 3'.",
            "系列 'Add it. not a number: year 3' がありません。",
        ),
        (
            "beta must be a number; got {1: 2, 3: 4}.",
            "beta は数で指定してください（指定値は {1: 2, 3: 4}）。",
        ),
        ("year 1.csv: there are no numbers.", "year 1.csv: 数値がありません。"),
    ],
)
def test_what_is_known_is_translated_and_the_rest_is_kept(english, expected):
    assert japanese(english) == expected


@pytest.mark.parametrize(
    ("bounds", "wanted"),
    [
        ({"above": 0, "at_most": 1000}, "0 より大きく 1,000 以下の数"),
        ({"at_least": 2, "below": 9, "whole": True}, "2 以上 9 未満の整数"),
        ({"at_most": -7}, "-7 以下の数"),
    ],
)
def test_a_range_keeps_its_open_and_closed_ends(bounds, wanted):
    with pytest.raises(sc.InputError) as raised:
        require_number("x", -1, **bounds)
    assert said(raised.value, "ja") == f"x は {wanted}で指定してください（指定値は -1）。"
    assert said(raised.value, "en") == str(raised.value)


@given(st.lists(st.text() | st.sampled_from([": ", ". ", ", ", "'", "{0}", "row 7", "Add it"])))
def test_no_text_can_crash_it_or_lose_a_number(pieces):
    text = " ".join(pieces)
    assert numbers(japanese(text)) == numbers(text)


def test_an_error_that_a_warning_quotes_is_translated_too():
    warning = Message("{name}: {remark}", name=Message("Other warning"), remark="Check the path.")
    assert said(sc.AssessmentWarning(warning), "ja") == "その他の警告：パスを確認してください。"
    assert warning.values["remark"] == "Check the path."
