"""What is asked of a CPUE standardisation."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, get_args

from pysnowcrab.core.errors import InputError, one_or_several, require_choice
from pysnowcrab.survey.cpue.terms import Term, factors_of, parse_terms

Select = Literal["none", "bic", "aic"]
EmptyCells = Literal["missing", "main-effects"]
Level = str | int | float


@dataclass(frozen=True, kw_only=True)
class CpueSettings:
    """The options of `standardise_cpue`, which describes them."""

    terms: str
    presence_terms: str | None = None
    catch: str = "catch"
    effort: str | None = "effort"
    by: tuple[str, ...] = ("year",)
    levels: dict[str, tuple[Level, ...]] = field(default_factory=dict)
    select: Select = "none"
    empty_cells: EmptyCells = "missing"

    def __post_init__(self) -> None:
        require_choice("select", self.select, get_args(Select))
        require_choice("empty_cells", self.empty_cells, get_args(EmptyCells))
        if not isinstance(self.levels, Mapping):
            raise InputError('levels must name factors, as {"month": [11, 12]} does.')
        object.__setattr__(self, "by", _several(self.by))
        object.__setattr__(self, "levels", {n: _several(v) for n, v in self.levels.items()})
        if not 1 <= len(self.by) <= 2:
            raise InputError(f'by must be one or two factors, as ("year", "age"); got {self.by}.')
        for part, terms in self.part_terms.items():
            for name in self.by:
                require_choice(f"by, among the {part} terms", name, factors_of(terms))
        for name, chosen in self.levels.items():
            require_choice("levels", name, self.factors)
            if not chosen:
                raise InputError(f"levels: choose at least one level of {name}.")
        if len({self.catch, self.effort, *self.factors}) < len(self.factors) + 2:
            raise InputError("catch, effort and the factors must be different columns.")

    @property
    def part_terms(self) -> dict[str, tuple[Term, ...]]:
        """The terms of the two parts of the model."""
        positive = parse_terms(self.terms, "terms")
        own = self.presence_terms
        presence = positive if own is None else parse_terms(own, "presence_terms")
        return {"presence": presence, "positive": positive}

    @property
    def factors(self) -> list[str]:
        """Every factor of either part."""
        return factors_of(term for terms in self.part_terms.values() for term in terms)


def _several(given: object) -> tuple:
    return tuple(dict.fromkeys(one_or_several(given)))
