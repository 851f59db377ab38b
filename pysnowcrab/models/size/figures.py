"""The figures that only the size-structured model has."""

import numpy as np
from matplotlib.figure import Figure

from pysnowcrab.core.messages import Message
from pysnowcrab.models.size.tables import WIDTH
from pysnowcrab.report.language import Language, catalogue, label, translate
from pysnowcrab.report.plot.panel import interval_name
from pysnowcrab.report.plot.sheet import Sheet
from pysnowcrab.report.plot.style import BLUE, RED
from pysnowcrab.report.plot.tables import split, table_of
from pysnowcrab.stock.fit import Fit

_WIDTH = Message("Carapace width, lower edge of the class (mm)")
_WANTED = "a SizeFit"
# The area in square points of the dot of a residual of one.
_DOT = 45


def _title(name: str, lang: Language) -> str:
    """Put a name such as ``pot_landed_male`` into words, of which the fleet's is the user's."""
    if name in catalogue("terms"):
        return label(name, lang)
    return " ".join(word if lang == "en" else label(word, lang) for word in name.split("_"))


def catch_fit(
    fit: Fit, *, interval: float = 0.9, figure: Figure | None = None, lang: Language = "en"
) -> Figure:
    """Draw each fleet's landings and discards with the fit. Twin: ``fit.catch_fit()``."""
    table = table_of(fit, "catch_fit", _WANTED, interval=interval)
    parts = split(table, "series")
    sheet = Sheet(figure, lang, len(parts))
    for panel, (name, rows) in zip(sheet, parts.items(), strict=True):
        panel.points(rows["year"], rows["observed"], Message("Observed"), markersize=3)
        panel.line(rows["year"], rows["fitted"], Message("Fitted"))
        panel.band(
            rows["year"], rows["lower"], rows["upper"], interval_name(table.attrs["interval"])
        )
        panel.over_years(_title(name, lang))
    return sheet.finish(x=Message("Year"), y=Message("Catch (t)"))


def compositions(
    fit: Fit,
    *,
    series: str | None = None,
    interval: float = 0.9,
    figure: Figure | None = None,
    lang: Language = "en",
) -> Figure:
    """Draw the mean shares by size, or each year of one series. Twin: ``fit.composition_fit()``."""
    table = table_of(fit, "composition_fit", _WANTED, interval=interval)
    if series is None:
        means = table.groupby(["series", WIDTH], sort=False)[["observed", "fitted"]].mean()
        parts = {_title(n, lang): rows for n, rows in split(means.reset_index(), "series").items()}
    else:
        years = split(split(table, "series", series)[series], "year")
        parts = {str(year): rows for year, rows in years.items()}
    sheet = Sheet(figure, lang, len(parts), columns=6 if len(parts) > 20 else None)
    for panel, (title, rows) in zip(sheet, parts.items(), strict=True):
        panel.points(rows[WIDTH], rows["observed"], Message("Observed"), markersize=3)
        panel.line(rows[WIDTH], rows["fitted"], Message("Fitted"))
        if series is not None:
            band = interval_name(table.attrs["interval"])
            panel.band(rows[WIDTH], rows["lower"], rows["upper"], band)
        panel.title(title)
        panel.x_axis()
        panel.y_axis()
    return sheet.finish(x=_WIDTH, y=Message("Share of the crabs"))


def composition_residuals(
    fit: Fit, *, figure: Figure | None = None, lang: Language = "en"
) -> Figure:
    """Draw the residuals of the shares by year and size. Twin: ``fit.composition_fit()``."""
    parts = split(table_of(fit, "composition_fit", _WANTED), "series")
    sheet = Sheet(figure, lang, len(parts), columns=min(len(parts), 2), row_height=2.4)
    signs = (
        (1, BLUE, Message("More than fitted")),
        (-1, RED, Message("Fewer than fitted")),
    )
    for panel, (name, rows) in zip(sheet, parts.items(), strict=True):
        for sign, colour, meaning in signs:
            own = rows[np.sign(rows["residual"]) == sign]
            areas = _DOT * own["residual"].abs()
            panel.ax.scatter(own["year"], own[WIDTH], areas, colour, alpha=0.6, linewidths=0)
            key = Message("{meaning}, by a factor of e", meaning=meaning)
            panel.points(
                [], [], translate(key, lang), color=colour, markersize=_DOT**0.5, alpha=0.6
            )
        panel.over_years(_title(name, lang), "plain")
    sheet.share("x")
    return sheet.finish(x=Message("Year"), y=_WIDTH)


def at_size(
    fit: Fit, *, interval: float = 0.9, figure: Figure | None = None, lang: Language = "en"
) -> Figure:
    """Draw growth, maturity, efficiency, capture and retention by size. Twin: ``fit.at_size()``."""
    table = table_of(fit, "at_size", _WANTED, interval=interval)
    parts = [(key, rows) for key, rows in table.groupby(["quantity", "sex"], sort=False)]
    parts = [(key, rows) for key, rows in parts if rows["upper"].any()]
    sheet = Sheet(figure, lang, len(parts))
    for panel, ((quantity, sex), rows) in zip(sheet, parts, strict=True):
        panel.line(rows[WIDTH], rows["mean"], Message("Mean"))
        panel.band(
            rows[WIDTH], rows["lower"], rows["upper"], interval_name(table.attrs["interval"])
        )
        panel.title(f"{_title(str(quantity), lang)}, {_title(str(sex), lang).lower()}")
        panel.x_axis()
        panel.y_axis()
    return sheet.finish(x=_WIDTH)
