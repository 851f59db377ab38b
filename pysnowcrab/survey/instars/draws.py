"""Between Stan's output, the labelled posterior, and the arrays that the kernels take."""

import numpy as np
import xarray as xr
from scipy.special import expit, softmax

from pysnowcrab.bayes.output import Output
from pysnowcrab.bayes.posterior import label_draws, pool_chains
from pysnowcrab.survey.instars.components import Components
from pysnowcrab.survey.instars.layout import Layout
from pysnowcrab.survey.instars.stan_input import EFFECT_SDS

_CELL = ("year", "kind", "area")
PARAMETERS = {
    "alpha": (),
    "beta": (),
    "width_sd": ("instar", "mature"),
    "maturity_slope": ("sex",),
    **dict.fromkeys(EFFECT_SDS, ()),
    "area_correlation": ("walk",),
    "composition_sd": ("between",),
    "stray_share": (),
}
_DIMS = {
    **PARAMETERS,
    "mean_mm": (*_CELL, "mature"),
    "logit_mature": _CELL,
    "tow_maturity": ("sample",),
    "composition": ("share",),
}


def label_posterior(layout: Layout, output: Output) -> xr.Dataset:
    """Put the draws on their natural scales, and leave out what only served the sampler."""
    raw = output.variables
    runs = raw["curve_shift"].shape
    centre = layout.anchors.mean()

    def by_cell(name: str) -> np.ndarray:
        return raw[name].reshape(*runs, len(layout.areas), len(layout.kinds), -1).swapaxes(2, 4)

    # Single precision halves the largest array, and keeps seven digits of each share.
    composition = np.empty(raw["tow_logit"].shape, dtype=np.float32)
    for group in layout.groups:
        logits = raw["tow_logit"][..., group.shares].reshape(*runs, -1, group.instars)
        composition[..., group.shares] = softmax(logits, axis=-1).reshape(*runs, -1)
    log_instar = np.log(layout.instars)
    beta = np.polyfit(log_instar, layout.anchors, 1)[0] * raw["steepness"]
    variables = {
        "alpha": np.exp(centre + raw["height"] - beta * log_instar.mean()),
        "beta": beta,
        "width_sd": raw["width_sd"].reshape(*runs, 2, -1).swapaxes(2, 3),
        "maturity_slope": np.exp(raw["log_slope"]),
        **{name: np.exp(raw["log_effect_sd"][..., at]) for at, name in enumerate(EFFECT_SDS)},
        "area_correlation": expit(raw["logit_correlation"]),
        "composition_sd": np.exp(np.stack([raw["log_area_sd"], raw["log_tow_sd"]], axis=-1)),
        "stray_share": expit(raw["logit_stray"]),
        "mean_mm": np.exp(
            centre + np.stack([by_cell("immature_mean"), by_cell("mature_mean")], -1)
        ),
        "logit_mature": by_cell("logit_mature"),
        "tow_maturity": raw["tow_maturity"].astype(np.float32),
        "composition": composition,
    }
    coords = {
        "year": layout.years,
        "area": layout.areas.astype(str),
        "kind": [f"{sex}_{instar}" for sex, instar in layout.kinds.to_numpy()],
        "instar": layout.instars,
        "mature": [0, 1],
        "sex": layout.sexes,
        "walk": ["size", "midpoint"],
        "between": ["areas", "tows"],
    }
    return label_draws(variables, _DIMS, coords)


def components(posterior: xr.Dataset, most: int) -> Components:
    """Return at most `most` evenly spaced draws."""

    def thinned(name: str) -> np.ndarray:
        values = pool_chains(posterior[name]).to_numpy()
        return values[:: -(-len(values) // most)]

    others = map(
        thinned, ("width_sd", "logit_mature", "tow_maturity", "stray_share", "composition")
    )
    return Components(np.log(thinned("mean_mm")), *others)
