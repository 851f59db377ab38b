"""Density-dependent maturity and weight: fitted to the history, and applied to the future."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd

from pysnowcrab.core.errors import InputError, require_choice
from pysnowcrab.models.age.history import AgeHistory
from pysnowcrab.models.age.life_table import AgeLifeTable
from pysnowcrab.stock.assumptions import DensityDependence, year_positions

FEWEST_YEARS = 3
WEIGHTS = ("weight", "catch_weight", "spawning_weight")
_WIDEST = {"maturity": (0.0, 1.0), "weight": (1 / 3, 3.0)}


class DensityLines:
    """One complete line for each age and quantity that depends on numbers."""

    def __init__(
        self, given: tuple[DensityDependence, ...], history: AgeHistory, weight: np.ndarray
    ) -> None:
        self._lines: dict[tuple[str, int], Any] = {}
        self._ages = ages = history.ages.tolist()
        for line in given:
            for age in line.ages or ages:
                require_choice("The ages of density_dependence", age, ages)
                row = ages.index(age)
                if (line.quantity, row) in self._lines:
                    raise InputError(
                        f"density_dependence has the {line.quantity} of age {age} twice."
                    )
                self._lines[line.quantity, row] = _completed(line, history, row, weight[row, 0])

    def table(self) -> pd.DataFrame:
        """Return quantity, age, numbers, intercept, slope, sd, lowest and highest."""
        rows = [{**asdict(line), "age": self._ages[row]} for (_, row), line in self._lines.items()]
        columns = ["quantity", "age", "numbers", "intercept", "slope", "sd", "lowest", "highest"]
        return pd.DataFrame(rows, columns=columns)

    def noise(self, rng: np.random.Generator, paths: int) -> list[np.ndarray | float]:
        """Return one year's z for each line."""
        sds = [line.sd for line in self._lines.values()]
        return [rng.normal(-(sd**2) / 2, sd, paths) if sd else 0.0 for sd in sds]

    def applied(
        self, base: AgeLifeTable, numbers: np.ndarray, noise: list[np.ndarray | float]
    ) -> AgeLifeTable:
        """Return the biology at these numbers, which are by (age, path)."""
        changed: dict[str, Any] = {}
        totals: dict[str, np.ndarray] = {}
        for ((quantity, row), line), z in zip(self._lines.items(), noise, strict=True):
            own = line.numbers == "own-age"
            if not own and quantity not in totals:
                totals[quantity] = _density(quantity, numbers.sum(axis=0))
            density = _density(quantity, numbers[row]) if own else totals[quantity]
            if quantity not in changed:
                start = base.maturity if quantity == "maturity" else 1.0
                changed[quantity] = np.full(numbers.shape, start)
            value = line.intercept + line.slope * density + z
            value = value if quantity == "maturity" else np.exp(value)
            np.clip(value, line.lowest, line.highest, out=changed[quantity][row])
        if "weight" in changed:
            factor = changed["weight"]
            changed |= {name: getattr(base, name) * factor for name in WEIGHTS}
        return replace(base, **changed) if changed else base


def _density(quantity: str, numbers: np.ndarray) -> np.ndarray:
    return numbers if quantity == "maturity" else np.log(np.maximum(numbers, 1e-12))


def _completed(
    line: DensityDependence, history: AgeHistory, row: int, future_weight: float
) -> DensityDependence:
    """Fill in from the history, at the means of its draws, whatever the line leaves out."""
    at = year_positions(
        "years of density_dependence", line.years, len(history.years), history.years
    )
    means = history.numbers[:, :, at].mean(axis=0)
    numbers = means[row] if line.numbers == "own-age" else np.nansum(means, axis=0)
    by_weight = line.quantity == "weight"
    with np.errstate(divide="ignore", invalid="ignore"):
        seen = history.weight[row, at] / future_weight if by_weight else history.maturity[row, at]
        x, y = _density(line.quantity, numbers), np.log(seen) if by_weight else seen
    usable = np.isfinite(x + y) & history.as_in_the_end[row, at]
    x, y, seen = x[usable], y[usable], seen[usable]
    found: dict[str, Any] = {"intercept": line.intercept, "slope": line.slope, "sd": 0.0}
    found["lowest"], found["highest"] = _WIDEST[line.quantity]
    if line.slope is None:
        if len(x) < FEWEST_YEARS or np.ptp(x) == 0:
            raise InputError(
                f"The {line.quantity} of age {history.ages[row]} cannot be fitted to numbers: that "
                f"takes {FEWEST_YEARS} years whose numbers differ. Give intercept and slope."
            )
        found["slope"], found["intercept"] = map(float, np.polyfit(x, y, 1))
    if len(x) >= FEWEST_YEARS:
        sd = np.sqrt(np.mean((y - found["intercept"] - found["slope"] * x) ** 2))
        found |= {"sd": float(sd), "lowest": float(seen.min()), "highest": float(seen.max())}
    return replace(line, **{name: v for name, v in found.items() if getattr(line, name) is None})
