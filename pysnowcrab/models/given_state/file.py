"""The assessment file of a stock that is given by its last year."""

from typing import Literal

from pysnowcrab.advice.recruitment.pairs import Pairing
from pysnowcrab.models.age.file import FishFile, biology_tables, stand_ins_for
from pysnowcrab.models.age.history import PastBiology
from pysnowcrab.models.given_state.stock import PrintedStock, stock_from_state
from pysnowcrab.specification.kind import ModelKind
from pysnowcrab.specification.problems import Problems
from pysnowcrab.specification.sections import Fitted, Prepared, Run
from pysnowcrab.specification.values import File, Section
from pysnowcrab.stock.assumptions import ByAge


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
    f_before_spawning: ByAge | None = None
    m_before_spawning: ByAge | None = None
    mean_f_ages: tuple[int, int] | None = None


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
            **biology_tables(tables, self.units),
            "history": tables.history,
            "mean_f_ages": tables.mean_f_ages,
        }
        stock = problems.sift_tables(
            lambda each: stock_from_state(**each, **fixed), given, stand_ins_for(given)
        )
        if stock is None:
            return None
        ages = sorted(set(stock.numbers_at_age()["age"]))
        pairing = Pairing.of_stock(stock) if problems.is_clear("data.history") else None
        return Prepared(stock, [tables.year], ages, pairing)

    def _past_biology(self, prepared: Prepared) -> PastBiology:
        return prepared.data._history

    def fit(self, prepared: Prepared, run: Run) -> Fitted:
        """Take the state as it is."""
        return Fitted(prepared.data, prepared.data)


GIVEN_STATE = ModelKind("given-state", StateFile, (PrintedStock,))
