"""A finished assessment, and the files that it is written to."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from pysnowcrab.core.display import Displayed
from pysnowcrab.io.output import write_csv, write_workbook
from pysnowcrab.io.staging import staged_folder
from pysnowcrab.report.findings import Findings
from pysnowcrab.report.language import Language, require_language
from pysnowcrab.report.summary import summary_of
from pysnowcrab.report.tables import tables_of


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Assessment(Findings, Displayed):
    """Everything that `assess` found.

    Attributes
    ----------
    model
        The ``model`` of the assessment file.
    fit
        The fitted model.
    stock
        What the advice starts from: the fit, or its bootstrap if the file asks for one.
    steps
        Other results on the way, by name: ``instars``, ``age_length_key``, ``ridge_search``,
        ``recovery_ban`` and ``predictive_check``.
    recruitment
        The stock-recruitment curve in use; None for a model that needs none.
    points, adopted
        The estimated reference points, and any adopted ones, which then rule the advice.
    status, forecast
        The stock's status, and its forecast under each beta.
    alternatives
        The forecast under each alternative recruitment curve, by name.
    diagnostics
        The result of `diagnose`, if it was asked for.
    advised_beta, seed, input_hashes
        The beta of the headline advice, the seed, and the SHA-256 of each input file.
    """

    def tables(self) -> dict[str, pd.DataFrame]:
        """Return every table, under the name that its CSV file gets."""
        return tables_of(self)

    def summary(self) -> dict:
        """Return the headline figures, as they are written to summary.json."""
        return summary_of(self)

    def write(self, folder: str | os.PathLike, *, lang: Language = "en") -> Path:
        """Write the report, the summary, the tables, the figures and the fit.

        The folder's earlier results stay whole until the new ones are complete, and its other
        files are never deleted.

        Parameters
        ----------
        folder
            Where to write. It is made if it does not exist.
        lang
            The language of the report and the figures: ``"en"`` or ``"ja"``.

        Returns
        -------
        pathlib.Path
            The path of report.html.
        """
        from pysnowcrab.report.assessment_page import assessment_page

        require_language(lang)
        tables, summary = self.tables(), self.summary()
        page = assessment_page(self, tables, summary, lang)
        with staged_folder(folder, "assessment") as stage:
            page.write(stage / "report.html")
            text = json.dumps(summary, indent=2, allow_nan=False)
            (stage / "summary.json").write_text(text + "\n", encoding="utf-8")
            (stage / "tables").mkdir()
            for name, table in tables.items():
                write_csv(table, stage / "tables" / f"{name}.csv")
            write_workbook(tables, stage / "tables.xlsx")
            self.stock.save(stage / "fit.nc")
        return Path(folder).expanduser() / "report.html"

    def _describe(self) -> tuple[str, Mapping[str, object], pd.DataFrame | None]:
        from pysnowcrab.report.answers import answers

        facts = {answer.question.removesuffix("?"): answer.as_text() for answer in answers(self)}
        return self._heading.title("en"), facts, None
