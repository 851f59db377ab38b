"""Saved results: one NetCDF file with a format version, and no pickle."""

import io
import json
import os
import re
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import xarray as xr

from pysnowcrab._version import __version__
from pysnowcrab.core.errors import InputError
from pysnowcrab.io import limits
from pysnowcrab.io.atomic import atomic_file
from pysnowcrab.io.files import existing_file

FORMAT_VERSION = 1

_HDF5 = b"\x89HDF\r\n\x1a\n"
# HDF5 ignores what follows its last block, and does not notice a changed number by itself.
_SEAL = b"\npysnowcrab-crc32:%08x\n"
_SEAL_SIZE = len(_SEAL % 0)
_JSON_ATTRIBUTES = "pysnowcrab_attributes"


@dataclass(frozen=True, eq=False)
class Saved:
    """The content of a saved file, in the current format."""

    kind: str
    format_version: int
    tree: xr.DataTree
    metadata: dict[str, Any]


# Whoever raises FORMAT_VERSION adds the step from the version before it.
MIGRATIONS: dict[int, Callable[[Saved], Saved]] = {}


def save_tree(
    path: str | os.PathLike[str], *, kind: str, tree: xr.DataTree, metadata: Mapping[str, Any]
) -> None:
    """Write a result as one NetCDF file. `metadata` is stored as JSON: tuples return as lists."""
    tree = tree.copy(deep=False)
    for holder in _attribute_holders(tree):
        holder.attrs = _storable(holder.attrs)
    tree.attrs = {
        **tree.attrs,
        "pysnowcrab_kind": kind,
        "pysnowcrab_format": FORMAT_VERSION,
        "pysnowcrab_version": __version__,
        "pysnowcrab_metadata": _json(metadata),
    }
    with atomic_file(path) as temporary, temporary.open("w+b", buffering=0) as file:
        guarded = _Guarded(file)
        try:
            tree.to_netcdf(guarded, engine="h5netcdf")  # type: ignore[call-overload]
        finally:
            if guarded.failure is not None:
                raise guarded.failure
        guarded.write(_SEAL % _checksum(file, file.seek(0, os.SEEK_END)))
        if guarded.failure is not None:
            raise guarded.failure


class _Guarded(io.RawIOBase):
    """A file that keeps a failure to write for later, since HDF5 may not survive a full disk."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self.failure: OSError | None = None

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        return self._file.seek(offset, whence)

    def readinto(self, buffer: Any) -> int:
        return self._file.readinto(buffer)  # type: ignore[attr-defined]

    def write(self, content: Any) -> int:
        left = whole = memoryview(content).cast("B")
        try:
            while left:
                left = left[self._file.write(left) :]
        except OSError as error:
            self.failure = self.failure or error
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        try:
            return self._file.truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return size or 0


def _checksum(file: BinaryIO, size: int) -> int:
    """Return the CRC of a file's first `size` bytes."""
    checksum = file.seek(0)
    while piece := file.read(min(size, 1 << 18)):
        checksum, size = zlib.crc32(piece, checksum), size - len(piece)
    return checksum


def open_saved(path: str | os.PathLike[str], content: bytes | None = None) -> Saved:
    """Read a saved file into memory, bring it to the current format, and close it.

    `content` is a saved file that the one at `path` holds inside it, to be read in its place.
    """
    path = existing_file(Path(path), "The saved result")
    try:
        with path.open("rb") if content is None else io.BytesIO(content) as file:
            _require_whole(file, path)
            saved = _read(file, path)
    except PermissionError:
        raise InputError(f"{path} cannot be read. Close it in other programs.") from None
    except (InputError, MemoryError):
        raise
    # What HDF5 and xarray raise for a damaged file is of no one type.
    except Exception as error:
        raise _damaged(path) from error
    while saved.format_version < FORMAT_VERSION:
        step = MIGRATIONS[saved.format_version]
        saved = replace(step(saved), format_version=saved.format_version + 1)
    return saved


def _damaged(path: Path) -> InputError:
    return InputError(f"{path} is cut off or damaged. Copy it again, or fit and save again.")


def _foreign(path: Path) -> InputError:
    return InputError(f"{path} was not saved by pysnowcrab. Give a file that save() wrote.")


def _require_whole(file: BinaryIO, path: Path) -> None:
    start = file.read(len(_HDF5))
    if start != _HDF5:
        raise _damaged(path) if _HDF5.startswith(start) else _foreign(path)
    size = file.seek(0, os.SEEK_END)
    limits.require_within(limits.SAVED_BYTES, size, str(path))
    left = file.seek(max(0, size - _SEAL_SIZE))
    seal = file.read()
    if re.match(rb"\npysnowcrab-crc32:", seal) and seal != _SEAL % _checksum(file, left):
        raise _damaged(path)
    file.seek(0)


def _read(file: BinaryIO, path: Path) -> Saved:
    import h5py

    with h5py.File(file, "r") as raw:
        if "pysnowcrab_format" not in raw.attrs:
            raise _foreign(path)
        version = int(np.ravel(raw.attrs["pysnowcrab_format"])[0])
        if version > FORMAT_VERSION:
            raise InputError(
                f"{path} was saved by a newer pysnowcrab ({raw.attrs.get('pysnowcrab_version')}, "
                f"format {version}); this one ({__version__}) reads up to format "
                f"{FORMAT_VERSION}. Upgrade with: pip install --upgrade pysnowcrab"
            )
        if version < 1:
            raise _damaged(path)
        sizes: list[int] = []
        raw.visititems(lambda _, item: sizes.append(getattr(item, "nbytes", 0)))
        limits.require_within(limits.SAVED_BYTES, sum(sizes), str(path))
    file.seek(0)
    with xr.open_datatree(file, engine="h5netcdf", decode_timedelta=False) as opened:  # type: ignore[arg-type]
        # Rebuilt from its arrays, so that nothing refers to the file and the tree pickles.
        groups = {node.path: _detached(node.to_dataset(inherit=False)) for node in opened.subtree}
    tree = xr.DataTree.from_dict(groups)
    for holder in _attribute_holders(tree):
        holder.attrs.update(json.loads(holder.attrs.pop(_JSON_ATTRIBUTES, "{}")))
    kind, _, _, metadata = (
        tree.attrs.pop(f"pysnowcrab_{key}") for key in ("kind", "format", "version", "metadata")
    )
    return Saved(kind, version, tree, json.loads(metadata))


def _detached(group: xr.Dataset) -> xr.Dataset:
    def loaded(names: Any) -> dict[Any, xr.Variable]:
        found = {name: group.variables[name] for name in names}
        return {name: xr.Variable(v.dims, v.values, v.attrs) for name, v in found.items()}

    return xr.Dataset(loaded(group.data_vars), loaded(group.coords), group.attrs)


def _attribute_holders(tree: xr.DataTree) -> list[Any]:
    nodes = list(tree.subtree)
    return [*nodes, *(each for node in nodes for each in node.variables.values())]


def _storable(attributes: Mapping[Any, Any]) -> dict[Any, Any]:
    """Return attributes with those that NetCDF cannot hold, such as True and None, as JSON."""
    plain = {
        key: value
        for key, value in attributes.items()
        if isinstance(value, str | float | np.number) or (type(value) is int and abs(value) < 2**63)
    }
    others = {key: value for key, value in attributes.items() if key not in plain}
    return {**plain, _JSON_ATTRIBUTES: _json(others)} if others else plain


def _json(content: Mapping[str, Any]) -> str:
    def plain(value: object) -> object:
        if isinstance(value, np.generic | np.ndarray):
            return value.tolist()
        if isinstance(value, os.PathLike):
            return os.fspath(value)
        if isinstance(value, Mapping | range):
            return dict(value) if isinstance(value, Mapping) else list(value)
        raise TypeError(f"A {type(value).__name__} cannot be saved as JSON.")

    return json.dumps(content, default=plain)
