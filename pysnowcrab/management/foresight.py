"""A manager's copy of some paths, which goes on with expected recruits and none of their luck."""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any, Self

import numpy as np

from pysnowcrab.advice.recruitment.curve import PARAMETERS, StockRecruit
from pysnowcrab.advice.recruitment.mixture import CurveMixture, mix_stock_recruit
from pysnowcrab.advice.recruitment.noise import Noise
from pysnowcrab.core.errors import InputError
from pysnowcrab.management.truth import TrueSupply
from pysnowcrab.stock.dynamics import Paths
from pysnowcrab.stock.fit import Fit
from pysnowcrab.stock.recruits import Supply


@dataclass(frozen=True, eq=False)
class Belief:
    """The recruitment that a manager expects: the weighted mean of one or more curves."""

    curves: tuple[StockRecruit, ...]
    weights: tuple[float, ...] = (1.0,)

    @classmethod
    def of(cls, curve: StockRecruit) -> Self:
        """Take the medians of any draws, since the manager cannot know which is true."""
        members, shares = (curve,), (1.0,)
        if isinstance(curve, CurveMixture):
            members, shares = curve._members, curve._shares  # type: ignore[assignment]
        curves: list[StockRecruit] = []
        weights: list[float] = []
        for member, share in zip(members, shares, strict=True):
            if isinstance(member, CurveMixture):
                inner = cls.of(member)
            else:
                medians = {name: float(np.median(getattr(member, name))) for name in PARAMETERS}
                inner = cls((StockRecruit(member.curve, **medians),))
            curves += inner.curves
            weights += [weight * share / sum(shares) for weight in inner.weights]
        return cls(tuple(curves), tuple(weights))

    def under(self, noise: Noise, stock: Fit) -> Self:
        """Return what is expected under the noise that the manager assumes."""
        if noise.settings.kind == "lognormal":
            return self
        level = (
            1.0 if noise.settings.kind == "none" else float(noise._past_multipliers(stock).mean())
        )
        # Resampled residuals have a mean of their own, and carry nothing from year to year.
        curves = (
            replace(c, a=c.a * level, sd=c.sd / np.sqrt(1 - c.rho**2), rho=0) for c in self.curves
        )
        return replace(self, curves=tuple(curves))

    def expected(self, spawners: np.ndarray) -> np.ndarray:
        """Return thousands of recruits."""
        return self._mean(curve.expected(spawners) for curve in self.curves)

    @cached_property
    def noise(self) -> tuple[np.ndarray, np.ndarray]:
        """The SD and the autocorrelation."""
        return self._mean(c.sd for c in self.curves), self._mean(c.rho for c in self.curves)

    def as_curve(self) -> StockRecruit:
        """Return it as a projection takes it."""
        several = len(self.curves) > 1
        return mix_stock_recruit(self.curves, self.weights) if several else self.curves[0]

    def _mean(self, values: Iterable[Any]) -> Any:
        return sum(weight * value for weight, value in zip(self.weights, values, strict=True))


@dataclass(eq=False)
class ExpectedSupply(Supply):
    """Recruits on the manager's curve, as the residual of the last that were `seen` fades.

    Attributes
    ----------
    seen, waiting
        Those recruits and their parents, and the spawners since.
    paths
        Where these paths stand among all of them.
    rng
        Without one, the recruits have no noise.
    scale
        The manager takes the stock to be this many times the paths. The recruits that it expects
        do not grow with that error, so the paths get theirs divided by it.
    """

    belief: Belief
    seen: tuple[np.ndarray, np.ndarray]
    waiting: deque[np.ndarray]
    paths: np.ndarray
    rng: np.random.Generator | None = None
    scale: np.ndarray | float = 1.0

    def __post_init__(self) -> None:
        self.waiting = deque(self.waiting, maxlen=len(self.waiting))
        self._residual: np.ndarray | None = None

    def next(self, spawners: np.ndarray) -> np.ndarray:
        """Return the thousands that are expected in the year being opened."""
        if self._residual is None:
            born, parents = (self.scale * each for each in self.seen)
            with np.errstate(all="ignore"):
                residual = np.log(born / self.belief.expected(parents))
            self._residual = np.where(np.isfinite(residual), residual, 0.0)
        sd, rho = self.belief.noise
        self._residual, bias = rho * self._residual, 0.0
        if self.rng is not None:
            self._residual += sd * self.rng.standard_normal(len(self._residual))
            bias = sd**2 / (1 - rho**2) / 2
        self._luck = np.exp(self._residual - bias) / self.scale
        return self.again(spawners)

    def again(self, spawners: np.ndarray) -> np.ndarray:
        """Return what the last `next` would have given for these spawners."""
        return self.belief.expected(self.scale * self._parents(spawners)) * self._luck

    def pass_known(self, recruits: np.ndarray, spawners: np.ndarray) -> None:
        """Go past a year whose recruits have been seen."""
        self.seen, self._residual = (recruits, self._parents(spawners)), None

    def spawn(self, spawners: np.ndarray) -> None:
        """Note the spawning biomass of the year that was fished."""
        self.waiting.append(spawners)

    def _parents(self, this_year: np.ndarray) -> np.ndarray:
        return self.waiting[0] if self.waiting else this_year


class _Calm:
    """Stands in for a random generator: every normal error is zero."""

    def standard_normal(self, size: Any = None) -> np.ndarray:
        return np.zeros(size or ())

    def normal(self, loc: Any = 0.0, scale: Any = 1.0, size: Any = None) -> np.ndarray:
        return loc + scale * self.standard_normal(size)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        raise InputError(
            "This model's future cannot be run without its noise, which a manager's forecast "
            "needs. Use ForecastOnly(inner_paths=...), or data_lag=0."
        )


def foreseen(
    paths: Paths,
    belief: Belief | None,
    rng: np.random.Generator | None = None,
    scale: np.ndarray | None = None,
) -> Paths:
    """Return a copy of the paths that can be run ahead without touching them.

    Its recruits are the manager's, and its errors come from `rng`, or are zero without one. So
    that no model has to provide for this, the copy is made attribute by attribute. `scale`
    is that of `ExpectedSupply`.
    """

    def copied(value: Any) -> Any:
        kind = _kind_of(value.__class__)
        if kind is None:
            return value
        if kind in (np.ndarray, deque):
            return value.copy()
        if kind is Paths:
            twin = object.__new__(type(value))
            vars(twin).update(copied(vars(value)))
            return twin
        if kind is Supply:
            supply = _expected(value, belief)
            return replace(supply, rng=rng, scale=1.0 if scale is None else scale[supply.paths])
        if kind is dict:
            return {name: copied(each) for name, each in value.items()}
        return kind(map(copied, value)) if kind in (list, tuple) else rng or _Calm()

    return copied(paths)


@cache
def _kind_of(kind: type) -> Any:
    """Return which of the kinds that a copy cannot share this is, if any."""
    bases = (np.ndarray, Paths, Supply, np.random.Generator, _Calm)
    own = kind if kind in (dict, deque, list, tuple) else None
    return next((base for base in bases if issubclass(kind, base)), own)


def _expected(supply: Supply, belief: Belief | None) -> ExpectedSupply:
    if isinstance(supply, ExpectedSupply):
        return supply
    if isinstance(supply, TrueSupply) and belief is not None:
        return ExpectedSupply(belief, (supply.born, supply.born_of), supply.waiting, supply.paths)
    raise InputError("The manager needs a stock-recruitment curve to forecast with. Give one.")
