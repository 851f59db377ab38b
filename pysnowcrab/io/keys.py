"""Sorts the labels along one side of a table into years or ages, totals, remarks and mistakes."""

import re
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from pysnowcrab.core.errors import InputError
from pysnowcrab.core.messages import Message, joined
from pysnowcrab.io.grid import Reading
from pysnowcrab.io.labels import Cell, as_text, is_remark_heading, is_total, starts_remark
from pysnowcrab.io.layout import Axis
from pysnowcrab.io.numbers import is_number, is_word

_SUMMARY = re.compile(r"平均|合計|\b(?:mean|average|total)\b", re.IGNORECASE)
_PERIOD = re.compile(
    r"\d+年?度? ?[-–~〜] ?\D{0,2}\d+年?|(?<!\d)\d\d?(?:[かヵカ]?年|.years?)|年(?=[合計間平])"
)
# Labels of rows that hold fish, although they give no age or year.
_COULD_BE_DATA = re.compile(r"\d|\+|以上|[歳才年]|不明|高齢|plus|older|unknown", re.IGNORECASE)


def pick_keys(
    labels: Sequence[Cell] | np.ndarray,
    values: np.ndarray,
    axis: Axis,
    where: Callable[[int], str],
    reading: Reading,
) -> dict[int, int]:
    """Return the key at each position that has one, and account for every other position.

    `values` has a row of cells for each label.
    """
    keys = {at: key for at, label in enumerate(labels) if (key := axis.parse(label)) is not None}
    last = max(keys, default=len(labels))
    left_out, doubtful, after_total = [], [], False
    for at, label in enumerate(labels):
        if at in keys:
            continue
        text = as_text(label)
        numbers = sum(map(is_number, values[at]))
        if _is_summary(text, axis) or is_remark_heading(label):
            after_total = after_total or (at > last and is_total(label))
        elif not numbers:
            if at < last and any(map(is_word, values[at])) and _COULD_BE_DATA.search(text):
                raise not_a_key(text, where(at), axis, reading)
        elif starts_remark(label) and 2 * numbers <= len(values[at]):
            pass
        elif at < last or not text or (_COULD_BE_DATA.search(text) and not after_total):
            raise not_a_key(text, where(at), axis, reading)
        elif not after_total:
            doubtful.append(at)
            continue
        if text:
            left_out.append(at)
    if not keys:
        raise not_a_key(as_text(labels[0]) if len(labels) else "", where(0), axis, reading)
    if left_out:
        reading.notes.append(left_out_note(labels, left_out, where))
    if doubtful:
        reading.warn(
            Message(
                "Labels that are no year or age are left out, with their numbers: {labels}. "
                "If that is right, the option cells says so.",
                labels=_listed(labels, doubtful, where),
            )
        )
    return keys


def _is_summary(text: str, axis: Axis) -> bool:
    """Say whether a label is a sum or mean of others; 6歳以上合計 and 2002年平均 are not."""
    if not (is_total(text) or _SUMMARY.search(text)):
        return False
    return not _COULD_BE_DATA.search(_PERIOD.sub("", text) if axis.name == "year" else text)


def not_a_key(text: str, place: str, axis: Axis, reading: Reading) -> InputError:
    """Return the error for a label that should be a year or an age."""
    found = f"is {text[:60]!r}, which is no {axis.name}" if text else f"has no {axis.name}"
    return reading.error(
        f"{place} {found}. Write {axis.name}s like {axis.examples}, or leave out what is not "
        "part of the table with the option cells."
    )


def left_out_note(
    labels: Sequence[Cell] | np.ndarray, positions: Sequence[int], where: Callable[[int], str]
) -> Message:
    """Return the note that the rows or columns with some of the labels are left out."""
    return Message("Left out: {labels}.", labels=_listed(labels, positions, where))


def _listed(
    labels: Sequence[Cell] | np.ndarray, positions: Sequence[int], where: Callable[[int], str]
) -> str:
    """Quote the first few of some labels, each with its place."""
    named = [
        Message("{text} ({cell})", text=repr(as_text(labels[at])[:30]), cell=where(at))
        for at in positions[:6]
    ]
    if len(positions) > 6:
        named.append(Message("and {count:,} more labels", count=len(positions) - 6))
    return joined(named)


def require_distinct(
    labels: Mapping[int, Hashable],
    describe: Callable[[Any], str],
    where: Callable[[int], str],
    reading: Reading,
) -> None:
    """Raise an InputError that names both places if two positions have the same label."""
    first: dict[Hashable, int] = {}
    for at, label in labels.items():
        if first.setdefault(label, at) != at:
            raise reading.error(
                f"{describe(label)} is given twice, in {where(first[label])} and {where(at)}. "
                "Keep one of them; if there are two tables, pick one with the option cells."
            )
