"""The long-run state of a stock under constant F, and the search along its yield curve."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from pysnowcrab.advice.loop import Simulation
from pysnowcrab.advice.per_recruit import HEAVIEST_F
from pysnowcrab.advice.procedures import ConstantF
from pysnowcrab.advice.quantiles import quantiles_of
from pysnowcrab.advice.rule_catch import knots_for, response

MEANS = ("spawning_biomass", "catch", "biomass", "recruits")
_COLLAPSED = 0.05
_GROWTH = 1.1


@dataclass(frozen=True, eq=False)
class LongRun:
    """The end of a run at constant F.

    Attributes
    ----------
    by_path
        Each of `MEANS`, averaged over the last years.
    quantiles
        Of spawning biomass and of catch, in the last year.
    drift
        By path, how far the average spawning biomass is from that a quarter of the run earlier.
    recruit_survival
        The mean of the recruits over those of the curve.
    catch_by_class
        The mean catch by age or fishery; empty if the model does not split it.
    response
        The mean catch and spawning biomass that this stock would give under other values of F.
    """

    f: float
    by_path: dict[str, np.ndarray]
    quantiles: dict[str, np.ndarray]
    drift: np.ndarray
    recruit_survival: float
    catch_by_class: pd.Series
    response: np.ndarray

    def mean(self, name: str) -> float:
        """Return the mean over the paths."""
        return float(self.by_path[name].mean())


class YieldCurve:
    """Runs a simulation at any F, and remembers each run. All share their random numbers."""

    def __init__(self, simulation: Simulation, years: int, averaged_years: int) -> None:
        self._simulation, self._years, self._averaged = simulation, years, averaged_years
        self._runs: dict[float, LongRun] = {}
        self.knots = knots_for(simulation.pattern.mean_selectivity)

    @property
    def runs(self) -> list[LongRun]:
        """The runs so far, in order of F."""
        return [self._runs[f] for f in sorted(self._runs)]

    def at(self, f: float) -> LongRun:
        """Return the long run at this F."""
        if f not in self._runs:
            self._runs[f] = self._run(float(f))
        return self._runs[f]

    def survey(self, typical_f: float) -> None:
        """Walk up from F = 0 in growing steps, until the catch has collapsed or F is absurd."""
        heaviest = HEAVIEST_F / self._simulation.pattern.mean_selectivity.max()
        f, step, best = 0.0, np.fmin(typical_f, heaviest / 5) / 5, 0.0
        while (catch := self.at(f).mean("catch")) >= _COLLAPSED * best and f < heaviest:
            best = max(best, catch)
            f, step = min(f + step, heaviest), step * _GROWTH

    def peak(self) -> LongRun:
        """Return the run with the largest mean catch."""
        from scipy.optimize import minimize_scalar

        runs = self.runs
        top = int(np.argmax([run.mean("catch") for run in runs]))
        if 0 < top < len(runs) - 1 and runs[top].mean("catch") > runs[top + 1].mean("catch"):
            bracket = [run.f for run in runs[top - 1 : top + 2]]
            # No finer than the Monte Carlo error makes worthwhile.
            noisy = np.ptp(runs[top].by_path["catch"]) > 0
            tolerance = 2e-3 if noisy else 1e-7
            minimize_scalar(lambda f: -self.at(f).mean("catch"), bracket=bracket, tol=tolerance)
        return max(self.runs, key=lambda run: run.mean("catch"))

    def crossing(self, name: str, value: float, start: float, *, upward: bool) -> LongRun | None:
        """Return the first run, going up or down in F from `start`, whose mean falls to `value`."""
        from scipy.optimize import brentq

        side = [run for run in self.runs if (run.f >= start if upward else run.f <= start)]
        for near, far in pairwise(side if upward else side[::-1]):
            if near.mean(name) >= value > far.mean(name):
                close = max(standard_error(near.by_path[name]) / near.mean(name) / 20, 1e-7)
                return self.at(brentq(self._gap(name, value, close), near.f, far.f))
        return None

    def slope(self, name: str, run: LongRun) -> float:
        """Return the slope of a mean in F, from the nearest run that is not too near."""
        others = [other for other in self.runs if abs(other.f - run.f) > 1e-4 * run.f]
        other = min(others, key=lambda other: abs(other.f - run.f))
        return (other.mean(name) - run.mean(name)) / (other.f - run.f)

    def _gap(self, name: str, value: float, close: float) -> Callable[[float], float]:
        def gap(f: float) -> float:
            # A collapse is nearly straight on the log scale; a zero stops the search.
            ratio = self.at(f).mean(name) / value
            return 0.0 if abs(ratio - 1) < close else np.log(ratio + 0.1) - np.log(1.1)

        return gap

    def _run(self, f: float) -> LongRun:
        simulation = self._simulation
        by_class = f * simulation.selectivity
        totals = np.zeros((len(MEANS), len(simulation.draws)))
        years = simulation.run(
            simulation.dynamics.start(long_run=True), ConstantF(by_class), self._years
        )
        end = (self._years - 1) * 3 // 4 + 1
        window, earlier = range(max(end - self._averaged, 0), end), np.zeros_like(totals[0])
        classes, caught = None, []
        for step, year in enumerate(years):
            if step in window:
                earlier += year.spawning_biomass / len(window)
            if step >= self._years - self._averaged:
                recruits = np.broadcast_to(year.paths.recruits, len(earlier))
                totals += (year.spawning_biomass, year.catch, year.paths.biomass(), recruits)
                if classes := year.paths.catch_by_class(by_class):
                    caught.append(classes.values.mean(axis=1))
        last = {"spawning_biomass": year.spawning_biomass, "catch": year.catch}
        by_label = pd.Series(dtype=float)
        if classes:
            by_label = pd.Series(np.mean(caught, 0), pd.Index(classes.labels, name=classes.kind))
        # The last year stands for the averaged ones, and is scaled to their means.
        now = np.array([values.mean() for values in last.values()])
        scale = totals[:2].mean(axis=1) / self._averaged / np.maximum(now, 1e-300)
        scale = scale[[1 if now[1] > 0 else 0, 0], None]
        return LongRun(
            f,
            dict(zip(MEANS, totals / self._averaged, strict=True)),
            {name: quantiles_of(values) for name, values in last.items()},
            totals[0] / self._averaged - earlier,
            float(np.mean(year.paths.recruit_survival)),
            by_label,
            scale * response(year.paths, simulation.selectivity, self.knots),
        )


def standard_error(by_path: np.ndarray) -> float:
    """Return the Monte Carlo error of a mean over the paths."""
    return float(by_path.std() / np.sqrt(max(len(by_path) - 1, 1)))
