"""A self-contained HTML page of sections, tables and figures, in one language."""

import base64
import io
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
from markupsafe import Markup, escape

from pysnowcrab.core.checks import Check
from pysnowcrab.core.messages import Message
from pysnowcrab.report.cells import column_cells
from pysnowcrab.report.font import embedded_font
from pysnowcrab.report.language import Language, Wording, label, translate, worded
from pysnowcrab.report.overview import Overview
from pysnowcrab.report.plot.sheet import to_figure
from pysnowcrab.report.terminal import said
from pysnowcrab.report.workbook import write_page_workbook

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("pysnowcrab.report"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
# A table with more rows is folded away, and one with a longer cell wraps.
_MOST_OPEN_ROWS, _LONGEST_UNWRAPPED = 15, 40
_MOST_COLUMNS = 16


def _unbroken(text: str) -> Markup:
    """Keep an amount and its unit on one line: Japanese may break anywhere, even inside トン."""
    safe = str(escape(text))
    return Markup(re.sub(r"\d[\d,.]* ?トン", r'<span class="amount">\g<0></span>', safe))


_TEMPLATES.filters["unbroken"] = _unbroken


def _parts(count: int) -> list[list[int]]:
    """Deal the columns of a table too wide for paper into several, each with the first column."""
    if count <= _MOST_COLUMNS:
        return [list(range(count))]
    return [[0, *range(at, min(at + 10, count))] for at in range(1, count, 10)]


def _is_chance(column: object) -> bool:
    return str(column).startswith("above_") and str(column).endswith("percent")


@dataclass
class Page:
    """Collects blocks in order. Whatever is not a Message is the user's text, and stays so.

    With the name of a `workbook`, the page also writes its tables there.
    """

    title: str
    lang: Language
    wording: Wording = field(default_factory=Wording)
    workbook: str | None = None
    _blocks: list[dict[str, Any]] = field(default_factory=list)
    _figures: dict[str, bytes] = field(default_factory=dict)

    def _add(self, kind: str, **content: Any) -> None:
        self._blocks.append({"kind": kind, **content})

    def _say(self, text: str) -> str:
        return translate(text, self.lang)

    def section(self, anchor: str, title: str) -> None:
        """Start a section, which the page's contents list."""
        self._add("section", anchor=anchor, text=self._say(title))

    def paragraph(self, text: str, tone: str = "") -> None:
        """Add text; with a tone of ``"warn"`` or ``"fail"`` it stands out."""
        self._add("paragraph", text=self._say(text), tone=tone)

    def cards(self, answers: Sequence[Any]) -> None:
        """Add answers side by side, and the contents after them."""
        cards = [
            {
                "question": self._say(answer.question),
                "headline": self._say(answer.headline),
                "details": [self._say(detail) for detail in answer.details],
                "tone": answer.tone or "",
                "gist": self._say(answer.gist),
            }
            for answer in answers
        ]
        self._add("cards", cards=cards, more=self._say(Message("More")))

    def overview(self, overview: Overview) -> None:
        """Add the figure of the forecast, its choice of scenarios, and the summary table."""
        self._add("overview", overview=overview)

    def checks(self, checks: Sequence[Check], *, folded_under: str = "") -> None:
        """List checks, each with its remedy unless it passed."""
        rows = [
            {
                "tone": check.verdict,
                "verdict": label(check.verdict, self.lang),
                "name": self._say(check.name),
                "finding": said(check.finding, self.lang),
                "remedy": "" if check.verdict == "pass" else said(check.remedy, self.lang),
            }
            for check in checks
        ]
        if rows:
            self._add("checks", rows=rows, caption=self._say(folded_under))

    def verbatim(self, caption: str, text: str, *, folded: bool = False) -> None:
        """Add text as it was written."""
        self._add("verbatim", caption=self._say(caption), text=text, folded=folded)

    def table(
        self,
        caption: str,
        table: pd.DataFrame,
        *,
        percent: bool = False,
        mixed: bool = False,
        marked: str | None = None,
        marked_column: object = None,
        headings: Mapping[str, str] | None = None,
        uniform: bool = False,
        folded: bool = False,
        note: str = "",
        short: str = "",
    ) -> None:
        """Add a table. A long one is folded away, whatever `folded` says.

        `percent` shades every value. In a `mixed` table, the rows are different quantities.
        `marked` picks out a row by its first cell, and `marked_column` a column by its name.
        A `uniform` table holds one quantity, so all its columns get the same decimals.
        `note` goes below the table, and `short` names its sheet in place of the caption.
        """
        if "exploitation" in table:
            table = table.assign(exploitation=100 * table["exploitation"])
            table = table.rename(columns={"exploitation": "exploitation_percent"})
        columns = [
            column_cells(column, self.lang, percent=percent or _is_chance(name), mixed=mixed)
            for name, column in table.items()
        ]
        if uniform:
            values = pd.Series(table.iloc[:, 1:].to_numpy(float).ravel(order="F"))
            cells = column_cells(values, self.lang, percent=percent, mixed=mixed)
            columns[1:] = [cells[at : at + len(table)] for at in range(0, len(cells), len(table))]
        rows = [
            {"marked": first == marked, "cells": cells}
            for first, *cells in zip(table.iloc[:, 0], *columns, strict=True)
        ]
        named = [(headings or {}).get(name) or label(name, self.lang) for name in table]
        self._add(
            "table",
            caption=self._say(caption),
            headings=[*map(self._say, named)],
            rows=rows,
            marked_columns=[name == marked_column for name in table],
            parts=_parts(table.shape[1]),
            keyed=uniform or table.columns[0] == "beta",
            folded=folded or len(rows) > _MOST_OPEN_ROWS,
            prose=any(len(cell.text) > _LONGEST_UNWRAPPED for each in columns for cell in each),
            note=self._say(note),
            short=self._say(short or caption),
        )

    def figure(
        self, name: str, caption: str, draw: Callable, *results: Any, **options: Any
    ) -> None:
        """Draw a plot, to be embedded and also written as figures/NAME.png."""
        figure = to_figure(draw, *results, lang=self.lang, **options)
        image = io.BytesIO()
        figure.savefig(image, format="png", dpi=120, metadata={"Software": None})
        self._figures[name] = image.getvalue()
        self._add(
            "figure",
            caption=self._say(caption),
            data=base64.b64encode(image.getvalue()).decode("ascii"),
            wide=figure.get_figwidth() > 7.5,
        )

    def write(self, path: Path) -> None:
        """Write the page, and beside it its folder of figures and any workbook."""
        template = _TEMPLATES.get_template("page.html")
        with worded(self.wording):
            title = self._say(self.title)
            content = {"title": title, "lang": self.lang, "blocks": self._blocks, "say": self._say}
            font = embedded_font(template.render(content, font=None))
            html = template.render(content, font=font)
            if self.workbook:
                write_page_workbook(title, self._blocks, self.lang, path.parent / self.workbook)
        path.write_bytes(html.encode("utf-8", "replace"))
        (path.parent / "figures").mkdir(exist_ok=True)
        for name, image in self._figures.items():
            (path.parent / "figures" / f"{name}.png").write_bytes(image)
