"""What a user asks to have projected, sorted into named scenarios of one procedure each."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, Union

import pandas as pd

from pysnowcrab.advice.banking import Banking
from pysnowcrab.advice.by_year import ByYear, checked_by_year, in_year, require_years_within
from pysnowcrab.advice.catch_limits import CatchLimits, require_percent, threshold_tonnes
from pysnowcrab.advice.forecast import CURRENT
from pysnowcrab.advice.points import Points
from pysnowcrab.advice.recruitment.pairs import whole_years
from pysnowcrab.advice.rules import CUT_TO_PERCENT, HarvestRule, Rule
from pysnowcrab.advice.type2 import Type2Rule
from pysnowcrab.core.errors import InputError, one_or_several, require_number, require_type
from pysnowcrab.stock.assumptions import LARGEST_F


@dataclass(frozen=True, eq=False)
class FixedCatch:
    """A constant catch as a scenario, beside the others.

    Parameters
    ----------
    tonnes
        One amount, or several: each is a scenario. A dict by year is one scenario.
    years
        The years in which the amounts are taken. By default every year of the rule.
    otherwise
        The rule of the other years: a `HarvestRule` or a function. By default current F.
    """

    tonnes: float | Iterable[float] | Mapping[int, float]
    _: KW_ONLY
    years: Iterable[int] | None = None
    otherwise: HarvestRule | Rule | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "years", whole_years(self.years))
        if isinstance(self.tonnes, Mapping | pd.Series):
            if self.years is not None:
                raise InputError("The fixed catch is already given by year. Leave years out.")
            tonnes = checked_by_year("The fixed catch", self.tonnes, at_least=0)
        else:
            tonnes = tuple(one_or_several(self.tonnes))
            for each in tonnes:
                require_number("Each fixed catch", each, at_least=0)
            if self.otherwise is not None and self.years is None:
                raise InputError("The catch is fixed in every year. Give years, or no other rule.")
        if not tonnes or self.years == ():
            raise InputError("The fixed catch is empty. Give an amount, for at least one year.")
        object.__setattr__(self, "tonnes", tonnes)
        if self.otherwise is not None and not callable(self.otherwise):
            kind = type(self.otherwise).__name__
            raise InputError(f"otherwise must be a HarvestRule or a function; got {kind}.")

    def _each(self) -> Iterator[tuple[str, "FixedCatch"]]:
        rules = [("", None)] if self.otherwise is None else list(_single_rules(self.otherwise))
        by_year = isinstance(self.tonnes, Mapping)
        for amount in [self.tonnes] if by_year else one_or_several(self.tonnes):
            name = "fixed catch" if by_year else f"{amount:.10g} t"
            for other, rule in rules:
                both = f"{name}, {other}" if len(rules) > 1 else name
                yield both, replace(self, tonnes=amount, otherwise=rule)

    @property
    def _schedule(self) -> ByYear:
        """The tonnes of a single scenario."""
        if isinstance(self.tonnes, Mapping):
            return self.tonnes
        (amount,) = one_or_several(self.tonnes)
        return amount if self.years is None else dict.fromkeys(self.years, amount)


@dataclass(frozen=True, eq=False)
class ManagementProcedure:
    """A rule, and what happens between its advice and the catch.

    In each year of the rule the advice is banked, then held to the limits, and then fished.

    Parameters
    ----------
    rule
        A `HarvestRule`, `FixedCatch`, `Type2Rule` or a function of a `StockState`. Several betas
        or amounts give several scenarios.
    limits, banking
        `CatchLimits` and `Banking`.
    largest_f
        The most F that any age or fishery can suffer: a number, or a dict by year.
    cut_to_percent
        A catch that not even an infinite F would take is cut to this share of what that takes.
    """

    rule: HarvestRule | FixedCatch | Type2Rule | Rule
    _: KW_ONLY
    limits: CatchLimits | None = None
    banking: Banking | None = None
    largest_f: ByYear | None = None
    cut_to_percent: float = CUT_TO_PERCENT

    def __post_init__(self) -> None:
        if not (callable(self.rule) or isinstance(self.rule, FixedCatch | Type2Rule)):
            raise InputError(
                "rule must be a HarvestRule, a FixedCatch, a Type2Rule or a function; got "
                f"{type(self.rule).__name__}. Reference points go inside one: HarvestRule(points)."
            )
        require_type("limits", self.limits, CatchLimits | None)
        require_type("banking", self.banking, Banking | None)
        largest = checked_by_year("largest_f", self.largest_f, above=0, at_most=LARGEST_F)
        object.__setattr__(self, "largest_f", largest)
        require_percent("cut_to_percent", self.cut_to_percent, above=0, below=100)

    @property
    def _f_rule(self) -> Rule | None:
        """The rule that gives an F, in the years without a given catch."""
        if isinstance(self.rule, FixedCatch):
            return self.rule.otherwise
        return None if isinstance(self.rule, Type2Rule) else self.rule

    def _fixed_in(self, year: int) -> float | None:
        return in_year(self.rule._schedule, year) if isinstance(self.rule, FixedCatch) else None

    def _with_f_rule(self, rule: Rule) -> "ManagementProcedure":
        if isinstance(self.rule, FixedCatch):
            return replace(self, rule=replace(self.rule, otherwise=rule))
        return replace(self, rule=rule)

    def _lapse_levels(self, points: Points | None) -> tuple[float, float]:
        """Return the tonnes below which the limits, and the banking, lapse."""
        if isinstance(self._f_rule, HarvestRule):
            points = self._f_rule.points
        limits, banking = (
            each.lapse_below if each else None for each in (self.limits, self.banking)
        )
        return threshold_tonnes(limits, points), threshold_tonnes(banking, points)

    def _require_years(self, years: range) -> None:
        """Raise an InputError if a setting names a year in which the rule does not hold."""
        settings = {
            "The fixed catch": isinstance(self.rule, FixedCatch) and self.rule._schedule,
            "beta_by_year": getattr(self._f_rule, "beta_by_year", None),
            "years of the limits": self.limits and self.limits.years,
            "reserve_percent": self.banking and self.banking.reserve_percent,
            "reserve_tonnes": self.banking and self.banking.reserve_tonnes,
            "largest_f": self.largest_f,
        }
        require_years_within(settings, years, "the years of the rule")


Rules = Union[  # noqa: UP007
    HarvestRule,
    FixedCatch,
    Type2Rule,
    ManagementProcedure,
    Rule,
    Sequence["Rules"],
    Mapping[str, "Rules"],
]


def scenarios_of(given: Rules | None) -> dict[str, ManagementProcedure]:
    """Return each scenario by its name. Its rule has one beta, or one amount."""
    found: dict[str, ManagementProcedure] = {}
    for name, procedure in () if given is None else _named(given):
        if name == CURRENT:
            raise InputError(
                f"The name {CURRENT!r} is taken by current F. Call the rule otherwise."
            )
        if name in found:
            raise InputError(
                f"Two scenarios are called {name!r}. Name them in a dict, as in "
                "{'plain': ..., 'limited': ...}."
            )
        found[name] = procedure
    return found


def betas_of(scenarios: Mapping[str, ManagementProcedure]) -> dict[str, float]:
    """Return the beta of each scenario that is named by it."""
    rules = {name: each.rule for name, each in scenarios.items()}
    betas = {name: rule._betas[0] for name, rule in rules.items() if isinstance(rule, HarvestRule)}
    return {name: beta for name, beta in betas.items() if name == str(beta)}


def shared_points(scenarios: Mapping[str, ManagementProcedure]) -> Points | None:
    """Return the reference points of the harvest rules, if there are any."""
    rules = [each._f_rule for each in scenarios.values()]
    points = [rule.points for rule in rules if isinstance(rule, HarvestRule)]
    if any(each != points[0] for each in points):
        raise InputError(
            "The rules have different reference points. Give points=..., which all of them are "
            "measured against."
        )
    return points[0] if points else None


def _named(given: Any) -> Iterator[tuple[str, ManagementProcedure]]:
    if isinstance(given, Mapping):
        for name, each in given.items():
            inner = list(_named(each))
            for part, procedure in inner:
                yield (f"{name} {part}" if len(inner) > 1 else str(name)), procedure
    elif isinstance(given, list | tuple):
        for each in given:
            yield from _named(each)
    else:
        whole = given if isinstance(given, ManagementProcedure) else ManagementProcedure(given)
        for name, rule in _single_rules(whole.rule):
            yield name, replace(whole, rule=rule)


def _single_rules(rule: Any) -> Iterable[tuple[str, Any]]:
    if isinstance(rule, HarvestRule):
        return rule._rules().items()
    if isinstance(rule, FixedCatch):
        return rule._each()
    if isinstance(rule, Type2Rule):
        return [("type 2", rule)]
    name = getattr(rule, "__name__", "")
    return [(name if name.isidentifier() else "rule", rule)]
