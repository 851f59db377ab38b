"""The likelihood profile of alpha, the ratio of F at the two oldest ages."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from pysnowcrab.core.errors import InputError, require_number
from pysnowcrab.models.vpa.model import VpaModel
from pysnowcrab.models.vpa.tables import tuned


def alpha_profile(model: VpaModel, alphas: Iterable[float], interval: float) -> pd.DataFrame:
    """Refit at each alpha. See `VpaFit.alpha_profile`."""
    from scipy.special import chdtri

    require_number("interval", interval, above=0, below=1)
    rows = []
    for alpha in alphas if isinstance(alphas, Iterable) else [alphas]:
        require_number("Each alpha", alpha, above=0)
        fixed = VpaModel(model.data, replace(model.settings, alpha=alpha))
        solution = fixed.solve(fixed.variant)
        seen, misfit = tuned(fixed, solution)
        rows.append((alpha, seen.log_likelihood(misfit)[0], solution.sound[0]))
    if not rows:
        raise InputError("alphas is empty. List the values to try.")
    table = pd.DataFrame(rows, columns=["alpha", "log_likelihood", "converged"])
    table = table.sort_values("alpha", ignore_index=True)
    table["drop"] = table["log_likelihood"].max() - table["log_likelihood"]
    allowed = chdtri(1, 1 - interval) / 2
    table["inside"] = table["drop"] <= allowed

    def end(inner: int, outer: int) -> float:
        if outer not in table.index:
            return np.nan
        pair = table.loc[[inner, outer]]
        return float(np.interp(allowed, pair["drop"], pair["alpha"]))

    first, last = table.index[table["inside"]][[0, -1]]
    table.attrs = {
        "interval": interval,
        "lower": end(first, first - 1),
        "upper": end(last, last + 1),
    }
    return table
