"""Matching an earlier run to parameters of other sizes. test_engines.py tries both engines."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pysnowcrab as sc
from pysnowcrab.bayes.output import Tuning
from pysnowcrab.bayes.program import Program, parameter_types
from pysnowcrab.bayes.run import RunRecord, run_stan
from pysnowcrab.bayes.warm_start import WarmStart

# Every cell has a scale of its own, so a metric in the wrong order is far off.
PROGRAM = Program(
    "scales",
    """
    data { int years; }
    transformed data { int none = 0; }
    parameters {
      array[2] vector[years] by_age;  // real not_one;
      array[2] simplex[3] share;
      vector<lower=(years > 1 ? 0 : 1)>[none] unused;
      matrix[years, 2] by_year;
      real<lower=0> sd, other_sd;
    }
    transformed parameters { real twice = 2 * sd; }
    model {
      for (a in 1 : 2) for (y in 1 : years) {
        by_age[a, y] ~ normal(y, 10.0 ^ -a * 2 ^ y);
        by_year[y, a] ~ normal(-y, 10.0 ^ a * 2 ^ y);
      }
      [sd, other_sd] ~ lognormal(0, [0.01, 1]);
    }
    """,
)


def run(years, warmup=400, **options):
    def inits(rng):
        return {
            "by_age": np.zeros((2, years)),
            "share": np.full((2, 3), 1 / 3),
            "unused": [],
            "by_year": np.zeros((years, 2)),
            "sd": 1,
            "other_sd": 1,
        }

    sampling = sc.Sampling(chains=2, draws=1000, warmup=warmup)
    options = {"inits": inits, "sampling": sampling, "seed": 1} | options
    return run_stan(PROGRAM, {"years": years}, **options)


@pytest.fixture(scope="module")
def warm():
    return WarmStart.after(PROGRAM, run(3)[0])


def test_the_parameters_are_read_from_the_program():
    assert list(parameter_types(PROGRAM).items()) == [
        ("by_age", "vector"),
        ("share", "simplex"),
        ("unused", "vector"),
        ("by_year", "matrix"),
        ("sd", "real"),
        ("other_sd", "real"),
    ]


def test_the_metric_of_a_shorter_model_is_the_one_that_it_would_adapt(warm):
    found = np.diag(run(2, warm_start=warm)[0].tuning.inverse_metric)
    # The smallest step between two scales is a factor of 4 in the variance.
    assert np.abs(np.log(found / run(2)[0].tuning.inverse_metric)).max() < np.log(2)


@pytest.mark.parametrize("years", [2, 4])
def test_a_refit_finds_its_posterior_in_fewer_steps_than_a_cold_one_as_short(warm, years):
    output, record = run(years, warm_start=warm)
    year, age = np.arange(1, years + 1), np.array([[1], [2]])
    standard = (output.variables["by_age"] - year) / (10.0**-age * 2**year)
    assert standard.mean(axis=(0, 1)) == pytest.approx(0, abs=0.2)
    assert standard.std(axis=(0, 1)) == pytest.approx(1, abs=0.15)
    cold, _ = run(years, sampling=sc.Sampling(chains=1, draws=20, warmup=warm.warmup))
    assert output.sampler["n_steps"].mean() < cold.sampler["n_steps"].mean() / 10
    assert RunRecord.from_dict(record.as_dict()).warm_started


def test_a_saved_warm_start_gives_the_same_draws_and_needs_no_inits(warm):
    saved = WarmStart.from_dict(json.loads(json.dumps(warm.as_dict())))
    (one, _), (other, record) = run(3, warm_start=warm), run(3, warm_start=saved, inits=None)
    assert record.warm_started
    assert np.array_equal(one.variables["by_age"], other.variables["by_age"])


def test_chains_start_from_different_draws_and_new_cells_from_the_inits(warm):
    cold = {"by_age": np.full((2, 4), 9.0), "share": np.full((2, 4), 0.25)}
    first, second = warm.start(0, cold), warm.start(1, cold)
    assert np.array_equal(first["by_age"], np.c_[warm.draws["by_age"][0], [9, 9]])
    assert first["sd"] != second["sd"]
    # Part of a simplex is no simplex.
    assert np.array_equal(first["share"], cold["share"])


def test_advi_neither_gives_nor_takes_a_warm_start(warm):
    output, record = run(3, method="advi", warm_start=warm)
    assert WarmStart.after(PROGRAM, output) is None
    assert not record.warm_started


def test_a_metric_of_another_size_is_refused(warm):
    with pytest.raises(sc.EngineError, match="does not fit"):
        run(3, warm_start=replace(warm, tuning=Tuning(0.1, np.ones(3))))


@given(st.integers(0, 4), st.integers(0, 4))
def test_a_dense_metric_keeps_what_is_shared_and_stays_positive_definite(before, after):
    root = np.random.default_rng(1).normal(size=(before + 1, 9))
    old = root @ root.T
    draws = {"x": np.zeros((16, before)), "y": np.zeros(16)}
    warm = WarmStart((("x", "vector"), ("y", "real")), draws, Tuning(0.1, old))
    new = warm.tuning_for({"x": (after,), "y": ()}, dense=True).inverse_metric
    shared = [*range(min(before, after)), -1]
    assert np.array_equal(new[np.ix_(shared, shared)], old[np.ix_(shared, shared)])
    assert len(new) == after + 1 and np.linalg.eigvalsh(new).min() > 0
