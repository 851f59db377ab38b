"""Stock-recruitment curves whose parameters shift in given years."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from pysnowcrab.advice.recruitment.curve import Curve, StockRecruit
from pysnowcrab.advice.recruitment.fit import information_criteria
from pysnowcrab.advice.recruitment.likelihood import Loss, root_mean_square
from pysnowcrab.advice.recruitment.pairs import Pairs, pair, whole_years
from pysnowcrab.advice.recruitment.regime_search import RegimeProblem
from pysnowcrab.advice.recruitment.settings import StockRecruitSettings
from pysnowcrab.core.checks import Check, Checks, warn_about
from pysnowcrab.core.display import Displayed
from pysnowcrab.core.errors import InputError, one_or_several, require_choice, require_number
from pysnowcrab.core.messages import Message
from pysnowcrab.io.source import TableSource
from pysnowcrab.stock.fit import Fit

_APART = ("a", "b", "sd")
_MOST_REGIMES = 4
_FEW_PAIRS = 6


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RegimeFit(Displayed):
    """The result of `fit_recruitment_regimes`.

    Attributes
    ----------
    curves
        Each regime's `StockRecruit`, by its label. A projection takes one of them.
    log_likelihood
        Its maximum.
    """

    curves: Mapping[int | str, StockRecruit]
    log_likelihood: float
    _loss: Loss
    _parameter_count: int
    _pairs: Pairs
    _regimes: tuple[int | str, ...]
    _on_bound: bool

    def parameters(self) -> pd.DataFrame:
        """Return regime, n (its pairs), a, b and sd."""
        rows = [
            {"regime": label, "n": self._regimes.count(label), "a": c.a, "b": c.b, "sd": c.sd}
            for label, c in self.curves.items()
        ]
        return pd.DataFrame(rows)

    def summary(self) -> pd.DataFrame:
        """Return one row: curve, loss, log_likelihood, k, n, aic, aicc, bic and on_bound.

        The shift years are taken as known, and are not counted in k.
        """
        k, n, first = self._parameter_count, len(self._regimes), next(iter(self.curves.values()))
        row = {"curve": first.curve, "loss": self._loss, "log_likelihood": self.log_likelihood}
        row |= {"k": k, "n": n, **information_criteria(self.log_likelihood, k, n)}
        return pd.DataFrame([row | {"on_bound": self._on_bound}])

    def residuals(self) -> pd.DataFrame:
        """Return year (of recruits), spawning_biomass, recruits, regime, fitted and residual."""
        table = self._pairs.table().assign(regime=self._regimes)
        pairs = zip(self._regimes, table["spawning_biomass"], strict=True)
        fitted = np.array([self.curves[label].expected(tonnes) for label, tonnes in pairs])
        return table.assign(fitted=fitted, residual=np.log(table["recruits"] / fitted))

    def check(self) -> Checks:
        """Return the checks for missing years, short regimes and a b on its bound."""
        fewest = int(self.parameters()["n"].min())
        short = Check(
            Message("Length of the regimes"),
            "warn" if fewest < _FEW_PAIRS else "pass",
            Message("The shortest regime has {count} pairs.", count=fewest),
            Message("Its parameters are poorly known. Let fewer of them differ by regime."),
        )
        bound = Check(
            Message("Shape of the regimes' curves"),
            "warn" if self._on_bound else "pass",
            Message("A value of b is on its bound, so the data do not settle that curve's shape.")
            if self._on_bound
            else Message("Every b lies inside its bounds."),
            Message("Let the regimes share b, or try another curve."),
        )
        return Checks((self._pairs.check(), short, bound))

    def _describe(self) -> tuple[str, Mapping[str, object], pd.DataFrame | None]:
        row = self.summary().iloc[0]
        facts = {"fitted by": self._loss, "AICc": float(row["aicc"])}
        return f"Stock and recruitment by regime: {row['curve']}", facts, self.parameters()


def fit_recruitment_regimes(
    stock: Fit | TableSource,
    curve: Curve = "hockey-stick",
    *,
    shift_years: int | Iterable[int],
    regimes: Iterable[int | str] | None = None,
    differing: Iterable[Literal["a", "b", "sd"]] = ("a", "b", "sd"),
    loss: Loss = "l2",
    years: Iterable[int] | None = None,
    lag: int | None = None,
) -> RegimeFit:
    """Fit a curve whose parameters differ between regimes, without autocorrelation.

    Parameters
    ----------
    stock, curve, loss, years, lag
        As for `fit_stock_recruit`.
    shift_years
        The first year of recruitment of each new period.
    regimes
        A label for each period, such as ``["low", "high", "low"]``. By default 0, 1, 2, ...
    differing
        The parameters that each regime has of its own. The others are shared.

    Returns
    -------
    RegimeFit
    """
    settings = StockRecruitSettings(curve=curve, loss=loss, years=whole_years(years))
    apart = one_or_several(differing)
    for name in apart:
        require_choice("differing", name, _APART)
    if not apart or curve == "proportional":
        raise InputError("Regimes need a curve with a and b, and something in differing.")
    pairs = pair(stock, settings.years, lag).mean()
    by_year = _labels(pairs.years, one_or_several(shift_years), regimes)
    labels = list(dict.fromkeys(by_year))
    regime = np.array([labels.index(label) for label in by_year])
    groups = {name: regime * (name in apart) for name in _APART}
    count = sum(int(group.max()) + 1 for group in groups.values())
    pairs.require(count, curve)
    # With no more pairs than parameters, a regime's SD would be zero and its likelihood infinite.
    needed = 3 if "sd" in apart else len(set(apart))
    if (sizes := np.bincount(regime)).min() < needed:
        raise InputError(
            f"The regime {labels[sizes.argmin()]} has {sizes.min()} pairs, and needs {needed}. "
            "Move a shift, or let fewer parameters differ."
        )
    problem = RegimeProblem(curve, loss, pairs.spawners[0], pairs.recruits[0], **groups)
    a, b, residuals, misfit, on_bound = problem.solved()
    curves = {}
    for number, label in enumerate(labels):
        at = int(np.argmax(regime == number))
        sd = float(root_mean_square(residuals[groups["sd"] == groups["sd"][at]]))
        curves[label] = StockRecruit(curve, a=a[at], b=b[at], sd=sd)
    fit = RegimeFit(
        curves=curves,
        log_likelihood=-misfit,
        _loss=loss,
        _parameter_count=count,
        _pairs=pairs,
        _regimes=tuple(by_year),
        _on_bound=on_bound,
    )
    warn_about(fit.check())
    return fit


def _labels(
    years: np.ndarray, shifts: list[int], regimes: Iterable[int | str] | None
) -> list[int | str]:
    """Return the regime of each year."""
    for year in shifts:
        require_number("Each of shift_years", year, above=years[0], at_most=years[-1], whole=True)
    if not shifts or shifts != sorted(set(shifts)):
        raise InputError(f"shift_years must list one or more years in order; got {shifts}.")
    labels = list(range(len(shifts) + 1)) if regimes is None else one_or_several(regimes)
    if len(labels) != len(shifts) + 1:
        raise InputError(
            f"{len(shifts)} shifts make {len(shifts) + 1} periods, but regimes has {len(labels)} "
            "labels. Give one for each period."
        )
    by_year = [labels[period] for period in np.searchsorted(shifts, years, side="right")]
    if not 2 <= len(set(by_year)) <= _MOST_REGIMES:
        raise InputError(
            f"The fitted years must fall in 2 to {_MOST_REGIMES} regimes; got {len(set(by_year))}."
        )
    return by_year
