"""Crabs counted by tow and width class, in groups that share their instar means."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pysnowcrab.io import limits
from pysnowcrab.survey.instars.samples import CrabSamples
from pysnowcrab.survey.instars.settings import SEXES, InstarSettings

IMMATURE, MATURE, UNKNOWN = range(3)
# The classes reach this far past the outer instars, on the log scale. The end ones are open.
_MARGIN = 0.7
_MEANS = limits.Limit(100_000, "instar means", "Join areas: they are regions, not stations.")


@dataclass(frozen=True, eq=False)
class Group:
    """The crabs of one sex, year and area.

    A class is a width class and a state of maturity; a cell is a class in a tow. Only those that
    hold a crab are listed.
    """

    sex: int
    year: int
    area: int
    kinds: slice  # of Layout.kinds
    samples: slice  # of all the tows of all the groups
    shares: slice  # of the flat vector of all compositions, as (tow, instar)
    tows: np.ndarray
    class_width: np.ndarray
    class_maturity: np.ndarray
    cell_tow: np.ndarray
    cell_class: np.ndarray
    cell_count: np.ndarray
    cell_raising: np.ndarray
    crabs: np.ndarray
    crab_cell: np.ndarray

    @property
    def instars(self) -> int:
        """How many instars the sex has."""
        return self.kinds.stop - self.kinds.start

    @cached_property
    def counts(self) -> np.ndarray:
        """Crabs measured, as (tow, class)."""
        counts = np.zeros((len(self.tows), len(self.class_width)))
        counts[self.cell_tow, self.cell_class] = self.cell_count
        return counts


class Layout:
    """The axes of the model, and its groups. A kind is an instar of one sex."""

    def __init__(self, samples: CrabSamples, settings: InstarSettings) -> None:
        self.settings = settings
        year, self.years = _numbered(samples.tows["year"])
        area, self.areas = _numbered(samples.tows["area"])
        self.surveyed = np.zeros((len(self.years), len(self.areas)), dtype=bool)
        self.surveyed[year, area] = True
        self.sexes = [sex for sex in SEXES if (samples.crabs["sex"] == sex).any()]
        self.kinds = pd.DataFrame(
            [(sex, instar) for sex in self.sexes for instar in settings._instars(sex)],
            columns=["sex", "instar"],
        )
        limits.require_within(_MEANS, self.surveyed.size * len(self.kinds), "The instar mixture")
        self.instars = np.unique(self.kinds["instar"])
        self.kind_sex = pd.Index(self.sexes).get_indexer(self.kinds["sex"])
        self.kind_instar = self.kinds["instar"].to_numpy() - settings.first_instar
        self.terminal = np.append(np.diff(self.kind_sex) != 0, True)
        self.anchors = settings._log_width(self.instars)
        step = settings.class_width
        self.edges = np.arange(self.anchors[0] - _MARGIN, self.anchors[-1] + _MARGIN + step, step)
        self.middles = self.edges[:-1] + step / 2
        self.groups = self._groups(samples, year, area)

    @property
    def room(self) -> np.ndarray:
        """How far each instar's mean may leave the curve, which keeps the instars in order."""
        gaps = np.diff(self.anchors)
        return 0.45 * np.minimum(np.append(gaps[0], gaps), np.append(gaps, gaps[-1]))

    @property
    def stray_density(self) -> float:
        """The density of a stray crab, over log width and either state of maturity."""
        return 0.5 / (self.edges[-1] - self.edges[0])

    def _groups(self, samples: CrabSamples, year: np.ndarray, area: np.ndarray) -> list[Group]:
        crabs, tow = samples.crabs, samples._tow_of_crab()
        sex = pd.Index(self.sexes).get_indexer(crabs["sex"])
        width = np.searchsorted(self.edges[1:-1], np.log(crabs["carapace_width_mm"].to_numpy()))
        state = crabs["mature"].fillna(UNKNOWN).to_numpy(int) * len(self.middles) + width
        raising = crabs["raising_factor"].to_numpy()
        keys = pd.DataFrame({"sex": sex, "year": year[tow], "area": area[tow]})
        groups, start, sample = [], 0, 0
        for _, members in sorted(keys.groupby(list(keys)).indices.items()):
            its_sex, its_year, its_area = map(int, keys.iloc[members[0]])
            kinds = np.flatnonzero(self.kind_sex == its_sex)
            tows, in_tow = np.unique(tow[members], return_inverse=True)
            classes, in_class = np.unique(state[members], return_inverse=True)
            cells, in_cell, count = np.unique(
                in_tow * len(classes) + in_class, return_inverse=True, return_counts=True
            )
            shares = slice(start, start := start + len(tows) * len(kinds))
            groups.append(
                Group(
                    sex=its_sex,
                    year=its_year,
                    area=its_area,
                    kinds=slice(kinds[0], kinds[-1] + 1),
                    samples=slice(sample, sample := sample + len(tows)),
                    shares=shares,
                    tows=tows,
                    class_width=classes % len(self.middles),
                    class_maturity=classes // len(self.middles),
                    cell_tow=cells // len(classes),
                    cell_class=cells % len(classes),
                    cell_count=count,
                    cell_raising=np.bincount(in_cell, raising[members]) / count,
                    crabs=np.asarray(members),
                    crab_cell=in_cell,
                )
            )
        return groups


def _numbered(labels: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    codes, names = pd.factorize(labels, sort=True)
    return codes, names.to_numpy()
