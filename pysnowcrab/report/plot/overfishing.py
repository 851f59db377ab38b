"""The distribution of the overfishing limit."""

import numpy as np
from matplotlib.axes import Axes

from pysnowcrab.advice.overfishing import OverfishingLimit
from pysnowcrab.core.errors import require_type
from pysnowcrab.core.messages import Message
from pysnowcrab.report.language import Language
from pysnowcrab.report.plot.sheet import Single
from pysnowcrab.report.plot.style import RED


def overfishing_limit(
    limit: OverfishingLimit, *, ax: Axes | None = None, lang: Language = "en"
) -> Axes:
    """Draw the chance that each catch exceeds the limit. Twin: ``limit.by_chance()``."""
    require_type("limit", limit, OverfishingLimit)
    table, panel = limit.by_chance(np.arange(1.0, 100.0)), Single(ax, lang)
    panel.line(table["catch"], table["chance_percent"])
    chosen = Message("Catch at a chance of {chance:g}%", chance=limit.chance)
    panel.points([limit.catch()], [limit.chance], chosen, color=RED, markersize=6)
    panel.x_axis(Message("Catch (t)"), "from-zero")
    panel.y_axis(Message("Chance of exceeding the limit (%)"), "percent")
    return panel.finish()
