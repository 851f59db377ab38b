import numpy as np


def test_growth_is_that_of_many_single_crabs(call, rng):
    edges, increment, cv = (
        np.array([30, 40, 50, 65, 80, 95.0]),
        np.array([9, 12, 15, 18, 21.0]),
        0.4,
    )
    before = rng.uniform(edges[:-1], edges[1:], (200_000, 5))
    after = np.maximum(before + rng.normal(increment, cv * increment, before.shape), before)
    counts = [np.bincount(np.digitize(each, edges[1:-1]), minlength=5) for each in after.T]
    growth = call("growth_matrix", (5, 5), edges=edges, increment=increment, cv=cv)
    # The program takes the sum of a uniform and a normal to be normal.
    np.testing.assert_allclose(growth, np.transpose(counts) / len(before), atol=0.01)
    np.testing.assert_allclose(growth.sum(axis=0), 1)
    assert not np.triu(growth, 1).any()
