"""Recent year classes whose size is given, or read off a survey."""

from dataclasses import dataclass

import numpy as np

from pysnowcrab.core.errors import InputError, require_choice
from pysnowcrab.models.age.catch_equations import f_from_catch
from pysnowcrab.models.age.data import AgeData
from pysnowcrab.models.vpa.cohorts import Cells, Cohorts, LastYear
from pysnowcrab.models.vpa.settings import SurveyedClasses, VpaSettings

LARGEST_F = 10.0


class ShortSurveyError(InputError):
    """A survey has too few earlier years to be compared with the VPA."""


@dataclass(frozen=True)
class Supplied:
    """Where a year class's size is known, and its row in the last year; all counted from zero."""

    year: int
    row: int
    last_row: int


def supplied_classes(data: AgeData, settings: VpaSettings) -> list[Supplied]:
    """List the given classes and then the surveyed ones."""
    first, last = data.years[[0, -1]]
    starts = [("recruits", year, 0) for year in settings.recruits]
    if surveyed := settings.surveyed_classes:
        row = _survey_row(data, surveyed)
        starts += [("surveyed_classes", year, row) for year in surveyed.years]
    classes: list[Supplied] = []
    for setting, year, row in starts:
        # The two oldest ages share one F, so a supplied class must still be younger.
        earliest, latest = max(first, last + row - (len(data.ages) - 3)), last + (row > 0)
        if not earliest <= year <= latest:
            raise InputError(
                f"{setting}: {year} cannot be supplied. The class must be in the last year's "
                f"catch and younger than its two oldest ages: use years {earliest} to {latest}."
            )
        classes.append(Supplied(int(year - first), row, int(row + last - year)))
    if len({each.last_row for each in classes}) < len(classes):
        raise InputError("recruits and surveyed_classes supply the same year class. Keep one.")
    return classes


def _survey_row(data: AgeData, surveyed: SurveyedClasses) -> int:
    require_choice("The index of surveyed_classes", surveyed.index, data.indices)
    index = data.indices[surveyed.index]
    if index.tracks != "numbers" or index._span[0] != index._span[1]:
        raise InputError(f"To supply year classes, {index.name} must track numbers at one age.")
    return int(index._span[0] - data.ages[0])


class Calibration:
    """Predicts numbers from a survey, by comparing it with the VPA in earlier years."""

    def __init__(
        self, data: AgeData, surveyed: SurveyedClasses, cohorts: Cohorts, classes: list[Supplied]
    ) -> None:
        series, row = data.indices[surveyed.index]._series, _survey_row(data, surveyed)
        supplied = [data.years[-1] + row - each.last_row for each in classes]
        wanted = surveyed.calibration_years or data.years[data.years < min(surveyed.years)]
        seen = series.to_dict()
        usable = set(data.years) - set(supplied)
        self.years = np.array([year for year in wanted if year in seen and year in usable])
        self.regression = surveyed.method == "regression"
        self.past = np.array([seen[year] for year in self.years])
        self.recent = np.array([seen.get(year, np.nan) for year in surveyed.years])
        fewest = 3 if self.regression else 1
        if len(set(self.past)) < fewest:
            raise ShortSurveyError(
                f"{surveyed.index} has {len(set(self.past))} different values in the calibration "
                f"years, and a {surveyed.method} needs {fewest}. Widen calibration_years."
            )
        smallest = self.past.min() if self.regression else self.past.sum()
        if smallest == 0 or (self.recent == 0).any():
            raise InputError(
                f"{surveyed.index} is zero in a year that is used, which gives a year class no "
                "size. Leave that value blank, or give the class under recruits."
            )
        self.cells = Cells(cohorts, (self.years - data.years[0]) * cohorts.ages + row)

    def predict(self, numbers: np.ndarray, survey: np.ndarray) -> np.ndarray:
        """Return numbers by (survey value, trial). A missing value predicts an average class."""
        # The survey is the same in every trial, or has a column for each.
        past, survey = self.past.reshape(len(self.past), -1), survey.reshape(len(survey), -1)
        if not self.regression:
            return np.nan_to_num(survey / past.mean(axis=0), nan=1.0) * numbers.mean(axis=0)
        logs, centre = np.log(numbers), np.log(past).mean(axis=0)
        spread = np.log(past) - centre
        slope = (spread * logs).sum(axis=0) / (spread**2).sum(axis=0)
        return np.exp(logs.mean(axis=0) + np.nan_to_num(np.log(survey) - centre) * slope)


class YearClasses:
    """Puts the supplied classes into the last year."""

    def __init__(
        self, data: AgeData, settings: VpaSettings, cohorts: Cohorts, classes: list[Supplied]
    ) -> None:
        self.classes, self._cohorts = classes, cohorts
        self.given = np.array(list(settings.recruits.values()), dtype=float)
        surveyed = settings.surveyed_classes
        self.calibration = Calibration(data, surveyed, cohorts, classes) if surveyed else None

    def sizes(self, last: LastYear) -> np.ndarray:
        """Return each class's numbers where they are known, by (class, trial)."""
        given = np.broadcast_to(self.given[:, None], (len(self.given), last.f.shape[1]))
        if (survey := self.calibration) is None:
            return given
        return np.vstack([given, survey.predict(survey.cells.numbers(last), survey.recent)])

    def place(self, last: LastYear, factors: np.ndarray | float) -> None:
        """Carry each class, times its factor, through its catches, and write it into `last`."""
        cohorts = self._cohorts
        for each, numbers in zip(self.classes, self.sizes(last) * factors, strict=True):
            year, row = each.year, each.row
            if year == cohorts.years:
                year, row = year - 1, row - 1
                numbers = cohorts.step_back(year, slice(row, row + 1), numbers[None])[0]
            for step in range(cohorts.years - year):
                tables = cohorts.caught, cohorts.m, cohorts.catch_m
                catch, m, catch_m = (table[year + step, row + step] for table in tables)
                # A class too small for its catch is caught out later, by the checks.
                f = np.fmin(f_from_catch(catch / numbers, catch_m, cohorts.equation), LARGEST_F)
                last.numbers[each.last_row], last.f[each.last_row] = numbers, f
                numbers = numbers * np.exp(-f - m)
