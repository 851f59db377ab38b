"""The dynamics that make the forecasts take the step that the Stan programs fitted."""

from dataclasses import replace

import numpy as np

import pysnowcrab as sc
from benchmarks.vpa_cases import unwarned
from pysnowcrab.bayes.run import run_stan
from pysnowcrab.models.age.dynamics import AgeDynamics
from pysnowcrab.models.state_space.program import PROGRAM
from pysnowcrab.stock.assumptions import Assumptions
from pysnowcrab.stock.recruits import Recruitment, Supply

DRAWS = np.arange(20)


class NoRecruits(Recruitment, Supply):
    def supply(self, parents=None):
        return self

    def part(self, paths, seed):
        return self

    def next(self, spawners):
        return np.zeros(len(DRAWS))

    again = next

    def pass_known(self, recruits, spawners):
        pass

    def spawn(self, spawners):
        pass


def next_numbers(dynamics):
    paths = dynamics.start(long_run=False)
    paths.open_year()
    return paths._numbers


def test_the_crab(crab_fit):
    years = crab_fit.years[:-1]
    tree = crab_fit.tree.copy()
    tree["posterior"] = tree["posterior"].to_dataset().sel(year=years)
    earlier = replace(crab_fit, data=crab_fit.data.until(years[-1]), tree=tree)
    stepped = next_numbers(earlier._dynamics(Assumptions(recruitment=NoRecruits(), draws=DRAWS)))
    np.testing.assert_allclose(stepped[1:], crab_fit._numbers[1:, DRAWS, -1], rtol=1e-9)


def test_the_state_space_model():
    data = unwarned(sc.simulate_age_stock, years=8, seed=1).data
    model = PROGRAM.model(data, sc.StateSpaceSettings(), sc.StateSpacePriors())
    output, _ = run_stan(
        PROGRAM.name,
        PROGRAM.data(model),
        sampling=sc.Sampling(draws=len(DRAWS), chains=1, warmup=20, max_tree_depth=4),
        inits=lambda rng: PROGRAM.start(model, rng),
        seed=1,
    )
    draws = PROGRAM.posterior(model, output).isel(chain=0, year=slice(-1))
    earlier = replace(model, data=data.until(data.years[-2])).history(draws)
    future = Assumptions(recruitment=NoRecruits(), draws=DRAWS)
    stepped = next_numbers(AgeDynamics(replace(earlier, process_sd=None), future))
    survivors = np.exp(output.variables["log_survivors"][0, :, :, -1])
    np.testing.assert_allclose(stepped[1:], survivors.T, rtol=1e-9)
