"""Sorts the labels along one side of a table into years or ages, totals, remarks and mistakes."""

import re
from collections.abc import Hashable, Iterable, Sequence

from pysnowcrab.core.errors import InputError
from pysnowcrab.core.ledger import spans
from pysnowcrab.core.messages import Message
from pysnowcrab.io.account import Labels, Leave, left_out, quoted
from pysnowcrab.io.grid import Grid, Place, Reading
from pysnowcrab.io.headings import are_row_numbers
from pysnowcrab.io.labels import (
    Cell,
    as_text,
    is_qualified_year,
    is_remark_heading,
    is_total,
    starts_remark,
)
from pysnowcrab.io.layout import Axis
from pysnowcrab.io.numbers import is_number, is_word

_SUMMARY = re.compile(r"平均|合計|\b(?:mean|average|total)\b", re.IGNORECASE)
# The usual year, and changes from it or from the year before.
_COMPARISON = re.compile(r"平年[値比差]?|対?前年度?[比差]|対前年度?|増減")
_PERIOD = re.compile(
    r"\d+年?度? ?[-–~〜] ?\D{0,2}\d+年?|(?<!\d)\d\d?(?:[かヵカ]?年|.years?)|年(?=[合計間平])"
)
# Labels of rows that hold fish, although they give no age or year.
_COULD_BE_DATA = re.compile(r"\d|\+|以上|[歳才年]|不明|高齢|plus|older|unknown", re.IGNORECASE)


def pick_keys(
    grid: Grid, axis: Axis, labels: Labels, values: Iterable[Iterable[Cell]], leave: Leave
) -> dict[Place, int]:
    """Return the key of each label that is one, and account for every other label.

    `values` has the cells that go with each label, and `leave` records those left out.
    """
    keys = {at: key for at, label in labels.items() if (key := axis.parse(label)) is not None}
    to_come, after_total = len(keys) or 1, False
    derived, doubtful = {}, {}
    for (at, label), given in zip(labels.items(), values, strict=True):
        if at in keys:
            to_come -= 1
            continue
        text, cells = as_text(label), list(given)
        numbers = sum(map(is_number, cells))
        if _is_summary(text, axis) or is_remark_heading(label):
            after_total = after_total or (not to_come and is_total(label))
        elif not numbers:
            if to_come and any(map(is_word, cells)) and _COULD_BE_DATA.search(text):
                raise not_a_key(grid, axis, at, label)
        elif starts_remark(label) and 2 * numbers <= len(cells):
            pass
        elif to_come or not text or (_COULD_BE_DATA.search(text) and not after_total):
            raise not_a_key(grid, axis, at, label)
        elif not after_total:
            doubtful[at] = label
            continue
        if text:
            derived[at] = label
    if not keys:
        raise not_a_key(grid, axis, *next(iter(labels.items())))
    if derived:
        leave(derived, left_out(grid, derived), False)
    if doubtful:
        reason = Message(
            "Labels that are no year or age are left out, with their numbers: {labels}. "
            "If that is right, the option cells says so.",
            labels=quoted(grid, doubtful),
        )
        leave(doubtful, reason, True)
    if qualified := {at: labels[at] for at in keys if is_qualified_year(labels[at])}:
        years = sorted({keys[at] for at in qualified})
        reason = Message(
            "These labels are taken as the years {years}: {labels}.",
            years=spans(years),
            labels=quoted(grid, qualified),
        )
        grid.reading.note("assumed", reason, year=years)
    return keys


def _is_summary(text: str, axis: Axis) -> bool:
    """Say whether a label is a sum or mean of others; 6歳以上合計 and 2002年平均 are not."""
    if not (is_total(text) or _SUMMARY.search(text) or _COMPARISON.search(text)):
        return False
    text = _COMPARISON.sub("", text)
    return not _COULD_BE_DATA.search(_PERIOD.sub("", text) if axis.name == "year" else text)


def not_a_key(grid: Grid, axis: Axis, place: Place, label: Cell) -> InputError:
    """Return the error for a label that should be a year or an age."""
    text = as_text(label)
    found = f"is {text[:60]!r}, which is no {axis.name}" if text else f"has no {axis.name}"
    return grid.reading.error(
        f"{grid.where(*place)} {found}. Write {axis.name}s like {axis.examples}, or leave out "
        "what is not part of the table with the option cells."
    )


def require_distinct(grid: Grid, kind: str, labels: Iterable[tuple[Place, Hashable]]) -> None:
    """Raise an InputError that names both places if a year, an age or a name is given twice."""
    first: dict[Hashable, Place] = {}
    for at, label in labels:
        if label in first:
            raise grid.reading.error(
                f"{kind} {label} is given twice, in {grid.where(*first[label])} and "
                f"{grid.where(*at)}. Keep one of them; if there are two tables, pick one with the "
                "option cells."
            )
        first[label] = at


def ages_of_rows(
    reading: Reading,
    heading: Cell | None,
    labels: list[str],
    expected: Sequence[int] | None = None,
    *,
    by_r: bool = False,
) -> Sequence[int] | None:
    """Return the ages of rows that have no label, or only a count; None if their labels stand.

    `heading` is that of the one column of labels, if there is one. `expected` are the ages that
    the table should have, and `by_r` says that R seems to have written it.
    """
    first, count = reading.options.first_age, len(labels)
    # pandas counts rows from 0, and R from 1.
    counts = ([str(start + at) for at in range(count)] for start in (0, 1))
    is_count = heading is not None and labels in counts and are_row_numbers(heading, labels)
    if any(labels) and not is_count:
        reading.refuse_options("this table has labels of its own", "first_age")
        return None
    if is_count and first is None:
        # Whoever expects ages compares them with these.
        if expected is None:
            _note_count(reading, labels, by_r=by_r)
        return None
    ages = expected if first is None else range(first, first + count)
    if ages is None or len(ages) != count:
        but = "" if ages is None else f", but {len(ages)} ages are expected"
        raise reading.error(
            f"there are {count} rows and no column of ages{but}. Add a first column headed "
            "'age', or set first_age to the age of the first row."
        )
    reading.note("assumed", _taken_as(ages[0], ages[-1]), age=ages)
    return ages


def _note_count(reading: Reading, labels: list[str], *, by_r: bool) -> None:
    # A DataFrame's own count is not among its cells, so its labels were put there on purpose.
    if reading.digest is None:
        return
    ages = [int(label) for label in labels]
    if labels[0] == "0" or not (by_r or reading.quotes_row_numbers):
        reading.note("assumed", _taken_as(ages[0], ages[-1]), age=ages)
        return
    doubt = Message(
        "The first column, 1 to {last}, is not headed 'age' and may only number the rows, as R "
        "does. Set first_age to the age of the first row, or head the column 'age' if these are "
        "the ages.",
        last=labels[-1],
    )
    # No error: this is also frasyr's own layout for a stock that starts at age 1.
    reading.warn("assumed", doubt, age=ages)


def _taken_as(first: object, last: object) -> Message:
    return Message("The ages are taken as {first} to {last}.", first=first, last=last)
