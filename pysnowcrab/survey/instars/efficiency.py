"""Trawl efficiency by instar and net."""

import numbers
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from pysnowcrab.core.errors import InputError, require_choice, require_number, require_type
from pysnowcrab.core.ledger import Ledger
from pysnowcrab.core.messages import Message
from pysnowcrab.io.read import read_records, read_table
from pysnowcrab.io.source import TableSource
from pysnowcrab.io.table import Table
from pysnowcrab.io.vocabulary import crab_heading
from pysnowcrab.survey.entries import listed, noted
from pysnowcrab.survey.rows import column_among

_ANY_NET = "any"


def read_efficiency(
    source: TableSource | float, tows: Table, net_from_year: Mapping[str, int] | None
) -> tuple[pd.Series | str, pd.DataFrame, Table | None]:
    """Return each tow's net, the efficiencies in long form, and the table if there was one."""
    require_type("net_from_year", net_from_year, Mapping | None)
    if isinstance(source, numbers.Real | float):
        require_number("efficiency", source, above=0, at_most=1)
        if net_from_year:
            raise InputError("net_from_year needs an efficiency table with a column for each net.")
        one = {"net": [_ANY_NET], "instar": np.nan, "efficiency": float(source)}
        return _ANY_NET, pd.DataFrame(one), None
    nets = [str(name) for name in read_table(source).columns if crab_heading(name) != "instar"]
    columns = {"instar": "integer", **dict.fromkeys(nets, "number")}
    table = read_records(source, what="efficiency", columns=columns)
    frame = table.frame
    if not nets:
        raise InputError(f"{table.name} needs a column of efficiencies for each net.")
    table.require(
        frame["instar"].notna() & ~frame["instar"].duplicated(),
        "the instar is missing or listed twice",
        "Give each instar one row.",
    )
    table.require(
        (frame[nets] > 0) & (frame[nets] <= 1),
        "an efficiency must be above 0 and at most 1",
        "Write 0.442 for 44.2%.",
    )
    long = frame.melt("instar", var_name="net", value_name="efficiency")
    return _net_of_tows(tows, nets, net_from_year), long[["net", "instar", "efficiency"]], table


def _net_of_tows(tows: Table, nets: list[str], starts: Mapping[str, int] | None) -> pd.Series | str:
    frame = tows.frame
    if starts:
        starts = {column_among(net, nets): year for net, year in starts.items()}
        for net, year in starts.items():
            require_choice("net_from_year", net, nets)
            require_number(f"net_from_year, {net}", year, whole=True)
        if "net" in frame or len(set(starts.values())) < len(starts):
            raise InputError(
                f"net_from_year needs a different year for each net, and {tows.name} without a "
                "net column. Name each tow's net in one way."
            )
        first = pd.Series(starts).sort_values()
        tows.require(
            frame["year"] >= first.iloc[0],
            "the tow is earlier than every net of net_from_year",
            "Start the oldest net in the first year.",
        )
        in_use = first.index[first.searchsorted(frame["year"], side="right") - 1]
        return pd.Series(in_use, frame.index)
    # One column serves a survey with one net, whatever either calls it.
    if len(nets) == 1 and ("net" not in frame or frame["net"].nunique() <= 1):
        return nets[0]
    if "net" not in frame:
        raise InputError(
            f"The efficiency table has the nets {', '.join(nets)}, but {tows.name} does not say "
            "which was used. Add a net column there, or give the first year of each net in "
            "net_from_year."
        )
    named = frame["net"].map(lambda net: column_among(net, nets))
    tows.require(
        named.isin(nets),
        "the net has no efficiencies",
        f"Give the efficiency table a column for it, or use one of: {', '.join(nets)}.",
    )
    return named


def account_for_nets(
    tows: Table, nets: pd.Series, efficiencies: pd.DataFrame, table: Table | None
) -> Ledger:
    """Name the nets that no tow used, and the tows' nets that got another's efficiency."""
    ledger, named = Ledger(), tows.frame.get("net", nets).dropna().unique().tolist()
    known = efficiencies["net"].unique().tolist()
    if any(column_among(net, known) not in known for net in named):
        reason = Message("One efficiency is used for every net ({nets}).", nets=listed(named))
        ledger += noted(tows.name, "unused", reason, doubtful=len(named) > 1, column=["net"])
    if table and (idle := [net for net in known if net not in set(nets)]):
        reason = Message("No tow used the net {nets}.", nets=listed(idle))
        ledger += noted(table.name, "unused", reason, column=idle)
    return ledger


def efficiency_by_tow(table: pd.DataFrame, nets: pd.Series, instars: Sequence[int]) -> np.ndarray:
    """Return the efficiencies as (tow, instar)."""
    if table["instar"].isna().all():
        return np.full((len(nets), len(instars)), table["efficiency"].iloc[0])
    wide = table.pivot(index="net", columns="instar", values="efficiency")
    if absent := sorted(set(instars) - set(wide.columns)):
        raise InputError(
            f"The efficiency table has no row for instar {', '.join(map(str, absent))}. Add the "
            "rows, or change the first or last instar in the settings."
        )
    return wide.loc[nets.to_numpy(), list(instars)].to_numpy()
