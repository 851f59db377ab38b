import numpy as np
import pytest
from scipy import linalg, stats

RAW, VARIANCE, INFORMATION = np.array([[1.5, -2.0, 0.7], [4.0, 0.25, 1.0], [2.0, 0.0, 99.0]])
SCALES = {"prior_variance": VARIANCE, "information": INFORMATION}
# 1 / (1 / 4 + 2), the prior's own, and 1 / (1 + 99).
POSTERIOR_SD = np.array([2 / 3, 0.5, 0.1])


@pytest.mark.parametrize("areas", [1, 3])
def test_the_variances_are_those_of_equally_correlated_areas(call, areas):
    correlation = np.full((areas, areas), 0.6) + 0.4 * np.eye(areas)
    wanted = np.kron(linalg.eigvalsh(correlation)[::-1], [0.25, 4])
    arguments = {"sd_by_row": [0.5, 2.0], "correlation": 0.6, "areas": areas}
    assert call("coefficient_variance", (2 * areas,), **arguments) == pytest.approx(wanted)


def test_a_coefficient_is_its_raw_value_times_its_posterior_sd(call):
    assert call("unscaled", (3,), raw=RAW, **SCALES) == pytest.approx(RAW * POSTERIOR_SD)


def test_the_raw_density_gives_the_coefficients_their_prior(call):
    prior = stats.norm(0, np.sqrt(VARIANCE)).logpdf(RAW * POSTERIOR_SD)
    wanted = (prior + np.log(POSTERIOR_SD)).sum()
    assert call("raw_lpdf", raw=RAW, **SCALES) == pytest.approx(wanted)


def test_a_coefficient_gives_way_by_the_datas_share_of_its_precision(call):
    shift = np.array([0.9, 5.0, -1.0])
    moved = call("giving_way", (3,), raw=RAW, shift=shift, **SCALES)
    assert (RAW - moved) * POSTERIOR_SD == pytest.approx(shift * [8 / 9, 0, 0.99])


def test_values_are_the_coefficients_in_both_bases(call, rng):
    years, series, areas = 4, 2, 3
    by_year, by_area = rng.normal(size=(years, years)), rng.normal(size=(areas, areas))
    coefficient = rng.normal(size=years * series * areas)
    wanted = np.kron(by_area, np.kron(np.eye(series), by_year)) @ coefficient
    arguments = {"coefficient": coefficient, "year_vectors": by_year, "area_vectors": by_area}
    assert call("walk_values", wanted.shape, **arguments) == pytest.approx(wanted)
