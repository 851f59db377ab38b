"""The commands from end to end, and how the cost grows with years, draws and scenarios."""

import os
import platform
import subprocess
import sys
import tempfile
import warnings
from functools import partial

import numpy as np

import pysnowcrab as sc
from benchmarks.measure import measure, measure_alone
from benchmarks.pages import markdown_table, write_block

PAGE = "performance.md"
EXAMPLES = (
    "snow-crab",
    "cod",
    "cod-state-space",
    "atka-mackerel",
    "pollock-simulated",
    "shrimp-simulated",
    "size-simulated",
)


def python(*arguments):
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True)


def commands():
    rows = []
    for name, arguments in {
        "import pysnowcrab": ("-c", "import pysnowcrab"),
        "pysnowcrab --help": ("-m", "pysnowcrab", "--help"),
    }.items():
        cost = min((measure(python, *arguments) for _ in range(3)), key=lambda c: c.wall_seconds)
        rows.append({"Command": f"`{name}`", "Seconds": f"{cost.wall_seconds:.2f}"})
    for name in EXAMPLES:
        with tempfile.TemporaryDirectory() as folder:
            flags = ("--out", folder, "--engine", "embedded")
            cost = measure_alone(python, "-m", "pysnowcrab", "assess", name, *flags)
        rows.append(
            {
                "Command": f"`assess {name}`",
                "Seconds": f"{cost.wall_seconds:.1f}",
                "CPU seconds": f"{cost.cpu_seconds:.1f}",
                "Peak MB": f"{cost.peak_megabytes:,.0f}",
            }
        )
    order = ("Command", "Seconds", "CPU seconds", "Peak MB")
    machine = (
        f"Measured on {os.cpu_count()} cores ({platform.machine()}, {platform.system()}) with "
        f"Python {platform.python_version()}."
    )
    table = markdown_table([{key: row.get(key, "") for key in order} for row in rows])
    write_block(PAGE, "commands", f"{table}\n\n{machine}")


def growth():
    def fit(years=26, draws=2000):
        data = sc.simulate_crab_stock(years, seed=1).data
        return sc.fit_cohort(data, sampling=sc.Sampling(draws=draws), engine="embedded", seed=1)

    stock, curve = fit(), sc.StockRecruit("hockey-stick", a=18, b=1500, sd=0.2, rho=0.7)
    points = sc.AdoptedPoints(f_msy=0.4, sb_target=2600, sb_limit=1500, sb_ban=200)

    def project(years=12, paths=10_000, betas=4):
        rule = sc.HarvestRule(points, beta=np.linspace(1, 0.1, betas))
        sc.project(stock, curve, rule, years=years, simulations=paths, seed=1)

    project()
    rows = []
    for name, work, key, sizes in (
        ("Fit: years of data", fit, "years", (13, 26, 52)),
        ("Fit: draws", fit, "draws", (2000, 4000, 8000)),
        ("Forecast: years", project, "years", (12, 48, 192)),
        ("Forecast: paths", project, "paths", (10_000, 40_000, 160_000)),
        ("Forecast: betas", project, "betas", (4, 16, 64)),
    ):
        seconds = [measure(partial(work, **{key: size})).cpu_seconds for size in sizes]
        rows.append(
            {
                "What grows": name,
                "Sizes": " / ".join(f"{size:,}" for size in sizes),
                "CPU seconds": " / ".join(f"{each:.2f}" for each in seconds),
                "Power": f"{np.polyfit(np.log(sizes), np.log(seconds), 1)[0]:.2f}",
            }
        )
    write_block(PAGE, "growth", markdown_table(rows))


if __name__ == "__main__":
    warnings.simplefilter("ignore", sc.AssessmentWarning)
    commands()
    growth()
