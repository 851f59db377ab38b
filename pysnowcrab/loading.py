"""Opens any saved result."""

import os
from importlib import import_module
from typing import Any

from pysnowcrab.core.errors import InputError
from pysnowcrab.io.saved import open_saved

# The kind that a file records, and the public class that reads it.
KINDS = {
    "cohort-fit": "CohortFit",
    "instar-fit": "InstarFit",
    "length-mixture": "LengthMixtureFit",
    "printed-stock": "PrintedStock",
    "state-space-fit": "StateSpaceFit",
    "stock-recruit": "BayesianStockRecruit",
    "vpa-bootstrap": "VpaBootstrap",
    "vpa-fit": "VpaFit",
}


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
    if saved.kind not in KINDS:
        raise InputError(
            f"{path} holds a {saved.kind!r}, which this release does not know. Upgrade pysnowcrab."
        )
    return getattr(import_module("pysnowcrab"), KINDS[saved.kind])._from_saved(saved)
