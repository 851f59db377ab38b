"""The mixture in NumPy, for one set of values or a stack of draws."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from pysnowcrab.survey.instars.layout import IMMATURE, MATURE, UNKNOWN, Group, Layout


@dataclass(frozen=True)
class Components:
    """Values of the mixture, each with a leading axis of draws.

    The methods lay a group's components along one axis: instar by instar, immature then mature,
    and the strays last.
    """

    log_mean: np.ndarray  # (year, kind, area, maturity)
    sd: np.ndarray  # (instar, maturity)
    logit_mature: np.ndarray  # (year, kind, area)
    tow_maturity: np.ndarray  # sliced by Group.samples
    stray_share: np.ndarray
    composition: np.ndarray  # sliced by Group.shares

    def weights(self, group: Group) -> np.ndarray:
        """Return the share of each component in each tow: (draw, tow, component)."""
        shape = len(self.sd), len(group.tows), -1
        logit = self.logit_mature[:, None, group.year, group.kinds, group.area]
        logit = logit + self.tow_maturity[:, group.samples, None]
        instars = self.composition[:, group.shares].reshape(*shape, 1)
        joint = (instars * expit(np.stack([-logit, logit], axis=-1))).reshape(shape)
        stray = np.broadcast_to(self.stray_share[:, None, None], (*shape[:2], 1))
        return np.concatenate([joint * (1 - stray), stray], axis=2)

    def densities(
        self, layout: Layout, group: Group, width: np.ndarray, maturity: np.ndarray
    ) -> np.ndarray:
        """Return each component's density in the given classes: (draw, class, component)."""
        mean = self.log_mean[:, None, group.year, group.kinds, group.area]
        variance = self.sd[:, None, : group.instars] ** 2 + layout.settings.class_width**2 / 12
        distance = layout.middles[width][:, None, None] - mean
        # Capped, because arithmetic on numbers that underflow is slow.
        kernel = np.exp(-np.minimum(distance**2 / (2 * variance), 60))
        possible = (maturity[:, None] == [IMMATURE, MATURE]) | (maturity[:, None] == UNKNOWN)
        density = kernel / np.sqrt(2 * np.pi * variance) * possible[:, None]
        shape = len(density), len(width)
        stray = layout.stray_density * possible.sum(axis=1, keepdims=True)
        return np.concatenate([density.reshape(*shape, -1), np.broadcast_to(stray, (*shape, 1))], 2)

    def memberships(self, layout: Layout, group: Group) -> np.ndarray:
        """Return the chance of each component for a crab of each cell, averaged over the draws."""
        density = self.densities(layout, group, group.class_width, group.class_maturity)
        weights = self.weights(group)
        total = np.zeros((len(group.cell_count), weights.shape[2]))
        for by_class, by_tow in zip(density, weights, strict=True):
            joint = by_class[group.cell_class] * by_tow[group.cell_tow]
            total += joint / joint.sum(axis=1, keepdims=True)
        return total / len(weights)

    def expected_counts(self, layout: Layout, group: Group) -> np.ndarray:
        """Share out the measured crabs, on average over the draws: (tow, component)."""
        density = self.densities(layout, group, group.class_width, group.class_maturity)
        weights = self.weights(group)
        return (weights * (group.counts / (weights @ density.mT) @ density)).mean(axis=0)

    def measured(self, layout: Layout) -> np.ndarray:
        """Return the measured crabs by (year, kind, area, maturity)."""
        crabs = np.zeros(self.log_mean.shape[1:])
        for group in layout.groups:
            by_tow = without_strays(self.expected_counts(layout, group))
            crabs[group.year, group.kinds, group.area] = by_tow.sum(axis=0)
        return crabs


def without_strays(values: np.ndarray) -> np.ndarray:
    """Turn a last axis of components into (instar, maturity)."""
    return values[..., :-1].reshape(*values.shape[:-1], -1, 2)
