import pytest

from benchmarks import advice_crab as crab
from benchmarks import advice_fish as fish


def missed(gaps):
    return {figure: (gap, most) for figure, (gap, most) in gaps.items() if not gap <= most}


@pytest.mark.parametrize(
    "gaps", [fish.cod_point_gaps, fish.cod_history_gaps, fish.cod_forecast_gaps]
)
def test_the_cod_report_follows_from_our_vpa(cod, gaps):
    assert missed(gaps(cod)) == {}


@pytest.mark.parametrize(
    "gaps",
    [
        fish.cod_monthly_gaps,
        fish.cod_survey_gaps,
        fish.atka_point_gaps,
        fish.atka_step_gaps,
        crab.published_state_gaps,
    ],
)
def test_printed_results_follow_from_printed_inputs(gaps):
    assert missed(gaps()) == {}


def test_the_crab_forecast_follows_from_our_posterior(crab_fit):
    assert missed(crab.posterior_gaps(crab_fit)) == {}


def test_the_crab_reference_points_follow_from_the_published_state():
    points = crab.crab_points(crab.published_crab(), crab.CURVE, simulations=500)
    ours = (points.f_msy, points.msy, points.sb_msy, points.u_msy)
    assert ours == pytest.approx((0.382, 2900, 2600, 0.226), rel=0.05)
    assert (points.sb_min_year, round(points.sb_limit, -2)) == (2002, 1500)
