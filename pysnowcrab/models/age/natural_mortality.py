"""Natural mortality from life history."""

from collections.abc import Iterable
from typing import Literal

import numpy as np
import pandas as pd

from pysnowcrab.core.errors import InputError, require_choice, require_number

Method = Literal["tanaka", "hoenig", "pauly", "chen-watanabe", "gislason"]
_NEEDS = {
    "tanaka": ("longevity",),
    "hoenig": ("longevity",),
    "pauly": ("linf_cm", "k", "temperature_c"),
    "chen-watanabe": ("k", "t0", "ages"),
    "gislason": ("linf_cm", "k", "t0", "ages"),
}


def empirical_natural_mortality(
    method: Method,
    *,
    longevity: float | None = None,
    linf_cm: float | None = None,
    k: float | None = None,
    t0: float | None = None,
    temperature_c: float | None = None,
    ages: Iterable[int] | None = None,
) -> float | pd.Series:
    """Estimate M per year from life history. Each method takes the values that it needs.

    Parameters
    ----------
    method
        ``"tanaka"`` and ``"hoenig"`` need `longevity`; ``"pauly"`` needs `linf_cm`, `k` and
        `temperature_c`; ``"chen-watanabe"`` needs `k`, `t0` and `ages`, and ``"gislason"``
        needs `linf_cm` too.
    longevity
        The greatest age, in years.
    linf_cm, k, t0
        The von Bertalanffy curve: asymptotic length in cm, rate per year, and age at length zero.
    temperature_c
        Mean water temperature in degrees Celsius.
    ages
        The whole ages to estimate M at.

    Returns
    -------
    float or pandas.Series
        One M, or for the last two methods M by age. `AgeData.read` takes either.
    """
    require_choice("method", method, _NEEDS)
    positive = {"longevity": longevity, "linf_cm": linf_cm, "k": k, "temperature_c": temperature_c}
    given = {**positive, "t0": t0, "ages": ages}
    if lacking := [name for name in _NEEDS[method] if given[name] is None]:
        raise InputError(f"The method {method!r} needs {' and '.join(lacking)} as well.")
    known = {}
    for name, value in {**positive, "t0": t0}.items():
        if value is not None:
            require_number(name, value, above=0 if name in positive else None)
            known[name] = float(value)
    if method == "tanaka":
        return 2.5 / known["longevity"]
    if method == "hoenig":
        return float(np.exp(1.46 - 1.01 * np.log(known["longevity"])))
    if method == "pauly":
        logs = np.log10([known[name] for name in _NEEDS["pauly"]])
        return float(10 ** (-0.0066 + logs @ [-0.279, 0.6543, 0.4634]))
    listed = list(ages) if isinstance(ages, Iterable) else [ages]
    for age in listed:
        require_number("Each of ages", age, at_least=0, whole=True)
        require_number("Each of ages, to have a length,", age, above=t0)
    at = np.array(listed, dtype=int)
    if method == "gislason":
        m = _gislason(at, known["linf_cm"], known["k"], known["t0"])
    else:
        m = _chen_watanabe(at, known["k"], known["t0"])
    return pd.Series(m, pd.Index(at, name="age"), name="natural_mortality")


def _gislason(ages: np.ndarray, linf_cm: float, k: float, t0: float) -> np.ndarray:
    length = linf_cm * -np.expm1(-k * (ages - t0))
    return k * np.exp(0.55 - 1.61 * np.log(length) + 1.44 * np.log(linf_cm))


def _chen_watanabe(ages: np.ndarray, k: float, t0: float) -> np.ndarray:
    # The age at which growth gives way to senescence; at t0 = 0 it never comes.
    turning = t0 - np.log(abs(np.expm1(k * t0))) / k if t0 else np.inf
    left = np.exp(-k * (np.minimum(ages, turning) - t0))
    past = k * np.maximum(ages - turning, 0)
    grown = 1 - left * (1 - past + past**2 / 2)
    if (grown <= 0).any():
        raise InputError(
            f"Chen and Watanabe's curve gives no M at age {ages[grown <= 0].min()} with this k "
            "and t0. Leave that age out, or use another method."
        )
    return k / grown
