"""The ledger's entries for what the cohort model leaves unused, or fills in."""

from collections.abc import Iterator, Mapping
from dataclasses import fields

import pandas as pd

from pysnowcrab.core.ledger import Entry, Use, spans
from pysnowcrab.core.messages import Message, joined
from pysnowcrab.io.table import Table
from pysnowcrab.models.cohort.priors import CohortPriors
from pysnowcrab.models.cohort.process import AR1_PARAMETERS
from pysnowcrab.models.cohort.settings import CohortSettings
from pysnowcrab.models.cohort.stages import CPUE_SERIES, FISHERIES, SOFT_FISHERIES

EFFORT = ("hauls_male", "hauls_female", "hauls_any")


def table_entries(
    tables: Mapping[str, Table], frames: Mapping[str, pd.DataFrame]
) -> Iterator[Entry]:
    """Yield what was given but has no use under any settings, and the blanks that are filled."""
    survey, catch = frames["survey"], frames["catch"]
    lead = Message("Blank values are left out of the fit")
    yield from _cells(tables["survey"].name, "assumed", survey.isna(), lead)
    lead = Message("A blank catch is unknown, not zero, and has no F")
    yield from _cells(tables["catch"].name, "assumed", catch[list(SOFT_FISHERIES)].isna(), lead)
    if table := tables.get("catch_tonnes"):
        lead = Message("Blanks are the catch in numbers times the weights")
        yield from _cells(table.name, "assumed", frames["catch_tonnes"].isna(), lead)
    if table := tables.get("survey_se"):
        given = frames["survey_se"].notna()
        lead = Message("Standard errors without a survey value are not used")
        yield from _cells(table.name, "unused", given & survey.isna(), lead)
        lead = Message("Blank standard errors count as zero")
        yield from _cells(table.name, "assumed", ~given & survey.notna(), lead)
    if table := tables.get("cpue"):
        if effort := tuple(name for name in EFFORT if name in table.frame):
            reason = Message("The model has no use for effort: {columns}.", columns=joined(effort))
            yield Entry(table.name, "unused", reason, {"column": effort})
        if outside := tuple(table.frame.dropna(how="all").index.difference(catch.index).tolist()):
            reason = Message("{years} lie outside the years of the catch.", years=spans(outside))
            yield Entry(table.name, "unused", reason, {"year": outside})


def later_years(source: str, frame: pd.DataFrame, year: int) -> Iterator[Entry]:
    """Yield the entry for the values after `year`, which are being held back."""
    if later := tuple(frame.loc[year + 1 :].dropna(how="all").index.tolist()):
        reason = Message("The values of {years} are held back.", years=spans(later))
        yield Entry(source, "unused", reason, {"year": later})


def setting_entries(settings: CohortSettings, priors: CohortPriors) -> Iterator[Entry]:
    """Yield the settings and priors that were changed, but that no option in force uses."""
    in_force = {
        ("process_sd",): settings.process_error != "none",
        AR1_PARAMETERS: settings.process_error == "ar1",
        ("recruitment_sd", "recruitment_rho"): settings.recruitment == "ar1",
        ("degrees_of_freedom",): settings.survey_errors == "student-t",
        ("trawl_efficiency",): settings.estimate_trawl_efficiency,
        ("cpue_scale",): settings.use_cpue,
        ("shared_sd", "size_correlation"): settings.survey_correlation,
    }
    idle = {name for names, on in in_force.items() if not on for name in names}
    unused = {
        source: [
            each.name
            for each in fields(given)
            if each.name in idle and getattr(given, each.name) != each.default
        ]
        for source, given in (("settings", settings), ("priors", priors))
    }
    weighed = (*FISHERIES, *settings.spawning_stages)
    unused["settings"] += [f"weight_g.{name}" for name in settings.weight_g if name not in weighed]
    if not settings.use_cpue:
        typical = priors.typical_indices or {}
        unused["priors"] += [f"typical_indices.{name}" for name in CPUE_SERIES if name in typical]
    for source, names in unused.items():
        if names:
            reason = Message("No option in force uses {names}.", names=", ".join(names))
            yield Entry(source, "unused", reason, {"setting": tuple(names)})


def _cells(source: str, use: Use, chosen: pd.DataFrame, lead: str) -> Iterator[Entry]:
    """Yield one entry for each set of columns whose chosen cells are in the same years."""
    columns: dict[tuple[int, ...], list[str]] = {}
    for name, values in chosen.items():
        columns.setdefault(tuple(values.index[values].tolist()), []).append(str(name))
    for years, names in columns.items():
        if years:
            listed = joined(names) if len(names) <= len(FISHERIES) else Message("several series")
            reason = Message(
                "{lead}: {columns} in {years}.", lead=lead, columns=listed, years=spans(years)
            )
            yield Entry(source, use, reason, {"year": years, "column": tuple(names)})
