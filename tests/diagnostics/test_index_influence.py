from dataclasses import replace

import numpy as np
import pytest

import pysnowcrab as sc


@pytest.fixture(scope="module")
def data():
    return sc.simulate_age_stock(seed=1).data


def test_a_refit_is_the_vpa_that_never_had_the_index(data):
    study = sc.leave_out_indices(sc.fit_vpa(data))
    table = study.table().query("quantity == 'spawning_biomass'").set_index("left_out")
    assert table.index.tolist() == study.refits()["left_out"].tolist() == ["survey", "spawners"]
    indices = {name: each for name, each in data.indices.items() if name != "spawners"}
    alone = sc.fit_vpa(replace(data, indices=indices)).spawning_biomass()["median"].iloc[-1]
    assert table.loc["spawners", "without"] == pytest.approx(alone)
    assert table.loc["spawners", "relative_change"] == pytest.approx(
        alone / table["full"].iloc[0] - 1
    )


def test_an_index_that_drifts_is_named(data):
    drifting = data.index_table()[["spawners"]].mul(
        np.exp(0.15 * np.arange(len(data.years))), axis=0
    )
    vpa = sc.fit_vpa(data._with_index_values(drifting))
    check = list(sc.leave_out_indices(vpa, indices=["spawners"]).check())[-1]
    assert check.verdict == "warn" and "Without spawners" in check.finding


def test_one_age_can_go_alone_and_the_only_index_cannot(data, small_fit):
    vpa = sc.fit_vpa(data)
    assert set(sc.leave_out_indices(vpa, indices="survey_2").table()["left_out"]) == {"survey_2"}
    with pytest.raises(sc.InputError, match="spawners"):
        sc.leave_out_indices(vpa, indices=["spawner"])
    lone = sc.fit_vpa(replace(data, indices={"spawners": data.indices["spawners"]}))
    with pytest.raises(sc.InputError, match="two indices or more"):
        sc.leave_out_indices(lone)
    with pytest.raises(sc.InputError, match="cannot be left out"):
        sc.leave_out_indices(small_fit)
