"""Half-year steps, and M changed at some ages. The stock is simulated."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import pysnowcrab as sc
from benchmarks.vpa_cases import unwarned

M, AGES, YEARS = 0.4, pd.RangeIndex(4, name="age"), pd.RangeIndex(2005, 2020, name="year")
SETTINGS = sc.VpaSettings(terminal_f="all-ages")


@pytest.fixture(scope="module")
def truth():
    """Numbers, F and catch by (year, half, age), from two pulses a year."""
    random = np.random.default_rng(1)
    f = random.uniform(0.05, 0.5, (len(YEARS), 2, len(AGES)))
    f[:, 0, 0], f[..., -1] = 0, f[..., -2]
    numbers, now = np.empty_like(f), np.array([1000.0, 500, 200, 100])
    for year, half in np.ndindex(f.shape[:2]):
        numbers[year, half] = now
        now = now * np.exp(-f[year, half] - M / 2)
        if half:
            now = np.array([random.uniform(500, 1500), now[0], now[1], now[2] + now[3]])
    return numbers, f, numbers * np.exp(-M / 4) * -np.expm1(-f)


@pytest.fixture(scope="module")
def data(truth):
    numbers, _, catch = truth
    total, opening = (pd.DataFrame(v.T, AGES, YEARS) for v in (catch.sum(axis=1), numbers[:, 0]))
    return unwarned(
        sc.AgeData.read,
        total,
        weight={0: 90, 1: 180, 2: 300, 3: 400},
        maturity={0: 0, 1: 0.8, 2: 1, 3: 1},
        natural_mortality=M,
        plus_group=True,
        indices=[sc.Index("survey", opening, tracks="numbers", by_age=True)],
        first_half_fraction=catch[:, 0].T / total,
    )


@pytest.fixture(scope="module")
def fit(data):
    return unwarned(sc.fit_vpa, data, SETTINGS)


def test_every_half_year_is_recovered_where_annual_steps_miss(truth, data, fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    table = sc.load(tmp_path / "fit.nc").half_years()
    for name, values in zip(("numbers", "f", "catch"), truth, strict=True):
        assert table[name].to_numpy() == pytest.approx(values.ravel(), rel=1e-4, abs=1e-6), name
    annual = unwarned(sc.fit_vpa, replace(data, first_half_fraction=None), SETTINGS)
    assert abs(annual.recruits()["mean"] / truth[0][:, 0, 0] - 1).max() > 0.02


def test_the_forecast_keeps_the_season_of_the_catch(fit):
    curve = sc.StockRecruit("hockey-stick", a=1000, b=1)
    forecast = unwarned(sc.project, fit, curve, years=1, simulations=1)
    names = ("biomass", "fishing_mortality", "catch")
    biomass, f, catch = (forecast.by_class(name)["mean"][0] for name in names)
    # Age 0 is caught only in the second half, after nine months of M.
    assert catch == pytest.approx(biomass * np.exp(-0.75 * M) * -np.expm1(-f))


def test_half_years_need_popes_equation(data):
    with pytest.raises(sc.InputError, match="Half-year steps are Pope's"):
        sc.fit_vpa(data, replace(SETTINGS, catch_equation="baranov"))


def test_m_is_added_at_the_chosen_ages_only(data, fit):
    table = unwarned(fit.natural_mortality_sensitivity, added=[0.05], ages=[2, 3])
    m = data.natural_mortality.add([0, 0, 0.05, 0.05], axis=0)
    by_hand = unwarned(sc.fit_vpa, replace(data, natural_mortality=m), SETTINGS)
    assert table["biomass"].to_numpy() == pytest.approx(by_hand.biomass()["mean"])
    for options, words in [
        ({"added": [-0.4]}, "not above 0"),
        ({"ages": [9]}, "ages: 9"),
        ({"multipliers": [2], "added": [0]}, "not both"),
    ]:
        with pytest.raises(sc.InputError, match=words):
            fit.natural_mortality_sensitivity(**options)
