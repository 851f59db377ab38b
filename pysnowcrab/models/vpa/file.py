"""The assessment file of a VPA."""

import warnings
from dataclasses import replace
from typing import Annotated

from pydantic import Field

from pysnowcrab.core.errors import AssessmentWarning, require_number
from pysnowcrab.core.messages import Message
from pysnowcrab.models.age.data import AgeData
from pysnowcrab.models.age.file import CatchAtAgeFile
from pysnowcrab.models.age.tables import FEWEST_YEARS
from pysnowcrab.models.vpa.fit import VpaBootstrap, VpaFit, fit_vpa
from pysnowcrab.models.vpa.model import VpaModel
from pysnowcrab.models.vpa.ridge import RidgeGrid, search_ridge
from pysnowcrab.models.vpa.sensitivity import USUAL_MULTIPLIERS, mortality_changes
from pysnowcrab.models.vpa.settings import Ridge, VpaSettings
from pysnowcrab.specification.kind import ModelKind
from pysnowcrab.specification.problems import Problems
from pysnowcrab.specification.sections import Fitted, Prepared, Run
from pysnowcrab.specification.values import Section
from pysnowcrab.stock.exhibits import Exhibit, FigureExhibit, TableExhibit


class MortalitySensitivity(Section):
    """The arguments of `VpaFit.natural_mortality_sensitivity`."""

    multipliers: tuple[float, ...] = USUAL_MULTIPLIERS
    added: tuple[float, ...] | None = None
    ages: tuple[int, ...] | None = None


class VpaFile(CatchAtAgeFile):
    """``model = "vpa"``."""

    settings: VpaSettings | None = None
    ridge_search: RidgeGrid | None = None
    bootstrap: Annotated[int, Field(ge=2)] | None = None
    natural_mortality_sensitivity: MortalitySensitivity | None = None

    def _check_model(self, data: AgeData, problems: Problems) -> None:
        grid = self.ridge_search
        settings = self.settings or VpaSettings(terminal_f="all-ages" if grid else None)
        problems.sift_settings(
            lambda each: VpaModel(data, each).variant, settings, keep="terminal_f"
        )
        if wanted := self.natural_mortality_sensitivity:
            with problems.noting("natural_mortality_sensitivity"):
                for change in mortality_changes(data, **dict(wanted)):
                    change.applied(data)
        if grid is None:
            return
        with problems.noting("ridge_search"):
            require_number("peels", grid.peels, at_most=len(data.years) - FEWEST_YEARS)
        if problems.is_clear("settings", "data"):
            with problems.noting("ridge_search"):
                ridge = Ridge(weight=0, eta=0 if grid.eta_ages else None, eta_ages=grid.eta_ages)
                _ = VpaModel(data, replace(settings, ridge=ridge)).variant

    def fit(self, prepared: Prepared, run: Run) -> Fitted:
        """Fit the VPA, after any ridge search and before any bootstrap."""
        steps, exhibits = dict(prepared.steps), self._exhibits(prepared)
        if self.ridge_search is None:
            fit = fit_vpa(prepared.data, self.settings)
        else:
            from pysnowcrab.models.vpa.figures import ridge_search

            steps["ridge_search"] = search = search_ridge(
                prepared.data, self.settings, grid=self.ridge_search, progress=run["progress"]
            )
            fit = search.fit
            exhibits += [
                TableExhibit(
                    "ridge_search", Message("Score of each ridge penalty"), search.table()
                ),
                FigureExhibit(Message("The search for the ridge penalty."), ridge_search, search),
            ]
        if wanted := self.natural_mortality_sensitivity:
            exhibits += _sensitivity_exhibits(fit, wanted)
        if self.bootstrap is None:
            return Fitted(fit, fit, steps, exhibits)
        return Fitted(
            fit, fit.bootstrap(replicates=self.bootstrap, seed=run["seed"]), steps, exhibits
        )


def _sensitivity_exhibits(fit: VpaFit, wanted: MortalitySensitivity) -> list[Exhibit]:
    from pysnowcrab.models.vpa.figures import natural_mortality_sensitivity

    # The table says which refits failed, and their warnings are not about the assessment.
    with warnings.catch_warnings(action="ignore", category=AssessmentWarning):
        table = fit.natural_mortality_sensitivity(**dict(wanted))
    caption = Message("The stock under other values of M")
    return [
        TableExhibit("natural_mortality_sensitivity", caption, table),
        FigureExhibit(caption, natural_mortality_sensitivity, table),
    ]


VPA = ModelKind("vpa", VpaFile, (VpaFit, VpaBootstrap))
