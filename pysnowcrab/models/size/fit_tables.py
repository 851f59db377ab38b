"""The tables that set a size-structured fit beside its data."""

import numpy as np
import pandas as pd
import xarray as xr

from pysnowcrab.core.intervals import interval_ends, summarise
from pysnowcrab.models.size.compositions import Errors
from pysnowcrab.models.size.history import History
from pysnowcrab.models.size.model import SizeModel
from pysnowcrab.models.size.settings import MATURITIES
from pysnowcrab.models.size.tables import WIDTH
from pysnowcrab.stock.predictive import Predictive

# Intervals of shares need no more draws than this, and there are many shares.
_DRAWS_FOR_SHARES = 500


def numbers(history: History, interval: float) -> pd.DataFrame:
    """Summarise the opening numbers a year at a time, to spare memory."""
    structure = history.structure
    labels = {"maturity": list(MATURITIES), **_by_cell(history)}
    tables = {
        year: summarise(_labelled(each, labels), interval)
        for year, each in zip(structure.state_years, history.numbers, strict=True)
    }
    return pd.concat(tables, names=["year", None]).reset_index("year").reset_index(drop=True)


def at_size(history: History, interval: float) -> pd.DataFrame:
    """Summarise every curve in width."""
    rates, structure = history.rates, history.structure
    maturing = rates.estimated_maturing + structure.biology.maturing.mean(axis=0)
    curves = {"increment_mm": rates.increment_mm, "terminal_moult": maturing}
    curves |= {
        f"efficiency_{era}": rates.efficiency[:, at] for at, era in enumerate(structure.eras)
    }
    for at, fleet in enumerate(structure.settings.fleets):
        curves[f"{fleet.name}_capture"] = rates.capture[:, at]
        if fleet.landed:
            curves[f"{fleet.name}_retention"] = rates.retention[:, at]
    labels = {"quantity": list(curves), **_by_cell(history)}
    return summarise(_labelled(np.stack([*curves.values()], axis=1), labels), interval)


def _by_cell(history: History) -> dict[str, list]:
    grid = history.structure.grid
    return {"sex": list(grid.settings.sexes), WIDTH: grid.edges[:-1].tolist()}


def _labelled(values: np.ndarray, labels: dict[str, list]) -> xr.DataArray:
    shaped = values.reshape(len(values), *map(len, labels.values()))
    return xr.DataArray(shaped, labels, ("draw", *labels))


def catch_predictive(model: SizeModel, draws: xr.Dataset, rng: np.random.Generator) -> Predictive:
    """Return the catches that the draws would give."""
    catches, history = model.structure.catches, model.history(draws)
    labels = {"series": [each.name for each in catches.series], "year": model.data.years.tolist()}
    expected = _labelled(history.catch_tonnes, labels)
    errors = model.catch_sd(draws) * rng.standard_normal(expected.shape)
    observed = xr.DataArray(catches.tonnes, labels)
    return Predictive(
        "posterior", observed, expected, expected * np.exp(errors), history.trajectories
    )


def composition_fit(
    model: SizeModel, draws: xr.Dataset, interval: float, rng: np.random.Generator
) -> pd.DataFrame:
    """Return every observed share beside the model's."""
    few = draws.isel(draw=slice(None, None, -(-draws.sizes["draw"] // _DRAWS_FOR_SHARES)))
    history, edges, tables = History(model.structure, few), model.structure.grid.edges, {}
    for each in model.structure.compositions:
        expected = history.shares(each)
        replicated = each.replicate(expected, Errors.of(few, each.name), rng)
        lower, upper = np.quantile(replicated, interval_ends(interval), axis=0)
        fitted = expected.mean(axis=0)
        columns = {"observed": each.observed, "fitted": fitted, "lower": lower, "upper": upper}
        columns["residual"] = each.residuals(each.observed, fitted)
        # The first bin holds all smaller crabs too, and is labelled by its largest class.
        widths = edges[(each.bin_of == 0).sum() - 1 :][: each.bins]
        index = pd.MultiIndex.from_product([each.years, widths], names=["year", WIDTH])
        tables[each.name] = pd.DataFrame({n: v.ravel() for n, v in columns.items()}, index)
    table = pd.concat(tables, names=["series"]).reset_index()
    table.attrs = {"interval": interval}
    return table
