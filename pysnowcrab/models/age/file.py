"""What the assessment files of the age-structured models share."""

from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Tag, model_validator

from pysnowcrab.advice.recruitment.pairs import Pairing
from pysnowcrab.core.messages import Message
from pysnowcrab.io.source import TableFile
from pysnowcrab.models.age.data import AgeData
from pysnowcrab.models.age.future import future_life_table, require_older_parents
from pysnowcrab.models.age.history import PastBiology, biology_of
from pysnowcrab.models.age.indices import Index
from pysnowcrab.specification.problems import Problems
from pysnowcrab.specification.sections import STAND_INS, Prepared, StockFile, Units
from pysnowcrab.specification.values import File, Positive, Section
from pysnowcrab.stock.assumptions import Biology
from pysnowcrab.stock.exhibits import Exhibit, TableExhibit
from pysnowcrab.survey.lengths.iterated import iterated_age_length_key
from pysnowcrab.survey.lengths.raising import raise_lengths
from pysnowcrab.survey.lengths.weight import LengthWeight


def _form(value: Any) -> str:
    if isinstance(value, dict):
        return "as a table" if any(not str(key).isdigit() for key in value) else "by age"
    return "as a table" if isinstance(value, str | TableFile) else "as a number"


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

    def future(self) -> dict[str, Any]:
        """Return the sections on fishing and on biology."""
        return {"fishing": self.fishing, "biology": self.biology}

    def check_future(self, prepared: Prepared, problems: Problems) -> None:
        """Note a future biology in which the stock cannot live."""
        if problems.is_clear("biology", "data"):
            with problems.noting("biology"):
                past = self._past_biology(prepared)
                table = future_life_table(past, self.biology or Biology(), "baranov")
                require_older_parents(past.ages[0], table)

    def _past_biology(self, prepared: Prepared) -> PastBiology:
        return biology_of(prepared.data)


class CatchAtAgeFile(FishFile):
    """What the kinds with a catch at age share."""

    data: AgeTables

    def prepare(self, problems: Problems) -> Prepared | None:
        """Read the tables and set up the model, without fitting it, and note what is wrong."""
        tables, units, steps = self.data, self.units, {}
        catch = units.convert(tables.catch, "numbers")
        if (lengths := tables.lengths) is not None:
            with problems.noting("data.lengths"):
                raised = raise_lengths(
                    lengths.frequencies,
                    units.convert(lengths.landings, "landings"),
                    length_weight=lengths.length_weight,
                    substitute=lengths.substitute,
                    class_width=lengths.class_width,
                )
                steps["age_length_key"] = iterated_age_length_key(raised, lengths.size_at_age)
                catch = steps["age_length_key"].catch_at_age(plus_age=lengths.plus_age)
            if catch is None:
                return None

        def read(given: dict[str, Any]) -> AgeData:
            indices = [
                Index(name, entry.table, **entry.model_dump(exclude={"table"}))
                for name in tables.indices
                if (entry := given.pop(f"indices.{name}", None))
            ]
            return AgeData.read(**given, plus_group=tables.plus_group, indices=indices)

        given = {
            "catch": catch,
            **biology_tables(tables, units),
            **{f"indices.{name}": entry for name, entry in tables.indices.items()},
        }
        data = problems.sift_tables(read, given, stand_ins_for(given))
        if data is None:
            return None
        if problems.is_clear("data.indices", "data.plus_group", "settings", "priors"):
            self._check_model(data, problems)
        pairing = Pairing.of_years(data.years, int(data.ages[0]))
        return Prepared(data, data.years.tolist(), data.ages.tolist(), pairing, steps)

    def _exhibits(self, prepared: Prepared) -> list[Exhibit]:
        if (key := prepared.steps.get("age_length_key")) is None:
            return []
        caption = Message("Catch at age from the age-length key (thousands)")
        return [TableExhibit("catch_at_age", caption, key.catch_at_age())]

    def _check_model(self, data: AgeData, problems: Problems) -> None:
        raise NotImplementedError


def biology_tables(tables: Section, units: Units) -> dict[str, Any]:
    """Return the weights, maturity and M of a ``[data]`` section, in the package's units."""
    given = dict(tables)
    return {
        "weight": units.convert(given["weight"], "weight"),
        "maturity": given["maturity"],
        "natural_mortality": given["natural_mortality"],
        "catch_weight": units.convert(given["catch_weight"], "weight"),
    }


def stand_ins_for(given: dict[str, Any]) -> dict[str, Any]:
    """Return what holds the place of each needed table while the others are tried."""
    return {name: STAND_INS[name] for name in given if name in STAND_INS}
