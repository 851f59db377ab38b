"""Ranks models by their future scores, and finds the mixture of them that forecast best."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pysnowcrab.core.checks import Checks, warn_about
from pysnowcrab.core.display import Displayed
from pysnowcrab.core.errors import InputError, require_type
from pysnowcrab.core.intervals import interval_ends
from pysnowcrab.core.messages import Message
from pysnowcrab.core.seeds import generator, resolve_seed
from pysnowcrab.diagnostics.cross_validation import LEAST_DIFFERENCE, first_difference
from pysnowcrab.diagnostics.future_scores import FutureScores
from pysnowcrab.diagnostics.predictive import POOLED

_REPLICATES = 1000
_MOST_STEPS, _TOLERANCE = 5000, 1e-7


@dataclass(frozen=True, eq=False, repr=False)
class ForecastComparison(Displayed):
    """Models ranked by their forecasts of the same values, from `compare_forecasts`.

    Attributes
    ----------
    scores
        Each model's `FutureScores`, by name.
    """

    scores: Mapping[str, FutureScores]
    _by_origin: pd.DataFrame

    @property
    def best(self) -> str:
        """The name of the model with the highest score."""
        return str(self._by_origin.sum().idxmax())

    def by_origin(self) -> pd.DataFrame:
        """Return model, last_year and log_score, for the origins that every model scored."""
        return self._by_origin.unstack().rename("log_score").reset_index()

    def table(self) -> pd.DataFrame:
        """Return the models, best first.

        Returns
        -------
        pandas.DataFrame
            Columns model, score, difference (from the best), difference_se (from its spread over
            the origins), clearly_worse (by more than 4 and than two standard errors), origins,
            monte_carlo_error, mase and coverage (of 90% intervals).
        """
        scores, rows = self._by_origin, []
        for name, each in self.scores.items():
            gaps = scores[name] - scores[self.best]
            gap, se = float(gaps.sum()), float(np.sqrt(len(gaps) * gaps.var()))
            errors = each.table().set_index("last_year").loc[scores.index, "monte_carlo_error"]
            pooled = each._hindcast._table(0.9, scores.index).set_index("series").loc[POOLED]
            rows.append(
                {"model": name, "score": scores[name].sum(), "difference": gap}
                | {"difference_se": se, "clearly_worse": -gap > max(LEAST_DIFFERENCE, 2 * se)}
                | {"origins": len(scores), "monte_carlo_error": np.sqrt((errors**2).sum())}
                | {"mase": pooled["mase"], "coverage": pooled["coverage"]}
            )
        table = pd.DataFrame(rows).sort_values("score", ascending=False, kind="stable")
        return table.reset_index(drop=True)

    def check(self) -> Checks:
        """Return the checks that each model's refits converged, and gave precise scores."""
        checks = []
        for name, each in self.scores.items():
            title = Message("Future scores of {model}", model=name)
            refits = each._refits.check(Message("Refits of {model}", model=name))
            checks += [refits, each._precision(title)]
        return Checks(tuple(checks))

    def _describe(self) -> tuple[str, Mapping[str, object], pd.DataFrame | None]:
        return "Models by their forecasts of the next year, best first", {}, self.table()


def compare_forecasts(scores: Mapping[str, FutureScores]) -> ForecastComparison:
    """Rank models by their future scores, over the origins that all of them scored.

    Parameters
    ----------
    scores
        Results of `future_scores` for the same origins and series, each under a name.

    Returns
    -------
    ForecastComparison

    Raises
    ------
    InputError
        If the models forecast different values, or share fewer than two origins.
    """
    by_origin = _log_scores(scores, least=2)
    result = ForecastComparison(dict(zip(by_origin, scores.values(), strict=True)), by_origin)
    warn_about(result.check())
    return result


def stacking_weights(
    scores: Mapping[str, FutureScores], seed: int | None = None, *, interval: float = 0.9
) -> pd.DataFrame:
    """Find the weights of the mixture of models that has the highest future score.

    Parameters
    ----------
    scores
        As for `compare_forecasts`. An origin at which any model has no score is left out.
    seed
        Of the Bayesian bootstrap over the origins, which gives the interval.
    interval
        The probability between lower and upper.

    Returns
    -------
    pandas.DataFrame
        Columns model, weight, lower and upper, in the order given. Its ``attrs`` hold the seed and
        the origins that were used.
    """
    by_origin, ends, seed = _log_scores(scores, 1), interval_ends(interval), resolve_seed(seed)
    count = len(by_origin)
    shares = generator(seed, "stacking").dirichlet(np.ones(count), _REPLICATES)
    weights = stacked(by_origin.to_numpy(), np.vstack([np.full(count, 1 / count), shares]))
    lower, upper = np.quantile(weights[1:], ends, axis=0)
    columns = {"model": list(by_origin), "weight": weights[0], "lower": lower, "upper": upper}
    table = pd.DataFrame(columns)
    table.attrs = {"interval": interval, "seed": seed, "origins": by_origin.index.tolist()}
    return table


def stacked(log_scores: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Return the best weights by (replicate, model), for the shares by (replicate, origin).

    This is the EM algorithm for a mixture's weights. It leaves models that tie with equal weights.
    """
    density = np.exp(log_scores - log_scores.max(axis=1, keepdims=True))
    weights = np.full((len(shares), density.shape[1]), 1 / density.shape[1])
    moving = np.arange(len(shares))
    for _ in range(_MOST_STEPS):
        slope = (shares[moving] / (weights[moving] @ density.T)) @ density
        weights[moving] *= slope
        # The mean log score is within this much of its maximum.
        if not len(moving := moving[slope.max(axis=1) - 1 > _TOLERANCE]):
            break
    return weights


def _log_scores(scores: Mapping[str, FutureScores], least: int) -> pd.DataFrame:
    """Return the scores by origin and model, having checked that they are of the same values."""
    if not isinstance(scores, Mapping) or len(scores) < least:
        raise InputError('Give the future scores of the models by name, as {"a": a, "b": b}.')
    for name, each in scores.items():
        require_type(f"The scores of {name}", each, FutureScores)
    (first, model), *others = scores.items()
    remedy = "Give future_scores the same origins and series for each, and fits of the same data."
    for name, each in others:
        if unlike := first_difference(each._hindcast._held_out, model._hindcast._held_out):
            raise InputError(f"{name} and {first} forecast different data: {unlike}. {remedy}")
        if each._hindcast._other_data != model._hindcast._other_data:
            raise InputError(
                f"{name} and {first} also forecast other data than their indices, and not the "
                "same. Name the indices in series=, so that they alone are scored."
            )
    columns = {
        str(n): each.table().set_index("last_year")["log_score"] for n, each in scores.items()
    }
    table = pd.DataFrame(columns).rename_axis(columns="model").dropna()
    if len(table) < 2:
        raise InputError(
            f"Models are compared over two origins or more, and {len(table)} have a score from "
            "every model. Use more origins, and see refits() of each."
        )
    return table
