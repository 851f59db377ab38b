"""Logbook records, reduced to the sums by cell that a model of factors needs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pysnowcrab.core.errors import InputError, suggest
from pysnowcrab.core.ledger import Entry, Ledger
from pysnowcrab.core.messages import Message
from pysnowcrab.io.source import TableSource
from pysnowcrab.io.table import Table
from pysnowcrab.survey.cpue.settings import CpueSettings, Level
from pysnowcrab.survey.entries import listed, noted, row_numbers
from pysnowcrab.survey.overlooked import PARTS_OF_A_CATCH, account_for
from pysnowcrab.survey.rows import label_among, read_rows


@dataclass(frozen=True, eq=False)
class Logbook:
    """The usable records.

    Attributes
    ----------
    levels
        The sorted labels of each factor.
    cells
        One row for each combination of levels that occurs, as positions in `levels`.
    cell, cpue, row
        For each record: its cell, its CPUE and its position in the table that was read.
    left_out
        The number of records that had a missing value, and that had no effort.
    year
        The factor that holds the years, if there is one.
    name, ledger
        The table's name, and what was left unused or assumed in it.
    """

    levels: dict[str, pd.Index]
    cells: pd.DataFrame
    cell: np.ndarray
    cpue: np.ndarray
    row: np.ndarray
    left_out: tuple[int, int]
    year: str | None
    name: str
    ledger: Ledger

    def total(self, values: np.ndarray | None = None) -> np.ndarray:
        """Sum a value over the records of each cell; by default, count them."""
        return np.bincount(self.cell, values, minlength=len(self.cells)).astype(float)

    def log_cpue(self) -> np.ndarray:
        """Return ln CPUE of each record, with zero for those that caught nothing."""
        return np.log(self.cpue, out=np.zeros_like(self.cpue), where=self.cpue > 0)

    def labelled(self, positions: pd.DataFrame) -> pd.DataFrame:
        """Replace the positions of levels by their labels."""
        return pd.DataFrame({n: self.levels[str(n)][at.to_numpy()] for n, at in positions.items()})

    def positions(self, factor: str, chosen: Sequence[Level] | None) -> np.ndarray:
        """Return the positions of the chosen levels of a factor; by default, of all."""
        known = self.levels[factor]
        if chosen is None:
            return np.arange(len(known))
        labels = pd.Index([label_among(level, known) for level in chosen])
        found = known.get_indexer(
            pd.to_numeric(labels, errors="coerce") if known.dtype.kind in "if" else labels
        )
        if (found < 0).any():
            absent = chosen[found.argmin()]
            raise InputError(f"levels: no record has {factor} {absent!r}. {suggest(absent, known)}")
        return np.unique(found)


def distinct(positions: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray]:
    """Return the distinct rows, sorted, and which of them each row is."""
    grouped = positions.groupby(list(positions.columns), sort=True)
    return grouped.size().index.to_frame(index=False), grouped.ngroup().to_numpy()


def read_logbook(source: TableSource, settings: CpueSettings) -> Logbook:
    """Read the records. Those with a missing value or no effort are left out, and counted."""
    amounts = [settings.catch] if settings.effort is None else [settings.catch, settings.effort]
    kinds = {name: "year" if name == "year" else "text" for name in settings.factors}
    rows = read_rows(source, "logbook", kinds | dict.fromkeys(amounts, "number"))
    table = rows.table
    frame, catch = table.frame, table.frame[settings.catch]
    usable = ~((frame[amounts] < 0) | np.isinf(frame[amounts]))
    table.require(usable, "catch and effort must be numbers, zero or above", "Correct the value.")
    effort = pd.Series(1.0, frame.index) if settings.effort is None else frame[settings.effort]
    table.require(
        ~((effort == 0) & (catch > 0)).rename(effort.name),
        "there is a catch but no effort",
        "Correct the effort, or empty the cell if it is unknown.",
    )
    missing = frame.isna().any(axis=1).to_numpy()
    idle = ~missing & (effort == 0).to_numpy()
    row = np.flatnonzero(~missing & ~idle)
    cpue = catch.to_numpy()[row] / effort.to_numpy()[row]
    if not cpue.any():
        raise InputError(f"{table.name}: no complete record has a catch, so there is no index.")
    coded = {name: _coded(frame[name].iloc[row]) for name in settings.factors}
    cells, cell = distinct(pd.DataFrame({name: codes for name, (codes, _) in coded.items()}))
    levels = {name: labels for name, (_, labels) in coded.items()}
    left_out = int(missing.sum()), int(idle.sum())
    ledger = account_for(rows, apart=PARTS_OF_A_CATCH) + _left_out(table, missing | idle, settings)
    for name, labels in levels.items():
        if len(labels) < frame[name].iloc[row].nunique():
            reason = Message(
                "In {column}, labels that are the same number, as 1.1 and 1.10 are, are taken as "
                "one level. Put a letter before them if they differ.",
                column=repr(name),
            )
            ledger += noted(table.name, "assumed", reason, doubtful=True, column=[name])
    return Logbook(levels, cells, cell, cpue, row, left_out, settings.year, table.name, ledger)


def _left_out(table: Table, dropped: np.ndarray, settings: CpueSettings) -> Ledger:
    """Name the records that are left out, and the index values that vanish with them."""
    rows = row_numbers(table, dropped)
    if not rows:
        return Ledger()
    reason = Message(
        "Left out for a missing value or no effort: {count:,} of the records (rows {rows}).",
        count=len(rows),
        rows=listed(rows),
    )
    ledger = noted(table.name, "unused", reason, row=rows)
    for name in settings.by:
        labels = table.frame[name]
        if (lost := labels[~labels.isin(labels[~dropped])].dropna()).size:
            levels = _coded(lost)[1].tolist()
            reason = Message(
                "No record of {factor} {levels} is usable, so the index has no row for it.",
                factor=name,
                levels=listed(levels),
            )
            ledger += Ledger((Entry(table.name, "unused", reason, {name: tuple(levels)}),))
    return ledger


def _coded(values: pd.Series) -> tuple[np.ndarray, pd.Index]:
    """Number the levels in order. Labels that are all numbers are numbers: 2 comes before 10."""
    codes, labels = pd.factorize(values)
    numbers = pd.to_numeric(labels, errors="coerce")
    if np.isfinite(numbers).all():
        labels = numbers.astype("int64") if (numbers % 1 == 0).all() else numbers
    order, labels = pd.factorize(labels, sort=True)
    return order[codes].astype(np.int32), labels
