"""Turns frasyr's cases of limits, banking, closed loops, regimes and type 2 into our calls.

Each ``*_gaps`` gives, by result, the largest difference as a share of the tolerance. Above 1, the
case disagrees.
"""

import numpy as np
import pandas as pd
from scipy import stats

import pysnowcrab as sc
from benchmarks.advice_cases import CURVES, case_stock
from benchmarks.vpa_cases import unwarned

TOLERANCE = 1e-6
LOSSES = {"L2": "l2", "L1": "l1"}
SERIES = {
    "mean_ssb_tonnes": "spawning_biomass",
    "mean_catch_tonnes": "catch",
    "mean_recruits_thousands": "recruits",
    "largest_f_per_year": "largest_f",
    "target_catch_tonnes": "allowed",
    "abc_tonnes": "advice",
    "carried_in_tonnes": "carried_in",
    "forecast_ssb_tonnes": "estimated_spawning_biomass",
    "forecast_recruits_thousands": "estimated_recruits",
    "catch_with_perfect_knowledge_tonnes": "perfect_advice",
}
# Each with the factor that turns ours into frasyr's.
CATCH_MEASURES = {
    "mean_catch_tonnes": ("mean_catch", 1),
    "lowest_catch_tonnes": ("lowest_catch", 1),
    "catch_cv": ("catch_cv_percent", 0.01),
    "catch_aav": ("mean_change_percent", 0.01),
    "catch_median_change": ("median_change_percent", 0.01),
    "catch_mean_fall": ("mean_fall_percent", -0.01),
    "catch_largest_fall": ("largest_fall_percent", -0.01),
    "prob_catch_ever_halves": ("ever_halved_percent", 0.01),
}
TYPE2 = {
    "level": "level",
    "index_aav": "index_variation",
    "multiplier": "multiplier",
    "mean_catch_tonnes": "mean_catch",
    "abc_tonnes": "catch",
    "index_at_target": "index_at_target",
    "index_at_limit": "index_at_limit",
}


def gap(ours, theirs, tolerance=TOLERANCE, size=0.0):
    """Return the largest relative gap over the tolerance. A null of theirs does not apply.

    `size` is that of the terms that a value is the difference of.
    """
    ours, theirs = np.asarray(ours, dtype=float), np.asarray(theirs, dtype=float)
    assert ours.shape == theirs.shape, f"{ours.shape} values against {theirs.shape}"
    allowed = tolerance * np.maximum(np.abs(theirs), size) + 1e-9
    shares = np.nan_to_num(np.abs(ours - theirs) / allowed, nan=np.inf)
    return float(np.where(np.isnan(theirs), 0, shares).max())


def by_year(given, factor=1):
    if isinstance(given, dict):
        return {int(year): factor * value for year, value in given.items()}
    return None if given is None else factor * given


def case_curve(given, stock):
    assert given["lag_years"] == stock.recruitment_lag, "the lag is not the youngest age"
    return sc.StockRecruit(CURVES[given["model"]], a=given["a"], b=given["b"], rho=given["rho"])


def case_points(given, f_msy=1):
    limit, ban = given["sb_limit_tonnes"], given["sb_ban_tonnes"]
    target = given.get("sb_target_tonnes", 1.5 * limit)
    return sc.AdoptedPoints(f_msy=f_msy, sb_target=target, sb_limit=limit, sb_ban=ban)


def case_limits(settings):
    upper, lower = settings.get("upper_catch_ratio"), settings.get("lower_catch_ratio")
    if upper is None and lower is None:
        return None
    span = settings.get("catch_ratio_years")
    return sc.CatchLimits(
        rise_percent=None if upper is None else round(100 * (upper - 1), 10),
        fall_percent=None if lower is None else round(100 * (1 - lower), 10),
        years=span and range(max(span[0], settings["first_rule_year"]), span[1] + 1),
    )


def case_banking(settings):
    if not {"reserve_fraction", "reserve_tonnes"} & set(settings):
        return None
    return sc.Banking(
        reserve_percent=by_year(settings.get("reserve_fraction"), 100),
        reserve_tonnes=by_year(settings.get("reserve_tonnes")),
        reserve_of={"quota": "quota", "abc": "advice"}[
            settings.get("reserve_fraction_of", "quota")
        ],
        carry_cap_percent=by_year(settings.get("carry_cap_fraction_of_abc"), 100),
        carry_cap_tonnes=settings.get("carry_cap_tonnes"),
    )


def case_procedure(settings, beta, fixed):
    first, manager = settings["first_rule_year"], settings.get("manager")
    years = range(first, settings["last_assessed_year"] + settings["years_projected"] + 1)
    own = case_points(manager, manager["f_reference_multiplier"]) if manager else None
    rule = sc.HarvestRule(own or case_points(settings), beta=beta)
    limits, banking = case_limits(settings), case_banking(settings)
    # frasyr's largest F holds only where F is solved from a catch.
    solved = {*fixed, *((limits.years or years) if limits else ())}
    largest = settings.get("max_f_per_year")
    return sc.ManagementProcedure(
        sc.FixedCatch(fixed, otherwise=rule) if fixed else rule,
        limits=limits,
        banking=banking,
        largest_f=largest and dict.fromkeys(years if manager or banking else solved, largest),
        cut_to_percent=100 * settings.get("max_exploitation_fraction", 0.99),
    )


def case_paths(folder, case, betas, factors=None):
    """Return the evaluation, or without a manager or another truth the forecast, and the paths."""
    settings, first = case["settings"], case["settings"]["first_rule_year"]
    stock, fishing = case_stock(folder, settings)
    fixed = by_year(settings.get("fixed_catch_tonnes", {}))
    ruled = {year: tonnes for year, tonnes in fixed.items() if year >= first}
    procedures = {str(beta): case_procedure(settings, beta, ruled) for beta in betas}
    options = {
        "years": settings["years_projected"],
        "first_rule_year": first,
        "fixed_catch": {year: tonnes for year, tonnes in fixed.items() if year < first},
        "points": case_points(settings),
        "fishing": fishing,
        "simulations": settings["simulations"],
        "seed": 1,
    }
    true, manager = case_curve(settings["stock_recruit"], stock), settings.get("manager")
    recruits = by_year(settings.get("given_recruits_thousands"))
    if manager or recruits or factors is not None:
        curve = case_curve(manager["stock_recruit"], stock) if manager else true
        options["truth"] = sc.Truth(recruitment=true, recruits=recruits, recruit_factor=factors)
        options["data_lag"] = manager["data_lag_years"] if manager else 0
        found = unwarned(sc.evaluate, stock, curve, procedures, **options)
        paths = found.paths
    else:
        found = unwarned(sc.project, stock, true, procedures, **options)
        paths = found.paths.merge(found.quota(), compat="override").rename(beta="procedure")
    peaks = [
        max(f.values()) / np.mean([*f.values()]) for f in (fishing.current_f, fishing.selectivity)
    ]
    at_current = (paths["year"] < first) & ~paths["year"].isin(list(fixed))
    peak = at_current * peaks[0] + ~at_current * peaks[1]
    assert paths["year"].values.tolist() == case["results"]["years"]
    return found, paths.assign(largest_f=paths["fishing_mortality"] * peak)


def scenario_gaps(folder, case):
    scenarios = case["results"]["scenarios"]
    paths = case_paths(folder, case, [each["beta"] for each in scenarios])[1].mean("path")
    gaps = {}
    for theirs in scenarios:
        ours = paths.sel(procedure=str(theirs["beta"]))
        for key in theirs.keys() - {"beta"}:
            size = ours["advice"].fillna(0).values if key == "carried_in_tonnes" else 0
            found = gap(ours[SERIES[key]], theirs[key], size=size)
            gaps[key] = max(found, gaps.get(key, 0))
    return gaps


def path_gaps(folder, case):
    settings, results = case["settings"], case["results"]
    table = pd.read_csv(folder / "paths.csv").pivot(index="year", columns="path")
    factors = np.exp(table["log_recruitment_deviation"])
    found, paths = case_paths(folder, case, [settings["beta"]], factors)
    ours, name = paths.isel(procedure=0), str(settings["beta"])
    gaps = {
        "each path's SSB": gap(ours["spawning_biomass"], table["ssb_tonnes"]),
        "each path's catch": gap(ours["catch"], table["catch_tonnes"]),
    }
    for key in results.keys() - {"years", "periods"}:
        statistic, _, quantity = key.partition("_")
        if statistic == "prob":
            level = quantity.removeprefix("above_")
            values = found.forecast.probability_above(level).iloc[0, 1:] / 100
        else:
            rows = found.forecast.table(SERIES[f"mean_{quantity}"]).query(f"beta == '{name}'")
            values = rows[{"mean": "mean", "p05": "lower", "p95": "upper"}[statistic]]
        gaps[key] = gap(values, results[key])
    for theirs in results["periods"]:
        span = {"periods": [tuple(theirs["years"])]}
        catches = found.catch_measures(**span).iloc[0]
        for key in theirs.keys() - {"years"}:
            if key in CATCH_MEASURES:
                value = catches[CATCH_MEASURES[key][0]] * CATCH_MEASURES[key][1]
            elif key == "mean_ssb_tonnes":
                value = found.risk(**span).at[0, "mean_spawning_biomass"]
            else:
                level = key.removeprefix("prob_ever_below_")
                level = settings["sb_lowest_tonnes"] if level == "lowest" else level
                value = found.risk(level, **span).at[0, "prob2"] / 100
            gaps[f"period {key}"] = max(gap(value, theirs[key]), gaps.get(f"period {key}", 0))
    return gaps


def regime_fits(folder, case):
    """Yield each of frasyr's fits, with ours."""
    pairs = pd.read_csv(folder / "stock_recruit.csv", index_col="year")
    pairs = pairs.rename(
        columns={"ssb_tonnes": "spawning_biomass", "recruits_thousands": "recruits"}
    )
    for theirs in case["results"]["fits"]:
        options = {
            "shift_years": theirs["regime_first_years"],
            "regimes": theirs["regime_of_each_period"],
            "differing": theirs["differs_by_regime"],
            "loss": LOSSES[theirs["method"]],
        }
        yield (
            theirs,
            unwarned(sc.fit_recruitment_regimes, pairs, CURVES[theirs["model"]], **options),
        )


def _log_likelihood(table, theirs):
    groups = table["residual"].groupby(table["regime"] * ("sd" in theirs["differs_by_regime"]))
    if theirs["method"] == "L1":
        return sum(stats.laplace.logpdf(e, scale=e.abs().mean()).sum() for _, e in groups)
    return sum(stats.norm.logpdf(e, scale=np.sqrt((e**2).mean())).sum() for _, e in groups)


def regime_gaps(folder, case):
    gaps = {}
    for number, (theirs, fit) in enumerate(regime_fits(folder, case)):
        ours, gain = fit.summary().iloc[0], fit.log_likelihood - theirs["loglik"]
        assert (ours["k"], ours["n"]) == (theirs["k"], case["settings"]["n"])
        found = {"loglik": (theirs["best_loglik_from_multistart"] - fit.log_likelihood) / 1e-5}
        for name in ("aic", "aicc", "bic"):
            found[name] = gap(ours[name] + 2 * gain, theirs[name], size=1)
        table, apart = fit.residuals(), theirs["differs_by_regime"]
        found["own loglik"] = gap(fit.log_likelihood, _log_likelihood(table, theirs), size=1)
        # Under L1, a plateau or the median of an even count lets many curves fit equally well.
        sizes = table["regime"].value_counts() if "a" in apart else pd.Series([len(table)])
        lone = theirs["model"] != "HS" and ("b" in apart or (sizes % 2).all())
        # Where frasyr stopped short, its curve is another.
        if gain < 1e-5 and (theirs["method"] == "L2" or lone):
            found["recruits"] = gap(table["fitted"], theirs["fitted_recruits_thousands"], 1e-3)
        for regime in theirs["regimes"] if gain < 1e-5 and theirs["method"] == "L2" else ():
            sd = fit.curves[regime["regime"]].sd
            found[f"sd {regime['regime']}"] = gap(sd, regime["sd"], 5e-3)
        gaps |= {f"fit {number} {name}": value for name, value in found.items()}
    return gaps


def type2_gaps(folder, case):
    gaps = {}
    for theirs in case["results"]["variants"]:
        given = dict(theirs["settings"])
        rule = sc.Type2Rule(
            limit_fraction=given.pop("limit_fraction_of_target"),
            ban_fraction=given.pop("ban_fraction_of_target"),
            largest_change_percent=by_year(given.pop("largest_change_fraction"), 100),
            **given,
        )
        ours = unwarned(sc.type2_advice, folder / "series.csv", rule)
        assert ours.year == case["settings"]["abc_year"]
        for key in theirs.keys() - {"settings"}:
            gaps[key] = max(gap(getattr(ours, TYPE2[key]), theirs[key]), gaps.get(key, 0))
    return gaps


GAPS = {
    **dict.fromkeys(("catch_limits", "banking", "closed_loop"), scenario_gaps),
    "closed_loop_paths": path_gaps,
    "stock_recruit_regime": regime_gaps,
    "type2_rule": type2_gaps,
}
