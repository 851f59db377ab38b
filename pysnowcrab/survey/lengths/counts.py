"""Numbers by length class, and the aged subsample, on one grid of classes."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from pysnowcrab.core.errors import InputError, require_number
from pysnowcrab.core.ledger import Ledger
from pysnowcrab.core.messages import Message
from pysnowcrab.io.limits import AGES, Limit, require_within
from pysnowcrab.io.source import TableSource
from pysnowcrab.io.table import Table
from pysnowcrab.survey.entries import listed, noted, row_numbers
from pysnowcrab.survey.overlooked import account_for, added_rows
from pysnowcrab.survey.rows import Rows, read_rows, spelled_as

GROUPING = {"year": "year", "stratum": "text"}
_CLASSES = Limit(2_000, "length classes", "Look for a stray length, or set a wider class_width.")
_KEY_CELLS = Limit(
    20_000_000, "samples x classes x ages", "Pool strata, or set a wider class_width."
)
_RAW_CLASSES = 150
# Not "number" or "n": beside single animals, those would be serial numbers.
_COUNT_ALIASES = dict.fromkeys(["frequency", "freq", "尾数", "測定尾数", "個体数", "度数"], "count")
# So many lengths do not fall on a grid by chance.
_EVIDENT_GRID = 10
# Lengths are compared as whole numbers of this unit, so that 0.1 + 0.2 lands in the class of 0.3.
_TICK = 1e-4


@dataclass(frozen=True, eq=False)
class LengthCounts:
    """Numbers by sample and length class.

    Attributes
    ----------
    groups
        One row per sample, with whichever of the columns year and stratum the data had.
    start, width
        The lower edge of the first class, and the width of each.
    counts
        The numbers, as (sample, class).
    ledger
        What was left unused or assumed in the tables that these came from.
    """

    groups: pd.DataFrame
    start: float
    width: float
    counts: np.ndarray
    ledger: Ledger = field(default_factory=Ledger)

    @property
    def edges(self) -> np.ndarray:
        """The edges of the classes."""
        return np.round(self.start + self.width * np.arange(self.counts.shape[1] + 1), 6)

    @property
    def midpoints(self) -> np.ndarray:
        """The middle of each class."""
        return self.edges[:-1] + self.width / 2

    def covering(self, lengths: np.ndarray) -> tuple["LengthCounts", np.ndarray]:
        """Add empty classes until `lengths` fit, and return the class of each."""
        classes = _classify(lengths, self.start, self.width)
        before, after = max(0, -classes.min()), max(0, classes.max() + 1 - self.counts.shape[1])
        require_within(_CLASSES, before + self.counts.shape[1] + after, "The aged lengths")
        counts = np.pad(self.counts, ((0, 0), (before, after)))
        return replace(
            self, start=self.start - before * self.width, counts=counts
        ), classes + before

    def require_room(self, ages: int) -> None:
        """Raise an InputError if keys with this many ages would not fit in memory."""
        require_within(_KEY_CELLS, self.counts.size * ages, "The age-length keys")


def tidy(
    groups: pd.DataFrame, axes: Mapping[str, np.ndarray], **values: np.ndarray
) -> pd.DataFrame:
    """Lay (sample, *axes) arrays out with one row per cell."""
    cells = pd.MultiIndex.from_product([groups.index, *axes.values()], names=[None, *axes])
    table = groups.loc[cells.get_level_values(0)].reset_index(drop=True)
    labels = {name: cells.get_level_values(name) for name in axes}
    return table.assign(**labels, **{name: each.ravel() for name, each in values.items()})


def name_group(group: pd.Series) -> str:
    """Name a sample for a message: ``year 2015, stratum pot``."""
    return ", ".join(f"{column} {label}" for column, label in group.items()) or "the sample"


def group_rows(frame: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray]:
    """Return the distinct years and strata of a table, sorted, and the one of each row."""
    columns = [name for name in GROUPING if name in frame]
    if not columns:
        return pd.DataFrame(index=range(1)), np.zeros(len(frame), dtype=int)
    grouped = frame.groupby(columns, sort=True)
    return grouped.size().index.to_frame(index=False), grouped.ngroup().to_numpy()


def match_groups(groups: pd.DataFrame, offered: pd.DataFrame, what: str) -> np.ndarray:
    """Return, for each sample, the row of `offered` that agrees on its columns; -1 if none."""
    columns = list(offered.columns)
    if extra := [name for name in columns if name not in groups]:
        raise InputError(
            f"{what} has a column {extra[0]!r}, but the lengths have none. "
            "Add it to the lengths, or remove it."
        )
    if not columns:
        return np.zeros(len(groups), dtype=int)
    return pd.MultiIndex.from_frame(offered).get_indexer(pd.MultiIndex.from_frame(groups[columns]))


def read_grouped(
    source: TableSource,
    what: str,
    columns: Mapping[str, str],
    optional: tuple[str, ...] = (),
    samples: pd.DataFrame | None = None,
) -> Rows:
    """Read records that may have a year and a stratum. Only optional numbers may be missing.

    Strata that differ from those of `samples` only in case or width take their spelling.
    """
    rows = read_rows(
        source,
        what,
        {**GROUPING, **columns},
        optional=(*GROUPING, *optional),
        aliases=_COUNT_ALIASES,
    )
    table, frame = rows.table, rows.table.frame
    if frame.empty:
        raise InputError(f"{table.name} has no rows.")
    needed = [name for name in frame if name not in optional or name == "count"]
    table.require(frame[needed].notna(), "a value is missing", "Fill it in, or remove the row.")
    numbers = frame[[name for name in columns if name in frame]]
    usable = numbers.isna() | (np.isfinite(numbers) & (numbers >= 0))
    table.require(usable, "a value must be a number, zero or above", "Correct it.")
    if "age" in frame:
        require_within(AGES, frame["age"].max(), table.name)
    if samples is not None and "stratum" in samples and "stratum" in frame:
        return rows.assign(stratum=spelled_as(frame["stratum"], samples["stratum"]))
    return rows


def unmatched_rows(table: Table, unused: np.ndarray) -> Ledger:
    """Name the rows of a table whose year or stratum has no lengths."""
    if not unused.any():
        return Ledger()
    groups = group_rows(table.frame[unused])[0]
    reason = Message(
        "There are no lengths for {groups}, so these rows are not used.",
        groups=listed(f"({name_group(group)})" for _, group in groups.iterrows()),
    )
    return noted(table.name, "unused", reason, row=row_numbers(table, unused))


def read_lengths(source: TableSource, class_width: float | None) -> LengthCounts:
    """Read one row per animal or, if there is a count column, one row per class."""
    if class_width is not None:
        require_number("class_width", class_width, at_least=_TICK)
    read = read_grouped(source, "lengths", {"length": "number", "count": "number"}, ("count",))
    table, frame = read.table, read.table.frame
    table.require(frame["length"] < 1e9, "this is not a length", "Correct it.")
    ticks = _ticks(frame["length"])
    given = round(class_width / _TICK) if class_width else 0
    if len(ticks) == 1 and not given:
        raise InputError(f"{table.name} has one length only. Set class_width.")
    grid = _binned_grid(ticks, given, table.name) if "count" in frame else _raw_grid(ticks, given)
    start, width = (round(float(each * _TICK), 6) for each in grid)
    classes = _classify(frame["length"].to_numpy(), start, width)
    require_within(_CLASSES, classes.max() + 1, table.name)
    groups, rows = group_rows(frame)
    require_within(_KEY_CELLS, len(groups) * (classes.max() + 1), table.name)
    counts = np.zeros((len(groups), classes.max() + 1))
    np.add.at(counts, (rows, classes), frame.get("count", 1.0))
    if not counts.any():
        raise InputError(f"{table.name}: every count is zero.")
    return LengthCounts(groups, start, width, counts, _account_for_counts(read))


def read_aged(
    source: TableSource, samples: pd.DataFrame, ages: np.ndarray | None = None
) -> tuple[Table, Ledger]:
    """Read length and age, one row per animal or with a count. Rows that count none are dropped."""
    columns = {"length": "number", "age": "integer", "count": "number"}
    read = read_grouped(source, "aged", columns, ("count",), samples)
    counted = read.assign(count=read.table.frame.get("count", 1.0))
    table, frame = counted.table, counted.table.frame
    if not frame["count"].any():
        raise InputError(f"{table.name}: every count is zero.")
    if ages is not None:
        known = frame["age"].isin(ages) | (frame["count"] == 0)
        table.require(known.rename("age"), "this age is not in ages", "Add it, or pool it.")
    return counted.where(frame["count"] > 0).table, _account_for_counts(read)


def _ticks(lengths: pd.Series) -> np.ndarray:
    return np.unique(np.round(lengths.to_numpy() / _TICK).astype(np.int64))


def _account_for_counts(rows: Rows) -> Ledger:
    """Return the ledger of a table whose rows are animals, or classes with their counts."""
    frame = rows.table.frame
    if "count" not in frame:
        return account_for(rows) + _doubt_of_counts(rows.table)
    if (frame["count"] <= 1).all():
        return account_for(rows)
    return account_for(rows) + added_rows(rows, list(frame.columns.drop("count")))


def _doubt_of_counts(table: Table) -> Ledger:
    """Warn of a frequency table whose counts go by another name: a full grid without a repeat."""
    if table.frame.duplicated().any():
        return Ledger()
    steps = np.diff(_ticks(table.frame["length"]))
    if len(steps) + 1 < _EVIDENT_GRID or np.mean(steps == steps.min()) < 0.8:
        return Ledger()
    note = Message(
        "each row is taken as one animal, but no row repeats, as in a table of frequencies. If it "
        "is one, name its column of numbers count."
    )
    return noted(table.name, "assumed", note, doubtful=True)


def _classify(lengths: np.ndarray, start: float, width: float) -> np.ndarray:
    return np.floor((np.round(lengths / _TICK) * _TICK - start + _TICK / 10) / width).astype(int)


def _binned_grid(ticks: np.ndarray, width: int, name: str) -> tuple[float, float]:
    steps = np.diff(ticks)
    common = int(np.gcd.reduce(steps))
    even = steps.min() == common if not width else common % width == 0 or width % common == 0
    if not even:
        raise InputError(
            f"{name}: with a count column, each length is the lower edge of a class, and all "
            "classes have one width. These lengths do not fall on such a grid. Set class_width to "
            "the width of the classes, or give one row per animal."
        )
    if 0 < width < common and len(ticks) >= _EVIDENT_GRID:
        raise InputError(
            f"{name}: the classes are {common * _TICK:g} wide, and cannot be split. Set "
            "class_width to that or a multiple of it, or leave it out."
        )
    return ticks[0], width or common


def _raw_grid(ticks: np.ndarray, width: int) -> tuple[float, float]:
    """Put edges midway between recordable lengths, as these were rounded to the nearest."""
    precision = int(np.gcd.reduce([*np.diff(ticks), width]))
    if not width:
        width = precision * int(np.ceil(np.ptp(ticks) / precision / _RAW_CLASSES))
    first = ticks[0] - ticks[0] % width // precision * precision
    return first - precision / 2, width
