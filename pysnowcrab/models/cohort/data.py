"""The tables that the cohort model is fitted to."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pysnowcrab.core.checks import Checks
from pysnowcrab.core.display import Displayed
from pysnowcrab.core.errors import InputError, require_number
from pysnowcrab.io.read import read_by_year
from pysnowcrab.io.reading_notes import Notes, note_checks, notes_of
from pysnowcrab.io.saved import Saved
from pysnowcrab.io.source import TableSource
from pysnowcrab.io.table import Table, hashes_of
from pysnowcrab.models.cohort.stages import (
    CPUE_SERIES,
    FISHERIES,
    SOFT_FISHERIES,
    SUBTRACTED_FISHERIES,
    SURVEY_SERIES,
)

FEWEST_YEARS = 4
_LANDINGS = ("male_soft", "male_hard", "female")
_EFFORT = ("hauls_male", "hauls_female", "hauls_any")
_INDEX_TABLES = ("survey", "survey_se", "cpue")


@dataclass(frozen=True, eq=False, repr=False)
class CrabData(Displayed):
    """Survey and catch tables of a crab stock. Make one with `CrabData.read`.

    Attributes
    ----------
    survey, catch, catch_tonnes, survey_se, cpue
        DataFrames with one row for each year of the catch. A table that was not given is blank.
    input_hashes
        The SHA-256 of each file that was read, by its name.
    """

    survey: pd.DataFrame
    catch: pd.DataFrame
    catch_tonnes: pd.DataFrame
    survey_se: pd.DataFrame
    cpue: pd.DataFrame
    input_hashes: Mapping[str, str] = field(default_factory=dict)
    _notes: Notes = ()

    @classmethod
    def read(
        cls,
        survey: TableSource,
        catch: TableSource,
        *,
        catch_tonnes: TableSource | None = None,
        survey_se: TableSource | None = None,
        cpue: TableSource | None = None,
    ) -> "CrabData":
        """Read and check the tables. Each is a file, a `TableFile` or a DataFrame.

        Parameters
        ----------
        survey
            Thousands of crabs by year in the 12 series, from ``male_8_immature`` to
            ``female_11_mature``. Year y is the survey that follows the season opening in y.
            Cells and whole years may be missing.
        catch
            Thousands of crabs by year in ``male_12_hard``, ``male_13_hard`` and
            ``female_11_kuroko``, with no gap, and where known ``male_12_soft`` and
            ``male_13_soft``. Its years are the years of the assessment.
        catch_tonnes
            Landings by year in ``male_soft``, ``male_hard`` and ``female``. Where they are not
            given, they are the catch in numbers times the mean weights.
        survey_se
            Standard errors of the survey, in its layout and unit, added to the estimated error.
        cpue
            ``cpue_male`` and ``cpue_female`` by year. Only the years of the catch are kept.

        Returns
        -------
        CrabData

        Raises
        ------
        InputError
            If a table cannot be used; the message names the file, the cell and the fix.
        """
        tables = {"catch": _read_catch(catch)}
        years = tables["catch"].frame.index
        tables["survey"] = _read_survey(survey, tables["catch"])
        if catch_tonnes is not None:
            tables["catch_tonnes"] = _read_landings(catch_tonnes, tables["catch"])
        if survey_se is not None:
            tables["survey_se"] = _read_standard_errors(survey_se, tables["survey"])
        if cpue is not None:
            tables["cpue"] = _read_cpue(cpue)
        frames = {}
        for name, columns in _COLUMNS.items():
            frame = tables[name].frame if name in tables else pd.DataFrame()
            frames[name] = _by_year(frame.reindex(index=years, columns=list(columns)))
        hashes = hashes_of(tables.values())
        return cls(**frames, input_hashes=hashes, _notes=notes_of(tables.values()))

    @property
    def years(self) -> np.ndarray:
        """The years of the assessment."""
        return self.catch.index.to_numpy()

    def check(self) -> Checks:
        """Return what the reader left out or assumed, such as a row of totals."""
        return note_checks(self._notes)

    def until(self, year: int) -> "CrabData":
        """Return the data as they stood at the end of `year`."""
        first, last = self.years[0] + FEWEST_YEARS - 1, self.years[-1]
        require_number("The last year", year, at_least=first, at_most=last, whole=True)
        return replace(self, **{name: getattr(self, name).loc[:year] for name in _COLUMNS})

    def without_indices_after(self, year: int) -> "CrabData":
        """Return the data with every catch, but no survey or CPUE later than `year`."""
        kept = self.until(year)
        blanked = {name: getattr(kept, name).reindex(self.catch.index) for name in _INDEX_TABLES}
        return replace(self, **blanked)

    def _indices(self, series: list[str]) -> xr.DataArray:
        """Return the named series as a (series, year) array."""
        values = pd.concat([self.survey, self.cpue], axis=1)[series].to_numpy().T
        return xr.DataArray(values, coords={"series": series, "year": self.years})

    def _with_indices(self, indices: xr.DataArray) -> "CrabData":
        """Return the data with each observed value replaced from a (series, year) array."""
        new = indices.transpose("year", "series").to_pandas()
        changed = {
            name: old.where(old.isna(), new.reindex_like(old))
            for name, old in (("survey", self.survey), ("cpue", self.cpue))
        }
        # The CVs stay, as they do in the replicated data.
        changed["survey_se"] = self.survey_se * changed["survey"] / self.survey
        return replace(self, **changed, input_hashes={})

    def _stored(self) -> tuple[xr.DataTree, dict[str, Any]]:
        arrays = {
            name: xr.DataArray(
                getattr(self, name).to_numpy(),
                coords={"year": self.years, f"{name}_column": list(columns)},
            )
            for name, columns in _COLUMNS.items()
        }
        about = {"input_hashes": dict(self.input_hashes), "notes": self._notes}
        return xr.DataTree(xr.Dataset(arrays)), about

    @classmethod
    def _from_saved(cls, saved: Saved) -> "CrabData":
        tables, about = saved.tree["constant_data"].to_dataset(), saved.metadata
        frames = {name: _by_year(tables[name].to_pandas()) for name in _COLUMNS}
        return cls(**frames, input_hashes=about["input_hashes"], _notes=about.get("notes", ()))

    def _describe(self) -> tuple[str, Mapping[str, object], pd.DataFrame | None]:
        tables = [each.name for each in fields(self) if each.name in _COLUMNS]
        facts = {
            "years": f"{self.years[0]} to {self.years[-1]}",
            "tables": ", ".join(n for n in tables if getattr(self, n).notna().any(axis=None)),
            "missing survey values": int(self.survey.isna().sum().sum()),
        }
        return "Crab data: the last years of the survey, in thousands", facts, self.survey.tail()


_COLUMNS = {
    "survey": tuple(SURVEY_SERIES),
    "catch": tuple(FISHERIES),
    "catch_tonnes": _LANDINGS,
    "survey_se": tuple(SURVEY_SERIES),
    "cpue": tuple(CPUE_SERIES),
}


def _by_year(frame: pd.DataFrame) -> pd.DataFrame:
    years = pd.Index(frame.index.to_numpy(dtype=np.int64), name="year")
    return pd.DataFrame(frame.to_numpy(dtype=float), index=years, columns=list(frame.columns))


def _require_not_negative(table: Table) -> None:
    table.require(~(table.frame < 0), "the value is negative", "Correct it, or leave it blank.")


def _require_loggable(table: Table, columns: list[str]) -> None:
    _require_not_negative(table)
    table.require(
        table.frame[columns] != 0,
        "the value is zero, but the series is lognormal",
        "Leave the cell blank to treat it as missing, or give a small positive value.",
    )


def _read_catch(source: TableSource) -> Table:
    table = read_by_year(source, what="catch", columns=list(FISHERIES), optional=SOFT_FISHERIES)
    years = table.frame.index
    if len(years) < FEWEST_YEARS:
        raise InputError(
            f"{table.name} has {len(years)} years; the cohort model needs at least {FEWEST_YEARS}."
        )
    if gaps := sorted(set(range(years[0], years[-1])) - set(years)):
        raise InputError(
            f"{table.name} has no row for {', '.join(map(str, gaps[:10]))}. The catch needs "
            f"every year from {years[0]} to {years[-1]}; write 0 for a year without fishing."
        )
    _require_not_negative(table)
    table.require(
        table.frame[list(SUBTRACTED_FISHERIES)].notna(),
        "the catch is missing",
        "Give the catch, or 0 if there was none. Only the soft-shell catch may be blank.",
    )
    return table


def _require_catch_years(table: Table, catch: Table) -> None:
    years = catch.frame.index
    filled = table.frame.dropna(how="all").index
    if len(extra := filled.difference(years)):
        raise InputError(
            f"{table.name} has values for {', '.join(map(str, extra[:10]))}, but {catch.name} "
            f"covers {years[0]} to {years[-1]}. Add the catch of those years, or remove them. "
            "A survey belongs to the year in which the season before it opened."
        )


def _read_survey(source: TableSource, catch: Table) -> Table:
    table = read_by_year(source, what="survey", columns=list(SURVEY_SERIES))
    _require_catch_years(table, catch)
    _require_loggable(table, list(SURVEY_SERIES))
    return table


def _read_landings(source: TableSource, catch: Table) -> Table:
    columns = [*_LANDINGS, "total"]
    table = read_by_year(source, what="catch in tonnes", columns=columns, optional=["total"])
    _require_catch_years(table, catch)
    _require_not_negative(table)
    return table


def _read_standard_errors(source: TableSource, survey: Table) -> Table:
    series = list(SURVEY_SERIES)
    table = read_by_year(source, what="survey standard errors", columns=series, optional=series)
    if len(extra := table.frame.dropna(how="all").index.difference(survey.frame.index)):
        raise InputError(
            f"{table.name} has standard errors for {extra[0]}, which {survey.name} lacks. "
            "Give both tables the same years."
        )
    _require_not_negative(table)
    return table


def _read_cpue(source: TableSource) -> Table:
    table = read_by_year(source, what="CPUE", columns=[*CPUE_SERIES, *_EFFORT], optional=_EFFORT)
    _require_loggable(table, list(CPUE_SERIES))
    return table
