"""Between a state-space model and its Stan program: data and starts in, labelled draws out."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from pysnowcrab.bayes.output import Output
from pysnowcrab.bayes.posterior import label_draws
from pysnowcrab.models.state_space.forward import draw_prior
from pysnowcrab.models.state_space.inputs import require_fittable
from pysnowcrab.models.state_space.model import StateSpaceModel
from pysnowcrab.stock.stan_model import StanProgram, observed_cells

# The data fix these about ten times as closely as the coordinates of the states.
_NARROW = (
    "index_level",
    "process_sd",
    "recruitment_sd",
    "f_sd",
    "catch_sd",
    "catch_scale",
    "index_sd",
    "index_power",
)


def stan_data(model: StateSpaceModel) -> dict[str, Any]:
    """Return the data block of stan/state_space.stan."""
    require_fittable(model.layout)
    return {
        "years": len(model.years),
        "ages": len(model.data.ages),
        "plus_group": model.data.plus_group,
        "ar1_recruits": "recruitment_rho" in model.parameters,
        "correlated_f": "f_rho" in model.parameters,
        "heavy_tails": "degrees_of_freedom" in model.parameters,
        "natural_mortality": model.natural_mortality.T,
        "log_typical": np.log(model.typical_numbers),
        **_fishing(model),
        **_indices(model),
        **_observations(model),
        **{f"prior_{name}": prior.for_stan() for name, prior in model.priors._parsed().items()},
        **_guides(model),
    }


def _fishing(model: StateSpaceModel) -> dict[str, Any]:
    layout = model.layout
    return {
        "f_groups": len(layout.walking_ages),
        "f_sds": len(layout.f_sds),
        "catch_sds": len(layout.catch_sds),
        "f_group": layout.f_group + 1,
        "f_sd_group": layout.f_sds.of + 1,
        "f_distance": layout.f_distance.astype(float),
        "fished": layout.fished.T.astype(float),
        "pooled": model.pooled.T.astype(float),
        "scaled_years": len(layout.scaled_years),
        "scaled_year": np.searchsorted(model.years, layout.scaled_years) + 1,
    }


def _indices(model: StateSpaceModel) -> dict[str, Any]:
    layout, weights = model.layout, model.index_weights
    covered = [np.flatnonzero(each.any(axis=0)) + 1 for each in weights]
    catchability = model.typical_catchability[layout.catchabilities.of]
    return {
        "indices": len(weights),
        "catchabilities": len(layout.catchabilities),
        "index_sds": len(layout.index_sds),
        "powers": len(layout.powers),
        "drifts": len(layout.drifts),
        "index_ages": [[each[0], each[-1]] for each in covered],
        "index_weight": weights.swapaxes(1, 2),
        "index_f_share": np.where(weights > 0, model.index_cells[1], 0).swapaxes(1, 2),
        "log_typical_index": np.log(catchability * model.typical_quantity),
        "catchability_of": layout.catchabilities.of + 1,
        "power_of": layout.powers.of + 1,
        "drift_of": layout.drifts.of + 1,
    }


def _observations(model: StateSpaceModel) -> dict[str, Any]:
    errors, years, cells = model.errors, len(model.years), observed_cells(model.observed)
    series = (cells["cell"] - 1) // years
    starts, stops = np.array([(s.start, s.stop) for s in errors.surveys], int).reshape(-1, 2).T
    inside = (series[:, None] >= starts) & (series[:, None] < stops)
    independent = np.flatnonzero(~inside.any(axis=1)) + 1
    return {
        **cells,
        "sd_of": model.layout.sd_of + 1,
        "known_variance": errors.known_variance.ravel(),
        "root_weight": errors.root_weight.ravel(),
        "independents": len(independent),
        "independent": independent,
        "surveys": len(starts),
        "first_series": starts + 1,
        "last_series": stops,
        "first_seen": np.searchsorted(series, starts) + 1,
        "last_seen": np.searchsorted(series, stops),
        "cell_in_survey": cells["cell"] - years * (inside @ starts),
        "ages_apart": errors.ages_apart.astype(float),
    }


def _guides(model: StateSpaceModel) -> dict[str, Any]:
    log_catch, log_indices = np.split(np.log(model.observed.to_numpy()), [len(model.data.ages)])
    single, seen = np.isfinite(log_catch) & ~model.holds_older.T, np.isfinite(log_indices)
    group = model.layout.catchabilities.of
    return {
        "guide_log_catch": np.where(single, log_catch, 0),
        "guide_seen": single.astype(float),
        "guide_part": seen / np.bincount(group, seen.sum(axis=1)).clip(min=1)[group, None],
    }


def start(model: StateSpaceModel, rng: np.random.Generator) -> dict[str, Any]:
    """Return a start for one chain, scattered around a stock that yields the catches."""

    def near(centre: float, count: int | None = None, sd: float = 0.3) -> Any:
        return centre * rng.lognormal(0, sd, count)

    layout, years = model.layout, len(model.years)
    ar1, correlated, heavy = (
        int(name in model.parameters) for name in ("recruitment_rho", "f_rho", "degrees_of_freedom")
    )
    f_wave = rng.normal(0, 1, (years, len(layout.walking_ages)))
    # Chains start at different levels and trends of F, up to about twofold, so that R-hat can
    # show it when both a large, lightly fished stock and a small one fit the data.
    f_wave[:2, 0] += rng.uniform(-2, 2, 2) * np.sqrt(f_wave.size)
    return {
        "f_wave": f_wave,
        "numbers_offset": rng.normal(0, 1, (len(model.data.ages), years)),
        "drift_wave": rng.normal(0, 1, (len(layout.drifts), years - 1)),
        "index_level": rng.normal(0, 0.3, len(layout.catchabilities)),
        "process_sd": near(0.15),
        "recruitment_sd": near(0.6),
        "recruitment_level": near(1, ar1),
        "recruitment_rho": rng.uniform(0, 0.5, ar1),
        "f_sd": near(0.2, len(layout.f_sds)),
        "f_rho": rng.uniform(0.2, 0.8, correlated),
        "catch_sd": near(0.3, len(layout.catch_sds)),
        "catch_scale": near(1, len(layout.scaled_years), 0.1),
        "index_sd": near(0.5, len(layout.index_sds)),
        "index_rho": rng.uniform(0.2, 0.8, len(layout.correlated)),
        "index_power": near(1, len(layout.powers), 0.1),
        "drift_sd": near(0.1, len(layout.drifts)),
        "degrees_of_freedom": 2 + near(10, heavy),
    }


def label_posterior(model: StateSpaceModel, output: Output) -> xr.Dataset:
    """Label the program's draws, in the data's units."""
    raw, layout = output.variables, model.layout
    variables = {
        name: raw[name] if dims else raw[name].reshape(raw[name].shape[:2])
        for name, dims in model.parameters.items()
    }
    variables["numbers"] = np.exp(raw["log_numbers"].swapaxes(2, 3))
    variables["fishing_mortality"] = layout.fished * np.exp(raw["log_f"][..., layout.f_group])
    variables["catchability"] = raw["catchability"] * model.typical_catchability
    if "recruitment_level" in variables:
        variables["recruitment_level"] = variables["recruitment_level"] * model.typical_numbers[0]
    if layout.drifts:
        variables["catchability_drift"] = np.exp(raw["log_drift"].swapaxes(2, 3))
    posterior = label_draws(variables, model.dims, model.coords)
    for name in {"numbers", "recruitment_level"} & set(variables):
        posterior[name].attrs["units"] = "thousands"
    posterior["fishing_mortality"].attrs["units"] = "per year"
    return posterior


class _StateSpaceProgram(StanProgram[StateSpaceModel]):
    def labelled(self, model: StateSpaceModel, output: Output) -> xr.DataTree:
        """Label the output. The program replicates every catch as if its cell were fished."""
        possible = model.layout.possible.ravel()
        replicated = np.where(possible, output.variables["log_replicated"], -np.inf)
        variables = {**output.variables, "log_replicated": replicated}
        return super().labelled(model, replace(output, variables=variables))


PROGRAM = _StateSpaceProgram(
    name="state_space",
    model=StateSpaceModel,
    data=stan_data,
    start=start,
    posterior=label_posterior,
    forward=draw_prior,
    rough_sds=dict.fromkeys(_NARROW, 0.1),
)
