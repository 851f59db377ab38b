import os
import shutil
import subprocess
import sys

# Tests run side by side, so threads inside BLAS would only compete.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")

import filelock
import pytest
from hypothesis import settings

import pysnowcrab as sc
from benchmarks.crab_example import crab_data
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


@pytest.fixture(scope="session")
def made_once(tmp_path_factory):
    """Runs ``make(path)`` once for all the workers of a test run, and returns that path."""
    root = tmp_path_factory.getbasetemp()
    shared = root.parent if "PYTEST_XDIST_WORKER" in os.environ else root

    def made(name, make):
        with filelock.FileLock(shared / f"{name}.lock"):
            if not (shared / name).exists():
                make(shared / name)
        return shared / name

    return made


@pytest.fixture(scope="session")
def crab_fit(made_once):
    """The default fit to the real snow crab data."""

    def make(path):
        sc.fit_cohort(crab_data(), engine="embedded", seed=1).save(path)

    return sc.load(made_once("crab_fit.nc", make))


@pytest.fixture(scope="session")
def quick_example():
    """Copies an example into a folder, with short simulations and any ``old: new`` edits."""

    def copy(name, folder, edits=None):
        shutil.copytree(sc.example_folder(name), folder, dirs_exist_ok=True)
        path = folder / "assessment.toml"
        text = path.read_text(encoding="utf-8")
        text = text.replace("[projection]", "[projection]\nsimulations = 300")
        if "equilibrium = {" in text:
            text = text.replace("equilibrium = {", "equilibrium = { simulations = 200,")
        else:
            text += "\n[reference_points.equilibrium]\nsimulations = 200\n"
        for old, new in (edits or {}).items():
            assert old in text
            text = text.replace(old, new, 1)
        path.write_text(text, encoding="utf-8")
        return path

    return copy


@pytest.fixture(scope="session")
def command():
    """Runs the command line in a process of its own."""

    def run(*arguments, **options):
        line = [sys.executable, "-m", "pysnowcrab", *map(str, arguments)]
        done = subprocess.run(line, capture_output=True, encoding="utf-8", **options)
        assert "Traceback" not in done.stderr, done.stderr
        return done

    return run


@pytest.fixture(scope="session")
def crab_results(made_once, command):
    """The folder that ``pysnowcrab assess snow-crab`` writes."""

    def make(path):
        assert command("assess", "snow-crab", "--engine", "embedded", "--out", path).returncode == 0

    return made_once("crab results", make)
