import numpy as np
import pytest
from scipy import stats


def test_the_steps_are_normal(call, rng):
    x = rng.normal(size=6)
    wanted = stats.norm(0, 0.4).logpdf(np.diff(x)).sum()
    assert call("random_walk_lpdf", x=x, sd=0.4) == pytest.approx(wanted)
