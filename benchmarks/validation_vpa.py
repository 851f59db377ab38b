"""The VPA and natural mortality against frasyr, the reports, other authors and simulated truth."""

import json
import tempfile
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd

import pysnowcrab as sc
from benchmarks import make_simulated_examples as simulated
from benchmarks import vpa_stocks as stocks
from benchmarks.pages import markdown_table, outside_folder, write_block
from benchmarks.pollock_mortality import empirical_gaps, widrig_gaps
from benchmarks.vpa_cases import CASES, case_fit, case_results, largest_gap, unwarned

PAGE = "validation/vpa.md"


def frasyr_rows():
    for file in sorted(CASES.glob("*/expected.json")):
        case = json.loads(file.read_text(encoding="utf-8"))
        if case["kind"] != "vpa":
            continue
        theirs, peels = case["results"], case["settings"].get("retrospective", {}).get("peels", 0)
        ours = case_results(case_fit(file.parent, case), peels)
        row = {"Case": f"`{file.parent.name}`"}
        for title, name in (("Numbers", "numbers_thousands"), ("F", "f_per_year")):
            row[title] = f"{largest_gap(ours[name], theirs[name]):.0e}"
        if peels:
            our_rho, their_rho = (each["retrospective"]["mohn_rho"] for each in (ours, theirs))
            row["Mohn's rho"] = f"{max(abs(our_rho[n] - their_rho[n]) for n in their_rho):.0e}"
        yield row


def gap_table(gaps):
    return markdown_table(
        [
            {"Figure": name, "Largest gap": f"{gap:.2g}", "Test allows": f"{allowed:.2g}"}
            for name, (gap, allowed) in gaps.items()
        ]
    )


def pollock_rows():
    ours, printed = stocks.pollock_recruits()
    yield {
        "Figure": "Recruits of 2017 to 2019, millions, from age 1",
        "Ours": ", ".join(f"{each:.1f}" for each in ours),
        "Printed": ", ".join(map(str, printed)),
    }
    for stage, choice in {"coarse": "0.55, 0.95", "fine": "0.540, 0.945"}.items():
        picked = ", ".join(map(str, stocks.printed_ridge_choice(stage)))
        yield {
            "Figure": f"lambda and eta from the printed {stage} grid",
            "Ours": picked,
            "Printed": choice,
        }


def outside_text(root):
    inputs = root / "japanese_inputs"
    gaps = {
        "Ise-Mikawa Bay puffer, 1993 to 2020": stocks.puffer_gaps(inputs),
        "Sea of Japan pollock, 2010 and 2011": stocks.japan_sea_pollock_gaps(inputs),
        "The same, with the index at mid-year": stocks.japan_sea_pollock_gaps(inputs, timing=0.5),
    }
    rows = [
        {"Stock": name, "Numbers": f"{n:.1e}", "F": f"{f:.1e}"} for name, (n, f) in gaps.items()
    ]
    correlation = stocks.north_sea_cod_correlation(root / "ices_north_sea_cod")
    return (
        f"{markdown_table(rows)}\n\nFor North Sea cod, read from its Lowestoft files and fitted "
        "with the defaults, log spawning biomass has a correlation of "
        f"{correlation:.3f} with SAM's."
    )


def example_rows():
    search = unwarned(
        sc.search_ridge, stocks.pollock_data(), stocks.POLLOCK, grid=stocks.POLLOCK_GRID
    )
    ridge = f"Pollock, lambda {search.best.weight:g} and eta {search.best.eta:g} from the search"
    pollock, shrimp = simulated.pollock_truth(), simulated.shrimp_truth()
    fits = {
        "Pollock, no ridge": (sc.fit_vpa(stocks.pollock_data(), stocks.POLLOCK), pollock),
        ridge: (search.fit, pollock),
        "Shrimp, from lengths": (unwarned(sc.fit_vpa, stocks.shrimp_data(), stocks.SHRIMP), shrimp),
    }
    for name, pair in fits.items():
        overall, last = stocks.truth_gaps(*pair)
        yield {
            "Simulated stock": name,
            "All years (RMS)": f"{overall:.3f}",
            "Last year": f"{last:+.3f}",
        }


def coverage_rows(stocks_each=100):
    for catch_sd in (0.0, 0.2):
        errors, covered = [], []
        for seed in range(stocks_each):
            truth = sc.simulate_age_stock(catch_sd=catch_sd, seed=seed)
            fit = unwarned(sc.fit_vpa, truth.data, sc.VpaSettings(terminal_f="all-ages"))
            draws = unwarned(fit.bootstrap, replicates=200, seed=seed).spawning_biomass()
            true = truth.spawning_biomass.to_numpy()
            covered.append((draws["lower"] <= true) & (true <= draws["upper"]))
            errors.append(stocks.truth_gaps(fit, truth)[1])
        share = np.mean(covered, axis=0)
        yield {
            "SD of the catch": catch_sd,
            "Mean log error, last year": f"{np.mean(errors):+.3f}",
            "Its SD": f"{np.std(errors):.3f}",
            "Covered, last year": f"{share[-1]:.0%}",
            "Covered, 5 years earlier": f"{share[-6]:.0%}",
        }


def sardine_rows(root):
    with tempfile.TemporaryDirectory() as folder:
        read = stocks.sardine_file(root / "japanese_inputs", Path(folder))
    data, settings = read.prepared.data, read.file.settings
    plain = replace(settings, ridge=None)
    searched = unwarned(sc.search_ridge, data, plain, progress=False)
    blind = replace(plain, tuning=replace(plain.tuning, year_after_catch=False))
    fits = {
        "The file, with lambda 0.1": sc.fit_vpa(data, settings),
        f"lambda {searched.best.weight:g}, from the default search": searched.fit,
        "No ridge": sc.fit_vpa(data, plain),
        "No ridge, and without the eggs of 2024": unwarned(sc.fit_vpa, data, blind),
    }
    names = ("Spawners in 2023", "Spawners in 2025", "Advice for 2025")
    published = stocks.SARDINE_PUBLISHED
    yield {"Fit": "Published", **{n: f"{x:,}" for n, x in zip(names, published, strict=True)}}
    for name, fit in fits.items():
        pairs = zip(names, stocks.sardine_figures(read.file, fit), published, strict=True)
        yield {"Fit": name, **{n: f"{x:,.0f} ({x / theirs - 1:+.1%})" for n, x, theirs in pairs}}


def ridge_rows(stocks_each=100):
    for weight in (0.0, 0.5, 0.9):
        settings = sc.VpaSettings(terminal_f="all-ages", ridge=sc.Ridge(weight=weight))
        found = []
        for seed in range(stocks_each):
            truth = sc.simulate_age_stock(seed=seed)
            fit = unwarned(sc.fit_vpa, truth.data, settings)
            draws = unwarned(fit.bootstrap, replicates=200, seed=seed).spawning_biomass().iloc[-1]
            fitted, true = fit.spawning_biomass()["mean"].iloc[-1], truth.spawning_biomass.iloc[-1]
            covered = draws["lower"] <= true <= draws["upper"]
            found.append((np.log(draws["median"] / fitted), np.log(fitted / true), covered))
        off_centre, bias, share = np.mean(found, axis=0)
        yield {
            "lambda": weight,
            "Bootstrap median against the fit": f"{off_centre:+.3f}",
            "Fit against the truth": f"{bias:+.3f}",
            "Covered": f"{share:.0%}",
        }


def bound_rows():
    folder = sc.example_folder("cod")
    selectivity = pd.read_csv(folder / "projection_settings.csv", index_col="age")["fmsy_per_year"]
    fishing = sc.Fishing(selectivity=selectivity, current_f=0.9)
    curve = sc.StockRecruit("ricker", a=9.116, b=1.15e-4, sd=0.36, rho=0.63)
    points = sc.AdoptedPoints(f_msy=1, sb_target=10_900, sb_limit=3200, sb_ban=400)
    for largest in (3, 10, 20):
        with mock.patch("pysnowcrab.models.vpa.terminal.LARGEST_F", largest):
            draws = unwarned(sc.fit_vpa(stocks.cod_data(), stocks.COD).bootstrap, seed=1)
        rule = sc.HarvestRule(points, beta=[0.75])
        forecast = unwarned(sc.project, draws, curve, rule, years=2, fishing=fishing, seed=1)
        spawners, f = draws.spawning_biomass().iloc[-1], draws.fishing_mortality().iloc[-1]
        yield {
            "Largest F": largest,
            "Of 1,000, on it": draws.on_bound,
            "Spawning biomass in 2022, t": f"{spawners['lower']:,.0f} to {spawners['upper']:,.0f}",
            "Median F in 2022": f"{f['median']:.2f}",
            "Mean F in 2022": f"{f['mean']:.2f}",
            "Mean catch in 2024, t": f"{forecast.mean_catch().iloc[0, -1]:,.0f}",
        }


def main():
    write_block(PAGE, "frasyr", markdown_table(list(frasyr_rows())))
    write_block(PAGE, "cod", gap_table(stocks.cod_gaps(sc.fit_vpa(stocks.cod_data(), stocks.COD))))
    write_block(PAGE, "cod-bootstrap", markdown_table(list(bound_rows())))
    write_block(PAGE, "pollock", markdown_table(list(pollock_rows())))
    write_block(PAGE, "mortality", gap_table(widrig_gaps() | empirical_gaps()))
    if (root := outside_folder("")) is None:
        print("PYSNOWCRAB_OUTSIDE_DATA is not set, so the block on other stocks is left as it is.")
    else:
        write_block(PAGE, "outside", outside_text(root))
        write_block(PAGE, "sardine", markdown_table(list(sardine_rows(root))))
    write_block(PAGE, "examples", markdown_table(list(example_rows())))
    write_block(PAGE, "coverage", markdown_table(list(coverage_rows())))
    write_block(PAGE, "ridge", markdown_table(list(ridge_rows())))


if __name__ == "__main__":
    main()
