"""A tuned VPA's forecast of its indices, with the spread that a score needs."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pysnowcrab.core.checks import Checks
from pysnowcrab.core.seeds import generator
from pysnowcrab.models.age.data import AgeData
from pysnowcrab.models.vpa import tables
from pysnowcrab.models.vpa.bootstrap import refit_replicates
from pysnowcrab.models.vpa.checks import vpa_checks
from pysnowcrab.models.vpa.hindcast import unaided
from pysnowcrab.models.vpa.model import Solution, VpaModel
from pysnowcrab.models.vpa.refitting import Concessions, model_for
from pysnowcrab.stock.abilities import Predicting
from pysnowcrab.stock.predictive import IndexForecast

_DRAWS = 4000


@dataclass(frozen=True, eq=False)
class VpaForecaster(Predicting):
    """Refits a VPA without anything that the full fit learnt: b, or recruits that were given.

    A log index is Student-t about the stock, as in a regression on the index's past values. The
    stock is the point estimate, or else each of `replicates` of the refit's own bootstrap.
    """

    model: VpaModel
    solution: Solution
    concessions: Concessions
    replicates: int = 0
    seed: int = 0

    @property
    def data(self) -> AgeData:  # type: ignore[override]
        """What was fitted."""
        return self.model.data

    def refit(self, data: AgeData, *, seed: int | None = None) -> Any:
        """Return the forecaster of shorter data."""
        model, concessions = model_for(data, unaided(self.model), self.solution)
        solution = model.solve(model.variant)
        return replace(self, model=model, solution=solution, concessions=concessions)

    def check(self) -> Checks:
        """Return the checks on the fit."""
        return vpa_checks(self.model, self.solution, self.concessions)

    def index_fit(self) -> pd.DataFrame:
        """Return the point estimate's fit to the indices."""
        return tables.index_fit(self.model, self.solution)

    def _identity(self) -> tuple[object, ...]:
        return self.data, self.model.settings, self.replicates, self.seed

    def _simulated(self, count: int, rng: np.random.Generator) -> Any:
        raise NotImplementedError

    @cached_property
    def _mixture(self) -> tuple[xr.DataArray, np.ndarray]:
        """The log indices' centres by (draw, series, year), and variances by (draw, series)."""
        data, (seen, misfit) = self.data, tables.tuned(self.model, self.solution)
        numbers, f = self.solution.numbers, self.solution.f
        if self.replicates:
            numbers, f, _ = refit_replicates(self.model, self.solution, self.replicates, self.seed)
        m, rng = data.natural_mortality.to_numpy(), generator(self.seed, "forecast")
        table = self.index_fit().dropna(subset="residual")
        table = table[table["year"] <= data.years[-1]]
        centres, variances = [], []
        for at, name in enumerate(seen.names):
            weight, of_f, of_m = (each[:, :-1] for each in data._index_cells(name))
            tracked = np.nansum(numbers * np.exp(-of_f * f - of_m * m) * weight, axis=1)
            stock = misfit.power[at, 0] * np.log(np.where(tracked > 0, tracked, np.nan))
            past = table[table["series"] == name]
            log_q = np.log(past["observed"].to_numpy()) - stock[:, past["year"] - data.years[0]]
            centres.append(stock + log_q.mean(axis=1, keepdims=True))
            count = len(past)
            freedom = max(count - 1 - np.isnan(seen.power[at]), 1)
            squares = past["residual"].var(ddof=0) * (count + 1)
            variances.append(squares / rng.chisquare(freedom, _DRAWS))
        draws = np.stack(centres, axis=1)[np.arange(_DRAWS) * len(numbers) // _DRAWS]
        labels = {"series": seen.names, "year": data.years}
        return xr.DataArray(draws, labels, ("draw", "series", "year")), np.transpose(variances)

    def _predictions(self) -> xr.DataArray:
        centres, variances = self._mixture
        errors = generator(self.seed, "forecast errors").standard_normal(variances.shape)
        return centres.copy(data=np.exp(centres.values + (np.sqrt(variances) * errors)[:, :, None]))

    def _index_forecast(self, year: int) -> IndexForecast:
        centres, variances = self._mixture
        names = centres["series"].to_numpy().tolist()
        covariance = variances[:, :, None] * np.eye(len(names))
        return IndexForecast(names, centres.sel(year=year).to_numpy(), covariance)
