"""The model's years, sexes and width classes, and how the rows of a table find their place."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from pysnowcrab.core.errors import InputError
from pysnowcrab.core.ledger import Entry, Use, spans
from pysnowcrab.core.messages import Message
from pysnowcrab.models.size.data import SizeData
from pysnowcrab.models.size.settings import SizeSettings, checked_widths
from pysnowcrab.models.size.tables import BOTH, WIDTH

_SLACK_MM = 1e-6


@dataclass(frozen=True, eq=False)
class Grid:
    """A cell is one class of one sex, and the cells run sex by sex.

    `entries` gathers what became of the rows that were placed.
    """

    data: SizeData
    settings: SizeSettings
    entries: list[Entry] = field(default_factory=list)

    @cached_property
    def years(self) -> np.ndarray:
        """The assessed years."""
        return self.data.years

    @cached_property
    def edges(self) -> np.ndarray:
        """The classes' edges in mm. The last class counts as being as wide as the one before."""
        lower = self.settings.widths_mm or checked_widths(sorted(set(self.data.weight[WIDTH])))
        return np.append(lower, 2 * lower[-1] - lower[-2])

    @property
    def widths(self) -> np.ndarray:
        """The middle of each class."""
        return (self.edges[:-1] + self.edges[1:]) / 2

    @property
    def classes(self) -> int:
        """How many there are."""
        return len(self.edges) - 1

    @property
    def cells(self) -> int:
        """How many there are."""
        return len(self.settings.sexes) * self.classes

    def cells_of(self, *sexes: str) -> np.ndarray:
        """Return whether each cell is of one of these sexes."""
        return np.repeat([bool({s, BOTH} & {*sexes}) for s in self.settings.sexes], self.classes)

    def note(
        self, table: str, use: Use, reason: str, doubtful: bool = False, **labels: Iterable
    ) -> None:
        """Put an entry into the ledger."""
        plain = {name: tuple(np.asarray([*each]).tolist()) for name, each in labels.items()}
        self.entries.append(Entry(self.data._name(table), use, reason, plain, doubtful))

    def error(self, table: str, text: str) -> InputError:
        """Return an error that names the table's file."""
        return InputError(f"{self.data._name(table)}: {text}")

    def rows(self, table: str, last_year: int | None = None) -> pd.DataFrame:
        """Return a table's rows of the model's sexes and, given the last one, of its years."""
        frame = getattr(self.data, table)
        if (other := ~frame["sex"].isin([*self.settings.sexes, BOTH])).any():
            sex = frame.loc[other, "sex"].iloc[0]
            reason = Message("The rows of the sex that is not modelled are not used.")
            self.note(table, "unused", reason, sex=[sex])
        frame = frame[~other]
        if last_year is None:
            return frame
        if (outside := ~frame["year"].between(self.years[0], last_year)).any():
            years = sorted(set(map(int, frame.loc[outside, "year"])))
            reason = Message(
                "The rows of {years} are not used, since the catch runs from {first} to {last}.",
                years=spans(years),
                first=int(self.years[0]),
                last=int(self.years[-1]),
            )
            self.note(table, "unused", reason, table != "catch", year=years)
        return frame[~outside].astype({"year": int})

    def placed(self, table: str, frame: pd.DataFrame, *, plus_group: bool) -> pd.DataFrame:
        """Return the rows that fall into a class, with its position in the column ``at``."""
        lower, edges = frame[WIDTH].to_numpy() + _SLACK_MM, self.edges
        self._require_nested(table, np.unique(frame[WIDTH]))
        at = np.searchsorted(edges[:-1], lower) - 1
        outside = (at < 0) | ((lower > edges[-1]) & (not plus_group))
        if outside.any():
            widths = np.unique(frame.loc[outside, WIDTH])
            reason = Message(
                "The rows of {widths} mm are not used, since they lie outside the classes.",
                widths=", ".join(f"{width:g}" for width in widths),
            )
            self.note(table, "unused", reason, width_from_mm=[f"{width:g}" for width in widths])
        return frame.assign(at=at)[~outside]

    def _require_nested(self, table: str, lower: np.ndarray) -> None:
        """Refuse a table whose classes straddle the model's. Its empty classes may be absent."""
        if len(lower) < 2:
            return
        inner = self.edges[:-1]
        inner = inner[(inner > lower[0]) & (inner < lower[-1])]
        steps, before = np.diff(lower), np.searchsorted(lower, inner + _SLACK_MM) - 1
        into = inner - lower[before]
        # Where an edge falls between two rows, it must be on the table's own finest grid.
        if (cut := np.abs(into / steps.min() - np.round(into / steps.min())) > 1e-3).any():
            raise self.error(
                table,
                f"the model's edge at {inner[cut][0]:g} mm cuts the table's class from "
                f"{lower[before][cut][0]:g} mm. Give the lower edges of the classes, not their "
                "middles, or choose widths_mm among the table's edges.",
            )

    def by_class(self, table: str, frame: pd.DataFrame, column: str, which: str) -> np.ndarray:
        """Return the mean of the rows in each class, which must all have one."""
        values = frame.groupby("at")[column].mean().reindex(range(self.classes))
        if values.isna().any():
            lacking = ", ".join(f"{w:g}" for w in self.edges[:-1][values.isna().to_numpy()][:8])
            raise self.error(table, f"{which} have no row for {lacking} mm. Give every class one.")
        return values.to_numpy()

    def by_cell(self, table: str, column: str) -> np.ndarray:
        """Return a quantity that is given by sex and class."""
        frame = self.placed(table, self.rows(table), plus_group=False)
        parts = [(self.of_sex(table, frame, sex), f"{sex}s") for sex in self.settings.sexes]
        return np.concatenate([self.by_class(table, rows, column, which) for rows, which in parts])

    def of_sex(self, table: str, frame: pd.DataFrame, sex: str) -> pd.DataFrame:
        """Return the rows that hold for a sex: its own, or those for both."""
        rows = frame[frame["sex"].isin([sex, BOTH])]
        if rows["sex"].nunique() > 1:
            raise self.error(
                table, f"there are rows for {sex}s, and rows for both sexes. Name each row's sex."
            )
        return rows
