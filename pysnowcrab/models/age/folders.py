"""Finds the tables in a folder laid out for an ICES assessment or for frasyr."""

import os
import warnings
from pathlib import Path
from typing import Any

from pysnowcrab.core.errors import AssessmentWarning, InputError
from pysnowcrab.io.read import read_at_age, read_lowestoft_indices
from pysnowcrab.io.source import TableFile
from pysnowcrab.models.age.indices import Index

_GRAMS_PER_KG = 1000.0
_LOWESTOFT = {
    "catch": ("cn", "canum"),
    "weight": ("sw", "west"),
    "catch_weight": ("cw", "weca"),
    "maturity": ("mo", "matprop"),
    "natural_mortality": ("nm", "natmor"),
    "indices": ("survey", "fleet", "tun"),
    "f_before_spawning": ("pf", "fprop"),
    "m_before_spawning": ("pm", "mprop"),
}
_FRASYR = {"catch": "caa", "weight": "waa", "maturity": "maa", "natural_mortality": "m"}
_NEEDED = tuple(_FRASYR)


def lowestoft_tables(folder: str | os.PathLike, given: dict[str, Any]) -> dict[str, Any]:
    """Return the arguments of `AgeData.read`: those given, and the others from the folder."""
    files = [path for path in _files(folder) if path.suffix.lower() in (".dat", ".txt")]
    tables = dict(given)
    for name, stems in _LOWESTOFT.items():
        if name in given:
            continue
        path = _one(folder, name, stems[0], [p for p in files if p.stem.lower().endswith(stems)])
        if path is None:
            continue
        if name == "indices":
            tables[name] = _fleets(path)
        elif not name.endswith("spawning"):
            tables[name] = TableFile(path, scale=_GRAMS_PER_KG if "weight" in name else 1.0)
        elif (read_at_age(path, what=name).frame > 0).any(axis=None):
            warnings.warn(
                f"{path.name} puts some mortality before spawning, which is not applied: "
                "spawning biomass is that at the start of the year.",
                AssessmentWarning,
                stacklevel=3,
            )
    return tables


def frasyr_tables(
    folder: str | os.PathLike, given: dict[str, Any], catch_scale: float, weight_scale: float
) -> dict[str, Any]:
    """Return the arguments of `AgeData.read`: those given, and the others from the folder."""
    files = [path for path in _files(folder) if path.suffix.lower() == ".csv"]
    scales = {"catch": catch_scale, "weight": weight_scale}
    tables = dict(given)
    for name, stem in _FRASYR.items():
        if name not in given:
            found = [path for path in files if stem in path.stem.lower().split("_")]
            path = _one(folder, name, stem, found)
            assert path is not None
            tables[name] = TableFile(path, scale=scales.get(name, 1.0))
    return tables


def _files(folder: str | os.PathLike) -> list[Path]:
    if not Path(folder).is_dir():
        raise InputError(f"There is no folder {folder}. Check the path.")
    return sorted(Path(folder).iterdir())


def _one(folder: str | os.PathLike, name: str, stem: str, found: list[Path]) -> Path | None:
    if len(found) > 1:
        names = " and ".join(path.name for path in found)
        raise InputError(f"{folder}: {names} could each hold {name}. Give {name} yourself.")
    if not found and name in _NEEDED:
        raise InputError(f"{folder} has no {stem!r} file. Add it, or give {name} yourself.")
    return found[0] if found else None


def _fleets(path: Path) -> list[Index]:
    indices = []
    for fleet in read_lowestoft_indices(path):
        timing = sum(fleet.timing) / 2
        if fleet.frame.index[0] < 0:
            values = fleet.frame.iloc[0].rename(fleet.name)
            indices.append(Index(fleet.name, values, tracks="spawning-biomass", timing=timing))
        else:
            indices.append(
                Index(fleet.name, fleet.frame, tracks="numbers", timing=timing, by_age=True)
            )
    return indices
