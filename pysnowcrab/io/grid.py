"""The cells of a file or a DataFrame, before anything is made of them."""

import itertools
import numbers
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from pysnowcrab.core.errors import InputError
from pysnowcrab.core.ledger import Entry, Ledger, Use, spans
from pysnowcrab.core.messages import Message
from pysnowcrab.io import limits
from pysnowcrab.io.labels import Cell, tidy
from pysnowcrab.io.source import TableFile, cell_name
from pysnowcrab.io.table import Table, warn_of

# The row and the column of a cell in a grid.
Place: TypeAlias = tuple[int, int]


@dataclass(eq=False)
class Reading:
    """What is known of a source while it is read, and what has been noted about it."""

    name: str
    options: TableFile
    digest: str | None = None
    # Of delimited text only: the delimiter, the cells in each row, how the last row ends, and
    # whether a row opens with "1" in quotes, as R writes it.
    delimiter: str | None = None
    row_lengths: np.ndarray | None = None
    ends_mid_line: bool = False
    quotes_row_numbers: bool = False
    entries: list[Entry] = field(default_factory=list)
    # About the file or the sheet that holds the table, which other readings may share.
    around: list[Entry] = field(default_factory=list)
    # The rows and columns of the file that an entry already accounts for.
    named_rows: set[int] = field(default_factory=set)
    named_columns: set[int] = field(default_factory=set)

    def aside(self) -> "Reading":
        """Return a reading of the same source whose entries are kept apart."""
        return replace(self, entries=[], around=[], named_rows=set(), named_columns=set())

    def error(self, problem: str) -> InputError:
        """Return an InputError that names the source."""
        return InputError(f"{self.name}: {problem}")

    def refuse_options(self, reason: str, *names: str) -> None:
        """Raise an InputError if one of these options is set, since it would have no effect."""
        for name in names:
            if getattr(self.options, name) != getattr(TableFile, name):
                raise self.error(f"{reason}. Remove the option {name}.")

    def note(self, use: Use, reason: Message, *, doubtful: bool = False, **labels: Any) -> None:
        """Record what became of a part of the source. Rows are numbered as the user sees them."""
        parts = {name: _labels(each) for name, each in labels.items()}
        self.entries.append(Entry(self.name, use, reason, parts, doubtful))

    def choose(self, source: str, part: str, taken: Any, others: Any, reason: Message) -> None:
        """Record which sheets or rows of `source` hold the table, and why the others are left."""
        own = _labels(taken)
        read = Message("A table is read from these: {names}.", names=spans(own))
        self.around += [
            Entry(source, "used", read, {part: own}),
            Entry(source, "unused", reason, {part: _labels(others)}),
        ]

    def warn(self, use: Use, reason: Message, **labels: Any) -> None:
        """Record something that could change the result; the finished table warns of it."""
        self.note(use, reason, doubtful=True, **labels)

    def table(
        self, frame: pd.DataFrame, origin: tuple[np.ndarray, np.ndarray] | None = None
    ) -> Table:
        """Return the finished table with its ledger, and warn of what was doubtful."""
        entries = (replace(entry, source=self.name) for entry in self.entries)
        ledger = Ledger((_used(self.name, frame), *self.around, *entries))
        warn_of(ledger)
        return Table(frame, self.name, self.digest, ledger=ledger, origin=origin)


def _labels(given: Any) -> tuple[int | str, ...]:
    """Return labels as a saved file can hold them; very many numbers become ranges: 2-9000."""
    labels = tuple(dict.fromkeys(given.tolist() if hasattr(given, "tolist") else given))
    is_long = len(labels) > limits.YEARS.most and isinstance(labels[0], int)
    return tuple(spans(labels).split(", ")) if is_long else labels


def _used(name: str, frame: pd.DataFrame) -> Entry:
    """Return the entry that says what a table was read as."""
    rows, columns = frame.index, _labels(frame.columns)
    if rows.name is None:
        reason = Message(
            "Read as {count:,} rows of {columns}.", count=len(rows), columns=spans(columns)
        )
        return Entry(name, "used", reason, {"column": columns})
    if frame.columns.name:
        reason = Message("Read as ages {ages} in {years}.", ages=spans(rows), years=spans(columns))
    elif rows.name == "year":
        reason = Message("Read as {columns} in {years}.", columns=spans(columns), years=spans(rows))
    else:
        reason = Message(
            "Read as {columns} at ages {ages}.", columns=spans(columns), ages=spans(rows)
        )
    labels = {str(rows.name): _labels(rows), str(frame.columns.name or "column"): columns}
    return Entry(name, "used", reason, labels)


@dataclass(frozen=True, eq=False)
class Grid:
    """A rectangle of cells. Each distinct value is stored, and later parsed, only once.

    `codes` points into `values`, where 0 is the blank cell; `rows` and `columns` are the
    positions in the file, counted from zero.
    """

    codes: np.ndarray
    values: np.ndarray
    rows: np.ndarray
    columns: np.ndarray
    reading: Reading

    @classmethod
    def of(cls, codes: np.ndarray, distinct: Iterable[object], reading: Reading) -> "Grid":
        """Return the grid of raw values, with their text tidied."""
        values = np.array([as_cell(value) for value in distinct], dtype=object)
        blank = values == ""
        if blank[1:].any():
            codes[blank[codes]] = 0
        return cls(codes, values, np.arange(len(codes)), np.arange(codes.shape[1]), reading)

    def take(self, rows: Any = slice(None), columns: Any = slice(None)) -> "Grid":
        """Return some of the rows and columns."""
        return replace(
            self,
            codes=self.codes[rows][:, columns],
            rows=self.rows[rows],
            columns=self.columns[columns],
        )

    def rewritten(self, cells: Mapping[Place, Cell]) -> "Grid":
        """Return the grid with other values in some of its cells."""
        codes = self.codes.copy()
        for code, place in enumerate(cells, len(self.values)):
            codes[place] = code
        added = np.array(list(cells.values()), dtype=object)
        return replace(self, codes=codes, values=np.concatenate([self.values, added]))

    def without_blanks(self) -> "Grid":
        """Return the grid without its blank rows and columns."""
        rows, columns = self.codes.any(axis=1), self.codes.any(axis=0)
        return self.take(*(slice(None) if kept.all() else kept for kept in (rows, columns)))

    def cells(self, rows: Any = slice(None), columns: Any = slice(None)) -> Any:
        """Return the values at NumPy indices."""
        return self.values[self.codes[rows, columns]]

    def filled(self, row: int) -> list[Cell]:
        """Return the cells of a row that are not blank."""
        return [cell for cell in self.cells(row) if cell != ""]

    def used(self, codes: np.ndarray) -> np.ndarray:
        """Return the distinct codes among `codes`."""
        seen = np.zeros(len(self.values), dtype=bool)
        seen[codes] = True
        return np.flatnonzero(seen)

    def apply(self, function: Callable[[Cell], Any], codes: np.ndarray, dtype: Any = bool) -> Any:
        """Return `function` of every cell in `codes`, calling it once for each distinct value."""
        results = np.zeros(len(self.values), dtype=dtype)
        used = self.used(codes)
        results[used] = [function(value) for value in self.values[used]]
        return results[codes]

    def where(self, row: int, column: int) -> Message:
        """Name a cell as the user finds it."""
        if self.reading.digest is None:
            return Message(
                "row {row} (the header is 1), column {column}",
                row=self.rows[row] + 1,
                column=self.columns[column] + 1,
            )
        return Message("cell {cell}", cell=cell_name(self.rows[row], self.columns[column]))


@dataclass(frozen=True, eq=False)
class Selection:
    """Cells of a grid, arranged and labelled as they will be in the table.

    `rows` and `columns` broadcast to the table's shape; a row of -1 is a value with no cell.
    """

    grid: Grid
    rows: np.ndarray
    columns: np.ndarray
    index: pd.Index
    names: pd.Index

    def codes(self) -> np.ndarray:
        """Return the code of each selected cell."""
        return np.where(self.rows >= 0, self.grid.codes[self.rows, self.columns], 0)

    def labels(self, chosen: np.ndarray) -> dict[str, Any]:
        """Return the ledger's labels of some cells: their years, ages or rows, and columns."""
        rows, columns = chosen.any(axis=1), self.names[chosen.any(axis=0)]
        keys = self.index[rows] if self.index.name else self.grid.rows[self.rows[rows, 0]] + 1
        return {str(self.index.name or "row"): keys, str(self.names.name or "column"): columns}

    def turned(self) -> "Selection":
        """Return the selection with its rows and columns exchanged."""
        return Selection(self.grid, self.rows.T, self.columns.T, self.names, self.index)

    def table(self, values: Any) -> Table:
        """Return the table that holds `values` in place of the cells."""
        return self.grid.reading.table(self._frame(values), self._origin())

    def refuse(self, bad: np.ndarray, problem: str, fix: str) -> None:
        """Raise an InputError that quotes the cells where `bad` is true, if there are any."""
        if bad.any():
            as_typed = self._frame(self.grid.values[self.codes()])
            table = Table(as_typed, self.grid.reading.name, origin=self._origin())
            table.require(self._frame(~bad), problem, fix)

    def _frame(self, values: Any) -> pd.DataFrame:
        return pd.DataFrame(values, index=self.index, columns=self.names, copy=False)

    def _origin(self) -> tuple[np.ndarray, np.ndarray] | None:
        grid = self.grid
        if grid.reading.digest is None:
            return None
        return np.where(self.rows >= 0, grid.rows[self.rows], -1), grid.columns[self.columns]


def as_cell(value: object) -> Cell:
    """Return any value as tidy text or as a float."""
    if isinstance(value, str):
        return tidy(value)
    if isinstance(value, bool | np.bool_):
        return str(bool(value)).upper()
    if isinstance(value, float | numbers.Real) and not isinstance(value, np.timedelta64):
        return "" if value != value else float(value)
    return "" if value is None or value is pd.NA or value is pd.NaT else tidy(str(value))


def encode_rows(
    rows: Iterable[Sequence[Any]], name: str
) -> tuple[np.ndarray, list[Any], np.ndarray]:
    """Return the codes of rows that may differ in length, the distinct values and the lengths."""
    code_of: dict[object, int] = defaultdict(itertools.count(1).__next__, {"": 0})
    pieces, counts, height, width = [], [np.zeros(0, dtype=np.int32)], 0, 0
    rows = iter(rows)
    # Small batches let the text of repeated cells go at once.
    while batch := list(itertools.islice(rows, 256)):
        lengths = np.fromiter(map(len, batch), np.int32, len(batch))
        height, width = height + len(batch), max(width, int(lengths.max()))
        require_size(height, width, name)
        cells = itertools.chain.from_iterable(batch)
        pieces.append(np.fromiter(map(code_of.__getitem__, cells), np.int32))
        counts.append(lengths)
    codes, top = np.zeros((height, width), dtype=np.int32), 0
    for piece, lengths in zip(pieces, counts[1:], strict=True):
        codes[top : top + len(lengths)][np.arange(width) < lengths[:, None]] = piece
        top += len(lengths)
    return codes, list(code_of), np.concatenate(counts)


def grid_of_frame(frame: pd.DataFrame, reading: Reading) -> Grid:
    """Return a DataFrame as it would stand in a file, with its index unless that only counts."""
    require_size(len(frame), len(frame.columns), reading.name)
    depth = frame.columns.nlevels
    columns: list[tuple[Sequence[object], Any]] = []
    if any(frame.index.names) or not counts_rows(frame.index):
        for level, name in enumerate(frame.index.names):
            columns.append(([""] * (depth - 1) + [name], frame.index.get_level_values(level)))
    for position, label in enumerate(frame.columns):
        # pandas invents a name for a heading that was blank in the file.
        parts = label if depth > 1 else [label]
        heading = ["" if str(part).startswith("Unnamed: ") else part for part in parts]
        columns.append((heading, frame.iloc[:, position]))
    codes = np.zeros((depth + len(frame), len(columns)), dtype=np.int32)
    distinct: list[object] = [""]
    for position, (above, values) in enumerate(columns):
        codes[:depth, position] = len(distinct) + np.arange(depth)
        distinct.extend(above)
        try:
            found, uniques = pd.factorize(values)
        except TypeError:
            raise reading.error(
                f"the column {above[-1]!r} holds lists or the like. Give one value in each cell."
            ) from None
        codes[depth:, position] = np.where(found < 0, 0, found + len(distinct))
        distinct.extend(uniques.tolist())
    return Grid.of(codes, distinct, reading)


def counts_rows(index: pd.Index) -> bool:
    """Say whether an index is the unnamed 0, 1, 2, ... that pandas gives by default."""
    return not any(index.names) and index.equals(pd.RangeIndex(len(index)))


def require_size(rows: int, columns: int, name: str) -> None:
    """Raise an InputError if a grid of this size is past the limits."""
    limits.require_within(limits.ROWS, rows, name)
    limits.require_within(limits.COLUMNS, columns, name)
    limits.require_within(limits.CELLS, rows * columns, name)
