from dataclasses import replace

import numpy as np
import pytest

import pysnowcrab as sc
from benchmarks.advice_crab import ADOPTED, CURVE, published_crab
from benchmarks.vpa_cases import unwarned
from pysnowcrab.models.cohort.process import ProcessError
from pysnowcrab.models.cohort.stages import CLASSES, KUROKO

STILL = {"noise": sc.RecruitmentNoise(kind="none"), "simulations": 1}
YOUNG_PER_FEMALE_F = (0.18 + 0.134 + 0.1) / (0.272 + 0.192 + 0.134)
CURRENT_F = (0.272 + 0.192 + 0.134) / 3


@pytest.fixture(scope="module")
def stock():
    return published_crab()


def test_two_year_classes_come_from_the_fitted_instars_and_then_from_the_curve(stock):
    recruits = sc.project(stock, CURVE, years=3, **STILL).paths["recruits"].squeeze()
    np.testing.assert_allclose(recruits, [15195 * 1.057, 6293 * 1.974 * 1.057, 17.72 * 1490])


@pytest.mark.parametrize("early", [True, False])
def test_a_closure_spares_recruits_two_years_of_bycatch(stock, early):
    fishing = sc.Fishing(bycatch_before_recruitment=early)
    found = sc.project(stock, CURVE, lambda state: 0, years=5, fishing=fishing, **STILL)
    spared = np.exp(0.4 * YOUNG_PER_FEMALE_F * CURRENT_F * early * np.array([1, 2, 2]))
    np.testing.assert_allclose(found.paths["recruits"][0, 2:, 0], 17.72 * 1490 * spared)


def test_the_rule_and_the_spawners_after_fishing_agree(stock):
    points = replace(ADOPTED, sb_limit=4000, sb_ban=1000)
    found = sc.project(stock, CURVE, sc.HarvestRule(points, beta=1), simulations=50, seed=1)
    paths = found.paths.sel(beta="1.0", year=slice(2026, None))
    share = ((paths["spawning_biomass"] - 1000) / 3000).clip(0, 1)
    assert 0.5 < (share < 1).mean() < 1
    np.testing.assert_allclose(paths["fishing_mortality"], 0.382 * share, rtol=1e-8)


def test_a_rule_with_a_step_fishes_down_to_the_step(stock):
    def escapement(state):
        return np.where(state.spawning_biomass > 4000, 2.0, 0.0)

    found = sc.project(stock, CURVE, escapement, years=2, fixed_catch={2025: 3000}, **STILL)
    assert found.mean_catch().at[0, 2025] == pytest.approx(3000)
    assert found.mean_spawning_biomass().at[0, 2026] == pytest.approx(4000)


def test_yield_per_recruit_is_by_sex(stock):
    only_13 = dict.fromkeys(CLASSES, 0) | {"male_13_hard": 1, "female_11_kuroko": 1}
    row = sc.per_recruit(stock, fishing=sc.Fishing(selectivity=only_13)).curve(0.5).iloc[0]
    caught = (1 - np.exp(-0.5)) / (1 - np.exp(-0.7))
    female = np.exp(-4 * 0.35 - 0.4 * 0.5) * caught * 177
    male = np.exp(-6 * 0.35 - 0.2 / 12) * 0.97 * 0.766 * caught * 799
    assert row[["ypr_female_g", "ypr_male_g"]].tolist() == pytest.approx([female, male])
    assert row["ypr_g"] == pytest.approx(female + male)


@pytest.mark.parametrize(("kind", "steps"), [("independent", [1, 1]), ("random-walk", [1, 5])])
def test_process_error_goes_on_into_the_future(stock, kind, steps):
    """With kuroko alone, each year's log change in spawners holds that year's deviation."""
    numbers = np.where(np.arange(13)[:, None] == KUROKO, 1e6, 0)
    state = replace(
        stock.state,
        numbers=numbers,
        catch=0 * stock.state.catch,
        process=ProcessError(kind, np.array([0.1])),
        deviations=np.full((7, 1), 0.3),
    )
    curve, options = sc.StockRecruit("proportional", a=1e-12), {"kept_paths": 3000, "seed": 1}
    found = sc.project(replace(stock, state=state), curve, years=6, simulations=3000, **options)
    logs = np.log(found.paths["spawning_biomass"][0].to_numpy())
    assert [logs[0].var(), (logs[4] - logs[3]).var()] == pytest.approx(
        0.01 * np.array(steps), rel=0.1
    )
    usual = np.log(1e6 * 0.381 * 0.177) - CURRENT_F
    assert logs[0].mean() - usual == pytest.approx(0.3 * (kind == "random-walk"), abs=0.01)


def test_the_noise_can_start_from_the_last_instar_8(stock):
    noise, curve = sc.RecruitmentNoise(start="surveyed"), replace(CURVE, sd=0)
    recruits = sc.project(stock, curve, years=3, noise=noise, simulations=1).paths["recruits"]
    surveyed, following = recruits[0, 1:, 0].to_numpy() / (17.72 * 1490)
    assert following == pytest.approx(surveyed**0.677)


def test_each_draw_is_fished_at_its_own_current_f(crab_fit):
    recent = crab_fit.trajectories["fishing_mortality"][:, -3:].to_numpy()
    for current in ("mean", "random-year"):
        options = {"fishing": sc.Fishing(current=current), "simulations": 50, "seed": 1}
        paths = sc.project(crab_fit, CURVE, years=1, **options).paths.squeeze()
        own, f = recent[paths["draw"]], paths["fishing_mortality"].to_numpy()[:, None]
        assert (
            np.isclose(own.mean(axis=1, keepdims=True) if current == "mean" else own, f)
            .any(1)
            .all()
        )


def test_the_crabs_status_and_ban_level_come_from_its_history(crab_fit):
    kobe = sc.stock_status(crab_fit, ADOPTED).kobe()
    np.testing.assert_allclose(kobe["f_ratio"], crab_fit.fishing_mortality()["mean"] / 0.382)
    assert kobe["spr_percent"].corr(kobe["f_ratio"]) < -0.8
    options = {"candidates": [100, 700, 1500], "simulations": 300, "seed": 1}
    chances = unwarned(sc.recovery_ban_level, crab_fit, CURVE, ADOPTED, **options).recovered_percent
    assert chances[0] < chances[1] < 50 < chances[2]


def test_a_fishs_biology_is_refused(stock):
    with pytest.raises(sc.InputError, match="CohortSettings"):
        sc.per_recruit(stock, biology=sc.Biology(weight=100))
