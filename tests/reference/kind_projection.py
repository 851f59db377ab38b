"""Compares a projection under the harvest control rule with one of frasyr's cases."""

from pathlib import Path

from benchmarks.advice_cases import MEANS, projection_gaps
from tests.reference.advice_settings import require_agreement, require_known_future, require_worded
from tests.reference.settings import require_known

LEVELS = ("target", "limit", "ban")
WORDING = {
    "fishing": "f_current_per_year before first_rule_year, then the control rule applied to "
    "f_reference_per_year"
}
SETTINGS = {"first_rule_year", "fixed_catch_tonnes", *(f"sb_{n}_tonnes" for n in LEVELS), *WORDING}
RESULTS = {
    "beta",
    *(f"{statistic}_{name}" for statistic in ("mean", "sd", "p05", "p95") for name in MEANS),
    *(f"prob_above_{name}" for name in LEVELS),
}


def check(folder: Path, case: dict):
    require_known_future(folder, case["settings"], SETTINGS)
    require_worded(case["settings"], WORDING)
    require_known(case["results"], ("years", "scenarios"), "results")
    for scenario in case["results"]["scenarios"]:
        require_known(scenario, RESULTS, "results")
    require_agreement(projection_gaps(folder, case))
