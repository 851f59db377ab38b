import pickle

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import pysnowcrab as sc
from pysnowcrab.core.errors import require_number
from pysnowcrab.core.intervals import summarise
from pysnowcrab.core.messages import Message
from pysnowcrab.core.seeds import generator


def test_a_summary_has_the_mean_and_the_quantiles_of_each_label():
    values = np.arange(101.0)[:, None] ** [1, 2]
    table = summarise(xr.DataArray(values, dims=("draw", "year"), coords={"year": [2020, 2021]}))
    assert list(table) == ["year", "mean", "median", "lower", "upper"]
    np.testing.assert_allclose(table, [[2020, 50, 50, 5, 95], [2021, 3350, 2500, 25, 9025]])


def test_an_interval_given_in_percent_is_refused():
    with pytest.raises(sc.InputError, match="above 0 and below 1; got 90"):
        summarise(xr.DataArray([1.0], dims="draw"), 90)


@pytest.mark.parametrize("value", [float("nan"), float("inf"), "3", True, None, 2.5])
def test_only_a_real_whole_number_passes_as_one(value):
    with pytest.raises(sc.InputError, match="peels must be a whole number"):
        require_number("peels", value, whole=True)


@given(st.integers(0, 2**31 - 1))
def test_each_purpose_has_its_own_repeatable_stream(seed):
    assert generator(seed, "a", 1).random() == generator(seed, "a", 1).random()
    assert generator(seed, "a", 1).random() != generator(seed, "a", 2).random()


def test_a_message_keeps_its_template_between_processes():
    again = pickle.loads(pickle.dumps(Message("{count} in {place}", count=3, place="{x}")))
    assert (again, again.template) == ("3 in {x}", "{count} in {place}")


def test_checks_fail_only_on_a_failure_and_show_users_text_as_text():
    checks = sc.Checks((sc.Check("a", "pass", "fine", "unused"), sc.Check("b", "warn", "<b>", "x")))
    assert checks.passed
    assert not checks + sc.Checks((sc.Check("c", "fail", ""),))
    assert "&lt;b&gt;" in checks._repr_html_()
    assert "unused" not in repr(checks)
