"""The stock-recruitment relationship: adopted values, a point estimate or a stack of draws."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from pysnowcrab.core.display import Displayed
from pysnowcrab.core.errors import InputError, require_choice, require_number
from pysnowcrab.core.intervals import summarise

Curve = Literal["hockey-stick", "beverton-holt", "ricker", "proportional"]
CURVES: tuple[Curve, ...] = get_args(Curve)
PARAMETERS = ("a", "b", "sd", "rho")
Parameter = float | np.ndarray


def recruits_on_curve(curve: str, a: Parameter, b: Parameter, spawners: np.ndarray) -> np.ndarray:
    """Return the curve's recruits, with NumPy's broadcasting."""
    if curve == "hockey-stick":
        return a * np.minimum(spawners, b)
    if curve == "beverton-holt":
        return a * spawners / (1 + b * spawners)
    if curve == "ricker":
        return a * spawners * np.exp(-b * spawners)
    return a * spawners


@dataclass(frozen=True, eq=False, repr=False)
class StockRecruit(Displayed):
    """A stock-recruitment curve and the noise round it.

    Each parameter is a number, or a one-dimensional array of draws.

    Parameters
    ----------
    curve
        With R in thousands and S in tonnes: ``"hockey-stick"``, R = a min(S, b);
        ``"beverton-holt"``, R = a S / (1 + b S); ``"ricker"``, R = a S exp(-b S);
        ``"proportional"``, R = a S.
    a
        Slope at the origin, in thousands of recruits per tonne.
    b
        The hockey stick's break point in tonnes; per tonne for Beverton-Holt and Ricker. The
        proportional curve has none.
    sd
        Standard deviation of the log residuals; with autocorrelation, of their innovations.
    rho
        Lag-1 autocorrelation of the log residuals.
    """

    curve: Curve
    _: KW_ONLY
    a: Parameter
    b: Parameter = 0.0
    sd: Parameter = 0.0
    rho: Parameter = 0.0

    def __post_init__(self) -> None:
        require_choice("curve", self.curve, CURVES)
        proportional = self.curve == "proportional"
        if proportional and np.any(self.b):
            raise InputError("The proportional curve, R = a S, has no b. Leave b out.")
        ranges: dict[str, dict[str, Any]] = {
            "a": {"above": 0},
            "b": {"at_least": 0} if proportional else {"above": 0},
            "sd": {"at_least": 0},
            "rho": {"above": -1, "below": 1},
        }
        for name, allowed in ranges.items():
            value = _checked(f"{self.curve} {name}", getattr(self, name), allowed)
            object.__setattr__(self, name, value)
        counts = {name: len(value) for name, value in self._values().items() if np.ndim(value)}
        if len(set(counts.values())) > 1:
            given = ", ".join(f"{count} of {name}" for name, count in counts.items())
            raise InputError(f"Give the same number of draws of each parameter; got {given}.")

    @property
    def draw_count(self) -> int:
        """The number of draws; 1 for a point estimate or adopted values."""
        return max(np.size(value) for value in self._values().values())

    @property
    def paired(self) -> bool:
        """Whether draw i of the curve belongs to draw i of the stock that it was fitted to."""
        return False

    @property
    def _per_draw(self) -> bool:
        """Whether it was fitted to each draw's own recruits, and not to their means."""
        return self.paired

    @property
    def _fitted_years(self) -> tuple[int, ...] | None:
        """The years of recruitment that it was fitted to, if they are known."""
        return None

    def expected(self, spawning_biomass: ArrayLike) -> np.ndarray:
        """Return the curve's recruits in thousands. The last axis pairs with the draws."""
        spawners = np.asarray(spawning_biomass, dtype=float)
        return recruits_on_curve(self.curve, self.a, self.b, spawners)

    def take(self, indices: ArrayLike) -> "StockRecruit":
        """Return the curve with the chosen draws. A parameter that is one number stays so."""
        chosen = {
            name: value[np.asarray(indices)] if np.ndim(value) else value
            for name, value in self._values().items()
        }
        return StockRecruit(self.curve, **chosen)

    def steepness(self, spawners_per_recruit: ArrayLike) -> Parameter:
        """Return the steepness h, by draw if there are draws.

        For Beverton-Holt and Ricker it is the share of unfished recruitment that a fifth of the
        unfished spawning biomass SB0 produces. For the hockey stick it is 1 - b / SB0. It is NaN
        where there is no SB0: the curve is proportional, or cannot replace the unfished stock.

        Parameters
        ----------
        spawners_per_recruit
            Unfished spawning biomass per recruit, in tonnes per thousand (kg per recruit).
        """
        per_recruit = _checked("spawners_per_recruit", spawners_per_recruit, {"above": 0})
        replacement = np.asarray(self.a * per_recruit)
        by_curve = {
            "hockey-stick": 1 - 1 / replacement,
            "beverton-holt": replacement / (4 + replacement),
            "ricker": 0.2 * replacement**0.8,
        }
        return np.where(replacement > 1, by_curve.get(self.curve, np.nan), np.nan)[()]

    def parameters(self, *, interval: float = 0.9) -> pd.DataFrame:
        """Return a, b, sd and rho: parameter, mean, median, lower, upper."""
        draws = np.array([np.broadcast_to(v, self.draw_count) for v in self._values().values()])
        labels = {"parameter": list(PARAMETERS)}
        return summarise(xr.DataArray(draws, dims=("parameter", "draw"), coords=labels), interval)

    def draws(self) -> pd.DataFrame:
        """Return one row per draw: draw, a, b, sd, rho."""
        return pd.DataFrame({"draw": np.arange(self.draw_count), **self._values()})

    def predict(self, spawning_biomass: ArrayLike, *, interval: float = 0.9) -> pd.DataFrame:
        """Return the curve, without its noise: spawning_biomass, mean, median, lower, upper."""
        spawners = np.ravel(np.asarray(spawning_biomass, dtype=float))
        if not (spawners.size and np.isfinite(spawners).all() and spawners.min() >= 0):
            raise InputError("spawning_biomass must be one or more numbers, none below zero.")
        recruits = xr.DataArray(
            self.expected(spawners[:, None]),
            dims=("spawning_biomass", "draw"),
            coords={"spawning_biomass": spawners},
            attrs={"units": "thousands"},
        )
        return summarise(recruits, interval)

    def _values(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in PARAMETERS}

    def _describe(self) -> tuple[str, Mapping[str, object], pd.DataFrame | None]:
        title = f"Stock and recruitment: {self.curve}"
        if self.draw_count > 1:
            return title, {"draws": self.draw_count}, self.parameters()
        return title, {name: float(np.mean(v)) for name, v in self._values().items()}, None


def _checked(name: str, value: Any, allowed: Mapping[str, Any]) -> Parameter:
    """Return a float, or a read-only copy of the draws, once each is within its range."""
    if np.ndim(value) == 0:
        number = value.item() if isinstance(value, np.ndarray) else value
        require_number(name, number, **allowed)
        return float(number)
    draws = np.array(value)
    if draws.ndim != 1 or draws.size == 0 or draws.dtype.kind not in "iuf":
        raise InputError(f"{name} must be a number or a one-dimensional array of numbers.")
    for extreme in (draws.min(), draws.max()):
        require_number(f"Each draw of {name}", float(extreme), **allowed)
    draws = draws.astype(float)
    draws.flags.writeable = False
    return draws
