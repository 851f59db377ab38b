"""A folder of finished refits, each named by everything that it was computed from."""

import hashlib
import os
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from functools import partial
from pathlib import Path
from types import FunctionType, MethodType
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pysnowcrab._version import __version__
from pysnowcrab.core.errors import InputError, require_type
from pysnowcrab.io.atomic import explained
from pysnowcrab.io.saved import open_saved, save_tree

Folder = str | os.PathLike | None


def fingerprint(value: object) -> str:
    """Return a hash of a value's content, and of this release, that is the same in any process."""
    digest = hashlib.sha256()
    for part in _parts((__version__, value)):
        digest.update(b"%d:%b" % (len(part), part))
    return digest.hexdigest()[:32]


def _parts(value: Any) -> Iterator[bytes]:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, str | int | float | range | None):
        yield repr(value).encode()
    elif isinstance(value, FunctionType | type):
        yield f"{value.__module__}.{value.__qualname__}".encode()
    elif isinstance(value, np.ndarray) and value.dtype.kind in "fiub":
        # A NaN has many bit patterns.
        yield repr(value.shape).encode() + np.where(value != value, np.nan, value).tobytes()
    else:
        members = _members(value)
        yield f"{type(value).__name__} of {len(members)}".encode()
        for member in members:
            yield from _parts(member)


def _members(value: Any) -> list:
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if hasattr(value, "_identity"):
        # A fit that refits itself names what decides the result.
        return list(value._identity())
    if is_dataclass(value):
        return [getattr(value, each.name) for each in fields(value)]
    if isinstance(value, pd.DataFrame | pd.Series):
        return [*(axis.tolist() for axis in value.axes), value.to_numpy()]
    if isinstance(value, Mapping):
        return sorted(value.items(), key=lambda item: str(item[0]))
    if isinstance(value, np.ndarray | list | tuple):
        return list(value)
    raise TypeError(f"A {type(value).__name__} has no fingerprint.")


class Store:
    """Reads and writes the summaries of refits."""

    def __init__(self, folder: Folder) -> None:
        require_type("folder", folder, str | os.PathLike)
        self._folder = Path(folder or ".").expanduser()
        with explained(self._folder):
            self._folder.mkdir(parents=True, exist_ok=True)

    def _path(self, key: str) -> Path:
        return self._folder / f"refit-{key}.nc"

    def read(self, key: str) -> xr.Dataset | None:
        """Return a summary, or None if it is absent or damaged and has to be made again."""
        if not self._path(key).is_file():
            return None
        try:
            saved = open_saved(self._path(key))
        except InputError:
            return None
        return saved.tree.to_dataset() if saved.metadata.get("key") == key else None

    def write(self, key: str, summary: xr.Dataset) -> None:
        """Keep a summary."""
        save_tree(self._path(key), kind="refit", tree=xr.DataTree(summary), metadata={"key": key})
