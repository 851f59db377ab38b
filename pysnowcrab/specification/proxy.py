"""The ``[proxy_points]`` of an assessment file."""

from collections.abc import Sequence
from typing import Any, Self

from pydantic import model_validator

from pysnowcrab.advice.overfishing import (
    USUAL_CHANCE,
    OverfishingLimit,
    overfishing_limit,
    require_chance,
)
from pysnowcrab.advice.proxy import ProxyPoints, proxy_points, require_rule
from pysnowcrab.advice.recruitment.curve import StockRecruit
from pysnowcrab.specification.problems import Problems
from pysnowcrab.specification.projection import Projection
from pysnowcrab.specification.values import Section
from pysnowcrab.stock.fit import Fit


class ProxySection(Section):
    """Reference points from a %SPR, the sloped rule, and the overfishing limit."""

    spr_percent: float = 35.0
    recruitment_from: int | None = None
    recruitment_to: int | None = None
    limit: float = 0.5
    ban: float = 0.25
    intercept: float = 0.1
    chance: float = USUAL_CHANCE

    @model_validator(mode="after")
    def _is_a_rule(self) -> Self:
        require_rule(self.spr_percent, self.limit, self.ban, self.intercept)
        require_chance(self.chance, most=50)
        return self

    def check_years(self, years: Sequence[int], problems: Problems) -> None:
        """Note a span of recruitment that holds no assessed year."""
        first, last = self.recruitment_from or years[0], self.recruitment_to or years[-1]
        if not any(first <= year <= last for year in years):
            problems.add(
                "proxy_points",
                "recruitment_from and recruitment_to leave no year: the assessed years are "
                f"{years[0]} to {years[-1]}. Choose years among those.",
            )

    def points(self, stock: Fit, **future: Any) -> ProxyPoints:
        """Return the points. `future` holds the seed, the fishing and any biology."""
        return proxy_points(stock, **self.model_dump(exclude={"chance"}), **future)

    def overfishing_limit(
        self,
        stock: Fit,
        curve: StockRecruit | None,
        points: ProxyPoints,
        plan: Projection,
        seed: int,
        full_uncertainty: bool,
    ) -> OverfishingLimit:
        """Return the limit of the rule's first year. The years before are as in the forecast."""
        year = plan.first_rule_year or int(stock.years[-1]) + min(2, plan.years)
        before = {
            known: tonnes for known, tonnes in (plan.fixed_catch or {}).items() if known < year
        }
        options: dict[str, Any] = {"fixed_catch": before, "noise": plan.noise, "seed": seed}
        options["full_uncertainty"] = full_uncertainty
        return overfishing_limit(stock, curve, points, chance=self.chance, year=year, **options)
