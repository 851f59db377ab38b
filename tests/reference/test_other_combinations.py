"""Settings in combinations that frasyr's cases lack, against a plain VPA on simulated stocks."""

import pytest

from tests.reference.plain_vpa import write_case
from tests.reference.test_cases import run_case

WINDOW = {"terminal_mean_years": [2010, 2012, 2013]}
COMBINATIONS = {
    "baranov without a plus group": {
        **WINDOW,
        "terminal_rule": "recent_mean",
        "catch_equation": "baranov",
        "plus_group": False,
    },
    "a ridge on the ratio of mean F": {
        **WINDOW,
        "terminal_rule": "mean_f_ratio",
        "plus_group_extension": "shared_f",
        "objective": "maximum_likelihood",
    },
    "updated selectivity beside a supplied class": {
        **WINDOW,
        "terminal_rule": "selectivity_update",
        "selectivity_scaled_by": "largest_f",
        "fixed_recruits_thousands": [2014],
        "estimate_b": True,
    },
    "eta from a supplied age on": {
        "terminal_rule": "all_ages",
        "plus_group_extension": "own_cohort",
        "fixed_recruits_thousands": [2014],
        "ridge_eta": 0.8,
        "ridge_eta_ages": [2, 3],
    },
}


@pytest.mark.parametrize("name", COMBINATIONS)
def test_a_combination_agrees_with_a_plain_vpa(name, tmp_path):
    settings = {"catch_equation": "pope", "plus_group": True, "alpha": 1.3}
    if COMBINATIONS[name]["terminal_rule"] != "recent_mean":
        tracks = ("numbers_thousands", "biomass_tonnes", "numbers_thousands", "ssb_tonnes")
        settings |= {"objective": "log_least_squares", "estimate_b": False, "ridge_lambda": 0.3}
        settings["indices"] = [
            {"name": f"from_{age}", "tracks": each, "min_age": age, "max_age": age + 1}
            for age, each in enumerate(tracks, start=2)
        ]
    write_case(tmp_path, settings | COMBINATIONS[name], ages=range(2, 7), seed=1)
    run_case(tmp_path)
