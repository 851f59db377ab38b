"""Opens any saved result."""

import os
from typing import Any

from pysnowcrab.advice.recruitment.bayesian import BayesianStockRecruit
from pysnowcrab.core.errors import InputError
from pysnowcrab.io.saved import open_saved
from pysnowcrab.models.ensemble.fit import EnsembleFit
from pysnowcrab.models.registry import MODELS
from pysnowcrab.survey.instars.result import InstarFit
from pysnowcrab.survey.lengths.mixture_fit import LengthMixtureFit


def load(path: str | os.PathLike) -> Any:
    """Open a result that was written with its ``save`` method, or the fit.nc of an assessment.

    Parameters
    ----------
    path
        The NetCDF file.

    Returns
    -------
    object
        A result of the class that was saved.

    Raises
    ------
    InputError
        If the file is cut off, is not one of ours, or comes from a newer release.
    """
    saved = open_saved(path)
    for result in saved_classes():
        if result._saved_as == saved.kind:
            return result._from_saved(saved)
    raise InputError(
        f"{path} holds a {saved.kind!r}, which this release does not know. Upgrade pysnowcrab."
    )


def saved_classes() -> list[Any]:
    """Return every class that has ``save``: the models' fits, and the results on the way."""
    fits = [fit for kind in MODELS.values() for fit in kind.fits]
    return [*fits, EnsembleFit, BayesianStockRecruit, InstarFit, LengthMixtureFit]
