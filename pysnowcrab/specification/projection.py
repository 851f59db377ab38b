"""The ``[projection]`` of an assessment file."""

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from pysnowcrab.advice.banking import Banking
from pysnowcrab.advice.catch_limits import CatchLimits
from pysnowcrab.advice.forecast import Forecast
from pysnowcrab.advice.points import AdoptedPoints, Points
from pysnowcrab.advice.projection import project
from pysnowcrab.advice.recruitment.curve import StockRecruit
from pysnowcrab.advice.recruitment.noise import RecruitmentNoise
from pysnowcrab.advice.rules import USUAL_BETAS, HarvestRule
from pysnowcrab.advice.scenarios import FixedCatch, ManagementProcedure, Rules, scenarios_of
from pysnowcrab.advice.type2 import Type2Rule
from pysnowcrab.core.errors import InputError
from pysnowcrab.io.limits import require_projection_within
from pysnowcrab.specification.problems import Problems
from pysnowcrab.specification.values import Beta, Count, Positive, Section
from pysnowcrab.stock.fit import Fit

Tonnes = Annotated[float, Field(ge=0)]
# They let the scenarios be named and checked before there is a fit.
ANY_POINTS = AdoptedPoints(f_msy=1, sb_target=3, sb_limit=2, sb_ban=1)


class Controls(Section):
    """What changes a rule by year, and what stands between its advice and the catch."""

    beta_by_year: dict[int, Beta] | None = None
    limits: CatchLimits | None = None
    banking: Banking | None = None
    largest_f: Positive | dict[int, Positive] | None = None

    def controlling(self, rule: Any) -> ManagementProcedure:
        """Return the rule with these controls."""
        return ManagementProcedure(
            rule, limits=self.limits, banking=self.banking, largest_f=self.largest_f
        )


class ProcedureSection(Controls):
    """One named procedure: the harvest rule, fixed catches, or the type 2 rule."""

    beta: Beta | tuple[Beta, ...] | None = None
    fixed_catch: Tonnes | tuple[Tonnes, ...] | dict[int, Tonnes] | None = None
    fixed_years: tuple[int, ...] | None = None
    type2: Type2Rule | None = None

    def built(self, points: Points, usual_beta: float) -> ManagementProcedure:
        """Return the procedure. `usual_beta` stands in for a beta that is needed and not given."""
        if self.fixed_years is not None and self.fixed_catch is None:
            raise InputError("fixed_years needs fixed_catch. Add it.")
        has_rule = self.beta is not None or self.beta_by_year is not None
        if self.type2 is not None:
            if has_rule or self.fixed_catch is not None:
                raise InputError("type2 is a rule of its own. Remove beta and fixed_catch.")
            return self.controlling(self.type2)
        beta = usual_beta if self.beta is None else self.beta
        rule = HarvestRule(points, beta=beta, beta_by_year=self.beta_by_year)
        if self.fixed_catch is None:
            return self.controlling(rule)
        if self.fixed_years is not None or isinstance(self.fixed_catch, dict):
            fixed = FixedCatch(self.fixed_catch, years=self.fixed_years, otherwise=rule)
            return self.controlling(fixed)
        if has_rule:
            raise InputError("the catch is fixed in every year. Add fixed_years, or remove beta.")
        return self.controlling(FixedCatch(self.fixed_catch))


class Projection(Controls):
    """The forecast under the harvest control rule."""

    years: Count = 12
    beta: Annotated[tuple[Beta, ...], Field(min_length=1)] = USUAL_BETAS
    advised_beta: float = 0.8
    first_rule_year: int | None = None
    fixed_catch: dict[int, Tonnes] | None = None
    horizon: Count = 10
    simulations: Count | None = None
    noise: RecruitmentNoise | None = None
    procedures: dict[str, ProcedureSection] = Field(default_factory=dict)

    def rows(self, points: Points, beta: float | tuple[float, ...]) -> ManagementProcedure:
        """Return the scenarios that are named by their beta."""
        return self.controlling(HarvestRule(points, beta=beta, beta_by_year=self.beta_by_year))

    def named(
        self, sections: Mapping[str, ProcedureSection], points: Points
    ) -> dict[str, ManagementProcedure]:
        """Return the procedures of these sections."""
        return {name: each.built(points, self.advised_beta) for name, each in sections.items()}

    def run(
        self, stock: Fit, recruitment: StockRecruit | None, points: Points, **future: Any
    ) -> Forecast:
        """Return the forecast. `future` holds the seed, the fishing and any biology."""
        apart = {"beta", "advised_beta", "procedures", *Controls.model_fields}
        options = {name: value for name, value in self if name not in apart}
        rules: Rules = [self.rows(points, self.beta), self.named(self.procedures, points)]
        return project(stock, recruitment, rules, points=points, **options, **future)


def check_projection(plan: Projection, problems: Problems) -> None:
    """Note the settings that clash with each other."""
    if len(set(plan.beta)) < len(plan.beta):
        problems.add("projection.beta", "a value is listed twice. Remove one.")
    if plan.advised_beta not in plan.beta and problems.is_clear(
        "projection.beta", "projection.advised_beta"
    ):
        problems.add(
            "projection.advised_beta",
            f"{plan.advised_beta} is not in projection.beta. Choose one that is.",
        )
    with problems.noting("projection.simulations"):
        paths = plan.simulations or 10_000
        require_projection_within(draws=paths, years=plan.years, scenarios=len(plan.beta) + 1)


def check_projected_years(plan: Projection, last: int, problems: Problems) -> None:
    """Note the years that do not suit the last assessed one."""
    start = last + 2 if plan.first_rule_year is None else plan.first_rule_year
    end = last + plan.years if problems.is_clear("projection.years") else np.inf
    if start <= last:
        problems.add(
            "projection.first_rule_year", f"{start} must be after the last assessed year, {last}."
        )
    elif end < start + plan.horizon and problems.is_clear(
        "projection.horizon", "projection.first_rule_year"
    ):
        problems.add(
            "projection.years",
            f"the performance table runs to {start + plan.horizon}, which needs "
            f"{start + plan.horizon - last} years. Raise years, or lower horizon.",
        )
    for year in plan.fixed_catch or ():
        if not last < year <= end:
            problems.add(
                "projection.fixed_catch",
                f"{year} is not among the projected years, which start in {last + 1}.",
            )
    rule_years = range(start, int(end) + 1) if last < start <= end < np.inf else None
    if rule_years and problems.is_clear("projection.first_rule_year", "projection.beta"):
        check_procedures(plan, plan.procedures, rule_years, "projection", problems)


def check_procedures(
    plan: Projection,
    sections: Mapping[str, ProcedureSection],
    rule_years: range,
    at: str,
    problems: Problems,
) -> None:
    """Note the procedures under a table of the file that cannot be run in these years."""
    built = {}
    for name, section in sections.items():
        if problems.is_clear(f"{at}.procedures.{name}"):
            with problems.noting(f"{at}.procedures.{name}"):
                procedure = section.built(ANY_POINTS, plan.advised_beta)
                for each in scenarios_of(procedure).values():
                    each._require_years(rule_years)
                built[name] = procedure
    if problems.is_clear("projection.beta", "projection.advised_beta"):
        with problems.noting(at):
            plan.rows(ANY_POINTS, plan.advised_beta)._require_years(rule_years)
        with problems.noting(f"{at}.procedures"):
            scenarios_of([plan.rows(ANY_POINTS, plan.beta), built])
