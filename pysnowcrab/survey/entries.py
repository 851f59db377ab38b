"""Writes the ledger's entries for the tables of surveys, samples and logbooks."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from pysnowcrab.core.checks import warn_about
from pysnowcrab.core.ledger import Entry, Ledger, Use, spans
from pysnowcrab.core.messages import Message
from pysnowcrab.io.table import Table

SETTINGS = "settings"
_SHOWN = 8


def noted(
    source: str, use: Use, reason: str, *, doubtful: bool = False, **labels: Iterable[Any]
) -> Ledger:
    """Return a ledger of one entry, and warn of it at once if it is doubtful."""
    plain = {
        name: tuple(each.item() if isinstance(each, np.generic) else each for each in values)
        for name, values in labels.items()
    }
    ledger = Ledger((Entry(source, use, reason, plain, doubtful),))
    warn_about(ledger.checks())
    return ledger


def unused_settings(given: object, names: Iterable[str]) -> Ledger:
    """Return an entry for those of a dataclass's fields `names` that are not at their defaults."""
    changed = [name for name in names if getattr(given, name) != getattr(type(given), name)]
    if not changed:
        return Ledger()
    reason = Message("This fit has no use for {names}.", names=", ".join(changed))
    return noted(SETTINGS, "unused", reason, setting=changed)


def row_numbers(table: Table, chosen: pd.Series | np.ndarray) -> list[int]:
    """Number the chosen rows as the file does. A DataFrame's header counts as row 1."""
    if table.origin is None:
        rows = table.frame.index.to_numpy() + 2
    else:
        rows = np.broadcast_to(table.origin[0], table.frame.shape)[:, 0] + 1
    return rows[np.asarray(chosen, dtype=bool)].tolist()


def listed(labels: Iterable[Any]) -> str:
    """List the first few labels for a message."""
    every = list(labels)
    return spans(every[:_SHOWN]) + (", ..." if len(every) > _SHOWN else "")
