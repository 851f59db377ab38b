"""The units that an assessment file declares, and those that its tables state themselves."""

import math
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, TypeAlias

from pysnowcrab.core.errors import InputError
from pysnowcrab.core.ledger import Entry
from pysnowcrab.core.messages import Message
from pysnowcrab.io.read import read_units
from pysnowcrab.io.source import TableFile
from pysnowcrab.io.table import warn_of

Measure: TypeAlias = Literal["numbers", "weight", "landings"]

# In thousands, grams and tonnes.
_SIZES: dict[Measure, dict[str, float]] = {
    "numbers": {"individuals": 1e-3, "thousands": 1.0, "millions": 1e3}
    | {"尾": 1e-3, "個体": 1e-3, "千尾": 1.0, "万尾": 10.0, "百万尾": 1e3, "億尾": 1e5},
    "weight": {"g": 1.0, "kg": 1e3},
    "landings": {"kg": 1e-3, "tonnes": 1.0, "thousand tonnes": 1e3}
    | {"t": 1.0, "トン": 1.0, "千トン": 1e3, "万トン": 1e4},
}


def converted(value: Any, measure: Measure, unit: str) -> Any:
    """Return a table, a mapping or a number in thousands, grams or tonnes."""
    factor = _SIZES[measure][unit]
    if isinstance(value, TableFile):
        table = replace(value, scale=value.scale * factor)
        # What keeps a table from being read is reported when it is read.
        with suppress(InputError):
            _warn_of_another_unit(table, measure, unit)
        return table
    if isinstance(value, dict):
        return {key: each * factor for key, each in value.items()}
    return None if value is None else value * factor


def _warn_of_another_unit(table: TableFile, measure: Measure, declared: str) -> None:
    sizes = _SIZES[measure]
    stated = sorted(read_units(table) & set(sizes))
    if stated and not any(math.isclose(sizes[unit], table.scale) for unit in stated):
        note = Message(
            "The table says {stated}, but it is read with {setting}. If the table is right, its "
            "values are {factor:g} times what was read: correct [units], or the table's scale.",
            stated=repr(stated[0]),
            setting=f'units.{measure} = "{declared}"',
            factor=sizes[stated[0]] / table.scale,
        )
        warn_of([Entry(Path(table.path).name, "assumed", note, doubtful=True)])
