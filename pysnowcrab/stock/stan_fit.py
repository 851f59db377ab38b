"""What every stock that is fitted in Stan does: run, predict, refit, save and load."""

import os
from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property, partial
from typing import Any, ClassVar, Generic, Self, get_type_hints

import numpy as np
import pandas as pd
import xarray as xr

from pysnowcrab.bayes.posterior import BayesianFit, pool_chains
from pysnowcrab.bayes.run import RunRecord, run_stan
from pysnowcrab.bayes.sampling import MOST_DRAWS, Sampling, layered, require_room
from pysnowcrab.bayes.warm_start import WarmStart
from pysnowcrab.core.checks import Checks, refuse_failures, warn_about
from pysnowcrab.core.errors import require_number, require_type
from pysnowcrab.core.ledger import Ledger
from pysnowcrab.core.messages import Message
from pysnowcrab.core.seeds import generator, resolve_seed
from pysnowcrab.io.saved import Saved, save_tree
from pysnowcrab.stock.abilities import Predicting, RefitPlan, Series
from pysnowcrab.stock.exhibits import Exhibit, TableExhibit, index_fit_exhibit
from pysnowcrab.stock.fit import Fit
from pysnowcrab.stock.predictive import IndexForecast, Predictive, PriorTerm, series_and_years
from pysnowcrab.stock.stan_model import Model, StanProgram

_REFIT_CHAINS = 2
# A warm start is tried if the fit's R-hat is below this, and it promises a refit this bulk ESS.
_WARM_RHAT, _WARM_ESS = 1.02, 200
# CmdStan gives no gradients to fit the metric with, so it must adapt that itself.
_CMDSTAN_WARMUP = 250


@dataclass(frozen=True, eq=False, repr=False)
class StanFit(BayesianFit, Predicting, Fit, Generic[Model]):
    """Posterior draws of a stock. A subclass names its program, and adds what only it has."""

    data: Any
    settings: Any
    priors: Any
    tree: xr.DataTree
    run: RunRecord
    _warm_start: WarmStart | None = field(default=None, kw_only=True)

    _program: ClassVar[StanProgram]
    _title: ClassVar[str]

    @abstractmethod
    def parameters(self, *, interval: float = 0.9) -> pd.DataFrame:
        """Return parameter, mean, median, lower and upper."""

    @abstractmethod
    def _prior_terms(self) -> list[PriorTerm]:
        """List every prior that the user can set and that this fit used."""

    @abstractmethod
    def _own_checks(self) -> Checks:
        """Return the checks on the fitted stock. Those on the inputs and the sampler are added."""

    @classmethod
    def _sample(
        cls,
        data: object,
        settings: object,
        priors: object,
        *,
        sampling: Sampling | None,
        **options: Any,
    ) -> Self:
        """Fit the model, with its default settings and priors for None. See `run_stan`.

        A study judges its refits itself, so it adds ``checked=False``.
        """
        checked = options.pop("checked", True)
        program, kinds = cls._program, get_type_hints(cls._program.model)
        require_type("data", data, kinds["data"])
        require_type("settings", settings, kinds["settings"] | None)
        require_type("priors", priors, kinds["priors"] | None)
        model = program.model(data, settings or kinds["settings"](), priors or kinds["priors"]())
        block, sampling = program.data(model), layered(model.usual_sampling, sampling)
        require_room(f"The {cls._title.lower()}", sampling.draws, model.values_per_draw)
        before = model.input_checks()
        refuse_failures(before)
        warn_about(before)
        options |= {"inits": partial(program.start, model), "rough_sds": program.rough_sds}
        output, record = run_stan(program.name, block, sampling=sampling, **options)
        tree, warm = program.labelled(model, output), WarmStart.after(program.name, output)
        fit = cls(data, model.settings, model.priors, tree, record, _warm_start=warm)
        if checked:
            warn_about(fit._sampler_checks() + fit._own_checks())
        return fit

    @cached_property
    def _model(self) -> Model:
        return self._program.model(self.data, self.settings, self.priors)

    @cached_property
    def _draws(self) -> xr.Dataset:
        return self.tree["posterior"].to_dataset().map(pool_chains)

    @cached_property
    def trajectories(self) -> xr.Dataset:
        """Spawning biomass, biomass, catch, recruits, F and exploitation by draw and year."""
        return self._model.trajectories(self._draws)

    def check(self) -> Checks:
        """Return each check on the fit, with its verdict and what to do about it."""
        return self._checks

    @cached_property
    def _checks(self) -> Checks:
        return self._sampler_checks() + self._model.input_checks() + self._own_checks()

    def _ledger(self) -> Ledger:
        return self._model.ledger()

    def refit(
        self, data: Any, *, sampling: Sampling | None = None, seed: int | None = None
    ) -> Self:
        """Fit the same model, with the same settings and priors, to other data.

        Parameters
        ----------
        data
            Data of the same kind, such as ``fit.data.until(2020)``.
        sampling
            Sampling settings to change.
        seed
            By default, this fit's seed.

        Returns
        -------
        Self
            The new fit.
        """
        seed = self.run.seed if seed is None else seed
        return self._refitter(self.priors)(
            data, sampling=layered(self.run.sampling, sampling), seed=seed
        )

    def _refitter(self, priors: object) -> Callable[..., Self]:
        return partial(
            type(self)._sample,
            settings=self.settings,
            priors=priors,
            method=self.run.method,
            engine=self.run.engine,
            progress=False,
        )

    def _refit_plan(self, sampling: Sampling | None, draws: int, same_prior: bool) -> RefitPlan:
        own, priors = self.run.sampling, self.priors
        if same_prior:
            priors = replace(priors, typical_indices=self._model.typical_indices)
        shorter = Sampling(draws=min(own.draws or draws, draws), chains=_REFIT_CHAINS)
        # The workers are the parallelism, so each runs one chain at a time.
        chosen = replace(layered(own, shorter, sampling), cores=1)
        cold = partial(self._refitter(priors), sampling=chosen, checked=False)
        # Stocks drawn from the prior are nothing like this one, and a warm-up asked for is kept.
        warm = (
            None if same_prior or (sampling and sampling.warmup) else self._warm_start_for(chosen)
        )
        return RefitPlan(cold, self.run, partial(cold, warm_start=warm) if warm else None)

    def _warm_start_for(self, sampling: Sampling) -> WarmStart | None:
        """Return the warm start, unless this fit mixed too poorly for it to help."""
        if (warm := self._warm_start) is None:
            return None
        found: Any = self._convergence(tails=False)
        promised = found.min_ess_bulk * sampling.draws / found.draws
        if found.max_rhat >= _WARM_RHAT or promised < _WARM_ESS:
            return None
        return replace(warm, warmup=_CMDSTAN_WARMUP) if self.run.engine == "cmdstan" else warm

    def posterior_predictive(self) -> Predictive:
        """Return the data that the fitted model would produce, for every series and year."""
        expected = self._model.expected(self._draws)
        observed = np.full(expected.shape[1:], np.nan)
        replicated = np.empty(expected.shape)
        series, years = (pd.Index(axis) for axis in series_and_years(expected))
        for group in {"posterior_predictive", "predictions"} & set(self.tree.children):
            node = self.tree[group]
            at = series.get_indexer(node["series"].values), years.get_indexer(node["year"].values)
            replicated[:, *at] = self._pooled("index", group).to_numpy()
            if group == "posterior_predictive":
                observed[at] = self.tree["observed_data"]["index"].to_numpy()
        return Predictive(
            "posterior",
            expected.isel(draw=0, drop=True).copy(data=observed),
            expected,
            expected.copy(data=replicated),
            self.trajectories,
        )

    def prior_predictive(self, *, draws: int = 1000, seed: int | None = None) -> Predictive:
        """Return the data that the priors alone would produce.

        Parameters
        ----------
        draws
            How many stocks to draw.
        seed
            By default, this fit's seed.

        Returns
        -------
        Predictive
        """
        require_number("draws", draws, at_least=1, at_most=MOST_DRAWS // 10, whole=True)
        seed = resolve_seed(self.run.seed if seed is None else seed)
        model, rng = self._model, generator(seed, "prior")
        drawn = self._program.forward(model, draws, rng)
        series = model.expected(drawn), model.replicate(drawn, rng)
        return Predictive("prior", model.observed, *series, model.trajectories(drawn))

    def index_fit(self, *, interval: float = 0.9) -> pd.DataFrame:
        """Return series, year, observed, fitted, the predictive lower and upper, and residual."""
        return self.posterior_predictive().table(interval=interval)

    def _index_values(self) -> pd.DataFrame:
        table = self._model.observed.to_series().rename("observed").reset_index()
        return table[(table["observed"] > 0) & (table["year"] <= self.data.years[-1])]

    def _predictions(self) -> xr.DataArray:
        replicated, variance = (
            self.posterior_predictive().replicated,
            self._model.unreported_variance(),
        )
        errors = generator(self.run.seed, "unreported errors").standard_normal(replicated.shape)
        return replicated * np.exp(np.sqrt(variance) * errors)

    def _forecaster(self) -> Predicting:
        return self

    def _index_forecast(self, year: int) -> IndexForecast:
        return self._model.index_forecast(self._draws, year, generator(self.run.seed, "tails"))

    def _with_values(self, values: xr.DataArray) -> Series:
        return self.data._with_indices(values)

    def _simulated(self, count: int, rng: np.random.Generator) -> tuple[list[Series], xr.Dataset]:
        replicated = self._predictions()
        draws = len(replicated)
        require_number("simulations, one for each of the fit's draws,", count, at_most=draws)
        chosen = rng.permutation(draws)[:count]
        datasets = [self._with_values(replicated[draw]) for draw in chosen]
        return datasets, self.trajectories.isel(draw=chosen)

    def _joint_log_likelihood(self) -> np.ndarray:
        stored = self.tree["log_likelihood"].to_dataset().map(pool_chains)
        terms = {n: each.values.reshape(len(each), -1).sum(axis=1) for n, each in stored.items()}
        if self._model.errors_correlated(self._draws):
            # Each stored term is given the rest of its year, so they do not add up.
            terms["index"] = self._model.correlated_log_likelihood(self._draws)
        return np.sum(list(terms.values()), axis=0)

    def _known(self) -> np.ndarray:
        return self.data.catch.to_numpy()

    def _exhibits(self) -> list[Exhibit]:
        caption = Message("Parameters, with 90% intervals")
        parameters = TableExhibit("parameters", caption, self.parameters(), shown=True)
        return [*super()._exhibits(), parameters, index_fit_exhibit(self.index_fit())]

    def save(self, path: str | os.PathLike) -> None:
        """Write the draws, data and settings to one NetCDF file, which `load` reads."""
        tree = self.tree.copy()
        tree["constant_data"], about_data = self.data._stored()
        metadata = {"settings": asdict(self.settings), "priors": asdict(self.priors)}
        metadata |= {"run": self.run.as_dict(), **about_data}
        if self._warm_start:
            metadata["warm_start"] = self._warm_start.as_dict()
        save_tree(path, kind=self._saved_as, tree=tree, metadata=metadata)

    @classmethod
    def _from_saved(cls, saved: Saved) -> Self:
        stored, kinds = saved.metadata, get_type_hints(cls._program.model)
        return cls(
            kinds["data"]._from_saved(saved),
            kinds["settings"](**stored["settings"]),
            kinds["priors"](**stored["priors"]),
            saved.tree.drop_nodes("constant_data"),
            RunRecord.from_dict(stored["run"]),
            _warm_start=WarmStart.from_dict(warm) if (warm := stored.get("warm_start")) else None,
        )

    def _describe(self) -> tuple[str, Mapping[str, object], pd.DataFrame | None]:
        facts = {"years": f"{self.years[0]} to {self.years[-1]}", **self._run_facts(self.check())}
        title = f"{self._title}: spawning biomass of the last years, in tonnes"
        return title, facts, self.spawning_biomass().tail()
