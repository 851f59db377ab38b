"""The eigenvectors in which stan/functions/area_walks.stan holds the random walks."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import helmert, null_space


@dataclass(frozen=True)
class WalkBasis:
    """Orthonormal vectors over years and over areas, and the prior SD that goes with each.

    The first two year vectors are a level and a trend, which a second-order walk leaves free.
    They have the SD `level_scale` per unit of the level's SD; the others have `walk_scale` per
    unit of the steps' SD.
    """

    year_vectors: np.ndarray
    area_vectors: np.ndarray
    level_scale: np.ndarray
    walk_scale: np.ndarray

    def of_levels(self, level: np.ndarray) -> np.ndarray:
        """Return Stan's rows and columns for series that are the same in every year and area."""
        shape = len(self.year_vectors), len(level), len(self.area_vectors)
        return _stacked(
            self.year_vectors, np.broadcast_to(level[:, None], shape), self.area_vectors
        )

    def information(self, by_cell: np.ndarray) -> np.ndarray:
        """Turn the precision that the data give each value into that of each coefficient."""
        return _stacked(self.year_vectors**2, by_cell, self.area_vectors**2)


def _stacked(years: np.ndarray, values: np.ndarray, areas: np.ndarray) -> np.ndarray:
    turned = np.einsum("yj,ysa,ab->sjb", years, values, areas, optimize=True)
    return turned.reshape(-1, len(areas))


def walk_basis(years: np.ndarray, areas: int) -> WalkBasis:
    """Return the basis for these survey years. The walk also steps through the skipped ones."""
    count = len(years)
    elapsed = (years - years[0]).astype(float)
    line = np.column_stack([np.ones(count), elapsed - elapsed.mean()])[:, :count]
    line /= np.linalg.norm(line, axis=0)
    # A step in year t adds 1, 2, 3, ... to the years from t on.
    response = np.maximum(elapsed[:, None] - np.arange(1, elapsed[-1]), 0)
    curved = null_space(line.T)
    variance, turn = np.linalg.eigh(curved.T @ response @ response.T @ curved)
    free = line.shape[1]
    return WalkBasis(
        year_vectors=np.column_stack([line, curved @ turn]),
        area_vectors=helmert(areas, full=True).T,
        level_scale=np.append(np.sqrt(count) * np.array([1, 0.5])[:free], np.zeros(count - free)),
        walk_scale=np.append(np.zeros(free), np.sqrt(variance)),
    )
