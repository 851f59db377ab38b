"""Size compositions with the components that were fitted to them."""

from collections.abc import Iterable
from typing import Literal

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from pysnowcrab.core.errors import require_choice, require_type
from pysnowcrab.core.messages import Message
from pysnowcrab.report.language import Language, label
from pysnowcrab.report.plot.sheet import Sheet
from pysnowcrab.report.plot.style import DISTINCT, GREY, INK, distinct
from pysnowcrab.report.plot.tables import groups, keep, level_name, split
from pysnowcrab.survey.instars.result import InstarFit
from pysnowcrab.survey.lengths.mixture_fit import LengthMixtureFit


def length_mixture(
    fit: LengthMixtureFit,
    *,
    year: int | Iterable[int] | None = None,
    stratum: str | Iterable[str] | None = None,
    figure: Figure | None = None,
    lang: Language = "en",
) -> Figure:
    """Draw each sample's lengths and fitted ages. Twins: ``fitted()`` and ``components()``."""
    require_type("fit", fit, LengthMixtureFit)
    table, ages = (keep(t, year=year, stratum=stratum) for t in (fit.fitted(), fit.components()))
    labels = list(table.columns[: table.columns.get_loc("length")])
    samples, components = groups(table, labels, lang), groups(ages, labels, lang)
    sheet = Sheet(figure, lang, len(samples))
    for panel, (title, rows) in zip(sheet, samples.items(), strict=True):
        starts = rows["length"].to_numpy()
        width = starts[1] - starts[0]
        panel.bars(np.append(starts, starts[-1] + width), rows["observed"], Message("Observed"))
        panel.line(starts + width / 2, rows["expected"], Message("Fitted"), color=INK)
        for at, (age, part) in enumerate(split(components[title], "age").items()):
            name = level_name("age", age, lang)
            panel.line(starts + width / 2, part["expected"], name, linewidth=1.2, **distinct(at))
        panel.title(title)
        panel.x_axis()
        panel.y_axis()
    return sheet.finish(x=Message("Length, in the unit of the data"), y=Message("Number measured"))


def instar_histogram(
    fit: InstarFit,
    *,
    by: Literal["year", "area"] = "year",
    year: int | Iterable[int] | None = None,
    area: str | Iterable[str] | None = None,
    figure: Figure | None = None,
    lang: Language = "en",
) -> Figure:
    """Draw widths and fitted instars by sex. Twins: ``fitted(by)`` and ``components(by)``.

    There is a panel for each year, or each area, pooled over the other. Choosing a `year` or an
    `area` keeps that label apart too: ``by="area", year=2024`` draws the areas of one year.
    """
    require_type("fit", fit, InstarFit)
    chosen = {"year": year, "area": area}
    require_choice("by", by, chosen)
    labels = [name for name, values in chosen.items() if name == by or values is not None]
    table, parts = (keep(t, **chosen) for t in (fit.fitted(labels), fit.components(labels)))
    samples, components = (groups(t, [*labels, "sex"], lang) for t in (table, parts))
    instars = sorted(parts["instar"].unique())
    colours = {instar: DISTINCT[at % (len(DISTINCT) - 1)] for at, instar in enumerate(instars)}
    columns = 1 if len(samples) == 1 else 2 if len(samples) <= 12 else 4
    sheet = Sheet(figure, lang, len(samples), columns=columns)
    for panel, (title, rows) in zip(sheet, samples.items(), strict=True):
        edges = _edges(rows)
        middles = np.sqrt(edges[1:] * edges[:-1])
        panel.bars(edges, rows["observed"], Message("Observed"))
        panel.line(middles, rows["expected"], Message("Fitted"), color=INK, linewidth=1)
        for (instar, mature), part in components[title].groupby(["instar", "mature"]):
            # The tails would pile up on the axis, one colour over another.
            counts = part["expected"].where(part["expected"] > rows["expected"].max() / 300)
            if counts.notna().any():
                look = {"color": colours[instar], "linestyle": "--" if mature else "-"}
                panel.line(middles, counts, linewidth=1.2, marker="", **look)
        panel.ax.set_xlim(edges[0], edges[-1])
        panel.title(title)
        panel.x_axis(scale="log")
        panel.y_axis()
    for instar, colour in colours.items():
        panel.enter(Line2D([], [], color=colour), level_name("instar", instar, lang))
    panel.enter(Line2D([], [], color=GREY, linestyle="--"), Message("Dashed: mature"))
    return sheet.finish(x=Message("Carapace width (mm, log scale)"), y=Message("Number measured"))


def instar_residuals(
    fit: InstarFit,
    *,
    by: Literal["year", "area"] = "year",
    figure: Figure | None = None,
    lang: Language = "en",
) -> Figure:
    """Draw the residual of each width class, by year or by area. Twin: ``fit.fitted(by)``."""
    require_type("fit", fit, InstarFit)
    require_choice("by", by, ("year", "area"))
    table = fit.fitted(by)
    sexes, levels = groups(table, ["sex"], lang), table[by].unique()
    sheet = Sheet(figure, lang, len(sexes), row_height=max(2.2, 0.7 + 0.18 * len(levels)))
    for panel, (title, rows) in zip(sheet, sexes.items(), strict=True):
        cells = rows.pivot(index=by, columns="width_from_mm", values="residual").reindex(levels)
        edges, tops = (
            _edges(rows.drop_duplicates("width_from_mm")),
            np.arange(len(levels) + 1) - 0.5,
        )
        panel.ax.grid(False)
        mesh = panel.ax.pcolormesh(edges, tops, cells, cmap="RdBu_r", vmin=-4, vmax=4)
        panel.colour_bar(mesh, Message("Deviance residual"), extend="both")
        panel.names_on("y", map(str, levels))
        panel.title(title)
        panel.x_axis(scale="log")
    return sheet.finish(x=Message("Carapace width (mm, log scale)"), y=label(by, lang))


def _edges(classes: pd.DataFrame) -> np.ndarray:
    return np.append(classes["width_from_mm"], classes["width_to_mm"].iloc[-1])
