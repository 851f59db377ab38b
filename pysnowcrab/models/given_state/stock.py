"""A stock made from the last year of someone else's assessment."""

import numbers as number_types
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from pysnowcrab.core.checks import Checks, warn_about
from pysnowcrab.core.errors import InputError, require_choice, require_number
from pysnowcrab.core.ledger import Entry, Ledger
from pysnowcrab.core.messages import Message
from pysnowcrab.io.read import read_by_age, read_by_year
from pysnowcrab.io.saved import Saved, save_tree
from pysnowcrab.io.source import TableSource
from pysnowcrab.io.table import Table, hashes_of, warn_of
from pysnowcrab.models.age.catch_equations import CATCH_EQUATIONS, CatchEquation
from pysnowcrab.models.age.history import AgeHistory, stored_history
from pysnowcrab.models.age.reading import checked_mean_f_ages
from pysnowcrab.models.age.stock import AgeStock
from pysnowcrab.models.age.tables import CEILINGS, AtAge
from pysnowcrab.models.given_state.checks import state_checks
from pysnowcrab.stock.fit import UNITS

_CEILINGS = {"numbers": 1e15, "f": 100} | {name: most for name, (most, _) in CEILINGS.items()}
_AT_AGE = (
    *("weight", "maturity", "natural_mortality"),
    *("catch_weight", "f_before_spawning", "m_before_spawning"),
)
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
    _reading: Ledger = field(default_factory=Ledger)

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
        """Return whether the units agree, and what was left out or assumed."""
        return state_checks(self._state, self._series) + self._reading.checks()

    def _ledger(self) -> Ledger:
        return self._reading

    def save(self, path: str | os.PathLike) -> None:
        """Write the state and its history to one NetCDF file, which `load` reads."""
        state, given = self._state, self._series
        at_age = {n: getattr(state, n) for n in _AT_AGE if getattr(state, n) is not None}
        stored = stored_history(state).assign({n: (("age", "year"), v) for n, v in at_age.items()})
        history = xr.Dataset(
            {name: ("year", given[name].to_numpy(float)) for name in given},
            {"year": given.index.to_numpy(int)},
        )
        metadata = {name: getattr(state, name) for name in (*_SWITCHES, "mean_f_ages")}
        metadata |= {"input_hashes": dict(self.input_hashes), "notes": self._reading.to_json()}
        save_tree(
            path,
            kind=self._saved_as,
            tree=xr.DataTree.from_dict({"state": stored, "history": history}),
            metadata=metadata,
        )

    @classmethod
    def _from_saved(cls, saved: Saved) -> "PrintedStock":
        stored, history = saved.tree["state"].to_dataset(), saved.tree["history"].to_dataset()
        arrays: dict = {str(name): values.to_numpy() for name, values in stored.items()}
        arrays |= {"ages": stored["age"].to_numpy(), "years": stored["year"].to_numpy()}
        switches = {name: saved.metadata[name] for name in _SWITCHES}
        switches["mean_f_ages"] = tuple(saved.metadata.get("mean_f_ages") or ()) or None
        state = AgeHistory(**arrays, **switches)
        series = {name: values.to_numpy() for name, values in history.items()}
        given = pd.DataFrame(series, index=history["year"].to_numpy())
        ledger = Ledger.from_json(saved.metadata.get("notes", ()))
        return cls(saved.metadata["input_hashes"], state, given, ledger)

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
    f_before_spawning: AtAge | None = None,
    m_before_spawning: AtAge | None = None,
    mean_f_ages: tuple[int, int] | None = None,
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
    f_before_spawning, m_before_spawning, mean_f_ages
        As for `AgeData.read`.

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
    optional = zip(_AT_AGE[3:], (catch_weight, f_before_spawning, m_before_spawning), strict=True)
    given |= {name: source for name, source in optional if source is not None}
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
        mean_f_ages=checked_mean_f_ages(mean_f_ages, ages.to_numpy()),
        **{name: each for name, each in columns.items() if "before" not in name or each.any()},
    )
    read = Ledger(tuple(entry for table in tables.values() for entry in table.ledger))
    marks = [] if plus_group else [_plus_label(t) for t in tables.values() if t.plus_group]
    warn_of(marks)
    warn_about(state_checks(state, series))
    return PrintedStock(hashes_of(tables.values()), state, series, read.reconciled() + marks)


def _plus_label(table: Table) -> Entry:
    reason = Message("The last age is marked as a plus group, but plus_group is false.")
    return Entry(table.name, "assumed", reason, doubtful=True)


def _column(source: AtAge, name: str, ages: pd.Index | None) -> Table:
    most = _CEILINGS[name]
    if isinstance(source, number_types.Number) and ages is not None:
        require_number(name, source, at_least=0, at_most=most)
        used = Entry(name, "used", Message("{value:g} at every age, in every year.", value=source))
        return Table(pd.DataFrame({name: source}, ages), name, ledger=Ledger((used,)))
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
