"""Where each year's plus group starts, and the pooling of old ages into a lower one."""

import numpy as np
import pandas as pd

from pysnowcrab.core.errors import InputError, require_number
from pysnowcrab.core.ledger import Entry, spans
from pysnowcrab.core.messages import Message
from pysnowcrab.io.table import Table
from pysnowcrab.models.age.tables import FEWEST_AGES


def last_filled_rows(values: np.ndarray) -> np.ndarray:
    """Return the row of each year's oldest value; -1 for a year without any."""
    return np.where(np.isfinite(values), np.arange(len(values))[:, None], -1).max(axis=0)


def oldest_rows(catch: np.ndarray, plus_group: bool) -> np.ndarray:
    """Return the row of each year's oldest age.

    Blanks under the early years mark a younger plus group. It never falls, so any other blank is
    a missing value.
    """
    if not plus_group:
        return np.full(catch.shape[1], len(catch) - 1)
    rows = np.maximum.accumulate(last_filled_rows(catch))
    return np.where(rows < 0, rows[np.argmax(rows >= 0)], rows)


def blank_old_ages(catch: Table) -> list[Entry]:
    """Refuse a plus age that falls for good, and doubt other blanks at the oldest ages."""
    frame = catch.frame
    own, reached = last_filled_rows(frame.to_numpy()), oldest_rows(frame.to_numpy(), True)
    if reached[-1] < len(frame) - 1:
        raise InputError(f"{catch.name}: age {frame.index[-1]} is blank in every year. Remove it.")
    short = (own >= 0) & (own < reached)
    if not short.any():
        return []
    to_the_end = short & np.logical_and.accumulate((short | (own < 0))[::-1])[::-1]
    if (reached - own)[to_the_end].sum() > 1:
        age = frame.index[own[to_the_end].min()]
        raise InputError(
            f"{catch.name}: the ages above {age} are blank in {spans(frame.columns[to_the_end])}, "
            f"as if the plus group fell to {age}+. A plus age can rise but not fall: pool all the "
            f"years with plus_age = {age}. If nothing was caught at those ages, write 0."
        )
    years = tuple(frame.columns[short].tolist())
    reason = Message(
        "The oldest ages are blank in {years}, and are taken as missing. If the age below holds "
        "them, pool all the years with plus_age.",
        years=spans(years),
    )
    return [Entry(catch.name, "assumed", reason, {"year": years}, doubtful=True)]


def require_plus_age(plus_age: int, catch: Table, plus_group: bool | None) -> None:
    """Refuse a plus age that the catch cannot be pooled to."""
    ages = catch.frame.index
    lowest = int(ages[0]) + FEWEST_AGES - 1
    require_number("plus_age", plus_age, at_least=lowest, at_most=int(ages[-1]), whole=True)
    if plus_group is False:
        raise InputError("plus_age makes a plus group, but plus_group is false. Remove one.")


def summed(frame: pd.DataFrame, plus_age: int) -> pd.DataFrame:
    """Add up the ages from `plus_age` on. A blank below a year's oldest value leaves a blank."""
    old = frame.loc[plus_age:].to_numpy()
    inside = np.arange(len(old))[:, None] <= np.maximum(last_filled_rows(old), 0)
    pooled = frame.loc[:plus_age].copy()
    pooled.loc[plus_age] = old.sum(axis=0, where=inside)
    return pooled


def averaged(frame: pd.DataFrame, numbers: pd.DataFrame, plus_age: int) -> pd.DataFrame:
    """Average the ages from `plus_age` on, weighted by each year's numbers.

    A year without numbers at those ages takes the proportions of all the years together.
    """
    if frame.index[-1] == plus_age:
        return frame
    old = frame.loc[plus_age:]
    counts = numbers.loc[plus_age:].reindex_like(old).fillna(0.0).to_numpy() * old.notna()
    usual = old.notna().mul(counts.sum(axis=1) + 1e-300, axis=0)
    counts = counts.where(np.broadcast_to(counts.sum() > 0, old.shape), usual)
    pooled = frame.loc[:plus_age].copy()
    pooled.loc[plus_age] = (counts / counts.sum() * old).sum(min_count=1).clip(old.min(), old.max())
    return pooled
