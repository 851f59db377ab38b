import numpy as np
import pytest


def test_independent_deviations_are_scaled_innovations(call):
    found = call("deviations", (3,), innovation=[1.0, -2.0, 4.0], sd=0.5, random_walk=0)
    assert found == pytest.approx([0.5, -1, 2])


def test_a_walk_is_one_longer_and_centred(call):
    # The walk 0, 1, -1, 3 has mean 0.75.
    found = call("deviations", (4,), innovation=[1.0, -2.0, 4.0], sd=0.5, random_walk=1)
    assert found == pytest.approx([-0.375, 0.125, -0.875, 1.125])


def test_ar1_deviations_have_the_stated_covariance(call):
    # They are linear in the innovations, so a unit innovation gives a column of the square root.
    given = {"sd": 0.5, "persistence": 0.8, "correlation": 0.3}
    units = np.eye(6).reshape(6, 3, 2)
    root = np.array([call("ar1_deviations", (3, 2), innovation=u, **given).ravel() for u in units])
    over_years = 0.8 ** abs(np.subtract.outer(range(3), range(3)))
    assert root.T @ root == pytest.approx(0.25 * np.kron(over_years, [[1, 0.3], [0.3, 1]]))
