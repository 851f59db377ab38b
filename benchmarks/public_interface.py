"""Lists what the package promises: its public names, and the commands with their flags.

Run ``python -m benchmarks.public_interface`` to write the list to tests/public_interface.txt.
It holds names, kinds and defaults. Annotations are left out: their text varies between versions
of Python and pandas.
"""

import argparse
import dataclasses
import inspect
from functools import cached_property
from typing import NamedTuple

import pysnowcrab as sc
from benchmarks.pages import ROOT
from pysnowcrab.advice.recruitment.settings import StockRecruitSettings
from pysnowcrab.bayes.convergence import Convergence
from pysnowcrab.bayes.run import RunRecord
from pysnowcrab.cli import build_parser
from pysnowcrab.core.display import Displayed
from pysnowcrab.survey.cpue.settings import CpueSettings
from pysnowcrab.survey.lengths.mixture_fit import LengthMixtureSettings

PINNED = ROOT / "tests" / "public_interface.txt"
# Users never name these classes, but read their fields from a result.
HELD = (Convergence, CpueSettings, LengthMixtureSettings, RunRecord, StockRecruitSettings)
# Any other class that displays itself is a result, and its constructor is private.
_DISPLAYED_INPUTS = (sc.HarvestRule, sc.StockRecruit)


class Entry(NamedTuple):
    """A function, class, method, property or field. `form` is its signature or its bases."""

    kind: str
    name: str
    form: str = ""
    summary: str = ""


def public_objects():
    """Return every function and class, by the name that follows ``sc.``."""
    found = {name: getattr(sc, name) for name in sc.__all__ if name not in ("__version__", "plot")}
    return found | {f"plot.{name}": getattr(sc.plot, name) for name in sc.plot.__all__}


def entries(name, value):
    """Return the entry of a function, or that of a class and then those of its members."""
    if not inspect.isclass(value):
        return [Entry("function", name, signature(value), _summary(value))]
    if issubclass(value, BaseException):
        bases = ", ".join(base.__name__ for base in value.__bases__)
        return [Entry("exception", name, f"({bases})", _summary(value))]
    built = value in _DISPLAYED_INPUTS or not (issubclass(value, Displayed) or value in HELD)
    own = Entry("class", name, signature(value) if built else "", _summary(value))
    fields = [each.name for each in _fields(value) if not each.name.startswith("_")]
    others = [each for each in dir(value) if not each.startswith("_") and each not in fields]
    return [own, *(Entry("field", each) for each in fields), *(_member(value, m) for m in others)]


def signature(function):
    """Return a signature with its defaults, but no annotation, self or private parameter."""
    factories = {
        each.name: each.default_factory
        for each in _fields(function)
        if each.default_factory is not dataclasses.MISSING
    }
    return str(
        inspect.Signature(
            each.replace(
                annotation=each.empty,
                default=factories[name]() if name in factories else each.default,
            )
            for name, each in inspect.signature(function).parameters.items()
            if name != "self" and not name.startswith("_")
        )
    )


def _fields(value):
    return dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()


def _member(owner, name):
    stored = inspect.getattr_static(owner, name)
    if isinstance(stored, property | cached_property):
        return Entry("property", name, "", _summary(stored))
    if not callable(method := getattr(owner, name)):
        return Entry("field", name)
    kind = "classmethod" if isinstance(stored, classmethod) else "method"
    return Entry(kind, name, signature(method), _summary(method))


def _summary(value):
    return " ".join((inspect.getdoc(value) or "").split("\n\n")[0].split())


def commands():
    """Return the parser of the command itself and of each sub-command, by how it is typed."""
    parser = build_parser()
    (group,) = (each for each in parser._actions if isinstance(each, argparse._SubParsersAction))
    return {parser.prog: parser} | {f"{parser.prog} {n}": p for n, p in group.choices.items()}


def arguments(parser):
    """Return the flags and positional arguments of one command, apart from --help."""
    skipped = argparse._HelpAction | argparse._SubParsersAction
    return [action for action in parser._actions if not isinstance(action, skipped)]


def _argument(action, position):
    facts = {
        "nargs": action.nargs,
        "type": getattr(action.type, "__name__", "").lstrip("_") or None,
        "choices": action.choices and list(action.choices),
        "default": None if action.default is argparse.SUPPRESS else action.default,
        "required": bool(action.option_strings and action.required) or None,
        "repeats": isinstance(action, argparse._AppendAction) or None,
    }
    name = " ".join(action.option_strings) or f"<{position}: {action.metavar or action.dest}>"
    return " ".join([name, *(f"{key}={v!r}" for key, v in facts.items() if v is not None)])


def lines():
    """Return one line for each promise."""
    found = []
    for name, value in (public_objects() | {f"<{c.__name__}>": c for c in HELD}).items():
        own, *members = entries(name, value)
        members = [each for each in members if each.kind == "field" or value not in HELD]
        found.append(f"{own.kind} {name}{own.form}")
        found += [f"    {each.kind} {name}.{each.name}{each.form}" for each in members]
    for name, parser in commands().items():
        found.append(f"command {name}")
        positional = [action for action in arguments(parser) if not action.option_strings]
        for action in arguments(parser):
            position = positional.index(action) + 1 if action in positional else None
            found.append(f"    argument {name} {_argument(action, position)}")
    return found


if __name__ == "__main__":
    PINNED.write_text("\n".join(lines()) + "\n", encoding="utf-8", newline="\n")
