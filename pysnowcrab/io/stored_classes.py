"""The classes and plots that a saved result may name, and what stands in for all others."""

import inspect
from collections.abc import Collection
from dataclasses import MISSING, fields, is_dataclass
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any, NoReturn

from pysnowcrab.core.errors import InputError

_PACKAGE = "pysnowcrab"
# Whoever renames a class or a plot adds its old name here, so that earlier files still open.
RENAMED: dict[str, str] = {}


class Absent:
    """Stands for what a saved file does not hold. Any use of it is an error that says so."""

    def __init__(self, name: str) -> None:
        self.__name__ = name

    def _refuse(self, *_: object, **__: object) -> NoReturn:
        raise InputError(
            f"This needs {self.__name__}, which the saved file does not hold. Compute the result "
            "again."
        )

    __call__ = __bool__ = __float__ = __index__ = __iter__ = __getitem__ = __array__ = _refuse

    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith(("__", "_repr_", "_ipython_")):
            raise AttributeError(name)
        self._refuse()

    def __repr__(self) -> str:
        return f"<{self.__name__}, not saved>"


def is_storable(named: Any) -> bool:
    """Say whether a file may name this: one of our classes, or a function that draws a plot."""
    package, *path = str(getattr(named, "__module__", "")).split(".")
    if package != _PACKAGE or "." in getattr(named, "__qualname__", "."):
        return False
    is_plot = inspect.isfunction(named) and bool({"plot", "figures"} & set(path))
    return is_plot or isinstance(named, type)


def find(name: str, module: str, stored: Collection[str] = ()) -> Any:
    """Return the class or plot of this name, wherever in the package it now lives; or None.

    `module` is only where to look first. Namesakes are told apart by their `stored` fields.
    """
    name, modules = RENAMED.get(name, name), _modules()
    for tried in ([module] if module in modules else [], modules):
        found = [vars(import_module(each)).get(name) for each in tried]
        if known := [each for each in found if is_storable(each)]:
            return min(known, key=lambda each: len(set(stored) ^ set(declared(each))))
    return None


def find_derived(base: Any, name: str) -> type | None:
    """Return the user's own subclass of one of our classes, if their program has defined it."""
    derived: list[type] = base.__subclasses__() if isinstance(base, type) else []
    for each in reversed(derived):
        if found := each if full_name(each) == name else find_derived(each, name):
            return found
    return None


def full_name(kind: type) -> str:
    """Name a class that is not ours."""
    return f"{kind.__module__}.{kind.__qualname__}"


@cache
def _modules() -> tuple[str, ...]:
    root = Path(__file__).parents[1]
    paths = sorted(path.relative_to(root).with_suffix("") for path in root.rglob("[a-z]*.py"))
    return tuple(".".join((_PACKAGE, *path.parts)) for path in paths)


def declared(kind: Any) -> list[str]:
    """Return the fields of a dataclass, a named tuple or a section of the assessment file."""
    if is_dataclass(kind):
        return [each.name for each in fields(kind)]
    return list(getattr(kind, "model_fields", None) or getattr(kind, "_fields", ()))


def defaults(kind: type, stored: Collection[str]) -> dict[str, Any]:
    """Return a value for each field that a dataclass has gained since a file was saved."""
    found: dict[str, Any] = {}
    for each in fields(kind) if is_dataclass(kind) else ():
        if each.name in stored:
            continue
        if each.default_factory is not MISSING:
            found[each.name] = each.default_factory()
        elif each.default is not MISSING:
            found[each.name] = each.default
        else:
            found[each.name] = Absent(f"{kind.__name__}.{each.name}")
    return found
