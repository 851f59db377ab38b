import numpy as np
import pytest
from scipy import fft, linalg, stats


def waves(n):
    return fft.dct(np.eye(n), norm="ortho", axis=0).T


def roughness(n):
    return np.square(np.diff(waves(n), axis=0)).sum(axis=0)


def step_covariance(groups, sd, rho):
    return sd**2 * linalg.toeplitz(rho ** np.arange(groups))


@pytest.mark.parametrize(("groups", "rho"), [(4, 0.8), (3, 0.0), (1, 0.8)])
def test_the_steps_are_multivariate_normal(call, rng, groups, rho):
    log_f = rng.normal(size=(5, groups))
    step = stats.multivariate_normal(cov=step_covariance(groups, 0.4, rho))
    wanted = step.logpdf(np.diff(log_f, axis=0)).sum()
    assert call("f_walk_lpdf", log_f=log_f, sd=0.4, rho=rho) == pytest.approx(wanted)


@pytest.mark.parametrize("n", [1, 2, 7])
def test_the_waves_are_those_of_the_discrete_cosine_transform(call, n):
    assert call("cosine_waves", (n, n), n=n) == pytest.approx(waves(n))
    assert call("wave_roughness", (n,), n=n) == pytest.approx(roughness(n))


@pytest.mark.parametrize("groups", [1, 4])
def test_the_scales_come_from_the_diagonal_of_the_posterior_precision(call, groups):
    years, sd, rho, noise = 6, 0.3, 0.7, 0.5
    steps = np.diff(np.eye(years), axis=0)
    precision = np.kron(steps.T @ steps, linalg.inv(step_covariance(groups, sd, rho)))
    precision += np.eye(years * groups) / noise**2
    basis = np.kron(waves(years), waves(groups))
    found = call(
        "wave_scales",
        (years, groups),
        year_roughness=roughness(years),
        age_roughness=roughness(groups),
        age_edge=waves(groups)[0],
        sd=sd,
        rho=rho,
        noise=noise,
    )
    assert found.ravel() == pytest.approx(np.diag(basis.T @ precision @ basis) ** -0.5)
