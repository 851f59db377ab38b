import numpy as np
import pytest
from scipy import stats


@pytest.mark.parametrize(
    ("prior", "peer"),
    [
        ([1, 0.4, 2.0], stats.norm(0.4, 2)),
        ([2, -0.5, 0.3], stats.lognorm(0.3, scale=np.exp(-0.5))),
        ([3, 2.0, 5.0], stats.beta(2, 5)),
        ([4, 3.0, 4.0], stats.gamma(3, scale=1 / 4)),
    ],
)
@pytest.mark.parametrize("x", [0.3, [0.2, 0.5, 0.9]])
def test_each_family_has_scipys_density(call, prior, peer, x):
    assert call("prior_lpdf", x=x, prior=prior) == pytest.approx(np.sum(peer.logpdf(x)))
