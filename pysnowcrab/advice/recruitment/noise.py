"""The noise of future recruits round their curve."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Literal, get_args

import numpy as np

from pysnowcrab.advice.recruitment.covariate import Covariate, CovariateCurve
from pysnowcrab.advice.recruitment.curve import StockRecruit
from pysnowcrab.advice.recruitment.pairs import Pairing, pair, whole_years
from pysnowcrab.core.checks import Check
from pysnowcrab.core.errors import InputError, require_choice, require_number
from pysnowcrab.core.messages import Message
from pysnowcrab.stock.dynamics import for_paths
from pysnowcrab.stock.fit import Fit

Kind = Literal["lognormal", "resampled", "backward", "none"]
Start = Literal["assessed", "surveyed", "stationary"]
Rescale = Literal["all-years", "chosen-years"]
Residuals = Literal["auto", "mean", "per-draw"]
FEWEST_RESIDUALS = 2
# A shift in log recruits from this size up is worth a warning.
_NOTABLE = 0.1


@dataclass(frozen=True, kw_only=True)
class RecruitmentNoise:
    """How future recruits scatter round the stock-recruitment curve.

    Attributes
    ----------
    kind
        ``"lognormal"``, with the curve's sd and rho; ``"resampled"`` from past residuals;
        ``"backward"``, from the latest block of residuals first and from older ones as time goes
        on; or ``"none"``.
    years
        The years of recruitment whose residuals are resampled. By default all.
    block_years
        The length of a block in backward resampling.
    bias_correction
        Whether the mean of the recruits, and not their median, lies on the curve.
    start
        Where autocorrelated noise starts. ``"assessed"``: from the residual of the last assessed
        year. ``"surveyed"``: from that of the last year class already in the stock, which for
        the crab is its last instar 8. ``"stationary"``: from no known residual.
    residuals
        Past residuals are those of the stock's ``"mean"`` series, or ``"per-draw"``. With
        ``"auto"`` they are per draw if the curve was fitted per draw.
    rescale
        Whose mean the bias correction of resampled residuals makes 1. With ``"all-years"``, all
        those that the curve was fitted to, poor `years` stay poor. ``"chosen-years"``, frasyr's
        way, keeps only their scatter.
    """

    kind: Kind = "lognormal"
    years: tuple[int, ...] | None = None
    block_years: int = 5
    bias_correction: bool = True
    start: Start = "assessed"
    residuals: Residuals = "auto"
    rescale: Rescale = "all-years"

    def __post_init__(self) -> None:
        require_choice("kind", self.kind, get_args(Kind))
        require_choice("start", self.start, get_args(Start))
        require_choice("residuals", self.residuals, get_args(Residuals))
        require_choice("rescale", self.rescale, get_args(Rescale))
        require_choice("bias_correction", self.bias_correction, (True, False))
        require_number("block_years", self.block_years, at_least=1, whole=True)
        object.__setattr__(self, "years", whole_years(self.years))
        if self.years is not None and self.kind not in ("resampled", "backward"):
            raise InputError(
                f"years chooses the residuals to resample, but the noise is {self.kind!r}. "
                "Leave it out, or set kind to 'resampled' or 'backward'."
            )


class Stream(ABC):
    """One run's noise, a year at a time."""

    @abstractmethod
    def next(self) -> np.ndarray | float:
        """Return the multipliers of the next year's recruits."""

    def pass_known(self, recruits: np.ndarray, parents: np.ndarray) -> None:  # noqa: B027
        """Go past a year whose recruits are already in the stock."""


class Noise:
    """The noise of a set of paths: `curve` has each path's parameters, and `draws` its draw.

    Attributes
    ----------
    stream
        Starts a run from a generator.
    checks
        What had to be assumed for want of residuals.
    """

    stream: Callable[[np.random.Generator], Stream]

    def __init__(
        self,
        settings: RecruitmentNoise,
        stock: Fit,
        curve: StockRecruit,
        draws: np.ndarray,
        *,
        paired: bool,
        fitted_years: tuple[int, ...] | None = None,
    ) -> None:
        self.fitted_years = fitted_years
        self.settings, self.curve, self.draws = settings, curve, draws
        self.per_draw = paired if settings.residuals == "auto" else settings.residuals != "mean"
        self.checks: tuple[Check, ...] = ()
        # Of the newest year class seen: its log residual, and what the noise took it to be.
        self.unheeded: dict[int, tuple[float, float, int]] = {}
        if settings.kind == "none":
            self.stream = _Still
        elif settings.kind == "lognormal":
            self.stream = partial(_Lognormal, self, self._last_residual(stock))
        else:
            self.stream = partial(_Resampled, self, self._past_multipliers(stock))

    def _residuals(self, stock: Fit, years: tuple[int, ...] | None) -> np.ndarray:
        """Return log residuals by (year, path), recomputed with the curve in hand."""
        pairs = pair(stock, years, None)
        draws, explained = self.draws, np.zeros(len(pairs.years))
        if isinstance(self.curve, CovariateCurve):
            explained = self.curve._covariate.at(pairs.years)
            if (lacking := np.isnan(explained)).all():
                raise InputError("The covariate has no value for those years. Choose others.")
            pairs, explained = pairs.of_years(~lacking), explained[~lacking]
        if not self.per_draw:
            pairs, rows = pairs.mean_by_member()
            draws = rows[draws]
        parents, recruits = (for_paths(v.T, draws) for v in (pairs.spawners, pairs.recruits))
        return np.log(recruits / self.curve.expected(parents)) - explained[:, None]

    def _last_residual(self, stock: Fit) -> np.ndarray | None:
        if self.settings.start == "stationary" or not np.any(self.curve.rho):
            return None
        try:
            return self._residuals(stock, (int(stock.years[-1]),))[0]
        except InputError:
            finding = Message(
                "The last year has no pair of recruits and spawning biomass, so the "
                "autocorrelated noise starts from no known residual."
            )
            remedy = Message("Give the stock its history, or set start to 'stationary'.")
            self.checks = (Check(Message("Recruitment noise"), "warn", finding, remedy),)
            return None

    def _past_multipliers(self, stock: Fit) -> np.ndarray:
        multipliers = np.exp(self._residuals(stock, self.settings.years))
        if len(multipliers) < FEWEST_RESIDUALS:
            raise InputError(
                f"Resampling needs at least {FEWEST_RESIDUALS} years of recruits with their "
                f"spawning biomass; got {len(multipliers)}. Give the stock its history, or use "
                "lognormal noise."
            )
        if not self.settings.bias_correction:
            return multipliers
        chosen = multipliers.mean(axis=0)
        if self.settings.years is None:
            return multipliers / chosen
        # Years that the curve was not fitted to, such as another regime's, are not its usual ones.
        own = sorted(set(self.fitted_years or ()) & set(Pairing.of_stock(stock).years))
        every = np.exp(self._residuals(stock, tuple(own) or None)).mean(axis=0)
        level, name = float((chosen / every).mean()), Message("Resampled years")
        if self.settings.rescale == "all-years":
            finding = Message(
                "Their recruits were {level:.2f} times the usual for their spawners, and the "
                "future keeps that level.",
                level=level,
            )
            remedy = Message(
                "These years lie nearer the curve than all the years do. If it is the curve of "
                'these years, set rescale to "chosen-years".'
            )
            on_curve = np.mean(self.curve.sd**2 / (1 - self.curve.rho**2)) / 2
            near, far = (abs(np.log(each).mean() - on_curve) for each in (chosen, every))
            is_theirs = not own and far - near > 2 * _NOTABLE
            self.checks = (Check(name, "warn" if is_theirs else "pass", finding, remedy),)
            return multipliers / every
        finding = Message(
            "Their recruits were {level:.2f} times the usual for their spawners, but are rescaled "
            "to 1, so only their scatter goes into the future.",
            level=level,
        )
        remedy = Message('To keep their level, set rescale to "all-years".')
        erased = abs(np.log(level)) > _NOTABLE / 2
        self.checks = (Check(name, "warn" if erased else "pass", finding, remedy),)
        return multipliers / chosen

    def start_checks(self) -> tuple[Check, ...]:
        """Say so if a run has passed year classes that would have moved the next recruits."""
        if not self.unheeded:
            return ()
        seen, taken, paths = np.transpose(list(self.unheeded.values()))
        seen, taken = (np.average(each, weights=paths) for each in (seen, taken))
        shift = float(np.mean(self.curve.rho) * (seen - taken))
        if not abs(shift) > _NOTABLE:
            return ()
        finding = Message(
            "The newest year class seen has a log residual of {residual:+.2f}, but the noise does "
            "not start from it. If it did, the next recruits would change by {change:+.0%}.",
            residual=float(seen),
            change=float(np.expm1(shift)),
        )
        remedy = Message('Set full_uncertainty to true, or the start of the noise to "surveyed".')
        return (Check(Message("Newest year class"), "warn", finding, remedy),)


@dataclass
class _Still(Stream):
    _rng: np.random.Generator

    def next(self) -> float:
        return 1.0


class _Lognormal(Stream):
    def __init__(self, noise: Noise, last: np.ndarray | None, rng: np.random.Generator) -> None:
        self._noise, self._rng, self._count = noise, rng, len(noise.draws)
        variance = noise.curve.sd**2 / (1 - noise.curve.rho**2)
        self._bias = variance / 2 * noise.settings.bias_correction
        unknown = np.sqrt(variance) * rng.standard_normal(self._count)
        self._residual = unknown if last is None else last

    def next(self) -> np.ndarray:
        curve = self._noise.curve
        innovation = curve.sd * self._rng.standard_normal(self._count)
        self._residual = curve.rho * self._residual + innovation
        return np.exp(self._residual - self._bias)

    def pass_known(self, recruits: np.ndarray, parents: np.ndarray) -> None:
        self.next()
        if self._noise.settings.start == "surveyed":
            if not self._noise.per_draw:
                recruits, parents = recruits.mean(keepdims=True), parents.mean(keepdims=True)
            self._residual = np.log(recruits / self._noise.curve.expected(parents))
        elif self._noise.settings.start == "assessed":
            seen = np.log(recruits.mean() / self._noise.curve.expected(parents).mean())
            self._noise.unheeded[id(self._noise)] = seen, self._residual.mean(), self._count


class _Resampled(Stream):
    def __init__(self, noise: Noise, multipliers: np.ndarray, rng: np.random.Generator) -> None:
        self._rng, self._count, self._year = rng, len(noise.draws), 0
        self._latest_first = multipliers[::-1]
        backward = noise.settings.kind == "backward"
        self._length = noise.settings.block_years if backward else len(multipliers)
        blocks = max(len(multipliers) // self._length, 1)
        # Leftover years join the oldest block.
        self._edges = np.append(np.arange(blocks) * self._length, len(multipliers))

    def next(self) -> np.ndarray:
        period, within = divmod(self._year, self._length)
        self._year += 1
        if within == 0:
            # The block of a random year: so a block's chance is in proportion to its length.
            reach = self._edges[min(period + 1, len(self._edges) - 1)]
            block = np.searchsorted(
                self._edges, self._rng.integers(reach, size=self._count), "right"
            )
            self._block = self._edges[block - 1], self._edges[block]
        first, end = self._block
        chosen = first + (self._rng.random(self._count) * (end - first)).astype(int)
        return np.take_along_axis(self._latest_first, chosen[None], axis=0)[0]


class WithCovariate(Stream):
    """Multiplies other noise by a covariate's factor: as it is known, and then as it is drawn.

    The stream starts after `year`. With None it stands at no particular time, and nothing is known.
    """

    def __init__(
        self,
        others: Stream,
        noise: Noise,
        covariate: Covariate,
        year: int | None,
        rng: np.random.Generator,
    ) -> None:
        self._others, self._noise, self._covariate, self._rng = others, noise, covariate, rng
        self._known, self._year = ({}, 0) if year is None else (covariate.known, year)
        self._value = covariate.sd * self._normal()
        if past := [each for each in self._known if each <= self._year]:
            latest = max(past)
            self._value = covariate.after(self._known[latest], self._year - latest, self._normal())

    def _normal(self) -> np.ndarray:
        is_random = self._noise.settings.kind != "none"
        return is_random * self._rng.standard_normal(len(self._noise.draws))

    def _factor(self) -> np.ndarray:
        self._year += 1
        self._value = self._covariate.after(self._value, 1, self._normal())
        if self._year in self._known:
            self._value[:] = self._known[self._year]
        return np.exp(self._value)

    def next(self) -> np.ndarray:
        """Return the multipliers of the next year's recruits."""
        return self._factor() * self._others.next()

    def pass_known(self, recruits: np.ndarray, parents: np.ndarray) -> None:
        """Go past a year whose recruits are already in the stock."""
        self._others.pass_known(recruits / self._factor(), parents)
