"""The Lowestoft text files of ICES assessments."""

from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True, eq=False)
class Fleet:
    """One fleet of a survey file.

    Attributes
    ----------
    name
        As the file gives it.
    frame
        Catch divided by effort: ages by years.
    timing
        The start and the end of the fleet's season, as fractions of the year.
    """

    name: str
    frame: pd.DataFrame
    timing: tuple[float, float]
