"""The ways in which a run's F is set."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
import pandas as pd

from pysnowcrab.advice.by_year import in_year
from pysnowcrab.advice.loop import Procedure, Simulation, Year
from pysnowcrab.advice.points import Points
from pysnowcrab.advice.rules import Rule, f_for_catch, f_of_rule
from pysnowcrab.advice.scenarios import ManagementProcedure
from pysnowcrab.advice.type2 import LAG_YEARS, Type2Rule, Type2Series
from pysnowcrab.core.seeds import generator
from pysnowcrab.stock.dynamics import Paths, for_paths

# A year's account, in tonnes, in the order of its steps.
ACCOUNT = ("advice", "carried_in", "requested", "carried_out", "expired", "allowed")


@dataclass(frozen=True, eq=False)
class ConstantF(Procedure):
    """The same F by (class, path) in every year."""

    f: np.ndarray

    def decide(self, year: int, paths: Paths) -> np.ndarray:
        """Return the F."""
        return self.f


@dataclass(frozen=True, eq=False)
class Advice:
    """One year's advice by path.

    Attributes
    ----------
    catch
        Tonnes.
    f
        The F that takes them from the true stock, if that is known.
    spawners
        The spawning biomass that the manager expects under the advice, if it was estimated.
    """

    catch: np.ndarray
    f: np.ndarray | None = None
    spawners: np.ndarray | float = np.nan


@dataclass(eq=False)
class PerfectKnowledge(Procedure):
    """A manager who sees the true stock: a fixed catch, or else current F and then the rule.

    A year of the rule has four steps: advise, bank, limit, fish.

    Attributes
    ----------
    rule
        From `first_rule_year` on it multiplies `selectivity`. None keeps to current F.
    fixed_catch
        Tonnes by year, which are taken as they are.
    points
        The levels that limits lapse below, if the rule has none of its own.
    cut
        By year, the share of the paths that could not give their catch.
    account
        The latest year's entries by path, if it was a year of the rule.
    """

    simulation: Simulation
    rule: ManagementProcedure | Rule | None
    selectivity: np.ndarray
    first_rule_year: int
    previous_catch: np.ndarray
    fixed_catch: Mapping[int, float] = field(default_factory=dict)
    points: Points | None = None
    cut: dict[int, float] = field(default_factory=dict)
    account: dict[str, np.ndarray | float] = field(default_factory=dict)

    entries: ClassVar[tuple[str, ...]] = ACCOUNT

    def __post_init__(self) -> None:
        self._plan = ManagementProcedure(self.rule) if callable(self.rule) else self.rule
        self._carried = np.zeros(len(self.simulation.draws))
        self._lapse_levels = self._plan._lapse_levels(self.points) if self._plan else (0, 0)
        last_f = for_paths(self.simulation.dynamics.past_f[..., -1], self.simulation.draws)
        self._was_closed = (last_f == 0).all(axis=0)
        self._type2 = None
        if self._plan and isinstance(self._plan.rule, Type2Rule):
            rng = generator(self.simulation.seed, "type 2 index")
            self._type2 = Type2Series(self._plan.rule, self._past(), rng)

    def decide(self, year: int, paths: Paths) -> np.ndarray:
        """Return F by (class, path)."""
        plan, self.account = self._plan, {}
        if year in self.fixed_catch:
            f, cut = f_for_catch(paths, self.selectivity, self.fixed_catch[year])
            self.cut[year] = float(cut.mean())
            return self._spread(f)
        if plan is None or year < self.first_rule_year:
            return self.simulation.current_f(year)
        if not (plan._f_rule or self._type2) and plan._fixed_in(year) is None:
            return self.simulation.current_f(year)
        advice = self._advise(plan, year, paths)
        allowed = self._allow(plan, year, advice)
        return self._spread(self._fish(plan, year, paths, advice, allowed))

    def record(self, year: Year) -> None:
        """Remember the catch, and what the type 2 rule observes."""
        self.previous_catch, self._was_closed = year.catch, (year.f == 0).all(axis=0)
        if self._type2:
            self._type2.add(self._indexed(year), year.catch)

    def _advise(self, plan: ManagementProcedure, year: int, paths: Paths) -> Advice:
        return self._advice_on(plan, year, paths, self._given_catch(plan, year))

    def _given_catch(
        self, plan: ManagementProcedure, year: int, lag: int = LAG_YEARS
    ) -> np.ndarray | None:
        """Return the year's advice if it needs no estimate of the stock."""
        if self._type2:
            return self._type2.advice(year - lag)
        tonnes = plan._fixed_in(year)
        return None if tonnes is None else np.full(len(self._carried), float(tonnes))

    def _advice_on(
        self, plan: ManagementProcedure, year: int, seen: Paths, given: np.ndarray | None
    ) -> Advice:
        """Return the advice of a manager who takes the stock to be `seen`."""
        if given is None:
            assert plan._f_rule is not None
            dynamics, previous = self.simulation.dynamics, self.previous_catch
            f = f_of_rule(plan._f_rule, dynamics, seen, self.selectivity, year, previous)
            by_class = self._spread(f)
            # A closure is advised as no catch, though a bycatch may go on.
            return Advice(seen.catch(by_class) * (f > 0), f, seen.spawners_after(by_class))
        if not any(self._lapse_levels):
            return Advice(given)
        f = f_for_catch(seen, self.selectivity, given)[0]
        return Advice(given, None, seen.spawners_after(self._spread(f)))

    def _allow(self, plan: ManagementProcedure, year: int, advice: Advice) -> np.ndarray:
        """Bank and limit the advice, and return the tonnes that may be caught."""
        unlimited, unbanked = (np.less(advice.spawners, level) for level in self._lapse_levels)
        carried_in = self._carried
        settled = {"requested": advice.catch, "carried_out": carried_in, "expired": carried_in}
        if plan.banking:
            settled = plan.banking._settled(year, advice.catch, carried_in, unbanked)
        allowed, self._carried = settled["requested"], settled["carried_out"]
        if plan.limits:
            allowed = plan.limits._applied(year, allowed, self._base_of_limits(), unlimited)
        self.account |= {"advice": advice.catch, "carried_in": carried_in, "allowed": allowed}
        self.account |= settled
        return allowed

    def _fish(
        self, plan: ManagementProcedure, year: int, paths: Paths, advice: Advice, tonnes: np.ndarray
    ) -> np.ndarray:
        """Return the F by path that takes the tonnes, as far as they can be taken."""
        f = advice.f
        largest = (in_year(plan.largest_f, year) or np.inf) / self.selectivity.max(axis=0)
        as_advised = (tonnes == advice.catch) & (f is not None)
        if f is None or not as_advised.all():
            solved, cut = f_for_catch(paths, self.selectivity, tonnes, plan.cut_to_percent)
            self.cut[year] = float(np.mean(cut & ~as_advised & (solved <= largest)))
            f = solved if f is None else np.where(as_advised, f, solved)
        return np.minimum(f, largest)

    def _base_of_limits(self) -> np.ndarray:
        """The bycatch of a closed year is no base."""
        return np.where(self._was_closed, 0, self.previous_catch)

    def _indexed(self, year: Year) -> np.ndarray:
        """Return what the index of the type 2 rule follows."""
        return year.paths.biomass()

    def _spread(self, f: np.ndarray) -> np.ndarray:
        return (f[:1] if np.ptp(f) == 0 else f) * self.selectivity

    def _past(self) -> dict[str, pd.DataFrame]:
        stock = self.simulation.stock
        series, years = stock.trajectories.transpose("year", "draw"), stock.years
        return {
            name: pd.DataFrame(series[name].to_numpy()[:, self.simulation.draws], years)
            for name in ("biomass", "catch")
        }
