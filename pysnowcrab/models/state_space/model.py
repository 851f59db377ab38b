"""One state-space model: its data, settings and priors, and what follows from them alone."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from pysnowcrab.bayes.sampling import Sampling
from pysnowcrab.core.checks import Checks
from pysnowcrab.core.errors import InputError, require_choice
from pysnowcrab.core.ledger import Ledger
from pysnowcrab.models.age.catch_equations import catch_fraction, f_from_catch
from pysnowcrab.models.age.data import AgeData
from pysnowcrab.models.age.history import AgeHistory
from pysnowcrab.models.state_space import inputs
from pysnowcrab.models.state_space.defaults import TYPICAL_EXPLOITATION
from pysnowcrab.models.state_space.errors import LogErrors
from pysnowcrab.models.state_space.layout import Layout
from pysnowcrab.models.state_space.priors import StateSpacePriors
from pysnowcrab.models.state_space.settings import StateSpaceSettings
from pysnowcrab.stock.stan_model import StanModel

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
    def layout(self) -> Layout:
        """Which cells are fished and fitted, and who shares what."""
        return Layout(self.data, self.settings)

    @cached_property
    def errors(self) -> LogErrors:
        """The errors of the observations."""
        return LogErrors(self.layout)

    @property
    def observed(self) -> xr.DataArray:
        """The values that are fitted: each age's catch, then the indices, by (series, year)."""
        return self.layout.observed

    @property
    def years(self) -> np.ndarray:
        """The years of the states."""
        return self.layout.years

    def ledger(self) -> Ledger:
        """Return what becomes of each input."""
        return inputs.ledger_of(self.layout)

    def input_checks(self) -> Checks:
        """Return the checks that need no fit."""
        return inputs.input_checks(self.layout)

    @property
    def coords(self) -> dict:
        """The labels of the posterior's dimensions."""
        layout = self.layout
        return {
            "year": self.years,
            "age": self.data.ages,
            "index_name": list(self.data.indices),
            "catch_ages": layout.catch_sds.labels,
            "f_ages": layout.f_sds.labels,
            "sd_group": layout.index_sds.labels,
            "catchability_group": layout.catchabilities.labels,
            "correlated_index": layout.correlated.labels,
            "power_group": layout.powers.labels,
            "drifting_index": layout.drifts.labels,
            "scaled_year": layout.scaled_years,
        }

    @cached_property
    def parameters(self) -> dict[str, tuple[str, ...]]:
        """The dimensions of each parameter that these settings have."""
        settings, coords = self.settings, self.coords
        # A parameter of each index alone keeps the dimension of the indices.
        sd_group, catchability_group = (
            "index_name" if coords[dim] == coords["index_name"] else dim
            for dim in ("sd_group", "catchability_group")
        )
        dims: dict[str, tuple[str, ...]] = {
            "process_sd": (),
            "f_sd": ("f_ages",) if len(coords["f_ages"]) > 1 else (),
            "f_rho": (),
            "recruitment_level": (),
            "recruitment_sd": (),
            "recruitment_rho": (),
            "catch_sd": ("catch_ages",),
            "index_sd": (sd_group,),
            "catchability": (catchability_group,),
            "degrees_of_freedom": (),
            "index_rho": ("correlated_index",),
            "index_power": ("power_group",),
            "drift_sd": ("drifting_index",),
            "catch_scale": ("scaled_year",),
        }
        absent = {
            "f_rho": settings.f_correlation == "independent" or len(self.layout.walking_ages) < 2,
            "recruitment_level": settings.recruitment != "ar1",
            "recruitment_rho": settings.recruitment != "ar1",
            "degrees_of_freedom": settings.observation_errors == "normal",
        }
        return {
            name: each
            for name, each in dims.items()
            if not absent.get(name) and all(len(coords[dim]) for dim in each)
        }

    @property
    def dims(self) -> dict[str, tuple[str, ...]]:
        """The dimensions of the states and of the parameters."""
        states = {"numbers": ("year", "age"), "fishing_mortality": ("year", "age")}
        drift = {"catchability_drift": ("year", "drifting_index")} if self.layout.drifts else {}
        return states | drift | self.parameters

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
        return self._on_grid(self.data._with_year_after("natural_mortality"))

    @cached_property
    def index_cells(self) -> np.ndarray:
        """Each index's w, p and r, by (3, index, year, age). It tracks ``w N exp(-p F - r M)``."""
        cells = [list(map(self._on_grid, self.data._index_cells(n))) for n in self.data.indices]
        stacked = np.array(cells).swapaxes(0, 1)
        for name, each in zip(self.data.indices, stacked[0], strict=True):
            empty = ~each.any(axis=1)
            seen = self.observed.sel(series=name).notnull().to_numpy()
            if empty.all() or (empty & seen).any():
                raise InputError(
                    f"The index {name} follows fish whose weight or maturity is zero in "
                    f"{self.years[np.argmax(empty & seen)]}. Check its ages and what it tracks."
                )
            # Stan takes the log of every year's value, observed or not.
            each[empty] = each.max(axis=0)
        return stacked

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
        # An age without any catch has the stand-in of 1, which depends on the unit.
        catch = np.where(self.data.ages < self.layout.first_fished_age, 0, catch)
        survival = np.exp(-self.natural_mortality.mean(axis=0))
        numbers = catch / TYPICAL_EXPLOITATION
        for age in reversed(range(len(catch) - 1)):
            numbers[age] = numbers[age + 1] / survival[age] + catch[age] / np.sqrt(survival[age])
        return numbers

    @cached_property
    def typical_quantity(self) -> np.ndarray:
        """By index, what it tracks in the typical stock. Those of one catchability have one."""
        return self._shared_mean(self._own_quantity)[self.layout.catchabilities.of]

    @cached_property
    def typical_catchability(self) -> np.ndarray:
        """By group, the catchability that gives its indices their typical values."""
        typical = np.array([self.typical_indices[name] for name in self.data.indices])
        return self._shared_mean(typical / self._own_quantity)

    @property
    def _own_quantity(self) -> np.ndarray:
        return self.index_cells[0].mean(axis=1) @ self.typical_numbers

    def _shared_mean(self, by_index: np.ndarray) -> np.ndarray:
        """Return each catchability's geometric mean, of those of its indices that have values."""
        has_values = self.observed.count("year").to_numpy()[len(self.data.ages) :] > 0
        groups = self.layout.catchabilities.members()
        counted = [each[has_values[each]] if has_values[each].any() else each for each in groups]
        return np.exp([np.log(by_index[each]).mean() for each in counted])

    @property
    def index_weights(self) -> np.ndarray:
        """``w exp(-r M)`` over the typical quantity, by (index, year, age)."""
        weights, _, m_shares = self.index_cells
        survival = np.exp(-m_shares * self.natural_mortality)
        return weights * survival / self.typical_quantity[:, None, None]

    @property
    def usual_sampling(self) -> Sampling:
        """The run that suits the model."""
        return _SAMPLING

    @property
    def values_per_draw(self) -> int:
        """Three for each cell of a series, and five for each of an age."""
        return 3 * self.observed.size + 5 * self.pooled.size

    def observation_sd(self, draws: xr.Dataset) -> np.ndarray:
        """Return the log-scale SDs, in a shape that broadcasts to (draw, series, year)."""
        return self.errors.sd(draws)

    def error_covariance(self, draws: xr.Dataset, year: int) -> np.ndarray:
        """Return the scale matrix of one year's log errors, by (draw, series, series)."""
        return self.errors.covariance(draws, self.years.tolist().index(year))

    @property
    def known_variance(self) -> np.ndarray:
        """The log-scale variance that the known CVs give, by (series, year)."""
        return self.errors.known_variance

    def unreported_variance(self) -> np.ndarray:
        """Return the series' mean known variance, where a cell has neither a value nor a CV."""
        return np.where(self.known_variance > 0, 0, super().unreported_variance())

    def error_blocks(self, draws: xr.Dataset) -> np.ndarray:
        """Number the series from 0, with one number for each survey with correlated errors."""
        block = np.arange(len(self.observed))
        for rows in self.errors.surveys:
            block[rows] = rows.start
        return np.unique(block, return_inverse=True)[1]

    def replicate(self, draws: xr.Dataset, rng: np.random.Generator) -> xr.DataArray:
        """Return one set of observations for each draw, by (draw, series, year)."""
        replicated = super().replicate(draws, rng)
        if surveys := self.errors.surveys:
            expected = self.expected(draws)
            for rows, errors in zip(surveys, self.errors.correlated(draws, rng), strict=True):
                replicated[:, rows] = expected[:, rows] * np.exp(errors)
        return replicated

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
        catch = self._pool(numbers * catch_fraction(f, self.natural_mortality, "baranov"))
        if "catch_scale" in draws:
            at = np.searchsorted(self.years, self.layout.scaled_years)
            catch[:, at] /= draws["catch_scale"].to_numpy()[:, :, None]
        indices = self._expected_indices(draws)
        values = np.concatenate([catch, indices], axis=2).swapaxes(1, 2)
        return xr.DataArray(values, dims=("draw", "series", "year"), coords=self.observed.coords)

    def as_seen_now(self, draw: xr.Dataset) -> AgeData:
        """Return the data with true catches, and with the last catchabilities in every year."""
        values, ages = self.layout.given.copy(), len(self.data.ages)
        if "catch_scale" in draw:
            at = np.searchsorted(self.years, self.layout.scaled_years)
            values[:ages, at] *= draw["catch_scale"].to_numpy()
        if "catchability_drift" in draw:
            drift = self.layout.drifts.spread(draw["catchability_drift"].to_numpy(), 1)
            values[ages:] *= (drift[-1] / drift).T
        return self.data._with_indices(values)

    def _expected_indices(self, draws: xr.Dataset) -> np.ndarray:
        """Return the indices' medians by (draw, year, index)."""
        numbers, f = draws["numbers"].to_numpy(), draws["fishing_mortality"].to_numpy()
        layout, seen = self.layout, []
        for weights, f_shares in zip(self.index_weights, self.index_cells[1], strict=True):
            at = weights.any(axis=0)
            alive = numbers[:, :, at] * np.exp(-f_shares[:, at] * f[:, :, at])
            seen.append(np.einsum("dya,ya->dy", alive, weights[:, at]))
        relative = np.stack(seen, axis=2)
        if "index_power" in draws:
            relative **= layout.powers.spread(draws["index_power"].to_numpy(), 1)[:, None]
        if "catchability_drift" in draws:
            relative *= layout.drifts.spread(draws["catchability_drift"].to_numpy(), 1)
        catchability = draws["catchability"].to_numpy()[:, None, layout.catchabilities.of]
        return catchability * self.typical_quantity * relative

    def _pool(self, values: np.ndarray) -> np.ndarray:
        """Add to each cell of a (..., year, age) array those pooled with it from older ages."""
        values = values.copy()
        for age in reversed(range(values.shape[-1] - 1)):
            values[..., age] += self.holds_older[:, age] * values[..., age + 1]
        return values

    def _to_model_years(self, values: np.ndarray) -> np.ndarray:
        """Cut values to the model's years, or repeat the last for the year after the catch."""
        return values[np.minimum(np.arange(len(self.years)), len(values) - 1)]

    def _on_grid(self, table: np.ndarray) -> np.ndarray:
        """Turn an (age, year) table round, and give pooled ages their plus group's values."""
        source = np.minimum(np.arange(len(table)), self.oldest[:, None])
        return np.take_along_axis(self._to_model_years(table.T), source, axis=1)
