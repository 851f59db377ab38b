"""Measured and fitted numbers by width class."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import xlogy

from pysnowcrab.core.errors import require_choice
from pysnowcrab.survey.instars.components import Components, without_strays
from pysnowcrab.survey.instars.layout import UNKNOWN, Layout

_LABELS = ("year", "area")


@dataclass(frozen=True, eq=False)
class Histograms:
    """Crabs by (group, class), and their expected number by instar, maturity and as strays."""

    layout: Layout
    observed: np.ndarray  # (group, class)
    expected: np.ndarray  # (group, class, instar, maturity)
    strays: np.ndarray  # (group, class)

    @classmethod
    def of(cls, layout: Layout, values: Components) -> "Histograms":
        """Average over the draws, given how many crabs of each sex each tow measured."""
        shape = len(layout.groups), len(layout.middles)
        observed, strays = np.zeros((2, *shape))
        expected = np.zeros((*shape, len(layout.instars), 2))
        every = np.arange(shape[1])
        for at, group in enumerate(layout.groups):
            observed[at] = np.bincount(group.class_width, group.counts.sum(axis=0), shape[1])
            crabs = group.counts.sum(axis=1) @ values.weights(group)
            density = values.densities(layout, group, every, np.full(shape[1], UNKNOWN))
            mean = (density * crabs[:, None]).mean(axis=0) * layout.settings.class_width
            expected[at, :, : group.instars], strays[at] = without_strays(mean), mean[:, -1]
        return cls(layout, observed, expected, strays)

    def _pooled(self, by: str | Sequence[str], *arrays: np.ndarray) -> tuple[pd.DataFrame, ...]:
        """Add up over the groups that share the labels `by`: those labels, then each array."""
        by = [by] if isinstance(by, str) else list(by)
        for name in by:
            require_choice("by", name, _LABELS)
        layout = self.layout
        rows = [
            (layout.years[g.year], layout.areas[g.area], layout.sexes[g.sex]) for g in layout.groups
        ]
        labels = pd.DataFrame(rows, columns=[*_LABELS, "sex"])
        labels = labels[[name for name in labels if name in (*by, "sex")]]
        code = labels.groupby(list(labels)).ngroup().to_numpy()
        sums = [np.zeros((code.max() + 1, *each.shape[1:])) for each in arrays]
        for total, each in zip(sums, arrays, strict=True):
            np.add.at(total, code, each)
        edges = np.exp(layout.edges)
        classes = pd.DataFrame({"width_from_mm": edges[:-1], "width_to_mm": edges[1:]})
        first = np.unique(code, return_index=True)[1]
        return labels.iloc[first].merge(classes, "cross"), *sums

    def fitted(self, by: str | Sequence[str]) -> pd.DataFrame:
        """Return observed, expected and the deviance residual of each class."""
        total = self.expected.sum(axis=(2, 3)) + self.strays
        table, *counts = self._pooled(by, self.observed, total)
        observed, expected = (np.ravel(each) for each in counts)
        deviance = 2 * (xlogy(observed, observed / expected) - observed + expected)
        residual = np.sign(observed - expected) * np.sqrt(deviance.clip(0))
        return table.assign(observed=observed.astype(int), expected=expected, residual=residual)

    def components(self, by: str | Sequence[str]) -> pd.DataFrame:
        """Return the expected crabs of each class, instar and maturity."""
        table, expected = self._pooled(by, self.expected)
        parts = pd.MultiIndex.from_product(
            [self.layout.instars, [0, 1]], names=["instar", "mature"]
        )
        table = table.merge(parts.to_frame(index=False), "cross").assign(
            expected=np.ravel(expected)
        )
        return table.merge(self.layout.kinds, on=["sex", "instar"])
