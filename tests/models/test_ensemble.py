"""An ensemble mixes whole draws, each under its own member's dynamics and curve."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pysnowcrab as sc
from benchmarks.vpa_cases import unwarned

pytestmark = pytest.mark.filterwarnings("ignore::pysnowcrab.AssessmentWarning")
STILL = {"noise": sc.RecruitmentNoise(kind="none"), "years": 6}


@pytest.fixture(scope="module")
def data():
    return unwarned(sc.simulate_age_stock, years=18, seed=1).data


@pytest.fixture(scope="module")
def fits(data):
    """They differ in M, so in their numbers, their dynamics and their curves."""
    frail = replace(data, natural_mortality=2 * data.natural_mortality)
    return {"usual": unwarned(sc.fit_vpa, data), "frail": unwarned(sc.fit_vpa, frail)}


@pytest.fixture(scope="module")
def mixed(fits):
    return sc.ensemble(fits, weights={"usual": 3, "frail": 1})


def test_draws_are_whole_and_in_the_shares_of_the_weights(fits, mixed):
    last = mixed.trajectories["spawning_biomass"].isel(year=-1)
    expected = {
        fits[n].spawning_biomass()["mean"].iloc[-1]: count
        for n, count in (("usual", 750), ("frail", 250))
    }
    assert pd.Series(last.to_numpy()).value_counts().to_dict() == expected


def test_each_draw_runs_forward_as_its_member_would_alone(fits, mixed):
    points = sc.AdoptedPoints(f_msy=0.4, sb_target=20_000, sb_limit=15_000, sb_ban=1000)
    rule = sc.HarvestRule(points, beta=0.8)

    def run(fit, paths):
        curve = sc.fit_stock_recruit(fit, "beverton-holt")
        return sc.project(fit, curve, rule, simulations=paths, **STILL).paths

    together = run(mixed, 4)
    for name, path in (("usual", 2), ("frail", 3)):
        alone = run(fits[name], 1)
        for quantity in ("spawning_biomass", "catch", "recruits"):
            np.testing.assert_allclose(together[quantity][..., path], alone[quantity][..., 0])
        status = [
            sc.stock_status(fit, replace(points, spr_msy_percent=30)).draws
            for fit in (mixed, fits[name])
        ]
        np.testing.assert_allclose(status[0]["f_ratio"][250 * path], status[1]["f_ratio"][0])


def test_a_member_that_failed_gets_no_equal_weight_and_is_named(fits, data):
    class Failed(type(fits["usual"])):
        def check(self):
            return sc.Checks((sc.Check("Optimiser", "fail", "It stopped."),))

    usual = fits["usual"]
    three = {**fits, "broken": Failed(usual._model, usual._solution, usual._concessions)}
    with pytest.warns(sc.AssessmentWarning, match="no weight: broken"):
        equal = sc.ensemble(three)
    assert equal.weights == {"usual": 0.5, "frail": 0.5, "broken": 0} and equal.check().passed
    assert not sc.ensemble(three, weights=[1, 1, 1]).check().passed


def test_it_is_saved_whole(fits, tmp_path):
    members = {"bootstrap": fits["usual"].bootstrap(replicates=20, seed=1), "ヒラメ": fits["frail"]}
    mixed = sc.ensemble(members)
    mixed.save(tmp_path / "mixed.nc")
    opened = sc.load(tmp_path / "mixed.nc")
    xr.testing.assert_allclose(opened.trajectories, mixed.trajectories)
    pd.testing.assert_frame_equal(opened.table(), mixed.table())


def test_a_retrospective_refits_each_member_on_its_own_data(fits, mixed):
    peeled = (
        sc.retrospective(mixed, peels=1).trajectories().query("peel == 1 and quantity == 'biomass'")
    )
    alone = {n: fit.refit(fit.data.until(2012)).biomass()["mean"] for n, fit in fits.items()}
    np.testing.assert_allclose(peeled["mean"], 0.75 * alone["usual"] + 0.25 * alone["frail"])


def test_stacking_prefers_the_member_that_forecasts_better(data):
    fixed = sc.VpaSettings(tuning=sc.Tuning(power=4.0))
    fits = {"right": unwarned(sc.fit_vpa, data), "wrong": unwarned(sc.fit_vpa, data, fixed)}
    table = sc.ensemble(fits, weights="stacking", origins=5, seed=1).table().set_index("member")
    assert table.at["right", "weight"] > 0.9
    assert table.at["right", "future_score"] > table.at["wrong", "future_score"]
    assert (table["weight_lower"] <= table["weight_upper"]).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda data: data.until(2010), "differ in their last year .2013 and 2010"),
        (lambda data: replace(data, catch=1000 * data.catch), "one stock, in the same units"),
    ],
)
def test_fits_of_another_stock_are_refused(fits, data, change, message):
    with pytest.raises(sc.InputError, match=message):
        sc.ensemble([fits["usual"], sc.fit_vpa(change(data))])


MEMBERS = """[ensemble]
beside = ["shown"]
[ensemble.members]
usual = {}
frail = { data = { natural_mortality = 0.35 } }
shown = { bootstrap = 20 }

[units]"""


def test_an_assessment_file_declares_members_by_their_changes(quick_example, tmp_path):
    result = sc.assess(quick_example("cod", tmp_path / "all", {"[units]": MEMBERS}))
    alone = sc.assess(quick_example("cod", tmp_path / "one")).summary()
    table = result.tables()["members"].set_index("member")
    assert table["weight"].to_dict() == {"usual": 0.5, "frail": 0.5, "shown": 0}
    assert table.at["usual", "catch"] == pytest.approx(alone["advice"]["catch"])
    assert table.at["frail", "spawning_biomass"] != table.at["usual", "spawning_biomass"]
    result.write(tmp_path / "out", lang="ja")
    assert (tmp_path / "out" / "figures" / "members.png").is_file()


def test_a_members_mistake_is_named_before_any_fit(quick_example, tmp_path):
    wrong = MEMBERS.replace("usual = {}", "usual = { seed = 2 }").replace("bootstrap", "bootstrp")
    with pytest.raises(
        sc.InputError, match=r"(?s)members.usual.seed: the members share.*members.shown.bootstrp"
    ):
        sc.assess(quick_example("cod", tmp_path, {"[units]": wrong}))


def test_one_curve_for_members_on_different_scales_is_doubted(fits, mixed):
    def doubted(curve):
        checks = sc.project(mixed, curve, simulations=4, **STILL).check()
        return any(each.name == "Curve of the members" for each in checks)

    assert doubted(sc.fit_stock_recruit(fits["usual"]))
    assert not doubted(sc.fit_stock_recruit(mixed))


def test_members_must_count_their_spawners_at_the_same_time(data, fits):
    later = unwarned(sc.fit_vpa, replace(data, m_before_spawning=data.weight * 0 + 0.5))
    with pytest.raises(sc.InputError, match="time of spawning"):
        sc.ensemble([fits["usual"], later])
