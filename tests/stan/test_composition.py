import numpy as np
import pytest
from scipy import linalg, stats


def test_errors_compare_padded_shares(call):
    numbers, observed = np.array([[1, 0], [3, 8.0]]), np.array([[0.5, 0.0], [0.5, 1.0]])
    errors = call(
        "share_errors", (2, 2), log_padded=np.log(observed + 0.1), numbers=numbers, padding=0.1
    )
    np.testing.assert_allclose(
        errors, [[np.log(0.6 / 0.35), 0], [np.log(0.6 / 0.85), 0]], atol=1e-12
    )


@pytest.mark.parametrize(("bins", "rho", "bias"), [(5, 0.7, 0.5), (2, 0.2, 0.0)])
def test_the_density_is_that_of_the_log_ratios(call, rng, bins, rho, bias):
    years, sd = 3, 0.4
    errors = rng.normal(size=(bins, years))
    ratios = np.c_[np.eye(bins - 1), -np.ones(bins - 1)]
    within = ratios @ linalg.toeplitz(rho ** np.arange(bins)) @ ratios.T * sd**2 / (1 - rho**2)
    normal = stats.multivariate_normal(cov=np.kron(np.eye(years) + bias**2, within))
    found = call("composition_lpdf", errors=errors, sd=sd, rho=rho, bias=bias)
    assert found == pytest.approx(normal.logpdf((ratios @ errors).T.ravel()))
