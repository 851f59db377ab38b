import numpy as np
import pytest
from scipy import stats

X, MU, SD = np.array([[0.3, -1.0, 9.0], [0.0, -1.5, 2.0], [0.2, 1.0, 3.0]])

pytestmark = pytest.mark.parametrize(
    ("freedom", "peer"), [([], stats.norm()), ([3.5], stats.t(3.5))], ids=["normal", "student-t"]
)


def test_the_density_is_scipys_in_total_and_point_by_point(call, freedom, peer):
    wanted = peer.logpdf((X - MU) / SD) - np.log(SD)
    arguments = {"x": X, "mu": MU, "sd": SD, "degrees_of_freedom": freedom}
    assert call("log_errors_lpdf", **arguments) == pytest.approx(wanted.sum())
    assert call("pointwise_log_errors", (3,), **arguments) == pytest.approx(wanted)


def test_draws_follow_that_density_and_are_independent(call, freedom, peer):
    draws = call("log_errors_rng", (3,), draws=4000, mu=MU, sd=SD, degrees_of_freedom=freedom)
    standard = (draws - MU) / SD
    assert stats.kstest(standard.ravel(), peer.cdf).pvalue > 0.001
    assert stats.spearmanr(standard).statistic == pytest.approx(np.eye(3), abs=0.06)
