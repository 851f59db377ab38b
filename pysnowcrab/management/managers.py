"""How a manager comes by its picture of the stock: from known numbers, or with a given error."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from pysnowcrab.advice.loop import Year
from pysnowcrab.advice.rules import f_for_catch
from pysnowcrab.core.errors import InputError, require_number, require_type
from pysnowcrab.core.messages import Message
from pysnowcrab.core.seeds import generator
from pysnowcrab.diagnostics.retrospective import Retrospective
from pysnowcrab.management.foresight import Belief, foreseen
from pysnowcrab.management.truth import TrueSimulation
from pysnowcrab.stock.dynamics import Paths
from pysnowcrab.stock.fit import Fit, require_fit

_FEWEST_PEELS = 3
_MOST_AUTOCORRELATION = 0.9


@dataclass(frozen=True, eq=False)
class Setting:
    """What every manager works with.

    Attributes
    ----------
    interim_f
        By path, the most F that the manager assumes for the years after its data, unless the
        catch took more. Without a bound, a low estimate less a known catch would leave it nothing.
    workers
        What its `_working` gave.
    """

    simulation: TrueSimulation
    belief: Belief | None
    lag: int
    interim_f: np.ndarray
    workers: Any = None


class Assessor(ABC):
    """One run's manager, who watches the years pass and says what it takes the stock to be.

    Attributes
    ----------
    failed, unconverged
        By path, how the latest assessment went.
    """

    failed: np.ndarray | bool = False
    unconverged: np.ndarray | bool = False
    problem = ""

    def __init__(self, setting: Setting) -> None:
        self.setting, self.simulation = setting, setting.simulation
        self.last_assessed = self.simulation.first_year - 1
        # By year: the F by class, and the catch unless the year was fished at current F.
        self.fished: dict[int, tuple[np.ndarray, np.ndarray | None]] = {}

    def opened(self, year: int, paths: Paths) -> None:  # noqa: B027
        """See a year before it is fished."""

    def record(self, year: Year, *, at_current_f: bool) -> None:
        """See how a year went."""
        self.fished[year.year] = year.f, None if at_current_f else year.catch
        self.fished.pop(year.year - self.setting.lag, None)

    @abstractmethod
    def pictures(self, year: int, paths: Paths) -> Iterator[Paths]:
        """Yield the stock of this year as the manager expects it; several, to be averaged."""

    def data_year(self, year: int) -> int:
        """Return the last year of the data behind a year's advice."""
        return max(year - self.setting.lag, self.last_assessed)

    def interim_f(self, year: int) -> np.ndarray:
        """Return the most F that a known catch is put down to. It never cuts a right estimate's."""
        taken = self.fished[year][0].max(axis=0) / self.simulation.selectivity.max(axis=0)
        return np.maximum(self.setting.interim_f, taken)

    def take_known_catch(self, paths: Paths, year: int, scale: np.ndarray | float = 1) -> None:
        """Fish an estimate, which is `scale` times `paths`, in a year after its data."""
        f, catch = self.fished[year]
        if catch is not None:
            selectivity = self.simulation.selectivity
            f = f_for_catch(paths, selectivity, catch / scale)[0]
            f = np.minimum(f, self.interim_f(year)) * selectivity
        paths.fish(f)


class Manager(ABC):
    """The settings of one kind of manager."""

    _refits = False
    _omits_error = False

    @abstractmethod
    def _assessor(self, setting: Setting) -> Assessor:
        """Return the manager of one run."""

    @abstractmethod
    def _described(self) -> Message:
        """Say in a sentence what this manager knows."""

    def _usual_paths(self, stock: Fit) -> int:
        return 1000

    def _working(self, stock: Fit) -> AbstractContextManager[Any]:
        """Hold whatever all the runs of a study share."""
        return nullcontext()


class _FromTheTruth(Assessor):
    """Keeps the true stock of each recent year, to forecast from."""

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._kept: dict[int, Paths] = {}
        if setting.lag:
            self.opened(self.last_assessed, self.simulation.dynamics.start(long_run=False))

    def opened(self, year: int, paths: Paths) -> None:
        if self.setting.lag:
            self._kept[year] = foreseen(paths, self.setting.belief)
            self._kept.pop(year - self.setting.lag - 1, None)

    def _forecast(
        self, year: int, rng: np.random.Generator | None, scale: np.ndarray | None
    ) -> Paths:
        """Run the stock of the data's last year on: at the true F or, if scaled, the true catch."""
        start = self.data_year(year)
        paths = foreseen(self._kept[start], None, rng, scale)
        for past in range(start, year):
            if past > start and scale is not None:
                self.take_known_catch(paths, past, scale)
            elif past > self.last_assessed:
                paths.fish(self.fished[past][0])
            paths.open_year()
        return paths


@dataclass(frozen=True, kw_only=True)
class ForecastOnly(Manager):
    """A manager whose only error is that of its forecast, as in frasyr's closed loop.

    It knows the true numbers of the data's last year, the true F since, and the true biology. It
    forecasts the recruits since then with its own curve, and carries on its last residual.

    Attributes
    ----------
    inner_paths
        The advice is the mean over this many forecasts with lognormal noise. By default it comes
        from one forecast without noise.
    """

    inner_paths: int | None = None

    _omits_error = True

    def __post_init__(self) -> None:
        if self.inner_paths is not None:
            require_number("inner_paths", self.inner_paths, at_least=1, at_most=10_000, whole=True)

    def _assessor(self, setting: Setting) -> Assessor:
        return _Forecaster(setting, self.inner_paths)

    def _described(self) -> Message:
        return Message(
            "The manager knows the true stock in the last year of its data, and forecasts from "
            "there. The error of the assessment itself is left out."
        )


class _Forecaster(_FromTheTruth):
    def __init__(self, setting: Setting, inner_paths: int | None) -> None:
        super().__init__(setting)
        self._inner_paths = inner_paths

    def pictures(self, year: int, paths: Paths) -> Iterator[Paths]:
        if not self.setting.lag:
            yield paths
            return
        rng = generator(self.simulation.seed, "inner paths", year) if self._inner_paths else None
        for _ in range(self._inner_paths or 1):
            yield self._forecast(year, rng, None)


@dataclass(frozen=True, kw_only=True)
class ShortCut(Manager):
    """A manager whose estimate is the true stock times a lognormal error.

    The estimate is of the survivors of the data's last year. The manager takes the later catches
    from it, and forecasts with its own curve. Where the stock has draws, a path's first error is
    in step with how far its draw lies from their middle.

    Attributes
    ----------
    sd
        The standard deviation of the log of estimate over truth.
    bias_percent
        How far the median estimate lies above the truth.
    autocorrelation
        Of the log error, from one year to the next.
    """

    sd: float = 0.0
    bias_percent: float = 0.0
    autocorrelation: float = 0.0

    def __post_init__(self) -> None:
        require_number("sd", self.sd, at_least=0, at_most=3)
        require_number("bias_percent", self.bias_percent, above=-100, at_most=1000)
        require_number("autocorrelation", self.autocorrelation, above=-1, at_most=1)

    @classmethod
    def learnt(cls, stock: Fit, retrospective: Retrospective | None = None) -> Self:
        """Learn the error from the spawning biomass of a stock's draws and its retrospective.

        The bias is the retrospective's mean log error. The SD is the larger of the SD of those
        errors and that of the last year's draws, since each shows a part of the same error. The
        autocorrelation comes from the same source as the SD, and is held within 0 and 0.9.

        Parameters
        ----------
        stock
            A fit with draws, such as a posterior or a bootstrap; or any fit, with a retrospective.
        retrospective
            Its `retrospective`, with three or more peels. Without one there is no bias.

        Returns
        -------
        ShortCut
        """
        require_fit(stock)
        require_type("retrospective", retrospective, Retrospective | None)
        sources, bias = [], 0.0
        logs = np.log(stock.trajectories["spawning_biomass"].transpose("year", "draw").values[-2:])
        if logs.shape[1] > 1:
            sources.append((logs[-1].std(ddof=1), _correlation(logs[0], logs[-1])))
        if retrospective is not None:
            table = retrospective.errors().query("quantity == 'spawning_biomass'")
            errors = np.log1p(table["relative_error"].dropna().to_numpy())
            if len(errors) < _FEWEST_PEELS:
                raise InputError(
                    f"The error is learnt from {_FEWEST_PEELS} or more peels; got {len(errors)}."
                )
            sources.append((errors.std(ddof=1), _correlation(errors[1:], errors[:-1])))
            bias = 100 * float(np.expm1(errors.mean()))
        if not sources:
            raise InputError(
                "This stock has one draw, so it shows no error. Give its retrospective or its "
                "bootstrap, or state the error as ShortCut(sd=...)."
            )
        sd, rho = max(sources)
        rho = float(np.clip(rho, 0, _MOST_AUTOCORRELATION))
        return cls(sd=float(sd), bias_percent=bias, autocorrelation=rho)

    def _assessor(self, setting: Setting) -> Assessor:
        return _Misjudger(setting, self)

    def _described(self) -> Message:
        return Message(
            "The manager's estimate is the true stock with an error: bias {bias:+.0f}%, log SD "
            "{sd:.2f}, autocorrelation {rho:.2f}.",
            bias=self.bias_percent,
            sd=self.sd,
            rho=self.autocorrelation,
        )


def _correlation(first: np.ndarray, second: np.ndarray) -> float:
    return float(np.corrcoef(first, second)[0, 1]) if np.ptp(first) and np.ptp(second) else 0.0


class _Misjudger(_FromTheTruth):
    def __init__(self, setting: Setting, error: ShortCut) -> None:
        super().__init__(setting)
        self._error, self._year = error, self.last_assessed
        self._rng = generator(self.simulation.seed, "assessment error")
        draws = self.simulation.draws
        self._score = self._rng.standard_normal(len(draws))
        last = np.log(self.simulation.stock.trajectories["spawning_biomass"].isel(year=-1).values)
        if np.ptp(last) > 0:
            self._score = ((last.mean() - last) / last.std())[draws]

    def pictures(self, year: int, paths: Paths) -> Iterator[Paths]:
        error, rho = self._error, self._error.autocorrelation
        while self._year < self.data_year(year):
            news = np.sqrt(1 - rho**2) * self._rng.standard_normal(len(self._score))
            self._score, self._year = rho * self._score + news, self._year + 1
        bias = (1 + error.bias_percent / 100) * self.simulation.catchability(self._year)
        scale = bias * np.exp(error.sd * self._score)
        seen = self._forecast(year, None, scale) if self.setting.lag else paths
        yield seen if (scale == 1).all() else _Scaled(seen, scale)


class Picture(Paths):
    """One open year as a manager sees it. It answers a rule, and does not go on."""

    def open_year(self) -> None:
        """Refuse."""
        raise NotImplementedError

    def fish(self, f: np.ndarray) -> None:
        """Refuse."""
        raise NotImplementedError


class _Scaled(Picture):
    def __init__(self, paths: Paths, scale: np.ndarray) -> None:
        self._paths, self._scale = paths, scale
        self.spawners, self.recruits = scale * paths.spawners, scale * paths.recruits

    def biomass(self) -> np.ndarray:
        return self._scale * self._paths.biomass()

    def catch(self, f: np.ndarray) -> np.ndarray:
        return self._scale * self._paths.catch(f)

    def spawners_after(self, f: np.ndarray) -> np.ndarray:
        return self._scale * self._paths.spawners_after(f)
