"""Full feedback: surveys and catches are simulated, and the model is fitted to them each cycle."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Protocol, runtime_checkable

import numpy as np
import pandas as pd
import xarray as xr

from pysnowcrab.advice.loop import Simulation, Year
from pysnowcrab.advice.procedures import PerfectKnowledge
from pysnowcrab.advice.recruitment.curve import StockRecruit
from pysnowcrab.advice.scenarios import FixedCatch, ManagementProcedure
from pysnowcrab.bayes.sampling import Sampling
from pysnowcrab.core.errors import InputError, require_number, require_type
from pysnowcrab.core.messages import Message
from pysnowcrab.core.seeds import generator
from pysnowcrab.diagnostics.executors import Where, opened
from pysnowcrab.diagnostics.refits import run_refits
from pysnowcrab.diagnostics.refitter import Refitter
from pysnowcrab.diagnostics.store import Folder
from pysnowcrab.management.foresight import Belief
from pysnowcrab.management.managers import Assessor, Manager, Picture, Setting
from pysnowcrab.management.truth import TrueSimulation
from pysnowcrab.stock.abilities import Refittable, Sampled, Series, offered, required
from pysnowcrab.stock.assumptions import LARGEST_F, Biology, Fishing
from pysnowcrab.stock.dynamics import Paths
from pysnowcrab.stock.fit import Fit
from pysnowcrab.stock.stan_model import StanModel

# A series goes on into the future if it has a value in this many last years.
RUNNING_YEARS = 3
_OUTLOOK_PATHS = 400
# Where a refit says what it would catch, as F / (1 + F) of the most exposed class. Other classes
# can be so little exposed that the catch still rises at an F of 50.
_SHARES = np.linspace(0, 1 - 1e-9, 201)


class Observer(ABC):
    """One run's simulated surveys and catches. It is all that full feedback asks of a model."""

    @abstractmethod
    def observe(
        self, year: Year, catchability: float, catch_sd: float, rng: np.random.Generator
    ) -> None:
        """Record a fished year on every path, with the errors of each path's own draw.

        `catchability` multiplies the indices, and `catch_sd` is a lognormal error on each catch.
        """

    @abstractmethod
    def data(self, path: int, last_year: int) -> Series:
        """Return the real data, followed by one path's simulated years up to `last_year`."""


class BatchObserver(Observer):
    """An observer whose model can be fitted to every path at once."""

    @abstractmethod
    def estimate(self, last_year: int, belief: Belief) -> tuple[Paths, np.ndarray]:
        """Return the estimated stocks, fished through `last_year`, and which fits failed."""


class SeriesObserver(Observer):
    """The observer of a `StanModel`, whose own errors are put on each running series.

    A subclass says what a series would be without error, and how years are added to its data.
    """

    def __init__(self, model: StanModel, draws: xr.Dataset) -> None:
        """`draws` holds each path's draw."""
        self._model, self._draws, self._fitted = model, draws, model.expected(draws)
        recent = model.observed.to_pandas().iloc[:, -RUNNING_YEARS:]
        self._running = recent.notna().any(axis=1)
        self._errors: dict[int, np.ndarray] = {}

    @abstractmethod
    def note(self, year: Year, catch_sd: float, rng: np.random.Generator) -> None:
        """Keep what is needed of a fished year."""

    @abstractmethod
    def expected(self, year: int) -> np.ndarray:
        """Return each series' median by (series, path); NaN where it is not observed."""

    @abstractmethod
    def continued(self, series: pd.DataFrame, path: int) -> Series:
        """Return the real data, followed by these years of the series and the path's catches."""

    def observe(
        self, year: Year, catchability: float, catch_sd: float, rng: np.random.Generator
    ) -> None:
        """Record a fished year on every path, with errors like those of the last real year."""
        errors = (self._model.replicate(self._draws, rng) / self._fitted).isel(year=-1)
        self._errors[year.year] = catchability * errors.to_numpy().T
        self.note(year, catch_sd, rng)

    def data(self, path: int, last_year: int) -> Series:
        """Return the real data, followed by one path's simulated years up to `last_year`."""
        years = [year for year in self._errors if year <= last_year]
        rows = [(self.expected(year) * self._errors[year])[:, path] for year in years]
        table = pd.DataFrame(rows, pd.Index(years, name="year"), self._running.index)
        return self.continued(table.where(table > 0).loc[:, self._running], path)


@runtime_checkable
class Observable(Protocol):
    """A fit whose data can be continued from simulated paths."""

    def _observer(self, simulation: TrueSimulation) -> Observer:
        """Return the observer of one run of this simulation."""


@dataclass(frozen=True, eq=False, kw_only=True)
class FullFeedback(Manager):
    """A manager who fits the stock's own model again, to simulated data, for each advice.

    Its curve and its reference points stay as they are. Where a refit fails, the last advice
    stands. The VPA is refitted on all paths at once, in this process.

    Attributes
    ----------
    catch_sd
        The log SD of an error in each reported catch, beyond any that the model has itself.
    sampling
        Changes to the sampling of Stan refits: by default the fit's own, with 2 chains and at
        most 2,000 draws.
    executor
        Where Stan refits run: a number of local processes, a ``concurrent.futures.Executor`` or
        a Dask ``Client``. By default a process for each core.
    folder
        Where each finished Stan refit is kept. Given the same seed, an interrupted run resumes.
    """

    catch_sd: float = 0.0
    sampling: Sampling | None = None
    executor: Where = None
    folder: Folder = None

    _refits = True

    def __post_init__(self) -> None:
        require_number("catch_sd", self.catch_sd, at_least=0, at_most=2)
        require_type("sampling", self.sampling, Sampling | None)

    def _usual_paths(self, stock: Fit) -> int:
        return 20 if offered(stock, Sampled) else 1000

    def _working(self, stock: Fit) -> AbstractContextManager[Any]:
        return opened(self.executor, quick=not offered(stock, Sampled))

    def _assessor(self, setting: Setting) -> Assessor:
        stock = setting.simulation.stock
        if (observable := offered(stock, Observable)) is None:
            raise InputError(
                "Full feedback needs a model that can simulate its own data and be refitted, such "
                f"as fit_vpa's or fit_cohort's; got {type(stock).__name__}. Use ShortCut."
            )
        if setting.lag < 1:
            raise InputError(
                "A year's data cannot set its own quota. Give a data_lag of 1 or more."
            )
        observer = observable._observer(setting.simulation)
        if not isinstance(observer, BatchObserver):
            return _OneByOne(setting, self, observer)
        if self.sampling is not None:
            raise InputError("This model is not sampled. Leave sampling out.")
        return _AllAtOnce(setting, self, observer)

    def _described(self) -> Message:
        return Message(
            "Surveys and catches are simulated, and the manager fits the model again for each "
            "advice. Where a refit fails, the last advice stands."
        )


class _Refitting(Assessor):
    def __init__(self, setting: Setting, options: FullFeedback, observer: Any) -> None:
        super().__init__(setting)
        self._options, self._observer = options, observer

    def record(self, year: Year, *, at_current_f: bool) -> None:
        super().record(year, at_current_f=at_current_f)
        rng = generator(self.simulation.seed, "observations", year.year)
        catchability = self.simulation.catchability(year.year)
        self._observer.observe(year, catchability, self._options.catch_sd, rng)


class _AllAtOnce(_Refitting):
    def pictures(self, year: int, paths: Paths) -> Iterator[Paths]:
        last = self.data_year(year)
        seen, self.failed = self._observer.estimate(last, self.setting.belief)
        if np.any(self.failed):
            self.problem = Message("The search found no finite stock.")
        seen.open_year()
        for past in range(last + 1, year):
            self.take_known_catch(seen, past)
            seen.open_year()
        yield seen


class _OneByOne(_Refitting):
    def __init__(self, setting: Setting, options: FullFeedback, observer: Observer) -> None:
        super().__init__(setting, options, observer)
        assumed = self.simulation.assumed
        fit = required(assumed.stock, Refittable, "Full feedback")
        self._refitter = Refitter(fit, "feedback", options.sampling, assumed.seed, same_prior=True)
        future, dynamics = assumed.dynamics.assumptions, assumed.dynamics
        # Fmsy belongs to this selectivity, whatever a refit's last years show.
        usual = assumed.pattern.mean_selectivity[:, 0]
        current = assumed.pattern.current.mean(axis=(0, 2))
        fishing = replace(
            future.fishing or Fishing(),
            selectivity=dict(zip(dynamics.classes, usual.tolist(), strict=True)),
            selectivity_years=None,
            current="mean",
            current_f=dict(zip(dynamics.classes, current.tolist(), strict=True)),
        )
        curve = setting.belief.as_curve() if setting.belief else None
        self._outlook = partial(
            _outlook,
            curve=curve,
            biology=future.biology,
            fishing=fishing,
            seed=assumed.seed,
        )
        self._scale = usual.max() / self.simulation.selectivity.max(axis=0)

    def pictures(self, year: int, paths: Paths) -> Iterator[Paths]:
        last, count = self.data_year(year), len(self.simulation.draws)
        known = {past: self.fished[past][1] for past in range(last + 1, year)}
        bounds = {past: self.interim_f(past) * np.ones(count) for past in known}
        outlooks = [
            partial(
                self._outlook,
                year=year,
                catches={past: float(c[path]) for past, c in known.items() if c is not None},
                interim_f={past: float(bounds[past][path]) for past in known},
            )
            for path in range(count)
        ]
        if last == self.last_assessed:
            found = {path: each(self.simulation.stock) for path, each in enumerate(outlooks)}
        else:
            tasks = {
                path: self._refitter.task(
                    year * count + path, self._observer.data(path, last), each
                )
                for path, each in enumerate(outlooks)
            }
            workers, folder = self.setting.workers or 1, self._options.folder
            refits = run_refits(tasks, "path", executor=workers, folder=folder, progress=False)
            found, self.problem = dict(refits.summaries), refits.first_failure
            self.unconverged = (refits.table["status"] == "unconverged").to_numpy()
        tables = np.ones((4, len(_SHARES), count))
        for path, outlook in found.items():
            tables[:, :, path] = outlook["table"].to_numpy()
        self.failed = ~np.isin(range(count), list(found)) | ~np.isfinite(tables[:3]).all(
            axis=(0, 1)
        )
        yield _Tabulated(np.where(self.failed, 1.0, tables), self._scale)


def _outlook(
    fit: Fit,
    *,
    year: int,
    catches: dict[int, float],
    curve: StockRecruit | None,
    biology: Biology | None,
    fishing: Fishing,
    interim_f: dict[int, float],
    seed: int,
) -> xr.Dataset:
    """Forecast a refit to the year of the advice, and say what each F would then do, on average.

    Only this table travels back, so it serves any rule.
    """
    simulation = Simulation(
        fit,
        curve,
        biology=biology,
        fishing=fishing,
        noise=None,
        simulations=_OUTLOOK_PATHS,
        seed=seed,
    )
    paths, selectivity = simulation.dynamics.start(long_run=False), simulation.selectivity
    plan = None
    if catches:
        largest = {past: min(f * selectivity.max(), LARGEST_F) for past, f in interim_f.items()}
        plan = ManagementProcedure(FixedCatch(catches), largest_f=largest)
    meanwhile = PerfectKnowledge(simulation, plan, selectivity, simulation.first_year, np.empty(0))
    for _ in simulation.run(paths, meanwhile, year - simulation.first_year):
        pass
    paths.open_year()
    steady = paths.biomass().mean(), paths.recruits.mean()
    fs = [largest * selectivity / selectivity.max() for largest in _SHARES / (1 - _SHARES)]
    rows = [(paths.catch(f).mean(), paths.spawners_after(f).mean(), *steady) for f in fs]
    return xr.Dataset({"table": (("quantity", "share"), np.transpose(rows))})


class _Tabulated(Picture):
    """Each path's outlook. `scale` turns its own largest F into that of the manager's pattern."""

    def __init__(self, tables: np.ndarray, scale: np.ndarray) -> None:
        self._catch, self._spawners, self._biomass, recruits = tables
        self.spawners, self.recruits, self._scale = self._spawners[0], recruits[0], scale

    def biomass(self) -> np.ndarray:
        return self._biomass[0]

    def catch(self, f: np.ndarray) -> np.ndarray:
        return self._read(self._catch, f)

    def spawners_after(self, f: np.ndarray) -> np.ndarray:
        return self._read(self._spawners, f)

    def _read(self, table: np.ndarray, f: np.ndarray) -> np.ndarray:
        largest = f.max(axis=0) * self._scale
        place = largest / (1 + largest) * (len(table) - 1)
        row, paths = np.minimum(place.astype(int), len(table) - 2), np.arange(table.shape[1])
        return table[row, paths] + (place - row) * (table[row + 1, paths] - table[row, paths])
