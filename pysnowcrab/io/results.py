"""Saves any result as its fields, and opens it again. No code is stored, and none is run.

A value is JSON's own, or a list of a tag and its parts. Objects stand once in a table, so that
what was shared is shared again. A fit has a format of its own, and is held as that whole file.
"""

import hashlib
import os
import warnings
from collections.abc import Callable, Mapping
from functools import cached_property, partial
from pathlib import Path, PurePath
from tempfile import TemporaryDirectory
from types import MappingProxyType
from typing import Any

import numpy as np
import xarray as xr

from pysnowcrab.core.checks import callers_level
from pysnowcrab.core.errors import AssessmentWarning, InputError
from pysnowcrab.core.messages import Message, joined
from pysnowcrab.io.saved import Saved, open_saved, save_tree
from pysnowcrab.io.stored_arrays import Bytes, put_together, taken_apart
from pysnowcrab.io.stored_classes import (
    Absent,
    declared,
    defaults,
    find,
    find_derived,
    full_name,
    is_storable,
)

KIND = "result"
_COLLECTIONS: dict[str, type] = {"list": list, "tuple": tuple, "set": set, "frozenset": frozenset}
# A saved file names no folder of the machine that it was made on.
_NOWHERE = Path("(folder not saved)")


def save_result(
    result: object,
    path: str | os.PathLike[str],
    *,
    beside: Mapping[Path, object] | None = None,
    key: str | None = None,
) -> None:
    """Write a result, with a `key` that can be read without opening it.

    `beside` holds those of its parts that are saved already, in the same folder.
    """
    packer = _Packer({id(part): file for file, part in (beside or {}).items()})
    metadata = {"result": packer.pack(result), "objects": packer.objects, "key": key}
    save_tree(path, kind=KIND, tree=xr.DataTree(packer.bytes.dataset()), metadata=metadata)
    if packer.left_out:
        text = Message(
            "A saved file holds no code, so it keeps only the name of {names}. The numbers are "
            "all saved. To run it after loading, pass it again.",
            names=joined(sorted(packer.left_out)),
        )
        warnings.warn(text, AssessmentWarning, stacklevel=callers_level())


def open_result(saved: Saved, path: Path, open_fit: Callable[[Saved], object]) -> Any:
    """Undo `save_result`. `open_fit` opens the parts that have a format of their own."""
    unpacker = _Unpacker(saved, path, open_fit)
    try:
        result = unpacker.unpack(saved.metadata["result"])
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, RecursionError) as error:
        raise InputError(f"{path} cannot be understood ({error!r}). Save it again.") from error
    if unpacker.passed_over:
        text = Message(
            "{file} holds {names}, which this release does not know and leaves out. If a newer "
            "release saved it, upgrade pysnowcrab before you compute anything from it.",
            file=str(path),
            names=joined(sorted(unpacker.passed_over)),
        )
        warnings.warn(text, AssessmentWarning, stacklevel=callers_level())
    return result


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


class _Packer:
    def __init__(self, beside: Mapping[int, Path]) -> None:
        self.bytes = Bytes()
        self.objects: list[Any] = []
        self.left_out: set[str] = set()
        self._beside = beside
        # The values are held, or a later one could be given the same id.
        self._seen: dict[int, tuple[int, object]] = {}

    def pack(self, value: Any) -> Any:
        kind = type(value)
        if value is None or kind in (bool, int, float, str):
            return value
        if isinstance(value, np.generic):
            return ["scalar", self.bytes.put(np.asarray(value))]
        if kind in _COLLECTIONS.values():
            members = value if isinstance(value, list | tuple) else sorted(value, key=str)
            return [kind.__name__, *map(self.pack, members)]
        if isinstance(value, range | slice):
            return [kind.__name__, *map(self.pack, (value.start, value.stop, value.step))]
        if isinstance(value, PurePath):
            return ["path", value.name]
        if isinstance(value, dict | MappingProxyType):
            return ["dict", *(self.pack(each) for item in value.items() for each in item)]
        if id(value) not in self._seen:
            self._seen[id(value)] = (number := len(self.objects)), value
            self.objects.append(None)
            self.objects[number] = self._object(value)
        return ["shared", self._seen[id(value)][0]]

    def _object(self, value: Any) -> list[Any]:
        kind = type(value)
        if isinstance(value, Absent):
            return ["absent", value.__name__]
        if isinstance(value, np.ndarray) and not value.dtype.hasobject:
            return ["array", self.bytes.put(value)]
        if (apart := taken_apart(value)) is not None:
            return ["labelled", apart[0], *map(self.pack, apart[1])]
        if kind is partial and is_storable(value.func):
            return ["partial", *map(self.pack, (value.func, value.args, value.keywords))]
        if id(value) in self._beside:
            return ["beside", self._beside[id(value)].name, _digest(self._beside[id(value)])]
        if hasattr(kind, "_saved_as"):
            with TemporaryDirectory() as folder:
                value.save(Path(folder, "part.nc"))
                return ["file", self.bytes.put(np.fromfile(Path(folder, "part.nc"), np.uint8))]
        if is_storable(kind):
            return ["instance", kind.__name__, kind.__module__, *self._state(value)]
        if base := next(filter(is_storable, kind.__mro__), None):
            return ["derived", full_name(kind), base.__name__, base.__module__, *self._state(value)]
        if is_storable(value):
            return ["named", value.__name__, value.__module__]
        self.left_out.add(name := str(getattr(value, "__name__", kind.__name__)))
        return ["absent", name]

    def _state(self, value: Any) -> list[dict[str, Any]]:
        """Return the declared fields, the other attributes, and what the base class holds."""
        kind = type(value)
        own = {name: getattr(value, name) for name in declared(kind)}
        others = {
            name: each
            for name, each in getattr(value, "__dict__", {}).items()
            if name not in own and not isinstance(getattr(kind, name, None), cached_property)
        }
        base: dict[str, Any] = {"text": str.__str__(value)} if isinstance(value, str) else {}
        if hasattr(kind, "model_fields"):
            base["given"] = value.model_fields_set
        return [{n: self.pack(each) for n, each in part.items()} for part in (own, others, base)]


class _Unpacker:
    def __init__(self, saved: Saved, path: Path, open_fit: Callable[[Saved], object]) -> None:
        self.passed_over: set[str] = set()
        self._saved, self._path, self._open_fit = saved, path, open_fit
        self._bytes = Bytes(saved.tree.to_dataset())
        self._made: dict[int, Any] = {}

    def unpack(self, node: Any) -> Any:
        if not isinstance(node, list):
            return node
        tag, *parts = node
        if tag == "shared":
            if (number := parts[0]) not in self._made:
                self._made[number] = self._object(number, *self._saved.metadata["objects"][number])
            return self._made[number]
        if tag == "scalar":
            return self._bytes.get(parts[0])[()]
        values = [self.unpack(each) for each in parts]
        if tag == "dict":
            return dict(zip(values[::2], values[1::2], strict=True))
        if tag in _COLLECTIONS:
            return _COLLECTIONS[tag](values)
        return {"range": range, "slice": slice, "path": _NOWHERE.joinpath}[tag](*values)  # type: ignore[operator]

    def _object(self, number: int, tag: str, *parts: Any) -> Any:
        if tag == "array":
            return self._bytes.get(parts[0])
        if tag == "labelled":
            return put_together(parts[0], [self.unpack(each) for each in parts[1:]])
        if tag == "partial":
            called, arguments, keywords = map(self.unpack, parts)
            return partial(called, *arguments, **keywords)
        if tag == "file":
            return self._open_fit(open_saved(self._path, self._bytes.get(parts[0]).tobytes()))
        if tag == "beside":
            return self._open_fit(open_saved(self._beside(*parts)))
        if tag == "instance":
            return self._instance(number, *parts)
        if tag == "derived":
            kind = find_derived(find(*parts[1:3]), parts[0])
            return self._filled(number, kind, *parts[3:]) if kind else Absent(parts[0])
        if tag == "named":
            return find(*parts) or Absent(parts[0])
        return {"absent": Absent}[tag](*parts)

    def _beside(self, name: str, digest: str) -> Path:
        path = self._path.with_name(name)
        if not path.is_file() or _digest(path) != digest:
            raise InputError(
                f"{path} is missing, or is not the one that {self._path.name} was written with. "
                "Copy the whole folder, or run the assessment again."
            )
        return path

    def _instance(self, number: int, name: str, module: str, *state: dict[str, Any]) -> Any:
        kind: Any = find(name, module, state[0])
        if not isinstance(kind, type):
            raise InputError(
                f"{self._path} holds a {name!r}, which this release does not know. Upgrade "
                "pysnowcrab."
            )
        return self._filled(number, kind, *state)

    def _filled(self, number: int, kind: Any, *state: dict[str, Any]) -> Any:
        """Make an object without calling its class, and so without any of its checks or work."""
        known = declared(kind)
        self.passed_over |= {f"{kind.__name__}.{each}" for each in state[0] if each not in known}
        if not (issubclass(kind, str | tuple) or hasattr(kind, "model_fields")):
            # Before its parts, since one of them may refer back to it.
            self._made[number] = object.__new__(kind)
        own = {name: self.unpack(each) for name, each in state[0].items() if name in known}
        others, base = ({n: self.unpack(each) for n, each in part.items()} for part in state[1:])
        if hasattr(kind, "model_fields"):
            return kind.model_construct(base["given"] & set(known), **own)
        if issubclass(kind, tuple):
            return kind(**own)
        made = str.__new__(kind, base["text"]) if "text" in base else self._made[number]
        for name, value in (defaults(kind, own) | own | others).items():
            object.__setattr__(made, name, value)
        if hasattr(kind, "_reopened"):
            made._reopened()
        return made
