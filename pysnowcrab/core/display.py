"""What all results share: how they show themselves, and how they are saved."""

import html
import os
from collections.abc import Mapping
from importlib import import_module

import pandas as pd


def format_number(value: float) -> str:
    """Write a number for reading: whole from 100 up, three significant digits below."""
    return f"{value:,.0f}" if 100 <= abs(value) < 1e12 else f"{value:.3g}"


class Displayed:
    """Gives a result its text and HTML forms from one description, and its `save`.

    A dataclass that derives from this must be declared with ``repr=False``.
    """

    def _describe(self) -> tuple[str, Mapping[str, object], pd.DataFrame | None]:
        """Return a title, a few named facts and, if there is one, the main table."""
        raise NotImplementedError

    def save(self, path: str | os.PathLike) -> None:
        """Write the result to one NetCDF file, which `load` reads.

        No code is saved. A function of your own is kept by its name only, with a warning.
        """
        # Files belong to the next layer, which this one names only here.
        import_module("pysnowcrab.io.results").save_result(self, path)

    def __repr__(self) -> str:
        title, facts, table = self._describe()
        lines = [title, *(f"  {name}: {_as_text(value)}" for name, value in facts.items())]
        if table is not None:
            lines.append(table.to_string(**_table_options(table)))
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        title, facts, table = self._describe()
        items = "".join(
            f"<li>{html.escape(name)}: {html.escape(_as_text(value))}</li>"
            for name, value in facts.items()
        )
        # Without this, pandas cuts a long remedy short.
        with pd.option_context("display.max_colwidth", None):
            body = "" if table is None else table.to_html(border=0, **_table_options(table))
        return f"<div><strong>{html.escape(title)}</strong><ul>{items}</ul>{body}</div>"


def _as_text(value: object) -> str:
    return format_number(value) if isinstance(value, float) else str(value)


def _table_options(table: pd.DataFrame) -> dict:
    return {
        "index": any(name is not None for name in table.index.names),
        "float_format": format_number,
        "na_rep": "",
        "max_rows": 40,
    }
