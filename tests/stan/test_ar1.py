import numpy as np
import pytest
from scipy import linalg, stats


@pytest.mark.parametrize(("years", "rho"), [(6, 0.7), (6, -0.4), (6, 0.0), (1, 0.7)])
def test_the_density_is_that_of_the_stationary_covariance(call, rng, years, rho):
    x = rng.normal(size=years)
    covariance = 0.3**2 / (1 - rho**2) * linalg.toeplitz(rho ** np.arange(years))
    wanted = stats.multivariate_normal(np.full(years, 0.5), covariance).logpdf(x)
    assert call("ar1_lpdf", x=x, mu=0.5, rho=rho, sd=0.3) == pytest.approx(wanted)
