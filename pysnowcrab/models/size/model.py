"""One size-structured model: its data, settings and priors, and what follows from them alone."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from pysnowcrab.bayes.priors import Prior
from pysnowcrab.bayes.sampling import Sampling
from pysnowcrab.core.checks import Checks
from pysnowcrab.core.ledger import Ledger
from pysnowcrab.models.size.checks import input_checks
from pysnowcrab.models.size.data import SizeData
from pysnowcrab.models.size.history import History
from pysnowcrab.models.size.priors import SizePriors
from pysnowcrab.models.size.settings import MATURITIES, SizeSettings
from pysnowcrab.models.size.structure import Structure
from pysnowcrab.stock.stan_model import StanModel

# The log-scale SDs of the first year about the mean survey, and of a fleet's F about its level.
FIRST_YEAR_SD, F_SD = 1.0, 2.0
RECRUIT_LOGIT_SD = 1.5

_SAMPLING = Sampling(
    draws=4000,
    warmup=300,
    target_acceptance=0.9,
    advi_family="meanfield",
    advi_gradient_draws=5,
    advi_step_size=0.1,
)

DIMS = {
    "natural_mortality": ("maturity", "sex"),
    "die_off": ("die_off_year", "maturity", "sex"),
    "increment": ("sex", "end"),
    "increment_cv": ("sex",),
    "recruitment_level": ("sex",),
    "recruitment_sd": (),
    "recruit_share": ("sex", "recruit_class"),
    "curve_midpoint": ("curve",),
    "curve_spread": ("curve",),
    "scale": ("scaled",),
    "survey_sd": ("series",),
    "catch_sd": ("loose_series",),
    "composition_sd": ("composition",),
    "composition_bias": ("survey_composition",),
    "immature_scale": ("immature_series",),
    "composition_rho": ("composition",),
    "first_year": ("maturity", "sex", "knot"),
    "efficiency_deviation": ("era", "sex", "efficiency_knot"),
    "recruits": ("recruit_year", "sex"),
    "f": ("fleet", "year"),
}


@dataclass(frozen=True, eq=False)
class SizeModel(StanModel):
    """What the Stan program, the prior draws and the derived quantities all start from."""

    data: SizeData
    settings: SizeSettings
    priors: SizePriors
    _last: list[tuple[xr.Dataset, History]] = field(default_factory=list, init=False, repr=False)

    @cached_property
    def structure(self) -> Structure:
        """The tables on the model's classes and years."""
        return Structure.of(self.data, self.settings)

    @cached_property
    def parsed_priors(self) -> dict[str, Prior]:
        """Every prior by its name."""
        return self.priors._parsed(*self.structure.grid.edges[[0, -1]])

    @cached_property
    def coords(self) -> dict[str, Any]:
        """The labels of the posterior's dimensions."""
        structure = self.structure
        catches, knots = structure.catches, np.arange(structure.smooth.shape[1])
        loose = catches.follows.sum(axis=1) > 0
        return {
            "year": structure.grid.years,
            "recruit_year": structure.state_years,
            "die_off_year": structure.die_off_years,
            "era": structure.eras,
            "sex": self.settings.sexes,
            "maturity": MATURITIES,
            "fleet": [fleet.name for fleet in self.settings.fleets],
            "end": ("smallest", "largest"),
            "recruit_class": structure.grid.edges[: self.settings.recruit_classes],
            "curve": list(structure.curves.kinds),
            "scaled": list(structure.curves.scales),
            "series": structure.survey.names,
            "immature_series": np.array(structure.survey.names)[structure.survey.scaled],
            "loose_series": [s.name for s, kept in zip(catches.series, loose, strict=True) if kept],
            "composition": [each.name for each in structure.compositions],
            "survey_composition": [c.name for c in structure.compositions if c.fleet is None],
            "knot": knots,
            "efficiency_knot": knots[: 0 if structure.biology.efficiency_sd is None else None],
        }

    def shape(self, name: str) -> tuple[int, ...]:
        """Return the shape of one draw of a parameter."""
        return tuple(len(self.coords[dim]) for dim in DIMS[name])

    @cached_property
    def observed(self) -> xr.DataArray:
        """The survey's biomass by (series, year)."""
        survey = self.structure.survey
        return xr.DataArray(survey.tonnes, {"series": survey.names, "year": survey.years})

    @property
    def known_variance(self) -> np.ndarray:
        """The log-scale variance that the survey's CVs imply, by (series, year)."""
        return self.structure.survey.variance

    @property
    def level_sd(self) -> np.ndarray:
        """By series, the SD of its mean log error: as if survey_sd stood at its prior median."""
        variance = self.known_variance + self.parsed_priors["survey_sd"].quantile(0.5) ** 2
        return (self.observed.notnull().to_numpy() / variance).sum(axis=1) ** -0.5

    @property
    def typical_indices(self) -> dict[str, float]:
        """The mean of each series."""
        return self.observed.mean("year").to_pandas().to_dict()

    @property
    def usual_sampling(self) -> Sampling:
        """The run that suits the model."""
        return _SAMPLING

    @property
    def values_per_draw(self) -> int:
        """The numbers of every year, which are worked out from each draw."""
        return (2 * self.structure.grid.cells + 20) * len(self.structure.state_years)

    def ledger(self) -> Ledger:
        """Return what becomes of each input."""
        return self.structure.ledger

    def input_checks(self) -> Checks:
        """Return the checks that need no fit."""
        return input_checks(self.structure) + super().input_checks()

    def history(self, draws: xr.Dataset) -> History:
        """Return the stock behind draws with pooled chains. The last one is remembered."""
        if not self._last or self._last[0][0] is not draws:
            self._last[:] = [(draws, History(self.structure, draws))]
        return self._last[0][1]

    def observation_sd(self, draws: xr.Dataset) -> np.ndarray:
        """Return the log-scale SDs of the survey's biomass, by (draw, series, year)."""
        return np.sqrt(draws["survey_sd"].to_numpy()[:, :, None] ** 2 + self.known_variance)

    def catch_sd(self, draws: xr.Dataset) -> np.ndarray:
        """Return the log-scale SDs of the catch, by (draw, series, year)."""
        catches = self.structure.catches
        added = np.zeros((draws.sizes["draw"], len(catches.series), 1))
        if "catch_sd" in draws:
            added[:, catches.follows.any(axis=1), 0] = draws["catch_sd"].to_numpy()
        return np.sqrt(catches.variance + catches.follows * added**2)

    def trajectories(self, draws: xr.Dataset) -> xr.Dataset:
        """Return the stock's summary series."""
        return self.history(draws).trajectories

    def expected(self, draws: xr.Dataset) -> xr.DataArray:
        """Return each series' median by (draw, series, year)."""
        dims = ("draw", "series", "year")
        return xr.DataArray(self.history(draws).survey_tonnes, self.observed.coords, dims)
