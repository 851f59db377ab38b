import numpy as np
import pytest

import pysnowcrab as sc

PATHS = 6000


def multipliers(stock, length, *, sd=0.0, rho=0.0, **noise):
    """Recruits over the curve, which gives 1,000 from any parents, by (year, path)."""
    curve = sc.StockRecruit("hockey-stick", a=1000, b=1, sd=sd, rho=rho)
    options = {"simulations": PATHS, "kept_paths": PATHS, "seed": 1}
    forecast = sc.project(stock, curve, years=length, noise=sc.RecruitmentNoise(**noise), **options)
    return forecast.paths["recruits"].squeeze("beta").to_numpy() / 1000


def test_autocorrelated_noise_starts_from_the_last_residual(fish_with_recruits):
    logs = np.log(multipliers(fish_with_recruits([1000, 250]), 20, sd=0.3, rho=0.8))
    variance = 0.09 / 0.36
    assert logs[0].mean() == pytest.approx(0.8 * np.log(0.25) - variance / 2, abs=0.02)
    assert logs[0].std() == pytest.approx(0.3, rel=0.04)
    assert np.exp(logs[-1]).mean() == pytest.approx(1, abs=0.04)
    assert np.corrcoef(logs[-2:])[0, 1] == pytest.approx(0.8, abs=0.02)


def test_without_a_history_the_start_is_stationary_and_said_to_be(fish):
    with pytest.warns(sc.AssessmentWarning, match="no known residual"):
        logs = np.log(multipliers(fish, 1, sd=0.3, rho=0.8, bias_correction=False))
    assert (logs.mean(), logs.std()) == pytest.approx((0, 0.5), abs=0.025)


def test_resampled_years_keep_their_level_unless_they_are_rescaled_aloud(fish_with_recruits):
    stock = fish_with_recruits([9000, 1000, 3000])
    with pytest.warns(sc.AssessmentWarning, match="nearer the curve"):
        found = multipliers(stock, 3, kind="resampled", years=[2019, 2020])
    np.testing.assert_allclose(np.unique(found.round(9)), np.array([1000, 3000]) / (13_000 / 3))
    with pytest.warns(sc.AssessmentWarning, match="0.46 times the usual .* rescaled"):
        found = multipliers(stock, 3, kind="resampled", years=[2019, 2020], rescale="chosen-years")
    assert np.unique(found.round(9)).tolist() == [0.5, 1.5]
    assert found.mean() == pytest.approx(1, abs=0.02)


@pytest.mark.filterwarnings("ignore::pysnowcrab.AssessmentWarning")
def test_years_that_the_curve_leaves_out_do_not_set_the_level(fish_with_recruits):
    stock, years = fish_with_recruits([50_000, 500, 2000, 1000, 1000]), range(2017, 2021)
    curve = sc.fit_stock_recruit(stock, "proportional", years=years)
    noise = sc.RecruitmentNoise(kind="resampled", years=years)
    forecast = sc.project(
        stock, curve, noise=noise, years=1, simulations=PATHS, kept_paths=PATHS, seed=1
    )
    on_curve = curve.expected(500).item()
    assert forecast.paths["recruits"].mean().item() == pytest.approx(on_curve, rel=0.03)


def test_backward_resampling_reaches_older_blocks_in_proportion_to_their_length(fish_with_recruits):
    stock = fish_with_recruits([3000] * 3 + [2000] * 2 + [1000] * 2)
    found = multipliers(stock, 8, kind="backward", block_years=2, bias_correction=False).round(9)
    shares = [[(year == block).mean() for block in (1, 2, 3)] for year in found[::2]]
    expected = [[1, 0, 0], [1 / 2, 1 / 2, 0], [2 / 7, 2 / 7, 3 / 7], [2 / 7, 2 / 7, 3 / 7]]
    np.testing.assert_allclose(shares, expected, atol=0.025)
    np.testing.assert_array_equal(found[::2], found[1::2])


def test_resampling_needs_a_history(fish):
    with pytest.raises(sc.InputError, match="Give the stock its history"):
        multipliers(fish, 1, kind="resampled")


def test_median_recruits_per_spawner_follow_the_parents(fish):
    curve = sc.StockRecruit("proportional", a=2, sd=0.3)
    table = sc.project(fish, curve, years=1, seed=1).table("recruits")
    assert table.at[0, "mean"] == pytest.approx(2 * 550, rel=0.015)


def test_a_curve_fitted_per_draw_stays_with_its_draw(cod_draws, fish):
    curve = sc.fit_stock_recruit(cod_draws, "ricker", autocorrelation="two-step", per_draw=True)
    still = sc.RecruitmentNoise(kind="none")
    found = sc.project(cod_draws, curve, years=1, noise=still, simulations=6).paths["recruits"]
    parents = cod_draws.trajectories["spawning_biomass"][:, -1]
    np.testing.assert_allclose(found.squeeze(), curve.expected(parents))
    with pytest.raises(sc.InputError, match="Fit it to this stock"):
        sc.project(fish, curve)


def test_residuals_are_each_draws_own_only_when_asked(cod_draws):
    curve = sc.StockRecruit("hockey-stick", a=1000, b=1, rho=0.5)
    last = cod_draws.trajectories["recruits"][:, -1].to_numpy()
    for residuals, expected in (("auto", last.mean()), ("per-draw", last)):
        noise = sc.RecruitmentNoise(residuals=residuals)
        found = sc.project(cod_draws, curve, years=1, noise=noise, simulations=6).paths["recruits"]
        np.testing.assert_allclose(found.squeeze(), np.sqrt(1000 * expected))
