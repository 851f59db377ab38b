"""Leave-future-out scores: how likely a model found each next year's data."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pysnowcrab.bayes.sampling import Sampling
from pysnowcrab.core.checks import Check, Checks, warn_about
from pysnowcrab.core.messages import Message
from pysnowcrab.diagnostics.executors import Where
from pysnowcrab.diagnostics.hindcast import Hindcast, next_years
from pysnowcrab.diagnostics.one_step import OneStepResiduals, residuals_of
from pysnowcrab.diagnostics.predictive import POOLED, series_name
from pysnowcrab.diagnostics.refits import RefitStudy
from pysnowcrab.diagnostics.refitter import chosen_names
from pysnowcrab.diagnostics.store import Folder
from pysnowcrab.stock.abilities import Forecasting, required
from pysnowcrab.stock.fit import Fit

# Of one origin's score. Above it, the Monte Carlo error could change a ranking.
_ERROR_LIMIT = 1.0


@dataclass(frozen=True, eq=False, repr=False)
class FutureScores(RefitStudy):
    """How well a model forecast each next year, from `future_scores`.

    Attributes
    ----------
    seed
        The seed of the refits; None for a VPA.
    """

    seed: int | None
    _hindcast: Hindcast

    @property
    def score(self) -> float:
        """The sum of the log scores; higher is better. NaN if an origin has none."""
        return float(self.table()["log_score"].sum(skipna=False))

    @property
    def monte_carlo_error(self) -> float:
        """The standard error of `score` that comes from the finite number of draws."""
        return float(np.sqrt((self.table()["monte_carlo_error"] ** 2).sum(skipna=False)))

    @property
    def mase(self) -> dict[str, float]:
        """The MASE by series and for ``all``. Below 1 beats the last value."""
        return self._hindcast.mase

    def table(self, *, interval: float = 0.9) -> pd.DataFrame:
        """Return one row for each origin, earliest first.

        Returns
        -------
        pandas.DataFrame
            Columns last_year (of the indices that the refit saw), values (the number scored),
            log_score (the joint log density of their logs), monte_carlo_error, mase, and the
            coverage of the predictive `interval`. They are blank where the refit failed.
        """
        errors = self._hindcast._errors(interval).groupby("peel")
        means = errors[["mae", "naive_mae", "coverage"]].mean()
        origins = self._hindcast._held_out.groupby("peel")["last_year"]
        table = pd.DataFrame({"last_year": origins.first(), "values": origins.size()})
        for name in ("log_score", "monte_carlo_error"):
            found = {p: float(s[name]) for p, s in self._refits.summaries.items() if name in s}
            table[name] = pd.Series(found, dtype=float)
        table["mase"] = means["mae"] / means["naive_mae"].where(means["naive_mae"] > 0)
        table["coverage"] = means["coverage"]
        table = table.sort_values("last_year", ignore_index=True)
        table.attrs = {"interval": interval}
        return table

    def by_series(self, *, interval: float = 0.9) -> pd.DataFrame:
        """Return MASE and coverage over all origins, by series, as `Hindcast.table` does."""
        return self._hindcast.table(interval=interval).drop(columns="horizon")

    def predictions(self, *, interval: float = 0.9) -> pd.DataFrame:
        """Return each held-out value beside its forecast, as `Hindcast.predictions` does."""
        return self._hindcast.predictions(interval=interval)

    def residuals(self) -> OneStepResiduals:
        """Return the one-step-ahead residuals of the same forecasts."""
        return OneStepResiduals(residuals_of(self._hindcast))

    def check(self) -> Checks:
        """Return the checks on the refits, the scores' precision, skill and coverage."""
        return self._hindcast.check() + Checks((self._precision(Message("Future scores")),))

    def _precision(self, name: str) -> Check:
        table = self.table()
        if len(blank := table.loc[table["log_score"].isna(), "last_year"]):
            finding = Message(
                "The forecasts from {years} have no score.", years=", ".join(map(str, blank))
            )
            remedy = Message(
                "Their refits failed, or could not predict every series. Use later origins, or "
                "fewer series."
            )
            return Check(name, "warn", finding, remedy)
        worst = float(table["monte_carlo_error"].max())
        return Check(
            name,
            "pass" if worst <= _ERROR_LIMIT else "warn",
            Message("The largest Monte Carlo error of a year's score is {error:.2f}.", error=worst),
            Message("Give the refits more draws."),
        )

    def _describe(self) -> tuple[str, Mapping[str, object], pd.DataFrame | None]:
        facts = {"score": self.score, "Monte Carlo error": self.monte_carlo_error}
        facts["MASE"] = self.mase.get(POOLED, np.nan)
        return "Leave-future-out scores", {**facts, **self._refit_facts()}, self.table()


def future_scores(
    fit: Fit,
    *,
    origins: int | Iterable[int] | None = None,
    series: Iterable[str] | None = None,
    sampling: Sampling | None = None,
    seed: int | None = None,
    executor: Where = None,
    folder: Folder = None,
    progress: bool = True,
) -> FutureScores:
    """Fit the model to the indices up to each origin, and score its forecast of the next year's.

    A refit knows the next year's catch, and nothing else that came after its origin.

    Parameters
    ----------
    fit
        A Bayesian fit, a tuned VPA or its bootstrap.
    origins
        How many of the last years to forecast, or a list of the years to forecast from. By
        default ten, or as many as the series can spare. An origin with no value in the next year
        is passed over.
    series
        The indices to score, such as those that two models share. By default, all. The others
        still inform the refits.
    sampling, seed, executor, folder, progress
        As for `retrospective`.

    Returns
    -------
    FutureScores

    Warns
    -----
    AssessmentWarning
        If a refit failed or did not converge, or the forecasts are poor.
    """
    model = required(fit, Forecasting, "A future score")._forecaster()
    if series is not None:
        known = model._index_values()["series"].unique().tolist()
        series = [*map(series_name, chosen_names("series", series, known))]
    running = {"executor": executor, "folder": folder, "progress": progress}
    study = next_years(model, origins, series=series, sampling=sampling, seed=seed, **running)
    result = FutureScores(study._refits, study.seed, study)
    warn_about(result.check())
    return result
