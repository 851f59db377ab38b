"""The members of an ensemble, side by side."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from pysnowcrab.core.errors import InputError
from pysnowcrab.core.messages import Message
from pysnowcrab.report.language import Language
from pysnowcrab.report.plot.panel import interval_name
from pysnowcrab.report.plot.sheet import Sheet
from pysnowcrab.report.plot.style import BLUE, GREY, ORANGE, RED
from pysnowcrab.report.plot.tables import split, table_of
from pysnowcrab.stock.fit import Fit


def members(
    fit: Fit, *, interval: float = 0.9, figure: Figure | None = None, lang: Language = "en"
) -> Figure:
    """Draw each member's weight and last spawning biomass. Twin: ``fit.table()``.

    The report of an assessment adds each member's catch advice, from tables/members.csv.
    """
    table = (
        fit
        if isinstance(fit, pd.DataFrame)
        else table_of(fit, "table", "an ensemble", interval=interval)
    )
    if "member" not in table:
        raise InputError(f"This plot needs an ensemble; got {type(fit).__name__}.")
    axes = {
        "weight": Message("Weight of the member"),
        "spawning_biomass": Message("Last spawning biomass (t)"),
        "catch": Message("Catch advice (t)"),
    }
    shown = [name for name in axes if name in table]
    sheet = Sheet(figure, lang, len(shown), columns=len(shown), row_height=1.4 + 0.3 * len(table))
    looks = {
        "pass": (Message("Passed its checks"), "o", BLUE),
        "warn": (Message("Has warnings"), "^", ORANGE),
        "fail": (Message("Failed its checks"), "X", RED),
    }
    for panel, name in zip(sheet, shown, strict=True):
        if f"{name}_lower" in table:
            ends = table[f"{name}_lower"], table[f"{name}_upper"]
            panel.spans(table.index, *ends, interval_name(interval), color=GREY, linewidth=1.8)
        for verdict, rows in split(table, "verdict").items():
            words, marker, colour = looks[verdict]
            look: dict[str, Any] = {
                "marker": marker,
                "color": colour,
                "markersize": 7,
                "clip_on": False,
            }
            panel.points(rows[name], rows.index, words, **look)
        panel.names_on("y", table["member"] if name == "weight" else [""] * len(table))
        panel.x_axis(axes[name], "from-zero")
    return sheet.finish()
