"""CPU time of ``assess snow-crab --diagnostics``.

Name the Python of another installation, such as the last release's, to time it alongside.
"""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import pandas as pd

from benchmarks.measure import measure
from benchmarks.pages import ROOT, markdown_table, write_block


def timed(name, python, import_from):
    line = [python, "-m", "pysnowcrab", "assess", "snow-crab", "--diagnostics", "--out", "out"]
    environment = os.environ | {"PYTHONPATH": import_from, "OPENBLAS_NUM_THREADS": "1"}
    with tempfile.TemporaryDirectory() as folder:
        run = partial(subprocess.run, line, cwd=folder, env=environment, check=True)
        cost = measure(run)
        refits = pd.concat(map(pd.read_csv, Path(folder).glob("out/tables/*_refits.csv")))
    return {
        "Version": name,
        "CPU (s)": f"{cost.cpu_seconds:.0f}",
        "Refits": len(refits),
        "From a warm start": int((refits["start"] == "warm").sum()) if "start" in refits else 0,
        "Converged": int((refits["status"] == "converged").sum()),
        "Median of their least bulk ESS": f"{refits['min_ess_bulk'].median():.0f}",
    }


def main():
    rows = [timed("This one", sys.executable, str(ROOT))]
    rows += [timed("The last release", python, "") for python in sys.argv[1:2]]
    write_block("performance/diagnostics.md", "diagnose", markdown_table(rows))


if __name__ == "__main__":
    main()
