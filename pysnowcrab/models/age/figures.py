"""The figure of Widrig's estimate of natural mortality."""

from matplotlib.axes import Axes

from pysnowcrab.core.errors import require_type
from pysnowcrab.core.messages import Message
from pysnowcrab.models.age.widrig import WidrigFit
from pysnowcrab.report.language import Language
from pysnowcrab.report.plot.panel import interval_name
from pysnowcrab.report.plot.sheet import Single
from pysnowcrab.report.plot.style import RED


def widrig(
    fit: WidrigFit, *, interval: float = 0.9, ax: Axes | None = None, lang: Language = "en"
) -> Axes:
    """Draw Z against effort, and the line that meets zero effort at M. Twin: ``fit.table()``."""
    require_type("fit", fit, WidrigFit)
    table, m, (lower, upper) = fit.table(), fit.natural_mortality, fit.interval(interval=interval)
    used, left_out = table[table["used"]], table[~table["used"]].dropna(subset="total_mortality")
    far = table.loc[table["effort"].idxmax()]
    panel = Single(ax, lang)
    panel.points(used["effort"], used["total_mortality"], Message("Each step, by its first year"))
    if len(left_out):
        name = Message("Left out")
        panel.points(left_out["effort"], left_out["total_mortality"], name, markerfacecolor="white")
    panel.line([0, far["effort"]], [m, far["fitted"]], Message("Fitted"))
    panel.points([0], [m], Message("M = {m:.3g}", m=m), color=RED, marker="D", clip_on=False)
    name = interval_name(interval)
    panel.ranges([0], [lower], [upper], name, color=RED, linewidth=2.5, clip_on=False, zorder=3)
    panel.level(0)
    panel.x_axis(Message("Effort, in the unit of the data"), "from-zero")
    panel.y_axis(Message("Total mortality Z (per year)"), "plain")
    shown = table.dropna(subset="total_mortality")
    panel.tag_years(shown["effort"], shown["total_mortality"], shown["year"])
    return panel.finish()
