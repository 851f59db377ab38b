"""The tables that the age-structured models are fitted to."""

import json
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from pysnowcrab.core.checks import Checks, warn_about
from pysnowcrab.core.display import Displayed
from pysnowcrab.core.errors import InputError, require_number
from pysnowcrab.core.ledger import Entry, Ledger
from pysnowcrab.core.messages import Message
from pysnowcrab.io.saved import Saved
from pysnowcrab.io.source import TableSource
from pysnowcrab.io.table import warn_of
from pysnowcrab.models.age.data_checks import support_checks, unit_check
from pysnowcrab.models.age.fleets import FleetTracks
from pysnowcrab.models.age.folders import frasyr_tables, lowestoft_tables
from pysnowcrab.models.age.index_reading import IndexSource
from pysnowcrab.models.age.indices import Index, by_year
from pysnowcrab.models.age.reading import read_fields
from pysnowcrab.models.age.tables import CEILINGS, FEWEST_YEARS, AtAge, unused_year_after

_TABLES = ("catch", *CEILINGS)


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
    f_before_spawning, m_before_spawning
        The shares of a year's F and M that come before spawning. None stands for zero.
    landed_fraction, landings_weight, discards_weight
        The share of the fish caught that is landed, and the grams of each part, or None.
    closed_years
        The years in which F is 0.
    mean_f_ages
        The first and the last age of the stock's summary F. None stands for all ages.
    first_half_fraction
        The share of the fish caught that is taken in the first half of the year, or None.
    """

    catch: pd.DataFrame
    weight: pd.DataFrame
    maturity: pd.DataFrame
    natural_mortality: pd.DataFrame
    catch_weight: pd.DataFrame
    plus_group: bool
    indices: Mapping[str, Index] = field(default_factory=dict)
    input_hashes: Mapping[str, str] = field(default_factory=dict)
    f_before_spawning: pd.DataFrame | None = None
    m_before_spawning: pd.DataFrame | None = None
    landed_fraction: pd.DataFrame | None = None
    landings_weight: pd.DataFrame | None = None
    discards_weight: pd.DataFrame | None = None
    closed_years: tuple[int, ...] = ()
    mean_f_ages: tuple[int, int] | None = None
    first_half_fraction: pd.DataFrame | None = None
    # By age, the stock's biology in the year after the catch, as far as it was given.
    _next_year: Mapping[str, np.ndarray] = field(default_factory=dict)
    # The table that each quantity came from, and the part of a table that each index is.
    _names: Mapping[str, str] = field(default_factory=dict)
    _index_sources: Mapping[str, Entry] = field(default_factory=dict)
    _reading: Ledger = field(default_factory=Ledger)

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
        indices: Sequence[IndexSource] | IndexSource = (),
        plus_age: int | None = None,
        closed_years: Iterable[int] = (),
        mean_f_ages: tuple[int, int] | None = None,
        f_before_spawning: AtAge | None = None,
        m_before_spawning: AtAge | None = None,
        landed_fraction: AtAge | None = None,
        landings_weight: AtAge | None = None,
        discards_weight: AtAge | None = None,
        fleet_tracks: Mapping[str, FleetTracks] | None = None,
        first_half_fraction: AtAge | None = None,
    ) -> "AgeData":
        """Read and check the tables. Each is a file, a `TableFile` or a DataFrame.

        Whatever is left out or assumed is named in `check`.

        Parameters
        ----------
        catch
            Thousands of fish by age and year. Its ages and years are those of the assessment.
            Where the plus age was lower in earlier years, leave the older ages blank. A last
            year of zeros is taken as not yet known, unless it is among `closed_years`.
        weight, maturity, natural_mortality
            Grams, the fraction mature and M per year. Each is a table by age and year, a table,
            Series or dict by age, or one number. In a dict, an age may change by period, as
            ``{1: {1976: 0.1, 1998: 0.5}, 2: 1}``. The year after the catch serves any index of
            that year. Other years that the catch lacks are left out, with a warning.
        plus_group
            Whether the oldest age is a plus group. Needed unless the catch marks it, as ``6+``.
        catch_weight
            Grams in the catch, if they differ from those in the stock.
        indices
            The surveys and CPUE series: each an `Index`, or the path of a Lowestoft tuning file.
        plus_age
            Pools this age and all older ones. Catches and surveys by age are added up, and the
            other tables are averaged, weighted by the catch.
        closed_years
            The years in which the fishery was closed, so that F is 0.
        mean_f_ages
            The first and the last age that the reported F is the mean of. By default, all ages.
        f_before_spawning, m_before_spawning
            The shares of F and M that come before spawning, given as `weight` is. By default the
            stock spawns at the start of the year.
        landed_fraction, landings_weight, discards_weight
            The share of the fish caught that is landed, and the grams of landed and of discarded
            fish. They divide catches into landings and discards.
        fleet_tracks
            For the fleets of a tuning file, by name: ``"numbers"``, ``"biomass"``,
            ``"spawning-biomass"`` or ``"unused"``. By default a fleet by age tracks numbers.
        first_half_fraction
            The share of the fish caught that is taken in the first half of the year, given as
            `weight` is. A VPA then takes Pope's step twice a year.

        Returns
        -------
        AgeData

        Raises
        ------
        InputError
            If a table cannot be used; the message names the file, the place and the fix.
        """
        optional = {
            "catch_weight": catch_weight,
            "f_before_spawning": f_before_spawning,
            "m_before_spawning": m_before_spawning,
            "landed_fraction": landed_fraction,
            "landings_weight": landings_weight,
            "discards_weight": discards_weight,
            "first_half_fraction": first_half_fraction,
        }
        sources = {"weight": weight, "maturity": maturity, "natural_mortality": natural_mortality}
        fields, own = read_fields(
            catch,
            sources | {name: source for name, source in optional.items() if source is not None},
            plus_group=plus_group,
            plus_age=plus_age,
            closed_years=closed_years,
            mean_f_ages=mean_f_ages,
            indices=indices,
            fleet_tracks={} if fleet_tracks is None else fleet_tracks,
        )
        data = cls(**fields)._noting(own)
        warn_about(data._own_checks())
        return data

    @classmethod
    def read_lowestoft(
        cls, folder: str | os.PathLike, *, plus_group: bool = True, **tables: Any
    ) -> "AgeData":
        """Read a folder of ICES Lowestoft files, as they are.

        It needs cn, sw, mo and nm, and also takes cw, pf, pm, lf, lw, dw and a tuning file.
        Weights are turned from kg to g. Each age of each fleet is an index of numbers, timed at
        the middle of its season. Any argument of `read` may be given in `tables`, and takes the
        place of its file.
        """
        found, entries = lowestoft_tables(folder, tables)
        return cls.read(plus_group=plus_group, **found)._noting(entries)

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
        found, entries = frasyr_tables(folder, tables, catch_scale, weight_scale)
        return cls.read(plus_group=plus_group, **found)._noting(entries)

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
        """Return the checks on units and on the last year, and what was left out or assumed."""
        return self._own_checks() + self._ledger.checks()

    def until(self, year: int) -> Self:
        """Return the data as they stood when `year` was the last year of the catch.

        An index that runs a year past the catch still does.
        """
        count = self._count_to(year)
        if count == len(self.years):
            return replace(self)
        oldest, then = self.oldest_ages[count - 1 : count + 1]
        rows = oldest - self.ages[0] + 1
        frames: dict[str, Any] = {n: each.iloc[:rows, :count] for n, each in self._frames.items()}
        indices = {}
        for name, index in self.indices.items():
            years = index._series.index.to_numpy()
            # In the year that the plus age rose, an index may tell apart what these data do not.
            (first, last), ahead = index._span, (years > self.years[-1]).any()
            ahead = ahead and (last < oldest or (first <= oldest and last >= then))
            kept = np.searchsorted(years, year + ahead, side="right")
            indices[name] = replace(index, values=index._series.iloc[:kept])
        after = [name for name in self._next_year if then == oldest]
        return replace(
            self,
            **frames,
            indices=indices,
            closed_years=tuple(each for each in self.closed_years if each <= year),
            _next_year={name: self._frames[name].to_numpy()[:rows, count] for name in after},
        )

    def without_indices_after(self, year: int) -> Self:
        """Return the data with every catch, but no index value later than `year`."""
        self._count_to(year)
        indices = {n: replace(i, values=i._series.loc[:year]) for n, i in self.indices.items()}
        return replace(self, indices=indices)

    def _surveys(self) -> dict[str, list[str]]:
        """Return the indices' names, with those of one table by age together."""
        surveys: dict[str, list[str]] = {}
        for name, index in self.indices.items():
            surveys.setdefault(name.removesuffix(f"_{index._span[0]}"), []).append(name)
        return {stem if len(names) > 1 else names[0]: names for stem, names in surveys.items()}

    def _without_indices(self, names: Sequence[str]) -> "AgeData":
        """Return the data with these indices blank."""
        return self._with_index_values({n: self.indices[n]._series.iloc[:0] for n in names})

    def _count_to(self, year: int) -> int:
        first, last = self.years[0] + FEWEST_YEARS - 1, self.years[-1]
        require_number("The last year", year, at_least=first, at_most=last, whole=True)
        return int(year - self.years[0] + 1)

    @property
    def _frames(self) -> dict[str, pd.DataFrame]:
        """The tables that were given, by name."""
        return {name: each for name in _TABLES if (each := getattr(self, name)) is not None}

    @property
    def _catch_name(self) -> str:
        return self._names.get("catch", "catch")

    @cached_property
    def _ledger(self) -> Ledger:
        """What became of each input, for a model that fits every index value."""
        return self._ledger_for(self.indices)

    def _ledger_for(self, fitted: Iterable[str]) -> Ledger:
        """Return the ledger of a model that fits these indices in the year after the catch."""
        after = int(self.years[-1]) + 1
        needed = {name: np.zeros(len(self.ages), dtype=bool) for name in self._next_year}
        for name in (name for name in fitted if after in self.indices[name]._series.index):
            index, covered = self.indices[name], self._index_cells(name)[0][:, -1] > 0
            spawns = index.tracks == "spawning-biomass"
            needs = dict.fromkeys(
                ("f_before_spawning", "m_before_spawning"), self._at_spawning(name)
            )
            needs |= {"weight": index.tracks != "numbers", "maturity": spawns}
            needs["natural_mortality"] = bool(index.timing or self._index_cells(name)[2].any())
            needed = {n: ages | (covered & needs[n]) for n, ages in needed.items()}
        spare = [
            unused_year_after(self._names.get(n, n), after, age=tuple(self.ages[~ages].tolist()))
            for n, ages in needed.items()
            if not ages.all()
        ]
        return self._reading + self._index_sources.values() + spare

    def _noting(self, entries: Sequence[Entry]) -> "AgeData":
        """Return the data with more entries in the ledger, and warn of the doubtful ones."""
        warn_of(dict.fromkeys(entries))
        return replace(self, _reading=self._reading + entries)

    def _own_checks(self) -> Checks:
        return Checks((unit_check(self._frames, self._names, self._index_values()),)) + (
            self._support(self.indices)
        )

    def _support(self, names: Iterable[str]) -> Checks:
        """Return whether these indices reach the last year."""
        values = self._index_values()
        return support_checks({name: values[name] for name in names}, int(self.years[-1]))

    def _index_values(self) -> dict[str, tuple[str, pd.Series]]:
        """Return each index's table and values."""
        return {n: (self._index_source(n).source, i._series) for n, i in self.indices.items()}

    def _index_source(self, name: str) -> Entry:
        """Return the entry whose source and labels say where an index came from."""
        return self._index_sources.get(name) or Entry(name, "used", name)

    def _with_year_after(self, name: str) -> np.ndarray:
        """Return a quantity by (age, year), with the year after: as given, or as the last."""
        frame = getattr(self, name)
        values = (self.weight * 0 if frame is None else frame).to_numpy()
        return np.column_stack([values, self._next_year.get(name, values[:, -1])])

    def _at_spawning(self, name: str) -> bool:
        index = self.indices[name]
        return index.tracks == "spawning-biomass" and not index.timing

    def _index_cells(self, name: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return w, p and r by (age, year), through the year after the catch.

        The quantity that an index tracks is the sum over the ages of ``w N exp(-p F - r M)``.
        """
        index, weight = self.indices[name], self._with_year_after("weight")
        each = np.isfinite(weight) if index.tracks == "numbers" else weight / 1000
        if index.tracks == "spawning-biomass":
            each = each * self._with_year_after("maturity")
        covered = (self.ages >= index._span[0]) & (self.ages <= index._span[1])
        of_f = of_m = np.full(weight.shape, float(index.timing))
        if self._at_spawning(name):
            of_f = np.nan_to_num(self._with_year_after("f_before_spawning"))
            of_m = np.nan_to_num(self._with_year_after("m_before_spawning"))
        return np.where(covered[:, None] & np.isfinite(weight), each, 0.0), of_f, of_m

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
        arrays = {name: (("age", "year"), each.to_numpy()) for name, each in self._frames.items()}
        values = [index._series.reindex(years).to_numpy() for index in self.indices.values()]
        if values:
            arrays["index_values"] = (("index_number", "index_year"), np.array(values))
        described = {
            "plus_group": self.plus_group,
            "input_hashes": dict(self.input_hashes),
            "closed_years": self.closed_years,
            "mean_f_ages": self.mean_f_ages,
            "next_year": {name: values.tolist() for name, values in self._next_year.items()},
            "names": dict(self._names),
            "sources": {n: Ledger((each,)).to_json() for n, each in self._index_sources.items()},
            "ledger": self._reading.to_json(),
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
        frames: dict[str, Any] = {name: tree[name].to_pandas() for name in _TABLES if name in tree}
        years = np.append(frames["catch"].columns, frames["catch"].columns[-1] + 1)
        indices = {
            each["name"]: Index(values=by_year(pd.Series(tree["index_values"][at], years)), **each)
            for at, each in enumerate(described.pop("indices"))
        }
        sources = described.get("sources", {})
        return cls(
            **frames,
            plus_group=described["plus_group"],
            indices=indices,
            input_hashes=described["input_hashes"],
            closed_years=tuple(described.get("closed_years", ())),
            mean_f_ages=tuple(described.get("mean_f_ages") or ()) or None,
            _next_year={n: np.array(each) for n, each in described.get("next_year", {}).items()},
            _names=described.get("names", {"catch": described.get("_catch_name")}),
            _index_sources={n: Ledger.from_json(each).entries[0] for n, each in sources.items()},
            _reading=_stored_ledger(described),
        )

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


def _stored_ledger(described: Mapping[str, Any]) -> Ledger:
    """Return a saved ledger. The first release kept notes, and counts of years left out."""
    left_out = [
        Entry(name, "unused", Message("{count} years were left out.", count=count), doubtful=True)
        for name, count in described.get("_left_out", {}).items()
    ]
    return Ledger.from_json(described.get("ledger", described.get("_notes", ()))) + left_out
