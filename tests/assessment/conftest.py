"""A cod assessment that runs in a second, to ask again and to compare with."""

import warnings

import pytest

import pysnowcrab as sc

SHORT = {
    "years = 32": "years = 5\nhorizon = 2",
    "[1.0, 0.9, 0.8, 0.75, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1, 0.0]": "[0.75, 0.5]",
    "simulations = 200": "simulations = 20\nyears = 20",
}


@pytest.fixture(scope="session")
def short_cod(quick_example):
    """Copies the cod into a folder, with any further edits."""
    return lambda folder, edits=None: quick_example("cod", folder, SHORT | (edits or {}))


@pytest.fixture(scope="session")
def cod(short_cod, tmp_path_factory):
    with warnings.catch_warnings(action="ignore", category=sc.AssessmentWarning):
        return sc.assess(short_cod(tmp_path_factory.mktemp("cod")))


@pytest.fixture(scope="session")
def cod_folder(cod, tmp_path_factory):
    return cod.write(tmp_path_factory.mktemp("cod results")).parent
