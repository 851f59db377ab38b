"""Leave-one-out cross-validation by Pareto-smoothed importance sampling (PSIS-LOO)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pysnowcrab.bayes.convergence import PARETO_K_LIMIT
from pysnowcrab.core.checks import Check, Checks, warn_about
from pysnowcrab.core.display import Displayed
from pysnowcrab.core.errors import InputError
from pysnowcrab.core.messages import Message
from pysnowcrab.stock.abilities import Sampled, require_nuts, required

FEWEST_DRAWS = 100
_LABELS = ["series", "year"]
# Below this, the standard error of a difference is itself unreliable.
LEAST_DIFFERENCE = 4.0


@dataclass(frozen=True, eq=False, repr=False)
class Loo(Displayed):
    """How well a model predicts each observation from the others, from `loo`.

    Attributes
    ----------
    pareto_k_limit
        Above this Pareto k an estimate is unreliable: 0.7, or less with under 2,200 draws.
    """

    pareto_k_limit: float
    _pointwise: pd.DataFrame

    @property
    def elpd(self) -> float:
        """The expected log predictive density of the log observations. Higher is better."""
        return float(self._pointwise["elpd"].sum())

    @property
    def se(self) -> float:
        """The standard error of `elpd`."""
        return _standard_error(self._pointwise["elpd"])

    @property
    def p_loo(self) -> float:
        """The effective number of parameters."""
        return float(self._pointwise["p_loo"].sum())

    def table(self) -> pd.DataFrame:
        """Return each observation: series, year, observed, elpd, p_loo, pareto_k and reliable."""
        return self._pointwise.assign(reliable=self._pointwise["pareto_k"] <= self.pareto_k_limit)

    def by_series(self) -> pd.DataFrame:
        """Return series, observations, elpd, p_loo, max_pareto_k and unreliable (a count)."""
        rows = self.table().groupby("series", sort=False)
        return rows.agg(
            observations=("elpd", "size"),
            elpd=("elpd", "sum"),
            p_loo=("p_loo", "sum"),
            max_pareto_k=("pareto_k", "max"),
            unreliable=("reliable", lambda reliable: int((~reliable).sum())),
        ).reset_index()

    def check(self) -> Checks:
        """Return the check on Pareto k."""
        return Checks((self._pareto_check(Message("LOO")),))

    def _pareto_check(self, name: str) -> Check:
        table, count = self.table(), self._totals()["unreliable"]
        worst = table.loc[table["pareto_k"].idxmax()]
        finding = Message(
            "Pareto k is above {limit:.2f} for {count} of {total} observations; the largest is "
            "{k:.2f} ({series}, {year}).",
            limit=self.pareto_k_limit,
            count=count,
            total=len(table),
            k=float(worst["pareto_k"]),
            series=worst["series"],
            year=int(worst["year"]),
        )
        remedy = Message(
            "Each of those pulls the fit strongly, so its LOO is too optimistic. Check the "
            "values, and rank models by their future scores."
        )
        return Check(name, "warn" if count else "pass", finding, remedy)

    def _totals(self) -> dict[str, Any]:
        table = self.table()
        return {
            "elpd": self.elpd,
            "se": self.se,
            "p_loo": self.p_loo,
            "observations": len(table),
            "max_pareto_k": float(table["pareto_k"].max()),
            "unreliable": int((~table["reliable"]).sum()),
        }

    def _describe(self) -> tuple[str, Mapping[str, object], pd.DataFrame | None]:
        return "Leave-one-out cross-validation", self._totals(), self.by_series()


@dataclass(frozen=True, eq=False, repr=False)
class LooComparison(Displayed):
    """Models ranked by LOO on the observations that they share, from `compare_fits`.

    Attributes
    ----------
    loos
        Each model's `Loo` on the shared observations, by name.
    left_out
        The series that only some of the models were fitted to.
    """

    loos: Mapping[str, Loo]
    left_out: tuple[str, ...]
    _failed: tuple[str, ...] = ()

    @property
    def best(self) -> str:
        """The name of the model with the highest elpd."""
        return max(self.loos, key=lambda name: self.loos[name].elpd)

    def table(self) -> pd.DataFrame:
        """Return the models, best first.

        Returns
        -------
        pandas.DataFrame
            Columns model, elpd, se, difference (from the best), difference_se, clearly_worse (by
            more than 4 and than two standard errors), p_loo, observations, max_pareto_k and
            unreliable (the count of high Pareto k).
        """
        best, rows = self.loos[self.best]._pointwise["elpd"], []
        for name, each in self.loos.items():
            gaps = each._pointwise["elpd"] - best
            gap, se = float(gaps.sum()), _standard_error(gaps)
            rows.append(
                {"model": name, "elpd": each.elpd, "se": each.se}
                | {"difference": gap, "difference_se": se}
                | {"clearly_worse": -gap > max(LEAST_DIFFERENCE, 2 * se)}
                | each._totals()
            )
        table = pd.DataFrame(rows).sort_values("elpd", ascending=False, kind="stable")
        return table.reset_index(drop=True)

    def by_series(self) -> pd.DataFrame:
        """Return where the models differ: model, series, elpd and difference from the best."""
        tables = {name: each.by_series()[["series", "elpd"]] for name, each in self.loos.items()}
        best = tables[self.best]["elpd"]
        tables = {name: t.assign(difference=t["elpd"] - best) for name, t in tables.items()}
        return pd.concat(tables, names=["model"]).reset_index("model").reset_index(drop=True)

    def check(self) -> Checks:
        """Return each model's check on Pareto k, and a warning for fits that failed their own."""
        checks = [
            each._pareto_check(Message("LOO of {model}", model=name))
            for name, each in self.loos.items()
        ]
        if self._failed:
            finding = Message("These failed their checks: {names}.", names=", ".join(self._failed))
            remedy = Message("Their LOO may be wrong. See check() of each.")
            checks.append(Check(Message("Compared fits"), "warn", finding, remedy))
        return Checks(tuple(checks))

    def _describe(self) -> tuple[str, Mapping[str, object], pd.DataFrame | None]:
        facts = {"series left out": ", ".join(self.left_out)} if self.left_out else {}
        return "Models by leave-one-out cross-validation, best first", facts, self.table()


def loo(fit: Sampled) -> Loo:
    """Estimate, without refitting, how well a model predicts each observation from the others.

    Parameters
    ----------
    fit
        A cohort, state-space or Bayesian stock-recruitment fit, by NUTS.

    Returns
    -------
    Loo

    Warns
    -----
    AssessmentWarning
        If any Pareto k is too high.
    """
    result = pointwise_loo(fit, _observations(fit))
    warn_about(result.check())
    return result


def compare_fits(fits: Mapping[str, Sampled]) -> LooComparison:
    """Rank models of the same data by LOO.

    A model may have whole series that another lacks, such as CPUE. Those are left out of the sums.

    Parameters
    ----------
    fits
        Two or more fits by NUTS, each under a name.

    Returns
    -------
    LooComparison

    Raises
    ------
    InputError
        If the catches differ, or a shared series differs in its years or values.
    """
    if not isinstance(fits, Mapping) or len(fits) < 2:
        raise InputError('Give two or more fits by name, as {"baseline": fit, "other": other}.')
    seen = {str(name): _observations(fit) for name, fit in fits.items()}
    named = dict(zip(seen, fits.values(), strict=True))
    series = [set(table["series"]) for table in seen.values()]
    shared = set.intersection(*series)
    if not shared:
        raise InputError("These fits share no series. LOO compares models of the same data.")
    first = next(iter(seen))
    kept = {name: table[table["series"].isin(shared)] for name, table in seen.items()}
    loos = {}
    for name, fit in named.items():
        aligned = _aligned(kept[name], kept[first], (name, first))
        if not np.array_equal(fit._known(), named[first]._known(), equal_nan=True):
            raise InputError(
                f"{name} and {first} were given different catches or spawning biomasses. LOO "
                "compares models of the same data."
            )
        loos[name] = pointwise_loo(fit, aligned)
    failed = tuple(name for name, fit in named.items() if not fit.check())
    result = LooComparison(loos, tuple(sorted(set.union(*series) - shared)), failed)
    warn_about(result.check())
    return result


def _observations(fit: Sampled) -> pd.DataFrame:
    """Return series, year and observed, indexed by the position in the log-likelihood."""
    require_nuts(required(fit, Sampled, "LOO"), "LOO")
    ((name, observed),) = fit.tree["observed_data"].data_vars.items()
    series = observed["series"].to_numpy() if "series" in observed.coords else name
    columns = {"series": series, "year": observed["year"].values, "observed": observed.values}
    return pd.DataFrame(columns)


def _aligned(table: pd.DataFrame, model: pd.DataFrame, names: tuple[str, str]) -> pd.DataFrame:
    """Return `table` in the order of `model`, which must hold the same observations."""
    if unlike := first_difference(table, model):
        raise InputError(
            f"{names[0]} and {names[1]} were fitted to different data: {unlike}. LOO compares "
            "models of the same data."
        )
    return model[_LABELS].merge(table.reset_index(), "left", _LABELS).set_index("index")


def first_difference(one: pd.DataFrame, other: pd.DataFrame) -> str | None:
    """Say where two tables of series, year and observed first differ, if they do."""
    both = one.merge(other, "outer", _LABELS)[[*_LABELS, "observed_x", "observed_y"]]
    unlike = both[~np.isclose(both["observed_x"], both["observed_y"], rtol=1e-9, atol=0)]
    if unlike.empty:
        return None
    series, year, *values = unlike.iloc[0]
    shown = " and ".join("missing" if np.isnan(v) else f"{v:,.10g}" for v in values)
    return f"{series} in {year} is {shown} ({len(unlike)} values differ)"


def pointwise_loo(fit: Sampled, observations: pd.DataFrame | None = None) -> Loo:
    """Return the LOO of some observations, by default all."""
    from arviz_stats.base import array_stats
    from scipy.special import logsumexp

    observations = _observations(fit) if observations is None else observations
    (stored,) = fit.tree["log_likelihood"].data_vars.values()
    log_lik = stored.transpose(..., "chain", "draw").to_numpy()[observations.index]
    draws = log_lik[0].size
    if draws < FEWEST_DRAWS:
        raise InputError(f"LOO needs at least {FEWEST_DRAWS} draws; this fit has {draws}.")
    rows = []
    for values in log_lik:
        with np.errstate(all="ignore"):
            likelihood = np.exp(values - values.max())
            efficiency = float(array_stats.ess(likelihood, method="mean", relative=True))
            weights, k = smoothed(-values.ravel(), efficiency)
        elpd = logsumexp(weights + values.ravel())
        rows.append((elpd, logsumexp(values, b=1 / draws) - elpd, k))
    found = pd.DataFrame(rows, columns=["elpd", "p_loo", "pareto_k"])
    limit = float(min(1 - 1 / np.log10(draws), PARETO_K_LIMIT))
    return Loo(limit, observations.reset_index(drop=True).join(found))


def smoothed(log_weights: np.ndarray, efficiency: float = 1.0) -> tuple[np.ndarray, float]:
    """Return normalised, Pareto-smoothed log weights and their Pareto k."""
    from arviz_stats.base import array_stats
    from scipy.special import log_softmax

    try:
        # psislw takes log-likelihoods, whose negatives are the log weights.
        weights, k = array_stats.psislw(-log_weights, r_eff=efficiency)
    except ValueError:
        # A tail of equal values: even weights are harmless, a stuck chain is not.
        return log_softmax(log_weights), np.inf if np.ptp(log_weights) else 0.0
    return weights, float(k) if np.isfinite(k) else np.inf


def _standard_error(terms: pd.Series) -> float:
    return float(np.sqrt(len(terms) * terms.var(ddof=0)))
