"""Which logistic curves in width a stock has, and which cells each of them serves.

All the curves' values are laid end to end after a zero and a one. A quantity by cell, such as a
fleet's retention, is then a list of places in that row, in Stan as in NumPy.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from pysnowcrab.models.size.biology import GivenBiology
from pysnowcrab.models.size.catches import Catches
from pysnowcrab.models.size.compositions import Composition
from pysnowcrab.models.size.grid import Grid
from pysnowcrab.models.size.settings import PARTS
from pysnowcrab.models.size.tables import BOTH

ZERO, ONE = 0, 1


@dataclass(eq=False)
class Curves:
    """The curves' kinds by their names, and the places of each quantity.

    Attributes
    ----------
    capture, largest, retention
        By (fleet, cell). Capture is divided by its value in the largest class.
    moult, efficiency
        By cell, and by (era, cell).
    scales, capture_scale, efficiency_scale
        The kinds of the factors by their names, and places in the row of a one and those factors.
    """

    grid: Grid
    kinds: dict[str, str] = field(default_factory=dict)
    scales: dict[str, str] = field(default_factory=dict)
    capture: list[np.ndarray] = field(default_factory=list)
    largest: list[np.ndarray] = field(default_factory=list)
    capture_scale: list[np.ndarray] = field(default_factory=list)
    retention: list[np.ndarray] = field(default_factory=list)
    moult: np.ndarray = field(default_factory=lambda: np.arange(0))
    efficiency: list[np.ndarray] = field(default_factory=list)
    efficiency_scale: list[np.ndarray] = field(default_factory=list)

    @classmethod
    def needed(
        cls,
        grid: Grid,
        biology: GivenBiology,
        catches: Catches,
        compositions: Iterable[Composition],
        eras: Iterable[int],
    ) -> Self:
        """Return the curves that the data call for."""
        curves, sexes = cls(grid), grid.settings.sexes
        for at in range(len(grid.settings.fleets)):
            sampled = [(each.part, each.sex) for each in compositions if each.fleet == at]
            curves._add_fleet(at, catches, sampled)
        curves.moult = curves._add("moult", "", biology.estimated_moult, ZERO)
        estimated = sexes if biology.efficiency_sd is None else ()
        for era in eras:
            curves.efficiency.append(curves._add("efficiency", f"{era} ", estimated, ONE))
            curves.efficiency_scale.append(curves._scale("efficiency_level", f"{era} ", estimated))
        return curves

    def _add_fleet(self, at: int, catches: Catches, sampled: list[tuple[str, str]]) -> None:
        owner, caught = f"{self.grid.settings.fleets[at].name} ", catches.sexes(at, *PARTS)
        if BOTH in caught:
            # Tonnes of both sexes together cannot tell how F differs between them.
            caught = [BOTH] if len(caught) == 1 else list(self.grid.settings.sexes)
        capture = self._add("capture", owner, caught, ZERO)
        top = np.repeat(capture[self.grid.classes - 1 :: self.grid.classes], self.grid.classes)
        self.capture.append(capture)
        self.largest.append(np.maximum(top, ONE))
        self.capture_scale.append(self._scale("capture_scale", owner, caught[1:]))
        # Without data on a sex's discards, all of it that is caught is taken to be landed.
        landed = self.grid.cells_of(*catches.sexes(at, "landed"))
        seen = catches.sexes(at, *PARTS[1:]) + [sex for part, sex in sampled if part != "landed"]
        sorted_out = landed & self.grid.cells_of(*seen)
        sexes = [s for s in self.grid.settings.sexes if sorted_out[self.grid.cells_of(s)].any()]
        self.retention.append(self._add("retention", owner, sexes, np.where(landed, ONE, ZERO)))

    def _add(
        self, kind: str, owner: str, sexes: Iterable[str], elsewhere: int | np.ndarray
    ) -> np.ndarray:
        grid = self.grid
        places = np.broadcast_to(elsewhere, grid.cells)
        for sex in sexes:
            own = ONE + 1 + len(self.kinds) * grid.classes + np.arange(grid.cells) % grid.classes
            places = np.where(grid.cells_of(sex), own, places)
            self.kinds[f"{kind} {owner}{sex}"] = kind
        return places

    def _scale(self, kind: str, owner: str, sexes: Iterable[str]) -> np.ndarray:
        places = np.zeros(self.grid.cells, dtype=int)
        for sex in sexes:
            self.scales[f"{kind.split('_')[0]} {owner}{sex}"] = kind
            places[self.grid.cells_of(sex)] = len(self.scales)
        return places
