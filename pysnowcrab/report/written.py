"""An assessment as far as the tables and the summary in its folder tell it."""

import html
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NoReturn

import pandas as pd

from pysnowcrab.advice.points import AdoptedPoints
from pysnowcrab.core.checks import Check, Checks
from pysnowcrab.core.display import Displayed
from pysnowcrab.core.errors import InputError
from pysnowcrab.report.summary import SUMMARY_FORMAT
from pysnowcrab.stock.fit import QUANTITIES, Fit

_SERIES_COLUMNS = ["year", "mean", "median", "lower", "upper"]
_LACKED = ("recruitment", "points", "status", "forecast", "alternatives", "diagnostics", "steps")


class NotHeldError(InputError, AttributeError):
    """A part of an assessment that its folder does not hold."""


@dataclass(frozen=True, eq=False, repr=False)
class WrittenAssessment(Displayed):
    """A results folder without assessment.nc, as the first release wrote them, from `load`.

    It has the fit, the summary, the tables and the checks. The curve, the reference points and
    the forecast are there as tables only, so it cannot project.

    Attributes
    ----------
    model, advised_beta, seed, input_hashes, adopted
        As in an `Assessment`.
    """

    model: str
    advised_beta: float
    seed: int
    input_hashes: Mapping[str, str]
    adopted: AdoptedPoints | None
    _summary: Mapping[str, Any]
    _tables: Mapping[str, pd.DataFrame]
    _file_text: str | None
    _stock: Fit | None = None

    @property
    def stock(self) -> Fit:
        """What the advice started from: the fit, or its bootstrap."""
        if self._stock is None:
            raise InputError("This folder has no fit.nc, so it gives only its tables.")
        return self._stock

    @property
    def fit(self) -> Fit:
        """The fitted model."""
        return getattr(self.stock, "fit", self.stock)

    def summary(self) -> dict:
        """Return summary.json."""
        return json.loads(json.dumps(self._summary))

    def tables(self) -> dict[str, pd.DataFrame]:
        """Return every table, under the name of its CSV file."""
        return {name: table.copy() for name, table in self._tables.items()}

    def check(self) -> Checks:
        """Return the checks as they were written."""
        if "checks" not in self._tables:
            raise InputError("This folder has no tables/checks.csv.")
        rows = self._tables["checks"][["check", "verdict", "finding", "remedy"]].fillna("")
        return Checks(tuple(Check(*row) for row in rows.to_numpy()))

    def __getattr__(self, name: str) -> NoReturn:
        if name not in (*_LACKED, "project", "write"):
            raise AttributeError(f"'WrittenAssessment' object has no attribute {name!r}")
        raise NotHeldError(
            f"This folder cannot give {name}: it has no assessment.nc, which the first release "
            "did not write. It holds the fit, summary(), tables() and check(). For the rest, run "
            "`pysnowcrab assess` again on its assessment file."
        )

    def _describe(self) -> tuple[str, Mapping[str, object], pd.DataFrame | None]:
        advice = self._summary["advice"]
        facts = {
            f"catch of {advice['advice_year']} at β = {self.advised_beta} (t)": advice["catch"],
            "holds": f"{'' if self._stock is None else 'fit, '}summary(), tables(), check()",
            "lacks": f"{', '.join(_LACKED)} and project(); run the assessment again for these",
        }
        return f"{self._summary['name']}, as its folder holds it", facts, None


def read_written(folder: Path, stock: Fit | None = None) -> WrittenAssessment:
    """Read a folder that `assess` wrote, in this release or an earlier one."""
    try:
        summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
        if summary["format"] > SUMMARY_FORMAT:
            raise InputError(f"{folder} was written by a newer release. Upgrade pysnowcrab.")
        tables = {name: _table(folder / "tables" / f"{name}.csv") for name in QUANTITIES}
        for table in tables.values():
            table[_SERIES_COLUMNS].astype(float)
        for path in sorted((folder / "tables").glob("*.csv")):
            if path.stem not in tables and (other := _any_table(path)) is not None:
                tables[path.stem] = other
        adopted = summary["adopted_reference_points"]
        return WrittenAssessment(
            summary["model"],
            summary["advice"]["advised_beta"],
            summary["seed"],
            summary["input_hashes"],
            adopted and AdoptedPoints(**adopted),
            summary,
            tables,
            _file_text(folder / "report.html"),
            stock,
        )
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{folder} does not hold whole results ({error}). Give a folder that "
            "`pysnowcrab assess` wrote."
        ) from None


def _table(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, dtype={"beta": str})


def _any_table(path: Path) -> pd.DataFrame | None:
    """Read a table that may be the user's own. Years as headings become numbers again."""
    try:
        table = _table(path)
    except ValueError:
        return None
    return table.rename(columns=lambda name: int(name) if name.isdecimal() else name)


def _file_text(report: Path) -> str | None:
    """Return the assessment file, which a report prints whole."""
    page = report.read_text("utf-8", "replace") if report.is_file() else ""
    blocks = map(html.unescape, re.findall(r"<pre[^>]*>([^<]*)</pre>", page))
    return next((text for text in blocks if re.search(r"(?m)^\s*model\s*=", text)), None)
