"""What the assessment files of the age-structured models share."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Discriminator, Tag, ValidationInfo, model_validator

from pysnowcrab.advice.recruitment.pairs import Pairing
from pysnowcrab.core.checks import Checks, refuse_failures
from pysnowcrab.core.ledger import Entry
from pysnowcrab.core.messages import Message
from pysnowcrab.io.source import TableFile
from pysnowcrab.models.age.data import AgeData
from pysnowcrab.models.age.fleets import FleetTracks, is_tuning_file
from pysnowcrab.models.age.folders import lowestoft_files, lowestoft_tables
from pysnowcrab.models.age.future import (
    biology_checks,
    dated_life_tables,
    future_life_table,
    require_older_parents,
)
from pysnowcrab.models.age.history import PastBiology, biology_of
from pysnowcrab.models.age.indices import Index
from pysnowcrab.models.age.tables import CEILINGS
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
    | Annotated[dict[int, float | dict[int, float]], Tag("by age")]
    | Annotated[File, Tag("as a table")],
    Discriminator(_form),
]


def _located_folder(given: Path, info: ValidationInfo) -> Path:
    assert info.context is not None
    folder = info.context["folder"] / Path(str(given).replace("\\", "/")).expanduser()
    info.context["tables"] += map(TableFile, lowestoft_files(folder))
    return folder


class IndexEntry(Section):
    """One ``[data.indices.NAME]``."""

    table: File
    tracks: Literal["numbers", "biomass", "spawning-biomass"]
    ages: int | tuple[int, int] | None = None
    timing: float = 0.0
    column: str | None = None
    by_age: bool = False
    with_early_plus_group: bool = False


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
    lowestoft: Annotated[Path, AfterValidator(_located_folder)] | None = None
    weight: ByAge | None
    maturity: ByAge | None
    natural_mortality: ByAge | None
    catch_weight: ByAge | None = None
    plus_group: bool
    indices: dict[str, IndexEntry] = {}  # noqa: RUF012 (pydantic copies defaults)
    tuning_file: File | None = None
    fleet_tracks: dict[str, FleetTracks] | None = None
    plus_age: int | None = None
    closed_years: tuple[int, ...] = ()
    mean_f_ages: tuple[int, int] | None = None
    f_before_spawning: ByAge | None = None
    m_before_spawning: ByAge | None = None
    landed_fraction: ByAge | None = None
    landings_weight: ByAge | None = None
    discards_weight: ByAge | None = None
    first_half_fraction: ByAge | None = None

    @model_validator(mode="before")
    @classmethod
    def _folder_gives_the_rest(cls, given: Any) -> Any:
        if not (isinstance(given, dict) and "lowestoft" in given):
            return given
        needed = dict.fromkeys(("weight", "maturity", "natural_mortality"))
        return {**needed, "plus_group": True, **given}

    @model_validator(mode="after")
    def _has_one_catch(self) -> Self:
        sources = sum(each is not None for each in (self.catch, self.lengths))
        if sources > 1 or not (sources or self.lowestoft):
            raise ValueError(
                "Give either catch, or length frequencies under [data.lengths], or a folder as "
                "lowestoft."
            )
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
                biology = self.biology or Biology()
                require_older_parents(past.ages[0], future_life_table(past, biology, "baranov"))
                dated_life_tables(past, biology, "baranov")
                refuse_failures(Checks(tuple(biology_checks(past, biology))))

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

        given = {"catch": catch, **biology_tables(tables, units), "tuning_file": tables.tuning_file}
        entries: list[Entry] = []
        if tables.lowestoft is not None:
            with problems.noting("data.lowestoft"):
                given, entries = self._with_folder(tables.lowestoft, given)
            if not problems.is_clear("data.lowestoft"):
                return None

        def read(given: dict[str, Any]) -> AgeData:
            indices: list = [given.pop("tuning_file")] if given.get("tuning_file") else []
            given.pop("tuning_file", None)
            indices += [
                Index(name, entry.table, **entry.model_dump(exclude={"table"}))
                for name in tables.indices
                if (entry := given.pop(f"indices.{name}", None))
            ]
            about_catch = tables.model_dump(include={"plus_group", "plus_age", "closed_years"})
            return AgeData.read(**given, **about_catch, indices=indices)

        given |= tables.model_dump(include={"fleet_tracks", "mean_f_ages"})
        given |= {f"indices.{name}": entry for name, entry in tables.indices.items()}
        data = problems.sift_tables(read, given, stand_ins_for(given))
        if data is None:
            return None
        data = data._noting(entries)
        if problems.is_clear("data"):
            with problems.noting("data"):
                refuse_failures(data.check())
        if problems.is_clear("data.indices", "data.plus_group", "settings", "priors"):
            self._check_model(data, problems)
        pairing = Pairing.of_years(data.years, int(data.ages[0]))
        return Prepared(data, data.years.tolist(), data.ages.tolist(), pairing, steps)

    def _with_folder(self, folder: Path, given: dict[str, Any]) -> tuple[dict, list[Entry]]:
        """Fill in from a Lowestoft folder, which is in thousands and kg unless [units] says not."""
        own = {name: each for name, each in given.items() if each is not None}
        tuning = [own.pop("tuning_file")] if "tuning_file" in own else []
        if indices := [*tuning, *(entry.table for entry in self.data.indices.values())]:
            # Other indices are added to the folder's, and only its own fleets replace them.
            own |= {"indices": indices} if any(map(is_tuning_file, indices)) else {}
        found, entries = lowestoft_tables(folder, own)
        for name in set(found) - set(own):
            measure: Any = "weight" if name.endswith("weight") else name == "catch" and "numbers"
            if measure in self.units.model_fields_set:
                found[name] = self.units.convert(replace(found[name], scale=1.0), measure)
        found["tuning_file"] = given["tuning_file"] if "indices" in own else found.get("indices")
        found.pop("indices", None)
        entries = [each for each in entries if not (indices and each.use == "assumed")]
        return {name: found.get(name) for name in given}, entries

    def _exhibits(self, prepared: Prepared) -> list[Exhibit]:
        if (key := prepared.steps.get("age_length_key")) is None:
            return []
        caption = Message("Catch at age from the age-length key (thousands)")
        return [TableExhibit("catch_at_age", caption, key.catch_at_age())]

    def _check_model(self, data: AgeData, problems: Problems) -> None:
        raise NotImplementedError


def biology_tables(tables: Section, units: Units) -> dict[str, Any]:
    """Return the biology of a ``[data]`` section, in the package's units."""

    def grams(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: grams(each) for key, each in value.items()}
        return units.convert(value, "weight")

    given = dict(tables)
    return {
        name: grams(given[name]) if name.endswith("weight") else given[name]
        for name in CEILINGS
        if name in given
    }


def stand_ins_for(given: dict[str, Any]) -> dict[str, Any]:
    """Return what holds the place of each needed table while the others are tried."""
    return {name: STAND_INS[name] for name in given if name in STAND_INS}
