"""The history of a stock."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from pysnowcrab.advice.points import Points
from pysnowcrab.core.errors import InputError, require_choice, require_type
from pysnowcrab.core.messages import Message
from pysnowcrab.report.language import Language, label
from pysnowcrab.report.plot.levels import draw_levels
from pysnowcrab.report.plot.panel import Scale, interval_name, with_unit
from pysnowcrab.report.plot.sheet import Sheet, Single
from pysnowcrab.report.plot.style import GREY, distinct, ordered_colours
from pysnowcrab.report.plot.tables import split, table_of
from pysnowcrab.stock.fit import QUANTITIES, UNITS, Fit

USUAL_QUANTITIES = ("spawning_biomass", "biomass", "recruits", "fishing_mortality")


def spawning_biomass(
    fit: Fit,
    points: Points | None = None,
    *,
    interval: float = 0.9,
    ax: Axes | None = None,
    lang: Language = "en",
) -> Axes:
    """Draw spawning biomass, and the levels of `points`. Twin: ``fit.spawning_biomass()``."""
    require_type("points", points, Points | None)
    return _history(fit, "spawning_biomass", interval, ax, lang, points)


def biomass(
    fit: Fit, *, interval: float = 0.9, ax: Axes | None = None, lang: Language = "en"
) -> Axes:
    """Draw biomass. Twin: ``fit.biomass()``."""
    return _history(fit, "biomass", interval, ax, lang)


def recruits(
    fit: Fit, *, interval: float = 0.9, ax: Axes | None = None, lang: Language = "en"
) -> Axes:
    """Draw recruits. Twin: ``fit.recruits()``."""
    return _history(fit, "recruits", interval, ax, lang)


def fishing_mortality(
    fit: Fit, *, interval: float = 0.9, ax: Axes | None = None, lang: Language = "en"
) -> Axes:
    """Draw the stock's summary F. Twin: ``fit.fishing_mortality()``."""
    return _history(fit, "fishing_mortality", interval, ax, lang)


def exploitation(
    fit: Fit, *, interval: float = 0.9, ax: Axes | None = None, lang: Language = "en"
) -> Axes:
    """Draw catch over biomass. Twin: ``fit.exploitation()``."""
    return _history(fit, "exploitation", interval, ax, lang)


def numbers(
    fit: Fit,
    *,
    interval: float = 0.9,
    figure: Figure | None = None,
    lang: Language = "en",
) -> Figure:
    """Draw the numbers of each stage or age. Twin: ``fit.numbers()`` or ``numbers_at_age()``."""
    if hasattr(fit, "numbers"):
        parts = named_parts(table_of(fit, "numbers", "a stock", interval=interval), "stage", lang)
    else:
        parts = _by_age(fit, "numbers_at_age", interval)
    axis = quantity_axis("numbers", lang)
    return yearly_panels(parts, figure, lang).finish(x=Message("Year"), y=axis)


def f_at_age(
    fit: Fit, *, interval: float = 0.9, figure: Figure | None = None, lang: Language = "en"
) -> Figure:
    """Draw F at each age. Twin: ``fit.f_at_age()``."""
    sheet = yearly_panels(_by_age(fit, "f_at_age", interval), figure, lang)
    sheet.share("y")
    return sheet.finish(x=Message("Year"), y=quantity_axis("fishing_mortality", lang))


def biomass_at_age(fit: Fit, *, ax: Axes | None = None, lang: Language = "en") -> Axes:
    """Stack the mean biomass of the ages. Twin: ``fit.biomass_at_age()``."""
    parts = _by_age(fit, "biomass_at_age")
    means = pd.DataFrame({name: rows.set_index("year")["mean"] for name, rows in parts.items()})
    edges = np.append(means.index, means.index[-1] + 1) - 0.5
    panel, bottom = Single(ax, lang), np.zeros(len(means))
    for name, colour in zip(parts, ordered_colours(len(parts), lightest=1), strict=True):
        top = bottom + means[name].fillna(0).to_numpy()
        panel.bars(edges, top, name, baseline=bottom, color=colour)
        bottom = top
    panel.x_axis(Message("Year"), "whole")
    panel.y_axis(quantity_axis("biomass", lang))
    return panel.finish()


def trajectories(
    fits: Mapping[str, Fit],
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
    """Name the axis of one of a stock's trajectories, or of a VPA's sums and single ages."""
    units = UNITS | {"numbers": "thousands", "summed_fishing_mortality": "per year"}
    return with_unit(quantity, units[quantity.partition("[")[0]], lang)


def _table(fit: Fit, quantity: str, interval: float) -> pd.DataFrame:
    require_choice("quantity", quantity, QUANTITIES)
    return table_of(fit, quantity, "a fitted stock", interval=interval)


def _history(
    fit: Fit,
    quantity: str,
    interval: float,
    ax: Axes | None,
    lang: Language,
    points: Points | None = None,
) -> Axes:
    table = _table(fit, quantity, interval)
    panel = Single(ax, lang)
    panel.estimate(table)
    if points is not None:
        draw_levels(panel, points)
    panel.x_axis(Message("Year"), "whole")
    panel.y_axis(quantity_axis(quantity, lang))
    if quantity == "exploitation":
        panel.y_axis(label(quantity, lang))
        panel.ax.yaxis.set_major_formatter(lambda share, _: f"{round(100 * share, 6):g}%")
    return panel.finish()


def named_parts(table: pd.DataFrame, column: str, lang: Language) -> dict[str, pd.DataFrame]:
    """Split a table by a column, under the titles of its panels."""
    return {label(name, lang): rows for name, rows in split(table, column).items()}


def _by_age(fit: Fit, method: str, interval: float = 0.9) -> dict[str, pd.DataFrame]:
    table = table_of(fit, method, "an age-structured stock", interval=interval)
    plus_age = table["age"].max() if table.attrs["plus_group"] else None
    return {
        Message("Age {age}+", age=age) if age == plus_age else Message("Age {age}", age=age): rows
        for age, rows in split(table, "age").items()
    }


def yearly_panels(
    parts: Mapping[str, pd.DataFrame],
    figure: Figure | None,
    lang: Language,
    scale: Scale = "from-zero",
) -> Sheet:
    """Draw each part's estimates over the years in a panel of its own."""
    sheet = Sheet(figure, lang, len(parts))
    for panel, (title, rows) in zip(sheet, parts.items(), strict=True):
        panel.estimate(rows)
        panel.over_years(title, scale)
    sheet.share("x")
    return sheet
