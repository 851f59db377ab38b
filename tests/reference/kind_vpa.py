"""Compares a VPA with one of frasyr's cases."""

from pathlib import Path

import numpy as np
import pytest

from benchmarks.vpa_cases import case_fit, case_results, largest_gap
from tests.reference.settings import require_known

SETTINGS = {
    *("catch_equation", "plus_group", "alpha", "plus_group_extension", "terminal_rule"),
    *("terminal_mean_years", "selectivity_scaled_by", "fixed_recruits_thousands", "indices"),
    *("objective", "estimate_b", "ridge_lambda", "ridge_eta", "ridge_eta_ages", "retrospective"),
}
INDEX = {"name", "tracks", "min_age", "max_age"}
RETROSPECTIVE = {"peels", "b_held_at_full_fit", "terminal_mean_years_move_with_peel"}
HISTORY, RHO = 1e-4, 1e-3
RELATIVE = {
    **dict.fromkeys(("ages", "years"), 0),
    **dict.fromkeys(("numbers_thousands", "f_per_year", "biomass_tonnes", "ssb_tonnes"), HISTORY),
    "sigma": HISTORY,
    # q = I / X^b, so a gap in b is multiplied by ln X, which is about 10.
    "q": 10 * HISTORY,
}
NEAR_ZERO = ("b", "loglik", "objective_with_penalty", "objective_without_penalty")


def check(folder: Path, case: dict):
    settings, theirs = case["settings"], case["results"]
    require_known(settings, SETTINGS)
    for index in settings.get("indices", ()):
        require_known(index, INDEX, "index settings")
    peeling = settings.get("retrospective", {})
    require_known(peeling, RETROSPECTIVE, "retrospective settings")
    assert peeling.get("terminal_mean_years_move_with_peel", True), "unknown: a fixed window"
    require_known(theirs, {*RELATIVE, *NEAR_ZERO, "retrospective"}, "results")
    assert {"numbers_thousands", "f_per_year"} <= set(theirs)
    assert bool(peeling) == ("retrospective" in theirs)

    fit = case_fit(folder, case)
    assert fit.check().passed, fit.check()
    ours = case_results(fit, peeling.get("peels", 0))
    for name in set(theirs) & set(RELATIVE):
        assert largest_gap(ours[name], theirs[name]) <= RELATIVE[name], name
    for name in set(theirs) & set(NEAR_ZERO):
        assert ours[name] == pytest.approx(theirs[name], rel=HISTORY, abs=HISTORY), name
    if peeling:
        _compare_peels(ours["retrospective"], theirs["retrospective"])


def _compare_peels(ours, theirs):
    require_known(theirs, ours, "retrospective results")
    for part, expected in theirs.items():
        if isinstance(expected, dict):
            require_known(expected, ours[part], part)
            for name, values in expected.items():
                # An error is a ratio less one, and it is the ratio that has the precision.
                ratios = part == "relative_error"
                gap = largest_gap(ours[part][name] + 1, np.add(values, 1), relative=ratios)
                assert gap <= RHO, f"{part} of {name}"
        else:
            assert len(ours[part]) == len(expected), part
            allowed = 0 if part == "terminal_year" else RHO
            assert max(map(largest_gap, ours[part], expected)) <= allowed, part
