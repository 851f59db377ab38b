"""The harvest rule, and the future under it."""

from collections.abc import Iterable, Mapping

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from pysnowcrab.advice.forecast import CURRENT, Forecast
from pysnowcrab.advice.points import ReferencePoints
from pysnowcrab.advice.proxy import ProxyPoints
from pysnowcrab.advice.rules import HarvestRule
from pysnowcrab.core.errors import require_type
from pysnowcrab.core.intervals import summarise
from pysnowcrab.core.messages import Message
from pysnowcrab.report.language import Language
from pysnowcrab.report.phrases import scenario_name
from pysnowcrab.report.plot.levels import draw_levels
from pysnowcrab.report.plot.panel import Panel
from pysnowcrab.report.plot.sheet import Sheet, Single
from pysnowcrab.report.plot.stock import quantity_axis
from pysnowcrab.report.plot.style import BLUE, DASHES, GREY, INK, PURPLE, SKY, ordered_colours
from pysnowcrab.report.plot.tables import listed, split
from pysnowcrab.stock.fit import Fit

_USUAL_BETA = 0.8
# Green, orange and red are the levels'.
_FANS = (BLUE, PURPLE, SKY)


def harvest_rule(
    rule: HarvestRule,
    *,
    beta: float | Iterable[float] | None = None,
    ax: Axes | None = None,
    lang: Language = "en",
) -> Axes:
    """Draw F against spawning biomass, for all the rule's betas or some. Twin: ``rule.table()``."""
    require_type("rule", rule, HarvestRule)
    table, points = rule.table(), rule.points
    if points.sb_ban == points.sb_limit or isinstance(points, ProxyPoints):
        # The rule then has a step, which its corners alone would draw as a ramp.
        table = rule.table(sorted({*table["spawning_biomass"], points.sb_ban * (1 + 1e-9) + 1e-9}))
    parts = split(table, "beta", beta)
    panel = Single(ax, lang)
    _rule_lines(panel, parts, "f_ratio")
    panel.level(1, Message("{point} = {f:.3f}", point="Fmsy", f=points.f_msy))
    draw_levels(panel, points, upright=True)
    panel.ax.set_xlim(0, table["spawning_biomass"].max())
    panel.x_axis(quantity_axis("spawning_biomass", lang))
    panel.y_axis(Message("F / Fmsy"))
    return panel.finish()


def catch_of_rule(
    points: ReferencePoints, rule: HarvestRule, *, ax: Axes | None = None, lang: Language = "en"
) -> Axes:
    """Draw the rule as catch against spawning biomass. Twin: ``points.catch_of_rule(rule)``."""
    require_type("points", points, ReferencePoints)
    table, panel = points.catch_of_rule(rule), Single(ax, lang)
    _rule_lines(panel, split(table, "beta"), "catch")
    draw_levels(panel, rule.points, upright=True)
    panel.ax.set_xlim(0, table["spawning_biomass"].max())
    panel.x_axis(quantity_axis("spawning_biomass", lang))
    panel.y_axis(quantity_axis("catch", lang))
    return panel.finish()


def _rule_lines(panel: Panel, parts: Mapping[float, pd.DataFrame], column: str) -> None:
    colours = ordered_colours(len(parts)) if len(parts) > 1 else [BLUE]
    for colour, (value, rows) in zip(colours, parts.items(), strict=True):
        name = Message("β = {beta}", beta=value)
        panel.line(rows["spawning_biomass"], rows[column], name, color=colour, clip_on=False)


def usual_scenarios(forecast: Forecast) -> list[str]:
    """Return beta = 0.8, or else the first scenario, and then current F."""
    known, usual = forecast.scenarios, forecast._scenario(_USUAL_BETA)
    first = usual if usual in known else known[0]
    return [name for name in dict.fromkeys([first, CURRENT]) if name in known]


def forecast(
    forecast: Forecast,
    stock: Fit | None = None,
    *,
    scenarios: Iterable[str | float] | None = None,
    quantities: Iterable[str] = ("spawning_biomass", "catch", "recruits", "fishing_mortality"),
    interval: float = 0.9,
    figure: Figure | None = None,
    lang: Language = "en",
) -> Figure:
    """Draw fans of the future, after the history of `stock`. Twin: ``forecast.table(quantity)``.

    `scenarios` are betas, ``"current"`` or your rules' names. By default they are beta = 0.8 (or
    else the first) and current F. With more than three, only the means are drawn.
    """
    require_type("forecast", forecast, Forecast)
    require_type("stock", stock, Fit | None)
    scenarios = usual_scenarios(forecast) if scenarios is None else scenarios
    chosen = [forecast._scenario(each) for each in listed(scenarios)]
    tables = {
        quantity: split(forecast.table(quantity, interval=interval), "beta", chosen)
        for quantity in listed(quantities)
    }
    fans = len(chosen) <= len(_FANS)
    colours = _FANS if fans else ordered_colours(len(chosen))
    sheet = Sheet(figure, lang, len(tables), row_height=2.9)
    for panel, (quantity, parts) in zip(sheet, tables.items(), strict=True):
        start = None
        if stock is not None:
            past = summarise(stock.trajectories[quantity], interval)
            panel.line(past["year"], past["mean"], Message("Assessment"), color=INK)
            panel.band(past["year"], past["lower"], past["upper"], color=GREY)
            start = past[past["year"] == forecast.years[0] - 1]
        for at, (scenario, rows) in enumerate(parts.items()):
            joined = pd.concat([start, rows])
            look = {"color": colours[at], "linestyle": DASHES[at if fans else 0]}
            panel.line(joined["year"], joined["mean"], scenario_name(forecast, scenario), **look)
            if fans:
                panel.band(joined["year"], joined["lower"], joined["upper"], color=colours[at])
        if panel.ax.collections:
            name = Message("{percent:.4g}% prediction interval", percent=100 * interval)
            panel.enter(Patch(color=GREY, alpha=0.25, linewidth=0), name)
        if quantity == "spawning_biomass" and forecast.points is not None:
            draw_levels(panel, forecast.points)
        panel.over_years(quantity_axis(quantity, lang))
    sheet.share("x")
    return sheet.finish(x=Message("Year"))
