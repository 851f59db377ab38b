import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

import pysnowcrab as sc


@pytest.mark.parametrize(
    ("curve", "b", "expected"),
    [
        ("hockey-stick", 150, [0, 200, 300]),
        ("beverton-holt", 0.01, [0, 100, 150]),
        ("ricker", 0.01, [0, 200 / np.e, 600 / np.e**3]),
        ("proportional", 0, [0, 200, 600]),
    ],
)
def test_adopted_values_give_the_hand_calculation(curve, b, expected):
    assert sc.StockRecruit(curve, a=2, b=b).expected([0, 100, 300]) == pytest.approx(expected)


def test_draws_pair_with_the_last_axis_and_can_be_picked():
    curve = sc.StockRecruit("hockey-stick", a=[1, 2, 3], b=10, sd=0.2)
    assert curve.expected([[5, 5, 50]]).tolist() == [[5, 10, 30]]
    picked = pickle.loads(pickle.dumps(curve.take([2, 2, 0, 1])))
    assert (picked.a.tolist(), picked.b, picked.draw_count) == ([3, 3, 1, 2], 10, 4)
    assert curve.predict([5, 50])["mean"].tolist() == [10, 20]
    assert curve.draws()["sd"].tolist() == [0.2] * 3
    assert not curve.paired


@given(st.sampled_from(["hockey-stick", "beverton-holt", "ricker"]), st.floats(1.1, 30))
def test_steepness_follows_its_definition_at_the_unfished_equilibrium(name, replacement):
    curve = sc.StockRecruit(name, a=replacement / 0.4, b=500 if name == "hockey-stick" else 1e-3)
    unfished = brentq(lambda s: 0.4 * curve.expected(s) - s, 1e-3, 1e6)
    share = curve.expected(0.2 * unfished) / curve.expected(unfished)
    expected = 1 - curve.b / unfished if name == "hockey-stick" else share
    assert curve.steepness(0.4) == pytest.approx(expected)


def test_a_stock_that_cannot_replace_itself_has_no_steepness():
    assert np.isnan(sc.StockRecruit("ricker", a=[1, 3], b=0.1).steepness(0.5)).tolist() == [1, 0]
    assert np.isnan(sc.StockRecruit("proportional", a=9).steepness(0.5))


@pytest.mark.parametrize(
    ("curve", "values", "message"),
    [
        ("riker", {"a": 1, "b": 1}, "Did you mean 'ricker'"),
        ("ricker", {"a": 1}, "ricker b must be a number, above 0"),
        ("ricker", {"a": [1, np.nan], "b": 1}, "Each draw of ricker a"),
        ("ricker", {"a": "2", "b": 1}, "must be a number"),
        ("ricker", {"a": 1, "b": 1, "rho": 1}, "below 1"),
        ("ricker", {"a": [1, 2], "b": [1, 2, 3]}, "2 of a, 3 of b"),
        ("proportional", {"a": 1, "b": 1}, "has no b"),
    ],
)
def test_impossible_adopted_values_are_refused(curve, values, message):
    with pytest.raises(sc.InputError, match=message):
        sc.StockRecruit(curve, **values)
