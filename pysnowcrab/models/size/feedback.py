"""The surveys and catches of simulated size-structured stocks, for full feedback."""

from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np
import pandas as pd
import xarray as xr

from pysnowcrab.advice.loop import Year
from pysnowcrab.management.feedback import RUNNING_YEARS, Observer
from pysnowcrab.models.size.compositions import Errors
from pysnowcrab.models.size.data import SizeData
from pysnowcrab.models.size.dynamics import SizePaths
from pysnowcrab.models.size.model import SizeModel
from pysnowcrab.models.size.replicates import Observations


class _Seen(NamedTuple):
    """One year, with the path first."""

    survey: np.ndarray
    catch: np.ndarray
    shares: dict[str, np.ndarray]


class SizeObserver(Observer):
    """Goes on with each series that ran in the last years in which it could.

    Every year's errors are drawn anew, that which a composition shares between years too.
    """

    def __init__(self, model: SizeModel, draws: xr.Dataset) -> None:
        """`draws` holds each path's draw."""
        self._model, self._draws, self._seen = model, draws, dict[int, _Seen]()
        survey, catches = model.structure.survey, model.structure.catches
        self._running = np.isfinite(survey.tonnes[:, -RUNNING_YEARS:]).any(axis=1)
        self._survey_variance = (survey.variance + model.unreported_variance())[:, -1]
        self._survey_sd = np.sqrt(draws["survey_sd"].to_numpy() ** 2 + self._survey_variance)
        last = [np.flatnonzero(np.isfinite(row))[-1] for row in catches.tonnes]
        self._catch_variance = catches.variance[range(len(last)), last]
        self._catch_sd = model.catch_sd(draws)[:, range(len(last)), last]
        self._scale = np.ones(self._survey_sd.shape)
        if survey.scaled.any():
            self._scale[:, survey.scaled] = draws["immature_scale"].to_numpy()

    def observe(
        self, year: Year, catchability: float, catch_sd: float, rng: np.random.Generator
    ) -> None:
        """Record a fished year on every path."""
        structure, paths = self._model.structure, cast(SizePaths, year.paths)
        grid, season = structure.grid, paths.season(year.f)

        def counted(fleet: int | None, part: str) -> np.ndarray:
            return season.counted(paths.numbers, year.year, fleet, part)

        def tonnes(fleet: int | None, part: str, sex: str) -> np.ndarray:
            return counted(fleet, part) @ (structure.biology.weight_kg * grid.cells_of(sex))

        survey = np.transpose([tonnes(None, part, sex) for sex, part in structure.survey.groups])
        survey *= catchability * self._scale * rng.lognormal(0, self._survey_sd)
        catch = np.transpose([tonnes(s.fleet, s.part, s.sex) for s in structure.catches.series])
        catch *= rng.lognormal(0, np.hypot(self._catch_sd, catch_sd))
        shares = {}
        for each in structure.compositions:
            errors = Errors.of(self._draws, each.name)
            shares[each.name] = each.sample(
                grid, counted(each.fleet, each.part)[:, None], errors, rng
            )[:, 0]
            could = (
                structure.survey.years
                if each.fleet is None
                else grid.years[structure.catches.leading[each.fleet] >= 0]
            )
            if not np.isin(could[-RUNNING_YEARS:], each.years).any():
                shares[each.name] *= np.nan
        self._seen[year.year] = _Seen(np.where(self._running, survey, np.nan), catch, shares)

    def data(self, path: int, last_year: int) -> SizeData:
        """Return the real data, followed by one path's simulated years up to `last_year`."""
        structure, data = self._model.structure, self._model.data
        seen = {year: each for year, each in self._seen.items() if year <= last_year}
        years = np.array(list(seen))
        survey = np.transpose([each.survey[path] for each in seen.values()])
        # The real survey may have run into the first of these years.
        survey[:, years <= structure.survey.years[-1]] = np.nan
        shares = {
            c.name: pd.DataFrame([each.shares[c.name][path] for each in seen.values()], years)
            for c in structure.compositions
        }
        later = Observations(
            years,
            survey,
            np.outer(self._survey_variance, np.ones(len(years))),
            np.transpose([each.catch[path] for each in seen.values()]),
            np.outer(self._catch_variance, np.ones(len(years))),
            {name: wide[wide.sum(axis=1) > 0] for name, wide in shares.items()},
        )
        tables = {}
        for name, rows in later.tables(structure).items():
            real = getattr(data, name)
            end = structure.survey.years[-1] if name.startswith("survey") else data.years[-1]
            parts = [each for each in (real[real["year"] <= end], rows) if len(each)]
            tables[name] = pd.concat(parts or [real], ignore_index=True)
        return replace(data, **tables, input_hashes={})  # type: ignore[arg-type]
