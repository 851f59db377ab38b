"""The forecast by age, stage or fishery."""

from collections.abc import Iterable

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from pysnowcrab.advice.by_class import CLASS_UNITS
from pysnowcrab.advice.forecast import Forecast
from pysnowcrab.core.errors import require_type
from pysnowcrab.core.messages import Message
from pysnowcrab.report.language import Language
from pysnowcrab.report.phrases import scenario_name
from pysnowcrab.report.plot.classes import class_colours, class_name
from pysnowcrab.report.plot.future import usual_scenarios
from pysnowcrab.report.plot.panel import interval_name, with_unit
from pysnowcrab.report.plot.sheet import Sheet
from pysnowcrab.report.plot.style import BLUE, GREY, INK
from pysnowcrab.report.plot.tables import split
from pysnowcrab.stock.fit import Fit


def forecast_by_class(
    forecast: Forecast,
    stock: Fit | None = None,
    *,
    quantity: str = "numbers",
    scenario: str | float | None = None,
    classes: Iterable[int | str] | None = None,
    overlay: bool = False,
    figure: Figure | None = None,
    lang: Language = "en",
) -> Figure:
    """Draw one scenario by age, stage, fishery or sex. Twin: ``forecast.by_class(quantity)``.

    Each of `classes` gets a panel, with its 90% interval and the history of `stock`. With
    `overlay` their means share one panel. The scenario is by default beta = 0.8, or else the first.
    """
    require_type("forecast", forecast, Forecast)
    require_type("stock", stock, Fit | None)
    name = usual_scenarios(forecast)[0] if scenario is None else forecast._scenario(scenario)
    table = forecast.by_class(quantity)
    kind, title = table.columns[2], scenario_name(forecast, name)
    parts = split(split(table, "beta", name)[name], kind, classes)
    history = stock._by_class(quantity) if stock else None
    past = split(history, kind) if history is not None and kind in history else {}
    sheet = Sheet(figure, lang, 1 if overlay else len(parts))
    for at, colour in enumerate(class_colours(kind, len(parts))):
        (each, rows), panel = list(parts.items())[at], sheet.panels[0 if overlay else at]
        before = past.get(each, rows.iloc[:0])
        joined = pd.concat([before[before["year"] == forecast.years[0] - 1], rows])
        if overlay:
            panel.line(before["year"], before["mean"], color=colour)
            look = {"color": colour, "linestyle": "--"}
            panel.line(joined["year"], joined["mean"], class_name(table, each, lang), **look)
            continue
        if len(before):
            panel.line(before["year"], before["mean"], Message("Assessment"), color=INK)
            panel.band(before["year"], before["lower"], before["upper"], color=GREY)
        panel.line(joined["year"], joined["mean"], title, color=BLUE)
        panel.band(joined["year"], joined["lower"], joined["upper"])
        if panel.ax.collections:
            panel.enter(Patch(color=GREY, alpha=0.25, linewidth=0), interval_name(0.9))
        panel.over_years(class_name(table, each, lang))
    if overlay:
        sheet.panels[0].over_years(title)
    return sheet.finish(x=Message("Year"), y=with_unit(quantity, CLASS_UNITS[quantity], lang))
