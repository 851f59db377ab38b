"""The account of what became of each input: used as labelled, left unused, or assumed."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Literal, Self

import pandas as pd

from pysnowcrab.core import messages
from pysnowcrab.core.checks import Check, Checks
from pysnowcrab.core.messages import Message

Use = Literal["used", "unused", "assumed"]
_TEXTS = ("source", "reason")


@dataclass(frozen=True)
class Entry:
    """What became of one input, or of a part of it.

    Attributes
    ----------
    source
        The file or table.
    use
        ``"used"`` as labelled, ``"unused"``, or ``"assumed"`` where the input left a question open.
    reason
        One sentence: which part, what was done with it, and why.
    labels
        The part, such as ``{"year": (2013,)}`` or ``{"column": ("total",)}``. A dimension that is
        not named is meant whole.
    doubtful
        Whether the result could be wrong because of it. Such an entry is a warning.
    """

    source: str
    use: Use
    reason: str
    labels: Mapping[str, tuple[int | str, ...]] = field(default_factory=dict, hash=False)
    doubtful: bool = False


@dataclass(frozen=True)
class Ledger:
    """The entries of all the inputs behind a result, once each. Ledgers add up with ``+``."""

    entries: tuple[Entry, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "entries", tuple(dict.fromkeys(self.entries)))

    def __iter__(self) -> Iterator[Entry]:
        return iter(self.entries)

    def __add__(self, other: Iterable[Entry]) -> "Ledger":
        return Ledger((*self, *other))

    def reconciled(self) -> "Ledger":
        """Drop what one reading of a file passed over and another reading used."""

        def unused_part(entry: Entry) -> Entry | None:
            if entry.use != "unused" or len(entry.labels) != 1:
                return entry
            ((name, labels),) = entry.labels.items()
            taken = [e for e in self if e.use == "used" and e.source == entry.source]
            used = {label for each in taken for label in each.labels.get(name, ())}
            if name in ("year", "age") or not used & set(labels):
                return entry
            left = tuple(label for label in labels if label not in used)
            reason = Message("No setting asks for these: {names}.", names=spans(left))
            if name == "row":
                reason = Message("No setting asks for the rows {rows}.", rows=spans(left))
            return replace(entry, labels={name: left}, reason=reason) if left else None

        return Ledger(tuple(filter(None, map(unused_part, self))))

    def checks(self) -> Checks:
        """Return one check for each input that was not simply used. Doubtful ones warn."""
        return Checks(
            tuple(
                Check(
                    Message("Reading {table}", table=entry.source),
                    "warn" if entry.doubtful else "pass",
                    entry.reason,
                )
                for entry in self
                if entry.use != "used" or entry.doubtful
            )
        )

    def table(self) -> pd.DataFrame:
        """Return one row per entry: source, part, use, verdict and reason."""
        rows = [
            (
                each.source,
                "; ".join(f"{name} {spans(labels)}" for name, labels in each.labels.items()),
                each.use,
                "warn" if each.doubtful else "pass",
                each.reason,
            )
            for each in self
        ]
        columns = ["source", "part", "use", "verdict", "reason"]
        return pd.DataFrame(rows, columns=columns, dtype=object)

    def to_json(self) -> list[dict[str, Any]]:
        """Return the entries in a form that a saved file can hold."""
        return [asdict(e) | {n: messages.to_json(getattr(e, n)) for n in _TEXTS} for e in self]

    @classmethod
    def from_json(cls, stored: Iterable[Any]) -> Self:
        """Undo `to_json`. Files of the first release hold pairs of a table's name and a note."""

        def entry(each: Any) -> Entry:
            if not isinstance(each, Mapping):
                return Entry(each[0], "assumed", each[1])
            labels = {name: tuple(labels) for name, labels in each["labels"].items()}
            texts = {name: messages.from_json(each[name]) for name in _TEXTS}
            return Entry(**{**each, **texts, "labels": labels})

        return cls(tuple(map(entry, stored)))


def spans(labels: Iterable[Any]) -> str:
    """List labels, with runs of whole numbers shortened: ``1999-2003, 2007``."""
    runs: list[list[Any]] = []
    for label in labels:
        if runs and not isinstance(label, str) and runs[-1][-1] == label - 1:
            runs[-1].append(label)
        else:
            runs.append([label])
    return ", ".join(str(run[0]) if len(run) == 1 else f"{run[0]}-{run[-1]}" for run in runs)
