"""Numbers as they are typed, and the choice between a decimal point and a decimal comma."""

import math
import re
from collections.abc import Sequence

import numpy as np

from pysnowcrab.io.grid import Grid, Selection
from pysnowcrab.io.labels import Cell, as_text, is_missing


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}(?P<gap>[{thousands} '’])[0-9]{{3}}(?:(?P=gap)[0-9]{{3}})*"
    return re.compile(
        rf"(?P<sign>[-+▲△]?)(?P<digits>(?:{whole})(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)"
        r"(?P<power>[eE][-+]?[0-9]+)? ?(?P<percent>%?) ?(?P<mark>[*※†‡]+[0-9]?)?"
    )


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_PLAIN = re.compile(r"-?[0-9]{1,30}(?:\.[0-9]*)?")


def parse_number(cell: Cell, decimal: str = ".") -> float | None:
    """Return the finite number in a cell, or None."""
    if not isinstance(cell, str):
        return cell if math.isfinite(cell) else None
    if decimal == "." and _PLAIN.fullmatch(cell):
        return float(cell)
    found = _NUMBER[decimal].fullmatch(cell)
    if not found:
        return None
    digits = found["digits"].replace(found["gap"] or " ", "").replace(decimal, ".")
    number = float(digits + (found["power"] or "")) / (100 if found["percent"] else 1)
    if not math.isfinite(number):
        return None
    return -number if found["sign"] in ("-", "▲", "△") else number


def is_number(cell: Cell) -> bool:
    """Say whether a cell is a number in either convention."""
    return parse_number(cell) is not None or parse_number(cell, ",") is not None


def is_word(cell: Cell) -> bool:
    """Say whether a cell holds text that is neither a number nor a mark for a missing value."""
    return isinstance(cell, str) and not is_missing(cell) and not is_number(cell)


def read_numbers(selections: Sequence[Selection]) -> list[np.ndarray]:
    """Return the selected cells of one grid as floats, all read with the same decimal mark."""
    if not selections:
        return []
    grid = selections[0].grid
    texts = [
        [cell for cell in grid.values[grid.used(each.codes())] if isinstance(cell, str)]
        for each in selections
    ]
    decimal = grid.reading.options.decimal or _decimal_mark(selections, texts)
    for selection, typed in zip(selections, texts, strict=True):
        _warn_of_footnotes(selection, typed)
    return [_numbers(selection, decimal) for selection in selections]


def _numbers(selection: Selection, decimal: str) -> np.ndarray:
    marks = selection.grid.reading.options.missing
    codes_for_missing = {parse_number(mark) for mark in marks if _PLAIN.fullmatch(mark)}

    def value(cell: Cell) -> float:
        number = parse_number(cell, decimal)
        if marks and (cell in marks or number in codes_for_missing):
            return math.nan
        if number is None:
            return math.nan if is_missing(cell) else math.inf
        return number

    values = selection.grid.apply(value, selection.codes(), float)
    selection.refuse(
        np.isinf(values),
        "not a number" + (" with a decimal comma" if decimal == "," else ""),
        "Correct the cell, or leave it blank (or list its mark under the option missing) if "
        "the value is missing.",
    )
    return values


def _holding(selection: Selection, texts: Sequence[str]) -> np.ndarray:
    return selection.grid.apply(set(texts).__contains__, selection.codes())


def _decimal_mark(selections: Sequence[Selection], texts: list[list[str]]) -> str:
    """Return the decimal mark that the cells prove, and refuse to guess where they do not."""

    def only(decimal: str, other: str, text: str) -> bool:
        return parse_number(text, other) is None and parse_number(text, decimal) is not None

    reading = selections[0].grid.reading
    everything = [text for group in texts for text in group if "." in text or "," in text]
    point = next((text for text in everything if only(".", ",", text)), None)
    commas = [t for t in everything if ("," in t or t.count(".") > 1) and only(",", ".", t)]
    if point is not None:
        for selection in selections if commas else ():
            selection.refuse(
                _holding(selection, commas),
                f"decimal commas are mixed with numbers such as {point!r}",
                "Write every number with the same decimal mark.",
            )
        return "."
    # One mistyped 1,23 must not turn every 1,234 of a table into a decimal.
    if commas and (reading.delimiter == ";" or 4 * len(commas) >= len(everything)):
        return ","
    for selection, group in zip(selections, texts, strict=True):
        open_ = [t for t in group if ("." in t or "," in t) and is_number(t) and t not in commas]
        if not open_:
            continue
        # Whole numbers in the hundreds, and none above, are what grouped thousands leave bare.
        bare = max((len(text) for text in group if text.isdigit()), default=0)
        if any("," in text for text in open_):
            if reading.delimiter == "," and bare == 3 and not commas:
                reading.notes.append(f"Commas, as in {open_[0]!r}, separate thousands.")
                continue
        elif not (commas or reading.delimiter == ";" or (bare == 3 and len(open_) > 1)):
            # In a workbook, 1.234 left as text among numbers is text that Excel did not accept.
            cells = selection.grid.values[selection.grid.used(selection.codes())]
            if all(isinstance(cell, str) for cell in cells):
                continue
        selection.refuse(
            _holding(selection, open_),
            "the separator could mark thousands or decimals",
            "Set decimal='.' if 1,234 is over a thousand and 1.234 is just over one, or "
            "decimal=',' if it is the other way round.",
        )
    return "," if commas else "."


def _warn_of_footnotes(selection: Selection, texts: list[str]) -> None:
    """Warn of numbers with a footnote mark, which often says that they must not be used."""
    grid = selection.grid
    marked = [
        text
        for text in texts
        if ("*" in text or not text.isascii())
        and re.search("[*※†‡]", text)
        and is_number(text)
        and text not in grid.reading.options.missing
    ]
    if marked:
        at = tuple(np.argwhere(_holding(selection, marked))[0])
        rows, columns = np.broadcast_arrays(selection.rows, selection.columns)
        _warn_of_first(grid, rows[at], columns[at], len(marked))


def _warn_of_first(grid: Grid, row: int, column: int, count: int) -> None:
    text = as_text(grid.cells(row, column))
    others = f", as are {count - 1} more with such marks" if count > 1 else ""
    grid.reading.warn(
        f"{grid.where(row, column)} is {text!r}, with a footnote mark, and is used as a number"
        f"{others}. To leave it out, set missing=[{text!r}]."
    )
