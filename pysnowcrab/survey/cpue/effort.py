"""Puts the effort of several fleets into the units of one."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pysnowcrab.core.checks import Checks
from pysnowcrab.core.display import Displayed
from pysnowcrab.core.errors import InputError, require_choice
from pysnowcrab.core.ledger import Ledger
from pysnowcrab.io.source import TableSource
from pysnowcrab.survey.overlooked import PARTS_OF_A_CATCH, account_for, added_rows
from pysnowcrab.survey.rows import label_among, read_rows


@dataclass(frozen=True, eq=False, repr=False)
class StandardisedEffort(Displayed):
    """Effort and CPUE in the units of the `reference` fleet. `ledger` names what was not used."""

    reference: str
    _factors: pd.DataFrame
    _by_year: pd.DataFrame
    ledger: Ledger

    def factors(self) -> pd.DataFrame:
        """Return fleet, factor (reference units per unit of its effort) and years compared."""
        return self._factors.copy()

    def table(self) -> pd.DataFrame:
        """Return all fleets together: year, catch, effort (standardised) and cpue."""
        return self._by_year.copy()

    def check(self) -> Checks:
        """Return what was left unused or assumed in the records."""
        return self.ledger.checks()

    def _describe(self) -> tuple[str, Mapping[str, object], pd.DataFrame | None]:
        factors = dict(zip(self._factors["fleet"], self._factors["factor"], strict=True))
        return f"Effort in units of {self.reference}", factors, self._by_year


def standardise_effort(records: TableSource, *, reference: str) -> StandardisedEffort:
    """Scale each fleet's effort so that its yearly CPUE is nearest the reference fleet's.

    Nearest is by least squares, over the years in which both fished.

    Parameters
    ----------
    records
        Columns year, fleet, catch and effort. Rows of one year and fleet are added.
    reference
        The fleet whose factor is 1.

    Returns
    -------
    StandardisedEffort
    """
    columns = {"year": "year", "fleet": "text", "catch": "number", "effort": "number"}
    rows = read_rows(records, "catch and effort", columns)
    table = rows.table
    frame, amounts = table.frame, table.frame[["catch", "effort"]]
    table.require(frame.notna(), "a value is missing", "Fill it in, or remove the row.")
    table.require(np.isfinite(amounts) & (amounts >= 0), "this cannot be negative", "Correct it.")
    fished = (frame["effort"] > 0) | (frame["catch"] == 0)
    table.require(fished.rename("effort"), "there is a catch but no effort", "Correct the effort.")
    reference = label_among(reference, frame["fleet"].unique())
    require_choice("reference", reference, frame["fleet"].unique())
    totals = frame.groupby(["year", "fleet"]).sum().unstack()
    cpue = totals["catch"] / totals["effort"]
    products = cpue.mul(cpue[reference], axis=0)
    factor = (cpue**2).where(products.notna()).sum() / products.sum()
    if not np.isfinite(factor).all():
        raise InputError(
            f"{table.name}: fleet {factor.index[~np.isfinite(factor)][0]!r} has no year in which "
            f"it and {reference!r} both had a catch. Choose another reference, or leave it out."
        )
    catch, effort = totals["catch"].sum(axis=1), (totals["effort"] * factor).sum(axis=1)
    by_year = pd.DataFrame({"catch": catch, "effort": effort, "cpue": catch / effort})
    factors = pd.DataFrame({"factor": factor, "years": products.count()})
    ledger = account_for(rows, apart=PARTS_OF_A_CATCH) + added_rows(rows, ["year", "fleet"])
    return StandardisedEffort(reference, factors.reset_index(), by_year.reset_index(), ledger)
