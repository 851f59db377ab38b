"""The result of a closed loop, and its tables."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd
import xarray as xr

from pysnowcrab.advice.catch_limits import Threshold, require_percent, require_threshold
from pysnowcrab.advice.forecast import Forecast
from pysnowcrab.advice.points import LEVELS
from pysnowcrab.advice.rules import HarvestRule
from pysnowcrab.advice.scenarios import ManagementProcedure
from pysnowcrab.core.checks import Check, Checks, Verdict, warn_about
from pysnowcrab.core.display import Displayed
from pysnowcrab.core.errors import InputError, require_choice, require_number
from pysnowcrab.core.messages import Message
from pysnowcrab.management import measures
from pysnowcrab.management.closed_loop import REFITS
from pysnowcrab.management.managers import Manager
from pysnowcrab.management.study import Study
from pysnowcrab.management.tuning import TunedBeta, bisect_beta

Period = tuple[int, int]
Measure = Literal["prob1", "prob2", "prob3"]
MEASURES = ("prob1", "prob2", "prob3")
_MANY_FAILURES = 0.1


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Evaluation(Displayed):
    """How procedures did in a closed loop, from `evaluate`.

    Probabilities are percentages. A period is its first and last year, such as ``(2025, 2034)``.
    Current F, without any error, is always among the procedures.

    Attributes
    ----------
    forecast
        The true stock under each procedure, with all the tables and plots of a `Forecast`.
    """

    forecast: Forecast
    _study: Study
    _plans: Mapping[str, ManagementProcedure]
    _problem: str

    @property
    def procedures(self) -> tuple[str, ...]:
        """Their names, in the order of the tables."""
        return self.forecast.scenarios

    @property
    def manager(self) -> Manager:
        """The settings of the manager."""
        return self._study.manager

    @property
    def periods(self) -> list[Period]:
        """The usual periods: the rule's years 1 to 5, 6 to 10, the rest, and then all of them."""
        return usual_periods(self.forecast.first_rule_year, int(self.forecast.years[-1]))

    @cached_property
    def paths(self) -> xr.Dataset:
        """Every path, by (procedure, year, path).

        It has the quantities of `Forecast.paths` and the accounts of `Forecast.quota`. In a year
        with an assessment it also has the manager's estimated_spawning_biomass and
        estimated_recruits of that year; the perfect_advice, which the rule would give on the true
        stock and the true points; and whether the refit failed or was unconverged.
        """
        return self.forecast.paths.merge(self.forecast.quota(), compat="override").rename(
            beta="procedure"
        )

    def performance(self) -> pd.DataFrame:
        """Return the table of `Forecast.performance`, with a row for each procedure."""
        return self.forecast.performance().rename(columns={"beta": "procedure"})

    def risk(
        self, level: Threshold = "limit", *, periods: Iterable[Period] | None = None
    ) -> pd.DataFrame:
        """Return the risk that the true spawning biomass is below a level.

        Parameters
        ----------
        level
            ``"target"``, ``"limit"``, ``"ban"`` or tonnes.
        periods
            By default the usual `periods`.

        Returns
        -------
        pandas.DataFrame
            Columns procedure and period; prob1, the mean of the yearly risks; prob2, the share of
            the paths that are ever below; prob3, the largest yearly risk; their Monte Carlo
            standard errors; above_target_percent in the period's last year; and mean_catch and
            mean_spawning_biomass in tonnes. Being a maximum of noisy shares, prob3 tends to be
            too high by about its error.
        """
        tonnes, target = self._tonnes(level), self._tonnes("target")

        def row(spawners: np.ndarray, catch: np.ndarray, _: np.ndarray) -> dict[str, float]:
            return measures.risks(spawners < tonnes) | {
                "above_target_percent": 100 * float(np.mean(spawners[-1] > target)),
                "mean_catch": float(catch.mean()),
                "mean_spawning_biomass": float(spawners.mean()),
            }

        return self._by_period(row, periods)

    def catch_measures(self, *, periods: Iterable[Period] | None = None) -> pd.DataFrame:
        """Return the size and the steadiness of the catch, as means over the paths.

        Returns
        -------
        pandas.DataFrame
            Columns procedure and period; mean_catch and lowest_catch in tonnes; catch_cv_percent;
            mean_change_percent and median_change_percent, of the size of the yearly changes;
            mean_fall_percent and largest_fall_percent; ever_halved_percent and
            ever_closed_percent, as shares of the paths; and mean_catch_error. Only changes inside
            the period count, and none from a closed year.
        """
        return self._by_period(lambda _, catch, f: measures.catch_measures(catch, f == 0), periods)

    def errors(self) -> pd.DataFrame:
        """Return how wrong the manager was about the year that it advised for.

        Returns
        -------
        pandas.DataFrame
            Columns procedure; quantity, the spawning biomass or the advice; bias_percent, of the
            median; and the log_sd and autocorrelation of the error, from quartiles and ranks.
        """
        pairs = {
            "spawning_biomass": ("estimated_spawning_biomass", "spawning_biomass"),
            "advice": ("advice", "perfect_advice"),
        }
        rows = [
            {"procedure": name, "quantity": quantity}
            | measures.error_measures(*(self.paths[n].sel(procedure=name).values for n in names))
            for name in self._assessed
            for quantity, names in pairs.items()
        ]
        return pd.DataFrame(
            rows, columns=["procedure", "quantity", "bias_percent", "log_sd", "autocorrelation"]
        )

    def refits(self) -> pd.DataFrame:
        """Return procedure, assessments, and how many of them failed or were unconverged."""
        paths = self.paths[list(REFITS)].sel(procedure=self._assessed)
        counts = {"assessments": paths["failed"].notnull(), **paths.data_vars}
        columns = {name: v.sum(["year", "path"]).values.astype(int) for name, v in counts.items()}
        return pd.DataFrame({"procedure": self._assessed, **columns})

    def categories(
        self, usual: str, even_chance: str, *, level: Threshold = "limit"
    ) -> pd.DataFrame:
        """Rank each procedure from 0 to 3 against two of them, as the Japanese meetings do.

        The target scores 2 if its chance is at least that of `usual`, and 1 if it is at least 99%
        of that of `even_chance`. The risk scores 2 if it is at most that of `usual`, and 1 if it
        is at most that of `even_chance`. A procedure that misses the target is in category 0.

        Parameters
        ----------
        usual, even_chance
            The names of the rule at beta 0.8, and of the rule with a 50% chance of the target.
        level
            The risk is Prob2 of this level, in the `horizon` years from the first rule year. The
            chance of the target is that of the year after them.

        Returns
        -------
        pandas.DataFrame
            Columns procedure, above_target_percent, prob2 and category.
        """
        require_choice("usual", usual, self.procedures)
        require_choice("even_chance", even_chance, self.procedures)
        return self._ranked(self, usual, even_chance, level)

    def tune_beta(
        self,
        procedure: str | None = None,
        *,
        risk_percent: float | None = None,
        measure: Measure = "prob3",
        level: Threshold = "limit",
        period: Period | None = None,
        target_percent: float | None = None,
        year: int | None = None,
    ) -> TunedBeta:
        """Find the largest beta that meets one aim, in eight or nine runs on the same numbers.

        Parameters
        ----------
        procedure
            The name of one with a `HarvestRule`, whose other settings are kept. By default the
            first such.
        risk_percent, measure, level, period
            Either: this measure of risk is at most so much. By default over all the rule's years.
        target_percent, year
            Or: the chance of being above the target is at least so much. By default in the year
            `horizon` years after the first rule year.

        Returns
        -------
        TunedBeta
        """
        rules = {n: r for n, p in self._plans.items() if isinstance(r := p._f_rule, HarvestRule)}
        if not rules:
            raise InputError("No procedure has a HarvestRule, so there is no beta to tune.")
        name = next(iter(rules)) if procedure is None else procedure
        require_choice("procedure", name, rules)
        if (risk_percent is None) == (target_percent is None):
            raise InputError("Give one aim: risk_percent, or target_percent.")
        if risk_percent is None:
            assert target_percent is not None
            require_percent("target_percent", target_percent, above=0, at_most=100)
            level, measure, goal = "target", "prob1", self._goal_year(year)
            span, most = (goal, goal), 100 - target_percent
            aim = Message(
                "The chance of the target in {year} is at least {percent:g}%.",
                year=goal,
                percent=target_percent,
            )
        else:
            require_percent("risk_percent", risk_percent, at_least=0, below=100)
            require_choice("measure", measure, MEASURES)
            self._tonnes(level)
            (span,), most = self._periods([period or self.periods[-1]]), risk_percent
            aim = Message(
                "{measure} in {period} is at most {percent:g}%.",
                measure=measure.capitalize(),
                period=period_name(span),
                percent=risk_percent,
            )

        def flipped(percent: float) -> float:
            return percent if target_percent is None else 100 - percent

        def measured(beta: float) -> tuple[float, float]:
            plan = self._plans[name]._with_f_rule(replace(rules[name], beta=beta))
            row = Evaluation._of(self._study, {"trial": plan}).risk(level, periods=[span]).iloc[0]
            return flipped(row[measure]), row[f"{measure}_error"]

        tuned = bisect_beta(measured, lambda percent: flipped(percent) <= most + 1e-9, aim)
        warn_about(tuned.check())
        return tuned

    def check(self) -> Checks:
        """Return the checks on what the loop rests on, on its catches, and on any refits."""
        total, failed, unconverged = self.refits().iloc[:, 1:].sum().astype(int).tolist()
        if not self.manager._refits or not total:
            return self.forecast.check()
        finding = Message(
            "Of {total:,} assessments, {failed:,} failed, and the last advice then stood; "
            "{unconverged:,} did not converge and were used.",
            total=total,
            failed=failed,
            unconverged=unconverged,
        )
        remedy = Message("Give the refits longer sampling.")
        if failed:
            remedy = Message("The first failure: {problem}", problem=self._problem)
        worst = max(failed / _MANY_FAILURES, unconverged) / total
        verdict: Verdict = "warn" if worst > _MANY_FAILURES else "pass"
        verdict = "fail" if failed > _MANY_FAILURES * total else verdict
        own = Check(Message("Refits in the loop"), verdict, finding, remedy)
        return self.forecast.check() + Checks((own,))

    @classmethod
    def _of(cls, study: Study, plans: Mapping[str, ManagementProcedure]) -> "Evaluation":
        forecast, problem = study.run(plans)
        return cls(forecast=forecast, _study=study, _plans=plans, _problem=problem)

    def _ranked(
        self, benchmarks: "Evaluation", usual: str, even_chance: str, level: Threshold
    ) -> pd.DataFrame:
        own, theirs = self._standing(level), benchmarks._standing(level)
        ranks = [
            measures.category(
                *((row[c], theirs.at[usual, c], theirs.at[even_chance, c]) for c in own)
            )
            for _, row in own.iterrows()
        ]
        return own.assign(category=np.array(ranks, dtype=float)).reset_index()

    def _standing(self, level: Threshold) -> pd.DataFrame:
        """Return the chance of the target and the risk that the categories rest on."""
        first, goal = self.forecast.first_rule_year, self._goal_year(None)
        table = self.risk(periods=[(goal, goal)])[["procedure", "above_target_percent"]]
        risk = self.risk(level, periods=[(first, goal - 1)])["prob2"]
        return table.assign(prob2=risk).set_index("procedure")

    @property
    def _assessed(self) -> list[str]:
        """The procedures that use an estimate of the stock."""
        used = self.paths["failed"].notnull().any(["year", "path"]).values
        return [name for name, uses in zip(self.procedures, used, strict=True) if uses]

    def _tonnes(self, level: Threshold) -> np.ndarray | float:
        """Return a level by path."""
        require_threshold("level", level or 0)
        if not isinstance(level, str):
            return level
        return self._study.frame.simulation.levels(self.forecast.points)[LEVELS.index(level)]

    def _goal_year(self, year: int | None) -> int:
        usual = self.forecast.first_rule_year + self.forecast.horizon
        return self.forecast._year(usual if year is None else year)

    def _periods(self, given: Iterable[Period] | None) -> list[Period]:
        years = self.forecast.years
        return self.periods if given is None else checked_periods(given, years[0], years[-1])

    def _by_period(
        self,
        row: Callable[[np.ndarray, np.ndarray, np.ndarray], dict[str, float]],
        periods: Iterable[Period] | None,
    ) -> pd.DataFrame:
        spans, first = self._periods(periods), self.forecast.years[0]
        kept = self.forecast._summary["kept"].sel(
            quantity=["spawning_biomass", "catch", "fishing_mortality"]
        )
        by_procedure = kept.transpose("beta", "quantity", "year", "path").to_numpy()
        return pd.DataFrame(
            {"procedure": name, "period": period_name((start, end))}
            | row(*paths[:, start - first : end - first + 1])
            for name, paths in zip(self.procedures, by_procedure, strict=True)
            for start, end in spans
        )

    def _describe(self) -> tuple[str, Mapping[str, object], pd.DataFrame | None]:
        facts = {
            "manager": self.manager._described(),
            "paths": self.forecast.simulations,
            "checks": self.check()._title(),
            "seed": self.forecast.seed,
        }
        shown = ["procedure", *MEASURES, "above_target_percent", "mean_catch"]
        whole = self.periods[-1]
        title = Message(
            "Closed loop: percent risk of being below the limit in {period}",
            period=period_name(whole),
        )
        return title, facts, self.risk(periods=[whole])[shown]


def period_name(period: Period) -> str:
    """Name a period in a table."""
    return f"{period[0]}-{period[1]}"


def usual_periods(first: int, last: int) -> list[Period]:
    """Return the short, the medium and the long term, as far as they exist, and then the whole."""
    spans = [(first, first + 4), (first + 5, first + 9), (first + 10, last)]
    parts = [(start, min(end, last)) for start, end in spans if start <= last]
    return [*parts, (first, last)] if len(parts) > 1 else parts


def checked_periods(given: Iterable[Period], first: int, last: int) -> list[Period]:
    """Check that each period lies within these years."""
    periods = list(given) if isinstance(given, Iterable) else []
    if not periods or any(np.shape(each) != (2,) for each in periods):
        raise InputError(
            f"periods lists first and last years, as [({first}, {last})]; got {given}."
        )
    for start, end in periods:
        require_number("A period's first year", start, at_least=first, at_most=last, whole=True)
        require_number("A period's last year", end, at_least=start, at_most=last, whole=True)
    return [(int(start), int(end)) for start, end in periods]
