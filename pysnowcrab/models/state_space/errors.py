"""The log errors of the catch and the indices, given draws of their SDs and correlations."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from pysnowcrab.models.state_space.layout import Layout
from pysnowcrab.models.state_space.precision import given_cells


@dataclass(frozen=True, eq=False)
class LogErrors:
    """An error is an estimated part plus a known one, over the root of its weight.

    Only the estimated parts of one survey's ages are correlated.
    """

    layout: Layout

    @cached_property
    def known_variance(self) -> np.ndarray:
        """The variance that the known CVs add, by (series, year)."""
        return np.log1p(np.nan_to_num(given_cells(self.layout, "observation_cv")) ** 2)

    @cached_property
    def root_weight(self) -> np.ndarray:
        """The root of the weights, by (series, year)."""
        return np.sqrt(np.nan_to_num(given_cells(self.layout, "observation_weights"), nan=1))

    @property
    def ages_apart(self) -> np.ndarray:
        """The difference in age between any two series."""
        ages = np.append(self.layout.data.ages, self.layout.index_ages)
        return np.abs(np.subtract.outer(ages, ages))

    @property
    def surveys(self) -> list[slice]:
        """The series of each survey with correlated errors."""
        rows = [len(self.layout.data.ages) + each for each in self.layout.correlated.members()]
        return [slice(each[0], each[-1] + 1) for each in rows]

    def sd(self, draws: xr.Dataset) -> np.ndarray:
        """Return the SDs by (draw, series, year), or with one year if all years are alike."""
        sd = self._estimated_sd(draws)[:, :, None]
        if not self.known_variance.any() and (self.root_weight == 1).all():
            return sd
        return np.sqrt(sd**2 + self.known_variance) / self.root_weight

    def covariance(self, draws: xr.Dataset, at: int) -> np.ndarray:
        """Return the scale matrix of the year at a position, by (draw, series, series)."""
        sd, root = self._estimated_sd(draws), self.root_weight[:, at]
        correlation = np.tile(np.eye(len(root)), (len(sd), 1, 1))
        for rows, within in self._correlations(draws):
            correlation[:, rows, rows] = within
        estimated = sd[:, :, None] * correlation * sd[:, None]
        return (estimated + np.diag(self.known_variance[:, at])) / np.outer(root, root)

    def correlated(self, draws: xr.Dataset, rng: np.random.Generator) -> list[np.ndarray]:
        """Draw the errors of each of `surveys`, by (draw, series, year)."""
        sd, found = self._estimated_sd(draws)[:, :, None], []
        for rows, within in self._correlations(draws):
            shape = (len(sd), *self.known_variance[rows].shape)
            errors = sd[:, rows] * (np.linalg.cholesky(within) @ rng.standard_normal(shape))
            errors += rng.normal(0, np.sqrt(self.known_variance[rows]), shape)
            if "degrees_of_freedom" in draws:
                freedom = draws["degrees_of_freedom"].to_numpy()[:, None, None]
                errors /= np.sqrt(rng.chisquare(freedom, (len(sd), 1, shape[2])) / freedom)
            found.append(errors / self.root_weight[rows])
        return found

    def _estimated_sd(self, draws: xr.Dataset) -> np.ndarray:
        return np.hstack([draws["catch_sd"], draws["index_sd"]])[:, self.layout.sd_of]

    def _correlations(self, draws: xr.Dataset) -> list[tuple[slice, np.ndarray]]:
        return [
            (rows, draws["index_rho"].to_numpy()[:, at, None, None] ** self.ages_apart[rows, rows])
            for at, rows in enumerate(self.surveys)
        ]
