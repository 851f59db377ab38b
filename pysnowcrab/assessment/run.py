"""Runs one assessment file from top to bottom."""

import os
import warnings
from dataclasses import replace
from typing import Any

import pysnowcrab as sc
from pysnowcrab.assessment.reading import read_specification
from pysnowcrab.assessment.result import Assessment
from pysnowcrab.bayes.sampling import EngineName, Method
from pysnowcrab.core.checks import Check, Checks, describe, warn_about
from pysnowcrab.core.messages import Message
from pysnowcrab.core.seeds import resolve_seed
from pysnowcrab.io.reading_notes import note_checks, warned_note
from pysnowcrab.report.findings import Heading
from pysnowcrab.specification.sections import CurveSection, Fitted, Run, StockFile
from pysnowcrab.stock.abilities import Generative, offered
from pysnowcrab.stock.fit import Fit


def assess(
    source: str | os.PathLike,
    *,
    method: Method | None = None,
    engine: EngineName | None = None,
    diagnostics: bool = False,
    refit_folder: str | os.PathLike | None = None,
    seed: int | None = None,
    progress: bool = True,
) -> Assessment:
    """Run an assessment file, from its tables to harvest advice.

    Parameters
    ----------
    source
        A TOML assessment file, a folder that holds an assessment.toml, or an example's name.
    method, engine, seed
        Replace those in the file. Without any seed, one is picked and recorded.
    diagnostics
        Also run `diagnose`, whose refits take minutes for a Bayesian model.
    refit_folder
        Where those refits are kept, so that an interrupted run resumes.
    progress
        Show progress bars in a terminal or notebook.

    Returns
    -------
    Assessment
        Every result, even if a check failed. Nothing is written until its `write` is called.

    Raises
    ------
    InputError
        Before any fitting, with every problem that the file has.

    Warns
    -----
    AssessmentWarning
        For each check that did not pass.
    """
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always", sc.AssessmentWarning)
        specification = read_specification(source, method=method, engine=engine, seed=seed)
        file = specification.file
        run: Run = {
            "engine": file.engine,
            "seed": resolve_seed(file.seed),
            "progress": progress,
        }
        fitted = file.fit(specification.prepared, run)
        parts = _advise(file, fitted, run)
        if diagnostics:
            options: dict[str, Any] = {
                "folder": refit_folder,
                "seed": run["seed"],
                "progress": progress,
            }
            parts["diagnostics"] = sc.diagnose(fitted.fit, **dict(file.diagnostics), **options)
        elif generative := offered(fitted.fit, Generative):
            # It needs no refit, and a converged misfit must not be reported as all clear.
            parts["steps"]["predictive_check"] = sc.predictive_check(generative)
    checks = _gather_checks(parts, raised)
    warn_about(checks)
    return Assessment(
        **parts,
        _heading=Heading(file.name, file.name_ja, file.note, file.note_ja, file.simulated),
        _checks=checks,
        _file_text=specification.text,
        model=file.model,
        advised_beta=file.projection.advised_beta,
        seed=run["seed"],
        input_hashes=specification.input_hashes,
    )


def _curve(section: CurveSection, stock: Fit, run: Run) -> sc.StockRecruit:
    if section.adopted is not None:
        return sc.StockRecruit(section.curve, **dict(section.adopted))
    options: dict[str, Any] = {"autocorrelation": section.autocorrelation, "years": section.years}
    if section.bayesian:
        curve: Any = section.curve
        return sc.fit_bayesian_stock_recruit(stock, curve, priors=section.priors, **options, **run)
    options |= {"loss": section.loss, "per_draw": section.per_draw}
    return sc.fit_stock_recruit(stock, section.curve, **options)


def _advise(file: StockFile, fitted: Fitted, run: Run) -> dict[str, Any]:
    """Return the fields of an Assessment that follow from the fit."""
    stock, steps, wanted, plan = (
        fitted.stock,
        dict(fitted.steps),
        file.reference_points,
        file.projection,
    )
    future = file.future()
    seeded = {**future, "seed": run["seed"]}

    curve = _curve(file.stock_recruit, stock, run) if file.takes_curve else None
    levels = wanted.model_dump(include={"target", "limit", "ban"})
    points = sc.reference_points(
        stock, curve, noise=wanted.noise, equilibrium=wanted.equilibrium, **levels, **seeded
    )
    if wanted.recovery_ban is not None:
        steps["recovery_ban"] = found = sc.recovery_ban_level(
            stock, curve, points, noise=wanted.noise, **dict(wanted.recovery_ban), **seeded
        )
        # NaN if no candidate recovers, which its check reports.
        if found.sb_ban <= points.sb_limit:
            points = points.with_levels(ban=found.sb_ban)
    in_use = wanted.adopted or points

    def forecast(recruitment: sc.StockRecruit | None) -> sc.Forecast:
        return plan.run(stock, recruitment, in_use, **seeded)

    others = {
        name: _curve(each, stock, run) for name, each in file.alternative_stock_recruit.items()
    }
    return {
        "fit": fitted.fit,
        "stock": stock,
        "steps": steps,
        "recruitment": curve,
        "points": points,
        "adopted": wanted.adopted,
        "status": sc.stock_status(stock, in_use, **future),
        "forecast": forecast(curve),
        "alternatives": {name: forecast(each) for name, each in others.items()},
        "_step_exhibits": fitted.exhibits,
        "_curve_comparison": curve and _compare_curves(stock, file.stock_recruit),
    }


def _compare_curves(stock: Fit, section: CurveSection) -> Any:
    try:
        return sc.compare_stock_recruit(stock, years=section.years)
    except sc.InputError:
        # Too few pairs, as under an adopted curve with no history: there is nothing to compare.
        return None


def _gather_checks(parts: dict[str, Any], raised: list[warnings.WarningMessage]) -> Checks:
    """List every step's checks once, and then any warning that no check holds."""
    names = ("stock", "recruitment", "points", "status", "forecast", "diagnostics")
    results: list[Any] = [
        *parts["steps"].values(),
        *map(parts.get, names),
        *parts["alternatives"].values(),
    ]
    checks = {
        describe(check): check
        for result in results
        if hasattr(result, "check")
        for check in result.check()
    }
    for warning in raised:
        text = str(warning.message)
        if not issubclass(warning.category, sc.AssessmentWarning):
            warnings.warn_explicit(
                warning.message, warning.category, warning.filename, warning.lineno
            )
        elif notes := warned_note(warning.message):
            # The result lists the same note as passed, since the reader has warned of it.
            checks |= {describe(each): replace(each, verdict="warn") for each in note_checks(notes)}
        elif text not in checks:
            checks[text] = Check(Message("Other warning"), "warn", text)
    return Checks(tuple(checks.values()))
