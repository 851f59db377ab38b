"""The tables of an assessment, by the names of their files."""

from collections.abc import Iterable

import pandas as pd

from pysnowcrab.advice.forecast import Forecast
from pysnowcrab.advice.points import LEVELS, ReferencePoints
from pysnowcrab.advice.recruitment.residuals import FittedStockRecruit
from pysnowcrab.core.intervals import summarise
from pysnowcrab.core.messages import Message
from pysnowcrab.io.output import safe_file_name
from pysnowcrab.report.breakdowns import breakdowns
from pysnowcrab.report.contents import CONTENTS, contents_table
from pysnowcrab.report.findings import Findings
from pysnowcrab.stock.exhibits import TableExhibit
from pysnowcrab.stock.fit import QUANTITIES

Tables = dict[str, pd.DataFrame]


def tables_of(found: Findings) -> Tables:
    """Return every table: the list of them all, and then the advice first."""
    series = {name: summarise(found.stock.trajectories[name]) for name in (*QUANTITIES, "catch")}
    own = [each for each in found._exhibits if isinstance(each, TableExhibit)]
    own += breakdowns(found)
    tables = _of_forecast(found.forecast) | _of_advice(found) | series
    tables |= {each.name: each.table for each in own}
    tables |= {
        n: found.steps[n].table() for n in ("recovery_ban", "predictive_check") if n in found.steps
    }
    diagnosed = [each for each in found._diagnostic_exhibits if isinstance(each, TableExhibit)]
    tables |= {each.name: each.table for each in diagnosed}
    captions = CONTENTS | {each.name: each.caption for each in own + diagnosed}
    contents = {name: captions[name] for name in tables}
    for other, prefix in alternative_prefixes(found.alternatives).items():
        for name, table in _of_forecast(found.alternatives[other]).items():
            tables[prefix + name] = table
            contents[prefix + name] = Message("{name}: {remark}", name=other, remark=CONTENTS[name])
    listed = contents_table(contents | {name: CONTENTS[name] for name in ("inputs", "checks")})
    return {
        "contents": listed,
        **tables,
        "inputs": found._ledger.table(),
        "checks": found.check().table(),
    }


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


def by_class_and_year(table: pd.DataFrame) -> pd.DataFrame | None:
    """Return the means of a table by year and age, stage or the like, with the years across.

    A table of another form gives None.
    """
    keys = [name for name in table if name not in ("year", "mean", "median", "lower", "upper")]
    if len(keys) != 1 or not {"year", "mean"} <= set(table) or table.empty:
        return None
    (key,) = keys
    if table.duplicated(["year", key]).any():
        return None
    wide = table.pivot(index=key, columns="year", values="mean").loc[table[key].unique()]
    names = [f"{name:g}" if isinstance(name, float) else name for name in wide.index]
    shown = with_plus_group(names) if table.attrs.get("plus_group") else names
    return wide.set_axis(pd.Index(shown, name=key, dtype=object)).reset_index()


def with_plus_group(ages: Iterable[object]) -> list[object]:
    """Write the oldest age as the source reports do, such as ``6+``."""
    *younger, oldest = ages
    return [*map(str, younger), f"{oldest}+"]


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
    }
    if isinstance(found.points, ReferencePoints):
        tables["yield_curve"] = found.points.yield_curve()
    if len(by_part := found.forecast.catch_by_part()):
        tables["forecast_catch_by_part"] = by_part
    if found.points.per_recruit is not None:
        tables["per_recruit"] = found.points.per_recruit.curve()
    if found.recruitment is not None:
        tables["stock_recruit"] = found.recruitment.parameters()
    if found._curve_comparison is not None:
        tables["stock_recruit_comparison"] = found._curve_comparison
    if isinstance(found.recruitment, FittedStockRecruit):
        tables["stock_recruit_residuals"] = found.recruitment.residuals()
    return tables
