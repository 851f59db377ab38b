"""Reads each table of a size-structured stock, and refuses what no stock could have."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import pandas as pd

from pysnowcrab.io.read import read_records
from pysnowcrab.io.source import TableSource
from pysnowcrab.io.table import Table
from pysnowcrab.io.vocabulary import parse_flag, parse_sex

BOTH, ALL = "both", "all"
WIDTH = "width_from_mm"
_TOGETHER = {BOTH, ALL, "combined", "雌雄", "雌雄込み"}
_LABELS = {"year": "year", "kind": "text", "sex": "text", "maturity": "text", WIDTH: "number"}
# What a column of labels means where it is blank or absent, in the tables that allow that.
_UNSPLIT = {"sex": BOTH, "maturity": ALL}
_ALIASES = {"width_mm": WIDTH, "mature": "maturity"}


@dataclass(frozen=True)
class Layout:
    """A table's columns. `values` has the largest value that each of them may hold."""

    what: str
    labels: tuple[str, ...]
    values: Mapping[str, float]
    optional: tuple[str, ...] = ()
    positive: tuple[str, ...] = ()
    may_be_blank: tuple[str, ...] = ()
    aliases: Mapping[str, str] = field(default_factory=dict)

    @property
    def columns(self) -> list[str]:
        """The labels and then the values."""
        return [*self.labels, *self.values]

    def empty(self) -> pd.DataFrame:
        """Return the table without rows."""
        kinds = {n: object if _LABELS.get(n) == "text" else float for n in self.columns}
        return pd.DataFrame(columns=self.columns).astype(kinds)


_ANY, _MOST_CV = float("inf"), 3.0
LAYOUTS = {
    "survey": Layout(
        "the survey numbers",
        ("year", "sex", "maturity", WIDTH),
        {"thousands": _ANY},
        optional=("maturity",),
        may_be_blank=("thousands",),
    ),
    "catch": Layout(
        "the catch",
        ("year", "kind", "sex"),
        {"tonnes": _ANY, "cv": _MOST_CV},
        optional=("cv",),
        may_be_blank=("tonnes",),
    ),
    "weight": Layout(
        "the weights", ("sex", WIDTH), {"weight_g": _ANY}, optional=("sex",), positive=("weight_g",)
    ),
    "survey_biomass": Layout(
        "the survey biomass",
        ("year", "sex"),
        {"mature_biomass_tonnes": _ANY, "cv": _MOST_CV},
        optional=("cv",),
        may_be_blank=("mature_biomass_tonnes",),
    ),
    "catch_sizes": Layout(
        "the sizes in the catch",
        ("year", "kind", "sex", WIDTH),
        {"proportion": _ANY},
        may_be_blank=("proportion",),
        aliases={"count": "proportion"},
    ),
    "growth": Layout(
        "the moult increments",
        ("sex",),
        {"premoult_width_mm": _ANY, "increment_mm": _ANY},
        optional=("sex",),
        positive=("premoult_width_mm",),
    ),
    "terminal_moult": Layout(
        "the terminal moult",
        ("year", "sex", WIDTH),
        {"probability": 1},
        optional=("year", "sex"),
    ),
    "efficiency": Layout(
        "the survey efficiency",
        ("sex", WIDTH),
        {"mean": 5, "sd": 5},
        optional=("sex",),
        positive=("mean",),
        aliases={"survey_prior_mean": "mean", "survey_prior_sd": "sd"},
    ),
}


def read_size_table(name: str, source: TableSource) -> Table:
    """Return one of `LAYOUTS` with all of its columns, in their order."""
    layout = LAYOUTS[name]
    kinds = {column: _LABELS.get(column, "number") for column in layout.columns}
    aliases = {other: meant for other, meant in _ALIASES.items() if meant in kinds}
    table = read_records(
        source,
        what=layout.what,
        columns=kinds,
        optional=layout.optional,
        aliases={**aliases, **layout.aliases},
    )
    read = table.frame
    for column in read.columns.difference([*layout.optional, *layout.may_be_blank], sort=False):
        table.require(read[column].notna(), "a value is missing", "Fill it in, or remove the row.")
    frame = read.reindex(columns=layout.columns)
    for column in _UNSPLIT.keys() & set(layout.labels):
        frame[column] = _words(table, frame[column])
    for column, most in {WIDTH: _ANY, **layout.values}.items():
        if column in read:
            _require_range(table, column, most, column in layout.positive)
    if name != "growth":
        repeated = frame.duplicated(list(layout.labels))
        table.require(
            ~repeated.rename(read.columns[0]),
            f"a row repeats the {', '.join(layout.labels)} of an earlier one",
            "Keep one of them, or add them up.",
        )
    return replace(table, frame=frame, origin=None)


def _words(table: Table, column: pd.Series) -> pd.Series:
    """Return a column of sexes or maturities in the model's words."""
    name = str(column.name)

    def meaning(text: object) -> str | None:
        if not isinstance(text, str) or text.casefold() in _TOGETHER:
            return _UNSPLIT[name]
        if name == "sex":
            return parse_sex(text)
        return {1.0: "mature", 0.0: "immature", None: None}[parse_flag(text)]

    words = pd.Series([*map(meaning, column)], column.index, dtype=object, name=name)
    allowed = "male, female or both" if name == "sex" else "immature, mature or all"
    table.require(words.notna(), f"this is no {name}", f"Write {allowed}.")
    return words


def _require_range(table: Table, column: str, most: float, positive: bool) -> None:
    values = table.frame[column]
    low = values <= 0 if positive else values < 0
    problem = "must be above zero" if positive else "cannot be negative"
    table.require(~low, f"{column} {problem}", "Correct the cell.")
    fix = "Give it as a fraction, not in percent."
    table.require(~(values > most), f"{column} cannot be above {most:g}", fix)
