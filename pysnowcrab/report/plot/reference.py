"""Reference points, and the stock against them."""

from typing import Any, Literal

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from pysnowcrab.advice.ban_level import RecoveryBan
from pysnowcrab.advice.per_recruit import PerRecruit
from pysnowcrab.advice.points import ReferencePoints
from pysnowcrab.advice.status import StockStatus
from pysnowcrab.core.errors import InputError, require_choice, require_type
from pysnowcrab.core.messages import Message
from pysnowcrab.report.language import Language, label
from pysnowcrab.report.plot.classes import class_colours, class_name
from pysnowcrab.report.plot.levels import draw_levels
from pysnowcrab.report.plot.panel import Panel, interval_name
from pysnowcrab.report.plot.sheet import Sheet, Single
from pysnowcrab.report.plot.style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    RED,
    distinct,
    ordered_colours,
)
from pysnowcrab.report.plot.tables import split

# The customary colours, at lightnesses that differ; then whether each is right of and above (1, 1).
_QUADRANTS = {
    "green": ("#C2E8DB", True, False),
    "yellow": ("#FEFBDC", False, False),
    "orange": ("#FBE6BF", True, True),
    "red": ("#F0BFAC", False, True),
}
_F_AXIS = Message("F, which multiplies the selectivity (per year)")
_MARKS = {
    "f_current": (INK, "o"),
    "f_msy": (GREEN, "*"),
    "f_max": (RED, "^"),
    "f_01": (ORANGE, "s"),
    "f_30_spr": (PURPLE, "D"),
}


def yield_curve(
    points: ReferencePoints,
    *,
    against: Literal["spawning_biomass", "f"] = "spawning_biomass",
    interval: float = 0.9,
    by_class: bool = False,
    ax: Axes | None = None,
    lang: Language = "en",
) -> Axes:
    """Draw the long-run catch against spawning biomass or F. Twin: ``points.yield_curve()``.

    With `by_class`, the mean catch is stacked by age or fishery: ``points.yield_by_class()``.
    """
    require_type("points", points, ReferencePoints)
    require_choice("against", against, ("spawning_biomass", "f"))
    table = points.yield_curve(interval=interval)
    panel, x = Single(ax, lang), table[against]
    panel.line(x, table["catch"], Message("Mean"))
    band = Message("{percent:.4g}% of years", percent=100 * interval)
    if by_class and len(parts := points.yield_by_class()):
        _stack(panel, parts, against)
        if (table["catch_upper"] > table["catch_lower"]).any():
            for end in ("catch_lower", "catch_upper"):
                panel.line(x, table[end], band, color=GREY, linestyle="--", linewidth=0.8)
    else:
        panel.band(x, table["catch_lower"], table["catch_upper"], band)
    peak = points.f_msy if against == "f" else points.sb_msy
    name = Message("MSY, {tonnes:,.0f} t at F = {f:.3f}", tonnes=points.msy, f=points.f_msy)
    panel.points([peak], [points.msy], name, marker="*", markersize=11)
    if against == "f":
        panel.x_axis(_F_AXIS, "from-zero")
    else:
        draw_levels(panel, points, upright=True)
        panel.x_axis(Message("Long-run mean spawning biomass (tonnes)"), "from-zero")
    panel.y_axis(Message("Long-run catch (tonnes)"))
    return panel.finish()


def _stack(panel: Panel, table: pd.DataFrame, x: str) -> None:
    kind = table.columns[2]
    parts = split(table, kind)
    bottom = np.zeros(len(table) // len(parts))
    for colour, (name, rows) in zip(class_colours(kind, len(parts)), parts.items(), strict=True):
        top = bottom + rows["catch"].to_numpy()
        shown = class_name(table, name, panel.lang)
        panel.band(rows[x], bottom, top, shown, color=colour, alpha=0.65)
        bottom = top


def spr_and_rps(
    status: StockStatus,
    *,
    interval: float = 0.9,
    figure: Figure | None = None,
    lang: Language = "en",
) -> Figure:
    """Draw each year's %SPR, and its recruits per spawner. Twin: ``status.spr_and_rps()``."""
    require_type("status", status, StockStatus)
    table = status.spr_and_rps(interval=interval)
    titles = {"spr_percent": Message("Spawners per recruit (%SPR)")}
    if table["recruits_per_kg"].notna().any():
        titles["recruits_per_kg"] = Message("Recruits per kg of parents")
    sheet = Sheet(figure, lang, len(titles))
    for panel, name in zip(sheet, titles, strict=True):
        panel.line(table["year"], table[name])
        ends = table[f"{name}_lower"], table[f"{name}_upper"]
        panel.band(table["year"], *ends, interval_name(interval))
    if np.isfinite(percent := status._spr_msy_percent):
        name = Message("%SPR of Fmsy, {percent:.1f}%", percent=percent)
        sheet.panels[0].level(percent, name, color=GREEN, linestyle="--", linewidth=1.3)
    for panel, title in zip(sheet, titles.values(), strict=True):
        panel.over_years(title)
    sheet.share("x")
    return sheet.finish(x=Message("Year"))


def per_recruit(
    result: PerRecruit | ReferencePoints, *, figure: Figure | None = None, lang: Language = "en"
) -> Figure:
    """Draw %SPR and yield per recruit against F. Twins: ``curve()`` and ``table()``.

    Given reference points, it draws their ``per_recruit`` and marks Fmsy too.
    """
    require_type("result", result, PerRecruit | ReferencePoints)
    values = result if isinstance(result, PerRecruit) else result.per_recruit
    if values is None:
        raise InputError("This model has no recruits, so it has no per-recruit values to draw.")
    marks = values.table().set_index("point")
    if isinstance(result, ReferencePoints):
        marks.loc["f_msy"] = values.curve([result.f_msy]).iloc[0]
    marks = marks.reindex(list(_MARKS)).dropna(subset="f")
    curve = values.curve(np.linspace(0, 1.5 * marks["f"].max(), 101))
    sheet = Sheet(figure, lang, 2)
    spawners, yields = sheet
    parts = curve.columns.drop(["f", "spr_percent", "ypr_g"])
    spawners.line(curve["f"], curve["spr_percent"])
    yields.line(curve["f"], curve["ypr_g"], Message("Both sexes") if len(parts) else None)
    for at, part in enumerate(parts, start=1):
        yields.line(curve["f"], curve[part], label(part, lang), **distinct(at) | {"color": GREY})
    for point, row in marks.iterrows():
        name = Message("{point} = {f:.3f}", point=label(point, lang), f=row["f"])
        colour, marker = _MARKS[str(point)]
        look: dict[str, Any] = {
            "color": colour,
            "marker": marker,
            "markersize": 10 if marker == "*" else 5.5,
        }
        spawners.points([row["f"]], [row["spr_percent"]], name, **look)
        yields.points([row["f"]], [row["ypr_g"]], **look)
    spawners.y_axis(Message("Spawners per recruit (%SPR)"), "percent")
    yields.y_axis(Message("Yield per recruit (g)"))
    for panel in sheet:
        panel.x_axis(scale="from-zero")
    return sheet.finish(x=_F_AXIS)


def recovery_ban(search: RecoveryBan, *, ax: Axes | None = None, lang: Language = "en") -> Axes:
    """Draw the chance of recovery from each candidate ban level. Twin: ``search.table()``."""
    require_type("search", search, RecoveryBan)
    table, panel = search.table(), Single(ax, lang)
    name = Message("β = {beta}", beta=search.beta)
    panel.line(table["spawning_biomass"], table["recovered_percent"], name, marker="o")
    for colour, (beta, chances) in zip(
        ordered_colours(len(search._others)), search._others.items(), strict=True
    ):
        name = Message("β = {beta}", beta=beta)
        panel.line(search.candidates, chances, name, color=colour, linewidth=1, linestyle="--")
    panel.level(search.percent, Message("Required, {percent:g}%", percent=search.percent))
    if np.isfinite(search.sb_ban):
        name = Message("Ban level, {tonnes:,.0f} t", tonnes=search.sb_ban)
        panel.upright(search.sb_ban, name, color=RED, linestyle=":", linewidth=1.3)
    panel.x_axis(Message("Spawning biomass at the start (tonnes)"), "from-zero")
    panel.y_axis(Message("Above the target in {years} years (%)", years=search.years), "percent")
    return panel.finish()


def kobe(
    status: StockStatus, *, interval: float = 0.9, ax: Axes | None = None, lang: Language = "en"
) -> Axes:
    """Draw the Kobe plot. Twins: ``status.kobe()`` and ``status.probabilities()``.

    If the stock has draws, the last year gets its intervals and each quadrant that year's chance.
    """
    require_type("status", status, StockStatus)
    table = status.kobe(interval=interval)
    known = table[np.isfinite(table["sb_ratio"] + table["f_ratio"])]
    if known.empty:
        raise InputError(
            Message("The stock has no status in {year}.", year=int(table["year"].max()))
        )
    last = known.iloc[-1]
    x, y = last["sb_ratio"], last["f_ratio"]
    panel = Single(ax, lang, height=4.2)
    look: dict[str, Any] = {"color": GREY, "linewidth": 0.7, "marker": "o"}
    look |= {"markerfacecolor": "white", "markeredgecolor": INK}
    panel.line(table["sb_ratio"], table["f_ratio"], Message("Each year"), markersize=4.5, **look)
    name = Message("Last year, {year}", year=int(last["year"]))
    panel.points([x], [y], name, color=BLUE, markersize=8, markeredgecolor="white", zorder=4)
    uncertain = status.draws.sizes["draw"] > 1
    if uncertain:
        look = {"color": BLUE, "linewidth": 1.8, "zorder": 3}
        band = interval_name(interval)
        panel.spans([y], [last["sb_ratio_lower"]], [last["sb_ratio_upper"]], band, **look)
        panel.ranges([x], [last["f_ratio_lower"]], [last["f_ratio_upper"]], **look)
    draw_levels(panel, status.points, upright=True, unit=status.points.sb_target)
    panel.level(1)
    right, top = (
        max(1.12 * np.fmax(known[name].max(), np.nan_to_num(last[f"{name}_upper"], posinf=0)), 1.5)
        for name in ("sb_ratio", "f_ratio")
    )
    panel.ax.set(xlim=(0, right), ylim=(0, top))
    chances = status.probabilities().set_index("year").loc[last["year"]] if uncertain else None
    _quadrants(panel, chances)
    panel.x_axis(Message("Spawning biomass / target level"))
    panel.y_axis(Message("F / Fmsy, by %SPR") if status.f_ratio == "spr" else Message("F / Fmsy"))
    panel.tag_years(known["sb_ratio"], known["f_ratio"], known["year"])
    return panel.finish()


def _quadrants(panel: Panel, chances: pd.Series | None) -> None:
    panel.ax.grid(False)
    # Far past the axes, so that a user can widen them.
    far = 100 * max(*panel.ax.get_xlim(), *panel.ax.get_ylim())
    for name, (colour, right, above) in _QUADRANTS.items():
        width, height = far if right else -1, far if above else -1
        area = Rectangle((1, 1), width, height, color=colour, linewidth=0, zorder=0)
        panel.ax.add_artist(area)
        if chances is not None:
            year, percent = int(chances.name), chances[name]  # type: ignore[call-overload]
            chance = Message(
                "{quadrant}: {percent:.0f}% in {year}",
                quadrant=label(name, panel.lang),
                percent=percent,
                year=year,
            )
            panel.enter(area, chance)
