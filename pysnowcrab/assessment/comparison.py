"""Two or more assessments side by side."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from pysnowcrab.assessment.result import Assessment
from pysnowcrab.core.display import Displayed
from pysnowcrab.core.errors import InputError, require_choice
from pysnowcrab.io.output import write_csv, write_workbook
from pysnowcrab.io.staging import staged_folder
from pysnowcrab.report.language import Language, require_language
from pysnowcrab.report.summary import SUMMARY_FORMAT
from pysnowcrab.stock.fit import QUANTITIES

_FROM_SUMMARY = {
    "stock_recruit": ("a", "b", "sd", "rho"),
    "reference_points": ("f_msy", "msy", "sb_msy", "sb0", "sb_06msy", "sb_01msy", "sb_min"),
    "levels": ("sb_target", "sb_limit", "sb_ban"),
    "status": ("last_assessed_year", "spawning_biomass", "sb_ratio", "f_ratio"),
    "advice": ("advice_year", "advised_beta", "catch", "largest_beta"),
}


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Displayed):
    """Assessments side by side, from `compare_assessments`."""

    _summaries: Mapping[str, Mapping[str, Any]]
    _series: Mapping[str, Mapping[str, pd.DataFrame]]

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
        """Write comparison.html, with the overlaid trajectories, and its tables and figures.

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
        from pysnowcrab.report.comparison_page import comparison_page

        require_language(lang)
        folder = Path(folder).expanduser()
        if (folder / "summary.json").exists():
            raise InputError(f"{folder} holds an assessment. Write the comparison elsewhere.")
        page = comparison_page(self.table(), self._series, self._summaries, lang)
        tables = {"comparison": self.table()} | {
            name: self.trajectories(name) for name in QUANTITIES
        }
        with staged_folder(folder, "comparison") as stage:
            page.write(stage / "comparison.html")
            (stage / "tables").mkdir()
            for name, table in tables.items():
                write_csv(table, stage / "tables" / f"{name}.csv")
            write_workbook(tables, stage / "tables.xlsx")
        return folder / "comparison.html"

    def _describe(self) -> tuple[str, Mapping[str, object], pd.DataFrame | None]:
        return "Comparison of assessments", {}, self.table()


def compare_assessments(assessments: Mapping[str, Assessment | str | os.PathLike]) -> Comparison:
    """Put assessments side by side: last year's and this year's, or one change at a time.

    Parameters
    ----------
    assessments
        By the name to show, a result of `assess` or a folder that one was written to.

    Returns
    -------
    Comparison
    """
    if not isinstance(assessments, Mapping) or len(assessments) < 2:
        raise InputError(
            'Give two or more assessments by name, such as {"2024": ..., "2025": ...}.'
        )
    summaries, series = {}, {}
    for name, each in assessments.items():
        if isinstance(each, Assessment):
            summaries[str(name)] = each.summary()
            series[str(name)] = {
                quantity: getattr(each.stock, quantity)() for quantity in QUANTITIES
            }
        else:
            summaries[str(name)], series[str(name)] = _read_results(Path(each).expanduser())
    return Comparison(summaries, series)


def _read_results(folder: Path) -> tuple[dict, dict[str, pd.DataFrame]]:
    columns = ["year", "mean", "median", "lower", "upper"]
    try:
        summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
        if summary["format"] > SUMMARY_FORMAT:
            raise InputError(f"{folder} was written by a newer release. Upgrade pysnowcrab.")
        series = {
            name: pd.read_csv(folder / "tables" / f"{name}.csv")[columns] for name in QUANTITIES
        }
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{folder} does not hold whole results ({error}). Give a folder that "
            "`pysnowcrab assess` wrote."
        ) from None
    return summary, series
