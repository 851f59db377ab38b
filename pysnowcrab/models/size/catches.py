"""The catch in tonnes, as series that belong to fleets."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from pysnowcrab.core.errors import suggest
from pysnowcrab.core.ledger import spans
from pysnowcrab.core.messages import Message
from pysnowcrab.models.size.grid import Grid
from pysnowcrab.models.size.settings import PARTS
from pysnowcrab.models.size.tables import BOTH

USUAL_CV = 0.05
_LEAST_CV = 0.005
# A catch of both sexes that is at most this share of all the catch may pass as that of one.
_SMALL_SHARE = 0.05


@dataclass(frozen=True)
class CatchSeries:
    """One part of the catch of a fleet, which is given by its position."""

    fleet: int
    part: str
    sex: str
    name: str


@dataclass(frozen=True, eq=False)
class Catches:
    """The series, landed ones first within each fleet.

    Attributes
    ----------
    tonnes, variance
        By (series, year). Only positive tonnes are fitted; the others are NaN.
    leading
        By (fleet, year), the series that sets F: its first with a catch. It is -1 when closed.
    """

    series: tuple[CatchSeries, ...]
    tonnes: np.ndarray
    variance: np.ndarray
    leading: np.ndarray

    @classmethod
    def on(cls, grid: Grid) -> Self:
        """Place the catch table on a grid."""
        rows = with_fleets(grid, "catch", grid.rows("catch", grid.years[-1]))
        _require_declared_kinds(grid, rows)
        _note_both_sexes(grid, rows)
        found = []
        for (fleet, part, sex), each in rows.groupby(["fleet", "part", "sex"]):
            if (total := each["tonnes"].sum()) > 0:
                name = f"{grid.settings.fleets[fleet].name}_{part}_{sex}"
                by_year = each.set_index("year")[["tonnes", "cv"]].reindex(grid.years)
                order = (fleet, PARTS.index(part), -total)
                found.append((order, CatchSeries(fleet, part, sex, name), by_year))
        found.sort(key=lambda each: each[0])
        series = tuple(each[1] for each in found)
        tonnes = np.array([each[2]["tonnes"] for each in found]).reshape(-1, len(grid.years))
        leading = [_leading(grid, at, series, tonnes) for at in range(len(grid.settings.fleets))]
        variance = np.array([_variance(grid, each, by_year) for _, each, by_year in found])
        return cls(series, np.where(tonnes > 0, tonnes, np.nan), variance, np.array(leading))

    @property
    def follows(self) -> np.ndarray:
        """By (series, year), whether a catch is fitted but does not set F."""
        fleets = [each.fleet for each in self.series]
        leads = self.leading[fleets] == np.arange(len(fleets))[:, None]
        return np.isfinite(self.tonnes) & ~leads

    def sexes(self, fleet: int, *parts: str) -> list[str]:
        """List the sexes that a fleet has tonnes of in these parts, the leading one first."""
        own = [each for each in self.series if each.fleet == fleet and each.part in parts]
        return list(dict.fromkeys(each.sex for each in own))


def with_fleets(grid: Grid, table: str, rows: pd.DataFrame) -> pd.DataFrame:
    """Add the columns fleet and part. A catch of no declared fleet is an error."""
    known = {
        kind.casefold(): (at, part)
        for at, fleet in enumerate(grid.settings.fleets)
        for part, kind in fleet._kinds.items()
    }
    kinds = pd.Series([kind.casefold() for kind in rows["kind"]], rows.index, dtype=object)
    if unknown := sorted(set(rows.loc[~kinds.isin(known), "kind"])):
        raise grid.error(
            table,
            f"the kind {unknown[0]!r} belongs to no fleet. Name it as landed, discarded or total "
            f"in the settings' fleets, or correct it. {suggest(unknown[0], known)}",
        )
    placed = rows.assign(fleet=[known[k][0] for k in kinds], part=[known[k][1] for k in kinds])
    if placed.duplicated(["fleet", "part", *rows.columns[:-1].intersection(_KEYS)]).any():
        raise grid.error(table, "a kind is spelled in two ways in one year. Keep one of its rows.")
    return placed


_KEYS = ["year", "sex", "width_from_mm"]


def _require_declared_kinds(grid: Grid, rows: pd.DataFrame) -> None:
    for at, fleet in enumerate(grid.settings.fleets):
        own = rows[(rows["fleet"] == at) & (rows["tonnes"] > 0)]
        if fleet.landed and not (own["part"] == "landed").any():
            raise grid.error(
                "catch",
                f"there is no catch of the kind {fleet.landed!r} for the modelled sexes, which "
                f"the fleet {fleet.name} is said to land. Correct the fleet, or sexes.",
            )
        for (year, part), sexes in own.groupby(["year", "part"])["sex"]:
            if len(sexes) > 1 and BOTH in set(sexes):
                raise grid.error(
                    "catch",
                    f"{fleet._kinds[part]} of {year} is given for both sexes and for one of them, "
                    "which would count it twice. Keep one of the two.",
                )


def _note_both_sexes(grid: Grid, rows: pd.DataFrame) -> None:
    both = rows[rows["sex"] == BOTH]
    if len(grid.settings.sexes) == 1 and both["tonnes"].sum() > 0:
        share = float(both["tonnes"].sum() / rows["tonnes"].sum())
        reason = Message(
            "The catch of both sexes together, {share:.1%} of all, is taken from the one sex that "
            "is modelled.",
            share=share,
        )
        grid.note("catch", "assumed", reason, share > _SMALL_SHARE, kind=both["kind"].unique())


def _leading(
    grid: Grid, at: int, series: tuple[CatchSeries, ...], tonnes: np.ndarray
) -> np.ndarray:
    fleet, years = grid.settings.fleets[at], grid.years
    own = np.flatnonzero([each.fleet == at for each in series])
    if not len(own):
        raise grid.error(
            "catch", f"the fleet {fleet.name} has no catch of the modelled sexes. Remove the fleet."
        )
    caught, closed = tonnes[own] > 0, np.isin(years, fleet.closed_years)
    if clash := years[closed & caught.any(axis=0)].tolist():
        raise grid.error(
            "catch",
            f"the fleet {fleet.name} has a catch in {spans(clash)}, which closed_years lists. "
            "Correct one of the two.",
        )
    main = [each for each in own if series[each].part == series[own[0]].part]
    if unknown := years[np.isnan(tonnes[main]).all(axis=0) & ~closed].tolist():
        raise grid.error(
            "catch",
            f"{fleet._kinds[series[own[0]].part]} has no tonnes in {spans(unknown)}. Give the "
            f"catch, or 0 if the fleet {fleet.name} did not fish.",
        )
    for each in own:
        if zeros := years[(tonnes[each] == 0) & caught.any(axis=0)].tolist():
            reason = Message(
                "{series} is zero in {years}, when its fleet fished. Errors on the log scale "
                "cannot fit a zero, so the model takes what the fleet's F implies.",
                series=series[each].name,
                years=spans(zeros),
            )
            grid.note("catch", "unused", reason, series[each].part == "landed", year=zeros)
    return np.where(caught.any(axis=0), own[caught.argmax(axis=0)], -1)


def _variance(grid: Grid, series: CatchSeries, by_year: pd.DataFrame) -> np.ndarray:
    cv = by_year["cv"].where(by_year["tonnes"] > 0)
    usual = USUAL_CV if cv.isna().all() else float(cv.median())
    if years := grid.years[(by_year["tonnes"] > 0) & cv.isna()].tolist():
        reason = Message(
            "{series} has no CV in {years}, so {cv:.3g} is used.",
            series=series.name,
            years=spans(years),
            cv=usual,
        )
        grid.note("catch", "assumed", reason, year=years)
    if years := grid.years[cv < _LEAST_CV].tolist():
        reason = Message(
            "The CV of {series} is raised to {cv:g} in {years}, since an exact catch cannot be "
            "fitted.",
            series=series.name,
            years=spans(years),
            cv=_LEAST_CV,
        )
        grid.note("catch", "assumed", reason, year=years)
    return np.log1p(np.maximum(cv.fillna(usual).to_numpy(), _LEAST_CV) ** 2)
