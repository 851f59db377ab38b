"""The survey, as numbers by class and as series of biomass."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from pysnowcrab.core.ledger import spans
from pysnowcrab.core.messages import Message
from pysnowcrab.models.size.grid import Grid
from pysnowcrab.models.size.settings import MATURITIES
from pysnowcrab.models.size.tables import ALL, BOTH

# What a survey series can count.
STAGES = (*MATURITIES, ALL)
Group = tuple[str, str]


@dataclass(frozen=True, eq=False)
class Survey:
    """The survey of each group, which is a sex and one of `STAGES`.

    Attributes
    ----------
    years
        The assessed years, and the next if it has a survey that comes before any fishing.
    numbers
        Thousands by (year, class), for the years that have them.
    tonnes, variance
        The biomass and its known log-scale variance, by (group, year). Gaps are NaN.
    """

    years: np.ndarray
    numbers: dict[Group, pd.DataFrame]
    groups: tuple[Group, ...]
    tonnes: np.ndarray
    variance: np.ndarray

    @classmethod
    def on(cls, grid: Grid, weight_kg: np.ndarray) -> Self:
        """Place the survey's two tables on a grid."""
        settings, last = grid.settings, int(grid.years[-1])
        last += settings.survey_time <= settings.fleets[0].time
        counted = _of_one_sex(grid, "survey", grid.rows("survey", last))
        weighed = _of_one_sex(grid, "survey_biomass", grid.rows("survey_biomass", last))
        weighed = weighed.dropna(subset="mature_biomass_tonnes")
        numbers = tabulated(grid, "survey", counted, ["sex", "maturity"], "thousands")
        _require_every_sex(grid, numbers)
        _note_skipped_classes(grid, counted)
        biomass = {key: each @ weight_kg[grid.cells_of(key[0])] for key, each in numbers.items()}
        cvs = {}
        for sex, rows in weighed.groupby("sex"):
            key, given = (str(sex), "mature"), rows.set_index("year")
            tonnes, cvs[key] = given["mature_biomass_tonnes"], given["cv"]
            biomass[key] = _positive(grid, tonnes).combine_first(biomass.get(key, tonnes[:0]))
        groups = tuple(key for s in settings.sexes for m in STAGES if (key := (s, m)) in biomass)
        end = max(grid.years[-1], *(each.index.max() for each in biomass.values()))
        years = np.arange(grid.years[0], end + 1)
        tonnes = np.array([biomass[key].reindex(years) for key in groups])
        variance = [
            _variance(grid, cvs.get(key), years, np.isfinite(row))
            for key, row in zip(groups, tonnes, strict=True)
        ]
        return cls(years, numbers, groups, tonnes, np.array(variance))

    @property
    def scaled(self) -> np.ndarray:
        """Whether each series has a factor of its own: immature crabs beside mature ones do."""
        return np.array([m == "immature" and (s, "mature") in self.groups for s, m in self.groups])

    @property
    def names(self) -> list[str]:
        """The series' names, such as ``male_mature``."""
        return ["_".join(group) for group in self.groups]


def tabulated(
    grid: Grid, table: str, rows: pd.DataFrame, by: list[str], column: str
) -> dict[tuple, pd.DataFrame]:
    """Return each group's values by (year, class), without the years that hold no crab."""
    found = {}
    for key, each in grid.placed(table, rows, plus_group=True).groupby(by):
        name = " ".join(str(each[n].iloc[0]) for n in ("kind", "sex", "maturity") if n in each)
        blank = each[column].isna().groupby(each["year"])
        if partly := blank.any().index[blank.any() & ~blank.all()].tolist():
            raise grid.error(
                table,
                f"{name} has blank classes beside filled ones in {spans(partly)}. Write 0 for a "
                "class without crabs, or leave the whole year blank.",
            )
        sums = each.dropna(subset=column).groupby(["year", "at"])[column].sum()
        wide = sums.unstack(fill_value=0).reindex(columns=range(grid.classes), fill_value=0)
        if empty := wide.index[wide.sum(axis=1) == 0].tolist():
            reason = Message(
                "{series} holds no crab in {years}, which is taken as a gap in the data.",
                series=name,
                years=spans(empty),
            )
            grid.note(table, "unused", reason, table == "survey", year=empty)
        if len(wide) > len(empty):
            found[key] = wide.drop(empty).astype(float)
    return found


def _of_one_sex(grid: Grid, table: str, rows: pd.DataFrame) -> pd.DataFrame:
    if (rows["sex"] == BOTH).any():
        raise grid.error(table, "some rows are of both sexes. Give each sex its own rows.")
    return rows


def _require_every_sex(grid: Grid, numbers: dict[Group, pd.DataFrame]) -> None:
    for sex in grid.settings.sexes:
        years = {stage: set(each.index) for (own, stage), each in numbers.items() if own == sex}
        if not years:
            raise grid.error(
                "survey",
                f"there are no {sex}s in the classes in {grid.years[0]} to {grid.years[-1]}, the "
                "years of the catch. Check the years and the widths, or leave that sex out.",
            )
        together = years.pop(ALL, set())
        if twice := sorted(together & set().union(*years.values())):
            raise grid.error(
                "survey",
                f"{sex}s of {spans(twice)} have rows by maturity and rows without it. Give every "
                "row of a year its maturity, or none.",
            )


def _note_skipped_classes(grid: Grid, rows: pd.DataFrame) -> None:
    """Doubt a class that never has a row, though larger and smaller ones do."""
    present = np.unique(grid.placed("survey", rows, plus_group=True)["at"])
    if len(skipped := np.setdiff1d(np.arange(present[0], present[-1]), present)):
        reason = Message(
            "No year has a row for {widths} mm, so those classes are taken as empty. If the "
            "table's classes are wider there, leave those edges out of widths_mm.",
            widths=", ".join(f"{width:g}" for width in grid.edges[skipped]),
        )
        grid.note("survey", "assumed", reason, doubtful=True)


def _positive(grid: Grid, tonnes: pd.Series) -> pd.Series:
    if zeros := tonnes.index[tonnes == 0].tolist():
        raise grid.error(
            "survey_biomass",
            f"the biomass is zero in {spans(zeros)}. Leave it blank if there was no survey.",
        )
    return tonnes


def _variance(grid: Grid, cv: pd.Series | None, years: np.ndarray, seen: np.ndarray) -> np.ndarray:
    if cv is None or cv.isna().all():
        return np.zeros(len(years))
    usual, by_year = float(cv.median()), cv.reindex(years).to_numpy()
    if lacking := years[seen & np.isnan(by_year)].tolist():
        reason = Message(
            "{series} has no CV in {years}, so {cv:.3g} is used.",
            series="mature_biomass_tonnes",
            years=spans(lacking),
            cv=usual,
        )
        grid.note("survey_biomass", "assumed", reason, year=lacking)
    return np.where(seen, np.log1p(np.where(np.isnan(by_year), usual, by_year) ** 2), 0)
