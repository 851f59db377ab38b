"""The figure of the first screen, laid out for SVG.

Places are in percent of the panel, from its top left. So the page can stretch the figure to any
width while its text keeps its size, which an image cannot.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from pysnowcrab.core.intervals import summarise
from pysnowcrab.report.contents import CONTENTS
from pysnowcrab.report.outlook import Outlook
from pysnowcrab.report.plot.style import Numbers

_MOST_PAST_YEARS = 30
_STEPS = (1, 2, 5, 10)


@dataclass(frozen=True)
class Fan:
    """One quantity's past and future under one scenario.

    Attributes
    ----------
    lines, bands
        The points of each, by its class in the style sheet.
    levels
        The height of each reference level.
    amounts, years
        The place and the text of each tick.
    advice
        Where the mean of the year of the advice lies.
    """

    title: str
    lines: dict[str, str]
    bands: dict[str, str]
    levels: dict[str, float]
    amounts: list[tuple[float, str]]
    years: list[tuple[float, str]]
    advice: tuple[float, float]


def fans(outlook: Outlook, quantity: str, levels: dict[str, float]) -> dict[str, Fan]:
    """Lay out each scenario. All have the advised one's axes, unless they need more room."""
    found = outlook.found
    past = summarise(found.stock.trajectories[quantity]).set_index("year").tail(_MOST_PAST_YEARS)
    table = found.forecast.table(quantity).set_index("year")
    futures = {
        name: pd.concat([past.tail(1), rows.loc[: outlook.deciding_year]])
        for name in found.forecast.scenarios
        for rows in [table[table["beta"] == name]]
    }
    advised, year = futures[found._scenario], found.forecast.first_rule_year
    return {
        name: _fan(CONTENTS[quantity], past, future, advised, levels, year)
        for name, future in futures.items()
    }


def _fan(
    title: str,
    past: pd.DataFrame,
    future: pd.DataFrame,
    advised: pd.DataFrame,
    levels: dict[str, float],
    advice_year: int,
) -> Fan:
    shown = [each[["mean", "upper"]].to_numpy(float).ravel() for each in (past, future, advised)]
    values = np.concatenate([*shown, list(levels.values())])
    top = 1.04 * values.max(initial=0, where=np.isfinite(values)) or 1.0
    first, last = past.index[0] - 0.5, future.index[-1] + 0.5

    def across(year: float) -> float:
        return round(100 * (year - first) / (last - first), 2)

    def down(amount: float) -> float:
        return round(100 * (1 - amount / top), 2)

    def points(*series: pd.Series) -> str:
        known = [pair for each in series for pair in each.items() if np.isfinite(pair[1])]
        return " ".join(f"{across(year):g},{down(amount):g}" for year, amount in known)

    parts = {"past": past, "future": future}
    lines = {} if future is advised else {"advised": points(advised["mean"])}
    amounts = [each for each in MaxNLocator(5, steps=_STEPS).tick_values(0, top) if each <= top]
    years = MaxNLocator(6, steps=_STEPS, integer=True).tick_values(first, last)
    return Fan(
        title,
        lines | {name: points(rows["mean"]) for name, rows in parts.items()},
        {name: points(rows["upper"], rows["lower"][::-1]) for name, rows in parts.items()},
        {name: down(amount) for name, amount in levels.items()},
        list(zip(map(down, amounts), Numbers().format_ticks(amounts), strict=True)),
        [(across(year), f"{year:.0f}") for year in years if first <= year <= last],
        (across(advice_year), down(future.at[advice_year, "mean"])),
    )
