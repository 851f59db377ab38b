"""Risks and measures of the catch over one period. Arrays are by (year, path)."""

import numpy as np


def risks(below: np.ndarray) -> dict[str, float]:
    """Return Prob1, Prob2 and Prob3 in percent, and then their Monte Carlo standard errors."""
    by_year = below.mean(axis=1)
    by_path = {
        "prob1": below.mean(axis=0),
        "prob2": below.any(axis=0),
        "prob3": below[by_year.argmax()],
    }
    # From the yearly shares, so that rounding cannot put Prob1 above Prob3.
    shares = min(by_year.mean(), by_year.max()), by_path["prob2"].mean(), by_year.max()
    found = {name: 100 * float(share) for name, share in zip(by_path, shares, strict=True)}
    return found | {f"{name}_error": 100 * standard_error(v) for name, v in by_path.items()}


def standard_error(by_path: np.ndarray) -> float:
    """Return that of a mean over independent paths."""
    return float(by_path.std() / np.sqrt(len(by_path)))


def catch_measures(catch: np.ndarray, closed: np.ndarray | bool = False) -> dict[str, float]:
    """Return each measure, taken within a path and then averaged over the paths that have it."""
    masked = np.ma.masked_invalid
    with np.errstate(all="ignore"):
        changes = masked(catch[1:] / np.where(closed, 0, catch)[:-1] - 1)
        spread = ((catch - catch.mean(axis=0)) ** 2).sum(axis=0) / np.float64(len(catch) - 1)
        cv = masked(np.sqrt(spread) / catch.mean(axis=0))
    if not len(changes):
        changes = np.ma.masked_all((1, catch.shape[1]))
    # A catch that is held level comes out a rounding error up or down.
    changes = np.ma.where(abs(changes) < 1e-8, 0, changes)
    by_path = {
        "mean_catch": catch.mean(axis=0),
        "lowest_catch": catch.min(axis=0),
        "catch_cv_percent": 100 * cv,
        "mean_change_percent": 100 * abs(changes).mean(axis=0),
        "median_change_percent": 100 * np.ma.median(abs(changes), axis=0),
        "mean_fall_percent": -100 * np.ma.masked_greater(changes, 0).mean(axis=0),
        "largest_fall_percent": -100 * np.ma.minimum(changes.min(axis=0), 0),
        "ever_halved_percent": 100 * (catch[1:] < catch[:-1] / 2).any(axis=0),
        "ever_closed_percent": 100 * (closed | (catch == 0)).any(axis=0),
    }
    means = {name: float(np.ma.filled(v.mean(), np.nan)) + 0.0 for name, v in by_path.items()}
    return means | {"mean_catch_error": standard_error(by_path["mean_catch"])}


def error_measures(estimated: np.ndarray, true: np.ndarray) -> dict[str, float]:
    """Return the median bias, and the SD and autocorrelation of the log error. NaN is skipped."""
    with np.errstate(all="ignore"):
        logs = np.log(estimated / true)
    known = np.isfinite(logs)
    found = dict.fromkeys(("bias_percent", "log_sd", "autocorrelation"), np.nan)
    if known.any():
        found["bias_percent"] = 100 * float(np.expm1(np.median(logs[known])))
        # From the quartiles, which a few collapsed stocks do not move.
        found["log_sd"] = float(np.ptp(np.quantile(logs[known], [0.25, 0.75])) / 1.349)
    paired = known[1:] & known[:-1]
    if paired.sum() > 2 and found["log_sd"] > 1e-8:
        ranks = [each[paired].argsort().argsort() for each in (logs[1:], logs[:-1])]
        found["autocorrelation"] = float(np.corrcoef(*ranks)[0, 1])
    return found


def category(target: tuple[float, float, float], risk: tuple[float, float, float]) -> float:
    """Return the Japanese meetings' category, from 0 to 3.

    Each argument has the procedure's own figure, that of beta 0.8, and that of the rule with an
    even chance of the target.
    """
    own, usual, even = target
    target_score = 2 if own >= usual >= even else 1 if own >= 0.99 * even else 0
    own, usual, even = risk
    risk_score = 2 if own <= usual else 1 if own <= even else 0
    return ((0.0, 0.0, 0.0), (1.0, 2.0, 2.5), (1.5, 2.5, 3.0))[target_score][risk_score]
