"""Numbers as they are typed, and the choice between a decimal point and a decimal comma."""

import math
import re
from collections.abc import Sequence

import numpy as np

from pysnowcrab.core.messages import Message
from pysnowcrab.io.grid import Selection
from pysnowcrab.io.labels import Cell, as_text, is_missing


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}(?P<gap>[{thousands} '’])[0-9]{{3}}(?:(?P=gap)[0-9]{{3}})*"
    return re.compile(
        rf"(?P<sign>[-+]?|[▲△] *)(?P<digits>(?:{whole})(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)"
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
    return -number if found["sign"] not in ("", "+") else number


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
    if marks:
        note_absent(selection, np.isnan(values))
    return values


def note_absent(selection: Selection, absent: np.ndarray) -> None:
    """Record the cells that are taken as missing, although they hold no usual mark for that."""
    marked = absent & ~selection.grid.apply(is_missing, selection.codes())
    if marked.any():
        reason = Message(
            "Marked values are taken as missing ({count} in all): {cell} is {text}.",
            **_first(selection, marked),
        )
        selection.grid.reading.note("unused", reason, **selection.labels(marked))


def _first(selection: Selection, chosen: np.ndarray) -> dict[str, object]:
    """Return the count of some cells, and the place and the text of the first."""
    at = tuple(np.argwhere(chosen)[0])
    row, column = (each[at] for each in np.broadcast_arrays(selection.rows, selection.columns))
    text = repr(as_text(selection.grid.cells(row, column)))
    return {"count": int(chosen.sum()), "cell": selection.grid.where(row, column), "text": text}


def _holding(selection: Selection, texts: Sequence[str]) -> np.ndarray:
    return selection.grid.apply(set(texts).__contains__, selection.codes())


def _decimal_mark(selections: Sequence[Selection], texts: list[list[str]]) -> str:
    """Return the decimal mark that the cells prove, and refuse to guess where they do not."""
    reading = selections[0].grid.reading
    everything = [text for group in texts for text in group if "." in text or "," in text]
    point = next((text for text in everything if _is_only(".", text)), None)
    commas = [t for t in everything if ("," in t or t.count(".") > 1) and _is_only(",", t)]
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
        if open_ and (commas or not _is_settled(selection, group, open_)):
            selection.refuse(
                _holding(selection, open_),
                "the separator could mark thousands or decimals",
                "Set decimal='.' if 1,234 is over a thousand and 1.234 is just over one, or "
                "decimal=',' if it is the other way round.",
            )
    return "," if commas else "."


def _is_settled(selection: Selection, texts: list[str], open_: list[str]) -> bool:
    """Say whether numbers such as 1,234 and 1.234 can be read with a decimal point, and note it."""
    grid, reading, example = selection.grid, selection.grid.reading, repr(open_[0])
    # Grouping leaves the whole numbers under a thousand bare, and none above.
    bare = [text for text in texts if text.isdigit() and text not in reading.options.missing]
    digits = max(map(len, bare), default=0)
    if any("," in text for text in open_):
        reading.note("assumed", Message("Commas, as in {text}, separate thousands.", text=example))
        return reading.delimiter == "," and digits == 3
    # In a workbook, 1.234 left as text among numbers is text that Excel did not accept.
    if reading.delimiter == ";" or len(texts) < len(grid.used(selection.codes())):
        return False
    if digits > 3:
        return True
    whole = _holding(selection, [text for text in bare if text.strip("0")])
    if (
        (whole.any(axis=0) & _holding(selection, open_).any(axis=0)).any()
        or (digits == 3 and len(open_) > 1)
        or any(_is_only(",", cell) for cell in grid.values if "," in as_text(cell))
    ):
        return False
    note = Message(
        "Points, as in {text}, are taken as decimal points. Set decimal to '.' to confirm that, "
        "or to ',' if they separate thousands.",
        text=example,
    )
    # Where the comma is the decimal mark, it is not used between cells.
    is_sure = reading.delimiter == "," or any(
        _is_only(".", cell) for cell in grid.values if isinstance(cell, str) and "." in cell
    )
    reading.note("assumed", note, doubtful=not is_sure)
    return True


def _is_only(decimal: str, cell: Cell) -> bool:
    """Say whether a cell is a number with this decimal mark, and none with the other."""
    other = "," if decimal == "." else "."
    return parse_number(cell, other) is None and parse_number(cell, decimal) is not None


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
        chosen = _holding(selection, marked)
        reason = Message(
            "Numbers with a footnote mark are used ({count} in all): {cell} is {text}. To "
            "leave it out, set missing=[{text}].",
            **_first(selection, chosen),
        )
        grid.reading.warn("assumed", reason, **selection.labels(chosen))
