"""Small results to draw. The runs are far too short to converge, which a figure does not mind."""

import warnings

import pytest

import pysnowcrab as sc


@pytest.fixture(scope="session")
def brief():
    return sc.Sampling(draws=100, warmup=60, chains=1, max_tree_depth=5)


@pytest.fixture(scope="session")
def small_crab(brief):
    """A fit to a simulated stock of 14 years."""
    settings = sc.CohortSettings(process_error="random-walk", recruitment_lag=2)
    data = sc.simulate_crab_stock(14, settings=settings, seed=1).data
    with warnings.catch_warnings(action="ignore", category=sc.AssessmentWarning):
        return sc.fit_cohort(data, settings=settings, engine="embedded", sampling=brief, seed=1)
