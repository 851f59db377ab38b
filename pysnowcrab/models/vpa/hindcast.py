"""A VPA's hindcast: a fit that ends at the origin, run forward through the later catches.

A VPA that was fitted to those catches would work back from them to the stock that it is to predict.
"""

from dataclasses import dataclass, fields, replace

import numpy as np
import xarray as xr

from pysnowcrab.models.age.catch_equations import catch_fraction, m_for_catch
from pysnowcrab.models.age.data import AgeData
from pysnowcrab.models.vpa.model import Solution, VpaModel
from pysnowcrab.models.vpa.tables import tuned

# A stock too small for a later catch is fished this hard, and so is predicted to be very low.
_LARGEST_F = 5.0


@dataclass(frozen=True, eq=False, repr=False)
class HindcastData(AgeData):
    """Data whose indices end at `origin`, and whose later catches are not to be fitted."""

    origin: int = 0

    @classmethod
    def of(cls, data: AgeData, origin: int, horizon: int) -> "HindcastData":
        """Return what is known for predicting `horizon` years after `origin`."""
        known = data.until(min(origin + horizon, int(data.years[-1]))).without_indices_after(origin)
        return cls(
            **{each.name: getattr(known, each.name) for each in fields(AgeData)}, origin=origin
        )


def predicted_indices(model: VpaModel, solution: Solution, later: HindcastData) -> xr.DataArray:
    """Return the indices by (draw, series, year), in the years of `later` after the fit's.

    Each year has the usual recruits, and the multiple of the last F that takes its catch in tonnes.
    """
    seen, misfit = tuned(model, solution)
    years, equation = later.years[later.years > later.origin], model.cohorts.equation
    pattern = solution.last.f[:, 0] / solution.last.f.max()
    recruits = model.later.usual_recruits(solution.last)[0]
    numbers, tracked = model.later.numbers_and_f(solution.last)[0][-1, :, 0], []
    for year in years:
        # Once the plus age has risen, the biology is no longer that of the fit's ages.
        at = int(year - later.years[0])
        data, at = (later, at) if later.oldest_ages[at] == model.data.ages[-1] else (model.data, -2)
        m = data._with_year_after("natural_mortality")[: len(numbers), at]
        grams = data.catch_weight.to_numpy()[: len(numbers), max(at, -1)]
        caught = (later.catch[year] * later.catch_weight[year]).sum()
        halves = data.first_half_fraction
        first_half = None if halves is None else halves.to_numpy()[: len(numbers), max(at, -1)]
        f = _f_for(caught, numbers * grams, pattern, m_for_catch(m, first_half, equation), equation)
        cells = [[each[: len(f), at] for each in data._index_cells(name)] for name in seen.names]
        tracked.append([w @ (numbers * np.exp(-of_f * f - of_m * m)) for w, of_f, of_m in cells])
        alive = numbers * np.exp(-f - m)
        numbers = np.append(recruits, alive[:-1])
        numbers[-1] += alive[-1] * later.plus_group
    values = np.exp(misfit.log_q) * np.transpose(tracked) ** misfit.power
    return xr.DataArray(values, {"series": seen.names, "year": years}).expand_dims("draw")


def unaided(model: VpaModel) -> VpaModel:
    """Return the model whose refits borrow nothing from its fit: b, or recruits that were given."""
    tuning = replace(model.settings.tuning, peel_power="estimated", peel_gaps="as-observed")
    return VpaModel(model.data, replace(model.settings, tuning=tuning, recruits={}))


def _f_for(
    caught: float, stock: np.ndarray, pattern: np.ndarray, m: np.ndarray, equation: str
) -> np.ndarray:
    from scipy.optimize import brentq

    def gap(f: float) -> float:
        return stock @ catch_fraction(f * pattern, m, equation) - caught

    return pattern * (brentq(gap, 0, _LARGEST_F) if gap(_LARGEST_F) > 0 else _LARGEST_F)
