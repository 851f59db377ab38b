"""Studies of many refits: retrospectives, hindcasts and simulations."""

from collections.abc import Iterable

import numpy as np
from matplotlib.figure import Figure

from pysnowcrab.core.errors import require_type
from pysnowcrab.core.messages import Message
from pysnowcrab.diagnostics.calibration import Calibration
from pysnowcrab.diagnostics.hindcast import Hindcast
from pysnowcrab.diagnostics.index_influence import IndexInfluence
from pysnowcrab.diagnostics.known_truth import SimulationStudy
from pysnowcrab.diagnostics.retrospective import Retrospective
from pysnowcrab.report.language import Language, label
from pysnowcrab.report.plot.indices import index_axis
from pysnowcrab.report.plot.panel import interval_name
from pysnowcrab.report.plot.sheet import Sheet
from pysnowcrab.report.plot.stock import USUAL_QUANTITIES, quantity_axis
from pysnowcrab.report.plot.style import BLUE, GREY, INK, ordered_colours
from pysnowcrab.report.plot.tables import split


def retrospective(
    study: Retrospective,
    *,
    quantities: Iterable[str] = USUAL_QUANTITIES,
    interval: float = 0.9,
    figure: Figure | None = None,
    lang: Language = "en",
) -> Figure:
    """Draw the medians of the full fit and of each peel. Twin: ``study.trajectories()``."""
    require_type("study", study, Retrospective)
    table = study.trajectories(interval=interval).dropna(subset="median")
    parts, rho = split(table, "quantity", quantities), study.mohn_rho
    colours = ordered_colours(table["peel"].max() + 1)
    sheet = Sheet(figure, lang, len(parts))
    for panel, (quantity, rows) in zip(sheet, parts.items(), strict=True):
        peels = split(rows, "peel")
        full = peels.pop(0)
        panel.line(full["year"], full["median"], Message("All years"), color=INK, zorder=3)
        panel.band(full["year"], full["lower"], full["upper"], interval_name(interval), color=GREY)
        for peel, part in peels.items():
            name = Message("To {year}", year=int(part["year"].max()))
            look = {"color": colours[peel], "linewidth": 1.1, "marker": "o", "markevery": [-1]}
            panel.line(part["year"], part["median"], name, **look)
        title = quantity_axis(quantity, lang)
        panel.over_years(
            Message("{quantity}: Mohn's ρ {rho:+.3f}", quantity=title, rho=rho[quantity])
        )
    return sheet.finish(x=Message("Year"))


def hindcast(
    study: Hindcast,
    *,
    series: Iterable[str] | None = None,
    interval: float = 0.9,
    figure: Figure | None = None,
    lang: Language = "en",
) -> Figure:
    """Draw what each refit predicted for the years hidden from it. Twin: ``study.predictions()``.

    Bars are the predictive intervals one year ahead. The twelve years before the first prediction
    are shown, from ``study.observations()``.
    """
    require_type("study", study, Hindcast)
    table, mase = study.predictions(interval=interval), study.mase
    observed = study.observations()
    observed = split(observed[observed["year"] >= table["year"].min() - 12], "series")
    parts, colours = split(table, "series", series), ordered_colours(table["peel"].max() + 1)
    sheet = Sheet(figure, lang, len(parts))
    bars = Message("{percent:.4g}% interval, one year ahead", percent=100 * interval)
    for panel, (name, rows) in zip(sheet, parts.items(), strict=True):
        seen, ahead = observed[name], rows[(rows["horizon"] == 1) & (rows["upper"] > rows["lower"])]
        look = {"color": INK, "linewidth": 0.7, "marker": "o", "markersize": 3, "zorder": 3}
        panel.line(seen["year"], seen["observed"], Message("Observed"), **look)
        if len(ahead):
            look = {"color": GREY, "linewidth": 4, "alpha": 0.3}
            panel.ranges(ahead["year"], ahead["lower"], ahead["upper"], bars, **look)
        for peel, part in split(rows, "peel").items():
            source = Message("From data to {year}", year=int(part["last_year"].iloc[0]))
            look = {"color": colours[peel], "linewidth": 1.1, "marker": "D"}
            panel.line(part["year"], part["predicted"], source, **look)
        title = label(name, lang)
        if np.isfinite(skill := mase.get(name, np.nan)):
            title = Message("{series}: MASE {mase:.2f}", series=title, mase=skill)
        panel.over_years(title)
    sheet.share("x")
    return sheet.finish(x=Message("Year"), y=index_axis(parts, lang))


def leave_out_indices(
    study: IndexInfluence,
    *,
    quantities: Iterable[str] = USUAL_QUANTITIES,
    interval: float = 0.9,
    figure: Figure | None = None,
    lang: Language = "en",
) -> Figure:
    """Draw the medians with every index, and without each. Twin: ``study.trajectories()``."""
    require_type("study", study, IndexInfluence)
    table = study.trajectories(interval=interval).dropna(subset="median")
    parts, colours = split(table, "quantity", quantities), ordered_colours(len(study._names) + 1)
    sheet = Sheet(figure, lang, len(parts))
    for panel, (quantity, rows) in zip(sheet, parts.items(), strict=True):
        refits = split(rows, "left_out")
        full = refits.pop("")
        panel.line(full["year"], full["median"], Message("All indices"), color=INK, zorder=3)
        panel.band(full["year"], full["lower"], full["upper"], interval_name(interval), color=GREY)
        for at, (index, part) in enumerate(refits.items()):
            look = {"color": colours[at + 1], "linewidth": 1.1, "linestyle": ("-", "--")[at % 2]}
            name = Message("Without {index}", index=label(index, lang))
            panel.line(part["year"], part["median"], name, **look)
        panel.over_years(quantity_axis(quantity, lang))
    return sheet.finish(x=Message("Year"))


def self_test(
    study: SimulationStudy,
    *,
    quantities: Iterable[str] = USUAL_QUANTITIES,
    interval: float = 0.9,
    figure: Figure | None = None,
    lang: Language = "en",
) -> Figure:
    """Draw the errors of refits to simulated data. Twin: ``study.by_year()``."""
    require_type("study", study, SimulationStudy)
    parts = split(study.by_year(interval=interval), "quantity", quantities)
    sheet = Sheet(figure, lang, len(parts))
    band = Message("{percent:.4g}% of simulations", percent=100 * interval)
    for panel, (quantity, rows) in zip(sheet, parts.items(), strict=True):
        panel.level(0)
        panel.line(rows["year"], rows["median"], Message("Median"))
        panel.band(rows["year"], rows["lower"], rows["upper"], band)
        panel.over_years(label(quantity, lang), "change")
    return sheet.finish(x=Message("Year"), y=Message("Error against the simulated truth"))


def calibration(
    study: Calibration,
    *,
    quantities: Iterable[str] = USUAL_QUANTITIES,
    year: int | None = None,
    bins: int = 10,
    interval: float = 0.9,
    figure: Figure | None = None,
    lang: Language = "en",
) -> Figure:
    """Draw the ranks of the truth, which should be flat. Twin: ``study.ranks()``."""
    require_type("study", study, Calibration)
    parts = split(study.ranks(year=year, bins=bins, interval=interval), "quantity", quantities)
    sheet = Sheet(figure, lang, len(parts))
    band = Message("{percent:.4g}% interval if calibrated", percent=100 * interval)
    for panel, (quantity, rows) in zip(sheet, parts.items(), strict=True):
        first = rows.iloc[0]
        edges = np.append(rows["rank_from"], 1)
        panel.bars(edges, rows["count"], Message("Simulated stocks"), color=GREY, zorder=1.5)
        panel.level(first["expected"], Message("Expected"), color=BLUE)
        panel.band([0, 1], [first["lower"]] * 2, [first["upper"]] * 2, band)
        panel.ax.set_xlim(0, 1)
        panel.title(label(quantity, lang))
        panel.x_axis()
        panel.y_axis()
    return sheet.finish(
        x=Message("Share of the posterior below the truth"), y=Message("Number of simulations")
    )
