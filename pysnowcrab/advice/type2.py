"""Japan's type 2 rule, which advises a catch from past catches and one index."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from pysnowcrab.advice.by_year import checked_by_year
from pysnowcrab.advice.catch_limits import require_percent
from pysnowcrab.core.checks import Check, Checks, warn_about
from pysnowcrab.core.display import Displayed
from pysnowcrab.core.errors import InputError, require_choice, require_number, require_type
from pysnowcrab.core.ledger import spans
from pysnowcrab.core.messages import Message
from pysnowcrab.io.read import read_by_year
from pysnowcrab.io.source import TableSource

# The advice is for this many years after the last data.
LAG_YEARS = 2
FEWEST_VALUES = 3
_ALIASES = {
    "catch_tonnes": "catch",
    "cpue": "index",
    "漁獲量": "catch",
    "資源量指標値": "index",
}


@dataclass(frozen=True, kw_only=True)
class Type2Rule:
    """The advice is the recent mean catch times ``beta exp(k (level - target_level))``.

    The level, from 0 to 1, is where the latest index stands among all its values. Above the limit
    k is the first of `delta`. Below it k grows, the more so for a noisy index, and at the ban
    level the advice is zero. The defaults are those of the Japanese guidelines.

    Attributes
    ----------
    target_level, limit_fraction, ban_fraction
        The target, and the limit and ban levels as fractions of it.
    delta, beta
        The three coefficients of k, and a multiplier of the advice.
    catch_years, index_years
        How many last years of catch, and last values of the index, are averaged.
    distribution
        The level comes from a ``"normal"`` distribution with the index's mean and SD, or from its
        ``"empirical"`` distribution.
    last_reference_year
        That distribution is of the years up to this one. By default of all.
    largest_change_percent
        The advice is held within this of the last catch in the data.
    index, index_sd
        For a projection only. The past index by year, which goes on in proportion to each path's
        biomass, with lognormal errors of this SD. By default the index is the assessed biomass,
        and the SD is that of the index round the path's past biomass.
    """

    target_level: float = 0.8
    limit_fraction: float = 0.7
    ban_fraction: float = 0.0
    delta: tuple[float, float, float] = (0.5, 0.4, 0.4)
    beta: float = 1.0
    catch_years: int = 5
    index_years: int = 1
    distribution: Literal["normal", "empirical"] = "normal"
    last_reference_year: int | None = None
    largest_change_percent: float | None = None
    index: Mapping[int, float] | None = None
    index_sd: float | None = None

    def __post_init__(self) -> None:
        require_number("target_level", self.target_level, above=0, below=1)
        require_number("limit_fraction", self.limit_fraction, at_least=0, at_most=1)
        require_number("ban_fraction", self.ban_fraction, at_least=0, at_most=self.limit_fraction)
        if np.ndim(self.delta) != 1 or len(self.delta) != 3:
            raise InputError(f"delta is three numbers, as (0.5, 0.4, 0.4); got {self.delta!r}.")
        for each in self.delta:
            require_number("Each of delta", each, at_least=0, at_most=100)
        object.__setattr__(self, "delta", tuple(self.delta))
        require_number("beta", self.beta, at_least=0, at_most=10)
        require_number("catch_years", self.catch_years, at_least=1, whole=True)
        require_number("index_years", self.index_years, at_least=1, whole=True)
        require_choice("distribution", self.distribution, ("normal", "empirical"))
        if self.last_reference_year is not None:
            require_number("last_reference_year", self.last_reference_year, whole=True)
        require_percent("largest_change_percent", self.largest_change_percent, at_least=0)
        index = self.index.dropna() if isinstance(self.index, pd.Series) else self.index
        object.__setattr__(self, "index", checked_by_year("index", index, single=False, above=0))
        if self.index_sd is not None:
            require_number("index_sd", self.index_sd, at_least=0, at_most=3)

    def _reference(self, years: np.ndarray, index: np.ndarray) -> np.ndarray:
        """Return the values, by (year, path), that the level is measured against."""
        end = years[-1] if self.last_reference_year is None else self.last_reference_year
        values = index[(years <= end) & np.isfinite(index).all(axis=1)]
        if len(values) < max(FEWEST_VALUES, self.index_years):
            raise InputError(
                f"The type 2 rule needs {max(FEWEST_VALUES, self.index_years)} or more index "
                f"values up to {min(end, years[-1])}; got {len(values)}. Give a longer series."
            )
        if not np.ptp(values, axis=0).all():
            raise InputError("The index is the same in every year, so it has no level. Check it.")
        return values

    def _worked_out(
        self, years: np.ndarray, index: np.ndarray, catch: np.ndarray
    ) -> dict[str, np.ndarray]:
        """Return each step of the rule by path, from series by (year, path). NaN is a gap."""
        from scipy.special import ndtr

        reference = self._reference(years, index)
        latest = index[np.isfinite(index).all(axis=1)][-self.index_years :].mean(axis=0)
        if self.distribution == "normal":
            level = ndtr((latest - reference.mean(axis=0)) / reference.std(axis=0, ddof=1))
        else:
            level = (reference <= latest).mean(axis=0)
        sums = index[1:] + index[:-1]
        if not (paired := np.isfinite(sums).all(axis=1)).any():
            raise InputError("The type 2 rule needs index values in two years in a row.")
        steps = 2 * np.abs(np.diff(index, axis=0)) / np.maximum(sums, 1e-300)
        variation = steps[paired].mean(axis=0)
        target, (slope, extra, power) = self.target_level, self.delta
        limit, ban = target * self.limit_fraction, target * self.ban_fraction
        shortfall = np.maximum(limit - level, 0) / np.maximum(level - ban, 1e-300)
        k = slope + extra * (1 + variation**2) ** power * np.where(level > ban, shortfall, 0)
        multiplier = np.where(level > ban, self.beta * np.exp(k * (level - target)), 0)
        recent = catch[-self.catch_years :]
        if not len(recent := recent[np.isfinite(recent).all(axis=1)]):
            raise InputError(
                f"The type 2 rule needs a catch in the {self.catch_years} years to {years[-1]}."
            )
        advice = multiplier * recent.mean(axis=0)
        if self.largest_change_percent is not None:
            room = recent[-1] * self.largest_change_percent / 100
            advice = np.clip(advice, recent[-1] - room, recent[-1] + room)
        return {
            "catch": advice,
            "level": level,
            "index_variation": variation,
            "multiplier": multiplier,
            "mean_catch": recent.mean(axis=0),
        }


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Type2Advice(Displayed):
    """The result of `type2_advice`.

    Attributes
    ----------
    year, catch
        The year that is advised, and its tonnes.
    level
        Where the latest index stands, from 0 to 1.
    index_variation
        The mean change of the index between adjacent years, as a share of their mean.
    multiplier, mean_catch
        Their product is the advice, before any limit on its change.
    index_at_target, index_at_limit
        The index values at those levels.
    rule
        The settings.
    """

    year: int
    catch: float
    level: float
    index_variation: float
    multiplier: float
    mean_catch: float
    index_at_target: float
    index_at_limit: float
    rule: Type2Rule
    _checks: Checks

    def check(self) -> Checks:
        """Return whether the years that the advice rests on have their data."""
        return self._checks

    def _describe(self) -> tuple[str, Mapping[str, object], pd.DataFrame | None]:
        names = ("catch", "level", "multiplier", "mean_catch", "index_at_target", "index_at_limit")
        facts = {name.replace("_", " "): getattr(self, name) for name in names}
        return f"Type 2 advice for {self.year}, in tonnes", facts, None


def type2_advice(series: TableSource, rule: Type2Rule | None = None) -> Type2Advice:
    """Advise a catch for two years after the data end, without a model of the stock.

    Parameters
    ----------
    series
        A table with the columns year, index and catch (tonnes). A blank is a gap.
    rule
        By default the settings of the Japanese guidelines.

    Returns
    -------
    Type2Advice
    """
    from scipy.special import ndtri

    require_type("rule", rule, Type2Rule | None)
    rule = rule or Type2Rule()
    if rule.index is not None or rule.index_sd is not None:
        raise InputError("index and index_sd are for projections. Here the table has the index.")
    table = read_by_year(
        series, what="index and catch", columns=("index", "catch"), aliases=_ALIASES
    )
    table.require(~(table.frame < 0), "a value cannot be negative", "Correct it, or empty it.")
    frame = table.frame.dropna(how="all")
    if frame.empty:
        raise InputError(f"{table.name} holds no values. Give the index and the catch by year.")
    years = np.arange(frame.index[0], frame.index[-1] + 1)
    frame = frame.reindex(years)
    index, catch = (frame[[name]].to_numpy() for name in ("index", "catch"))
    steps = {name: float(v[0]) for name, v in rule._worked_out(years, index, catch).items()}
    values = rule._reference(years, index)
    levels = rule.target_level * np.array([1, rule.limit_fraction])
    if rule.distribution == "normal":
        at = values.mean() + values.std(ddof=1) * ndtri(levels)
    else:
        at = np.quantile(values, levels)
    advice = Type2Advice(
        year=int(years[-1]) + LAG_YEARS,
        **steps,
        index_at_target=float(at[0]),
        index_at_limit=float(at[1]),
        rule=rule,
        _checks=Checks((_gaps_check(frame, rule),)) + table.ledger.checks(),
    )
    # The reader has voiced its own doubts.
    warn_about(Checks(advice.check().checks[:1]))
    return advice


def _gaps_check(frame: pd.DataFrame, rule: Type2Rule) -> Check:
    name, end = Message("Latest index and catch"), frame.index[-1]
    lacking = [
        year
        for column, count in (("index", rule.index_years), ("catch", rule.catch_years))
        for year in range(end - count + 1, end + 1)
        if np.isnan(frame[column].get(year, np.nan))
    ]
    if not lacking:
        return Check(name, "pass", Message("The years that the rule averages have no gap."))
    finding = Message(
        "A value is missing in {years}. A missing catch is skipped, and an earlier index value "
        "takes the place of a missing one.",
        years=spans(sorted(set(lacking))),
    )
    return Check(name, "warn", finding, Message("Fill in the values, if they are known."))


class Type2Series:
    """The index and the catch that the rule has seen on each path of a projection."""

    def __init__(
        self, rule: Type2Rule, past: Mapping[str, pd.DataFrame], rng: np.random.Generator
    ) -> None:
        """`past` holds the biomass and the catch, each by year and path."""
        biomass, self._rule, self._rng = past["biomass"], rule, rng
        index = biomass.mean(axis=1) if rule.index is None else pd.Series(rule.index, dtype=float)
        last = int(biomass.index[-1])
        if (index.index > last).any():
            raise InputError(
                f"The type 2 index runs past the last assessed year. End it in {last}."
            )
        logs = np.log(biomass.where(biomass > 0).rdiv(index, axis=0).dropna().to_numpy())
        if len(logs) < FEWEST_VALUES:
            raise InputError(
                f"To project the type 2 rule, the stock needs its biomass in {FEWEST_VALUES} or "
                f"more years of the index; it has {len(logs)}. Give the stock a longer history."
            )
        self._catchability = np.exp(logs.mean(axis=0))
        self._sd = logs.std(axis=0, ddof=1) if rule.index_sd is None else rule.index_sd
        self._first = int(min(index.index.min(), biomass.index[0]))
        years = range(self._first, last + 1)
        self._index = [np.full(biomass.shape[1], value) for value in index.reindex(years)]
        self._catch = list(past["catch"].reindex(years).to_numpy())

    def add(self, biomass: np.ndarray, catch: np.ndarray) -> None:
        """Observe one more year."""
        error = np.exp(self._sd * self._rng.standard_normal(len(catch)))
        self._index.append(self._catchability * biomass * error)
        self._catch.append(catch)

    def advice(self, last_year: int) -> np.ndarray:
        """Return the tonnes by path that the data up to a year advise."""
        years = np.arange(self._first, max(last_year, self._first) + 1)
        index, catch = (np.array(each[: len(years)]) for each in (self._index, self._catch))
        return self._rule._worked_out(years, index, catch)["catch"]
