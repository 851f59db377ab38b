"""Compares the per-recruit values with one of frasyr's cases."""

from pathlib import Path

import pandas as pd

from benchmarks.advice_cases import per_recruit_gaps
from tests.reference.advice_settings import require_agreement, require_worded
from tests.reference.settings import require_known

COLUMNS = ("age", "f_per_year", "weight_g", "maturity_fraction", "natural_mortality_per_year")
WORDING = {
    "multiplier": "applies to f_per_year",
    "f01_slope": "forward difference of 0.001 in the largest F at age",
}
RESULTS = {
    *("spr0_g", "spr_percent_at_given_f", "multiplier_fmax", "multiplier_f01"),
    *("spr_targets_percent", "multiplier_at_spr_targets", "curve"),
}


def check(folder: Path, case: dict):
    require_known(case["settings"], {"catch_equation", "plus_group", *WORDING})
    require_worded(case["settings"], WORDING)
    require_known(pd.read_csv(folder / "at_age.csv"), COLUMNS, "columns")
    require_known(case["results"], RESULTS, "results")
    require_agreement(per_recruit_gaps(folder, case))
