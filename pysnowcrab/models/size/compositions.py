"""Size compositions, and their logistic-normal errors, which estimate their own weight."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
import xarray as xr

from pysnowcrab.core.ledger import spans
from pysnowcrab.core.messages import Message
from pysnowcrab.models.size.catches import Catches, with_fleets
from pysnowcrab.models.size.grid import Grid
from pysnowcrab.models.size.settings import PARTS
from pysnowcrab.models.size.survey import Survey, tabulated
from pysnowcrab.models.size.tables import BOTH

# Each tail is pooled until it holds this share of the crabs, as a mean over the years.
_TAIL_SHARE = 0.01
# This share of an even spread is added to observed and expected alike, so that zeros have a log.
_PADDING = 0.1
_LEAST_BINS = 2
# The SD of the error that a fleet's shares have in all years, over that of one year's own error.
# Without it, a curve of not quite the right shape bends growth to fit. If it were estimated, it
# could grow until the curve need not fit the catch at all.
FLEET_BIAS = 0.5


@dataclass(frozen=True, eq=False)
class Composition:
    """The shares by size of one group of crabs, in the years when they were measured.

    Attributes
    ----------
    fleet, part
        A fleet's position and one of its parts; or None and one of the survey's stages.
    bin_of
        The bin that each class falls into.
    observed
        Shares by (year, bin).
    """

    name: str
    fleet: int | None
    part: str
    sex: str
    years: np.ndarray
    bin_of: np.ndarray
    observed: np.ndarray

    @classmethod
    def of(cls, name: str, fleet: int | None, part: str, sex: str, wide: pd.DataFrame) -> Self:
        """Pool the tails of a table by (year, class)."""
        shares = wide.to_numpy() / wide.to_numpy().sum(axis=1, keepdims=True)
        below = shares.mean(axis=0).cumsum()
        first, last = np.searchsorted(below, [_TAIL_SHARE, 1 - _TAIL_SHARE])
        bin_of = np.clip(np.arange(len(below)), first, last) - first
        observed = shares @ np.eye(last - first + 1)[bin_of]
        return cls(name, fleet, part, sex, wide.index.to_numpy(), bin_of, observed)

    @property
    def bins(self) -> int:
        """How many there are."""
        return self.observed.shape[1]

    @property
    def padding(self) -> float:
        """What is added to each share before its log is taken."""
        return _PADDING / self.bins

    def pooling(self, grid: Grid) -> np.ndarray:
        """Return the (cell, bin) matrix that adds up the numbers."""
        by_class = np.tile(np.eye(self.bins)[self.bin_of], (len(grid.settings.sexes), 1))
        return by_class * grid.cells_of(self.sex)[:, None]

    def residuals(self, observed: np.ndarray, expected: np.ndarray) -> np.ndarray:
        """Return the log errors of shares, less their mean over the bins."""
        errors = np.log((observed + self.padding) / (expected + self.padding))
        return errors - errors.mean(axis=-1, keepdims=True)

    def log_density(self, residuals: np.ndarray, errors: "Errors") -> np.ndarray:
        """Return the joint density of `residuals` by (draw, year, bin), by draw."""
        years, rho = residuals.shape[1], errors.rho
        shrinkage = 1 / np.sqrt(1 + years * errors.bias**2)
        own = residuals - (1 - shrinkage) * residuals.mean(axis=1, keepdims=True)
        white, level = _whitened(own, rho), _whitened(np.ones_like(own[:, :1]), rho)
        size = (level**2).sum(axis=-1, keepdims=True)
        rest = white - level * (white * level).sum(axis=-1, keepdims=True) / size
        squares = ((rest / errors.sd) ** 2).sum(axis=(1, 2), keepdims=True)
        spread = (self.bins - 1) * np.log(2 * np.pi * errors.sd**2) + np.log(size / (1 - rho**2))
        return ((self.bins - 1) * np.log(shrinkage) - (years * spread + squares) / 2).ravel()

    def sample(
        self, grid: Grid, numbers: np.ndarray, errors: "Errors", rng: np.random.Generator
    ) -> np.ndarray:
        """Turn numbers by (draw, year, cell) into shares by class, with errors.

        A pooled tail is split as the numbers themselves are.
        """
        pooled = numbers @ self.pooling(grid)
        own = (numbers * grid.cells_of(self.sex)).reshape(*numbers.shape[:2], -1, grid.classes)
        within = own.sum(axis=2) / np.maximum(pooled, 1e-300)[..., self.bin_of]
        return self.replicate(as_shares(pooled), errors, rng)[..., self.bin_of] * within

    def replicate(
        self, expected: np.ndarray, errors: "Errors", rng: np.random.Generator
    ) -> np.ndarray:
        """Return shares by (draw, year, bin) with new errors. Those below the padding are zero."""
        shared = errors.bias * rng.standard_normal(expected[:, :1].shape)
        logs = errors.sd * (rng.standard_normal(expected.shape) + shared)
        logs[..., :1] /= np.sqrt(1 - errors.rho**2)
        for at in range(1, self.bins):
            logs[..., at] += errors.rho[..., 0] * logs[..., at - 1]
        padded = (expected + self.padding) * np.exp(logs - logs.max(axis=-1, keepdims=True))
        return as_shares(np.maximum(as_shares(padded) * (1 + _PADDING) - self.padding, 0))


class Errors(NamedTuple):
    """The parameters of one composition's errors, each by (draw, 1, 1)."""

    sd: np.ndarray
    rho: np.ndarray
    bias: np.ndarray

    @classmethod
    def of(cls, draws: xr.Dataset, name: str) -> Self:
        """Take them from the draws."""
        sd, rho = (draws[f"composition_{each}"].sel(composition=name) for each in ("sd", "rho"))
        bias = draws["composition_bias"].reindex(survey_composition=[name], fill_value=FLEET_BIAS)
        return cls(*(each.to_numpy().reshape(-1, 1, 1) for each in (sd, rho, bias)))


def as_shares(numbers: np.ndarray) -> np.ndarray:
    """Scale the last axis to a sum of one."""
    return numbers / np.maximum(numbers.sum(axis=-1, keepdims=True), 1e-300)


def _whitened(errors: np.ndarray, rho: np.ndarray) -> np.ndarray:
    first, rest = np.sqrt(1 - rho**2) * errors[..., :1], errors[..., 1:] - rho * errors[..., :-1]
    return np.concatenate([first, rest], axis=-1)


def compositions_on(grid: Grid, survey: Survey, catches: Catches) -> tuple[Composition, ...]:
    """Return the survey's compositions, and then the fleets'."""
    found = [
        ("survey", Composition.of(f"survey_{sex}_{stage}", None, stage, sex, wide))
        for (sex, stage), wide in survey.numbers.items()
    ]
    name = "catch_sizes"
    rows = with_fleets(grid, name, grid.rows(name, grid.years[-1]))
    tables = tabulated(grid, name, rows, ["fleet", "part", "sex"], "proportion")
    for (at, part, sex), wide in tables.items():
        series = f"{grid.settings.fleets[at].name}_{part}_{sex}"
        caught = catches.sexes(at, *(("landed",) if part == "landed" else PARTS))
        fished = wide.index.isin(grid.years[catches.leading[at] >= 0])
        fished &= bool((grid.cells_of(sex) & grid.cells_of(*caught)).any())
        if years := wide.index[~fished].tolist():
            reason = Message(
                "{series} is not used in {years}, since the catch table has no such catch then.",
                series=series,
                years=spans(years),
            )
            grid.note(name, "unused", reason, True, year=years)
        if sex == BOTH and len(grid.settings.sexes) == 1:
            reason = Message(
                "{series} is taken to be of the one sex that is modelled.", series=series
            )
            grid.note(name, "assumed", reason, True, sex=[sex])
        if fished.any():
            found.append((name, Composition.of(series, at, part, sex, wide[fished])))
    for table, each in found:
        if each.bins < _LEAST_BINS:
            reason = Message(
                "The sizes of {series} are not used, since nearly all fall into one class.",
                series=each.name,
            )
            grid.note(table, "unused", reason)
    return tuple(each for _, each in found if each.bins >= _LEAST_BINS)
