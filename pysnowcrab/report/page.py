"""A self-contained HTML page of sections, tables and figures, in one language."""

import base64
import io
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd

from pysnowcrab.core.checks import Check
from pysnowcrab.core.display import format_number
from pysnowcrab.report import plot
from pysnowcrab.report.font import embedded_font
from pysnowcrab.report.language import Language, label, translate

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("pysnowcrab.report"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
# From 0% to 100%: orange to blue through white at 50%, which colour-blind readers can tell apart.
_SHADES = np.array([[240, 170, 100], [255, 255, 255], [140, 190, 225]])


@dataclass(frozen=True)
class Cell:
    """One cell of a table."""

    text: str
    numeric: bool = False
    shade: str | None = None


def _shade(percent: float) -> str:
    channels = (round(np.interp(percent, [0, 50, 100], channel)) for channel in _SHADES.T)
    return "#" + "".join(f"{channel:02x}" for channel in channels)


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
        marked: str | None = None,
        headings: Mapping[str, str] | None = None,
    ) -> None:
        """Add a table. `percent` shades every value; `marked` picks out a row by its first cell."""
        rows = [
            {
                "marked": row[0] == marked,
                "cells": [self._cell(n, v, percent) for n, v in zip(table, row, strict=True)],
            }
            for row in table.astype(object).itertuples(index=False, name=None)
        ]
        named = [(headings or {}).get(name) or label(name, self.lang) for name in table]
        self._add("table", caption=self._say(caption), headings=[*map(self._say, named)], rows=rows)

    def _cell(self, column: Any, value: Any, percent: bool) -> Cell:
        if isinstance(value, str):
            return Cell(label(value, self.lang))
        if pd.isna(value):
            return Cell("–", numeric=True)
        if isinstance(value, bool | np.bool_):
            return Cell(label("yes" if value else "no", self.lang))
        if isinstance(value, int | np.integer):
            return Cell(str(value), numeric=True)
        if percent or (str(column).startswith("above_") and str(column).endswith("percent")):
            return Cell(f"{value:.0f}", numeric=True, shade=_shade(value))
        return Cell(format_number(value), numeric=True)

    def figure(
        self, name: str, caption: str, draw: Callable, *results: Any, **options: Any
    ) -> None:
        """Draw a plot, to be embedded and also written as figures/NAME.png."""
        figure = plot.to_figure(draw, *results, lang=self.lang, **options)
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
