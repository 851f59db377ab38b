"""Finds what a table of records holds that its reader would pass over: columns and repeats."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from pysnowcrab.core.ledger import Ledger
from pysnowcrab.core.messages import Message
from pysnowcrab.io.labels import as_text, fold, is_missing, split_brackets
from pysnowcrab.io.vocabulary import parse_flag
from pysnowcrab.survey.entries import listed, noted, row_numbers
from pysnowcrab.survey.rows import Rows, plain_label

# Patterns of headings, as `fold` leaves them.
NUMBERED = "(?:id|no|nr|num|number|code|name|番号|名|コード)?"
SPECIES = f"(?:species|spp?|taxon|taxa|魚種|種){NUMBERED}|(?:common|scientific)name|(?:標準)?和名"
# Not a bare length or size, which may be that of a tow or a vessel.
PARTS_OF_A_CATCH = (
    f"{SPECIES}|(?:sex|age|stage|instar|maturity|mature)(?:class|group|code)?"
    "|(?:length|size|width)(?:class|group|bin|category)|性別?|雌雄|年齢|齢期|銘柄|体長|成熟"
)
_VALIDITY = "(?:is)?valid(?:ity)?(?:flag)?|有効"
_CORRECTIONS = (
    "raisingfactor|(?:sub)?sampl(?:ed|ing|e)(?:fraction|factor)|efficiency|抽出率|採集効率"
)
# So many different rows are not all repeated by chance.
_EVIDENT_COPY = 10


def headed(rows: Rows, pattern: str) -> list[str]:
    """Return the other columns whose headings fit a pattern."""
    return [
        str(name)
        for name in rows.others
        if re.fullmatch(pattern, fold(split_brackets(str(name))[0]))
    ]


def values_of(column: pd.Series) -> list[str]:
    """Return the different values of one of the other columns."""
    return list(dict.fromkeys(as_text(cell) for cell in column.unique() if not is_missing(cell)))


def splitting(rows: Rows, pattern: str) -> list[str]:
    """Return those of the `headed` columns that hold several values."""
    return [name for name in headed(rows, pattern) if len(values_of(rows.others[name])) > 1]


def account_for(rows: Rows, *, apart: str = SPECIES) -> Ledger:
    """Return a table's ledger. `apart` is the pattern of columns that should not be pooled over."""
    name, ledger = rows.table.name, rows.table.ledger
    split, flags = splitting(rows, apart), list(_flags_and_factors(rows))
    for column in split:
        reason = Message(
            "The column {column} is not used, so its values ({values}) are pooled. If they do not "
            "belong together, give the rows of one at a time.",
            column=repr(column),
            values=listed(values_of(rows.others[column])),
        )
        ledger += noted(name, "unused", reason, doubtful=True, column=[column])
    for column in flags:
        reason = Message(
            "The column {column} is not used here, although it seems to rule out or correct some "
            "rows. Make sure that it has been applied, and then remove it.",
            column=repr(column),
        )
        ledger += noted(name, "unused", reason, doubtful=True, column=[column])
    named = {
        each
        for entry in ledger
        if entry.use == "unused" and "row" not in entry.labels
        for each in entry.labels.get("column", ())
    }
    if rest := [str(each) for each in rows.others if each not in named]:
        reason = Message(
            "These columns do not enter the result: {columns}.", columns=", ".join(rest)
        )
        ledger += noted(name, "unused", reason, column=rest)
    return ledger + _look_alikes(rows) + _copies(rows)


def _flags_and_factors(rows: Rows) -> Iterable[str]:
    """Yield the other columns that mark a row as invalid, or hold a factor other than 1."""
    for name in headed(rows, f"{_VALIDITY}|{_CORRECTIONS}"):
        if any(parse_flag(value) != 1 for value in values_of(rows.others[name])):
            yield name


def _look_alikes(rows: Rows) -> Ledger:
    ledger = Ledger()
    for column, values in rows.table.frame.select_dtypes(exclude="number").items():
        labels = pd.Series(values.dropna().unique(), dtype=object)
        alike = labels[labels.map(plain_label).duplicated(keep=False)]
        if len(alike):
            reason = Message(
                "In {column}, labels that differ only in case, width or spaces are taken as "
                "different: {labels}. Spell them alike if they are the same.",
                column=repr(column),
                labels=listed(map(repr, sorted(alike, key=plain_label))),
            )
            ledger += noted(rows.table.name, "assumed", reason, doubtful=True, column=[column])
    return ledger


def row_keys(rows: Rows, own: Sequence[str], others: Sequence[str]) -> pd.DataFrame:
    """Return some of the columns that were read beside some of the others."""
    parts = [rows.table.frame[list(own)], rows.others[list(others)]]
    return pd.concat(parts, axis=1, ignore_index=True)


def _copies(rows: Rows) -> Ledger:
    """Name the years in which every row stands several times, as when a file was added twice."""
    frame = rows.table.frame
    whole = row_keys(rows, list(frame), list(rows.others))
    code = whole.groupby(list(whole), dropna=False, sort=False).ngroup().to_numpy()
    _, first, times = np.unique(code, return_index=True, return_counts=True)
    year = frame["year"].to_numpy()[first] if "year" in frame else np.zeros(len(first))
    by_year = pd.Series(times).groupby(year)
    copied = (by_year.size() >= _EVIDENT_COPY) & (by_year.agg(np.gcd.reduce) > 1)
    if not copied.any():
        return Ledger()
    years = {"year": copied.index[copied].astype(int).tolist()} if "year" in frame else {}
    reason = Message(
        "Every row of {part} stands twice or more, and each copy is counted. Remove the copies if "
        "the rows were added twice.",
        part=listed(years["year"]) if years else Message("the table"),
    )
    return noted(rows.table.name, "assumed", reason, doubtful=True, **years)


def added_rows(rows: Rows, keys: Sequence[str]) -> Ledger:
    """Say that rows with the same `keys` are added, in a table whose rows are sums already.

    That is doubtful where most keys have one row, and a row is repeated in every column.
    """
    frame = rows.table.frame
    shared = frame.duplicated(list(keys), keep=False)
    if not shared.any():
        return Ledger()
    copies = row_keys(rows, list(frame), list(rows.others)).duplicated()
    copies &= frame.drop(columns=list(keys)).any(axis=1)
    if copies.any() and frame[~copies].duplicated(list(keys)).mean() < 0.1:
        again = row_numbers(rows.table, copies)
        reason = Message(
            "Rows {rows} repeat earlier ones in every column, and are added to them. Remove them "
            "if they were entered twice.",
            rows=listed(again),
        )
        return noted(rows.table.name, "assumed", reason, doubtful=True, row=again)
    reason = Message(
        "Rows with the same {keys} are added together ({count:,} rows).",
        keys=", ".join(keys),
        count=int(shared.sum()),
    )
    return noted(rows.table.name, "assumed", reason, row=row_numbers(rows.table, shared))
