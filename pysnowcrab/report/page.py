"""A self-contained HTML page of sections, tables and figures, in one language."""

import base64
import io
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from pysnowcrab.core.checks import Check
from pysnowcrab.report.cells import column_cells
from pysnowcrab.report.font import embedded_font
from pysnowcrab.report.language import Language, label, translate
from pysnowcrab.report.plot.sheet import to_figure

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("pysnowcrab.report"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def _is_chance(column: object) -> bool:
    return str(column).startswith("above_") and str(column).endswith("percent")


@dataclass
class Page:
    """Collects blocks in order. Whatever is not a Message is the user's text, and stays so."""

    title: str
    lang: Language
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
            }
            for answer in answers
        ]
        self._add("cards", cards=cards)

    def checks(self, checks: Sequence[Check]) -> None:
        """List checks, each with its remedy unless it passed."""
        rows = [
            {
                "tone": check.verdict,
                "verdict": label(check.verdict, self.lang),
                "name": self._say(check.name),
                "finding": self._say(check.finding),
                "remedy": "" if check.verdict == "pass" else self._say(check.remedy),
            }
            for check in checks
        ]
        if rows:
            self._add("checks", rows=rows)

    def verbatim(self, caption: str, text: str) -> None:
        """Add text as it was written."""
        self._add("verbatim", caption=self._say(caption), text=text)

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
    ) -> None:
        """Add a table.

        `percent` shades every value. In a `mixed` table, the rows are different quantities.
        `marked` picks out a row by its first cell, and `marked_column` a column by its name.
        """
        columns = [
            column_cells(column, self.lang, percent=percent or _is_chance(name), mixed=mixed)
            for name, column in table.items()
        ]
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
            by_beta=table.columns[0] == "beta",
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
        """Write the page, and its figures into a folder beside it."""
        template = _TEMPLATES.get_template("page.html")
        title = self._say(self.title)
        words = [{**block, "data": None} for block in self._blocks]
        font = embedded_font(f"{title}{words}")
        html = template.render(title=title, lang=self.lang, blocks=self._blocks, font=font)
        path.write_bytes(html.encode("utf-8", "replace"))
        (path.parent / "figures").mkdir(exist_ok=True)
        for name, image in self._figures.items():
            (path.parent / "figures" / f"{name}.png").write_bytes(image)
