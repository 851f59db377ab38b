"""A fitted state-space model."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd
import xarray as xr

from pysnowcrab.bayes.sampling import EngineName, Method, Sampling
from pysnowcrab.core.checks import Checks
from pysnowcrab.core.errors import InputError, require_type
from pysnowcrab.core.intervals import summarise
from pysnowcrab.core.messages import Message
from pysnowcrab.management.truth import TrueSimulation
from pysnowcrab.models.age.data import AgeData
from pysnowcrab.models.age.feedback import AgeObserver
from pysnowcrab.models.age.history import AgeHistory
from pysnowcrab.models.age.stock import AgeStock
from pysnowcrab.models.state_space.checks import fit_checks
from pysnowcrab.models.state_space.defaults import with_defaults
from pysnowcrab.models.state_space.model import StateSpaceModel
from pysnowcrab.models.state_space.precision import read_precisions
from pysnowcrab.models.state_space.priors import StateSpacePriors
from pysnowcrab.models.state_space.program import PROGRAM
from pysnowcrab.models.state_space.settings import StateSpaceSettings
from pysnowcrab.stock.exhibits import Exhibit, TableExhibit
from pysnowcrab.stock.predictive import PriorTerm
from pysnowcrab.stock.stan_fit import StanFit


@dataclass(frozen=True, eq=False, repr=False)
class StateSpaceFit(StanFit[StateSpaceModel], AgeStock):
    """Posterior draws of an age-structured stock, from `fit_state_space`.

    Its catch is the model's estimate of all that was removed, also in years with a scaled catch.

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
        return self._parameter_table(list(self._model.parameters), interval)

    def catchability_drift(self, *, interval: float = 0.9) -> pd.DataFrame:
        """Return each drifting catchability over its geometric mean, by year.

        Returns
        -------
        pandas.DataFrame
            Columns year, drifting_index, mean, median, lower, upper.
        """
        if "catchability_drift" not in self._draws:
            raise InputError("No catchability drifts in this fit. Set drifting_indices.")
        return summarise(self._draws["catchability_drift"], interval)

    def _observer(self, simulation: TrueSimulation) -> AgeObserver:
        model, median = self._model, self._draws.drop_dims("age").median("draw")
        powers = {}
        if "index_power" in median:
            by_index = model.layout.powers.spread(median["index_power"].to_numpy(), 1)
            powers = dict(zip(self.data.indices, by_index, strict=True))
        # Neither a drift nor a scaled catch is error: catchability stays where it last stood.
        observer = AgeObserver(model.as_seen_now(median), self._history, simulation, powers)
        observer.real = self.data
        return observer

    def _own_checks(self) -> Checks:
        return self._stock_checks

    @cached_property
    def _stock_checks(self) -> Checks:
        return fit_checks(self._model, self._draws, self._history)

    def _monitored(self) -> xr.Dataset:
        # The ages that share an F would only repeat it.
        posterior = self.tree["posterior"].to_dataset()
        f = posterior["fishing_mortality"].sel(age=self._model.layout.walking_ages)
        return posterior.assign(fishing_mortality=f.rename(age="f_age"))

    def _prior_terms(self) -> list[PriorTerm]:
        model, priors = self._model, self.priors._parsed()
        first = self._draws.isel(year=0)
        scaled = {name: self._draws[name] for name in model.parameters}
        scaled["catchability"] = scaled["catchability"] / model.typical_catchability
        if model.layout.fished[0].any():
            scaled["first_f"] = first["fishing_mortality"].sel(age=model.layout.walking_ages)
        scaled["first_numbers"] = first["numbers"] / model.typical_numbers
        if "recruitment_level" in scaled:
            scaled["recruitment_level"] = scaled["recruitment_level"] / model.typical_numbers[0]
            scaled["first_numbers"] = scaled["first_numbers"][:, 1:]
        if "degrees_of_freedom" in scaled:
            scaled["degrees_of_freedom"] = scaled["degrees_of_freedom"] - 2
        return [PriorTerm.of(name, priors[name], draws) for name, draws in scaled.items()]

    def _exhibits(self) -> list[Exhibit]:
        if "catchability_drift" not in self._draws:
            return super()._exhibits()
        caption = Message("Drifting catchability over its mean, with 90% intervals")
        drift = TableExhibit("catchability_drift", caption, self.catchability_drift())
        return [*super()._exhibits(), drift]

    def _index_values(self) -> pd.DataFrame:
        # The catch at age is no index.
        table = super()._index_values()
        return table[table["series"].isin(list(self.data.indices))]


def completed(data: AgeData, settings: StateSpaceSettings) -> tuple[AgeData, StateSpaceSettings]:
    """Read the settings' tables, and choose the defaults that depend on the data."""
    data, settings = read_precisions(data, settings)
    return data, with_defaults(data, settings)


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
        Which ages share parameters, and the form of the processes and of the errors.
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
        Without an index, or with a fished age that has no catch above zero.

    Warns
    -----
    AssessmentWarning
        For each check that did not pass.
    """
    require_type("data", data, AgeData)
    require_type("settings", settings, StateSpaceSettings | None)
    data, settings = completed(data, settings or StateSpaceSettings())
    run: dict = {"method": method, "engine": engine, "seed": seed, "progress": progress}
    return StateSpaceFit._sample(data, settings, priors, sampling=sampling, **run)
