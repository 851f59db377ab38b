"""The advice of the cod and Atka mackerel reports, and our gaps from their tables.

Each ``*_gaps`` gives, by figure, the largest gap and the most that it may be.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

import pysnowcrab as sc
from benchmarks.pages import PUBLISHED
from benchmarks.vpa_cases import largest_gap, unwarned
from benchmarks.vpa_stocks import COD, cod_data

COD_CURVE = sc.StockRecruit("ricker", a=9.116, b=1.15e-4, sd=0.36, rho=0.63)
COD_POINTS = sc.AdoptedPoints(
    f_msy=1, sb_target=10_900, sb_limit=3200, sb_ban=400, spr_msy_percent=5.9
)
ATKA_CURVE = sc.StockRecruit("hockey-stick", a=23.3, b=48_640, sd=0.69)
ATKA_POINTS = sc.AdoptedPoints(f_msy=1, sb_target=101_000, sb_limit=30_000, sb_ban=4000)
# exp(0.794) x (millions)^-0.106, with numbers in thousands: our fit to the report's mean weights.
ATKA_WEIGHT = sc.DensityDependence(
    quantity="weight", numbers="total", intercept=1.526, slope=-0.106
)


def printed(stock, name):
    """Return a published table, with whole-number years and our names of the scenarios."""
    table = pd.read_csv(PUBLISHED / stock / f"{name}.csv", index_col=0, dtype={"beta": str})
    table = table.rename(columns=lambda name: int(name) if name.isdecimal() else name)
    return table.rename(index={"Fcurrent": "current"})


def beside(ours, theirs, scale=1.0):
    """Return a wide table of ours and a published one, in the cells that both have."""
    ours, theirs = (ours.set_index("beta") / scale).align(theirs, join="inner")
    assert ours.size, "the tables have no cell in common"
    return ours, theirs


def percent_gap(ours, theirs):
    return 100 * largest_gap(ours, theirs)


def plain_gap(ours, theirs):
    return largest_gap(ours, theirs, relative=False)


def example_table(example, name):
    return sc.read_table(sc.example_folder(example) / f"{name}.csv")


def cod_fit():
    return sc.fit_vpa(cod_data(), COD)


def cod_future(*, printed_lines=False):
    """Return the report's biology and fishing. F multiplies its Fmsy at age."""
    table = example_table("cod", "projection_settings")
    lines = [sc.DensityDependence(quantity="maturity", ages=[3, 4])]
    if printed_lines:
        lines = [
            replace(
                lines[0],
                ages=[age],
                intercept=line.intercept,
                slope=1000 * line.slope_per_fish,
                lowest=line.min_fraction,
                highest=line.max_fraction,
            )
            for age, line in example_table("cod", "maturity_regression").iterrows()
        ]
    maturity = example_table("cod", "msy_settings")["mean_maturity_fraction"]
    return {
        "biology": sc.Biology(
            weight=table["weight_g"], maturity=maturity, density_dependence=lines
        ),
        "fishing": sc.Fishing(selectivity=table["fmsy_per_year"], current_f=0.9),
    }


def cod_points(fit):
    run = sc.Equilibrium(years=100, averaged_years=20, simulations=4000)
    # The unfished stock cycles, which draws a warning about SB0. That is not compared.
    return unwarned(
        sc.reference_points,
        fit,
        COD_CURVE,
        equilibrium=run,
        seed=1,
        **cod_future(printed_lines=True),
    )


def cod_forecast(fit):
    betas = printed("cod", "mean_catch_kt").index.drop("current").astype(float)
    rule, noise = sc.HarvestRule(COD_POINTS, beta=betas), sc.RecruitmentNoise(kind="backward")
    return sc.project(fit, COD_CURVE, rule, years=32, noise=noise, seed=1, **cod_future())


def _point_gaps(points, stock):
    theirs = printed(stock, "reference_points")["value"]
    names = {"msy": "msy_kt", "sb_msy": "sb_msy_kt", "sb_06msy": "sb_0.6msy_kt"}
    ours = [getattr(points, name) / 1000 for name in names]
    return {
        "MSY, SBmsy and SB0.6msy (%)": (percent_gap(ours, theirs[list(names.values())]), 3),
        "SB0.1msy, printed to one digit (kt)": (
            abs(points.sb_01msy / 1000 - theirs["sb_0.1msy_kt"]),
            0.05 if stock == "cod" else 0.5,
        ),
        "Fmsy (%)": (100 * abs(points.f_msy - 1), 3),
        "%SPR of Fmsy (points)": (
            abs(points.per_recruit.spr_percent(1) - theirs["spr_at_fmsy_percent"]),
            0.15,
        ),
    }


def cod_point_gaps(fit):
    return _point_gaps(cod_points(fit), "cod")


def cod_history_gaps(fit):
    kobe, theirs = sc.stock_status(fit, COD_POINTS).kobe(), printed("cod", "summary")
    current = sc.per_recruit(
        fit, biology=sc.Biology(years=5), fishing=sc.Fishing(current_years=range(2019, 2022))
    )
    wanted = printed("cod", "reference_points").at["spr_f2019_2021_percent", "value"]
    return {
        "%SPR, all years (points)": (plain_gap(kobe["spr_percent"], theirs["spr_percent"]), 0.1),
        "F/Fmsy, all years": (plain_gap(kobe["f_ratio"], theirs["f_over_fmsy"]), 0.01),
        "%SPR of current F (points)": (abs(current.spr_current_percent - wanted), 0.15),
    }


def cod_forecast_gaps(fit):
    forecast = cod_forecast(fit)
    spawners = beside(
        forecast.mean_spawning_biomass(), printed("cod", "mean_spawning_biomass_kt"), 1e3
    )
    # The catch of beta 0.55 is misprinted in its last two years.
    catch = beside(forecast.mean_catch(), printed("cod", "mean_catch_kt").drop("0.55"), 1e3)
    gaps = {
        "Mean spawning biomass, 17 scenarios (%)": (percent_gap(*spawners), 4),
        "Mean catch, 16 scenarios (kt)": (plain_gap(*catch), 0.3),
    }
    for level, worst in (("target", 6), ("limit", 11)):
        theirs = printed("cod", f"prob_above_{level}_percent")
        apart = np.abs(np.subtract(*beside(forecast.probability_above(level), theirs))).to_numpy()
        gaps[f"Chance above the {level}, mean (points)"] = (apart.mean(), 1)
        gaps[f"Chance above the {level}, worst (points)"] = (apart.max(), worst)
    advice, theirs = forecast.catch_advice().set_index("beta"), printed("cod", "forecast_2024")
    advice = advice.loc[theirs.index]
    gaps["Catch of 2024 (kt)"] = (plain_gap(advice["mean"] / 1000, theirs["catch_kt"]), 0.1)
    gaps["F of 2024 over current F"] = (
        plain_gap(advice["f_over_current"], theirs["f_over_fcurrent"]),
        0.01,
    )
    theirs = printed("cod", "forecast_2034")
    ends = forecast.spawning_biomass().query("year == 2034").set_index("beta").loc[theirs.index]
    gaps["90% interval of spawning biomass, 2034 (%)"] = (
        percent_gap(ends[["lower", "upper"]] / 1000, theirs[["p05_kt", "p95_kt"]]),
        8,
    )
    return gaps


def cod_monthly_gaps():
    months = sc.example_folder("cod") / "monthly_catch_tonnes.csv"
    theirs = printed("cod", "monthly_forecast_kt")
    ours = [sc.monthly_split(months, row.annual, years=n)["catch"] for n, row in theirs.iterrows()]
    return {"Monthly split (kt)": (plain_gap(ours, theirs.filter(like="month_")), 0.006)}


def cod_survey_gaps():
    """Return the gap of the survey's 95% intervals from the printed ones."""
    survey = example_table("cod", "survey_precision")
    ours = sc.survey_intervals(
        survey["numbers_thousands"], survey["se_thousands"], interval=0.95, interval_method="delta"
    )
    gap = percent_gap(ours[["lower", "upper"]], printed("cod", "survey_interval_thousands"))
    return {"Survey intervals (%)": (gap, 0.5)}


def atka_stock(**changes):
    state, table = (
        example_table("atka-mackerel", n) for n in ("state_2021", "projection_settings")
    )
    given = {
        "numbers": 1000 * state["numbers_millions"],
        "year": 2021,
        "f": state["f_per_year"],
        "weight": state["weight_g"],
        "history": sc.example_folder("atka-mackerel") / "history.csv",
    }
    return sc.stock_from_state(
        maturity=table["maturity_fraction"],
        natural_mortality=table["natural_mortality_per_year"],
        catch_equation="baranov",
        **given | changes,
    )


def atka_future(lines=(ATKA_WEIGHT,)):
    """Return the report's biology and fishing. F multiplies its Fmsy at age."""
    state, table = (
        example_table("atka-mackerel", n) for n in ("state_2021", "projection_settings")
    )
    biology = sc.Biology(
        weight=table["weight_g"],
        spawning_weight=table["spawning_weight_g"],
        spawning="year-end",
        density_dependence=lines,
    )
    current = state["f_mean_2017_2021_per_year"]
    fishing = sc.Fishing(selectivity=table["fmsy_per_year"], current_f=current)
    return {"biology": biology, "fishing": fishing}


def atka_points(lines=(ATKA_WEIGHT,)):
    run = sc.Equilibrium(years=80, averaged_years=20, simulations=4000)
    return sc.reference_points(
        atka_stock(), ATKA_CURVE, equilibrium=run, seed=1, **atka_future(lines)
    )


def atka_point_gaps():
    points, theirs = atka_points(), printed("hokke", "reference_points")["value"]
    last = sc.stock_status(atka_stock(), ATKA_POINTS, **atka_future()).kobe().iloc[-1]
    current = points.per_recruit.spr_current_percent
    return _point_gaps(points, "hokke") | {
        "%SPR of 2021 (points)": (abs(last["spr_percent"] - theirs["spr_2021_percent"]), 0.3),
        "%SPR of current F (points)": (abs(current - theirs["spr_f2017_2021_percent"]), 0.15),
        "F/Fmsy of 2021": (abs(last["f_ratio"] - theirs["f_2021_over_fmsy"]), 0.01),
    }


_AT_AGE = ("numbers", "weight")


def atka_step_gaps():
    """Step each year's printed means on by one year, with the next year's printed recruits."""
    numbers, f, weight = (
        printed("hokke", f"mean_{name}")
        for name in (
            "numbers_beta08_millions",
            "fishing_mortality_beta08_per_year",
            "weight_beta08_g",
        )
    )
    theirs = {
        "catch": 10 * printed("hokke", "mean_catch_10kt").loc["0.8"],
        "spawning_biomass": 10 * printed("hokke", "mean_spawning_biomass_10kt").loc["0.8"],
    }
    gaps = {name: [] for name in (*theirs, *_AT_AGE)}
    for year in range(2023, 2029):
        last = {"numbers": 1000 * numbers[year - 1], "f": f[year - 1], "weight": weight[year - 1]}
        stock = atka_stock(year=year - 1, **last)
        # A hockey stick that breaks at one tonne gives the same recruits from any parents.
        curve = sc.StockRecruit("hockey-stick", a=1000.0 * numbers.at[0, year], b=1)
        options = atka_future() | {"fishing": sc.Fishing(current_f=f[year]), "simulations": 1}
        forecast = sc.project(stock, curve, years=1, **options)
        for name, values in theirs.items():
            gaps[name].append(abs(forecast.table(name).at[0, "mean"] / 1000 - values[year]))
        ours = {name: forecast.by_class(name).set_index("age")["mean"] for name in _AT_AGE}
        gaps["numbers"].append((ours["numbers"] / 1000 - numbers[year]).abs().max())
        gaps["weight"].append(100 * (ours["weight"] / weight[year] - 1).abs().max())
    return {
        "One step: numbers at age (millions)": (max(gaps["numbers"]), 2.5),
        "One step: weight at age, by our calibration (%)": (max(gaps["weight"]), 3),
        "One step: catch (kt)": (max(gaps["catch"]), 1.5),
        "One step: spawning biomass (kt)": (max(gaps["spawning_biomass"]), 1.5),
    }
