"""Checks that fits are of one stock, and weighs them."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any, Literal

import numpy as np

from pysnowcrab.core.checks import warn_about
from pysnowcrab.core.errors import (
    InputError,
    one_or_several,
    require_choice,
    require_number,
    require_type,
)
from pysnowcrab.diagnostics.executors import Where
from pysnowcrab.diagnostics.future_scores import future_scores
from pysnowcrab.diagnostics.ranking import stacking_weights
from pysnowcrab.diagnostics.store import Folder
from pysnowcrab.models.ensemble.fit import EnsembleFit
from pysnowcrab.stock.abilities import Forecasting, required
from pysnowcrab.stock.assumptions import Assumptions, aligned
from pysnowcrab.stock.fit import Fit

Weights = Literal["equal", "stacking"] | Mapping[str, float]
_SAME_CATCH = 1.5


def ensemble(
    fits: Mapping[str, Fit] | Sequence[Fit],
    *,
    weights: Weights | Sequence[float] = "equal",
    beside: Iterable[str] = (),
    origins: int | Iterable[int] | None = None,
    seed: int | None = None,
    executor: Where = None,
    folder: Folder = None,
    progress: bool = True,
) -> EnsembleFit:
    """Mix the draws of several fits of one stock. The result serves wherever a fit does.

    Whole draws are mixed and never averaged. Each runs forward under its own member's dynamics,
    and `fit_stock_recruit` gives each member a curve of its own.

    Parameters
    ----------
    fits
        By name: crab models, say, or a VPA's bootstrap and a state-space fit. They must end in
        the same year, and have the same ages or fisheries. A list is named 1, 2, ...
    weights
        ``"equal"`` among the members that pass their checks; ``"stacking"``, the weights under
        which those members would have forecast past years best; or a weight for each.
    beside
        Members to show in the tables with no weight.
    origins, seed, executor, folder, progress
        For stacking, which refits each member: see `future_scores`.

    Returns
    -------
    EnsembleFit

    Warns
    -----
    AssessmentWarning
        If a member failed its checks or misfits its data, or stacked weights are very uncertain.
    """
    members = _named(fits)
    _require_one_stock(members)
    shown = one_or_several(beside)
    for name in shown:
        require_choice("beside", name, members)
    names = [name for name in members if name not in shown]
    stacking: dict[str, dict[str, float]] = {}
    if not isinstance(weights, str):
        found = checked_weights(weights, names)
    else:
        require_choice("weights", weights, ("equal", "stacking"))
        # If none passes, the ensemble is returned failed, as any other fit would be.
        found = dict.fromkeys([name for name in names if members[name].check()] or names, 1.0)
    if isinstance(weights, str) and weights == "stacking" and len(found) > 1:
        run: dict[str, Any] = {"executor": executor, "folder": folder, "progress": progress}
        found, stacking = _stacked({name: members[name] for name in found}, origins, seed, run)
    if not (total := sum(found.values())):
        raise InputError("No member has a weight. Give at least one a weight above zero.")
    shares = {name: found.get(name, 0.0) / total for name in members}
    result = EnsembleFit(
        members, shares, weights if isinstance(weights, str) else "given", stacking
    )
    warn_about(result.check())
    return result


def checked_weights(
    weights: Mapping[str, float] | Sequence[float], names: Sequence[str]
) -> dict[str, float]:
    """Return one weight for each of these members, and no other."""
    require_type("weights", weights, Mapping | Sequence | np.ndarray)
    if not isinstance(weights, Mapping):
        if len(weights) != len(names):
            raise InputError(f"weights has {len(weights)} values for {len(names)} members.")
        weights = dict(zip(names, weights, strict=True))
    for name, weight in weights.items():
        require_number(f"The weight of {name}", weight, at_least=0)
    return dict(zip(names, aligned("weights", weights, names)[:, 0].tolist(), strict=True))


def _named(fits: Mapping[str, Fit] | Sequence[Fit]) -> dict[str, Fit]:
    if isinstance(fits, list | tuple):
        fits = {str(number): fit for number, fit in enumerate(fits, start=1)}
    if not isinstance(fits, Mapping) or len(fits) < 2:
        raise InputError('Give two or more fits by name, as {"baseline": fit, "other": other}.')
    for name, fit in fits.items():
        require_type(f"The member {name}", fit, Fit)
        if fit._member_of_draws() is not None:
            raise InputError(f"{name} is itself an ensemble. Give its members instead.")
    return {str(name): fit for name, fit in fits.items()}


def _require_one_stock(members: Mapping[str, Fit]) -> None:
    def traits(fit: Fit) -> dict[str, object]:
        dynamics, lag = fit._dynamics(Assumptions()), None
        with suppress(InputError):
            lag = fit.recruitment_lag
        f = 2.0 ** -np.arange(len(dynamics.classes))[:, None]
        table = dynamics.life_table()
        shares = (getattr(table, f"{rate}_before_spawning", None) for rate in "fm")
        return {
            "time of spawning": "within the year"
            if any(each is not None for each in shares)
            else "at its start",
            "last year": int(fit.years[-1]),
            "ages or fisheries": list(dynamics.classes),
            "lag of recruitment": lag,
            "way of counting F": (dynamics.scale_of(f).item(), dynamics.summary_f(f).item()),
        }

    (first, model), *others = members.items()
    expected, catch = traits(model), model.trajectories["catch"].mean("draw")
    for name, fit in others:
        for what, value in traits(fit).items():
            if value != expected[what]:
                shown = "" if "F" in what else f" ({expected[what]} and {value})"
                raise InputError(
                    f"{first} and {name} differ in their {what}{shown}. The members of an "
                    "ensemble must share that."
                )
        ratio = float((fit.trajectories["catch"].mean("draw") / catch.where(catch > 0)).median())
        if max(ratio, 1 / (ratio or 1e-300)) > _SAME_CATCH:
            raise InputError(
                f"The catch of {name} is {ratio:.3g} times that of {first}. The members of an "
                "ensemble must be fits of one stock, in the same units."
            )


def _stacked(
    members: Mapping[str, Fit],
    origins: int | Iterable[int] | None,
    seed: int | None,
    run: Mapping[str, Any],
) -> tuple[dict[str, float], dict[str, dict[str, float]]]:
    """Return the weights, and each one's interval and score, on the series that all share."""
    forecasters = (required(fit, Forecasting, "Stacking")._forecaster() for fit in members.values())
    series = sorted(set.intersection(*(set(f._index_values()["series"]) for f in forecasters)))
    if not series:
        raise InputError("The members share no index to be scored on. Use equal or given weights.")
    origins = list(origins) if isinstance(origins, Iterable) else origins
    scores = {
        name: future_scores(fit, origins=origins, series=series, seed=seed, **run)
        for name, fit in members.items()
    }
    table = stacking_weights(scores, seed).set_index("model")
    shown = table[["lower", "upper"]].add_prefix("weight_")
    shown["future_score"] = [each.score for each in scores.values()]
    return table["weight"].to_dict(), shown.to_dict("index")
