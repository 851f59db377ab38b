import pytest


def test_independent_deviations_are_scaled_innovations(call):
    found = call("deviations", (3,), innovation=[1.0, -2.0, 4.0], sd=0.5, random_walk=0)
    assert found == pytest.approx([0.5, -1, 2])


def test_a_walk_is_one_longer_and_centred(call):
    # The walk 0, 1, -1, 3 has mean 0.75.
    found = call("deviations", (4,), innovation=[1.0, -2.0, 4.0], sd=0.5, random_walk=1)
    assert found == pytest.approx([-0.375, 0.125, -0.875, 1.125])
