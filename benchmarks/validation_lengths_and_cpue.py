"""The length mixture, the keys and the CPUE index against outside results and simulated truth."""

import numpy as np
import pandas as pd

import pysnowcrab as sc
from benchmarks.logbooks import REPORT_TERMS, simulate_logbook
from benchmarks.pages import PUBLISHED, markdown_table, outside_folder, write_block
from benchmarks.stock_recruit_cases import quietly

PAGE = "validation/lengths-and-cpue.md"
PIKE_AGES = range(1, 6)
SIMULATED_SIZES = pd.DataFrame(
    {
        "age": [1, 2, 3, 4],
        "mean_length": (means := 40 * -np.expm1(-0.35 * np.arange(1, 5))),
        "sd_length": 0.06 * means,
    }
)


def simulate_lengths(shares, animals, random):
    """Simulate animals whose lengths, to the nearest 0.1, follow SIMULATED_SIZES."""
    sizes = SIMULATED_SIZES.iloc[random.choice(4, animals, p=shares)]
    lengths = random.normal(sizes["mean_length"], sizes["sd_length"]).round(1)
    return pd.DataFrame({"length": lengths, "age": sizes["age"].to_numpy()})


def pike(folder, *, with_ages, seed=1):
    """Return the fit to the binned pike, and our intervals beside mixdist and the known ages."""
    binned = pd.read_csv(folder / "pike_binned.csv")
    binned["length"] = binned["upper_cm"].shift(1).fillna(binned["upper_cm"].iloc[0] - 2)
    aged = binned.drop(columns="count").rename(columns={f"age{age}": age for age in PIKE_AGES})
    aged = aged.melt("length", list(PIKE_AGES), var_name="age", value_name="count")
    fit = quietly(
        sc.fit_length_mixture,
        binned[["length", "count"]],
        ages=PIKE_AGES,
        aged=aged.astype({"age": int}) if with_ages else None,
        open_ends=True,
        seed=seed,
    )
    peer = pd.read_csv(folder / "reference_pike_fits.csv")
    peer = peer[(peer["components"] == "norm") & (peer["aged_subsample_used"] == with_ages)]
    known = pd.read_csv(folder / "pike_aged.csv").groupby("age")["length_cm"].agg(["mean", "size"])
    means = fit.mean_length().set_index("age")
    means = means.assign(mixdist=peer.set_index("age")["mean_cm"], known=known["mean"])
    shares = fit.proportions().set_index("age").assign(known=known["size"] / known["size"].sum())
    return fit, means, shares


def inside(table, column):
    return table[column].between(table["lower"], table["upper"])


def pike_block(folder):
    rows = []
    for with_ages in (False, True):
        fits = [pike(folder, with_ages=with_ages, seed=seed) for seed in (1, 2, 3)]
        _, means, shares = fits[0]
        held = min(inside(each, "mixdist").sum() for _, each, _ in fits)
        gaps = means[["mixdist", "known"]].sub(means["mean"], axis=0).abs().max()
        rows.append(
            {
                "Data": "lengths and 150 ages" if with_ages else "lengths only",
                "Seeds that pass the checks": f"{sum(bool(f.check()) for f, _, _ in fits)} of 3",
                "mixdist's means inside": f"{held} of 5",
                "Largest difference (cm)": f"{gaps['mixdist']:.2f}",
                "Known means inside": f"{inside(means, 'known').sum()} of 5",
                "Their largest difference (cm)": f"{gaps['known']:.2f}",
                "Known shares inside": f"{inside(shares, 'known').sum()} of 5",
                "Their largest difference": f"{(shares['mean'] - shares['known']).abs().max():.3f}",
            }
        )
    return markdown_table(rows)


def bluefin(folder):
    """Return our largest deviations from the fit in R."""
    records = pd.read_csv(folder / "catch_effort.csv").assign(effort=lambda t: t["hooks"] / 1000)
    fit = sc.standardise_cpue(records, "year + month + area", catch="catch_number")
    theirs = pd.read_csv(folder / "reference_index.csv", index_col="year")
    parts = fit.parts().pivot(index="year", columns="part", values="estimate")
    absolute = fit.index(relative=False).set_index("year")
    ours = {
        "index": absolute["index"],
        "relative_index": fit.index().set_index("year")["index"],
        "nominal": absolute["nominal"],
        "p_positive": parts["presence"],
        "mean_if_positive": parts["positive"],
    }
    gaps = {name: (v / theirs[name] - 1).abs().max(skipna=False) for name, v in ours.items()}
    reference, found = pd.read_csv(folder / "reference_coefficients.csv"), fit.coefficients()
    names = (found["term"] + found["level"]).replace("intercept", "(Intercept)")
    assert names.tolist() == reference["term"].tolist()
    gaps["coefficients (absolute)"] = (found["estimate"] - reference["estimate"]).abs().max()
    gaps["standard errors (absolute)"] = (found["se"] - reference["se"]).abs().max()
    return gaps


def shrimp_weight_gap():
    """Return the largest gap, in g, between the report's weights at age and its two curves."""
    sizes = pd.read_csv(PUBLISHED / "shrimp" / "size_at_age.csv")
    plain = sc.LengthWeight(coefficient=6.014e-4, exponent=2.976)
    with_eggs = sc.LengthWeight(coefficient=8.235e-4, exponent=2.922)
    lengths = sizes["carapace_length_mm"]
    ours = np.where(sizes["weight_includes_eggs"], with_eggs.weight(lengths), plain.weight(lengths))
    return (ours - sizes["weight_g"]).abs().max()


def simulated_lengths_block(samples=40):
    random, shares = np.random.default_rng(1), np.array([0.2, 0.4, 0.25, 0.15])
    errors, covered, failed = {}, {}, {}
    for seed in range(samples):
        animals = simulate_lengths(shares, 1000, random)
        lengths = animals[["length"]]
        aged = animals.groupby(animals["length"] // 1).head(8)
        keys = {
            "ordinary key, 8 aged a class": (sc.age_length_key, aged),
            "iterated key, true sizes": (sc.iterated_age_length_key, SIMULATED_SIZES),
        }
        for name, (function, table) in keys.items():
            found = quietly(function, lengths, table, class_width=1).numbers()["proportion"]
            errors.setdefault(name, []).append(found - shares)
        for growth in ("free", "von-bertalanffy"):
            name = f"mixture, {growth} means"
            options = {"growth": growth, "sampling": sc.Sampling(draws=4000), "seed": seed}
            fit = quietly(
                sc.fit_length_mixture, lengths, ages=range(1, 5), class_width=0.5, **options
            )
            means = fit.mean_length().assign(true=SIMULATED_SIZES["mean_length"])
            found = fit.proportions().assign(true=shares)
            errors.setdefault(name, []).append(found["mean"] - shares)
            covered.setdefault(name, []).append([inside(means, "true"), inside(found, "true")])
            failed[name] = failed.get(name, 0) + (not fit.check())
    rows = []
    for name, gaps in errors.items():
        row = {"Method": name, "RMS error of a share": f"{np.sqrt(np.mean(np.square(gaps))):.3f}"}
        if name in covered:
            means, found = np.mean(covered[name], axis=(0, 2))
            row |= {"Means covered": f"{means:.0%}", "Shares covered": f"{found:.0%}"}
            row["Failed a check"] = f"{failed[name]} of {samples}"
        rows.append(row)
    return markdown_table(rows)


def simulated_cpue_block(logbooks=100):
    rows = {}
    for seed in range(logbooks):
        records, truth = simulate_logbook(20_000, years=8, seed=seed)
        fit = quietly(sc.standardise_cpue, records, REPORT_TERMS, levels={"month": [11, 12]})
        for name, relative in (("catch per effort", False), ("mean of 1", True)):
            true = truth["autumn"] / (truth["autumn"].mean() if relative else 1)
            rows.setdefault(name, []).append(fit.index(relative=relative).assign(true=true))
    tables = {name: pd.concat(each) for name, each in rows.items()}

    def error(table, column):
        return f"{np.sqrt(np.mean(np.log(table[column] / table['true']) ** 2)):.3f}"

    return markdown_table(
        {
            "Scale": name,
            "RMS log error, standardised": error(table, "index"),
            "RMS log error, nominal": error(table, "nominal"),
            "Truth inside the 90% interval": f"{inside(table, 'true').mean():.0%}",
        }
        for name, table in tables.items()
    )


def main():
    if outside_folder("") is None:
        print("PYSNOWCRAB_OUTSIDE_DATA is not set: the pike and bluefin blocks stay as they are.")
    else:
        write_block(PAGE, "pike", pike_block(outside_folder("length_frequencies")))
        gaps = bluefin(outside_folder("bluefin_longline"))
        rows = [{"Quantity": n, "Largest deviation": f"{gap:.0e}"} for n, gap in gaps.items()]
        write_block(PAGE, "bluefin", markdown_table(rows))
    write_block(PAGE, "shrimp", f"The largest difference is {shrimp_weight_gap():.2f} g.")
    write_block(PAGE, "simulated-lengths", simulated_lengths_block())
    write_block(PAGE, "simulated-cpue", simulated_cpue_block())


if __name__ == "__main__":
    main()
