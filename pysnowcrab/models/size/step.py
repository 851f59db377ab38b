"""One year of a size-structured stock, in NumPy. Arrays are by path first and by cell last."""

from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Self

import numpy as np
import xarray as xr
from scipy.special import expit, ndtr

from pysnowcrab.models.size.structure import Structure
from pysnowcrab.models.size.tables import ALL

IMMATURE, MATURE = 0, 1
_STAGES = {"immature": [IMMATURE], "mature": [MATURE], ALL: [IMMATURE, MATURE]}


def growth_matrix(edges: np.ndarray, increment: np.ndarray, cv: np.ndarray) -> np.ndarray:
    """Return the share that moults from each class into each, by (..., from, to)."""
    span, classes = np.diff(edges), len(edges) - 1
    centre = edges[:-1] + span / 2 + increment
    spread = np.sqrt((cv[..., None] * increment) ** 2 + span**2 / 12)
    below = ndtr((edges[1:-1] - centre[..., None]) / spread[..., None])
    return np.diff(below * ~np.tri(classes, classes - 1, -1, dtype=bool), prepend=0, append=1)


@dataclass(frozen=True, eq=False)
class Rates:
    """Each path's biology and gear.

    Attributes
    ----------
    natural_mortality
        By (path, maturity, cell), without a die-off.
    growth
        By (path, sex, from, to).
    entering
        The share of a sex's recruits in each cell.
    estimated_maturing
        The terminal moult, where it is a curve, and zero where it is given.
    capture, retention
        By (path, fleet, cell).
    efficiency
        By (path, era, cell).
    """

    structure: Structure
    natural_mortality: np.ndarray
    increment_mm: np.ndarray
    growth: np.ndarray
    entering: np.ndarray
    estimated_maturing: np.ndarray
    capture: np.ndarray
    retention: np.ndarray
    efficiency: np.ndarray

    @classmethod
    def of(cls, structure: Structure, draws: xr.Dataset) -> Self:
        """Work them out from the parameters, with a path for each draw."""
        grid, places, given = structure.grid, structure.curves, structure.biology
        value, count = {str(n): v.to_numpy() for n, v in draws.items()}, draws.sizes["draw"]
        logits = (grid.widths - value["curve_midpoint"][..., None]) / value["curve_spread"][
            ..., None
        ]
        # The floor keeps a curve that a wide prior puts far beyond the classes from being 0 / 0.
        curve = expit(np.maximum(logits, -600)).reshape(count, -1)
        curve = np.hstack([np.tile([0, 1], (count, 1)), curve])
        factor = np.hstack([np.ones((count, 1)), value.get("scale", np.ones((count, 0)))])
        efficiency = (
            given.efficiency * curve[:, places.efficiency] * factor[:, places.efficiency_scale]
        )
        if given.efficiency_sd is not None:
            deviation = value["efficiency_deviation"] @ structure.smooth.T
            efficiency *= np.exp(given.efficiency_sd * deviation.reshape(efficiency.shape))
        ends = given.growth_ends
        along = (grid.widths - ends[0]) / (ends[1] - ends[0])
        increment = (value["increment"] * ends) @ np.array([1 - along, along])
        entering = np.zeros(increment.shape)
        entering[..., : grid.settings.recruit_classes] = value["recruit_share"]
        return cls(
            structure,
            np.repeat(value["natural_mortality"], grid.classes, axis=-1),
            increment.reshape(count, -1),
            growth_matrix(grid.edges, increment, value["increment_cv"]),
            entering.reshape(count, -1),
            curve[:, places.moult],
            curve[:, places.capture] / curve[:, places.largest] * factor[:, places.capture_scale],
            curve[:, places.retention],
            efficiency,
        )

    def _arrays(self) -> dict[str, np.ndarray]:
        return {each.name: getattr(self, each.name) for each in fields(self)[1:]}

    def take(self, draws: np.ndarray) -> Self:
        """Return the rates of these draws."""
        return replace(self, **{n: each[draws] for n, each in self._arrays().items()})  # type: ignore[arg-type]

    def mean(self) -> Self:
        """Return one path with the mean of each rate."""
        means = {n: each.mean(axis=0, keepdims=True) for n, each in self._arrays().items()}
        return replace(self, **means)

    @cached_property
    def killed(self) -> np.ndarray:
        """The share of the caught crabs that die, by (path, fleet, cell)."""
        handling = np.array([[each.handling_mortality] for each in self.structure.settings.fleets])
        return self.retention + handling * (1 - self.retention)

    def share(self, fleet: int, part: str) -> np.ndarray:
        """Return the share of a fleet's catch that is landed, discarded, or either."""
        landed = self.retention[:, fleet]
        return {"landed": landed, "discarded": 1 - landed, "total": np.ones_like(landed)}[part]

    def taken(self, fleet: int, f: np.ndarray) -> np.ndarray:
        """Return the share of each cell that a fleet brings on deck, at its F by path."""
        return -np.expm1(-f[:, None] * self.capture[:, fleet])

    def recruited(self, recruits: np.ndarray) -> np.ndarray:
        """Spread recruits by (path, sex) over the cells."""
        return self.entering * np.repeat(recruits, self.structure.grid.classes, axis=-1)

    def moulted(self, survivors: np.ndarray, maturing: np.ndarray) -> np.ndarray:
        """Return numbers by (path, maturity, cell) after the moult, before recruitment."""
        by_sex = survivors[:, IMMATURE].reshape(len(survivors), -1, 1, self.growth.shape[-1])
        grown = (by_sex @ self.growth).reshape(len(survivors), -1)
        matured = (maturing + self.estimated_maturing) * grown
        return np.stack([grown - matured, survivors[:, MATURE] + matured], axis=1)


class Season:
    """A year's natural mortality and fishing, which may act on any opening numbers.

    `mortality` is by (path, maturity, cell), and `f` by (fleet, path).
    """

    def __init__(self, rates: Rates, mortality: np.ndarray, f: Iterable[np.ndarray]) -> None:
        self.rates, self._mortality, self._structure = rates, mortality, rates.structure
        self._taken = [rates.taken(fleet, each) for fleet, each in enumerate(f)]
        # What the first fleets leave, from none of them to all.
        self._left = [np.ones((1, 1))]
        for k, taken in enumerate(self._taken):
            self._left.append(self._left[-1] * (1 - rates.killed[:, k] * taken))

    def _alive(self, time: float, fleets: int) -> np.ndarray:
        classes = self._structure.grid.classes
        by_sex = np.exp(-time * self._mortality[..., ::classes])
        return np.repeat(by_sex, classes, axis=-1) * self._left[fleets][:, None]

    @property
    def survival(self) -> np.ndarray:
        """The share that lives to moult, by (path, maturity, cell)."""
        return self._alive(1, len(self._taken))

    def counted(self, numbers: np.ndarray, year: int, fleet: int | None, part: str) -> np.ndarray:
        """Return thousands by (path, cell): a part of a fleet's catch, or a stage of the survey."""
        if fleet is not None:
            return self.caught(numbers, fleet) * self.rates.share(fleet, part)
        structure = self._structure
        alive = self._alive(structure.settings.survey_time, structure.fleets_before("survey"))
        efficiency = self.rates.efficiency[:, structure.era_of(year)]
        return efficiency * (numbers * alive)[:, _STAGES[part]].sum(axis=1)

    def caught(self, numbers: np.ndarray, fleet: int) -> np.ndarray:
        """Return the thousands that a fleet brings on deck, by (path, cell)."""
        alive = self._alive(self._structure.settings.fleets[fleet].time, fleet)
        return (numbers * alive).sum(axis=1) * self._taken[fleet]

    def removals(self, numbers: np.ndarray) -> dict[tuple[int, str], np.ndarray]:
        """Return the tonnes that each fleet lands, and those of its discards that die."""
        found = {}
        for k, fleet in enumerate(self._structure.settings.fleets):
            tonnes = self.caught(numbers, k) * self._structure.biology.weight_kg
            landed = (tonnes * self.rates.retention[:, k]).sum(axis=-1)
            found[k, "landed"] = landed
            found[k, "discarded"] = fleet.handling_mortality * (tonnes.sum(axis=-1) - landed)
        return found

    def spawners(self, numbers: np.ndarray) -> np.ndarray:
        """Return the tonnes of spawning biomass."""
        return self.spawners_by_cell(numbers).sum(axis=-1)

    def spawners_by_cell(self, numbers: np.ndarray) -> np.ndarray:
        """Return them by (path, cell)."""
        structure = self._structure
        alive = self._alive(structure.settings.spawning_time, structure.fleets_before("spawning"))
        return numbers[:, MATURE] * alive[:, MATURE] * structure.biology.spawning_kg
