"""Opens any saved result."""

import os
from pathlib import Path
from typing import Any

from pysnowcrab.advice.recruitment.bayesian import BayesianStockRecruit
from pysnowcrab.core.errors import InputError
from pysnowcrab.io.results import KIND, open_result
from pysnowcrab.io.saved import Saved, open_saved
from pysnowcrab.io.staging import NOTICE
from pysnowcrab.models.ensemble.fit import EnsembleFit
from pysnowcrab.models.registry import MODELS
from pysnowcrab.report.written import read_written
from pysnowcrab.survey.instars.result import InstarFit
from pysnowcrab.survey.lengths.mixture_fit import LengthMixtureFit

# In a results folder, all of the assessment but its fit.
ASSESSMENT_FILE = "assessment.nc"
FIT_FILE = "fit.nc"


def load(path: str | os.PathLike) -> Any:
    """Open a result that was written with its ``save`` method, or the folder of an assessment.

    Parameters
    ----------
    path
        The NetCDF file, or the folder that ``pysnowcrab assess`` wrote.

    Returns
    -------
    object
        A result of the class that was saved. A folder gives its `Assessment`; one of the first
        release gives a `WrittenAssessment`, with the fit and the tables.

    Raises
    ------
    InputError
        If the file is cut off, is not one of ours, or comes from a newer release.
    """
    path = Path(path).expanduser()
    if not path.is_dir():
        return opened(open_saved(path), path)
    if (path / NOTICE).exists():
        raise InputError(f"A run was stopped while it wrote to {path}. Read {NOTICE} there.")
    if (path / ASSESSMENT_FILE).exists():
        return load(path / ASSESSMENT_FILE)
    return read_written(path, load(path / FIT_FILE) if (path / FIT_FILE).is_file() else None)


def opened(saved: Saved, path: Path) -> Any:
    """Return the result that the file at `path` holds."""
    if saved.kind == KIND:
        return open_result(saved, path, lambda part: opened(part, path))
    for result in saved_classes():
        if result._saved_as == saved.kind:
            return result._from_saved(saved)
    raise InputError(
        f"{path} holds a {saved.kind!r}, which this release does not know. Upgrade pysnowcrab."
    )


def saved_classes() -> list[Any]:
    """Return the classes with a format of their own: the models' fits, and those on the way."""
    fits = [fit for kind in MODELS.values() for fit in kind.fits]
    return [*fits, EnsembleFit, BayesianStockRecruit, InstarFit, LengthMixtureFit]
