import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

import pysnowcrab as sc
from benchmarks.vpa_stocks import cod_data
from pysnowcrab.stock.assumptions import Assumptions

pytestmark = pytest.mark.filterwarnings("ignore::pysnowcrab.AssessmentWarning")


@pytest.fixture(scope="module")
def points(size_fit):
    return sc.proxy_points(size_fit, recruitment_from=2011, recruitment_to=2030)


def test_each_draw_has_35_percent_of_its_own_unfished_stock(size_fit, points):
    table = size_fit._dynamics(Assumptions()).life_table_of(np.arange(200))
    recruits = size_fit.trajectories["recruits"].sel(year=slice(2011, None)).mean("year")
    np.testing.assert_allclose(
        points._own["sb_proxy"], 0.35 * table.unfished(1) * recruits / 1000, rtol=1e-3
    )
    assert points._own["f_proxy"].std() > 0
    assert "do not reach 2030" in repr(points.check())


def test_the_rule_has_the_corners_of_tier_3(points):
    ratios = np.array([0.2, 0.25, 0.26, 0.55, 1, 3])
    table = sc.HarvestRule(points, beta=1).table(ratios * points.sb_target)
    np.testing.assert_allclose(table["f_ratio"], [0, 0, 0.16 / 0.9, 0.5, 1, 1])


def test_the_rule_gives_the_official_f_of_bering_sea_snow_crab(points, outside):
    path = outside / "bering_snow_crab" / "reference_points.csv"
    official = pd.read_csv(path, index_col="quantity")["value"]
    table = sc.HarvestRule(points, beta=1).table(
        official["projected_biomass_over_b35"] * points.sb_target
    )
    assert table["f_ratio"][0] == pytest.approx(
        official["f_ofl"] / official["f35_percent"], rel=1e-3
    )


def test_the_limit_is_solved_with_the_biomass_that_it_leaves(size_fit):
    strict = sc.proxy_points(size_fit, spr_percent=80)
    limit = sc.overfishing_limit(size_fit, None, strict, chance=25, seed=1)
    draws = limit.draws[::10].reset_index(drop=True)
    assert limit.year == 2021 and (draws["sb_ratio"] < 1).any()
    share = np.clip((draws["sb_ratio"] - 0.1) / 0.9, 0, 1)
    np.testing.assert_allclose(draws["f"], strict._own["f_proxy"] * share, rtol=1e-6)
    np.testing.assert_allclose(draws.iloc[:, 1:4].sum(axis=1), draws["overfishing_limit"])
    assert (draws["overfishing_limit"] < limit.catch()).mean() == pytest.approx(0.25, abs=0.01)


def test_a_closed_fishery_still_has_its_bycatch(size_fit):
    closed = sc.proxy_points(size_fit, spr_percent=90, limit=1, ban=1)
    limit = sc.overfishing_limit(size_fit, None, closed, seed=1)
    shut = limit.draws.query("f == 0")
    assert limit.percent_closed > 0 and (shut["trawl_discarded"] > 0).all()
    np.testing.assert_allclose(shut["overfishing_limit"], shut["trawl_discarded"])


def test_a_proxy_that_takes_nearly_all_large_crabs_is_doubted(size_fit, points):
    def doubted(found):
        return "Size of the proxy F" in [c.name for c in found.check() if c.verdict == "warn"]

    assert doubted(sc.proxy_points(size_fit, spr_percent=3)) and not doubted(points)


def test_years_of_a_closure_do_not_hide_the_selectivity(size_fit):
    closed = sc.proxy_points(size_fit, fishing=sc.Fishing(current_years=[2016]))
    assert closed.f_msy == pytest.approx(sc.proxy_points(size_fit).f_msy, rel=0.1)


def test_a_vpa_has_the_points_of_a_life_table_by_hand():
    fit = sc.fit_vpa(cod_data(), sc.VpaSettings(tuning=sc.Tuning(objective="linear-least-squares")))
    ages = fit.data.ages
    selectivity, weight, maturity = np.linspace(0.2, 1, len(ages)), 300.0 * ages, ages >= 3

    def spawners(f):
        z = 0.3 + f * selectivity
        alive = np.exp(-np.append(0, z[:-1].cumsum()))
        alive[-1] /= 1 - np.exp(-z[-1])
        return alive @ (weight * maturity)

    def by_age(values):
        return dict(zip(ages.tolist(), map(float, values), strict=True))

    biology = sc.Biology(weight=by_age(weight), maturity=by_age(maturity), natural_mortality=0.3)
    points = sc.proxy_points(
        fit, spr_percent=40, biology=biology, fishing=sc.Fishing(selectivity=by_age(selectivity))
    )
    assert points.f_msy == pytest.approx(brentq(lambda f: spawners(f) / spawners(0) - 0.4, 0, 5))
    assert points.sb_target == pytest.approx(
        0.4 * spawners(0) * fit.recruits()["mean"].mean() / 1000, rel=1e-4
    )


def test_the_bycatch_of_a_closed_year_does_not_hold_the_reopening_down(size_fit, points):
    shut = int(size_fit.years[-1]) + 3
    rule = sc.HarvestRule(points, beta=1, beta_by_year={shut: 0})
    limited = sc.ManagementProcedure(rule, limits=sc.CatchLimits(rise_percent=10))
    options = {"manager": sc.ShortCut(sd=0.2), "years": 4, "simulations": 20, "seed": 1}
    loop = sc.evaluate(size_fit, None, limited, implementation_sd=0.1, **options)
    closed, reopened = (loop.paths.isel(procedure=0).sel(year=year) for year in (shut, shut + 1))
    assert (closed["fishing_mortality"] == 0).all() and (closed["catch"] > 0).all()
    assert (reopened["allowed"] == reopened["advice"]).all()
    assert (reopened["catch"] > 2 * closed["catch"]).all()
    assert loop.catch_measures()["ever_closed_percent"].tolist() == [100, 0]


def test_the_points_of_another_fit_with_as_many_draws_are_refused():
    own, other = (sc.fit_vpa(sc.simulate_age_stock(years=15, seed=seed).data) for seed in (1, 2))
    curve, points = sc.StockRecruit("hockey-stick", a=10, b=1000), sc.proxy_points(own)
    assert sc.overfishing_limit(own, curve, points, seed=1).catch() > 0
    with pytest.raises(sc.InputError, match="another fit"):
        sc.overfishing_limit(other, curve, points, seed=1)
