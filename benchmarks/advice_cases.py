"""Turns frasyr's per-recruit, MSY and projection cases into advice, and measures the gaps.

A gap is a share of what is allowed: 0.1% without noise, and with noise four standard errors of
the two runs combined. SDs and quantiles get five, since their errors are skewed and are themselves
rough estimates. Above 1, the case disagrees.
"""

import numpy as np
import pandas as pd

import pysnowcrab as sc
from benchmarks.vpa_cases import unwarned

EXACT = 1e-3
ERRORS = 4
_WIDER = 5 / ERRORS
CURVES = {"HS": "hockey-stick", "BH": "beverton-holt", "RI": "ricker"}
NOISES = {
    "none": "none",
    "lognormal": "lognormal",
    "resampling": "resampled",
    "backward_resampling": "backward",
}
POINTS = {
    "msy": "msy",
    "unfished": "unfished",
    "yield_0.6_msy": "0.6msy",
    "yield_0.1_msy": "0.1msy",
}
MEANS = {
    "ssb_tonnes": "spawning_biomass",
    "catch_tonnes": "catch",
    "recruits_thousands": "recruits",
}
_FEWEST_PATHS = 4000


def case_stock(folder, settings):
    """Return the stock, and its fishing: every F multiplies the case's reference F."""
    table = pd.read_csv(folder / "at_age.csv", index_col="age")
    history = folder / "history.csv"
    f = table.get("f_last_year_per_year", table.get("f_per_year"))
    stock = sc.stock_from_state(
        table.get("numbers_last_year_thousands", 0 * f + 1),
        year=settings.get("last_assessed_year", 2000),
        f=f,
        weight=table["weight_g"],
        maturity=table["maturity_fraction"],
        natural_mortality=table["natural_mortality_per_year"],
        catch_equation=settings["catch_equation"],
        plus_group=settings["plus_group"],
        history=history if history.exists() else None,
    )
    reference, current = (table.get(f"f_{name}_per_year", f) for name in ("reference", "current"))
    return stock, sc.Fishing(selectivity=reference, current_f=current)


def case_future(folder, settings):
    """Return the stock, its curve and the options that `reference_points` and `project` share."""
    stock, fishing = case_stock(folder, settings)
    given = settings["stock_recruit"]
    assert given["lag_years"] == stock.recruitment_lag, "the lag is not the youngest age"
    curve = sc.StockRecruit(
        CURVES[given["model"]], **{n: given[n] for n in ("a", "b", "sd", "rho")}
    )
    span = settings.get("residual_years")
    noise = sc.RecruitmentNoise(
        kind=NOISES[settings["recruitment_error"]],
        rescale="chosen-years",
        years=span and range(span[0], span[1] + 1),
        block_years=settings.get("block_years", 5),
        bias_correction=settings["bias_correction"],
    )
    lines = [
        sc.DensityDependence(
            quantity="maturity",
            ages=[line["age"]],
            intercept=line["intercept"],
            slope=line["slope_per_thousand"],
            sd=line["sd"],
            lowest=line["min"],
            highest=line["max"],
        )
        for line in settings.get("maturity_from_numbers", [])
    ]
    biology = sc.Biology(density_dependence=lines)
    return stock, curve, {"biology": biology, "fishing": fishing, "noise": noise, "seed": 1}


def gap(ours, theirs, error=0.0):
    """Return the largest difference over what is allowed. `error` is the combined one."""
    ours, theirs = np.asarray(ours, dtype=float), np.asarray(theirs, dtype=float)
    assert ours.shape == theirs.shape, f"{ours.shape} values against {theirs.shape}"
    allowed = np.maximum(ERRORS * np.asarray(error), EXACT * np.abs(theirs) + 1e-9)
    return float(np.nan_to_num(np.abs(ours - theirs) / allowed, nan=np.inf).max())


def per_recruit_gaps(folder, case):
    stock, fishing = case_stock(folder, case["settings"])
    ours, theirs = sc.per_recruit(stock, fishing=fishing), case["results"]
    found = {
        "spr0_g": ours.spr0_g,
        "spr_percent_at_given_f": ours.spr_percent(1),
        "multiplier_fmax": ours.f_max,
        "multiplier_f01": ours.f_01,
        "multiplier_at_spr_targets": [ours.f_at_spr(p) for p in theirs["spr_targets_percent"]],
    }
    curve = dict(theirs["curve"])
    table = ours.curve(curve.pop("multiplier"))
    gaps = {name: gap(table[name], values) for name, values in curve.items()}
    wanted = theirs.keys() - {"curve", "spr_targets_percent"}
    return gaps | {name: gap(found[name], theirs[name]) for name in sorted(wanted)}


def case_points(folder, settings, simulations):
    stock, curve, options = case_future(folder, settings)
    run = sc.Equilibrium(
        years=settings["years_projected"], averaged_years=1, simulations=simulations
    )
    return unwarned(sc.reference_points, stock, curve, equilibrium=run, **options)


def msy_gaps(folder, case):
    settings, count = case["settings"], case["settings"]["simulations"]
    paths = 1 if settings["recruitment_error"] == "none" else max(count, _FEWEST_PATHS)
    points = case_points(folder, settings, paths)
    table, gaps = points.table().set_index("point"), {}
    for name, theirs in case["results"].items():
        ours = table.loc[POINTS[name]]
        # frasyr's errors leave out that of its F. Ours have it, and scale to its number of paths.
        errors = {}
        for key, column in (("f", "f"), ("ssb", "spawning_biomass"), ("catch", "catch")):
            own = ours[f"{column}_error"]
            stated = theirs.get(f"{key}_standard_error", 0)
            errors[key] = np.hypot(own, max(stated, own * np.sqrt(paths / count)))
        shares = errors["ssb"] / ours["spawning_biomass"], errors["catch"] / (ours["catch"] or 1)
        gaps |= {
            f"{name} F": gap(ours["f"], theirs["f_multiplier"], errors["f"]),
            f"{name} SSB": gap(ours["spawning_biomass"], theirs["ssb_tonnes"], errors["ssb"]),
            f"{name} catch": gap(ours["catch"], theirs["catch_tonnes"], errors["catch"]),
            f"{name} biomass": gap(
                ours["biomass"], theirs["biomass_tonnes"], max(shares) * ours["biomass"]
            ),
            f"{name} %SPR": gap(
                points.per_recruit.spr_percent(theirs["f_multiplier"]), theirs["spr_percent"]
            ),
        }
    return gaps


def case_forecast(folder, case, **more):
    settings = case["settings"]
    stock, curve, options = case_future(folder, settings)
    levels = {f"sb_{name}": settings[f"sb_{name}_tonnes"] for name in ("target", "limit", "ban")}
    betas = [scenario["beta"] for scenario in case["results"]["scenarios"]]
    return unwarned(
        sc.project,
        stock,
        curve,
        sc.HarvestRule(sc.AdoptedPoints(f_msy=1, **levels), beta=betas),
        years=settings["years_projected"],
        first_rule_year=settings["first_rule_year"],
        fixed_catch={int(y): t for y, t in settings.get("fixed_catch_tonnes", {}).items()},
        simulations=settings["simulations"],
        **options,
        **more,
    )


def projection_gaps(folder, case):
    forecast, gaps = case_forecast(folder, case, kept_paths=2000), {}
    assert forecast.years.tolist() == case["results"]["years"]
    for name, scenario in zip(forecast.scenarios, case["results"]["scenarios"], strict=False):
        for key in scenario.keys() - {"beta"}:
            found = _scenario_gap(forecast, name, key, np.array(scenario[key], dtype=float))
            gaps[key] = max(found, gaps.get(key, 0))
    return gaps


def _scenario_gap(forecast, beta, key, theirs):
    both = 2 / forecast.simulations
    statistic, _, quantity = key.partition("_")

    def rows(interval=0.9):
        return forecast.table(MEANS[quantity], interval=interval).set_index("beta").loc[[beta]]

    if statistic == "prob":
        table = forecast.probability_above(quantity.removeprefix("above_")).set_index("beta")
        ours = table.loc[beta].to_numpy() / 100
        noisy = forecast.noise.kind != "none"
        pooled = np.clip((ours + theirs) / 2, both / 2, 1 - both / 2)
        return gap(ours, theirs, noisy * np.sqrt(both * pooled * (1 - pooled)))
    ours = rows()
    if statistic == "mean":
        return gap(ours["mean"], theirs, np.sqrt(both) * ours["sd"])
    if statistic == "sd":
        paths = forecast.paths[MEANS[quantity]].sel(beta=beta)
        squares = ((paths - paths.mean("path")) ** 2).std("path").to_numpy()
        error = _WIDER * np.sqrt(both) * squares / (2 * ours["sd"] + 1e-9)
        # frasyr's solver leaves a spread of its own in a fixed catch.
        return gap(ours["sd"], theirs, np.maximum(error, EXACT / ERRORS * ours["mean"]))
    end = {"p05": "lower", "p95": "upper"}[statistic]
    # The error is that of its probability. Resampled noise has steps, so no slope will do.
    shift = _WIDER * ERRORS * np.sqrt(both * 0.05 * 0.95)
    sides = [rows(np.clip(0.9 + 2 * side, 0.01, 0.999))[end] for side in (-shift, shift)]
    reach = np.abs(np.array(sides) - ours[end].to_numpy()).max(axis=0)
    return gap(ours[end], theirs, (reach + EXACT * theirs) / ERRORS)


GAPS = {"per_recruit": per_recruit_gaps, "msy": msy_gaps, "projection": projection_gaps}
