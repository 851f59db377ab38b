"""Draws from the prior of the size-structured model. They know nothing of the catches' size."""

import numpy as np
import xarray as xr
from scipy.special import softmax

from pysnowcrab.models.size.model import DIMS, F_SD, FIRST_YEAR_SD, RECRUIT_LOGIT_SD, SizeModel
from pysnowcrab.models.size.settings import MATURITIES


def draw_prior(model: SizeModel, count: int, rng: np.random.Generator) -> xr.Dataset:
    """Return `count` independent draws, named as in the posterior."""
    structure, priors = model.structure, model.parsed_priors

    def draw(prior: str, *shape: int) -> np.ndarray:
        return priors[prior].quantile(rng.uniform(size=(count, *shape)))

    def each_of(names: list[str], *shape: int) -> np.ndarray:
        return np.stack([draw(name, *shape) for name in names], axis=1) if names else np.empty(0)

    def normal(name: str) -> np.ndarray:
        return rng.standard_normal((count, *model.shape(name)))

    drawn = {name: draw(name, *model.shape(name)) for name in DIMS if name in priors}
    by_maturity = [f"natural_mortality_{maturity}" for maturity in MATURITIES]
    drawn["natural_mortality"] = each_of(by_maturity, len(model.settings.sexes))
    drawn["curve_midpoint"] = each_of([f"{k}_midpoint" for k in structure.curves.kinds.values()])
    drawn["scale"] = each_of(list(structure.curves.scales.values()))
    drawn["first_year"] = FIRST_YEAR_SD * normal("first_year")
    drawn["efficiency_deviation"] = normal("efficiency_deviation")
    logits = RECRUIT_LOGIT_SD * normal("recruit_share")
    logits[..., 0] = 0
    drawn["recruit_share"] = softmax(logits, axis=-1)
    median = drawn["recruitment_level"][:, None] * structure.typical_numbers
    drawn["recruits"] = median * np.exp(drawn["recruitment_sd"][:, None, None] * normal("recruits"))
    fished, logs = structure.catches.leading >= 0, F_SD * normal("f")
    logs -= logs.mean(axis=-1, where=fished, keepdims=True)
    drawn["f"] = fished * draw("f_level", len(fished), 1) * np.exp(logs)
    stocks = xr.Dataset({n: (("draw", *DIMS[n]), each) for n, each in drawn.items() if each.size})
    labels = {name: np.asarray(model.coords[str(name)]) for name in stocks.dims if name != "draw"}
    return stocks.assign_coords(labels)
