"""The indices of a tuned VPA, and how far they lie from trial stocks."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pysnowcrab.core.errors import InputError
from pysnowcrab.models.age.data import AgeData
from pysnowcrab.models.vpa.cohorts import Cells, Cohorts, LastYear
from pysnowcrab.models.vpa.settings import Tuning

# Keeps the likelihood finite for an index that is fitted exactly.
SMALLEST_VARIANCE = 1e-12


@dataclass(frozen=True, eq=False)
class Misfit:
    """By trial: the objective; each index's log q, b and mean square; each value's residual."""

    objective: np.ndarray
    log_q: np.ndarray
    power: np.ndarray
    variance: np.ndarray
    residuals: np.ndarray


def fewest_years(tuning: Tuning, name: str) -> int:
    """Return the number of values that an index needs."""
    return 4 if np.isnan(tuning._power_of(name)) else 3


def years_observed(data: AgeData, name: str) -> np.ndarray:
    """Return the years of the catch in which an index has a value."""
    years = data.indices[name]._series.index.to_numpy()
    return years[years <= data.years[-1]]


class Tracked:
    """The numbers or biomass that indices follow, in chosen years, by (value, trial)."""

    def __init__(self, data: AgeData, cohorts: Cohorts, years: dict[str, np.ndarray]) -> None:
        values, cells, weights, timings, count = [], [], [], [], 0
        for name, wanted in years.items():
            at = wanted - data.years[0]
            weight = data._index_weights(name).T[at]
            value, row = np.nonzero(weight)
            values.append(count + value)
            cells.append(at[value] * cohorts.ages + row)
            weights.append(weight[value, row])
            timings.append(np.full(len(row), data.indices[name].timing))
            count += len(at)
        # A cell is computed once for each timing that it is needed at.
        times, slots = np.unique(np.concatenate(timings), return_inverse=True)
        keys = slots * cohorts.catch.size + np.concatenate(cells)
        keys, columns = np.unique(keys, return_inverse=True)
        slots, needed = np.divmod(keys, cohorts.catch.size)
        entries = np.concatenate(weights), (np.concatenate(values), columns)
        self._sum = sparse.csr_array(entries, shape=(count, len(keys)))
        self.cells = needed
        self._reader = Cells(cohorts, needed) if len(needed) else None
        self._timing = times[slots, None] if times.any() else None
        self._m = cohorts.m.ravel()[needed, None]
        self.empty = np.diff(self._sum.indptr) == 0

    def __call__(self, last: LastYear) -> np.ndarray:
        """Return each quantity at its time of year."""
        assert self._reader is not None
        if self._timing is None:
            return self._sum @ self._reader.numbers(last)
        numbers, f = self._reader.numbers_and_f(last)
        return self._sum @ (numbers * np.exp(-self._timing * (f + self._m)))


class Observations:
    """Every value of the tuning indices, index by index."""

    def __init__(self, data: AgeData, tuning: Tuning, cohorts: Cohorts) -> None:
        self.names, self.objective = list(tuning.indices or ()), tuning.objective
        self.linear = self.objective == "linear-least-squares"
        years = {name: years_observed(data, name) for name in self.names}
        self.counts = np.array([len(each) for each in years.values()])
        self.owner = np.repeat(np.arange(len(self.names)), self.counts)
        self.years = np.concatenate(list(years.values()))
        self.values = np.concatenate(
            [data.indices[name]._series.to_numpy()[: len(years[name])] for name in self.names]
        )
        self.power = np.array([tuning._power_of(name) for name in self.names])
        for name, count in zip(self.names, self.counts, strict=True):
            if count < fewest_years(tuning, name):
                raise InputError(
                    f"The index {name} has values in {count} of the catch's years, and tuning "
                    f"needs {fewest_years(tuning, name)}. Leave it out of the tuning indices."
                )
        self._mean = (self.owner == np.arange(len(self.names))[:, None]) / self.counts[:, None]
        self.tracked = Tracked(data, cohorts, years)
        self._refuse(
            self.tracked.empty,
            "follows nothing in {year}: weight or maturity is zero at all its ages. Correct its "
            "ages, or leave that value blank.",
        )
        self._refuse(
            (self.values == 0) & ((not self.linear) | (self._mean @ self.values == 0)[self.owner]),
            "is zero in {year}, which has no logarithm and gives no scale. Leave a missing value "
            "blank; for true zeros among other values, use the objective 'linear-least-squares'.",
        )

    @property
    def typical_objective(self) -> float:
        """The size of the terms that the objective adds up, which sets its rounding error."""
        if self.linear:
            return float(self.values @ self.values) * 1e-3
        return len(self.values) * (1.0 if self.objective == "likelihood" else 0.01)

    def misfit(self, tracked: np.ndarray, values: np.ndarray, power: np.ndarray) -> Misfit:
        """Compare by trial, with q, and b where `power` is NaN, at their best values."""
        mean, owner = self._mean, self.owner
        if self.linear:
            q = (mean @ (values * tracked)) / (mean @ tracked**2)
            residuals, log_q = values - q[owner] * tracked, np.log(q)
        else:
            x, y = np.log(tracked), np.log(values)
            x_mean, y_mean = mean @ x, mean @ y
            x -= x_mean[owner]
            y -= y_mean[owner]
            if np.isnan(power).any():
                power = np.where(np.isnan(power), (mean @ (x * y)) / (mean @ x**2), power)
            residuals, log_q = y - power[owner] * x, y_mean - power * x_mean
        variance = mean @ residuals**2
        if self.objective == "likelihood":
            objective = self.counts @ _normal_deviance(variance)
        else:
            objective = self.counts @ variance
        return Misfit(objective, log_q, power, variance, residuals)

    def log_likelihood(self, misfit: Misfit) -> np.ndarray:
        """Return the normal log-likelihood; least squares has one SD for all values."""
        if self.objective == "likelihood":
            return -misfit.objective
        return -len(self.values) * _normal_deviance(misfit.objective / len(self.values))

    def _refuse(self, wrong: np.ndarray, problem: str) -> None:
        if wrong.any():
            at = wrong.argmax()
            name = self.names[self.owner[at]]
            raise InputError(f"The index {name} {problem.format(year=self.years[at])}")


def _normal_deviance(variance: np.ndarray) -> np.ndarray:
    return (np.log(2 * np.pi * (variance + SMALLEST_VARIANCE)) + 1) / 2
