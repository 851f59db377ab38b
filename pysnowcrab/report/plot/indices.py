"""Surveys and other indices beside what a model makes of them."""

from collections.abc import Iterable

import pandas as pd
from matplotlib.figure import Figure

from pysnowcrab.core.messages import Message
from pysnowcrab.report.language import CATCH_AT_AGE, Language, catalogue, label
from pysnowcrab.report.plot.panel import with_unit
from pysnowcrab.report.plot.sheet import Sheet
from pysnowcrab.report.plot.tables import split, table_of
from pysnowcrab.stock.abilities import Generative, required
from pysnowcrab.stock.fit import Fit
from pysnowcrab.stock.predictive import Predictive


def posterior_predictive(
    fit: Generative | Predictive,
    *,
    series: Iterable[str] | None = None,
    interval: float = 0.9,
    figure: Figure | None = None,
    lang: Language = "en",
) -> Figure:
    """Draw each observed series in its posterior predictive band. Twin: ``fit.index_fit()``."""
    return _predictive(fit, "posterior", series, interval, figure, lang)


def prior_predictive(
    fit: Generative | Predictive,
    *,
    series: Iterable[str] | None = None,
    interval: float = 0.9,
    figure: Figure | None = None,
    lang: Language = "en",
) -> Figure:
    """Draw each series in its prior predictive band. Twin: ``fit.prior_predictive().table()``."""
    return _predictive(fit, "prior", series, interval, figure, lang)


def index_fit(
    fit: Fit,
    *,
    series: Iterable[str] | None = None,
    figure: Figure | None = None,
    lang: Language = "en",
) -> Figure:
    """Draw each index with its fitted values, for any model. Twin: ``fit.index_fit()``."""
    return _fits(_index_table(fit), "posterior", series, figure, lang)


def residuals(
    fit: Fit,
    *,
    series: Iterable[str] | None = None,
    figure: Figure | None = None,
    lang: Language = "en",
) -> Figure:
    """Draw the log residuals of each series by year. Twin: ``fit.index_fit()``."""
    parts = split(_index_table(fit), "series", series)
    sheet = Sheet(figure, lang, len(parts))
    for panel, (name, rows) in zip(sheet, parts.items(), strict=True):
        panel.stems(rows["year"], rows["residual"])
        panel.over_years(label(name, lang), "about-zero")
    sheet.share("x")
    sheet.share("y")
    return sheet.finish(x=Message("Year"), y=Message("Residual, ln(observed / fitted)"))


def index_axis(names: Iterable[str], lang: Language) -> str:
    """Name the axis of these series. A model lists those that are counted in thousands."""
    if all(catalogue("units").get(name) == "thousands" for name in names):
        return with_unit(Message("Survey numbers"), "thousands", lang)
    return Message("Value, in the unit of each series")


def _index_table(fit: Fit) -> pd.DataFrame:
    return table_of(fit, "index_fit", "a stock that was fitted to indices")


def _predictive(
    fit: Generative | Predictive,
    kind: str,
    series: Iterable[str] | None,
    interval: float,
    figure: Figure | None,
    lang: Language,
) -> Figure:
    if isinstance(fit, Predictive):
        drawn = fit
    else:
        model = required(fit, Generative, "This plot")
        drawn = model.prior_predictive() if kind == "prior" else model.posterior_predictive()
    return _fits(drawn.table(interval=interval), drawn.kind, series, figure, lang)


def _fits(
    table: pd.DataFrame,
    kind: str,
    series: Iterable[str] | None,
    figure: Figure | None,
    lang: Language,
) -> Figure:
    line, band = Message("Prior median") if kind == "prior" else Message("Fitted"), None
    if "lower" in table:
        percent = 100 * table.attrs["interval"]
        band = Message("{percent:.4g}% posterior predictive interval", percent=percent)
        if kind == "prior":
            band = Message("{percent:.4g}% prior predictive interval", percent=percent)
    parts = split(table, "series", series)
    sheet = Sheet(figure, lang, len(parts))
    for panel, (name, rows) in zip(sheet, parts.items(), strict=True):
        panel.points(
            rows["year"], rows["observed"], Message("Observed"), markersize=3, clip_on=False
        )
        panel.line(rows["year"], rows["fitted"], line)
        if band is not None:
            panel.band(rows["year"], rows["lower"], rows["upper"], band)
        is_catch = CATCH_AT_AGE.fullmatch(name)
        title = with_unit(name, "thousands", lang) if is_catch else label(name, lang)
        panel.over_years(title, "log" if kind == "prior" else "from-zero")
    sheet.share("x")
    return sheet.finish(x=Message("Year"), y=index_axis(parts, lang))
