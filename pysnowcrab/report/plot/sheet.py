"""A figure, its panels and its legend.

Margins are worked out from the widths of the texts. Matplotlib's layout engines would draw each
figure twice to find them.
"""

import math
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Any, cast

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine, TightLayoutEngine

from pysnowcrab.core.errors import InputError, require_type
from pysnowcrab.core.messages import Message
from pysnowcrab.report.language import Language, require_language, translate
from pysnowcrab.report.plot import style
from pysnowcrab.report.plot.panel import Panel
from pysnowcrab.report.plot.style import LARGE, SMALL

MOST_PANELS = 60

# In inches: a line of a legend, an axis label, a title, a row of ticks, and the outer edge.
_ENTRY, _LABEL, _TITLE, _TICKS, _EDGE = 0.19, 0.24, 0.22, 0.24, 0.1
_HANDLE, _COLOUR_BAR = 0.5, 0.8
_WITHOUT_PYPLOT = ContextVar("without_pyplot", default=False)


def to_figure(plot: Callable[..., Axes | Figure], /, *results: Any, **options: Any) -> Figure:
    """Draw a plot on a figure of its standard size that pyplot does not know.

    Nothing is shown and nothing needs closing, which suits scripts and servers.

    Parameters
    ----------
    plot
        Any function of ``pysnowcrab.plot``.
    *results, **options
        Its arguments.

    Returns
    -------
    matplotlib.figure.Figure
        Laid out, and ready for ``savefig``.
    """
    token = _WITHOUT_PYPLOT.set(True)
    try:
        return cast(Figure, plot(*results, **options).figure)
    finally:
        _WITHOUT_PYPLOT.reset(token)


class _ShownOnce(Figure):
    """A notebook shows a cell's last value, and then every open figure: so close it once shown."""

    def _repr_mimebundle_(self, **_: Any) -> None:
        if "inline" in matplotlib.get_backend():
            from matplotlib import pyplot

            pyplot.close(self)


def _new_figure(width: float, height: float) -> Figure:
    options: dict[str, Any] = {"figsize": (width, height), "layout": "none", "facecolor": "white"}
    if _WITHOUT_PYPLOT.get():
        return Figure(**options)
    from matplotlib import pyplot

    return pyplot.figure(FigureClass=_ShownOnce, **options)


class Single(Panel):
    """A plot of one panel, on the caller's Axes or on a new figure."""

    def __init__(
        self, ax: Axes | None, lang: Language, *, width: float = 5.4, height: float = 3.2
    ) -> None:
        require_language(lang)
        require_type("ax", ax, Axes | None)
        self._own = ax is None
        super().__init__(ax or _new_figure(width, height).add_subplot(), lang, {})

    def finish(self) -> Axes:
        """Put the legend above the data, and fit the margins of a new figure."""
        ax, figure = self.ax, cast(Figure, self.ax.figure)
        left = _EDGE + _beside(self)
        room = figure.get_figwidth() - left if self._own else ax.bbox.width / figure.dpi
        place = {"loc": "lower left", "bbox_to_anchor": (0, 1.01), "borderaxespad": 0}
        top = _EDGE + _legend(ax, self._entries, self.lang, room, **place)
        if self._own:
            width, height = figure.get_figwidth(), figure.get_figheight() + top
            figure.set_figheight(height)
            bottom = _EDGE + _TICKS + _LABEL
            figure.subplots_adjust(
                left / width, bottom / height, 1 - 0.25 / width, 1 - (top + 0.04) / height
            )
        return ax


class Sheet:
    """A plot of several panels with one legend, on the caller's figure or on a new one."""

    def __init__(
        self,
        figure: Figure | None,
        lang: Language,
        count: int,
        *,
        columns: int | None = None,
        row_height: float | None = None,
    ) -> None:
        require_language(lang)
        require_type("figure", figure, Figure | None)
        if not 1 <= count <= MOST_PANELS:
            raise InputError(
                Message(
                    "A figure holds 1 to {most} panels, and this one would have {count}. "
                    "Choose what to draw with the plot's options.",
                    most=MOST_PANELS,
                    count=count,
                )
            )
        self._columns = columns or (1 if count == 1 else 2 if count in (2, 4) else 3 + (count > 15))
        self._rows = math.ceil(count / self._columns)
        self._own, self.lang = figure is None, lang
        width = min(6.4 + 1.3 * (self._columns - 1), 10.5)
        height = self._rows * (
            row_height or (3.0 if self._rows == 1 else 2.3 if count < 7 else 1.8)
        )
        self.figure = _new_figure(width, height + 0.4) if figure is None else figure
        self._entries: dict[str, Any] = {}
        grid = self.figure.add_gridspec(self._rows, self._columns)
        self.panels = [
            Panel(self.figure.add_subplot(grid[at]), lang, self._entries) for at in range(count)
        ]

    def __iter__(self) -> Iterator[Panel]:
        return iter(self.panels)

    def share(self, which: str) -> None:
        """Give every panel the range, on the x or the y axis, that holds them all."""
        ranges = [getattr(panel.ax, f"get_{which}lim")() for panel in self]
        ends = min(low for low, _ in ranges), max(high for _, high in ranges)
        for panel in self:
            panel.ax.set(**{f"{which}lim": ends})

    def finish(self, *, x: str | None = None, y: str | None = None) -> Figure:
        """Name the axes that the panels have in common, add the legend and fit the margins."""
        figure, lang = self.figure, self.lang
        width, height = figure.get_size_inches()
        engine = figure.get_layout_engine()
        managed = isinstance(engine, ConstrainedLayoutEngine | TightLayoutEngine)
        top = _EDGE + _legend(figure, self._entries, lang, width - 2 * _EDGE, loc="upper center")
        if self._own:
            height += top
            figure.set_figheight(height)
        look = style.lettering(lang, LARGE)
        if x is not None:
            figure.supxlabel(translate(x, lang), **look)
        if y is not None:
            figure.supylabel(
                translate(y, lang), **look, **({} if managed else {"x": _EDGE / width})
            )
        if managed:
            cast(Any, engine).set(rect=(0, 0, 1, 1 - top / height))
        else:
            self._fit_margins(top, bool(x) * (_LABEL + 0.01 * height), bool(y) * _LABEL)
        return figure

    def _fit_margins(self, top: float, bottom: float, left: float) -> None:
        width, height = self.figure.get_size_inches()
        beside = [_beside(panel) for panel in self]
        inner = [room for at, room in enumerate(beside) if at % self._columns]
        above = _TITLE * any(panel.ax.get_title("left") for panel in self)
        below = _TICKS + _LABEL * any(panel.ax.get_xlabel() for panel in self)
        left += _EDGE + max(beside[:: self._columns])
        key = _COLOUR_BAR * any(panel.has_colour_bar for panel in self)
        top, bottom, right = top + above + 0.05, bottom + below + _EDGE / 2, 0.25 + key
        across, down = max(inner, default=0) + 0.18 + key, above + below + 0.08
        wide = (width - left - right - across * (self._columns - 1)) / self._columns
        high = (height - top - bottom - down * (self._rows - 1)) / self._rows
        # On a figure too small for the texts, Matplotlib's own margins are as good as any.
        if min(wide, high) > 0.2:
            ends = left / width, bottom / height, 1 - right / width, 1 - top / height
            self.figure.subplots_adjust(*ends, wspace=across / wide, hspace=down / high)
            for panel in self:
                title = panel.ax.get_title("left")
                if (needed := style.inches(title, self.lang, SMALL + 0.5)) > wide + right:
                    panel.title(title, shrink=(wide + right) / needed)


def _beside(panel: Panel) -> float:
    """Return the inches that the y axis needs for its ticks and its name."""
    axis = panel.ax.yaxis
    low, high = sorted(panel.ax.get_ylim())
    ticks = [tick for tick in axis.get_majorticklocs() if low <= tick <= high]
    texts = axis.get_major_formatter().format_ticks(ticks)
    widest = max((style.inches(text, panel.lang) for text in texts), default=0)
    return min(widest, 3.5) + 0.1 + _LABEL * bool(panel.ax.get_ylabel())


def _legend(
    owner: Axes | Figure, entries: dict[str, Any], lang: Language, room: float, **place: Any
) -> float:
    """Add a legend of as few rows as fit in `room` inches, and return its height."""
    if not entries:
        return 0
    widths = [style.inches(name, lang) + _HANDLE for name in entries]
    for rows in range(1, len(widths) + 1):
        columns = math.ceil(len(widths) / rows)
        if sum(part.max() for part in np.array_split(widths, columns)) <= room:
            break
    # The names go in afterwards: Matplotlib leaves out one that starts with an underscore.
    legend = owner.legend(
        list(entries.values()),
        [" "] * len(entries),
        ncols=columns,
        frameon=False,
        fontsize=SMALL,
        handlelength=2.2,
        handletextpad=0.5,
        columnspacing=1.3,
        labelspacing=0.45,
        borderpad=0.2,
        **place,
    )
    for text, name in zip(legend.get_texts(), entries, strict=True):
        text.set(text=name, **style.lettering(lang, SMALL))
    return rows * _ENTRY + 0.04
