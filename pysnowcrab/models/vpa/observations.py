"""The indices of a tuned VPA, and how far they lie from trial stocks."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pysnowcrab.core.errors import InputError
from pysnowcrab.models.age.data import AgeData
from pysnowcrab.models.vpa.cohorts import Cells, Cohorts, LastYear
from pysnowcrab.models.vpa.later_years import LaterYears
from pysnowcrab.models.vpa.settings import Tuning

# Keeps the likelihood finite for an index that is fitted exactly.
SMALLEST_VARIANCE = 1e-12


@dataclass(frozen=True, eq=False)
class Misfit:
    """By trial: the objective; each index's log q, b and variance; each value's residual."""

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


def years_tuned(data: AgeData, tuning: Tuning, name: str) -> np.ndarray:
    """Return those years, and the one after if its value says something of the survivors."""
    years = data.indices[name]._series.index.to_numpy()
    ahead = years[-1:] > data.years[-1]
    if ahead.any() and tuning.year_after_catch and data._index_cells(name)[0][1:, -1].any():
        return years
    return years_observed(data, name)


class Tracked:
    """The numbers or biomass that indices follow, in chosen years, by (value, trial)."""

    def __init__(self, data: AgeData, cohorts: Cohorts, years: dict[str, np.ndarray]) -> None:
        values, terms, weights, count = [], [], [], 0
        m = np.nan_to_num(data._with_year_after("natural_mortality").T)
        for name, wanted in years.items():
            at = wanted - data.years[0]
            weight, of_f, of_m = (each.T[at] for each in data._index_cells(name))
            value, row = cell = np.nonzero(weight)
            values.append(count + value)
            terms.append(np.column_stack([at[value] * cohorts.ages + row, of_f[cell]]))
            weights.append((weight * np.exp(-of_m * m[at]))[cell])
            count += len(at)
        # A cell is computed once for each share of F that it is needed after.
        keys, columns = np.unique(np.concatenate(terms), axis=0, return_inverse=True)
        entries = np.concatenate(weights), (np.concatenate(values), columns.ravel())
        self._sum = sparse.csr_array(entries, shape=(count, len(keys)))
        self.cells = keys[:, 0].astype(int)
        fished = self.cells[self.cells < cohorts.catch.size]
        self._reader = Cells(cohorts, fished) if len(fished) else None
        self._later_cells = self.cells[len(fished) :] - cohorts.catch.size
        self._later = LaterYears(data, cohorts) if len(self._later_cells) else None
        self._needs_recruits = len(data.years) * cohorts.ages in self.cells
        self._of_f = keys[:, 1:] if keys[:, 1].any() else None
        self.empty = np.diff(self._sum.indptr) == 0

    def __call__(self, last: LastYear) -> np.ndarray:
        """Return each quantity at its time of year."""
        parts: list[tuple[np.ndarray, ...]] = []
        if self._reader is not None:
            reader, plain = self._reader, self._of_f is None
            parts.append((reader.numbers(last),) if plain else reader.numbers_and_f(last))
        if self._later is not None:
            later = self._later.numbers_and_f(last, self._needs_recruits)
            parts.append(tuple(np.concatenate(each)[self._later_cells] for each in later))
        numbers, *f = parts[0] if len(parts) == 1 else map(np.vstack, zip(*parts, strict=False))
        return self._sum @ (numbers if self._of_f is None else numbers * np.exp(-self._of_f * f[0]))


class Observations:
    """Every value of the tuning indices, index by index."""

    def __init__(self, data: AgeData, tuning: Tuning, cohorts: Cohorts) -> None:
        self.names, self.objective = list(tuning.indices or ()), tuning.objective
        self.linear = self.objective == "linear-least-squares"
        years = {name: years_tuned(data, tuning, name) for name in self.names}
        self.ahead = [name for name, each in years.items() if (each > data.years[-1]).any()]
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
        groups = tuning._sd_groups(self.names)
        shared = (groups == groups[:, None]) * self.counts
        self._shared_sd = shared / shared.sum(axis=1, keepdims=True)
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
            variance = self._shared_sd @ variance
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
