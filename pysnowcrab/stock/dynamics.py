"""What the advice needs of a stock: draws that can be opened, fished and stepped a year at a time.

Fishing is always an array of F by (class, path). The classes are the ages of a fish or the
fisheries of a crab, and a last axis of length one stands for every path.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pysnowcrab.core.checks import Check
from pysnowcrab.core.errors import InputError
from pysnowcrab.stock.assumptions import Assumptions
from pysnowcrab.stock.recruits import Supply


class ByClass(NamedTuple):
    """Values by (class, path). `kind` says what the classes are, such as ``"age"``.

    The label of a plus group is text, as in ``"6+"``.
    """

    kind: str
    labels: Sequence[int | str]
    values: np.ndarray


class LifeTable(ABC):
    """What one recruit gives over its life, under constant fishing."""

    @abstractmethod
    def spawners(self, f: np.ndarray) -> np.ndarray:
        """Return grams of spawning biomass, by path."""

    @abstractmethod
    def yields(self, f: np.ndarray) -> dict[str, np.ndarray]:
        """Return grams of catch by path: ``ypr_g`` and then any parts of it."""

    def unfished(self, classes: int) -> np.ndarray:
        """Return the grams of spawning biomass without any fishing, by path."""
        return self.spawners(np.zeros((classes, 1)))

    def spr_percent(self, f: np.ndarray) -> np.ndarray:
        """Return spawners per recruit, as a percentage of those without fishing."""
        return 100 * self.spawners(f) / self.unfished(len(f))


class Paths(ABC):
    """Simulated stocks on their way. Each year is opened and then fished.

    Attributes
    ----------
    spawners
        Tonnes of spawning biomass in the open year, if it is not fished.
    recruits
        Thousands in the open year; NaN for a model that has none.
    recruit_survival
        What the change from current F has done to those recruits before they recruited.
    """

    spawners: np.ndarray
    recruits: np.ndarray = np.array([np.nan])
    recruit_survival: np.ndarray | float = 1.0

    @abstractmethod
    def open_year(self) -> None:
        """Move the survivors of the last fishing, and any recruits, into the next year."""

    @abstractmethod
    def biomass(self) -> np.ndarray:
        """Return the year's tonnes before fishing."""

    @abstractmethod
    def catch(self, f: np.ndarray) -> np.ndarray:
        """Return the tonnes that `f` would take."""

    @abstractmethod
    def fish(self, f: np.ndarray) -> None:
        """Settle the year's F, which the next `open_year` applies."""

    def catch_parts(self, f: np.ndarray) -> dict[str, np.ndarray]:
        """Return the tonnes of any parts of that catch, such as each fishery's."""
        return {}

    def catch_by_class(self, f: np.ndarray) -> ByClass | None:
        """Return the tonnes of that catch by age or fishery. They add up to the whole."""
        return None

    def by_class(self, f: np.ndarray) -> dict[str, ByClass]:
        """Return what a forecast keeps by age, stage or fishery, named as in `CLASS_UNITS`."""
        caught = self.catch_by_class(f)
        return {} if caught is None else {"catch": caught}

    def spawners_after(self, f: np.ndarray) -> np.ndarray:
        """Return the spawning biomass under `f`. By default it is counted before any fishing."""
        return self.spawners

    def thin(self, share: float) -> None:
        """Keep this share of every class, between the fishing and the next `open_year`."""
        raise InputError("This model cannot be given extra mortality or a die-off. Leave it out.")


class Dynamics(ABC):
    """A stock's draws under one set of assumptions about its future.

    A model must give `past_f` and `start`. The defaults suit a stock with one F and no recruits.

    Attributes
    ----------
    class_name, classes
        What the rows of an F array are, such as ``"age"``, and their labels.
    usual_years
        How many last years make current F, unless the user says otherwise.
    compares_f_by_spr
        Whether F/Fmsy goes by %SPR, unless the user says otherwise.
    fishes_before_spawning
        Whether a year's F lowers that year's spawning biomass.
    """

    class_name = "fishery"
    classes: Sequence[int | str] = ("total",)
    usual_years = 3
    compares_f_by_spr = False
    fishes_before_spawning = False

    def __init__(self, years: np.ndarray, assumptions: Assumptions) -> None:
        """`years` are those whose F is known. The paths start after the last."""
        self.years, self.assumptions = years, assumptions

    @property
    @abstractmethod
    def past_f(self) -> np.ndarray:
        """F by (class, draw, year); NaN where it is unknown."""

    @abstractmethod
    def start(self, *, long_run: bool) -> Paths:
        """Return a path for each of the assumptions' draws, fished through the last known year."""

    def scale_of(self, f: np.ndarray) -> np.ndarray:
        """Return the F of the class whose selectivity is taken as 1."""
        return f.max(axis=0)

    def summary_f(self, f: np.ndarray) -> np.ndarray:
        """Return the one F that the stock's history reports."""
        return f.mean(axis=0)

    def life_table(self, past: np.ndarray | None = None) -> LifeTable | None:
        """Return the life table of the future, or that of a position in `years` for each path."""
        return None

    def life_table_of(self, draws: np.ndarray, past: np.ndarray | None = None) -> LifeTable | None:
        """Return the life table for an F whose columns belong to these draws."""
        return self.life_table(past)

    def generation_years(self) -> float:
        """Return the mean age of unfished spawners, which sets the length of a long run."""
        return 10.0

    @property
    def restart_years(self) -> np.ndarray:
        """The positions in `years` that `restart` can take."""
        return np.arange(0)

    def restart(self, past: np.ndarray, spawners: float) -> Paths:
        """Return paths that first open as in a past year each, scaled to `spawners` tonnes."""
        raise NotImplementedError

    def checks(self) -> tuple[Check, ...]:
        """Return the checks on what is assumed."""
        return ()


def required_life_table(dynamics: Dynamics, past: np.ndarray | None = None) -> LifeTable:
    """Return the life table, for what cannot do without one."""
    if (table := dynamics.life_table(past)) is None:
        raise InputError("This model has no recruits, so it has no %SPR or yield per recruit.")
    return table


def for_paths(values: np.ndarray, draws: np.ndarray) -> np.ndarray:
    """Pick each path's draw on the last axis. A single draw stays one, and broadcasts."""
    return values if values.shape[-1] == 1 else np.take(values, draws, axis=-1)


def evenly(count: int, paths: int) -> np.ndarray:
    """Return each path's draw, so that the draws are used as evenly as they can be."""
    return np.arange(paths) * count // paths


class RecruitedPaths(Paths):
    """Paths that get recruits from a supply, once the `known_years` of those in stock are past."""

    def __init__(self, supply: Supply, known_years: int) -> None:
        self._supply, self._known_years = supply, known_years

    @abstractmethod
    def _age(self) -> None:
        """Move the survivors on a year. Set `spawners`, if recruits have no lag."""

    @abstractmethod
    def _add_recruits(self, recruits: np.ndarray | None) -> np.ndarray:
        """Add the recruits, or with None keep the known ones; set `spawners`; return the first."""

    @abstractmethod
    def _settle(self, f: np.ndarray) -> None:
        """Work out what survives `f`."""

    def open_year(self) -> None:
        """Move the survivors of the last fishing, and the recruits, into the next year."""
        self._age()
        if self._known_years:
            self._known_years -= 1
            self.recruits = self._add_recruits(None)
            self._supply.pass_known(self.recruits, self.spawners)
        else:
            born = self._supply.next(self.spawners)
            self.recruits = self._add_recruits(born * self.recruit_survival)

    def fish(self, f: np.ndarray) -> None:
        """Settle the year's F, which the next `open_year` applies."""
        self._settle(f)
        self._supply.spawn(self.spawners_after(f))
