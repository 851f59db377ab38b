"""The years after the last catch above zero: any closed years, and then the one after the data."""

import numpy as np

from pysnowcrab.core.errors import InputError
from pysnowcrab.models.age.data import AgeData
from pysnowcrab.models.vpa.cohorts import Cells, Cohorts, LastYear
from pysnowcrab.models.vpa.settings import VpaSettings

RECRUIT_YEARS = 5


def last_fished(data: AgeData) -> int:
    """Return the last year that is not closed, which the backward recursion starts from."""
    return int(max(set(data.years.tolist()) - set(data.closed_years)))


def until_closure(data: AgeData) -> AgeData:
    """Return the data without the closed years at their end."""
    if (year := last_fished(data)) == data.years[-1]:
        return data
    fished = data.until(year)
    if len(fished.ages) < len(data.ages):
        raise InputError(
            f"{data._catch_name}: the plus age rises in a closed year. Leave the ages above "
            f"{fished.ages[-1]} out."
        )
    return fished


class LaterYears:
    """Carries the survivors of the last fished year forward."""

    def __init__(self, data: AgeData, cohorts: Cohorts) -> None:
        self._cohorts, self.closed = cohorts, len(data.years) - cohorts.years
        self._m = data._with_year_after("natural_mortality").T[cohorts.years - 1 :, :, None]
        recent = np.arange(cohorts.years)[-RECRUIT_YEARS:]
        self._recruits = Cells(cohorts, recent * cohorts.ages)

    def usual_recruits(self, last: LastYear) -> np.ndarray:
        """Return the geometric mean of the last years' recruits, by trial."""
        return np.exp(np.log(self._recruits.numbers(last)).mean(axis=0))

    def numbers_and_f(self, last: LastYear, recruits: bool = True) -> tuple[np.ndarray, np.ndarray]:
        """Return both by (later year, age, trial). The year after the data keeps the last F.

        It has the usual recruits, or none if `recruits` is false.
        """
        numbers, f = np.zeros((2, self.closed + 2, *last.f.shape))
        numbers[0], f[0] = last.numbers, last.f
        for year in range(1, len(numbers)):
            alive = numbers[year - 1] * np.exp(-f[year - 1] - self._m[year - 1])
            numbers[year, 1:] = alive[:-1]
            numbers[year, -1] += alive[-1] * self._cohorts.plus_group
            if year <= self.closed:
                numbers[year, 0] = last.closed_recruits[year - 1]
        f[-1], numbers[-1, 0] = f[-2], self.usual_recruits(last) if recruits else 0
        return numbers[1:], f[1:]


class ClosedRecruits:
    """The recruits of the closed last years: given, fitted to a survey, or the usual ones.

    Attributes
    ----------
    fitted, assumed
        The years of the second and the third kind.
    """

    def __init__(self, data: AgeData, settings: VpaSettings, later: LaterYears) -> None:
        self._years = data.years[len(data.years) - later.closed :].tolist()
        self._later, self._given = later, settings.recruits
        end = data.years[-1] + settings.tuning.year_after_catch
        # Only an index of one age tells a year class from the others.
        seen = {
            year - (index._span[0] - data.ages[0])
            for index in (data.indices[name] for name in settings.tuning.indices or ())
            if self._years and index._span[0] == index._span[1] < data.ages[-1]
            for year in index._series.loc[:end].index
        }
        unknown = [year for year in self._years if year not in self._given]
        self.fitted = [year for year in unknown if year in seen]
        self.assumed = [year for year in unknown if year not in seen]

    def place(self, last: LastYear, log_factors: np.ndarray) -> None:
        """Write them into `last`. The first `log_factors` give the fitted ones from the usual."""
        if self._years:
            usual = self._later.usual_recruits(last)
            known = dict(zip(self.fitted, usual * np.exp(log_factors), strict=False))
            last.closed_recruits = [
                self._given.get(year, known.get(year, usual)) for year in self._years
            ]
