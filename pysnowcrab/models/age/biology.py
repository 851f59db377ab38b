"""Reads all the tables that go with the catch, and pools their old ages as the catch's are."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pysnowcrab.core.errors import InputError
from pysnowcrab.core.ledger import Entry, spans
from pysnowcrab.core.messages import Message
from pysnowcrab.io.table import Table
from pysnowcrab.models.age.fleets import is_lowestoft
from pysnowcrab.models.age.plus_group import averaged, last_filled_rows, oldest_rows
from pysnowcrab.models.age.tables import AtAge, read_beside

_PART_WEIGHTS = ("landings_weight", "discards_weight")
_LARGEST_GAP = 0.1
_HEAVIEST_KG = 200


@dataclass(frozen=True, eq=False)
class ReadBiology:
    """Each quantity in the cells of the catch, and by age in the year after where it is given."""

    frames: dict[str, pd.DataFrame]
    next_year: dict[str, np.ndarray]
    tables: dict[str, Table]
    entries: list[Entry]


def read_biology(
    sources: Mapping[str, AtAge], catch: Table, plus_group: bool, plus_age: int | None
) -> ReadBiology:
    """Read each source. `catch` is not yet pooled to `plus_age`, but the results are."""
    caught, years = catch.frame, catch.frame.columns
    oldest = oldest_rows(caught.to_numpy(), plus_group)
    rows = np.arange(len(caught))[:, None]
    if plus_age is not None:
        # A plus age that fell is mended by pooling, and its blank ages need no biology.
        own = last_filled_rows(caught.to_numpy())
        oldest = np.where(own >= plus_age - caught.index[0], own, oldest)
    present = pd.DataFrame(rows <= oldest, caught.index, years)
    read = {n: read_beside(source, n, catch, present, plus_age) for n, source in sources.items()}
    frames = {name: each.frame for name, each in read.items()}
    entries = [entry for each in read.values() for entry in each.entries]
    if plus_age is not None:
        landed = frames.get("landed_fraction", caught * 0 + 1).reindex_like(caught).ffill()
        parts = {"landings_weight": caught * landed, "discards_weight": caught * (1 - landed)}
        frames = {n: averaged(f, parts.get(n, caught), plus_age) for n, f in frames.items()}
    after = {n: f.iloc[:, -1].to_numpy() for n, f in frames.items() if f.shape[1] > len(years)}
    frames = {name: frame.iloc[:, : len(years)] for name, frame in frames.items()}
    frames.setdefault("catch_weight", frames["weight"])
    tables = {name: each.table for name, each in read.items()}
    for name in ("weight", "catch_weight"):
        if name in read:
            entries += _in_kilograms(sources[name], tables[name])
    if not read["weight"].by_year:
        entries += _weight_of_a_lower_plus_group(tables["weight"].name, frames["weight"])
    return ReadBiology(frames, after, tables, entries + _landings_entries(frames, tables, caught))


def landed_share(
    catch_weight: np.ndarray,
    fraction: np.ndarray,
    landings_weight: np.ndarray | None = None,
    discards_weight: np.ndarray | None = None,
) -> np.ndarray:
    """Return the landed share of the catch's tonnes, from the landed fraction of its numbers."""
    landed, thrown = (
        share * (np.nan if grams is None else grams)
        for share, grams in ((fraction, landings_weight), (1 - fraction, discards_weight))
    )
    # A part that was not weighed is what the other leaves of the catch.
    landed = np.where(np.isnan(landed), np.maximum(catch_weight - thrown, 0), landed)
    thrown = np.where(np.isnan(thrown), np.maximum(catch_weight - landed, 0), thrown)
    is_split = (landed + thrown > 0) & (fraction > 0) & (fraction < 1)
    return np.divide(landed, landed + thrown, out=np.array(fraction, dtype=float), where=is_split)


def _landings_entries(
    frames: Mapping[str, pd.DataFrame], tables: Mapping[str, Table], caught: pd.DataFrame
) -> list[Entry]:
    """Doubt weights of landings and discards that do not add up to those of the catch."""
    given = [name for name in _PART_WEIGHTS if name in frames]
    if not given:
        return []
    if "landed_fraction" not in frames:
        raise InputError(f"{given[0]} needs landed_fraction, the share of the fish that is landed.")
    fraction, whole = frames["landed_fraction"], frames["catch_weight"]
    if not (fraction < 1).any(axis=None):
        reason = Message("It is not needed, as all of the catch is landed.")
        return [Entry(tables[name].name, "unused", reason) for name in given]
    entries = []
    shares = {"landings_weight": fraction, "discards_weight": 1 - fraction}
    parts = sum((shares[n] * frames[n]).fillna(shares[n] * whole) for n in given)
    ratio = (parts * caught).sum() / (whole * caught).sum()
    gap = (ratio - 1).abs() if len(given) == 2 else ratio - 1
    if years := tuple(gap.index[gap > _LARGEST_GAP].tolist()):
        reason = Message(
            "In {years}, landings and discards weigh up to {gap:.0%} more or less than the catch. "
            "The catch's weights are used, and these only divide it.",
            years=spans(years),
            gap=float(gap.max()),
        )
        entries.append(Entry(tables[given[0]].name, "assumed", reason, {"year": years}, True))
    return entries


def _in_kilograms(source: AtAge, table: Table) -> list[Entry]:
    if getattr(source, "scale", 1) != 1 or table.frame.max(axis=None) > _HEAVIEST_KG:
        return []
    reason = Message(
        "A Lowestoft file usually holds kg, but this one is read as grams. If it holds kg, set "
        'its scale to 1000, or weight = "kg" under [units].'
    )
    return [Entry(table.name, "assumed", reason, doubtful=True)] if is_lowestoft(source) else []


def _weight_of_a_lower_plus_group(source: str, weight: pd.DataFrame) -> list[Entry]:
    years = tuple(weight.columns[weight.iloc[-1].isna()].tolist())
    reason = Message(
        "In {years} the plus group was younger, and it is given the weight of its first age "
        "alone, which is too light. Give the weights by year.",
        years=spans(years),
    )
    return [Entry(source, "assumed", reason, {"year": years}, doubtful=True)] if years else []
