"""Natural mortality: an estimate of it, and what a VPA makes of other values."""

from collections.abc import Iterable

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pysnowcrab.age.vpa.fit import VpaFit
from pysnowcrab.age.widrig import WidrigFit
from pysnowcrab.core.errors import require_type
from pysnowcrab.core.messages import Message
from pysnowcrab.report.language import Language
from pysnowcrab.report.plot.panel import interval_name
from pysnowcrab.report.plot.sheet import Sheet, Single
from pysnowcrab.report.plot.stock import USUAL_QUANTITIES, quantity_axis
from pysnowcrab.report.plot.style import INK, RED, ordered_colours
from pysnowcrab.report.plot.tables import split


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


def natural_mortality_sensitivity(
    fit: VpaFit,
    multipliers: Iterable[float] = (0.5, 0.75, 1.0, 1.25, 1.5),
    *,
    figure: Figure | None = None,
    lang: Language = "en",
) -> Figure:
    """Draw a VPA refitted with multiples of M. Twin: ``fit.natural_mortality_sensitivity()``."""
    require_type("fit", fit, VpaFit)
    parts = split(fit.natural_mortality_sensitivity(multipliers), "multiplier")
    sheet = Sheet(figure, lang, len(USUAL_QUANTITIES))
    for panel, quantity in zip(sheet, USUAL_QUANTITIES, strict=True):
        for colour, (times, rows) in zip(ordered_colours(len(parts)), parts.items(), strict=True):
            name, converged = Message("M × {times:g}", times=times), rows["converged"].all()
            if not converged:
                name = Message("{name}: {remark}", name=name, remark=Message("Not converged"))
            look = {"color": INK} if times == 1 else {"color": colour, "linewidth": 1.1}
            dashes = "-" if converged else ":"
            panel.line(rows["year"], rows[quantity], name, linestyle=dashes, **look)
        panel.over_years(quantity_axis(quantity, lang))
    return sheet.finish(x=Message("Year"))
