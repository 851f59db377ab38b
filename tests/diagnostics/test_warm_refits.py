from dataclasses import replace

import numpy as np
import pytest

import pysnowcrab as sc
from pysnowcrab.bayes import engines
from pysnowcrab.bayes.curvature import metric_from_curvature

SHORT = sc.Sampling(draws=1000)


def test_the_metric_of_a_normal_posterior_is_its_covariance_or_the_wider_earlier_one():
    covariance, points = np.array([[2.0, 0.6], [0.6, 0.5]]), np.eye(2)

    def gradient(at):
        return -np.linalg.solve(covariance, at)

    found = metric_from_curvature(gradient, points, np.array([0.01, 0.01]))
    assert found == pytest.approx(covariance, rel=1e-4)
    found = metric_from_curvature(gradient, points, np.array([0.01, 2.0]))
    assert found == pytest.approx(np.array([[2.0, 1.2], [1.2, 2.0]]), rel=1e-4)


def test_a_saved_fits_warm_hindcast_agrees_with_a_cold_one(crab_fit):
    warm, cold = (
        sc.hindcast(crab_fit, peels=1, sampling=each, executor=1)
        for each in (SHORT, replace(SHORT, warmup=300))
    )
    assert [each.refits()["start"][0] for each in (warm, cold)] == ["warm", "cold"]
    assert warm.refits()["status"][0] == "converged"
    one, other = (np.log(e.predictions()[["lower", "predicted", "upper"]]) for e in (warm, cold))
    # Among them is the hidden year class, whose start knew its survey.
    width = other["upper"] - other["lower"]
    assert (one - other).abs().div(width, axis=0).max(axis=None) < 0.15


def test_a_warm_refit_that_does_not_converge_is_run_cold_and_still_reported(crab_fit):
    stuck = sc.Sampling(draws=800, max_tree_depth=1)
    assert crab_fit._refit_plan(stuck, 2000, False).warm_fit
    refits = sc.retrospective(crab_fit, peels=1, sampling=stuck, executor=1).refits()
    assert refits.loc[0, ["start", "status"]].tolist() == ["cold", "unconverged"]


def test_no_warm_start_is_taken_from_a_poor_fit_an_old_file_or_for_a_calibration(crab_fit, hasty):
    poor = crab_fit.refit(crab_fit.data.until(2005), sampling=hasty)
    assert poor._warm_start and not poor._refit_plan(None, 2000, False).warm_fit
    assert not replace(crab_fit, _warm_start=None)._refit_plan(None, 2000, False).warm_fit
    assert not crab_fit._refit_plan(None, 2000, True).warm_fit


def test_a_fit_from_an_absent_engine_is_refitted_on_the_other(small_fit, hasty, monkeypatch):
    monkeypatch.setattr(engines, "_obstacle", lambda engine, _: engine == "cmdstan" and "Absent.")
    moved = replace(small_fit, run=replace(small_fit.run, engine="cmdstan", engine_version="2.36"))
    study = sc.retrospective(moved, peels=1, sampling=hasty, executor=1)
    assert np.isfinite(study.mohn_rho["spawning_biomass"])
