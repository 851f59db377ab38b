"""What is asked of a CPUE standardisation."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, get_args

from pysnowcrab.core.errors import InputError, one_or_several, require_choice, require_type
from pysnowcrab.io.labels import fold, is_year_heading
from pysnowcrab.survey.cpue.terms import Term, factors_of, parse_terms
from pysnowcrab.survey.rows import column_among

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
        if not 1 <= len(self.by) <= 2:
            raise InputError(f'by must be one or two factors, as ("year", "age"); got {self.by}.')
        for name in (*self.by, self.catch, *([] if self.effort is None else [self.effort])):
            require_type("A name in by, catch or effort", name, str)
        object.__setattr__(self, "by", self._by_as_in_terms())
        levels = {column_among(n, self.factors): _several(v) for n, v in self.levels.items()}
        if len(levels) < len(self.levels):
            raise InputError("levels names a factor twice. Give its levels in one list.")
        object.__setattr__(self, "levels", levels)
        for part, terms in self.part_terms.items():
            for name in self.by:
                require_choice(f"by, among the {part} terms", name, factors_of(terms))
        for name, chosen in self.levels.items():
            require_choice("levels", name, self.factors)
            if not chosen:
                raise InputError(f"levels: choose at least one level of {name}.")
        columns = [self.catch, self.effort or "", *self.factors]
        if len(set(map(fold, columns))) < len(columns):
            raise InputError("catch, effort and the factors must be different columns.")

    def _by_as_in_terms(self) -> tuple[str, ...]:
        """Let "year" stand for a factor such as 年 or season, if the terms have no year."""
        factors = self.factors
        years = [name for name in factors if is_year_heading(name)]
        if "year" in factors or len(years) != 1:
            return self.by
        return _several(years[0] if name == "year" else name for name in self.by)

    @property
    def year(self) -> str | None:
        """The factor that holds the years, if there is one."""
        named = [name for name in (*self.by, *self.factors) if is_year_heading(name)]
        return min(named, key=lambda name: fold(name) != "year", default=None)

    @property
    def part_terms(self) -> dict[str, tuple[Term, ...]]:
        """The terms of the two parts of the model. A factor in `by` is spelled as it is there."""
        positive = parse_terms(self.terms, "terms", self.by)
        own, known = self.presence_terms, [*self.by, *factors_of(positive)]
        presence = positive if own is None else parse_terms(own, "presence_terms", known)
        return {"presence": presence, "positive": positive}

    @property
    def factors(self) -> list[str]:
        """Every factor of either part."""
        return factors_of(term for terms in self.part_terms.values() for term in terms)


def _several(given: object) -> tuple:
    return tuple(dict.fromkeys(one_or_several(given)))
