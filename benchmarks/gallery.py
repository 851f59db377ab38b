"""Draws the gallery of the manual: ``python -m benchmarks.gallery [PLOT ...]``.

It uses the simulated cases of the plots' tests, which cover every plot. Name some plots to draw
only those again, and any that have no picture yet.
"""

import inspect
import io
import sys
from collections import defaultdict

import pandas as pd
from PIL import Image

import pysnowcrab as sc
from benchmarks.pages import DOCS, write_block
from tests.report.plot.conftest import Results, made
from tests.report.plot.test_twins import CASES

FOLDER = DOCS / "figures" / "gallery"
# The tables of plots.md put the plots in order, under these headings.
GUIDE = DOCS / "plots.md"


class Shown(Results):
    """The tests' results, made larger where theirs are too small to look like the real thing."""

    @made
    def calibration(self):
        return sc.calibrate(self.constant_crab, simulations=20, executor=1)

    @made
    def hindcast(self):
        return sc.hindcast(self.constant_crab, peels=5, executor=1)

    @made
    def widrig(self):
        years = pd.RangeIndex(2001, 2011, name="year")
        hauls = pd.Series([20, 25, 35, 50, 60, 55, 45, 30, 20, 15], years, name="hauls")
        stock = sc.simulate_age_stock(
            first_year=2001, years=10, fishing_mortality=hauls / 100, f_sd=0.02, seed=1
        )
        return sc.fit_widrig(stock.data.catch, hauls, ages=(4, 4), effort_year="mean")


def draw(name, results):
    arguments, options, *_ = CASES[name](results)
    picture = io.BytesIO()
    sc.plot.to_figure(getattr(sc.plot, name), *arguments, **options).savefig(picture, dpi=90)
    # A palette makes the file a third of the size.
    small = Image.open(picture).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE)
    small.save(FOLDER / f"{name}.png", optimize=True)


def by_heading():
    """Return the names of the plots under each heading of the guide."""
    found, heading, waiting = defaultdict(list), "", set(CASES)
    for line in GUIDE.read_text(encoding="utf-8").splitlines():
        if line.startswith("#"):
            heading = line.lstrip("# ")
        elif line.startswith("| `"):
            cell = line.split("|")[1]
            names = sorted((name for name in waiting if f"`{name}(" in cell), key=cell.index)
            found[heading] += names
            waiting -= set(names)
    return {h: names for h, names in (found | {"Others": sorted(waiting)}).items() if names}


def entry(name):
    summary = " ".join(inspect.getdoc(getattr(sc.plot, name)).split("\n\n")[0].split())
    return (
        f"### {name}\n\n{summary.replace('``', '`')}\n\n"
        f"![sc.plot.{name}, on simulated data](figures/gallery/{name}.png)"
    )


def main(names):
    FOLDER.mkdir(exist_ok=True)
    results = Shown()
    for name in CASES:
        if not names or name in names or not (FOLDER / f"{name}.png").exists():
            draw(name, results)
    parts = [part for h, plots in by_heading().items() for part in (f"## {h}", *map(entry, plots))]
    write_block("gallery.md", "plots", "\n\n".join(parts))


if __name__ == "__main__":
    main(sys.argv[1:])
