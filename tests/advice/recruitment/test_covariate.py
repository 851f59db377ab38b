"""A covariate in the curve. All data are simulated."""

import numpy as np
import pandas as pd
import pytest

import pysnowcrab as sc
from benchmarks.vpa_cases import unwarned

YEARS = pd.RangeIndex(1981, 2021, name="year")


def simulated(effect=0.05, sd=0.2, seed=1):
    """Return a history whose Ricker recruits follow an index of three years before."""
    random = np.random.default_rng(seed)
    index = pd.Series(random.normal(50, 10, len(YEARS) + 3), range(1978, 2021), name="eddy")
    spawners = pd.Series(random.uniform(200, 1500, len(YEARS)), YEARS)
    parents, earlier = spawners.shift(), (index - index.mean()).shift(3)[YEARS]
    noise = random.normal(0, sd, len(YEARS))
    recruits = 4 * parents * np.exp(-0.001 * parents + effect * earlier + noise)
    history = pd.DataFrame({"spawning_biomass": spawners, "recruits": recruits})
    return history, index.rename_axis("year")


def fitted(history, index, curve="ricker", **options):
    options = {"covariate_lag": 3, "lag": 1} | options
    return unwarned(sc.fit_recruitment_covariate, history, index, curve, **options)


def test_the_ricker_curve_is_a_multiple_regression():
    from statsmodels.api import OLS, add_constant

    history, index = simulated()
    fit, parents = fitted(history, index), history["spawning_biomass"].shift()
    columns = {"b": -parents, "effect": (index - index.mean()).shift(3)[YEARS]}
    line = OLS(np.log(history["recruits"] / parents), add_constant(pd.DataFrame(columns)), "drop")
    line = line.fit()
    assert [np.log(fit.a), fit.b, fit.effect] == pytest.approx(line.params.tolist(), rel=1e-4)
    row = fit.summary().iloc[1]
    assert (row["log_likelihood"], row["k"]) == (pytest.approx(line.llf), 4)
    half = line.bse["effect"] * np.sqrt(line.df_resid * np.expm1(3.84 / line.nobs))
    assert np.array(fit.effect_interval) - fit.effect == pytest.approx([-half, half], rel=0.02)
    assert fit.residuals()["residual"].to_numpy() == pytest.approx(line.resid, abs=1e-4)


@pytest.mark.parametrize(
    "options",
    [
        {"loss": "l1", "autocorrelation": "two-step", "curve": "hockey-stick"},
        {"autocorrelation": "simultaneous"},
    ],
)
def test_the_effect_is_recovered(options):
    assert fitted(*simulated(sd=0.1), **options).effect == pytest.approx(0.05, abs=0.008)


def test_an_index_at_the_wrong_lag_draws_a_warning():
    with pytest.warns(sc.AssessmentWarning, match="do not show"):
        sc.fit_recruitment_covariate(*simulated(), "ricker", covariate_lag=2, lag=1)


@pytest.mark.parametrize("kind", ["lognormal", "resampled"])
def test_a_forecast_uses_the_known_values_and_then_the_whole_spread(make_fish, kind):
    history, index = simulated()
    stock = make_fish(history=history)
    fit = fitted(stock, index)
    options = {"noise": sc.RecruitmentNoise(kind=kind), "simulations": 4000, "kept_paths": 4000}
    paths = unwarned(sc.project, stock, fit, years=9, seed=1, **options).paths.sel(beta="current")
    parents = paths["spawning_biomass"].shift(year=1).fillna(history["spawning_biomass"][2020])
    over = (paths["recruits"] / fit.expected(parents)).to_pandas()
    factor = np.exp(fit.effect * (index.loc[2018:] - index.mean())).to_numpy()
    assert over.mean(axis=1).to_numpy()[:3] == pytest.approx(factor, rel=0.02)
    spread = np.log(over).std(axis=1)
    assert spread[2023] == pytest.approx(fit.sd, rel=0.05)
    assert spread[2029] == pytest.approx(np.hypot(fit.sd, fit.effect * index.std(ddof=0)), rel=0.05)


def test_years_without_the_covariate_are_named_or_refused():
    history, index = simulated()
    late = index.loc[1990:]
    assert "1982-1992" in str(fitted(history, late).check().table()["finding"].iloc[-1])
    with pytest.raises(sc.InputError, match="need the covariate of 1987-1989"):
        fitted(history, late, years=range(1990, 2020))
    with pytest.raises(sc.InputError, match="is one series"):
        fitted(history, pd.DataFrame({"one": index, "other": index}))
    with pytest.raises(sc.InputError, match="cannot carry a covariate"):
        sc.mix_stock_recruit([fitted(history, index)] * 2)
