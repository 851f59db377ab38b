"""Between a size-structured model and its Stan program: data and starts in, labelled draws out."""

import math
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import softmax

from pysnowcrab.bayes.output import Output
from pysnowcrab.bayes.posterior import label_draws
from pysnowcrab.models.size.approximation import standardising
from pysnowcrab.models.size.biology import GivenBiology
from pysnowcrab.models.size.compositions import FLEET_BIAS
from pysnowcrab.models.size.forward import draw_prior
from pysnowcrab.models.size.model import DIMS, F_SD, FIRST_YEAR_SD, RECRUIT_LOGIT_SD, SizeModel
from pysnowcrab.models.size.settings import MATURITIES, PARTS
from pysnowcrab.models.size.structure import Structure
from pysnowcrab.models.size.survey import STAGES
from pysnowcrab.stock.stan_model import StanProgram, observed_cells

_NAME = "size"
# A share of the width, and a CV of increments that counts as one more moult.
_LEAST_INCREMENT, _USUAL_CV = 0.02, 0.15
# What one unit of x is, about, where it is not a log.
_MM_PER_UNIT, _M_PER_UNIT = 10, 0.2


def _first_guess(model: SizeModel) -> dict[str, np.ndarray]:
    """Return each part of the program's x, in its order. The stock is a large one."""
    structure, priors = model.structure, model.parsed_priors
    sexes, curves = len(model.settings.sexes), structure.curves

    def logs(*names: str) -> np.ndarray:
        return np.log([priors[name].quantile(0.5) for name in names])

    def filled(name: str, value: Any = None) -> np.ndarray:
        return np.full(math.prod(model.shape(name)), logs(name)[0] if value is None else value)

    mortality = np.exp(logs(*(f"natural_mortality_{each}" for each in MATURITIES)))
    midpoints = [priors[f"{kind}_midpoint"].first for kind in curves.kinds.values()]
    return {
        "natural_mortality": np.repeat(mortality / _M_PER_UNIT, sexes),
        "increment": filled("increment"),
        "increment_cv": filled("increment_cv"),
        "recruitment_level": filled("recruitment_level", 0),
        "recruitment_sd": filled("recruitment_sd"),
        "curve_spread": filled("curve_spread") + 0.5,
        "scale": logs(*curves.scales.values()),
        "survey_sd": filled("survey_sd"),
        "catch_sd": filled("catch_sd", 0),
        "composition_sd": filled("composition_sd"),
        "composition_bias": filled("composition_bias"),
        "immature_scale": filled("immature_scale"),
        "composition_rho": filled("composition_rho", 0),
        "die_off": filled("die_off", 1),
        "curve_midpoint": np.array(midpoints) / _MM_PER_UNIT,
        "recruit_logit": np.zeros(sexes * (model.settings.recruit_classes - 1)),
        "first_year": filled("first_year", 0.3),
        "efficiency_deviation": filled("efficiency_deviation", 0),
        "log_recruits": filled("recruits", 0),
        "f_factor": np.zeros((structure.catches.leading >= 0).sum()),
    }


def _stock(structure: Structure) -> dict[str, Any]:
    grid, settings, given = structure.grid, structure.settings, structure.biology
    years, die_offs, knots = (
        structure.state_years,
        structure.die_off_years,
        structure.smooth.shape[1],
    )
    sex = given.moults["at"].to_numpy(int)
    places = ("capture", "largest", "retention", "capture_scale", "moult")
    places += ("efficiency", "efficiency_scale")  # type: ignore[assignment]
    return {
        "years": len(grid.years),
        "sexes": len(settings.sexes),
        "classes": grid.classes,
        "fleets": len(settings.fleets),
        "eras": len(structure.eras),
        "knots": knots,
        "recruit_classes": settings.recruit_classes,
        "edges": grid.edges,
        "weight": given.weight_kg,
        "smooth": structure.smooth,
        "typical_survey": structure.typical_survey,
        "typical_numbers": structure.typical_numbers,
        "survey_time": settings.survey_time,
        "fleet_time": [fleet.time for fleet in settings.fleets],
        "handling_mortality": [fleet.handling_mortality for fleet in settings.fleets],
        "fleets_before_survey": structure.fleets_before("survey"),
        "die_offs": len(die_offs),
        "regime": [die_offs.index(year) + 2 if year in die_offs else 1 for year in years],
        "era": structure.era_of(years) + 1,
        "growth_ends": given.growth_ends,
        "moults": len(sex),
        "moult_design": given.moult_design,
        **_moult_errors(given, sex, len(settings.sexes)),
        "moult_increment": given.moults["increment_mm"].to_numpy(float),
        "given_maturing": given.maturing,
        "curves": len(structure.curves.kinds),
        "scales": len(structure.curves.scales),
        **{f"{name}_at": np.array(getattr(structure.curves, name)) + 1 for name in places},
        "given_efficiency": given.efficiency,
        "efficiency_knots": 0 if given.efficiency_sd is None else knots,
        "efficiency_sd": np.zeros(grid.cells)
        if given.efficiency_sd is None
        else given.efficiency_sd,
    }


def _moult_errors(given: GivenBiology, sex: np.ndarray, sexes: int) -> dict[str, np.ndarray]:
    """Return the scatter of the observed moults about a line through them alone."""
    width, increment = given.moults[["premoult_width_mm", "increment_mm"]].to_numpy(float).T
    sd, freedom, squares = np.ones(len(sex)), np.zeros(sexes), np.zeros(sexes)
    for at in np.unique(sex):
        own = sex == at
        design, fitted = given.moult_design[own], width[own]
        # Errors grow with the increment, so the second pass is weighted by the first.
        for _ in range(2):
            line, _, rank, _ = np.linalg.lstsq(
                design / fitted[:, None], increment[own] / fitted, None
            )
            fitted = np.maximum(design @ line, _LEAST_INCREMENT * width[own])
        freedom[at], squares[at] = own.sum() - rank, ((increment[own] / fitted - 1) ** 2).sum()
        sd[own] = fitted * np.sqrt((squares[at] + _USUAL_CV**2) / (freedom[at] + 1))
    return {"moult_sd": sd, "moult_freedom": freedom, "moult_squares": squares}


def _catches(structure: Structure) -> dict[str, Any]:
    catches = structure.catches
    fished, fitted = catches.leading >= 0, np.isfinite(catches.tonnes)
    loose = catches.follows.any(axis=1)
    return {
        "catch_series": len(catches.series),
        "catches": fitted.sum(),
        "openings": fished.sum(),
        "loose_series": loose.sum(),
        "catch_fleet": [each.fleet + 1 for each in catches.series],
        "catch_part": [PARTS.index(each.part) + 1 for each in catches.series],
        "catch_cells": [1.0 * structure.grid.cells_of(each.sex) for each in catches.series],
        "leading": catches.leading + 1,
        "opening": fished.cumsum().reshape(fished.shape),
        "opening_ends": np.append(0, fished.sum(axis=1).cumsum()),
        "leading_tonnes": catches.tonnes[catches.leading[fished], np.nonzero(fished)[1]],
        "catch_cell": np.flatnonzero(fitted) + 1,
        "catch_sd_at": (catches.follows * loose.cumsum()[:, None])[fitted] + 1,
        "log_catch": np.log(catches.tonnes[fitted]),
        "catch_variance": catches.variance[fitted],
    }


def _compositions(structure: Structure) -> dict[str, Any]:
    groups, grid, years = structure.compositions, structure.grid, len(structure.state_years)
    most = max(each.bins for each in groups)
    positions = np.zeros((len(groups), years), dtype=int)
    pooling, logs = np.zeros((len(groups), most, grid.cells)), np.zeros((len(groups), most, years))
    for at, each in enumerate(groups):
        positions[at, : len(each.years)] = each.years - grid.years[0]
        pooling[at, : each.bins] = each.pooling(grid).T
        logs[at, : each.bins, : len(each.years)] = np.log(each.observed + each.padding).T
    return {
        "groups": len(groups),
        "survey_groups": sum(each.fleet is None for each in groups),
        "most_bins": most,
        "group_fleet": [0 if each.fleet is None else each.fleet + 1 for each in groups],
        "group_part": [(STAGES if g.fleet is None else PARTS).index(g.part) + 1 for g in groups],
        "bins": [each.bins for each in groups],
        "samples": [len(each.years) for each in groups],
        "sample_year": positions + 1,
        "pooling": pooling,
        "log_shares": logs,
        "padding": [each.padding for each in groups],
    }


def model_data(model: SizeModel) -> dict[str, Any]:
    """Return the data block of stan/size.stan, all but the sampler's coordinates."""
    structure, survey = model.structure, model.structure.survey
    priors = {name: prior.for_stan() for name, prior in model.parsed_priors.items()}
    return {
        **_stock(structure),
        **_catches(structure),
        **_compositions(structure),
        **observed_cells(model.observed),
        "survey_years": len(survey.years),
        "series_stage": [STAGES.index(stage) + 1 for _, stage in survey.groups],
        "split_sexes": survey.scaled.sum(),
        "immature_scale_at": survey.scaled * survey.scaled.cumsum(),
        "series_cells": [1.0 * structure.grid.cells_of(sex) for sex, _ in survey.groups],
        "known_variance": survey.variance.ravel(),
        "level_sd": model.level_sd,
        "first_year_sd": FIRST_YEAR_SD,
        "f_sd": F_SD,
        "fleet_bias": FLEET_BIAS,
        "recruit_logit_sd": RECRUIT_LOGIT_SD,
        **{f"prior_{name}": prior for name, prior in priors.items()},
        "prior_midpoint": [priors[f"{kind}_midpoint"] for kind in structure.curves.kinds.values()],
        "prior_scale": [priors[kind] for kind in structure.curves.scales.values()],
        "ends": np.cumsum([0, *map(len, _first_guess(model).values())]),
    }


def stan_data(model: SizeModel) -> dict[str, Any]:
    """Return the whole data block, for which the mode is found."""
    data = model_data(model)
    return data | standardising(_NAME, data, np.concatenate([*_first_guess(model).values()]))


def start(model: SizeModel, rng: np.random.Generator) -> dict[str, Any]:
    """Return a start for one chain: a draw from the approximation at the mode."""
    return {"standardised": rng.standard_normal(sum(map(len, _first_guess(model).values())))}


def label_posterior(model: SizeModel, output: Output) -> xr.Dataset:
    """Label the program's draws."""
    found, structure = dict(output.variables), model.structure
    runs = found["f"].shape[:2]
    found["f"] = np.zeros((*runs, *model.shape("f")))
    found["f"][:, :, structure.catches.leading >= 0] = output.variables["f"]
    logs = found["log_recruits"].reshape(*runs, *model.shape("recruits"))
    found["recruits"] = np.exp(logs) * structure.typical_numbers
    logits = np.zeros((*runs, *model.shape("recruit_share")))
    if "recruit_logit" in found:
        logits[..., 1:] = found["recruit_logit"].reshape(logits[..., 1:].shape)
    found["recruit_share"] = softmax(logits, axis=-1)
    shaped = {
        name: found[name].reshape(*runs, *model.shape(name)) for name in DIMS if name in found
    }
    posterior = label_draws(shaped, DIMS, model.coords)
    posterior["recruits"].attrs["units"] = "thousands"
    return posterior


PROGRAM = StanProgram(
    name=_NAME,
    model=SizeModel,
    data=stan_data,
    start=start,
    posterior=label_posterior,
    forward=draw_prior,
)
