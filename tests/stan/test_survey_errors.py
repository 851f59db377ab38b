import numpy as np
import pytest


def test_the_covariance_fades_with_the_difference_in_age(call):
    ages = np.array([9.0, 1, 2, 4])
    apart = np.abs(ages[:, None] - ages)
    found = call(
        "between_ages", (3, 3), sd=[7, 1, 2, 3], rho=0.5, ages_apart=apart, first=2, last=4
    )
    assert found == pytest.approx(np.array([[0, 1, 0.375], [1, 0, 1.5], [0.375, 1.5, 0]]))
