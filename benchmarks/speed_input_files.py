"""Time and memory of reading and saving, at the usual size and at ten times that."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from benchmarks.measure import measure, measure_alone
from benchmarks.pages import markdown_table, write_block
from pysnowcrab.io.output import write_workbook
from pysnowcrab.io.read import read_at_age, read_records
from pysnowcrab.io.saved import open_saved, save_tree

CRABS = {"year": "year", "tow": "text", "sex": "sex", "width_mm": "number", "mature": "flag"}


def simulated_crabs(rows):
    random = np.random.default_rng(1)
    return pd.DataFrame(
        {
            "year": random.integers(1999, 2025, rows),
            "tow": random.choice([f"T{number}" for number in range(3000)], rows),
            "sex": random.choice(["雄", "雌"], rows),
            "width_mm": random.uniform(8, 150, rows).round(2),
            "mature": random.integers(0, 2, rows),
            "chela_mm": random.uniform(2, 40, rows).round(2),
        }
    )


def crab_csv(path, rows):
    simulated_crabs(rows).to_csv(path, index=False, encoding="cp932")


def crab_workbook(path, rows):
    write_workbook({"crabs": simulated_crabs(rows)}, path)


def matrix_csv(path, years):
    values = np.random.default_rng(1).lognormal(5, 1, (12, years)).round(2)
    pd.DataFrame(values, columns=1800 + np.arange(years)).rename_axis("age").to_csv(path)


def read_crabs(path, _):
    read_records(path, what="crabs", columns=CRABS)


def read_matrix(path, _):
    read_at_age(path, what="catch")


def save_and_open(path, megabytes):
    draws = xr.Dataset({"n": (("draw", "cell"), np.ones((megabytes * 125, 1000)))})
    save_tree(path, kind="test", tree=xr.DataTree.from_dict({"posterior": draws}), metadata={})
    open_saved(path)


JOBS = [
    ("Crabs, cp932 CSV", "rows", 100_000, crab_csv, read_crabs),
    ("Crabs, xlsx", "rows", 10_000, crab_workbook, read_crabs),
    ("Catch at 12 ages, CSV", "years", 50, matrix_csv, read_matrix),
    ("Save a fit and open it", "MB", 20, lambda *_: None, save_and_open),
]


def after_warming_up(work, small, path, size):
    """Return the CPU time and added memory of `work`, without those of its imports."""
    before = measure(work, small, 1)
    cost = measure(work, path, size)
    return cost.cpu_seconds, cost.peak_megabytes - before.peak_megabytes


def main():
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        small, path = Path(folder, "small"), Path(folder, "input")
        for job, unit, usual, write, work in JOBS:
            write(small, 10)
            costs = []
            for size in (usual, 10 * usual):
                write(path, size)
                costs.append(measure_alone(after_warming_up, work, small, path, size).result)
            (seconds, memory), (more_seconds, more_memory) = costs
            rows.append(
                {
                    "Job": job,
                    "Sizes": f"{usual:,} and {10 * usual:,} {unit}",
                    "CPU seconds": f"{seconds:.2f} and {more_seconds:.2f}",
                    "Growth": f"{more_seconds / seconds:.1f}",
                    "Added peak MB": f"{memory:.0f} and {more_memory:.0f}",
                }
            )
    write_block("performance/input-files.md", "scaling", markdown_table(rows))


if __name__ == "__main__":
    main()
