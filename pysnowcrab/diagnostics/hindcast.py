"""Hindcasts: how well a model predicts indices that it has not seen."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pysnowcrab.bayes.sampling import Sampling
from pysnowcrab.core.checks import Check, Checks, warn_about
from pysnowcrab.core.errors import InputError, require_number
from pysnowcrab.core.intervals import interval_ends
from pysnowcrab.core.messages import Message
from pysnowcrab.diagnostics.executors import Where
from pysnowcrab.diagnostics.forecast_density import held_out_density
from pysnowcrab.diagnostics.predictive import POOLED, series_name
from pysnowcrab.diagnostics.refits import RefitStudy, run_refits
from pysnowcrab.diagnostics.refitter import Refitter, origin_years, peel_years
from pysnowcrab.diagnostics.store import Folder, fingerprint
from pysnowcrab.diagnostics.summaries import PROBABILITIES
from pysnowcrab.stock.abilities import Predicting, required
from pysnowcrab.stock.fit import Fit

_COVERAGE_LEVEL = 0.01


@dataclass(frozen=True, eq=False, repr=False)
class Hindcast(RefitStudy):
    """Held-out index values beside their predictions, from `hindcast`.

    Attributes
    ----------
    seed
        The seed of the refits; None for a VPA.
    """

    seed: int | None
    _held_out: pd.DataFrame
    _observed: pd.DataFrame
    # The fingerprint of what was scored besides the indices.
    _other_data: str = ""

    @property
    def mase(self) -> dict[str, float]:
        """The MASE one year ahead, by series and for ``all``. Below 1 beats the last value."""
        table = self.table()
        return table[table["horizon"] == 1].set_index("series")["mase"].to_dict()

    def observations(self) -> pd.DataFrame:
        """Return the whole of each series that was predicted: series, year and observed."""
        return self._observed.copy()

    def predictions(self, *, interval: float = 0.9) -> pd.DataFrame:
        """Return each prediction, with its predictive `interval`. A VPA has none.

        Returns
        -------
        pandas.DataFrame
            Columns series, peel, last_year (of the indices that the refit saw), horizon, year,
            observed, naive (the last value seen), predicted (the median), lower and upper. The
            last three are blank where the refit failed.
        """
        medians, quantiles = self._predicted
        lower, upper = np.quantile(quantiles, interval_ends(interval), axis=0)
        table = self._held_out.assign(predicted=medians, lower=lower, upper=upper)
        table.attrs = {"interval": interval}
        return table

    @cached_property
    def _predicted(self) -> tuple[np.ndarray, np.ndarray]:
        """Each held-out value's median, and its quantiles by (probability, value)."""
        table = self._held_out
        medians = np.full(len(table), np.nan)
        quantiles = np.full((len(PROBABILITIES), len(table)), np.nan)
        for peel, summary in self._refits.summaries.items():
            rows = table[table["peel"] == peel]
            whole = summary.reindex({n: rows[n].unique() for n in ("series", "year")})
            cells = whole.sel({n: xr.DataArray(rows[n].to_numpy()) for n in ("series", "year")})
            medians[rows.index] = cells["predicted"]
            if "quantiles" in cells:
                quantiles[:, rows.index] = cells["quantiles"]
        return medians, quantiles

    def table(self, *, interval: float = 0.9) -> pd.DataFrame:
        """Return the skill by series and horizon; the series ``all`` pools the others.

        Returns
        -------
        pandas.DataFrame
            Columns series, horizon, predictions, mae and naive_mae (mean absolute errors of
            logs), mase (their ratio), and of the predictive `interval` its coverage and its width
            (the mean log of upper over lower).
        """
        return self._table(interval, self._held_out["last_year"])

    def _errors(self, interval: float) -> pd.DataFrame:
        """Return the labels, errors, coverage and width of each prediction that was made."""
        made = self.predictions(interval=interval).dropna(subset="predicted")
        observed, lower, upper = made["observed"], made["lower"], made["upper"]
        return made[["series", "horizon", "peel", "last_year"]].assign(
            mae=np.abs(np.log(observed / made["predicted"])),
            naive_mae=np.abs(np.log(observed / made["naive"])),
            coverage=observed.between(lower, upper).astype(float).where(lower.notna()),
            width=np.log(upper / lower),
        )

    def _table(self, interval: float, last_years: Iterable[int]) -> pd.DataFrame:
        scores = self._errors(interval)
        scores = scores[scores["last_year"].isin(last_years)].drop(columns=["peel", "last_year"])
        pooled = scores.assign(series=POOLED).sort_values("horizon", kind="stable")
        groups = pd.concat([pooled, scores]).groupby(["series", "horizon"], sort=False)
        table = groups.mean()
        table.insert(0, "predictions", groups.size())
        table.insert(3, "mase", table["mae"] / table["naive_mae"].where(table["naive_mae"] > 0))
        table = table.reset_index()
        table.attrs = {"interval": interval}
        return table

    def check(self) -> Checks:
        """Return the checks on the refits, and on skill and coverage one year ahead."""
        checks = [self._refits.check(Message("Hindcast refits"))]
        table = self.table()
        for row in table[(table["series"] == POOLED) & (table["horizon"] == 1)].itertuples():
            checks.append(_skill(row.mase, row.predictions))
            if np.isfinite(row.coverage):
                checks.append(_coverage(row.coverage, row.predictions))
        return Checks(tuple(checks))

    def _describe(self) -> tuple[str, Mapping[str, object], pd.DataFrame | None]:
        table = self.table()
        return "Hindcast of all series", self._refit_facts(), table[table["series"] == POOLED]


def _skill(mase: float, count: int) -> Check:
    return Check(
        Message("Hindcast skill"),
        "pass" if mase < 1 else "warn",
        Message(
            "One year ahead, the MASE of {count} predictions is {mase:.2f}; it should be below 1.",
            count=count,
            mase=mase,
        ),
        Message("The last observed value predicts as well as the model. Be wary of its forecasts."),
    )


def _coverage(share: float, count: int) -> Check:
    from scipy.stats import binom

    too_few = binom.cdf(round(share * count), count, 0.9) < _COVERAGE_LEVEL
    return Check(
        Message("Hindcast coverage"),
        "warn" if too_few else "pass",
        Message("One year ahead, 90% intervals hold {share:.0%} of the values.", share=share),
        Message("The model is too sure of its forecasts. Try process error or heavier tails."),
    )


def hindcast(
    fit: Fit,
    *,
    peels: int = 5,
    horizon: int = 3,
    sampling: Sampling | None = None,
    seed: int | None = None,
    executor: Where = None,
    folder: Folder = None,
    progress: bool = True,
) -> Hindcast:
    """Hide the indices of the last 1, 2, ... years, keep the catches, and predict what was hidden.

    Parameters
    ----------
    fit
        A cohort fit, a state-space fit or a tuned VPA.
    peels
        The most years to hide.
    horizon
        The most years ahead to predict.
    sampling, seed, executor, folder, progress
        As for `retrospective`.

    Returns
    -------
    Hindcast

    Warns
    -----
    AssessmentWarning
        If a refit failed or did not converge, or the predictions are poor.
    """
    model = required(fit, Predicting, "A hindcast")
    require_number("horizon", horizon, at_least=1, whole=True)
    result = run_hindcast(
        model,
        peel_years(model, peels),
        horizon=horizon,
        series=None,
        sampling=sampling,
        seed=seed,
        executor=executor,
        folder=folder,
        progress=progress,
    )
    warn_about(result.check())
    return result


def next_years(model: Predicting, origins: int | Iterable[int] | None, **options: Any) -> Hindcast:
    """Forecast one year from each origin. The options are those of `run_hindcast`."""
    return run_hindcast(model, origin_years(model, origins), horizon=1, **options)


def run_hindcast(
    model: Predicting,
    last_years: Mapping[int, int],
    *,
    horizon: int,
    series: Sequence[str] | None,
    sampling: Sampling | None,
    seed: int | None,
    **running: Any,
) -> Hindcast:
    """Predict from the last year of each peel, and score each next year. See `run_refits`."""
    observed = model._index_values().assign(series=lambda rows: rows["series"].map(series_name))
    if series is not None:
        observed = observed[observed["series"].isin(series)]
    held_out = held_out_values(observed, last_years, horizon)
    if held_out.empty:
        raise InputError(
            f"A hindcast needs a fitted index with values both up to and after one of the years "
            f"{min(last_years.values())} to {max(last_years.values())}. Use more peels, or tune "
            "the VPA to an index."
        )
    refitter, tasks, others = Refitter(model, "hindcast", sampling, seed), {}, {}
    for peel in np.unique(held_out["peel"]).tolist():
        last = last_years[peel]
        ahead = held_out[(held_out["peel"] == peel) & (held_out["horizon"] == 1)]
        others[last] = model._other_held_out(last + 1) if series is None else None
        values = ahead.set_index("series")["observed"]
        summarise = partial(_summary, after=last, values=values, other=others[last])
        tasks[peel] = refitter.task(peel, model._hindcast_data(last, horizon), summarise)
    refits = run_refits(tasks, "peel", **running)
    predicted = observed[observed["series"].isin(held_out["series"])].reset_index(drop=True)
    other_data = fingerprint({year: each for year, each in others.items() if each is not None})
    return Hindcast(refits, refitter.sampling_seed, held_out, predicted, other_data)


def held_out_values(
    observed: pd.DataFrame, last_years: Mapping[int, int], horizon: int
) -> pd.DataFrame:
    """Return what each peel is to predict. A series that it has not yet seen is passed over."""
    rows = []
    for series, table in observed.groupby("series", sort=False):
        values = table.set_index("year")["observed"].sort_index()
        for ahead in range(1, min(horizon, len(last_years)) + 1):
            for peel, last in last_years.items():
                if len(seen := values.loc[:last]) and (year := last + ahead) in values.index:
                    rows.append((series, peel, last, ahead, year, values[year], seen.iloc[-1]))
    columns = ["series", "peel", "last_year", "horizon", "year", "observed", "naive"]
    return pd.DataFrame(rows, columns=columns)


def _summary(fit: Predicting, after: int, values: pd.Series, other: object) -> xr.Dataset:
    """Return the predictions and, if the fit gives them a probability, the next year's score."""
    summary = _predictions(fit, after)
    if values.empty or (forecast := fit._index_forecast(after + 1)) is None:
        return summary
    at = pd.Index(map(series_name, forecast.series)).get_indexer(values.index)
    # A score of fewer values would look better, so there is none.
    if (at < 0).any() or not np.isfinite(forecast.centres[:, at]).all():
        return summary
    density = held_out_density(
        np.log(values.to_numpy()),
        forecast.centres[:, at],
        forecast.covariance[:, at[:, None], at],
        0.0 if other is None else fit._other_log_density(after + 1, other),
    )
    residuals = pd.Series(density.residuals, values.index).reindex(summary["series"].to_numpy())
    return summary.assign(
        log_score=density.log_score,
        monte_carlo_error=density.error,
        residual=("series", residuals.to_numpy()),
    )


def _predictions(fit: Predicting, after: int) -> xr.Dataset:
    draws = fit._predictions().sel(year=slice(after + 1, None))
    quantiles = np.quantile(draws.to_numpy(), PROBABILITIES, axis=0)
    variables: dict[str, tuple] = {
        "predicted": (draws.dims[1:], quantiles[len(PROBABILITIES) // 2])
    }
    if len(draws) > 1:
        variables["quantiles"] = (draws.dims, quantiles)
    series = [*map(series_name, draws["series"].to_numpy().tolist())]
    return xr.Dataset(variables, {"series": series, "year": draws["year"].to_numpy()})
