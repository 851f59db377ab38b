"""Natural mortality as the total mortality that remains at zero effort."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from pysnowcrab.core.checks import Check, Checks, warn_about
from pysnowcrab.core.display import Displayed
from pysnowcrab.core.errors import InputError, require_choice, require_type
from pysnowcrab.core.intervals import interval_ends
from pysnowcrab.core.ledger import Entry, Ledger, spans
from pysnowcrab.core.messages import Message
from pysnowcrab.io.read import read_at_age, read_by_year
from pysnowcrab.io.source import TableSource
from pysnowcrab.io.table import Table

_SHARE_OF_LATER_YEAR = {"later": 1.0, "earlier": 0.0, "mean": 0.5}


@dataclass(frozen=True, eq=False, repr=False)
class WidrigFit(Displayed):
    """The line Z = M + q x effort, from `fit_widrig`.

    Attributes
    ----------
    natural_mortality, standard_error
        The intercept, per year, and its standard error.
    catchability
        The slope.
    cpue, total_mortality
        Ages by years. Z stands at the age and year that its step starts from.
    """

    natural_mortality: float
    standard_error: float
    catchability: float
    cpue: pd.DataFrame
    total_mortality: pd.DataFrame
    _points: pd.DataFrame
    _ledger: Ledger

    def table(self) -> pd.DataFrame:
        """Return each step: year (its start), effort, total_mortality, used and fitted."""
        points = self._points
        return points.assign(fitted=self.natural_mortality + self.catchability * points["effort"])

    def interval(self, *, interval: float = 0.9) -> tuple[float, float]:
        """Return the ends of the Student-t confidence interval of M."""
        from scipy.special import stdtrit

        ends = stdtrit(self._points["used"].sum() - 2, interval_ends(interval))
        lower, upper = self.natural_mortality + ends * self.standard_error
        return float(lower), float(upper)

    def check(self) -> Checks:
        """Return whether the line makes sense, and whether it says much about M."""
        lower, upper = self.interval()
        sensible = self.natural_mortality > 0 and self.catchability > 0
        line = Check(
            Message("Widrig's regression"),
            "fail" if not sensible else "warn" if lower <= 0 else "pass",
            Message(
                "M is {m:.3g} (90% interval {lower:.2g} to {upper:.2g}); the slope is {q:.3g}.",
                m=self.natural_mortality,
                lower=lower,
                upper=upper,
                q=self.catchability,
            ),
            Message("These years say little about M. Compare it with the empirical estimates."),
        )
        return Checks((line,)) + self._ledger.checks()

    def _describe(self) -> tuple[str, Mapping[str, object], pd.DataFrame | None]:
        facts = {"M": self.natural_mortality, "standard error": self.standard_error}
        return "Widrig's regression", facts, self.table()


def fit_widrig(
    catch: TableSource,
    effort: TableSource,
    *,
    ages: tuple[int, int] | None = None,
    leave_out: Iterable[int] = (),
    effort_year: Literal["later", "earlier", "mean"] = "later",
) -> WidrigFit:
    """Regress the yearly fall in the log CPUE of cohorts on effort. The intercept is M.

    Parameters
    ----------
    catch
        Numbers by age and year, in any unit. An age that is marked as a plus group is not used.
    effort
        One series by year.
    ages
        The first and the last starting age to average Z over: those fully open to the gear.
        By default, all.
    leave_out
        The starting years of steps to keep out of the regression.
    effort_year
        Which effort goes with a step from one year to the next.

    Returns
    -------
    WidrigFit
    """
    require_choice("effort_year", effort_year, _SHARE_OF_LATER_YEAR)
    caught, fished = read_at_age(catch, what="catch"), read_by_year(effort, what="effort")
    if fished.frame.shape[1] > 1:
        raise InputError(f"{fished.name} has several series. Pick one with the option columns.")
    frame = caught.frame.iloc[: -1 if caught.plus_group else None]
    efforts = fished.frame.iloc[:, 0].reindex(frame.columns)
    fished.require(efforts > 0, "each year of the catch needs an effort above zero", "Correct it.")
    cpue = frame / efforts
    older = cpue.rename(index=lambda age: age - 1, columns=lambda year: year - 1)
    starts, years = cpue.index.intersection(older.index), cpue.columns.intersection(older.columns)
    if ages is not None:
        require_type("ages", ages, tuple | list)
        if len(ages) != 2 or not set(ages) <= set(starts) or ages[0] > ages[1]:
            raise InputError(
                f"ages must be a first and a last age among {', '.join(map(str, starts))}; "
                f"got {ages!r}."
            )
    averaged = starts if ages is None else starts[(starts >= ages[0]) & (starts <= ages[1])]
    needed = frame.loc[averaged.union(averaged + 1)]
    caught.require(needed > 0, "a log CPUE needs a catch above zero", "Choose other ages.")
    ratio = cpue.loc[starts, years] / older.loc[starts, years]
    mortality = np.log(ratio.where(np.isfinite(ratio) & (ratio > 0)))

    dropped = list(leave_out) if isinstance(leave_out, Iterable) else [leave_out]
    for year in dropped:
        require_choice("leave_out", year, years)
    share = _SHARE_OF_LATER_YEAR[effort_year]
    x = share * efforts[years + 1].to_numpy() + (1 - share) * efforts[years].to_numpy()
    z, used = mortality.loc[averaged].mean().to_numpy(), ~years.isin(dropped)
    if used.sum() < 3 or np.ptp(x[used]) == 0:
        raise InputError(
            f"The regression needs 3 steps from year to year, with different effort; there are "
            f"{used.sum()}. Add years."
        )
    (slope, intercept), covariance = np.polyfit(x[used], z[used], 1, cov=True)
    points = pd.DataFrame({"year": years, "effort": x, "total_mortality": z, "used": used})
    error = float(np.sqrt(covariance[1, 1]))
    steps = years[used]
    ledger = caught.ledger + fished.ledger
    ledger += _outside(caught, "age", caught.frame.index, needed.index)
    ledger += _outside(caught, "year", frame.columns, steps.union(steps + 1))
    ledger += _outside(fished, "year", fished.frame.index, steps.union(steps + 1))
    fit = WidrigFit(float(intercept), error, float(slope), cpue, mortality, points, ledger)
    # The reader has warned of its own doubts.
    warn_about(Checks(fit.check().checks[:1]))
    return fit


def _outside(table: Table, axis: str, given: pd.Index, used: Iterable[int]) -> list[Entry]:
    """Return the entry for the ages or years of a table that the regression does not rest on."""
    spare = tuple(given.difference(list(used)).tolist())
    reason = Message("Not in the regression: {labels}.", labels=spans(spare))
    if axis == "age":
        reason = Message("Not in the regression: ages {labels}.", labels=spans(spare))
    return [Entry(table.name, "unused", reason, {axis: spare})] if spare else []
