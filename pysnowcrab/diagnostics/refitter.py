"""The one way in which diagnostics fit a model again."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import xarray as xr

from pysnowcrab.bayes.sampling import Sampling
from pysnowcrab.core.errors import EngineError, InputError, require_choice, require_number
from pysnowcrab.core.seeds import derive_seed, resolve_seed
from pysnowcrab.diagnostics.refits import Task
from pysnowcrab.diagnostics.summaries import convergence
from pysnowcrab.stock.abilities import Refittable, Series
from pysnowcrab.stock.fit import Fit

USUAL_ORIGINS = 10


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


def origin_years(fit: Refittable, origins: int | Iterable[int] | None) -> dict[int, int]:
    """Return each origin by its peel."""
    end, most = int(fit.data.years[-1]), most_peels(fit)
    if not most:
        raise InputError("This series is too short to spare a year to forecast.")
    if not isinstance(origins, Iterable):
        count = min(USUAL_ORIGINS, most) if origins is None else origins
        require_number(
            "origins, as a number of years,", count, at_least=1, at_most=most, whole=True
        )
        origins = range(end - int(count), end)
    if not (years := list(origins)):
        raise InputError("origins is empty. List the years to forecast from, or give their number.")
    for year in years:
        require_number("Each of origins", year, at_least=end - most, at_most=end - 1, whole=True)
    return {end - int(year): int(year) for year in sorted(years, reverse=True)}


def chosen_names(option: str, given: Iterable[str], known: Sequence[str]) -> list[str]:
    """Check one name or several, and return them in the order of `known`."""
    names = [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)
    if not names:
        raise InputError(f"{option} is empty. Name one or more, or leave it out.")
    for name in names:
        require_choice(f"Each of {option}", name, known)
    return [name for name in known if name in names]
