"""Time of `diagnose` with its defaults on the default fit to the real snow crab data."""

import os
import tempfile
import warnings
from functools import partial

import pysnowcrab as sc
from benchmarks.crab_example import crab_data
from benchmarks.measure import measure
from benchmarks.pages import markdown_table, write_block


def main():
    warnings.simplefilter("ignore", sc.AssessmentWarning)
    fit, rows = sc.fit_cohort(crab_data(), engine="embedded", seed=1), []
    with tempfile.TemporaryDirectory() as folder:
        for run, target in (("First run", "a few minutes"), ("Again, from its folder", "")):
            cost = measure(partial(sc.diagnose, fit, folder=folder))
            rows.append(
                {
                    "`diagnose`": run,
                    "Cores": os.cpu_count(),
                    "Wall (s)": f"{cost.wall_seconds:.0f}",
                    "Target": target,
                    "CPU (s)": f"{cost.cpu_seconds:.0f}",
                }
            )
    write_block("performance/diagnostics.md", "diagnose", markdown_table(rows))


if __name__ == "__main__":
    main()
