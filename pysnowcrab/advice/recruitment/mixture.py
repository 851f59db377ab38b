"""Several stock-recruitment curves, of which each path follows one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pysnowcrab.advice.recruitment.covariate import CovariateCurve
from pysnowcrab.advice.recruitment.curve import (
    PARAMETERS,
    Parameter,
    StockRecruit,
    recruits_on_curve,
)
from pysnowcrab.core.errors import InputError, one_or_several, require_number, require_type
from pysnowcrab.stock.dynamics import evenly

_DRAWS = 10_000
_GOLDEN = (np.sqrt(5) - 1) / 2


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CurveMixture(StockRecruit):
    """Draws of several curves. `curve` is only the first of their shapes."""

    _shapes: np.ndarray
    _paired: bool = False
    _members: tuple[StockRecruit, ...] = ()
    _shares: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        """Skip the checks, which each member has passed."""

    @property
    def paired(self) -> bool:
        """Whether draw i belongs to draw i of the stock."""
        return self._paired

    def expected(self, spawning_biomass: ArrayLike) -> np.ndarray:
        """Return each draw's recruits in thousands, along the last axis."""
        spawners = np.asarray(spawning_biomass, dtype=float)
        shapes = set(self._shapes.tolist())
        each = [recruits_on_curve(shape, self.a, self.b, spawners) for shape in shapes]
        return np.select([self._shapes == shape for shape in shapes], each)

    def take(self, indices: ArrayLike) -> "CurveMixture":
        """Return the mixture of the chosen draws."""
        at = np.asarray(indices)
        chosen = {name: values[at] for name, values in self._values().items()}
        return CurveMixture(self.curve, **chosen, _shapes=self._shapes[at])

    def steepness(self, spawners_per_recruit: ArrayLike) -> Parameter:
        """Return the steepness by draw."""
        shapes = set(self._shapes.tolist())
        curves = [StockRecruit(s, a=self.a, b=float(s != "proportional")) for s in shapes]
        each = [np.asarray(curve.steepness(spawners_per_recruit)) for curve in curves]
        return np.select([self._shapes == shape for shape in shapes], each)

    def parameters(self, *, interval: float = 0.9) -> pd.DataFrame:
        """Return a, b, sd and rho. b is blank if the shapes differ, as its units then do."""
        table = super().parameters(interval=interval)
        if len(set(self._shapes)) > 1:
            table.loc[table["parameter"] == "b", table.columns[1:]] = np.nan
        return table

    def draws(self) -> pd.DataFrame:
        """Return one row per draw: draw, a, b, sd, rho, curve."""
        return super().draws().assign(curve=self._shapes)

    def _remixed(self, members: Sequence[StockRecruit]) -> "CurveMixture":
        """Return the same mixture of other members, whose draws are kept in their places."""
        return _mixed(members, self._shares, [each.draw_count > 1 for each in members])

    def _describe(self) -> tuple[str, Mapping[str, object], pd.DataFrame | None]:
        shares = pd.Series(self._shapes).value_counts(normalize=True).to_dict()
        return "Stock and recruitment: a mixture, by share of the paths", shares, None


def mix_stock_recruit(
    curves: Sequence[StockRecruit], weights: Sequence[float] | None = None
) -> StockRecruit:
    """Mix curves, so that each path follows one of them throughout, with its own sd and rho.

    Parameters
    ----------
    curves
        Two or more, fitted or adopted.
    weights
        In proportion to the share of the paths that each gets. By default equal.

    Returns
    -------
    StockRecruit
        It serves wherever one curve does. It is a mixture of paths, not a mean curve.
    """
    members = one_or_several(curves)
    shares = [1.0] * len(members) if weights is None else one_or_several(weights)
    for member in members:
        require_type("Each of curves", member, StockRecruit)
        if isinstance(member, CovariateCurve):
            raise InputError("A mixture cannot carry a covariate. Project that curve on its own.")
    for share in shares:
        require_number("Each of weights", share, at_least=0)
    if len(members) < 2 or len(shares) != len(members) or not sum(shares):
        raise InputError(
            "Give two or more curves, and a weight for each, not all zero; got "
            f"{len(members)} curves and the weights {shares}."
        )
    return _mixed(members, shares, [member.paired for member in members])


def _mixed(
    members: Sequence[StockRecruit], shares: Sequence[float], in_place: Sequence[bool]
) -> CurveMixture:
    paired = {each.draw_count for each, kept in zip(members, in_place, strict=True) if kept}
    if len(paired) > 1:
        raise InputError("These curves were fitted to the draws of different stocks. Use one.")
    count = min(paired, default=_DRAWS)
    # Any run of draws, or every nth of them, then holds the members in about their shares.
    ranks = (np.arange(count) * _GOLDEN % 1).argsort().argsort() if paired else np.arange(count)
    owner = np.searchsorted(np.cumsum(shares) / sum(shares) * count, ranks + 0.5)
    values: dict[str, Any] = {name: np.empty(count) for name in PARAMETERS}
    shapes = np.empty(count, dtype="U16")
    for number, member in enumerate(members):
        if not (at := np.flatnonzero(owner == number)).size:
            continue
        part = member.take(at if in_place[number] else evenly(member.draw_count, len(at)))
        shapes[at] = part._shapes if isinstance(part, CurveMixture) else part.curve
        for name, column in values.items():
            column[at] = getattr(part, name)
    values |= {"_members": tuple(members), "_shares": tuple(shares), "_paired": bool(paired)}
    return CurveMixture(members[0].curve, **values, _shapes=shapes)
