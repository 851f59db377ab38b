"""Compares the type 2 rule with one of frasyr23's cases."""

from pathlib import Path

from benchmarks.management_cases import TYPE2, type2_gaps
from tests.reference.advice_settings import require_agreement
from tests.reference.settings import require_known


def check(folder: Path, case: dict):
    require_known(case["settings"], ["abc_year"])
    require_known(case["results"], ["variants"], "results")
    for variant in case["results"]["variants"]:
        require_known(variant, {"settings", *TYPE2}, "results")
    require_agreement(type2_gaps(folder, case))
