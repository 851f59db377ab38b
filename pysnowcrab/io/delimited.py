"""CSV, TSV and their relatives."""

import csv
import io
import itertools
import re
from collections.abc import Iterator

import numpy as np

from pysnowcrab.core.messages import Message
from pysnowcrab.io import limits
from pysnowcrab.io.grid import Grid, Reading, encode_rows
from pysnowcrab.io.labels import as_text, tidy
from pysnowcrab.io.numbers import is_number

_LINES_SAMPLED = 200


def grid_of_text(data: bytes, reading: Reading) -> Grid:
    """Return the cells of delimited text in UTF-8."""
    _require_lines(data, reading)
    declared = re.match(rb'"?sep=([,;\t|])"?[\r\n]', data)
    delimiter = reading.options.delimiter or (declared[1].decode() if declared else _sniff(data))
    try:
        codes, raw, lengths = encode_rows(_rows(data, delimiter), reading.name)
    except csv.Error:
        raise reading.error(
            'a cell is far too long. Look for a quotation mark (") that is never closed.'
        ) from None
    grid = Grid.of(codes, raw, reading)
    reading.delimiter, reading.row_lengths = delimiter, lengths
    reading.ends_mid_line = not data.endswith((b"\n", b"\r"))
    if b'"' in data:
        reading.quotes_row_numbers = b'\n"1"' in data or b'\r"1"' in data
        _require_closed_quotes(grid, raw, delimiter, lengths)
        _align_r_header(grid, data, lengths)
    return grid.take(slice(1, None)) if declared else grid


def _require_lines(data: bytes, reading: Reading) -> None:
    lines = max(data.count(b"\n"), data.count(b"\r"))
    limits.require_within(limits.ROWS, lines, reading.name)
    step = limits.LINE_BYTES.most + 1
    for start in range(0, len(data) - step + 1, step // 2):
        if all(data.find(end, start, start + step) < 0 for end in (b"\n", b"\r")):
            limits.require_within(limits.LINE_BYTES, step, reading.name)


def _rows(data: bytes, delimiter: str) -> Iterator[list[str]]:
    lines = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="")
    trimmed = (line.replace("\t", " ").strip() for line in lines) if delimiter == " " else lines
    return csv.reader(trimmed, delimiter=delimiter, skipinitialspace=True)


def _sniff(data: bytes) -> str:
    """Return the delimiter that sets a number apart in the most lines."""

    def score(delimiter: str) -> tuple[int, int]:
        try:
            sample = list(itertools.islice(_rows(data, delimiter), _LINES_SAMPLED))
        except csv.Error:
            return 0, 0
        split = [row for row in sample if len(row) > 1 and not row[0].startswith("# ")]
        return sum(any(is_number(tidy(cell)) for cell in row[:50]) for row in split), len(split)

    # Commas come last in a tie, since they also stand inside numbers.
    scores = {delimiter: score(delimiter) for delimiter in "\t;|,"}
    best = max(scores, key=scores.__getitem__)
    if scores[best][1] > 1:
        return best
    return " " if score(" ")[0] > 1 else best if scores[best][1] else ","


def _require_closed_quotes(grid: Grid, raw: list[str], delimiter: str, lengths: np.ndarray) -> None:
    """Refuse a cell that has swallowed whole rows, as one does after a stray quotation mark."""
    in_a_row = max(1, int(np.median(lengths[lengths > 0])) - 1)
    for code, text in enumerate(raw):
        if (
            ("\n" in text or "\r" in text)
            and text.count(delimiter) >= in_a_row
            and any(map(str.isdigit, text))
        ):
            row, column = np.argwhere(grid.codes == code)[0]
            raise grid.reading.error(
                f"{grid.where(row, column)} runs over several rows. Remove the stray quotation "
                'mark (") in it, or close it.'
            )


def _align_r_header(grid: Grid, data: bytes, lengths: np.ndarray) -> None:
    """Move the header of R's write.table one cell right: it has no cell above the row names."""
    below = lengths[1:][lengths[1:] > 0]
    names_quoted = re.match(rb'"[^\r\n]*"[\r\n]+"', data)
    if names_quoted and len(below) and (below == lengths[0] + 1).all() and grid.codes[:, -1].any():
        grid.codes[0] = np.roll(grid.codes[0], 1)
        lengths[0] += 1


def require_even_rows(grid: Grid, header: int, body: np.ndarray) -> None:
    """Check that no row of delimited text has gained or lost a cell, which shifts the others."""
    reading = grid.reading
    if reading.row_lengths is None or not len(body):
        return
    lengths = reading.row_lengths[grid.rows[body]]
    expected = reading.row_lengths[grid.rows[header]]
    beyond = grid.columns >= expected
    overflowing = grid.codes[:, beyond][body].any(axis=1)
    if reading.delimiter == "," and lengths.min() <= expected:
        # A split 1,234 can push a blank last cell over the edge, and nothing else.
        for position in np.flatnonzero((lengths > expected) & ~overflowing)[:1000]:
            line = ",".join(map(as_text, grid.cells(body[position])))
            overflowing[position] = bool(re.search(r"(^|,)[1-9][0-9]{0,2},[0-9]{3}\b", line))
    if overflowing.any():
        first = overflowing.argmax()
        raise reading.error(
            f"row {grid.rows[body[first]] + 1} has {lengths[first]} cells, but the header has "
            f"{expected}. Give every column a heading, and put quotation marks round a cell "
            f'that holds {reading.delimiter!r}, such as "1{reading.delimiter}234".'
        )
    needed = grid.columns[grid.codes[header] > 0].max() + 1
    short = grid.rows[body[lengths < needed]]
    if not len(short):
        return
    problem = f"row {short[0] + 1} has {reading.row_lengths[short[0]]} of the {needed} cells"
    if reading.ends_mid_line and short[0] == len(reading.row_lengths) - 1:
        raise reading.error(
            f"{problem}, and the file ends there, as if cut off. Copy the file again, or write "
            "NA for each missing value."
        )
    if reading.delimiter == " ":
        raise reading.error(f"{problem}. Write NA for each missing value.")
    reading.warn(
        "assumed",
        Message(
            "Rows with too few cells: {count:,}; row {row} has {cells} of the {needed} cells. The "
            "last ones are taken as missing. If a cell was lost further left, the values after "
            "it are in the wrong columns.",
            count=len(short),
            row=short[0] + 1,
            cells=reading.row_lengths[short[0]],
            needed=needed,
        ),
        row=short + 1,
    )
