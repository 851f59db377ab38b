"""A stock's past by draw, worked out again from its parameters."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import xarray as xr

from pysnowcrab.models.size.compositions import Composition, as_shares
from pysnowcrab.models.size.step import IMMATURE, Rates, Season
from pysnowcrab.models.size.structure import Structure
from pysnowcrab.stock.fit import label_trajectories


class History:
    """The stock of each draw, and the data that it would give without error.

    Attributes
    ----------
    numbers
        Thousands as each year opens, by (year, draw, maturity, cell). The last is the year after
        the assessed ones.
    f, recruits
        By (year, fleet, draw), and by (year, draw, sex).
    """

    def __init__(self, structure: Structure, draws: xr.Dataset) -> None:
        self.structure, self.rates, self._draws = structure, Rates.of(structure, draws), draws
        self.f = np.ascontiguousarray(draws["f"].transpose("year", "fleet", "draw"))
        self.recruits = draws["recruits"].transpose("recruit_year", "draw", "sex").to_numpy()
        self.numbers = np.empty((len(self.recruits), *self.rates.natural_mortality.shape))
        self.numbers[0] = self._first_year()
        for at, recruits in enumerate(self.recruits):
            if at:
                survivors = self.numbers[at - 1] * self.season(at - 1).survival
                self.numbers[at] = self.rates.moulted(survivors, structure.biology.maturing[at - 1])
            self.numbers[at, :, IMMATURE] += self.rates.recruited(recruits)

    def _first_year(self) -> np.ndarray:
        structure, grid = self.structure, self.structure.grid
        deviation = self._draws["first_year"].to_numpy() @ structure.smooth.T
        first = np.exp(deviation.reshape(-1, 2, grid.cells)) * structure.typical_survey
        first[:, IMMATURE] *= np.arange(grid.cells) % grid.classes >= grid.settings.recruit_classes
        return first / self.rates.efficiency[:, :1]

    def season(self, at: int) -> Season:
        """Return a year by its position. The one after the assessed years is not fished."""
        mortality, year = self.rates.natural_mortality, self.structure.state_years[at]
        if year in self.structure.die_off_years:
            factor = self._draws["die_off"].sel(die_off_year=year).to_numpy()
            mortality = mortality * np.repeat(factor, self.structure.grid.classes, axis=-1)
        return Season(self.rates, mortality, self.f[at] if at < len(self.f) else 0 * self.f[0])

    def _years(self) -> Iterator[tuple[Season, np.ndarray]]:
        return ((self.season(at), self.numbers[at]) for at in range(len(self.f)))

    @property
    def spawning_recruits(self) -> np.ndarray:
        """The recruits of the sexes that make the spawning biomass, by (year, draw)."""
        settings = self.structure.settings
        return self.recruits[..., np.isin(settings.sexes, settings._spawning_sexes)].sum(axis=-1)

    @cached_property
    def trajectories(self) -> xr.Dataset:
        """The summary series."""
        yearly = [(s.spawners(n), sum(s.removals(n).values())) for s, n in self._years()]
        spawners, catch = np.array(yearly).transpose(1, 2, 0)
        biomass = (self.numbers[:-1].sum(axis=2) @ self.structure.biology.weight_kg).T
        directed = self.structure.settings._directed
        return label_trajectories(
            self.structure.grid.years,
            spawning_biomass=spawners,
            biomass=biomass,
            catch=catch,
            recruits=self.spawning_recruits[:-1].T,
            fishing_mortality=self.f[:, directed].sum(axis=1).T,
            exploitation=catch / biomass,
        )

    def counted(self, at: int, fleet: int | None, part: str) -> np.ndarray:
        """Return a year's thousands by (draw, cell): of a survey's stage, or a fleet's part."""
        year = int(self.structure.state_years[at])
        return self.season(at).counted(self.numbers[at], year, fleet, part)

    def _tonnes(self, years: int, fleet: int | None, part: str, sex: str) -> np.ndarray:
        weight = self.structure.biology.weight_kg * self.structure.grid.cells_of(sex)
        return np.transpose([self.counted(at, fleet, part) @ weight for at in range(years)])

    @cached_property
    def survey_tonnes(self) -> np.ndarray:
        """By (draw, series, year)."""
        survey = self.structure.survey
        series = [self._tonnes(len(survey.years), None, part, sex) for sex, part in survey.groups]
        tonnes = np.stack(series, axis=1)
        if survey.scaled.any():
            tonnes[:, survey.scaled] *= self._draws["immature_scale"].to_numpy()[:, :, None]
        return tonnes

    @cached_property
    def catch_tonnes(self) -> np.ndarray:
        """By (draw, series, year). Discards count whether they die or not."""
        series = self.structure.catches.series
        return np.stack([self._tonnes(len(self.f), s.fleet, s.part, s.sex) for s in series], axis=1)

    def shares(self, composition: Composition) -> np.ndarray:
        """Return a composition's expected shares, by (draw, year, bin)."""
        grid = self.structure.grid
        pooling, positions = composition.pooling(grid), composition.years - grid.years[0]
        numbers = [
            self.counted(at, composition.fleet, composition.part) @ pooling for at in positions
        ]
        return as_shares(np.stack(numbers, axis=1))
