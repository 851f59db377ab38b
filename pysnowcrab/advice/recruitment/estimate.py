"""Maximum-likelihood curves for many data sets at once: draws, bootstraps or jackknives.

Given b, ln a is a mean or a median, so the search is over b alone; a simultaneous rho is found
first, by a search inside one over b. The hockey stick is convex in ln b between neighbouring
observed spawning biomasses, so solving every such interval gives its global optimum.
"""

from dataclasses import dataclass, fields, replace
from typing import Literal

import numpy as np

from pysnowcrab.advice.recruitment.curve import Curve, recruits_on_curve
from pysnowcrab.advice.recruitment.likelihood import (
    AR1,
    LARGEST_RHO,
    Loss,
    best_level,
    best_rho,
    dot,
    middle_pair,
    misfit,
    root_mean_square,
)
from pysnowcrab.advice.recruitment.search import at_least, golden_section, in_pieces, minimise
from pysnowcrab.advice.recruitment.simultaneous import (
    Deviations,
    Effort,
    RhoSearch,
    by_rho,
    effort_for,
)

Autocorrelation = Literal["none", "two-step", "simultaneous"]

# Bounds on b times spawning biomass. At _LINEAR and _FLAT the curve is a line to within 1e-7.
_LINEAR, _FLAT, _STEEPEST_RICKER = 1e-7, 1e7, 50.0
_TIED_LOG_LIKELIHOOD = 1e-9
# Tilting a flat-bottomed misfit by this much, each way, finds the two ends of a tie.
_TILT = 1e-5


@dataclass(frozen=True)
class Estimates:
    """One value per data set.

    Attributes
    ----------
    bound
        -1 where b is at its lower bound, 1 at its upper bound, and otherwise 0.
    tied_a, tied_b
        The least and the greatest value that fit equally well; for a, at the chosen b.
    """

    a: np.ndarray
    b: np.ndarray
    sd: np.ndarray
    rho: np.ndarray
    log_likelihood: np.ndarray
    bound: np.ndarray
    tied_a: np.ndarray
    tied_b: np.ndarray

    @property
    def tied(self) -> np.ndarray:
        """Whether other values of a or b fit equally well."""
        return spans_a_tie(self.tied_a) | spans_a_tie(self.tied_b)


def spans_a_tie(ends: np.ndarray) -> np.ndarray:
    """Tell whether the two ends of each range are more than 0.1% apart."""
    return ends[:, 1] > 1.001 * ends[:, 0]


@dataclass(frozen=True)
class Problem:
    """A curve, a loss and data sets, as (data set, year) arrays."""

    curve: Curve
    loss: Loss
    spawners: np.ndarray
    recruits: np.ndarray
    gaps: np.ndarray

    def rows(self, chosen: slice | np.ndarray) -> "Problem":
        """Return some of the data sets."""
        data = {name: getattr(self, name)[chosen] for name in ("spawners", "recruits", "gaps")}
        return replace(self, **data)

    def log_slopes(self, b: np.ndarray) -> np.ndarray:
        """Return the ln a that each year alone implies, for a (data set, trial) array of b."""
        shape = recruits_on_curve(self.curve, 1.0, b[..., None], self.spawners[:, None])
        return np.log(self.recruits[:, None] / shape)

    def misfit(self, b: np.ndarray, rho: np.ndarray | None) -> np.ndarray:
        """Return the negative log-likelihood at the best a for each b. rho is by data set."""
        if rho is None:
            slopes = self.log_slopes(b)
            return misfit(slopes - best_level(slopes, self.loss)[..., None], self.loss)
        return by_rho(*self._by_trial(b), self.loss)(rho.repeat(b.shape[1])[None]).reshape(b.shape)

    def best_rho(self, b: np.ndarray, search: RhoSearch) -> np.ndarray:
        """Return the best simultaneous rho for each b, and then its misfit, as (2, *b.shape)."""
        parts = [
            search(*self._by_trial(b[:, few]), self.loss).reshape(2, len(b), -1)
            for few in in_pieces(b.shape[1], self.gaps.size // 2)
        ]
        return np.concatenate(parts, axis=2)

    def _by_trial(self, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.log_slopes(b).reshape(b.size, -1), self.gaps.repeat(b.shape[1], axis=0)

    def bounds(self) -> np.ndarray:
        """Return the least and the greatest b that is allowed, as (data set, 2)."""
        least, most = self.spawners.min(axis=1), self.spawners.max(axis=1)
        by_curve = {
            "hockey-stick": (least, most),
            "beverton-holt": (_LINEAR / most, _FLAT / least),
            "ricker": (_LINEAR / most, _STEEPEST_RICKER / most),
            "proportional": (0 * most, 0 * most),
        }
        return np.column_stack(by_curve[self.curve])

    def log_b_grid(self) -> np.ndarray:
        """Return values of ln b that span its bounds, close where the curve changes shape."""
        knots = np.log(np.sort(self.spawners, axis=1))
        if self.curve == "hockey-stick":
            # A repeated point would leave a search no room, so it goes elsewhere.
            spare = np.linspace(knots[:, 0], knots[:, -1], knots.shape[1] + 2, axis=1)[:, 1:-1]
            repeated = np.diff(knots, prepend=-np.inf) == 0
            return _halved(np.sort(np.where(repeated, spare, knots), axis=1))
        ends = np.log(self.bounds())
        last = np.minimum(4 - knots[:, 0], ends[:, 1] - 0.1)
        inner = np.linspace(-4 - knots[:, -1], last, 24 if self.loss == "l1" else 10, axis=1)
        return np.hstack([ends[:, :1], inner, ends[:, 1:]])


def estimate(problem: Problem, autocorrelation: Autocorrelation) -> Estimates:
    """Fit every data set, a few at a time so that the work stays in the processor's cache."""
    sets, years = problem.spawners.shape
    joint = None
    if autocorrelation == "simultaneous":
        effort = effort_for(problem.loss, sets)
        pieces = in_pieces(sets, years // 2 if problem.loss == "l2" else years * effort.basins)
        joint = np.hstack([_joint_search(problem.rows(few), effort) for few in pieces])
    parts = [
        _estimate(problem.rows(few), autocorrelation, None if joint is None else joint[:, few])
        for few in in_pieces(sets, years**2 // 4)
    ]
    return Estimates(
        *(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(Estimates))
    )


def _estimate(
    problem: Problem, autocorrelation: Autocorrelation, joint: np.ndarray | None
) -> Estimates:
    loss, gaps = problem.loss, problem.gaps
    b, tied_b = _choose_b(problem, joint)
    slopes = problem.log_slopes(b[:, None])[:, 0]
    level, rho, process = best_level(slopes, loss), np.zeros(len(b)), None
    if joint is not None:
        rho, process = joint[1], AR1.of(joint[1], gaps)
        if loss == "l2":
            level = process.mean(slopes)
        else:
            kinks, values = Deviations(slopes, gaps).at_kinks(rho[None])
            level = np.where(rho > 0, at_least(kinks.T, values.T)[:, 0], level)
    residuals = slopes - level[:, None]
    log_likelihood = -misfit(residuals, loss, process)
    tied_a = np.where((loss == "l1") & (rho[:, None] == 0), middle_pair(slopes), level[:, None])
    if autocorrelation == "two-step":
        rho = best_rho(residuals, gaps, "l2", -LARGEST_RHO)
    elif process and loss == "l1":
        # Projections draw normal innovations, so frasyr reports the normal process here too.
        rho = best_rho(residuals, gaps, "l2", 0.0)
    sd = root_mean_square(AR1.of(rho, gaps).innovations(residuals))
    bound = _bound_reached(problem, b)
    return Estimates(np.exp(level), b, sd, rho, log_likelihood, bound, np.exp(tied_a), tied_b)


def _joint_search(problem: Problem, effort: Effort) -> np.ndarray:
    """Search over b, with rho at its best for each. Return b and rho, as (2, data set)."""
    b = problem.bounds()[:, :1]
    if problem.curve != "proportional":
        grid = problem.log_b_grid()
        for _ in range(effort.halvings):
            grid = _halved(grid)
        log_b, _ = minimise(
            lambda trial: problem.best_rho(np.exp(trial), effort.refine)[1],
            grid,
            basins=effort.basins,
            steps=effort.steps,
            rough=lambda trial: problem.best_rho(np.exp(trial), effort.scan)[1],
        )
        b = np.exp(log_b)[:, None]
    rho = problem.best_rho(b, effort.last)[0, :, 0]
    if problem.curve == "hockey-stick" and problem.loss == "l2":
        # The scan can miss the best interval, which the closed form finds.
        candidates = _candidates(problem, rho)
        b = at_least(candidates, problem.misfit(candidates, rho))[:, None]
        rho = problem.best_rho(b, effort.last)[0, :, 0]
    return np.array([b[:, 0], rho])


def _halved(grid: np.ndarray) -> np.ndarray:
    return np.sort(np.hstack([grid, (grid[:, 1:] + grid[:, :-1]) / 2]), axis=1)


def _choose_b(problem: Problem, joint: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """Return the best b, and the range of the values that tie with it.

    A tie goes to the geometric middle of that range or, if the middle fits worse, to its top.
    """
    rho = None if joint is None else joint[1]
    candidates = _candidates(problem, rho)
    if joint is not None and problem.curve == "hockey-stick" and problem.loss == "l1":
        candidates = np.column_stack([candidates, joint[0]])
    values = problem.misfit(candidates, rho)
    enough = values.min(axis=1, keepdims=True) + _TIED_LOG_LIKELIHOOD
    tied = np.where(values <= enough, candidates, np.nan)
    ends = np.column_stack([np.nanmin(tied, axis=1), np.nanmax(tied, axis=1)])
    middle = np.sqrt(ends.prod(axis=1, keepdims=True))
    return np.where(problem.misfit(middle, rho) <= enough, middle, ends[:, 1:])[:, 0], ends


def _candidates(problem: Problem, rho: np.ndarray | None) -> np.ndarray:
    """Return values of b, as (data set, candidate), among which is the best."""
    bounds, squares = problem.bounds(), problem.loss == "l2"
    if problem.curve == "proportional":
        return bounds[:, :1]
    process = None if rho is None else AR1.of(rho[:, None], problem.gaps[:, None])
    if problem.curve == "ricker" and squares:
        response = np.log(problem.recruits / problem.spawners)[:, None]
        b = _regress(response, -problem.spawners[:, None], process)
    elif problem.curve == "ricker" and not process:
        b = _ricker_by_medians(problem)
    elif problem.curve == "hockey-stick" and (squares or not process):
        b = _break_points(problem, process)
    elif problem.curve == "hockey-stick":
        b = np.hstack([_search(problem, rho, tilt) for tilt in (_TILT, -_TILT)])
    else:
        b = _search(problem, rho)
    return np.clip(b, bounds[:, :1], bounds[:, 1:])


def _search(problem: Problem, rho: np.ndarray | None, tilt: float = 0.0) -> np.ndarray:
    squares = problem.loss == "l2"
    log_b, _ = minimise(
        lambda trial: problem.misfit(np.exp(trial), rho) + tilt * trial,
        problem.log_b_grid(),
        basins=1 if squares or problem.curve == "ricker" else 3,
        steps=24 if squares else 30,
    )
    return np.exp(log_b)[:, None]


def _regress(response: np.ndarray, regressor: np.ndarray, process: AR1 | None) -> np.ndarray:
    """Return the generalised least-squares slope, in a regression that has an intercept."""
    mean = process.mean(regressor) if process else regressor.mean(axis=-1)
    centred = regressor - mean[..., None]
    if process:
        centred, response = process.innovations(centred), process.innovations(response)
    return dot(centred, response) / dot(centred, centred)


def _break_points(problem: Problem, process: AR1 | None) -> np.ndarray:
    """Return the best break points in each interval between observed spawning biomasses."""
    order = problem.spawners.argsort(axis=1)
    log_spawners, log_recruits = np.log(problem.spawners), np.log(problem.recruits)
    knots = np.take_along_axis(log_spawners, order, axis=1)
    splits = np.arange(1, knots.shape[1])
    if problem.loss == "l2":
        on_plateau = order.argsort(axis=1)[:, None] >= splits[:, None]
        response = log_recruits[:, None] - log_spawners[:, None] * ~on_plateau
        free = _regress(response, on_plateau.astype(float), process)[..., None]
    else:
        # The slope is any median of the years to the left, the plateau any of those to the right.
        heights = np.take_along_axis(log_recruits, order, axis=1)
        slopes = np.stack([middle_pair((heights - knots)[:, :k]) for k in splits], axis=1)
        plateaus = np.stack([middle_pair(heights[:, k:]) for k in splits], axis=1)
        free = plateaus - slopes[..., ::-1]
    inside = np.clip(free, knots[:, :-1, None], knots[:, 1:, None])
    return np.exp(inside).reshape(len(knots), -1)


def _ricker_by_medians(problem: Problem) -> np.ndarray:
    """Return both ends of the best range of b. The misfit has one basin."""
    bounds = problem.bounds()
    low, high = bounds[:, :1].repeat(2, axis=1), bounds[:, 1:].repeat(2, axis=1)
    tilt = np.array([_TILT, -_TILT]) / high
    return golden_section(lambda b: problem.misfit(b, None) + tilt * b, low, high, 52)[0]


def _bound_reached(problem: Problem, b: np.ndarray) -> np.ndarray:
    if problem.curve == "proportional":
        return np.zeros(len(b), dtype=int)
    low, high = problem.bounds().T
    # Within a factor of 10,000 of these bounds the curve is a line to within 0.1%.
    low_margin = 1.0001 if problem.curve == "hockey-stick" else 1e4
    high_margin = 1e4 if problem.curve == "beverton-holt" else 1.0001
    return np.select([b <= low * low_margin, b >= high / high_margin], [-1, 1])
