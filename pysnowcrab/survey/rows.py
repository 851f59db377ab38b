"""Reads a table of tows, animals or operations, with the columns that were not asked for."""

import unicodedata
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pysnowcrab.core.errors import AssessmentWarning, InputError
from pysnowcrab.io.grid import Grid
from pysnowcrab.io.labels import as_text, fold
from pysnowcrab.io.load import load
from pysnowcrab.io.read import read_records
from pysnowcrab.io.records import find_columns, header_row, record_rows
from pysnowcrab.io.sections import pick_table
from pysnowcrab.io.source import TableSource, cell_name
from pysnowcrab.io.table import Table
from pysnowcrab.io.vocabulary import Names


@dataclass(frozen=True, eq=False)
class Rows:
    """A table of records.

    Attributes
    ----------
    table
        The columns that were asked for, under the package's names.
    others
        The other columns, under their headings, as they were typed. A blank cell is "".
    renamed
        The heading of each column that was found under a name that the user gave for it.
    """

    table: Table
    others: pd.DataFrame
    renamed: Mapping[str, str]

    def where(self, kept: pd.Series) -> "Rows":
        """Return some of the rows. Each keeps its label and its place in the file."""
        table = self.table
        origin = table.origin and (
            np.broadcast_to(table.origin[0], table.frame.shape)[kept],
            np.broadcast_to(table.origin[1], table.frame.shape)[kept],
        )
        table = replace(table, frame=table.frame[kept], origin=origin)
        return replace(self, table=table, others=self.others[kept])

    def assign(self, **columns: object) -> "Rows":
        """Replace columns, or add some that have no cells in the file."""
        table = self.table
        frame, origin = table.frame.assign(**columns), table.origin
        if origin is not None:
            extra = ((0, 0), (0, frame.shape[1] - table.frame.shape[1]))
            rows, places = (
                np.pad(np.broadcast_to(each, table.frame.shape), extra, constant_values=-1)
                for each in origin
            )
            origin = rows, places
        return replace(self, table=replace(table, frame=frame, origin=origin))

    def set_aside(self, *names: str) -> "Rows":
        """Count columns that were read, but turn out to have no use, among the others."""
        frame = self.table.frame
        spare = {self.renamed.get(n, n): frame[n].astype(object) for n in names if n in frame}
        table, kept = self.table, ~frame.columns.isin(names)
        origin = table.origin and (
            np.broadcast_to(table.origin[0], frame.shape)[:, kept],
            np.broadcast_to(table.origin[1], frame.shape)[:, kept],
        )
        others = self.others.assign(**{n: v.where(v.notna(), "") for n, v in spare.items()})
        return replace(
            self, table=replace(table, frame=frame.loc[:, kept], origin=origin), others=others
        )


def read_rows(
    source: TableSource,
    what: str,
    columns: Mapping[str, str],
    *,
    optional: Iterable[str] = (),
    aliases: Mapping[str, str] | None = None,
    headings: Mapping[str, Sequence[str]] | None = None,
) -> Rows:
    """Read records as `read_records` does.

    `headings` gives the user's names for columns, which win over the package's own. It is None
    where the caller has no such option.
    """
    optional, given = set(optional), {n: h for n, h in (headings or {}).items() if n in columns}
    with warnings.catch_warnings():
        # The reading proper, below, gives each of these warnings.
        warnings.simplefilter("ignore", AssessmentWarning)
        renamed, found, others = _look_over(source, what, columns, aliases, given)
    asked = _as_headed(columns, renamed)
    try:
        table = read_records(
            source, what=what, columns=asked, optional=optional - set(renamed), aliases=aliases
        )
    except InputError as error:
        absent = [name for name in asked if name not in found and name not in optional]
        if headings is None or not (found and absent):
            raise
        raise InputError(f"{error} {how_to_name(absent[0])}") from None
    frame = table.frame.rename(columns={heading: name for name, heading in renamed.items()})
    return Rows(replace(table, frame=frame), others, renamed)


def how_to_name(column: str) -> str:
    """Say how to point to a column that has another heading."""
    return (
        f'If it has another heading, give columns={{"{column}": "HEADING"}} '
        f"(for decompose, --column {column}=HEADING)."
    )


def _as_headed(columns: Mapping[str, str], renamed: Mapping[str, str]) -> dict[str, str]:
    taken = set(map(fold, renamed.values()))
    return {
        renamed.get(name, name): kind
        for name, kind in columns.items()
        if name in renamed or fold(name) not in taken
    }


def _look_over(
    source: TableSource,
    what: str,
    columns: Mapping[str, str],
    aliases: Mapping[str, str] | None,
    given: Mapping[str, Sequence[str]],
) -> tuple[dict[str, str], dict[str, int], pd.DataFrame]:
    """Return the user's headings that are there, the columns found, and the other columns."""
    cells = load(source, what)
    if not isinstance(cells, Grid):
        return {}, {}, pd.DataFrame()
    every = Names([*columns, *(each for own in given.values() for each in own)], aliases)
    grid = pick_table(cells, lambda part: header_row(part, every) is not None)
    typed = [as_text(cell) for cell in grid.cells(header_row(grid, every) or 0)]
    there = set(map(fold, typed))
    renamed = {n: h for n, own in given.items() for h in reversed(own) if fold(h) in there}
    asked = _as_headed(columns, renamed)
    top, found = find_columns(grid, Names(asked, aliases), [])
    if not found:
        return renamed, found, pd.DataFrame()
    texts = [at for name, at in found.items() if asked[name] == "text"]
    body = record_rows(grid, top, sorted({0, *found.values()}), texts)
    others = {}
    for at, heading in enumerate(typed):
        # The unnamed index of a DataFrame only tells its rows apart.
        is_index = not (at or heading or grid.reading.digest)
        if at not in found.values() and not is_index and grid.codes[body, at].any():
            letters = cell_name(0, grid.columns[at])[:-1]
            others[heading if heading and heading not in others else letters] = grid.cells(body, at)
    return renamed, found, pd.DataFrame(others, pd.RangeIndex(len(body)), dtype=object)


def column_among(name: str, known: Iterable[str]) -> str:
    """Return the known column that `name` means, whatever its case or width; else `name`."""
    names = list(known)
    if name in names or not isinstance(name, str):
        return name
    return next((each for each in names if fold(each) == fold(name)), name)


def plain_label(label: object) -> str:
    """Return a label without its case, width or spaces."""
    return "".join(unicodedata.normalize("NFKC", str(label)).casefold().split())


def label_among(label: object, known: Iterable[object]) -> str:
    """Return the one known label that differs from `label` in case or width at most, or itself."""
    same = [str(each) for each in known if plain_label(each) == plain_label(label)]
    return same[0] if len(same) == 1 else str(label)


def spelled_as(labels: pd.Series, known: Iterable[object]) -> pd.Series:
    """Respell a column of labels as `label_among` does, so that it matches another table's."""
    names = set(known)
    strange = [each for each in labels.dropna().unique() if each not in names]
    return labels.replace({each: label_among(each, names) for each in strange})
