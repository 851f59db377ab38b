"""Reads an assessment file and all that it names, before anything is fitted."""

import os
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, is_dataclass
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from pysnowcrab.assessment import problems
from pysnowcrab.assessment.age_file import StateFile, StateSpaceFile, VpaFile
from pysnowcrab.assessment.crab_file import CrabFile
from pysnowcrab.assessment.sections import FORMAT, Prepared, StockFile, locate
from pysnowcrab.core.errors import InputError, require_number, suggest
from pysnowcrab.examples.catalogue import FILE_NAME, example_folder, example_names
from pysnowcrab.io.files import as_utf8, read_bytes
from pysnowcrab.io.read import read_by_age
from pysnowcrab.io.source import TableFile

KINDS: dict[str, type[StockFile]] = {
    "crab": CrabFile,
    "vpa": VpaFile,
    "state-space": StateSpaceFile,
    "given-state": StateFile,
}
_LONGEST_RANGE = 10_000


@dataclass(frozen=True)
class Specification:
    """A checked assessment file with its data, its text, and the hash of every file it uses."""

    file: StockFile
    prepared: Prepared
    text: str
    input_hashes: Mapping[str, str]


def find_file(source: str | os.PathLike) -> Path:
    """Return the assessment file that a path, a folder or an example's name stands for."""
    path = Path(source).expanduser()
    if isinstance(source, str) and source in example_names() and not path.is_file():
        if (path / FILE_NAME).is_file():
            raise InputError(
                f"{source} is both a bundled example and a folder here. For your own copy, give "
                f"{path / FILE_NAME}; for the example, run from another folder."
            )
        return example_folder(source) / FILE_NAME
    if not path.exists() and not path.suffix and len(path.parts) == 1:
        raise InputError(f"{source} is no file and no example. {suggest(source, example_names())}")
    return path / FILE_NAME if path.is_dir() else path


def read_specification(source: str | os.PathLike, **overrides: Any) -> Specification:
    """Read and check an assessment file. `overrides` that are not None replace its top keys."""
    path = find_file(source)
    content, digest = read_bytes(path, "assessment file")
    text = as_utf8(content, path.name, None).decode().replace("\r\n", "\n").replace("\r", "\n")
    given = _parse(text, path.name) | {k: v for k, v in overrides.items() if v is not None}
    kind = _kind(given, path.name)

    shorthands = _Shorthands(path.parent)
    given = shorthands.expand(given, ())
    found = list(shorthands.problems.values())
    try:
        file = kind.model_validate(given, context={"folder": path.parent})
    except ValidationError as error:
        described = problems.schema_problems(error, kind, given)
        found += [line for line in described if not line.startswith(tuple(shorthands.problems))]
        problems.refuse(path.name, found)
        raise
    found += problems.contradictions(file)
    try:
        prepared = file.prepare()
        found += problems.data_problems(file, prepared)
    except InputError as error:
        found.append(str(error))
    problems.refuse(path.name, found)

    used = [Path(table.path) for table in (*_tables(file), *shorthands.tables)]
    hashes = {_shown(each, path.parent): read_bytes(each, "table")[1] for each in sorted(set(used))}
    return Specification(file, prepared, text, {path.name: digest, **hashes})


def _parse(text: str, name: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        if "\\" in text:
            fix = "Write a Windows path with / or in single quotes."
        elif any(letter in text for letter in "\u3000＝“”，０１２３４５６７８９"):
            fix = "Outside quotes, use half-width spaces, digits, commas, = and straight quotes."
        else:
            fix = 'Write each setting as key = value, with text in "quotes".'
        raise InputError(f"{name} is not valid TOML: {error}. {fix}") from None


def _kind(given: Mapping[str, Any], name: str) -> type[StockFile]:
    version = given.get("format", FORMAT)
    if isinstance(version, int) and version > FORMAT:
        raise InputError(
            f"{name} has format {version}, but this release reads up to {FORMAT}. "
            "Upgrade pysnowcrab."
        )
    model = given.get("model")
    if not isinstance(model, str) or model not in KINDS:
        state = "this key is missing" if model is None else f"{model!r} is not known"
        raise InputError(f"{name}: model: {state}. {suggest(model or '', KINDS)}")
    return KINDS[model]


class _Shorthands:
    """Writes out ``{from, to}`` ranges and ``{path, column}`` values by age."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.problems: dict[str, str] = {}
        self.tables: list[TableFile] = []

    def expand(self, value: Any, keys: tuple[str, ...]) -> Any:
        if isinstance(value, list):
            return [self.expand(each, keys) for each in value]
        if not isinstance(value, dict):
            return value
        try:
            if {"from", "to"} <= set(value) <= {"from", "to", "by"}:
                return self._range(value)
            if {"path", "column"} <= set(value):
                return self._column(value)
        except InputError as error:
            at = ".".join(keys)
            self.problems[at] = f"{at}: {str(error).removeprefix('table: ')}"
            return None
        return {key: self.expand(each, (*keys, key)) for key, each in value.items()}

    @staticmethod
    def _range(given: Mapping[str, Any]) -> list[int]:
        start, stop, step = given["from"], given["to"], given.get("by", 1)
        require_number("from", start, whole=True)
        require_number("by", step, at_least=1, whole=True)
        require_number("to", stop, at_least=start, below=start + _LONGEST_RANGE * step, whole=True)
        return list(range(start, stop + 1, step))

    def _column(self, given: Mapping[str, Any]) -> dict[int, float]:
        known = [each.name for each in fields(TableFile) if each.name != "columns"]
        options = {key: value for key, value in given.items() if key != "column"}
        if unknown := set(options) - set(known):
            raise InputError(f"{min(unknown)} is not known. {suggest(min(unknown), known)}")
        table = locate(TableFile(**options, columns=given["column"]), self.folder)
        self.tables.append(table)
        values = read_by_age(table, what="table").frame.iloc[:, 0].dropna()
        return {int(age): float(value) for age, value in values.items()}


def _tables(value: Any) -> Iterator[TableFile]:
    if isinstance(value, TableFile):
        yield value
    elif isinstance(value, BaseModel | dict) or is_dataclass(value):
        for each in (value if isinstance(value, dict) else vars(value)).values():
            yield from _tables(each)


def _shown(path: Path, folder: Path) -> str:
    """Name a file without the folders of the machine that it was on."""
    return path.relative_to(folder).as_posix() if path.is_relative_to(folder) else path.name


def load_example(name: str) -> Any:
    """Return the data of a bundled stock, ready to fit.

    Parameters
    ----------
    name
        A name from ``pysnowcrab examples``, such as ``"snow-crab"``. The data of a name that
        ends in ``-simulated`` are simulated.

    Returns
    -------
    CrabData, AgeData or PrintedStock
        Whichever its model takes; for ``"atka-mackerel"``, the stock itself.
    """
    return read_specification(example_folder(name) / FILE_NAME).prepared.data
