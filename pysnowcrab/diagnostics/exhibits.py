"""The tables and figures that each diagnostic hands to a report."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from pysnowcrab.core.messages import Message
from pysnowcrab.diagnostics.predictive import POOLED
from pysnowcrab.stock.exhibits import TableExhibit


@dataclass(frozen=True, eq=False)
class NamedFigure:
    """A figure whose plot is named, because the diagnostics lie below the plots."""

    caption: str
    plot: str
    result: object


# By diagnostic, the captions of its table methods and of its plots.
TABLES: Mapping[str, Mapping[str, str]] = {
    "predictive_check": {"table": Message("Tests of the residuals against replicated data")},
    "loo": {
        "table": Message("Leave-one-out, by observation"),
        "by_series": Message("Leave-one-out, by series"),
    },
    "prior_sensitivity": {
        "table": Message("Each prior's pull on the last spawning biomass"),
        "parameters": Message("Each parameter's prior and posterior"),
        "densities": Message("Prior and posterior densities"),
    },
    "retrospective": {
        "table": Message("Retrospective error"),
        "errors": Message("Relative error of each peel"),
        "trajectories": Message("Estimates of each peel"),
        "refits": Message("Retrospective refits"),
    },
    "hindcast": {
        "table": Message("Hindcast skill; a MASE below 1 beats no change"),
        "predictions": Message("Held-out values and their predictions"),
        "refits": Message("Hindcast refits"),
    },
    "one_step_residuals": {
        "table": Message("One-step-ahead residuals"),
        "tests": Message("Tests of the one-step-ahead residuals"),
    },
    "leave_out_indices": {
        "table": Message("The last year without each index (t; recruits in thousands)"),
        "trajectories": Message("Estimates without each index"),
        "refits": Message("Refits without each index"),
    },
    "self_test": {
        "table": Message("Relative errors on simulated data, in the last year"),
        "by_year": Message("Relative errors on simulated data, by year"),
        "refits": Message("Self-test refits"),
    },
}
_FIGURES: Mapping[str, Mapping[str, str]] = {
    "predictive_check": {"predictive_check": Message("Posterior predictive checks.")},
    "loo": {"pareto_k": Message("Leave-one-out: the influence of each observation.")},
    "prior_sensitivity": {
        "prior_posterior": Message("Priors and posteriors."),
        "prior_sensitivity": Message("Sensitivity to the priors."),
    },
    "retrospective": {"retrospective": Message("Refits without the last years.")},
    "hindcast": {"hindcast": Message("Predictions of indices that were held out.")},
    "one_step_residuals": {
        "one_step_residuals": Message("Each held-out value against its forecast, in SDs.")
    },
    "leave_out_indices": {"leave_out_indices": Message("Refits without each index in turn.")},
    "self_test": {"self_test": Message("Refits to data simulated from the fit.")},
}


def exhibits_of(name: str, result: Any) -> list[TableExhibit | NamedFigure]:
    """Return one diagnostic's figures, its tables, and the digest that a report prints."""
    tables = [
        TableExhibit(
            name if method == "table" else f"{name}_{method}",
            caption,
            getattr(result, method)(),
            shown=(name, method) == ("retrospective", "table"),
        )
        for method, caption in TABLES[name].items()
    ]
    # A study whose refits all failed has nothing to draw, and its check says why.
    if tables[0].table.empty:
        return [*tables]
    figures = [NamedFigure(caption, plot, result) for plot, caption in _FIGURES[name].items()]
    return [*figures, *tables, *_digests(name, result, tables[0])]


def _digests(name: str, result: Any, main: TableExhibit) -> list[TableExhibit]:
    if name == "loo":
        caption: str = Message("Leave-one-out; a higher elpd is better")
        table = pd.DataFrame([{"elpd": result.elpd, "elpd_se": result.se, "p_loo": result.p_loo}])
    elif name == "hindcast":
        pooled = main.table[main.table["series"] == POOLED].dropna(axis=1, how="all")
        caption, table = main.caption, pooled.filter(["horizon", "predictions", "mase", "coverage"])
    elif name == "leave_out_indices":
        caption = Message("The last spawning biomass without each index (t)")
        table = main.table.query("quantity == 'spawning_biomass'").drop(columns="quantity")
    else:
        return []
    return [TableExhibit(f"{name}_summary", caption, table, shown=True)]
