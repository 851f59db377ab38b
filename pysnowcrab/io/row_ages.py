"""The ages of rows that carry no label, or a bare count that may only number them."""

from collections.abc import Sequence
from dataclasses import replace

from pysnowcrab.core.messages import Message
from pysnowcrab.io.grid import Reading
from pysnowcrab.io.headings import are_row_numbers
from pysnowcrab.io.labels import Cell, as_text
from pysnowcrab.io.layout import Header
from pysnowcrab.io.series import SeriesSet


def with_ages(found: SeriesSet, ages: Sequence[int] | None) -> SeriesSet:
    """Return the rows of a matrix by year, named by their ages.

    `ages` are those that the table is expected to have, if any.
    """
    reading, count = found.grid.reading, len(found.names)
    labels = ["_".join(name) for name in found.names]
    headings = found.named_by or []
    is_count = len(headings) == 1 and _is_count(headings[0], labels)
    if any(labels) and not is_count:
        _require_no_first_age(reading)
        return found
    if (first := reading.options.first_age) is not None:
        ages = range(first, first + count)
    elif is_count:
        # Whoever expects ages compares them with these.
        if ages is None:
            prefixed = as_text(found.key_labels[0]).startswith("X")
            _note_count(reading, labels, by_r=prefixed or headings[0] != "")
        return found
    elif ages is None or len(ages) != count:
        expected = "" if ages is None else f", but {len(ages)} ages are expected"
        raise reading.error(
            f"there are {count} rows and no column of ages{expected}. Add a first column headed "
            "'age', or set first_age to the age of the first row."
        )
    reading.notes.append(_taken_as(ages[0], ages[-1]))
    return replace(found, names=[(str(age),) for age in ages])


def with_age_keys(found: SeriesSet, header: Header) -> SeriesSet:
    """Do the same for quantities by age, whose ages are the keys."""
    reading, column = found.grid.reading, header.key_column
    labels = [as_text(label) for label in found.key_labels]
    if column is None or not _is_count(found.grid.cells(header.row, column), labels):
        _require_no_first_age(reading)
        return found
    if (first := reading.options.first_age) is None:
        _note_count(reading, labels, by_r=False)
        return found
    reading.notes.append(_taken_as(first, first + len(labels) - 1))
    return replace(found, keys=list(range(first, first + len(labels))))


def _is_count(heading: Cell, labels: list[str]) -> bool:
    """Say whether unheaded labels count from 0, as pandas does, or from 1, as R does."""
    counts = ([str(start + at) for at in range(len(labels))] for start in (0, 1))
    return labels in counts and are_row_numbers(heading, labels)


def _note_count(reading: Reading, labels: list[str], *, by_r: bool) -> None:
    # A DataFrame's own count is not among its cells, so its labels were put there on purpose.
    if reading.digest is None:
        return
    if labels[0] == "0" or not (by_r or reading.quotes_row_numbers):
        reading.notes.append(_taken_as(labels[0], labels[-1]))
        return
    doubt = Message(
        "The first column, 1 to {last}, is not headed 'age' and may only number the rows, as R "
        "does. Set first_age to the age of the first row, or head the column 'age' if these are "
        "the ages.",
        last=labels[-1],
    )
    # No error: this is also frasyr's own layout for a stock that starts at age 1.
    reading.warn(doubt)


def _taken_as(first: object, last: object) -> Message:
    return Message("The rows are taken as ages {first} to {last}.", first=first, last=last)


def _require_no_first_age(reading: Reading) -> None:
    if reading.options.first_age is not None:
        raise reading.error("this table has labels of its own. Remove the option first_age.")
