"""What the tables say of weight, growth, the terminal moult and the survey's efficiency."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from pysnowcrab.core.errors import InputError
from pysnowcrab.core.ledger import spans
from pysnowcrab.core.messages import Message
from pysnowcrab.models.size.grid import Grid


@dataclass(frozen=True, eq=False)
class GivenBiology:
    """The given quantities, by cell.

    Attributes
    ----------
    weight_kg
        Thousands times this are tonnes.
    spawning_kg
        The same, but zero where mature crabs do not count as spawning biomass.
    maturing, estimated_moult
        The terminal moult by (year, cell), and the sexes for which it is a curve instead.
    efficiency, efficiency_sd
        The median and log-scale SD of the prior; ones and None if there is no table.
    moults
        The observed ones, with the position of their sex in the column ``at``.
    growth_ends
        The two widths at which the mean increment is a parameter. They span all the others.
    moult_design
        The weight that each sex's two increments have in the mean of each observed moult.
    """

    weight_kg: np.ndarray
    spawning_kg: np.ndarray
    maturing: np.ndarray
    estimated_moult: tuple[str, ...]
    efficiency: np.ndarray
    efficiency_sd: np.ndarray | None
    moults: pd.DataFrame
    growth_ends: np.ndarray
    moult_design: np.ndarray

    @classmethod
    def on(cls, grid: Grid) -> Self:
        """Place the tables on a grid."""
        sexes, weight = grid.settings.sexes, grid.by_cell("weight", "weight_g") / 1000
        given = {sex: _terminal_moult(grid, sex) for sex in sexes}
        none = np.zeros((len(grid.years), grid.classes))
        efficiency, sd = np.ones(grid.cells), None
        if len(grid.data.efficiency):
            mean = grid.by_cell("efficiency", "mean")
            sd = np.sqrt(np.log1p((grid.by_cell("efficiency", "sd") / mean) ** 2))
            efficiency = mean * np.exp(-(sd**2) / 2)
        moults = _moults(grid)
        before = moults["premoult_width_mm"].to_numpy(float)
        ends = np.quantile(np.append(grid.widths, before), [0, 1])
        along, own = np.interp(before, ends, [0, 1]), np.eye(len(sexes))[moults["at"].to_numpy(int)]
        design = own[:, :, None] * np.c_[1 - along, along][:, None]
        return cls(
            weight,
            weight * _spawning(grid),
            np.hstack([none if each is None else each for each in given.values()]),
            tuple(sex for sex in sexes if given[sex] is None),
            efficiency,
            sd,
            moults,
            ends,
            design.reshape(len(moults), 2 * len(sexes)),
        )


def _spawning(grid: Grid) -> np.ndarray:
    settings, lower = grid.settings, grid.edges[:-1]
    least = settings.spawning_from_mm
    if least > lower[0] and not np.isclose(lower, least).any():
        raise InputError(
            f"spawning_from_mm must be the lower edge of a class; got {least:g}. The nearest is "
            f"{lower[np.abs(lower - least).argmin()]:g}."
        )
    large = np.tile(grid.widths > least, len(settings.sexes))
    return large & grid.cells_of(*settings._spawning_sexes)


def _moults(grid: Grid) -> pd.DataFrame:
    rows, sexes = grid.rows("growth"), grid.settings.sexes
    parts = [grid.of_sex("growth", rows, sex).assign(at=at) for at, sex in enumerate(sexes)]
    return pd.concat(parts, ignore_index=True)


def _terminal_moult(grid: Grid, sex: str) -> np.ndarray | None:
    """Return the given probabilities by (year, class)."""
    name = "terminal_moult"
    rows = grid.of_sex(name, grid.placed(name, grid.rows(name), plus_group=False), sex)
    if rows.empty:
        return None
    dated = rows[rows["year"].isin(grid.years)]
    if spare := sorted(set(map(int, rows["year"].dropna())) - set(grid.years)):
        reason = Message(
            "The rows of {years} are not used: they are not assessed.", years=spans(spare)
        )
        grid.note(name, "unused", reason, year=spare)
    curves = {
        year: grid.by_class(name, each, "probability", f"{sex}s in {year:.0f}")
        for year, each in dated.groupby("year")
    }
    lacking = [int(year) for year in grid.years if year not in curves]
    if (undated := rows[rows["year"].isna()]).size:
        usual = grid.by_class(name, undated, "probability", f"{sex}s without a year")
    elif not curves:
        raise grid.error(name, f"{sex}s have no row in an assessed year. Leave their year blank.")
    else:
        usual = np.mean(list(curves.values()), axis=0)
        if lacking:
            reason = Message(
                "In {years}, the mean of the other years is used.", years=spans(lacking)
            )
            grid.note(name, "assumed", reason, year=lacking, sex=[sex])
    return np.array([curves.get(year, usual) for year in grid.years])
