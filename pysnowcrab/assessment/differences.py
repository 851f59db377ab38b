"""Which inputs and settings differ between two assessments."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, is_dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pysnowcrab.assessment.compared import Compared
from pysnowcrab.core.ledger import spans
from pysnowcrab.core.messages import Message

_NOT_SET = Message("not set")
_NOT_DATA = ("input_hashes", "ledger", "notes")
# The fields that hold an index's numbers, and an ensemble's members, add nothing to a name.
_UNNAMED = ("values", "each")
_LONGEST = 80
# A table that was saved again with other digits in the last place has not been revised.
_SAME = 1e-12


@dataclass(frozen=True)
class Difference:
    """One row of `Comparison.differences`."""

    kind: str
    name: str
    before: str
    after: str
    remark: str = ""


def differences(old: Compared, new: Compared) -> list[Difference]:
    """List the settings, the inputs as they were read, the files and the software that differ."""
    found = []
    if (settings := changed_settings(old, new)) is None:
        unknown = Message("The settings cannot be compared, since a folder lacks its report.")
        found.append(Difference("setting", "", "", "", unknown))
    for key, values in (settings or {}).items():
        found.append(Difference("setting", key, _as_text(values[0]), _as_text(values[1])))
    if old.data is not None and type(old.data) is type(new.data):
        found += changed_inputs(old.data, new.data)
    found += changed_files(old, new)
    for name, before in old.summary["versions"].items():
        if before != (after := new.summary["versions"].get(name, _NOT_SET)):
            found.append(Difference("software", name, before, after))
    return found


def changed_settings(old: Compared, new: Compared) -> dict[str, tuple[Any, Any]] | None:
    """Return the old and the new value by dotted key; None if the settings are not known."""
    if old.whole is not None and new.whole is not None:
        before: Any = old.whole._settings
        after: Any = new.whole._settings
    else:
        before, after = old.written_settings(), new.written_settings()
    if before is None or after is None:
        return None
    before, after = {**before, "seed": old.summary["seed"]}, {**after, "seed": new.summary["seed"]}
    pairs = {key: (before.get(key), after.get(key)) for key in before | after}
    return {key: pair for key, pair in pairs.items() if pair[0] != pair[1]}


def changed_files(old: Compared, new: Compared) -> list[Difference]:
    """List the tables whose files differ, by the start of their hashes."""
    # The first is the assessment file, whose settings are compared one by one.
    before, after = (dict(list(each.summary["input_hashes"].items())[1:]) for each in (old, new))
    return [
        Difference("file", name, before.get(name, "–")[:8], after.get(name, "–")[:8])
        for name in before | after
        if before.get(name) != after.get(name)
    ]


def changed_inputs(old: object, new: object) -> list[Difference]:
    """Compare two data sets of one kind, value by value."""
    before, after, found = dict(_inputs(old, "")), dict(_inputs(new, "")), []
    for name in before | after:
        one, other = before.get(name), after.get(name)
        if isinstance(one, pd.Series) and isinstance(other, pd.Series):
            remark = _changed_values(one, other)
        elif isinstance(one, pd.Series) or isinstance(other, pd.Series):
            remark = Message("Only one of the assessments has it.")
        else:
            remark = "" if one == other else Message("It was changed.")
        if remark:
            found.append(Difference("input", name, _as_text(one), _as_text(other), remark))
    # Of an input that came or went, its table says all.
    gone = [f"{name}." for name in before.keys() ^ after.keys()]
    return [each for each in found if not each.name.startswith(tuple(gone))]


def is_revised(old: object, new: object) -> bool:
    """Say whether the data differ in more than later years, such as those of a survey."""
    remarks = (each.remark for each in changed_inputs(old, new))
    return any(not isinstance(each, Message) or set(each.values) != {"years"} for each in remarks)


def _inputs(value: Any, name: str) -> Iterator[tuple[str, Any]]:
    """Give each table of a data set as a Series of its known values, and each other value."""
    if isinstance(value, xr.DataArray):
        value = value.to_series()
    elif isinstance(value, pd.DataFrame):
        value = _labelled(value) if value.index.names == [None] else value
        value = value.stack(list(range(value.columns.nlevels)), future_stack=True)
    elif isinstance(value, np.ndarray):
        value = pd.Series(value.ravel())
    if isinstance(value, pd.Series):
        yield name, value.dropna() if value.notna().any() else None
        return
    if is_dataclass(value):
        public = (each.name for each in fields(value) if not each.name.startswith("_"))
        value = {each: getattr(value, each) for each in public if each not in _NOT_DATA}
    if isinstance(value, Mapping):
        for key, each in value.items():
            yield from _inputs(each, name if key in _UNNAMED else f"{name}.{key}".lstrip("."))
    else:
        yield name, value


def _labelled(long: pd.DataFrame) -> pd.DataFrame:
    """Label the rows of a long table by its text, and by as many first columns as part them."""
    keys = [name for name, each in long.items() if name == "year" or each.dtype.kind not in "fiu"]
    for name in long.columns.difference(keys, sort=False)[:-1]:
        if keys and not long.duplicated(keys).any():
            break
        keys.append(name)
    return long.set_index(keys) if keys else long


def _changed_values(old: pd.Series, new: pd.Series) -> str:
    """Say which years were added after the old ones, and how many of the others differ."""
    if not (old.index.is_unique and new.index.is_unique and old.index.names == new.index.names):
        old, new = old.reset_index(drop=True), new.reset_index(drop=True)
    old, new = old.align(new)
    years = _years(old)
    later = years > years[old.notna()].max() if years.size else np.zeros(len(old), bool)
    if old.dtype.kind in "fiu" and new.dtype.kind in "fiu":
        revised = ~np.isclose(old, new, rtol=_SAME, atol=0) & ~later
    else:
        revised = (old != new).to_numpy() & ~later
    added = Message("New: {years}.", years=_listed(years[later])) if later.any() else ""
    if not revised.any():
        return added
    count = int(revised.sum())
    changed = (
        Message("Revised values: {count}, in {years}.", count=count, years=_listed(years[revised]))
        if years.size
        else Message("Revised values: {count}.", count=count)
    )
    return Message("{added} {revised}", added=added, revised=changed) if added else changed


def _years(values: pd.Series) -> np.ndarray:
    """Return each value's year, which is 0 for one that holds in all years; or none at all."""
    if "year" not in values.index.names:
        return np.array([])
    years = values.index.get_level_values("year").fillna(0).to_numpy(int)
    return years if years.any() else np.array([])


def _listed(years: np.ndarray) -> str:
    return spans(np.unique(years[years > 0]).tolist())


def _as_text(value: Any) -> str:
    if value is None:
        return _NOT_SET
    if isinstance(value, pd.Series):
        years = _years(value)
        return f"{years[years > 0].min()}-{years.max()}" if years.size else str(len(value))
    if isinstance(value, list) and value and all(type(each) is int for each in value):
        return spans(value)
    text = json.dumps(value, ensure_ascii=False, default=str)
    return text if len(text) <= _LONGEST else f"{text[:_LONGEST]}…"
