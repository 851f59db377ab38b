"""The tables of a size-structured stock."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from pysnowcrab.core.display import Displayed
from pysnowcrab.core.errors import InputError, require_number
from pysnowcrab.core.ledger import Ledger, spans
from pysnowcrab.io.saved import Saved
from pysnowcrab.io.source import TableSource
from pysnowcrab.io.table import hashes_of
from pysnowcrab.models.size.tables import LAYOUTS, read_size_table

LEAST_YEARS = 5
MOST_YEARS = 200
_SURVEYED = ("survey", "survey_biomass")
_BY_YEAR = (*_SURVEYED, "catch", "catch_sizes", "terminal_moult")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SizeData(Displayed):
    """The tidy tables of a size-structured stock. Make it with `SizeData.read`.

    Attributes
    ----------
    survey, catch, weight, survey_biomass, catch_sizes, growth, terminal_moult, efficiency
        The tables as they were understood. One that was not given has no rows.
    input_hashes
        The SHA-256 of each file.
    """

    survey: pd.DataFrame
    catch: pd.DataFrame
    weight: pd.DataFrame
    survey_biomass: pd.DataFrame
    catch_sizes: pd.DataFrame
    growth: pd.DataFrame
    terminal_moult: pd.DataFrame
    efficiency: pd.DataFrame
    input_hashes: Mapping[str, str] = field(default_factory=dict)
    _names: Mapping[str, str] = field(default_factory=dict)
    _ledger: Ledger = field(default_factory=Ledger)

    @classmethod
    def read(
        cls,
        *,
        survey: TableSource,
        catch: TableSource,
        weight: TableSource,
        survey_biomass: TableSource | None = None,
        catch_sizes: TableSource | None = None,
        growth: TableSource | None = None,
        terminal_moult: TableSource | None = None,
        efficiency: TableSource | None = None,
    ) -> Self:
        """Read the tables, each from a path, a `TableFile` or a DataFrame.

        ``width_from_mm`` is the lower edge of a class. ``sex`` is male, female or both.

        Parameters
        ----------
        survey
            Columns year, sex, maturity, width_from_mm and thousands, not corrected for efficiency.
            Maturity is immature, mature or all. A class without a row is zero, and a year without
            rows is a gap.
        catch
            Columns year, kind, sex, tonnes and optionally cv. Its years are the assessed ones.
        weight
            Columns sex, width_from_mm and weight_g.
        survey_biomass
            Columns year, sex, mature_biomass_tonnes and cv. By default it is the survey's numbers
            times the weights.
        catch_sizes
            Columns year, kind, sex, width_from_mm and proportion (or count).
        growth
            One row for each observed moult: sex, premoult_width_mm and increment_mm.
        terminal_moult
            Columns year, sex, width_from_mm and probability: the share of the crabs that moult
            into the class at the end of that year which are then mature. Rows without a year
            serve all other years. For a sex without rows, a curve is estimated.
        efficiency
            Columns sex, width_from_mm, mean and sd: the prior on the survey's efficiency.

        Returns
        -------
        SizeData
        """
        given = {"survey": survey, "catch": catch, "weight": weight, "growth": growth}
        given |= {"survey_biomass": survey_biomass, "catch_sizes": catch_sizes}
        given |= {"terminal_moult": terminal_moult, "efficiency": efficiency}
        tables = {n: read_size_table(n, each) for n, each in given.items() if each is not None}
        frames: Any = {n: tables[n].frame if n in tables else LAYOUTS[n].empty() for n in LAYOUTS}
        return cls(
            **frames,
            input_hashes=hashes_of(tables.values()),
            _names={name: table.name for name, table in tables.items()},
            _ledger=sum((table.ledger for table in tables.values()), Ledger()),
        )

    def __post_init__(self) -> None:
        years = self.catch.loc[self.catch["tonnes"].notna(), "year"]
        count = 0 if years.empty else int(years.max() - years.min()) + 1
        if not LEAST_YEARS <= count <= MOST_YEARS:
            raise InputError(
                f"{self._name('catch')}: the catch must span {LEAST_YEARS} to {MOST_YEARS} years; "
                f"it has {spans(sorted(set(map(int, years)))) or 'none'}. Check the column year."
            )

    @property
    def years(self) -> np.ndarray:
        """The assessed years: from the first catch to the last."""
        years = self.catch.loc[self.catch["tonnes"].notna(), "year"]
        return np.arange(int(years.min()), int(years.max()) + 1)

    def until(self, year: int) -> Self:
        """Return the data as they stood when `year` was the last assessed one.

        If the survey runs a year past the catch, it does so in the shorter data too.
        """
        years = self.years
        require_number("The last year", year, at_least=years[LEAST_YEARS - 1], at_most=years[-1])
        ahead = any((getattr(self, name)["year"] > years[-1]).any() for name in _SURVEYED)
        return self._cut(_BY_YEAR[len(_SURVEYED) :], year)._cut(_SURVEYED, year + ahead)

    def without_indices_after(self, year: int) -> Self:
        """Return the data with every catch, but no survey later than `year`."""
        return self._cut(_SURVEYED, year)

    def _surveys(self) -> dict[str, list[str]]:
        return {"survey": sorted(set(self.survey["sex"] + "_" + self.survey["maturity"]))}

    def _without_indices(self, names: Sequence[str]) -> Self:
        """Return the data without these series of the survey, sizes and biomass alike."""
        survey, biomass = self.survey, self.survey_biomass
        return replace(
            self,
            survey=survey[~(survey["sex"] + "_" + survey["maturity"]).isin(names)],
            survey_biomass=biomass[~(biomass["sex"] + "_mature").isin(names)],
        )

    def _cut(self, names: tuple[str, ...], year: int) -> Self:
        frames = {name: getattr(self, name) for name in names}
        return replace(self, **{n: each[~(each["year"] > year)] for n, each in frames.items()})

    def _name(self, table: str) -> str:
        return self._names.get(table, table)

    def _with_indices(self, indices: xr.DataArray) -> Self:
        raise InputError(
            "The priors of a size-structured stock are scaled to its own survey, so it cannot be "
            "calibrated on stocks that are drawn from them. Use self_test."
        )

    def _stored(self) -> tuple[xr.DataTree, dict[str, Any]]:
        frames = {name: getattr(self, name) for name in LAYOUTS}
        columns = {
            f"{name}.{column}": (f"{name}.row", values.to_numpy(_storable(values)))
            for name, frame in frames.items()
            if len(frame)
            for column, values in frame.items()
        }
        about = {"input_hashes": dict(self.input_hashes), "table_names": dict(self._names)}
        return xr.DataTree(xr.Dataset(columns)), about | {"ledger": self._ledger.to_json()}

    @classmethod
    def _from_saved(cls, saved: Saved) -> Self:
        frames: dict[str, Any] = {name: layout.empty() for name, layout in LAYOUTS.items()}
        found: dict[str, dict[str, pd.Series]] = {}
        for key, array in saved.tree["constant_data"].to_dataset().items():
            name, column = str(key).split(".")
            kind = array.dtype if array.dtype.kind in "if" else object
            found.setdefault(name, {})[column] = pd.Series(array.to_numpy(), dtype=kind)
        about = saved.metadata
        return cls(
            **frames | {name: pd.DataFrame(columns) for name, columns in found.items()},
            input_hashes=about["input_hashes"],
            _names=about["table_names"],
            _ledger=Ledger.from_json(about["ledger"]),
        )

    def _describe(self) -> tuple[str, Mapping[str, object], pd.DataFrame | None]:
        rows = pd.Series({name: len(getattr(self, name)) for name in LAYOUTS}, name="rows")
        facts = {"years": f"{self.years[0]} to {self.years[-1]}"}
        return "Data of a size-structured stock", facts, rows.to_frame()


def _storable(values: pd.Series) -> type | None:
    return None if pd.api.types.is_numeric_dtype(values) else str
