"""Two or more assessments side by side."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import pandas as pd

from pysnowcrab.assessment.attribution import Step, attribute
from pysnowcrab.assessment.compared import Compared
from pysnowcrab.assessment.differences import Difference, differences
from pysnowcrab.assessment.result import Assessment
from pysnowcrab.core.display import Displayed, format_number
from pysnowcrab.core.errors import InputError, require_choice
from pysnowcrab.core.messages import Message
from pysnowcrab.io.output import write_csv, write_workbook
from pysnowcrab.io.staging import staged_folder
from pysnowcrab.report.comparison_page import change_in_advice, comparison_page
from pysnowcrab.report.language import Language, require_language
from pysnowcrab.stock.fit import QUANTITIES

_FROM_SUMMARY = {
    "stock_recruit": ("a", "b", "sd", "rho"),
    "reference_points": ("f_msy", "msy", "sb_msy", "sb0", "sb_06msy", "sb_01msy", "sb_min"),
    "levels": ("sb_target", "sb_limit", "sb_ban"),
    "status": ("last_assessed_year", "spawning_biomass", "sb_ratio", "f_ratio"),
    "advice": ("advice_year", "advised_beta", "catch", "largest_beta"),
}
_OUTTURN = ["quantity", "year", "earlier_forecast", "lower", "upper", "now", "basis"]
_OUTTURN += ["change_percent", "inside_interval"]
_NAMED = 6


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Displayed):
    """Assessments side by side, from `compare_assessments`."""

    _summaries: Mapping[str, Mapping[str, Any]]
    _series: Mapping[str, Mapping[str, pd.DataFrame]]
    _steps: tuple[Step, ...]
    _differences: tuple[Difference, ...]
    _outturn: pd.DataFrame
    # The spawning biomass that the first and the last forecast under their advised beta.
    _forecasts: tuple[pd.DataFrame | None, pd.DataFrame | None]

    def steps(self) -> pd.DataFrame:
        """Return the way from the first assessment's advice to the last one's, in tonnes.

        Each step keeps the changes before it, so its size depends on their order. The changes
        add up to the whole.

        Returns
        -------
        pandas.DataFrame
            Columns step, cause (in words), catch, change and remark. The steps are before, year,
            software, revised_data, new_data, model_settings, advice_settings, seed and after.
            Those that cannot be told apart share a row, as in ``revised_data+new_data``.
        """
        (before, first), *_, (after, last) = self._summaries.items()

        def end(step: str, name: str, advice: Mapping[str, Any]) -> tuple:
            cause = Message("{name}: advice for {year}", name=name, year=advice["advice_year"])
            return step, cause, advice["catch"], ""

        rows = [
            end("before", before, first["advice"]),
            *(("+".join(s.names), s.caption, s.catch, s.remark) for s in self._steps),
            end("after", after, last["advice"]),
        ]
        table = pd.DataFrame(rows, columns=["step", "cause", "catch", "remark"], dtype=object)
        table["catch"] = table["catch"].astype(float)
        table.insert(3, "change", table["catch"].iloc[:-1].diff())
        return table

    def differences(self) -> pd.DataFrame:
        """Return what differs between the first assessment and the last.

        Returns
        -------
        pandas.DataFrame
            Columns kind, name, before, after and remark. The kind is setting; input, for a table
            as it was read; file, with the start of its hash; or software.
        """
        columns = [each.name for each in fields(Difference)]
        rows = [[getattr(each, name) for name in columns] for each in self._differences]
        return pd.DataFrame(rows, columns=columns, dtype=object)

    def outturn(self) -> pd.DataFrame:
        """Return the first assessment's forecast beside what the last one says of the same years.

        Both forecasts are under their own advised beta. Biomass and catch are in tonnes, and
        recruits in thousands.

        Returns
        -------
        pandas.DataFrame
            Columns quantity, year; earlier_forecast, with the lower and upper of its 90% interval;
            now, and its basis, estimate or forecast; change_percent; and inside_interval.
        """
        return self._outturn.copy()

    def table(self) -> pd.DataFrame:
        """Return the curve, reference points, status and advice, with a column per assessment."""
        columns = {
            name: {
                key: (summary[part] or {}).get(key)
                for part, keys in _FROM_SUMMARY.items()
                for key in keys
            }
            for name, summary in self._summaries.items()
        }
        return pd.DataFrame(columns, dtype=float).rename_axis("quantity")

    def trajectories(self, quantity: str = "spawning_biomass") -> pd.DataFrame:
        """Return assessment, year, mean, median, lower and upper of one quantity.

        Parameters
        ----------
        quantity
            ``"spawning_biomass"``, ``"biomass"``, ``"recruits"``, ``"fishing_mortality"`` or
            ``"exploitation"``.

        Returns
        -------
        pandas.DataFrame
        """
        require_choice("quantity", quantity, QUANTITIES)
        tables = {name: series[quantity] for name, series in self._series.items()}
        return pd.concat(tables, names=["assessment", None]).reset_index(0).reset_index(drop=True)

    def write(self, folder: str | os.PathLike, *, lang: Language = "en") -> Path:
        """Write comparison.html, which leads with the change in advice, and its tables.

        Parameters
        ----------
        folder
            Where to write. It must not be the folder of an assessment.
        lang
            ``"en"`` or ``"ja"``.

        Returns
        -------
        pathlib.Path
            The path of comparison.html.
        """
        require_language(lang)
        folder = Path(folder).expanduser()
        if (folder / "summary.json").exists():
            raise InputError(f"{folder} holds an assessment. Write the comparison elsewhere.")
        tables = {"comparison": self.table()} | {
            name: self.trajectories(name) for name in QUANTITIES
        }
        tables |= {name: getattr(self, name)() for name in ("steps", "differences", "outturn")}
        page = comparison_page(tables, self._series, self._summaries, self._forecasts, lang)
        with staged_folder(folder, "comparison") as stage:
            page.write(stage / "comparison.html")
            (stage / "tables").mkdir()
            for name, table in tables.items():
                write_csv(table, stage / "tables" / f"{name}.csv")
            write_workbook(tables, stage / "tables.xlsx")
        return folder / "comparison.html"

    def _describe(self) -> tuple[str, Mapping[str, object], pd.DataFrame | None]:
        steps, listed = self.steps().iloc[1:-1], self.differences()
        facts: dict[str, object] = {}
        for cause, change, remark in steps[["cause", "change", "remark"]].to_numpy():
            facts[cause] = f"{change:+z,.0f} t. {remark}".strip()
        for kind, title in (("setting", "Settings that differ"), ("input", "Inputs that differ")):
            names = [name for name in listed["name"][listed["kind"] == kind] if name]
            more = f" and {len(names) - _NAMED} more" if len(names) > _NAMED else ""
            facts |= {title: ", ".join(names[:_NAMED]) + more} if names else {}
        table = self.table().map(lambda value: "" if pd.isna(value) else format_number(value))
        for year in ("last_assessed_year", "advice_year"):
            table.loc[year] = table.loc[year].str.replace(",", "")
        return f"Comparison of assessments. {self._headline()}", facts, table

    def _headline(self) -> Message:
        first, *_, last = self._summaries.values()
        return change_in_advice(first["advice"], last["advice"])


def compare_assessments(
    assessments: Mapping[str, Assessment | str | os.PathLike],
    *,
    rerun: bool = True,
    progress: bool = True,
) -> Comparison:
    """Put assessments side by side, and say why the advice changed from the first to the last.

    Parameters
    ----------
    assessments
        By the name to show, a result of `assess` or a folder that one was written to. The
        oldest comes first.
    rerun
        Run the assessments in between, which tell the causes apart. Where the data were revised,
        or both they and the model changed, that takes one more fit.
    progress
        Show progress bars in a terminal or notebook.

    Returns
    -------
    Comparison
    """
    if not isinstance(assessments, Mapping) or len(assessments) < 2:
        raise InputError(
            'Give two or more assessments by name, such as {"2024": ..., "2025": ...}.'
        )
    sides = {str(name): Compared.of(each) for name, each in assessments.items()}
    if len(sides) < len(assessments):
        raise InputError("Two of the assessments have the same name. Give each its own.")
    old, *_, new = sides.values()
    columns = ["year", "mean", "median", "lower", "upper"]
    return Comparison(
        {name: each.summary for name, each in sides.items()},
        {n: {q: each.tables[q][columns] for q in QUANTITIES} for n, each in sides.items()},
        tuple(attribute(old, new, rerun=rerun, progress=progress)),
        tuple(differences(old, new)),
        _outturn(old, new),
        (old.forecast("spawning_biomass"), new.forecast("spawning_biomass")),
    )


def _outturn(old: Compared, new: Compared) -> pd.DataFrame:
    """Hold the old forecast against the new estimates, and then against the new forecast."""
    rows = []
    for quantity in ("spawning_biomass", "biomass", "recruits", "catch"):
        then, past, future = (
            old.forecast(quantity),
            new.tables.get(quantity),
            new.forecast(quantity),
        )
        if then is None or past is None:
            continue
        now = pd.concat([past.set_index("year")[["mean", "lower", "upper"]], future]).dropna()
        for year in then.index.intersection(now.index[now.index <= new.advice_year]):
            (mean, lower, upper), value = then.loc[year], now["mean"][year]
            basis = "estimate" if year <= new.last_year else "forecast"
            percent = 100 * (value / mean - 1) if mean else math.nan
            inside = bool(lower <= value <= upper) or math.isclose(value, mean)
            rows.append((quantity, year, mean, lower, upper, value, basis, percent, inside))
    return pd.DataFrame(rows, columns=_OUTTURN)
