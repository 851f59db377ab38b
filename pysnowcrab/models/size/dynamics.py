"""A size-structured stock as the advice functions see it.

Its F has a row for each directed fleet. The fleets that only discard keep their recent F.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from pysnowcrab.core.errors import InputError
from pysnowcrab.core.seeds import generator
from pysnowcrab.models.size.history import History
from pysnowcrab.models.size.life_table import SizeLifeTable, fished
from pysnowcrab.models.size.step import IMMATURE, Rates, Season
from pysnowcrab.stock.assumptions import Assumptions, Biology, Fishing, year_positions
from pysnowcrab.stock.dynamics import Dynamics, Paths
from pysnowcrab.stock.recruits import Supply


class SizePaths(Paths):
    """Simulated stocks. The first year opens with the fit's numbers, recruits and all.

    Later recruits are those of a past year of the path's own draw, unless there is a `supply`.
    `past_recruits` are by (draw, year, sex), from the poorest year to the best.
    """

    def __init__(
        self,
        table: SizeLifeTable,
        numbers: np.ndarray,
        recruits: np.ndarray,
        past_recruits: np.ndarray,
        assumptions: Assumptions,
    ) -> None:
        self._table, self.numbers, self.recruits = table, numbers, recruits
        self._past_recruits, self._draws = past_recruits, assumptions.draws
        self._supply: Supply | None = assumptions.supply() if assumptions.recruitment else None
        self._rng = generator(assumptions.seed, "recruitment")
        self._has_opened = False
        self._last: tuple[np.ndarray, Season] | None = None
        self._survival: np.ndarray | float = 1.0
        settings = table.rates.structure.settings
        self._spawning_sexes = np.isin(settings.sexes, settings._spawning_sexes)
        self._spared = fished(table.rates, table.bycatch, np.zeros((len(settings._directed), 1)))

    @property
    def rates(self) -> Rates:
        """Each path's biology and gear."""
        return self._table.rates

    def open_year(self) -> None:
        """Moult the survivors of the last fishing, and add the recruits."""
        is_known, self._has_opened = not self._has_opened, True
        self.numbers, self._survival = self.numbers * self._survival, 1.0
        if not is_known:
            self.numbers = self.rates.moulted(self.numbers, self._table.maturing)
        self._spawning = self._spared.spawners_by_cell(self.numbers)
        self.spawners = self._spawning.sum(axis=-1)
        if not is_known:
            by_sex = self._new_recruits()
            self.numbers[:, IMMATURE] += self.rates.recruited(by_sex)
            self.recruits = by_sex[:, self._spawning_sexes].sum(axis=-1)
        elif self._supply is not None:
            self._supply.pass_known(self.recruits, self.spawners)

    def _new_recruits(self) -> np.ndarray:
        if self._supply is not None:
            return self._supply.next(self.spawners)[:, None] * self._table.recruits
        years = self._past_recruits.shape[1]
        rank = (years * ndtr(self._rng.standard_normal(len(self._draws)))).astype(int)
        return self._past_recruits[self._draws, np.minimum(rank, years - 1)]

    def season(self, f: np.ndarray) -> Season:
        """Return the open year under `f`."""
        if self._last is None or not np.array_equal(self._last[0], f):
            self._last = f.copy(), fished(self.rates, self._table.bycatch, f)
        return self._last[1]

    def biomass(self) -> np.ndarray:
        """Return the tonnes of all crabs as the year opens."""
        return self.numbers.sum(axis=1) @ self.rates.structure.biology.weight_kg

    def catch(self, f: np.ndarray) -> np.ndarray:
        """Return the tonnes that all fleets kill: those landed, and the discards that die."""
        return np.sum([*self.catch_parts(f).values()], axis=0)

    def catch_parts(self, f: np.ndarray) -> dict[str, np.ndarray]:
        """Return those tonnes by fleet, landed and discarded."""
        fleets = self.rates.structure.settings.fleets
        return {
            f"{fleets[at].name}_{part}": tonnes
            for (at, part), tonnes in self.season(f).removals(self.numbers).items()
            if fleets[at].landed or part != "landed"
        }

    def spawners_after(self, f: np.ndarray) -> np.ndarray:
        """Return the spawning biomass under `f`. A rule asks for this many times a year."""
        rates, left = self.rates, self._spawning
        for fleet, own in zip(rates.structure.settings._directed, f, strict=True):
            if fleet < rates.structure.fleets_before("spawning"):
                left = left * (1 - rates.killed[:, fleet] * rates.taken(fleet, own))
        return left.sum(axis=-1)

    def fish(self, f: np.ndarray) -> None:
        """Settle the year's F, which the next `open_year` applies."""
        self._survival = self.season(f).survival
        if self._supply is not None:
            self._supply.spawn(self.spawners_after(f))

    def thin(self, share: float) -> None:
        """Keep this share of every class."""
        self._survival = self._survival * share


class SizeDynamics(Dynamics):
    """The draws of a size-structured stock. The future has no die-off, and the mean moult."""

    class_name = "fleet"

    def __init__(self, history: History, assumptions: Assumptions) -> None:
        if assumptions.biology not in (None, Biology()):
            raise InputError(
                "Biology is for age-structured stocks. A size-structured stock's weights and M "
                "come from its fit."
            )
        self._history, structure = history, history.structure
        self._directed, years = structure.settings._directed, structure.grid.years
        self.classes = [structure.settings.fleets[at].name for at in self._directed]
        self.fishes_before_spawning = self._directed[0] < structure.fleets_before("spawning")
        fishing = assumptions.fishing or Fishing()
        self._current = year_positions(
            "current_years", fishing.current_years, self.usual_years, years
        )
        was_open = structure.catches.leading[self._directed].max(axis=0) >= 0
        is_free = fishing.selectivity is None and fishing.selectivity_years is None
        if is_free and not was_open[self._current].any():
            # A closed fishery would open again as it last was.
            fishing = replace(
                fishing, selectivity_years=tuple(years[was_open][-self.usual_years :])
            )
        super().__init__(years, replace(assumptions, fishing=fishing))

    @cached_property
    def past_f(self) -> np.ndarray:
        """F by (directed fleet, draw, year)."""
        return self._history.f[:, self._directed].transpose(1, 2, 0)

    def scale_of(self, f: np.ndarray) -> np.ndarray:
        """Return the F of the directed fleets together."""
        return f.sum(axis=0)

    summary_f = scale_of

    @cached_property
    def _usual(self) -> np.ndarray:
        return np.isin(self.years, self._history.structure.recruitment_years).nonzero()[0]

    def life_table(self, past: np.ndarray | None = None) -> SizeLifeTable:
        """Return the life table of the mean rates, with the future's bycatch or a past year's."""
        history = self._history
        table = self.life_table_of(np.arange(history.f.shape[2]))
        bycatch = table.bycatch.mean(axis=1, keepdims=True)
        if past is not None:
            bycatch = self._without_directed(history.f.mean(axis=2)[past].T)
        recruits = table.recruits.mean(axis=0, keepdims=True)
        return SizeLifeTable(history.rates.mean(), table.maturing, recruits, bycatch)

    def life_table_of(self, draws: np.ndarray, past: np.ndarray | None = None) -> SizeLifeTable:
        """Return each of these draws' own life table."""
        history = self._history
        f = (
            history.f[self._current].mean(axis=0)[:, draws]
            if past is None
            else history.f[past, :, draws].T
        )
        recruits = history.recruits[self._usual].mean(axis=0)
        recruits /= history.spawning_recruits[self._usual].mean(axis=0)[:, None]
        maturing = history.structure.biology.maturing.mean(axis=0, keepdims=True)
        return SizeLifeTable(
            history.rates.take(draws), maturing, recruits[draws], self._without_directed(f)
        )

    def _without_directed(self, f: np.ndarray) -> np.ndarray:
        return f * ~np.isin(np.arange(len(f)), self._directed)[:, None]

    def generation_years(self) -> float:
        """Return about the years from recruitment to the middle of a mature life."""
        rates, grid = self._history.rates, self._history.structure.grid
        moults = np.ptp(grid.widths) / rates.increment_mm.mean()
        return float(moults / 2 + 1 / rates.natural_mortality.mean(axis=0).min())

    def start(self, *, long_run: bool) -> SizePaths:
        """Return one path for each draw asked for."""
        history, draws = self._history, self.assumptions.draws
        order = history.spawning_recruits[self._usual].argsort(axis=0)[..., None]
        past = np.take_along_axis(history.recruits[self._usual], order, axis=0).swapaxes(0, 1)
        opening = history.numbers[-1, draws], history.spawning_recruits[-1, draws]
        return SizePaths(self.life_table_of(draws), *opening, past, self.assumptions)
