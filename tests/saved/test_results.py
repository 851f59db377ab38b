"""Any result comes back from its file as it was, and a file can run no code."""

import datetime
import json
import warnings
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import pysnowcrab as sc
from pysnowcrab.core.display import Displayed
from pysnowcrab.core.messages import Message
from pysnowcrab.io import stored_classes
from pysnowcrab.io.results import save_result
from pysnowcrab.io.saved import open_saved, save_tree
from pysnowcrab.report.language import translate

pytestmark = pytest.mark.filterwarnings("ignore::pysnowcrab.AssessmentWarning")
POINTS = sc.AdoptedPoints(f_msy=0.3, sb_target=3000, sb_limit=1000, sb_ban=100)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "result.nc"


def reopened(value, path):
    save_result(value, path)
    return sc.load(path)


def rewrite(path, old, new):
    """Change a file's description, as another release would have written it."""
    saved = open_saved(path)
    text = json.dumps(saved.metadata)
    assert old in text
    save_tree(path, kind=saved.kind, tree=saved.tree, metadata=json.loads(text.replace(old, new)))


LEAVES = st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text()
VALUES = st.recursive(
    LEAVES | st.builds(range, st.integers(0, 9)),
    lambda inner: st.lists(inner) | st.tuples(inner, inner) | st.dictionaries(LEAVES, inner),
    max_leaves=12,
)


@settings(max_examples=25, deadline=None, suppress_health_check=list(HealthCheck))
@given(VALUES)
def test_plain_values_keep_their_types(path, value):
    assert repr(reopened(value, path)) == repr(value)


def test_arrays_of_every_layout_come_back(path):
    large = np.arange(300_000.0).reshape(1000, -1)
    arrays = [
        large,
        large.T,
        large[::7, ::-3],
        np.empty((3, 0)),
        np.array(2.5),
        np.array(["ズ", ""]),
    ]
    arrays += [
        np.broadcast_to(np.arange(3), (10**6, 3)),
        np.array([[1, "a"], [None, (2, 3)]], object),
    ]
    for before, after in zip(arrays, reopened(arrays, path), strict=True):
        np.testing.assert_array_equal(after, before, strict=True)
    assert path.stat().st_size < 6e6


def test_tables_keep_their_labels_types_and_gaps(path):
    frame = pd.DataFrame(
        {
            "text": ["雄", None, "=1"],
            2020: [1.5, np.nan, np.inf],
            "whole": pd.array([1, None, 3], "Int64"),
            "class": pd.cut([1, 5, 9], [0, 4, 10]),
            "day": pd.to_datetime(["2020-01-01", None, "2020-03-01"]),
            "mixed": [datetime.date(2020, 1, 1), pd.NA, np.float32(2)],
        },
        pd.MultiIndex.from_tuples([(1, "a"), (1, "a"), (2, "b")], names=["year", "area"]),
    )
    frame.attrs = {"units": "tonnes"}
    stacked = xr.DataArray(np.eye(2), {"a": ["x", "y"], "b": [1, 2]}, attrs={"on": True})
    stacked = stacked.stack(cell=("a", "b"))
    tree = xr.DataTree.from_dict({"/": xr.Dataset(coords={"a": [1]}), "in": xr.Dataset({"v": 1})})
    back = reopened([frame, frame.iloc[:0], frame["whole"], stacked, tree], path)
    pd.testing.assert_frame_equal(back[0], frame, check_exact=True)
    pd.testing.assert_frame_equal(back[1], frame.iloc[:0])
    pd.testing.assert_series_equal(back[2], frame["whole"])
    xr.testing.assert_identical(back[3], stacked)
    xr.testing.assert_identical(back[4], tree)
    assert back[0].attrs == frame.attrs


def test_a_message_can_still_be_translated_also_inside_a_table(path):
    message = Message("{quantity} ({unit})", quantity=Message("Survey numbers"), unit="thousands")
    table = reopened(pd.DataFrame({"name": [message]}, dtype=object), path)
    assert translate(table["name"][0], "ja") == "調査時点の観測尾数（千尾）"


@pytest.fixture(scope="module")
def results():
    simulated = sc.simulate_age_stock(years=14, catch_sd=0.05, seed=1)
    fit = sc.fit_vpa(simulated.data, sc.VpaSettings(terminal_f="all-ages"))
    curve = sc.fit_stock_recruit(fit, "ricker")
    short = sc.Equilibrium(years=30, simulations=30)
    points = sc.reference_points(fit, curve, equilibrium=short, seed=1)
    survey = sc.simulate_survey(years=2, areas=1, tows_per_year=4, crabs_per_year=200, seed=1)
    tows = survey.tows.assign(crabs=np.arange(len(survey.tows)))
    rule = sc.HarvestRule(points, beta=[0.8, 0.5])
    return [
        *(simulated, simulated.data, curve, curve.bootstrap(replicates=10, seed=1)),
        *(points, points.per_recruit, sc.stock_status(fit, points), rule, fit.check()),
        sc.project(fit, curve, rule, simulations=30, years=3, seed=1),
        sc.diagnose(fit, peels=2, horizon=1, simulations=3, seed=1, progress=False),
        *(survey, survey.samples(), sc.swept_area(tows, survey.strata, catch="crabs")),
        sc.evaluate(fit, curve, rule, years=3, simulations=20, seed=1),
    ]


def assert_same_tables(before, after):
    """Compare how two results show themselves, and every table that needs no argument."""
    assert (type(after), repr(after)) == (type(before), repr(before))
    for name in (each for each in dir(before) if each[0] != "_"):
        try:
            value = getattr(before, name)
            table = value() if callable(value) else None
        except (TypeError, sc.InputError):
            continue
        if isinstance(value, Displayed):
            assert_same_tables(value, getattr(after, name))
        elif isinstance(table, pd.DataFrame):
            pd.testing.assert_frame_equal(getattr(after, name)(), table, check_exact=True)


def test_each_result_gives_the_same_tables_again(results, path):
    for result in results:
        with warnings.catch_warnings(action="error", category=sc.AssessmentWarning):
            result.save(path)
            opened = sc.load(path)
        assert_same_tables(result, opened)


def test_a_closed_loop_can_be_tuned_after_it_was_opened(results, path):
    loop = results[-1]
    tuned = [each.tune_beta("0.8", risk_percent=20) for each in (loop, reopened(loop, path))]
    assert repr(tuned[0]) == repr(tuned[1])


def test_what_was_shared_is_shared_again(path):
    first, second = reopened([sc.HarvestRule(POINTS), sc.HarvestRule(POINTS, beta=1)], path)
    assert first.points is second.points


def test_a_users_function_keeps_its_name_and_cannot_be_run(path):
    def my_rule(state):
        return 0.1

    with pytest.warns(sc.AssessmentWarning, match="only the name of my_rule"):
        procedure = reopened(sc.ManagementProcedure(my_rule, largest_f=2), path)
    assert procedure.largest_f == 2
    with pytest.raises(sc.InputError, match="needs my_rule"):
        procedure.rule(None)


@dataclass(frozen=True, kw_only=True)
class OwnPoints(sc.AdoptedPoints):
    source: str


def test_a_users_subclass_opens_where_it_is_defined(path):
    own = OwnPoints(**vars(POINTS), source="a meeting")
    assert reopened(own, path) == own
    rewrite(path, "OwnPoints", "Elsewhere")
    assert "not saved" in repr(sc.load(path))


@pytest.mark.parametrize(
    ("name", "module"), [("system", "os"), ("init", "pysnowcrab.commands"), ("Path", "pathlib")]
)
def test_a_file_can_name_no_function_but_our_plots(path, name, module):
    assert reopened(sc.plot.kobe, path) is sc.plot.kobe
    rewrite(path, f'"kobe", "{sc.plot.kobe.__module__}"', f'"{name}", "{module}"')
    assert isinstance(sc.load(path), stored_classes.Absent)


def test_a_class_may_move_be_renamed_and_gain_a_field(path, monkeypatch):
    save_result(replace(POINTS, spr_msy_percent=20), path)
    rewrite(path, "pysnowcrab.advice.points", "pysnowcrab.gone")
    rewrite(path, ', "spr_msy_percent": 20', "")
    rewrite(path, "AdoptedPoints", "GivenPoints")
    with pytest.raises(sc.InputError, match="'GivenPoints', which this release does not know"):
        sc.load(path)
    monkeypatch.setitem(stored_classes.RENAMED, "GivenPoints", "AdoptedPoints")
    assert sc.load(path) == POINTS


def test_an_unknown_field_is_named_and_a_missing_one_gives_no_number(path):
    save_result(POINTS, path)
    rewrite(path, '"f_msy"', '"f_proxy"')
    with pytest.warns(sc.AssessmentWarning, match="AdoptedPoints.f_proxy"):
        points = sc.load(path)
    with pytest.raises(sc.InputError, match=r"needs AdoptedPoints\.f_msy"):
        float(points.f_msy)
