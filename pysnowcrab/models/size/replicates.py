"""Simulated surveys and catches, as rows of a size-structured stock's own tables."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr

from pysnowcrab.models.size.compositions import Errors
from pysnowcrab.models.size.data import SizeData
from pysnowcrab.models.size.history import History
from pysnowcrab.models.size.model import SizeModel
from pysnowcrab.models.size.structure import Structure
from pysnowcrab.models.size.tables import LAYOUTS, WIDTH


@dataclass(frozen=True, eq=False)
class Observations:
    """One path's data with their errors. Where nothing was observed, a value is NaN.

    Attributes
    ----------
    survey, survey_variance, catch, catch_variance
        Tonnes and their known log-scale variance, by (series, year).
    shares
        By the name of a composition, its shares with years down and classes across.
    """

    years: np.ndarray
    survey: np.ndarray
    survey_variance: np.ndarray
    catch: np.ndarray
    catch_variance: np.ndarray
    shares: Mapping[str, pd.DataFrame]

    @classmethod
    def of_draw(cls, model: SizeModel, draw: xr.Dataset, rng: np.random.Generator) -> Self:
        """Observe the past again, wherever it was observed. `draw` holds one draw."""
        structure, history = model.structure, History(model.structure, draw)
        survey, catches, grid = structure.survey, structure.catches, structure.grid

        def noisy(tonnes: np.ndarray, sd: np.ndarray, real: np.ndarray) -> np.ndarray:
            errors = np.exp(sd[0] * rng.standard_normal(real.shape))
            return np.where(np.isfinite(real) | (tonnes[0] == 0), tonnes[0] * errors, np.nan)

        shares = {}
        for each in structure.compositions:
            counted = [
                history.counted(at, each.fleet, each.part) for at in each.years - grid.years[0]
            ]
            sample = each.sample(grid, np.stack(counted, axis=1), Errors.of(draw, each.name), rng)
            shares[each.name] = pd.DataFrame(sample[0], each.years)
        return cls(
            survey.years,
            noisy(history.survey_tonnes, model.observation_sd(draw), survey.tonnes),
            survey.variance,
            noisy(history.catch_tonnes, model.catch_sd(draw), catches.tonnes),
            catches.variance,
            shares,
        )

    def tables(self, structure: Structure) -> dict[str, pd.DataFrame]:
        """Return the rows of the survey, survey_biomass, catch and catch_sizes."""
        grid, fleets, groups = structure.grid, structure.settings.fleets, structure.survey.groups
        rows: dict[str, list[pd.DataFrame]] = {"survey": [], "survey_biomass": []}
        rows |= {"catch": [], "catch_sizes": []}
        for each in structure.compositions:
            wide = self.shares[each.name].set_axis(grid.edges[:-1], axis=1)
            if each.fleet is None:
                tonnes = pd.Series(self.survey[groups.index((each.sex, each.part))], self.years)
                weighed = wide @ structure.biology.weight_kg[grid.cells_of(each.sex)]
                long = _long(wide.mul(tonnes / weighed, axis=0), "thousands")
                rows["survey"].append(long.assign(sex=each.sex, maturity=each.part))
            else:
                kind = fleets[each.fleet]._kinds[each.part]
                rows["catch_sizes"].append(
                    _long(wide, "proportion").assign(sex=each.sex, kind=kind)
                )
        for sex in set(grid.data.survey_biomass["sex"]) & {s for s, m in groups if m == "mature"}:
            at = groups.index((sex, "mature"))
            table = self._series("mature_biomass_tonnes", self.survey[at], self.survey_variance[at])
            rows["survey_biomass"].append(table.assign(sex=sex))
        for at, series in enumerate(structure.catches.series):
            table = self._series("tonnes", self.catch[at], self.catch_variance[at])
            rows["catch"].append(
                table.assign(sex=series.sex, kind=fleets[series.fleet]._kinds[series.part])
            )
        return {
            name: pd.concat(parts or [LAYOUTS[name].empty()], ignore_index=True)[
                LAYOUTS[name].columns
            ]
            for name, parts in rows.items()
        }

    def _series(self, name: str, tonnes: np.ndarray, variance: np.ndarray) -> pd.DataFrame:
        columns = {
            "year": self.years[: len(tonnes)],
            name: tonnes,
            "cv": np.sqrt(np.expm1(variance)),
        }
        return pd.DataFrame(columns).dropna()


def _long(wide: pd.DataFrame, name: str) -> pd.DataFrame:
    labelled = wide.dropna().rename_axis(index="year", columns=WIDTH)
    return labelled.melt(value_name=name, ignore_index=False).reset_index().astype({WIDTH: float})


def replicated_data(model: SizeModel, draw: xr.Dataset, rng: np.random.Generator) -> SizeData:
    """Return the model's data with every observation replaced. `draw` holds one draw."""
    given, tables = (
        model.structure.biology,
        Observations.of_draw(model, draw, rng).tables(model.structure),
    )
    sex = given.moults["at"].to_numpy(int)
    mean = given.moult_design @ (draw["increment"].to_numpy()[0] * given.growth_ends).ravel()
    tables["growth"] = given.moults.drop(columns="at").assign(
        sex=np.array(model.settings.sexes, dtype=object)[sex],
        increment_mm=rng.normal(mean, draw["increment_cv"].to_numpy()[0, sex] * mean),
    )
    return replace(model.data, **tables, input_hashes={})  # type: ignore[arg-type]
