"""Writes docs/validation/state-space.md (about 15 CPU minutes). Name blocks to write only those."""

import hashlib
import json
import sys
import tempfile
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import pysnowcrab as sc
from benchmarks import state_space_cases as cases
from benchmarks.pages import markdown_table, outside_folder, write_block
from benchmarks.vpa_cases import unwarned
from benchmarks.vpa_stocks import COD, cod_data
from pysnowcrab.bayes.program import bundled

MEDIUM = sc.Sampling(chains=2, warmup=200, draws=2000)


@cache
def default_fit():
    return cases.fit(cod_data())


def _sampler(fit):
    found = fit.convergence
    return {
        "Divergent": f"{found.divergences} of {found.draws:,}",
        "Largest R-hat": f"{found.max_rhat:.3f}",
        "Least bulk ESS": f"{found.min_ess_bulk:,.0f}",
    }


def _doubts(fit):
    return ", ".join(each.name for each in fit._own_checks() if each.verdict != "pass")


def _beside_sam(fit, sam):
    spawners = cases.agreement(fit.spawning_biomass(), sam["spawning_biomass"])
    last, mean_f = spawners["last_five"], cases.agreement(fit.fishing_mortality(), sam["mean_f"])
    return {
        "Spawning biomass, median year": f"{spawners['typical']:.1%}",
        "Last five years": f"{last.min():+.1%} to {last.max():+.1%}",
        "Mean F, median year": f"{mean_f['typical']:.1%}",
    }


def _log_width(low, high):
    return np.log(high / low)


def against_sam():
    rows = []
    for stock, (name, _, _) in cases.ICES.items():
        folder = outside_folder(stock)
        data, options = cases.as_in_sam(folder)
        fit, sam = cases.fit(data, **options), cases.sam_fit(folder)
        ours = fit.spawning_biomass(interval=0.95).set_index("year")
        theirs = _log_width(sam["spawning_biomass_low"], sam["spawning_biomass_high"])
        widths = (_log_width(ours["lower"], ours["upper"]) / theirs).dropna()
        width = f"{widths.median():.2f} (last year {widths.iloc[-1]:.2f})"
        rows.append(
            {
                "Stock": name,
                **_beside_sam(fit, sam),
                "Width of the interval": width,
                **_sampler(fit),
            }
        )
    return markdown_table(rows)


def sam_without_settings():
    rows = []
    for stock, (name, _, _) in cases.ICES.items():
        folder = outside_folder(stock)
        fit = cases.fit(cases.as_in_sam(folder)[0], sampling=MEDIUM)
        compared = _beside_sam(fit, cases.sam_fit(folder))
        rows.append(
            {"Stock": name, **compared, **_sampler(fit), "Warnings on the fit": _doubts(fit)}
        )
    return markdown_table(rows)


def _interval(row):
    return f"{row['median']:,.0f} ({row['lower']:,.0f} to {row['upper']:,.0f})"


def against_vpa():
    ours, vpa = default_fit(), unwarned(sc.fit_vpa, cod_data(), COD)
    summary = []
    for name in ("spawning_biomass", "biomass", "recruits", "fishing_mortality"):
        found = cases.agreement(
            getattr(ours, name)(), getattr(vpa, name)().set_index("year")["mean"]
        )
        summary.append(
            {
                "Quantity": f"`{name}`",
                "Correlation of logs": f"{found['correlation']:.2f}",
                "Median difference": f"{found['typical']:.0%}",
                "Difference in 2022": f"{found['last_five'].iloc[-1]:+.0%}",
                "Years with the VPA in our 90% interval": f"{found['inside']:.0%}",
            }
        )
    spawners = ours.spawning_biomass().assign(vpa=vpa.spawning_biomass()["mean"])
    years = [
        {"Year": int(row["year"]), "State-space, t": _interval(row), "VPA, t": f"{row['vpa']:,.0f}"}
        for _, row in spawners[(spawners["year"] % 5 == 0) | (spawners["year"] > 2017)].iterrows()
    ]
    return f"{markdown_table(summary)}\n\n{markdown_table(years)}"


def cod_peels():
    data, rows = cod_data(), []
    models = {
        "constant": sc.StateSpaceSettings(),
        "correlated errors": cases.CORRELATED,
        "drifting": cases.DRIFTING,
    }
    for name, settings in models.items():
        full = cases.fit(data, settings=settings, sampling=MEDIUM)
        later = full.spawning_biomass().set_index("year")["median"]
        for year in range(2017, 2023) if name == "drifting" else (2017, 2018, 2022):
            fit = full
            if year < data.years[-1]:
                fit = cases.fit(data.until(year), settings=settings, sampling=MEDIUM)
            last = fit.spawning_biomass().iloc[-1]
            rows.append(
                {
                    "Survey": name,
                    "Last year": year,
                    "Its spawning biomass, t": _interval(last),
                    "Over the full fit's": f"{last['median'] / later[year]:.2f}",
                    "Largest R-hat": f"{fit.convergence.max_rhat:.3f}",
                    "Warnings on the fit": _doubts(fit),
                }
            )
    return markdown_table(rows)


def _simulated_fit(template, seed):
    """Fit one simulated stock. The result is kept, so that a study that was stopped goes on."""
    setup = f"{bundled('state_space').source} {cases.PLAUSIBLE} {cases.SHORT} {template.years}"
    folder = Path(tempfile.gettempdir()) / f"coverage-{hashlib.sha256(setup.encode()).hexdigest()}"
    folder.mkdir(exist_ok=True)
    if not (path := folder / f"{seed}.json").exists():
        data, priors, truth = cases.simulated_stock(template, seed, cases.CORRELATED)
        options = {"settings": cases.CORRELATED, "priors": priors, "sampling": cases.SHORT}
        fit = cases.fit(data, **options, seed=seed)
        path.write_text(json.dumps([cases.ranks(fit, truth), fit.convergence.divergences]))
    return json.loads(path.read_text())


def calibration(stocks=100):
    template = sc.simulate_age_stock(years=15, seed=1).data
    ranks, divergences = zip(*(_simulated_fit(template, n) for n in range(stocks)), strict=True)
    rows = []
    for name, shares in pd.DataFrame(list(ranks)).items():
        counts = np.histogram(shares, np.linspace(0, 1, 6))[0]
        rows.append(
            {
                "Quantity": name,
                "In the 90% interval": f"{shares.between(0.05, 0.95).mean():.0%}",
                "Ranks, by fifths": " ".join(map(str, counts)),
                "p of even ranks": f"{stats.chisquare(counts).pvalue:.2f}",
            }
        )
    total = f"{sum(divergences)} of {stocks * cases.SHORT.draws:,} draws diverged."
    return f"{markdown_table(rows)}\n\n{stocks} simulated stocks; {total}"


def other_world(stocks=20):
    rows = []
    for catch_sd in (0.0, 0.2):
        errors, inside, divergent = [], [], 0
        for seed in range(stocks):
            truth = sc.simulate_age_stock(catch_sd=catch_sd, seed=seed)
            fit = cases.fit(truth.data, sampling=cases.SHORT, seed=seed)
            found = cases.agreement(fit.spawning_biomass(), truth.spawning_biomass)
            errors.append(found["last_five"].iloc[-1])
            inside.append(found["inside"])
            divergent += fit.convergence.divergences
        rows.append(
            {
                "SD of the simulated catch": catch_sd,
                "Stocks": stocks,
                "Mean error, last year": f"{np.mean(errors):+.1%}",
                "Its SD": f"{np.std(errors, ddof=1):.1%}",
                "Years with the truth in the 90% interval": f"{np.mean(inside):.0%}",
                "Divergent": f"{divergent / stocks / cases.SHORT.draws:.2%}",
            }
        )
    return markdown_table(rows)


def sensitivity():
    priors = [
        {"process_sd": "lognormal(-2.3, 1.2)"},
        {"process_sd": "lognormal(-1.2, 0.6)"},
        {"f_sd": "lognormal(-1.6, 1.4)"},
        {"index_sd": "lognormal(-1, 1)"},
        {"catch_sd": "lognormal(-3, 0.1)"},
        {"catchability": "lognormal(0, 4)", "first_numbers": "lognormal(0, 4)"},
    ]
    settings = [{"flat_f_from_age": 6}, {"observation_errors": "student-t"}]
    base, rows = default_fit(), []
    fits = {"default": base}
    for kind, changes in (("priors", priors), ("settings", settings)):
        for change in changes:
            name = ", ".join(f"`{key}={value!r}`" for key, value in change.items())
            changed = {kind: replace(getattr(base, kind), **change)}
            fits[name] = cases.fit(base.data, sampling=MEDIUM, **changed)
    for name, fit in fits.items():
        medians = fit.parameters().set_index("parameter")["median"]
        rows.append(
            {
                "Change": name,
                "Spawning biomass in 2022, t": _interval(fit.spawning_biomass().iloc[-1]),
                **{f"`{n}`": f"{medians[n]:.2f}" for n in ("process_sd", "f_sd", "catch_sd[2-6]")},
                "Divergences": fit.convergence.divergences,
                "Least bulk ESS": f"{fit.convergence.min_ess_bulk:,.0f}",
            }
        )
    return markdown_table(rows)


BLOCKS = {
    "sam-settings": against_sam,
    "sam-defaults": sam_without_settings,
    "against-vpa": against_vpa,
    "cod-peels": cod_peels,
    "sensitivity": sensitivity,
    "calibration": calibration,
    "other-world": other_world,
}


def main():
    for name in sys.argv[1:] or BLOCKS:
        if name.startswith("sam") and outside_folder("") is None:
            print(f"{name}: left alone, because PYSNOWCRAB_OUTSIDE_DATA is not set.")
        else:
            write_block("validation/state-space.md", name, BLOCKS[name]())


if __name__ == "__main__":
    main()
