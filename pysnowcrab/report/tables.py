"""The tables of an assessment, by the names of their files."""

from typing import Any

import pandas as pd

from pysnowcrab.advice.points import LEVELS
from pysnowcrab.io.output import safe_file_name
from pysnowcrab.report.findings import Findings

SERIES = ("spawning_biomass", "biomass", "recruits", "fishing_mortality", "exploitation")
_OF_STOCK = ("numbers", "numbers_at_age", "f_at_age")
_OF_FIT = ("parameters", "index_fit", "index_parameters")
_OF_STEP = {
    "instars": ("instar_means",),
    "age_length_key": ("catch_at_age",),
    "ridge_search": ("table",),
    "recovery_ban": ("table",),
    "predictive_check": ("table",),
}


def is_tuned(found: Findings) -> bool:
    """Tell whether the fit has indices to show."""
    return hasattr(found.fit, "index_fit") and getattr(found.fit, "objective", True) is not None


def alternative_prefix(name: str) -> str:
    """Return the start of the table names of an alternative recruitment curve."""
    return f"alternative_{safe_file_name(name)}_"


def tables_of(found: Findings) -> dict[str, pd.DataFrame]:
    """Return every table, the advice first."""
    tables = _forecast_tables(found.forecast)
    tables |= {
        "forecast_catch": found.forecast.table("catch"),
        "forecast_spawning_biomass": found.forecast.table("spawning_biomass"),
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
    if hasattr(found.recruitment, "residual_tests"):
        tables["stock_recruit_residuals"] = found.recruitment.residuals()  # type: ignore[attr-defined]
    tables |= {name: getattr(found.stock, name)() for name in SERIES}
    for source, methods in (
        (found.stock, _OF_STOCK),
        (found.fit, _OF_FIT if is_tuned(found) else ()),
    ):
        tables |= {name: getattr(source, name)() for name in methods if hasattr(source, name)}
    if hasattr(found.stock, "by_fishery"):
        tables["f_by_fishery"] = found.stock.by_fishery()
    for step, result in found.steps.items():
        for method in _OF_STEP[step]:
            tables[step if method == "table" else method] = getattr(result, method)()
    if "instars" in found.steps:
        # As the cohort model saw them, after any shift of the years.
        data = found.fit.data  # type: ignore[attr-defined]
        tables |= {"survey_table": data.survey, "survey_se": data.survey_se}
    for name, forecast in found.alternatives.items():
        tables |= {alternative_prefix(name) + n: t for n, t in _forecast_tables(forecast).items()}
    if found.diagnostics is not None:
        tables |= found.diagnostics.tables()
    return tables | {"checks": found.check().table()}


def _forecast_tables(forecast: Any) -> dict[str, pd.DataFrame]:
    named = (
        "catch_advice",
        "performance",
        "mean_catch",
        "mean_spawning_biomass",
        "first_year_above",
    )
    tables = {name: getattr(forecast, name)() for name in named}
    return tables | {f"prob_above_{level}": forecast.probability_above(level) for level in LEVELS}
