"""A fitted size-structured model."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from pysnowcrab.bayes.sampling import EngineName, Method, Sampling
from pysnowcrab.core.checks import Checks
from pysnowcrab.core.errors import InputError, require_number
from pysnowcrab.core.intervals import summarise
from pysnowcrab.core.messages import Message
from pysnowcrab.core.seeds import generator, resolve_seed
from pysnowcrab.management.truth import TrueSimulation
from pysnowcrab.models.size import fit_tables
from pysnowcrab.models.size.checks import fit_checks
from pysnowcrab.models.size.data import SizeData
from pysnowcrab.models.size.dynamics import SizeDynamics
from pysnowcrab.models.size.feedback import SizeObserver
from pysnowcrab.models.size.history import History
from pysnowcrab.models.size.model import SizeModel
from pysnowcrab.models.size.priors import SizePriors
from pysnowcrab.models.size.program import PROGRAM
from pysnowcrab.models.size.replicates import replicated_data
from pysnowcrab.models.size.settings import MATURITIES, SizeSettings
from pysnowcrab.stock.abilities import RefitPlan, Series
from pysnowcrab.stock.assumptions import Assumptions
from pysnowcrab.stock.exhibits import Exhibit, FigureExhibit, TableExhibit
from pysnowcrab.stock.predictive import PriorTerm
from pysnowcrab.stock.stan_fit import StanFit

_NOT_SHOWN = ("first_year", "efficiency_deviation", "recruits", "f")


@dataclass(frozen=True, eq=False, repr=False)
class SizeFit(StanFit[SizeModel]):
    """Posterior draws of a size-structured crab stock, from `fit_size`.

    Its recruits are those of the spawning sex as the year opens, and its biomass is that of all
    crabs then. Its F is that of the directed fleets on the largest crabs. Its catch is all that
    fishing kills: the landings, and the discards that die.

    Attributes
    ----------
    data, settings, priors
        What was fitted.
    tree
        The draws, in ArviZ's groups with named dimensions.
    run
        Method, engine, seed and sampling settings.
    """

    data: SizeData
    settings: SizeSettings
    priors: SizePriors

    _saved_as = "size-fit"
    _f_caption = Message("Fishing mortality of the directed fleets on the largest crabs.")
    _program = PROGRAM
    _title = "Size-structured model"

    @property
    def _history(self) -> History:
        return self._model.history(self._draws)

    @property
    def recruitment_lag(self) -> int:
        """There is none: the recruits of this model do not follow its spawning biomass."""
        raise InputError(
            "A size-structured stock takes no stock-recruitment curve. Give None in its place, "
            "and take the reference points from proxy_points."
        )

    def numbers(self, *, interval: float = 0.9) -> pd.DataFrame:
        """Return thousands as each year opens, and as the year after the last does.

        Returns
        -------
        pandas.DataFrame
            Columns year, maturity, sex, width_from_mm, mean, median, lower, upper.
        """
        return fit_tables.numbers(self._history, interval)

    def at_size(self, *, interval: float = 0.9) -> pd.DataFrame:
        """Return the moult increment, terminal moult, efficiency, capture and retention.

        Returns
        -------
        pandas.DataFrame
            Columns quantity, sex, width_from_mm, mean, median, lower, upper.
        """
        return fit_tables.at_size(self._history, interval)

    def f_by_fleet(self, *, interval: float = 0.9) -> pd.DataFrame:
        """Return F per year on the largest crabs: fleet, year, mean, median, lower, upper."""
        return summarise(self._draws["f"], interval)

    def catch_fit(self, *, interval: float = 0.9) -> pd.DataFrame:
        """Return the catch in tonnes, in the columns of `index_fit`. Discards are dead or alive."""
        rng = generator(self.run.seed, "catch")
        return fit_tables.catch_predictive(self._model, self._draws, rng).table(interval=interval)

    def composition_fit(self, *, interval: float = 0.9) -> pd.DataFrame:
        """Return the shares by size. The first and last class of each hold its pooled tails.

        Returns
        -------
        pandas.DataFrame
            Columns series, year, width_from_mm, observed, fitted, the predictive lower and upper,
            and residual (on the log scale).
        """
        rng = generator(self.run.seed, "compositions")
        return fit_tables.composition_fit(self._model, self._draws, interval, rng)

    def parameters(self, *, interval: float = 0.9) -> pd.DataFrame:
        """Return M, growth, the curves and the SDs: parameter, mean, median, lower, upper."""
        return self._parameter_table([str(n) for n in self._draws if n not in _NOT_SHOWN], interval)

    def simulate(self, *, draw: int = 0, seed: int | None = None) -> SizeData:
        """Return simulated data like those that were fitted, with one draw as the truth.

        Parameters
        ----------
        draw
            The position of that draw in `trajectories`.
        seed
            By default, this fit's seed.

        Returns
        -------
        SizeData
            With a new survey, catch, compositions and moult increments.
        """
        require_number("draw", draw, at_least=0, below=self._draws.sizes["draw"], whole=True)
        rng = generator(resolve_seed(self.run.seed if seed is None else seed), "data", int(draw))
        return replicated_data(self._model, self._draws.isel(draw=[draw]), rng)

    def _simulated(self, count: int, rng: np.random.Generator) -> tuple[list[Series], xr.Dataset]:
        draws = self._draws.sizes["draw"]
        require_number("simulations, one for each of the fit's draws,", count, at_most=draws)
        chosen = rng.permutation(draws)[:count]
        made = [replicated_data(self._model, self._draws.isel(draw=[at]), rng) for at in chosen]
        return [*made], self.trajectories.isel(draw=chosen)

    def _refit_plan(self, sampling: Sampling | None, draws: int, same_prior: bool) -> RefitPlan:
        # These priors have no typical indices to hold fixed.
        return super()._refit_plan(sampling, draws, same_prior=False)

    def _observer(self, simulation: TrueSimulation) -> SizeObserver:
        return SizeObserver(self._model, self._draws.isel(draw=simulation.draws))

    def _known(self) -> np.ndarray:
        return self._model.structure.catches.tonnes

    def _own_checks(self) -> Checks:
        return fit_checks(self._history, self._draws, self.catch_fit())

    def _dynamics(self, assumptions: Assumptions) -> SizeDynamics:
        return SizeDynamics(self._history, assumptions)

    def _exhibits(self) -> list[Exhibit]:
        # Matplotlib is slow to load, and a fit has no other need of it.
        from pysnowcrab.models.size import figures

        sizes, catch, curves = self.composition_fit(), self.catch_fit(), self.at_size()
        own: list[Exhibit] = [
            TableExhibit(
                "numbers", Message("Numbers by size as each year opens (thousands)"), self.numbers()
            ),
            TableExhibit("f_by_fleet", Message("F by fleet (per year)"), self.f_by_fleet()),
            TableExhibit("at_size", Message("Growth, maturity and gear by size"), curves),
            TableExhibit("catch_fit", Message("Observed and fitted catch (t)"), catch),
            TableExhibit("composition_fit", Message("Observed and fitted shares by size"), sizes),
            FigureExhibit(Message("Observed and fitted catch (t)"), figures.catch_fit, catch),
            FigureExhibit(
                Message("Shares by size, as means over the years."), figures.compositions, sizes
            ),
            FigureExhibit(
                Message(
                    "Residuals of the shares by size. A diagonal band is a misfitted year class."
                ),
                figures.composition_residuals,
                sizes,
            ),
            FigureExhibit(Message("Growth, maturity and gear by size"), figures.at_size, curves),
        ]
        return own + super()._exhibits()

    def _prior_terms(self) -> list[PriorTerm]:
        priors, draws, curves = self._model.parsed_priors, self._draws, self._model.structure.curves
        found = {str(name): each for name, each in draws.items() if name in priors}
        for maturity in MATURITIES:
            found[f"natural_mortality_{maturity}"] = draws["natural_mortality"].sel(
                maturity=maturity
            )
        for kind in dict.fromkeys(curves.kinds.values()):
            names = [name for name, own in curves.kinds.items() if own == kind]
            found[f"{kind}_midpoint"] = draws["curve_midpoint"].sel(curve=names)
        for kind in dict.fromkeys(curves.scales.values()):
            names = [name for name, own in curves.scales.items() if own == kind]
            found[kind] = draws["scale"].sel(scaled=names)
        logs = xr.apply_ufunc(np.log, draws["f"].where(draws["f"] > 0))
        found["f_level"] = xr.apply_ufunc(np.exp, logs.mean("year"))
        return [PriorTerm.of(name, priors[name], _flat(each)) for name, each in found.items()]


def _flat(draws: xr.DataArray) -> xr.DataArray:
    """Join all dimensions after the draw into one."""
    if draws.ndim <= 2:
        return draws
    labels = pd.MultiIndex.from_product([draws[dim].to_numpy() for dim in draws.dims[1:]])
    names = {"part": [", ".join(map(str, each)) for each in labels]}
    return xr.DataArray(draws.to_numpy().reshape(len(draws), -1), names, ("draw", "part"))


def fit_size(
    data: SizeData,
    settings: SizeSettings | None = None,
    *,
    priors: SizePriors | None = None,
    method: Method = "nuts",
    engine: EngineName = "auto",
    sampling: Sampling | None = None,
    seed: int | None = None,
    progress: bool = True,
) -> SizeFit:
    """Fit the size-structured model to a crab stock's survey by width and its catch in tonnes.

    Parameters
    ----------
    data
        The tables.
    settings
        Classes, sexes, fleets and the order of events.
    priors
        The priors.
    method, engine, sampling, seed, progress
        As for `fit_cohort`. The default run keeps 4,000 draws.

    Returns
    -------
    SizeFit
        The fit, even if it fails its checks.

    Warns
    -----
    AssessmentWarning
        For each check that did not pass.
    """
    return SizeFit._sample(
        data,
        settings,
        priors,
        sampling=sampling,
        method=method,
        engine=engine,
        seed=seed,
        progress=progress,
    )
