"""Makes sure that each row of a table of catches is a tow of its own."""

from pysnowcrab.core.errors import InputError
from pysnowcrab.core.ledger import Ledger
from pysnowcrab.core.messages import Message
from pysnowcrab.io.labels import as_text, is_missing
from pysnowcrab.survey.entries import listed, noted, row_numbers
from pysnowcrab.survey.overlooked import (
    NUMBERED,
    PARTS_OF_A_CATCH,
    headed,
    row_keys,
    splitting,
    values_of,
)
from pysnowcrab.survey.rows import Rows

_TOW = f"(?:tow|haul|set|曳網){NUMBERED}|(?:trawl|操業)(?:id|no|number|番号)"
_STATION = f"(?:station|stn|st|site|定点|調査点){NUMBERED}"
# Tows are often numbered within these.
_OUTING = (
    f"(?:vessel|ship|boat|cruise|trip|leg|船|調査船|航海){NUMBERED}"
    "|(?:tow|haul|set)?date|day|month|年月日|日付|調査日|月|日"
)
_MOST_PARTS = 200


def require_one_row_per_tow(rows: Rows) -> Ledger:
    """Refuse a tow that is listed twice, and return entries for what only looks like that."""
    frame, name = rows.table.frame, rows.table.name
    tows, stations = headed(rows, _TOW), headed(rows, _STATION)
    own = [each for each in ("year", "date", "tow") if each in frame]
    parts = splitting(rows, PARTS_OF_A_CATCH)
    fix = (
        f"Give the rows of one {parts[0]!r} at a time, or add them up for each tow."
        if parts
        else "Keep one row for each tow, or give each tow of a year its own name."
    )
    if "tow" not in frame and not (tows or stations):
        if parts:
            raise InputError(
                f"{name}: each row would count as a tow, but the column {parts[0]!r} splits the "
                f"rows ({listed(values_of(rows.others[parts[0]]))}). {fix}"
            )
        return _crossed(rows)
    label = "tow" if "tow" in frame else [*tows, *stations][0]
    names = frame[label] if "tow" in frame else rows.others[label]
    named = names.notna() & ~names.map(is_missing)
    keys = row_keys(rows, own, [*tows, *stations, *headed(rows, _OUTING)])
    twice = keys.assign(stratum=frame["stratum"]).duplicated() & named
    # A station may be towed twice, but a tow happens once.
    if twice.any() and ("tow" in frame or tows or parts):
        first, again = twice.idxmax(), row_numbers(rows.table, twice)
        raise InputError(
            f"{name}: {label} {as_text(names[first])} is listed twice in {frame['year'][first]}. "
            f"Rows that repeat an earlier tow: {listed(again)} ({len(again):,} in all). {fix}"
        )
    repeated = keys.duplicated(keep=False) & named
    if not repeated.any():
        return Ledger()
    again = row_numbers(rows.table, repeated)
    reason = Message(
        "Rows {rows} share their {column} with another of the same year. Each is counted as a tow.",
        rows=listed(again),
        column=repr(label),
    )
    # Where most names recur, but never in one stratum, each stratum numbers its own tows.
    doubtful = bool(twice.any() or repeated.mean() <= 0.5)
    return noted(name, "assumed", reason, doubtful=doubtful, row=again)


def _crossed(rows: Rows) -> Ledger:
    """Under headings that say nothing, look for tows that each have one row for every part."""
    for part, values in rows.others.items():
        sizes = values.value_counts()
        if not 1 < len(sizes) <= _MOST_PARTS or sizes.nunique() > 1 or sizes.iloc[0] < len(sizes):
            continue
        for tow in rows.others.columns.drop([part, *headed(rows, _OUTING)], errors="ignore"):
            keys = row_keys(rows, ["year", "stratum"], [tow, str(part)])
            if (
                len(keys.iloc[:, :-1].drop_duplicates()) == sizes.iloc[0]
                and not keys.duplicated().any()
            ):
                reason = Message(
                    "Each {tow} has one row for each {part} ({values}), and every row is counted "
                    "as a tow. If they are parts of one catch, give one at a time or add them up.",
                    tow=repr(tow),
                    part=repr(part),
                    values=listed(values_of(values)),
                )
                return noted(rows.table.name, "assumed", reason, doubtful=True, column=[part])
    return Ledger()
