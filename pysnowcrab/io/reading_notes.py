"""Carries what a reader left out of a table, such as a row of totals, into a result's checks."""

import warnings
from collections.abc import Iterable, Sequence

from pysnowcrab.core.checks import Check, Checks, callers_level
from pysnowcrab.core.errors import AssessmentWarning
from pysnowcrab.core.messages import Message
from pysnowcrab.io.table import Table

# Pairs of a table's name and one note, which a saved file can hold as JSON.
Notes = Sequence[Sequence[str]]


def notes_of(tables: Iterable[Table]) -> Notes:
    """Return the notes of tables, once each although a file may have been read several times."""
    return tuple(dict.fromkeys((table.name, note) for table in tables for note in table.notes))


def note_checks(notes: Notes) -> Checks:
    """Return one check for each note. They pass: a reader warns by itself of anything doubtful."""
    return Checks(
        tuple(Check(Message("Reading {table}", table=name), "pass", note) for name, note in notes)
    )


def named_note(name: str, note: str) -> Message:
    """Return a note with the name of its table."""
    return Message("{table}: {note}", table=name, note=note)


def warn_of_note(name: str, note: str) -> None:
    """Warn of a note that could change the result."""
    warnings.warn(AssessmentWarning(named_note(name, note)), stacklevel=callers_level())


def warned_note(warning: Warning | str) -> Notes:
    """Return the note behind a warning from `warn_of_note`; none for any other warning."""
    text = warning.args[0] if isinstance(warning, Warning) and warning.args else None
    if isinstance(text, Message) and set(text.values) == {"table", "note"}:
        return [(text.values["table"], text.values["note"])]
    return []


def reading_checks(*tables: Table) -> Checks:
    """Return the checks for the notes of tables."""
    return note_checks(notes_of(tables))
