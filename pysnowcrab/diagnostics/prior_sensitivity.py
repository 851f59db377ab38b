"""How far the posterior has moved from the priors, and how much it still leans on them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pysnowcrab.bayes.convergence import PARETO_K_LIMIT
from pysnowcrab.bayes.priors import Prior
from pysnowcrab.core.checks import Check, Checks, warn_about
from pysnowcrab.core.display import Displayed
from pysnowcrab.core.errors import require_number
from pysnowcrab.core.intervals import interval_ends
from pysnowcrab.core.messages import Message
from pysnowcrab.diagnostics.cross_validation import FEWEST_DRAWS, smoothed
from pysnowcrab.diagnostics.predictive import POOLED
from pysnowcrab.stock.abilities import Generative, require_nuts, required
from pysnowcrab.stock.predictive import PriorTerm

SENSITIVITY_LIMIT = 0.05
WEAKER, STRONGER = 0.8, 1.25
_STEP = 1.01
_BINS = 40


@dataclass(frozen=True, eq=False, repr=False)
class PriorSensitivity(Displayed):
    """Priors beside posteriors, and their pull on the result, from `prior_sensitivity`."""

    _terms: tuple[PriorTerm, ...]
    _effects: pd.DataFrame
    _sensitivities: pd.DataFrame

    def table(self) -> pd.DataFrame:
        """Return each prior's effect on the last spawning biomass; ``all`` scales them together.

        Returns
        -------
        pandas.DataFrame
            Columns prior, sensitivity, weaker and stronger (the relative change of the mean with
            the prior raised to the power 0.8 and 1.25; blank if Pareto k is above 0.7) and
            pareto_k.
        """
        return self._effects.copy()

    def parameters(self, *, interval: float = 0.9) -> pd.DataFrame:
        """Return each parameter's prior beside its posterior.

        Parameters
        ----------
        interval
            The probability inside the intervals.

        Returns
        -------
        pandas.DataFrame
            Columns parameter, prior, distribution; prior_median, prior_lower and prior_upper;
            the posterior's median, lower and upper; contraction (0 if it is as wide as the prior,
            1 if it is a point); prior_sensitivity and likelihood_sensitivity; and diagnosis
            (``"data"``, ``"prior"`` or ``"both"``: what the posterior follows).
        """
        points, rows = [0.5, *interval_ends(interval)], []
        even = (np.arange(1000) + 0.5) / 1000
        for term in self._terms:
            prior = term.prior
            written = f"{prior.family}({prior.first:g}, {prior.second:g})"
            before, variance = prior.quantile(points), _unbounded(prior, prior.quantile(even)).var()
            for name, draws in _cells(term).items():
                contraction = 1 - _unbounded(prior, draws).var() / variance
                after = np.quantile(draws, points)
                rows.append((name, term.name, written, *before, *after, contraction))
        ends = ["median", "lower", "upper"]
        columns = ["parameter", "prior", "distribution", *(f"prior_{end}" for end in ends), *ends]
        table = pd.DataFrame(rows, columns=[*columns, "contraction"]).join(self._sensitivities)
        leans, learns = (table[n] >= SENSITIVITY_LIMIT for n in self._sensitivities)
        table["diagnosis"] = np.where(leans, np.where(learns, "both", "prior"), "data")
        table.attrs = {"interval": interval}
        return table

    def densities(self) -> pd.DataFrame:
        """Return parameter, prior, value, prior_density and posterior_density, for a plot.

        The values span the posterior, and the prior's middle 80% within twice that span.
        """
        tables = []
        for term in self._terms:
            prior_low, prior_high = term.prior.quantile([0.1, 0.9])
            for name, draws in _cells(term).items():
                low, high = np.quantile(draws, [0.001, 0.999])
                span = high - low
                low = min(low, max(prior_low, low - span / 2))
                high = max(high, min(prior_high, high + span / 2))
                counts, edges = np.histogram(draws, _BINS, (low, high))
                values = (edges[1:] + edges[:-1]) / 2
                columns = {"parameter": name, "prior": term.name, "value": values}
                columns["prior_density"] = np.exp(term.prior.log_density(values))
                columns["posterior_density"] = counts / len(draws) / np.diff(edges)
                tables.append(pd.DataFrame(columns))
        return pd.concat(tables, ignore_index=True)

    def check(self) -> Checks:
        """Return the check on the prior that pulls the last spawning biomass most."""
        single = self._effects[self._effects["prior"] != POOLED]
        worst = single.loc[single["sensitivity"].idxmax()]
        finding = Message(
            "The last spawning biomass is most sensitive to the prior on {prior}: {value:.3f}, "
            "where {limit} or more is notable.",
            prior=worst["prior"],
            value=float(worst["sensitivity"]),
            limit=SENSITIVITY_LIMIT,
        )
        remedy = Message("Make sure that you can defend that prior, and refit with another.")
        verdict: Any = "warn" if worst["sensitivity"] >= SENSITIVITY_LIMIT else "pass"
        return Checks((Check(Message("Prior sensitivity"), verdict, finding, remedy),))

    def _describe(self) -> tuple[str, Mapping[str, object], pd.DataFrame | None]:
        ranked = self._effects.sort_values("sensitivity", ascending=False)
        return "Sensitivity of the last spawning biomass to each prior", {}, ranked


def prior_sensitivity(fit: Generative) -> PriorSensitivity:
    """Compare priors with posteriors, and reweight the draws as if each prior were scaled.

    Parameters
    ----------
    fit
        A cohort or state-space fit, by NUTS. It is not fitted again.

    Returns
    -------
    PriorSensitivity

    Warns
    -----
    AssessmentWarning
        If the last spawning biomass is sensitive to a prior.
    """
    required(fit, Generative, "Prior sensitivity")
    require_nuts(fit, "Prior sensitivity")
    target = fit.trajectories["spawning_biomass"].to_numpy()[:, -1]
    require_number("The number of the fit's draws", len(target), at_least=FEWEST_DRAWS)
    result = power_scale(fit._prior_terms(), fit._joint_log_likelihood(), target)
    warn_about(result.check())
    return result


def power_scale(
    terms: list[PriorTerm], log_lik: np.ndarray, target: np.ndarray
) -> PriorSensitivity:
    """Measure how draws of `target`, and of the terms, answer to powers of prior and likelihood."""
    log_priors = {term.name: _log_prior(term) for term in terms}
    log_priors = {POOLED: np.sum(list(log_priors.values()), axis=0), **log_priors}
    nudges = {name: _nudges(log_prior) for name, log_prior in log_priors.items()}
    rows = []
    for name, log_prior in log_priors.items():
        scaled = [smoothed((power - 1) * log_prior) for power in (WEAKER, STRONGER)]
        changes = [
            np.exp(weights) @ target / target.mean() - 1 if k <= PARETO_K_LIMIT else np.nan
            for weights, k in scaled
        ]
        rows.append((name, _sensitivity(target, nudges[name]), *changes, max(k for _, k in scaled)))
    effects = pd.DataFrame(rows, columns=["prior", "sensitivity", "weaker", "stronger", "pareto_k"])
    by_data = _nudges(log_lik)
    pairs = [
        [_sensitivity(_unbounded(term.prior, draws), by) for by in (nudges[term.name], by_data)]
        for term in terms
        for draws in _cells(term).values()
    ]
    sensitivities = pd.DataFrame(pairs, columns=["prior_sensitivity", "likelihood_sensitivity"])
    return PriorSensitivity(tuple(terms), effects, sensitivities)


def _cells(term: PriorTerm) -> dict[str, np.ndarray]:
    names = [f"{term.name}[{label}]" for label in term.labels] or [term.name]
    return dict(zip(names, term.draws.reshape(len(term.draws), -1).T, strict=True))


def _unbounded(prior: Prior, values: np.ndarray) -> np.ndarray:
    return _transform(prior, values)[0]


def _transform(prior: Prior, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return values on the log or logit scale, and the log of the Jacobian back from it."""
    tiny = np.finfo(float).tiny
    if prior.support == "real":
        return values, np.zeros_like(values)
    above = np.log(np.maximum(values + (prior.support == "correlation"), tiny))
    if prior.support == "positive":
        return above, above
    below = np.log(np.maximum(1 - values, np.finfo(float).eps))
    return above - below, above + below


def _log_prior(term: PriorTerm) -> np.ndarray:
    # On the unbounded scale a power narrows a lognormal without moving its median.
    density = term.prior.log_density(term.draws) + _transform(term.prior, term.draws)[1]
    return density.reshape(len(density), -1).sum(axis=1)


def _nudges(log_density: np.ndarray) -> list[np.ndarray]:
    """Return the weights that raise a density to a power just below and just above 1."""
    return [np.exp(smoothed((power - 1) * log_density)[0]) for power in (1 / _STEP, _STEP)]


def _sensitivity(draws: np.ndarray, nudges: list[np.ndarray]) -> float:
    from arviz_stats.base import array_stats

    lower, upper = (weights[None] for weights in nudges)
    return float(array_stats.power_scale_sense(draws[None], lower, upper, 1 / _STEP, _STEP))
