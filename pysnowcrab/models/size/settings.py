"""What the user declares of a size-structured stock."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Literal, get_args

from pysnowcrab.core.errors import (
    InputError,
    one_or_several,
    require_choice,
    require_number,
    require_type,
)

Sex = Literal["male", "female"]
SEXES = get_args(Sex)
MATURITIES = ("immature", "mature")
# What a row of the catch tables can be of its fleet's catch.
PARTS = ("landed", "discarded", "total")
MOST_CLASSES = 100


def _years(setting: str, given: Any) -> tuple[int, ...]:
    listed = one_or_several(given)
    for year in listed:
        require_number(f"Each of {setting}", year, at_least=1800, whole=True)
    return tuple(sorted(set(map(int, listed))))


@dataclass(frozen=True, kw_only=True)
class SizeFleet:
    """One fleet, and the labels that its rows have in the column ``kind`` of the catch tables.

    A fleet that lands crabs is directed: the advice sets its F. One that only discards is a
    bycatch, which stays at its recent F in every scenario.

    Attributes
    ----------
    name
        What results call it.
    landed, discarded, total
        The ``kind`` of its landed crabs, of its discarded crabs (dead or alive), and of both
        together. Give those that your tables have.
    time
        The share of the year's natural mortality that comes before its fishing.
    handling_mortality
        The share of its discards that die. Keep it at 1 if the table holds only the dead ones.
    closed_years
        Years in which it did not fish. A catch of zero says the same.
    """

    name: str
    landed: str | None = None
    discarded: str | None = None
    total: str | None = None
    time: float = 0.5
    handling_mortality: float = 1.0
    closed_years: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        require_type("A fleet's name", self.name, str)
        for part in PARTS:
            require_type(f"{part} of {self.name}", getattr(self, part), str | None)
        if self.landed is None and self.discarded is None:
            raise InputError(
                f"The fleet {self.name} needs landed or discarded: the kind that its rows have in "
                'the catch table, such as landed = "retained".'
            )
        for name in ("time", "handling_mortality"):
            require_number(f"{name} of {self.name}", getattr(self, name), at_least=0, at_most=1)
        object.__setattr__(self, "closed_years", _years("closed_years", self.closed_years))

    @property
    def _kinds(self) -> dict[str, str]:
        return {part: kind for part in PARTS if (kind := getattr(self, part)) is not None}


@dataclass(frozen=True, kw_only=True)
class SizeSettings:
    """The classes, sexes, fleets and order of events of a size-structured stock.

    A time is the share of the year's natural mortality that has passed. Events of the same time
    come in the order survey, fleets as listed, spawning. Moulting and recruitment end the year.

    Attributes
    ----------
    widths_mm
        The lower edge of each class. The last class is a plus group. By default they are the
        classes of the weight table. Data in finer classes are pooled into them.
    sexes
        ``("male",)``, ``("female",)`` or both.
    fleets
        Any number of `SizeFleet`, of which at least one lands crabs.
    survey_time, spawning_time
        When the survey is made, and when spawning biomass is counted.
    survey_eras
        The years in which the survey's efficiency changed: the first year of each later era.
    die_off_years
        Years in which M has an estimated multiplier, for each sex and maturity.
    recruit_classes
        Recruits enter so many of the first classes.
    spawning_sex, spawning_from_mm
        Spawning biomass is that of the mature crabs of this sex, or of ``"both"``, in the
        classes from this width up. By default the sex is the first of `sexes`.
    recruitment_from, recruitment_to
        The first and last year whose recruits a forecast draws from. By default all years.
    """

    widths_mm: tuple[float, ...] | None = None
    sexes: tuple[Sex, ...] = ("male",)
    fleets: tuple[SizeFleet, ...] = (SizeFleet(name="fishery", landed="retained"),)
    survey_time: float = 0.0
    spawning_time: float = 0.5
    survey_eras: tuple[int, ...] = ()
    die_off_years: tuple[int, ...] = ()
    recruit_classes: int = 3
    spawning_sex: Literal["male", "female", "both"] | None = None
    spawning_from_mm: float = 0.0
    recruitment_from: int | None = None
    recruitment_to: int | None = None

    def __post_init__(self) -> None:
        tidy = {
            "widths_mm": None if self.widths_mm is None else checked_widths(self.widths_mm),
            "sexes": _sexes(self.sexes),
            "fleets": _fleets(self.fleets),
            "survey_eras": _years("survey_eras", self.survey_eras),
            "die_off_years": _years("die_off_years", self.die_off_years),
        }
        for name, value in tidy.items():
            object.__setattr__(self, name, value)
        for name in ("survey_time", "spawning_time"):
            require_number(name, getattr(self, name), at_least=0, at_most=1)
        require_number("recruit_classes", self.recruit_classes, at_least=1, whole=True)
        require_number("spawning_from_mm", self.spawning_from_mm, at_least=0)
        if self.spawning_sex is not None:
            both = ("both",) if len(self.sexes) > 1 else ()
            require_choice("spawning_sex", self.spawning_sex, (*self.sexes, *both))
        for name, least in (("recruitment_from", None), ("recruitment_to", self.recruitment_from)):
            if getattr(self, name) is not None:
                require_number(name, getattr(self, name), at_least=least, whole=True)

    @property
    def _directed(self) -> list[int]:
        return [at for at, fleet in enumerate(self.fleets) if fleet.landed is not None]

    @property
    def _spawning_sexes(self) -> tuple[str, ...]:
        return self.sexes if self.spawning_sex == "both" else (self.spawning_sex or self.sexes[0],)


def checked_widths(given: Iterable[float]) -> tuple[float, ...]:
    """Return the lower edges of the classes, once they are known to rise."""
    widths = one_or_several(given)
    for width in widths:
        require_number("Each of widths_mm", width, above=0)
    if not 4 <= len(widths) <= MOST_CLASSES or any(a >= b for a, b in pairwise(widths)):
        raise InputError(
            f"widths_mm must list the lower edges of 4 to {MOST_CLASSES} classes in rising order, "
            f"such as [30, 40, 50, 60]; got {len(widths)}, which start {widths[:5]}."
        )
    return tuple(map(float, widths))


def _sexes(given: Any) -> tuple[str, ...]:
    listed = one_or_several(given)
    for sex in listed:
        require_choice("sexes", sex, SEXES)
    if not listed:
        raise InputError('sexes is empty. List "male", "female" or both.')
    return tuple(dict.fromkeys(listed))


def _fleets(given: Any) -> tuple[SizeFleet, ...]:
    # A saved file holds each as a mapping.
    listed = [given] if isinstance(given, Mapping) else one_or_several(given)
    fleets = [SizeFleet(**each) if isinstance(each, Mapping) else each for each in listed]
    for fleet in fleets:
        require_type("Each of fleets", fleet, SizeFleet)
    if not any(fleet.landed for fleet in fleets):
        raise InputError("fleets needs one that lands crabs. Give it the kind of its landed rows.")
    kinds = [kind.casefold() for fleet in fleets for kind in fleet._kinds.values()]
    for what, names in (("name", [fleet.name for fleet in fleets]), ("kind", kinds)):
        if twice := [name for name in names if names.count(name) > 1]:
            raise InputError(f"fleets uses the {what} {twice[0]!r} twice. Use each once.")
    return tuple(sorted(fleets, key=lambda fleet: fleet.time))
