"""The stocks that the VPA is tested on: cod, the simulated examples, and third-party ones."""

import shutil
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import pysnowcrab as sc
from benchmarks.make_simulated_examples import SHRIMP_WEIGHT
from benchmarks.pages import PUBLISHED
from benchmarks.vpa_cases import largest_gap, matrix, unwarned
from pysnowcrab.assessment.reading import read_specification
from pysnowcrab.models.vpa.ridge import best_point

COD = sc.VpaSettings(terminal_f="mean-f-ratio", tuning=sc.Tuning(objective="linear-least-squares"))
POLLOCK = sc.VpaSettings(
    terminal_f="all-ages",
    tuning=sc.Tuning(objective="likelihood", power="estimate"),
    surveyed_classes=sc.SurveyedClasses(index="acoustic_age_1", years=(2018, 2019, 2020)),
)
POLLOCK_GRID = sc.RidgeGrid(eta_ages=(3,))
SHRIMP = sc.VpaSettings(
    terminal_f="all-ages",
    surveyed_classes=sc.SurveyedClasses(index="survey_age_4", years=(2015,), method="ratio"),
)


def _example(name, catch, natural_mortality, indices):
    folder = sc.example_folder(name)
    return sc.AgeData.read(
        catch,
        weight=folder / "weight_at_age_g.csv",
        maturity=folder / "maturity_at_age_fraction.csv",
        natural_mortality=natural_mortality,
        plus_group=True,
        indices=indices,
    )


def cod_data():
    folder = sc.example_folder("cod")
    survey = sc.Index("survey", folder / "survey_index_tonnes.csv", tracks="biomass", by_age=True)
    return _example("cod", folder / "catch_at_age_thousands.csv", 0.357, [survey])


def pollock_data():
    folder = sc.example_folder("pollock-simulated")
    indices = [
        sc.Index("trawl", folder / "trawl_cpue.csv", tracks="numbers", by_age=True),
        sc.Index("gillnet_reports", folder / "indices.csv", tracks="spawning-biomass"),
        sc.Index("gillnet_logbooks", folder / "indices.csv", tracks="spawning-biomass"),
        sc.Index("acoustic_age_1", folder / "indices.csv", tracks="numbers", ages=1),
    ]
    catch, m = folder / "catch_at_age_thousands.csv", folder / "natural_mortality_per_year.csv"
    return _example("pollock-simulated", catch, m, indices)


def shrimp_data():
    folder = sc.example_folder("shrimp-simulated")
    raised = sc.raise_lengths(
        folder / "length_frequencies.csv", folder / "catch_tonnes.csv", length_weight=SHRIMP_WEIGHT
    )
    key = unwarned(sc.iterated_age_length_key, raised, folder / "size_at_age.csv")
    indices = [
        sc.Index("pots", folder / "pot_cpue.csv", tracks="numbers", by_age=True),
        sc.Index("survey_age_4", folder / "survey_age_4.csv", tracks="numbers", ages=4),
    ]
    return _example("shrimp-simulated", key.catch_at_age(), 0.23, indices)


def cod_gaps(fit):
    """Return the largest gaps from the cod report's tables, each with the most it may be."""

    def printed(name):
        table = pd.read_csv(PUBLISHED / "cod" / f"{name}.csv", index_col=0)
        return table if name == "summary" else table.rename(columns=int)

    summary = printed("summary").loc[fit.years]
    f, numbers = matrix(fit.f_at_age()), matrix(fit.numbers_at_age())
    f_gaps = (f - printed("fishing_mortality_per_year")).abs().max()
    number_gaps = (numbers / printed("numbers_thousands") - 1).abs().max()
    biomass, spawners = fit.biomass()["mean"] / 100, fit.spawning_biomass()["mean"] / 100
    recruits = fit.recruits()["mean"] / 1000
    return {
        "Biomass, all years (%)": (100 * largest_gap(biomass, summary["biomass_100t"]), 0.5),
        "Spawning biomass, all years (%)": (
            100 * largest_gap(spawners, summary["spawning_biomass_100t"]),
            1.5,
        ),
        "Recruits, all years (millions, printed whole)": (
            largest_gap(recruits, summary["recruits_millions"], relative=False),
            0.55,
        ),
        "F at age, 2022": (f_gaps[2022], 0.0055),
        "F at age, other years but 2004 and 2019": (f_gaps.drop([2004, 2019]).max(), 0.01),
        "F at age, 2004 and 2019": (f_gaps[[2004, 2019]].max(), 0.025),
        "Numbers at age, 2022 (%)": (100 * number_gaps[2022], 2.0),
        "Numbers at age, all years (%)": (100 * number_gaps.max(), 7.0),
    }


def puffer_gaps(root):
    folder = root / "puffer_2020"
    index = sc.Index("age1", folder / "cpue_age1.csv", tracks="numbers", ages=1)
    data = sc.AgeData.read_frasyr(folder, catch_scale=1e-3, weight_scale=1e3, indices=[index])
    settings = sc.VpaSettings(recent_years=(2017, 2018, 2019), untuned_ages={0: (2018, 2019)})
    return _authors_gaps(sc.fit_vpa(data, settings), folder, scale=1e-3)


def japan_sea_pollock_gaps(root, timing=0.0):
    folder = root / "pollock_2012"
    # The maturity file numbers its rows from 0, where the other files have ages from 2.
    maturity = sc.read_table(folder / "maa_nsk.csv").rename(index=lambda row: row + 2)
    data = sc.AgeData.read_frasyr(
        folder,
        maturity=maturity,
        natural_mortality={2: 0.3} | dict.fromkeys(range(3, 11), 0.25),
        indices=[sc.Index("I1", folder / "cpue_nsk.csv", tracks="spawning-biomass", timing=timing)],
    )
    given = _authors_table(folder, "number").loc[2].to_dict()
    return _authors_gaps(sc.fit_vpa(data, sc.VpaSettings(recent_years=5, recruits=given)), folder)


def _authors_table(folder, column):
    table = pd.read_csv(folder / "reference_vpa.csv", encoding="utf-8")
    return table.pivot(index="age", columns="year", values=column)


def _authors_gaps(fit, folder, scale=1.0):
    """Return the largest relative gaps in numbers and in F."""
    numbers, f = _authors_table(folder, "number") * scale, _authors_table(folder, "f_per_year")
    return (
        largest_gap(matrix(fit.numbers_at_age())[numbers.columns], numbers),
        largest_gap(matrix(fit.f_at_age())[f.columns], f),
    )


def north_sea_cod_correlation(folder):
    """Return the correlation of log spawning biomass with that of SAM's stored fit."""
    fit = unwarned(sc.fit_vpa, unwarned(sc.AgeData.read_lowestoft, folder))
    sam = pd.read_csv(folder / "reference_sam_fit.csv", index_col="year").iloc[:, 0]
    return float(np.log(fit.spawning_biomass().set_index("year")["mean"]).corr(np.log(sam)))


def truth_gaps(fit, truth):
    """Return the root mean square and the last year's log error of spawning biomass."""
    errors = np.log(fit.spawning_biomass()["mean"].to_numpy() / truth.spawning_biomass.to_numpy())
    return float(np.sqrt((errors**2).mean())), float(errors[-1])


def printed_ridge_choice(stage):
    """Return the lambda and eta that our rule picks from a grid printed in the pollock report."""
    scores = pd.read_csv(PUBLISHED / "pollock" / f"ridge_rmspe_{stage}.csv")
    points = scores.melt("eta", var_name="lambda", value_name="score").astype(float)
    return tuple(points.loc[best_point(points.assign(converged=True)), ["lambda", "eta"]])


def pollock_recruits():
    """Return millions at age 0 that our VPA gives for the report's age-1 numbers, and its own.

    The survey is not printed, so an index that equals the numbers stands in for it. Weights and
    maturity play no part.
    """
    folder = PUBLISHED / "pollock"
    printed = pd.read_csv(folder / "recent_year_classes_millions.csv", index_col="year_class")
    m = sc.example_folder("pollock-simulated") / "natural_mortality_per_year.csv"
    given = {"weight": 300, "maturity": 1, "natural_mortality": m, "plus_group": True}
    read = partial(sc.AgeData.read, folder / "catch_at_age_thousands.csv", **given)
    converged = matrix(unwarned(sc.fit_vpa, read()).numbers_at_age()).loc[1, [2008]]
    survey = pd.concat([converged, 1000 * printed["age_1"].rename(lambda year: year + 1)])
    index = sc.Index("age_1", survey.rename_axis("year"), tracks="numbers", ages=1)
    surveyed = sc.SurveyedClasses(index="age_1", years=(2018, 2019, 2020), method="ratio")
    fit = unwarned(sc.fit_vpa, read(indices=[index]), sc.VpaSettings(surveyed_classes=surveyed))
    return fit.recruits().set_index("year")["mean"][printed.index] / 1000, printed["age_0"]


# Thousand tonnes: the spawners of 2023 and of 2025, and the advice for 2025.
SARDINE_PUBLISHED = (2791, 1390, 663)


def sardine_file(inputs, folder):
    """Copy the assessment file beside the unedited workbook, and return it as it is read."""
    name = "maiwashi-pacific-2024.xlsx"
    shutil.copyfile(inputs / "sardine_2024" / name, folder / name)
    path = shutil.copy(Path(__file__).parent / "outside" / "sardine_2024.toml", folder)
    return read_specification(path)


def sardine_figures(file, fit):
    """Return our values of `SARDINE_PUBLISHED`, from a fit and the file's forecast."""
    plan = file.projection.model_copy(update={"beta": (file.projection.advised_beta,)})
    curve = sc.StockRecruit(file.stock_recruit.curve, **dict(file.stock_recruit.adopted))
    points = file.reference_points.adopted
    forecast = unwarned(plan.run, fit, curve, points, seed=file.seed, **file.future())
    ahead = (forecast.mean_spawning_biomass(), forecast.mean_catch())
    tonnes = [fit.spawning_biomass()["mean"].iloc[-1], *(each[2025].iloc[0] for each in ahead)]
    return np.array(tonnes) / 1000
