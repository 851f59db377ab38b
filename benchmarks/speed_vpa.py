"""Time of the tuned VPA, of one ridge point, of the whole ridge search and of the bootstrap."""

import json
from dataclasses import replace
from functools import partial

import pysnowcrab as sc
from benchmarks import vpa_stocks as stocks
from benchmarks.measure import measure, measure_alone
from benchmarks.pages import markdown_table, write_block
from benchmarks.vpa_cases import CASES, case_data, case_settings, unwarned

RIDGE_CASE = CASES / "vpa_ridge_lambda_eta_retro"


def median_seconds(work, repeats=15):
    return sorted(measure(work).cpu_seconds for _ in range(repeats))[repeats // 2]


def ridge_point(data, settings):
    fit = sc.fit_vpa(data, settings)
    return [fit.refit(data.until(data.years[-1] - peel)) for peel in range(1, 6)]


def search():
    unwarned(sc.search_ridge, stocks.pollock_data(), stocks.POLLOCK, grid=stocks.POLLOCK_GRID)


def row(work, seconds, frasyr=None):
    return {
        "Work": work,
        "CPU (s)": f"{seconds:.3g}",
        "frasyr (s)": f"{frasyr:g}" if frasyr else "",
        "Times faster": f"{frasyr / seconds:,.0f}" if frasyr else "",
    }


def main():
    cod = partial(sc.fit_vpa, stocks.cod_data(), stocks.COD)
    given = json.loads((RIDGE_CASE / "expected.json").read_text(encoding="utf-8"))["settings"]
    point = partial(ridge_point, case_data(RIDGE_CASE, given), case_settings(given))
    baranov = partial(sc.fit_vpa, stocks.cod_data(), replace(stocks.COD, catch_equation="baranov"))
    bootstrap = partial(unwarned, cod().bootstrap, replicates=1000, seed=1)
    whole = measure_alone(search)
    searched = f"Two-stage ridge search, simulated pollock ({whole.peak_megabytes:,.0f} MB at peak)"
    rows = [
        row("Tuned cod VPA", median_seconds(cod), 0.65),
        row("One ridge point with 5 peels", median_seconds(point), 2.0),
        row(searched, whole.cpu_seconds),
        row("Tuned cod VPA with Baranov's equation", median_seconds(baranov, 3)),
        row("1,000 bootstrap replicates of cod", median_seconds(bootstrap, 3)),
    ]
    write_block("performance/vpa.md", "vpa", markdown_table(rows))


if __name__ == "__main__":
    main()
