"""Writes docs/validation/state-space.md (about 10 CPU minutes). Name blocks to write only those."""

import sys
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
from scipy import stats

import pysnowcrab as sc
from benchmarks import state_space_cases as cases
from benchmarks.pages import markdown_table, outside_folder, write_block
from benchmarks.vpa_cases import unwarned
from benchmarks.vpa_stocks import COD, cod_data

NORTH_SEA = outside_folder("ices_north_sea_cod")
MEDIUM = sc.Sampling(chains=2, draws=2000)


@cache
def default_fit(stock, seed=1):
    return cases.fit(cod_data() if stock == "Cod" else cases.north_sea_cod(NORTH_SEA), seed=seed)


def convergence(stock):
    rows = []
    for seed in (1, 2, 3):
        found = default_fit(stock, seed).convergence
        rows.append(
            {
                "Stock": stock,
                "Seed": seed,
                "Draws": f"{found.draws:,}",
                "Divergences (at most 0.1%)": found.divergences,
                "Largest R-hat (< 1.01)": f"{found.max_rhat:.4f}",
                "Least bulk ESS (>= 400)": f"{found.min_ess_bulk:,.0f}",
            }
        )
    return markdown_table(rows)


def _interval(row):
    return f"{row['median']:,.0f} ({row['lower']:,.0f} to {row['upper']:,.0f})"


def against_vpa():
    ours, vpa = default_fit("Cod"), unwarned(sc.fit_vpa, cod_data(), COD)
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
    data, full, rows = cod_data(), default_fit("Cod").spawning_biomass().set_index("year"), []
    for year in range(2017, 2022):
        fit = cases.fit(data.until(year))
        vpa = unwarned(sc.fit_vpa, data.until(year), COD).spawning_biomass()["mean"].iloc[-1]
        doubts = [f"{each.name} ({each.verdict})" for each in fit.check() if each.verdict != "pass"]
        rows.append(
            {
                "Last year": year,
                "Its spawning biomass, t": _interval(fit.spawning_biomass().iloc[-1]),
                "The same year in the full fit": _interval(full.loc[year]),
                "VPA on the same data": f"{vpa:,.0f}",
                "Checks not passed": ", ".join(doubts),
            }
        )
    return markdown_table(rows)


def cod_split(year=2012):
    data, rows = cod_data(), []
    survey = data.index_table().set_axis(pd.Index(data.ages, name="age"), axis=1).T
    parts = {"early": survey.loc[:, : year - 1], "late": survey.loc[:, year:]}
    split = sc.AgeData.read(
        data.catch,
        weight=data.weight,
        maturity=data.maturity,
        natural_mortality=data.natural_mortality,
        plus_group=True,
        indices=[sc.Index(n, each, tracks="biomass", by_age=True) for n, each in parts.items()],
    )
    for last in (2017, 2018, 2019, 2022):
        fit = cases.fit(split.until(last), sampling=MEDIUM)
        q = fit.parameters().set_index("parameter")["median"]
        rises = [q[f"catchability[late_{a}]"] / q[f"catchability[early_{a}]"] for a in data.ages]
        rows.append(
            {
                "Last year": last,
                "Its spawning biomass, t": _interval(fit.spawning_biomass().iloc[-1]),
                "Later over earlier catchability, by age": ", ".join(f"{r:.1f}" for r in rises),
                "Largest R-hat": f"{fit.convergence.max_rhat:.3f}",
            }
        )
    return markdown_table(rows)


def against_sam():
    free = sc.StateSpaceSettings(flat_f_from_age=6, catch_sd_from_ages=(2, 3))
    fits = {
        "default": default_fit("North Sea cod"),
        "`flat_f_from_age=6, catch_sd_from_ages=(2, 3)`": cases.fit(
            cases.north_sea_cod(NORTH_SEA), settings=free
        ),
    }
    rows = []
    for name, fit in fits.items():
        found = cases.agreement(fit.spawning_biomass(), cases.sam_spawning_biomass(NORTH_SEA))
        last = found["last_five"]
        rows.append(
            {
                "Settings": name,
                "Correlation of logs (> 0.95)": f"{found['correlation']:.3f}",
                "Last five years (within 20%)": f"{last.min():+.1%} to {last.max():+.1%}",
                "Median difference, all years": f"{found['typical']:.1%}",
                "Years with SAM in our 90% interval": f"{found['inside']:.0%}",
                "Checks": "passed" if fit.check() else "failed",
            }
        )
    return markdown_table(rows)


def calibration(stocks=100):
    template, ranks, divergent = cod_data(), [], 0
    for seed in range(stocks):
        data, priors, truth = cases.simulated_stock(template, seed)
        fit = cases.fit(data, priors=priors, sampling=cases.SHORT, seed=seed)
        ranks.append(cases.ranks(fit, truth))
        divergent += fit.convergence.divergences
    rows = []
    for name, shares in pd.DataFrame(ranks).items():
        counts = np.histogram(shares, np.linspace(0, 1, 6))[0]
        rows.append(
            {
                "Quantity": name,
                "In the 90% interval (83% to 97%)": f"{shares.between(0.05, 0.95).mean():.0%}",
                "Ranks, by fifths": " ".join(map(str, counts)),
                "p of even ranks": f"{stats.chisquare(counts).pvalue:.2f}",
            }
        )
    total = f"{divergent} of {stocks * cases.SHORT.draws:,} draws diverged."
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
    base, rows = default_fit("Cod"), []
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
    "cod-convergence": lambda: convergence("Cod"),
    "against-vpa": against_vpa,
    "cod-peels": cod_peels,
    "cod-split": cod_split,
    "sensitivity": sensitivity,
    "north-sea-convergence": lambda: convergence("North Sea cod"),
    "north-sea-against-sam": against_sam,
    "calibration": calibration,
    "other-world": other_world,
}


def main():
    for name in sys.argv[1:] or BLOCKS:
        if name.startswith("north-sea") and NORTH_SEA is None:
            print(f"{name}: left alone, because PYSNOWCRAB_OUTSIDE_DATA is not set.")
        else:
            write_block("validation/state-space.md", name, BLOCKS[name]())


if __name__ == "__main__":
    main()
