"""The history of a stock."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from pysnowcrab.core.errors import InputError, require_choice, require_type
from pysnowcrab.core.messages import Message
from pysnowcrab.core.stock import UNITS, StockFit
from pysnowcrab.crab.result import CohortFit
from pysnowcrab.report.language import Language, label
from pysnowcrab.report.plot.panel import Scale, interval_name, with_unit
from pysnowcrab.report.plot.sheet import Sheet, Single
from pysnowcrab.report.plot.style import GREY, distinct
from pysnowcrab.report.plot.tables import split, table_of

_QUANTITIES = ("spawning_biomass", "biomass", "recruits", "fishing_mortality", "exploitation")


def spawning_biomass(
    fit: StockFit,
    points: Any = None,
    *,
    interval: float = 0.9,
    ax: Axes | None = None,
    lang: Language = "en",
) -> Axes:
    """Draw spawning biomass, and the levels of `points`. Twin: ``fit.spawning_biomass()``."""
    return _history(fit, "spawning_biomass", interval, ax, lang).finish()


def biomass(
    fit: StockFit, *, interval: float = 0.9, ax: Axes | None = None, lang: Language = "en"
) -> Axes:
    """Draw biomass. Twin: ``fit.biomass()``."""
    return _history(fit, "biomass", interval, ax, lang).finish()


def recruits(
    fit: StockFit, *, interval: float = 0.9, ax: Axes | None = None, lang: Language = "en"
) -> Axes:
    """Draw recruits. Twin: ``fit.recruits()``."""
    return _history(fit, "recruits", interval, ax, lang).finish()


def fishing_mortality(
    fit: StockFit, *, interval: float = 0.9, ax: Axes | None = None, lang: Language = "en"
) -> Axes:
    """Draw the stock's summary F. Twin: ``fit.fishing_mortality()``."""
    return _history(fit, "fishing_mortality", interval, ax, lang).finish()


def exploitation(
    fit: StockFit, *, interval: float = 0.9, ax: Axes | None = None, lang: Language = "en"
) -> Axes:
    """Draw catch over biomass. Twin: ``fit.exploitation()``."""
    return _history(fit, "exploitation", interval, ax, lang).finish()


def numbers(
    fit: StockFit, *, interval: float = 0.9, figure: Figure | None = None, lang: Language = "en"
) -> Figure:
    """Draw the numbers of each stage or age. Twin: ``fit.numbers()``."""
    table = table_of(fit, "numbers", "a fitted stock", interval=interval)
    axis = with_unit("numbers", "thousands", lang)
    return _by_class(table, "stage" if "stage" in table else "age", figure, lang).finish(
        x=Message("Year"), y=axis
    )


def by_fishery(
    fit: CohortFit,
    quantity: str = "fishing_mortality",
    *,
    interval: float = 0.9,
    figure: Figure | None = None,
    lang: Language = "en",
) -> Figure:
    """Draw F, exploitation or biomass in each crab fishery. Twin: ``fit.by_fishery(quantity)``."""
    require_type("fit", fit, CohortFit)
    sheet = _by_class(fit.by_fishery(quantity, interval=interval), "fishery", figure, lang)
    return sheet.finish(x=Message("Year"), y=quantity_axis(quantity, lang))


def rate_multipliers(
    fit: CohortFit, *, interval: float = 0.9, figure: Figure | None = None, lang: Language = "en"
) -> Figure:
    """Draw the process error on each transition. Twin: ``fit.rate_multipliers()``."""
    require_type("fit", fit, CohortFit)
    sheet = _by_class(fit.rate_multipliers(interval=interval), "transition", figure, lang, "plain")
    for panel in sheet:
        panel.level(1)
    sheet.share("y")
    return sheet.finish(x=Message("Year"), y=Message("Multiplier on the transition rate"))


def trajectories(
    fits: Mapping[str, StockFit],
    quantity: str = "spawning_biomass",
    *,
    interval: float = 0.9,
    ax: Axes | None = None,
    lang: Language = "en",
) -> Axes:
    """Overlay several fits, by name. Twin: each fit's table of that `quantity`.

    `quantity` is spawning_biomass, biomass, recruits, fishing_mortality or exploitation.
    """
    if not isinstance(fits, Mapping) or not fits:
        raise InputError('fits must name each fit, as in {"last year": old, "this year": new}.')
    tables = {name: _table(fit, quantity, interval) for name, fit in fits.items()}
    panel = Single(ax, lang)
    for at, (name, table) in enumerate(tables.items()):
        look = distinct(at)
        panel.line(
            table["year"], table["mean"], name if isinstance(name, str) else str(name), **look
        )
        panel.band(table["year"], table["lower"], table["upper"], color=look["color"], alpha=0.13)
    if any((table["upper"] > table["lower"]).any() for table in tables.values()):
        panel.enter(Patch(color=GREY, alpha=0.25, linewidth=0), interval_name(interval))
    panel.x_axis(Message("Year"), "whole")
    panel.y_axis(quantity_axis(quantity, lang))
    return panel.finish()


def quantity_axis(quantity: str, lang: Language) -> str:
    """Name the axis of one of a stock's trajectories."""
    return with_unit(quantity, UNITS[quantity], lang)


def _table(fit: StockFit, quantity: str, interval: float) -> pd.DataFrame:
    require_type("fit", fit, StockFit)
    require_choice("quantity", quantity, _QUANTITIES)
    return getattr(fit, quantity)(interval=interval)


def _history(
    fit: StockFit, quantity: str, interval: float, ax: Axes | None, lang: Language
) -> Single:
    table = _table(fit, quantity, interval)
    panel = Single(ax, lang)
    panel.estimate(table)
    panel.x_axis(Message("Year"), "whole")
    panel.y_axis(quantity_axis(quantity, lang))
    return panel


def _by_class(
    table: pd.DataFrame,
    column: str,
    figure: Figure | None,
    lang: Language,
    scale: Scale = "from-zero",
) -> Sheet:
    parts = split(table, column)
    sheet = Sheet(figure, lang, len(parts))
    for panel, (name, rows) in zip(sheet, parts.items(), strict=True):
        panel.estimate(rows)
        panel.title(Message("Age {age}", age=name) if column == "age" else label(name, lang))
        panel.x_axis(scale="whole")
        panel.y_axis(scale=scale)
    sheet.share("x")
    return sheet
