"""The tables that the cohort model is fitted to."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pysnowcrab.core.checks import Check, Checks
from pysnowcrab.core.display import Displayed
from pysnowcrab.core.errors import require_number
from pysnowcrab.core.ledger import Ledger, spans
from pysnowcrab.core.messages import Message, joined
from pysnowcrab.io.saved import Saved
from pysnowcrab.io.source import TableSource
from pysnowcrab.io.table import hashes_of
from pysnowcrab.models.cohort import entries, reading, scale_checks
from pysnowcrab.models.cohort.reading import FEWEST_YEARS
from pysnowcrab.models.cohort.stages import (
    CPUE_SERIES,
    FISHERIES,
    LANDINGS,
    SURVEY_SERIES,
)

_INDEX_TABLES = ("survey", "survey_se", "cpue")
_NEXT_CATCH = ("male_12_immature", "male_12_mature", "male_13_mature", "female_11_mature")


@dataclass(frozen=True, eq=False, repr=False)
class CrabData(Displayed):
    """Survey and catch tables of a crab stock. Make one with `CrabData.read`.

    Attributes
    ----------
    survey, catch, catch_tonnes, survey_se, cpue
        DataFrames with one row for each year of the catch. A table that was not given is blank.
    input_hashes
        The SHA-256 of each file that was read, by its name.
    closed_years
        The years that are declared to have had no fishing.
    """

    survey: pd.DataFrame
    catch: pd.DataFrame
    catch_tonnes: pd.DataFrame
    survey_se: pd.DataFrame
    cpue: pd.DataFrame
    input_hashes: Mapping[str, str] = field(default_factory=dict)
    closed_years: tuple[int, ...] = ()
    _ledger: Ledger = field(default_factory=Ledger)
    _sources: Mapping[str, str] = field(default_factory=dict)
    # False where the indices stand in for real ones, and so can be in no wrong unit.
    _measured: bool = True

    @classmethod
    def read(
        cls,
        survey: TableSource,
        catch: TableSource,
        *,
        catch_tonnes: TableSource | None = None,
        survey_se: TableSource | None = None,
        cpue: TableSource | None = None,
        closed_years: Iterable[int] = (),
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
        closed_years
            The years in which every fishery was closed. A last year of zeros that is not among
            them draws a warning, since it may be a catch that is not yet known.

        Returns
        -------
        CrabData

        Raises
        ------
        InputError
            If a table cannot be used; the message names the file, the cell and the fix.
        """
        tables = {"catch": reading.read_catch(catch)}
        years = tables["catch"].frame.index
        tables["survey"] = reading.read_survey(survey, tables["catch"])
        if catch_tonnes is not None:
            tables["catch_tonnes"] = reading.read_landings(catch_tonnes, tables["catch"])
        if survey_se is not None:
            tables["survey_se"] = reading.read_standard_errors(survey_se, tables["survey"])
        if cpue is not None:
            tables["cpue"] = reading.read_cpue(cpue)
        frames = {}
        for name, columns in _COLUMNS.items():
            frame = tables[name].frame if name in tables else pd.DataFrame()
            frames[name] = _by_year(frame.reindex(index=years, columns=list(columns)))
        read = Ledger(tuple(entry for table in tables.values() for entry in table.ledger))
        return cls(
            **frames,
            input_hashes=hashes_of(tables.values()),
            closed_years=reading.checked_closures(closed_years, tables["catch"]),
            _ledger=read + entries.table_entries(tables, frames),
            _sources={name: table.name for name, table in tables.items()},
        )

    @property
    def years(self) -> np.ndarray:
        """The years of the assessment."""
        return self.catch.index.to_numpy()

    def check(self) -> Checks:
        """Return the checks on units and on the last year, and what was left out or assumed."""
        return self._own_checks() + self._ledger.checks()

    def _source(self, table: str) -> str:
        return self._sources.get(table, table)

    def _own_checks(self) -> Checks:
        return Checks((*self._unit_checks(), *self._last_survey(), *self._last_catch()))

    def _unit_checks(self) -> tuple[Check, ...]:
        survey, catch = self._source("survey"), self._source("catch")
        doubts = [*scale_checks.catch_doubts(self.catch, catch)]
        doubts += scale_checks.catch_doubts(self.catch_tonnes, self._source("catch_tonnes"))
        overall: tuple[Check, ...] = ()
        if self._measured:
            both = joined([survey, catch])
            overall = scale_checks.catch_against_survey(self.catch, self.survey, both)
            doubts += scale_checks.index_doubts(self.survey, survey)
            doubts += scale_checks.series_doubts(self.survey, survey)
            doubts += scale_checks.error_doubts(
                self.survey_se, self.survey, self._source("survey_se")
            )
            # One slip of a whole table is told once, not again for each of its columns.
            if Checks(overall).passed:
                doubts += scale_checks.fishery_doubts(self.catch, self.survey, catch)
        remedy = Message(
            "Check those values. Numbers and their standard errors must be in thousands, and "
            "landings in tonnes, in every year and column."
        )
        return overall + scale_checks.unit_check(Message("Units within the tables"), doubts, remedy)

    def _last_survey(self) -> tuple[Check, ...]:
        seen = self.survey.notna()
        lacking = [name for name in seen if not seen[name].iloc[-1]]
        table, year = self._source("survey"), int(self.years[-1])
        if len(lacking) == seen.shape[1]:
            blank = self.years[~seen.any(axis=1)[::-1].cummax()[::-1]].tolist()
            finding = Message(
                "{table} has no value in {years}, at the end of the catch.",
                table=table,
                years=spans(blank),
            )
        elif older := [name for name in lacking if name in _NEXT_CATCH]:
            finding = Message(
                "{table} has no value of {series} in {year}, on which the next catches rest.",
                table=table,
                series=joined(older),
                year=year,
            )
        else:
            return ()
        remedy = Message(
            "Add the newest survey if it exists; it belongs to the year in which the season "
            "before it opened. Without it, the last stock and the advice are much less certain."
        )
        return (Check(Message("Last survey"), "warn", finding, remedy),)

    def _last_catch(self) -> tuple[Check, ...]:
        fished, year = (self.catch > 0).any(axis=1), int(self.years[-1])
        if fished[year] or year in self.closed_years or not fished.any():
            return ()
        finding = Message(
            "{table} has no catch at all in {year}. That is taken as a closure, with an F of 0.",
            table=self._source("catch"),
            year=year,
        )
        remedy = Message(
            "If the catch is not yet known, give an estimate or remove the year. If the fishery "
            "was closed, list the year in closed_years."
        )
        return (Check(Message("Last catch"), "warn", finding, remedy),)

    def until(self, year: int) -> "CrabData":
        """Return the data as they stood at the end of `year`."""
        first, last = self.years[0] + FEWEST_YEARS - 1, self.years[-1]
        require_number("The last year", year, at_least=first, at_most=last, whole=True)
        kept = {name: getattr(self, name).loc[:year] for name in _COLUMNS}
        closed = tuple(each for each in self.closed_years if each <= year)
        return replace(self, **kept, closed_years=closed, _ledger=self._held_back(_COLUMNS, year))

    def without_indices_after(self, year: int) -> "CrabData":
        """Return the data with every catch, but no survey or CPUE later than `year`."""
        kept = self.until(year)
        blanked = {name: getattr(kept, name).reindex(self.catch.index) for name in _INDEX_TABLES}
        return replace(self, **blanked, _ledger=self._held_back(_INDEX_TABLES, year))

    def _held_back(self, tables: Iterable[str], year: int) -> Ledger:
        ledger = self._ledger
        for name in tables:
            ledger += entries.later_years(self._source(name), getattr(self, name), year)
        return ledger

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
        return replace(self, **changed, input_hashes={}, _measured=False)

    def _stored(self) -> tuple[xr.DataTree, dict[str, Any]]:
        arrays = {
            name: xr.DataArray(
                getattr(self, name).to_numpy(),
                coords={"year": self.years, f"{name}_column": list(columns)},
            )
            for name, columns in _COLUMNS.items()
        }
        about = {
            "input_hashes": dict(self.input_hashes),
            "closed_years": self.closed_years,
            "notes": self._ledger.to_json(),
            "sources": dict(self._sources),
            "measured": self._measured,
        }
        return xr.DataTree(xr.Dataset(arrays)), about

    @classmethod
    def _from_saved(cls, saved: Saved) -> "CrabData":
        tables, about = saved.tree["constant_data"].to_dataset(), saved.metadata
        frames = {name: _by_year(tables[name].to_pandas()) for name in _COLUMNS}
        return cls(
            **frames,
            input_hashes=about["input_hashes"],
            closed_years=tuple(about.get("closed_years", ())),
            _ledger=Ledger.from_json(about.get("notes", ())),
            _sources=about.get("sources", {}),
            _measured=about.get("measured", True),
        )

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
    "catch_tonnes": tuple(LANDINGS),
    "survey_se": tuple(SURVEY_SERIES),
    "cpue": tuple(CPUE_SERIES),
}


def _by_year(frame: pd.DataFrame) -> pd.DataFrame:
    years = pd.Index(frame.index.to_numpy(dtype=np.int64), name="year")
    return pd.DataFrame(frame.to_numpy(dtype=float), index=years, columns=list(frame.columns))
