"""The target, limit and ban levels, drawn alike in every plot."""

import numpy as np

from pysnowcrab.advice.points import Points
from pysnowcrab.core.messages import Message
from pysnowcrab.report.plot.panel import Panel
from pysnowcrab.report.plot.style import GREEN, ORANGE, RED


def draw_levels(panel: Panel, points: Points, *, upright: bool = False, unit: float = 1) -> None:
    """Draw each level that exists, on an axis that counts `unit` tonnes as 1."""
    target, limit, ban = points.sb_target, points.sb_limit, points.sb_ban
    for tonnes, name, colour, dashes in (
        (target, Message("Target level, {tonnes:,.0f} t", tonnes=target), GREEN, "--"),
        (limit, Message("Limit level, {tonnes:,.0f} t", tonnes=limit), ORANGE, "-."),
        (ban, Message("Ban level, {tonnes:,.0f} t", tonnes=ban), RED, ":"),
    ):
        if np.isfinite(tonnes):
            draw = panel.upright if upright else panel.level
            draw(tonnes / unit, name, color=colour, linestyle=dashes, linewidth=1.3)
