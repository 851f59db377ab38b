"""A finished assessment, and the files that it is written to."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from pysnowcrab.advice.assessed import Assessed, note_assessed
from pysnowcrab.advice.forecast import Forecast
from pysnowcrab.assessment.reuse import KeptFit
from pysnowcrab.assessment.what_if import project_again
from pysnowcrab.core.display import Displayed
from pysnowcrab.core.messages import Message
from pysnowcrab.io.output import write_csv, write_workbook
from pysnowcrab.io.results import save_result
from pysnowcrab.io.staging import staged_folder
from pysnowcrab.loading import ASSESSMENT_FILE, FIT_FILE
from pysnowcrab.report.findings import Findings
from pysnowcrab.report.language import Language, require_language
from pysnowcrab.report.summary import summary_of
from pysnowcrab.report.tables import tables_of
from pysnowcrab.specification.projection import Controls
from pysnowcrab.specification.sections import StockFile

REUSED = Message("The saved fit was reused, since its data and settings have not changed.")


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
    fit_reused
        Whether the fit was that of an earlier run, since nothing that it rests on had changed.
    """

    fit_reused: bool = False
    _file: StockFile
    _settings: Mapping[str, Any]
    _kept: KeptFit
    # The code that computed it: a hash of ours, and each library's version.
    _source: str
    _versions: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not self._versions:
            object.__setattr__(self, "_versions", summary_of(self)["versions"])
        self._reopened()

    def _reopened(self) -> None:
        """Let `project` know that these fits are an assessment's."""
        plan = self._file.projection
        controls = tuple(name for name in Controls.model_fields if getattr(plan, name))
        for fit in (self.fit, self.stock):
            note_assessed(fit, Assessed(self.forecast, self.points, fit is self.stock, controls))

    def project(self, **changes: Any) -> Forecast:
        """Run the forecast again, with only the named settings changed. Nothing is refitted.

        Parameters
        ----------
        **changes
            ``beta``, one value or several; ``beta_by_year``, ``limits``, ``banking`` and
            ``largest_f``, as in a `ManagementProcedure`; or any argument of `project` but the
            stock, such as ``fixed_catch``, ``years``, ``rule``, ``points`` or ``recruitment``.
            A value replaces the assessment's own whole, and None removes it.

        Returns
        -------
        Forecast
            Without changes, the same numbers as `forecast`.
        """
        kept = {"recruitment": self.recruitment, "points": self._in_use, "seed": self.seed}
        return project_again(self._file, self.stock, kept, changes)

    def tables(self) -> dict[str, pd.DataFrame]:
        """Return every table, under the name that its CSV file gets."""
        return tables_of(self)

    def summary(self) -> dict:
        """Return the headline figures, as they are written to summary.json."""
        return summary_of(self) | {"versions": dict(self._versions), "fit_reused": self.fit_reused}

    def write(self, folder: str | os.PathLike, *, lang: Language = "en") -> Path:
        """Write the report, the summary, the tables, the figures, the fit and the assessment.

        The folder's earlier results stay whole until the new ones are complete, and its other
        files are never deleted. `load` opens the folder again.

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
            self.stock.save(stage / FIT_FILE)
            beside = {stage / FIT_FILE: self.stock}
            save_result(self, stage / ASSESSMENT_FILE, beside=beside, key=self._kept.key)
        return Path(folder).expanduser() / "report.html"

    def _describe(self) -> tuple[str, Mapping[str, object], pd.DataFrame | None]:
        from pysnowcrab.report.answers import answers

        facts = {answer.question.removesuffix("?"): answer.as_text() for answer in answers(self)}
        if self.fit_reused:
            facts["Fit"] = REUSED
        return self._heading.title("en"), facts, None
