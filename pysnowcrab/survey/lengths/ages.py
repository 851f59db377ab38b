"""Numbers at length turned into numbers at age."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pysnowcrab.core.checks import Checks
from pysnowcrab.core.display import Displayed
from pysnowcrab.core.errors import InputError, require_number, require_type
from pysnowcrab.core.ledger import Ledger
from pysnowcrab.survey.lengths.counts import LengthCounts, tidy
from pysnowcrab.survey.lengths.weight import LengthWeight


@dataclass(frozen=True, eq=False, repr=False)
class AgeLengthKey(Displayed):
    """The key of each sample, and the numbers at age that it gives.

    Numbers are in the unit of the counts: thousands if the lengths were raised to the catch.
    """

    _lengths: LengthCounts
    _ages: np.ndarray
    _probabilities: np.ndarray
    _sources: np.ndarray
    _checks: Checks

    def table(self) -> pd.DataFrame:
        """Return the key: year, stratum, length, age, probability, count and source.

        `length` is the lower edge of a class, and `probability` that of the age given the class.
        `source` says where the class got its key. Classes that hold no animals are left out.
        """
        lengths, shape = self._lengths, self._probabilities.shape
        table = tidy(
            lengths.groups,
            {"length": lengths.edges[:-1], "age": self._ages},
            probability=self._probabilities,
            count=self._counts(),
            source=np.broadcast_to(self._sources[..., None], shape),
        )
        return table[np.repeat(lengths.counts.ravel() > 0, shape[2])].reset_index(drop=True)

    def numbers(self) -> pd.DataFrame:
        """Return each sample by age: year, stratum, age, count, proportion and mean_length."""
        counts = self._counts()
        at_age = counts.sum(axis=1)
        with np.errstate(invalid="ignore"):
            proportion = at_age / at_age.sum(axis=1, keepdims=True)
            mean_length = self._lengths.midpoints @ counts / at_age
        values = {"count": at_age, "proportion": proportion, "mean_length": mean_length}
        return tidy(self._lengths.groups, {"age": self._ages}, **values)

    def catch_at_age(self, *, plus_age: int | None = None) -> pd.DataFrame:
        """Return numbers summed over strata, with ages down and years across, as a VPA takes them.

        Parameters
        ----------
        plus_age
            Older ages are added to this one.
        """
        return self._by_year(self._counts().sum(axis=1), plus_age)

    def weight_at_age(
        self, length_weight: LengthWeight, *, plus_age: int | None = None
    ) -> pd.DataFrame:
        """Return mean weight in g, laid out like `catch_at_age`; NaN where there are no animals."""
        require_type("length_weight", length_weight, LengthWeight)
        grams = length_weight.weight(self._lengths.midpoints) @ self._counts()
        return self._by_year(grams, plus_age) / self.catch_at_age(plus_age=plus_age)

    @property
    def ledger(self) -> Ledger:
        """What was left unused or assumed in the tables."""
        return self._lengths.ledger

    def check(self) -> Checks:
        """Return the checks on the key and, if the lengths were raised, on the raising."""
        return self.ledger.checks() + self._checks

    def _counts(self) -> np.ndarray:
        return self._lengths.counts[..., None] * self._probabilities

    def _by_year(self, values: np.ndarray, plus_age: int | None) -> pd.DataFrame:
        if "year" not in self._lengths.groups:
            raise InputError("The lengths have no year column. Add one, or use numbers().")
        youngest, oldest = int(self._ages[0]), int(self._ages[-1])
        if plus_age is not None:
            require_number("plus_age", plus_age, at_least=youngest, at_most=oldest, whole=True)
            oldest = plus_age
        years = pd.Index(self._lengths.groups["year"], name="year")
        table = pd.DataFrame(values, years).groupby("year").sum().T
        ages = pd.RangeIndex(youngest, oldest + 1, name="age")
        return table.groupby(np.minimum(self._ages, oldest)).sum().reindex(ages, fill_value=0.0)

    def _describe(self) -> tuple[str, Mapping[str, object], pd.DataFrame | None]:
        facts = {"samples": len(self._lengths.groups), "class width": float(self._lengths.width)}
        return "Numbers at age", facts, self.numbers()
