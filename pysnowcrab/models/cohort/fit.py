"""A fitted cohort model."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from pysnowcrab.bayes.sampling import EngineName, Method, Sampling
from pysnowcrab.core.checks import Checks
from pysnowcrab.core.errors import InputError, require_choice
from pysnowcrab.core.intervals import summarise
from pysnowcrab.core.messages import Message
from pysnowcrab.management.truth import TrueSimulation
from pysnowcrab.models.cohort import checks, fisheries
from pysnowcrab.models.cohort.data import CrabData
from pysnowcrab.models.cohort.dynamics import CrabDynamics
from pysnowcrab.models.cohort.feedback import CrabObserver
from pysnowcrab.models.cohort.model import CohortModel, stages_first
from pysnowcrab.models.cohort.priors import CohortPriors
from pysnowcrab.models.cohort.process import AR1_PARAMETERS, ProcessError
from pysnowcrab.models.cohort.program import PROGRAM
from pysnowcrab.models.cohort.settings import CohortSettings
from pysnowcrab.models.cohort.stages import FISHERIES, N8, N10, NEWLY_FISHED, RATES, STAGES
from pysnowcrab.models.cohort.state import CrabHistory, CrabState
from pysnowcrab.stock.assumptions import Assumptions
from pysnowcrab.stock.exhibits import Exhibit, FigureExhibit, TableExhibit
from pysnowcrab.stock.fit import UNITS
from pysnowcrab.stock.predictive import PriorTerm
from pysnowcrab.stock.stan_fit import StanFit

_SHOWN = (
    "observation_sd",
    "shared_sd",
    "size_correlation",
    "process_sd",
    *AR1_PARAMETERS,
    "recruitment_level",
    "recruitment_sd",
    "recruitment_rho",
    "degrees_of_freedom",
    "trawl_efficiency",
    "cpue_scale",
)


@dataclass(frozen=True, eq=False, repr=False)
class CohortFit(StanFit[CohortModel]):
    """Posterior draws of a crab stock, from `fit_cohort`.

    Its recruits are instar 10 of one sex, and its biomass and exploitation are those of all five
    fisheries by weight. Its spawning biomass is kuroko after fishing and its F is that of kuroko,
    unless the settings choose others.

    Attributes
    ----------
    data, settings, priors
        What was fitted.
    tree
        The draws, in ArviZ's groups with named dimensions.
    run
        Method, engine, seed and sampling settings.
    """

    data: CrabData
    settings: CohortSettings
    priors: CohortPriors

    _saved_as = "cohort-fit"
    _program = PROGRAM
    _title = "Crab cohort model"

    @property
    def _f_caption(self) -> str:  # type: ignore[override]
        if (fishery := self.settings.reference_fishery) == "female_11_kuroko":
            return Message("Fishing mortality of kuroko, the F of the rule.")
        return Message("Fishing mortality of {fishery}, the F of the rule.", fishery=fishery)

    @property
    def _numbers(self) -> np.ndarray:
        return stages_first(self._draws)

    @property
    def recruitment_lag(self) -> int:
        """Years from a spawning biomass to its crabs of instar 10."""
        return self.settings.recruitment_lag

    def numbers(self, *, interval: float = 0.9) -> pd.DataFrame:
        """Return thousands at the season's opening: year, stage, mean, median, lower, upper."""
        return summarise(self._pooled("numbers"), interval)

    def by_fishery(
        self, quantity: str = "fishing_mortality", *, interval: float = 0.9
    ) -> pd.DataFrame:
        """Return a quantity for each of the five fisheries and for their totals.

        Parameters
        ----------
        quantity
            ``"fishing_mortality"`` (per year), ``"exploitation"`` (a fraction) or ``"biomass"``
            (fishable tonnes).
        interval
            The probability inside the interval.

        Returns
        -------
        pandas.DataFrame
            Columns year, fishery, mean, median, lower, upper; blank where the catch is unknown.
        """
        require_choice("quantity", quantity, ("fishing_mortality", "exploitation", "biomass"))
        biomass, values = fisheries.biomass_and_exploitation(
            self.data, self.settings, self._numbers
        )
        if quantity != "exploitation":
            values = biomass if quantity == "biomass" else fisheries.instantaneous(values)
        draws = xr.DataArray(
            values,
            dims=("fishery", "draw", "year"),
            coords={"fishery": fisheries.NAMES, "year": self.years},
            attrs={"units": UNITS[quantity]},
        )
        return summarise(draws.transpose("draw", "year", "fishery"), interval)

    def parameters(self, *, interval: float = 0.9) -> pd.DataFrame:
        """Return the rates, SDs and options' parameters: parameter, mean, median, lower, upper."""
        table = self._parameter_table(["rate", *(n for n in _SHOWN if n in self._draws)], interval)
        table.loc[: len(RATES) - 1, "parameter"] = RATES
        return table

    def rate_multipliers(self, *, interval: float = 0.9) -> pd.DataFrame:
        """Return the process error as factors on the rates, for the step out of each year.

        Returns
        -------
        pandas.DataFrame
            Columns year, transition, mean, median, lower, upper.
        """
        if "deviation" not in self._draws:
            raise InputError("This fit has constant rates. Set process_error in its settings.")
        return summarise(np.exp(self._draws["deviation"].rename(step_from="year")), interval)  # type: ignore[arg-type]

    def _observer(self, simulation: TrueSimulation) -> CrabObserver:
        return CrabObserver(self._model, self._draws.isel(draw=simulation.draws))

    def _own_checks(self) -> Checks:
        _, exploitation = fisheries.biomass_and_exploitation(
            self.data, self.settings, self._numbers
        )
        model = self._model
        some = self._draws.isel(draw=slice(None, None, max(self._draws.sizes["draw"] // 500, 1)))
        residuals = (
            (model.observed / model.expected(some).median("draw")).T.to_pandas().apply(np.log)
        )
        used_up = checks.exploitation_check(model, exploitation)
        return Checks((used_up, checks.missed_series_check(residuals)))

    def _by_class(self, quantity: str) -> pd.DataFrame | None:
        if quantity == "fishery_recruits":
            labels = {"sex": list(NEWLY_FISHED), "year": self.years}
            values = fisheries.newly_fished(self._numbers)
            draws = xr.DataArray(values, labels, ("sex", "draw", "year"))
            return summarise(draws.transpose("draw", "year", "sex"))
        if quantity == "numbers":
            return self.numbers()
        return None if quantity == "catch" else self.by_fishery(quantity)

    def _dynamics(self, assumptions: Assumptions) -> CrabDynamics:
        _, exploitation = fisheries.biomass_and_exploitation(
            self.data, self.settings, self._numbers
        )
        f = fisheries.instantaneous(exploitation)
        named = dict(zip(fisheries.NAMES, f, strict=True))
        history = CrabHistory(self.years, self._numbers, named)
        return CrabDynamics(self._last_state(f), assumptions, history)

    def _last_state(self, f: np.ndarray) -> CrabState:
        recent = f[:, :, -self.settings.current_f_years :]
        current = np.nansum(recent, axis=2) / np.maximum(np.isfinite(recent).sum(axis=2), 1)
        draws, process, deviations = self._draws, None, None
        if "deviation" in draws:
            given = [draws[n].to_numpy() for n in ("process_sd", *AR1_PARAMETERS) if n in draws]
            process = ProcessError(self.settings.process_error, *given)
            deviations = draws["deviation"].to_numpy()[:, -1].T.copy()
        return CrabState(
            year=int(self.years[-1]),
            settings=self.settings,
            numbers=self._numbers[:, :, -1].copy(),
            catch=self.data.catch[list(FISHERIES)].to_numpy()[-1],
            rates=self._draws["rate"].to_numpy().T.copy(),
            current_f=dict(zip(fisheries.NAMES, current, strict=True)),
            process=process,
            deviations=deviations,
        )

    def _exhibits(self) -> list[Exhibit]:
        own: list[Exhibit] = [
            TableExhibit("numbers", Message("Numbers by stage (thousands)"), self.numbers()),
            TableExhibit("f_by_fishery", Message("F by fishery (per year)"), self.by_fishery()),
        ]
        if "deviation" in self._draws:
            # Matplotlib is slow to load, and a fit has no other need of it.
            from pysnowcrab.models.cohort.figures import rate_multipliers

            caption = Message("Process error, as factors on the transition rates")
            own.append(TableExhibit("rate_multipliers", caption, self.rate_multipliers()))
            own.append(FigureExhibit(caption, rate_multipliers, self))
        return own + super()._exhibits()

    def _misfit_remedy(self) -> str:
        if self.settings.survey_correlation and self.settings.process_error != "none":
            return Message(
                "Run several models as an ensemble, as the example snow-crab-ensemble does."
            )
        return Message(
            'Run it again with survey_correlation = true and process_error = "ar1" under '
            "[settings], or as an ensemble, as the example snow-crab-ensemble does."
        )

    def _monitored(self) -> xr.Dataset:
        # Every other number follows from these and the rates.
        posterior = self.tree["posterior"].to_dataset()
        numbers = posterior["numbers"]
        return posterior.drop_vars("numbers").assign(
            instar_8=numbers.isel(stage=N8, drop=True),
            instar_10=numbers.isel(stage=N10, drop=True),
            first_year=numbers.isel(year=0, drop=True),
            last_year=numbers.isel(year=-1, drop=True),
        )

    def _prior_terms(self) -> list[PriorTerm]:
        priors, draws = self.priors._parsed(), self._draws
        rates = draws["rate"].to_numpy().T
        terms = [PriorTerm(n, priors[n], rate) for n, rate in zip(RATES, rates, strict=True)]
        for name in _SHOWN:
            if name in draws:
                prior = priors["recruits" if name == "recruitment_level" else name]
                values = draws[name] - 2 * (name == "degrees_of_freedom")
                terms.append(PriorTerm.of(name, prior, values))
        scale = self._model.efficiency(draws) / self._model.typical_numbers[:, None]
        first = (self._numbers[:, :, 0] - self._model.removed[:, :1]) * scale
        terms.append(PriorTerm("first_year", priors["first_year"], first[1:].T, STAGES[1:]))
        if self.settings.recruitment == "free":
            recruits = self._numbers[N8] * scale[N8, :, None]
            terms.append(
                PriorTerm("recruits", priors["recruits"], recruits, [*map(str, self.years)])
            )
        return terms


def fit_cohort(
    data: CrabData,
    settings: CohortSettings | None = None,
    *,
    priors: CohortPriors | None = None,
    method: Method = "nuts",
    engine: EngineName = "auto",
    sampling: Sampling | None = None,
    seed: int | None = None,
    progress: bool = True,
) -> CohortFit:
    """Fit the stage-structured cohort model to a crab stock's survey and catch.

    Parameters
    ----------
    data
        The survey and the catch.
    settings
        Biology, timing and options. The default is the report's model.
    priors
        The priors.
    method
        ``"nuts"``, or ``"advi"`` for a quick first look.
    engine
        ``"embedded"``, ``"cmdstan"``, or ``"auto"`` for the first of those that is installed.
    sampling
        Run length and tuning. The default keeps 10,000 draws.
    seed
        Makes the fit repeatable. Without one, a seed is picked and recorded in ``fit.run.seed``.
    progress
        Show a progress bar in a terminal or notebook.

    Returns
    -------
    CohortFit
        The fit, even if it fails its checks.

    Raises
    ------
    InputError
        Before any sampling, if a table or a weight is plainly in the wrong unit.

    Warns
    -----
    AssessmentWarning
        For each check that did not pass.
    """
    run = {"method": method, "engine": engine, "seed": seed, "progress": progress}
    return CohortFit._sample(data, settings, priors, sampling=sampling, **run)
