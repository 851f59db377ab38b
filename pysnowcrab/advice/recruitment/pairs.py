"""Pairs each year's recruits with the spawning biomass that produced them."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from pysnowcrab.core.checks import Check
from pysnowcrab.core.errors import InputError, require_number
from pysnowcrab.core.ledger import spans
from pysnowcrab.core.messages import Message
from pysnowcrab.io.read import read_by_year
from pysnowcrab.io.source import TableSource
from pysnowcrab.stock.fit import Fit

MOST_PAIRS = 500
_COLUMNS = ("spawning_biomass", "recruits")
_ALIASES = {"ssb": "spawning_biomass", "親魚量": "spawning_biomass", "加入量": "recruits"}


@dataclass(frozen=True, eq=False)
class Pairs:
    """Spawning biomass and recruits as (draw, year of recruitment) arrays."""

    years: np.ndarray
    spawners: np.ndarray
    recruits: np.ndarray
    left_out: tuple[int, ...] = ()
    # By draw, the model that it came from, if there are several.
    members: np.ndarray | None = None

    def mean(self) -> "Pairs":
        """Return the means over the draws, as a stack of one."""
        spawners, recruits = self.spawners.mean(axis=0), self.recruits.mean(axis=0)
        return Pairs(self.years, spawners[None], recruits[None], self.left_out)

    def mean_by_member(self) -> tuple["Pairs", np.ndarray]:
        """Return the means of each model's draws, and for each draw the row that is its own."""
        members = np.zeros(len(self.spawners), int) if self.members is None else self.members
        present, rows = np.unique(members, return_inverse=True)
        spawners, recruits = (
            np.array([values[members == each].mean(axis=0) for each in present])
            for values in (self.spawners, self.recruits)
        )
        return Pairs(self.years, spawners, recruits, self.left_out), rows

    def take(self, draws: np.ndarray) -> "Pairs":
        """Return some of the draws."""
        return Pairs(self.years, self.spawners[draws], self.recruits[draws], self.left_out)

    def of_years(self, kept: np.ndarray) -> "Pairs":
        """Return the years where `kept` is true."""
        series = self.spawners[:, kept], self.recruits[:, kept]
        return Pairs(self.years[kept], *series, self.left_out, self.members)

    def table(self) -> pd.DataFrame:
        """Return the first draw: year, spawning_biomass, recruits."""
        values = dict(zip(_COLUMNS, (self.spawners[0], self.recruits[0]), strict=True))
        return pd.DataFrame({"year": self.years, **values})

    def require(self, parameters: int, curve: str) -> None:
        """Raise an InputError unless a model of this size can be fitted, and its AICc exists."""
        require_pair_count(len(self.years), parameters)
        self.require_contrast(curve)

    def require_contrast(self, curve: str) -> None:
        """Raise an InputError if spawning biomass does not vary."""
        if curve != "proportional" and (np.ptp(self.spawners, axis=1) == 0).any():
            raise InputError(
                "Spawning biomass is the same in every year fitted, so no curve can be told from "
                "another. Check the data, or give adopted values to StockRecruit."
            )

    def check(self) -> Check:
        """Report the years that had a missing value."""
        finding = Message("{count} pairs were fitted.", count=len(self.years))
        if self.left_out:
            finding = Message(
                "{count} pairs were fitted; left out for a missing value: {years}.",
                count=len(self.years),
                years=spans(self.left_out),
            )
        return Check(
            Message("Stock-recruitment data"),
            "warn" if self.left_out else "pass",
            finding,
            Message("Fill in the values, or list the years to fit in the years setting."),
        )


@dataclass(frozen=True)
class Pairing:
    """The years of recruitment that have a pair, `lag` years after their parents."""

    years: tuple[int, ...]
    lag: int

    @classmethod
    def of_years(cls, assessed: np.ndarray, lag: int) -> Self:
        """Return the pairs that a fit to these years will have."""
        return cls(tuple(assessed[lag:].tolist()), lag)

    @classmethod
    def of_stock(cls, stock: Fit) -> Self:
        """Return the pairs that a stock has."""
        series, lag = stock.trajectories.mean("draw", skipna=False), stock.recruitment_lag
        paired = series["recruits"] + series["spawning_biomass"].shift(year=lag)
        return cls(tuple(paired.dropna("year")["year"].values.tolist()), lag)

    def require(self, years: tuple[int, ...] | None) -> None:
        """Raise an InputError unless each of these years has a pair."""
        if absent := sorted(set(years or ()) - set(self.years)):
            raise InputError(
                f"years: no pair of recruits and spawning biomass {self.lag} years earlier for "
                f"{spans(absent)}. These years of recruitment have one: "
                f"{spans(self.years) or 'none'}."
            )


def require_pair_count(count: int, parameters: int) -> None:
    """Raise an InputError unless so many pairs can determine so many parameters."""
    if not parameters + 2 <= count <= MOST_PAIRS:
        raise InputError(
            f"This fit needs {parameters + 2} to {MOST_PAIRS} pairs of spawning biomass and "
            f"recruits; got {count}. Check the lag, and that years lists every "
            "year, as range(1997, 2020) does. Or give adopted values to StockRecruit."
        )


def whole_years(years: Iterable[int] | None) -> tuple[int, ...] | None:
    """Check a ``years`` setting, and return it sorted."""
    if years is None:
        return None
    if not isinstance(years, Iterable) or isinstance(years, str):
        raise InputError(f"years must list years, as range(1997, 2020) does; got {years!r}.")
    chosen = list(years)
    for year in chosen:
        require_number("Each of years", year, whole=True)
    return tuple(sorted({int(year) for year in chosen}))


def pair(stock: Fit | TableSource, years: tuple[int, ...] | None, lag: int | None) -> Pairs:
    """Pair by year label. `years` are years of recruitment; None takes all that have a pair."""
    labels, spawners, recruits, lag = _series(stock, lag)
    parents = pd.Index(labels).get_indexer(labels - lag)
    born = parents >= 0
    labels, spawners, recruits = labels[born], spawners[:, parents[born]], recruits[:, born]
    complete = ~np.isnan(spawners + recruits).any(axis=0)
    Pairing(tuple(labels[complete].tolist()), lag).require(years)
    used = complete if years is None else np.isin(labels, years)
    usable = ((spawners > 0) & (recruits > 0) & np.isfinite(spawners + recruits)).all(axis=0)
    if (used & ~usable).any():
        raise InputError(
            "The fit takes logarithms, so recruits and their spawning biomass must be above zero; "
            f"they are not for the recruits of {spans(labels[used & ~usable])}. "
            "Correct the values, or list the years to fit in years."
        )
    left_out = tuple(labels[~complete].tolist()) if years is None else ()
    members = stock._member_of_draws() if isinstance(stock, Fit) else None
    return Pairs(labels[used], spawners[:, used], recruits[:, used], left_out, members)


def _series(
    stock: Fit | TableSource, lag: int | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray, int]:
    if isinstance(stock, Fit):
        if lag not in (None, stock.recruitment_lag):
            raise InputError(
                f"lag is for tables; this stock has its own, {stock.recruitment_lag}. Leave it out."
            )
        series = stock.trajectories.sortby("year").transpose("draw", "year")
        spawners, recruits = (series[name].to_numpy() for name in _COLUMNS)
        return series["year"].to_numpy(), spawners, recruits, stock.recruitment_lag
    if lag is not None:
        require_number("lag", lag, at_least=0, whole=True)
    table = read_by_year(stock, what="stock and recruitment", columns=_COLUMNS, aliases=_ALIASES)
    table.require(~(table.frame < 0), "a value cannot be negative", "Correct it, or empty it.")
    spawners, recruits = (table.frame[name].to_numpy()[None] for name in _COLUMNS)
    return table.frame.index.to_numpy(), spawners, recruits, lag or 0
