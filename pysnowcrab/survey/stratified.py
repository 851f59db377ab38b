"""The stratified estimator of a total, for one value of each tow or a stack of draws."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
import pandas as pd
from scipy import sparse

from pysnowcrab.core.checks import Check, Checks
from pysnowcrab.core.errors import require_choice
from pysnowcrab.core.messages import Message

SingleTow = Literal["no-variance", "borrow"]
EmptyStratum = Literal["omit", "mean-density"]


@dataclass(frozen=True, eq=False)
class Design:
    """Which tows lie in which stratum of which year, and the rules for thin strata."""

    tows: pd.DataFrame
    area_km2: pd.Series
    single_tow: SingleTow = "no-variance"
    empty_stratum: EmptyStratum = "omit"

    def __post_init__(self) -> None:
        require_choice("single_tow", self.single_tow, get_args(SingleTow))
        require_choice("empty_stratum", self.empty_stratum, get_args(EmptyStratum))

    @property
    def years(self) -> np.ndarray:
        """The years with a tow."""
        return np.unique(self.tows["year"])

    def _membership(self) -> sparse.csr_array:
        year = np.searchsorted(self.years, self.tows["year"])
        cell = year * len(self.area_km2) + self.area_km2.index.get_indexer(self.tows["stratum"])
        shape = len(self.years) * len(self.area_km2), len(cell)
        return sparse.csr_array((np.ones(len(cell)), (cell, np.arange(len(cell)))), shape=shape)

    @property
    def tow_counts(self) -> np.ndarray:
        """Tows by (year, stratum)."""
        return self._membership().sum(axis=1).reshape(len(self.years), -1).astype(int)

    def by_stratum(self, density: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Turn densities (tow, column) into totals and variances (year, stratum, column)."""
        member, tows = self._membership(), self.tow_counts[..., None]
        shape, area = (*tows.shape[:2], -1), self.area_km2.to_numpy()[:, None]
        mean = member @ density / np.maximum(tows, 1).reshape(-1, 1)
        squares = (member @ (density - member.T @ mean) ** 2).reshape(shape)
        total = area * mean.reshape(shape)
        variance = area**2 * squares / np.maximum(tows * (tows - 1), 1)
        if self.single_tow == "borrow":
            # One tow's squared CV, pooled over the strata of that year that have several.
            spread = (variance * tows).sum(axis=1, keepdims=True)
            size = (total**2 * (tows > 1)).sum(axis=1, keepdims=True)
            relative = np.divide(spread, size, out=np.zeros_like(size), where=size > 0)
            variance = np.where(tows == 1, relative * total**2, variance)
        return total, variance

    def by_year(self, density: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Turn densities (tow, column) into totals and variances (year, column)."""
        total, variance = (each.sum(axis=1) for each in self.by_stratum(density))
        if self.empty_stratum == "omit":
            return total, variance
        covered = self._covered_share()[:, None]
        return total / covered, variance / covered**2

    def _covered_share(self) -> np.ndarray:
        return (self.tow_counts > 0) @ self.area_km2.to_numpy() / self.area_km2.sum()

    def checks(self) -> Checks:
        """Report the strata that have no tow, and those that have one."""
        empty, single = self._listed(0), self._listed(1)
        missed = 1 - self._covered_share().min()
        if not empty["count"]:
            coverage = Message("Every stratum has a tow in every survey.")
        elif self.empty_stratum == "omit":
            coverage = Message(
                "Left out of the totals for want of a tow: {count} ({cases}), up to {share:.0%} "
                "of the area in a year.",
                count=empty["count"],
                cases=empty["cases"],
                share=missed,
            )
        else:
            coverage = Message(
                "Given the year's mean density for want of a tow: {count} ({cases}), up to "
                "{share:.0%} of the area in a year.",
                count=empty["count"],
                cases=empty["cases"],
                share=missed,
            )
        lone_years = ((self.tow_counts > 1).sum(axis=1) == 0).any()
        borrowed = self.single_tow == "borrow" and not lone_years
        if not single["count"]:
            replication = Message("No stratum has just one tow.")
        elif borrowed:
            replication = Message("Given the CV of the other strata: {count} ({cases}).", **single)
        else:
            replication = Message(
                "Adding nothing to the variance, which is too small: {count} ({cases}).", **single
            )
        return Checks(
            (
                Check(
                    Message("Strata without a tow"),
                    "warn" if empty["count"] else "pass",
                    coverage,
                    Message("Join them to their neighbours, so that the years can be compared."),
                ),
                Check(
                    Message("Strata with one tow"),
                    "warn" if single["count"] and not borrowed else "pass",
                    replication,
                    Message('Join them to their neighbours, or use single_tow="borrow".'),
                ),
            )
        )

    def _listed(self, tows: int) -> dict:
        year, stratum = np.nonzero(self.tow_counts == tows)
        cases = [
            f"{self.years[y]}: {self.area_km2.index[s]}" for y, s in zip(year, stratum, strict=True)
        ]
        return {"count": len(cases), "cases": ", ".join(cases[:4] + ["..."] * (len(cases) > 4))}
