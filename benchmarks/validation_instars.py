"""The instar mixture against simulated truth, NUTS and a real survey. About 12 minutes.

Name parts to run only those: ``python -m benchmarks.validation_instars nuts gulf``.
"""

import sys

import pandas as pd

import pysnowcrab as sc
from benchmarks import instar_cases as cases
from benchmarks.pages import markdown_table, outside_folder, write_block

PAGE = "validation/instars.md"
_ROMAN = dict(zip(["IV", "V", "VI", "VII", "VIII", "IX", "X", "XI"], range(4, 12), strict=True))
_GULF_KM2 = 57_842.8


def _not_passed(fit):
    found = [f"{c.name} ({c.verdict})" for c in fit.check() if c.verdict != "pass"]
    return ", ".join(found) or "none"


def _scores(fit, survey):
    means, totals = cases.compare_means(fit, survey), cases.compare_totals(fit, survey)
    pooled = means.groupby(cases.STAGE)["error"].mean()
    return {
        "Instar means over years and areas: largest error": f"{pooled.abs().max():.1%}",
        "Means by year and area: within 2%": f"{(means['error'].abs() <= 0.02).mean():.1%}",
        "Means by year and area: largest error": f"{means['error'].abs().max():.1%}",
        "Yearly numbers: within 10%": (f"{(totals['error'].abs() <= 0.1).sum()} of {len(totals)}"),
        "Yearly numbers: largest error": f"{totals['error'].abs().max():.1%}",
        "Yearly numbers: RMS error": f"{(totals['error'] ** 2).mean() ** 0.5:.1%}",
        "Against the stock: RMS error": f"{(totals['stock_error'] ** 2).mean() ** 0.5:.1%}",
        "90% intervals that hold: means": f"{means['covered'].mean():.0%}",
        "90% intervals that hold: numbers by tow": (
            f"{cases.compare_catches(fit, survey)['covered'].mean():.0%}"
        ),
        "90% intervals that hold: the mixture's part of yearly numbers": (
            f"{totals['mixture_covered'].mean():.0%}"
        ),
        "90% intervals that hold: the stock": f"{totals['covered'].mean():.0%}",
        "Checks that did not pass": _not_passed(fit),
    }


def _write(name, columns):
    write_block(PAGE, name, markdown_table(pd.DataFrame(columns).reset_index(names="")))


def simulated():
    columns = {}
    for seed in (1, 2):
        survey = sc.simulate_survey(seed=seed)
        columns[f"Survey {seed}"] = _scores(cases.quiet_fit(survey.samples(), seed), survey)
    _write("simulated", columns)


def nuts():
    survey = sc.simulate_survey(years=3, areas=2, tows_per_year=12, crabs_per_year=1500, seed=1)
    fits = {name: cases.quiet_fit(survey.samples(), method=name) for name in ("advi", "nuts")}
    _write("nuts", {name.upper(): _scores(fit, survey) for name, fit in fits.items()})
    common = cases.compare_means(fits["nuts"], survey).index
    means = [cases.compare_means(fit, survey, fewest=0).loc[common] for fit in fits.values()]
    totals = [cases.compare_totals(fit, survey) for fit in fits.values()]
    widths = [each["upper_mm"] - each["lower_mm"] for each in means]
    rows = {
        "Means: largest difference": (means[0]["mean_mm"] / means[1]["mean_mm"] - 1).abs().max(),
        "Yearly numbers: largest difference": (
            (totals[0]["total"] / totals[1]["total"] - 1).abs().max()
        ),
        "Intervals of means: median ratio": (widths[0] / widths[1]).median(),
        "`se_mixture`: median ratio": (totals[0]["se_mixture"] / totals[1]["se_mixture"]).median(),
    }
    _write("advi-over-nuts", {"ADVI against NUTS": {k: f"{v:.1%}" for k, v in rows.items()}})


def _gulf_row(label, fit):
    errors = cases.gulf_mean_errors(fit)
    cells = {
        f"{sex.capitalize()} 5, 6, 7": ", ".join(f"{error:+.1%}" for error in errors[sex])
        for sex in ("male", "female")
    }
    crabs = fit.instar_means().groupby(["instar", "sex"])["crabs"].sum().loc[errors.index]
    cells["Crabs in the rarest"] = f"{crabs.min():.0f}"
    return {"Fit": label, **cells, "Checks not passed": _not_passed(fit)}


def _mature_row(year, anchors, fit):
    found = cases.mature_females(fit).loc[9:]
    return {
        "Year": year,
        "Anchors": anchors,
        "Instars 9, 10, 11 (mm)": ", ".join(f"{width:.1f}" for width in found["mm"]),
        "Share in instar 11": f"{found['share'][11]:.0%}",
        "Anchors check": cases.verdicts(fit)["Anchors"],
    }


def _spread(fits, by):
    shares = pd.concat([cases.instar_shares(fit, by) for fit in fits], axis=1)
    shares = shares[shares.mean(axis=1) >= cases.COMMON]
    return f"{(shares.max(axis=1) / shares.min(axis=1) - 1).max():.1%}"


def _females(fit, folder):
    """Our totals over the survey scientists', whose pubescent crabs count as immature here."""
    theirs = pd.read_csv(folder / "reference_female_instar_abundance.csv")
    theirs = theirs[theirs["stage"] != "primiparous"]
    theirs = theirs.groupby(["year", theirs["instar"].map(_ROMAN)])["sample_mean_total"].sum()
    ours = fit.totals().query("sex == 'female' and mature == 0").set_index(["year", "instar"])
    ours, theirs = (1000 * ours["total"]).reindex(theirs.index).unstack(), theirs.unstack()
    for table in (ours, theirs):
        table["8 to 10"] = table[[8, 9, 10]].sum(axis=1)
    return (ours / theirs).map("{:.2f}".format).rename(columns="Instar {}".format).reset_index()


def gulf():
    folder = outside_folder("gulf_snow_crab")
    if folder is None:
        print("PYSNOWCRAB_OUTSIDE_DATA is not set: the Gulf blocks are left as they are.")
        return
    samples = cases.gulf_samples(folder, survey_area_km2=_GULF_KM2)
    seeds = [cases.gulf_fit(samples, seed) for seed in (1, 2, 3)]
    rows = [_gulf_row(f"All years, seed {fit.run.seed}", fit) for fit in seeds]
    long = cases.gulf_fit(samples, sampling=sc.Sampling(advi_iterations=8000))
    rows.append(_gulf_row("All years, 8,000 steps", long))
    years = sorted(set(samples.tows["year"]))
    alone = {year: cases.gulf_fit(cases.gulf_samples(folder, [year])) for year in years}
    rows += [_gulf_row(f"{year} alone", fit) for year, fit in alone.items()]
    write_block(PAGE, "gulf-means", markdown_table(rows))
    rows = [_mature_row(year, "default", fit) for year, fit in alone.items()]
    rows += [
        _mature_row(year, "the Gulf's", cases.gulf_females_fit(folder, year)) for year in years
    ]
    write_block(PAGE, "gulf-mature", markdown_table(rows))
    pair = cases.gulf_samples(folder, [1998, 2013])
    runs = {
        "Three seeds": seeds,
        "Three seeds, 1998 and 2013 only": [cases.gulf_fit(pair, seed) for seed in (1, 2, 3)],
        "2,000 against 8,000 steps": [seeds[0], long],
    }
    spreads = {
        name: {name: _spread(fits, by) for name, fits in runs.items()}
        for name, by in (("All years together", []), ("Year by year", ["year"]))
    }
    _write("gulf-shares", spreads)
    write_block(PAGE, "gulf-females", markdown_table(_females(seeds[0], folder)))


def alaska():
    folder = outside_folder("goa_trawl_survey")
    if folder is None:
        print("PYSNOWCRAB_OUTSIDE_DATA is not set: the Alaska block is left as it is.")
        return
    total, variance = cases.alaska_errors(folder)
    text = f"Largest relative error: totals {total:.1e}, variances {variance:.1e}."
    write_block(PAGE, "alaska", text)


def main(names=()):
    for part in (alaska, simulated, nuts, gulf):
        if not names or part.__name__ in names:
            part()


if __name__ == "__main__":
    main(sys.argv[1:])
