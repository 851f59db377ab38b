"""Keeps a forecast's numbers, biomass, F and catch by age, stage or fishery."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from pysnowcrab.advice.quantiles import interval_columns
from pysnowcrab.core.errors import InputError, require_choice
from pysnowcrab.stock.dynamics import ByClass
from pysnowcrab.stock.fit import UNITS

CLASS_UNITS = {
    "numbers": "thousands",
    **{name: UNITS[name] for name in ("biomass", "catch", "fishing_mortality")},
    "weight": "g",
    "maturity": "fraction",
    "fishery_recruits": "thousands",
}
_STATISTICS = ("mean", "median", "lower", "upper")
_INTERVAL = 0.9
# Sorting every path of every class would take longer than the projection.
_PATHS_SORTED = 1000


class ClassRecord:
    """Summarises the years of one scenario as they pass."""

    def __init__(self) -> None:
        self._years: list[np.ndarray] = []
        self._labels: list[tuple[str, str, str]] = []

    def add(self, found: Mapping[str, ByClass]) -> None:
        """Take the next year."""
        self._labels = self._labels or [
            (quantity, each.kind, str(label))
            for quantity, each in found.items()
            for label in each.labels
        ]
        rows = [_summarised(each.values) for each in found.values()]
        self._years.append(np.vstack([np.empty((0, len(_STATISTICS))), *rows]))

    def labelled(self) -> xr.DataArray:
        """Return the statistics by (year, item, statistic). An item is one class of a quantity."""
        columns = np.array(self._labels, dtype=str).reshape(-1, 3).T
        names = ("item_quantity", "item_kind", "item_label")
        coords = {name: ("item", each) for name, each in zip(names, columns, strict=True)}
        return xr.DataArray(self._years, coords, ("year", "item", "statistic"))


def _summarised(values: np.ndarray) -> np.ndarray:
    if values.shape[1] == 1:
        return values.repeat(len(_STATISTICS), axis=1)
    found = np.empty((len(values), len(_STATISTICS)))
    found[:] = values.mean(axis=1, keepdims=True)
    some = values[:, :: -(-values.shape[1] // _PATHS_SORTED)]
    if (varying := (some != some[:, :1]).any(axis=1)).any():
        # Single precision sorts twice as fast.
        ordered = np.sort(some[varying].astype(np.float32))
        found[varying, 1:] = np.transpose([*interval_columns(ordered, _INTERVAL).values()])
    return found


def quantities_by_class(summary: xr.Dataset) -> Sequence[str]:
    """Return the quantities that a forecast's summary holds by class."""
    if "by_class" not in summary:
        return []
    return list(dict.fromkeys(summary["item_quantity"].to_numpy().tolist()))


def plain_labels(kind: str, labels: Iterable[object]) -> tuple[list, bool]:
    """Return the labels with ages as numbers, and whether the last is a plus group."""
    texts = [str(label) for label in labels]
    if kind != "age" or not texts:
        return texts, False
    return [int(text.removesuffix("+")) for text in texts], texts[-1].endswith("+")


def class_table(summary: xr.Dataset, quantity: str) -> pd.DataFrame:
    """Return beta, year, the age, stage, fishery or sex, and the statistics of one quantity."""
    if not (known := quantities_by_class(summary)):
        raise InputError("This model does not split its forecast by age, stage or fishery.")
    require_choice("quantity", quantity, known)
    part = summary["by_class"].isel(item=summary["item_quantity"].to_numpy() == quantity)
    kind, labels = str(part["item_kind"].item(0)), part["item_label"].to_numpy()
    classes, plus_group = plain_labels(kind, labels)
    rows = pd.MultiIndex.from_product(
        [part["beta"].to_numpy().tolist(), part["year"].to_numpy(), classes],
        names=["beta", "year", kind],
    )
    values = part.to_numpy().reshape(-1, len(_STATISTICS))
    table = pd.DataFrame(values, rows, list(_STATISTICS)).reset_index()
    table.attrs = {"units": CLASS_UNITS[quantity], "interval": _INTERVAL, "plus_group": plus_group}
    return table
