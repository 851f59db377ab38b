"""Checks of a Bayesian fit that need no refit: replicated data, LOO and the priors."""

from collections.abc import Iterable, Sized

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pysnowcrab.core.errors import require_type
from pysnowcrab.core.messages import Message
from pysnowcrab.diagnostics.cross_validation import Loo, LooComparison
from pysnowcrab.diagnostics.one_step import OneStepResiduals
from pysnowcrab.diagnostics.predictive import POOLED, PredictiveCheck
from pysnowcrab.diagnostics.prior_sensitivity import SENSITIVITY_LIMIT, PriorSensitivity
from pysnowcrab.report.language import Language, label
from pysnowcrab.report.plot.sheet import Sheet, Single
from pysnowcrab.report.plot.style import BLUE, INK, ORANGE, RED
from pysnowcrab.report.plot.tables import split

_FLAGGED = {"color": RED, "marker": "D", "markersize": 5}


def predictive_check(
    check: PredictiveCheck,
    *,
    interval: float = 0.9,
    figure: Figure | None = None,
    lang: Language = "en",
) -> Figure:
    """Draw each series' residual statistics against their replicates. Twin: ``check.table()``.

    A panel's title has the adjusted p-value of the test that pools all series.
    """
    require_type("check", check, PredictiveCheck)
    table = check.table(interval=interval)
    names = [name for name in table["series"].unique() if name != POOLED]
    parts = split(table, "statistic")
    sheet = Sheet(figure, lang, len(parts), columns=len(parts), row_height=_tall(names) + 0.4)
    axes = {
        "spread": Message("Root mean square"),
        "trend": Message("Correlation with year"),
        "autocorrelation": Message("Lag-1 autocorrelation"),
        "correlation": Message("Correlation with others"),
    }
    band = Message("{percent:.4g}% of replicates", percent=100 * interval)
    for at, (panel, (statistic, tests)) in enumerate(zip(sheet, parts.items(), strict=True)):
        rows = tests.set_index("series").reindex(names).reset_index()
        flagged = rows[rows["flagged"].eq(True)]
        panel.spans(rows.index, rows["lower"], rows["upper"], band)
        panel.points(rows["observed"], rows.index, Message("Residuals of the data"), markersize=4.5)
        if len(flagged):
            panel.points(flagged["observed"], flagged.index, Message("Misfit"), **_FLAGGED)
        p = tests.loc[tests["series"] == POOLED, "adjusted_p"].iloc[0]
        panel.title(Message("All series: adjusted p = {p:.2g}", p=p))
        panel.names_on("y", ["" if at else label(name, lang) for name in names])
        panel.x_axis(axes[statistic], "from-zero" if statistic == "spread" else "about-zero")
    return sheet.finish()


def one_step_residuals(
    residuals: OneStepResiduals,
    *,
    series: Iterable[str] | None = None,
    figure: Figure | None = None,
    lang: Language = "en",
) -> Figure:
    """Draw each series' one-step-ahead residuals by year. Twin: ``residuals.table()``."""
    require_type("residuals", residuals, OneStepResiduals)
    table = residuals.table()
    parts = split(table, "series", series)
    years = table["year"].min() - 0.5, table["year"].max() + 0.5
    sheet = Sheet(figure, lang, len(parts))
    for panel, (name, rows) in zip(sheet, parts.items(), strict=True):
        panel.band(years, [-1.96] * 2, [1.96] * 2, Message("95% of a right model's residuals"))
        panel.stems(rows["year"], rows["residual"])
        panel.over_years(label(name, lang), "about-zero")
    sheet.share("x")
    return sheet.finish(x=Message("Year"), y=Message("One-step-ahead residual"))


def pareto_k(loo: Loo, *, ax: Axes | None = None, lang: Language = "en") -> Axes:
    """Draw each observation's Pareto k, by series. Twin: ``loo.table()``."""
    require_type("loo", loo, Loo)
    table = loo.table()
    row, names = table["series"].factorize()
    k, reliable = table["pareto_k"].to_numpy(), table["reliable"].to_numpy()
    panel = Single(ax, lang, width=6.4, height=_tall(names))
    panel.points(k[reliable], row[reliable], Message("Reliable"), color=BLUE, alpha=0.6)
    if not reliable.all():
        panel.points(k[~reliable], row[~reliable], Message("Unreliable"), **_FLAGGED)
    if (endless := ~np.isfinite(k)).any():
        edge = np.full(endless.sum(), 1.1 * np.max(k[~endless], initial=1))
        panel.points(edge, row[endless], Message("Infinite"), color=RED, marker=">", markersize=6)
    limit = Message("Limit, {limit:.2f}", limit=loo.pareto_k_limit)
    panel.upright(loo.pareto_k_limit, limit, color=RED, linestyle="--")
    panel.names_on("y", [label(name, lang) for name in names])
    panel.x_axis(Message("Pareto k of each observation"))
    return panel.finish()


def loo_comparison(
    comparison: LooComparison, *, ax: Axes | None = None, lang: Language = "en"
) -> Axes:
    """Draw how far each model predicts worse than the best. Twin: ``comparison.table()``."""
    require_type("comparison", comparison, LooComparison)
    table = comparison.table()
    rows, difference, reach = range(len(table)), table["difference"], 2 * table["difference_se"]
    panel = Single(ax, lang, width=6.4, height=_tall(rows) + 0.4)
    panel.upright(0)
    panel.points(difference, rows, Message("Estimate"), markersize=5)
    panel.spans(rows, difference - reach, difference + reach, Message("±2 standard errors"))
    panel.names_on("y", map(str, table["model"]))
    panel.x_axis(Message("Difference in elpd from the best model"))
    return panel.finish()


def prior_posterior(
    sensitivity: PriorSensitivity,
    *,
    priors: Iterable[str] | None = None,
    figure: Figure | None = None,
    lang: Language = "en",
) -> Figure:
    """Draw each prior with the posteriors under it. Twin: ``sensitivity.densities()``."""
    require_type("sensitivity", sensitivity, PriorSensitivity)
    parts = split(sensitivity.densities(), "prior", priors)
    sheet = Sheet(figure, lang, len(parts))
    for panel, (name, rows) in zip(sheet, parts.items(), strict=True):
        prior, cells = rows.sort_values("value"), split(rows, "parameter").values()
        look = {"color": RED, "linestyle": "--", "zorder": 3}
        panel.line(prior["value"], prior["prior_density"], Message("Prior"), **look)
        for cell in cells:
            width = 1.6 if len(cells) == 1 else 0.6
            panel.line(
                cell["value"], cell["posterior_density"], Message("Posterior"), linewidth=width
            )
        panel.title(label(name, lang))
        panel.x_axis()
        panel.y_axis()
    return sheet.finish(x=Message("Value, on the scale of its prior"), y=Message("Density"))


def prior_sensitivity(
    sensitivity: PriorSensitivity, *, figure: Figure | None = None, lang: Language = "en"
) -> Figure:
    """Draw each prior's pull on the last spawning biomass. Twin: ``sensitivity.table()``."""
    require_type("sensitivity", sensitivity, PriorSensitivity)
    table = sensitivity.table()
    rows = range(len(table))
    sheet = Sheet(figure, lang, 2, row_height=_tall(rows))
    pull, change = sheet
    pull.spans(rows, 0, table["sensitivity"], color=INK)
    limit = Message("Limit, {limit:.2f}", limit=SENSITIVITY_LIMIT)
    pull.upright(SENSITIVITY_LIMIT, limit, color=RED, linestyle="--")
    names = [Message("All priors") if n == POOLED else label(n, lang) for n in table["prior"]]
    pull.names_on("y", names)
    pull.x_axis(Message("Sensitivity"), "from-zero")
    change.upright(0)
    change.points(table["weaker"], rows, Message("Weaker prior"), color=ORANGE, markersize=5)
    change.points(table["stronger"], rows, Message("Stronger prior"), color=BLUE, marker="s")
    change.names_on("y", [""] * len(table))
    change.x_axis(Message("Change in last spawning biomass"), "change")
    return sheet.finish()


def _tall(rows: Sized) -> float:
    """Return the inches that a list of names needs."""
    return 0.9 + 0.23 * len(rows)
