"""The ways in which a run's F is set."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from pysnowcrab.advice.loop import Procedure, Simulation, Year
from pysnowcrab.advice.rules import Rule, f_for_catch, f_of_rule
from pysnowcrab.stock.dynamics import Paths


@dataclass(frozen=True, eq=False)
class ConstantF(Procedure):
    """The same F by (class, path) in every year."""

    f: np.ndarray

    def decide(self, year: int, paths: Paths) -> np.ndarray:
        """Return the F."""
        return self.f


@dataclass(eq=False)
class PerfectKnowledge(Procedure):
    """A manager who sees the true stock: a fixed catch, or else current F and then the rule.

    Attributes
    ----------
    rule
        From `first_rule_year` on it multiplies `selectivity`. None keeps to current F.
    cut
        By year, the share of the paths that could not give their fixed catch.
    """

    simulation: Simulation
    rule: Rule | None
    selectivity: np.ndarray
    first_rule_year: int
    previous_catch: np.ndarray
    fixed_catch: Mapping[int, float] = field(default_factory=dict)
    cut: dict[int, float] = field(default_factory=dict)

    def decide(self, year: int, paths: Paths) -> np.ndarray:
        """Return F by (class, path)."""
        dynamics, selectivity = self.simulation.dynamics, self.selectivity
        if year in self.fixed_catch:
            f, cut = f_for_catch(paths, selectivity, self.fixed_catch[year])
            self.cut[year] = float(cut.mean())
        elif self.rule is None or year < self.first_rule_year:
            return self.simulation.current_f(year)
        else:
            f = f_of_rule(self.rule, dynamics, paths, selectivity, year, self.previous_catch)
        return (f[:1] if np.ptp(f) == 0 else f) * selectivity

    def record(self, year: Year) -> None:
        """Remember the catch."""
        self.previous_catch = year.catch
