"""Between a cohort model and its Stan program: data and starts in, labelled draws out."""

from typing import Any

import numpy as np
import xarray as xr

from pysnowcrab.bayes.output import Output
from pysnowcrab.bayes.posterior import label_draws
from pysnowcrab.models.cohort import observation, shared_errors
from pysnowcrab.models.cohort.forward import draw_prior
from pysnowcrab.models.cohort.model import DIMS, CohortModel
from pysnowcrab.models.cohort.settings import CohortSettings
from pysnowcrab.models.cohort.stages import OLD_SHELL, RATES, TRANSITIONS
from pysnowcrab.stock.stan_model import StanProgram, observed_cells


def _switches(settings: CohortSettings) -> dict[str, int]:
    return {
        "process_error": int(settings.process_error != "none"),
        "random_walk": int(settings.process_error == "random-walk"),
        "recruitment_ar1": int(settings.recruitment == "ar1"),
        "heavy_tails": int(settings.survey_errors == "student-t"),
        "free_efficiency": int(settings.estimate_trawl_efficiency),
        "process_ar1": int(settings.process_error == "ar1"),
        "survey_correlation": int(settings.survey_correlation),
    }


def stan_data(model: CohortModel) -> dict[str, Any]:
    """Return the data block of stan/cohort.stan."""
    settings, catchability = model.settings, model.typical_catchability[:, None]
    priors = {name: prior.for_stan() for name, prior in model.priors._parsed().items()}
    sharing, instars_apart = shared_errors.sharing(len(model.observed))
    return {
        "years": len(model.data.years),
        "taken": model.removed[OLD_SHELL].T,
        "visibility": (catchability * observation.visibility(settings)).T,
        "unseen": observation.unseen(model.removed, settings).T,
        "known_variance": model.known_variance.ravel(),
        **observed_cells(model.observed),
        "typical": model.typical_numbers,
        "assumed_efficiency": settings.trawl_efficiency,
        **_switches(settings),
        "sharing": sharing,
        "instars_apart": instars_apart,
        "prior_rate": [priors[name] for name in RATES],
        **{f"prior_{name}": prior for name, prior in priors.items() if name not in RATES},
    }


def start(model: CohortModel, rng: np.random.Generator) -> dict[str, Any]:
    """Return a start for one chain, scattered around a stock of the typical size."""

    def near(centre: float, count: int) -> np.ndarray:
        return centre * rng.lognormal(0, 0.3, count)

    years, series, on = len(model.data.years), len(model.observed), _switches(model.settings)
    steps = on["process_error"] * (years - 1 - on["random_walk"])
    return {
        "year_class": near(1, years),
        "first_immature": near(1, 4),
        "first_soft_share": rng.uniform(0.3, 0.7, 4),
        "second_survivors": near(1, 4),
        "moulting": near(1, 5),
        "entry_margin": near(0.3, 2),
        "staying": rng.uniform(0.2, 0.6, 2),
        "maturing": rng.uniform(0.1, 0.5, 2),
        "observation_sd": near(0.5, series),
        "innovation": rng.normal(0, 0.3, (len(TRANSITIONS), steps)),
        "process_sd": near(0.05, on["process_error"]),
        "recruitment_level": near(1, on["recruitment_ar1"]),
        "recruitment_sd": near(0.5, on["recruitment_ar1"]),
        "recruitment_rho": rng.uniform(0, 0.5, on["recruitment_ar1"]),
        "degrees_of_freedom": 2 + near(10, on["heavy_tails"]),
        "trawl_efficiency": rng.uniform(0.8, 1, on["free_efficiency"])
        * model.settings.trawl_efficiency,
        "cpue_scale": near(1, series - observation.SURVEYED),
        "process_persistence": rng.uniform(0.5, 0.8, on["process_ar1"]),
        "process_correlation": rng.uniform(0.2, 0.6, on["process_ar1"]),
        "shared_sd": near(0.2, len(shared_errors.PARTS) * on["survey_correlation"]),
        "size_correlation": rng.uniform(0.3, 0.7, on["survey_correlation"]),
    }


def label_posterior(model: CohortModel, output: Output) -> xr.Dataset:
    """Label the program's draws."""
    # An optional scalar is a Stan vector of length one.
    variables = {
        name: values[..., 0] if DIMS.get(name) == () else values
        for name, values in output.variables.items()
    }
    posterior = label_draws(variables, DIMS, model.coords)
    posterior["numbers"].attrs["units"] = "thousands"
    return posterior


PROGRAM = StanProgram(
    name="cohort",
    model=CohortModel,
    data=stan_data,
    start=start,
    posterior=label_posterior,
    forward=draw_prior,
)
