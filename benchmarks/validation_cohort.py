"""The crab cohort model against the report, against simulated truth, and ADVI against NUTS."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

import pysnowcrab as sc
from benchmarks.crab_example import crab_data, published
from benchmarks.measure import measure
from benchmarks.pages import markdown_table, write_block

PAGE = "validation/cohort.md"
IMMATURE = {
    "instar_8": "male_8_immature",
    "instar_9": "male_9_immature",
    "instar_10": "male_10_immature",
    "male_11_immature": "male_11_immature",
    "male_12_immature": "male_12_immature",
}
OTHER_RATES = {
    "instar_8_to_9": 1.2,
    "instar_10_to_11": 0.7,
    "male_12_to_13": 0.55,
    "soft_to_hard": 0.7,
    "akako_to_kuroko": 0.65,
    "hard_to_hard": 0.55,
    "kuroko_to_kuroko": 0.65,
    "maturing_male_11": 0.25,
    "maturing_male_12": 0.5,
}
SIMULATED = {
    "other rates": {"rates": OTHER_RATES},
    "heavier fishing": {"fishing_mortality": 1.2},
    "12 years": {"years": 12},
    "60 years": {"years": 60},
    "a year with no survey": {"years": 20},
}
OTHER_PRIORS = {
    "first year: lognormal(0, 3)": {"first_year": "lognormal(0, 3)"},
    "entry rates: lognormal(0, 0.7)": {
        "soft_to_hard": "lognormal(0, 0.7)",
        "akako_to_kuroko": "lognormal(0, 0.7)",
    },
    "old-shell rates: beta(1, 1)": {"hard_to_hard": "beta(1, 1)", "kuroko_to_kuroko": "beta(1, 1)"},
}


def spawning_biomass_errors(fit):
    """By year, our mean over the published value less 1, and whether our interval holds it."""
    ours = fit.spawning_biomass().set_index("year")
    theirs = published("spawning_biomass_tonnes")["spawning_biomass"]
    return ours["mean"] / theirs - 1, theirs.between(ours["lower"], ours["upper"])


def immature_errors(fit):
    """By year and stage from 2003, our mean over the published value less 1."""
    ours = fit.numbers().pivot(index="year", columns="stage", values="mean")[list(IMMATURE)]
    theirs = published("numbers_thousands")[list(IMMATURE.values())].set_axis(IMMATURE, axis=1)
    return (ours / theirs - 1).loc[2003:]


def fishery_errors(fit, quantity, table):
    ours = fit.by_fishery(quantity).pivot(index="year", columns="fishery", values="mean")
    return (ours / published(table) - 1).loc[2005:]


def recovery(name, sampling):
    """Fit one simulated stock, and measure the fit against its truth."""
    stock = sc.simulate_crab_stock(**SIMULATED[name], seed=list(SIMULATED).index(name))
    data = stock.data
    if name == "a year with no survey":
        data = sc.CrabData.read(data.survey.drop(2010), data.catch)
    fit = sc.fit_cohort(data, sampling=sampling, engine="embedded", seed=1)
    spawners = fit.spawning_biomass().set_index("year")
    numbers = fit.numbers().set_index(["year", "stage"])
    true_numbers = stock.numbers.stack().rename_axis(["year", "stage"])
    rates = fit.tree["posterior"]["rate"]
    distance = (rates.mean(["chain", "draw"]) - list(stock.rates.values())) / rates.std(
        ["chain", "draw"]
    )
    return {
        "fit": fit,
        "spawner_error": (spawners["median"] / stock.spawning_biomass - 1).abs().median(),
        "spawner_coverage": stock.spawning_biomass.between(
            spawners["lower"], spawners["upper"]
        ).mean(),
        "number_coverage": true_numbers.between(numbers["lower"], numbers["upper"]).mean(),
        "worst_rate_z": float(np.abs(distance).max()),
    }


def against_nuts(approximate, exact):
    """From 2003: the largest error of mean spawning biomass, and the mean ratio of widths."""
    ours, theirs = (f.spawning_biomass().set_index("year").loc[2003:] for f in (approximate, exact))
    widths = (ours["upper"] - ours["lower"]) / (theirs["upper"] - theirs["lower"])
    return (ours["mean"] / theirs["mean"] - 1).abs().max(), widths.mean()


def write_seeds(fits):
    rows = [
        {
            "Seed": fit.run.seed,
            "Draws": f"{fit.convergence.draws:,}",
            "Divergences": fit.convergence.divergences,
            "Largest R-hat (< 1.01)": f"{fit.convergence.max_rhat:.4f}",
            "Least bulk ESS (>= 1,000)": f"{fit.convergence.min_ess_bulk:,.0f}",
        }
        for fit in fits
    ]
    write_block(PAGE, "seeds", markdown_table(rows))


def write_published(fit):
    errors, inside = spawning_biomass_errors(fit)
    immature = immature_errors(fit)
    lost = immature.loc[2024, "instar_8"]
    immature.loc[2024, "instar_8"] = np.nan
    biomass = fishery_errors(fit, "biomass", "biomass_tonnes").abs()
    mortality = fishery_errors(fit, "fishing_mortality", "fishing_mortality").abs()
    rows = [
        ("Spawning biomass from 2005", f"{errors.loc[2005:].abs().max():.1%}", "8%"),
        ("Spawning biomass, 2000 to 2004", f"{errors.loc[2000:2004].abs().max():.1%}", ""),
        ("Spawning biomass in 1999", f"{errors[1999]:+.1%}", ""),
        ("Years with the published value in our 90% interval", f"{inside.sum()} of 26", "all"),
        ("Immature numbers from 2003", f"{immature.abs().max(axis=None):.1%}", "3%"),
        ("Instar 8 in 2024, left out above", f"{lost:+.1%}", ""),
        ("Total fishable biomass from 2005", f"{biomass['total'].max():.1%}", ""),
        ("Female F from 2005", f"{mortality['female_11_kuroko'].max():.1%}", ""),
        ("F of hard males from 2005", f"{mortality['male_hard'].max():.1%}", ""),
    ]
    table = pd.DataFrame(rows, columns=["Posterior mean", "Largest difference", "Tolerance"])
    write_block(PAGE, "published", markdown_table(table))


def write_recovery():
    rows = []
    for name in SIMULATED:
        found = recovery(name, sc.Sampling(draws=4000))
        rows.append(
            {
                "Simulated stock": name,
                "Divergences": found["fit"].convergence.divergences,
                "R-hat": f"{found['fit'].convergence.max_rhat:.3f}",
                "Median error of spawning biomass": f"{found['spawner_error']:.1%}",
                "Its coverage": f"{found['spawner_coverage']:.0%}",
                "Coverage of numbers": f"{found['number_coverage']:.0%}",
                "Worst rate, in posterior SDs": f"{found['worst_rate_z']:.1f}",
            }
        )
    write_block(PAGE, "recovery", markdown_table(rows))


def write_advi(exact):
    rows = []
    for family in ("fullrank", "meanfield"):
        options = {"method": "advi", "sampling": sc.Sampling(advi_family=family), "seed": 1}
        cost = measure(lambda o=options: sc.fit_cohort(exact.data, engine="embedded", **o))
        error, width = against_nuts(cost.result, exact)
        rows.append(
            {
                "ADVI": family,
                "CPU seconds": f"{cost.cpu_seconds:.1f}",
                "Largest error of the mean": f"{error:.1%}",
                "Interval width over NUTS's": f"{width:.2f}",
                "Pareto k": f"{cost.result.convergence.pareto_k:.2f}",
                "`check()`": "passes" if cost.result.check().passed else "fails",
            }
        )
    write_block(PAGE, "advi", markdown_table(rows))


def write_priors(default):
    fits = {"default": default}
    for name, changes in OTHER_PRIORS.items():
        priors = replace(default.priors, **changes)
        fits[name] = sc.fit_cohort(default.data, priors=priors, engine="embedded", seed=1)
    rows = []
    for name, fit in fits.items():
        spawners = fit.spawning_biomass().set_index("year")["mean"]
        rates = fit.parameters().set_index("parameter")["mean"]
        row = {"Prior": name} | {
            f"{year}, t": f"{spawners[year]:,.0f}" for year in (1999, 2002, 2024)
        }
        row |= {f"`{n}`": f"{rates[n]:.2f}" for n in ("soft_to_hard", "kuroko_to_kuroko")}
        rows.append(row | {"Divergences": fit.convergence.divergences})
    write_block(PAGE, "priors", markdown_table(rows))


def main():
    warnings.simplefilter("ignore", sc.AssessmentWarning)
    fits = [sc.fit_cohort(crab_data(), engine="embedded", seed=seed) for seed in range(1, 6)]
    write_seeds(fits)
    write_published(fits[0])
    write_advi(fits[0])
    write_recovery()
    write_priors(fits[0])


if __name__ == "__main__":
    main()
