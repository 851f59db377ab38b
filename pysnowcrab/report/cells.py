"""How a table's values are written and shaded on a page."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pysnowcrab.core.display import format_number
from pysnowcrab.report.language import Language, label

BLANK = "–"
# From 0% to 100%: orange to blue through white at 50%, which colour-blind readers can tell apart.
_SHADES = np.array([[240, 170, 100], [255, 255, 255], [140, 190, 225]])


@dataclass(frozen=True)
class Cell:
    """One cell of a table."""

    text: str
    numeric: bool = False
    shade: str | None = None


def rounded_chance(percent: float) -> str:
    """Round a percentage, but never up to 50: an even chance decides which beta is safe."""
    return f"{min(percent, 49.9):.1f}" if 49.5 <= percent < 50 else f"{percent:.0f}"


def column_cells(column: pd.Series, lang: Language, *, percent: bool, mixed: bool) -> list[Cell]:
    """Write a column. Its numbers get the same decimals, unless it is of `mixed` quantities."""
    values = column.astype(object).tolist()
    write = rounded_chance if percent else format_number if mixed else _aligned(values)

    def cell(value: Any) -> Cell:
        if isinstance(value, str):
            return Cell(label(value, lang))
        if pd.isna(value):
            return Cell(BLANK, numeric=True)
        if isinstance(value, bool | np.bool_):
            return Cell(label("yes" if value else "no", lang))
        if isinstance(value, int | np.integer):
            return Cell(str(value), numeric=True)
        return Cell(write(value), numeric=True, shade=_shade(value) if percent else None)

    return [cell(value) for value in values]


def _aligned(values: list[Any]) -> Callable[[float], str]:
    """Give the middle value about three significant digits, and the others as many decimals."""
    sizes = [abs(each) for each in values if isinstance(each, float) and 0 < abs(each) < math.inf]
    middle = float(np.median(sizes or [0]))
    if not 1e-3 <= middle < 1e12:
        return format_number
    decimals = min(max(0, 2 - math.floor(math.log10(middle) + 1e-9)), 3 + (middle < 0.01))
    return lambda value: f"{value:z,.{decimals}f}"


def _shade(percent: float) -> str:
    channels = (round(np.interp(percent, [0, 50, 100], channel)) for channel in _SHADES.T)
    return "#" + "".join(f"{channel:02x}" for channel in channels)
