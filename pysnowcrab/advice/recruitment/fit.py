"""Stock-recruitment curves by least squares or least absolute deviation."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from pysnowcrab.advice.recruitment import verdicts
from pysnowcrab.advice.recruitment.curve import PARAMETERS, Curve, StockRecruit, recruits_on_curve
from pysnowcrab.advice.recruitment.estimate import Autocorrelation, Estimates, Problem, estimate
from pysnowcrab.advice.recruitment.likelihood import AR1, Loss, year_gaps
from pysnowcrab.advice.recruitment.pairs import Pairs, pair, whole_years
from pysnowcrab.advice.recruitment.profile import Surface
from pysnowcrab.advice.recruitment.residuals import FittedStockRecruit
from pysnowcrab.advice.recruitment.settings import StockRecruitSettings
from pysnowcrab.core.checks import Check, Checks, warn_about
from pysnowcrab.core.errors import InputError, require_choice, require_number
from pysnowcrab.core.seeds import generator, resolve_seed
from pysnowcrab.io.source import TableSource
from pysnowcrab.stock.fit import Fit

MOST_REPLICATES = 100_000


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class StockRecruitBootstrap(StockRecruit):
    """A curve whose draws are bootstrap replicates, made with `seed`."""

    seed: int


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class StockRecruitFit(FittedStockRecruit):
    """A fitted curve, with its diagnostics.

    With ``per_draw``, a, b, sd and rho hold one value for each of the stock's draws. The
    likelihood and the diagnostics are always those of the fit to the stock's means.

    Attributes
    ----------
    settings
        The options that `fit_stock_recruit` was given.
    """

    settings: StockRecruitSettings
    _point: Estimates
    _by_draw: Estimates | None = None

    @property
    def paired(self) -> bool:
        """Whether draw i of the curve belongs to draw i of the stock that it was fitted to."""
        return self._by_draw is not None

    @property
    def _per_draw(self) -> bool:
        return self.settings.per_draw

    def _bootstrapped(self, stock: Fit, draws: np.ndarray, seed: int) -> StockRecruit:
        """Refit each of these draws of the stock, and then one bootstrap replicate of each."""
        pairs = self._pairs.take(0 * draws)
        # A curve from a table, or from another stock, has only its own error.
        with suppress(InputError):
            theirs = pair(stock, tuple(self._pairs.years.tolist()), None)
            if np.allclose(theirs.mean().recruits, self._pairs.recruits):
                pairs = theirs.take(draws)
        own = estimate_pairs(pairs, self.settings)
        fitted = recruits_on_curve(self.curve, own.a[:, None], own.b[:, None], pairs.spawners)
        process = AR1.of(own.rho, year_gaps(pairs.years))
        innovations = process.innovations(np.log(pairs.recruits / fitted))
        picked = generator(seed, "curve error").integers(len(pairs.years), size=fitted.shape)
        residuals = process.accumulate(np.take_along_axis(innovations, picked, axis=1))
        refits = estimate_pairs(replace(pairs, recruits=fitted * np.exp(residuals)), self.settings)
        # A replicate's sd and rho are biased low a second time, so the draw keeps its own.
        return StockRecruit(self.curve, a=refits.a, b=refits.b, sd=own.sd, rho=own.rho)

    @property
    def log_likelihood(self) -> float:
        """The maximised log-likelihood; for a two-step fit, that of the first step."""
        return float(self._point.log_likelihood[0])

    def summary(self) -> pd.DataFrame:
        """Return one row: the model, a, b, sd, rho, log_likelihood, k, n, aic, aicc and bic."""
        k, n = self.settings.parameter_count, len(self._pairs.years)
        row = {name: getattr(self.settings, name) for name in ("curve", "loss", "autocorrelation")}
        row |= {**_values(self._point), "log_likelihood": self.log_likelihood, "k": k, "n": n}
        flags = {"on_bound": self._point.bound != 0, "tied": self._point.tied}
        return pd.DataFrame(row | information_criteria(self.log_likelihood, k, n) | flags)

    def check(self) -> Checks:
        """Return the checks for missing years, bounds, ties and autocorrelation."""
        return Checks(
            (
                self._pairs.check(),
                verdicts.bound_check(self._point, self.curve),
                verdicts.tie_check(self._point),
                *verdicts.rho_checks(self._point, self.settings),
                *self._residual_checks(),
                *self._draws_checks(),
            )
        )

    def _draws_checks(self) -> list[Check]:
        if self._by_draw is None:
            return []
        return [verdicts.draws_check(self._by_draw, of_members=not self.settings.per_draw)]

    def jackknife(self) -> pd.DataFrame:
        """Refit without each year in turn: year (the one left out), a, b, sd, rho."""
        pairs, count = self._pairs, len(self._pairs.years)
        kept = np.nonzero(~np.eye(count, dtype=bool))[1].reshape(count, -1)
        rest = Pairs(pairs.years[kept], pairs.spawners[0, kept], pairs.recruits[0, kept])
        rest.require_contrast(self.curve)
        return pd.DataFrame({"year": pairs.years, **_values(estimate_pairs(rest, self.settings))})

    def bootstrap(self, *, replicates: int = 200, seed: int | None = None) -> StockRecruitBootstrap:
        """Refit to recruits rebuilt from resampled residuals (with AR(1), from innovations).

        Returns
        -------
        StockRecruitBootstrap
            A curve with one draw per replicate. Its `parameters`, `draws` and `predict` give the
            tables, and a projection takes it like any other curve.
        """
        require_number("replicates", replicates, at_least=2, at_most=MOST_REPLICATES, whole=True)
        seed = resolve_seed(seed)
        table, (fitted, rho) = self.residuals(), self._central()
        random = generator(seed, "stock-recruit bootstrap")
        innovations = random.choice(table["innovation"].to_numpy(), (replicates, len(table)))
        residuals = AR1.of(rho, year_gaps(self._pairs.years)).accumulate(innovations)
        refits = estimate_pairs(
            replace(self._pairs, recruits=fitted * np.exp(residuals)), self.settings
        )
        return StockRecruitBootstrap(self.curve, **_values(refits), seed=seed)

    def profile_likelihood(
        self, parameter: Literal["a", "b", "both"] = "both", *, points: int = 41
    ) -> pd.DataFrame:
        """Return the highest log-likelihood at fixed values of a, of b, or of both.

        The values run from a quarter to four times the estimate, and include it; a break point
        runs over the observed spawning biomasses.

        Returns
        -------
        pandas.DataFrame
            The fixed parameters, log_likelihood, and drop, its distance below the maximum. An
            approximate 95% region has a drop under 1.92 for one parameter and 3.00 for both.
        """
        require_choice("parameter", parameter, ("a", "b", "both"))
        require_number("points", points, at_least=3, at_most=200, whole=True)
        if self.curve == "proportional" and parameter != "a":
            raise InputError('The proportional curve has no b. Use profile_likelihood("a").')
        simultaneous = self.settings.autocorrelation == "simultaneous"
        surface = Surface(_problem(self._pairs, self.settings), simultaneous)
        axes = {
            name: surface.axis(name, getattr(self._point, name)[0], points)
            for name in (("a", "b") if parameter == "both" else (parameter,))
        }
        if parameter == "both":
            values = np.concatenate([surface.at(a, axes["b"]) for a in axes["a"]])
        elif parameter == "a":
            values = surface.along_a(axes["a"], self._point.b[0])
        else:
            values = surface.along_b(axes["b"])
        table = pd.MultiIndex.from_product(axes.values(), names=axes).to_frame(index=False)
        return table.assign(log_likelihood=values, drop=self.log_likelihood - values)

    @property
    def _autocorrelated(self) -> bool:
        return self.settings.autocorrelation != "none"

    def _central(self) -> tuple[np.ndarray, float]:
        point, spawners = self._point, self._pairs.spawners[0]
        return recruits_on_curve(self.curve, point.a, point.b, spawners), point.rho[0]

    def _describe(self) -> tuple[str, Mapping[str, object], pd.DataFrame | None]:
        title, facts, table = super()._describe()
        years = self._pairs.years
        fitted = {
            "fitted by": f"{self.settings.loss}, autocorrelation {self.settings.autocorrelation}",
            "recruits of": f"{years[0]} to {years[-1]}, {len(years)} pairs",
            "AICc": float(self.summary()["aicc"].iloc[0]),
        }
        return title, {**fitted, **facts}, table


def information_criteria(log_likelihood: float, k: int, n: int) -> dict[str, float]:
    """Return AIC, AICc and BIC for `k` parameters and `n` pairs."""
    aic = 2 * k - 2 * log_likelihood
    return {
        "aic": aic,
        "aicc": aic + 2 * k * (k + 1) / (n - k - 1),
        "bic": k * np.log(n) - 2 * log_likelihood,
    }


def fit_stock_recruit(
    stock: Fit | TableSource,
    curve: Curve = "hockey-stick",
    *,
    loss: Loss = "l2",
    autocorrelation: Autocorrelation = "none",
    years: Iterable[int] | None = None,
    per_draw: bool = False,
    lag: int | None = None,
) -> StockRecruitFit:
    """Fit a stock-recruitment curve to log recruits.

    Parameters
    ----------
    stock
        A fitted stock, whose means are used; or a table with the columns year,
        spawning_biomass (tonnes) and recruits (thousands).
    curve
        ``"hockey-stick"``, ``"beverton-holt"``, ``"ricker"`` or ``"proportional"``. The last,
        with ``loss="l1"``, is the median of recruits per spawner.
    loss
        ``"l2"``, least squares, or ``"l1"``, least absolute deviation.
    autocorrelation
        AR(1) of the residuals: ``"none"``; ``"two-step"``, fitted after the curve; or
        ``"simultaneous"``, fitted with it.
    years
        Every year of recruitment to use, such as ``range(1997, 2020)``. By default all.
    per_draw
        Refit each draw of the stock, so that a projection pairs each draw with its own curve.
        That carries the stock's error into the curve, but not the curve's own: for both, give
        `reference_points` and `project` ``full_uncertainty=True``.
    lag
        For a table: the years from a spawning biomass to its recruits. By default the two
        values on a row already belong together.

    Returns
    -------
    StockRecruitFit
    """
    settings = StockRecruitSettings(
        curve=curve,
        loss=loss,
        autocorrelation=autocorrelation,
        years=whole_years(years),
        per_draw=per_draw,
    )
    if per_draw and not isinstance(stock, Fit):
        raise InputError("per_draw needs a fitted stock; a table has no draws.")
    fit = fit_pairs(pair(stock, settings.years, lag), settings)
    warn_about(fit.check())
    return fit


def fit_pairs(pairs: Pairs, settings: StockRecruitSettings) -> StockRecruitFit:
    """Fit without issuing warnings."""
    pairs.require(settings.parameter_count, settings.curve)
    means = pairs.mean()
    point = estimate_pairs(means, settings)
    by_draw = estimate_pairs(pairs, settings) if settings.per_draw else None
    values = _values(by_draw) if by_draw else {n: v[0] for n, v in _values(point).items()}
    if by_draw is None and pairs.members is not None:
        # Each model of an ensemble keeps a curve of its own.
        by_member, rows = pairs.mean_by_member()
        by_draw = estimate_pairs(by_member, settings)
        values = {name: each[rows] for name, each in _values(by_draw).items()}
    return StockRecruitFit(
        settings.curve, **values, settings=settings, _pairs=means, _point=point, _by_draw=by_draw
    )


def _problem(pairs: Pairs, settings: StockRecruitSettings) -> Problem:
    arrays = np.broadcast_arrays(pairs.spawners, pairs.recruits, year_gaps(pairs.years))
    return Problem(settings.curve, settings.loss, *map(np.ascontiguousarray, arrays))


def estimate_pairs(pairs: Pairs, settings: StockRecruitSettings) -> Estimates:
    """Fit every row of the pairs."""
    return estimate(_problem(pairs, settings), settings.autocorrelation)


def _values(estimates: Estimates) -> dict[str, np.ndarray]:
    return {name: getattr(estimates, name) for name in PARAMETERS}
