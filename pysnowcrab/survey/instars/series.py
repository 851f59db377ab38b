"""Which instars and states of maturity make up each series of the cohort model's survey table."""

import pandas as pd

SERIES = (
    "male_8_immature",
    "male_9_immature",
    "male_10_immature",
    "male_11_immature",
    "male_11_mature",
    "male_12_immature",
    "male_12_mature",
    "male_13_mature",
    "female_8_immature",
    "female_9_immature",
    "female_10_immature",
    "female_11_mature",
)
FIRST_INSTAR_OF_TABLE = 8
_MATURE_RANGE = {"male": (11, 13), "female": (11, 11)}
_LAST_IMMATURE = {"male": 12, "female": 10}


def series_of(sex: str, instar: int, mature: int) -> str | None:
    """Name the series. A crab that the cohort model has no stage for joins the nearest one."""
    if mature:
        low, high = _MATURE_RANGE[sex]
        return f"{sex}_{min(max(instar, low), high)}_mature"
    if instar < FIRST_INSTAR_OF_TABLE:
        return None
    return f"{sex}_{min(instar, _LAST_IMMATURE[sex])}_immature"


def series_column(table: pd.DataFrame) -> pd.Series:
    """Return the series of each row of a table with sex, instar and mature."""
    rows = table[["sex", "instar", "mature"]].itertuples(index=False)
    return pd.Series([series_of(*row) for row in rows], table.index, dtype=object)
