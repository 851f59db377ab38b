"""Forecasts and yields by class, the rule as catch, RPS, fishing years and the ban table."""

import numpy as np
import pandas as pd
import pytest

import pysnowcrab as sc
from benchmarks import advice_crab as crab
from benchmarks import advice_fish as reports
from benchmarks.vpa_cases import unwarned

STILL = {"noise": sc.RecruitmentNoise(kind="none")}
MONTHS = sc.example_folder("cod") / "monthly_catch_tonnes.csv"
WEIGHT, MATURE = np.array([100, 500, 1000]), np.array([0, 0.5, 1])
SELECTIVITY = np.array([0.25, 1, 1])


def means(forecast, quantity, beta="current"):
    table = forecast.by_class(quantity).query("beta == @beta")
    return table.pivot(index=table.columns[2], columns="year", values="mean")


def caught_by_age(numbers, f):
    return numbers * -np.expm1(-f * SELECTIVITY) * np.exp(-0.1) * WEIGHT / 1000


def settled_numbers(f):
    """The small fish's equilibrium under Beverton-Holt with a = 6 and b = 0.004."""
    alive = np.exp(-f * SELECTIVITY - 0.2)
    per_recruit = np.array([1, alive[0], alive[0] * alive[1] / (1 - alive[2])])
    spawners = per_recruit @ (WEIGHT * MATURE) / 1000
    return per_recruit * (6 * spawners - 1) / 0.004 / spawners


@pytest.fixture(scope="module")
def points(fish, curve):
    run = sc.Equilibrium(years=150, simulations=1)
    return unwarned(sc.reference_points, fish, curve, equilibrium=run, **STILL)


def test_a_forecast_at_age_by_hand(fish, curve):
    forecast = sc.project(fish, curve, years=1, simulations=1, **STILL)
    older = [1000 * np.exp(-0.3), 1000 * np.exp(-0.6)]
    numbers = np.array([6 * 550 / (1 + 0.004 * 550), *older])
    expected = {
        "numbers": numbers,
        "biomass": numbers * WEIGHT / 1000,
        "catch": caught_by_age(numbers, 0.4),
        "fishing_mortality": 0.4 * SELECTIVITY,
        "weight": WEIGHT,
        "maturity": MATURE,
    }
    for quantity, values in expected.items():
        assert means(forecast, quantity)[2021].to_numpy() == pytest.approx(values), quantity
    assert forecast.by_class("numbers").attrs["plus_group"]
    with pytest.raises(sc.InputError, match="Did you mean 'numbers'"):
        forecast.by_class("number")


def test_the_ages_add_up_in_an_ensemble_and_keep_their_spread(cod, cod_draws):
    both = unwarned(sc.ensemble, {"one": cod_draws, "other": cod_draws}, seed=1)
    rule = sc.HarvestRule(reports.COD_POINTS, beta=0.8)
    options = {"years": 4, "simulations": 300, "seed": 1, **reports.cod_future()}
    forecast = unwarned(sc.project, both, reports.COD_CURVE, rule, **options)
    for quantity in ("catch", "biomass"):
        whole = forecast.table(quantity).query("beta == '0.8'")["mean"]
        assert means(forecast, quantity, "0.8").sum().to_numpy() == pytest.approx(whole)
    columns, youngest = ["mean", "median", "lower", "upper"], forecast.by_class("numbers")
    assert youngest.query("age == 1")[columns].to_numpy() == pytest.approx(
        forecast.table("recruits")[columns].to_numpy()
    )


def test_the_crabs_recruits_to_the_fishery_are_those_printed():
    forecast = sc.project(crab.published_crab(), crab.CURVE, years=4, simulations=1, **STILL)
    ours = means(forecast, "fishery_recruits") / 10
    # Supplementary table 2-9, in tens of thousands.
    assert ours.loc["male"].to_numpy() == pytest.approx([2540, 1660, 880, 720], rel=0.05)
    assert ours.loc["female"].to_numpy()[:3] == pytest.approx([2760, 1470, 1200], rel=0.05)
    catch, biomass = means(forecast, "catch"), means(forecast, "biomass")
    assert catch.loc[["male", "female_11_kuroko"]].sum().to_numpy() == pytest.approx(
        forecast.catch()["mean"]
    )
    assert biomass.loc["total"].to_numpy() == pytest.approx(forecast.table("biomass")["mean"])


def test_the_yield_by_age_by_hand(points):
    rows = points.yield_by_class().query("f == @points.f_msy")
    assert rows["age"].tolist() == [1, 2, 3]
    expected = caught_by_age(settled_numbers(points.f_msy), points.f_msy)
    assert rows["catch"].to_numpy() == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("held_by", [0.1, 0.6, 1.5])
def test_the_rule_as_catch_by_hand(points, adopted, held_by):
    numbers = settled_numbers(held_by)
    spawners = numbers @ (WEIGHT * MATURE) / 1000
    row = points.catch_of_rule(sc.HarvestRule(adopted, beta=0.8), spawners).iloc[0]
    f = 0.8 * 0.4 * min((spawners - 100) / 600, 1)
    assert row["catch"] == pytest.approx(caught_by_age(numbers, f).sum(), rel=0.01)


def test_the_crabs_rule_gives_msy_at_its_target_and_nothing_below_its_ban():
    points = crab.crab_points(crab.published_crab(), crab.CURVE, simulations=50)
    table = points.catch_of_rule(sc.HarvestRule(points, beta=1), [points.sb_msy, points.sb_ban / 2])
    assert table["catch"].tolist() == pytest.approx([points.msy, 0], rel=0.002)
    by_fishery = points.yield_by_class().groupby("f")["catch"].sum()
    assert by_fishery.to_numpy() == pytest.approx(points.yield_curve()["catch"])


def test_the_cods_recruits_per_spawner_are_those_printed(cod):
    ours = sc.stock_status(cod, reports.COD_POINTS).spr_and_rps().set_index("year")
    theirs = reports.printed("cod", "summary")
    for name in ("recruits_per_kg", "spr_percent"):
        assert ours[name].to_numpy() == pytest.approx(theirs[name], abs=0.1, nan_ok=True)


def test_the_cods_catch_from_september_to_august_is_that_printed(cod):
    rule = sc.HarvestRule(reports.COD_POINTS, beta=[1, 0.8, 0.6])
    options = {"years": 3, "noise": sc.RecruitmentNoise(kind="backward"), "simulations": 3000}
    forecast = unwarned(
        sc.project, cod, reports.COD_CURVE, rule, seed=1, **options, **reports.cod_future()
    )
    ours = sc.fishing_year_catch(MONTHS, forecast, first_month=9).set_index("beta")
    assert ours.columns.tolist() == [2023, 2024]
    printed = pd.read_csv(
        reports.PUBLISHED / "cod" / "monthly_forecast_kt.csv", index_col=[0, 1, 2]
    )
    for beta in ("1.0", "0.8", "0.6"):
        months = [printed.loc[5, year, beta].to_numpy()[1:] for year in (2024, 2025)]
        theirs = months[0][5:].sum() + months[1][:5].sum()
        assert ours.at[beta, 2024] / 1000 == pytest.approx(theirs, abs=0.15)
    split = sc.monthly_split(MONTHS, forecast).query("beta == '0.8'")
    later = split.query("(year == 2024) != (4 <= month <= 8) and year >= 2024")
    assert ours.at["0.8", 2024] == pytest.approx(later["catch"].sum())
    assert sc.fishing_year_catch(MONTHS, forecast, first_month=4).equals(forecast.mean_catch())
    with pytest.raises(sc.InputError, match="months 1 to 12"):
        sc.fishing_year_catch(pd.read_csv(MONTHS).head(11), forecast, first_month=9)


def test_each_row_of_the_ban_table_is_that_betas_own_search(fish, curve, adopted):
    options = {"candidates": [5, 50, 500], "years": 4, "simulations": 200, "seed": 1}
    search = unwarned(sc.recovery_ban_level, fish, curve, adopted, other_betas=[2, 0.8], **options)
    table = search.by_beta().set_index("beta")
    assert table.index.tolist() == [2, 0.8]
    for beta, row in table.iterrows():
        alone = unwarned(sc.recovery_ban_level, fish, curve, adopted, beta=beta, **options)
        assert row.tolist() == pytest.approx([alone.sb_ban, *alone.recovered_percent], nan_ok=True)
    assert table.loc[2, 50] < table.loc[0.8, 50]


def test_an_assessment_writes_them_all_and_reopens(quick_example, tmp_path):
    more = (
        '\n[fishery]\ncatch = "catch_by_gear_tonnes.csv"\n'
        'monthly_catch = "monthly_catch_tonnes.csv"'
        "\nfirst_month = 9\n[natural_mortality_sensitivity]\nadded = [-0.05, 0, 0.05]\n"
    )
    edits = {
        "years = 32": "years = 12",
        "\n[biology]": more + "[biology]",
        "adopted = { a = 9.116, b = 1.15e-4, sd = 0.36, rho = 0.63 }": (
            'covariate = { table = "simulated_index.csv", lag = 1 }'
        ),
        '"simultaneous"': '"two-step"',
    }
    path = quick_example("cod", tmp_path / "in", edits)
    index = {"year": range(1990, 2024), "eddy": np.random.default_rng(1).normal(size=34)}
    pd.DataFrame(index).to_csv(path.with_name("simulated_index.csv"), index=False)
    found = unwarned(sc.assess, path, progress=False)
    found.write(tmp_path / "out", lang="ja")
    tables = unwarned(sc.load, tmp_path / "out").tables()
    drawn = {"catch_of_rule", "spr_and_rps", "catch_and_effort", "recruitment_covariate"}
    drawn.add("natural_mortality_sensitivity")
    assert drawn | {"forecast_by_class"} <= {f.stem for f in (tmp_path / "out/figures").iterdir()}
    assert drawn | {"yield_by_class", "fishing_year_catch", "monthly_catch"} <= set(tables)
    assert set(tables["forecast_weight_by_class"]["beta"]) == {"0.75", "current"}
    landed = tables["catch_and_effort"].groupby("year")["value"].sum()
    assert landed[1975] == 2801
    assert {"simulated_index.csv", "monthly_catch_tonnes.csv"} <= set(tables["inputs"]["source"])
