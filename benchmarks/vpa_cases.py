"""Turns frasyr's VPA cases into fits, and measures how far ours lie from theirs."""

import warnings

import numpy as np

import pysnowcrab as sc
from benchmarks.pages import ROOT

CASES = ROOT / "tests" / "reference" / "cases"
TRACKS = {
    "numbers_thousands": "numbers",
    "biomass_tonnes": "biomass",
    "ssb_tonnes": "spawning-biomass",
}
OBJECTIVES = {
    "log_least_squares": "log-least-squares",
    "maximum_likelihood": "likelihood",
    "linear_least_squares": "linear-least-squares",
}
PEELED = {
    "numbers": "numbers",
    "biomass": "biomass",
    "ssb": "spawning_biomass",
    "recruits": "recruits",
    "f": "summed_fishing_mortality",
}


def unwarned(work, *arguments, **options):
    """Run `work` without assessment warnings; the caller reads the checks."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sc.AssessmentWarning)
        return work(*arguments, **options)


def case_data(folder, settings):
    indices = [
        sc.Index(
            each["name"],
            folder / "index.csv",
            column=each["name"],
            tracks=TRACKS[each["tracks"]],
            ages=(each["min_age"], each["max_age"]),
            with_early_plus_group=True,
        )
        for each in settings.get("indices", ())
    ]
    return unwarned(
        sc.AgeData.read,
        folder / "catch_at_age_thousands.csv",
        weight=folder / "weight_at_age_g.csv",
        maturity=folder / "maturity_at_age_fraction.csv",
        natural_mortality=folder / "natural_mortality_per_year.csv",
        plus_group=settings["plus_group"],
        indices=indices,
    )


def case_settings(settings):
    def option(name, default=None):
        return settings.get(name, default).replace("_", "-")

    held = settings.get("retrospective", {}).get("b_held_at_full_fit", True)
    ridge = None
    if settings.get("ridge_lambda"):
        eta, ages = settings.get("ridge_eta"), settings.get("ridge_eta_ages", ())
        ridge = sc.Ridge(weight=settings["ridge_lambda"], eta=eta, eta_ages=ages)
    return sc.VpaSettings(
        terminal_f=option("terminal_rule"),
        recent_years=settings.get("terminal_mean_years", 3),
        selectivity_scale=option("selectivity_scaled_by", "largest_f"),
        catch_equation=settings["catch_equation"],
        alpha=settings["alpha"],
        rising_plus_age=option("plus_group_extension", "shared_f"),
        tuning=sc.Tuning(
            objective=OBJECTIVES[settings.get("objective", "log_least_squares")],
            power="estimate" if settings.get("estimate_b") else 1.0,
            peel_power="held" if held else "estimated",
            peel_gaps="carried-back",
        ),
        ridge=ridge,
        recruits=settings.get("fixed_recruits_thousands", {}),
    )


def case_fit(folder, case):
    settings = case["settings"]
    return unwarned(sc.fit_vpa, case_data(folder, settings), case_settings(settings))


def matrix(table):
    """Lay out a table by year and age as ages by years."""
    return table.pivot(index="age", columns="year", values="mean")


def case_results(fit, peels=0):
    """Return our results under the names of expected.json."""
    results = {
        "ages": fit.data.ages,
        "years": fit.years,
        "numbers_thousands": matrix(fit.numbers_at_age()).to_numpy(),
        "f_per_year": matrix(fit.f_at_age()).to_numpy(),
        "biomass_tonnes": fit.biomass()["mean"].to_numpy(),
        "ssb_tonnes": fit.spawning_biomass()["mean"].to_numpy(),
    }
    if fit.objective is not None:
        indices, pooled = fit.index_parameters(), fit.settings.tuning.objective != "likelihood"
        results |= {
            "objective_without_penalty": fit.objective,
            "objective_with_penalty": fit.penalised_objective,
            "loglik": fit.log_likelihood,
            "q": indices["q"].to_numpy(),
            "b": indices["b"].to_numpy(),
            "sigma": indices["sd"].iloc[0] if pooled else indices["sd"].to_numpy(),
        }
    if peels:
        results["retrospective"] = _retrospective(fit, peels)
    return results


def _retrospective(fit, peels):
    study = unwarned(sc.retrospective, fit, peels=peels, progress=False)
    errors = study.errors().set_index("quantity")
    last_f = errors.loc[errors.index.str.startswith("fishing_mortality["), "peeled"]
    return {
        "mohn_rho": {name: study.mohn_rho[ours] for name, ours in PEELED.items()},
        "relative_error": {
            name: errors.loc[[ours], "relative_error"].to_numpy() for name, ours in PEELED.items()
        },
        "terminal_year": errors.loc[["biomass"], "year"].to_numpy(),
        "terminal_f_per_year": last_f.to_numpy().reshape(-1, peels).T,
        "terminal_ssb_tonnes": errors.loc[["spawning_biomass"], "peeled"].to_numpy(),
    }


def largest_gap(ours, theirs, *, relative=True):
    """Return the largest difference. A blank on one side only, or another shape, is infinite."""
    ours, theirs = np.array(ours, dtype=float), np.array(theirs, dtype=float)
    if ours.shape != theirs.shape or (np.isnan(ours) != np.isnan(theirs)).any():
        return np.inf
    scale = np.where(theirs == 0, 1, np.abs(theirs)) if relative else 1
    return float(np.nanmax(np.abs(ours - theirs) / scale))
