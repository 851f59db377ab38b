"""The ``[projection]`` of an assessment file."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from pysnowcrab.advice.forecast import Forecast
from pysnowcrab.advice.points import Points
from pysnowcrab.advice.projection import project
from pysnowcrab.advice.recruitment.curve import StockRecruit
from pysnowcrab.advice.recruitment.noise import RecruitmentNoise
from pysnowcrab.advice.rules import USUAL_BETAS, HarvestRule
from pysnowcrab.io.limits import require_projection_within
from pysnowcrab.specification.problems import Problems
from pysnowcrab.specification.values import Beta, Count, Section
from pysnowcrab.stock.fit import Fit


class Projection(Section):
    """The forecast under the harvest control rule."""

    years: Count = 12
    beta: Annotated[tuple[Beta, ...], Field(min_length=1)] = USUAL_BETAS
    advised_beta: float = 0.8
    first_rule_year: int | None = None
    fixed_catch: dict[int, Annotated[float, Field(ge=0)]] | None = None
    horizon: Count = 10
    simulations: Count | None = None
    noise: RecruitmentNoise | None = None

    def run(
        self, stock: Fit, recruitment: StockRecruit | None, points: Points, **future: Any
    ) -> Forecast:
        """Return the forecast. `future` holds the seed, the fishing and any biology."""
        options = {name: value for name, value in self if not name.endswith("beta")}
        return project(stock, recruitment, HarvestRule(points, beta=self.beta), **options, **future)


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
