"""Arrays and labelled tables, taken apart into plain values and bytes and put together again."""

import datetime
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

# Smaller arrays share one variable, since each variable costs HDF5 some milliseconds.
_OWN_VARIABLE = 1 << 20
_SHARED = "small_arrays"


class Bytes:
    """The bytes of all the arrays of one file."""

    def __init__(self, stored: xr.Dataset | None = None) -> None:
        self._variables = {name: each.to_numpy() for name, each in (stored or {}).items()}
        self._shared = bytearray()

    def put(self, array: np.ndarray) -> list[Any]:
        """Keep an array of numbers or text, and return where it is."""
        # An axis that only repeats its values is kept once.
        once = array[
            tuple(slice(None if step or not array.size else 1) for step in array.strides) or ...
        ]
        order = "F" if np.isfortran(once) else "C"
        flat = np.ravel(once, order).view(np.uint8)  # type: ignore[call-overload]
        if flat.size < _OWN_VARIABLE:
            name, start = _SHARED, len(self._shared)
            self._shared += flat.tobytes()
        else:
            name, start = f"array_{len(self._variables)}", 0
            self._variables[name] = flat
        return [name, start, flat.size, array.dtype.str, order, once.shape, array.shape]

    def get(self, place: list[Any]) -> np.ndarray:
        """Undo `put`."""
        name, start, size, dtype, order, once, shape = place
        flat = self._variables[name][start : start + size]
        array = (flat.copy() if name == _SHARED else flat).view(dtype).reshape(once, order=order)
        return array if once == shape else np.broadcast_to(array, shape)

    def dataset(self) -> xr.Dataset:
        """Return all that was put."""
        arrays = {**self._variables, _SHARED: np.frombuffer(self._shared + b"\0", np.uint8)}
        return xr.Dataset({name: (f"{name}_byte", each) for name, each in arrays.items()})


def taken_apart(value: Any) -> tuple[str, list[Any]] | None:
    """Return the tag and the parts of a value of pandas or xarray, or None for any other."""
    for tag, (kind, parts, _) in _KINDS.items():
        if isinstance(value, kind):
            return tag, parts(value)
    return None


def put_together(tag: str, parts: list[Any]) -> Any:
    """Undo `taken_apart`."""
    return _KINDS[tag][2](*parts)


def _values(labelled: pd.Series | pd.Index) -> Any:
    return labelled.to_numpy() if isinstance(labelled.dtype, np.dtype) else labelled.array


def _series(values: Any, index: pd.Index | None, name: Any = None, attrs: Any = ()) -> pd.Series:
    # Without the dtype, pandas would turn messages into plain text.
    series = pd.Series(values, index, dtype=values.dtype, name=name)
    series.attrs = dict(attrs)
    return series


def _frame(values: list[Any], index: pd.Index, columns: pd.Index, attrs: dict) -> pd.DataFrame:
    by_position = {at: _series(each, None) for at, each in enumerate(values)}
    frame = pd.DataFrame(by_position, pd.RangeIndex(len(index)))
    frame.index, frame.columns, frame.attrs = index, columns, attrs
    return frame


def _extension_parts(array: Any) -> list[Any]:
    """Return each different value once, which keeps a long column of names short."""
    codes, uniques = pd.factorize(array)
    return [codes, list(uniques), str(array.dtype)]


def _extension(codes: np.ndarray, uniques: list[Any], dtype: str) -> Any:
    return pd.Series(uniques, dtype=dtype).array.take(codes, allow_fill=True)


def _variables(group: Any) -> dict[Any, tuple]:
    return {name: (each.dims, each.to_numpy(), each.attrs) for name, each in group.items()}


def _dataset_parts(dataset: xr.Dataset) -> list[Any]:
    indexes = {name: dataset.indexes.get(name) for name in dataset.dims}
    stacked = {n: list(i.names) for n, i in indexes.items() if isinstance(i, pd.MultiIndex)}
    flat = dataset.reset_index(list(stacked))
    return [_variables(flat.data_vars), _variables(flat.coords), flat.attrs, stacked]


def _dataset(variables: dict, coords: dict, attrs: dict, stacked: dict) -> xr.Dataset:
    return xr.Dataset(variables, coords, attrs).set_index(stacked)


def _data_array(dataset: xr.Dataset, name: Any) -> xr.DataArray:
    array = dataset["_values"]
    array.name = name
    return array


def _objects(values: list[Any], shape: tuple[int, ...]) -> np.ndarray:
    return np.fromiter(values, object, len(values)).reshape(shape)


_Kind = tuple[Any, Callable[[Any], list[Any]], Callable[..., Any]]
# By the tag in the file: the class, its parts, and how they are joined. A subclass comes first.
_KINDS: dict[str, _Kind] = {
    "objects": (np.ndarray, lambda v: [v.ravel().tolist(), v.shape], _objects),
    "frame": (
        pd.DataFrame,
        lambda v: [[_values(each) for _, each in v.items()], v.index, v.columns, v.attrs],
        _frame,
    ),
    "series": (pd.Series, lambda v: [_values(v), v.index, v.name, v.attrs], _series),
    "range-index": (
        pd.RangeIndex,
        lambda v: [v.start, v.stop, v.step, v.name],
        lambda start, stop, step, name: pd.RangeIndex(start, stop, step, name=name),
    ),
    "multi-index": (
        pd.MultiIndex,
        lambda v: [list(v.levels), list(v.codes), list(v.names)],
        lambda levels, codes, names: pd.MultiIndex(levels, codes, names=names),
    ),
    "index": (
        pd.Index,
        lambda v: [_values(v), v.name],
        lambda values, name: pd.Index(values, values.dtype, name=name, tupleize_cols=False),
    ),
    "categorical": (
        pd.Categorical,
        lambda v: [v.codes, v.categories, v.ordered],
        pd.Categorical.from_codes,
    ),
    "extension": (pd.api.extensions.ExtensionArray, _extension_parts, _extension),
    "dataset": (xr.Dataset, _dataset_parts, _dataset),
    "data-array": (xr.DataArray, lambda v: [v.to_dataset(name="_values"), v.name], _data_array),
    "tree": (
        xr.DataTree,
        lambda v: [{n.relative_to(v): n.to_dataset(inherit=n is v) for n in v.subtree}],
        xr.DataTree.from_dict,
    ),
    "na": (type(pd.NA), lambda _: [], lambda: pd.NA),
    "nat": (type(pd.NaT), lambda _: [], lambda: pd.NaT),
    "interval": (pd.Interval, lambda v: [v.left, v.right, v.closed], pd.Interval),
    "time": (datetime.datetime, lambda v: [v.isoformat()], pd.Timestamp),
    "date": (datetime.date, lambda v: [v.isoformat()], datetime.date.fromisoformat),
}
