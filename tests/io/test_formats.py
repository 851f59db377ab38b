"""Encodings that share their bytes, and workbooks that other programs than Excel wrote."""

import re
import zipfile

import openpyxl
import pytest

from pysnowcrab.core.errors import InputError
from pysnowcrab.io.read import read_at_age, read_table


@pytest.mark.parametrize(
    ("encoding", "heading", "suffix"),
    [
        ("gbk", "年龄", "岁"),
        ("cp949", "연령", "세"),
        ("euc-jp", "年齢", "歳"),
        ("gbk", "年齢", "歳"),
    ],
)
def test_east_asian_encodings_are_told_apart_by_their_words(file, encoding, heading, suffix):
    source = file(f"{heading},2000,2001|1{suffix},5,6|2{suffix},7,8|", encoding)
    assert read_at_age(source, what="catch").frame.to_dict()[2001] == {1: 6, 2: 8}


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("gbk", "黄海"),
        ("cp949", "동해"),
        ("big5", "東海"),
        ("cp1251", "Охотское"),
        ("cp1252", "Øst"),
        ("euc-jp", "隠岐"),
    ],
)
def test_an_encoding_that_the_text_does_not_prove_is_asked_for(file, encoding, name):
    source = file(f"year,{name}|2000,1|", encoding)
    with pytest.raises(InputError, match="Set encoding"):
        read_table(source)
    assert list(read_table(source, encoding=encoding)) == [name]


@pytest.mark.parametrize("attribute", [r'(?<=<c) r="\w+"', r' r="\w+"'])
@pytest.mark.parametrize(("value", "message"), [("#DIV/0!", "#DIV/0!"), ("=B2", "a formula")])
def test_an_error_in_a_cell_that_states_no_place_is_found(tmp_path, attribute, value, message):
    book = openpyxl.Workbook()
    for row in (["year", "a"], [2000, 1], [2001, value]):
        book.active.append(row)
    book.save(tmp_path / "whole.xlsx")
    with (
        zipfile.ZipFile(tmp_path / "whole.xlsx") as whole,
        zipfile.ZipFile(tmp_path / "t.xlsx", "w") as bare,
    ):
        for name in whole.namelist():
            bare.writestr(name, re.sub(attribute, "", whole.read(name).decode()))
    with pytest.raises(InputError, match=f"cell B3 .* is '{message}"):
        read_table(tmp_path / "t.xlsx")


def ods(folder, last_cell, repeats=1):
    def row(*cells, count=1):
        inner = "".join(cells)
        return f'<table:table-row table:number-rows-repeated="{count}">{inner}</table:table-row>'

    def text(word):
        inner = f"<text:p>{word}</text:p>"
        return f'<table:table-cell office:value-type="string">{inner}</table:table-cell>'

    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    blank = '<table:table-cell table:number-columns-repeated="1000"/>'
    rows = (
        row(blank, count=2) + row(text("year"), text("a")) + row(number(2000), number(1.5), blank)
    )
    rows += row(number(2001), last_cell, count=repeats) + row(blank, count=1_000_000)
    with zipfile.ZipFile(folder / "t.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f'<office:document-content {spaces} xmlns:calcext="calcext"><office:body>'
            f'<office:spreadsheet><table:table table:name="S">{rows}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return folder / "t.ods"


def number(value):
    return f'<table:table-cell office:value-type="float" office:value="{value}"/>'


def test_an_ods_file_is_read_with_the_same_care(tmp_path):
    assert read_table(ods(tmp_path, number(2))).to_dict() == {"a": {2000: 1.5, 2001: 2}}
    error = (
        '<table:table-cell office:value-type="string" office:string-value="" '
        'calcext:value-type="error"><text:p>#DIV/0!</text:p></table:table-cell>'
    )
    with pytest.raises(InputError, match=r"cell B5 .* is '#DIV/0!'"):
        read_table(ods(tmp_path, error))
    with pytest.raises(InputError, match="past the limit"):
        read_table(ods(tmp_path, number(2), repeats=50_000_000))
