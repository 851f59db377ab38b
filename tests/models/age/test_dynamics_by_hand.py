"""The age dynamics against a noise-free calculation, one draw and one age at a time."""

from dataclasses import dataclass, replace
from math import exp

import numpy as np
import pytest

import pysnowcrab as sc
from pysnowcrab.advice.recruitment.supply import CurveRecruitment
from pysnowcrab.models.age.biology import landed_share
from pysnowcrab.models.age.history import AgeHistory
from pysnowcrab.models.age.stock import AgeStock
from pysnowcrab.stock.assumptions import Assumptions

RNG = np.random.default_rng(1)
DRAWS, AGES, YEARS = 3, 4, 4
CURVE = sc.StockRecruit("beverton-holt", a=3, b=1e-3)


def table(low, high, *draws):
    return RNG.uniform(low, high, (*draws, AGES, YEARS))


# Every draw, age and year differs, so that no mix-up of them can pass.
PAST = {
    "weight": table(100, 900),
    "catch_weight": table(100, 900),
    "maturity": table(0.2, 1) * [[0], [1], [1], [1]],
    "natural_mortality": table(0.1, 0.5),
    "f_before_spawning": table(0.2, 0.8),
    "m_before_spawning": table(0.2, 0.8),
    "landed_share": table(0.2, 0.8),
}
NUMBERS, PAST_F, FUTURE_F = table(500, 3000, DRAWS), table(0.1, 1, DRAWS), table(0.1, 1, DRAWS)
USUAL = {name: values[:, -3:].mean(axis=1) for name, values in PAST.items()}
SECOND_YEAR = {"weight": [150, 300, 450, 600], "natural_mortality": [0.6, 0.5, 0.4, 0.3]}


@dataclass(frozen=True, repr=False)
class Stock(AgeStock):
    history: AgeHistory

    @property
    def _history(self):
        return self.history

    def check(self):
        return sc.Checks()


def stock_of(first_age, equation="baranov", plus_group=True):
    labels = {"ages": first_age + np.arange(AGES), "years": 2017 + np.arange(YEARS)}
    options = {"catch_equation": equation, "plus_group": plus_group}
    options["mean_f_ages"] = (first_age + 1, first_age + 2)
    return Stock(AgeHistory(**labels, **PAST, **options, numbers=NUMBERS, f=PAST_F))


def dynamics_of(stock, draws, biology=None):
    noise = sc.RecruitmentNoise(kind="none")
    recruits = CurveRecruitment(stock, CURVE, noise, draws, 1, per_draw=False)
    return stock._dynamics(Assumptions(biology=biology, recruitment=recruits, draws=draws))


def past(year):
    return {name: values[:, year] for name, values in PAST.items()}


def spawners(n, f, b):
    total = 0
    for a in range(AGES):
        z = b["f_before_spawning"][a] * f[a] + b["m_before_spawning"][a] * b["natural_mortality"][a]
        total += n[a] * exp(-z) * b["weight"][a] * b["maturity"][a] / 1000
    return total


def catches(n, f, b, equation):
    found = []
    for a, m in enumerate(b["natural_mortality"]):
        pope, baranov = (1 - exp(-f[a])) * exp(-m / 2), f[a] / (f[a] + m) * (1 - exp(-f[a] - m))
        found.append(n[a] * (pope if equation == "pope" else baranov) * b["catch_weight"][a] / 1000)
    return np.array(found)


def aged(n, f, b, plus_group):
    left = [n[a] * exp(-f[a] - b["natural_mortality"][a]) for a in range(AGES)]
    return [0, left[0], left[1], left[2] + left[3] * plus_group]


@pytest.mark.parametrize(
    ("first_age", "equation", "plus_group"),
    [(0, "baranov", True), (1, "pope", True), (2, "baranov", False)],
)
def test_each_path_follows_its_own_draw(first_age, equation, plus_group):
    stock, draws = stock_of(first_age, equation, plus_group), np.array([2, 0, 1, 2])
    ages = stock.history.ages.tolist()
    dated = {n: {2022: dict(zip(ages, each, strict=True))} for n, each in SECOND_YEAR.items()}
    paths = dynamics_of(stock, draws, sc.Biology(by_year=dated)).start(long_run=False)
    found, future_f = [], [FUTURE_F[draws, :, year].T for year in (0, 2)]
    for year in range(4):
        # The same array twice, as under a constant F.
        f = future_f[year // 2]
        paths.open_year()
        planned = paths.catch(f)
        paths.fish(f)
        parts = paths.catch_parts(f)
        figures = [paths.spawners_after(f), paths.recruits.copy(), paths.biomass(), planned]
        found.append([*figures, paths.catch(f), parts["landings"], parts["discards"]])
    for path, draw in enumerate(draws):
        parents = [spawners(NUMBERS[draw, :, y], PAST_F[draw, :, y], past(y)) for y in range(YEARS)]
        n, f, b = NUMBERS[draw, :, -1], PAST_F[draw, :, -1], past(-1)
        for year in range(4):
            n = aged(n, f, b, plus_group)
            f, b = future_f[year // 2][:, path], USUAL | (SECOND_YEAR if year == 1 else {})
            parents.append(spawners(n, f, b))
            n[0] = 3 * parents[-1 - first_age] / (1 + 1e-3 * parents[-1 - first_age])
            caught = catches(n, f, b, equation)
            landed = caught @ b["landed_share"]
            tonnes = [np.dot(n, b["weight"]) / 1000, *[caught.sum()] * 2, landed]
            expected = [parents[-1], n[0], *tonnes, caught.sum() - landed]
            assert [each[path] for each in found[year]] == pytest.approx(expected, rel=1e-10)


def test_the_history_is_summed_by_draw():
    stock = stock_of(1)
    for draw, year in np.ndindex(DRAWS, YEARS):
        n, f, b = NUMBERS[draw, :, year], PAST_F[draw, :, year], past(year)
        found, caught = stock.trajectories.isel(draw=draw, year=year), catches(n, f, b, "baranov")
        assert found["spawning_biomass"] == pytest.approx(spawners(n, f, b))
        assert found["catch"] == pytest.approx(caught.sum())
        assert found["exploitation"] == pytest.approx(1000 * caught.sum() / (n @ b["weight"]))
        assert found["fishing_mortality"] == pytest.approx((f[1] + f[2]) / 2)
        landed = stock.history.catch_parts()["landings"][draw, year]
        assert landed == pytest.approx(caught @ b["landed_share"])
    dynamics = dynamics_of(stock, np.arange(DRAWS))
    assert dynamics.fishes_before_spawning
    np.testing.assert_allclose(
        dynamics.summary_f(dynamics.past_f), stock.trajectories["fishing_mortality"]
    )


@pytest.mark.parametrize("year", [None, 1])
def test_one_recruit_gives_what_a_steady_stock_does(year):
    f, b = FUTURE_F[0, :, 0], USUAL if year is None else past(year)
    n = [1, 0, 0, 0]
    for _ in range(300):
        n = [1, *aged(n, f, b, True)[1:]]
    dynamics = dynamics_of(stock_of(1), np.arange(DRAWS))
    life = dynamics.life_table(None if year is None else np.array([year]))
    assert life.spawners(f[:, None]) == pytest.approx(1000 * spawners(n, f, b))
    assert life.yields(f[:, None])["ypr_g"] == pytest.approx(
        1000 * catches(n, f, b, "baranov").sum()
    )


def test_a_restart_has_the_ages_of_its_own_draw_and_year():
    draws, years = np.array([2, 0]), np.array([1, 3])
    paths = dynamics_of(stock_of(1), draws).restart(years, 500.0)
    paths.open_year()
    for path, (draw, year) in enumerate(zip(draws, years, strict=True)):
        n, b = NUMBERS[draw, :, year], past(year)
        scale = 500 / spawners(n, np.zeros(AGES), b)
        assert paths.biomass()[path] == pytest.approx(scale * n @ b["weight"] / 1000)


def test_a_long_run_leaves_out_the_biology_of_single_years():
    found = []
    for biology in (None, sc.Biology(by_year={"weight": {2021: 500}})):
        paths = dynamics_of(stock_of(1), np.arange(DRAWS), biology).start(long_run=True)
        paths.open_year()
        found.append(paths.biomass().tolist())
    assert found[0] == found[1]


def test_future_biology_is_held_against_the_past():
    def verdicts(**biology):
        dynamics = dynamics_of(stock_of(1), np.arange(DRAWS), sc.Biology(**biology))
        return [check.verdict for check in dynamics.checks()]

    assert verdicts(weight=400, natural_mortality=0.3) == []
    assert verdicts(weight=0.4) == verdicts(by_year={"catch_weight": {2021: 4e5}}) == ["fail"]
    assert verdicts(natural_mortality=3) == verdicts(by_year={"weight": {2020: 400}}) == ["warn"]


def test_the_landed_share_of_the_tonnes_follows_the_weights_that_are_given():
    catch, fraction, landed, thrown = np.array([[350.0], [0.75], [400], [200]])
    assert landed_share(catch, fraction) == 0.75
    for weights in ((landed, thrown), (landed, None), (None, thrown)):
        assert landed_share(catch, fraction, *weights) == pytest.approx(300 / 350)


def opened(stock, draws, biology=None):
    paths = dynamics_of(stock, draws, biology).start(long_run=False)
    paths.open_year()
    return paths


def test_each_survivor_has_an_error_of_its_own_with_the_sd_of_its_draw():
    plain, sds, draws = stock_of(1), [0.1, 0.4, 0.2], np.repeat(np.arange(DRAWS), 2000)
    noisy = Stock(replace(plain.history, process_sd=np.array(sds)))
    errors = np.log(opened(noisy, draws)._numbers / opened(plain, draws)._numbers)
    assert not errors[0].any()
    for draw, sd in enumerate(sds):
        covariance = np.cov(errors[1:, draws == draw] / sd)
        np.testing.assert_allclose(covariance, np.eye(AGES - 1), atol=0.15)


def test_noise_in_a_line_of_weight_leaves_the_mean_weight_alone():
    bounds = {"lowest": 0, "highest": 100}
    line = sc.DensityDependence(quantity="weight", intercept=0, slope=0, sd=0.5, **bounds)
    stock, draws = stock_of(1), np.zeros(4000, dtype=int)
    noisy = opened(stock, draws, sc.Biology(density_dependence=line)).biomass()
    assert noisy.mean() == pytest.approx(opened(stock, draws).biomass()[0], rel=0.03)


def test_a_line_of_weight_leaves_out_the_years_of_a_lower_plus_group():
    weight = np.full((AGES, YEARS), 400.0)
    weight[2:, 0] = 900, np.nan
    stock = Stock(replace(stock_of(1).history, weight=weight))
    line = sc.DensityDependence(quantity="weight", ages=3)
    table = sc.density_dependence_table(stock, sc.Biology(density_dependence=line))
    assert table.loc[0, ["slope", "highest"]].tolist() == pytest.approx([0, 1], abs=1e-9)


def test_the_generation_time_counts_every_age_inside_the_plus_group():
    alive, weights = 1.0, []
    for row in np.minimum(np.arange(400), AGES - 1):
        weights.append(spawners(alive * np.eye(AGES)[row], np.zeros(AGES), USUAL))
        alive *= exp(-USUAL["natural_mortality"][row])
    found = dynamics_of(stock_of(1), np.arange(DRAWS)).generation_years()
    assert found == pytest.approx(np.average(1 + np.arange(400), weights=weights))
