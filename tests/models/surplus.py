"""A Schaefer surplus-production model, with no recruits and no curve, added from outside."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr
from scipy.optimize import least_squares

from pysnowcrab.core.checks import Check, Checks
from pysnowcrab.core.errors import require_number
from pysnowcrab.io.read import read_by_year
from pysnowcrab.io.saved import save_tree
from pysnowcrab.specification.kind import ModelKind
from pysnowcrab.specification.sections import Fitted, Prepared, StockFile
from pysnowcrab.specification.values import File, Section
from pysnowcrab.stock.abilities import Predicting
from pysnowcrab.stock.dynamics import Dynamics, Paths, for_paths
from pysnowcrab.stock.exhibits import index_fit_exhibit
from pysnowcrab.stock.fit import Fit, label_trajectories


def grown(biomass, catch, r, k):
    return np.maximum(biomass + r * biomass * (1 - biomass / k) - catch, 1e-6 * k)


@dataclass(frozen=True)
class SurplusData:
    table: pd.DataFrame  # tonnes of catch, and an index, by year

    @property
    def years(self):
        return self.table.index.to_numpy()

    def until(self, year):
        require_number("The last year", year, at_least=self.years[9])
        return SurplusData(self.table.loc[:year])

    def without_indices_after(self, year):
        return SurplusData(self.table.assign(cpue=self.table["cpue"].loc[:year]))


@dataclass(frozen=True, eq=False, repr=False)
class SurplusFit(Fit, Predicting):
    data: SurplusData
    r: float
    k: float
    converged: bool = True

    _saved_as = "surplus-fit"

    @cached_property
    def trajectories(self):
        catch, biomass = self.data.table["catch"].to_numpy(), [self.k]
        for tonnes in catch[:-1]:
            biomass.append(grown(biomass[-1], tonnes, self.r, self.k))
        biomass = np.array([biomass])
        taken = np.minimum(catch / biomass, 0.99)
        return label_trajectories(
            self.data.years,
            spawning_biomass=biomass,
            biomass=biomass,
            catch=catch[None],
            exploitation=taken,
            fishing_mortality=-np.log1p(-taken),
        )

    def check(self):
        verdict = "pass" if self.converged else "fail"
        return Checks((Check("Search", verdict, f"r is {self.r:.3g}.", "Use a longer series."),))

    def _dynamics(self, assumptions):
        return SurplusDynamics(self, assumptions)

    def save(self, path):
        tree = xr.DataTree(self.data.table.to_xarray())
        found = {"r": self.r, "k": self.k, "converged": self.converged}
        save_tree(path, kind=self._saved_as, tree=tree, metadata=found)

    @classmethod
    def _from_saved(cls, saved):
        return cls(SurplusData(saved.tree.to_dataset().to_dataframe()), **saved.metadata)

    # The rest is optional. It gives the retrospective, the hindcast and the self-test.

    def refit(self, data, *, seed=None):
        return fit_surplus(data)

    def index_fit(self):
        observed, biomass = self.data.table["cpue"], self.trajectories["biomass"].values[0]
        fitted = biomass * np.exp(np.log(observed / biomass).mean())
        table = pd.DataFrame({"series": "cpue", "observed": observed, "fitted": fitted})
        return table.assign(residual=np.log(observed / fitted)).reset_index()

    def _simulated(self, count, rng):
        fit = self.index_fit()
        errors = rng.lognormal(0, fit["residual"].std(), (count, len(fit)))
        tables = [self.data.table.assign(cpue=fit["fitted"].values * each) for each in errors]
        return [*map(SurplusData, tables)], self.trajectories.isel(draw=[0] * count)

    def _exhibits(self):
        return [index_fit_exhibit(self.index_fit())]


def fit_surplus(data):
    def at(logs):
        return SurplusFit(data, *np.exp(logs))

    start = np.log([0.3, 20 * data.table["catch"].max()])
    found = least_squares(lambda logs: at(logs).index_fit()["residual"].dropna(), start)
    return replace(at(found.x), converged=bool(found.success))


class SurplusDynamics(Dynamics):
    def __init__(self, fit, assumptions):
        super().__init__(fit.years, assumptions)
        self.fit = fit

    @property
    def past_f(self):
        return self.fit.trajectories["fishing_mortality"].values[None]

    def start(self, *, long_run):
        draws = self.assumptions.draws
        paths = SurplusPaths(self.fit, self.fit.trajectories["biomass"].values[draws, -1])
        paths.fish(for_paths(self.past_f[:, :, -1], draws))
        return paths


class SurplusPaths(Paths):
    def __init__(self, fit, biomass):
        self.fit, self.spawners = fit, biomass

    def open_year(self):
        self.spawners = grown(self.spawners, self.caught, self.fit.r, self.fit.k)

    def biomass(self):
        return self.spawners

    def catch(self, f):
        return self.spawners * -np.expm1(-f[0])

    def fish(self, f):
        self.caught = self.catch(f)


class SurplusTables(Section):
    series: File


class SurplusFile(StockFile):
    takes_curve = False

    data: SurplusTables

    def prepare(self, problems):
        with problems.noting("data.series"):
            table = read_by_year(self.data.series, what="series", columns=["catch", "cpue"])
            data = SurplusData(table.frame)
            return Prepared(data, data.years.tolist(), SurplusDynamics.classes)
        return None

    def fit(self, prepared, run):
        fit = fit_surplus(prepared.data)
        return Fitted(fit, fit)


SURPLUS = ModelKind("surplus", SurplusFile, (SurplusFit,))
