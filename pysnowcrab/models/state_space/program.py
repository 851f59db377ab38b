"""Between a state-space model and its Stan program: data and starts in, labelled draws out."""

from typing import Any

import numpy as np
import xarray as xr

from pysnowcrab.bayes.output import Output
from pysnowcrab.bayes.posterior import label_draws
from pysnowcrab.models.state_space.checks import require_fittable
from pysnowcrab.models.state_space.forward import draw_prior
from pysnowcrab.models.state_space.model import DIMS, StateSpaceModel
from pysnowcrab.stock.stan_model import StanProgram, observed_cells


def _heavy_tails(model: StateSpaceModel) -> int:
    return int(model.settings.observation_errors == "student-t")


def stan_data(model: StateSpaceModel) -> dict[str, Any]:
    """Return the data block of stan/state_space.stan."""
    require_fittable(model)
    ages = len(model.data.ages)
    log_catch = np.log(model.observed.to_numpy()[:ages])
    single = np.isfinite(log_catch) & ~model.holds_older.T
    covered = [np.flatnonzero(each.any(axis=0)) + 1 for each in model.index_weights]
    return {
        "years": len(model.years),
        "ages": ages,
        "plus_group": model.data.plus_group,
        "heavy_tails": _heavy_tails(model),
        "natural_mortality": model.natural_mortality.T,
        "f_groups": model.f_group[-1] + 1,
        "f_group": model.f_group + 1,
        "sd_groups": model.sd_group[-1] + 1,
        "sd_group": model.sd_group + 1,
        "pooled": model.pooled.T.astype(float),
        "index_ages": [[each[0], each[-1]] for each in covered],
        "index_weight": model.scaled_index_weights.swapaxes(1, 2),
        "index_timing": model.index_timing,
        **observed_cells(model.observed),
        "log_typical": np.log(model.typical_numbers),
        **{f"prior_{name}": prior.for_stan() for name, prior in model.priors._parsed().items()},
        "guide_log_catch": np.where(single, log_catch, 0),
        "guide_seen": single.astype(float),
    }


def start(model: StateSpaceModel, rng: np.random.Generator) -> dict[str, Any]:
    """Return a start for one chain, scattered around a stock that yields the catches."""

    def near(centre: float, count: int | None = None) -> Any:
        return centre * rng.lognormal(0, 0.3, count)

    years, indices = len(model.years), len(model.data.indices)
    f_wave = rng.normal(0, 1, (years, model.f_group[-1] + 1))
    # Chains start at different levels and trends of F, up to about twofold, so that R-hat can
    # show it when both a large, lightly fished stock and a small one fit the data.
    f_wave[:2, 0] += rng.uniform(-2, 2, 2) * np.sqrt(f_wave.size)
    return {
        "f_wave": f_wave,
        "numbers_offset": rng.normal(0, 1, (len(model.data.ages), years)),
        "process_sd": near(0.15),
        "f_sd": near(0.2),
        "f_rho": rng.uniform(0.2, 0.8),
        "recruitment_level": near(1),
        "recruitment_sd": near(0.6),
        "recruitment_rho": rng.uniform(0, 0.5),
        "catch_sd": near(0.3, model.sd_group[-1] + 1),
        "index_sd": near(0.5, indices),
        "catchability": near(1, indices),
        "degrees_of_freedom": 2 + near(10, _heavy_tails(model)),
    }


def label_posterior(model: StateSpaceModel, output: Output) -> xr.Dataset:
    """Label the program's draws, in the data's units."""
    raw = output.variables
    variables = {
        **raw,
        "numbers": np.exp(raw["log_numbers"].swapaxes(2, 3)),
        "fishing_mortality": np.exp(raw["log_f"][..., model.f_group]),
        "recruitment_level": raw["recruitment_level"] * model.typical_numbers[0],
        "catchability": raw["catchability"] * model.typical_catchability,
    }
    if _heavy_tails(model):
        variables["degrees_of_freedom"] = raw["degrees_of_freedom"][..., 0]
    posterior = label_draws(variables, DIMS, model.coords)
    for name in ("numbers", "recruitment_level"):
        posterior[name].attrs["units"] = "thousands"
    posterior["fishing_mortality"].attrs["units"] = "per year"
    return posterior


PROGRAM = StanProgram(
    name="state_space",
    model=StateSpaceModel,
    data=stan_data,
    start=start,
    posterior=label_posterior,
    forward=draw_prior,
)
