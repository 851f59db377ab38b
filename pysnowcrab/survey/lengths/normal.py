"""Normal lengths at age: the chance of each class, and how far apart the ages are."""

import numpy as np
from scipy.special import log_ndtr

from pysnowcrab.core.checks import Check
from pysnowcrab.core.messages import Message


def log_class_probabilities(edges: np.ndarray, means: np.ndarray, sds: np.ndarray) -> np.ndarray:
    """Return ln P(class | age) as (..., class, age), from means and SDs that are (..., age)."""
    scores = (edges[:, None] - means[..., None, :]) / sds[..., None, :]
    low, high = scores[..., :-1, :], scores[..., 1:, :]
    # Mirror the upper tail into the lower, where the logarithm keeps its precision.
    near, far = log_ndtr(np.minimum(high, -low)), log_ndtr(np.minimum(low, -high))
    return near + np.log(-np.expm1(far - near))


def overlap_check(ages: np.ndarray, means: np.ndarray, sds: np.ndarray) -> Check:
    """Report neighbouring ages whose means are, over the samples, typically within one SD."""
    apart = np.atleast_2d(np.abs(np.diff(means)) / ((sds[..., 1:] + sds[..., :-1]) / 2))
    close = np.flatnonzero(np.ma.median(np.ma.masked_invalid(apart), axis=0).filled(np.inf) < 1)
    pairs = ", ".join(f"{ages[i]}-{ages[i + 1]}" for i in close)
    return Check(
        Message("Overlap of ages"),
        "warn" if pairs else "pass",
        Message("The mean lengths of ages {pairs} are less than one SD apart.", pairs=pairs)
        if pairs
        else Message("Neighbouring ages are at least one SD apart."),
        Message("Lengths say little about how these ages divide. Join them in a plus group."),
    )
