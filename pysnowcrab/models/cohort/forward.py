"""Exact draws from the cohort model's prior, given the catches.

Stocks are drawn forward in NumPy, and those that a catch would empty are thrown away. This shares
nothing with the Stan program's way of keeping survivors positive, so each can check the other.
"""

import numpy as np
import xarray as xr

from pysnowcrab.core.errors import InputError
from pysnowcrab.models.cohort.model import DIMS, CohortModel
from pysnowcrab.models.cohort.process import AR1_PARAMETERS, ProcessError
from pysnowcrab.models.cohort.shared_errors import PARTS
from pysnowcrab.models.cohort.stages import N8, OLD_SHELL, RATES, STAGES
from pysnowcrab.models.cohort.step import step

_BATCH = 2000
_LEAST_ACCEPTANCE = 0.002


def draw_prior(model: CohortModel, count: int, rng: np.random.Generator) -> xr.Dataset:
    """Return `count` independent draws, named as in the posterior."""
    batches, kept, tried = [], 0, 0
    while kept < count:
        batches.append(_surviving_stocks(model, rng))
        kept, tried = kept + batches[-1].sizes["draw"], tried + _BATCH
        if tried >= 10 * _BATCH and kept < _LEAST_ACCEPTANCE * tried:
            raise InputError(
                f"Only {kept} of {tried:,} stocks drawn from the priors could have yielded the "
                "catches. Check that survey and catch are both in thousands, or widen the priors."
            )
    return xr.concat(batches, "draw").isel(draw=slice(count))


def draw_ar1(sd: np.ndarray, rho: np.ndarray, years: int, rng: np.random.Generator) -> np.ndarray:
    """Return a stationary AR(1) series by (year, draw)."""
    series = sd * rng.standard_normal((years, len(sd)))
    series[0] /= np.sqrt(1 - rho**2)
    for year in range(1, years):
        series[year] += rho * series[year - 1]
    return series


def _surviving_stocks(model: CohortModel, rng: np.random.Generator) -> xr.Dataset:
    """Draw one batch, with draws on the last axis, and keep the stocks that survive."""
    settings, priors, years = model.settings, model.priors._parsed(), len(model.data.years)

    def draw(name: str, *shape: int) -> np.ndarray:
        return priors[name].quantile(rng.uniform(size=(*shape, _BATCH)))

    drawn = {
        "rate": np.array([draw(name) for name in RATES]),
        "observation_sd": draw("observation_sd", len(model.observed)),
    }
    scale = np.ones(_BATCH)
    if settings.estimate_trawl_efficiency:
        drawn["trawl_efficiency"] = draw("trawl_efficiency")
        scale = settings.trawl_efficiency / drawn["trawl_efficiency"]
    if settings.survey_errors == "student-t":
        drawn["degrees_of_freedom"] = 2 + draw("degrees_of_freedom")
    if settings.use_cpue:
        drawn["cpue_scale"] = draw("cpue_scale", 2)
    if settings.process_error != "none":
        drawn["process_sd"] = sd = draw("process_sd")
        if settings.process_error == "ar1":
            drawn |= {name: draw(name) for name in AR1_PARAMETERS}
        process = ProcessError(settings.process_error, sd, *map(drawn.get, AR1_PARAMETERS))
        drawn["deviation"] = process.series(years - 1, rng)
    if settings.survey_correlation:
        drawn["shared_sd"] = draw("shared_sd", len(PARTS))
        drawn["size_correlation"] = draw("size_correlation")
    if settings.recruitment == "ar1":
        drawn["recruitment_level"] = level = draw("recruits")
        drawn["recruitment_sd"] = sd = draw("recruitment_sd")
        drawn["recruitment_rho"] = rho = draw("recruitment_rho")
        recruits = level * np.exp(draw_ar1(sd, rho, years, rng))
    else:
        recruits = draw("recruits", years)

    typical = model.typical_numbers[:, None] * scale
    removed = model.removed.T[:, :, None]
    drawn["numbers"] = numbers = np.empty((years, len(STAGES), _BATCH))
    numbers[0] = typical * draw("first_year", len(STAGES)) + removed[0]
    for year in range(years):
        numbers[year, N8] = typical[N8] * recruits[year]
        if year + 1 < years:
            shocks = np.exp(drawn["deviation"][year]) if "deviation" in drawn else None
            numbers[year + 1] = step(numbers[year] - removed[year], drawn["rate"], shocks)
    alive = (numbers > removed)[:, OLD_SHELL].all(axis=(0, 1))
    stocks = xr.Dataset(
        {n: ((*DIMS[n], "draw"), values[..., alive]) for n, values in drawn.items()}
    )
    labels = {name: np.asarray(model.coords[name]) for name in stocks.dims if name != "draw"}
    return stocks.assign_coords(labels).transpose("draw", ...)
