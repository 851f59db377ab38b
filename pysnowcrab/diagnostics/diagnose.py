"""Every diagnostic that applies to a fit, in one call."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from pysnowcrab.bayes.sampling import Sampling
from pysnowcrab.core.checks import Checks, warn_about
from pysnowcrab.core.display import Displayed
from pysnowcrab.core.errors import InputError, require_number
from pysnowcrab.core.seeds import resolve_seed
from pysnowcrab.diagnostics.cross_validation import Loo, loo
from pysnowcrab.diagnostics.executors import Where, opened
from pysnowcrab.diagnostics.exhibits import TABLES, NamedFigure, exhibits_of
from pysnowcrab.diagnostics.hindcast import Hindcast, hindcast
from pysnowcrab.diagnostics.index_influence import IndexInfluence, leave_out_indices
from pysnowcrab.diagnostics.known_truth import MOST_SIMULATIONS
from pysnowcrab.diagnostics.one_step import OneStepResiduals, residuals_of
from pysnowcrab.diagnostics.predictive import PredictiveCheck, predictive_check
from pysnowcrab.diagnostics.prior_sensitivity import PriorSensitivity, prior_sensitivity
from pysnowcrab.diagnostics.refitter import Refitter, most_peels
from pysnowcrab.diagnostics.retrospective import Retrospective, retrospective
from pysnowcrab.diagnostics.self_test import SelfTest, self_test
from pysnowcrab.diagnostics.store import Folder, Store
from pysnowcrab.io.atomic import OutputError
from pysnowcrab.stock.abilities import Refittable, offered
from pysnowcrab.stock.exhibits import TableExhibit
from pysnowcrab.stock.fit import Fit, require_fit


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Diagnostics(Displayed):
    """The diagnostics of one fit, from `diagnose`.

    Attributes
    ----------
    predictive_check, loo, prior_sensitivity, retrospective, hindcast, self_test
        The result of the function of that name, or None if it was skipped.
    one_step_residuals, leave_out_indices
        Likewise. The residuals are those of the hindcast's refits.
    skipped
        Why, by name.
    seed
        The seed of the refits and simulations.
    """

    predictive_check: PredictiveCheck | None = None
    loo: Loo | None = None
    prior_sensitivity: PriorSensitivity | None = None
    retrospective: Retrospective | None = None
    hindcast: Hindcast | None = None
    self_test: SelfTest | None = None
    skipped: Mapping[str, str]
    seed: int
    one_step_residuals: OneStepResiduals | None = None
    leave_out_indices: IndexInfluence | None = None

    @property
    def _parts(self) -> dict[str, Any]:
        return {name: part for name in TABLES if (part := getattr(self, name)) is not None}

    def check(self) -> Checks:
        """Return the checks of all the parts. Misfit is a warning; none of them fails a fit."""
        return sum((part.check() for part in self._parts.values()), Checks())

    def tables(self) -> dict[str, pd.DataFrame]:
        """Return every table, under names such as ``hindcast`` and ``hindcast_predictions``."""
        return {
            each.name: each.table for each in self._exhibits() if isinstance(each, TableExhibit)
        }

    def _exhibits(self) -> list[TableExhibit | NamedFigure]:
        return [each for name, part in self._parts.items() for each in exhibits_of(name, part)]

    def summary(self) -> dict[str, dict[str, float | None] | None]:
        """Return the main figures, ready for JSON. What was skipped or is undefined is None.

        Returns
        -------
        dict
            ``mohn_rho`` by quantity; ``hindcast_mase`` one year ahead, for ``all`` and by series;
            and ``loo`` with elpd, se, p_loo, observations, max_pareto_k and unreliable.
        """
        figures = {
            "mohn_rho": self.retrospective and self.retrospective.mohn_rho,
            "hindcast_mase": self.hindcast and self.hindcast.mase,
            "loo": self.loo and self.loo._totals(),
        }
        return {
            name: {key: v if math.isfinite(v) else None for key, v in part.items()}
            if isinstance(part, dict)
            else None
            for name, part in figures.items()
        }

    def _describe(self) -> tuple[str, Mapping[str, object], pd.DataFrame | None]:
        facts = {"seed": self.seed, "skipped": ", ".join(self.skipped) or "none"}
        return "Diagnostics", facts, self.check().table()


def diagnose(
    fit: Fit,
    *,
    peels: int = 5,
    horizon: int = 3,
    simulations: int = 10,
    sampling: Sampling | None = None,
    seed: int | None = None,
    executor: Where = None,
    folder: Folder = None,
    progress: bool = True,
) -> Diagnostics:
    """Run every diagnostic that applies to a fit, except the long `calibrate`.

    Parameters
    ----------
    fit
        A cohort, state-space or VPA fit. To a stock from `stock_from_state` none applies.
    peels
        For the retrospective and the hindcast. A series too short for them gets fewer.
    horizon
        For the hindcast.
    simulations
        For the self-test; 0 leaves it out.
    sampling, seed, executor, folder, progress
        As for `retrospective`.

    Returns
    -------
    Diagnostics

    Warns
    -----
    AssessmentWarning
        For each check that did not pass.
    """
    require_fit(fit)
    if (model := offered(fit, Refittable)) is None:
        why = "This stock cannot be fitted again."
        return Diagnostics(skipped=dict.fromkeys(TABLES, why), seed=resolve_seed(seed))
    # A mistake in these must be raised, not taken for a diagnostic that does not apply.
    require_number("peels", peels, at_least=1, whole=True)
    require_number("horizon", horizon, at_least=1, whole=True)
    least = 2 if simulations else 0
    require_number("simulations", simulations, at_least=least, at_most=MOST_SIMULATIONS, whole=True)
    refitter = Refitter(model, "diagnose", sampling, seed)
    seed = refitter.seed
    if folder is not None:
        Store(folder)

    peels = max(1, min(peels, most_peels(model)))
    parts: dict[str, Any] = {}
    skipped = {} if simulations else {"self_test": "simulations is 0."}
    with opened(executor, quick=refitter.sampling_seed is None) as pool:
        shared: dict[str, Any] = {"sampling": sampling, "seed": seed, "executor": pool or 1}
        shared |= {"folder": folder, "progress": progress}
        steps: dict[str, Callable[[Any], Any]] = {
            "predictive_check": predictive_check,
            "loo": loo,
            "prior_sensitivity": prior_sensitivity,
            "retrospective": partial(retrospective, peels=peels, **shared),
            "hindcast": partial(hindcast, peels=peels, horizon=horizon, **shared),
            "one_step_residuals": lambda _: _residuals(parts.get("hindcast")),
            "leave_out_indices": partial(leave_out_indices, **shared),
        }
        if simulations:
            steps["self_test"] = partial(self_test, simulations=simulations, **shared)
        for name, step in steps.items():
            try:
                parts[name] = step(fit)
            except OutputError:
                raise
            except InputError as error:
                skipped[name] = str(error)
    return Diagnostics(**parts, skipped=skipped, seed=seed)


def _residuals(study: Hindcast | None) -> OneStepResiduals:
    if study is None:
        raise InputError("They come from the hindcast, which was skipped.")
    result = OneStepResiduals(residuals_of(study))
    warn_about(result.check())
    return result
