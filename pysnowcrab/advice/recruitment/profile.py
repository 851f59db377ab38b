"""The likelihood of one data set around its fitted curve."""

from dataclasses import dataclass

import numpy as np

from pysnowcrab.advice.recruitment.estimate import Problem
from pysnowcrab.advice.recruitment.likelihood import AR1, best_rho, misfit
from pysnowcrab.advice.recruitment.search import minimise
from pysnowcrab.advice.recruitment.simultaneous import FINE

_SPAN = np.log(4.0)


@dataclass(frozen=True)
class Surface:
    """The log-likelihood in a and b. The SD and a simultaneous rho are at their best."""

    problem: Problem
    simultaneous: bool

    def axis(self, parameter: str, estimate: float, points: int) -> np.ndarray:
        """Return values from a quarter to four times the estimate, or all allowed break points."""
        low, high = estimate * np.exp([-_SPAN, _SPAN])
        if parameter == "b":
            least, most = self.problem.bounds()[0]
            whole = self.problem.curve == "hockey-stick"
            low, high = (least, most) if whole else (max(low, least), min(high, most))
        values = np.geomspace(low, high, points)
        values[np.abs(np.log(values / estimate)).argmin()] = estimate
        return values

    def at(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """Return the log-likelihood at values that broadcast together."""
        a, b = np.broadcast_arrays(a, b)
        loss, gaps = self.problem.loss, self.problem.gaps
        residuals = self.problem.log_slopes(b.reshape(1, -1))[0] - np.log(a).reshape(-1, 1)
        process = AR1.of(best_rho(residuals, gaps, loss, 0.0), gaps) if self.simultaneous else None
        return -misfit(residuals, loss, process).reshape(a.shape)

    def along_a(self, a: np.ndarray, fitted_b: float) -> np.ndarray:
        """Return the highest log-likelihood at each a."""
        if self.problem.curve == "proportional":
            return self.at(a, np.zeros(1))
        grid = np.tile(np.union1d(self.problem.log_b_grid(), np.log(fitted_b)), (len(a), 1))
        log_b, _ = minimise(lambda b: -self.at(a[:, None], np.exp(b)), grid, basins=3, steps=24)
        return self.at(a, np.exp(log_b))

    def along_b(self, b: np.ndarray) -> np.ndarray:
        """Return the highest log-likelihood at each b."""
        if self.simultaneous:
            return -self.problem.best_rho(b[None], FINE)[1, 0]
        return -self.problem.misfit(b[None], None)[0]
