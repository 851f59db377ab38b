import numpy as np
import pytest
import stanli
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate

import pysnowcrab as sc
from pysnowcrab.bayes import convergence
from pysnowcrab.bayes.output import from_columns
from pysnowcrab.bayes.priors import parse_prior
from pysnowcrab.bayes.program import read_stan
from pysnowcrab.bayes.run import RunRecord
from pysnowcrab.bayes.sampling import layered

PRIORS = ["normal(0.2, 0.5)", "lognormal(-1, 0.7)", "beta(2, 3)", " Gamma( 2 , 4 ) "]


@pytest.mark.parametrize("text", PRIORS)
def test_a_prior_has_the_same_density_in_stan_and_in_python(text):
    prior = parse_prior("share", text, "unit")
    source = (
        f"functions {{ {read_stan('functions/prior.stan')} }} data {{ array[3] real p; }}"
        "parameters { real x; } model { x ~ prior(p); }"
    )
    model = stanli.Model(stan_code=source, data={"p": prior.for_stan()})
    in_stan = model.log_prob_grad([0.7])[0] - model.log_prob_grad([0.1])[0]
    assert in_stan == pytest.approx(prior.log_density(0.7) - prior.log_density(0.1))


@pytest.mark.parametrize("text", PRIORS)
def test_a_prior_is_cut_off_at_its_range(text):
    prior = parse_prior("share", text, "unit")
    mass, _ = integrate.quad(lambda x: np.exp(prior.log_density(x)), 0, prior.quantile(0.3))
    assert mass == pytest.approx(0.3)
    assert prior.quantile(1.0) == pytest.approx(1)


@pytest.mark.parametrize("text", ["normal(0)", "normal(0, -1)", "cauchy(0, 1)", "normal(0, nan)"])
def test_a_bad_prior_names_its_parameter(text):
    with pytest.raises(sc.InputError, match="prior sigma"):
        parse_prior("sigma", text, "positive")


def test_later_sampling_settings_win_and_gaps_are_filled():
    merged = layered(sc.Sampling(draws=100, warmup=50), None, sc.Sampling(draws=200))
    assert (merged.draws, merged.warmup, merged.chains) == (200, 50, 4)
    with pytest.raises(sc.InputError, match="target_acceptance must be a number, above 0 and"):
        sc.Sampling(target_acceptance=95)


@given(st.integers(1, 4), st.integers(1, 4), st.sampled_from(["x[{},{}]", "x.{}.{}"]))
def test_flat_columns_return_to_their_places(rows, columns, form):
    matrix = np.arange(rows * columns, dtype=float).reshape(rows, columns)
    names = [form.format(i + 1, j + 1) for j in range(columns) for i in range(rows)]
    output = from_columns(["lp__", *names], np.r_[-1, matrix.ravel("F")][None, None])
    assert np.array_equal(output.variables["x"][0, 0], matrix)
    assert output.sampler["lp"].item() == -1


def verdicts(values, divergent=0):
    rng = np.random.default_rng(0)
    shape, dims = values.shape, ("chain", "draw")
    sampler = xr.Dataset(
        {
            "energy": (dims, rng.normal(size=shape)),
            "diverging": (dims, np.arange(values.size).reshape(shape) < divergent),
            "tree_depth": (dims, np.full(shape, 4)),
        }
    )
    record = RunRecord("nuts", "embedded", "", 1, layered())
    parameters = xr.Dataset({"x": (dims, values), "fixed": (dims, np.ones(shape))})
    checks = convergence.judge(convergence.measure(parameters, sampler, record), record)
    return {check.name: check.verdict for check in checks if check.verdict != "pass"}


def test_each_fault_of_a_sampler_gets_its_verdict():
    good = np.random.default_rng(1).normal(size=(4, 1000))
    assert verdicts(good) == {}
    assert verdicts(good.reshape(1, -1)) == {}
    assert verdicts(good, divergent=4) == {"Divergences": "warn"}
    assert verdicts(good, divergent=5) == {"Divergences": "fail"}
    assert verdicts(good + np.array([[0], [0], [0], [1]]))["R-hat"] == "fail"
    assert verdicts(good[:1] + np.linspace(0, 2, 1000))["R-hat"] == "fail"
    assert verdicts(good[:, :50])["Bulk ESS"] == "fail"
    assert verdicts(np.zeros((4, 1000)))["R-hat"] == "fail"


@pytest.mark.parametrize("shape", [0.3, 0.9])
def test_pareto_k_recovers_a_known_tail(shape):
    log_weights = shape * np.random.default_rng(1).exponential(size=100_000)
    assert convergence.pareto_k(log_weights) == pytest.approx(shape, abs=0.15)
