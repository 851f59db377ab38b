"""The assessment file of a crab stock, from a survey table or from measured crabs."""

from contextlib import suppress
from dataclasses import replace
from typing import Any, Literal, Self

import pandas as pd
from pydantic import model_validator

from pysnowcrab.advice.recruitment.pairs import Pairing
from pysnowcrab.bayes.sampling import Method, Sampling
from pysnowcrab.core.checks import describe
from pysnowcrab.core.errors import InputError
from pysnowcrab.core.messages import Message
from pysnowcrab.models.cohort.data import CrabData
from pysnowcrab.models.cohort.fisheries import weighed_catch
from pysnowcrab.models.cohort.fit import CohortFit, fit_cohort
from pysnowcrab.models.cohort.model import CohortModel
from pysnowcrab.models.cohort.priors import CohortPriors
from pysnowcrab.models.cohort.reference_checks import reference_check, selectivity_window
from pysnowcrab.models.cohort.settings import CohortSettings, read_fisheries
from pysnowcrab.models.cohort.stages import CLASSES, FISHERIES, SURVEY_SERIES, TOTALS
from pysnowcrab.specification.kind import ModelKind
from pysnowcrab.specification.problems import Problems
from pysnowcrab.specification.sections import Fitted, Prepared, Run, StockFile
from pysnowcrab.specification.values import File, Positive, Section
from pysnowcrab.stock.assumptions import Fishing
from pysnowcrab.stock.exhibits import Exhibit, FigureExhibit, TableExhibit
from pysnowcrab.survey.instars.fit import fit_instars
from pysnowcrab.survey.instars.result import InstarFit
from pysnowcrab.survey.instars.samples import CrabSamples
from pysnowcrab.survey.instars.settings import InstarPriors, InstarSettings


class Widths(Section):
    """Measured crabs and their tows, which the instar mixture turns into the survey table."""

    crabs: File
    tows: File
    strata: File | None = None
    area: str | None = None
    survey_area_km2: Positive | None = None
    efficiency: Positive | File
    net_from_year: dict[str, int] | None = None
    columns: dict[str, str | tuple[str, ...]] | None = None
    sex_codes: dict[str, str] | None = None
    valid_codes: int | str | tuple[int | str, ...] | None = None
    year_offset: int = 0
    single_tow: Literal["no-variance", "borrow"] = "no-variance"
    empty_stratum: Literal["omit", "mean-density"] = "omit"
    method: Method = "advi"
    settings: InstarSettings | None = None
    priors: InstarPriors | None = None
    sampling: Sampling | None = None

    @model_validator(mode="after")
    def _has_an_area(self) -> Self:
        if self.strata is None and self.survey_area_km2 is None:
            raise ValueError("Give strata or survey_area_km2: the cohort model needs totals.")
        return self


class CrabTables(Section):
    """The ``[data]`` of a crab stock."""

    catch: File
    survey: File | None = None
    widths: Widths | None = None
    survey_se: File | None = None
    catch_tonnes: File | None = None
    cpue: File | None = None
    fisheries: File | None = None
    closed_years: tuple[int, ...] = ()

    @model_validator(mode="after")
    def _has_one_survey(self) -> Self:
        if (self.survey is None) == (self.widths is None):
            raise ValueError("Give either survey, or measured crabs under [data.widths].")
        if self.widths is not None and self.survey_se is not None:
            raise ValueError("Remove survey_se: [data.widths] gives the standard errors.")
        return self


_ANY_YEAR = pd.RangeIndex(1900, 2100, name="year")
_FROM_FISHERIES = (
    "natural_mortality_hard",
    "natural_mortality_other",
    "weight_g",
    "months_to_fishing",
)


class CrabFile(StockFile):
    """``model = "crab"``."""

    data: CrabTables
    settings: CohortSettings = CohortSettings()
    priors: CohortPriors = CohortPriors()

    def _tables(self, survey: Any, survey_se: Any) -> dict[str, Any]:
        return {
            "catch": self.units.convert(self.data.catch, "numbers"),
            "survey": survey,
            "survey_se": survey_se,
            "catch_tonnes": self.units.convert(self.data.catch_tonnes, "landings"),
            "cpue": self.data.cpue,
            "closed_years": self.data.closed_years,
        }

    def _settings(self) -> CohortSettings:
        if self.data.fisheries is None:
            return self.settings
        for name in _FROM_FISHERIES:
            given, usual = (getattr(each, name) for each in (self.settings, CohortSettings()))
            # The table has no row for the weight of a stage that is not fished.
            if ({key: given[key] for key in usual} if name == "weight_g" else given) != usual:
                raise InputError(
                    f"settings.{name} is also given by the table data.fisheries. "
                    "Change it in that table, or remove data.fisheries."
                )
        return self.settings.with_fisheries(self.data.fisheries)

    def prepare(self, problems: Problems) -> Prepared | None:
        """Read the tables and set up the model, without fitting it, and note what is wrong."""
        tables, steps, settings = self.data, {}, self.settings
        survey, errors = (
            self.units.convert(t, "numbers") for t in (tables.survey, tables.survey_se)
        )
        stand_ins = {
            "catch": pd.DataFrame(0.0, _ANY_YEAR, list(FISHERIES)),
            "survey": pd.DataFrame(float("nan"), _ANY_YEAR, list(SURVEY_SERIES)),
        }
        if (widths := tables.widths) is not None:
            survey = stand_ins["survey"]
            options = {"strata", "area", "survey_area_km2", "efficiency", "net_from_year"}
            options |= {"columns", "sex_codes", "valid_codes"}
            with problems.noting("data.widths"):
                steps["samples"] = samples = CrabSamples.read(
                    widths.crabs, widths.tows, **{name: getattr(widths, name) for name in options}
                )
                # A stand-in for the survey to come, so that its years are checked now.
                years = pd.Index(sorted(set(samples.tows["year"])), name="year")
                survey = pd.DataFrame(1.0, years + widths.year_offset, list(SURVEY_SERIES))
        data = problems.sift_tables(
            lambda given: CrabData.read(**given), self._tables(survey, errors), stand_ins
        )
        with problems.noting("data.fisheries"):
            settings = self._settings()
        if data is None:
            return None
        pairing = None
        if problems.is_clear("settings.recruitment_lag"):
            pairing = Pairing.of_years(data.years, settings.recruitment_lag)
        if problems.is_clear("data", "units", "settings"):
            self._check_inputs(replace(data, _measured=widths is None), settings, problems)
        if problems.is_clear("data.survey", "data.widths", "data.cpue", "priors"):
            with problems.noting("data"):
                _ = CohortModel(data, settings, self.priors).typical_indices
        return Prepared(data, data.years.tolist(), CLASSES, pairing, steps)

    def _check_inputs(self, data: CrabData, settings: CohortSettings, problems: Problems) -> None:
        """Note what would stop the fit, or the advice after it."""
        for check in CohortModel(data, settings, self.priors).input_checks():
            if check.verdict == "fail":
                problems.add("data", describe(check))
        fishing, name = self.fishing or Fishing(), settings.reference_fishery
        # Years that the stock lacks are noted with the rest of [fishing].
        with suppress(InputError):
            window = selectivity_window(fishing, settings, data.years)
            tonnes = weighed_catch(data, settings).iloc[window].sum()
            if fishing.selectivity is None and not tonnes[list(TOTALS.get(name, [name]))].any():
                for check in reference_check(tonnes.to_numpy(), data.years[window], settings):
                    problems.add("settings.reference_fishery", describe(check))

    def fit(self, prepared: Prepared, run: Run) -> Fitted:
        """Fit the instar mixture, if there are widths, and then the cohort model."""
        data, widths, steps = prepared.data, self.data.widths, {}
        if widths is not None:
            steps["instars"] = instars = fit_instars(
                prepared.steps["samples"],
                settings=widths.settings,
                priors=widths.priors,
                method=widths.method,
                sampling=widths.sampling,
                **run,
            )
            raising = widths.model_dump(include={"year_offset", "single_tow", "empty_stratum"})
            tables = self._tables(instars.survey_table(**raising), instars.survey_se(**raising))
            data = CrabData.read(**tables)
        if self.data.fisheries is not None:
            data = replace(data, _ledger=data._ledger + read_fisheries(self.data.fisheries).ledger)
        fit = fit_cohort(
            data,
            settings=self._settings(),
            priors=self.priors,
            method=self.method,
            sampling=self.sampling,
            **run,
        )
        return Fitted(fit, fit, steps, _instar_exhibits(steps["instars"], data) if steps else ())


def _instar_exhibits(instars: InstarFit, data: CrabData) -> list[Exhibit]:
    """Return the instars, and the survey as the cohort model saw it, after any shift of years."""
    from pysnowcrab.report.plot.mixtures import instar_histogram

    means = Message("Mean carapace width of each instar (mm)")
    survey = Message("Survey numbers that the model was fitted to (thousands)")
    errors = Message("Standard errors of the survey numbers (thousands)")
    return [
        TableExhibit("instar_means", means, instars.instar_means()),
        TableExhibit("survey_table", survey, data.survey),
        TableExhibit("survey_se", errors, data.survey_se),
        FigureExhibit(Message("Carapace widths and fitted instars."), instar_histogram, instars),
    ]


COHORT = ModelKind("crab", CrabFile, (CohortFit,))
