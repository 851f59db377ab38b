"""The search for a ridge VPA's weights."""

import numpy as np
import pandas as pd
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from pysnowcrab.age.vpa.ridge import RidgeSearch
from pysnowcrab.core.errors import require_type
from pysnowcrab.core.messages import Message
from pysnowcrab.report.language import Language
from pysnowcrab.report.plot.panel import Panel
from pysnowcrab.report.plot.sheet import Sheet
from pysnowcrab.report.plot.style import INK, RED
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
            look = {"color": INK, "marker": "X", "markeredgecolor": "white", "markeredgewidth": 0.4}
            panel.points(
                doubtful["lambda"], doubtful[y], Message("Not converged"), markersize=5, **look
            )
        if len(best):
            look = {"color": RED, "marker": "*", "markersize": 12, "markeredgecolor": "white"}
            panel.points(best["lambda"], best[y], Message("Chosen"), clip_on=False, **look)
        panel.title(Message("Coarse grid") if stage == "coarse" else Message("Fine grid"))
        panel.x_axis(Message("Weight of the penalty, λ"))
        panel.y_axis(Message("Weight of the chosen ages, η") if y == "eta" else score, "plain")
    return sheet.finish()


def _surface(panel: Panel, rows: pd.DataFrame, name: str) -> None:
    scores = rows.pivot(index="eta", columns="lambda", values="score")
    finite = rows["score"][np.isfinite(rows["score"])]
    span = Normalize(*finite.quantile([0, 0.8])) if len(finite) else None
    panel.ax.grid(False)
    cells = panel.ax.pcolormesh(
        scores.columns, scores.index, scores, shading="nearest", cmap="viridis_r", norm=span
    )
    panel.colour_bar(cells, name, extend="max")
