"""An assessment's forecast again, with some of its settings changed."""

import inspect
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pysnowcrab.advice.assessed import knowingly
from pysnowcrab.advice.forecast import Forecast
from pysnowcrab.advice.points import Points
from pysnowcrab.advice.projection import project
from pysnowcrab.advice.scenarios import ManagementProcedure, scenarios_of
from pysnowcrab.assessment.advising import pooled
from pysnowcrab.core.errors import InputError, require_choice, require_type
from pysnowcrab.specification.projection import Controls, Projection
from pysnowcrab.specification.sections import StockFile
from pysnowcrab.stock.fit import Fit

_ARGUMENTS = [name for name in inspect.signature(project).parameters if name != "stock"]
_OF_THE_BETAS = ("beta", "beta_by_year")


def project_again(
    file: StockFile, stock: Fit, kept: Mapping[str, Any], changes: Mapping[str, Any]
) -> Forecast:
    """Return the file's forecast with `changes`. `kept` holds its curve, points and seed."""
    for name in changes:
        require_choice("project", name, ["beta", *Controls.model_fields, *_ARGUMENTS])
    of_plan = {name: each for name, each in changes.items() if name in Projection.model_fields}
    plan = file.projection.model_copy(update=of_plan)
    options = {**file.future(), "full_uncertainty": file.full_uncertainty, **kept}
    options |= {name: each for name, each in changes.items() if name not in of_plan}
    require_type("points", options["points"], Points)
    if "points" not in changes and options["recruitment"] is not kept["recruitment"]:
        options["points"] = pooled(options["points"])
    # Or `project` would take what was removed from the points, which were estimated under it.
    for name in ("biology", "fishing"):
        if name in changes and changes[name] is None and hasattr(options["points"], name):
            options["points"] = replace(options["points"], **{name: None})
    if options["full_uncertainty"] is None:
        options["full_uncertainty"] = False
    with knowingly():
        if "rule" not in changes:
            return plan.run(stock, **options)
        if named := [name for name in _OF_THE_BETAS if name in changes]:
            raise InputError(f"{named[0]} belongs to the assessment's rule. Give it, or rule.")
        rules = {
            name: _controlled(each, plan) for name, each in scenarios_of(options["rule"]).items()
        }
        planned = {name: each for name, each in plan if name in _ARGUMENTS}
        options["rule"] = rules
        return project(stock, **planned | options)


def _controlled(given: ManagementProcedure, plan: Projection) -> ManagementProcedure:
    """Put a rule under the assessment's limits and banking, unless it has controls of its own."""
    has_own = any(getattr(given, name, None) for name in Controls.model_fields)
    return given if has_own else plan.controlling(given.rule)
