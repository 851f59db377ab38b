"""A page's tables as a workbook, in its language and rounded as it prints them."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pysnowcrab.core.messages import Message
from pysnowcrab.io.output import PrintedNumber, PrintedSheet, write_printed_workbook
from pysnowcrab.report.cells import BLANK, Cell
from pysnowcrab.report.language import Language, label, translate
from pysnowcrab.report.overview import Overview
from pysnowcrab.report.summary_table import Row


def write_page_workbook(
    title: str, blocks: Sequence[Mapping[str, Any]], lang: Language, path: Path
) -> None:
    """Write the summary, the contents, each table and the checks.

    Sheets get copied out one by one, so each repeats the page's opening warnings.
    """
    sheets, section = [], ""
    checks: dict[tuple[str, ...], None] = {}
    notices = [block["text"] for block in blocks if block["kind"] == "paragraph" and block["tone"]]

    def sheet(name: str, caption: str, notes: list[str], *table: Any) -> PrintedSheet:
        return PrintedSheet(name, caption, [title, *filter(None, notes), *notices], *table)

    for block in blocks:
        if block["kind"] == "section":
            section = block["text"]
        elif block["kind"] == "overview":
            name = translate(block["overview"].title, lang)
            headings = [label("quantity", lang), label("value", lang)]
            sheets.append(sheet(name, name, [], headings, _summary(block["overview"], lang)))
        elif block["kind"] == "table":
            rows = [[*map(_content, row["cells"])] for row in block["rows"]]
            notes = [section, block["note"]]
            sheets.append(sheet(block["short"], block["caption"], notes, block["headings"], rows))
        elif block["kind"] == "checks":
            for row in block["rows"]:
                checks[row["name"], row["verdict"], row["finding"], row["remedy"]] = None
    name = translate(Message("Checks"), lang)
    headings = [label(each, lang) for each in ("check", "verdict", "finding", "remedy")]
    sheets.append(sheet(name, name, [], headings, list(checks)))
    write_printed_workbook(sheets, path, contents=translate(Message("Contents"), lang))


def _summary(overview: Overview, lang: Language) -> list[list[str]]:
    advised = next(each for each in overview.scenarios if each.advised)
    rows = [*overview.rows, Row(advised.heading, ""), *advised.rows]
    return [[translate(row.name, lang), translate(row.text, lang)] for row in rows]


def _content(cell: Cell) -> str:
    if not cell.numeric:
        return cell.text
    return "" if cell.text == BLANK else PrintedNumber(cell.text)
