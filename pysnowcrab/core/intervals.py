"""From draws to tables of means and intervals."""

import numpy as np
import pandas as pd
import xarray as xr

from pysnowcrab.core.errors import require_number


def interval_ends(interval: float) -> tuple[float, float]:
    """Return the probabilities at the two ends of a central interval."""
    require_number("interval", interval, above=0, below=1)
    return (1 - interval) / 2, (1 + interval) / 2


def summarise(draws: xr.DataArray, interval: float = 0.9) -> pd.DataFrame:
    """Summarise over the ``draw`` (and ``chain``) dimension.

    The table has a column for each other dimension, then mean, median, lower and upper. The
    array's attributes, such as ``units``, carry over to the table's ``attrs``.
    """
    lower, upper = interval_ends(interval)
    sampled = [name for name in ("chain", "draw") if name in draws.dims]
    labels = [str(name) for name in draws.dims if name not in sampled]
    cells = int(np.prod([draws.sizes[name] for name in labels]))
    values = draws.transpose(*labels, *sampled).to_numpy().reshape(cells, -1)
    columns = [values.mean(axis=1), *np.quantile(values, [0.5, lower, upper], axis=1)]
    table = pd.DataFrame(dict(zip(("mean", "median", "lower", "upper"), columns, strict=True)))
    if labels:
        index = pd.MultiIndex.from_product([draws[n].to_numpy() for n in labels], names=labels)
        table = table.set_index(index).reset_index()
    table.attrs = {**draws.attrs, "interval": interval}
    return table
