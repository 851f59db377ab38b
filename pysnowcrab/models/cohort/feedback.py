"""The surveys and catches of simulated crab stocks, for full feedback."""

from dataclasses import replace
from typing import cast

import numpy as np
import pandas as pd
import xarray as xr

from pysnowcrab.advice.loop import Year
from pysnowcrab.management.feedback import SeriesObserver
from pysnowcrab.models.cohort import stages as at
from pysnowcrab.models.cohort.data import CrabData
from pysnowcrab.models.cohort.dynamics import CrabPaths
from pysnowcrab.models.cohort.model import CohortModel, stages_first
from pysnowcrab.models.cohort.observation import visibility, visible
from pysnowcrab.models.cohort.step import fishable, removals


class CrabObserver(SeriesObserver):
    """Paths draw their recruits at instar 10, so instars 8 and 9 are worked back from later years.

    A survey lacks them until those years have passed. They are too young to bear on its advice.
    """

    def __init__(self, model: CohortModel, draws: xr.Dataset) -> None:
        super().__init__(model, draws)
        self._data, self._settings = model.data, model.settings
        seen = visible(stages_first(draws)[..., -1], model.removed[:, -1:], self._settings)
        self._scale = model.expected(draws).to_numpy()[..., -1].T / seen
        self._numbers: dict[int, np.ndarray] = {}
        self._catch: dict[int, np.ndarray] = {}
        self._reported: dict[int, np.ndarray] = {}
        # By year: the moulting into it, and what its fishing left, of instars 8 and 9.
        self._kept: dict[int, tuple[np.ndarray, np.ndarray]] = {}

    def note(self, year: Year, catch_sd: float, rng: np.random.Generator) -> None:
        """Keep the year's stock and catch."""
        paths, now = cast(CrabPaths, year.paths), year.year
        self._numbers[now] = numbers = paths._numbers.copy()
        caught = fishable(numbers, self._settings) * -np.expm1(-year.f[: len(at.FISHERIES)])
        self._catch[now] = caught
        self._reported[now] = caught * np.exp(catch_sd * rng.standard_normal(caught.shape))
        moulting = paths._rates[:2] * (
            1 if paths._deviations is None else np.exp(paths._deviations[:2])
        )
        young = [at.N8, at.N9]
        self._kept[now] = moulting * paths._spared[1], cast(np.ndarray, paths._left)[young]
        for row, stage, then in ((1, at.N9, now - 1), (0, at.N8, now - 2)):
            if then in self._numbers:
                survival = self._kept[then][1][row] * self._kept[then + 1][0][row]
                self._numbers[then][stage] = self._numbers[then + 1][stage + 1] / survival

    def expected(self, year: int) -> np.ndarray:
        """Return each series' median by (series, path)."""
        numbers, settings = self._numbers[year], self._settings
        values = self._scale * visible(numbers, removals(self._catch[year], settings), settings)
        unknown = np.flatnonzero(~numbers.any(axis=1))
        values[visibility(settings)[:, unknown].any(axis=1)] = np.nan
        return values

    def continued(self, series: pd.DataFrame, path: int) -> CrabData:
        """Return the real data, followed by these years of the series and the path's catches."""
        data, years = self._data, series.index
        catch = pd.DataFrame([self._reported[y][:, path] for y in years], years, list(at.FISHERIES))
        survey = series.reindex(columns=data.survey.columns)
        later = {
            "survey": survey,
            "survey_se": survey * (data.survey_se / data.survey).iloc[-1],
            "cpue": series.reindex(columns=data.cpue.columns),
            "catch": catch[data.catch.columns],
            "catch_tonnes": data.catch_tonnes.reindex(years),
        }
        frames = {
            n: pd.concat([getattr(data, n), each]).rename_axis("year") for n, each in later.items()
        }
        closed = years[(catch == 0).all(axis=1)].tolist()
        return replace(data, **frames, closed_years=(*data.closed_years, *closed), input_hashes={})
