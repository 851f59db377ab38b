"""A stock's tables, placed on its classes and years."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from pysnowcrab.core.errors import InputError, require_number
from pysnowcrab.core.ledger import Entry, Ledger, spans
from pysnowcrab.core.messages import Message
from pysnowcrab.models.size.biology import GivenBiology
from pysnowcrab.models.size.catches import Catches
from pysnowcrab.models.size.compositions import Composition, compositions_on
from pysnowcrab.models.size.curves import Curves
from pysnowcrab.models.size.data import SizeData
from pysnowcrab.models.size.grid import Grid
from pysnowcrab.models.size.settings import MATURITIES, SizeSettings
from pysnowcrab.models.size.survey import Survey
from pysnowcrab.models.size.tables import ALL

_CLASSES_PER_KNOT, _MOST_KNOTS = 3, 8
# No class of the first year is expected to hold less than this share of the fullest one.
_LEAST_TYPICAL = 1e-3


@dataclass(frozen=True, eq=False)
class Structure:
    """All that follows from the data and the settings. `eras` holds the first year of each."""

    grid: Grid
    biology: GivenBiology
    catches: Catches
    survey: Survey
    compositions: tuple[Composition, ...]
    curves: Curves
    eras: tuple[int, ...]
    die_off_years: tuple[int, ...]
    recruitment_years: np.ndarray

    @classmethod
    def of(cls, data: SizeData, settings: SizeSettings) -> Self:
        """Place the tables, or say why they do not suit the settings."""
        grid = Grid(data, settings)
        require_number("recruit_classes", settings.recruit_classes, below=grid.classes)
        biology, catches = GivenBiology.on(grid), Catches.on(grid)
        survey = Survey.on(grid, biology.weight_kg)
        compositions = compositions_on(grid, survey, catches)
        if all(each.fleet is not None for each in compositions):
            raise grid.error("survey", "nearly all crabs are in one class. Check widths_mm.")
        later = _within(grid, "survey_eras", survey.years[1:])
        eras = (int(grid.years[0]), *later)
        curves = Curves.needed(grid, biology, catches, compositions, eras)
        die_offs = _within(grid, "die_off_years", grid.years)
        parts = (grid, biology, catches, survey, compositions, curves)
        return cls(*parts, eras, die_offs, _recruitment_years(grid))

    @property
    def settings(self) -> SizeSettings:
        """What the user declared."""
        return self.grid.settings

    @property
    def ledger(self) -> Ledger:
        """What became of each input."""
        return self.grid.data._ledger + self.grid.entries

    @property
    def state_years(self) -> np.ndarray:
        """The years that open with known numbers: the assessed ones and the next."""
        return np.append(self.grid.years, self.grid.years[-1] + 1)

    def era_of(self, year: int | np.ndarray) -> np.ndarray:
        """Return the position of a year's survey era."""
        return np.searchsorted(self.eras, year, side="right") - 1

    def fleets_before(self, event: str) -> int:
        """Count the fleets that fish before the ``"survey"`` or the ``"spawning"``."""
        times, settings = [fleet.time for fleet in self.settings.fleets], self.settings
        if event == "survey":
            return int(np.searchsorted(times, settings.survey_time, side="left"))
        return int(np.searchsorted(times, settings.spawning_time, side="right"))

    @cached_property
    def smooth(self) -> np.ndarray:
        """The (class, knot) matrix that makes a smooth curve of variance one from normal knots."""
        widths = self.grid.widths
        count = min(max(3, round(len(widths) / _CLASSES_PER_KNOT) + 1), _MOST_KNOTS)
        knots = np.linspace(widths[0], widths[-1], count)
        bumps = np.exp(-(((widths[:, None] - knots) / (knots[1] - knots[0])) ** 2))
        return bumps / np.linalg.norm(bumps, axis=1, keepdims=True)

    @cached_property
    def typical_survey(self) -> np.ndarray:
        """The mean survey by (maturity, cell), about which the first year is estimated."""
        means = {key: each.mean().to_numpy() for key, each in self.survey.numbers.items()}
        rising = np.linspace(0, 1, self.grid.classes)

        def typical(sex: str, maturity: str) -> np.ndarray:
            if (found := means.get((sex, maturity))) is None:
                own = [each for key, each in means.items() if key[0] == sex]
                found = means.get((sex, ALL), own[0])
                found = found * (rising if maturity == "mature" else 1 - rising)
            return np.maximum(found, _LEAST_TYPICAL * found.max())

        return np.array(
            [np.hstack([typical(s, m) for s in self.settings.sexes]) for m in MATURITIES]
        )

    @property
    def typical_numbers(self) -> np.ndarray:
        """By sex, the thousands behind a typical survey, which scale the prior on recruitment."""
        numbers = self.typical_survey.sum(axis=0) / self.biology.efficiency
        return numbers.reshape(len(self.settings.sexes), -1).sum(axis=1)


def _within(grid: Grid, setting: str, years: np.ndarray) -> tuple[int, ...]:
    """Return a setting's years that the data reach, and note the others."""
    declared = getattr(grid.settings, setting)
    if beyond := [year for year in declared if year not in years]:
        _note_years(grid, setting, beyond)
    return tuple(year for year in declared if year in years)


def _note_years(grid: Grid, setting: str, years: list[int]) -> None:
    reason = Message(
        "{setting} names {years}, which the data do not reach.", setting=setting, years=spans(years)
    )
    grid.entries.append(Entry("settings", "unused", reason, {"year": tuple(years)}))


def _recruitment_years(grid: Grid) -> np.ndarray:
    years, settings = grid.years, grid.settings
    first, last = settings.recruitment_from or years[0], settings.recruitment_to or years[-1]
    if first > years[-1]:
        # As in a retrospective that ends before a recent regime begins.
        _note_years(grid, "recruitment_from", [first])
        return years
    if last < years[0]:
        raise InputError(f"recruitment_to is {last}, before the first assessed year, {years[0]}.")
    if last > years[-1]:
        _note_years(grid, "recruitment_to", [last])
    return years[(years >= first) & (years <= last)]
