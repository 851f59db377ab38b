"""A fitted state-space model."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd
import xarray as xr

from pysnowcrab.bayes.sampling import EngineName, Method, Sampling
from pysnowcrab.core.checks import Checks
from pysnowcrab.management.truth import TrueSimulation
from pysnowcrab.models.age.data import AgeData
from pysnowcrab.models.age.feedback import AgeObserver
from pysnowcrab.models.age.history import AgeHistory
from pysnowcrab.models.age.stock import AgeStock
from pysnowcrab.models.state_space import checks
from pysnowcrab.models.state_space.model import PARAMETERS, StateSpaceModel
from pysnowcrab.models.state_space.priors import StateSpacePriors
from pysnowcrab.models.state_space.program import PROGRAM
from pysnowcrab.models.state_space.settings import StateSpaceSettings
from pysnowcrab.stock.predictive import PriorTerm
from pysnowcrab.stock.stan_fit import StanFit


@dataclass(frozen=True, eq=False, repr=False)
class StateSpaceFit(StanFit[StateSpaceModel], AgeStock):
    """Posterior draws of an age-structured stock, from `fit_state_space`.

    Its catch is the model's estimate, and its summary F is the plain mean over the ages.

    Attributes
    ----------
    data, settings, priors
        What was fitted.
    tree
        The draws, in ArviZ's groups with named dimensions.
    run
        Method, engine, seed and sampling settings.
    """

    data: AgeData
    settings: StateSpaceSettings
    priors: StateSpacePriors

    _saved_as = "state-space-fit"
    _program = PROGRAM
    _title = "State-space model"

    @cached_property
    def _history(self) -> AgeHistory:
        return self._model.history(self._draws)

    def parameters(self, *, interval: float = 0.9) -> pd.DataFrame:
        """Return the SDs, correlations, catchabilities and median recruits (in thousands).

        Returns
        -------
        pandas.DataFrame
            Columns parameter, mean, median, lower, upper.
        """
        return self._parameter_table([n for n in PARAMETERS if n in self._draws], interval)

    def _observer(self, simulation: TrueSimulation) -> AgeObserver:
        return AgeObserver(self.data, self._history, simulation)

    def _own_checks(self) -> Checks:
        stock = Checks((checks.process_check(self._draws), checks.scale_check(self._history)))
        inputs = self.data.check() + checks.input_checks(self._model)
        return inputs + stock

    def _monitored(self) -> xr.Dataset:
        # The ages that share an F would only repeat it.
        posterior = self.tree["posterior"].to_dataset()
        f = posterior["fishing_mortality"].isel(age=slice(self._model.f_group[-1] + 1))
        return posterior.assign(fishing_mortality=f.rename(age="f_age"))

    def _prior_terms(self) -> list[PriorTerm]:
        model, priors = self._model, self.priors._parsed()
        first = self._draws.isel(year=0)
        scaled = {n: self._draws[n] for n in PARAMETERS if n in self._draws}
        scaled["recruitment_level"] = scaled["recruitment_level"] / model.typical_numbers[0]
        scaled["catchability"] = scaled["catchability"] / model.typical_catchability
        scaled["first_f"] = first["fishing_mortality"][:, : model.f_group[-1] + 1]
        scaled["first_numbers"] = (first["numbers"] / model.typical_numbers)[:, 1:]
        if "degrees_of_freedom" in scaled:
            scaled["degrees_of_freedom"] = scaled["degrees_of_freedom"] - 2
        return [PriorTerm.of(name, priors[name], draws) for name, draws in scaled.items()]

    def _index_values(self) -> pd.DataFrame:
        # The catch at age is no index.
        table = super()._index_values()
        return table[table["series"].isin(list(self.data.indices))]


def fit_state_space(
    data: AgeData,
    settings: StateSpaceSettings | None = None,
    *,
    priors: StateSpacePriors | None = None,
    method: Method = "nuts",
    engine: EngineName = "auto",
    sampling: Sampling | None = None,
    seed: int | None = None,
    progress: bool = True,
) -> StateSpaceFit:
    """Fit an age-structured model with errors in survival, in the catch and in the indices.

    Parameters
    ----------
    data
        Catch at age, biology and at least one index. Blanks and zeros count as missing.
    settings
        Which ages share an F or an SD, and the form of the errors.
    priors
        The priors.
    method
        ``"nuts"``, or ``"advi"`` for a quick first look.
    engine
        ``"embedded"``, ``"cmdstan"``, or ``"auto"`` for the first of those that is installed.
    sampling
        Run length and tuning. The default keeps 6,000 draws.
    seed
        Makes the fit repeatable. Without one, a seed is picked and recorded in ``fit.run.seed``.
    progress
        Show a progress bar in a terminal or notebook.

    Returns
    -------
    StateSpaceFit
        The fit, even if it fails its checks.

    Raises
    ------
    InputError
        Without an index, or with an age or a year whose catches are all zero.

    Warns
    -----
    AssessmentWarning
        For each check that did not pass.
    """
    run = {"method": method, "engine": engine, "seed": seed, "progress": progress}
    return StateSpaceFit._sample(data, settings, priors, sampling=sampling, **run)
