"""Fits a stock-recruitment curve together with the effect of a covariate."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pysnowcrab.advice.recruitment.covariate import Covariate, CovariateCurve
from pysnowcrab.advice.recruitment.curve import Curve
from pysnowcrab.advice.recruitment.estimate import Autocorrelation
from pysnowcrab.advice.recruitment.fit import (
    StockRecruitFit,
    estimate_pairs,
    fit_pairs,
    information_criteria,
)
from pysnowcrab.advice.recruitment.likelihood import (
    LARGEST_RHO,
    Loss,
    best_rho,
    root_mean_square,
    year_gaps,
)
from pysnowcrab.advice.recruitment.pairs import Pairs, pair, whole_years
from pysnowcrab.advice.recruitment.residuals import FittedStockRecruit
from pysnowcrab.advice.recruitment.settings import StockRecruitSettings
from pysnowcrab.core.checks import Check, Checks, warn_about
from pysnowcrab.core.errors import InputError, require_number
from pysnowcrab.core.ledger import spans
from pysnowcrab.core.messages import Message
from pysnowcrab.io.source import TableSource
from pysnowcrab.stock.fit import Fit
from pysnowcrab.survey.yearly import one_series_by_year

# The search reaches this many SDs of log recruits for one SD of the covariate.
_REACH = 5
_FIRST_GRID, _FINER_GRID, _REFINEMENTS = 101, 11, 6
# The fall in log-likelihood at the ends of a 95% interval.
_FALL = 1.92


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CovariateFit(CovariateCurve, FittedStockRecruit):
    """The result of `fit_recruitment_covariate`. It serves wherever a curve does.

    Attributes
    ----------
    effect
        The change in log recruits for one unit of the covariate.
    effect_interval
        Its 95% interval, from the profile likelihood.
    covariate_mean
        The mean of the whole series. The curve, with its a and b, is that at this value.
    """

    effect: float
    effect_interval: tuple[float, float]
    covariate_mean: float
    _values_by_year: pd.Series
    _lacking: tuple[int, ...]
    # The fit to recruits with the effect taken out, and that without any covariate.
    _adjusted: StockRecruitFit
    _plain: StockRecruitFit

    def summary(self) -> pd.DataFrame:
        """Return two rows, without the covariate and with it, fitted to the same years.

        The columns are those of `StockRecruitFit.summary`, after covariate (False or True) and
        effect, effect_lower and effect_upper.
        """
        k, n = self._plain.settings.parameter_count + 1, len(self._pairs.years)
        criteria = information_criteria(self._adjusted.log_likelihood, k, n)
        rows = [self._plain.summary(), self._adjusted.summary().assign(k=k, **criteria)]
        lower, upper = self.effect_interval
        first = {
            "covariate": [False, True],
            "effect": [np.nan, self.effect],
            "effect_lower": [np.nan, lower],
            "effect_upper": [np.nan, upper],
        }
        return pd.DataFrame(first).join(pd.concat(rows, ignore_index=True))

    def effects(self) -> pd.DataFrame:
        """Return, for each year of recruitment that has a covariate, its factor on the recruits.

        Returns
        -------
        pandas.DataFrame
            Columns year, covariate, factor, and observed: recruits over the curve, in the fitted
            years.
        """
        table = self._values_by_year.rename("covariate").rename_axis("year").reset_index()
        pairs = self._pairs
        observed = pd.Series(pairs.recruits[0] / self.expected(pairs.spawners[0]), pairs.years)
        factor = np.exp(self._covariate.at(table["year"].to_numpy()))
        return table.assign(factor=factor, observed=table["year"].map(observed))

    def check(self) -> Checks:
        """Return the checks of an ordinary fit, and whether the data show an effect."""
        lower, upper = self.effect_interval
        finding = Message(
            "One unit of it changes log recruits by {effect:.3g} (95% interval {lower:.3g} to "
            "{upper:.3g}).",
            effect=self.effect,
            lower=lower,
            upper=upper,
        )
        remedy = Message("The data do not show that it has an effect. Compare a curve without it.")
        name, shown = Message("Covariate of recruitment"), lower > 0 or upper < 0
        own = [Check(name, "pass" if shown else "warn", finding, remedy)]
        if self._lacking:
            finding = Message(
                "The recruits of {years} have no value of it, and are left out.",
                years=spans(self._lacking),
            )
            own.append(Check(Message("Years of the covariate"), "pass", finding))
        return self._adjusted.check() + Checks(tuple(own))

    @property
    def _autocorrelated(self) -> bool:
        return self._adjusted._autocorrelated

    def _central(self) -> tuple[np.ndarray, float]:
        fitted, rho = self._adjusted._central()
        return fitted * np.exp(self._covariate.at(self._pairs.years)), rho

    def _describe(self) -> tuple[str, Mapping[str, object], pd.DataFrame | None]:
        shown = ["covariate", "effect", "effect_lower", "effect_upper", "a", "b", "sd", "rho"]
        title = f"Stock and recruitment with a covariate: {self.curve}"
        return title, {"covariate mean": self.covariate_mean}, self.summary()[[*shown, "aicc"]]


def fit_recruitment_covariate(
    stock: Fit | TableSource,
    covariate: TableSource,
    curve: Curve = "hockey-stick",
    *,
    covariate_lag: int,
    loss: Loss = "l2",
    autocorrelation: Autocorrelation = "none",
    years: Iterable[int] | None = None,
    lag: int | None = None,
) -> CovariateFit:
    """Fit recruits as a curve times exp(effect x (covariate - its mean)).

    A projection uses the covariate's values for as long as they are known. After that it draws
    them from an AR(1) process that is fitted to the series.

    Parameters
    ----------
    stock, curve, loss, autocorrelation, years, lag
        As for `fit_stock_recruit`.
    covariate
        One series by year. Give its latest years too, whose recruits are still to come.
    covariate_lag
        The years from a value of the covariate to the recruits that it affects.

    Returns
    -------
    CovariateFit
    """
    settings = StockRecruitSettings(
        curve=curve, loss=loss, autocorrelation=autocorrelation, years=whole_years(years)
    )
    require_number("covariate_lag", covariate_lag, at_least=0, whole=True)
    series = one_series_by_year(covariate, "covariate")
    series.index += covariate_lag
    every = pair(stock, settings.years, lag).mean()
    seen = np.isin(every.years, series.index)
    lacking = tuple(every.years[~seen].tolist())
    if not seen.any() or (lacking and settings.years):
        raise InputError(
            f"The recruits of {spans(lacking)} need the covariate of "
            f"{spans([year - covariate_lag for year in lacking])}. Add those years, or change "
            "years or covariate_lag."
        )
    pairs = every.of_years(seen)
    pairs.require(settings.parameter_count + 1, curve)
    centred = series - series.mean()
    values = centred[pairs.years].to_numpy()
    if np.ptp(values) == 0:
        raise InputError("The covariate is the same in every year fitted. Give one that varies.")

    effect, interval = _profiled(pairs, values, settings)
    adjusted = fit_pairs(_without(pairs, values, np.array([effect])), settings)
    whole = centred.to_numpy()
    size = float(root_mean_square(whole))
    rho = best_rho(whole[None] / size, year_gaps(series.index.to_numpy())[None], "l2", -LARGEST_RHO)
    fit = CovariateFit(
        curve,
        **adjusted._values(),
        effect=effect,
        effect_interval=interval,
        covariate_mean=float(series.mean()),
        _covariate=Covariate((effect * centred).to_dict(), abs(effect) * size, float(rho[0])),
        _values_by_year=series,
        _lacking=lacking,
        _pairs=pairs,
        _adjusted=adjusted,
        _plain=fit_pairs(pairs, settings),
    )
    warn_about(fit.check())
    return fit


def _without(pairs: Pairs, values: np.ndarray, effects: np.ndarray) -> Pairs:
    """Return the pairs with each of these effects taken out of the recruits."""
    return replace(pairs, recruits=pairs.recruits * np.exp(-effects[:, None] * values))


def _profiled(
    pairs: Pairs, values: np.ndarray, settings: StockRecruitSettings
) -> tuple[float, tuple[float, float]]:
    """Return the effect with the highest likelihood, and its interval; infinite if it is open."""
    spread = max(np.log(pairs.recruits).std(), np.log(pairs.recruits / pairs.spawners).std())
    grid = np.linspace(-1, 1, _FIRST_GRID) * _REACH * spread / values.std()
    tried: dict[float, float] = {}
    for _ in range(_REFINEMENTS + 1):
        heights = estimate_pairs(_without(pairs, values, grid), settings).log_likelihood
        tried |= dict(zip(grid.tolist(), heights.tolist(), strict=True))
        best, step = max(tried, key=tried.__getitem__), grid[1] - grid[0]
        grid = best + np.linspace(-step, step, _FINER_GRID)
    effects = np.array(sorted(tried))
    # On this scale a profile is nearly straight.
    distance = np.sqrt([tried[best] - tried[each] for each in effects.tolist()])
    inside, ends = np.flatnonzero(distance**2 <= _FALL), []
    for last, way in ((inside[0], -1), (inside[-1], 1)):
        two, is_open = [last, last + way], not 0 <= last + way < len(effects)
        ends.append(way * np.inf if is_open else np.interp(_FALL**0.5, distance[two], effects[two]))
    return best, (float(ends[0]), float(ends[1]))
