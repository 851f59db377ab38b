"""The names and colours of ages, stages and fisheries."""

import pandas as pd

from pysnowcrab.core.messages import Message
from pysnowcrab.report.language import Language, label
from pysnowcrab.report.plot.style import DISTINCT, GREY, ordered_colours

_UNORDERED = (*DISTINCT, GREY, "#8C510A")


def class_name(table: pd.DataFrame, value: object, lang: Language) -> str:
    """Name one of the ages, stages, fisheries or sexes in a table's third column."""
    if (kind := table.columns[2]) != "age":
        return label(value, lang)
    if table.attrs.get("plus_group") and value == table[kind].max():
        return Message("Age {age}+", age=value)
    return Message("Age {age}", age=value)


def class_colours(kind: str, count: int) -> list[str]:
    """Return a colour for each class: in order for ages, and otherwise as distinct as can be."""
    if kind == "age" or count > len(_UNORDERED):
        return ordered_colours(count, lightest=0.95)
    return list(_UNORDERED[:count])
