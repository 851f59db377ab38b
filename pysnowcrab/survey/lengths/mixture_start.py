"""Starting values for the length mixture.

A chain that starts with an age in the gap between two modes stays there. So each chain takes the
best of several quick fits of its own, which leaves R-hat able to notice a rival solution.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import logsumexp

from pysnowcrab.bayes.priors import Prior

_TRIES = 20
_EM_STEPS = 30


def start_values(
    data: Mapping[str, Any],
    midpoints: np.ndarray,
    guess: np.ndarray,
    priors: Mapping[str, Prior],
    random: np.random.Generator,
) -> dict[str, Any]:
    """Return one chain's parameters, for the data of stan/length_mixture.stan."""
    step, on_curve = data["typical_step"], data["von_bertalanffy"]
    tries = np.sort(np.abs(guess + random.normal(0, 0.4 * step, (_TRIES, len(guess)))))
    means, spread, shares, log_likelihood = _quick_fits(data, midpoints, tries)
    shift = np.log(means[:, 0] / guess[0]) * guess[0] / step
    steps = np.maximum(np.diff(means), 0.05 * step)
    prior = priors["first_mean"].log_density(shift)
    prior += priors["step"].log_density(steps / np.diff(guess)).sum(axis=1)
    best = (log_likelihood + prior).argmax()
    ratios = (steps[best].sum() if on_curve else steps[best]) / np.asarray(data["step_guess"])
    # On a growth curve the steps shrink by exp(-k) a year.
    shrinking = np.log(steps[best, 0] / steps[best, -1]) / max(data["years_older"][-2], 1)
    return {
        "first_shift": shift[best],
        "log_step": np.log(ratios),
        "log_k": [np.log(np.clip(shrinking, 0.05, 2))] if on_curve else [],
        "log_sd": np.log(spread[best] / step),
        "proportion": random.dirichlet(5 + 100 * shares[best], data["samples"]),
    }


def _quick_fits(
    data: Mapping[str, Any], midpoints: np.ndarray, means: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Run EM on the pooled samples from each row of `means`. The axes are (try, class, age)."""
    aged = data["aged_by_class"]
    unaged = np.maximum(data["measured_less_aged"].sum(axis=1), 0)[:, None]
    lengths, least_spread = midpoints[:, None], (midpoints[1] - midpoints[0]) / 4
    means = means[:, None]
    spread = np.full((len(means), 1, 1), 0.3 * data["typical_step"])
    shares = np.full(means.shape, 1 / means.shape[2])
    for _ in range(_EM_STEPS):
        relative = means / data["typical_length"] if data["constant_cv"] else 1.0
        sds = spread * relative
        joint = np.log(shares / sds) - ((lengths - means) / sds) ** 2 / 2
        marginal = logsumexp(joint, axis=2, keepdims=True)
        animals = aged + unaged * np.exp(joint - marginal)
        at_age = animals.sum(axis=1, keepdims=True) + 1
        total = at_age.sum(axis=2, keepdims=True)
        squares = (animals * ((lengths - means) / relative) ** 2).sum(axis=(1, 2), keepdims=True)
        # One imagined animal at its mean keeps an age that has none in place.
        means = ((animals * lengths).sum(axis=1, keepdims=True) + means) / at_age
        shares, spread = at_age / total, np.maximum(np.sqrt(squares / total), least_spread)
    log_likelihood = (aged * joint).sum(axis=(1, 2)) + (unaged * marginal).sum(axis=(1, 2))
    return means[:, 0], spread[:, 0, 0], shares[:, 0], log_likelihood
