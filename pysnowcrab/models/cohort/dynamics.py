"""A crab stock as the advice functions see it.

Its F has a row for each fishery, and then the F by weight of the hard males and of the whole
catch, which drive the bycatch.
"""

from functools import cached_property

import numpy as np

from pysnowcrab.core.checks import Check, describe
from pysnowcrab.core.errors import InputError
from pysnowcrab.core.seeds import generator
from pysnowcrab.models.cohort import stages as at
from pysnowcrab.models.cohort.fisheries import NAMES, newly_fished, with_totals
from pysnowcrab.models.cohort.life_table import CrabLifeTable
from pysnowcrab.models.cohort.mortality import mortality, spawners_after
from pysnowcrab.models.cohort.reference_checks import (
    reference_check,
    selectivity_window,
    spawning_check,
    status_check,
)
from pysnowcrab.models.cohort.stages import CLASSES
from pysnowcrab.models.cohort.state import CrabHistory, CrabState
from pysnowcrab.models.cohort.step import fishable_tonnes, removals, spawning_biomass, step
from pysnowcrab.stock.assumptions import Assumptions, Biology, Fishing, aligned
from pysnowcrab.stock.dynamics import ByClass, Dynamics, RecruitedPaths

# The report's figure, from which its 200 years to equilibrium come.
GENERATION_YEARS = 10.0
_YEARS_FROM_8_TO_10 = 2


class CrabPaths(RecruitedPaths):
    """Simulated crab stocks, from last year's survivors, or this year's `scaled_to` tonnes."""

    def __init__(
        self,
        state: CrabState,
        numbers: np.ndarray,
        assumptions: Assumptions,
        *,
        scaled_to: float | None = None,
        long_run: bool = False,
    ) -> None:
        draws, seed, opened = assumptions.draws, assumptions.seed, scaled_to is not None
        super().__init__(assumptions.supply(scaled_to), _YEARS_FROM_8_TO_10 + opened)
        self._early_bycatch = (assumptions.fishing or Fishing()).bycatch_before_recruitment
        self._settings, self._numbers = state.settings, numbers
        self._rates = np.take(state.rates, draws, axis=1)
        self._current = np.array([state.current_f[name][draws] for name in CLASSES])
        self._left: np.ndarray | float | None = None if opened else 1.0
        self._f: np.ndarray | None = None
        # The share of instars 8 and 9 that the bycatch left, last year and the year before.
        self._young_left: list[np.ndarray | float] = [1.0] * _YEARS_FROM_8_TO_10
        # What `thin` spared on the way into last year, this year and the next.
        self._spared = [1.0, 1.0, 1.0]
        self._soft_in_rates = assumptions.full_uncertainty
        self._rng = generator(seed, "rates")
        self._process, self._deviations = None, None
        if state.process is not None and state.deviations is not None:
            self._deviations = np.take(state.deviations, draws, axis=1)
            # A walk has no equilibrium, so a long run holds it where it last stood.
            if not (long_run and state.process.kind == "random-walk"):
                self._process = state.process.of_draws(draws)

    def _age(self) -> None:
        self._spared = [*self._spared[1:], 1.0]
        if self._early_bycatch:
            self.recruit_survival = self._young_left[0] * self._young_left[1]
        if self._left is not None:
            if self._process is not None and self._deviations is not None:
                self._deviations = self._process.after(self._deviations, self._rng)
            shocks = None if self._deviations is None else np.exp(self._deviations)
            self._numbers = step(self._numbers * self._left, self._bounded_rates(shocks), shocks)
        self.spawners = spawning_biomass(self._numbers, self._settings)

    def _bounded_rates(self, shocks: np.ndarray | None) -> np.ndarray:
        """Keep drift from lifting the survival of old shells above what M leaves of them.

        Near 1, a long run of good years would pile them up without limit.
        """
        if shocks is None or self._process is None or self._process.kind != "ar1":
            return self._rates
        rates = self._rates.copy()
        most = np.maximum(rates[at.STAYING], np.exp(-self._settings.natural_mortality_hard))
        rates[at.STAYING] = np.minimum(rates[at.STAYING], most / shocks[-2:])
        return rates

    def _add_recruits(self, recruits: np.ndarray | None) -> np.ndarray:
        if recruits is not None:
            self._numbers[at.N10] = recruits * self._spared[0] * self._spared[1]
        return self._numbers[at.N10]

    def biomass(self) -> np.ndarray:
        """Return the tonnes of the five fisheries."""
        return fishable_tonnes(self._numbers, self._settings).sum(axis=0)

    def catch(self, f: np.ndarray) -> np.ndarray:
        """Return the tonnes that `f` would take."""
        return self._by_fishery(f).sum(axis=0)

    def catch_parts(self, f: np.ndarray) -> dict[str, np.ndarray]:
        """Return the tonnes of each fishery, and of each sex."""
        tonnes = self._by_fishery(f)
        by_sex = {"male": tonnes[: at.FEMALE].sum(axis=0), "female": tonnes[at.FEMALE]}
        return dict(zip(at.FISHERIES, tonnes, strict=True)) | by_sex

    def catch_by_class(self, f: np.ndarray) -> ByClass:
        """Return the tonnes of each fishery."""
        return ByClass("fishery", list(at.FISHERIES), self._by_fishery(f))

    def by_class(self, f: np.ndarray) -> dict[str, ByClass]:
        """Return numbers by stage, recruits by sex, and the rest by fishery."""
        biomass = fishable_tonnes(self._numbers, self._settings)
        catch = biomass * -np.expm1(-f[: at.HARD])
        return {
            "numbers": ByClass("stage", at.STAGES, self._numbers),
            "fishery_recruits": ByClass("sex", list(at.NEWLY_FISHED), newly_fished(self._numbers)),
            "biomass": ByClass("fishery", NAMES, with_totals(biomass)),
            "fishing_mortality": ByClass("fishery", list(at.FISHERIES), f[: at.HARD]),
            "catch": ByClass("fishery", NAMES, with_totals(catch)),
        }

    def _by_fishery(self, f: np.ndarray) -> np.ndarray:
        return fishable_tonnes(self._numbers, self._settings) * -np.expm1(-f[: at.HARD])

    def spawners_after(self, f: np.ndarray) -> np.ndarray:
        """Return the tonnes of the spawning stages that `f` leaves."""
        return spawners_after(self._numbers, f, self._settings)

    def thin(self, share: float) -> None:
        """Keep this share of every stage, and of the instars 8 and 9 that are yet to be drawn."""
        self._numbers = self._numbers * share
        self._spared[2] *= share

    def _settle(self, f: np.ndarray) -> None:
        if f is not self._f:
            # The rates hold current F's bycatch, so only the change counts. They hold its
            # soft-shell catch too, which the report's method removes a second time.
            change = f - self._current
            soft_f = change if self._soft_in_rates else f
            lost = mortality(f, change, soft_f, self._settings.bycatch_ratio)
            self._f, self._left = f, np.exp(-lost)
        self._young_left = [self._young_left[1], self._left[at.N8]]  # type: ignore[index]


class CrabDynamics(Dynamics):
    """The last year of a crab stock, and its earlier years if they are known."""

    classes = CLASSES
    fishes_before_spawning = True

    def __init__(
        self, state: CrabState, assumptions: Assumptions, history: CrabHistory | None = None
    ) -> None:
        if assumptions.biology not in (None, Biology()):
            raise InputError(
                "Biology is for age-structured stocks. The crab's weights, M and bycatch are in "
                "the CohortSettings of its fit."
            )
        self._state, self._history = state, history or _last_year_alone(state)
        self.usual_years = state.settings.current_f_years
        super().__init__(self._history.years, assumptions)
        self._fishing = assumptions.fishing or Fishing()
        self._window = selectivity_window(self._fishing, state.settings, self.years)
        if self._fishing.selectivity is None and not self.scale_of(self._mean_f(self._window)):
            for check in self.checks():
                raise InputError(describe(check))

    def checks(self) -> tuple[Check, ...]:
        """Return the doubts whether the chosen F and spawning biomass speak for the catch."""
        settings, f = self._state.settings, self._mean_f(self._window)
        biomass = fishable_tonnes(self._state.numbers.mean(axis=1), settings)
        shares = -np.expm1(-np.nan_to_num(self.past_f[: at.HARD, :, self._window]))
        tonnes = fishable_tonnes(self._history.numbers[:, :, self._window], settings) * shares
        tonnes = tonnes.mean(axis=(1, 2))
        if doubts := reference_check(tonnes, self.years[self._window], settings):
            return doubts
        doubts = spawning_check(tonnes, settings)
        # With no paths to run, it is the past F that is being judged.
        if not len(self.assumptions.draws):
            if self._fishing.selectivity is not None:
                f = aligned("selectivity", self._fishing.selectivity, CLASSES)[:, 0]
            last = self._mean_f(np.array([-1]))
            doubts += status_check(biomass, last, f, int(self.years[-1]), settings)
        return doubts

    def _mean_f(self, years: np.ndarray) -> np.ndarray:
        return np.nan_to_num(self.past_f[:, :, years]).mean(axis=(1, 2))

    @cached_property
    def past_f(self) -> np.ndarray:
        """F by (class, draw, year); NaN where a soft-shell catch is unknown."""
        return np.array([self._history.f[name] for name in CLASSES])

    def scale_of(self, f: np.ndarray) -> np.ndarray:
        """Return the F of the reference fishery."""
        return f[CLASSES.index(self._state.settings.reference_fishery)]

    summary_f = scale_of

    def life_table(self, past: np.ndarray | None = None) -> CrabLifeTable:
        """Return the life table, which is the same in every year."""
        return CrabLifeTable(self._state.settings, self._state.rates[-2:].mean(axis=1))

    def generation_years(self) -> float:
        """Return the generation time that the report assumes."""
        return GENERATION_YEARS

    def start(self, *, long_run: bool) -> CrabPaths:
        """Return one path for each draw asked for, less the last year's observed catch."""
        state = self._state
        removed = removals(state.catch, state.settings)[:, None]
        survivors = np.take(state.numbers, self.assumptions.draws, axis=1) - removed
        return CrabPaths(state, survivors, self.assumptions, long_run=long_run)

    @property
    def restart_years(self) -> np.ndarray:
        """Every position in `years`."""
        return np.arange(len(self.years))

    def restart(self, past: np.ndarray, spawners: float) -> CrabPaths:
        """Return paths that first open as in a past year each, scaled to `spawners` tonnes."""
        state = self._state
        numbers = self._history.numbers[:, self.assumptions.draws, past]
        numbers = numbers * (spawners / spawning_biomass(numbers, state.settings))
        return CrabPaths(state, np.ascontiguousarray(numbers), self.assumptions, scaled_to=spawners)


def _last_year_alone(state: CrabState) -> CrabHistory:
    """Return a history of one year, whose F is the current one."""
    f = {name: current[:, None] for name, current in state.current_f.items()}
    return CrabHistory(np.array([state.year]), state.numbers[:, :, None], f)
