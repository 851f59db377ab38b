"""Compares a closed loop on stored recruitment deviations, and its measures, with frasyr's."""

from pathlib import Path

from benchmarks.management_cases import path_gaps
from tests.reference.advice_settings import require_agreement
from tests.reference.management_settings import require_known_procedure


def check(folder: Path, case: dict):
    more = ("beta", "sb_lowest_tonnes")
    require_known_procedure(folder, case["settings"], "given in paths.csv", more)
    require_agreement(path_gaps(folder, case))
