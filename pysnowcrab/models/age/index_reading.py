"""Reads the indices, and gives their ages and years the meaning that they have in the catch."""

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from pysnowcrab.core.errors import InputError, require_choice, require_type, suggest
from pysnowcrab.core.ledger import Entry, Use, spans
from pysnowcrab.core.messages import Message
from pysnowcrab.io.lowestoft import Fleet
from pysnowcrab.io.read import read_at_age, read_by_year, read_lowestoft_indices
from pysnowcrab.io.source import TableFile
from pysnowcrab.io.table import Table
from pysnowcrab.models.age.fleets import FleetTracks, fleet_index, is_tuning_file
from pysnowcrab.models.age.indices import Index, by_year
from pysnowcrab.models.age.plus_group import last_filled_rows, summed
from pysnowcrab.models.age.tables import outside

IndexSource: TypeAlias = Index | str | os.PathLike | TableFile
Labels: TypeAlias = dict[str, tuple[int | str, ...]]


@dataclass(frozen=True, eq=False)
class _Part:
    """One series of a table. `alike` are the years in which it has no older age beside it."""

    index: Index
    labels: Labels
    alike: frozenset[int] = frozenset()


@dataclass(eq=False)
class IndexReader:
    """Gathers indices for a catch whose oldest age, by year, is `oldest`.

    `given_oldest` is the catch's oldest age before any pooling.
    """

    youngest: int
    oldest: pd.Series
    plus_group: bool
    given_oldest: int
    has_spawning_time: bool
    indices: dict[str, Index] = field(default_factory=dict)
    sources: dict[str, Entry] = field(default_factory=dict)
    tables: list[Table] = field(default_factory=list)
    entries: list[Entry] = field(default_factory=list)
    _taken: set[tuple[str, str]] = field(default_factory=set)
    _fleets: dict[object, list[Fleet]] = field(default_factory=dict)

    @property
    def _last(self) -> int:
        return int(self.oldest.iloc[-1])

    def read(
        self, given: Iterable[IndexSource] | IndexSource, tracks: Mapping[str, FleetTracks]
    ) -> None:
        """Read each index, and each fleet of any tuning file that no `Index` takes."""
        require_type("fleet_tracks", tracks, Mapping)
        several = isinstance(given, Iterable) and not isinstance(given, str)
        listed: list = list(given) if several else [given]  # type: ignore[arg-type]
        named = {each.name for each in listed if isinstance(each, Index)}
        known = []
        for each in listed:
            if not is_tuning_file(each):
                require_type("Each of the indices, but for a Lowestoft tuning file,", each, Index)
                self._add(each)
                continue
            for fleet in self._fleets_of(each):
                known.append(fleet.name)
                if fleet.name not in named:
                    index, entries = fleet_index(fleet, each, tracks)
                    if index is None:
                        self.entries += entries
                    elif self._meets_the_catch(fleet):
                        self.entries += entries
                        self._add(index)
        for name in tracks:
            require_choice("A fleet of fleet_tracks", name, known)
        seen = {entry.source for entry in (*self.sources.values(), *self.entries)}
        for fleet in (fleet for fleets in self._fleets.values() for fleet in fleets):
            if fleet.table.name not in seen:
                self._note(fleet.table, "unused", Message("No index is taken from this fleet."))

    def reading(self) -> Iterator[Entry]:
        """Yield the reader's entries. A series is not unused if another index takes it."""
        for entry in (entry for table in self.tables for entry in table.ledger):
            key = next((key for key in ("series", "column") if key in entry.labels), "")
            names = entry.labels.get(key, ()) if entry.use == "unused" else ()
            rest = tuple(name for name in names if (entry.source, name) not in self._taken)
            if rest == names:
                yield entry
            elif rest:
                reason = Message("No index is taken from {names}.", names=spans(rest))
                yield replace(entry, reason=reason, labels={key: rest})

    def _fleets_of(self, source: object) -> list[Fleet]:
        if source not in self._fleets:
            self._fleets[source] = read_lowestoft_indices(source)  # type: ignore[arg-type]
        return self._fleets[source]

    def _meets_the_catch(self, fleet: Fleet) -> bool:
        """Say whether a fleet has a value that can be fitted, and note it if not."""
        frame = fleet.frame if fleet.ages[0] < 0 else fleet.frame.loc[self.youngest :]
        if fleet.ages[0] <= self._last and self._has_values(frame).any():
            return True
        reason = Message("It is left out, as it has no value in the ages and years of the catch.")
        self._note(fleet.table, "unused", reason, doubtful=True)
        return False

    def _has_values(self, frame: pd.DataFrame) -> pd.Series:
        """Say which ages have a value in the years of the catch, or in the one after."""
        years = self.oldest.index
        return frame.loc[:, years[0] : years[-1] + 1].notna().any(axis=1)

    def _add(self, index: Index) -> None:
        what = f"The index {index.name}"
        if is_tuning_file(index.values):
            index, table = self._fleet(index)
        elif index.by_age:
            table = read_at_age(index.values, what=what)
        else:
            table = read_by_year(index.values, what=what, only=str(index.column or index.name))
        self.tables.append(table)
        for part in self._by_age(index, table) if index.by_age else [self._whole(index, table)]:
            name = part.index.name
            if name in self.indices:
                raise InputError(f"Two indices are called {name!r}. Rename one.")
            self.indices[name] = self._within(part, table)
            reason = Message(
                "The index {name} tracks {tracks} at ages {ages}.",
                name=name,
                tracks=_tracked(index.tracks),
                ages=spans(range(part.index._span[0], part.index._span[1] + 1)),
            )
            self.sources[name] = Entry(table.name, "used", reason, part.labels)

    def _fleet(self, index: Index) -> tuple[Index, Table]:
        """Return an index with the ages and the timing of its fleet, and the fleet's table."""
        fleets = {fleet.name: fleet for fleet in self._fleets_of(index.values)}
        wanted = index.column or index.name
        if wanted not in fleets and (len(fleets) > 1 or index.column):
            raise InputError(
                f"The tuning file of the index {index.name} has no fleet {wanted!r}. "
                f"{suggest(wanted, fleets)}"
            )
        fleet = fleets.get(wanted) or next(iter(fleets.values()))
        table, by_age = fleet.table, fleet.ages[0] >= 0
        at_spawning = self.has_spawning_time and index.tracks == "spawning-biomass"
        timing = index.timing or (0.0 if at_spawning else sum(fleet.timing) / 2)
        if timing != sum(fleet.timing) / 2 and any(fleet.timing):
            reason = Message("Its season is replaced by the index's timing, or that of spawning.")
            self._note(table, "assumed", reason)
        if not by_age:
            table = replace(table, frame=table.frame.iloc[0].to_frame(index.name), origin=None)
        return replace(index, timing=timing, column=None, by_age=by_age), table

    def _whole(self, index: Index, table: Table) -> _Part:
        """Return one series by year, at the ages that are given or that its label marks."""
        column = _column(index, table)
        _require_no_negative(table, table.frame[[column]])
        self._taken |= {(table.name, str(column)), (table.name, str(index.column or index.name))}
        marked = table.plus_age
        first, last = index._span if index.ages else (marked or self.youngest, self._last)
        if marked is not None and first == last == marked:
            last = max(first, self._last)
            # Many write 0+ and 1+ for the fish of that one age.
            if marked <= 1 and index.ages:
                reason = Message(
                    "The label says {age}+, so the index is taken to cover all older ages too. If "
                    "it counts age {age} alone, take the + out of the label.",
                    age=marked,
                )
                self._note(table, "assumed", reason, doubtful=True, column=(column,))
        elif marked is not None and (first != marked or last < self._last):
            reason = Message(
                "The label says {age}+, but the index is given the ages {first} to {last}.",
                age=marked,
                first=first,
                last=last,
            )
            self._note(table, "assumed", reason, doubtful=True, column=(column,))
        last = self._last if last == self.given_oldest else last
        if first < self.youngest or max(first, last) > self._last:
            raise self._beyond(index, first, last)
        if last == self._last < self.given_oldest and index.ages and index._span[1] == last:
            reason = Message("Its last age, {age}, is taken as the pooled plus group.", age=last)
            self._note(table, "assumed", reason, doubtful=True, column=(column,))
        values = by_year(table.frame[column])
        return _Part(
            replace(index, values=values, ages=(first, last), column=None), {"column": (column,)}
        )

    def _by_age(self, index: Index, table: Table) -> Iterator[_Part]:
        """Yield each age. The rows of the catch's plus group are added up."""
        frame, plus = table.frame, self._last
        top = int(frame.index[-1])
        first, last = index._span if index.ages else (int(frame.index[0]), top)
        beyond: tuple[int, ...] = ()
        if not index.ages and first <= plus and top >= self.youngest:
            first, last = max(first, self.youngest), top if self.plus_group else min(top, plus)
            if beyond := tuple(age for age in frame.index.tolist() if not first <= age <= last):
                reason = Message(
                    "Ages {ages} are left out, as the catch does not have them.", ages=spans(beyond)
                )
                self._note(table, "unused", reason, age=beyond)
        if table.plus_group and first <= top < last:
            last = top
        if lacking := set(range(first, last + 1)) - set(frame.index):
            raise InputError(
                f"{table.name} has no age {min(lacking)}. Correct the ages of the index "
                f"{index.name}."
            )
        if first < self.youngest or first > plus or (last > plus and not self.plus_group):
            raise self._beyond(index, first, last)
        rows: dict[int, tuple[int, ...]] = {a: (a,) for a in range(first, min(last, plus) + 1)}
        if self.plus_group and plus in rows:
            rows[plus] = tuple(frame.loc[plus:].index.tolist())
            if not (table.plus_group or top >= self.given_oldest):
                reason = Message(
                    "Ages {ages} are left out, as they are only a part of the plus group. If the "
                    "last row holds all older fish, label it {age}+.",
                    ages=spans(rows[plus]),
                    age=top,
                )
                self._note(table, "unused", reason, doubtful=first == plus, age=rows.pop(plus))
                frame = frame.loc[: plus - 1]
        taken = [age for ages in rows.values() for age in ages]
        _require_no_negative(table, frame.loc[taken])
        if spare := tuple(age for age in frame.index.tolist() if age not in (*taken, *beyond)):
            reason = Message("Ages {ages} are not among the index's ages.", ages=spans(spare))
            self._note(table, "unused", reason, age=spare)
        ends = pd.Series(last_filled_rows(frame.to_numpy()), frame.columns)
        self._doubt_a_moving_plus_age(table, ends)
        filled = self._has_values(frame)
        empty = tuple(age for age, held in rows.items() if not filled.loc[list(held)].any())
        if 0 < len(empty) < len(rows):
            reason = Message(
                "Ages {ages} are left out, as they have no value in the years of the catch.",
                ages=spans(empty),
            )
            self._note(table, "unused", reason, age=empty)
            rows = {age: held for age, held in rows.items() if age not in empty}
        for age, held in rows.items():
            values = frame.loc[age] if len(held) == 1 else self._added(table, held)
            is_open = bool(table.plus_group) and age == top
            alike = ends.index[ends == frame.index.get_loc(age)] if is_open or age < top else []
            span = (age, plus if is_open else age)
            own = replace(
                index, name=f"{index.name}_{age}", values=by_year(values), ages=span, by_age=False
            )
            yield _Part(own, {"age": held}, frozenset(alike))

    def _added(self, table: Table, ages: tuple[int, ...]) -> pd.Series:
        """Return the sum of the rows that make up the catch's plus group."""
        total = summed(table.frame, ages[0]).iloc[-1]
        reason = Message("Ages {ages} are added up, to match the plus group.", ages=spans(ages))
        self._note(table, "assumed", reason, age=ages)
        lost = total.isna() & table.frame.loc[ages[0] :].notna().any()
        if years := tuple(lost.index[lost].tolist()):
            reason = Message(
                "The plus group is left out in {years}, as some of its ages are blank.",
                years=spans(years),
            )
            self._note(table, "unused", reason, doubtful=True, age=ages, year=years)
        return total

    def _doubt_a_moving_plus_age(self, table: Table, ends: pd.Series) -> None:
        """Doubt a survey's plus group that is blank in a run of years at either end."""
        ends = ends[ends >= 0]
        own = table.frame.index[ends]
        short = (own < table.frame.index[-1]) & (own < self.oldest.reindex(ends.index).to_numpy())
        runs = [np.logical_and.accumulate(short), np.logical_and.accumulate(short[::-1])[::-1]]
        years = tuple(int(year) for run in runs if run.sum() > 1 for year in ends.index[run])
        if table.plus_group and years:
            reason = Message(
                "The plus group is blank in {years}, and the oldest value there is taken as one "
                "age. If it holds all older fish, add up those ages in every year.",
                years=spans(years),
            )
            self._note(table, "assumed", reason, doubtful=True, year=years)

    def _within(self, part: _Part, table: Table) -> Index:
        """Cut an index to the years of the catch and the one after."""
        index, years, (first, last) = part.index, self.oldest.index, part.index._span
        values = index._series.loc[years[0] : years[-1] + 1]
        if values.empty:
            raise InputError(
                f"The index {index.name} has no value from {years[0]} to {years[-1]}, the years "
                "of the catch. Check its years, or leave it out."
            )
        whole: Labels = {} if "age" in part.labels else part.labels
        seen = np.isfinite(table.frame.to_numpy()).any(axis=0)
        given = index._series.index if whole else table.frame.columns[seen]
        self.entries += outside(table.name, given, years, **whole)
        oldest = self.oldest.reindex(values.index).fillna(self._last)
        if (early := values.index[oldest < first]).size:
            raise InputError(
                f"The index {index.name} starts at age {first}, which was inside the plus "
                f"group until {early[-1]}. Blank its values up to that year."
            )
        # The catch cannot tell these ages from older ones, which the index leaves out.
        pooled = (oldest <= last) & (last < self._last)
        unlike = pooled & ~(values.index.isin(part.alike) | index.with_early_plus_group)
        if dropped := tuple(values.index[unlike].tolist()):
            reason = Message(
                "{name} is left out in {years}: it ends at age {age}, which the catch then had "
                "in its plus group, together with older fish. If the index counted those too, "
                "set with_early_plus_group.",
                name=index.name,
                years=spans(dropped),
                age=last,
            )
            self._note(table, "unused", reason, doubtful=True, **part.labels, year=dropped)
        return replace(index, values=values[~unlike], with_early_plus_group=bool(pooled.any()))

    def _beyond(self, index: Index, first: int, last: int) -> InputError:
        return InputError(
            f"The index {index.name} covers ages {first} to {max(first, last)}, but the catch has "
            f"ages {self.youngest} to {self._last}. Give it ages within those."
        )

    def _note(
        self, table: Table, use: Use, reason: str, doubtful: bool = False, **labels: tuple
    ) -> None:
        self.entries.append(Entry(table.name, use, reason, labels, doubtful))


def _tracked(tracks: str) -> Message:
    names = {"numbers": Message("numbers"), "biomass": Message("biomass")}
    return names.get(tracks, Message("spawning biomass"))


def _require_no_negative(table: Table, used: pd.DataFrame) -> None:
    table.require(~(used < 0), "an index cannot be negative", "Leave a missing value blank.")


def _column(index: Index, table: Table) -> str:
    columns = {str(each): each for each in table.frame.columns}
    wanted = index.name if index.column is None else str(index.column)
    if wanted in columns:
        return columns[wanted]
    if len(columns) == 1 and index.column is None:
        return table.frame.columns[0]
    raise InputError(
        f"{table.name} has no series {wanted!r}. {suggest(wanted, columns)} Name the series with "
        "column, or set by_age if each row is an age."
    )
