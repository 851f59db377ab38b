"""The effect of a covariate on recruits."""

from matplotlib.axes import Axes

from pysnowcrab.advice.recruitment.covariate_fit import CovariateFit
from pysnowcrab.core.errors import require_type
from pysnowcrab.core.messages import Message
from pysnowcrab.report.language import Language, label
from pysnowcrab.report.plot.sheet import Single


def recruitment_covariate(
    fit: CovariateFit, *, ax: Axes | None = None, lang: Language = "en"
) -> Axes:
    """Draw recruits over the curve, beside the covariate's factor. Twin: ``fit.effects()``."""
    require_type("fit", fit, CovariateFit)
    table, panel = fit.effects(), Single(ax, lang)
    panel.level(1)
    panel.line(table["year"], table["factor"], Message("Effect of the covariate"))
    panel.points(table["year"], table["observed"], label("observed", lang))
    panel.x_axis(Message("Year of recruitment"), "whole")
    panel.y_axis(Message("Recruits over the curve"))
    return panel.finish()
