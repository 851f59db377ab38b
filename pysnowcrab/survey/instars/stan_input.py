"""The data of stan/instar_mixture.stan."""

from typing import Any

import numpy as np

from pysnowcrab.survey.instars.layout import IMMATURE, MATURE, UNKNOWN, Group, Layout
from pysnowcrab.survey.instars.settings import InstarPriors
from pysnowcrab.survey.instars.start import CERTAIN, SD_LIMIT
from pysnowcrab.survey.instars.walks import walk_basis

# How far the curve's height and exponent may leave the anchors', on the log scale.
_CURVE_LIMIT = 0.1
EFFECT_SDS = (
    "size_level_sd",
    "size_walk_sd",
    "maturity_effect_sd",
    "midpoint_level_sd",
    "midpoint_walk_sd",
    "tow_maturity_sd",
)


def model_data(layout: Layout, priors: InstarPriors) -> dict[str, Any]:
    """Return the data that define the posterior."""
    years, kinds, areas = len(layout.years), len(layout.kinds), len(layout.areas)
    sexes, groups, centre = len(layout.sexes), layout.groups, layout.anchors.mean()
    basis, anchor = walk_basis(layout.years, areas), layout.anchors - centre
    area, kind, year = (each.ravel() for each in np.indices((areas, kinds, years)))
    part_group, part_kind = _parts(layout)
    part_year, part_area = np.array([(g.year, g.area) for g in groups])[part_group].T
    classes, immature_classes, *places = zip(*map(_places, groups), strict=True)
    as_immature, as_mature = map(np.concatenate, places)
    states = [g.class_maturity[g.cell_class] for g in groups]
    state, count = np.concatenate(states), np.concatenate([g.cell_count for g in groups])
    unknown = state == UNKNOWN
    before = {
        name: np.cumsum([0, *sizes])
        for name, sizes in {
            "parts": [g.instars for g in groups],
            "classes": [len(each) for each in classes],
            "cells": [np.sum(each != UNKNOWN) for each in states],
            "unknowns": [np.sum(each == UNKNOWN) for each in states],
            "shares": [g.instars * len(g.tows) for g in groups],
            "samples": [len(g.tows) for g in groups],
        }.items()
    }
    share_instar = np.concatenate([np.tile(np.arange(g.instars), len(g.tows)) for g in groups])
    indices = {
        "mean_instar": layout.kind_instar[kind],
        "mean_sex": layout.kind_sex[kind],
        "mean_kind": kind,
        "mean_effect": kind + kinds * area,
        "mean_midpoint": year + years * (layout.kind_sex[kind] + sexes * area),
        "part_mean": part_year + years * (part_kind + kinds * part_area),
        "part_instar": layout.kind_instar[part_kind],
        "part_year": part_year + years * part_kind,
        "share_part": np.concatenate(
            [np.tile(np.flatnonzero(part_group == at), len(g.tows)) for at, g in enumerate(groups)]
        ),
        "share_sample": np.cumsum(share_instar == 0) - 1,
        "cell_place": np.where(state == MATURE, as_mature, as_immature)[~unknown],
        "immature_place": as_immature[unknown],
        "mature_place": as_mature[unknown],
    }
    return {
        "years": years,
        "areas": areas,
        "sexes": sexes,
        "instars": len(layout.instars),
        "kinds": kinds,
        "groups": len(groups),
        **{name: ends[-1] for name, ends in before.items()},
        **{f"{name}_before": ends for name, ends in before.items()},
        **{name: index + 1 for name, index in indices.items()},
        **vars(basis),
        "flat_coefficients": basis.of_levels(np.ones(kinds)).T.ravel(),
        "anchor_coefficients": basis.of_levels(anchor[layout.kind_instar]).T.ravel(),
        "anchor": anchor,
        "room": layout.room,
        "class_variance": layout.settings.class_width**2 / 12,
        "stray_density": layout.stray_density,
        "curve_limit": _CURVE_LIMIT,
        "sd_limit": SD_LIMIT,
        "midpoint_guess": layout.kinds["instar"].to_numpy()[layout.terminal] - 1.0,
        "instar_number": layout.kinds["instar"].to_numpy(float)[kind],
        "terminal": CERTAIN * layout.terminal[kind],
        "flexible_maturity": layout.settings.flexible_maturity,
        "immature_classes": immature_classes,
        "powers": (layout.middles[np.concatenate(classes), None] - centre) ** np.arange(3),
        "cell_count": count[~unknown].astype(float),
        "unknown_count": count[unknown].astype(float),
        **{f"{name}_prior": prior.for_stan() for name, prior in priors._parsed().items()},
    }


def _places(group: Group) -> tuple[np.ndarray, int, np.ndarray, np.ndarray]:
    """List the width classes that each state needs, and each cell's two places in Stan's list."""
    width, state = (each[group.cell_class] for each in (group.class_width, group.class_maturity))
    # Each list gets one class at least, so that no matrix is empty.
    immature, mature = (
        np.union1d(width[state != other], width[:1]) for other in (MATURE, IMMATURE)
    )
    first = group.cell_tow * len(immature) + np.searchsorted(immature, width)
    second = group.cell_tow * len(mature) + np.searchsorted(mature, width)
    second += len(immature) * len(group.tows)
    return np.append(immature, mature), len(immature), first, second


def _parts(layout: Layout) -> tuple[np.ndarray, np.ndarray]:
    """Return the group and the kind of each part."""
    kinds = [np.arange(g.kinds.start, g.kinds.stop) for g in layout.groups]
    return np.repeat(np.arange(len(kinds)), [len(each) for each in kinds]), np.concatenate(kinds)
