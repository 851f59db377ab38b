"""The Stan program against a plain statement of the model, on small and awkward data."""

import numpy as np
import pandas as pd
import pytest
import stanli
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import pysnowcrab as sc
from pysnowcrab.bayes.embedded import _translate
from pysnowcrab.bayes.output import from_columns
from pysnowcrab.bayes.program import bundled
from pysnowcrab.bayes.run import _plain
from pysnowcrab.models.age.dynamics import AgeDynamics
from pysnowcrab.models.state_space import forward, program
from pysnowcrab.models.state_space.model import StateSpaceModel

AGES, YEARS = [1, 2, 3, 4], [2001, 2002, 2003, 2004]
WEIGHT, MATURITY = np.array([100, 400, 900, 1500]), np.array([0, 0.5, 1, 1])
M = np.array([0.5, 0.3, 0.2, 0.2])
GAP = np.nan


def small_data(plus_group=True, rising=False):
    """Made-up numbers with a gap, a zero, three kinds of index and a survey after the catch."""
    catch = [[900, 700, 0, 800], [500, GAP, 450, 600], [200, 260, 300, 210], [90, 80, 120, 110]]
    catch = pd.DataFrame(catch, pd.Index(AGES, name="age"), YEARS, dtype=float)
    if rising:
        catch.loc[4, [2001, 2002]] = GAP

    def series(*values):
        return pd.Series(values, pd.RangeIndex(2001, 2001 + len(values), name="year"), dtype=float)

    return sc.AgeData.read(
        catch,
        weight=dict(zip(AGES, WEIGHT, strict=True)),
        maturity=dict(zip(AGES, MATURITY, strict=True)),
        natural_mortality=dict(zip(AGES, M, strict=True)),
        plus_group=plus_group,
        indices=[
            sc.Index("young", series(5, 4, GAP, 6, 7), tracks="numbers", ages=1, timing=0.25),
            sc.Index("cpue", series(30, 0, 35, 28), tracks="biomass", ages=(2, 3), timing=0.5),
            sc.Index("eggs", series(2, 3, 2.5, 2), tracks="spawning-biomass"),
        ],
    )


SMALL = {rising: small_data(rising=rising) for rising in (False, True)}


def model_of(data, **settings):
    return StateSpaceModel(data, sc.StateSpaceSettings(**settings), sc.StateSpacePriors())


def program_of(model):
    source = _translate(bundled("state_space").source)
    return stanli.Model(mir=source, data=_plain(program.stan_data(model)))


def evaluate(program, points):
    """Return the program's variables at unconstrained points, by taking steps of no length."""
    still = {"warmup": 0, "samples": 1, "adapt_engaged": False, "step_size": 1e-16, "max_depth": 1}
    run = program.sample(chains=len(points), inits=points, parallel_chains=1, refresh=0, **still)
    return {n: v[:, 0] for n, v in from_columns(run.names, run.draws()).variables.items()}


def plain_medians(data, numbers, f, catchability):
    """Return each series' median by (series, year), and M by (year, age), cell by cell."""
    medians, m = np.zeros((7, 5)), np.zeros((5, 4))
    for year in range(5):
        oldest = data.oldest_ages[min(year, 3)] - 1
        for age in range(4):
            held = min(age, oldest)
            m[year, age] = M[held]
            n, z = numbers[year, age], f[year, age] + M[held]
            medians[held, year] += n * f[year, age] / z * (1 - np.exp(-z))
            medians[4, year] += (held == 0) * n * np.exp(-0.25 * z)
            medians[5, year] += (held in (1, 2)) * n * np.exp(-0.5 * z) * WEIGHT[held] / 1000
            medians[6, year] += n * WEIGHT[held] * MATURITY[held] / 1000
    medians[4:] *= catchability[:, None]
    return medians, m


def plain_density(model, at):
    """Return the log density of log states and of parameters, and the terms of the likelihood."""
    log_n, log_f, priors = at["log_numbers"].T, at["log_f"], model.priors._parsed()
    f = np.exp(log_f[:, model.f_group])
    medians, m = plain_medians(
        model.data, np.exp(log_n), f, at["catchability"] * model.typical_catchability
    )
    survivors = np.exp(log_n - f - m)[:-1]
    survivors[:, -2] += model.data.plus_group * survivors[:, -1]
    total = stats.norm.logpdf(log_n[1:, 1:], np.log(survivors[:, :-1]), at["process_sd"]).sum()

    def banded(rho, size):
        return rho ** np.abs(np.subtract.outer(range(size), range(size)))

    steps = at["f_sd"] ** 2 * banded(at["f_rho"], log_f.shape[1])
    total += stats.multivariate_normal(cov=steps).logpdf(np.diff(log_f, axis=0)).sum()
    rho, level = at["recruitment_rho"], at["recruitment_level"] * model.typical_numbers[0]
    classes = at["recruitment_sd"] ** 2 / (1 - rho**2) * banded(rho, len(log_n))
    total += stats.multivariate_normal(cov=classes).logpdf(log_n[:, 0] - np.log(level))
    firsts = {"first_f": log_f[0], "first_numbers": (log_n[0] - np.log(model.typical_numbers))[1:]}
    total += sum((priors[n].log_density(np.exp(x)) + x).sum() for n, x in firsts.items())
    for name in program.PARAMETERS:
        value = at.get(name, np.empty(0)) - 2 * (name == "degrees_of_freedom")
        slope = {"f_rho": value * (1 - value), "recruitment_rho": 1 - value**2}.get(name, value)
        total += np.sum(priors[name].log_density(value) + np.log(slope))

    observed = model.observed.to_numpy()
    seen = np.isfinite(observed)
    sd = np.repeat([*at["catch_sd"][model.sd_group], *at["index_sd"]], 5).reshape(7, 5)
    errors = stats.t(*at["degrees_of_freedom"]) if "degrees_of_freedom" in at else stats.norm()
    terms = errors.logpdf(np.log(observed[seen] / medians[seen]) / sd[seen]) - np.log(sd[seen])
    return total + terms.sum(), terms


@pytest.mark.parametrize(
    ("shape", "settings"),
    [
        ({}, {}),
        ({"plus_group": False}, {"flat_f_from_age": 4, "catch_sd_from_ages": ()}),
        ({"rising": True}, {"flat_f_from_age": 2, "observation_errors": "student-t"}),
    ],
    ids=["plus group", "no plus group", "rising plus group"],
)
def test_the_samplers_coordinates_leave_the_posterior_as_the_manual_states_it(shape, settings):
    model = model_of(small_data(**shape), **settings)
    program, rng, offsets = program_of(model), np.random.default_rng(1), []
    for _ in range(3):
        point = program.unconstrain(_plain(program.start(model, rng)))
        count = 5 * (4 + model.f_group[-1] + 1)
        nudges = 1e-4 * np.eye(len(point))[:count]
        found = evaluate(program, np.vstack([point, point + nudges, point - nudges]))
        states = np.hstack([found[n].reshape(2 * count + 1, -1) for n in ("log_f", "log_numbers")])
        slopes = (states[1 : count + 1] - states[count + 1 :]) / 2e-4
        at = {name: values[0] for name, values in found.items()}
        density, terms = plain_density(model, at)
        assert at["log_lik"] == pytest.approx(terms, abs=1e-8)
        offsets.append(program.log_prob_grad(point)[0] - density - np.linalg.slogdet(slopes)[1])
    # Stan leaves out constants, so only differences between points can be compared.
    assert np.ptp(offsets) < 1e-5


@pytest.mark.parametrize("plus_group", [True, False])
def test_a_projection_steps_and_fishes_as_the_program_does(plus_group):
    model = model_of(small_data(plus_group))
    program, rng = program_of(model), np.random.default_rng(1)
    points = [program.unconstrain(_plain(program.start(model, rng))) for _ in range(4)]
    found, cells = evaluate(program, np.array(points)), ("draw", "year", "age")
    numbers, f = np.exp(found["log_numbers"]), np.exp(found["log_f"][..., model.f_group])
    states = {"numbers": (cells, numbers.swapaxes(1, 2)), "fishing_mortality": (cells, f)}
    history = model.history(xr.Dataset({**states, "process_sd": ("draw", np.zeros(4))}))

    # The program runs to 2005, the first year of a projection.
    paths = AgeDynamics(history).start(np.arange(4), seed=1, long_run=False)
    paths.open_year()
    paths.add_recruits(numbers[:, 0, -1])
    opening = np.hstack([numbers[:, :1, -1], np.exp(found["log_survivors"][:, :, -1])])
    assert paths.biomass() == pytest.approx(opening @ WEIGHT / 1000)
    assert paths.spawners == pytest.approx(opening @ (WEIGHT * MATURITY) / 1000)
    caught = np.exp(found["log_expected"]).reshape(4, 7, 5)[:, :4, -1] / numbers[:, :, -1]
    assert paths.catch(f[:, -1].T) == pytest.approx((opening * caught) @ WEIGHT / 1000)


@given(rising=st.booleans(), seed=st.integers(0, 1000))
def test_fitted_values_follow_each_index_and_each_years_plus_group(rising, seed):
    data, rng = SMALL[rising], np.random.default_rng(seed)
    numbers, f = rng.lognormal(6, 1, (5, 4)), rng.lognormal(-1, 1, (5, 4))
    catchability = rng.lognormal(size=3)
    cells = ("draw", "year", "age")
    draws = xr.Dataset(
        {
            "numbers": (cells, [numbers]),
            "fishing_mortality": (cells, [f]),
            "catchability": (("draw", "index_name"), [catchability]),
        }
    )
    plain = plain_medians(data, numbers, f, catchability)[0]
    ours = model_of(data).expected(draws).to_numpy()[0]
    assert ours[plain > 0] == pytest.approx(plain[plain > 0])


@pytest.mark.parametrize("plus_group", [True, False])
def test_stocks_drawn_from_the_prior_have_the_errors_that_the_model_states(plus_group):
    model = model_of(small_data(plus_group))
    rng = np.random.default_rng(1)
    draws = forward.draw_prior(model, 4000, rng)
    draws = draws.isel(draw=(draws["fishing_mortality"].max(("year", "age")) < 100).to_numpy())
    n, f = draws["numbers"].to_numpy(), draws["fishing_mortality"].to_numpy()
    survivors = (n * np.exp(-f - M))[:, :-1]
    survivors[..., -2] += plus_group * survivors[..., -1]
    steps = np.diff(np.log(f[..., :3]), axis=1).T / draws["f_sd"].to_numpy()
    rho, level = draws["recruitment_rho"].to_numpy(), draws["recruitment_level"].to_numpy()
    classes = np.log(n[..., 0].T / level) / draws["recruitment_sd"].to_numpy()
    errors = np.log(model.replicate(draws, rng) / model.expected(draws)).to_numpy()
    f_rho = draws["f_rho"].to_numpy()
    for standardised in (
        np.log(n[:, 1:, 1:] / survivors[..., :-1]).T / draws["process_sd"].to_numpy(),
        steps[0],
        (steps[1:] - f_rho * steps[:-1]) / np.sqrt(1 - f_rho**2),
        classes[0] * np.sqrt(1 - rho**2),
        classes[1:] - rho * classes[:-1],
        errors[:, 1:4].T / draws["catch_sd"].to_numpy()[:, 1],
        errors[:, 4:].T / draws["index_sd"].to_numpy().T,
    ):
        assert stats.kstest(standardised.ravel(), "norm").pvalue > 0.001


def test_simulated_values_replace_the_observed_ones_and_leave_gaps_and_zeros():
    data = small_data(rising=True)
    old = data._indices()
    changed = data._with_indices((old.fillna(1) + 1).isel(series=slice(None, None, -1)))
    xr.testing.assert_equal(changed._indices(), old.where(old == 0, old + 1))
    assert changed.catch.loc[1, 2001] == 901
    assert changed.indices["young"].values[2005] == 8
