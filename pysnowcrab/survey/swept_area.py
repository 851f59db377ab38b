"""Totals from the catches of a stratified trawl survey."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pysnowcrab.core.checks import Checks, warn_about
from pysnowcrab.core.display import Displayed
from pysnowcrab.core.errors import InputError, require_number, require_type
from pysnowcrab.io.reading_notes import reading_checks
from pysnowcrab.io.source import TableSource
from pysnowcrab.survey.stratified import Design, EmptyStratum, SingleTow, total_columns
from pysnowcrab.survey.tows import read_strata, read_tows


@dataclass(frozen=True, eq=False, repr=False)
class SweptAreaEstimate(Displayed):
    """Survey totals, in the unit of the catch. `swept_area` makes one."""

    _design: Design
    _density: np.ndarray
    _reading: Checks

    def totals(self, *, interval: float = 0.9) -> pd.DataFrame:
        """Return year, tows, total, se, cv, and a lognormal interval: lower, upper."""
        total, variance = self._design.by_year(self._density[:, None])
        labels = {"year": self._design.years, "tows": self._design.tow_counts.sum(axis=1)}
        return pd.DataFrame(labels | total_columns(total[:, 0], variance[:, 0], interval))

    def by_stratum(self) -> pd.DataFrame:
        """Return year, stratum, area_km2, tows, total and se; blank where there was no tow."""
        design = self._design
        total, variance = design.by_stratum(self._density[:, None])
        index = pd.MultiIndex.from_product([design.years, design.area_km2.index])
        table = index.to_frame(index=False, name=["year", "stratum"])
        tows = design.tow_counts.ravel()
        return table.assign(
            area_km2=np.tile(design.area_km2, len(design.years)),
            tows=tows,
            total=np.where(tows > 0, total.ravel(), np.nan),
            se=np.where(tows > 0, np.sqrt(variance).ravel(), np.nan),
        )

    def check(self) -> Checks:
        """Report strata with no tow or one, and rows that the reader left out."""
        return self._design.checks() + self._reading

    def _describe(self) -> tuple[str, Mapping[str, object], pd.DataFrame | None]:
        facts = {"strata": len(self._design.area_km2)}
        return "Swept-area totals, with 90% intervals", facts, self.totals()


def swept_area(
    tows: TableSource,
    strata: TableSource,
    *,
    catch: str | None = None,
    density: str | None = None,
    efficiency: float | str = 1.0,
    single_tow: SingleTow = "no-variance",
    empty_stratum: EmptyStratum = "omit",
) -> SweptAreaEstimate:
    """Estimate each year's total as the sum over strata of area times mean density.

    Parameters
    ----------
    tows
        ``year`` and ``stratum`` for every valid tow, the empty ones too.
    strata
        ``stratum`` and ``area_km2``.
    catch
        The column of catches. `tows` then needs ``swept_area_m2`` or ``swept_area_km2``.
    density
        Instead, a column of catches per km2.
    efficiency
        The share of the animals in its path that the trawl catches, or a column of them.
    single_tow
        A stratum with one tow adds ``"no-variance"``, or may ``"borrow"`` the CV of the others.
    empty_stratum
        ``"omit"`` a stratum without a tow, or give it the year's ``"mean-density"``.

    Returns
    -------
    SweptAreaEstimate

    Warns
    -----
    AssessmentWarning
        If a stratum has no tow, or one tow and no variance.
    """
    column = catch or density
    if (catch is None) == (density is None) or not isinstance(column, str):
        raise InputError("Name one column of the tows: catch=, or density= if it is per km2.")
    require_type("strata", strata, TableSource)
    if not isinstance(efficiency, str):
        require_number("efficiency", efficiency, above=0, at_most=1)
    numeric = [column, efficiency] if isinstance(efficiency, str) else [column]
    table = read_tows(tows, dict.fromkeys(numeric, "number"), stratified=True, swept=not density)
    areas, strata_table = read_strata(strata, table, None)
    frame = table.frame
    table.require(
        frame[column] >= 0,
        "the catch is missing or negative",
        "Write 0 for an empty tow, and remove a tow that failed.",
    )
    caught = frame[efficiency] if isinstance(efficiency, str) else efficiency
    if isinstance(caught, pd.Series):
        problem = "an efficiency must be above 0 and at most 1"
        table.require((caught > 0) & (caught <= 1), problem, "Write 0.442 for 44.2%.")
    values = frame[column] / caught / (1 if density else frame["swept_area_km2"])
    design = Design(frame[["year", "stratum"]], areas, single_tow, empty_stratum)
    assert strata_table is not None
    notes = reading_checks(table, strata_table)
    estimate = SweptAreaEstimate(design, values.to_numpy(), notes)
    warn_about(estimate.check())
    return estimate
