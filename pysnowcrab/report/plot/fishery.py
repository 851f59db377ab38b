"""A fishery's catch and effort, the forecast of its CPUE, and the calibration of a survey net."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pysnowcrab.core.errors import InputError, require_type
from pysnowcrab.core.messages import Message
from pysnowcrab.io.source import TableSource
from pysnowcrab.report.language import Language, label
from pysnowcrab.report.plot.classes import class_colours
from pysnowcrab.report.plot.panel import interval_name, with_unit
from pysnowcrab.report.plot.sheet import Sheet, Single
from pysnowcrab.report.plot.style import DASHES, INK, RED
from pysnowcrab.report.plot.tables import split
from pysnowcrab.survey.fishery import FISHERY_COLUMNS, catch_and_effort_table
from pysnowcrab.survey.nets import NetCalibration


def catch_and_effort(
    catch: TableSource | None,
    effort: TableSource | None = None,
    *,
    figure: Figure | None = None,
    lang: Language = "en",
) -> Figure:
    """Stack the catch in tonnes by gear, sex or area, above lines of effort. Twins: those tables.

    Each is a table by year, with a column for each series. A column of total catch is left out.
    It also takes an assessment's table ``catch_and_effort``.
    """
    if catch is None and effort is None:
        raise InputError("Give a table of catch, of effort, or both.")
    if isinstance(catch, pd.DataFrame) and list(catch) == FISHERY_COLUMNS:
        table = catch
    else:
        table = catch_and_effort_table(catch, effort)
    quantities = split(table, "quantity")
    sheet = Sheet(figure, lang, len(quantities), columns=1, row_height=2.6)
    for panel, (quantity, rows) in zip(sheet, quantities.items(), strict=True):
        wide = rows.pivot(index="year", columns="series", values="value")[rows["series"].unique()]
        wide = wide.reindex(range(wide.index.min(), wide.index.max() + 1))
        if quantity == "effort":
            for at, (name, values) in enumerate(wide.items()):
                look = {"color": INK, "linestyle": DASHES[at % len(DASHES)]}
                look |= {"color": class_colours("", wide.shape[1])[at]} if at >= len(DASHES) else {}
                named = Message("{name}: {remark}", name=Message("Effort"), remark=str(name))
                panel.line(wide.index, values, named if wide.shape[1] > 1 else None, **look)
            panel.over_years(Message("Effort"))
            continue
        edges, bottom = np.append(wide.index, wide.index[-1] + 1) - 0.5, np.zeros(len(wide))
        for name, colour in zip(wide, class_colours("", wide.shape[1]), strict=True):
            top = bottom + wide[name].fillna(0).to_numpy()
            shown = label(name, lang) if wide.shape[1] > 1 else None
            panel.bars(edges, top, shown, baseline=bottom, color=colour)
            bottom = top
        panel.over_years(with_unit("catch", "tonnes", lang))
    sheet.share("x")
    return sheet.finish(x=Message("Year"))


def cpue_forecast(table: pd.DataFrame, *, ax: Axes | None = None, lang: Language = "en") -> Axes:
    """Draw one CPUE against the one that leads it. Twin: the `table` from ``forecast_cpue``."""
    if not (isinstance(table, pd.DataFrame) and "leading" in table):
        raise InputError("This plot needs the table that forecast_cpue returns.")
    rows, panel = table.sort_values("leading"), Single(ax, lang)
    panel.line(rows["leading"], rows["predicted"], Message("Fitted line"))
    band = Message("{percent:.4g}% of years", percent=100 * table.attrs.get("interval", 0.9))
    panel.band(rows["leading"], rows["lower"], rows["upper"], band)
    panel.points(rows["leading"], rows["observed"], label("observed", lang))
    if len(ahead := table[table["observed"].isna()]):
        look = {"color": RED, "marker": "D", "markersize": 6}
        panel.points(ahead["leading"], ahead["predicted"], Message("Forecast CPUE"), **look)
    panel.x_axis(Message("Leading CPUE"))
    panel.y_axis(Message("Following CPUE"))
    panel.tag_years(table["leading"], table["observed"].fillna(table["predicted"]), table["year"])
    return panel.finish()


def net_calibration(
    result: NetCalibration, *, interval: float = 0.9, ax: Axes | None = None, lang: Language = "en"
) -> Axes:
    """Draw the new net's efficiency over the old net's. Twins: ``ratio()`` and ``table()``."""
    require_type("result", result, NetCalibration)
    seen, panel = result.table(interval=interval), Single(ax, lang)
    widths = np.linspace(seen["width"].min(), seen["width"].max(), 101)
    curve = result.ratio(np.union1d(widths, seen["width"]), interval=interval)
    panel.level(1)
    panel.line(curve["width"], curve["ratio"], Message("Estimate"))
    panel.band(curve["width"], curve["lower"], curve["upper"], interval_name(interval))
    panel.points(seen["width"], seen["observed"], label("observed", lang))
    panel.x_axis(Message("Carapace width (mm)"))
    panel.y_axis(Message("New net / old net"))
    return panel.finish()
