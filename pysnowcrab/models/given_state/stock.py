"""A stock made from the last year of someone else's assessment."""

import numbers as number_types
import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from pysnowcrab.core.checks import Checks
from pysnowcrab.core.errors import InputError, require_choice, require_number
from pysnowcrab.io.read import read_by_age, read_by_year
from pysnowcrab.io.reading_notes import Notes, note_checks, notes_of
from pysnowcrab.io.saved import Saved, save_tree
from pysnowcrab.io.source import TableSource
from pysnowcrab.io.table import Table, hashes_of
from pysnowcrab.models.age.catch_equations import CATCH_EQUATIONS, CatchEquation
from pysnowcrab.models.age.history import AgeHistory, stored_history
from pysnowcrab.models.age.stock import AgeStock
from pysnowcrab.models.age.tables import AtAge
from pysnowcrab.stock.fit import UNITS

_CEILINGS = {
    "numbers": 1e15,
    "f": 100,
    "weight": 1e9,
    "maturity": 1,
    "natural_mortality": 10,
    "catch_weight": 1e9,
}
_AT_AGE = ("weight", "maturity", "natural_mortality", "catch_weight")
_SWITCHES = ("catch_equation", "plus_group", "spawners_given")
_ALIASES = {
    "ssb": "spawning_biomass",
    "ssb_tonnes": "spawning_biomass",
    "recruits_thousands": "recruits",
    "親魚量": "spawning_biomass",
    "加入量": "recruits",
    "資源量": "biomass",
    "漁獲量": "catch",
}


@dataclass(frozen=True, eq=False, repr=False)
class PrintedStock(AgeStock):
    """One year at age and any earlier series, from `stock_from_state`. It has one draw.

    Attributes
    ----------
    input_hashes
        The SHA-256 of each file that was read, by its name.
    """

    input_hashes: Mapping[str, str]
    _state: AgeHistory
    _series: pd.DataFrame
    _notes: Notes = ()

    _saved_as = "printed-stock"

    @property
    def _history(self) -> AgeHistory:
        return self._state

    @cached_property
    def trajectories(self) -> xr.Dataset:
        """The given series, with the state's own values where they have none for its year."""
        last = self._state.years[-1]
        years = np.arange(min([last, *self._series.index]), last + 1)
        found, given = self._state.trajectories().reindex(year=years), self._series.reindex(years)
        for name in given:
            found[name] = found[name].where(given[name].isna().to_numpy(), given[name].to_numpy())
        return found

    def check(self) -> Checks:
        """Return what the reader left out or assumed. The state itself is taken as given."""
        return note_checks(self._notes)

    def save(self, path: str | os.PathLike) -> None:
        """Write the state and its history to one NetCDF file, which `load` reads."""
        state, given = self._state, self._series
        at_age = {n: getattr(state, n) for n in _AT_AGE if getattr(state, n) is not None}
        stored = stored_history(state).assign({n: (("age", "year"), v) for n, v in at_age.items()})
        history = xr.Dataset(
            {name: ("year", given[name].to_numpy(float)) for name in given},
            {"year": given.index.to_numpy(int)},
        )
        metadata = {name: getattr(state, name) for name in _SWITCHES}
        save_tree(
            path,
            kind=self._saved_as,
            tree=xr.DataTree.from_dict({"state": stored, "history": history}),
            metadata={**metadata, "input_hashes": dict(self.input_hashes), "notes": self._notes},
        )

    @classmethod
    def _from_saved(cls, saved: Saved) -> "PrintedStock":
        stored, history = saved.tree["state"].to_dataset(), saved.tree["history"].to_dataset()
        arrays: dict = {str(name): values.to_numpy() for name, values in stored.items()}
        arrays |= {"ages": stored["age"].to_numpy(), "years": stored["year"].to_numpy()}
        switches = {name: saved.metadata[name] for name in _SWITCHES}
        state = AgeHistory(**arrays, **switches)
        series = {name: values.to_numpy() for name, values in history.items()}
        given = pd.DataFrame(series, index=history["year"].to_numpy())
        return cls(saved.metadata["input_hashes"], state, given, saved.metadata.get("notes", ()))

    def _describe(self) -> tuple[str, Mapping[str, object], pd.DataFrame | None]:
        state = self._state
        columns = {"age": state.ages, "numbers": state.numbers[0, :, 0], "f": state.f[0, :, 0]}
        columns |= {n: getattr(state, n)[:, 0] for n in ("weight", "maturity", "natural_mortality")}
        facts = {"years": f"{self.years[0]} to {self.years[-1]}"}
        return f"A stock as given for {self.years[-1]}", facts, pd.DataFrame(columns)


def stock_from_state(
    numbers: TableSource | Mapping[int, float],
    *,
    year: int,
    f: AtAge,
    weight: AtAge,
    maturity: AtAge,
    natural_mortality: AtAge,
    catch_equation: CatchEquation,
    plus_group: bool = True,
    catch_weight: AtAge | None = None,
    history: TableSource | None = None,
) -> PrintedStock:
    """Make a stock for the advice functions from the last year of an assessment made elsewhere.

    Parameters
    ----------
    numbers
        Thousands at age at the start of `year`: a dict, a Series, or a table of one column, such
        as ``TableFile(path, columns=["numbers_millions"], scale=1000)``. The youngest age is the
        recruitment lag.
    year
        The last assessed year.
    f, weight, maturity, natural_mortality, catch_weight
        That year's values: by age in the same ways, or one number. Weights are in grams.
    catch_equation
        ``"pope"`` or ``"baranov"``.
    plus_group
        Whether the oldest age holds all older fish too.
    history
        By year, up to `year`: any of ``spawning_biomass``, ``biomass`` and ``catch`` (tonnes),
        ``recruits`` (thousands), ``fishing_mortality`` and ``exploitation``. It gives the parents
        of coming recruits, past residuals and SBmin. Its values for `year` replace the state's.

    Returns
    -------
    PrintedStock
    """
    require_number("year", year, whole=True)
    require_choice("catch_equation", catch_equation, CATCH_EQUATIONS)
    require_choice("plus_group", plus_group, (True, False))
    tables = {"numbers": _column(numbers, "numbers", None)}
    ages = tables["numbers"].frame.index
    if len(ages) < 2 or ages[-1] - ages[0] != len(ages) - 1:
        raise InputError(f"numbers must have two or more ages without a gap; got {ages.tolist()}.")
    given = {"f": f, "weight": weight, "maturity": maturity, "natural_mortality": natural_mortality}
    if catch_weight is not None:
        given["catch_weight"] = catch_weight
    tables |= {name: _column(source, name, ages) for name, source in given.items()}
    columns = {name: table.frame.to_numpy(dtype=float) for name, table in tables.items()}
    series = pd.DataFrame()
    if history is not None:
        tables["history"] = _read_history(history, year)
        series = tables["history"].frame
    state = AgeHistory(
        ages=ages.to_numpy(),
        years=np.array([year]),
        numbers=columns.pop("numbers")[None],
        f=columns.pop("f")[None],
        catch_equation=catch_equation,
        plus_group=plus_group,
        spawners_given="spawning_biomass" in series and series["spawning_biomass"].notna().any(),
        **columns,
    )
    hashes = hashes_of(tables.values())
    return PrintedStock(hashes, state, series, notes_of(tables.values()))


def _column(source: AtAge, name: str, ages: pd.Index | None) -> Table:
    most = _CEILINGS[name]
    if isinstance(source, number_types.Number) and ages is not None:
        require_number(name, source, at_least=0, at_most=most)
        return Table(pd.DataFrame({name: source}, ages), name)
    if isinstance(source, Mapping):
        source = pd.Series(source, name=name).rename_axis("age")
    table = read_by_age(source, what=name)  # type: ignore[arg-type]
    frame = table.frame
    if frame.shape[1] != 1:
        raise InputError(
            f"{table.name} has the columns {', '.join(map(str, frame))}. Pick the one for {name}, "
            "as in TableFile(path, columns=[...])."
        )
    if ages is not None and not frame.index.equals(ages):
        raise InputError(
            f"{table.name} has ages {frame.index.tolist()}, but the numbers have {ages.tolist()}. "
            "Give both the same ages."
        )
    fix = f"Give each age a value from 0 to {most:g}."
    table.require((frame >= 0) & (frame <= most), f"{name} is blank or out of range", fix)
    return table


def _read_history(source: TableSource, year: int) -> Table:
    table = read_by_year(source, what="history", columns=[*UNITS], aliases=_ALIASES, optional=UNITS)
    table.require(~(table.frame < 0), "a value cannot be negative", "Correct it, or empty it.")
    if (last := table.frame.index[-1]) > year:
        raise InputError(f"{table.name} runs to {last}, past the state of {year}. Cut it there.")
    return table
