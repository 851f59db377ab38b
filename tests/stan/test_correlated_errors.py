import numpy as np
import pytest
from scipy import stats

# Three series and five years. The second series has two gaps, and the last year is empty.
SEEN = np.array([[1, 1, 1, 1, 0], [1, 0, 1, 0, 0], [1, 1, 1, 1, 0]], dtype=bool)
CELL, GROUP = np.flatnonzero(SEEN) + 1, [1, 2, 3, 2, 4]
KNOWN = np.array([[0, 0, 0.3, 0, 0], [0] * 5, [0] * 5])
SD = np.sqrt(np.array([[0.04], [0.25], [1]]) + KNOWN)
SHARED = np.array([[0.5, 0.4, 0.1], [0.4, 0.5, 0.2], [0.1, 0.2, 0.3]])
X, MU = np.random.default_rng(1).normal(size=(2, 3, 5))
MODEL = {"mu": MU.ravel(), "sd": SD.ravel(), "shared": SHARED, "group": GROUP}

# Outside a model block, the embedded engine interprets a size that depends on the data.
pytestmark = pytest.mark.filterwarnings("ignore:stanli. parts of this model")
tails = pytest.mark.parametrize("freedom", [[], [6.5]], ids=["normal", "student-t"])


def scale(year):
    return SHARED + np.diag(SD[:, year] ** 2)


def joint(year, kept, freedom):
    arguments = X[kept, year], MU[kept, year], scale(year)[np.ix_(kept, kept)], *freedom
    return (stats.multivariate_t if freedom else stats.multivariate_normal).logpdf(*arguments)


def test_years_with_the_same_gaps_and_known_variances_are_grouped(call):
    np.testing.assert_array_equal(call("seen_cells", (3, 5), cell=CELL, series=3, years=5), SEEN)
    found = call("alike_years", (5,), cell=CELL, known_variance=KNOWN.ravel(), years=5)
    assert found.tolist() == GROUP
    assert call("group_size", group=GROUP, g=2) == 2
    assert call("group_years", (2,), group=GROUP, g=2).tolist() == [2, 4]


def test_a_gap_has_no_error_and_no_covariance(call):
    errors = call("errors_by_year", (3, 5), x=X[SEEN], mu=MU.ravel(), cell=CELL, years=5)
    np.testing.assert_allclose(errors, (X - MU) * SEEN)
    found = call("seen_covariance", (3, 3), shared=SHARED, sd=SD[:, 0], seen=[1.0, 0, 1])
    np.testing.assert_allclose(found, [[0.54, 0, 0.1], [0, 1, 0], [0.1, 0, 1.3]])


@tails
def test_the_density_is_scipys_in_total_and_given_the_rest_of_the_year(call, freedom):
    arguments = {"x": X[SEEN], "cell": CELL, "degrees_of_freedom": freedom, **MODEL}
    total = sum(joint(year, SEEN[:, year], freedom) for year in range(4))
    assert call("correlated_errors_lpdf", **arguments) == pytest.approx(total)
    given_the_rest = [
        joint(year, SEEN[:, year], freedom)
        - joint(year, SEEN[:, year] & (np.arange(3) != series), freedom)
        for series, year in np.argwhere(SEEN)
    ]
    assert call("pointwise_correlated_errors", (10,), **arguments) == pytest.approx(given_the_rest)


@tails
def test_draws_follow_that_density_in_gaps_too(call, freedom):
    draws = call("correlated_errors_rng", (15,), draws=3000, degrees_of_freedom=freedom, **MODEL)
    errors = draws.reshape(-1, 3, 5) - MU
    peer = stats.f(3, *freedom) if freedom else stats.chi2(3, scale=1 / 3)
    for year in range(5):
        white = np.linalg.solve(np.linalg.cholesky(scale(year)), errors[:, :, year].T)
        assert stats.kstest((white**2).mean(axis=0), peer.cdf).pvalue > 0.001
        assert np.corrcoef(white) == pytest.approx(np.eye(3), abs=0.09)
    assert np.corrcoef(errors[:, 0].T) == pytest.approx(np.eye(5), abs=0.09)
