"""The history of a stock."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from pysnowcrab.advice.points import Points
from pysnowcrab.age.stock import AgeStock
from pysnowcrab.core.errors import InputError, require_choice, require_type
from pysnowcrab.core.messages import Message
from pysnowcrab.core.stock import QUANTITIES, UNITS, StockFit
from pysnowcrab.crab.result import CohortFit
from pysnowcrab.report.language import Language, label
from pysnowcrab.report.plot.levels import draw_levels
from pysnowcrab.report.plot.panel import Scale, interval_name, with_unit
from pysnowcrab.report.plot.sheet import Sheet, Single
from pysnowcrab.report.plot.style import GREY, distinct, ordered_colours
from pysnowcrab.report.plot.tables import split, table_of

USUAL_QUANTITIES = ("spawning_biomass", "biomass", "recruits", "fishing_mortality")


def spawning_biomass(
    fit: StockFit,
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
    fit: StockFit, *, interval: float = 0.9, ax: Axes | None = None, lang: Language = "en"
) -> Axes:
    """Draw biomass. Twin: ``fit.biomass()``."""
    return _history(fit, "biomass", interval, ax, lang)


def recruits(
    fit: StockFit, *, interval: float = 0.9, ax: Axes | None = None, lang: Language = "en"
) -> Axes:
    """Draw recruits. Twin: ``fit.recruits()``."""
    return _history(fit, "recruits", interval, ax, lang)


def fishing_mortality(
    fit: StockFit, *, interval: float = 0.9, ax: Axes | None = None, lang: Language = "en"
) -> Axes:
    """Draw the stock's summary F. Twin: ``fit.fishing_mortality()``."""
    return _history(fit, "fishing_mortality", interval, ax, lang)


def exploitation(
    fit: StockFit, *, interval: float = 0.9, ax: Axes | None = None, lang: Language = "en"
) -> Axes:
    """Draw catch over biomass. Twin: ``fit.exploitation()``."""
    return _history(fit, "exploitation", interval, ax, lang)


def numbers(
    fit: CohortFit | AgeStock,
    *,
    interval: float = 0.9,
    figure: Figure | None = None,
    lang: Language = "en",
) -> Figure:
    """Draw the numbers of each stage or age. Twin: ``fit.numbers()`` or ``numbers_at_age()``."""
    require_type("fit", fit, CohortFit | AgeStock)
    if isinstance(fit, CohortFit):
        parts = _named(fit.numbers(interval=interval), "stage", lang)
    else:
        parts = _by_age(fit, fit.numbers_at_age(interval=interval))
    axis = quantity_axis("numbers", lang)
    return _panels(parts, figure, lang).finish(x=Message("Year"), y=axis)


def f_at_age(
    fit: AgeStock, *, interval: float = 0.9, figure: Figure | None = None, lang: Language = "en"
) -> Figure:
    """Draw F at each age. Twin: ``fit.f_at_age()``."""
    require_type("fit", fit, AgeStock)
    sheet = _panels(_by_age(fit, fit.f_at_age(interval=interval)), figure, lang)
    sheet.share("y")
    return sheet.finish(x=Message("Year"), y=quantity_axis("fishing_mortality", lang))


def biomass_at_age(fit: AgeStock, *, ax: Axes | None = None, lang: Language = "en") -> Axes:
    """Stack the mean biomass of the ages. Twin: ``fit.biomass_at_age()``."""
    require_type("fit", fit, AgeStock)
    parts = _by_age(fit, fit.biomass_at_age())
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
    sheet = _panels(
        _named(fit.by_fishery(quantity, interval=interval), "fishery", lang), figure, lang
    )
    return sheet.finish(x=Message("Year"), y=quantity_axis(quantity, lang))


def rate_multipliers(
    fit: CohortFit, *, interval: float = 0.9, figure: Figure | None = None, lang: Language = "en"
) -> Figure:
    """Draw the process error on each transition. Twin: ``fit.rate_multipliers()``."""
    require_type("fit", fit, CohortFit)
    parts = _named(fit.rate_multipliers(interval=interval), "transition", lang)
    sheet = _panels(parts, figure, lang, "plain")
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
    """Name the axis of one of a stock's trajectories, or of a VPA's sums and single ages."""
    units = UNITS | {"numbers": "thousands", "summed_fishing_mortality": "per year"}
    return with_unit(quantity, units[quantity.partition("[")[0]], lang)


def _table(fit: StockFit, quantity: str, interval: float) -> pd.DataFrame:
    require_choice("quantity", quantity, QUANTITIES)
    return table_of(fit, quantity, "a fitted stock", interval=interval)


def _history(
    fit: StockFit,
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
    return panel.finish()


def _named(table: pd.DataFrame, column: str, lang: Language) -> dict[str, pd.DataFrame]:
    return {label(name, lang): rows for name, rows in split(table, column).items()}


def _by_age(fit: AgeStock, table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    plus_age = table["age"].max() if fit._history.plus_group else None
    return {
        Message("Age {age}+", age=age) if age == plus_age else Message("Age {age}", age=age): rows
        for age, rows in split(table, "age").items()
    }


def _panels(
    parts: Mapping[str, pd.DataFrame],
    figure: Figure | None,
    lang: Language,
    scale: Scale = "from-zero",
) -> Sheet:
    sheet = Sheet(figure, lang, len(parts))
    for panel, (title, rows) in zip(sheet, parts.items(), strict=True):
        panel.estimate(rows)
        panel.over_years(title, scale)
    sheet.share("x")
    return sheet
