"""Simulated crab stocks, whose truth is known."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pysnowcrab.core.display import Displayed
from pysnowcrab.core.errors import require_choice, require_number
from pysnowcrab.core.seeds import generator, resolve_seed
from pysnowcrab.models.cohort import observation, shared_errors
from pysnowcrab.models.cohort.data import CrabData
from pysnowcrab.models.cohort.forward import draw_ar1
from pysnowcrab.models.cohort.process import ProcessError
from pysnowcrab.models.cohort.reading import FEWEST_YEARS
from pysnowcrab.models.cohort.settings import CohortSettings
from pysnowcrab.models.cohort.stages import FISHERIES, N8, RATES, STAGES, SURVEY_SERIES
from pysnowcrab.models.cohort.step import fishable, removals, spawners_left, step

# Round numbers near those of the Sea of Japan stock.
_RATES = dict(zip(RATES, (2.0, 1.05, 0.9, 0.6, 0.3, 1.0, 0.85, 0.25, 0.4, 0.05, 0.25), strict=True))
_MEDIAN_RECRUITS = 12_000.0
_RECRUITMENT_SD, _RECRUITMENT_RHO = 0.25, 0.6
# By fishery, F over the female F; and the log-scale SD of its swings from year to year.
_SELECTIVITY = np.array([0.1, 1.4, 0.1, 0.8, 1.0])
_F_SD = 0.2
_RUN_IN_YEARS = 30
_FIRST_YEAR = 2000


@dataclass(frozen=True, eq=False, repr=False)
class SimulatedCrabStock(Displayed):
    """A simulated stock, and the simulated data that it gave.

    Attributes
    ----------
    data
        Survey and catch, ready for `fit_cohort`.
    numbers
        True thousands at the opening of the season, by year and stage.
    spawning_biomass
        True tonnes by year.
    surveyed
        True thousands at the time of the survey, in the survey's layout.
    rates
        The true rates, by name.
    seed
        The seed that was used.
    """

    data: CrabData
    numbers: pd.DataFrame
    spawning_biomass: pd.Series
    surveyed: pd.DataFrame
    rates: Mapping[str, float]
    seed: int

    def _describe(self) -> tuple[str, Mapping[str, object], pd.DataFrame | None]:
        facts = {"years": len(self.numbers), "seed": self.seed}
        return "Simulated crab stock: true numbers, in thousands", facts, self.numbers.tail()


def simulate_crab_stock(
    years: int = 26,
    *,
    rates: Mapping[str, float] | None = None,
    fishing_mortality: float = 0.35,
    observation_sd: float = 0.3,
    process_sd: float = 0.05,
    settings: CohortSettings | None = None,
    seed: int | None = None,
    process_persistence: float = 0.8,
    process_correlation: float = 0.4,
    shared_sd: float = 0.2,
    size_correlation: float = 0.5,
) -> SimulatedCrabStock:
    """Simulate a crab stock, its catch and its survey from the cohort model, starting in 2000.

    Recruitment is an AR(1) process that does not depend on the spawning biomass.

    Parameters
    ----------
    years
        How many years to simulate.
    rates
        Rates to change, named as in `CohortPriors`. The others are near the Sea of Japan stock's.
    fishing_mortality
        The median F of females. The other fisheries follow it, and all vary from year to year.
    observation_sd
        The log-scale SD of every survey series' own error.
    process_sd
        The SD of the process error, if `settings` asks for any.
    settings
        Biology, timing, the kind of process error, and whether survey errors are shared.
    seed
        Makes the stock repeatable.
    process_persistence, process_correlation
        For AR(1) process error, its correlation from year to year, and between transitions.
    shared_sd, size_correlation
        With survey correlation, the SD of each of the three shared errors, and the correlation
        of that of size between neighbouring instars.

    Returns
    -------
    SimulatedCrabStock
    """
    require_number("years", years, at_least=FEWEST_YEARS, at_most=200, whole=True)
    require_number("fishing_mortality", fishing_mortality, at_least=0, at_most=5)
    require_number("observation_sd", observation_sd, at_least=0, at_most=3)
    require_number("process_sd", process_sd, at_least=0, at_most=1)
    require_number("process_persistence", process_persistence, at_least=0, below=1)
    require_number("process_correlation", process_correlation, at_least=0, at_most=1)
    require_number("shared_sd", shared_sd, at_least=0, at_most=3)
    require_number("size_correlation", size_correlation, at_least=0, at_most=1)
    true_rates = {**_RATES, **(rates or {})}
    for name, rate in true_rates.items():
        require_choice("rates", name, RATES)
        require_number(f"rate {name}", rate, above=0, below=1 if name in RATES[7:] else None)
    settings, seed = settings or CohortSettings(), resolve_seed(seed)
    kind = settings.process_error
    drift = [process_persistence, process_correlation] if kind == "ar1" else []
    process = ProcessError(kind, *np.array([process_sd * (kind != "none"), *drift])[:, None])
    numbers, catch = _run(years, true_rates, fishing_mortality, process, settings, seed)

    removed = removals(catch, settings)
    index = pd.RangeIndex(_FIRST_YEAR, _FIRST_YEAR + years, name="year")
    seen = observation.visible(numbers, removed, settings)[: observation.SURVEYED]
    surveyed = pd.DataFrame(seen.T, index, list(SURVEY_SERIES))
    errors = generator(seed, "survey").lognormal(0, observation_sd, surveyed.shape)
    if settings.survey_correlation:
        sd = np.full((1, len(shared_errors.PARTS)), shared_sd)
        shared = shared_errors.shared_covariance(sd, np.array([size_correlation]), len(seen))
        errors *= np.exp(shared_errors.draw_shared(shared, years, generator(seed, "shared"))[0].T)
    data = CrabData.read(surveyed * errors, pd.DataFrame(catch.T, index, list(FISHERIES)))
    return SimulatedCrabStock(
        replace(data, _measured=False),
        pd.DataFrame(numbers.T, index, list(STAGES)),
        pd.Series(spawners_left(numbers, catch, settings), index),
        surveyed,
        true_rates,
        seed,
    )


def _run(
    years: int,
    rates: Mapping[str, float],
    female_f: float,
    process: ProcessError,
    settings: CohortSettings,
    seed: int,
) -> tuple[np.ndarray, np.ndarray]:
    """Return numbers by (stage, year) and catch by (fishery, year), after a run-in from nothing."""
    rng, span = generator(seed, "stock"), _RUN_IN_YEARS + years
    noise = draw_ar1(np.array([_RECRUITMENT_SD]), np.array([_RECRUITMENT_RHO]), span, rng)[:, 0]
    f = female_f * _SELECTIVITY * rng.lognormal(0, _F_SD, (span, len(FISHERIES)))
    deviations = process.series(years - 1, rng)[:, :, 0]
    shocks = np.exp(np.pad(deviations, ((_RUN_IN_YEARS, 1), (0, 0)), mode="edge"))
    rate_values = np.array([rates[name] for name in RATES])
    now, numbers, catch = np.zeros(len(STAGES)), [], []
    for year in range(span):
        now[N8] = _MEDIAN_RECRUITS * np.exp(noise[year])
        numbers.append(now)
        catch.append(fishable(now, settings) * -np.expm1(-f[year]))
        now = step(now - removals(catch[-1], settings), rate_values, shocks[year])
    return np.transpose(numbers[-years:]), np.transpose(catch[-years:])
