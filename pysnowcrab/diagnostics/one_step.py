"""One-step-ahead residuals: each value against its forecast from the values before it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pysnowcrab.bayes.sampling import Sampling
from pysnowcrab.core.checks import Check, Checks, Verdict, warn_about
from pysnowcrab.core.display import Displayed
from pysnowcrab.core.errors import InputError
from pysnowcrab.core.messages import Message
from pysnowcrab.diagnostics.executors import Where
from pysnowcrab.diagnostics.forecast_density import quantile_residuals
from pysnowcrab.diagnostics.hindcast import Hindcast, next_years
from pysnowcrab.diagnostics.store import Folder
from pysnowcrab.stock.abilities import Forecasting, Stepwise, offered, required

LEVEL = 0.01


@dataclass(frozen=True, eq=False, repr=False)
class OneStepResiduals(Displayed):
    """Residuals that are independent and standard normal if the model is right."""

    _residuals: pd.DataFrame
    _refit_checks: tuple[Check, ...] = ()

    def table(self) -> pd.DataFrame:
        """Return series, year and residual. It is positive where a value beat its forecast."""
        return self._residuals.copy()

    def tests(self) -> pd.DataFrame:
        """Return statistic, value, count and p_value, for all the series together.

        The statistics are the bias (the mean), the spread (the root mean square, tested only for
        being too large) and the autocorrelation of neighbouring years.
        """
        from scipy.stats import chi2, norm

        table = self._residuals
        values, count = table["residual"].to_numpy(), len(table)
        squares = float(values @ values)
        rows = [
            ("bias", values.mean(), count, 2 * norm.sf(abs(values.sum()) / np.sqrt(count))),
            ("spread", np.sqrt(squares / count), count, chi2.sf(squares, count)),
        ]
        pairs = table.merge(table.assign(year=table["year"] + 1), on=["series", "year"])
        if len(pairs):
            now, before = pairs["residual_x"], pairs["residual_y"]
            rho = now @ before / np.sqrt((now @ now) * (before @ before))
            p = 2 * norm.sf(abs(rho) * np.sqrt(len(pairs)))
            rows.append(("autocorrelation", rho, len(pairs), p))
        return pd.DataFrame(rows, columns=["statistic", "value", "count", "p_value"])

    @property
    def p_value(self) -> float:
        """The overall p-value, which allows for the number of tests."""
        tests = self.tests()
        return min(len(tests) * float(tests["p_value"].min()), 1.0)

    def check(self) -> Checks:
        """Return the one verdict on the tests, after any check on the refits."""
        tests = self.tests()
        worst = tests.loc[tests["p_value"].idxmin()]
        words = {
            "bias": Message("bias"),
            "spread": Message("spread"),
            "autocorrelation": Message("autocorrelation"),
        }
        finding = Message(
            "The overall p-value of {count} residuals is {p:.2g}. The most extreme is their "
            "{statistic}, {value:.2f}.",
            count=len(self._residuals),
            p=self.p_value,
            statistic=words[worst["statistic"]],
            value=float(worst["value"]),
        )
        remedy = Message(
            "The model's forecasts miss by more, or more regularly, than it expects. Try process "
            "error, or errors that the series share."
        )
        verdict: Verdict = "warn" if self.p_value < LEVEL else "pass"
        own = Check(Message("One-step-ahead residuals"), verdict, finding, remedy)
        return Checks((*self._refit_checks, own))

    def _describe(self) -> tuple[str, Mapping[str, object], pd.DataFrame | None]:
        return "One-step-ahead residuals", {"overall p-value": self.p_value}, self.tests()


def one_step_residuals(
    fit: object,
    *,
    origins: int | Iterable[int] | None = None,
    sampling: Sampling | None = None,
    seed: int | None = None,
    executor: Where = None,
    folder: Folder = None,
    progress: bool = True,
) -> OneStepResiduals:
    """Place each value in its forecast from earlier years, and from its year's earlier series.

    Parameters
    ----------
    fit
        A stock, as for `future_scores`, whose refits it shares through `folder`. A Bayesian
        stock-recruitment fit needs no refit, and gives every year.
    origins, sampling, seed, executor, folder, progress
        As for `future_scores`.

    Returns
    -------
    OneStepResiduals

    Warns
    -----
    AssessmentWarning
        If a refit did not converge, or the residuals are biased, too large or autocorrelated.
    """
    if stepwise := offered(fit, Stepwise):
        if origins is not None or sampling is not None:
            raise InputError("This fit's residuals need no refit. Leave origins and sampling out.")
        scores = stepwise._normal_scores()
        found = quantile_residuals(scores.to_numpy(), np.zeros(scores.shape))
        columns = {"series": scores.name, "year": scores["year"].to_numpy(), "residual": found}
        result = OneStepResiduals(pd.DataFrame(columns))
    else:
        model = required(fit, Forecasting, "A one-step-ahead residual")._forecaster()
        running = {"executor": executor, "folder": folder, "progress": progress}
        study = next_years(model, origins, series=None, sampling=sampling, seed=seed, **running)
        refits = study._refits.check(Message("Hindcast refits"))
        result = OneStepResiduals(residuals_of(study), (refits,))
    warn_about(result.check())
    return result


def residuals_of(study: Hindcast) -> pd.DataFrame:
    """Return series, year and residual of a hindcast's first years, or say why it has none."""
    summaries = study._refits.summaries
    ahead = study._held_out.query("horizon == 1")
    rows = [
        (row.series, row.year, float(summaries[row.peel]["residual"].sel(series=row.series)))
        for row in ahead.sort_values("year", kind="stable").itertuples()
        if "residual" in summaries.get(row.peel, ())
    ]
    if not rows:
        why = study._refits.first_failure or "Its forecasts have no distribution."
        raise InputError(f"No refit gave a one-step-ahead residual. {why}")
    return pd.DataFrame(rows, columns=["series", "year", "residual"])
