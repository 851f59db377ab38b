"""Priors, written as in Stan: ``"lognormal(0, 0.35)"``."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Any, Literal

import numpy as np

from pysnowcrab.core.errors import InputError, require_choice, require_number

Support = Literal["real", "positive", "unit", "correlation"]

# The order gives the codes that stan/functions/prior.stan reads.
_FAMILIES = ("normal", "lognormal", "beta", "gamma")
_ALLOWED: dict[Support, tuple[str, ...]] = {
    "real": ("normal",),
    "positive": ("normal", "lognormal", "gamma"),
    "unit": _FAMILIES,
    "correlation": ("normal",),
}
_RANGE = {
    "real": (-np.inf, np.inf),
    "positive": (0, np.inf),
    "unit": (0, 1),
    "correlation": (-1, 1),
}
_TEXT = re.compile(r"\s*(\w+)\s*\(([^,()]+),([^,()]+)\)\s*")


@dataclass(frozen=True)
class Prior:
    """A two-parameter distribution in Stan's convention, cut off at its parameter's range."""

    family: str
    first: float
    second: float
    support: Support

    def for_stan(self) -> list[float]:
        """Return the three numbers that ``prior_lpdf`` takes."""
        return [_FAMILIES.index(self.family) + 1.0, self.first, self.second]

    def _uncut(self) -> Any:
        from scipy import stats

        if self.family == "normal":
            return stats.norm(self.first, self.second)
        if self.family == "lognormal":
            return stats.lognorm(self.second, scale=np.exp(self.first))
        if self.family == "beta":
            return stats.beta(self.first, self.second)
        return stats.gamma(self.first, scale=1 / self.second)

    def quantile(self, probability: Any) -> np.ndarray:
        """Return quantiles; of uniform random numbers, these are draws."""
        distribution = self._uncut()
        low, high = distribution.cdf(_RANGE[self.support])
        return distribution.ppf(low + np.asarray(probability) * (high - low))

    def log_density(self, value: Any) -> np.ndarray:
        """Return the log density at values inside the range."""
        distribution = self._uncut()
        low, high = distribution.cdf(_RANGE[self.support])
        return distribution.logpdf(value) - np.log(high - low)


def parse_prior(setting: str, text: object, support: Support) -> Prior:
    """Read a prior for the parameter named `setting`, which lives on `support`."""
    found = _TEXT.fullmatch(text) if isinstance(text, str) else None
    try:
        if found is None:
            raise ValueError
        family, first, second = found[1].lower(), float(found[2]), float(found[3])
    except ValueError:
        raise InputError(
            f"prior {setting}: {text!r} is not a distribution with two numbers. "
            'Write it as in Stan, such as "normal(0, 1)".'
        ) from None
    require_choice(f"prior {setting}", family, _ALLOWED[support])
    shapes = family in ("beta", "gamma")
    require_number(f"prior {setting}: the first number", first, above=0 if shapes else None)
    require_number(f"prior {setting}: the second number", second, above=0)
    return Prior(family, first, second, support)


def parse_priors(priors: Any, supports: Mapping[str, Support]) -> dict[str, Prior]:
    """Read every prior of a dataclass. One that `supports` does not name is positive."""
    names = [each.name for each in fields(priors) if each.name != "typical_indices"]
    return {n: parse_prior(n, getattr(priors, n), supports.get(n, "positive")) for n in names}


def require_typical_indices(given: object, known: Iterable[str] | None = None) -> None:
    """Check the values that scale priors to the data, and their series if those are `known`."""
    typical = {} if given is None else given
    if not isinstance(typical, Mapping):
        raise InputError(f"typical_indices maps series to values; got {typical!r}.")
    for series, value in typical.items():
        if known is not None:
            require_choice("typical_indices", series, known)
        require_number(f"typical_indices of {series}", value, above=0)
