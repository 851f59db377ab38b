import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pysnowcrab as sc
from benchmarks.pollock_mortality import empirical_gaps, widrig, widrig_gaps

YEARS, AGES = range(2001, 2007), range(1, 5)
EFFORT = pd.Series([10.0, 30, 20, 50, 15, 40], pd.Index(YEARS, name="year"), name="hauls")


def catch_with(m, q):
    """A catch whose CPUE falls by m + q x the later year's effort."""
    cpue = pd.DataFrame(1000.0, pd.Index(AGES, name="age"), EFFORT.index)
    for year in YEARS[1:]:
        cpue.loc[2:, year] = cpue.loc[:3, year - 1].to_numpy() * np.exp(-m - q * EFFORT[year])
    return cpue * EFFORT


@pytest.mark.parametrize("gaps", [widrig_gaps, empirical_gaps])
def test_the_printed_tables_are_reproduced(gaps):
    for name, (gap, allowed) in gaps().items():
        assert gap <= allowed, name


@pytest.mark.parametrize(("year", "m"), [("later", 0.25), ("earlier", 0.45), ("mean", 0.37)])
def test_pollock_m_depends_on_which_years_effort_is_used(year, m):
    assert widrig(effort_year=year).natural_mortality == pytest.approx(m, abs=0.005)


def test_widrig_recovers_a_known_line():
    fit = sc.fit_widrig(catch_with(0.2, 0.01), EFFORT)
    assert (fit.natural_mortality, fit.catchability) == pytest.approx((0.2, 0.01))
    assert fit.check().passed


def test_widrigs_standard_error_is_that_of_a_regression():
    fit = widrig()
    used = fit.table().query("used")
    line = stats.linregress(used["effort"], used["total_mortality"])
    assert fit.standard_error == pytest.approx(line.intercept_stderr)
    assert fit.interval(interval=0.95)[1] == pytest.approx(
        line.intercept + stats.t(len(used) - 2).ppf(0.975) * line.intercept_stderr
    )


def test_mortality_that_falls_with_effort_fails_the_check():
    with pytest.warns(sc.AssessmentWarning, match="Widrig"):
        assert not sc.fit_widrig(catch_with(0.8, -0.01), EFFORT).check().passed


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"effort": EFFORT.drop(2003)}, "needs an effort.*2003"),
        ({"catch": catch_with(0.2, 0.01).replace(10_000.0, 0)}, "above zero"),
        ({"ages": (1, 4)}, "among 1, 2, 3"),
        ({"leave_out": [2001, 2002, 2003]}, "needs 3 steps"),
        ({"leave_out": [1990]}, "1990"),
    ],
)
def test_bad_widrig_input_is_explained(change, message):
    with pytest.raises(sc.InputError, match=message):
        sc.fit_widrig(**{"catch": catch_with(0.2, 0.01), "effort": EFFORT, **change})


@pytest.mark.parametrize(
    ("method", "given", "message"),
    [
        ("paully", {}, "Did you mean 'pauly'"),
        ("pauly", {"k": 0.2}, "needs linf_cm and temperature_c"),
        ("pauly", {"k": 0.2, "linf_cm": 50, "temperature_c": -1}, "above 0"),
        ("gislason", {"k": 0.2, "linf_cm": 50, "t0": 0.5, "ages": [0, 1]}, "to have a length"),
        ("chen-watanabe", {"k": 0.23, "t0": -0.49, "ages": [60]}, "no M at age 60"),
    ],
)
def test_bad_life_history_is_explained(method, given, message):
    with pytest.raises(sc.InputError, match=message):
        sc.empirical_natural_mortality(method, **given)
