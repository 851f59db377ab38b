"""The posterior of a stock-recruitment curve, from Stan."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Literal, Self

import numpy as np
import pandas as pd
import xarray as xr

from pysnowcrab.advice.recruitment.curve import PARAMETERS, Curve, recruits_on_curve
from pysnowcrab.advice.recruitment.likelihood import year_gaps
from pysnowcrab.advice.recruitment.pairs import Pairs, pair, whole_years
from pysnowcrab.advice.recruitment.residuals import FittedStockRecruit
from pysnowcrab.bayes.output import Output
from pysnowcrab.bayes.posterior import BayesianFit, label_draws, label_sampler, pool_chains
from pysnowcrab.bayes.priors import Prior, Support, parse_prior
from pysnowcrab.bayes.run import RunRecord, run_stan
from pysnowcrab.bayes.sampling import EngineName, Method, Sampling, layered
from pysnowcrab.core.checks import Checks, warn_about
from pysnowcrab.core.errors import InputError, require_choice, require_type
from pysnowcrab.core.messages import Message
from pysnowcrab.io.saved import Saved, save_tree
from pysnowcrab.io.source import TableSource
from pysnowcrab.stock.fit import Fit

MODEL_DEFAULTS = Sampling(draws=4000, warmup=1000, target_acceptance=0.95)

# In the order of the codes in stan/stock_recruit.stan.
_CURVES = ("hockey-stick", "beverton-holt", "ricker")
_B_RANGE = {"beverton-holt": (1e-6, 1e6), "ricker": (1e-6, 50.0)}
_SUPPORT: dict[str, Support] = {
    "level": "real",
    "b": "positive",
    "sd": "positive",
    "rho": "correlation",
}


@dataclass(frozen=True, kw_only=True)
class StockRecruitPriors:
    """Priors without units. S0 and R0 are the geometric means of the fitted pairs.

    Attributes
    ----------
    level
        On ln(curve at S0 / R0).
    b
        On b / S0 for the hockey stick, cut off at the observed range; otherwise on b S0.
    sd
        On the innovation SD.
    rho
        On the autocorrelation, cut off at -1 and 1.
    """

    level: str = "normal(0, 1)"
    b: str = "lognormal(0, 1.5)"
    sd: str = "normal(0, 1)"
    rho: str = "normal(0, 0.5)"

    def __post_init__(self) -> None:
        self._parsed()

    def _parsed(self) -> dict[str, Prior]:
        return {n: parse_prior(n, getattr(self, n), support) for n, support in _SUPPORT.items()}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BayesianStockRecruit(FittedStockRecruit, BayesianFit):
    """A curve whose draws are from its posterior. Residuals are from the median curve.

    Attributes
    ----------
    priors
        The priors of the fit.
    tree
        The draws, in ArviZ's groups with named dimensions.
    run
        Method, engine, seed and sampling settings.
    """

    tree: xr.DataTree
    run: RunRecord
    priors: StockRecruitPriors

    _saved_as = "stock-recruit"

    def check(self) -> Checks:
        """Return the checks on the sampler, the data and the residuals."""
        # A report lists these beside the same checks on the stock's own fit.
        sampler = [
            replace(each, name=Message("{check}, recruitment fit", check=each.name))
            for each in self._sampler_checks()
        ]
        return Checks((*sampler, self._pairs.check(), *self._residual_checks()))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit as one NetCDF file, which `load` reads."""
        metadata = {
            "curve": self.curve,
            "run": self.run.as_dict(),
            "priors": asdict(self.priors),
            "left_out": self._pairs.left_out,
        }
        save_tree(path, kind=self._saved_as, tree=self.tree, metadata=metadata)

    @classmethod
    def _from_saved(cls, saved: Saved) -> Self:
        about = saved.metadata
        run, priors = RunRecord.from_dict(about["run"]), StockRecruitPriors(**about["priors"])
        return cls._from_tree(about["curve"], saved.tree, run, priors, tuple(about["left_out"]))

    @classmethod
    def _from_tree(
        cls,
        curve: Curve,
        tree: xr.DataTree,
        run: RunRecord,
        priors: StockRecruitPriors,
        left_out: tuple[int, ...],
    ) -> Self:
        posterior = tree["posterior"].to_dataset()
        values = {n: pool_chains(posterior[n]).to_numpy() for n in PARAMETERS if n in posterior}
        recruits = tree["observed_data"].to_dataset()["recruits"]
        spawners = tree["constant_data"].to_dataset()["spawning_biomass"].to_numpy()
        pairs = Pairs(recruits["year"].to_numpy(), spawners[None], recruits.values[None], left_out)
        return cls(curve, **values, _pairs=pairs, tree=tree, run=run, priors=priors)

    @property
    def _autocorrelated(self) -> bool:
        return np.ndim(self.rho) > 0

    def _known(self) -> np.ndarray:
        return self._pairs.spawners[0]

    def _normal_scores(self) -> xr.DataArray:
        pairs, rho = self._pairs, np.reshape(self.rho, (-1, 1))
        errors = np.log(pairs.recruits / self.expected(pairs.spawners.T).T)
        carried = rho ** year_gaps(pairs.years)[1:]
        errors[:, 1:] = (errors[:, 1:] - carried * errors[:, :-1]) / np.sqrt(1 - carried**2)
        scores = errors * np.sqrt(1 - rho**2) / np.reshape(self.sd, (-1, 1))
        return xr.DataArray(scores, {"year": pairs.years}, ("draw", "year"), "recruits")

    def _central(self) -> tuple[np.ndarray, float]:
        fitted = np.median(self.expected(self._pairs.spawners.T), axis=1)
        return fitted, float(np.median(self.rho))

    def _describe(self) -> tuple[str, Mapping[str, object], pd.DataFrame | None]:
        title, facts, table = super()._describe()
        verdict = "passed" if self.check() else "FAILED; see check()"
        return title, {**facts, "seed": self.run.seed, "checks": verdict}, table


def fit_bayesian_stock_recruit(
    stock: Fit | TableSource,
    curve: Literal["hockey-stick", "beverton-holt", "ricker"] = "hockey-stick",
    *,
    autocorrelation: Literal["none", "simultaneous"] = "simultaneous",
    years: Iterable[int] | None = None,
    lag: int | None = None,
    priors: StockRecruitPriors | None = None,
    method: Method = "nuts",
    engine: EngineName = "auto",
    sampling: Sampling | None = None,
    seed: int | None = None,
    progress: bool = True,
) -> BayesianStockRecruit:
    """Draw from the posterior of a curve with lognormal residuals.

    Parameters
    ----------
    stock, curve, years, lag
        As for `fit_stock_recruit`. Of a fitted stock, the means are used.
    autocorrelation
        ``"simultaneous"`` estimates an AR(1) with the curve; ``"none"`` holds rho at zero.
    priors
        Replaces the weak default priors.
    method, engine, sampling, seed, progress
        How Stan is run.

    Returns
    -------
    BayesianStockRecruit
    """
    require_choice("curve", curve, _CURVES)
    require_choice("autocorrelation", autocorrelation, ("none", "simultaneous"))
    require_type("priors", priors, StockRecruitPriors | None)
    priors, autocorrelated = priors or StockRecruitPriors(), autocorrelation != "none"
    pairs = pair(stock, whole_years(years), lag)
    if pairs.members is not None:
        raise InputError(
            "One Bayesian curve would average the ensemble's members. Use fit_stock_recruit, which "
            "gives each its own, and full_uncertainty=True for the curves' error."
        )
    pairs = pairs.mean()
    pairs.require(3 + autocorrelated, curve)
    spawners, recruits = (each[0] / _typical(each) for each in (pairs.spawners, pairs.recruits))
    least_b, greatest_b = _B_RANGE.get(curve, (spawners.min(), spawners.max()))
    data = {
        "curve": _CURVES.index(curve) + 1,
        "autocorrelated": autocorrelated,
        "years": len(pairs.years),
        "spawners": spawners,
        "log_recruits": np.log(recruits),
        "gap": year_gaps(pairs.years)[1:].astype(int),
        "least_b": least_b,
        "greatest_b": greatest_b,
        **{f"{name}_prior": prior.for_stan() for name, prior in priors._parsed().items()},
    }
    output, run = run_stan(
        "stock_recruit",
        data,
        method=method,
        engine=engine,
        sampling=layered(MODEL_DEFAULTS, sampling),
        seed=seed,
        progress=progress,
    )
    tree = _labelled(output, curve, pairs)
    fit = BayesianStockRecruit._from_tree(curve, tree, run, priors, pairs.left_out)
    warn_about(fit.check())
    return fit


def _typical(values: np.ndarray) -> float:
    return float(np.exp(np.log(values).mean()))


def _labelled(output: Output, curve: Curve, pairs: Pairs) -> xr.DataTree:
    """Put the draws back into tonnes and thousands, in ArviZ's groups."""
    drawn, spawners = output.variables, _typical(pairs.spawners)
    b = np.exp(drawn["log_b"]) * (spawners if curve == "hockey-stick" else 1 / spawners)
    recruits = _typical(pairs.recruits) * np.exp(drawn["level"])
    a = recruits / recruits_on_curve(curve, 1.0, b, np.array(spawners))
    posterior = {"a": a, "b": b, "sd": drawn["sigma"]}
    if "rho" in drawn:
        posterior["rho"] = drawn["rho"][..., 0]
    scores = (np.log(pairs.recruits[0] / _typical(pairs.recruits)) - drawn["centre"]) / drawn[
        "spread"
    ]
    pointwise = -(scores**2 + np.log(2 * np.pi)) / 2 - np.log(drawn["spread"])
    years = {"year": pairs.years}
    groups = {
        "posterior": label_draws(posterior, dict.fromkeys(PARAMETERS, ()), {}),
        "sample_stats": label_sampler(output),
        "log_likelihood": label_draws({"recruits": pointwise}, {"recruits": ["year"]}, years),
        "observed_data": xr.Dataset({"recruits": ("year", pairs.recruits[0])}, years),
        "constant_data": xr.Dataset({"spawning_biomass": ("year", pairs.spawners[0])}, years),
    }
    return xr.DataTree.from_dict(groups)
