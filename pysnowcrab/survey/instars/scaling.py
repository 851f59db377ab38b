"""Turns the rough fit into Stan's starting point, and into the scales of its parameters."""

from typing import Any

import numpy as np
from scipy.special import expit, logit

from pysnowcrab.survey.instars.components import Components, without_strays
from pysnowcrab.survey.instars.layout import IMMATURE, MATURE, Layout
from pysnowcrab.survey.instars.settings import InstarPriors
from pysnowcrab.survey.instars.stan_input import EFFECT_SDS
from pysnowcrab.survey.instars.start import SD_LIMIT, RoughFit
from pysnowcrab.survey.instars.walks import walk_basis

# The tows' shares start as if each had this many more crabs, shared out like its year's.
_BORROWED_CRABS = 5.0


def _share_out(layout: Layout, rough: RoughFit) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each tow's crabs and shares by instar, and crabs by (year, kind, area, maturity)."""
    shape = (1, len(layout.years), len(layout.kinds), len(layout.areas))
    mean = layout.anchors[layout.kind_instar, None] + rough.offset
    prior = [np.tile(rough.year_shares[g.year, g.kinds], (len(g.tows), 1)) for g in layout.groups]
    values = Components(
        np.broadcast_to(mean[:, None], (*shape, 2)),
        rough.sd[None],
        np.broadcast_to(rough.logit_mature(layout)[:, None], shape),
        np.zeros((1, layout.groups[-1].samples.stop)),
        np.array([rough.stray_share]),
        np.concatenate(prior, axis=None)[None],
    )
    in_tows, in_cells = np.empty(values.composition.size), np.zeros((*shape[1:], 2))
    for g, shares in zip(layout.groups, prior, strict=True):
        for _ in range(5):
            by_tow = without_strays(values.expected_counts(layout, g))
            padded = by_tow.sum(axis=2) + _BORROWED_CRABS * shares
            values.composition[0, g.shares] = (padded / padded.sum(axis=1, keepdims=True)).ravel()
        in_tows[g.shares] = by_tow.sum(axis=2).ravel()
        in_cells[g.year, g.kinds, g.area] = by_tow.sum(axis=0)
    return in_tows, values.composition[0], in_cells


def scales_and_start(
    layout: Layout, data: dict[str, Any], priors: InstarPriors, rough: RoughFit, stride: float
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the scales of the parameters, which leave the posterior as it is, and a start."""
    in_tows, shares, in_cells = _share_out(layout, rough)
    information = _information(layout, data, rough, in_tows, in_cells)
    # A scale is `stride` times the SD that the parameter would have if all others were known, up
    # to a cap. ADVI's first draws are that wide, and must not leave the range that makes sense.
    caps = {
        "curve_shift": 0.05,
        "curve_stretch": 0.05,
        "log_sd": 0.1,
        "sd_departure": 0.2,
        "log_slope": 0.2,
        "ogive_departure": 1,
        "logit_stray": 1,
        "area_logit": 1,
        "tow_logit": 2,
    }
    information["tow_logit"] = in_tows * (1 - shares)
    scales = {
        f"{name}_scale": (information[name] / stride**2 + cap**-2) ** -0.5
        for name, cap in caps.items()
    }
    for name in ("size", "effect", "midpoint", "sample"):
        scales[f"{name}_information"] = information[name].T.ravel()
    start = _effects_start(layout, data, priors, rough, information, in_cells)
    return {"stride": stride, **scales}, start | _logits_start(layout, data, rough, shares)


def _information(
    layout: Layout, data: dict[str, Any], rough: RoughFit, in_tows: np.ndarray, in_cells: np.ndarray
) -> dict[str, np.ndarray]:
    """Return the precision that the crabs would give each parameter if their instars were known."""
    basis = walk_basis(layout.years, len(layout.areas))
    sex, instar = layout.kind_sex, layout.kind_instar
    of_sex = np.eye(len(layout.sexes))[sex]
    size = in_cells / rough.sd[instar, None] ** 2
    undecided = expit(rough.logit_mature(layout)) * expit(-rough.logit_mature(layout))
    ogive = in_cells.sum(axis=3) * (undecided * rough.slope[sex] ** 2)[:, None]
    from_midpoint = layout.kinds["instar"].to_numpy() - rough.midpoint[sex]
    by_instar = np.eye(len(layout.instars))[instar].T @ in_cells.sum(axis=(0, 2))
    # omega gives way to the curve, except so far as it is squeezed.
    held = (size * (rough.offset / layout.room[instar, None])[:, None] ** 4).sum(axis=(0, 2, 3))
    part = data["share_part"] - 1
    share_kind = (data["part_year"][part] - 1) // len(layout.years)
    return {
        "size": basis.information(size.sum(axis=3)),
        "effect": size[..., MATURE].sum(axis=0) @ basis.area_vectors**2,
        "midpoint": basis.information(np.einsum("yka,ks->ysa", ogive, of_sex * rough.midpoint**2)),
        "sample": np.bincount(data["share_sample"] - 1, in_tows * undecided[share_kind])
        * data["flexible_maturity"],
        "curve_shift": held.sum(),
        "curve_stretch": held @ data["anchor"][instar] ** 2,
        "log_sd": 2 * by_instar.sum(),
        "sd_departure": 2 * by_instar.T.ravel(),
        "log_slope": (ogive.sum(axis=(0, 2)) * from_midpoint**2) @ of_sex,
        "ogive_departure": in_cells.sum(axis=(0, 2, 3)) * undecided * data["flexible_maturity"],
        "logit_stray": rough.stray_share * in_tows.sum(),
        "area_logit": np.bincount(part),
    }


def _effects_start(
    layout: Layout,
    data: dict[str, Any],
    priors: InstarPriors,
    rough: RoughFit,
    information: dict[str, np.ndarray],
    in_cells: np.ndarray,
) -> dict[str, Any]:
    """Start every year and area at the rough fit, and the SDs of the effects at their priors'."""
    areas = len(layout.areas)
    basis = walk_basis(layout.years, areas)
    typical = {name: float(prior.quantile(0.5)) for name, prior in priors._parsed().items()}
    correlation = typical["area_correlation"]
    eigenvalues = 1 - correlation + areas * correlation * (np.arange(areas) == 0)

    def raw(name: str, coefficients: np.ndarray, row_sd: Any) -> np.ndarray:
        variance = np.resize(row_sd, len(coefficients))[:, None] ** 2 * eigenvalues
        return (coefficients * np.sqrt(1 / variance + information[name])).T.ravel()

    def walk(name: str, level: np.ndarray) -> np.ndarray:
        level_sd, walk_sd = typical[f"{name}_level_sd"], typical[f"{name}_walk_sd"]
        row_sd = level_sd * basis.level_scale + walk_sd * basis.walk_scale
        return raw(name, basis.of_levels(level), row_sd)

    room = layout.room[layout.kind_instar, None]
    immature, mature = (room * np.arctanh(rough.offset / room)).T
    # Where one state of maturity has hardly any crabs, it follows the other.
    rare = in_cells.sum(axis=(0, 2)) < 10
    immature = np.where(rare[:, IMMATURE], mature, immature)
    effect = np.outer((mature - immature) * ~rare[:, MATURE], basis.area_vectors.sum(axis=0))
    sd_departure = np.log(rough.sd / rough.typical_sd).T.ravel()
    return {
        "curve_shift": 0.0,
        "curve_stretch": 0.0,
        "size_raw": walk("size", immature),
        "effect_raw": raw("effect", effect, typical["maturity_effect_sd"]),
        "midpoint_raw": walk("midpoint", np.log(rough.midpoint / data["midpoint_guess"])),
        "tow_maturity_raw": np.zeros(data["samples"]),
        "log_sd": np.log(rough.typical_sd),
        "sd_departure": SD_LIMIT * np.arctanh(sd_departure / SD_LIMIT),
        "log_slope": np.log(rough.slope),
        "ogive_departure": rough.departure,
        "log_effect_sd": np.log([typical[name] for name in EFFECT_SDS]),
        "logit_correlation": np.full(2, logit(correlation)),
        "logit_stray": logit(rough.stray_share),
    }


def _logits_start(
    layout: Layout, data: dict[str, Any], rough: RoughFit, shares: np.ndarray
) -> dict[str, Any]:
    """Start the compositions. Logits can all move together, so put them where the prior peaks."""
    sex, part, sample = layout.kind_sex, data["share_part"] - 1, data["share_sample"] - 1
    of_sex = np.eye(len(layout.sexes))[sex]
    by_year = np.log(rough.year_shares)
    by_year = (by_year - (by_year @ of_sex / of_sex.sum(axis=0))[:, sex]).T.ravel()
    by_part = by_year[data["part_year"] - 1]
    gap = np.log(shares) - by_part[part]
    gap -= (np.bincount(sample, gap) / np.bincount(sample))[sample]
    return {
        "log_tow_sd": 0.5 * np.log(gap.var() + 0.1),
        "log_area_sd": np.log(0.7),
        "year_logit": by_year,
        "area_logit": by_part + np.bincount(part, gap) / (np.bincount(part) + 1),
        "tow_logit": by_part[part] + gap,
    }
