"""The tables of an assessment, by the names of their files."""

from collections.abc import Iterable
from functools import partial
from types import SimpleNamespace
from typing import Any

import pandas as pd

from pysnowcrab.advice.forecast import Forecast
from pysnowcrab.advice.points import LEVELS
from pysnowcrab.advice.recruitment.residuals import FittedStockRecruit
from pysnowcrab.age.state_space.result import StateSpaceFit
from pysnowcrab.age.stock import AgeStock
from pysnowcrab.age.vpa.fit import VpaFit
from pysnowcrab.core.intervals import summarise
from pysnowcrab.core.messages import Message
from pysnowcrab.core.stock import QUANTITIES
from pysnowcrab.crab.result import CohortFit
from pysnowcrab.io.output import safe_file_name
from pysnowcrab.report.contents import CONTENTS, contents_table
from pysnowcrab.report.findings import Findings

Tables = dict[str, pd.DataFrame]


def tables_of(found: Findings) -> Tables:
    """Return every table: the list of them all, and then the advice first."""
    tables = _of_forecast(found.forecast) | _of_advice(found) | _of_stock(found) | _of_fit(found)
    tables |= _of_steps(found) | (found.diagnostics.tables() if found.diagnostics else {})
    contents = {name: CONTENTS[name] for name in tables}
    for other, prefix in alternative_prefixes(found.alternatives).items():
        for name, table in _of_forecast(found.alternatives[other]).items():
            tables[prefix + name] = table
            contents[prefix + name] = Message("{name}: {remark}", name=other, remark=CONTENTS[name])
    listed = contents_table(contents | {"checks": CONTENTS["checks"]})
    return {"contents": listed, **tables, "checks": found.check().table()}


def alternative_prefixes(names: Iterable[str]) -> dict[str, str]:
    """Return the start of the table names of each alternative recruitment curve."""
    prefixes: dict[str, str] = {}
    for name in names:
        prefix = f"alternative_{safe_file_name(name)}_"
        # Two names may give one file name, and on Windows and macOS case does not part them.
        while prefix.casefold() in map(str.casefold, prefixes.values()):
            prefix += "_"
        prefixes[name] = prefix
    return prefixes


def as_result(**tables: pd.DataFrame) -> Any:
    """Give tables that are already made the methods that a plot asks a result for."""
    return SimpleNamespace(**{name: partial(_itself, table) for name, table in tables.items()})


def _itself(table: pd.DataFrame, **_: Any) -> pd.DataFrame:
    return table


def _of_forecast(forecast: Forecast) -> Tables:
    return {
        "catch_advice": forecast.catch_advice(),
        "performance": forecast.performance(),
        "mean_catch": forecast.mean_catch(),
        "mean_spawning_biomass": forecast.mean_spawning_biomass(),
        "first_year_above": forecast.first_year_above(),
        **{f"prob_above_{level}": forecast.probability_above(level) for level in LEVELS},
    }


def _of_advice(found: Findings) -> Tables:
    tables = {
        "forecast_catch": found.forecast.catch(),
        "forecast_spawning_biomass": found.forecast.spawning_biomass(),
        "kobe": found.status.kobe(),
        "status_probabilities": found.status.probabilities(),
        "reference_points": found.points.table(),
        "f_msy_by_class": found.points.f_msy_by_class(),
        "yield_curve": found.points.yield_curve(),
        "per_recruit": found.points.per_recruit.curve(),
        "stock_recruit": found.recruitment.parameters(),
    }
    if found._curve_comparison is not None:
        tables["stock_recruit_comparison"] = found._curve_comparison
    if isinstance(found.recruitment, FittedStockRecruit):
        tables["stock_recruit_residuals"] = found.recruitment.residuals()
    return tables


def _of_stock(found: Findings) -> Tables:
    stock = found.stock
    tables = {name: summarise(stock.trajectories[name]) for name in (*QUANTITIES, "catch")}
    if isinstance(stock, AgeStock):
        tables |= {"numbers_at_age": stock.numbers_at_age(), "f_at_age": stock.f_at_age()}
    if isinstance(stock, CohortFit):
        tables |= {"numbers": stock.numbers(), "f_by_fishery": stock.by_fishery()}
        if stock.settings.process_error != "none":
            tables["rate_multipliers"] = stock.rate_multipliers()
    return tables


def _of_fit(found: Findings) -> Tables:
    """A given state and an untuned VPA were fitted to no index, and have none of these."""
    fit = found.fit
    if isinstance(fit, CohortFit | StateSpaceFit):
        return {"parameters": fit.parameters(), "index_fit": fit.index_fit()}
    if isinstance(fit, VpaFit) and fit.objective is not None:
        return {"index_fit": fit.index_fit(), "index_parameters": fit.index_parameters()}
    return {}


def _of_steps(found: Findings) -> Tables:
    steps, tables = found.steps, {}
    if "instars" in steps and isinstance(found.fit, CohortFit):
        tables["instar_means"] = steps["instars"].instar_means()
        # As the cohort model saw them, after any shift of the years.
        tables |= {"survey_table": found.fit.data.survey, "survey_se": found.fit.data.survey_se}
    if "age_length_key" in steps:
        tables["catch_at_age"] = steps["age_length_key"].catch_at_age()
    searches = ("ridge_search", "recovery_ban", "predictive_check")
    return tables | {name: steps[name].table() for name in searches if name in steps}
