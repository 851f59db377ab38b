import os

# Tests run side by side, so threads inside BLAS would only compete.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")

import pytest
from hypothesis import settings

from benchmarks.pages import outside_folder

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def outside():
    """The folder of third-party data, which cannot ship with the project."""
    folder = outside_folder("")
    if folder is None:
        pytest.skip("third-party data: set PYSNOWCRAB_OUTSIDE_DATA to its folder")
    return folder
