import numpy as np
import pytest
from scipy import fft, linalg, stats


def waves(n):
    return fft.dct(np.eye(n), norm="ortho", axis=0).T


def roughness(n):
    return np.square(np.diff(waves(n), axis=0)).sum(axis=0)


@pytest.mark.parametrize(("rho", "wanted"), [([0.5], [1, 0.5, 0.25]), ([], [1, 0, 0])])
def test_the_correlation_fades_with_distance_or_is_absent(call, rho, wanted):
    found = call("fading_correlation", (3, 3), rho=rho, distance=linalg.toeplitz([0.0, 1, 2]))
    assert found == pytest.approx(linalg.toeplitz(wanted))


@pytest.mark.parametrize(("groups", "rho"), [(4, 0.8), (3, 0.0), (1, 0.8)])
def test_the_steps_are_multivariate_normal(call, rng, groups, rho):
    log_f, sd = rng.normal(size=(5, groups)), rng.uniform(0.2, 0.6, groups)
    correlation = linalg.toeplitz(rho ** np.arange(groups))
    step = stats.multivariate_normal(cov=correlation * np.outer(sd, sd))
    found = call("f_walk_lpdf", log_f=log_f, sd=sd, root=np.linalg.cholesky(correlation))
    assert found == pytest.approx(step.logpdf(np.diff(log_f, axis=0)).sum())


@pytest.mark.parametrize("n", [1, 2, 7])
def test_the_waves_are_those_of_the_discrete_cosine_transform(call, n):
    assert call("cosine_waves", (n, n), n=n) == pytest.approx(waves(n))
    assert call("wave_roughness", (n,), n=n) == pytest.approx(roughness(n))


def test_the_scales_are_the_posterior_sds_of_a_walk_that_is_measured_with_noise(call):
    steps, basis, precisions = np.diff(np.eye(6), axis=0), waves(6), [4.0, 25.0]
    found = call(
        "wave_scales", (6, 2), roughness=roughness(6), step_precision=precisions, noise=0.5
    )
    for column, precision in zip(found.T, precisions, strict=True):
        covariance = linalg.inv(precision * steps.T @ steps + np.eye(6) / 0.5**2)
        assert np.diag(column**2) == pytest.approx(basis.T @ covariance @ basis)
