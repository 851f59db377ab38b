"""Runs one assessment file from top to bottom."""

import os
import warnings
from contextlib import suppress
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Any

import pysnowcrab as sc
from pysnowcrab.assessment.accounts import gathered, unused_sampling
from pysnowcrab.assessment.advising import advise
from pysnowcrab.assessment.members import fit_members
from pysnowcrab.assessment.reading import Specification, read_specification
from pysnowcrab.assessment.result import Assessment
from pysnowcrab.assessment.reuse import KeptFit, fit_key, kept_fit, source_digest
from pysnowcrab.bayes.sampling import EngineName, Method
from pysnowcrab.core.checks import warn_about
from pysnowcrab.core.errors import InputError
from pysnowcrab.core.seeds import resolve_seed
from pysnowcrab.diagnostics.store import Folder
from pysnowcrab.report.findings import Heading
from pysnowcrab.specification.sections import Fitted, Run
from pysnowcrab.stock.abilities import Generative, offered


def assess(
    source: str | os.PathLike,
    *,
    method: Method | None = None,
    engine: EngineName | None = None,
    diagnostics: bool = False,
    refit_folder: str | os.PathLike | None = None,
    seed: int | None = None,
    progress: bool = True,
    out: str | os.PathLike | None = None,
    refit: bool = False,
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
    out
        The folder that the results are meant for. Its fit is reused if the data, the fit's
        settings, the seed and the software are all unchanged. If the advice fails, the fit is
        saved there.
    refit
        Fit again even if that folder's fit could be reused.

    Returns
    -------
    Assessment
        Every result, even if a check failed. Nothing is written until its `write` is called.

    Raises
    ------
    InputError
        Before any fitting, with every problem that the file has. If only the advice fails, the
        error has the finished fit as its ``fit``.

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
        key = fit_key(specification, run["seed"])
        found = None if out is None or refit else kept_fit(out, key)
        kept = found or KeptFit.made(partial(_fit, specification, run, refit_folder), key)
        fitted = kept.fitted
        for text in kept.warned:
            warnings.warn(text, sc.AssessmentWarning, stacklevel=2)
        try:
            parts, between = advise(file, fitted, run)
        except sc.InputError as error:
            raise _with_the_fit(error, kept, out) from None
        if diagnostics:
            options: dict[str, Any] = {
                "folder": refit_folder,
                "seed": run["seed"],
                "progress": progress,
            }
            parts["diagnostics"] = sc.diagnose(fitted.fit, **dict(file.diagnostics), **options)
        elif generative := offered(fitted.fit, Generative):
            # It needs no refit, and a converged misfit must not be reported as all clear.
            with suppress(sc.InputError):
                parts["steps"]["predictive_check"] = sc.predictive_check(generative)
    names = ("stock", "recruitment", "points", "status", "forecast", "diagnostics")
    results = [*parts["steps"].values(), *map(parts.get, names), *parts["alternatives"].values()]
    ledger = fitted.stock._ledger() + fitted.fit._ledger() + specification.ledger
    ledger += [entry for step in parts["steps"].values() for entry in getattr(step, "ledger", ())]
    ledger += unused_sampling(file, fitted.fit, next(iter(specification.input_hashes)))
    checks, ledger = gathered(results, between, ledger, raised)
    warn_about(checks)
    return Assessment(
        **parts,
        _heading=Heading(**{each.name: getattr(file, each.name) for each in fields(Heading)}),
        _checks=checks,
        _ledger=ledger,
        _file_text=specification.text,
        model=file.model,
        advised_beta=file.projection.advised_beta,
        seed=run["seed"],
        input_hashes=specification.input_hashes,
        fit_reused=found is not None,
        _file=file,
        _settings=specification.settings,
        _kept=kept,
        _source=source_digest(),
    )


def _fit(specification: Specification, run: Run, refit_folder: Folder) -> Fitted:
    file = specification.file
    if file.ensemble is None:
        return file.fit(specification.prepared, run)
    return fit_members(file.ensemble, specification.members, run, refit_folder)


def _with_the_fit(error: InputError, kept: KeptFit, out: str | os.PathLike | None) -> InputError:
    """Give an error of the advice the finished fit, and save that if there is a folder."""
    stock = kept.fitted.stock
    if out is not None:
        # The fit.nc of earlier results belongs with their tables.
        folder = Path(out).expanduser()
        path = folder / (
            "fit-without-advice.nc" if (folder / "summary.json").exists() else "fit.nc"
        )
        folder.mkdir(parents=True, exist_ok=True)
        stock.save(path)
        kept.save_beside(path)
        error = InputError(f"{error} The fit itself was finished, and is saved as {path}.")
    error.fit = stock  # type: ignore[attr-defined]
    return error
