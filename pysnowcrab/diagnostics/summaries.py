"""What travels back from a refit: a few quantiles and a verdict, never the whole fit."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pysnowcrab.core.intervals import summarise
from pysnowcrab.stock.abilities import Sampled, offered
from pysnowcrab.stock.fit import Fit, stock_draws

PROBABILITIES = np.linspace(0, 1, 201)
# Looser than the limits for advice: a refit is short, and is averaged with others.
RHAT_LIMIT, LEAST_ESS, DIVERGENT_SHARE_LIMIT = 1.05, 100, 0.01


def condensed(draws: xr.DataArray) -> xr.Dataset:
    """Replace the leading ``draw`` dimension by the mean and evenly spaced quantiles."""
    values, rest = draws.to_numpy(), draws.dims[1:]
    return xr.Dataset(
        {
            "mean": (rest, values.mean(axis=0)),
            "quantiles": (("draw", *rest), np.quantile(values, PROBABILITIES, axis=0)),
        },
        {name: draws[name].to_numpy() for name in rest},
    )


def median_of(summary: xr.Dataset) -> xr.DataArray:
    """Return the median of condensed draws."""
    return summary["quantiles"].isel(draw=len(PROBABILITIES) // 2)


def interval_table(summary: xr.Dataset, interval: float) -> pd.DataFrame:
    """Return the labels, mean, median, lower and upper of condensed draws."""
    table = summarise(summary["quantiles"], interval)
    labels = [name for name in summary["quantiles"].dims if name != "draw"]
    table["mean"] = summary["mean"].transpose(*labels).to_numpy().ravel()
    return table


def stock_summary(fit: Fit) -> xr.Dataset:
    """Return a fit's condensed trajectories."""
    return condensed(stock_draws(fit.trajectories))


def convergence(fit: Fit) -> dict[str, Any]:
    """Return whether a refit converged, what went wrong, and its sampler's diagnostics."""
    facts: dict[str, Any] = {}
    if (sampled := offered(fit, Sampled)) and sampled.run.method == "nuts":
        found: Any = sampled._convergence(tails=False)
        facts = {n: getattr(found, n) for n in ("max_rhat", "min_ess_bulk", "divergences")}
        facts["start"] = "warm" if sampled.run.warm_started else "cold"
        doubts = {
            "R-hat": found.max_rhat >= RHAT_LIMIT,
            "Bulk ESS": found.min_ess_bulk < LEAST_ESS,
            "Divergences": found.divergences > DIVERGENT_SHARE_LIMIT * found.draws,
        }
        problems = [name for name, doubt in doubts.items() if doubt]
    else:
        problems = [str(check.name) for check in fit.check() if check.verdict == "fail"]
    status = "unconverged" if problems else "converged"
    return {"status": status, "problem": ", ".join(problems), **facts}
