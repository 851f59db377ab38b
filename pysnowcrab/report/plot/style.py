"""Colours, type and number formats. They are set on each artist, never in Matplotlib's settings."""

import math
from collections.abc import Sequence
from functools import cache, lru_cache
from typing import Any

import numpy as np
from matplotlib import colormaps, font_manager
from matplotlib.colors import to_hex
from matplotlib.textpath import text_to_path
from matplotlib.ticker import Formatter

from pysnowcrab.report.font import font_file
from pysnowcrab.report.language import Language

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, RED, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PURPLE, SKY = "#CC79A7", "#56B4E9"
INK, GREY, GRID = "#222222", "#777777", "#E8E8E8"
DISTINCT = (BLUE, RED, GREEN, ORANGE, PURPLE, SKY, INK)
DASHES = ("-", "--", "-.", ":")

# In points.
LARGE, SMALL = 10.0, 8.5

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def ordered_colours(count: int, lightest: float = 0.8) -> list[str]:
    """Return colours from dark to light, for things that have an order."""
    return [to_hex(colour) for colour in colormaps["viridis"](np.linspace(0, lightest, count))]


def distinct(position: int) -> dict[str, Any]:
    """Return the colour and the dashes of one of several lines that have no order."""
    return {
        "color": DISTINCT[position % len(DISTINCT)],
        "linestyle": DASHES[position % len(DASHES)],
    }


@cache
def fonts(lang: Language) -> tuple[str, str]:
    """Return the font and its fallback. Users' own names may be Japanese in either language."""
    font_manager.fontManager.addfont(font_file())
    return ("IPAexGothic", "DejaVu Sans") if lang == "ja" else ("DejaVu Sans", "IPAexGothic")


def lettering(lang: Language, size: float) -> dict[str, Any]:
    """Return the properties of a text, in which a ``$`` is only a dollar sign."""
    return {
        "fontfamily": list(fonts(lang)),
        "fontsize": size,
        "fontweight": "normal",
        "color": INK,
        "parse_math": False,
        "usetex": False,
    }


@lru_cache(maxsize=4096)
def inches(text: str, lang: Language, size: float = SMALL) -> float:
    """Return the width of a text, without drawing it."""
    font = font_manager.FontProperties(family=list(fonts(lang)), size=size)
    widths = [
        text_to_path.get_text_width_height_descent(line, font, ismath=False)[0]
        for line in text.splitlines()
        if line
    ]
    return 1.04 * max(widths, default=0) / 72


def percent_change(fraction: float) -> str:
    """Write a relative change as a percentage with its sign."""
    return f"{round(100 * fraction, 6):+,g}%".replace("-", "−") if abs(fraction) > 1e-9 else "0"


class Numbers(Formatter):
    """Writes ticks in full, with separators. Only extreme values get a power of ten."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        """Write one number."""
        return self.format_ticks([x])[0]

    def format_ticks(self, values: Sequence[float]) -> list[str]:
        """Write an axis's ticks; evenly spaced ones all get the same number of decimals."""
        steps, sizes = np.diff(values), np.abs(values)
        form = "z,.9g"
        if len(steps) and steps[0] > 0 and np.allclose(steps, steps[0], atol=0):
            form = f"z,.{max(0, -math.floor(math.log10(steps[0]) + 1e-6))}f"
            sizes = np.where(sizes > steps[0] / 1000, sizes.max(), 0)
            if not _in_full(sizes.max()):
                form = "z.0f"
        texts = [
            format(value, form) if _in_full(size) else _power_of_ten(value)
            for value, size in zip(values, sizes, strict=True)
        ]
        return [text.replace("-", "−") for text in texts]


def _in_full(size: float) -> bool:
    return size == 0 or 0.99e-3 < size < 1e8


def _power_of_ten(value: float) -> str:
    power = math.floor(math.log10(abs(value)) + 1e-9)
    text = f"{value / 10.0**power:.4g}×10{str(power).translate(_SUPERSCRIPTS)}"
    return text.removeprefix("1×")
