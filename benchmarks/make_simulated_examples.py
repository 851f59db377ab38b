"""Writes the tables of the two simulated examples: python -m benchmarks.make_simulated_examples.

Their README files say which values the reports print, and which are made up here.
"""

import numpy as np
import pandas as pd
from scipy.special import ndtr

import pysnowcrab as sc
from benchmarks.pages import PUBLISHED, ROOT
from pysnowcrab.core.seeds import generator

SEED = 1
POLLOCK_M = [0.40, 0.35, 0.30, *[0.25] * 8]
POLLOCK_PLUS_AGES = {1997: 8, 1998: 9}
SHRIMP_WEIGHT = sc.LengthWeight(coefficient=6.014e-4, exponent=2.976)


def with_error(values, sd, *purpose):
    return values * np.exp(generator(SEED, *purpose).normal(0, sd, values.shape))


def pollock_truth():
    ages = pd.RangeIndex(0, 11, name="age")
    # Weights are those of mid-year fish; the plus group is taken to be two years older.
    length_cm = 57.3 * -np.expm1(-0.23 * (np.where(ages == 10, 12, ages) + 0.5 + 0.49))
    at_age = {
        "weight": np.round(0.0056 * length_cm**3),
        "maturity": [0, 0, 0, 0.2, 0.8, 0.9, 1, 1, 1, 1, 1],
        "natural_mortality": POLLOCK_M,
        "selectivity": [0.02, 0.03, 0.06, 0.12, 0.3, 0.6, 0.9, 1, 1, 1, 1],
    }
    years = np.arange(1981, 2020)
    return sc.simulate_age_stock(
        pd.DataFrame(at_age, ages),
        first_year=1981,
        years=len(years),
        fishing_mortality=np.interp(years, [1981, 1998, 2010, 2019], [0.9, 1.1, 0.7, 0.4]),
        recruits=lambda tonnes: 11.795 * min(tonnes, 150_944),
        recruitment_sd=0.58,
        f_sd=0.2,
        seed=SEED,
    )


def pollock_tables(truth):
    data, numbers = truth.data, truth.numbers
    catch, weight, maturity = data.catch.copy(), data.weight.copy(), data.maturity.copy()
    for year in range(1981, max(POLLOCK_PLUS_AGES) + 1):
        plus = POLLOCK_PLUS_AGES[max(year, min(POLLOCK_PLUS_AGES))]
        old = catch.loc[plus:, year]
        weight.loc[plus, year] = np.average(weight.loc[plus:, year], weights=old)
        catch.loc[plus, year] = old.sum()
        for table in (catch, weight, maturity):
            table.loc[plus + 1 :, year] = np.nan
    survivors = numbers.loc[0, 2019] * np.exp(-truth.fishing_mortality.loc[0, 2019] - POLLOCK_M[0])
    age_1 = pd.concat([numbers.loc[1, 2006:], pd.Series({2020: survivors})])
    indices = {
        "gillnet_reports": with_error(truth.spawning_biomass.loc[2003:] / 1e3, 0.2, "reports"),
        "gillnet_logbooks": with_error(truth.spawning_biomass.loc[2010:] / 1e4, 0.2, "logbooks"),
        "acoustic_age_1": with_error(age_1 / 2e3, 0.25, "acoustic"),
    }
    return {
        "catch_at_age_thousands": catch,
        "weight_at_age_g": weight,
        "maturity_at_age_fraction": maturity,
        "natural_mortality_per_year": pd.DataFrame({"m": POLLOCK_M}, catch.index),
        "trawl_cpue": with_error(numbers.loc[3:7, 1999:] ** 0.9 / 100, 0.35, "trawl"),
        "indices": pd.DataFrame(indices).sort_index().rename_axis("year"),
    }


def shrimp_sizes():
    printed = pd.read_csv(PUBLISHED / "shrimp" / "size_at_age.csv", index_col="age").loc[3:]
    lengths = printed["carapace_length_mm"]
    return pd.DataFrame({"mean_length": lengths, "sd_length": 0.6, "weight": printed["weight_g"]})


def shrimp_truth():
    at_age = {
        "weight": shrimp_sizes()["weight"],
        "maturity": [0, 0, 0, 1, 0, 1, 0, 1],
        "natural_mortality": 0.23,
        "selectivity": [0.02, 0.07, 0.2, 0.4, 0.8, 0.8, 1, 1],
    }
    years = np.arange(1989, 2016)
    return sc.simulate_age_stock(
        pd.DataFrame(at_age),
        first_year=1989,
        years=len(years),
        fishing_mortality=np.interp(years, [1989, 1999, 2015], [0.9, 0.55, 0.5]),
        # The printed curve gives thousands at age 4, which is a year of M after age 3.
        recruits=lambda tonnes: 270 * min(tonnes, 1695) * np.exp(0.23),
        recruitment_sd=0.2,
        f_sd=0.1,
        seed=SEED,
    )


def shrimp_tables(truth):
    sizes, catch = shrimp_sizes(), truth.data.catch
    edges = np.arange(15, 35.1, 0.5)
    standard = (edges[:, None] - sizes["mean_length"].to_numpy()) / sizes["sd_length"].to_numpy()
    at_length = np.diff(ndtr(standard), axis=0) @ catch.to_numpy()
    measured = generator(SEED, "lengths").multinomial(10_000, (at_length / at_length.sum(0)).T)
    classes = pd.MultiIndex.from_product([catch.columns, edges[:-1]], names=["year", "length"])
    tonnes = SHRIMP_WEIGHT.weight(edges[:-1] + 0.25) @ at_length / 1000
    survey = with_error(truth.numbers.loc[4, 2012:] / 3500, 0.15, "sledge")
    return {
        "length_frequencies": pd.DataFrame({"count": measured.ravel()}, classes).query("count > 0"),
        "size_at_age": sizes[["mean_length", "sd_length"]],
        "catch_tonnes": pd.DataFrame({"catch": tonnes}, catch.columns),
        "weight_at_age_g": truth.data.weight.iloc[:, 0].to_frame("weight_g"),
        "maturity_at_age_fraction": truth.data.maturity.iloc[:, 0].to_frame("maturity"),
        "pot_cpue": with_error(truth.numbers / 1e4, 0.2, "pots"),
        "survey_age_4": survey.to_frame("survey_age_4"),
    }


def example_files():
    """Return the text of each table, by example and file name."""
    examples = {
        "pollock-simulated": pollock_tables(pollock_truth()),
        "shrimp-simulated": shrimp_tables(shrimp_truth()),
    }
    return {
        (example, f"{name}.csv"): table.to_csv(float_format="%.6g", lineterminator="\n")
        for example, tables in examples.items()
        for name, table in tables.items()
    }


def main():
    for (example, name), text in example_files().items():
        path = ROOT / "pysnowcrab" / "examples" / example / name
        path.parent.mkdir(exist_ok=True)
        path.write_text(text, encoding="utf-8", newline="\n")


if __name__ == "__main__":
    main()
