import numpy as np
import pandas as pd
import pytest

import pysnowcrab as sc
from tests.models.age.exact_stock import (
    CURVE,
    WEIGHT,
    by_age,
    doubts,
    exact,
    fitted,
    read,
    series,
    spawners,
    with_lower_plus_group,
)

N, CATCH, _ = exact([0.7] * 12 + [0.15] * 8)
TRUTH = spawners(N).to_numpy()
OLD = N.loc[3:].sum()


def spawning_biomass(data):
    return series(fitted(data).spawning_biomass()).to_numpy()


@pytest.mark.parametrize(
    "index",
    [
        by_age(pd.DataFrame([N.loc[1], N.loc[2], OLD], pd.Index(["1", "2", "3+"], name="age"))),
        sc.Index("s_3", OLD.rename("3+"), tracks="numbers"),
        sc.Index("s_3", OLD.rename("3+"), tracks="numbers", ages=3),
    ],
)
def test_a_surveys_plus_label_covers_all_older_ages(index):
    data = read(CATCH, index)
    assert data.indices["s_3"].ages == (3, 8)
    assert spawning_biomass(data) == pytest.approx(TRUTH, rel=1e-5)


def test_pooling_sums_catches_and_surveys_and_averages_biology_by_the_catch():
    data = read(CATCH, by_age(N), plus_age=5)
    assert data.catch.loc[5].to_numpy() == pytest.approx(CATCH.loc[5:].sum())
    assert data.indices["s_5"].values.to_numpy() == pytest.approx(N.loc[5:].sum())
    assert data.weight.loc[5, 2010] == pytest.approx(
        np.average(WEIGHT.loc[5:], weights=CATCH.loc[5:, 2010])
    )
    assert spawning_biomass(data) == pytest.approx(TRUTH, rel=1e-5)
    assert not doubts(data)


def test_a_survey_that_ends_inside_the_plus_group_gives_it_no_value():
    data = read(CATCH, by_age(N.loc[:6]), plus_age=5)
    assert list(data.indices) == ["s_1", "s_2", "s_3", "s_4"]
    assert "Ages 5-6 are left out" in repr(data.check())
    with pytest.raises(sc.InputError, match="covers ages 2 to 6"):
        read(CATCH, sc.Index("s", OLD, tracks="numbers", ages=(2, 6)), plus_age=5)


@pytest.mark.parametrize("ages", [None, (1, 5)])
def test_a_survey_with_more_ages_than_the_catch_is_added_up(ages):
    catch = read(CATCH, plus_age=5).catch
    data = read(catch, by_age(N, ages=ages), weight=500, maturity=1)
    assert data.indices["s_5"].values.to_numpy() == pytest.approx(N.loc[5:].sum())


def test_a_plus_age_that_falls_is_refused_and_pooling_mends_it():
    catch, weight = with_lower_plus_group(N, CATCH, 4, range(2014, 2021))
    with pytest.raises(sc.InputError, match=r"blank in 2014-2020.*plus_age = 4"):
        read(catch, weight=weight)
    data = read(catch, by_age(N.loc[:3]), weight=weight.where(catch.notna()), plus_age=4)
    assert spawning_biomass(data) == pytest.approx(TRUTH, rel=1e-5)


def test_a_plus_age_that_falls_for_a_while_is_doubted():
    catch, weight = with_lower_plus_group(N, CATCH, 4, range(2010, 2013))
    assert "blank in 2010-2012" in doubts(read(catch, weight=weight))


def test_years_in_which_an_age_was_the_plus_group_stay_out_of_its_future_weight():
    n, catch, _ = exact(0.25)
    catch, weight = with_lower_plus_group(n, catch, 4, range(2001, 2020))
    fit = fitted(read(catch, by_age(n.loc[:3]), weight=weight))
    forecast = sc.project(fit, CURVE, years=1, simulations=1, seed=1)
    assert forecast.spawning_biomass()["mean"][0] == pytest.approx(7413, abs=1)
    assert forecast.catch()["mean"][0] == pytest.approx(1622, abs=1)


def test_an_index_of_one_age_is_not_fitted_to_a_plus_group_of_that_age():
    catch, weight = with_lower_plus_group(N, CATCH, 4, range(2001, 2011))
    data = read(catch, by_age(N.loc[:4]), weight=weight)
    assert data.indices["s_4"].values.index[0] == 2011
    assert "s_4 is left out in 2001-2010" in doubts(data)
    assert spawning_biomass(data)[-1] == pytest.approx(TRUTH[-1], rel=1e-5)
    alike = read(catch, by_age(catch), weight=weight)
    told = read(catch, by_age(catch.loc[:4], with_early_plus_group=True), weight=weight)
    assert alike.indices["s_4"].values.index[0] == told.indices["s_4"].values.index[0] == 2001
    assert "too light" in doubts(read(catch))


@pytest.mark.parametrize("year", [2010, 2019])
def test_a_zero_in_the_plus_group_of_a_tuned_vpa_fails(year):
    catch = CATCH.copy()
    catch.loc[8, year] = 0
    fit = fitted(read(catch, by_age(N)))
    assert not fit.check().passed and "into the last year and the advice" in doubts(fit)


def tuning_file(folder, **fleets):
    lines = ["Simulated", str(100 + len(fleets))]
    for name, frame in fleets.items():
        lines += [name, f"{frame.columns[0]} {frame.columns[-1]}", "1 1 0 0"]
        lines += [f"{frame.index[0]} {frame.index[-1]}"]
        lines += [" ".join(map(str, [1, *frame[year].fillna(-1)])) for year in frame]
    (folder / "survey.dat").write_text("\n".join(lines))
    return folder / "survey.dat"


def unused(data):
    return [(each.source, each.labels) for each in data._ledger if each.use == "unused"]


def test_a_fleet_may_start_younger_than_the_catch(tmp_path):
    young = N.loc[[1]].rename(index={1: 0}) * 7
    data = read(CATCH, tuning_file(tmp_path, s=young.combine_first(N)))
    assert unused(data) == [("survey.dat, fleet s", {"age": (0,)})]
    assert spawning_biomass(data) == pytest.approx(TRUTH, rel=1e-5)
    assert not doubts(data)
    with pytest.raises(sc.InputError, match="covers ages 0 to 3"):
        read(CATCH, sc.Index("s", tmp_path / "survey.dat", tracks="numbers", ages=(0, 3)))


def test_a_fleet_or_an_age_without_a_value_to_fit_is_named_as_unused(tmp_path):
    fleets = {
        "s": N.mul([1, float("nan"), *[1] * (len(N) - 2)], axis=0),
        "larvae": N.loc[[1]].rename(index={1: 0}),
        "old": N.rename(columns=lambda year: year - 40),
    }
    data = read(CATCH, tuning_file(tmp_path, **fleets))
    assert list(data.indices) == [f"s_{age}" for age in N.index if age != 2]
    assert ("survey.dat, fleet s", {"age": (2,)}) in unused(data)
    assert doubts(data).count("It is left out") == 2
    assert spawning_biomass(data) == pytest.approx(TRUTH, rel=1e-5)


def test_a_survey_may_go_past_a_catch_that_has_no_plus_group():
    biology = {"weight": 100, "maturity": 1, "natural_mortality": 0.2}
    data = sc.AgeData.read(CATCH.loc[:5], **biology, plus_group=False, indices=by_age(N))
    assert list(data.indices) == [f"s_{age}" for age in range(1, 6)]
    assert [labels for _, labels in unused(data)] == [{"age": (6, 7, 8)}]


def test_one_young_age_that_is_labelled_with_a_plus_is_doubted():
    index = sc.Index("s", N.loc[1].to_frame("1+"), tracks="numbers", ages=1)
    assert "take the + out" in repr(read(CATCH, index).check())
