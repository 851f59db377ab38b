"""Saved results: one NetCDF file with a format version, and no pickle."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import xarray as xr

from pysnowcrab._version import __version__
from pysnowcrab.io.output import atomic_file

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False)
class Saved:
    """The content of a saved file."""

    kind: str
    format_version: int
    tree: xr.DataTree
    metadata: dict[str, Any]


def save_tree(
    path: str | os.PathLike[str], *, kind: str, tree: xr.DataTree, metadata: Mapping[str, Any]
) -> None:
    """Write a result as one NetCDF file."""
    tree = tree.copy()
    tree.attrs = {
        **tree.attrs,
        "pysnowcrab_kind": kind,
        "pysnowcrab_format": FORMAT_VERSION,
        "pysnowcrab_version": __version__,
        "pysnowcrab_metadata": json.dumps(dict(metadata)),
    }
    with atomic_file(path) as temporary:
        tree.to_netcdf(temporary, engine="h5netcdf")


def open_saved(path: str | os.PathLike[str]) -> Saved:
    """Read a saved file into memory."""
    with xr.open_datatree(path, engine="h5netcdf") as tree:
        tree.load()
    kind, version, _, metadata = (
        tree.attrs.pop(f"pysnowcrab_{key}") for key in ("kind", "format", "version", "metadata")
    )
    return Saved(kind, int(version), tree, json.loads(metadata))
