"""The default fit to the Sea of Japan stock."""

import numpy as np
import pytest

import pysnowcrab as sc
from benchmarks.validation_cohort import (
    against_nuts,
    fishery_errors,
    immature_errors,
    spawning_biomass_errors,
)
from pysnowcrab.bayes import cmdstan_install


def test_the_default_fit_converges(crab_fit):
    found = crab_fit.convergence
    assert (found.draws, found.divergences) == (10_000, 0)
    assert found.max_rhat < 1.01
    assert found.min_ess_bulk >= 1000
    assert {check.verdict for check in crab_fit.check()} == {"pass"}


def test_spawning_biomass_agrees_with_the_report(crab_fit):
    errors, inside = spawning_biomass_errors(crab_fit)
    assert errors.loc[2005:].abs().max() < 0.08
    assert inside.sum() == 26


def test_immature_numbers_agree_with_the_report(crab_fit):
    errors = immature_errors(crab_fit)
    errors.loc[2024, "instar_8"] = 0  # the report had a survey value that we lack
    assert (errors.abs() < 0.03).all(axis=None)


@pytest.mark.parametrize(
    ("quantity", "table"),
    [("biomass", "biomass_tonnes"), ("fishing_mortality", "fishing_mortality")],
)
def test_the_totals_and_the_females_agree_with_the_report(crab_fit, quantity, table):
    errors = fishery_errors(crab_fit, quantity, table)
    assert (errors[["total", "female_11_kuroko"]].abs() < 0.08).all(axis=None)


def test_an_unknown_soft_shell_catch_gives_no_f(crab_fit):
    table = crab_fit.by_fishery().set_index(["fishery", "year"])["mean"]
    assert table["male_12_soft"].loc[:2003].isna().all()
    assert table["male_12_soft"].loc[2004:].gt(0).all()


def test_one_draws_derived_quantities_match_a_hand_calculation(crab_fit):
    numbers = crab_fit.tree["posterior"]["numbers"].sel(chain=0, draw=0, year=2024).to_series()
    ours = crab_fit.trajectories.isel(draw=0).sel(year=2024)
    kuroko = numbers["female_11_kuroko"]
    soft = 373 * (numbers["male_12_immature"] + numbers["male_12_soft"])
    soft += 728 * numbers["male_13_soft"]
    hard = 403 * numbers["male_12_hard"] + 799 * numbers["male_13_hard"]
    biomass = (soft * np.exp(-0.35 / 4) + hard * np.exp(-0.2 / 12) + 177 * kuroko) / 1000
    assert float(ours["spawning_biomass"]) == pytest.approx((kuroko - 5447) * 0.177)
    assert float(ours["fishing_mortality"]) == pytest.approx(-np.log(1 - 5447 / kuroko))
    assert float(ours["biomass"]) == pytest.approx(biomass)
    assert float(ours["exploitation"]) == pytest.approx(2220 / biomass)
    assert float(ours["recruits"]) == numbers["instar_10"]


def test_the_predictive_bands_hold_about_nine_tenths_of_the_survey(crab_fit):
    table = crab_fit.index_fit()
    assert len(table) == 12 * 26
    assert table["upper"].notna().all()
    seen = table.dropna(subset="observed")
    assert len(seen) == 310
    assert 0.85 < seen["observed"].between(seen["lower"], seen["upper"]).mean() < 0.97


def test_arviz_takes_the_fit(crab_fit):
    import arviz

    converted = crab_fit.to_arviz()
    assert len(arviz.summary(converted, var_names=["rate"])) == 11
    assert converted["log_likelihood"]["index"].shape == (4, 2500, 310)


def test_advi_finds_the_level_and_a_poor_approximation_is_flagged(crab_fit):
    sampling = sc.Sampling(advi_family="meanfield", draws=4000)
    with pytest.warns(sc.AssessmentWarning, match="Pareto k.*nuts"):
        fit = sc.fit_cohort(crab_fit.data, method="advi", sampling=sampling, seed=1)
    assert not fit.check().passed
    assert "FAILED" in repr(fit)
    assert against_nuts(fit, crab_fit)[0] < 0.15


@pytest.mark.skipif(cmdstan_install.obstacle() is not None, reason="needs a full CmdStan install")
def test_cmdstan_gives_the_same_posterior(crab_fit):
    fit = sc.fit_cohort(crab_fit.data, engine="cmdstan", sampling=sc.Sampling(draws=4000), seed=1)
    error, width = against_nuts(fit, crab_fit)
    assert error < 0.03
    assert width == pytest.approx(1, abs=0.06)
