"""Takes a result's table, and cuts it into the parts that panels and lines show."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from pysnowcrab.core.errors import InputError, require_choice
from pysnowcrab.core.messages import Message
from pysnowcrab.report.language import Language, label, translate


def table_of(result: object, method: str, wanted: str, /, **options: Any) -> pd.DataFrame:
    """Call a table method that only some kinds of result have, or say what the plot needs.

    A report that has made the table already gives that in the result's place.
    """
    if isinstance(result, pd.DataFrame) and {"median", "residual"} & set(result):
        return result
    if not callable(getattr(result, method, None)):
        raise InputError(f"This plot needs {wanted}, with {method}(); got {type(result).__name__}.")
    return getattr(result, method)(**options)


def listed(chosen: Any) -> list[Any]:
    """Take one name, or several."""
    return list(chosen) if pd.api.types.is_list_like(chosen) else [chosen]


def split(table: pd.DataFrame, column: str, chosen: Any = None) -> dict[Any, pd.DataFrame]:
    """Return the rows of each value of a column, in the table's order or in that of `chosen`."""
    parts = dict(iter(table.groupby(column, sort=False, observed=True)))
    if chosen is None:
        return parts
    names = listed(chosen)
    for name in names:
        require_choice(column, name, parts)
    return {name: parts[name] for name in names}


def groups(table: pd.DataFrame, columns: Sequence[str], lang: Language) -> dict[str, pd.DataFrame]:
    """Return the rows of each combination of these columns, under its panel's title."""
    if not columns:
        return {"": table}
    return {
        ", ".join(level_name(*each, lang) for each in zip(columns, key, strict=True)): rows
        for key, rows in table.groupby(list(columns), sort=False, observed=True)
    }


def level_name(column: str, value: object, lang: Language) -> str:
    """Name one year, age, instar, sex or level of a user's factor."""
    if column == "age":
        return translate(Message("Age {age}", age=value), lang)
    if column == "instar":
        return translate(Message("Instar {instar}", instar=value), lang)
    if column == "sex":
        return label(value, lang)
    return str(value) if column == "year" else f"{label(column, lang)}: {value}"


def keep(table: pd.DataFrame, **chosen: Any) -> pd.DataFrame:
    """Return the rows with the chosen value, or values, in each column. None keeps them all."""
    for column, values in chosen.items():
        if values is not None:
            if column not in table:
                raise InputError(f"These data have no {column}. Leave it out.")
            table = table[table[column].isin(list(split(table, column, values)))]
    return table
