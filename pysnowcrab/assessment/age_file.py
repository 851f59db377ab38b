"""The assessment files of age-structured stocks: a VPA, a state-space model, or a given state."""

from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Tag, model_validator

import pysnowcrab as sc
from pysnowcrab import (
    Biology,
    LengthWeight,
    RidgeGrid,
    StateSpacePriors,
    StateSpaceSettings,
    VpaSettings,
)
from pysnowcrab.assessment.sections import (
    Count,
    File,
    Fitted,
    Positive,
    Prepared,
    Section,
    StockFile,
)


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

    def prepare(self) -> Prepared:
        """Read and check every table, without fitting anything."""
        tables, units, steps = self.data, self.units, {}
        catch = units.convert(tables.catch, "numbers")
        if (lengths := tables.lengths) is not None:
            raised = sc.raise_lengths(
                lengths.frequencies,
                units.convert(lengths.landings, "landings"),
                length_weight=lengths.length_weight,
                substitute=lengths.substitute,
                class_width=lengths.class_width,
            )
            steps["age_length_key"] = sc.iterated_age_length_key(raised, lengths.size_at_age)
            catch = steps["age_length_key"].catch_at_age(plus_age=lengths.plus_age)
        data = sc.AgeData.read(
            catch,
            weight=units.convert(tables.weight, "weight"),
            maturity=tables.maturity,
            natural_mortality=tables.natural_mortality,
            catch_weight=units.convert(tables.catch_weight, "weight"),
            plus_group=tables.plus_group,
            indices=[
                sc.Index(name, entry.table, **entry.model_dump(exclude={"table"}))
                for name, entry in tables.indices.items()
            ],
        )
        return Prepared(data, list(data.years), list(data.ages), steps)


class VpaFile(CatchAtAgeFile):
    """``model = "vpa"``."""

    settings: VpaSettings | None = None
    ridge_search: RidgeGrid | None = None
    bootstrap: Count | None = None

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

    def prepare(self) -> Prepared:
        """Read and check the state."""
        given = dict(self.data)
        for name, kind in (
            ("numbers", "numbers"),
            ("weight", "weight"),
            ("catch_weight", "weight"),
        ):
            given[name] = self.units.convert(given[name], kind)  # type: ignore[arg-type]
        stock = sc.stock_from_state(given.pop("numbers"), **given)
        return Prepared(stock, list(stock.years), sorted(set(stock.numbers_at_age()["age"])))

    def fit(self, prepared: Prepared, run: dict[str, Any]) -> Fitted:
        """Take the state as it is."""
        return Fitted(prepared.data, prepared.data)
