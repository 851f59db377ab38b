"""The assessment files of age-structured stocks: a VPA, a state-space model, or a given state."""

from dataclasses import replace
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

import pysnowcrab as sc
from pysnowcrab import (
    Biology,
    LengthWeight,
    RidgeGrid,
    StateSpacePriors,
    StateSpaceSettings,
    VpaSettings,
)
from pysnowcrab.age.state_space.checks import require_fittable
from pysnowcrab.age.state_space.model import StateSpaceModel
from pysnowcrab.age.state_space.stan_input import stan_data
from pysnowcrab.age.tables import FEWEST_YEARS
from pysnowcrab.age.vpa.model import VpaModel
from pysnowcrab.assessment.problems import Problems
from pysnowcrab.assessment.sections import (
    STAND_INS,
    File,
    Fitted,
    Positive,
    Prepared,
    Section,
    StockFile,
    Units,
)
from pysnowcrab.core.errors import require_number


def _form(value: Any) -> str:
    if isinstance(value, dict):
        return "as a table" if any(not str(key).isdigit() for key in value) else "by age"
    return "as a table" if isinstance(value, str | sc.TableFile) else "as a number"


ByAge = Annotated[
    Annotated[float, Tag("as a number")]
    | Annotated[dict[int, float], Tag("by age")]
    | Annotated[File, Tag("as a table")],
    Discriminator(_form),
]


class IndexEntry(Section):
    """One ``[data.indices.NAME]``."""

    table: File
    tracks: Literal["numbers", "biomass", "spawning-biomass"]
    ages: int | tuple[int, int] | None = None
    timing: float = 0.0
    column: str | None = None
    by_age: bool = False


class Lengths(Section):
    """Length frequencies, which an iterated age-length key turns into the catch at age."""

    frequencies: File
    landings: File
    size_at_age: File
    length_weight: LengthWeight | None = None
    substitute: Literal["same-year", "nearest-year", "none"] | dict[str, str] = "same-year"
    class_width: Positive | None = None
    plus_age: int | None = None


class AgeTables(Section):
    """The ``[data]`` of a VPA or a state-space model."""

    catch: File | None = None
    lengths: Lengths | None = None
    weight: ByAge
    maturity: ByAge
    natural_mortality: ByAge
    catch_weight: ByAge | None = None
    plus_group: bool
    indices: dict[str, IndexEntry] = {}  # noqa: RUF012 (pydantic copies defaults)

    @model_validator(mode="after")
    def _has_one_catch(self) -> Self:
        if (self.catch is None) == (self.lengths is None):
            raise ValueError("Give either catch, or length frequencies under [data.lengths].")
        return self


class FishFile(StockFile):
    """What the age-structured kinds share."""

    biology: Biology | None = None


class CatchAtAgeFile(FishFile):
    """What the kinds with a catch at age share."""

    data: AgeTables

    def prepare(self, problems: Problems) -> Prepared | None:
        """Read the tables and set up the model, without fitting it, and note what is wrong."""
        tables, units, steps = self.data, self.units, {}
        catch = units.convert(tables.catch, "numbers")
        if (lengths := tables.lengths) is not None:
            with problems.noting("data.lengths"):
                raised = sc.raise_lengths(
                    lengths.frequencies,
                    units.convert(lengths.landings, "landings"),
                    length_weight=lengths.length_weight,
                    substitute=lengths.substitute,
                    class_width=lengths.class_width,
                )
                steps["age_length_key"] = sc.iterated_age_length_key(raised, lengths.size_at_age)
                catch = steps["age_length_key"].catch_at_age(plus_age=lengths.plus_age)
            if catch is None:
                return None

        def read(given: dict[str, Any]) -> sc.AgeData:
            indices = [
                sc.Index(name, entry.table, **entry.model_dump(exclude={"table"}))
                for name in tables.indices
                if (entry := given.pop(f"indices.{name}", None))
            ]
            return sc.AgeData.read(**given, plus_group=tables.plus_group, indices=indices)

        given = {
            "catch": catch,
            **_biology(tables, units),
            **{f"indices.{name}": entry for name, entry in tables.indices.items()},
        }
        data = problems.sift_tables(read, given, _stand_ins(given))
        if data is None:
            return None
        if problems.is_clear("data.indices", "data.plus_group", "settings", "priors"):
            self._check_model(data, problems)
        return Prepared(data, data.years.tolist(), data.ages.tolist(), int(data.ages[0]), steps)

    def _check_model(self, data: sc.AgeData, problems: Problems) -> None:
        raise NotImplementedError


def _biology(tables: "AgeTables | StateTables", units: Units) -> dict[str, Any]:
    return {
        "weight": units.convert(tables.weight, "weight"),
        "maturity": tables.maturity,
        "natural_mortality": tables.natural_mortality,
        "catch_weight": units.convert(tables.catch_weight, "weight"),
    }


def _stand_ins(given: dict[str, Any]) -> dict[str, Any]:
    return {name: STAND_INS[name] for name in given if name in STAND_INS}


class VpaFile(CatchAtAgeFile):
    """``model = "vpa"``."""

    settings: VpaSettings | None = None
    ridge_search: RidgeGrid | None = None
    bootstrap: Annotated[int, Field(ge=2)] | None = None

    def _check_model(self, data: sc.AgeData, problems: Problems) -> None:
        grid = self.ridge_search
        settings = self.settings or VpaSettings(terminal_f="all-ages" if grid else None)
        problems.sift_settings(
            lambda each: VpaModel(data, each).variant, settings, keep="terminal_f"
        )
        if grid is None:
            return
        with problems.noting("ridge_search"):
            require_number("peels", grid.peels, at_most=len(data.years) - FEWEST_YEARS)
        if problems.is_clear("settings", "data"):
            with problems.noting("ridge_search"):
                ridge = sc.Ridge(weight=0, eta=0 if grid.eta_ages else None, eta_ages=grid.eta_ages)
                _ = VpaModel(data, replace(settings, ridge=ridge)).variant

    def fit(self, prepared: Prepared, run: dict[str, Any]) -> Fitted:
        """Fit the VPA, after any ridge search and before any bootstrap."""
        steps = dict(prepared.steps)
        if self.ridge_search is None:
            fit = sc.fit_vpa(prepared.data, self.settings)
        else:
            steps["ridge_search"] = search = sc.search_ridge(
                prepared.data, self.settings, grid=self.ridge_search, progress=run["progress"]
            )
            fit = search.fit
        if self.bootstrap is None:
            return Fitted(fit, fit, steps)
        return Fitted(fit, fit.bootstrap(replicates=self.bootstrap, seed=run["seed"]), steps)


class StateSpaceFile(CatchAtAgeFile):
    """``model = "state-space"``."""

    settings: StateSpaceSettings | None = None
    priors: StateSpacePriors | None = None

    def _check_model(self, data: sc.AgeData, problems: Problems) -> None:
        def build(settings: StateSpaceSettings) -> None:
            model = StateSpaceModel(data, settings, self.priors or StateSpacePriors())
            require_fittable(model)
            stan_data(model)

        problems.sift_settings(build, self.settings or StateSpaceSettings())

    def fit(self, prepared: Prepared, run: dict[str, Any]) -> Fitted:
        """Fit the state-space model."""
        fit = sc.fit_state_space(
            prepared.data,
            settings=self.settings,
            priors=self.priors,
            method=self.method,
            sampling=self.sampling,
            **run,
        )
        return Fitted(fit, fit, prepared.steps)


class StateTables(Section):
    """The ``[data]`` of a stock that is given by its last year."""

    year: int
    numbers: ByAge
    f: ByAge
    weight: ByAge
    maturity: ByAge
    natural_mortality: ByAge
    catch_weight: ByAge | None = None
    catch_equation: Literal["pope", "baranov"]
    plus_group: bool = True
    history: File | None = None


class StateFile(FishFile):
    """``model = "given-state"``."""

    data: StateTables

    def prepare(self, problems: Problems) -> Prepared | None:
        """Read the state, and note what is wrong."""
        tables = self.data
        fixed = tables.model_dump(include={"year", "catch_equation", "plus_group"})
        given = {
            "numbers": self.units.convert(tables.numbers, "numbers"),
            "f": tables.f,
            **_biology(tables, self.units),
            "history": tables.history,
        }
        stock = problems.sift_tables(
            lambda each: sc.stock_from_state(**each, **fixed), given, _stand_ins(given)
        )
        if stock is None:
            return None
        ages = sorted(set(stock.numbers_at_age()["age"]))
        lag = stock.recruitment_lag if problems.is_clear("data.history") else None
        return Prepared(stock, [tables.year], ages, lag)

    def fit(self, prepared: Prepared, run: dict[str, Any]) -> Fitted:
        """Take the state as it is."""
        return Fitted(prepared.data, prepared.data)
