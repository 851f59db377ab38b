"""The procedure of a manager who sees an estimate, late, and whose quota is not caught exactly."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pysnowcrab.advice.loop import Year
from pysnowcrab.advice.procedures import ACCOUNT, Advice, PerfectKnowledge
from pysnowcrab.advice.rules import HarvestRule
from pysnowcrab.advice.scenarios import ManagementProcedure
from pysnowcrab.advice.type2 import LAG_YEARS
from pysnowcrab.core.errors import require_number
from pysnowcrab.core.seeds import generator
from pysnowcrab.management.managers import Assessor, Manager, Setting
from pysnowcrab.stock.dynamics import Paths

ESTIMATES = ("estimated_spawning_biomass", "estimated_recruits", "perfect_advice")
REFITS = ("failed", "unconverged")


@dataclass(frozen=True, kw_only=True)
class Practice:
    """When advice is given and how well it is followed; `evaluate` describes the fields."""

    data_lag: int
    advice_interval: int
    implementation_sd: float
    implementation_bias_percent: float

    def __post_init__(self) -> None:
        require_number("data_lag", self.data_lag, at_least=0, at_most=10, whole=True)
        require_number("advice_interval", self.advice_interval, at_least=1, at_most=20, whole=True)
        require_number("implementation_sd", self.implementation_sd, at_least=0, at_most=2)
        require_number(
            "implementation_bias_percent", self.implementation_bias_percent, above=-100, at_most=500
        )


class ClosedLoop(PerfectKnowledge):
    """The same four steps as with perfect knowledge, on the manager's picture of the stock."""

    entries = (*ACCOUNT, *ESTIMATES, *REFITS)

    def __init__(
        self,
        *shared: Any,
        manager: Manager,
        setting: Setting,
        practice: Practice,
        year_done: Callable[[Assessor | None], object],
    ) -> None:
        super().__init__(*shared)
        self._truth, self._practice, self._year_done = setting.simulation, practice, year_done
        plan = self._plan
        estimates = plan is not None and (plan._f_rule is not None or any(self._lapse_levels))
        self._assessor = manager._assessor(setting) if estimates else None
        self._standing: Advice | None = None
        self._overshoot: np.ndarray | float = 1.0
        self._last_overshoot: np.ndarray | float = 1.0

    def decide(self, year: int, paths: Paths) -> np.ndarray:
        """Return F by (class, path)."""
        if self._assessor:
            self._assessor.opened(year, paths)
        self._last_overshoot, self._overshoot = self._overshoot, 1.0
        return super().decide(year, paths)

    def record(self, year: Year) -> None:
        """Let the manager observe the year."""
        super().record(year)
        if self._assessor:
            by_catch = bool(self.account) or year.year in self.fixed_catch
            self._assessor.record(year, at_current_f=not by_catch)
        self._year_done(self._assessor)

    def _advise(self, plan: ManagementProcedure, year: int, paths: Paths) -> Advice:
        given = self._given_catch(plan, year, max(self._practice.data_lag, LAG_YEARS))
        due = (year - self.first_rule_year) % self._practice.advice_interval == 0
        if plan._fixed_in(year) is not None:
            self._standing = None
            return self._assessed(plan, year, paths, given)
        if due or self._standing is None:
            self._standing = self._assessed(plan, year, paths, given)
            return self._standing
        return replace(self._standing, f=None)

    def _assessed(
        self, plan: ManagementProcedure, year: int, paths: Paths, given: np.ndarray | None
    ) -> Advice:
        assessor = self._assessor
        if assessor is None or (given is not None and not any(self._lapse_levels)):
            return self._advice_on(plan, year, paths, given)
        total, count = np.zeros((3, len(self.simulation.draws))), 0
        for seen in assessor.pictures(year, paths):
            advice = self._advice_on(plan, year, seen, given)
            for row, value in zip(
                total, (advice.catch, advice.spawners, seen.recruits), strict=True
            ):
                row += value
            count += 1
        catch, spawners, recruits = np.where(assessor.failed, np.nan, total / count)
        # After a failed assessment, the last advice stands.
        last = self.previous_catch if self._standing is None else self._standing.catch
        catch = np.where(assessor.failed, last, catch) if given is None else given
        perfect = self._advice_on(self._true_plan(plan), year, paths, given).catch
        self.account |= dict(zip(ESTIMATES, (spawners, recruits, perfect), strict=True))
        for name in REFITS:
            self.account[name] = np.zeros(len(catch)) + getattr(assessor, name)
        return Advice(catch, advice.f if seen is paths else None, spawners)

    def _true_plan(self, plan: ManagementProcedure) -> ManagementProcedure:
        """Return the procedure under the points that the results are measured against."""
        if isinstance(rule := plan._f_rule, HarvestRule) and rule.points is not self.points:
            return plan._with_f_rule(replace(rule, points=self.points))  # type: ignore[arg-type]
        return plan

    def _fish(
        self, plan: ManagementProcedure, year: int, paths: Paths, advice: Advice, tonnes: np.ndarray
    ) -> np.ndarray:
        sd, bias = self._practice.implementation_sd, self._practice.implementation_bias_percent
        normal = generator(self.simulation.seed, "implementation", year).standard_normal(
            len(tonnes)
        )
        self._overshoot = (1 + bias / 100) * np.exp(sd * normal - sd**2 / 2)
        return super()._fish(plan, year, paths, advice, tonnes * self._overshoot)

    def _base_of_limits(self) -> np.ndarray:
        """Leave the error of implementation out, or a steady overshoot would compound."""
        return super()._base_of_limits() / self._last_overshoot

    def _indexed(self, year: Year) -> np.ndarray:
        return year.paths.biomass() * self._truth.catchability(year.year)
