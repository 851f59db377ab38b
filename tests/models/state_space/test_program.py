"""The Stan program against a plain statement of the model, on small and awkward data."""

from dataclasses import dataclass, field

import numpy as np
import pytest
import stanli
import xarray as xr
from scipy import linalg, stats

import pysnowcrab as sc
from pysnowcrab.bayes.embedded import _translate
from pysnowcrab.bayes.output import from_columns
from pysnowcrab.bayes.program import bundled
from pysnowcrab.bayes.run import _plain
from pysnowcrab.models.state_space import forward, program
from tests.models.state_space.small_stock import (
    EVERYTHING,
    TRAWL,
    M,
    model_of,
    plain_quantities,
    small_data,
)


@dataclass
class Case:
    """Data and settings, and what they mean, written out by age, index or series."""

    data: dict = field(default_factory=dict)
    settings: dict = field(default_factory=dict)
    walk: tuple = (0, 1, 2, 2)
    f_sd: tuple = (0, 0, 0)
    f_distance: tuple = (0, 1, 2)
    catch_sd: tuple = (0, 1, 1, 1)
    index_sd: tuple = (0, 1, 2, 3, 4)
    catchability: tuple = (0, 1, 2, 3, 4)

    def model(self):
        return model_of(small_data(**self.data), **self.settings)


SHARED = {"f_sd": (0, 1, 1), "f_distance": (0, 1, 1)}
SHARED |= {"index_sd": (0, 0, 1, 2, 3), "catchability": (0, 1, 1, 2, 3)}
CASES = {
    "default": Case(),
    "no plus group": Case(
        {"plus_group": False},
        {"flat_f_from_age": 4, "catch_sd_from_ages": (), "f_correlation": "independent"},
        walk=(0, 1, 2, 3),
        f_sd=(0, 0, 0, 0),
        f_distance=(0, 1, 2, 3),
        catch_sd=(0, 0, 0, 0),
    ),
    "rising plus group": Case(
        {"rising": True},
        {"flat_f_from_age": 2, "observation_errors": "student-t"},
        walk=(0, 1, 1, 1),
        f_sd=(0, 0),
        f_distance=(0, 1),
    ),
    "closed and unfished": Case(
        {"unfished": True, "closed_years": [2003]},
        walk=(0, 0, 1, 1),
        f_sd=(0, 0),
        f_distance=(0, 1),
        catch_sd=(0, 0, 1, 1),
    ),
    "everything": Case({}, EVERYTHING, **SHARED),
    "heavy everything": Case({}, EVERYTHING | {"observation_errors": "student-t"}, **SHARED),
}


def built(model):
    source = _translate(bundled("state_space").source)
    return stanli.Model(mir=source, data=_plain(program.stan_data(model)))


def evaluate(stan, points):
    """Return the program's output at unconstrained points, by taking steps of no length."""
    still = {"warmup": 0, "samples": 1, "adapt_engaged": False, "step_size": 1e-16, "max_depth": 1}
    run = stan.sample(chains=len(points), inits=points, parallel_chains=1, refresh=0, **still)
    return from_columns(run.names, run.draws())


def plain_f(case, log_f):
    f = np.exp(log_f[:, case.walk])
    if case.data.get("unfished"):
        f[:, 0] = f[2] = 0
    return f


def plain_medians(case, model, at):
    numbers, f = np.exp(at["log_numbers"].T), plain_f(case, at["log_f"])
    medians, _ = plain_quantities(model.data, numbers, f)
    if "index_power" in at:
        typical, power = model.typical_quantity[:, None], at["index_power"]
        powers = np.array([power[0], power[1], power[1], 1, power[2]])[:, None]
        medians[4:] = typical * (medians[4:] / typical) ** powers
        medians[4:7] *= np.exp(at["log_drift"][1])
        medians[7] *= np.exp(at["log_drift"][0])
        medians[:4, [1, 3]] /= at["catch_scale"]
    medians[4:] *= (at["catchability"] * model.typical_catchability)[case.catchability, None]
    return medians


def plain_covariance(case, at, year):
    sd = np.r_[at["catch_sd"][[*case.catch_sd]], at["index_sd"][[*case.index_sd]]]
    covariance, weight = np.diag(sd**2), np.ones(9)
    if "index_rho" in at:
        fading = linalg.toeplitz(at["index_rho"] ** np.arange(3))
        covariance[4:7, 4:7] = fading * np.outer(sd[4:7], sd[4:7])
        covariance[4, 4] += np.log(1 + 0.5**2) * (year == 0)
        covariance[8, 8] += np.log(1 + 0.2**2)
        weight[:4], weight[5] = 0.25 if year == 0 else 1, 4 if year == 3 else 1
    return covariance / np.sqrt(np.outer(weight, weight))


def plain_likelihood(case, model, at):
    """Return the joint log likelihood, and each value's given the others of its year."""
    errors = np.log(model.observed.to_numpy() / plain_medians(case, model, at))
    freedom = at.get("degrees_of_freedom", [np.inf])[0]
    total, pointwise = 0, np.full(errors.shape, np.nan)

    def density(rows, year):
        if not rows:
            return 0
        shape = plain_covariance(case, at, year)[np.ix_(rows, rows)]
        return stats.multivariate_t(shape=shape, df=freedom).logpdf(errors[rows, year])

    blocks = [
        [0],
        [1],
        [2],
        [3],
        [7],
        [8],
        *([[4, 5, 6]] if "index_rho" in at else [[4], [5], [6]]),
    ]
    for year in range(5):
        for block in blocks:
            rows = [row for row in block if np.isfinite(errors[row, year])]
            total += (joint := density(rows, year))
            for row in rows:
                pointwise[row, year] = joint - density([r for r in rows if r != row], year)
    return total, pointwise[np.isfinite(pointwise)]


def plain_prior(case, model, at):
    """Return the log density of the log states and of the unconstrained parameters."""
    log_n, log_f, priors = at["log_numbers"].T, at["log_f"], model.priors._parsed()
    f = plain_f(case, log_f)
    survivors = np.exp(log_n - f - plain_quantities(model.data, np.exp(log_n), f)[1])[:-1]
    survivors[:, -2] += model.data.plus_group * survivors[:, -1]
    total = stats.norm.logpdf(log_n[1:, 1:], np.log(survivors[:, :-1]), at["process_sd"]).sum()
    sd = at["f_sd"][[*case.f_sd]]
    steps = np.outer(sd, sd) * at.get("f_rho", 0.0) ** linalg.toeplitz(case.f_distance)
    total += stats.multivariate_normal(cov=steps).logpdf(np.diff(log_f, axis=0)).sum()
    firsts = {"first_f": log_f[0], "first_numbers": log_n[0] - np.log(model.typical_numbers)}
    if "recruitment_rho" in at:
        rho, level = at["recruitment_rho"], at["recruitment_level"] * model.typical_numbers[0]
        classes = at["recruitment_sd"] ** 2 / (1 - rho**2) * linalg.toeplitz(rho ** np.arange(5))
        total += stats.multivariate_normal(cov=classes).logpdf(log_n[:, 0] - np.log(level))
        firsts["first_numbers"] = firsts["first_numbers"][1:]
    else:
        total += stats.norm.logpdf(np.diff(log_n[:, 0]), 0, at["recruitment_sd"]).sum()
    if "log_drift" in at:
        assert at["log_drift"].sum(axis=1) == pytest.approx(0)
        total += stats.norm.logpdf(np.diff(at["log_drift"]), 0, at["drift_sd"][:, None]).sum()
    total += sum((priors[n].log_density(np.exp(x)) + x).sum() for n, x in firsts.items())
    for name in set(priors) & set(at):
        value = at[name] - 2 * (name == "degrees_of_freedom")
        slope = {"unit": value * (1 - value), "correlation": 1 - value**2}
        total += np.sum(
            priors[name].log_density(value) + np.log(slope.get(priors[name].support, value))
        )
    return total


def states(found):
    """Return, by point, what the sampler's coordinates stand for."""
    parts = [found["log_f"], found["log_numbers"], np.log(found["catchability"])]
    parts += [found["log_drift"][..., 1:]] if "log_drift" in found else []
    return np.hstack([each.reshape(len(each), -1) for each in parts])


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_the_program_and_the_python_model_are_the_model_that_the_manual_states(case):
    model, rng, offsets = case.model(), np.random.default_rng(1), []
    stan = built(model)
    for _ in range(2):
        point = stan.unconstrain(_plain(program.start(model, rng)))
        output = evaluate(stan, point[None])
        count = states({n: v[:, 0] for n, v in output.variables.items()}).size
        nudges = 1e-4 * np.eye(len(point))[:count]
        nudged = evaluate(stan, np.vstack([point + nudges, point - nudges])).variables
        slopes = np.subtract(*np.split(states({n: v[:, 0] for n, v in nudged.items()}), 2)) / 2e-4
        at = {name: values[0, 0] for name, values in output.variables.items()}
        joint, pointwise = plain_likelihood(case, model, at)
        density = joint + plain_prior(case, model, at) + np.linalg.slogdet(slopes)[1]
        offsets.append(stan.log_prob_grad(point)[0] - density)
        assert at["log_lik"] == pytest.approx(pointwise, abs=1e-8)

        draws = program.label_posterior(model, output).isel(chain=0)
        cells = model.observed.notnull().to_numpy() | ~model.layout.possible
        wanted = plain_medians(case, model, at)
        assert model.expected(draws).to_numpy()[0, cells] == pytest.approx(wanted[cells])
        assert model.correlated_log_likelihood(draws) == pytest.approx(joint)
        for year in (0, 3):
            covariance = plain_covariance(case, at, year)
            assert model.error_covariance(draws, 2001 + year)[0] == pytest.approx(covariance)
            sd = np.broadcast_to(model.observation_sd(draws), (1, 9, 5))[0, :, year]
            assert sd**2 == pytest.approx(np.diag(covariance))
    # Stan leaves out constants, so only differences between points can be compared.
    assert np.ptp(offsets) < 1e-5


def test_a_survey_with_every_setting_can_be_left_out():
    model = model_of(small_data()._without_indices(["trawl_1", "trawl_2", "trawl_3"]), **EVERYTHING)
    stan = built(model)
    point = stan.unconstrain(_plain(program.start(model, np.random.default_rng(1))))
    found = evaluate(stan, point[None]).variables
    assert found["log_lik"].size == 14 + 3 + 4
    assert np.isfinite(found["log_replicated"]).all()


def test_each_correlated_survey_has_its_own_correlation_and_gaps():
    tables = {"spring": TRAWL, "autumn": TRAWL.loc[2:, 2002:2004]}
    indices = [sc.Index(n, table, tracks="numbers", by_age=True) for n, table in tables.items()]
    model = model_of(small_data(indices=indices), correlated_indices=["autumn", "spring"])
    stan = built(model)
    start = program.start(model, np.random.default_rng(1))
    points = [
        stan.unconstrain(_plain(start | {"index_rho": rho})) for rho in ([0.2, 0.7], [0.8, 0.3])
    ]
    draws = program.label_posterior(model, evaluate(stan, np.array(points)))
    draws = draws.isel(draw=0, drop=True).rename(chain="draw")
    covariance = model.error_covariance(draws, 2004)[0]
    assert covariance[7, 8] / np.sqrt(covariance[7, 7] * covariance[8, 8]) == pytest.approx(0.2)
    # The prior of index_rho, and its Jacobian, are the same at 0.2 and 0.8, and at 0.3 and 0.7.
    change = np.diff([stan.log_prob_grad(point)[0] for point in points])
    assert change == pytest.approx(np.diff(model.correlated_log_likelihood(draws)))


def is_standard_normal(values):
    return stats.kstest(np.ravel(values), "norm").pvalue > 0.001


def whitened(errors, covariance):
    return np.linalg.solve(np.linalg.cholesky(covariance), errors)


@pytest.mark.parametrize("name", ["default", "no plus group", "everything"])
def test_stocks_drawn_from_the_prior_have_the_errors_that_the_model_states(name):
    case, rng = CASES[name], np.random.default_rng(1)
    model = case.model()
    draws = forward.draw_prior(model, 2000, rng)
    draws = draws.isel(draw=(draws["fishing_mortality"].max(("year", "age")) < 100).to_numpy())
    at = {name: each.to_numpy() for name, each in draws.items()}
    n, f = at["numbers"], at["fishing_mortality"]
    survivors = (n * np.exp(-f - M))[:, :-1]
    survivors[..., -2] += model.data.plus_group * survivors[..., -1]
    assert is_standard_normal(np.log(n[:, 1:, 1:] / survivors[..., :-1]).T / at["process_sd"])

    steps = np.diff(np.log(f[..., : len(case.f_sd)]), axis=1).swapaxes(1, 2)
    steps /= at["f_sd"].reshape(len(f), -1)[:, case.f_sd, None]
    rho = at.get("f_rho", np.zeros(len(f)))[:, None, None]
    assert is_standard_normal(whitened(steps, rho ** linalg.toeplitz(case.f_distance)))

    classes = np.log(n[..., 0].T / at.get("recruitment_level", 1)) / at["recruitment_sd"]
    rho = at.get("recruitment_rho", 1)
    assert is_standard_normal(classes[1:] - rho * classes[:-1])
    if "recruitment_rho" in at:
        assert is_standard_normal(classes[0] * np.sqrt(1 - rho**2))
    else:
        drift = np.log(at["catchability_drift"])
        assert is_standard_normal(np.diff(drift, axis=1) / at["drift_sd"][:, None])
        assert drift.sum(axis=1) == pytest.approx(0)

    errors = np.log(model.replicate(draws, rng) / model.expected(draws)).to_numpy()
    for year in (0, 3):
        covariance = model.error_covariance(draws, 2001 + year)
        assert all(map(is_standard_normal, whitened(errors[:, :, [year]], covariance).T[0]))


def test_simulated_values_replace_the_observed_ones_and_leave_gaps_and_zeros():
    data = small_data(rising=True)
    old = data._indices()
    changed = data._with_indices((old.fillna(1) + 1).isel(series=slice(None, None, -1)))
    xr.testing.assert_equal(changed._indices(), old.where(old == 0, old + 1))
    assert changed.catch.loc[1, 2001] == 901
    assert changed.indices["trawl_1"].values[2005] == 8
