"""What the cases of limits, banking and closed loops have in common."""

from benchmarks.management_cases import SERIES, scenario_gaps
from tests.reference.advice_settings import require_agreement, require_known_future, require_worded
from tests.reference.kind_projection import SETTINGS, WORDING
from tests.reference.settings import require_known

_PROCEDURE = {
    *("given_recruits_thousands", "manager", "max_exploitation_fraction", "max_f_per_year"),
    *("reserve_fraction", "reserve_tonnes", "reserve_fraction_of"),
    *("carry_cap_fraction_of_abc", "carry_cap_tonnes"),
    *("upper_catch_ratio", "lower_catch_ratio", "catch_ratio_years"),
}
_MANAGER = {
    *("stock_recruit", "f_reference_multiplier", "sb_limit_tonnes", "sb_ban_tonnes"),
    *("data_lag_years", "forecast"),
}


def require_known_procedure(folder, settings, error, more=()):
    require_worded(settings, WORDING | {"recruitment_error": error})
    known = SETTINGS | _PROCEDURE | set(more)
    require_known_future(folder, settings | {"recruitment_error": "none"}, known)
    if manager := settings.get("manager"):
        require_known(manager, _MANAGER)
        require_known(manager["stock_recruit"], settings["stock_recruit"])
        require_worded(manager, {"forecast": "deterministic"})


def check(folder, case):
    require_known_procedure(folder, case["settings"], "none")
    require_known(
        case["results"], ("years", "scenarios", "with_default_solver_tolerance"), "results"
    )
    for scenario in case["results"]["scenarios"]:
        require_known(scenario, {"beta", *SERIES}, "results")
    require_agreement(scenario_gaps(folder, case))
