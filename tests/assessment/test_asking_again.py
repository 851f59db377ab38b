"""An assessment reopens, projects with only what is named changed, and reuses its fit."""

import shutil

import pandas as pd
import pytest

import pysnowcrab as sc
from pysnowcrab.assessment import reuse
from pysnowcrab.assessment.reading import read_specification

pytestmark = pytest.mark.filterwarnings("ignore::pysnowcrab.AssessmentWarning")


def assert_same(one, other):
    pd.testing.assert_frame_equal(one, other, check_exact=True)


def advice(forecast, beta=0.75):
    return forecast.catch_advice().query("beta == @beta")["mean"].item()


def test_a_folder_gives_the_assessment_back(cod, cod_folder):
    opened = sc.load(cod_folder)
    assert (type(opened), opened.fit is opened.stock) == (sc.Assessment, True)
    assert opened.summary() == cod.summary()
    tables = opened.tables()
    for name, table in cod.tables().items():
        assert_same(tables[name], table)
    assert_same(opened.project().catch(), cod.forecast.catch())
    assert str(cod_folder.parent).encode() not in (cod_folder / "assessment.nc").read_bytes()


def test_a_folder_with_another_fit_is_refused(cod, cod_folder, tmp_path):
    shutil.copy(cod_folder / "assessment.nc", tmp_path)
    cod.fit.refit(cod.fit.data.until(2021)).save(tmp_path / "fit.nc")
    with pytest.raises(sc.InputError, match="is not the one that"):
        sc.load(tmp_path)


def test_a_folder_of_the_first_release_opens_as_far_as_it_holds_data(cod, cod_folder, tmp_path):
    shutil.copytree(cod_folder, tmp_path / "old", ignore=shutil.ignore_patterns("assessment.nc"))
    old = sc.load(tmp_path / "old")
    assert_same(old.fit.spawning_biomass(), cod.fit.spawning_biomass())
    assert list(old.tables()["mean_catch"][2024]) == pytest.approx(
        list(cod.forecast.mean_catch()[2024])
    )
    assert (old.adopted, old.check().passed) == (cod.adopted, cod.check().passed)
    assert "lacks: recruitment" in repr(old)
    with pytest.raises(sc.InputError, match=r"cannot give project: it has no assessment\.nc"):
        old.project(beta=0.5)
    with pytest.raises(sc.InputError, match="does not hold whole results"):
        sc.load(tmp_path)


def test_a_what_if_is_what_the_edited_file_gives(cod, short_cod, tmp_path):
    edits = {
        "0.75, 0.5]": "0.6]",
        "advised_beta = 0.75": "advised_beta = 0.6\nfixed_catch = { 2023 = 5000 }",
        "current_f = 0.9": "current_f = 0.5",
    }
    edited = sc.assess(short_cod(tmp_path, edits))
    asked = cod.project(beta=0.6, fixed_catch={2023: 5000}, fishing=edited.forecast.fishing)
    assert_same(asked.catch(), edited.forecast.catch())
    assert advice(edited.project(fixed_catch=None, beta=0.75, fishing=cod.forecast.fishing)) == (
        advice(cod.forecast)
    )


def test_a_rule_of_ones_own_keeps_the_other_settings(cod):
    def mine(state):
        return sc.HarvestRule(cod.adopted, beta=0.75)(state)

    assert advice(cod.project(rule=mine), "mine") == advice(cod.forecast)
    capped = cod.project(rule=mine, largest_f=0.3)
    assert advice(capped, "mine") == advice(cod.project(largest_f=0.3)) < advice(cod.forecast)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"betta": 0.5}, "Did you mean 'beta'"),
        ({"beta": -1}, "at least 0"),
        ({"points": None}, "points must be"),
        ({"beta": 0.5, "rule": sc.FixedCatch(100)}, "Give it, or rule"),
    ],
)
def test_a_wrong_change_is_named(cod, changes, message):
    with pytest.raises(sc.InputError, match=message):
        cod.project(**changes)


def test_rows_are_picked_by_a_number_or_by_text(cod):
    forecast = cod.forecast
    for table in (forecast.mean_catch(), forecast.performance(), forecast.catch_advice()):
        for asked in ("beta == 0.75", "beta == '0.75'", "beta > 0.5", "beta == 0.6 + 0.15"):
            assert list(table.query(asked).index) == [0]
        assert list(table["beta"][table["beta"] != 0.5]) == ["0.75", "current"]
        assert table.set_index("beta").loc["0.5"].equals(table.set_index("beta").iloc[1])


def test_the_fit_is_reused_when_only_the_advice_changed(short_cod, cod_folder, tmp_path):
    path = short_cod(tmp_path, {"advised_beta = 0.75": "advised_beta = 0.5  # the meeting's"})
    reused, fresh = (sc.assess(path, out=cod_folder, refit=refit) for refit in (False, True))
    assert (reused.summary()["fit_reused"], fresh.fit_reused) == (True, False)
    assert "fit was reused" in repr(reused)
    tables = reused.tables()
    for name, table in fresh.tables().items():
        assert_same(tables[name], table)


def key_of(path, **overrides):
    specification = read_specification(path, **overrides)
    return reuse.fit_key(specification, specification.file.seed)


ENSEMBLE = "[ensemble.members]\na = {}\nb = { data = { natural_mortality = 0.3 } }\n[units]"


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("seed = 1", "seed = 2"),
        ("seed = 1", 'seed = 1\nengine = "cmdstan"'),
        ("# bootstrap = 1000", "bootstrap = 20"),
        ("0.357", "0.358"),
        ("mean-f-ratio", "all-ages"),
        ("[units]", "[ridge_search]\n[units]"),
        ("[units]", ENSEMBLE),
    ],
)
def test_no_fit_is_reused_after_a_change_in_what_it_rests_on(cod, short_cod, tmp_path, old, new):
    assert key_of(short_cod(tmp_path, {old: new})) != cod._kept.key


def test_the_key_follows_the_tables_the_members_and_the_code(cod, short_cod, tmp_path, monkeypatch):
    path, table = short_cod(tmp_path), tmp_path / "survey_index_tonnes.csv"
    assert key_of(path) == cod._kept.key
    with monkeypatch.context() as patch:
        patch.setattr(reuse, "source_digest", lambda: "another release")
        assert key_of(path) != cod._kept.key
    table.write_bytes(table.read_bytes().replace(b"4451", b"4452"))
    assert key_of(path) != cod._kept.key
    texts = (ENSEMBLE, ENSEMBLE.replace("0.3", "0.4"))
    assert len({key_of(short_cod(tmp_path, {"[units]": text})) for text in texts}) == 2


def test_a_damaged_or_replaced_fit_is_not_reused(cod, cod_folder, tmp_path):
    for name in ("assessment.nc", "fit.nc"):
        shutil.copy(cod_folder / name, tmp_path)
    assert reuse.kept_fit(tmp_path, cod._kept.key) is not None
    cod.fit.refit(cod.fit.data.until(2021)).save(tmp_path / "fit.nc")
    assert reuse.kept_fit(tmp_path, cod._kept.key) is None
    (tmp_path / "assessment.nc").write_bytes(b"")
    assert reuse.kept_fit(tmp_path, cod._kept.key) is None


def test_a_fit_whose_advice_failed_is_saved_and_then_reused(short_cod, tmp_path):
    adopted = "[reference_points.adopted]\nf_msy = 1\nsb_target = 10900\nsb_limit = 3200\n"
    edits = {adopted + "sb_ban = 400\nspr_msy_percent = 5.9": "[reference_points]\nban = 9e5"}
    with pytest.raises(sc.InputError, match="fit itself was finished") as raised:
        sc.assess(short_cod(tmp_path, edits), out=tmp_path / "out")
    assert_same(sc.load(tmp_path / "out" / "fit.nc").biomass(), raised.value.fit.biomass())
    assert sc.assess(short_cod(tmp_path), out=tmp_path / "out").fit_reused


def test_none_removes_a_setting_that_the_points_were_estimated_under(cod):
    removed = cod.project(points=cod.points, biology=None, fishing=None)
    plain = cod.project(points=cod.points, biology=sc.Biology(), fishing=sc.Fishing())
    assert_same(removed.catch(), plain.catch())
    assert advice(removed) != advice(cod.project(points=cod.points))


def test_a_member_of_another_model_is_sampled_as_the_file_asks(short_cod, tmp_path):
    members = '[ensemble.members]\na = {}\nb = { model = "state-space" }\n'
    path = short_cod(tmp_path, {"[units]": f"[sampling]\nchains = 3\n{members}[units]"})
    member, _ = read_specification(path, method="advi").members["b"]
    assert (member.method, member.sampling.chains) == ("advi", 3)


def test_members_that_cannot_be_mixed_are_refused_before_any_fit(short_cod, tmp_path):
    members = "[ensemble.members]\na = {}\nb = { data = { plus_age = 5 } }\n[units]"
    with pytest.raises(sc.InputError, match="a and b differ in their ages"):
        read_specification(short_cod(tmp_path, {"[units]": members}))


def test_a_column_that_the_forecast_reads_is_not_called_unused(short_cod, tmp_path):
    edits = {
        "natural_mortality = 0.357": 'natural_mortality = { path = "m.csv", columns = ["m"] }',
        '"projection_settings.csv", column = "weight_g"': '"m.csv", column = "grams"',
    }
    path = short_cod(tmp_path, edits)
    folder = path if path.is_dir() else path.parent
    rows = [f"{age},0.357,{age**2 * 200},1" for age in range(1, 7)]
    (folder / "m.csv").write_text("\n".join(["age,m,grams,spare", *rows]))
    findings = [each.finding for each in sc.assess(path).check() if each.name == "Reading m.csv"]
    assert findings == ["No setting asks for these: spare."]
