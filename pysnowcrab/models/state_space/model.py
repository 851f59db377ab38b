"""One state-space model: its data, settings and priors, and what follows from them alone."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from pysnowcrab.bayes.sampling import Sampling
from pysnowcrab.core.errors import InputError, require_choice, require_number
from pysnowcrab.models.age.catch_equations import catch_fraction, f_from_catch
from pysnowcrab.models.age.data import AgeData
from pysnowcrab.models.age.history import AgeHistory
from pysnowcrab.models.state_space.priors import StateSpacePriors
from pysnowcrab.models.state_space.settings import StateSpaceSettings
from pysnowcrab.stock.stan_model import StanModel

# The share of the oldest fish that the scale of the priors takes to be caught each year.
_TYPICAL_EXPLOITATION = 0.3


PARAMETERS = {
    "process_sd": (),
    "f_sd": (),
    "f_rho": (),
    "recruitment_level": (),
    "recruitment_sd": (),
    "recruitment_rho": (),
    "catch_sd": ("catch_ages",),
    "index_sd": ("index_name",),
    "catchability": ("index_name",),
    "degrees_of_freedom": (),
}

DIMS = {"numbers": ("year", "age"), "fishing_mortality": ("year", "age"), **PARAMETERS}


_SAMPLING = Sampling(
    draws=6000,
    warmup=500,
    target_acceptance=0.85,
    advi_gradient_draws=5,
    advi_step_size=0.1,
    advi_tolerance=0.002,
)


@dataclass(frozen=True, eq=False)
class StateSpaceModel(StanModel):
    """What the Stan program, the prior draws and the derived quantities all start from.

    The model follows every age in every year, also inside an early, lower plus group, and runs a
    year past the catch if an index does. Its arrays are by (year, age).
    """

    data: AgeData
    settings: StateSpaceSettings
    priors: StateSpacePriors

    @cached_property
    def given(self) -> xr.DataArray:
        """Each age's catch, then the indices, by (series, year), zeros included."""
        return self.data._indices()

    @cached_property
    def observed(self) -> xr.DataArray:
        """The values that are fitted. A zero has no logarithm, so it counts as missing."""
        return self.given.where(self.given > 0)

    @property
    def years(self) -> np.ndarray:
        """The years of the states."""
        return self.given["year"].to_numpy()

    @property
    def coords(self) -> dict:
        """The labels of the posterior's dimensions."""
        ages = self.data.ages
        spans = [ages[self.sd_group == group] for group in np.unique(self.sd_group)]
        return {
            "year": self.years,
            "age": ages,
            "index_name": list(self.data.indices),
            "catch_ages": [f"{s[0]}-{s[-1]}" if len(s) > 1 else str(s[0]) for s in spans],
        }

    @cached_property
    def f_group(self) -> np.ndarray:
        """By age, which of the random walks gives its F."""
        ages, flat = self.data.ages, self.settings.flat_f_from_age
        flat = ages[-2] if flat is None else flat
        require_number("flat_f_from_age", flat, at_least=ages[1], at_most=ages[-1])
        return np.minimum(ages, flat) - ages[0]

    @cached_property
    def sd_group(self) -> np.ndarray:
        """By age, which observation SD its catch has."""
        ages, given = self.data.ages, self.settings.catch_sd_from_ages
        starts = [ages[1]] if given is None else given
        for age in starts:
            require_number("Each of catch_sd_from_ages", age, at_least=ages[0], at_most=ages[-1])
        return np.searchsorted([age for age in starts if age > ages[0]], ages, side="right")

    @cached_property
    def oldest(self) -> np.ndarray:
        """By year, the position of the oldest age that the data tell apart."""
        return self._to_model_years(self.data.oldest_ages - self.data.ages[0])

    @property
    def pooled(self) -> np.ndarray:
        """Which cells lie inside a plus group of a lower age."""
        return np.arange(len(self.data.ages)) > self.oldest[:, None]

    @property
    def holds_older(self) -> np.ndarray:
        """Which cells have the next age pooled with them."""
        return np.pad(self.pooled[:, 1:], ((0, 0), (0, 1)))

    @cached_property
    def natural_mortality(self) -> np.ndarray:
        """M per year."""
        return self._on_grid(self.data.natural_mortality.to_numpy())

    @cached_property
    def index_weights(self) -> np.ndarray:
        """What a thousand fish add to each index's quantity, by (index, year, age)."""
        weights = np.array([self._on_grid(self.data._index_weights(n)) for n in self.data.indices])
        for name, each in zip(self.data.indices, weights, strict=True):
            empty = ~each.any(axis=1)
            seen = self.observed.sel(series=name).notnull().to_numpy()
            if empty.all() or (empty & seen).any():
                raise InputError(
                    f"The index {name} follows fish whose weight or maturity is zero in "
                    f"{self.years[np.argmax(empty & seen)]}. Check its ages and what it tracks."
                )
            # Stan takes the log of every year's value, observed or not.
            each[empty] = each.max(axis=0)
        return weights

    @property
    def index_timing(self) -> np.ndarray:
        """By index, the fraction of the year that has passed."""
        return np.array([index.timing for index in self.data.indices.values()], dtype=float)

    @cached_property
    def typical_indices(self) -> dict[str, float]:
        """The value of each series that the priors are scaled to; 1 if it has none."""
        means = np.exp(np.log(self.observed.to_pandas()).mean(axis=1)).fillna(1.0)
        given = self.priors.typical_indices or {}
        for name in given:
            require_choice("typical_indices", name, means.index)
        return {name: float(given.get(name, mean)) for name, mean in means.items()}

    @cached_property
    def typical_numbers(self) -> np.ndarray:
        """By age, the steady stock that yields the typical catch."""
        catch = pd.Series(self.typical_indices).to_numpy()[: len(self.data.ages)]
        survival = np.exp(-self.natural_mortality.mean(axis=0))
        numbers = catch / _TYPICAL_EXPLOITATION
        for age in reversed(range(len(catch) - 1)):
            numbers[age] = numbers[age + 1] / survival[age] + catch[age] / np.sqrt(survival[age])
        return numbers

    @cached_property
    def scaled_index_weights(self) -> np.ndarray:
        """`index_weights` times the catchability that gives each index its typical value."""
        typical = np.array([self.typical_indices[name] for name in self.data.indices])
        quantity = self.index_weights.mean(axis=1) @ self.typical_numbers
        return self.index_weights * (typical / quantity)[:, None, None]

    @property
    def typical_catchability(self) -> np.ndarray:
        """By index, the catchability that its prior is scaled to."""
        return self.scaled_index_weights.sum(axis=(1, 2)) / self.index_weights.sum(axis=(1, 2))

    @property
    def usual_sampling(self) -> Sampling:
        """The run that suits the model."""
        return _SAMPLING

    @property
    def values_per_draw(self) -> int:
        """Three for each cell of a series, and five for each of an age."""
        return 3 * self.observed.size + 5 * self.pooled.size

    def observation_sd(self, draws: xr.Dataset) -> np.ndarray:
        """Return the log-scale SDs by (draw, series, 1)."""
        catch = draws["catch_sd"].to_numpy()[:, self.sd_group]
        return np.hstack([catch, draws["index_sd"]])[:, :, None]

    def trajectories(self, draws: xr.Dataset) -> xr.Dataset:
        """Return the stock's summary series."""
        return self.history(draws).trajectories()

    def history(self, draws: xr.Dataset) -> AgeHistory:
        """Return the stock in the years and the age groups of the catch."""
        numbers, f = draws["numbers"].to_numpy(), draws["fishing_mortality"].to_numpy()
        if self.pooled.any():
            # An early plus group gets the one F that gives the catch of all the ages in it.
            m = self.natural_mortality
            catch = self._pool(numbers * catch_fraction(f, m, "baranov"))
            numbers = np.where(self.pooled, np.nan, self._pool(numbers))
            f, at = np.where(self.pooled, np.nan, f), self.holds_older & ~self.pooled
            f[:, at] = f_from_catch(catch[:, at] / numbers[:, at], m[at], "baranov")
        numbers, f = (each[:, : len(self.data.years)].swapaxes(1, 2) for each in (numbers, f))
        process_sd = draws["process_sd"].to_numpy()
        return AgeHistory.of(self.data, numbers, f, "baranov", process_sd=process_sd)

    def expected(self, draws: xr.Dataset) -> xr.DataArray:
        """Return each series' median by (draw, series, year), from draws with pooled chains."""
        numbers, f = draws["numbers"].to_numpy(), draws["fishing_mortality"].to_numpy()
        z = f + self.natural_mortality
        catch = self._pool(numbers * catch_fraction(f, self.natural_mortality, "baranov"))
        seen = [
            np.einsum("dya,ya->dy", numbers * np.exp(-timing * z), weights)
            for weights, timing in zip(self.index_weights, self.index_timing, strict=True)
        ]
        indices = np.stack(seen, axis=1) * draws["catchability"].to_numpy()[:, :, None]
        values = np.concatenate([catch.swapaxes(1, 2), indices], axis=1)
        return xr.DataArray(values, dims=("draw", "series", "year"), coords=self.observed.coords)

    def _pool(self, values: np.ndarray) -> np.ndarray:
        """Add to each cell of a (..., year, age) array those pooled with it from older ages."""
        values = values.copy()
        for age in reversed(range(values.shape[-1] - 1)):
            values[..., age] += self.holds_older[:, age] * values[..., age + 1]
        return values

    def _to_model_years(self, values: np.ndarray) -> np.ndarray:
        """Repeat the last year of the catch for the year after it, if the model has that."""
        return values[np.minimum(np.arange(len(self.years)), len(values) - 1)]

    def _on_grid(self, table: np.ndarray) -> np.ndarray:
        """Turn an (age, year) table round, and give pooled ages their plus group's values."""
        source = np.minimum(np.arange(len(table)), self.oldest[:, None])
        return np.take_along_axis(self._to_model_years(table.T), source, axis=1)
