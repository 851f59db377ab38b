"""The stock-recruitment curve, and the diagnostics of its fit."""

from statistics import NormalDist

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from pysnowcrab.advice.recruitment.curve import PARAMETERS, StockRecruit
from pysnowcrab.advice.recruitment.fit import StockRecruitFit
from pysnowcrab.advice.recruitment.residuals import FittedStockRecruit
from pysnowcrab.core.errors import InputError, require_number, require_type
from pysnowcrab.core.intervals import interval_ends
from pysnowcrab.core.messages import Message
from pysnowcrab.report.language import Language, label
from pysnowcrab.report.plot.panel import interval_name, with_unit
from pysnowcrab.report.plot.sheet import Sheet, Single
from pysnowcrab.report.plot.style import BLUE, GREY, RED
from pysnowcrab.report.plot.tables import split
from pysnowcrab.stock.fit import Fit

_REGIONS = {0.5: BLUE, 0.8: "#6BAED6", 0.95: "#C6DBEF"}


def stock_recruit(
    curve: StockRecruit,
    stock: Fit | None = None,
    *,
    up_to: float | None = None,
    interval: float = 0.9,
    ax: Axes | None = None,
    lang: Language = "en",
) -> Axes:
    """Draw the curve and the pairs it was fitted to. Twins: ``predict()`` and ``residuals()``.

    The dashed lines hold `interval` of the recruitments, by the curve's sd and rho. With `stock`,
    its pairs are drawn instead, as beside an adopted curve. The axis runs to `up_to` tonnes, which
    a curve without any pairs needs.
    """
    require_type("curve", curve, StockRecruit)
    require_type("stock", stock, Fit | None)
    pairs = _pairs(curve, stock)
    if up_to is None:
        if pairs is None:
            raise InputError("This curve has no data. Give up_to, the axis's end in tonnes.")
        up_to = 1.15 * pairs["spawning_biomass"].max()
    require_number("up_to", up_to, above=0)
    typical = _estimates(curve)
    corner = [min(typical["b"], up_to)] if curve.curve == "hockey-stick" else []
    table = curve.predict(np.union1d(np.linspace(0, up_to, 101), corner), interval=interval)
    spread = typical["sd"] / np.sqrt(1 - typical["rho"] ** 2)
    factor = np.exp(NormalDist().inv_cdf(interval_ends(interval)[1]) * spread)

    panel, x = Single(ax, lang), table["spawning_biomass"]
    panel.line(x, table["median"], label(curve.curve, lang))
    name = Message("{percent:.4g}% interval of the curve", percent=100 * interval)
    panel.band(x, table["lower"], table["upper"], name)
    if spread > 0:
        name = Message("{percent:.4g}% of recruitments", percent=100 * interval)
        for edge in (table["median"] * factor, table["median"] / factor):
            panel.line(x, edge, name, linestyle="--", linewidth=0.9)
    if pairs is not None:
        name = Message("Estimates, by year of recruitment")
        panel.points(pairs["spawning_biomass"], pairs["recruits"], name, markersize=4.5)
    panel.ax.set_xlim(0, up_to)
    panel.x_axis(with_unit("spawning_biomass", "tonnes", lang))
    panel.y_axis(with_unit("recruits", "thousands", lang))
    if pairs is not None:
        panel.tag_years(pairs["spawning_biomass"], pairs["recruits"], pairs["year"])
    return panel.finish()


def recruitment_residuals(
    fit: FittedStockRecruit, *, figure: Figure | None = None, lang: Language = "en"
) -> Figure:
    """Draw the residuals by year, with their trend. Twin: ``fit.residual_trend()``."""
    require_type("fit", fit, FittedStockRecruit)
    parts = split(fit.residual_trend(), "series")
    sheet = Sheet(figure, lang, len(parts))
    for panel, (name, rows) in zip(sheet, parts.items(), strict=True):
        panel.stems(rows["year"], rows["value"])
        panel.line(rows["year"], rows["smooth"], Message("Smoothed trend"), color=RED)
        panel.over_years(label(name, lang), "about-zero")
    sheet.share("y")
    return sheet.finish(x=Message("Year of recruitment"), y=Message("Deviation (log scale)"))


def recruitment_autocorrelation(
    fit: FittedStockRecruit,
    *,
    lags: int | None = None,
    figure: Figure | None = None,
    lang: Language = "en",
) -> Figure:
    """Draw autocorrelations and Ljung-Box tests. Twin: ``fit.residual_autocorrelation()``."""
    require_type("fit", fit, FittedStockRecruit)
    parts = split(fit.residual_autocorrelation(lags=lags), "series")
    sheet = Sheet(figure, lang, 2 * len(parts), columns=2)
    for at, (name, rows) in enumerate(parts.items()):
        left, right = sheet.panels[2 * at : 2 * at + 2]
        left.stems(rows["lag"], rows["autocorrelation"])
        right.points(rows["lag"], rows["p_value"], clip_on=False)
        limit = rows["limit"].iloc[0]
        for panel, level in ((left, limit), (left, -limit), (right, 0.05)):
            panel.level(level, Message("5% significance level"), color=RED, linestyle="--")
        left.ax.set_ylim(-1, 1)
        right.ax.set_ylim(0, 1)
        for panel, axis in ((left, Message("Autocorrelation")), (right, Message("Ljung-Box p"))):
            panel.title(label(name, lang))
            panel.x_axis(scale="whole")
            panel.y_axis(axis, "plain")
    sheet.share("x")
    return sheet.finish(x=Message("Lag (years)"))


def recruitment_normality(
    fit: FittedStockRecruit, *, figure: Figure | None = None, lang: Language = "en"
) -> Figure:
    """Draw normal quantile plots. Twins: ``residual_quantiles()`` and ``residual_tests()``."""
    require_type("fit", fit, FittedStockRecruit)
    parts = split(fit.residual_quantiles(), "series")
    p_values = fit.residual_tests().set_index(["series", "test"])["p_value"]
    sheet = Sheet(figure, lang, len(parts))
    for panel, (name, rows) in zip(sheet, parts.items(), strict=True):
        panel.quantiles(rows)
        p = p_values[name, "shapiro-wilk"]
        panel.title(Message("{series}: Shapiro-Wilk p = {p:.3f}", series=label(name, lang), p=p))
    return sheet.finish(x=Message("Normal quantile"), y=Message("Deviation (log scale)"))


def recruitment_jackknife(
    fit: StockRecruitFit, *, figure: Figure | None = None, lang: Language = "en"
) -> Figure:
    """Draw the parameters with each year left out. Twin: ``fit.jackknife()``."""
    require_type("fit", fit, StockRecruitFit)
    table, estimates, names = fit.jackknife(), fit.summary().iloc[0], _fitted_parameters(fit)
    sheet = Sheet(figure, lang, len(names))
    for panel, name in zip(sheet, names, strict=True):
        panel.points(table["year"], table[name], Message("Without that year"))
        panel.level(estimates[name], Message("With all years"), color=RED, linestyle="--")
        # Rounding noise would otherwise fill the panel.
        panel.ax.update_datalim([(table["year"].min(), estimates[name] * f) for f in (0.99, 1.01)])
        panel.ax.autoscale_view()
        panel.over_years(_parameter_name(name, fit.curve), "plain")
    return sheet.finish(x=Message("Year left out"), y=Message("Estimate"))


def recruitment_bootstrap(
    replicates: StockRecruit,
    fit: StockRecruitFit | None = None,
    *,
    interval: float = 0.9,
    figure: Figure | None = None,
    lang: Language = "en",
) -> Figure:
    """Draw the parameters of ``fit.bootstrap()``, or of any curve with draws.

    Twins: ``replicates.draws()`` and ``replicates.parameters()``. With `fit`, its estimates are
    marked.
    """
    require_type("replicates", replicates, StockRecruit)
    require_type("fit", fit, StockRecruitFit | None)
    if replicates.draw_count < 2:
        raise InputError("This curve has one draw. Plot fit.bootstrap() instead.")
    draws, names = replicates.draws(), _fitted_parameters(replicates)
    summary = replicates.parameters(interval=interval).set_index("parameter")
    sheet = Sheet(figure, lang, len(names))
    for panel, name in zip(sheet, names, strict=True):
        centre = summary["median"][name]
        ends = min(draws[name].min(), centre - abs(centre) / 100), draws[name].max()
        counts, edges = np.histogram(draws[name], 25, ends)
        panel.bars(edges, counts)
        panel.upright(centre, Message("Median"), color=BLUE, linewidth=1.6)
        for end in ("lower", "upper"):
            panel.upright(summary[end][name], interval_name(interval), linestyle=":", color=GREY)
        if fit is not None:
            panel.upright(fit.summary()[name][0], Message("Estimate"), color=RED, linestyle="--")
        panel.x_axis(_parameter_name(name, replicates.curve))
        panel.y_axis()
    return sheet.finish(y=Message("Number of draws"))


def recruitment_profile(
    fit: StockRecruitFit, *, points: int = 61, ax: Axes | None = None, lang: Language = "en"
) -> Axes:
    """Draw the confidence regions of a and b. Twin: ``fit.profile_likelihood()``.

    The proportional curve has no b, so the profile of a is drawn.
    """
    require_type("fit", fit, StockRecruitFit)
    only_a, estimates = fit.curve == "proportional", fit.summary().iloc[0]
    table = fit.profile_likelihood("a" if only_a else "both", points=points)
    panel = Single(ax, lang)
    if only_a:
        panel.line(table["a"], table["drop"], Message("Profile likelihood"))
        panel.level(1.92, interval_name(0.95), color=RED, linestyle="--")
        panel.ax.set_ylim(0, 10)
        panel.x_axis(_parameter_name("a", fit.curve), "log")
        panel.y_axis(Message("Fall in log-likelihood"))
        return panel.finish()
    drop = table.pivot_table(index="a", columns="b", values="drop")
    levels = [min(drop.to_numpy().min(), 0) - 1, *(-np.log1p(-share) for share in _REGIONS)]
    panel.ax.contourf(drop.columns, drop.index, drop, levels, colors=list(_REGIONS.values()))
    for share, colour in _REGIONS.items():
        name = Message("{percent:.4g}% region", percent=100 * share)
        panel.enter(Patch(color=colour), name)
    look = {"color": RED, "marker": "X", "markersize": 8, "markeredgecolor": "white"}
    panel.points([estimates["b"]], [estimates["a"]], Message("Estimate"), clip_on=False, **look)
    panel.x_axis(_parameter_name("b", fit.curve), "log")
    panel.y_axis(_parameter_name("a", fit.curve), "log")
    return panel.finish()


def _pairs(curve: StockRecruit, stock: Fit | None) -> pd.DataFrame | None:
    if stock is None:
        return curve.residuals() if isinstance(curve, FittedStockRecruit) else None
    means = stock.trajectories[["spawning_biomass", "recruits"]].mean("draw").to_dataframe()
    parents = means["spawning_biomass"].set_axis(means.index + stock.recruitment_lag)
    pairs = means.assign(spawning_biomass=parents).dropna().reset_index()
    return pairs if len(pairs) else None


def _estimates(curve: StockRecruit) -> pd.Series:
    return curve.parameters().set_index("parameter")["median"]


def _fitted_parameters(curve: StockRecruit) -> list[str]:
    """Leave out a b or a rho that the model holds at zero."""
    draws = curve.draws()
    return [name for name in PARAMETERS if draws[name].any()]


def _parameter_name(name: str, curve: str) -> Message:
    return {
        "a": Message("a (thousands per tonne)"),
        "b": Message("b (tonnes)") if curve == "hockey-stick" else Message("b (per tonne)"),
        "sd": Message("SD (log scale)"),
        "rho": Message("Autocorrelation ρ"),
    }[name]
