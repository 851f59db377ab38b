"""Raises measured samples to the landings of their strata."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from pysnowcrab.core.checks import Check, Checks, warn_about
from pysnowcrab.core.display import Displayed
from pysnowcrab.core.errors import InputError, require_choice, require_type
from pysnowcrab.core.ledger import Ledger
from pysnowcrab.core.messages import Message
from pysnowcrab.io.source import TableSource
from pysnowcrab.io.table import Table
from pysnowcrab.survey.entries import SETTINGS, listed, noted, row_numbers
from pysnowcrab.survey.lengths.counts import (
    GROUPING,
    LengthCounts,
    group_rows,
    match_groups,
    name_group,
    read_grouped,
    read_lengths,
    tidy,
)
from pysnowcrab.survey.lengths.weight import LengthWeight
from pysnowcrab.survey.overlooked import account_for
from pysnowcrab.survey.rows import Rows, label_among

Substitute = Literal["same-year", "nearest-year", "none"] | Mapping[str, str]

_AMOUNTS = ("number", "catch", "sample_weight")


@dataclass(frozen=True, eq=False, repr=False)
class RaisedLengths(Displayed):
    """The catch in numbers by length class. The age-length keys take it in place of a table."""

    _lengths: LengthCounts
    _strata: pd.DataFrame

    def table(self) -> pd.DataFrame:
        """Return year, stratum, length (the lower edge of the class) and count, in thousands."""
        lengths = self._lengths
        return tidy(lengths.groups, {"length": lengths.edges[:-1]}, count=lengths.counts)

    def strata(self) -> pd.DataFrame:
        """Return year, stratum, measured (animals), number (thousands) and substitute.

        `substitute` names the samples that stood in for an unsampled stratum.
        """
        return self._strata.copy()

    @property
    def ledger(self) -> Ledger:
        """What was left unused or assumed in the tables and the settings."""
        return self._lengths.ledger

    def check(self) -> Checks:
        """Return the checks on unused inputs and on unsampled strata."""
        return self.ledger.checks() + self._raising_checks()

    def _raising_checks(self) -> Checks:
        strata = self._strata
        borrowed = strata["substitute"] != ""
        check = Check(
            Message("Unsampled strata"),
            "warn" if borrowed.any() else "pass",
            Message(
                "{count} of {strata} strata borrowed a sample; they hold {share:.1%} of the catch "
                "in numbers.",
                count=int(borrowed.sum()),
                strata=len(strata),
                share=float(strata["number"][borrowed].sum() / strata["number"].sum()),
            ),
            Message("See strata() for the samples used, and set substitute to choose others."),
        )
        return Checks((check,))

    def _describe(self) -> tuple[str, Mapping[str, object], pd.DataFrame | None]:
        return "Catch at length, in thousands", {}, self._strata


def raise_lengths(
    lengths: TableSource,
    landings: TableSource,
    *,
    length_weight: LengthWeight | None = None,
    substitute: Substitute = "same-year",
    class_width: float | None = None,
) -> RaisedLengths:
    """Raise the length sample of each stratum to its landings.

    Parameters
    ----------
    lengths
        Columns length and, optionally, year, stratum and count; see `age_length_key`.
    landings
        One row per year and stratum, with either number (thousands) or catch (tonnes). With
        catch, the column sample_weight (kg of the measured animals) gives the mean weight.
    length_weight
        Gives the mean weight, from the middle of each class, where sample_weight does not.
    substitute
        The lengths and mean weight taken for a stratum that has landings but no sample.
        ``"same-year"``: the raised catch of that year's sampled strata. ``"nearest-year"``: that
        of the same stratum in the nearest sampled year, or the two nearest if they are equally
        far. ``{"unsampled": "sampled"}``: that of the named stratum in the same year.
        ``"none"``: stop with an error.
    class_width
        The width of the length classes; see `age_length_key`.

    Returns
    -------
    RaisedLengths
    """
    require_type("length_weight", length_weight, LengthWeight | None)
    if not isinstance(substitute, Mapping):
        require_choice("substitute", substitute, ("same-year", "nearest-year", "none"))
    samples = read_lengths(lengths, class_width)
    read, groups, rows = _read_landings(landings, samples)
    table = read.table
    if isinstance(substitute, Mapping):
        names = set(groups.get("stratum", ()))
        substitute = {label_among(k, names): label_among(v, names) for k, v in substitute.items()}
    measured = np.zeros((len(groups), samples.counts.shape[1]))
    measured[rows] = samples.counts
    animals = measured.sum(axis=1)
    landed, sizes = _landed(table, groups, measured, samples.midpoints, length_weight)
    sampled = (animals > 0) & (landed > 0)
    raised = measured * np.divide(landed, sizes, out=np.zeros(len(groups)), where=sampled)[:, None]
    donors_named = [""] * len(groups)
    for row in np.flatnonzero(~sampled & (landed > 0)).tolist():
        donors = _donors(groups, row, sampled, substitute)
        raised[row] = raised[donors].sum(axis=0) * landed[row] / landed[donors].sum()
        donors_named[row] = "; ".join(name_group(g) for _, g in groups[donors].iterrows())
    strata = groups.assign(measured=animals, number=raised.sum(axis=1), substitute=donors_named)
    ledger = samples.ledger + account_for(
        read.set_aside("sample_weight") if "number" in table.frame else read
    )
    ledger += _unused_samples(table, strata) + _unused_options(
        table, strata, length_weight, substitute
    )
    result = RaisedLengths(replace(samples, groups=groups, counts=raised, ledger=ledger), strata)
    warn_about(result._raising_checks())
    return result


def _unused_samples(landings: Table, strata: pd.DataFrame) -> Ledger:
    """Name the lengths that have no landings, and the sample weights that have no lengths."""
    ledger, labels = Ledger(), strata[[name for name in GROUPING if name in strata]]
    for _, group in labels[(strata["measured"] > 0) & (strata["number"] == 0)].iterrows():
        reason = Message(
            "Animals were measured in {group}, but its landings are zero, so they are not used.",
            group=name_group(group),
        )
        part: dict[str, Any] = {str(name): [label] for name, label in group.items()}
        ledger += noted("lengths", "unused", reason, doubtful=True, **part)
    frame = landings.frame
    if "catch" in frame and "sample_weight" in frame:
        idle = (strata["measured"] * strata["number"] == 0).to_numpy()[group_rows(frame)[1]]
        if rows := row_numbers(landings, idle & (frame["sample_weight"] > 0)):
            reason = Message(
                "Rows {rows} have no lengths or no catch, so their sample_weight is not used.",
                rows=listed(rows),
            )
            ledger += noted(landings.name, "unused", reason, row=rows, column=["sample_weight"])
    return ledger


def _unused_options(
    landings: Table,
    strata: pd.DataFrame,
    length_weight: LengthWeight | None,
    substitute: Substitute,
) -> Ledger:
    ledger, frame = Ledger(), landings.frame
    raised = (strata["measured"] * strata["number"] > 0).to_numpy()[group_rows(frame)[1]]
    weighed = "sample_weight" in frame and frame["sample_weight"][raised].notna().all()
    if length_weight is not None and ("number" in frame or weighed):
        reason = Message("length_weight is not used, as the landings give numbers or weights.")
        ledger += noted(SETTINGS, "unused", reason, setting=["length_weight"])
    borrowers = set(strata[strata["substitute"] != ""].get("stratum", ()))
    if isinstance(substitute, Mapping) and (idle := [n for n in substitute if n not in borrowers]):
        reason = Message("No substitute was needed for {strata}.", strata=listed(idle))
        ledger += noted(SETTINGS, "unused", reason, setting=["substitute"], stratum=idle)
    return ledger


def _read_landings(
    source: TableSource, samples: LengthCounts
) -> tuple[Rows, pd.DataFrame, np.ndarray]:
    """Return the landings, their years and strata, and the one that each sample belongs to."""
    read = read_grouped(
        source, "landings", dict.fromkeys(_AMOUNTS, "number"), _AMOUNTS, samples.groups
    )
    table, frame = read.table, read.table.frame
    if ("number" in frame) == ("catch" in frame):
        raise InputError(
            f"{table.name} needs one of the columns number (thousands), catch (tonnes)."
        )
    amount = frame["number" if "number" in frame else "catch"]
    table.require(amount.notna(), "the landings are missing", "Fill them in; write 0 for none.")
    if not amount.any():
        raise InputError(f"{table.name}: the landings are zero in every row.")
    groups, rows = group_rows(frame)
    first = pd.Series(~pd.Index(rows).duplicated(), frame.index, name=amount.name)
    table.require(
        first,
        "a year and stratum appear twice",
        "Add the rows together, or give one species at a time.",
    )
    if lacking := [name for name in samples.groups if name not in groups]:
        raise InputError(f"{table.name} needs the column {lacking[0]!r}, as the lengths have it.")
    matched = match_groups(samples.groups, groups, table.name)
    if (matched < 0).any():
        raise InputError(
            f"{table.name} has no row for {name_group(samples.groups.iloc[matched.argmin()])}, "
            "which has lengths. Check the spelling, or add the row."
        )
    return read, groups, matched


def _landed(
    table: Table,
    groups: pd.DataFrame,
    measured: np.ndarray,
    midpoints: np.ndarray,
    length_weight: LengthWeight | None,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the landings and the size of each sample: thousands and animals, or tonnes and kg."""
    frame = table.frame.iloc[group_rows(table.frame)[1].argsort()]
    if "number" in frame:
        return frame["number"].to_numpy(), measured.sum(axis=1)
    weighed = frame.get("sample_weight", pd.Series(np.nan, frame.index)).to_numpy()
    if length_weight is not None:
        from_lengths = measured @ length_weight.weight(midpoints) / 1000
        weighed = np.where(np.isnan(weighed), from_lengths, weighed)
    unknown = measured.any(axis=1) & (frame["catch"].to_numpy() > 0) & ~(weighed > 0)
    if unknown.any():
        raise InputError(
            f"{table.name}: the catch of {name_group(groups.iloc[unknown.argmax()])} cannot be "
            "turned into numbers. Give a sample_weight above zero, in kg, or pass length_weight."
        )
    return frame["catch"].to_numpy(), weighed


def _donors(
    groups: pd.DataFrame, row: int, sampled: np.ndarray, substitute: Substitute
) -> np.ndarray:
    """Return which sampled strata stand in for one that has no sample."""
    labels = groups.reindex(columns=["year", "stratum"], fill_value=0)
    year, stratum = labels.iloc[row]
    distance = (labels["year"] - year).abs().to_numpy()
    if isinstance(substitute, Mapping):
        named = substitute.get(stratum)
        donors = sampled & (distance == 0) & (labels["stratum"] == named).to_numpy()
    elif substitute == "nearest-year":
        donors = sampled & (labels["stratum"] == stratum).to_numpy()
        donors &= distance == distance[donors].min(initial=distance.max())
    else:
        donors = sampled & (distance == 0) & (substitute == "same-year")
    if not donors.any():
        raise InputError(
            f"landings: {name_group(groups.iloc[row])} has no lengths, and substitute="
            f"{substitute!r} finds no sample for it. Add its lengths, or set substitute to "
            '"same-year", "nearest-year" or {"its name": "a stratum sampled that year"}.'
        )
    return donors


def lengths_and_checks(
    source: TableSource | RaisedLengths, class_width: float | None
) -> tuple[LengthCounts, Checks]:
    """Return the numbers at length of a table or of a raised catch, and any checks on them."""
    if not isinstance(source, RaisedLengths):
        return read_lengths(source, class_width), Checks()
    if class_width is not None:
        raise InputError("Raised lengths have their classes. Give class_width to raise_lengths.")
    return source._lengths, source._raising_checks()
