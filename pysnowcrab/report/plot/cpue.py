"""A standardised CPUE and its residuals."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from pysnowcrab.core.errors import require_type
from pysnowcrab.core.messages import Message
from pysnowcrab.report.language import Language, label
from pysnowcrab.report.plot.panel import Panel, interval_name
from pysnowcrab.report.plot.sheet import Sheet
from pysnowcrab.report.plot.style import BLUE, GREY, RED
from pysnowcrab.report.plot.tables import groups
from pysnowcrab.survey.cpue.fit import CpueFit

_MOST_NAMED = 8


def cpue_index(
    fit: CpueFit,
    *,
    relative: bool = True,
    interval: float = 0.9,
    figure: Figure | None = None,
    lang: Language = "en",
) -> Figure:
    """Draw the standardised and the nominal CPUE, a panel for each age. Twin: ``fit.index()``."""
    require_type("fit", fit, CpueFit)
    table = fit.index(relative=relative, interval=interval)
    factors = list(table.columns[: table.columns.get_loc("index")])
    along = "year" if "year" in factors else factors[0]
    parts = groups(table, [name for name in factors if name != along], lang)
    sheet = Sheet(figure, lang, len(parts))
    for panel, (title, rows) in zip(sheet, parts.items(), strict=True):
        x = _positions(rows[along])
        panel.line(x, rows["index"], Message("Standardised CPUE"), marker="o")
        panel.band(x, rows["lower"], rows["upper"], interval_name(interval))
        panel.line(x, rows["nominal"], Message("Nominal CPUE"), color=RED, linestyle="--")
        panel.title(title)
        _level_axis(panel, rows[along], None)
        panel.y_axis()
    y = Message("CPUE (mean = 1)") if relative else Message("CPUE (catch per unit of effort)")
    return sheet.finish(x=label(along, lang), y=y)


def cpue_residuals(
    fit: CpueFit, factor: str = "year", *, figure: Figure | None = None, lang: Language = "en"
) -> Figure:
    """Draw the residuals of both parts of the model, by the levels of one factor.

    Twins: ``fit.residuals_by(factor)``, ``fit.residual_quantiles()`` and ``fit.roc()``.
    """
    require_type("fit", fit, CpueFit)
    table = fit.residuals_by(factor)
    has_zeros = (table["observed_presence"] < 1).any()
    sheet = Sheet(figure, lang, 4 if has_zeros else 2)
    boxes, quantiles, *presence = sheet
    x = _positions(table[factor])
    boxes.level(0)
    boxes.ranges(x, table["q05"], table["q95"], Message("Middle 90%"))
    boxes.ranges(x, table["q25"], table["q75"], Message("Middle 50%"), linewidth=4)
    boxes.points(x, table["q50"], Message("Median"), color=BLUE, markerfacecolor="white")
    boxes.title(Message("Residuals of positive catches"))
    _level_axis(boxes, table[factor], label(factor, lang))
    boxes.y_axis(Message("Residual of ln CPUE"), "about-zero")
    quantiles.quantiles(fit.residual_quantiles())
    quantiles.title(Message("Normal quantile plot"))
    quantiles.x_axis(Message("Normal quantile"))
    quantiles.y_axis(Message("Residual of ln CPUE"), "plain")
    if has_zeros:
        shares, curve = presence
        shares.points(x, table["observed_presence"], Message("Observed"))
        shares.line(x, table["fitted_presence"], Message("Fitted"))
        shares.title(Message("Presence model"))
        shares.ax.set_ylim(0, 1.03)
        _level_axis(shares, table[factor], label(factor, lang))
        shares.y_axis(Message("Share with a catch"))
        roc = fit.roc()
        curve.line([0, 1], [0, 1], color=GREY, linewidth=1)
        curve.line(roc["false_positive"], roc["true_positive"])
        curve.title(Message("ROC curve: AUC = {auc:.2f}", auc=roc.attrs["auc"]))
        curve.x_axis(Message("False positive rate"), "from-zero")
        curve.y_axis(Message("True positive rate"))
    return sheet.finish()


def _positions(levels: pd.Series) -> np.ndarray:
    return levels.to_numpy() if pd.api.types.is_integer_dtype(levels) else np.arange(len(levels))


def _level_axis(panel: Panel, levels: pd.Series, name: str | None) -> None:
    if pd.api.types.is_integer_dtype(levels):
        panel.x_axis(name, "whole")
        return
    step = -(-len(levels) // _MOST_NAMED)
    panel.names_on("x", ["" if at % step else str(level) for at, level in enumerate(levels)])
    panel.x_axis(name, "named")
