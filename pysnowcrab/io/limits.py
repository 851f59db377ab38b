"""Limits on size, set well above real use, and checked before the memory is taken."""

from dataclasses import dataclass

from pysnowcrab.core.errors import InputError


@dataclass(frozen=True)
class Limit:
    """The most of something that the package accepts, and what to do when there is more."""

    most: int
    unit: str
    fix: str


_TRIM = "Keep only the rows and columns that the analysis needs."

FILE_BYTES = Limit(500_000_000, "bytes", _TRIM)
UNPACKED_BYTES = Limit(500_000_000, "bytes when unpacked", _TRIM)
LOWESTOFT_BYTES = Limit(10_000_000, "bytes in a Lowestoft file", _TRIM)
SAVED_BYTES = Limit(8_000_000_000, "bytes when unpacked", "Fit again with fewer draws.")
LINE_BYTES = Limit(1_000_000, "bytes or more in one line", "Save the table with one row a line.")
ROWS = Limit(10_000_000, "rows", _TRIM)
COLUMNS = Limit(16_384, "columns", _TRIM)
CELLS = Limit(100_000_000, "cells", _TRIM)
SHEET_CELLS = Limit(
    20_000_000,
    "cells between A1 and the last used cell",
    "Delete stray cells far from the table, or save the sheet as CSV.",
)
MATRIX_CELLS = Limit(1_000_000, "cells", "A table by year or age is expected, not raw records.")
YEARS = Limit(1_000, "years", "Check the first and the last year.")
AGES = Limit(300, "ages", "Check the first and the last age.")
DRAWS = Limit(1_000_000, "draws", "Ask for fewer draws.")
PROJECTION_VALUES = Limit(
    1_000_000_000, "draws x years x scenarios", "Ask for fewer draws, years or scenarios."
)


def require_within(limit: Limit, count: float, what: str) -> None:
    """Raise an InputError if `count` is past `limit`; `what` names the file or the setting."""
    if count > limit.most:
        raise InputError(
            f"{what}: {count:,.0f} {limit.unit} is past the limit of {limit.most:,}. {limit.fix}"
        )


def require_projection_within(*, draws: int, years: int, scenarios: int = 1) -> None:
    """Raise an InputError if a projection of this size is past the limits."""
    require_within(DRAWS, draws, "The projection")
    require_within(YEARS, years, "The projection")
    require_within(PROJECTION_VALUES, int(draws) * int(years) * int(scenarios), "The projection")
