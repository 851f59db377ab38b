"""Compares the MSY reference points with one of frasyr's cases."""

from pathlib import Path

from benchmarks.advice_cases import POINTS, msy_gaps
from tests.reference.advice_settings import require_agreement, require_known_future, require_worded
from tests.reference.settings import require_known

WORDING = {
    "fishing": "f_multiplier times f_reference_per_year from the first projected year",
    "statistic": "mean over simulations in the final year",
}
RESULTS = {
    *("f_multiplier", "ssb_tonnes", "ssb_standard_error", "catch_tonnes"),
    *("catch_standard_error", "biomass_tonnes", "spr_percent"),
}


def check(folder: Path, case: dict):
    require_known_future(folder, case["settings"], WORDING)
    require_worded(case["settings"], WORDING)
    require_known(case["results"], POINTS, "points")
    for point in case["results"].values():
        require_known(point, RESULTS, "results")
    require_agreement(msy_gaps(folder, case))
