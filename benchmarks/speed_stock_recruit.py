"""Time of the stock-recruitment bootstrap, and of refitting every draw."""

from functools import partial
from itertools import product

import pysnowcrab as sc
from benchmarks.measure import measure
from benchmarks.pages import markdown_table, write_block
from benchmarks.speed_vpa import median_seconds
from benchmarks.stock_recruit_cases import (
    CASES,
    CRAB_LAG,
    CURVES,
    SimulatedDraws,
    case_table,
    crab_table,
    quietly,
)

FRASYR_SECONDS = 8.9


def main():
    cod = case_table(CASES / "cod_sr_fit")
    crab = SimulatedDraws.around(crab_table(), draws=10_000, lag=CRAB_LAG, seed=1)
    rows = []
    for autocorrelation, loss, curve in product(
        ("none", "two-step", "simultaneous"), ("l2", "l1"), CURVES.values()
    ):
        fit = partial(
            quietly, sc.fit_stock_recruit, curve=curve, loss=loss, autocorrelation=autocorrelation
        )
        bootstrap = median_seconds(partial(fit(cod).bootstrap, replicates=200, seed=1), 3)
        by_draw = measure(partial(fit, crab, per_draw=True)).cpu_seconds
        rows.append(
            {
                "Autocorrelation": autocorrelation,
                "Loss": loss,
                "Curve": curve,
                "200 bootstraps (s)": f"{bootstrap:.3f}",
                "8.9 s over that": f"{FRASYR_SECONDS / max(bootstrap, 1e-3):,.0f}",
                "10,000 draws (s)": f"{by_draw:.2f}",
            }
        )
    write_block("performance/stock-recruitment.md", "refits", markdown_table(rows))


if __name__ == "__main__":
    main()
