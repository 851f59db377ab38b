"""What the advice needs of a stock: a stack of draws that can be fished and stepped one year.

Fishing is always an array of F by (class, path). The classes are the ages of a fish or the
fisheries of a crab, and a last axis of length one stands for every path.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from pysnowcrab.advice.assumptions import Biology
from pysnowcrab.core.checks import Check
from pysnowcrab.core.errors import InputError, require_type
from pysnowcrab.core.stock import StockFit


class LifeTable(ABC):
    """What one recruit gives over its life, under constant fishing."""

    @abstractmethod
    def spawners(self, f: np.ndarray) -> np.ndarray:
        """Return grams of spawning biomass, by path."""

    @abstractmethod
    def yields(self, f: np.ndarray) -> dict[str, np.ndarray]:
        """Return grams of catch by path: ``ypr_g`` and then any parts of it."""

    def spr_percent(self, f: np.ndarray) -> np.ndarray:
        """Return spawners per recruit, as a percentage of those without fishing."""
        return 100 * self.spawners(f) / self.spawners(np.zeros((len(f), 1)))


class Paths(ABC):
    """Simulated stocks on their way. Each year is opened, given its recruits and fished.

    Attributes
    ----------
    known_years
        For this many first years the recruits are already in the stock.
    spawners
        Tonnes at the opening of the year. With a recruitment lag of zero they are set by
        `open_year`, and otherwise by `add_recruits` at the latest.
    recruit_survival
        What the change from current F has done to this year's recruits before they recruit.
    """

    known_years: int
    spawners: np.ndarray
    recruit_survival: np.ndarray | float = 1.0

    @abstractmethod
    def open_year(self) -> None:
        """Move the survivors of the last fishing to the opening of the next year."""

    @abstractmethod
    def add_recruits(self, recruits: np.ndarray | None) -> np.ndarray:
        """Add the year's recruits, or with None keep the known ones, and return them."""

    @abstractmethod
    def biomass(self) -> np.ndarray:
        """Return the year's tonnes before fishing."""

    @abstractmethod
    def catch(self, f: np.ndarray) -> np.ndarray:
        """Return the tonnes that `f` would take."""

    @abstractmethod
    def fish(self, f: np.ndarray) -> None:
        """Settle the year's F, which the next `open_year` applies."""


class Population(ABC):
    """A stock's draws, with the biology that is assumed for its future.

    Attributes
    ----------
    class_name, classes
        What the rows of an F array are, such as ``"age"``, and their labels.
    usual_years
        How many last years make current F, unless the user says otherwise.
    compares_f_by_spr
        Whether F/Fmsy goes by %SPR, unless the user says otherwise.
    """

    class_name: str
    classes: Sequence[int | str]
    usual_years: int
    compares_f_by_spr: bool

    @abstractmethod
    def prepared(self, stock: StockFit, biology: Biology | None) -> "Population":
        """Return the population of `stock` under this biology."""

    @property
    @abstractmethod
    def years(self) -> np.ndarray:
        """The years whose F is known. The projection starts after the last."""

    @property
    @abstractmethod
    def past_f(self) -> np.ndarray:
        """F by (class, draw, year); NaN where it is unknown."""

    @abstractmethod
    def scale_of(self, f: np.ndarray) -> np.ndarray:
        """Return the F of the class whose selectivity is taken as 1."""

    @abstractmethod
    def summary_f(self, f: np.ndarray) -> np.ndarray:
        """Return the one F that the stock's history reports."""

    @abstractmethod
    def f_before_spawning(self, f: np.ndarray) -> np.ndarray | None:
        """Return the F that spawners suffer before they are counted, or None if they do not."""

    @abstractmethod
    def life_table(self, past: np.ndarray | None = None) -> LifeTable:
        """Return the life table of the future, or that of a position in `years` for each path."""

    @abstractmethod
    def generation_years(self) -> float:
        """Return the mean age of the spawners of an unfished stock."""

    @abstractmethod
    def start(self, draws: np.ndarray, seed: int, *, long_run: bool) -> Paths:
        """Return one path for each of `draws`, fished to the end of the last assessed year."""

    @property
    @abstractmethod
    def restart_years(self) -> np.ndarray:
        """The positions in `years` that `restart` can take."""

    @abstractmethod
    def restart(self, draws: np.ndarray, past: np.ndarray, spawners: float, seed: int) -> Paths:
        """Return paths that first open as in a past year each, scaled to `spawners` tonnes."""

    def checks(self) -> tuple[Check, ...]:
        """Return the checks on what is assumed."""
        return ()

    @property
    def draw_count(self) -> int:
        """The number of draws; 1 for a point estimate."""
        return self.past_f.shape[1]


def population_of(stock: StockFit, biology: Biology | None) -> Population:
    """Return a fitted stock as the advice sees it."""
    if not isinstance(stock, StockFit):
        raise InputError(
            "stock must be a fitted stock, such as the result of fit_cohort or fit_vpa; got "
            f"{type(stock).__name__}."
        )
    require_type("biology", biology, Biology | None)
    return stock._population().prepared(stock, biology)


def for_paths(values: np.ndarray, draws: np.ndarray) -> np.ndarray:
    """Pick each path's draw on the last axis. A single draw stays one, and broadcasts."""
    return values if values.shape[-1] == 1 else np.take(values, draws, axis=-1)
