import warnings
from concurrent.futures import Executor, Future

import pytest

import pysnowcrab as sc


@pytest.fixture(autouse=True)
def short_runs_are_meant():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sc.AssessmentWarning)
        yield


@pytest.fixture(scope="session")
def small_fit_file(made_once):
    def make(path):
        data = sc.simulate_crab_stock(10, seed=1).data
        sampling = sc.Sampling(chains=1, warmup=150, draws=600)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", sc.AssessmentWarning)
            sc.fit_cohort(data, engine="embedded", sampling=sampling, seed=1).save(path)

    return made_once("small_crab_fit.nc", make)


@pytest.fixture(scope="session")
def small_fit(small_fit_file):
    """A short fit to ten years of a simulated crab stock."""
    return sc.load(small_fit_file)


@pytest.fixture(scope="session")
def hasty():
    """Sampling for tests of the machinery, far too short to converge."""
    return sc.Sampling(chains=1, warmup=30, draws=30, max_tree_depth=5)


class Counting(Executor):
    """Runs each task at once, and counts them."""

    count = 0

    def submit(self, function, /, *arguments):
        self.count += 1
        future = Future()
        future.set_result(function(*arguments))
        return future


@pytest.fixture
def counting():
    return Counting()
