"""Carries what a reader left out of a table, such as a row of totals, into a result's checks."""

from pysnowcrab.core.checks import Check, Checks
from pysnowcrab.core.messages import Message
from pysnowcrab.io.table import Table


def reading_checks(table: Table) -> Checks:
    """Return one check for each note. They pass: a reader warns by itself of anything doubtful."""
    name = Message("Reading {table}", table=table.name)
    return Checks(tuple(Check(name, "pass", note) for note in table.notes))
