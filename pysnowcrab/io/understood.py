"""Reads a table of which nothing is known beforehand, to show what is made of it."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from pysnowcrab.core.ledger import Entry, Ledger
from pysnowcrab.core.messages import Message
from pysnowcrab.io import limits
from pysnowcrab.io.blocks import find_series, undated_series
from pysnowcrab.io.grid import Grid
from pysnowcrab.io.labels import Cell, as_text, is_missing, is_total, is_year_heading
from pysnowcrab.io.layout import AGE, YEAR, Header, keyed_table
from pysnowcrab.io.lowestoft import Lowestoft
from pysnowcrab.io.matrices import at_age_table, checked, named_table, names_are_ages
from pysnowcrab.io.numbers import is_number, is_word
from pysnowcrab.io.records import record_rows, records_table
from pysnowcrab.io.sections import TOP_ROWS, first_full_row
from pysnowcrab.io.source import LABELLING
from pysnowcrab.io.table import Table
from pysnowcrab.io.vocabulary import crab_heading, parse_flag, parse_sex


def understand(loaded: Grid | Lowestoft) -> Table:
    """Return a table by year, by age or by both where it is one, and else its rows as they are."""
    if isinstance(loaded, Lowestoft):
        return _fleets(loaded) if loaded.is_survey else loaded.at_age()
    grid, header = keyed_table(loaded, YEAR, AGE)
    if (first_year := grid.reading.options.first_year) is not None:
        found = checked(undated_series(grid, first_year))
    elif header is None or _holds_records(grid, header):
        return _plain(grid, header.row if header else first_full_row(grid))
    else:
        found = checked(find_series(grid, header))
    if found.axis is YEAR:
        if grid.reading.options.first_age is not None or names_are_ages(found):
            return at_age_table(found)
        if len(found.series) > 1 and not any(each.name for each in found.series):
            return _without_ages(at_age_table(found, range(len(found.series))))
    return named_table(found, "value")


def _without_ages(table: Table) -> Table:
    """Return a matrix without the ages that stood in for those of the catch."""
    reason = Message("No column gives the ages; they will be taken from the catch at age.")
    entries = [entry for entry in table.ledger if set(entry.labels) != {"age"}]
    ledger = Ledger((*entries, Entry(table.name, "assumed", reason)))
    return replace(table, frame=table.frame.reset_index(drop=True), ledger=ledger)


def _fleets(survey: Lowestoft) -> Table:
    fleets = survey.fleets()
    parts = [
        fleet.frame.T.stack().rename("value").reset_index().assign(fleet=fleet.name)
        for fleet in fleets
    ]
    frame = pd.concat(parts, ignore_index=True)[["fleet", "year", "age", "value"]]
    ledger = Ledger(tuple(entry for fleet in fleets for entry in fleet.table.ledger))
    return Table(frame, survey.reading.name, survey.reading.digest, ledger=ledger)


def _holds_records(grid: Grid, header: Header) -> bool:
    """Say whether keys that run down belong to records, such as tows, rather than to series."""
    axis, options = header.axis, grid.reading.options
    if axis is AGE and header.key_column is None and is_number(grid.cells(header.row + 1, 0)):
        return grid.cells(header.row, 0) != "" and AGE.parse(grid.cells(header.row, 0)) is None
    if header.key_column is None or options.layout or options.columns:
        return False
    if grid.codes.size > limits.MATRIX_CELLS.most:
        return True
    labels = grid.cells(slice(header.row + 1, None), header.key_column)
    keys = [key for key in map(axis.parse, labels) if key is not None]
    repeat = 4 * len(set(keys)) < 3 * len(keys)
    # Every value of a series has its year or age.
    if repeat and (grid.codes.shape[1] > 6 or _lack_keys(grid, header, labels)):
        return True
    found = find_series(replace(grid, reading=grid.reading.aside()), header)
    rows = [row for row, _ in found.keys]
    columns = {column for each in found.series for _, column in each.places.values()}
    if any(2 * sum(map(is_word, grid.cells(rows, column))) > len(rows) for column in columns):
        return True
    distinct = sum(len({found.keys[at] for at in each.places}) for each in found.series)
    # Series share their keys, so most places in a table of them are filled.
    is_dense = 4 * distinct > len(set(keys)) * len(found.series)
    return repeat and not (len(columns) == 1 and distinct == len(rows) and is_dense)


def _lack_keys(grid: Grid, header: Header, labels: np.ndarray) -> bool:
    """Say whether several rows are full but for their year or age."""
    counts = np.count_nonzero(grid.codes[header.row + 1 :], axis=1)
    return bool(((labels == "") & (counts == grid.codes.shape[1] - 1)).sum() > 1)


def _plain(grid: Grid, top: int) -> Table:
    options = grid.reading.options
    grid.reading.refuse_options(
        "no years or ages label this table (first_year gives years to a bare block)",
        "layout",
        "scale",
        *LABELLING,
    )
    first = grid.cells(slice(top + 1, top + TOP_ROWS), 0)
    is_text = 2 * sum(map(is_word, first)) > len(first)
    # Totals that open a table or come in groups are among its content, as in market statistics.
    totals = [] if len(first) and is_total(first[0]) else [0]
    body = record_rows(
        grid, top, totals, [0] if is_text and not is_year_heading(grid.cells(top, 0)) else []
    )
    columns: dict[str, int] = {}
    kinds = {}
    for column, heading in enumerate(grid.cells(top)):
        cells = grid.values[grid.used(grid.codes[body, column])]
        given = [
            cell for cell in cells if not is_missing(cell) and as_text(cell) not in options.missing
        ]
        if heading == "" and not given:
            continue
        name, kind = _column(heading, given)
        name = name or f"column_{grid.columns[column] + 1}"
        if name in columns:
            name = f"{name}_{grid.columns[column] + 1}"
        columns[name], kinds[name] = column, kind
    table = records_table(grid, top, body, columns, kinds)
    whole = [
        name
        for name, values in table.frame.items()
        if kinds[str(name)] == "number" and ((values % 1 == 0) & (values.abs() < 2**53)).all()
    ]
    return replace(table, frame=table.frame.astype(dict.fromkeys(whole, "int64")))


def _column(heading: Cell, given: list[Cell]) -> tuple[str, str]:
    """Return the name and the kind of a column, from its heading and its distinct values."""
    if is_year_heading(heading) and all(map(YEAR.parse, given)):
        return "year", "year"
    if crab_heading(heading) == "sex" and all(map(parse_sex, given)):
        return "sex", "sex"
    if crab_heading(heading) == "mature" and None not in map(parse_flag, given):
        return "mature", "flag"
    # A leading zero marks a code, such as tow 007.
    is_numeric = all(is_number(cell) and not re.match(r"0[0-9]", as_text(cell)) for cell in given)
    return as_text(heading), "number" if is_numeric else "text"
