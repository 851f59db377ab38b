"""Posterior predictive checks: do the residuals look like the model's own errors?"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pysnowcrab.core.checks import Check, Checks, warn_about
from pysnowcrab.core.display import Displayed
from pysnowcrab.core.errors import InputError
from pysnowcrab.core.intervals import interval_ends
from pysnowcrab.core.messages import Message
from pysnowcrab.stock.abilities import Generative, required
from pysnowcrab.stock.predictive import Predictive

STATISTICS = ("spread", "trend", "autocorrelation", "correlation")
POOLED = "all"
LEVEL = 0.05
FEWEST_VALUES = 5
_FEWEST_PAIRS = 3


@dataclass(frozen=True, eq=False, repr=False)
class PredictiveCheck(Displayed):
    """Tests of each series' residuals, from `predictive_check`.

    Attributes
    ----------
    untested
        The series with fewer than five values.
    """

    untested: tuple[str, ...]
    _tests: pd.DataFrame
    _replicated: np.ndarray

    @property
    def p_value(self) -> float:
        """The overall p-value, which allows for the number of tests."""
        return min(float(self._tests["adjusted_p"].min()), 1.0)

    def table(self, *, interval: float = 0.9) -> pd.DataFrame:
        """Return one row per test; the series ``all`` pools the others.

        Parameters
        ----------
        interval
            The probability inside the interval of the replicated statistic.

        Returns
        -------
        pandas.DataFrame
            Columns series, statistic, observed (its posterior mean), lower, upper, p_value (the
            chance of a larger replicate, so both ends are extreme), adjusted_p and flagged.
        """
        lower, upper = np.quantile(self._replicated, interval_ends(interval), axis=0)
        # They are stored uncapped, so that the most extreme test is known even above 1.
        adjusted = self._tests["adjusted_p"].clip(upper=1)
        table = self._tests.assign(adjusted_p=adjusted, flagged=adjusted < LEVEL)
        table.insert(3, "lower", lower)
        table.insert(4, "upper", upper)
        table.attrs = {"interval": interval}
        return table

    def check(self) -> Checks:
        """Return the one verdict on all the tests."""
        worst = self._tests.loc[self._tests["adjusted_p"].idxmin()]
        words = {
            "spread": Message("spread"),
            "trend": Message("trend"),
            "autocorrelation": Message("autocorrelation"),
            "correlation": Message("correlation between series"),
        }
        finding = Message(
            "The overall p-value of {count} tests is {p:.2g}. The most extreme is the "
            "{statistic} of the residuals of {series}.",
            count=len(self._tests),
            p=self.p_value,
            statistic=words[worst["statistic"]],
            series=Message("all series") if worst["series"] == POOLED else worst["series"],
        )
        remedy = Message(
            "The model misses a pattern in the data. Look at the residuals, and try process "
            "error or other options."
        )
        verdict = "warn" if self.p_value < LEVEL else "pass"
        return Checks((Check(Message("Predictive check"), verdict, finding, remedy),))  # type: ignore[arg-type]

    def _describe(self) -> tuple[str, Mapping[str, object], pd.DataFrame | None]:
        verdict = "misfit" if self.p_value < LEVEL else "no misfit found"
        facts: dict[str, object] = {"overall p-value": self.p_value, "verdict": verdict}
        if self.untested:
            facts["too short to test"] = ", ".join(self.untested)
        extreme = self.table().loc[self._tests["adjusted_p"].nsmallest(6).index]
        return "Posterior predictive check: the most extreme tests", facts, extreme


def series_name(name: str) -> str:
    """Keep an index that its owner called ``all`` apart from the rows that pool the series."""
    return f"{name} (index)" if name == POOLED else name


def predictive_check(fit: Generative) -> PredictiveCheck:
    """Test the residuals' spread, trend, autocorrelation and correlation against replicated data.

    Parameters
    ----------
    fit
        A cohort or state-space fit.

    Returns
    -------
    PredictiveCheck

    Warns
    -----
    AssessmentWarning
        If the overall p-value is below 0.05.
    """
    required(fit, Generative, "A predictive check")
    result = compare_residuals(fit.posterior_predictive())
    warn_about(result.check())
    return result


def compare_residuals(predictive: Predictive) -> PredictiveCheck:
    """Compare, draw by draw, the residuals of the data with those of their replicates."""
    years = predictive.observed["year"].to_numpy()
    labels, pairs, untested = [], [], []
    between = _correlations(predictive)
    for series in predictive.observed["series"].to_numpy().tolist():
        observed = predictive.observed.sel(series=series).to_numpy()
        seen = np.isfinite(observed)
        if seen.sum() < FEWEST_VALUES:
            untested.append(series)
            continue
        expected, replicated = (
            each.sel(series=series).to_numpy()[:, seen]
            for each in (predictive.expected, predictive.replicated)
        )
        residuals = np.log([observed[seen] / expected, replicated / expected])
        found = statistics(residuals, years[seen])
        if series in between:
            found["correlation"] = between[series]
        for statistic, values in found.items():
            labels.append((series_name(series), statistic))
            pairs.append(values)
    if not labels:
        raise InputError(f"A predictive check needs a series with {FEWEST_VALUES} values or more.")
    tests = pd.DataFrame(labels, columns=["series", "statistic"])
    values = np.stack(pairs, axis=-1)
    scores = _standardised(values, tests["statistic"].to_numpy())
    extreme = _exceeded(np.abs(scores[0]), np.abs(scores[1]).max(axis=1, keepdims=True))
    present = [name for name in STATISTICS if name in set(tests["statistic"])]
    pooled = np.stack([_pool(scores[..., tests["statistic"] == n], n) for n in present], axis=-1)
    observed, replicated = np.concatenate([pooled, values], axis=-1)
    tests = pd.concat([pd.DataFrame({"series": POOLED, "statistic": present}), tests])
    tests = tests.reset_index(drop=True).assign(
        observed=observed.mean(axis=0),
        p_value=_exceeded(observed, replicated),
        # One pooled test for each statistic, and one for the most extreme series.
        adjusted_p=(len(present) + 1) * np.append(_exceeded(*pooled), extreme),
    )
    return PredictiveCheck(tuple(untested), tests, replicated)


def statistics(residuals: np.ndarray, years: np.ndarray) -> dict[str, np.ndarray]:
    """Return the root mean square, correlation with year and lag-1 autocorrelation.

    The years are the last axis. Only neighbouring years count as a pair.
    """
    squares = (residuals**2).sum(axis=-1)
    time, centred = years - years.mean(), residuals - residuals.mean(axis=-1, keepdims=True)
    found = {
        "spread": np.sqrt(squares / len(years)),
        "trend": centred @ time / np.sqrt((centred**2).sum(axis=-1) * (time @ time)),
    }
    if (adjacent := np.diff(years) == 1).sum() >= _FEWEST_PAIRS:
        products = (residuals[..., 1:] * residuals[..., :-1])[..., adjacent]
        found["autocorrelation"] = products.sum(axis=-1) / squares
    return found


def _correlations(predictive: Predictive) -> dict[str, np.ndarray]:
    """Return each series' mean correlation with the others, by (observed or replicated, draw).

    Two series are compared in the years that they share, if those are enough.
    """
    observed = predictive.observed.to_numpy()
    seen, expected = np.isfinite(observed), predictive.expected.to_numpy()
    shared = seen.astype(float) @ seen.T
    partners = (shared >= FEWEST_VALUES) & ~np.eye(len(seen), dtype=bool)
    found = {}
    for at, name in enumerate(predictive.observed["series"].to_numpy().tolist()):
        if partners[at].any():
            found[at, name] = np.empty((2, len(expected)))
    for side, values in enumerate((observed, predictive.replicated.to_numpy())):
        residuals = np.log(np.divide(values, expected, out=np.ones(expected.shape), where=seen))
        for (at, _), result in found.items():
            both, count = (seen & seen[at])[partners[at]], shared[at, partners[at]]
            own, others = residuals[:, at], residuals[:, partners[at]] * both
            own_sum, other_sum = own @ both.T, others.sum(axis=2)
            products = np.einsum("dy,dsy->ds", own, others) - own_sum * other_sum / count
            own_squares = own**2 @ both.T - own_sum**2 / count
            other_squares = np.einsum("dsy,dsy->ds", others, others) - other_sum**2 / count
            result[side] = (products / np.sqrt(own_squares * other_squares)).mean(axis=1)
    return {name: result for (_, name), result in found.items()}


def _standardised(values: np.ndarray, statistic: np.ndarray) -> np.ndarray:
    """Put (observed or replicated, draw, test) on a scale where replicates are near N(0, 1)."""
    spread, scaled = statistic == "spread", np.empty_like(values)
    scaled[..., spread] = np.log(values[..., spread])
    scaled[..., ~spread] = np.arctanh(np.clip(values[..., ~spread], -0.999999, 0.999999))
    return (scaled - scaled[1].mean(axis=0)) / scaled[1].std(axis=0)


def _pool(scores: np.ndarray, statistic: str) -> np.ndarray:
    # Drift makes every series' autocorrelation positive, but gives trends of either sign.
    return (scores if statistic == "autocorrelation" else scores**2).mean(axis=-1)


def _exceeded(observed: np.ndarray, replicated: np.ndarray) -> np.ndarray:
    return (1 + (replicated >= observed).sum(axis=0)) / (1 + len(observed))
