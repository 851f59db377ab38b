"""The assessment file of a size-structured stock, from a survey table or from measured crabs."""

from typing import Any, Literal, Self

from pydantic import model_validator

from pysnowcrab.core.checks import refuse_failures
from pysnowcrab.core.errors import InputError
from pysnowcrab.models.size.data import SizeData
from pysnowcrab.models.size.fit import SizeFit, fit_size
from pysnowcrab.models.size.model import SizeModel
from pysnowcrab.models.size.priors import SizePriors
from pysnowcrab.models.size.settings import SizeSettings
from pysnowcrab.models.size.tables import LAYOUTS, WIDTH, read_size_table
from pysnowcrab.specification.kind import ModelKind
from pysnowcrab.specification.problems import Problems
from pysnowcrab.specification.proxy import ProxySection
from pysnowcrab.specification.sections import Fitted, Prepared, Run, StockFile, Units
from pysnowcrab.specification.values import File, Positive, Section
from pysnowcrab.survey.by_width import WidthSurvey, survey_by_width
from pysnowcrab.survey.instars.samples import CrabSamples

_RAISING = {"year_offset", "single_tow", "empty_stratum"}


class MeasuredCrabs(Section):
    """Measured crabs and their tows, which are raised to the survey's two tables."""

    crabs: File
    tows: File
    strata: File | None = None
    survey_area_km2: Positive | None = None
    columns: dict[str, str | tuple[str, ...]] | None = None
    sex_codes: dict[str, str] | None = None
    valid_codes: int | str | tuple[int | str, ...] | None = None
    year_offset: int = 0
    single_tow: Literal["no-variance", "borrow"] = "no-variance"
    empty_stratum: Literal["omit", "mean-density"] = "omit"

    def raised(self, widths_mm: Any) -> WidthSurvey:
        """Read the tables, and return the totals by class."""
        samples = CrabSamples.read(**{name: each for name, each in self if name not in _RAISING})
        return survey_by_width(samples, widths_mm, **self.model_dump(include=_RAISING))


class SizeTables(Section):
    """The ``[data]`` of a size-structured stock."""

    catch: File
    weight: File
    survey: File | None = None
    widths: MeasuredCrabs | None = None
    survey_biomass: File | None = None
    catch_sizes: File | None = None
    growth: File | None = None
    terminal_moult: File | None = None
    efficiency: File | None = None

    @model_validator(mode="after")
    def _has_one_survey(self) -> Self:
        if (self.survey is None) == (self.widths is None):
            raise ValueError("Give either survey, or measured crabs under [data.widths].")
        return self


class SizeFile(StockFile):
    """``model = "size"``."""

    takes_curve = False
    advises_next_year = True

    data: SizeTables
    settings: SizeSettings = SizeSettings()
    priors: SizePriors = SizePriors()
    proxy_points: ProxySection = ProxySection()

    def prepare(self, problems: Problems) -> Prepared | None:
        """Read the tables and set up the model, without fitting it, and note what is wrong."""
        if self.units != Units():
            problems.add(
                "units",
                "the tables of this model name their units in their columns: thousands, weight_g "
                "and tonnes. Convert the values, and remove [units].",
            )
        tables, steps = {name: getattr(self.data, name) for name in LAYOUTS}, {}
        try:
            if self.data.widths is not None:
                weighed = read_size_table("weight", tables["weight"]).frame[WIDTH]
                widths = self.settings.widths_mm or sorted(set(weighed))
                steps["survey_by_width"] = raised = self.data.widths.raised(widths)
                tables["survey"] = raised.numbers()
                if tables["survey_biomass"] is None:
                    biomass = raised.mature_biomass(tables["weight"])
                    tables["survey_biomass"] = biomass if len(biomass) else None
            data = SizeData.read(**tables)
        except InputError as error:
            self._note_each_table(problems, error)
            return None
        if not problems.is_clear("settings", "priors", "data"):
            return None
        with problems.noting("data"):
            settings = self.settings
            refuse_failures(SizeModel(data, settings, self.priors).input_checks())
            directed = [settings.fleets[at].name for at in settings._directed]
            return Prepared(data, data.years.tolist(), directed, steps=steps)
        return None

    def _note_each_table(self, problems: Problems, first: InputError) -> None:
        """Note the fault of every table that has one, since reading stops at the first."""
        known = len(problems.lines)
        for name in LAYOUTS:
            if (table := getattr(self.data, name)) is not None and problems.is_clear(
                f"data.{name}"
            ):
                with problems.noting(f"data.{name}"):
                    read_size_table(name, table)
        if len(problems.lines) == known and problems.is_clear("data", "settings"):
            problems.add("data", str(first))

    def fit(self, prepared: Prepared, run: Run) -> Fitted:
        """Fit the stock."""
        options: dict[str, Any] = {"method": self.method, "sampling": self.sampling, **run}
        fit = fit_size(prepared.data, self.settings, priors=self.priors, **options)
        return Fitted(fit, fit, prepared.steps)


SIZE = ModelKind("size", SizeFile, (SizeFit,))
