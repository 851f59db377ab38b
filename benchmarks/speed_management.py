"""Time and memory of limits, closed loops and full feedback on cod, and of the evaluate command."""

import subprocess
import sys
import tempfile
from dataclasses import replace

import pysnowcrab as sc
from benchmarks.advice_fish import COD_CURVE, COD_POINTS, cod_fit, cod_future
from benchmarks.measure import measure, measure_alone
from benchmarks.pages import markdown_table, write_block
from benchmarks.vpa_cases import unwarned

PAGE = "performance/management.md"
RULE = sc.HarvestRule(COD_POINTS, beta=0.75)


def future():
    """Return the settings of frasyr's runs: lognormal noise, and a constant maturity."""
    usual = cod_future()
    biology = replace(usual["biology"], density_dependence=())
    return {"biology": biology, "fishing": usual["fishing"], "seed": 1}


def least_cpu(work):
    return min(measure(unwarned, work).cpu_seconds for _ in range(7))


def against_frasyr():
    fit, options = unwarned(cod_fit), future()
    limited = sc.ManagementProcedure(RULE, limits=sc.CatchLimits(rise_percent=20, fall_percent=20))
    seconds = least_cpu(
        lambda: sc.project(fit, COD_CURVE, limited, years=30, simulations=1000, **options)
    )
    rows = [("Limits of 20%, 1,000 paths x 30 years", seconds, 10.0)]
    options |= {"manager": sc.ForecastOnly(inner_paths=100), "years": 11}
    for paths in (100, 1000):
        seconds = least_cpu(
            lambda paths=paths: sc.evaluate(fit, COD_CURVE, RULE, simulations=paths, **options)
        )
        work = f"Closed loop with 100 inner paths, {paths:,} paths x 10 years"
        rows.append((work, seconds, 0.0535 * 10 * paths))
    table = [
        {
            "Work": work,
            "CPU (s)": f"{ours:.3f}",
            "frasyr (s)": f"{theirs:,.1f}",
            "Times faster": f"{theirs / ours:,.0f}",
        }
        for work, ours, theirs in rows
    ]
    write_block(PAGE, "frasyr", markdown_table(table))


def vpa_feedback(paths):
    procedure = sc.ManagementProcedure(RULE, largest_f=4)
    options = {"manager": sc.FullFeedback(), "simulations": paths, **future()}
    found = unwarned(sc.evaluate, unwarned(cod_fit), COD_CURVE, procedure, **options)
    return int(found.refits().at[0, "assessments"])


def feedback():
    rows = []
    for paths in (1000, 10_000):
        cost = measure_alone(vpa_feedback, paths)
        rows.append(
            {
                "Paths x 20 years": f"{paths:,}",
                "CPU (s)": f"{cost.cpu_seconds:.0f}",
                "For each assessment (ms)": f"{1000 * cost.cpu_seconds / cost.result:.2f}",
                "Peak MB": f"{cost.peak_megabytes:.0f}",
            }
        )
    write_block(PAGE, "feedback", markdown_table(rows))


def run_command(example):
    with tempfile.TemporaryDirectory() as folder:
        line = [sys.executable, "-m", "pysnowcrab", "evaluate", example, "--out", folder]
        subprocess.run(line, check=True, capture_output=True)


def command():
    costs = {name: measure_alone(run_command, name) for name in ("cod", "snow-crab")}
    rows = [
        {"Example": name, "CPU (s)": f"{c.cpu_seconds:.0f}", "Peak MB": f"{c.peak_megabytes:.0f}"}
        for name, c in costs.items()
    ]
    write_block(PAGE, "command", markdown_table(rows))


if __name__ == "__main__":
    for study in (against_frasyr, feedback, command):
        if study.__name__ in sys.argv[1:] or not sys.argv[1:]:
            study()
