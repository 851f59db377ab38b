"""One cohort model: its data, settings and priors, and what follows from them alone."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from pysnowcrab.bayes.sampling import Sampling, layered
from pysnowcrab.core.checks import Checks
from pysnowcrab.core.errors import InputError
from pysnowcrab.core.ledger import Entry, Ledger
from pysnowcrab.core.messages import Message
from pysnowcrab.models.cohort import entries, fisheries, observation, shared_errors
from pysnowcrab.models.cohort.data import CrabData
from pysnowcrab.models.cohort.input_checks import input_checks
from pysnowcrab.models.cohort.observation import SURVEYED
from pysnowcrab.models.cohort.priors import CohortPriors
from pysnowcrab.models.cohort.settings import CohortSettings
from pysnowcrab.models.cohort.stages import FISHERIES, RATES, STAGES, TRANSITIONS
from pysnowcrab.models.cohort.step import removals
from pysnowcrab.stock.stan_model import StanModel

_SAMPLING = Sampling(
    draws=10_000,
    warmup=500,
    target_acceptance=0.9,
    advi_family="fullrank",
    advi_iterations=20_000,
    advi_gradient_draws=10,
    advi_step_size=0.1,
    advi_tolerance=0.002,
)

# Process error adds a parameter for each year and transition: too many for full-rank ADVI.
_WITH_PROCESS_ERROR = Sampling(advi_family="meanfield")
# A draw then takes twice the steps.
_WITH_DRIFT = Sampling(draws=6000)

DIMS = {
    "numbers": ("year", "stage"),
    "rate": ("rate_name",),
    "observation_sd": ("series",),
    "process_sd": (),
    "deviation": ("step_from", "transition"),
    "recruitment_level": (),
    "recruitment_sd": (),
    "recruitment_rho": (),
    "degrees_of_freedom": (),
    "trawl_efficiency": (),
    "cpue_scale": ("cpue_series",),
    "process_persistence": (),
    "process_correlation": (),
    "shared_sd": ("shared_by",),
    "size_correlation": (),
    # The sampler's own coordinates, kept so that their convergence can be checked too.
    "entry_margin": ("sex",),
    "first_soft_share": ("pool",),
    "second_survivors": ("pool",),
}


@dataclass(frozen=True, eq=False)
class CohortModel(StanModel):
    """What the Stan program, the prior draws and the derived quantities all start from."""

    data: CrabData
    settings: CohortSettings
    priors: CohortPriors

    @property
    def coords(self) -> dict:
        """The labels of the posterior's dimensions."""
        series = observation.series_names(self.settings)
        return {
            "year": self.data.years,
            "step_from": self.data.years[:-1],
            "stage": STAGES,
            "series": series,
            "cpue_series": series[SURVEYED:],
            "rate_name": RATES,
            "transition": TRANSITIONS,
            "shared_by": shared_errors.PARTS,
            "pool": ("male_11", "male_12", "male_13", "female"),
            "sex": ("male", "female"),
        }

    @cached_property
    def observed(self) -> xr.DataArray:
        """The fitted series by (series, year)."""
        return self.data._indices(observation.series_names(self.settings))

    @cached_property
    def removed(self) -> np.ndarray:
        """The catch by (stage, year), moved back to the opening of the season."""
        return removals(self.data.catch[list(FISHERIES)].to_numpy().T, self.settings)

    @cached_property
    def known_variance(self) -> np.ndarray:
        """The log-scale variance that the survey's standard errors imply, by (series, year)."""
        variance = np.zeros(self.observed.shape)
        cv = (self.data.survey_se / self.data.survey).fillna(0).to_numpy().T
        variance[:SURVEYED] = np.log1p(cv**2)
        return variance

    @cached_property
    def typical_indices(self) -> dict[str, float]:
        """The value of each series that the priors on numbers are scaled to."""
        typical = dict(self.priors.typical_indices or {})
        for name, values in self.observed.to_pandas().iterrows():
            if name not in typical and values.isna().all():
                raise InputError(
                    f"The series {name} has no value in {values.index[0]} to {values.index[-1]}. "
                    "Give it data (for CPUE: cpue= in the data, or use_cpue=False), or its "
                    "rough size in the priors' typical_indices."
                )
            typical.setdefault(str(name), float(np.exp(np.log(values).mean())))
        return {name: typical[name] for name in self.coords["series"]}

    @cached_property
    def typical_numbers(self) -> np.ndarray:
        """By stage, the numbers that give the typical survey, with new and old shells alike."""
        seen = observation.visibility(self.settings)[:SURVEYED]
        log_numbers = np.log(list(self.typical_indices.values())[:SURVEYED] / seen.sum(axis=1))
        return np.exp(log_numbers @ (seen > 0) / (seen > 0).sum(axis=0))

    @cached_property
    def typical_catchability(self) -> np.ndarray:
        """By series, what turns typical numbers into a typical CPUE; 1 for the survey."""
        seen = observation.visibility(self.settings) @ self.typical_numbers
        factor = np.array(list(self.typical_indices.values())) / seen
        factor[:SURVEYED] = 1
        return factor

    @property
    def usual_sampling(self) -> Sampling:
        """The run that suits the model."""
        kind = self.settings.process_error
        varying = layered(_SAMPLING, None if kind == "none" else _WITH_PROCESS_ERROR)
        return layered(varying, _WITH_DRIFT if kind == "ar1" else None)

    @property
    def values_per_draw(self) -> int:
        """Three for each cell of a series, and up to two for a stage."""
        return 5 * self.observed.size

    def ledger(self) -> Ledger:
        """Return what becomes of each input under these settings."""
        data = self.data
        ledger = data._ledger + entries.setting_entries(self.settings, self.priors)
        if self.settings.use_cpue or data.cpue.isna().all(axis=None):
            return ledger
        reason = Message("CPUE is not fitted, since use_cpue is false.")
        return ledger + Ledger((Entry(data._source("cpue"), "unused", reason),))

    def input_checks(self) -> Checks:
        """Return the checks that need no fit. A failure stops the fit before it starts."""
        own = input_checks(self.data, self.settings, self.priors)
        return self.data._own_checks() + own + self.ledger().checks()

    def observation_sd(self, draws: xr.Dataset) -> np.ndarray:
        """Return the log-scale SDs of the whole error, by (draw, series, year)."""
        variance = self._own_variance(draws)
        if self.settings.survey_correlation:
            variance += self._shared(draws).diagonal(axis1=1, axis2=2)[:, :, None]
        return np.sqrt(variance)

    def error_covariance(self, draws: xr.Dataset, year: int) -> np.ndarray:
        """Return the scale matrix of one year's log errors, by (draw, series, series)."""
        known = self.known_variance[:, self.observed.indexes["year"].get_loc(year)]
        own = draws["observation_sd"].to_numpy() ** 2 + known
        shared = self._shared(draws) if self.settings.survey_correlation else 0
        return shared + own[:, :, None] * np.eye(len(known))

    def replicate(self, draws: xr.Dataset, rng: np.random.Generator) -> xr.DataArray:
        """Return one set of observations for each draw, by (draw, series, year)."""
        if not self.settings.survey_correlation:
            return super().replicate(draws, rng)
        expected, years = self.expected(draws), len(self.data.years)
        errors = rng.normal(0, np.sqrt(self._own_variance(draws)))
        errors += shared_errors.draw_shared(self._shared(draws), years, rng)
        errors *= np.stack([self.tail_factors(draws, rng) for _ in range(years)], axis=2)
        return expected * np.exp(errors)

    def _own_variance(self, draws: xr.Dataset) -> np.ndarray:
        return draws["observation_sd"].to_numpy()[:, :, None] ** 2 + self.known_variance

    def _shared(self, draws: xr.Dataset) -> np.ndarray:
        sd, correlation = (draws[name].to_numpy() for name in ("shared_sd", "size_correlation"))
        return shared_errors.shared_covariance(sd, correlation, len(self.observed))

    def trajectories(self, draws: xr.Dataset) -> xr.Dataset:
        """Return the stock's summary series."""
        return fisheries.trajectories(self.data, self.settings, stages_first(draws))

    def efficiency(self, draws: xr.Dataset) -> np.ndarray:
        """Return, by draw, the trawl efficiency over the one that the survey table assumes."""
        if "trawl_efficiency" not in draws:
            return np.ones(draws.sizes["draw"])
        return draws["trawl_efficiency"].to_numpy() / self.settings.trawl_efficiency

    def expected(self, draws: xr.Dataset) -> xr.DataArray:
        """Return each series' median by (draw, series, year), from draws with pooled chains."""
        values = observation.visible(stages_first(draws), self.removed[:, None], self.settings)
        values *= self.typical_catchability[:, None, None] * self.efficiency(draws)[:, None]
        if "cpue_scale" in draws:
            values[SURVEYED:] *= draws["cpue_scale"].to_numpy().T[:, :, None]
        dims = ("draw", "series", "year")
        return xr.DataArray(values.swapaxes(0, 1), dims=dims, coords=self.observed.coords)


def stages_first(draws: xr.Dataset) -> np.ndarray:
    """Return the numbers by (stage, draw, year)."""
    return draws["numbers"].transpose("stage", "draw", "year").to_numpy()
