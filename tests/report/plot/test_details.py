"""What single plots add to their twins, and their options."""

import numpy as np
import pytest

import pysnowcrab as sc


def test_the_levels_are_drawn_where_they_are_and_named_with_their_tonnes(results):
    points = sc.AdoptedPoints(f_msy=0.3, sb_target=40_000, sb_limit=10_000, sb_ban=2_000)
    status = sc.stock_status(results.vpa, points)
    lines = sc.plot.to_figure(sc.plot.spawning_biomass, results.vpa, points).axes[0].lines
    assert {line.get_label(): line.get_ydata()[0] for line in lines[1:]} == {
        "Target level, 40,000 t": 40_000,
        "Limit level, 10,000 t": 10_000,
        "Ban level, 2,000 t": 2_000,
    }
    lines = sc.plot.to_figure(sc.plot.kobe, status).axes[0].lines
    assert [line.get_xdata()[0] for line in lines if "level" in line.get_label()] == [1, 0.25, 0.05]


def test_each_kobe_quadrant_carries_its_own_chance(results):
    ax = sc.plot.to_figure(sc.plot.kobe, results.status).axes[0]
    last = results.status.draws.isel(year=-1)
    for area in ax.patches:
        inside = [
            area.get_bbox().contains(*at) for at in zip(last.sb_ratio, last.f_ratio, strict=True)
        ]
        assert f": {100 * np.mean(inside):.0f}% in" in area.get_label()
    assert len(ax.patches) == 4


def test_dashed_lines_hold_nine_in_ten_recruitments():
    curve = sc.StockRecruit("proportional", a=1, sd=0.3, rho=0.8)
    lines = sc.plot.to_figure(sc.plot.stock_recruit, curve, up_to=100).axes[0].lines
    # By hand: the stationary SD is 0.3 / 0.6, and exp(1.645 x 0.5) is 2.276.
    assert [line.get_ydata()[-1] for line in lines] == pytest.approx([100, 227.6, 43.94], rel=1e-3)


def test_a_rule_whose_ban_is_its_limit_is_a_step():
    points = sc.AdoptedPoints(f_msy=0.3, sb_target=400, sb_limit=100, sb_ban=100)
    rule = sc.HarvestRule(points, beta=0.8)
    line = sc.plot.to_figure(sc.plot.harvest_rule, rule).axes[0].lines[0]
    assert np.interp([99, 101], *line.get_data()) == pytest.approx([0, 0.8])


def test_scenarios_are_chosen_by_number_or_by_name(results):
    options = {"scenarios": [1, "0.5", "current"], "quantities": "catch"}
    figure = sc.plot.to_figure(sc.plot.forecast, results.forecast, **options)
    assert [line.get_label() for line in figure.axes[0].lines] == [
        "β = 1.0",
        "β = 0.5",
        "Current F",
    ]
    with pytest.raises(sc.InputError, match=r"beta: '0.7' is not known"):
        sc.plot.forecast(results.forecast, scenarios=[0.7])


def test_the_areas_of_one_year_get_a_panel_each(results):
    table = results.instars.fitted()
    year = table["year"].max()
    figure = sc.plot.to_figure(sc.plot.instar_histogram, results.instars, by="area", year=year)
    counts = [ax.patches[0].get_data().values.sum() for ax in figure.axes]
    assert (
        counts == table[table["year"] == year].groupby(["area", "sex"])["observed"].sum().tolist()
    )


def test_the_oldest_age_is_marked_as_a_plus_group(results):
    figure = sc.plot.to_figure(sc.plot.numbers, results.vpa, lang="ja")
    assert [ax.get_title("left") for ax in figure.axes[-2:]] == ["5歳", "6歳以上"]


def test_a_stock_of_one_year_is_a_dot_on_a_short_axis():
    biology = {"weight": 100, "maturity": 1, "natural_mortality": 0.2, "catch_equation": "pope"}
    stock = sc.stock_from_state({0: 100, 1: 50, 2: 20}, year=2020, f=0.3, **biology)
    ax = sc.plot.to_figure(sc.plot.biomass, stock).axes[0]
    assert ax.lines[0].get_marker() == "o"
    assert ax.get_xlim() == (2019, 2021)


def test_an_adopted_curve_is_drawn_with_the_pairs_of_a_stock(results):
    adopted = sc.StockRecruit("ricker", a=10, b=1e-4)
    dots = sc.plot.to_figure(sc.plot.stock_recruit, adopted, results.state_space).axes[0].lines[-1]
    pairs = results.curve.residuals()[["spawning_biomass", "recruits"]]
    np.testing.assert_allclose(dots.get_xydata(), pairs)


def test_a_retrospective_draws_a_vpas_sums_and_single_ages(results):
    chosen = ["numbers", "fishing_mortality[2]"]
    figure = sc.plot.to_figure(sc.plot.retrospective, results.retrospective, quantities=chosen)
    titles = [ax.get_title("left").partition(":")[0] for ax in figure.axes]
    assert titles == ["Numbers (thousands)", "F at age 2 (per year)"]
