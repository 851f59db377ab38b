"""The named series of a table by year or by age, whichever way it is laid out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pysnowcrab.io.grid import Grid, Selection
from pysnowcrab.io.headings import (
    Name,
)
from pysnowcrab.io.labels import (
    Cell,
)
from pysnowcrab.io.layout import Axis


@dataclass(frozen=True, eq=False)
class SeriesSet:
    """Where each value of each series stands in the grid.

    `rows` and `columns` are keys by series, with -1 where a long table has no row. `named_at`
    is the cell of each name, and `named_by` the headings above the names, if they run down.
    """

    grid: Grid
    axis: Axis
    keys: list[int]
    key_labels: list[Cell]
    names: list[Name]
    named_at: list[tuple[int, int]]
    named_by: list[Cell] | None
    rows: np.ndarray
    columns: np.ndarray

    def where(self, series: int) -> str:
        """Name the cell that names a series."""
        return self.grid.where(*self.named_at[series])

    def only(self, kept: Sequence[int]) -> "SeriesSet":
        """Return some of the series."""
        return replace(
            self,
            names=[self.names[at] for at in kept],
            named_at=[self.named_at[at] for at in kept],
            rows=self.rows[:, list(kept)],
            columns=self.columns[:, list(kept)],
        )

    def cells(self) -> np.ndarray:
        """Return the cells as typed: series by keys."""
        return np.where(self.rows >= 0, self.grid.cells(self.rows, self.columns), "").T

    def select(self, names: pd.Index) -> Selection:
        """Return the cells with the keys in order and the series under `names`."""
        order = np.argsort(self.keys)
        index = pd.Index(np.array(self.keys)[order], name=self.axis.name, dtype="int64")
        return Selection(self.grid, self.rows[order], self.columns[order], index, names)
