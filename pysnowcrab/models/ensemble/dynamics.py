"""The members' paths, side by side."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import cast

import numpy as np

from pysnowcrab.core.checks import Check
from pysnowcrab.core.seeds import derive_seed
from pysnowcrab.stock.assumptions import Assumptions
from pysnowcrab.stock.dynamics import ByClass, Dynamics, LifeTable, Paths
from pysnowcrab.stock.fit import Fit


@dataclass(frozen=True, eq=False)
class Share:
    """A member, and which of its draws the ensemble holds."""

    fit: Fit
    draws: np.ndarray


def _columns(values: np.ndarray, at: np.ndarray) -> np.ndarray:
    return values if values.shape[-1] == 1 else values[..., at]


def _joined(places: Sequence[np.ndarray], parts: Iterable[np.ndarray | float]) -> np.ndarray:
    """Put each member's values into its own places among the paths."""
    whole = np.empty(sum(map(len, places)))
    for at, part in zip(places, parts, strict=True):
        whole[at] = part
    return whole


@dataclass(frozen=True, eq=False)
class _MeanLifeTable(LifeTable):
    """The members' life tables, averaged by their shares of the draws."""

    tables: Sequence[LifeTable]
    weights: Sequence[int]

    def spawners(self, f: np.ndarray) -> np.ndarray:
        return np.average([each.spawners(f) for each in self.tables], 0, self.weights)

    def unfished(self, classes: int) -> np.ndarray:
        return np.average([each.unfished(classes) for each in self.tables], 0, self.weights)

    def yields(self, f: np.ndarray) -> dict[str, np.ndarray]:
        found = [each.yields(f) for each in self.tables]
        return {name: np.average([v[name] for v in found], 0, self.weights) for name in found[0]}


@dataclass(frozen=True, eq=False)
class _OwnLifeTables(LifeTable):
    """Each column of F meets the life table of its own member."""

    tables: Sequence[LifeTable]
    places: Sequence[np.ndarray]

    def spawners(self, f: np.ndarray) -> np.ndarray:
        pairs = zip(self.tables, self.places, strict=True)
        return _joined(self.places, (table.spawners(_columns(f, at)) for table, at in pairs))

    def unfished(self, classes: int) -> np.ndarray:
        return _joined(self.places, (each.unfished(classes) for each in self.tables))

    def yields(self, f: np.ndarray) -> dict[str, np.ndarray]:
        pairs = zip(self.tables, self.places, strict=True)
        found = [table.yields(_columns(f, at)) for table, at in pairs]
        return {name: _joined(self.places, (v[name] for v in found)) for name in found[0]}


class EnsemblePaths(Paths):
    """Each member's paths run under its own dynamics, in their `places` among all the paths."""

    def __init__(self, members: Sequence[Paths], places: Sequence[np.ndarray]) -> None:
        self.members, self.places = members, places
        self._f: np.ndarray | None = None

    def open_year(self) -> None:
        """Open the year of every member."""
        for each in self.members:
            each.open_year()
        self.spawners = _joined(self.places, (each.spawners for each in self.members))
        self.recruits = _joined(self.places, (each.recruits for each in self.members))
        self.recruit_survival = _joined(self.places, (m.recruit_survival for m in self.members))

    def biomass(self) -> np.ndarray:
        """Return the year's tonnes before fishing."""
        return _joined(self.places, (each.biomass() for each in self.members))

    def catch(self, f: np.ndarray) -> np.ndarray:
        """Return the tonnes that `f` would take."""
        return _joined(self.places, (each.catch(own) for each, own in self._split(f)))

    def catch_parts(self, f: np.ndarray) -> dict[str, np.ndarray]:
        """Return the parts of the catch that every member has."""
        found = [each.catch_parts(own) for each, own in self._split(f)]
        shared = [name for name in found[0] if all(name in each for each in found)]
        return {name: _joined(self.places, (each[name] for each in found)) for name in shared}

    def catch_by_class(self, f: np.ndarray) -> ByClass | None:
        """Return the tonnes of that catch by age or fishery, if every member has the same."""
        return self._side_by_side([each.catch_by_class(own) for each, own in self._split(f)])

    def by_class(self, f: np.ndarray) -> dict[str, ByClass]:
        """Return the quantities that every member has by the same classes."""
        found = [each.by_class(own) for each, own in self._split(f)]
        joined = {name: self._side_by_side([each.get(name) for each in found]) for name in found[0]}
        return {name: each for name, each in joined.items() if each is not None}

    def _side_by_side(self, found: Sequence[ByClass | None]) -> ByClass | None:
        if (first := found[0]) is None:
            return None
        whole = np.empty((len(first.labels), sum(map(len, self.places))))
        for at, each in zip(self.places, found, strict=True):
            if each is None or list(each.labels) != list(first.labels):
                return None
            whole[:, at] = each.values
        return first._replace(values=whole)

    def spawners_after(self, f: np.ndarray) -> np.ndarray:
        """Return the spawning biomass under `f`."""
        return _joined(self.places, (each.spawners_after(own) for each, own in self._split(f)))

    def fish(self, f: np.ndarray) -> None:
        """Settle the year's F."""
        for each, own in self._split(f):
            each.fish(own)
        self.recruits = _joined(self.places, (each.recruits for each in self.members))

    def thin(self, share: float) -> None:
        """Keep this share of every class."""
        for each in self.members:
            each.thin(share)

    def _split(self, f: np.ndarray) -> Iterable[tuple[Paths, np.ndarray]]:
        # Kept, because a member works out its survival again only for a new array.
        if f is not self._f:
            self._f, self._own_f = f, [_columns(f, at) for at in self.places]
        return zip(self.members, self._own_f, strict=True)


class EnsembleDynamics(Dynamics):
    """The dynamics of members that have the same classes, and count F in the same way."""

    def __init__(self, shares: Sequence[Share], assumptions: Assumptions) -> None:
        self._shares = shares
        self._owner = np.repeat(np.arange(len(shares)), [len(each.draws) for each in shares])
        self._own_draws = own_draws = np.concatenate([each.draws for each in shares])
        self._places = self._places_of(assumptions.draws)
        self.members = []
        for number, (share, at) in enumerate(zip(shares, self._places, strict=True)):
            seed, recruits = (
                derive_seed(assumptions.seed, "member", number),
                assumptions.recruitment,
            )
            own = replace(
                assumptions,
                draws=own_draws[assumptions.draws[at]],
                seed=seed,
                recruitment=recruits.part(at, seed) if recruits and at.size else None,
            )
            self.members.append(share.fit._dynamics(own))
        # A member may fill in the fishing, as that of a closed fishery does its selectivity.
        assumptions = replace(assumptions, fishing=self.members[0].assumptions.fishing)
        super().__init__(reduce(np.intersect1d, [m.years for m in self.members]), assumptions)
        self._first = first = self.members[0]
        self.class_name, self.classes = first.class_name, first.classes
        self.usual_years, self.compares_f_by_spr = first.usual_years, first.compares_f_by_spr
        self.fishes_before_spawning = any(each.fishes_before_spawning for each in self.members)

    @cached_property
    def past_f(self) -> np.ndarray:
        """F by (class, draw, year), in the years that all members have."""
        pairs = zip(self.members, self._shares, strict=True)
        parts = [each.past_f[:, share.draws, -len(self.years) :] for each, share in pairs]
        return np.concatenate(parts, axis=1)

    def scale_of(self, f: np.ndarray) -> np.ndarray:
        """Return the F of the class whose selectivity is taken as 1."""
        return self._first.scale_of(f)

    def summary_f(self, f: np.ndarray) -> np.ndarray:
        """Return the one F that the stock's history reports."""
        return self._first.summary_f(f)

    def life_table(self, past: np.ndarray | None = None) -> LifeTable | None:
        """Return the mean of the members' life tables."""
        tables = [each.life_table(self._own_years(each, past)) for each in self.members]
        weights = [len(share.draws) for share in self._shares]
        return _MeanLifeTable(cast(list[LifeTable], tables), weights) if all(tables) else None

    def life_table_of(self, draws: np.ndarray, past: np.ndarray | None = None) -> LifeTable | None:
        """Return the life table that gives each of these draws its own member's."""
        present = self._present(self._places_of(draws))
        tables = [
            m.life_table_of(self._own_draws[draws[at]], self._own_years(m, past, at))
            for m, at in present
        ]
        places = [at for _, at in present]
        return _OwnLifeTables(cast(list[LifeTable], tables), places) if all(tables) else None

    def generation_years(self) -> float:
        """Return the longest of the members'."""
        return max(each.generation_years() for each in self.members)

    def start(self, *, long_run: bool) -> EnsemblePaths:
        """Return one path for each draw asked for."""
        members, places = zip(*self._present(self._places), strict=True)
        return EnsemblePaths([each.start(long_run=long_run) for each in members], places)

    @property
    def restart_years(self) -> np.ndarray:
        """The positions in `years` that every member can restart from."""
        usable = reduce(np.intersect1d, [m.years[m.restart_years] for m in self.members])
        return np.flatnonzero(np.isin(self.years, usable))

    def restart(self, past: np.ndarray, spawners: float) -> EnsemblePaths:
        """Return paths that first open as in a past year each, scaled to `spawners` tonnes."""
        present = self._present(self._places)
        paths = [
            m.restart(past[at] + len(m.years) - len(self.years), spawners) for m, at in present
        ]
        return EnsemblePaths(paths, [at for _, at in present])

    def checks(self) -> tuple[Check, ...]:
        """Return the members' checks, once each."""
        return tuple(dict.fromkeys(check for each in self.members for check in each.checks()))

    def _places_of(self, draws: np.ndarray) -> list[np.ndarray]:
        return [np.flatnonzero(self._owner[draws] == each) for each in range(len(self._shares))]

    def _present(self, places: list[np.ndarray]) -> list[tuple[Dynamics, np.ndarray]]:
        return [(each, at) for each, at in zip(self.members, places, strict=True) if at.size]

    def _own_years(
        self, member: Dynamics, past: np.ndarray | None, at: np.ndarray | None = None
    ) -> np.ndarray | None:
        """Turn positions in the shared years into a member's, whose series may start earlier."""
        if past is None:
            return None
        return (past if at is None else _columns(past, at)) + len(member.years) - len(self.years)
