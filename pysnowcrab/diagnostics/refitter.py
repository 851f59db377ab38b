"""The one way in which diagnostics fit a model again."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import xarray as xr

from pysnowcrab.bayes.sampling import Sampling
from pysnowcrab.core.errors import EngineError, InputError, require_number
from pysnowcrab.core.seeds import derive_seed, resolve_seed
from pysnowcrab.diagnostics.refits import Task
from pysnowcrab.diagnostics.summaries import convergence
from pysnowcrab.stock.abilities import Refittable, Series
from pysnowcrab.stock.fit import Fit


class Refitter:
    """Makes the tasks of one study of one fit.

    Parameters
    ----------
    fit, sampling, seed
        As the user gave them. A Bayesian fit lends its own seed, so that a study resumes.
    study
        Gives the study's refits their own seeds.
    draws
        The most draws that a refit keeps, unless `sampling` says otherwise.
    same_prior
        Whether priors that are scaled to the data keep the scale of this fit.
    """

    def __init__(
        self,
        fit: Refittable,
        study: str,
        sampling: Sampling | None,
        seed: int | None,
        *,
        draws: int = 2000,
        same_prior: bool = False,
    ) -> None:
        self._study, self._plan = study, fit._refit_plan(sampling, draws, same_prior)
        run = self._plan.run
        self.seed = resolve_seed(run.seed if run and seed is None else seed)
        # None if the refits have nothing random.
        self.sampling_seed = self.seed if run else None

    def task(self, number: int, data: Series, summarise: Callable[[Any], xr.Dataset]) -> Task:
        """Return the refit to `data`, whose seed depends on the study and its number alone."""
        if (run := self._plan.run) is None:
            return Task(partial(self._plan.fit, data), summarise)
        seed = derive_seed(self.seed, self._study, number)
        fit = partial(self._plan.fit, data, seed=seed)
        if self._plan.warm_fit:
            fit = partial(_warm_or_cold, partial(self._plan.warm_fit, data, seed=seed), fit)
        return Task(fit, summarise, run.engine_version)


def _warm_or_cold(warm: Callable[[], Fit], cold: Callable[[], Fit]) -> Fit:
    with suppress(EngineError):
        facts = convergence(fit := warm())
        # The engine itself begins cold if it refuses the warm start.
        if facts["status"] == "converged" or facts["start"] == "cold":
            return fit
    return cold()


def most_peels(fit: Refittable) -> int:
    """Return how many years the data can lose and still be fitted."""
    years = fit.data.years
    for at, year in enumerate(years[:-1]):
        with suppress(InputError):
            fit.data.until(int(year))
            return len(years) - 1 - at
    return 0


def peel_years(fit: Refittable, peels: int) -> dict[int, int]:
    """Return the last year of each peel, having checked that the data reach back so far."""
    require_number("peels", peels, at_least=1, whole=True)
    if peels > (most := most_peels(fit)):
        raise InputError(
            f"peels is {peels}, but of these {len(fit.data.years)} years the model can spare "
            f"{most}. Use fewer peels, or a longer series."
        )
    return {peel: int(fit.data.years[-1]) - peel for peel in range(1, peels + 1)}
