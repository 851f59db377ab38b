"""Writes the results of an instar mixture as files."""

import json
import os
from dataclasses import asdict
from pathlib import Path

from pysnowcrab._version import __version__
from pysnowcrab.core.checks import Checks
from pysnowcrab.core.errors import require_type
from pysnowcrab.io.atomic import atomic_file, explained
from pysnowcrab.io.output import write_csv
from pysnowcrab.survey.instars.checks import blank_cells
from pysnowcrab.survey.instars.result import InstarFit
from pysnowcrab.survey.stratified import EmptyStratum, SingleTow


def write_decomposition(
    fit: InstarFit,
    folder: str | os.PathLike[str],
    *,
    year_offset: int = 0,
    single_tow: SingleTow = "no-variance",
    empty_stratum: EmptyStratum = "omit",
) -> list[Path]:
    """Write the tables, a summary and the fit into a folder, replacing files of the same names.

    Parameters
    ----------
    fit
        The fit.
    folder
        Made if need be. Each file appears whole or not at all.
    year_offset, single_tow, empty_stratum
        As in `InstarFit.survey_table`.

    Returns
    -------
    list of Path
        The files.
    """
    require_type("fit", fit, InstarFit)
    paths, _ = write_files(
        fit, folder, year_offset=year_offset, single_tow=single_tow, empty_stratum=empty_stratum
    )
    return paths


def write_files(
    fit: InstarFit,
    folder: str | os.PathLike[str],
    *,
    year_offset: int = 0,
    single_tow: SingleTow = "no-variance",
    empty_stratum: EmptyStratum = "omit",
) -> tuple[list[Path], Checks]:
    """Return the files, and the checks on the fit and on the survey table that was written."""
    design = fit._design(single_tow, empty_stratum)
    survey, errors = fit._survey(year_offset, design)
    checks = fit._mixture_checks + design.checks() + blank_cells(survey)
    tables = {
        "instar_means": fit.instar_means(),
        "numbers_by_tow": fit.numbers_by_tow().round(3),
        "totals": fit.totals(single_tow=single_tow, empty_stratum=empty_stratum),
        "survey_thousands": survey,
        "survey_se_thousands": errors,
        "instar_probabilities": fit.instar_probabilities().round(4),
        "histograms": fit.fitted().round(4),
        "separation": fit.separation(),
        "parameters": fit.parameters(),
        "checks": checks.table(),
    }
    summary = {
        "passed": checks.passed,
        "crabs": len(fit.samples.crabs),
        "tows": len(fit.samples.tows),
        "survey_units": fit._units,
        "year_offset": year_offset,
        "single_tow": single_tow,
        "empty_stratum": empty_stratum,
        **fit.run.as_dict(),
        "settings": asdict(fit.settings),
        "priors": asdict(fit.priors),
        "input_hashes": dict(fit.samples.input_hashes),
        "versions": {"pysnowcrab": __version__},
    }
    folder = Path(folder).expanduser()
    with explained(folder):
        folder.mkdir(parents=True, exist_ok=True)
    paths = [folder / name for name in (*(f"{n}.csv" for n in tables), "summary.json", "fit.nc")]
    for table, path in zip(tables.values(), paths, strict=False):
        write_csv(table, path)
    with atomic_file(paths[-2]) as temporary:
        text = json.dumps(summary, indent=2, default=lambda value: value.item())
        temporary.write_text(text + "\n", encoding="utf-8")
    fit.save(paths[-1])
    return paths, checks
