"""Finds the tables in a folder laid out for an ICES assessment or for frasyr."""

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from pysnowcrab.core.errors import InputError, one_or_several
from pysnowcrab.core.ledger import Entry
from pysnowcrab.core.messages import Message
from pysnowcrab.io.source import TableFile
from pysnowcrab.models.age.fleets import is_lowestoft, is_tuning_file
from pysnowcrab.models.age.indices import Index

_GRAMS_PER_KG = 1000.0
_LOWESTOFT = {
    "catch": ("cn", "canum"),
    "weight": ("sw", "west"),
    "catch_weight": ("cw", "weca"),
    "maturity": ("mo", "matprop"),
    "natural_mortality": ("nm", "natmor"),
    "f_before_spawning": ("pf", "fprop"),
    "m_before_spawning": ("pm", "mprop"),
    "landed_fraction": ("lf",),
    "landings_weight": ("lw",),
    "discards_weight": ("dw",),
}
_TUNING = ("survey", "fleet", "tun")
_OTHER_FORMATS = (".csv", ".xlsx", ".xls", ".ods", ".nc", ".gz", ".pdf", ".zip", ".rdata")
_FRASYR = {"catch": "caa", "weight": "waa", "maturity": "maa", "natural_mortality": "m"}
_NEEDED = tuple(_FRASYR)

Found = tuple[dict[str, Any], list[Entry]]


def lowestoft_files(folder: str | os.PathLike) -> list[Path]:
    """Return the files of a folder that are in the Lowestoft format, or are named as if so."""
    endings = tuple(stem for stems in (*_LOWESTOFT.values(), _TUNING) for stem in stems)
    return [
        path
        for path in _files(folder)
        if (path.suffix.lower() in (".dat", ".txt") and path.stem.lower().endswith(endings))
        or (path.suffix.lower() not in _OTHER_FORMATS and is_lowestoft(path))
    ]


def lowestoft_tables(folder: str | os.PathLike, given: Mapping[str, Any]) -> Found:
    """Return the arguments of `AgeData.read`, given or found, and what was left in the folder."""
    files, tables, entries = lowestoft_files(folder), dict(given), []
    tuning = [path for path in files if is_tuning_file(path)]
    for name, stems in _LOWESTOFT.items():
        splits = name in ("landings_weight", "discards_weight")
        if name not in given and not (splits and tables.get("landed_fraction") is None):
            found = [p for p in files if p.stem.lower().endswith(stems) and p not in tuning]
            if path := _one(folder, name, stems[0], found):
                tables[name] = TableFile(path, scale=_GRAMS_PER_KG if "weight" in name else 1.0)
    if "indices" not in given:
        named = [path for path in files if path.stem.lower().endswith(_TUNING)]
        if path := _one(folder, "indices", _TUNING[0], named or tuning):
            if not is_tuning_file(path):
                raise InputError(
                    f"{path.name} is no Lowestoft tuning file, which has a title, a count of "
                    "fleets, and for each fleet its name, years, timing, ages and rows."
                )
            tables["indices"] = path
        else:
            reason = Message("No tuning file was found, so the data have no index.")
            entries.append(Entry(Path(folder).resolve().name, "assumed", reason, doubtful=True))
    for path in _untaken(files, tables):
        if path in tuning:
            reason = Message("This tuning file is not read. To use it, list it under indices.")
            entries.append(Entry(path.name, "unused", reason, doubtful="indices" not in given))
        else:
            entries.append(_not_read(path))
    return tables, entries


def frasyr_tables(
    folder: str | os.PathLike, given: Mapping[str, Any], catch_scale: float, weight_scale: float
) -> Found:
    """Return the arguments of `AgeData.read`, given or found, and what was left in the folder."""
    files = [path for path in _files(folder) if path.suffix.lower() == ".csv"]
    scales = {"catch": catch_scale, "weight": weight_scale}
    tables, entries = dict(given), []
    for name, stem in _FRASYR.items():
        if name not in given:
            # The closest kind of match counts: caa_2013, then caa1_2013, then codcaa.
            kinds = [rf"(^|_){stem}(_|$)", rf"(?<![a-z]){stem}(?![a-z])", *[stem] * (len(stem) > 1)]
            matches = ([p for p in files if re.search(kind, p.stem.lower())] for kind in kinds)
            path = _one(folder, name, stem, next(filter(None, matches), []))
            assert path is not None
            tables[name] = TableFile(path, scale=scales.get(name, 1.0))
        elif scales.get(name, 1) != 1:
            reason = Message("It scales only the folder's file, not a table that is given.")
            entries.append(Entry(f"{name}_scale", "unused", reason, doubtful=True))
    for path in _untaken(files, tables):
        if re.search("index|cpue", path.stem.lower()) and not given.get("indices"):
            reason = Message("This file is not read. If it holds indices, give each as an Index.")
            entries.append(Entry(path.name, "unused", reason, doubtful=True))
        else:
            entries.append(_not_read(path))
    return tables, entries


def _not_read(path: Path) -> Entry:
    return Entry(path.name, "unused", Message("This file of the folder is not read."))


def _untaken(files: Iterable[Path], tables: Mapping[str, Any]) -> list[Path]:
    sources = [*tables.values(), *one_or_several(tables.get("indices", ()))]
    sources = [each.values if isinstance(each, Index) else each for each in sources]
    sources = [each.path if isinstance(each, TableFile) else each for each in sources]
    taken = {Path(each).resolve() for each in sources if isinstance(each, str | os.PathLike)}
    return [path for path in files if path.resolve() not in taken]


def _files(folder: str | os.PathLike) -> list[Path]:
    if not Path(folder).is_dir():
        raise InputError(f"There is no folder {folder}. Check the path.")
    return sorted(path for path in Path(folder).iterdir() if path.is_file())


def _one(folder: str | os.PathLike, name: str, stem: str, found: list[Path]) -> Path | None:
    if len(found) > 1:
        names = " and ".join(path.name for path in found)
        raise InputError(f"{folder}: {names} could each hold {name}. Give {name} yourself.")
    if not found and name in _NEEDED:
        raise InputError(f"{folder} has no {stem!r} file. Add it, or give {name} yourself.")
    return found[0] if found else None
