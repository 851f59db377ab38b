"""The size-structured model on Bering Sea snow crab and on simulated stocks (8 CPU minutes).

Name ``bering``, ``earlier`` or ``simulated`` to run one part.
"""

import shutil
import sys
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import pysnowcrab as sc
from benchmarks.measure import measure
from benchmarks.pages import ROOT, markdown_table, outside_folder, write_block
from benchmarks.stocks_size import SETTINGS, simulate

PAGE = "validation/size.md"
STOCKS = 50
QUICK = sc.Sampling(draws=400, chains=2, warmup=100)


def verdict(passed):
    return "yes" if passed else "**no**"


def bering_file(folder, last_year=9999):
    """Copy the assessment file and the tables, without their rows after `last_year`."""
    for path in outside_folder("bering_snow_crab").glob("*.csv"):
        table = pd.read_csv(path)
        kept = table[~(table["year"] > last_year)] if "year" in table else table
        kept.to_csv(Path(folder) / path.name, index=False)
    return Path(shutil.copy(ROOT / "benchmarks" / "outside" / "bering_snow_crab.toml", folder))


def assessed(last_year=9999):
    with tempfile.TemporaryDirectory() as folder:
        result = sc.assess(bering_file(folder, last_year), progress=False)
        result.write(Path(folder) / "results")
    return result


def sampler_row(name, cost):
    found, stats = cost.result.fit.convergence, cost.result.fit.tree["sample_stats"]
    return {
        "Tables": name,
        "CPU seconds": f"{cost.cpu_seconds:.0f}",
        "Peak MB": f"{cost.peak_megabytes:,.0f}",
        "Gradients a draw": f"{float(stats['n_steps'].mean()):.0f}",
        "Largest R-hat": f"{found.max_rhat:.4f}",
        "Least bulk ESS": f"{found.min_ess_bulk:,.0f}",
        "Divergences": f"{found.divergences} of {found.draws:,}",
        "Checks passed": verdict(cost.result.check().passed),
    }


def bering():
    cost, folder = measure(assessed), outside_folder("bering_snow_crab")
    write_block("performance/size.md", "bering", markdown_table([sampler_row("to 2024", cost)]))
    result = cost.result
    official = pd.read_csv(folder / "reference_assessment.csv", index_col="year")
    ours = result.fit.spawning_biomass().set_index("year")["median"]
    ratio = (ours / official["mature_male_biomass_tonnes"]).loc[1989:]
    rows = [
        {"Years": f"{first} to {last}", "Median ratio": f"{ratio.loc[first:last].median():.2f}"}
        for first, last in ((1989, 2001), (2002, 2017), (2018, 2020), (2021, 2023))
    ]
    gap, fall = (ratio - 1).abs().median(), 1 - ours[2023] / ours.loc[2017:2019].max()
    text = (
        f"{markdown_table(rows)}\n\nIn the median year from 1989, the two differ by {gap:.0%}. "
        f"Within 20%: {verdict(gap <= 0.2)}. Ours falls by {fall:.0%} from its peak of 2017 to "
        f"2019 to the year 2023. By half or more: {verdict(fall >= 0.5)}."
    )
    write_block(PAGE, "biomass", text)
    write_block(PAGE, "points", markdown_table(point_rows(result, folder)))
    return result


def point_rows(result, folder):
    official = pd.read_csv(folder / "reference_points.csv", index_col="quantity")["value"]
    points = result.points.table().set_index("point")
    limit = result.steps["overfishing_limit"].table().set_index("quantity")
    pairs = {
        "F35%": (points.loc["f_proxy"], "f35_percent"),
        "B35%": (points.loc["sb_proxy"], "b35_percent"),
        "Mean recruitment": (points.loc["mean_recruits"], "mean_male_recruits_1982_2022"),
        "Biomass of 2024 over B35%": (limit.loc["sb_ratio"], "projected_biomass_over_b35"),
        "Overfishing limit of 2024": (limit.loc["overfishing_limit"], "ofl_2024_total"),
        "Its landed part": (limit.loc["pot_landed"], "ofl_2024_retained"),
    }
    return [
        {
            "Quantity": name,
            "Our median over the official value": f"{row['median'] / official[key]:.2f}",
            "90% interval": "{lower:.2f} to {upper:.2f}".format(**row / official[key]),
        }
        for name, (row, key) in pairs.items()
    ]


def earlier():
    row = sampler_row("to 2015", measure(assessed, 2015))
    write_block("performance/size.md", "earlier", markdown_table([row]))


def simulated():
    rows = []
    for seed in range(101, 101 + STOCKS):
        stock = simulate(seed, years=12)
        settings = replace(SETTINGS, die_off_years=(stock.die_off_year,))
        data = sc.SizeData.read(**stock.tables)
        fit = sc.fit_size(data, settings, sampling=QUICK, seed=seed, progress=False)
        last, truth = fit.spawning_biomass().iloc[-1], stock.spawning_biomass.iloc[-1]
        inside = last["lower"] <= truth <= last["upper"]
        rows.append((inside, last["median"] / truth - 1, fit.convergence.divergences))
    inside, errors, divergences = np.transpose(rows)
    row = {
        "Stocks": STOCKS,
        "90% interval holds the truth": f"{inside.sum():.0f}",
        "At least 80%": verdict(inside.mean() >= 0.8),
        "Median error": f"{np.median(errors):+.1%}",
        "Median absolute error": f"{np.median(np.abs(errors)):.1%}",
        "Divergences": f"{divergences.sum():.0f} of {STOCKS * QUICK.draws:,}",
    }
    write_block(PAGE, "simulated", markdown_table([row]))


def main():
    warnings.simplefilter("ignore", sc.AssessmentWarning)
    for part in (bering, earlier, simulated):
        if part is not simulated and outside_folder("") is None:
            print(f"{part.__name__}: left alone, because PYSNOWCRAB_OUTSIDE_DATA is not set.")
        elif part.__name__ in (sys.argv[1:] or [part.__name__]):
            part()


if __name__ == "__main__":
    main()
