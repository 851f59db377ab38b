"""One pair of axes, and the marks that the plots are made of."""

from collections.abc import Iterable
from typing import Any, Literal

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from numpy.typing import ArrayLike

from pysnowcrab.core.messages import Message
from pysnowcrab.report.language import Language, label, translate
from pysnowcrab.report.plot import style
from pysnowcrab.report.plot.style import BLUE, GREY, GRID, INK, LARGE, RED, SKY, SMALL

Scale = Literal["plain", "from-zero", "about-zero", "whole", "log", "percent", "change", "named"]

_REFERENCE: dict[str, Any] = {"color": GREY, "linewidth": 1.0, "linestyle": "-", "zorder": 1.8}
# Half the size of a year's tag in inches, and where it may stand: above, right, below, left.
_TAG = np.array([0.16, 0.085])
_SIDES = np.array([(0, 1.2), (1.1, 0), (0, -1.3), (-1.1, 0)])


def interval_name(interval: float) -> Message:
    """Name a band in a legend."""
    return Message("{percent:.4g}% interval", percent=100 * interval)


def with_unit(quantity: str, unit: str, lang: Language) -> Message:
    """Name an axis, from two identifiers or messages."""
    return Message("{quantity} ({unit})", quantity=label(quantity, lang), unit=label(unit, lang))


class Panel:
    """Draws on one Axes. A mark that is given a name goes into the legend.

    A name that is a `Message` is translated; any other text is shown as it is.
    """

    def __init__(self, ax: Axes, lang: Language, entries: dict[str, Any]) -> None:
        self.ax, self.lang, self._entries = ax, lang, entries
        self.has_colour_bar = False
        ax.set_facecolor("white")
        ax.set_axisbelow(True)
        ax.spines[["top", "right"]].set_visible(False)
        ax.spines[["left", "bottom"]].set(color=GREY, linewidth=0.8, visible=True)
        self._style_ticks(ax)
        ax.tick_params(gridOn=True, grid_color=GRID, grid_linewidth=0.6, grid_linestyle="-")

    def _style_ticks(self, ax: Axes) -> None:
        """Style the ticks, and those that a later drawing will make."""
        family = list(style.fonts(self.lang))
        ax.tick_params(
            labelsize=SMALL, labelcolor=INK, labelfontfamily=family, color=GREY, length=3, pad=2.5
        )

    def enter(self, artist: Any, name: str | None) -> None:
        """Put an artist into the legend, unless it has no name or its name is there."""
        if name is not None:
            artist.set_label(translate(name, self.lang))
            self._entries.setdefault(translate(name, self.lang), artist)

    def line(self, x: ArrayLike, y: ArrayLike, name: str | None = None, **look: Any) -> None:
        """Draw a line. A value with a gap on both sides gets a dot, or it would not be seen."""
        values = np.asarray(y, dtype=float)
        known = np.pad(np.isfinite(values), 1)
        alone = known[1:-1] & ~known[:-2] & ~known[2:]
        dots = {"marker": "o", "markevery": alone.tolist()} if alone.any() else {}
        usual: dict[str, Any] = {
            "color": BLUE,
            "linewidth": 1.6,
            "linestyle": "-",
            "markersize": 3.5,
        }
        if "marker" not in look:
            usual |= dots
        self.enter(self.ax.plot(np.asarray(x), values, **usual | look)[0], name)

    def points(self, x: ArrayLike, y: ArrayLike, name: str | None = None, **look: Any) -> None:
        """Draw dots."""
        self.line(x, y, name, **{"color": INK, "linestyle": "", "marker": "o", "zorder": 3} | look)

    def band(
        self, x: ArrayLike, lower: ArrayLike, upper: ArrayLike, name: str | None = None, **look: Any
    ) -> None:
        """Shade between two lines, unless they are the same."""
        low, high = np.asarray(lower, dtype=float), np.asarray(upper, dtype=float)
        if (high > low).any():
            usual: dict[str, Any] = {"color": BLUE, "alpha": 0.2, "linewidth": 0}
            self.enter(self.ax.fill_between(np.asarray(x), low, high, **usual | look), name)

    def estimate(self, table: pd.DataFrame, x: str = "year") -> None:
        """Draw the mean and the interval of a summary table, or the line of a point estimate."""
        uncertain = (table["upper"] > table["lower"]).any()
        self.line(table[x], table["mean"], Message("Mean") if uncertain else Message("Estimate"))
        self.band(table[x], table["lower"], table["upper"], interval_name(table.attrs["interval"]))

    def stems(self, x: ArrayLike, y: ArrayLike, name: str | None = None, **look: Any) -> None:
        """Draw dots on stalks that start from zero."""
        self.level(0)
        self.ranges(x, 0, y, color=look.get("color", BLUE))
        self.points(x, y, name, **{"color": BLUE} | look)

    def ranges(
        self, x: ArrayLike, lower: ArrayLike, upper: ArrayLike, name: str | None = None, **look: Any
    ) -> None:
        """Draw an upright bar from each lower value to its upper one."""
        usual: dict[str, Any] = {"color": BLUE, "linewidth": 1}
        bars = self.ax.vlines(np.asarray(x), np.asarray(lower), np.asarray(upper), **usual | look)
        self.enter(bars, name)

    def spans(
        self, y: ArrayLike, lower: ArrayLike, upper: ArrayLike, name: str | None = None, **look: Any
    ) -> None:
        """Draw a level bar from each lower value to its upper one."""
        usual: dict[str, Any] = {"color": SKY, "linewidth": 4}
        bars = self.ax.hlines(np.asarray(y), np.asarray(lower), np.asarray(upper), **usual | look)
        self.enter(bars, name)

    def bars(self, x: ArrayLike, height: ArrayLike, name: str | None = None, **look: Any) -> None:
        """Draw a histogram from the edges of its classes."""
        usual: dict[str, Any] = {"color": "#C8C8C8", "fill": True, "linewidth": 0}
        self.enter(self.ax.stairs(np.asarray(height), np.asarray(x), **usual | look), name)

    def level(self, y: float, name: str | None = None, **look: Any) -> None:
        """Draw a horizontal reference line."""
        self.enter(self.ax.axhline(y, **_REFERENCE | look), name)

    def upright(self, x: float, name: str | None = None, **look: Any) -> None:
        """Draw a vertical reference line."""
        self.enter(self.ax.axvline(x, **_REFERENCE | look), name)

    def quantiles(self, table: pd.DataFrame) -> None:
        """Draw a quantile plot from the columns expected and value."""
        ends = table["expected"].agg(["min", "max"])
        self.line(ends, ends, Message("Normal distribution"), color=RED, linewidth=1)
        self.points(table["expected"], table["value"], markersize=3)
        self.x_axis()
        self.y_axis(scale="plain")

    def tag_years(self, x: ArrayLike, y: ArrayLike, years: ArrayLike) -> None:
        """Write the last year beside its point, then the first, then others that have room.

        Call it once the axes have their ranges.
        """
        places, labels = np.column_stack([x, y]).astype(float), np.asarray(years)
        spots = self.ax.transData.transform(places) / self.ax.figure.dpi
        corner = np.array(self.ax.bbox.max) / self.ax.figure.dpi
        taken, last = np.empty((0, 2)), len(labels) - 1
        for at in [last, *range(last)]:
            others = np.delete(spots, at, axis=0)
            free = [
                middle
                for middle in spots[at] + _SIDES * _TAG * (1.35 if at == last else 1)
                if (abs(others - middle) > _TAG).any(axis=1).all()
                and (abs(taken - middle) > 2 * _TAG).any(axis=1).all()
                and (middle + _TAG < corner).all()
            ]
            if free or at in (0, last):
                middle = free[0] if free else spots[at] + _SIDES[0] * _TAG
                taken = np.vstack([taken, middle])
                self.ax.annotate(
                    str(labels[at]),
                    places[at],
                    xytext=72 * (middle - spots[at]),
                    textcoords="offset points",
                    ha="center",
                    va="center",
                    zorder=5,
                    **style.lettering(self.lang, SMALL - 1.5),
                )

    def colour_bar(self, colours: ScalarMappable, name: str, **options: Any) -> None:
        """Put the key to a coloured surface on the right."""
        self.has_colour_bar = True
        ax = self.ax.inset_axes((1.04, 0, 0.045, 1))
        bar = self.ax.figure.colorbar(colours, cax=ax, format=style.Numbers(), **options)
        bar.set_label(translate(name, self.lang), **style.lettering(self.lang, SMALL))
        ax.spines[:].set_visible(False)
        self._style_ticks(ax)

    def title(self, text: str, shrink: float = 1) -> None:
        """Name the panel."""
        # With y given, Matplotlib does not measure the whole Axes to place the title.
        look = style.lettering(self.lang, shrink * (SMALL + 0.5))
        self.ax.set_title(translate(text, self.lang), loc="left", y=1.0, pad=4, **look)

    def over_years(self, title: str, scale: Scale = "from-zero") -> None:
        """Finish a panel of a sheet whose x axis is the year."""
        self.title(title)
        self.x_axis(scale="whole")
        self.y_axis(scale=scale)

    def x_axis(self, name: str | None = None, scale: Scale = "plain") -> None:
        """Name and scale the x axis, once everything is drawn."""
        self._axis("x", name, scale)

    def y_axis(self, name: str | None = None, scale: Scale = "from-zero") -> None:
        """Name and scale the y axis, once everything is drawn."""
        self._axis("y", name, scale)

    def names_on(self, which: Literal["x", "y"], names: Iterable[str]) -> None:
        """Put names at 0, 1, 2 and so on: from the left, or from the top."""
        texts = [translate(name, self.lang) for name in names]
        axis = self.ax.xaxis if which == "x" else self.ax.yaxis
        axis.set_ticks(range(len(texts)), texts, **style.lettering(self.lang, SMALL))
        ends = (-0.6, len(texts) - 0.4)
        self.ax.set(**{f"{which}lim": ends if which == "x" else ends[::-1]})

    def _axis(self, which: str, name: str | None, scale: Scale) -> None:
        ax = self.ax
        axis = ax.xaxis if which == "x" else ax.yaxis
        if name is not None:
            axis.set_label_text(translate(name, self.lang), **style.lettering(self.lang, LARGE))
        if scale == "named":
            return
        if scale == "log":
            getattr(ax, f"set_{which}scale")("log")
        low, high = getattr(ax, f"get_{which}lim")()
        reach = max(abs(low), abs(high))
        least, most = getattr(ax.dataLim, f"interval{which}")
        ends = {"from-zero": (0, max(high, 1.04 * most)), "percent": (0, 102)}
        # Nothing falls by more than all of itself.
        ends |= {"about-zero": (-reach, reach), "change": (-min(reach, 1), reach)}
        if least == most:
            # Matplotlib would give a lone year an axis of two centuries.
            ends["whole"] = (least - 1, most + 1)
        if scale in ends:
            getattr(ax, f"set_{which}lim")(ends[scale])
        box = np.array(ax.bbox.size) / ax.figure.dpi
        across = box[0] / (0.45 if scale == "whole" else 0.62)
        count = int(np.clip(across if which == "x" else box[1] / 0.3, 4, 8))
        axis.set_minor_locator(ticker.NullLocator())
        axis.set_major_locator(_locator(scale, count, high / low if scale == "log" else 1))
        special: dict[str, Any] = {
            "whole": "{x:z.0f}",
            "change": lambda x, _: style.percent_change(x),
        }
        axis.set_major_formatter(special.get(scale, style.Numbers()))


class _Inside(ticker.MaxNLocator):
    """Leaves out the tick past each end of the axis, which is never seen and is slow to make."""

    def tick_values(self, vmin: float, vmax: float) -> Any:
        ticks = np.asarray(super().tick_values(vmin, vmax))
        inside = ticks[abs(ticks - (vmin + vmax) / 2) <= abs(vmax - vmin) / 2 * (1 + 1e-9)]
        return inside if len(inside) > 1 else ticks


def _locator(scale: Scale, count: int, ratio: float) -> ticker.Locator:
    if scale == "log" and ratio > 8:
        steps = (1,) if ratio > 200 else (1, 3) if ratio > 40 else (1, 2, 5)
        return ticker.LogLocator(subs=steps, numticks=count + 2)
    whole = scale == "whole"
    return _Inside(count, steps=[1, 2, 5, 10], integer=whole, min_n_ticks=3 - 2 * whole)
