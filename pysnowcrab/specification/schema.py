"""Checks an assessment file's keys and values, and keeps the sound ones for further checks."""

import copy
import dataclasses
import difflib
import itertools
import typing
from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import BaseModel, ValidationError

from pysnowcrab.core.errors import suggest
from pysnowcrab.specification.problems import Problems
from pysnowcrab.specification.sections import STAND_INS, StockFile

_UNKNOWN_KEY = ("extra_forbidden", "unexpected_keyword_argument")
_MISSING = ("missing", "missing_argument")


def validated(
    kind: type[StockFile], given: dict[str, Any], context: dict[str, Any], problems: Problems
) -> StockFile:
    """Return the file or, after noting its mistakes, what is left without them."""
    given, is_first = copy.deepcopy(given), True
    while True:
        try:
            return kind.model_validate(given, context=context)
        except ValidationError as error:
            errors = error.errors()
        if is_first:
            _describe(errors, kind, given, problems)
        is_first = False
        places = {(_keys_in_file(each, given), each["type"] in _MISSING) for each in errors}
        for keys, is_missing in places:
            if is_missing and keys[-1] in STAND_INS and keys[:-1] in ((), ("data",)):
                _table_at(given, keys[:-1])[keys[-1]] = STAND_INS[keys[-1]]
            else:
                _set_aside(given, keys[:-1] if is_missing and keys[1:] else keys, problems)
        if "data" not in given:
            kind, given = StockFile, {k: v for k, v in given.items() if k in StockFile.model_fields}


def _table_at(given: Any, keys: Sequence[Any]) -> dict[str, Any]:
    for key in keys:
        given = given.get(key, {})
    return given


def _set_aside(given: dict[str, Any], keys: tuple[Any, ...], problems: Problems) -> None:
    """Remove a wrong value. A list goes whole, and so does a table with one wrong option."""
    keys = tuple(itertools.takewhile(lambda key: isinstance(key, str), keys))
    if keys[0] == "data":
        keys = keys[: 3 if keys[1:2] == ("indices",) else 2]
    _table_at(given, keys[:-1]).pop(keys[-1], None)
    problems.doubtful.add(".".join(keys))


def _describe(errors: Sequence[Any], kind: type, given: Any, problems: Problems) -> None:
    """Note pydantic's findings by the file's own keys, one for each key."""
    lines: dict[str, list[str]] = {}
    reported = set(problems.doubtful)
    for found in errors:
        keys = _keys_in_file(found, given)
        if found["type"] in _UNKNOWN_KEY:
            known = _known_keys(kind, keys[:-1])
            text = f"this key is not known. {suggest(keys[-1], known)}"
            for meant in difflib.get_close_matches(keys[-1].casefold(), known, n=1):
                problems.doubtful.add(".".join(map(str, (*keys[:-1], meant))))
        elif found["type"] in _MISSING:
            text = "this key is missing. Add it."
        elif found["type"] == "literal_error":
            allowed = found["ctx"]["expected"].replace(" or ", ", ").replace("'", "").split(", ")
            text = f"{found['input']!r} is not known. {suggest(found['input'], allowed)}"
        elif found["type"] == "value_error":
            text = str(found["ctx"]["error"]).removeprefix("table: ")
        else:
            wanted = found["msg"].split(", unable")[0].replace("Input", "it")
            text = f"{wanted.replace('valid tuple', 'list')}; got {found['input']!r}."
        lines.setdefault(".".join(map(str, keys)), []).append(text)
    # A value that fits no member of a union fails once for each; a list of names says the most.
    chosen = {
        at: next((t for t in ts if t[0].isupper() or "known" in t), ts[0])
        for at, ts in lines.items()
    }
    for at, text in chosen.items():
        if at not in reported and not any(other.startswith(f"{at}.") for other in chosen):
            problems.add(at, text)


def _keys_in_file(error: Any, given: Any) -> tuple[Any, ...]:
    """Return where an error is, without the names of union members that pydantic puts in."""
    keys, location = [], error["loc"]
    for position, key in enumerate(location):
        in_list = isinstance(given, list) and isinstance(key, int) and key < len(given)
        if in_list or (isinstance(given, Mapping) and key in given):
            keys.append(key)
            given = given[key]
        elif error["type"] in _MISSING and position == len(location) - 1:
            keys.append(key)
    return tuple(keys)


def _fields(annotation: Any) -> dict[str, Any]:
    """Return the keys of a section, looking through unions, lists and mappings."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return {name: field.annotation for name, field in annotation.model_fields.items()}
    if dataclasses.is_dataclass(annotation):
        return {field.name: field.type for field in dataclasses.fields(annotation)}
    return {k: v for inner in typing.get_args(annotation) for k, v in _fields(inner).items()}


def _known_keys(kind: Any, keys: Sequence[Any]) -> list[str]:
    for key in keys:
        # A list position, or a name of the user's choosing, leaves the section as it is.
        kind = _fields(kind).get(key, kind)
    return list(_fields(kind))
