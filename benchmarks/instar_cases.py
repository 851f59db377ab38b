"""Comparisons of the instar mixture and the swept-area estimator, shared with the tests."""

import warnings

import numpy as np
import pandas as pd

import pysnowcrab as sc

STAGE = ["sex", "instar", "mature"]
# A stage is common in a year if it holds this share of the crabs of its sex.
COMMON = 0.05
GULF_MEANS_MM = pd.Series({5: 15.0, 6: 20.9, 7: 28.0})


def quiet_fit(samples, seed=1, **options):
    """Fit without the warnings, which repeat check()."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sc.AssessmentWarning)
        return sc.fit_instars(samples, seed=seed, engine="embedded", progress=False, **options)


def verdicts(fit):
    return {check.name: check.verdict for check in fit.check()}


def compare_means(fit, survey, fewest=30):
    """Fitted beside true means, where at least `fewest` crabs were measured."""
    truth = survey.true_means.rename(columns={"mean_mm": "truth"})
    table = fit.instar_means().merge(truth, on=["year", "area", *STAGE])
    table = table[table["crabs"] >= fewest]
    return table.assign(
        error=table["mean_mm"] / table["truth"] - 1,
        covered=table["truth"].between(table["lower_mm"], table["upper_mm"]),
    )


def _known_catches(survey):
    crabs = survey.crabs.dropna(subset="true_instar").drop(columns="mature")
    crabs = crabs.rename(columns={"true_instar": "instar", "true_mature": "mature"})
    return crabs.astype({"instar": int}).groupby(["tow", *STAGE]).size().reset_index(name="known")


def compare_catches(fit, survey):
    """Numbers by tow beside the true ones, where at least five crabs were expected."""
    table = fit.numbers_by_tow().query("mean >= 5").dropna().astype({"instar": int, "mature": int})
    table = table.merge(_known_catches(survey), "left", ["tow", *STAGE]).fillna({"known": 0})
    return table.assign(covered=table["known"].between(table["lower"], table["upper"]))


def compare_totals(fit, survey):
    """Yearly totals of the common stages, beside two truths.

    ``known`` is what the same tows would give if every crab's instar were known, so that its
    error is the mixture's alone. ``thousands`` is the stock, and adds the luck of the tows.
    """
    tows = survey.tows.merge(survey.strata, on="stratum")
    towed = tows.groupby(["year", "stratum"])["tow"].transform("size")
    tows["weight"] = tows["area_km2"] / towed / tows["swept_area_km2"] / survey.efficiency / 1000
    caught = _known_catches(survey).merge(tows, on="tow")
    caught["known"] = caught["known"] * caught["weight"]
    known = caught.groupby(["year", *STAGE])["known"].sum().reset_index()
    table = fit.totals().merge(known).merge(survey.true_numbers)
    table = table[
        table["known"] >= COMMON * table.groupby(["year", "sex"])["known"].transform("sum")
    ]
    return table.assign(
        error=table["total"] / table["known"] - 1,
        stock_error=table["total"] / table["thousands"] - 1,
        covered=table["thousands"].between(table["lower"], table["upper"]),
        mixture_covered=(table["total"] - table["known"]).abs() <= 1.645 * table["se_mixture"],
    )


def gulf_samples(folder, years=None, **options):
    crabs, tows = folder / "crabs.csv.gz", folder / "tows.csv"
    if years is not None:
        crabs, tows = (pd.read_csv(path).query(f"year in {list(years)}") for path in (crabs, tows))
    return sc.CrabSamples.read(crabs, tows, area="zone", **options)


def gulf_fit(samples, seed=1, **options):
    return quiet_fit(samples, seed, settings=sc.InstarSettings(first_instar=4), **options)


def gulf_females_fit(folder, year):
    """Fit one year's females alone, anchored on the survey scientists' instars 4, 7 and 11."""
    crabs, tows = (
        pd.read_csv(folder / name).query(f"year == {year}") for name in ("crabs.csv.gz", "tows.csv")
    )
    known = pd.read_csv(folder / "reference_female_instar_means.csv").groupby("instar")["mean_mm"]
    widths = tuple(known.first()[["IV", "VII", "XI"]])
    settings = sc.InstarSettings(first_instar=4, anchor_instars=(4, 7, 11), anchor_widths_mm=widths)
    samples = sc.CrabSamples.read(crabs.query("sex == 'female'"), tows, area="zone")
    return quiet_fit(samples, settings=settings)


def mature_females(fit):
    """Each instar's mean width over years and areas, and its share of the mature females."""
    rows = fit.instar_means().query("sex == 'female' and mature == 1")
    sums = rows.assign(mm=rows["mean_mm"] * rows["crabs"]).groupby("instar")[["mm", "crabs"]].sum()
    return sums.assign(mm=sums["mm"] / sums["crabs"], share=sums["crabs"] / sums["crabs"].sum())


def gulf_mean_errors(fit):
    """The plain average over years and areas of immature instars 5 to 7, against the survey's."""
    means = fit.instar_means().query("mature == 0").groupby(["instar", "sex"])["mean_mm"].mean()
    return means.unstack().loc[GULF_MEANS_MM.index].div(GULF_MEANS_MM, axis=0) - 1


def means_rise(fit):
    steps = fit.instar_means().groupby(["year", "area", "sex", "mature"])["mean_mm"].diff()
    return bool((steps.dropna() > 0).all())


def instar_shares(fit, by=()):
    """Each instar's share of the measured crabs of its sex."""
    crabs = fit.instar_means().groupby([*by, "sex", "instar"])["crabs"].sum()
    return crabs / crabs.groupby([*by, "sex"]).transform("sum")


def alaska_errors(folder):
    """The largest relative errors of the totals and of their variances."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sc.AssessmentWarning)
        found = sc.swept_area(folder / "hauls.csv", folder / "strata.csv", density="number_per_km2")
    official = pd.read_csv(folder / "reference_totals.csv", index_col="year")
    ours = found.totals().set_index("year")
    errors = ours["total"] / official["total_number"], ours["se"] ** 2 / official["variance"]
    return tuple(float(np.max(np.abs(each.to_numpy() - 1))) for each in errors)
