"""Why the advice changed, and how the earlier forecast turned out."""

import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from pysnowcrab.core.messages import Message
from pysnowcrab.report.language import Language, translate
from pysnowcrab.report.plot.panel import interval_name
from pysnowcrab.report.plot.sheet import Single
from pysnowcrab.report.plot.stock import quantity_axis
from pysnowcrab.report.plot.style import BLUE, GREY, RED, SMALL, distinct, lettering


def waterfall(steps: pd.DataFrame, *, ax: Axes | None = None, lang: Language = "en") -> Axes:
    """Draw the advice before and after, and each step between. Twin: ``comparison.steps()``."""
    panel = Single(ax, lang, width=7.4, height=0.9 + 0.36 * len(steps))
    ends, changes = steps["catch"].to_numpy(), steps["change"].to_numpy()
    starts = np.nan_to_num(ends - changes)
    rows = np.arange(len(steps))
    colours = [GREY if np.isnan(each) else BLUE if each > 0 else RED for each in changes]
    bars = panel.ax.barh(rows, ends - starts, 0.62, left=starts, color=colours)
    for bar, joint in zip(bars, steps["step"].str.contains("+", regex=False), strict=True):
        bar.set(hatch="///" if joint else None, edgecolor="white", linewidth=0)
    panel.ax.vlines(ends[:-1], rows[:-1], rows[1:], color=GREY, linewidth=0.7, zorder=0.9)
    for row, start, end, change in zip(rows, starts, ends, changes, strict=True):
        text = f"{end:,.0f}" if np.isnan(change) else f"{change:+z,.0f}" if change else "0"
        place: dict[str, Any] = {"xytext": (4, 0), "textcoords": "offset points", "va": "center"}
        panel.ax.annotate(text, (max(start, end), row), **place, **lettering(lang, SMALL))
    panel.ax.set_xlim(0, 1.16 * max(ends.max(), 1))
    panel.ax.grid(False, axis="y")
    panel.names_on("y", [_wrapped(cause, lang) for cause in steps["cause"]])
    panel.x_axis(Message("Advised catch (t)"))
    return panel.finish()


def _wrapped(cause: str, lang: Language) -> str:
    """Break a long name, as of steps that are joined, which would leave the bars no room."""
    return textwrap.fill(translate(cause, lang), 40 if lang == "en" else 20, max_lines=3)


def outturn(
    sides: Mapping[str, tuple[pd.DataFrame, pd.DataFrame]],
    *,
    ax: Axes | None = None,
    lang: Language = "en",
) -> Axes:
    """Draw each assessment's estimates of spawning biomass, and its forecast dashed."""
    panel = Single(ax, lang)
    for at, (name, (past, future)) in enumerate(sides.items()):
        colour, both = distinct(at)["color"], pd.concat([past, future])
        ahead = both.iloc[len(past) - 1 :]
        panel.line(past.index, past["mean"], name, color=colour, marker="o")
        panel.line(ahead.index, ahead["mean"], color=colour, linestyle="--")
        panel.band(both.index, both["lower"], both["upper"], color=colour, alpha=0.13)
    panel.line([], [], Message("Forecast under the advised β"), color=GREY, linestyle="--")
    panel.enter(Patch(color=GREY, alpha=0.25, linewidth=0), interval_name(0.9))
    panel.x_axis(Message("Year"), "whole")
    panel.y_axis(quantity_axis("spawning_biomass", lang))
    return panel.finish()
