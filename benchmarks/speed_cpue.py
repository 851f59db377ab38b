"""Time and memory of standardising a million simulated logbook records, read from a CSV file."""

import tempfile
from pathlib import Path

import pysnowcrab as sc
from benchmarks.logbooks import REPORT_TERMS, simulate_logbook
from benchmarks.measure import measure_alone
from benchmarks.pages import markdown_table, write_block


def standardise(path, select):
    fit = sc.standardise_cpue(path, REPORT_TERMS, select=select, progress=False)
    return len(fit.selection()), fit.index(relative=False)["index"].to_numpy()


def main():
    records, truth = simulate_logbook(1_000_000, years=53, seed=1)
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "logbook.csv"
        records.to_csv(path, index=False, float_format="%.5g")
        for select in ("none", "bic"):
            cost = measure_alone(standardise, path, select)
            regressions, index = cost.result
            rows.append(
                {
                    "Selection": select,
                    "Regressions": regressions,
                    "Wall (s)": f"{cost.wall_seconds:.1f}",
                    "CPU (s)": f"{cost.cpu_seconds:.1f}",
                    "Peak memory (MB)": f"{cost.peak_megabytes:,.0f}",
                    "Largest error of the index": f"{abs(index / truth['all'] - 1).max():.1%}",
                }
            )
    write_block("performance/cpue.md", "million", markdown_table(rows))


if __name__ == "__main__":
    main()
