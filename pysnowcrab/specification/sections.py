"""The parts of an assessment file that every kind of stock shares."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any, ClassVar, Literal, TypedDict

from pydantic import Field

from pysnowcrab.advice.points import AdoptedPoints, Equilibrium
from pysnowcrab.advice.recruitment.bayesian import StockRecruitPriors
from pysnowcrab.advice.recruitment.curve import Curve
from pysnowcrab.advice.recruitment.noise import RecruitmentNoise
from pysnowcrab.advice.recruitment.pairs import Pairing
from pysnowcrab.bayes.sampling import EngineName, Method, Sampling
from pysnowcrab.core.seeds import LARGEST_SEED
from pysnowcrab.io.source import TableFile
from pysnowcrab.specification.evaluation import EvaluationSection
from pysnowcrab.specification.fishery import FisherySection
from pysnowcrab.specification.problems import Problems
from pysnowcrab.specification.projection import Projection
from pysnowcrab.specification.proxy import ProxySection
from pysnowcrab.specification.units import Measure, converted
from pysnowcrab.specification.values import Beta, Count, File, Positive, Section
from pysnowcrab.stock.assumptions import Fishing
from pysnowcrab.stock.exhibits import Exhibit
from pysnowcrab.stock.fit import Fit

FORMAT = 1
# They take the place of required values that are wrong, so that the rest can still be checked.
STAND_INS: dict[str, Any] = {
    "name": "",
    "weight": 1.0,
    "maturity": 1.0,
    "natural_mortality": 0.2,
    "f": 0.2,
    "plus_group": True,
    "catch_equation": "pope",
}

Level = Literal["sb-msy", "sb-0.6msy", "sb-0.1msy", "sb-min"] | Annotated[float, Field(ge=0)]


class Units(Section):
    """The units of what stands under ``[data]``."""

    numbers: Literal["individuals", "thousands", "millions"] = "thousands"
    weight: Literal["g", "kg"] = "g"
    landings: Literal["kg", "tonnes", "thousand tonnes"] = "tonnes"

    def convert(self, value: Any, measure: Measure) -> Any:
        """Return a table, a mapping or a number in thousands, grams or tonnes."""
        return converted(value, measure, getattr(self, measure))


class AdoptedCurve(Section):
    """Stock-recruitment parameters that are given, not fitted."""

    a: Positive
    b: Annotated[float, Field(ge=0)] = 0.0
    sd: Annotated[float, Field(ge=0)] = 0.0
    rho: Annotated[float, Field(gt=-1, lt=1)] = 0.0


class CovariateEntry(Section):
    """A series that recruits depend on, and the years from a value to its recruits."""

    table: File
    lag: Annotated[int, Field(ge=0)]


class CurveSection(Section):
    """A stock-recruitment curve: fitted, Bayesian or adopted."""

    curve: Curve = "hockey-stick"
    loss: Literal["l2", "l1"] = "l2"
    autocorrelation: Literal["none", "two-step", "simultaneous"] = "none"
    years: tuple[int, ...] | None = None
    per_draw: bool = False
    bayesian: bool = False
    priors: StockRecruitPriors | None = None
    adopted: AdoptedCurve | None = None
    covariate: CovariateEntry | None = None


class Recovery(Section):
    """The search for a ban level from which the stock recovers."""

    candidates: tuple[Positive, ...] | None = None
    beta: Beta = 0.8
    years: Count = 10
    percent: Annotated[float, Field(gt=0, lt=100)] = 50
    simulations: Count | None = None
    other_betas: tuple[Beta, ...] = ()


class PointsSection(Section):
    """How reference points are estimated, and any adopted ones."""

    target: Level = "sb-msy"
    limit: Level = "sb-0.6msy"
    ban: Level = "sb-0.1msy"
    recovery_ban: Recovery | None = None
    equilibrium: Equilibrium | None = None
    noise: RecruitmentNoise | None = None
    adopted: AdoptedPoints | None = None


class Refits(Section):
    """The size of the studies that ``--diagnostics`` runs."""

    peels: Count = 5
    horizon: Count = 3
    simulations: Annotated[int, Field(ge=0)] = 10
    sampling: Sampling | None = None


class EnsembleSection(Section):
    """Several fits of the stock, each declared by its changes to the rest of the file."""

    members: Annotated[dict[str, dict[str, Any]], Field(min_length=2)]
    weights: Literal["equal", "stacking"] | dict[str, Annotated[float, Field(ge=0)]] = "equal"
    beside: tuple[str, ...] = ()
    origins: Count | tuple[int, ...] | None = None


@dataclass(frozen=True)
class Prepared:
    """A stock's checked data, what its settings must suit, and the steps that led to it.

    `years` are those whose F will be known, and `classes` the ages or fisheries that F is by.
    `pairing` is None if the model has no recruits, or a problem leaves them in doubt.
    """

    data: Any
    years: Sequence[int]
    classes: Sequence[int | str]
    pairing: Pairing | None = None
    steps: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Fitted:
    """A fit, the stock that advice starts from (its bootstrap, if any), and the steps before."""

    fit: Fit
    stock: Fit
    steps: dict[str, Any] = field(default_factory=dict)
    exhibits: Sequence[Exhibit] = ()


class Run(TypedDict):
    """How every random step of one assessment is run."""

    engine: EngineName
    seed: int
    progress: bool


class StockFile(Section):
    """What every assessment file holds. A model's subclass adds ``data`` and its settings."""

    # Whether the model's future recruits come from ``[stock_recruit]``.
    takes_curve: ClassVar[bool] = True
    # Whether the rule starts, by default, in the year after the last assessed one, or a year later.
    advises_next_year: ClassVar[bool] = False

    format: Count = FORMAT
    model: str
    name: str
    name_ja: str | None = None
    note: str | None = None
    note_ja: str | None = None
    simulated: bool = False
    fishing_years: bool = False
    full_uncertainty: bool = False
    seed: Annotated[int, Field(ge=0, le=LARGEST_SEED)] | None = None
    method: Method = "nuts"
    engine: EngineName = "auto"
    sampling: Sampling | None = None
    units: Units = Units()
    stock_recruit: CurveSection = CurveSection()
    alternative_stock_recruit: dict[str, CurveSection] = Field(default_factory=dict)
    fishing: Fishing | None = None
    reference_points: PointsSection = PointsSection()
    proxy_points: ProxySection | None = None
    projection: Projection = Projection()
    fishery: FisherySection = FisherySection()
    evaluation: EvaluationSection = EvaluationSection()
    diagnostics: Refits = Refits()
    ensemble: EnsembleSection | None = None

    def prepare(self, problems: Problems) -> Prepared | None:
        """Read the tables and set up the model, without fitting it, and note what is wrong.

        Once there is a problem, the data that are returned serve only to find more.
        """
        return None

    def curves(self) -> dict[str, CurveSection]:
        """Return the curve in use and the alternatives, by their keys."""
        others = self.alternative_stock_recruit.items()
        return {"stock_recruit": self.stock_recruit} | {
            f"alternative_stock_recruit.{name}": each for name, each in others
        }

    def side_tables(self) -> list[TableFile]:
        """Return the tables by year that the advice reads, and the model does not."""
        fishery = [self.fishery.catch, self.fishery.effort, self.fishery.monthly_catch]
        covariates = [each.covariate.table for each in self.curves().values() if each.covariate]
        return [*filter(None, fishery), *covariates]

    def future(self) -> dict[str, Any]:
        """Return the sections on the future, by the names of the advice functions' arguments."""
        return {"fishing": self.fishing}

    def check_future(self, prepared: Prepared, problems: Problems) -> None:
        """Note whatever only this model can find wrong with those sections."""

    def fit(self, prepared: Prepared, run: Run) -> Fitted:
        """Fit the stock."""
        raise NotImplementedError
