"""Writes each kind of input in each of the forms in which people save tables."""

import csv
import gzip
import io
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
import pandas as pd
import xlsxwriter
import xlwt

from benchmarks.pages import ROOT
from pysnowcrab.core.errors import InputError
from pysnowcrab.io.read import read_at_age, read_by_year, read_records
from pysnowcrab.io.source import TableFile, cell_name

EXAMPLES = ROOT / "pysnowcrab" / "examples"


@dataclass(frozen=True)
class Kind:
    """A clean table, as the reader should return it, and how it is read."""

    clean: pd.DataFrame
    read: Callable

    @property
    def shape(self):
        return self.clean.index.name or "records"


def by_year(frame):
    return Kind(frame.astype(float), partial(read_by_year, what="table", columns=list(frame)))


def at_age(frame):
    frame = frame.astype(float).set_axis(frame.columns.astype(int).rename("year"), axis=1)
    return Kind(frame, partial(read_at_age, what="table"))


def records(**columns):
    read = partial(read_records, what="table", columns={k: v[0] for k, v in columns.items()})
    return Kind(pd.DataFrame({name: values for name, (_, values) in columns.items()}), read)


@cache
def kinds(rows=24):
    """The bundled crab and cod tables, and simulated indices and records."""
    random = np.random.default_rng(1)
    years = random.integers(2017, 2022, rows)
    tows = [f"T{number}" for number in range(rows)]

    def amounts(typical, digits, gaps=0.0):
        values = random.lognormal(np.log(typical), 0.8, rows).round(digits)
        return "number", np.where(random.random(rows) < gaps, np.nan, values)

    def example(name):
        return pd.read_csv(EXAMPLES / name, index_col=0)

    index = {"trawl": amounts(900, 2, 0.2)[1], "egg_survey": amounts(2, 3, 0.2)[1]}
    return {
        "crab survey": by_year(example("snow-crab/survey_thousands.csv")),
        "crab catch": by_year(example("snow-crab/catch_thousands.csv")),
        "catch at age": at_age(example("cod/catch_at_age_thousands.csv")),
        "index": by_year(pd.DataFrame(index, pd.Index(1985 + np.arange(rows), name="year"))),
        "crabs": records(
            year=("year", years),
            tow=("text", tows),
            sex=("sex", random.choice(["male", "female"], rows)),
            carapace_width_mm=amounts(50, 2),
            mature=("flag", random.choice([0, 1, np.nan], rows)),
        ),
        "tows": records(
            year=("year", years),
            tow=("text", tows),
            depth_m=amounts(250, 0, 0.2),
            swept_area_m2=amounts(30_000, 1),
        ),
        "logbook": records(
            vessel=("text", random.choice(["A", "B 2", "C"], rows)),
            year=("year", years),
            month=("integer", random.integers(1, 13, rows)),
            catch=amounts(1500, 1, 0.1),
            effort=amounts(8, 0),
        ),
    }


@dataclass(frozen=True)
class Form:
    container: str = "csv"
    encoding: str = "utf-8"
    newline: str = "\n"
    delimiter: str = ","
    quoted: bool = False
    decimal: str = "."
    thousands: bool = False
    full_width: bool = False
    missing: str = ""
    years: str = "{}"
    ages: tuple[str, str] = ("{}", "{}")
    names: str = "plain"
    layout: str = "usual"
    shuffled: bool = False
    title: bool = False
    footnotes: bool = False
    blank_rows: bool = False
    total: str = ""
    stacked: bool = False
    row_numbers: bool = False


_ONE_CHANGE = {
    "container": ["gzip", "xlsx", "xls", "xlsx range", "DataFrame"],
    "encoding": ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp932", "euc-jp"],
    "newline": ["\r\n", "\r"],
    "delimiter": [";", "\t"],
    "quoted": [True],
    "decimal": [","],
    "thousands": [True],
    "full_width": [True],
    "missing": ["-", "NA", "－"],
    "years": ["X{}", "{}年", "{}年度", "era letter", "era"],
    "ages": [("{}", "{}+"), ("{}歳", "{}歳"), ("{}歳", "{}歳以上")],
    "names": ["japanese", "shouted"],
    "layout": ["turned", "long"],
    "shuffled": [True],
    "title": [True],
    "footnotes": [True],
    "blank_rows": [True],
    "total": ["計", "合計"],
    "stacked": [True],
    "row_numbers": [True],
}
CHOICES = {name: [getattr(Form(), name), *others] for name, others in _ONE_CHANGE.items()}
FORMS = [
    Form(),
    *(
        # An encoding shows only in Japanese text.
        Form(**{name: value}, **({"names": "japanese"} if name == "encoding" else {}))
        for name, values in _ONE_CHANGE.items()
        for value in values
    ),
    Form(delimiter=";", decimal=","),
    Form(delimiter=";", decimal=",", thousands=True),
    Form(delimiter="\t", encoding="utf-16", thousands=True, newline="\r\n"),
    Form(layout="long", names="japanese", years="era", encoding="cp932"),
    Form(layout="turned", years="X{}", quoted=True, missing="NA"),
    Form(container="xlsx", names="japanese", title=True, footnotes=True, total="計", stacked=True),
]

_JAPANESE = {
    "year": "年",
    "age": "年齢",
    "sex": "性別",
    "instar": "齢期",
    "stage": "銘柄",
    "male": "雄",
    "female": "雌",
    "immature": "未成熟",
    "mature": "成熟",
    "soft": "ミズガニ",
    "hard": "カタガニ",
    "kuroko": "クロコ",
}


def applies(form, kind):
    """Say whether a form changes anything for a kind of input."""
    for_ages = form.ages == Form().ages or kind.shape == "age"
    return for_ages and (form.layout == "usual" or kind.shape != "records")


def _name(name, form):
    if form.names == "shouted":
        return f" {name.upper()}  "
    if form.names == "japanese" and re.match("(fe)?male_", name):
        return "".join(_JAPANESE.get(part, f"{part}齢") for part in name.split("_"))
    return _JAPANESE.get(name, name) if form.names == "japanese" else name


def _year(year, form):
    if not form.years.startswith("era"):
        return int(year) if form.years == "{}" else form.years.format(year)
    eras = [(2019, "R", "令和"), (1989, "H", "平成"), (1926, "S", "昭和")]
    first, letter, era = next(each for each in eras if year >= each[0])
    count = year - first + 1
    return (
        f"{letter}{count}"
        if form.years == "era letter"
        else f"{era}{'元' if count == 1 else count}年"
    )


def _rows(kind, form):
    """Lay a table out. Floats are values; ints and text are labels."""
    frame, name = kind.clean, partial(_name, form=form)
    if kind.shape == "records":
        cell = {"year": partial(_year, form=form), "sex": name}
        columns = [[cell.get(c, lambda v: v)(v) for v in frame[c].tolist()] for c in frame]
        order = slice(None, None, -1 if form.shuffled else 1)
        return [list(row)[order] for row in [map(name, frame), *zip(*columns, strict=True)]]
    if form.shuffled:
        frame = frame.sample(frac=1, random_state=1).sample(frac=1, axis=1, random_state=2)
    is_at_age = kind.shape == "age"
    frame = frame.T if is_at_age else frame
    years = [_year(year, form) for year in frame.index]
    names = [
        form.ages[int(each == max(frame.columns))].format(each) if is_at_age else name(each)
        for each in frame
    ]
    side, values = "age" if is_at_age else "series", frame.to_numpy().tolist()
    if form.layout == "long":
        is_crab = not is_at_age and "male_" in frame.columns[0]
        sides = ["sex", "instar", "stage"] if is_crab else [side]
        parts = [[*map(name, c.split("_"))] for c in frame] if is_crab else [[n] for n in names]
        body = [
            [year, *part, value]
            for year, row in zip(years, values, strict=True)
            for part, value in zip(parts, row, strict=True)
        ]
        return [[*map(name, ["year", *sides, "value"])], *body]
    rows = [[name("year"), *names], *([y, *row] for y, row in zip(years, values, strict=True))]
    if is_at_age != (form.layout == "turned"):
        rows = [list(row) for row in zip(*rows, strict=True)]
        rows[0][0] = name(side)
    return rows


def _sheet(kind, form):
    header, *body = _rows(kind, form)
    if form.total:
        body.append([form.total, *(999.0 if isinstance(c, float) else "" for c in body[0][1:])])
    if form.row_numbers:
        header, body = ["", *header], [[n, *row] for n, row in enumerate(body, start=1)]
    if form.blank_rows:
        body = [body[0], [], *body[1:], [], []]
    rows = [header, *body]
    if form.title:
        rows = [["表1 資源評価の入力"], ["(単位: 千尾)"], [], *rows]
    if form.footnotes:
        rows += [[], ["注) 2023年は暫定値。"], ["Source: prefectures, 2024 edition"]]
    if form.stacked:
        other = [header, *([c * 2 if isinstance(c, float) else c for c in row] for row in body)]
        rows = [["昨年度の値"], *other, [], ["今年度の値(千尾)"], *rows, [], ["参考値"], *other]
    return rows


def _typed(cell, form):
    if isinstance(cell, float):
        if np.isnan(cell):
            return form.missing
        cell = (f"{cell:,}" if form.thousands else repr(cell)).removesuffix(".0")
        cell = cell.translate(str.maketrans(",.", ".,")) if form.decimal == "," else cell
    wide = {code: code + 0xFEE0 for code in map(ord, "0123456789.,")}
    return str(cell).translate(wide) if form.full_width else str(cell)


def save(kind, form, folder):
    """Write a kind of input in a form, and return the source that reads it."""
    rows = _sheet(kind, form)
    options = {"title": "今年度の値"} if form.stacked else {}
    if form.container.startswith("xls"):
        return _save_workbook(rows, form, folder / f"入力 表.{form.container.split()[0]}", options)
    text = io.StringIO()
    quoting = csv.QUOTE_ALL if form.quoted else csv.QUOTE_MINIMAL
    writer = csv.writer(
        text, delimiter=form.delimiter, lineterminator=form.newline, quoting=quoting
    )
    writer.writerows([_typed(cell, form) for cell in row] for row in rows)
    if form == Form(container="DataFrame"):
        return pd.read_csv(io.StringIO(text.getvalue()))
    data = (
        text.getvalue()
        .replace("－", "−" if form.encoding == "euc-jp" else "－")
        .encode(form.encoding)
    )
    path = folder / "入力 表.csv"
    path.write_bytes(gzip.compress(data) if form.container == "gzip" else data)
    return TableFile(path, **options)


def _save_workbook(rows, form, path, options):
    book = (
        xlwt.Workbook()
        if form.container == "xls"
        else xlsxwriter.Workbook(path, {"in_memory": True})
    )
    add = book.add_sheet if form.container == "xls" else book.add_worksheet
    add("表紙").write(0, 0, "資源評価")
    sheet, margin = add("データ"), 3 * (form.container == "xlsx range")
    for r, row in enumerate(rows):
        for c, cell in enumerate(row):
            is_number = not isinstance(cell, str) and cell == cell and not form.full_width
            sheet.write(r + margin, c + margin, cell if is_number else _typed(cell, form))
    if margin:
        sheet.write_column(0, 0, range(len(rows) + 9))
        corner = cell_name(len(rows) + 2, max(map(len, rows)) + 2)
        options = {**options, "cells": f"D4:{corner}"}
    book.save(path) if form.container == "xls" else book.close()
    return TableFile(path, sheet="データ", **options)


def outcome(kind, form, folder):
    """Return "same", "asked" (for the decimal mark, and then same), or what went wrong."""
    source, result = save(kind, form, folder), "same"
    try:
        try:
            table = kind.read(source)
        except InputError as error:
            if "Set decimal=" not in str(error):
                raise
            table, result = kind.read(replace(source, decimal=form.decimal)), "asked"
    except InputError as error:
        return f"refused: {error}"
    try:
        pd.testing.assert_frame_equal(
            table.frame, kind.clean, check_dtype=False, check_column_type=False, rtol=1e-14
        )
    except AssertionError as error:
        return f"misread: {error}"
    is_marked = kind.shape == "age" and form.ages[0] != form.ages[1]
    return result if bool(table.plus_group) == is_marked else "misread: the plus group"
