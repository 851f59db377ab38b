"""Exact draws from the state-space model's prior.

Stocks are drawn forward in NumPy. This shares nothing with the coordinates that the Stan program
samples in, so each can check the other.
"""

import numpy as np
import xarray as xr

from pysnowcrab.models.state_space.layout import Layout
from pysnowcrab.models.state_space.model import StateSpaceModel


def draw_prior(model: StateSpaceModel, count: int, rng: np.random.Generator) -> xr.Dataset:
    """Return `count` independent draws, named as in the posterior."""
    priors, typical, layout = model.priors._parsed(), model.typical_numbers, model.layout
    used = {dim for dims in model.dims.values() for dim in dims}
    coords = {dim: labels for dim, labels in model.coords.items() if dim in used}

    def draw(name: str, *shape: int) -> np.ndarray:
        return priors[name].quantile(rng.uniform(size=(count, *shape)))

    # The degrees of freedom are always drawn, so that a seed gives one stock under either errors.
    wanted = model.parameters | {"degrees_of_freedom": ()}
    drawn = {n: draw(n, *(len(coords[dim]) for dim in dims)) for n, dims in wanted.items()}
    drawn["catchability"] *= model.typical_catchability
    drawn["degrees_of_freedom"] += 2
    f = _walk(layout, draw("first_f", len(layout.walking_ages)), drawn, rng)
    drawn["fishing_mortality"] = layout.fished * f[:, :, layout.f_group]
    first = typical[1:] * draw("first_numbers", len(typical) - 1)
    shocks = rng.standard_normal(drawn["fishing_mortality"].shape)
    if "recruitment_level" in drawn:
        drawn["recruitment_level"] *= typical[0]
        recruits = drawn["recruitment_level"][:, None] * _ar1(drawn, shocks[:, :, 0])
    else:
        steps = drawn["recruitment_sd"][:, None] * shocks[:, :, 0]
        recruits = typical[0] * draw("first_numbers", 1) * _walked(steps)
    drawn["numbers"] = _cohorts(model, recruits, first, drawn, shocks)
    if layout.drifts:
        steps = rng.standard_normal((count, len(model.years), len(layout.drifts)))
        walk = _walked(drawn["drift_sd"][:, None] * steps)
        drawn["catchability_drift"] = walk / np.exp(np.log(walk).mean(axis=1, keepdims=True))
    return xr.Dataset({n: (("draw", *dims), drawn[n]) for n, dims in model.dims.items()}, coords)


def _walked(steps: np.ndarray) -> np.ndarray:
    """Return what log steps by (draw, year, ...) make of 1. The first year's is not taken."""
    return np.exp(steps.cumsum(axis=1) - steps[:, :1])


def _walk(layout: Layout, first: np.ndarray, drawn: dict, rng: np.random.Generator) -> np.ndarray:
    """Return F by (draw, year, walk)."""
    count = len(first)
    rho = drawn.get("f_rho", np.zeros(count))[:, None, None]
    sd = drawn["f_sd"].reshape(count, 1, -1)[:, :, layout.f_sds.of]
    normal = rng.standard_normal((count, len(layout.years), first.shape[1]))
    root = np.linalg.cholesky(rho**layout.f_distance)
    return first[:, None] * _walked(sd * (normal @ root.swapaxes(1, 2)))


def _ar1(drawn: dict, shocks: np.ndarray) -> np.ndarray:
    """Return recruits over their level, by (draw, year)."""
    rho, strength = drawn["recruitment_rho"], drawn["recruitment_sd"][:, None] * shocks
    strength[:, 0] /= np.sqrt(1 - rho**2)
    for year in range(1, shocks.shape[1]):
        strength[:, year] += rho * strength[:, year - 1]
    return np.exp(strength)


def _cohorts(
    model: StateSpaceModel, recruits: np.ndarray, first: np.ndarray, drawn: dict, shocks: np.ndarray
) -> np.ndarray:
    """Return numbers by (draw, year, age)."""
    survival = np.exp(-drawn["fishing_mortality"] - model.natural_mortality)
    numbers = np.empty(survival.shape)
    numbers[:, :, 0], numbers[:, 0, 1:] = recruits, first
    for year in range(1, len(model.years)):
        survivors = numbers[:, year - 1] * survival[:, year - 1]
        survivors[:, -2] += model.data.plus_group * survivors[:, -1]
        error = drawn["process_sd"][:, None] * shocks[:, year, 1:]
        numbers[:, year, 1:] = survivors[:, :-1] * np.exp(error)
    return numbers
