"""Chooses the weights of a ridge VPA by its retrospective errors."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, get_args

import numpy as np
import pandas as pd

from pysnowcrab.core.checks import Check, Checks, warn_about
from pysnowcrab.core.display import Displayed
from pysnowcrab.core.errors import InputError, require_choice, require_number, require_type
from pysnowcrab.core.messages import Message
from pysnowcrab.core.progress import progress_bar
from pysnowcrab.core.retrospective import mohn_rho, peel_errors, rmspe
from pysnowcrab.models.age.data import AgeData
from pysnowcrab.models.age.history import AgeHistory
from pysnowcrab.models.age.tables import FEWEST_YEARS
from pysnowcrab.models.vpa.fit import VpaFit, fit_vpa
from pysnowcrab.models.vpa.model import Solution, Variants, VpaModel
from pysnowcrab.models.vpa.refitting import model_for
from pysnowcrab.models.vpa.settings import Ridge, VpaSettings, whole_numbers

Quantity = Literal["spawning-biomass", "biomass", "numbers", "recruits", "f", "f-at-age"]
_LARGEST_LAMBDA = 0.999


@dataclass(frozen=True, kw_only=True)
class RidgeGrid:
    """What `search_ridge` tries, and how it scores each point.

    Attributes
    ----------
    eta_ages
        The ages that eta weighs. Without any, only lambda is searched.
    criterion
        ``"rmspe"``, or ``"mohn-rho"`` for the size of Mohn's rho.
    quantities
        The score is the criterion's mean over these: ``"spawning-biomass"``, ``"biomass"``,
        ``"numbers"``, ``"recruits"``, ``"f"`` (summed over ages) and ``"f-at-age"``, which
        counts once for each age.
    peels
        The number of retrospective fits at each point.
    step, fine_step
        The spacing of the first grid, and of the second, which reaches one `step` either side of
        the first one's best point. None leaves the second out.
    """

    eta_ages: tuple[int, ...] = ()
    criterion: Literal["rmspe", "mohn-rho"] = "rmspe"
    quantities: tuple[Quantity, ...] = ("spawning-biomass", "f-at-age")
    peels: int = 5
    step: float = 0.05
    fine_step: float | None = 0.005

    def __post_init__(self) -> None:
        object.__setattr__(self, "eta_ages", whole_numbers("eta_ages", self.eta_ages))
        require_choice("criterion", self.criterion, ("rmspe", "mohn-rho"))
        named = self.quantities if isinstance(self.quantities, list | tuple) else [self.quantities]
        for quantity in named or [None]:
            require_choice("quantities", quantity, get_args(Quantity))
        object.__setattr__(self, "quantities", tuple(named))
        require_number("peels", self.peels, at_least=1, whole=True)
        require_number("step", self.step, at_least=0.01, at_most=0.5)
        if self.fine_step is not None:
            require_number("fine_step", self.fine_step, at_least=self.step / 50, below=self.step)


@dataclass(frozen=True, eq=False, repr=False)
class RidgeSearch(Displayed):
    """The scores of a ridge search, from `search_ridge`.

    Attributes
    ----------
    best
        The chosen weights.
    fit
        The VPA with them.
    grid
        What was tried.
    """

    best: Ridge
    fit: VpaFit
    grid: RidgeGrid
    _points: pd.DataFrame

    def table(self) -> pd.DataFrame:
        """Return each point: stage (coarse or fine), lambda, eta, score, converged and best.

        A point has converged if its full fit and all its peels have.
        """
        return self._points.copy()

    def surface(self, stage: Literal["coarse", "fine"] = "coarse") -> pd.DataFrame:
        """Return one stage's scores with eta down and lambda across."""
        require_choice("stage", stage, self._points["stage"].unique())
        points = self._points[self._points["stage"] == stage]
        return points.pivot(index="eta", columns="lambda", values="score")

    def check(self) -> Checks:
        """Return the checks on the search. Those on the chosen fit are in ``fit.check()``."""
        points = self._points
        at_end = self.best.weight > 0 and self.best.weight == points["lambda"].max()
        converged = Check(
            Message("Ridge search"),
            "pass" if points["converged"].any() else "fail",
            Message(
                "{count} of {all} points had a fit that did not converge, and were passed over.",
                count=int((~points["converged"]).sum()),
                all=len(points),
            ),
            Message("Use fewer peels, or give each age an index or a supplied year class."),
        )
        size = Check(
            Message("Ridge weight"),
            "warn" if at_end else "pass",
            Message("The best lambda is {weight:.3f}.", weight=self.best.weight),
            Message("That is the largest tried: the penalty, more than the indices, may set F."),
        )
        if not self._is_on_fine_edge():
            return Checks((converged, size))
        edge = Check(
            Message("Fine ridge grid"),
            "warn",
            Message("The best point is on the fine grid's edge, so a better one may lie beyond."),
            Message("Compare the scores near it, or search again with another step."),
        )
        return Checks((converged, size, edge))

    def _is_on_fine_edge(self) -> bool:
        """Say whether the best point has a possible neighbour that the fine grid left out."""
        if (step := self.grid.fine_step) is None:
            return False
        fine = self._points[self._points["stage"] == "fine"]
        axes = {"lambda": (self.best.weight, _LARGEST_LAMBDA), "eta": (self.best.eta, 1)}
        return any(
            0 <= beside <= largest and not fine[name].min() <= beside <= fine[name].max()
            for name, (best, largest) in axes.items()
            if best is not None
            for beside in np.round([best - step, best + step], 9)
        )

    def _describe(self) -> tuple[str, Mapping[str, object], pd.DataFrame | None]:
        facts = {"lambda": self.best.weight, "eta": self.best.eta, "score": self.grid.criterion}
        ranked = self._points[self._points["converged"]].nsmallest(5, "score")
        return "Ridge search: the best points", facts, ranked


def search_ridge(
    data: AgeData,
    settings: VpaSettings | None = None,
    *,
    grid: RidgeGrid | None = None,
    progress: bool = True,
) -> RidgeSearch:
    """Find the lambda and eta with the smallest retrospective errors, on two grids in turn.

    Of equal scores, the smallest lambda and then the smallest eta is taken.

    Parameters
    ----------
    data, settings
        A tuned VPA, by default with F free at all ages. Any `ridge` in the settings is replaced.
    grid
        The ages for eta, the score and the spacing.
    progress
        Whether to show a progress bar.

    Returns
    -------
    RidgeSearch
    """
    settings = VpaSettings(terminal_f="all-ages") if settings is None else settings
    grid = RidgeGrid() if grid is None else grid
    require_type("settings", settings, VpaSettings)
    require_type("grid", grid, RidgeGrid)
    model = VpaModel(data, replace(settings, ridge=Ridge(weight=0)))
    most = len(data.years) - FEWEST_YEARS
    require_number("peels", grid.peels, at_least=1, at_most=most, whole=True)
    stages = {"coarse": grid.step, "fine": grid.fine_step}
    tables, centre = [], None
    with progress_bar("Ridge search", 2 - (grid.fine_step is None), progress) as bar:
        for stage, step in stages.items():
            if step is not None:
                weights, etas = _points(grid, step, centre)
                score, sound = score_points(model, weights, etas, grid)
                columns = {"lambda": weights, "eta": etas, "score": score, "converged": sound}
                tables.append(pd.DataFrame({"stage": stage, **columns}))
                points = pd.concat(tables, ignore_index=True)
                chosen = best_point(points)
                centre = points.loc[chosen, ["lambda", "eta"]].to_numpy(dtype=float)
                bar.update()
    assert centre is not None
    eta = float(centre[1]) if grid.eta_ages else None
    best = Ridge(weight=float(centre[0]), eta=eta, eta_ages=grid.eta_ages)
    fit = fit_vpa(data, replace(settings, ridge=best))
    search = RidgeSearch(best, fit, grid, points.assign(best=points.index == chosen))
    warn_about(search.check())
    return search


def best_point(points: pd.DataFrame) -> int:
    """Return the label of the lowest score, among the converged points if there are any."""
    ranked = points.assign(failed=~points["converged"], score=points["score"].round(7))
    return int(ranked.sort_values(["failed", "score", "lambda", "eta"], kind="stable").index[0])


def _points(
    grid: RidgeGrid, step: float, centre: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    def axis(which: int, largest: float) -> np.ndarray:
        middle, reach = (0.0, 1.0) if centre is None else (centre[which], grid.step)
        count = int(reach / step + 1e-9)
        values = np.round(middle + step * np.arange(-count, count + 1), 9) + 0.0
        return values[(values >= 0) & (values <= largest)]

    weights, etas = np.meshgrid(axis(0, _LARGEST_LAMBDA), axis(1, 1) if grid.eta_ages else np.nan)
    return weights.ravel(), etas.ravel()


def score_points(
    model: VpaModel, weights: np.ndarray, etas: np.ndarray, grid: RidgeGrid
) -> tuple[np.ndarray, np.ndarray]:
    """Return each point's score, and whether all its fits converged."""

    def variants(of: VpaModel) -> Variants:
        penalty = of.eta_penalty(etas, grid.eta_ages) if grid.eta_ages else of.variant.penalty
        return replace(of.variant, weight=weights[None], penalty=penalty)

    data, full = model.data, model.solve(variants(model))
    sound, peeled = full.sound, []
    for peel in range(1, grid.peels + 1):
        shorter, _ = model_for(data.until(data.years[-1] - peel), model, full)
        if "f-at-age" in grid.quantities and len(shorter.data.ages) < len(data.ages):
            raise InputError(
                f"The plus age rose after {shorter.data.years[-1]}, so F at age cannot be compared "
                f"there. Use {peel - 1} peels, or the quantity 'f'."
            )
        solution = shorter.solve(_inherit(variants(shorter), shorter, model, full))
        sound = sound & solution.sound
        peeled.append(_quantities(shorter.data, solution, grid.quantities)[..., -1])
    errors = peel_errors(np.stack(peeled, axis=-1), _quantities(data, full, grid.quantities))
    scores = rmspe(errors) if grid.criterion == "rmspe" else np.abs(mohn_rho(errors))
    # An age with no catch in a peeled year has no relative error.
    with np.errstate(invalid="ignore"):
        score = np.nansum(scores, axis=1) / (~np.isnan(scores)).sum(axis=1)
    return score, sound & np.isfinite(score)


def _inherit(variants: Variants, shorter: VpaModel, model: VpaModel, full: Solution) -> Variants:
    """Give each point's peel the b and the given recruits of that point's own full fit."""
    assert model.observations and shorter.observations and full.misfit
    if model.settings.tuning.peel_power == "held":
        rows = [model.observations.names.index(name) for name in shorter.observations.names]
        variants = replace(variants, power=full.misfit.power[rows])
    factors = np.ones((len(shorter.classes.classes), len(full.numbers)))
    given = list(shorter.settings.recruits.items())[: len(shorter.classes.given)]
    for at, (year, thousands) in enumerate(given):
        factors[at] = full.numbers[:, 0, year - model.data.years[0]] / thousands
    return replace(variants, class_factors=factors)


def _quantities(data: AgeData, solution: Solution, names: Sequence[Quantity]) -> np.ndarray:
    """Return the named quantities by (point, quantity, year)."""
    numbers, f = solution.numbers, solution.f
    tonnes = numbers * data.weight.to_numpy() / 1000
    spawners = AgeHistory.of(data, numbers, f, "pope").spawning_biomass()
    summed = {
        "spawning-biomass": spawners[:, None],
        "biomass": tonnes,
        "numbers": numbers,
        "recruits": numbers[:, :1],
        "f": f,
    }
    parts = [f if n == "f-at-age" else np.nansum(summed[n], axis=1, keepdims=True) for n in names]
    return np.concatenate(parts, axis=1)
