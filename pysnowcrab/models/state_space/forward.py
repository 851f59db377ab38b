"""Exact draws from the state-space model's prior.

Stocks are drawn forward in NumPy. This shares nothing with the coordinates that the Stan program
samples in, so each can check the other.
"""

import numpy as np
import xarray as xr

from pysnowcrab.models.state_space.model import DIMS, PARAMETERS, StateSpaceModel


def draw_prior(model: StateSpaceModel, count: int, rng: np.random.Generator) -> xr.Dataset:
    """Return `count` independent draws, named as in the posterior."""
    priors, coords, typical = model.priors._parsed(), model.coords, model.typical_numbers

    def draw(name: str, *shape: int) -> np.ndarray:
        return priors[name].quantile(rng.uniform(size=(count, *shape)))

    drawn = {n: draw(n, *(len(coords[dim]) for dim in dims)) for n, dims in PARAMETERS.items()}
    drawn["recruitment_level"] *= typical[0]
    drawn["catchability"] *= model.typical_catchability
    drawn["degrees_of_freedom"] += 2
    if model.settings.observation_errors == "normal":
        del drawn["degrees_of_freedom"]
    first_f = draw("first_f", model.f_group[-1] + 1)
    drawn["fishing_mortality"] = _walk(first_f, drawn, len(model.years), rng)[:, :, model.f_group]
    first_numbers = typical[1:] * draw("first_numbers", len(typical) - 1)
    drawn["numbers"] = _cohorts(model, first_numbers, drawn, rng)
    return xr.Dataset({n: (("draw", *DIMS[n]), values) for n, values in drawn.items()}, coords)


def _walk(first: np.ndarray, drawn: dict, years: int, rng: np.random.Generator) -> np.ndarray:
    """Return F by (draw, year, group)."""
    rho = drawn["f_rho"][:, None]
    steps = rng.standard_normal((len(first), years, first.shape[1]))
    steps[:, 0] = 0
    for group in range(1, first.shape[1]):
        steps[:, :, group] = rho * steps[:, :, group - 1] + np.sqrt(1 - rho**2) * steps[:, :, group]
    return first[:, None] * np.exp(drawn["f_sd"][:, None, None] * steps.cumsum(axis=1))


def _cohorts(
    model: StateSpaceModel, first: np.ndarray, drawn: dict, rng: np.random.Generator
) -> np.ndarray:
    """Return numbers by (draw, year, age)."""
    survival = np.exp(-drawn["fishing_mortality"] - model.natural_mortality)
    shocks, rho = rng.standard_normal(survival.shape), drawn["recruitment_rho"]
    numbers = np.empty(survival.shape)
    numbers[:, 0, 1:] = first
    strength = drawn["recruitment_sd"] * shocks[:, 0, 0] / np.sqrt(1 - rho**2)
    numbers[:, 0, 0] = drawn["recruitment_level"] * np.exp(strength)
    for year in range(1, len(model.years)):
        strength = rho * strength + drawn["recruitment_sd"] * shocks[:, year, 0]
        numbers[:, year, 0] = drawn["recruitment_level"] * np.exp(strength)
        survivors = numbers[:, year - 1] * survival[:, year - 1]
        survivors[:, -2] += model.data.plus_group * survivors[:, -1]
        error = drawn["process_sd"][:, None] * shocks[:, year, 1:]
        numbers[:, year, 1:] = survivors[:, :-1] * np.exp(error)
    return numbers
