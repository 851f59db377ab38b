"""Reads an assessment file and all that it names, before anything is fitted."""

import os
import re
import tomllib
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from pysnowcrab.assessment.accounts import unused_settings
from pysnowcrab.assessment.clashes import find_clashes
from pysnowcrab.assessment.members import Members, read_members
from pysnowcrab.assessment.settings import flattened
from pysnowcrab.core.errors import AssessmentWarning, InputError, require_number, suggest
from pysnowcrab.core.ledger import Ledger
from pysnowcrab.examples.catalogue import FILE_NAME, example_folder, example_names
from pysnowcrab.io.files import as_utf8, read_bytes
from pysnowcrab.io.read import read_by_age, read_by_year, read_table
from pysnowcrab.io.source import TableFile
from pysnowcrab.models.registry import MODELS
from pysnowcrab.specification.problems import Problems
from pysnowcrab.specification.schema import validated
from pysnowcrab.specification.sections import FORMAT, Prepared, StockFile
from pysnowcrab.specification.values import locate

_LONGEST_RANGE = 10_000


@dataclass(frozen=True)
class Specification:
    """A checked assessment file with its data, its text, and the hash of every file it uses."""

    file: StockFile
    prepared: Prepared
    text: str
    input_hashes: Mapping[str, str]
    members: Members
    ledger: Ledger
    # As given, by dotted key; and the SHA-256 of each table under [data], in the order named.
    settings: Mapping[str, Any]
    table_hashes: tuple[str, ...]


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

    problems, tables = Problems(), list[TableFile]()
    # Held back, since stand-ins for wrong values draw warnings of their own.
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always", AssessmentWarning)
        shorthands = _Shorthands(path.parent, problems)
        context = {"folder": path.parent, "tables": tables}
        given = shorthands.expand(given, ())
        file = validated(kind, given, context, problems)
        prepared = file.prepare(problems)
        if prepared is None:
            _read_alone(tables, problems)
        elif file.advises_next_year and file.projection.first_rule_year is None:
            plan = file.projection.model_copy(update={"first_rule_year": prepared.years[-1] + 1})
            file = file.model_copy(update={"projection": plan})
        find_clashes(file, prepared, problems)
        members = read_members(file, given, context, problems)
    problems.refuse(path.name)
    assert prepared is not None
    for each in raised:
        warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)

    used = [Path(table.path) for table in (*tables, *shorthands.tables)]
    digests = {each: read_bytes(each, "table")[1] for each in sorted(set(used))}
    hashes = {path.name: digest} | {_shown(each, path.parent): v for each, v in digests.items()}
    ledger = shorthands.ledger + unused_settings(file, path.name)
    for table in file.side_tables():
        ledger += read_by_year(table, what="table").ledger
    of_tables = tuple(digests[Path(table.path)] for table in tables)
    return Specification(file, prepared, text, hashes, members, ledger, flattened(given), of_tables)


def _read_alone(tables: list[TableFile], problems: Problems) -> None:
    """Note the tables that cannot even be read, when there is nothing to compare them with."""
    for table in dict.fromkeys(tables):
        try:
            read_table(table)
        except InputError as error:
            name = str(error).partition(": ")[0]
            if not any(f" {name}" in line for line in problems.lines):
                problems.add("data", str(error))


def _parse(text: str, name: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1 if place else -1]
        if "\\" in line:
            fix = "Write a Windows path with / or in single quotes."
        elif not re.sub(r'"[^"]*"|#.*', "", line).isascii():
            fix = (
                "Outside quotes, use half-width spaces, digits, commas, = and straight quotes. "
                "A Japanese key needs quotes too."
            )
        elif re.search("twice|overwrite", str(error)):
            fix = "Give each key, and each [table], once."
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
    if not isinstance(model, str) or model not in MODELS:
        state = "this key is missing" if model is None else f"{model!r} is not known"
        raise InputError(f"{name}: model: {state}. {suggest(model or '', MODELS)}")
    return MODELS[model].file


class _Shorthands:
    """Writes out ``{from, to}`` ranges and ``{path, column}`` values by age."""

    def __init__(self, folder: Path, problems: Problems) -> None:
        self.folder, self.problems = folder, problems
        self.tables: list[TableFile] = []
        self.ledger = Ledger()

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
            self.problems.add(".".join(keys), str(error).removeprefix("table: "))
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
        read = read_by_age(table, what="table")
        self.ledger += read.ledger
        values = read.frame.iloc[:, 0].dropna()
        return {int(age): float(value) for age, value in values.items()}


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
