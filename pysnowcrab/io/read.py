"""The readers that every model uses."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import pandas as pd

from pysnowcrab.core.errors import InputError, suggest
from pysnowcrab.io.lowestoft import Fleet
from pysnowcrab.io.source import TableFile, TableSource
from pysnowcrab.io.table import Table


def _load(source, what, key):
    if isinstance(source, pd.Series):
        source = source.to_frame(source.name or what)
    if isinstance(source, pd.DataFrame):
        frame = source.set_index(key) if key in source.columns else source.copy()
        return frame, what, None, 1.0
    file = source if isinstance(source, TableFile) else TableFile(source)
    path = Path(file.path)
    if not path.is_file():
        raise InputError(f"{what}: there is no file {path}.")
    frame = pd.read_csv(path, index_col=0 if key else None)
    if key == "year" and all(str(each).isdigit() for each in frame.columns):
        frame = frame.T
    return frame, path.name, hashlib.sha256(path.read_bytes()).hexdigest(), file.scale


def _named(source, what, key, columns, aliases, optional):
    frame, name, digest, scale = _load(source, what, key)
    frame.index = pd.Index([int(str(each).rstrip("+")) for each in frame.index], name=key)
    frame = frame.rename(columns=aliases or {}).sort_index().astype(float) * scale
    if columns is not None:
        known = list(dict.fromkeys([*columns, *optional]))
        for each in frame.columns:
            if each not in known:
                raise InputError(f"{name}: {each!r} is not known. {suggest(each, known)}")
        for each in known:
            if each not in frame.columns and each not in optional:
                raise InputError(f"{name}: {each!r} is missing.")
        frame = frame[[each for each in known if each in frame.columns]]
    return Table(frame, name, digest)


def read_by_year(
    source: TableSource,
    *,
    what: str,
    columns: Sequence[str] | None = None,
    aliases: Mapping[str, str] | None = None,
    optional: Iterable[str] = (),
) -> Table:
    """Read named series by year. `aliases` maps another name to ours."""
    return _named(source, what, "year", columns, aliases, tuple(optional))


def read_by_age(
    source: TableSource,
    *,
    what: str,
    columns: Sequence[str] | None = None,
    aliases: Mapping[str, str] | None = None,
    optional: Iterable[str] = (),
) -> Table:
    """Read named quantities by age."""
    return _named(source, what, "age", columns, aliases, tuple(optional))


def read_at_age(source: TableSource, *, what: str, ages: Sequence[int] | None = None) -> Table:
    """Read one quantity by age and year."""
    frame, name, digest, scale = _load(source, what, "age")
    plus = str(frame.index[-1]).endswith("+") or None
    frame.index = pd.Index([int(str(each).rstrip("+")) for each in frame.index], name="age")
    frame.columns = pd.Index([int(each) for each in frame.columns], name="year")
    return Table(frame.sort_index().sort_index(axis=1).astype(float) * scale, name, digest, plus)


def read_records(
    source: TableSource,
    *,
    what: str,
    columns: Mapping[str, str],
    optional: Iterable[str] = (),
    aliases: Mapping[str, str] | None = None,
) -> Table:
    """Read one row per record."""
    frame, name, digest, _ = _load(source, what, None)
    frame = frame.rename(columns=aliases or {}).reset_index(drop=True)
    read = {}
    for column, kind in columns.items():
        if column not in frame:
            if column in optional:
                continue
            raise InputError(f"{name}: there is no column {column!r}.")
        values = frame[column]
        if kind in ("text", "sex"):
            read[column] = values.astype(str).astype(object).where(values.notna(), None)
        elif kind in ("year", "integer") and values.notna().all():
            read[column] = values.astype("int64")
        else:
            read[column] = values.astype(float)
    return Table(pd.DataFrame(read), name, digest)


def read_table(source: TableSource) -> pd.DataFrame:
    """Return a table as it was understood."""
    return _load(source, "table", None)[0]


def read_lowestoft_indices(source: TableSource) -> "list[Fleet]":
    """Read the fleets of an ICES survey file."""
    raise InputError("Lowestoft survey files cannot be read yet.")
