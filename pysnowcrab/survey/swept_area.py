"""Totals from the catches of a stratified trawl survey."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pysnowcrab.core.checks import Checks, warn_about
from pysnowcrab.core.display import Displayed
from pysnowcrab.core.errors import InputError, require_number, require_type
from pysnowcrab.core.ledger import Ledger
from pysnowcrab.io.labels import fold
from pysnowcrab.io.source import TableSource
from pysnowcrab.survey.export import Code, Columns, Export
from pysnowcrab.survey.intervals import IntervalMethod, total_columns
from pysnowcrab.survey.overlooked import PARTS_OF_A_CATCH, account_for
from pysnowcrab.survey.repeated_tows import require_one_row_per_tow
from pysnowcrab.survey.stratified import Design, EmptyStratum, SingleTow
from pysnowcrab.survey.tows import SURVEY_COLUMNS, read_strata, read_tows


@dataclass(frozen=True, eq=False, repr=False)
class SweptAreaEstimate(Displayed):
    """Survey totals, in the unit of the catch. `swept_area` makes one.

    Attributes
    ----------
    ledger
        What was left unused or assumed in the tables.
    """

    _design: Design
    _density: np.ndarray
    ledger: Ledger

    def totals(
        self, *, interval: float = 0.9, interval_method: IntervalMethod = "lognormal"
    ) -> pd.DataFrame:
        """Return year, tows, total, se, cv, lower and upper; see `survey_intervals`."""
        total, variance = self._design.by_year(self._density[:, None])
        labels = {"year": self._design.years, "tows": self._design.tow_counts.sum(axis=1)}
        return pd.DataFrame(
            labels | total_columns(total[:, 0], variance[:, 0], interval, interval_method)
        )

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
        """Report strata with no tow or one, and inputs that were left unused."""
        return self._design.checks() + self.ledger.checks()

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
    columns: Columns | None = None,
    valid_codes: Code | Iterable[Code] | None = None,
) -> SweptAreaEstimate:
    """Estimate each year's total as the sum over strata of area times mean density.

    Parameters
    ----------
    tows
        ``year`` and ``stratum`` for every tow, the empty ones too, in one row each. A ``date``
        may stand for the year. Tows whose ``valid`` is 0 are left out.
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
    columns, valid_codes
        Other headings, and the codes of valid tows, as in `CrabSamples.read`.

    Returns
    -------
    SweptAreaEstimate

    Raises
    ------
    InputError
        If a tow is listed twice, as in a table with a row for each species.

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
    if len({*map(fold, [*numeric, *SURVEY_COLUMNS])}) < len(numeric) + len(SURVEY_COLUMNS):
        raise InputError("The catch and the efficiency each need a column of their own.")
    export = Export.of(SURVEY_COLUMNS, columns, valid_codes)
    wanted = dict.fromkeys(numeric, "number") | (
        {"tow": "text"} if "tow" in export.headings else {}
    )
    read = read_tows(tows, wanted, export, stratified=True, swept=not density)
    table, frame = read.rows.table, read.rows.table.frame
    areas, stratum, strata_rows = read_strata(strata, table, None, export)
    assert strata_rows is not None
    export.require_found(read.rows, strata_rows)
    rows = read.rows.assign(stratum=stratum)
    repeats = require_one_row_per_tow(rows)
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
    design = Design(rows.table.frame[["year", "stratum"]], areas, single_tow, empty_stratum)
    ledger = read.ledger + repeats + account_for(rows.set_aside("tow"), apart=PARTS_OF_A_CATCH)
    ledger += account_for(strata_rows)
    warn_about(design.checks())
    return SweptAreaEstimate(design, values.to_numpy(), ledger)
