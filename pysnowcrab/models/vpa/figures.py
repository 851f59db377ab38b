"""A VPA's choices: the weights of its ridge penalty, alpha and natural mortality."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from pysnowcrab.core.errors import require_type
from pysnowcrab.core.messages import Message
from pysnowcrab.models.vpa.fit import VpaFit
from pysnowcrab.models.vpa.ridge import RidgeSearch
from pysnowcrab.models.vpa.sensitivity import USUAL_MULTIPLIERS
from pysnowcrab.report.language import Language
from pysnowcrab.report.plot.panel import Panel, interval_name
from pysnowcrab.report.plot.sheet import Sheet, Single
from pysnowcrab.report.plot.stock import USUAL_QUANTITIES, quantity_axis
from pysnowcrab.report.plot.style import INK, RED, ordered_colours
from pysnowcrab.report.plot.tables import split


def ridge_search(
    search: RidgeSearch, *, figure: Figure | None = None, lang: Language = "en"
) -> Figure:
    """Draw the score over lambda and eta, on each grid. Twin: ``search.table()``.

    The colours span the lower 80% of a grid's scores, so that the minimum can be seen.
    """
    require_type("search", search, RidgeSearch)
    parts = split(search.table(), "stage")
    score = (
        Message("Mean RMSPE") if search.grid.criterion == "rmspe" else Message("Mean |Mohn's ρ|")
    )
    sheet = Sheet(figure, lang, len(parts), row_height=3.3)
    for panel, (stage, rows) in zip(sheet, parts.items(), strict=True):
        y = "eta" if search.grid.eta_ages else "score"
        if y == "eta":
            _surface(panel, rows, score)
        else:
            panel.line(rows["lambda"], rows["score"], marker="o", markersize=2.5)
        doubtful, best = rows[~rows["converged"]], rows[rows["best"]]
        if len(doubtful):
            _not_converged(panel, doubtful["lambda"], doubtful[y])
        if len(best):
            look = {"color": RED, "marker": "*", "markersize": 12, "markeredgecolor": "white"}
            panel.points(best["lambda"], best[y], Message("Chosen"), clip_on=False, **look)
        panel.title(Message("Coarse grid") if stage == "coarse" else Message("Fine grid"))
        panel.x_axis(Message("Weight of the penalty, λ"))
        panel.y_axis(Message("Weight of the chosen ages, η") if y == "eta" else score, "plain")
    return sheet.finish()


def alpha_profile(
    fit: VpaFit,
    alphas: Iterable[float] | None = None,
    *,
    interval: float = 0.95,
    ax: Axes | None = None,
    lang: Language = "en",
) -> Axes:
    """Draw the likelihood profile of alpha. Twin: ``fit.alpha_profile(alphas)``.

    The axis shows falls of up to 10, so that the interval can be seen.
    """
    require_type("fit", fit, VpaFit)
    table, panel = fit.alpha_profile(alphas, interval=interval), Single(ax, lang)
    panel.line(table["alpha"], table["drop"], Message("Profile likelihood"), marker="o")
    if len(doubtful := table[~table["converged"]]):
        _not_converged(panel, doubtful["alpha"], doubtful["drop"])
    for end in filter(np.isfinite, (table.attrs["lower"], table.attrs["upper"])):
        panel.upright(end, interval_name(interval), color=RED, linestyle="--")
    panel.upright(fit.alpha, Message("This fit, α = {alpha:.3g}", alpha=fit.alpha), color=INK)
    panel.x_axis(Message("α, F at the oldest age over F at the age below"), "log")
    panel.ax.set_ylim(0, min(panel.ax.get_ylim()[1], 10))
    panel.y_axis(Message("Fall in log-likelihood"), "plain")
    return panel.finish()


def _not_converged(panel: Panel, x: pd.Series, y: pd.Series) -> None:
    look = {"marker": "X", "markersize": 5, "markeredgecolor": "white", "markeredgewidth": 0.4}
    panel.points(x, y, Message("Not converged"), **look)


def _surface(panel: Panel, rows: pd.DataFrame, name: str) -> None:
    scores = rows.pivot(index="eta", columns="lambda", values="score")
    finite = rows["score"][np.isfinite(rows["score"])]
    span = Normalize(*finite.quantile([0, 0.8])) if len(finite) else None
    panel.ax.grid(False)
    cells = panel.ax.pcolormesh(
        scores.columns, scores.index, scores, shading="nearest", cmap="viridis_r", norm=span
    )
    panel.colour_bar(cells, name, extend="max")


def natural_mortality_sensitivity(
    fit: VpaFit | pd.DataFrame,
    multipliers: Iterable[float] = USUAL_MULTIPLIERS,
    *,
    figure: Figure | None = None,
    lang: Language = "en",
) -> Figure:
    """Draw a VPA refitted with other values of M. Twin: ``fit.natural_mortality_sensitivity()``.

    It also takes that table in place of the fit, as for amounts that were added to M.
    """
    if not (isinstance(fit, pd.DataFrame) and {"multiplier", "added"} & set(fit)):
        require_type("fit", fit, VpaFit)
        fit = fit.natural_mortality_sensitivity(multipliers)
    is_added = "added" in fit
    parts = split(fit, "added" if is_added else "multiplier")
    sheet = Sheet(figure, lang, len(USUAL_QUANTITIES))
    for panel, quantity in zip(sheet, USUAL_QUANTITIES, strict=True):
        for colour, (times, rows) in zip(ordered_colours(len(parts)), parts.items(), strict=True):
            name, converged = Message("M × {times:g}", times=times), rows["converged"].all()
            name = Message("M {added:+g}", added=times) if is_added else name
            if not converged:
                name = Message("{name}: {remark}", name=name, remark=Message("Not converged"))
            unchanged = times == (0 if is_added else 1)
            look = {"color": INK} if unchanged else {"color": colour, "linewidth": 1.1}
            dashes = "-" if converged else ":"
            panel.line(rows["year"], rows[quantity], name, linestyle=dashes, **look)
        panel.over_years(quantity_axis(quantity, lang))
    return sheet.finish(x=Message("Year"))
