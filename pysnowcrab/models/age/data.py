"""The tables that the age-structured models are fitted to."""

import json
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pysnowcrab.core.checks import Checks, warn_about
from pysnowcrab.core.display import Displayed
from pysnowcrab.core.errors import InputError, require_number, require_type
from pysnowcrab.io.reading_notes import Notes, note_checks, notes_of
from pysnowcrab.io.saved import Saved
from pysnowcrab.io.source import TableSource
from pysnowcrab.io.table import hashes_of
from pysnowcrab.models.age.data_checks import data_checks
from pysnowcrab.models.age.folders import frasyr_tables, lowestoft_tables
from pysnowcrab.models.age.indices import Index, by_year, read_index
from pysnowcrab.models.age.tables import FEWEST_YEARS, AtAge, oldest_rows, read_beside, read_catch

_TABLES = ("catch", "weight", "maturity", "natural_mortality", "catch_weight")


@dataclass(frozen=True, eq=False, repr=False)
class AgeData(Displayed):
    """Catch at age, biology and indices of a stock. Make one with `AgeData.read`.

    Attributes
    ----------
    catch, weight, maturity, natural_mortality, catch_weight
        DataFrames of ages by years, in thousands, grams, fractions and per year. They are blank
        above each year's oldest age. Any other blank in the catch is a missing value.
    plus_group
        Whether each year's oldest age holds all older fish too.
    indices
        Each `Index` by its name, with its values as a Series by year and its ages as a range.
        An index may run one year past the catch.
    input_hashes
        The SHA-256 of each file that was read, by its name.
    """

    catch: pd.DataFrame
    weight: pd.DataFrame
    maturity: pd.DataFrame
    natural_mortality: pd.DataFrame
    catch_weight: pd.DataFrame
    plus_group: bool
    indices: Mapping[str, Index] = field(default_factory=dict)
    input_hashes: Mapping[str, str] = field(default_factory=dict)
    _left_out: Mapping[str, int] = field(default_factory=dict)
    _catch_name: str = "catch"
    _notes: Notes = ()

    @classmethod
    def read(
        cls,
        catch: TableSource,
        *,
        weight: AtAge,
        maturity: AtAge,
        natural_mortality: AtAge,
        plus_group: bool | None = None,
        catch_weight: AtAge | None = None,
        indices: Sequence[Index] = (),
    ) -> "AgeData":
        """Read and check the tables. Each is a file, a `TableFile` or a DataFrame.

        Parameters
        ----------
        catch
            Thousands of fish by age and year. Its ages and years are those of the assessment.
            Where the plus age was lower in earlier years, leave the older ages blank.
        weight, maturity, natural_mortality
            Grams, the fraction mature and M per year. Each is a table by age and year, a table,
            Series or dict by age, or one number. Years that the catch lacks are left out, with
            a warning.
        plus_group
            Whether the oldest age is a plus group. Needed unless the catch marks it, as ``6+``.
        catch_weight
            Grams in the catch, if they differ from those in the stock.
        indices
            The surveys and CPUE series.

        Returns
        -------
        AgeData

        Raises
        ------
        InputError
            If a table cannot be used; the message names the file, the place and the fix.
        """
        caught, plus_group = read_catch(catch, plus_group)
        ages, years = caught.frame.index.to_numpy(), caught.frame.columns.to_numpy()
        oldest = ages[oldest_rows(caught.frame.to_numpy(), plus_group)]
        if oldest[-1] < ages[-1]:
            raise InputError(f"{caught.name}: age {ages[-1]} is blank in every year. Remove it.")
        sources = {"weight": weight, "maturity": maturity, "natural_mortality": natural_mortality}
        if catch_weight is not None:
            sources["catch_weight"] = catch_weight
        tables, left_out = {"catch": caught}, {}
        for name, source in sources.items():
            tables[name], extra = read_beside(source, name, caught, ages[:, None] <= oldest)
            left_out[tables[name].name] = extra
        frames = {name: tables.get(name, tables["weight"]).frame for name in _TABLES}
        files, named = list(tables.values()), {}
        for given in indices if isinstance(indices, Iterable) else [indices]:
            require_type("Each of the indices", given, Index)
            parts, table = read_index(given, ages)
            files.append(table)
            for index in parts:
                if index.name in named:
                    raise InputError(f"Two indices are called {index.name!r}. Rename one.")
                named[index.name] = _within(index, years, oldest)
                left_out[index.name] = len(index._series) - len(named[index.name]._series)
        data = cls(
            **frames,
            plus_group=plus_group,
            indices=named,
            input_hashes=hashes_of(files),
            _left_out={name: count for name, count in left_out.items() if count},
            _catch_name=caught.name,
            _notes=notes_of(files),
        )
        warn_about(data.check())
        return data

    @classmethod
    def read_lowestoft(
        cls, folder: str | os.PathLike, *, plus_group: bool = True, **tables: Any
    ) -> "AgeData":
        """Read a folder of ICES Lowestoft files: cn, sw, mo, nm and, if there, cw and survey.

        Weights are turned from kg to g. Each age of each fleet is an index of numbers, timed at
        the middle of its season. An argument of `read` in `tables` takes the place of its file.
        """
        return cls.read(plus_group=plus_group, **lowestoft_tables(folder, tables))

    @classmethod
    def read_frasyr(
        cls,
        folder: str | os.PathLike,
        *,
        plus_group: bool = True,
        catch_scale: float = 1.0,
        weight_scale: float = 1.0,
        **tables: Any,
    ) -> "AgeData":
        """Read a folder of frasyr's CSV files, with caa, waa, maa and M in their names.

        The files state no units: `catch_scale` turns the catch into thousands and `weight_scale`
        the weights into grams. An argument of `read` in `tables` takes the place of its file.
        Give `indices` there, because frasyr's files do not say what an index tracks.
        """
        found = frasyr_tables(folder, tables, catch_scale, weight_scale)
        return cls.read(plus_group=plus_group, **found)

    @property
    def years(self) -> np.ndarray:
        """The years of the assessment."""
        return self.catch.columns.to_numpy()

    @property
    def ages(self) -> np.ndarray:
        """The ages, up to the oldest of the last year."""
        return self.catch.index.to_numpy()

    @cached_property
    def oldest_ages(self) -> np.ndarray:
        """The oldest age of each year. It differs between years if the plus age rose."""
        return self.ages[self.weight.notna().to_numpy().sum(axis=0) - 1]

    def index_table(self) -> pd.DataFrame:
        """Return the indices in the years of the catch, a column each; NaN where missing."""
        columns = {name: index._series for name, index in self.indices.items()}
        return pd.DataFrame(columns, self.catch.columns, dtype=float)

    def check(self) -> Checks:
        """Return the checks for likely mix-ups of units, and for what was left out."""
        return data_checks(
            self.catch, self.weight, self.catch_weight, self._left_out
        ) + note_checks(self._notes)

    def until(self, year: int) -> "AgeData":
        """Return the data as they stood when `year` was the last year of the catch.

        An index that runs a year past the catch still does.
        """
        count = self._count_to(year)
        rows = self.oldest_ages[count - 1] - self.ages[0] + 1
        frames: dict[str, Any] = {name: getattr(self, name).iloc[:rows, :count] for name in _TABLES}
        indices = {}
        for name, index in self.indices.items():
            years = index._series.index.to_numpy()
            kept = np.searchsorted(years, year + (years > self.years[-1]).any(), side="right")
            indices[name] = replace(index, values=index._series.iloc[:kept])
        return replace(self, **frames, indices=indices)

    def without_indices_after(self, year: int) -> "AgeData":
        """Return the data with every catch, but no index value later than `year`."""
        self._count_to(year)
        indices = {n: replace(i, values=i._series.loc[:year]) for n, i in self.indices.items()}
        return replace(self, indices=indices)

    def _count_to(self, year: int) -> int:
        first, last = self.years[0] + FEWEST_YEARS - 1, self.years[-1]
        require_number("The last year", year, at_least=first, at_most=last, whole=True)
        return int(year - self.years[0] + 1)

    def _index_weights(self, name: str) -> np.ndarray:
        """Return what each thousand fish adds to an index's quantity, by (age, year)."""
        index, weight = self.indices[name], self.weight.to_numpy()
        each = np.isfinite(weight) if index.tracks == "numbers" else weight / 1000
        if index.tracks == "spawning-biomass":
            each = each * self.maturity.to_numpy()
        covered = (self.ages >= index._span[0]) & (self.ages <= index._span[1])
        return np.where(covered[:, None] & np.isfinite(weight), each, 0.0)

    def _with_index_values(self, values: Mapping[str, pd.Series] | pd.DataFrame) -> "AgeData":
        """Return the data with the named indices' values replaced by Series by year."""
        changed = {
            name: replace(self.indices[name], values=by_year(values[name])) for name in values
        }
        return replace(self, indices={**self.indices, **changed})

    def _indices(self) -> xr.DataArray:
        """Return each age's catch (``catch_1``, ...) and then the indices, by (series, year).

        The years are those of the catch, and the one after if an index has it.
        """
        rows = {f"catch_{age}": row for age, row in self.catch.iterrows()}
        if clash := sorted(set(rows) & set(self.indices)):
            raise InputError(f"{clash[0]!r} names the catch of that age. Rename that index.")
        rows |= {name: index._series for name, index in self.indices.items()}
        table = pd.concat(rows, axis=1).sort_index()
        labels = {"series": list(rows), "year": table.index.to_numpy()}
        return xr.DataArray(table.to_numpy(dtype=float).T, coords=labels)

    def _with_indices(self, indices: xr.DataArray) -> "AgeData":
        """Return the data with each value above zero replaced from an array like `_indices`."""
        old = self._indices().to_pandas()
        new = old.mask(old > 0, indices.transpose("series", "year").to_pandas().reindex_like(old))
        ages = len(self.ages)
        catch = new.iloc[:ages, : len(self.years)].to_numpy()
        return replace(
            self._with_index_values(new.iloc[ages:].T),
            catch=pd.DataFrame(catch, self.catch.index, self.catch.columns),
            input_hashes={},
        )

    def _stored(self) -> tuple[xr.DataTree, dict[str, Any]]:
        """Return everything as one node of a saved file, which needs no metadata."""
        years = np.append(self.years, self.years[-1] + 1)
        arrays = {name: (("age", "year"), getattr(self, name).to_numpy()) for name in _TABLES}
        values = [index._series.reindex(years).to_numpy() for index in self.indices.values()]
        if values:
            arrays["index_values"] = (("index_number", "index_year"), np.array(values))
        described = {
            "plus_group": self.plus_group,
            "input_hashes": dict(self.input_hashes),
            "_left_out": dict(self._left_out),
            "_catch_name": self._catch_name,
            "_notes": self._notes,
            "indices": [
                {"name": i.name, "tracks": i.tracks, "ages": i.ages, "timing": float(i.timing)}
                for i in self.indices.values()
            ],
        }
        labels = {"age": self.ages, "year": self.years}
        return xr.DataTree(xr.Dataset(arrays, labels, {"described": json.dumps(described)})), {}

    @classmethod
    def _from_saved(cls, saved: Saved) -> "AgeData":
        tree = saved.tree["constant_data"].to_dataset()
        described = json.loads(tree.attrs["described"])
        frames: dict[str, Any] = {name: tree[name].to_pandas() for name in _TABLES}
        years = np.append(frames["catch"].columns, frames["catch"].columns[-1] + 1)
        indices = {
            each["name"]: Index(values=by_year(pd.Series(tree["index_values"][at], years)), **each)
            for at, each in enumerate(described.pop("indices"))
        }
        return cls(**frames, indices=indices, **described)

    def _describe(self) -> tuple[str, Mapping[str, object], pd.DataFrame | None]:
        mark = "+" if self.plus_group else ""
        ages, starts = np.unique(self.oldest_ages, return_index=True)
        oldest = [f"{a}{mark} from {y}" for a, y in zip(ages, self.years[starts], strict=True)]
        reach = ", ".join(oldest) if len(ages) > 1 else f"{ages[0]}{mark}"
        facts = {
            "years": f"{self.years[0]} to {self.years[-1]}",
            "ages": f"{self.ages[0]} to {reach}",
            "indices": ", ".join(self.indices) or "none",
        }
        return "Age data: the last years of the catch, in thousands", facts, self.catch.iloc[:, -5:]


def _within(index: Index, years: np.ndarray, oldest: np.ndarray) -> Index:
    """Cut an index to the years of the catch and the one after."""
    values = index._series.loc[years[0] : years[-1] + 1]
    if values.empty:
        raise InputError(
            f"The index {index.name} has no value from {years[0]} to {years[-1]}, the years of "
            "the catch. Check its years, or leave it out."
        )
    if early := sorted(set(years[oldest < index._span[0]]) & set(values.index)):
        raise InputError(
            f"The index {index.name} starts at age {index._span[0]}, which was inside the plus "
            f"group until {early[-1]}. Blank its values up to that year."
        )
    return replace(index, values=values)
