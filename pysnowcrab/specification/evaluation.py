"""The ``[evaluation]`` of an assessment file."""

from typing import Annotated, Literal

from pydantic import Field

from pysnowcrab.advice.recruitment.noise import RecruitmentNoise
from pysnowcrab.bayes.sampling import Sampling
from pysnowcrab.core.errors import require_number
from pysnowcrab.io.limits import require_projection_within
from pysnowcrab.management.closed_loop import Practice
from pysnowcrab.management.evaluation import checked_periods
from pysnowcrab.management.managers import ShortCut
from pysnowcrab.management.truth import Truth
from pysnowcrab.specification.problems import Problems
from pysnowcrab.specification.projection import ProcedureSection, Projection, check_procedures
from pysnowcrab.specification.values import Count, Positive, Section
from pysnowcrab.stock.assumptions import Biology

ManagerName = Literal["short-cut", "full-feedback", "forecast-only"]
ByYear = float | dict[int, float]
# The name, among the truth's curves, of the one in ``[stock_recruit]``.
IN_USE = "stock_recruit"
_MANAGER_OF = {
    "error": "short-cut",
    "peels": "short-cut",
    "inner_paths": "forecast-only",
    "catch_sd": "full-feedback",
    "sampling": "full-feedback",
}


class Regimes(Section):
    """A fit of the curve in use by regime, and the regime that is true."""

    shift_years: Annotated[tuple[int, ...], Field(min_length=1)]
    regime: int | str
    regimes: tuple[int | str, ...] | None = None
    differing: tuple[Literal["a", "b", "sd"], ...] = ("a", "b", "sd")


class TruthSection(Section):
    """A `Truth`, whose curves are named, with their weights, or fitted by regime."""

    curves: dict[str, Positive] | str | None = None
    regimes: Regimes | None = None
    noise: RecruitmentNoise | None = None
    shift_year: int | None = None
    recruit_factor: ByYear | None = None
    recruits: dict[int, float] | None = None
    extra_mortality: ByYear | None = None
    die_off_percent: dict[int, float] | None = None
    catchability: ByYear | None = None
    catchability_creep_percent: float = 0.0
    biology: Biology | None = None

    @property
    def weights(self) -> dict[str, float]:
        """The weight of each named curve."""
        return {self.curves: 1.0} if isinstance(self.curves, str) else self.curves or {}

    def options(self) -> dict:
        """Return the arguments of `Truth`, but for its curve."""
        return {name: value for name, value in self if name not in ("curves", "regimes")}


class EvaluationSection(Section):
    """The closed loop that ``pysnowcrab evaluate`` runs."""

    manager: ManagerName | None = None
    error: ShortCut | None = None
    peels: Annotated[int, Field(ge=0)] | None = None
    inner_paths: Annotated[int, Field(ge=1, le=10_000)] | None = None
    catch_sd: Annotated[float, Field(ge=0, le=2)] | None = None
    sampling: Sampling | None = None
    data_lag: int = 2
    advice_interval: int = 1
    implementation_sd: float = 0.0
    implementation_bias_percent: float = 0.0
    years: Count | None = None
    simulations: Count | None = None
    periods: tuple[tuple[int, int], ...] | None = None
    largest_f: Annotated[float, Field(gt=0, le=100)] | None = None
    risk_percent: Annotated[float, Field(ge=1, lt=100)] = 5
    tune: bool | None = None
    procedures: dict[str, ProcedureSection] = Field(default_factory=dict)
    truth: TruthSection = TruthSection()

    def practice(self) -> dict:
        """Return the arguments of `evaluate` that say when advice is given and how it is kept."""
        return {name: getattr(self, name) for name in Practice.__dataclass_fields__}

    def years_after(self, last: int, plan: Projection) -> int:
        """Return how many years are run: by default 20 of the rule, and the horizon's last."""
        start = plan.first_rule_year or last + 2
        return self.years or start - last + max(19, plan.horizon)


def check_evaluation(
    section: EvaluationSection, plan: Projection, curves: list[str], last: int, problems: Problems
) -> None:
    """Note what cannot be run. `curves` are the names of the file's alternative curves."""
    if section == EvaluationSection():
        return
    with problems.noting("evaluation"):
        Practice(**section.practice())
    for name, manager in _MANAGER_OF.items():
        if getattr(section, name) is not None and manager != (section.manager or "short-cut"):
            problems.add(f"evaluation.{name}", f'this goes with manager = "{manager}". Remove one.')
    if section.error is not None and section.peels is not None:
        problems.add("evaluation.peels", "the error is given, so none is learnt. Remove one.")
    if section.peels in (1, 2):
        problems.add("evaluation.peels", "an error is learnt from 3 or more. For none, give 0.")
    if section.manager == "full-feedback" and section.data_lag == 0:
        problems.add("evaluation.data_lag", "full feedback needs a lag of 1 or more.")
    indexed = any(each.type2 for each in (section.procedures or plan.procedures).values())
    misled = section.truth.catchability or section.truth.catchability_creep_percent
    if misled and section.manager == "forecast-only" and not indexed:
        problems.add("evaluation.truth", "this manager uses no index. Remove the catchability.")
    _check_curves(section.truth, curves, problems)
    if not problems.is_clear("projection", "evaluation.years"):
        return
    start, end = plan.first_rule_year or last + 2, last + section.years_after(last, plan)
    with problems.noting("evaluation.years"):
        require_number("years", end - last, at_least=start + plan.horizon - last)
        require_projection_within(draws=section.simulations or 1000, years=end - last)
    if not problems.is_clear("evaluation.years"):
        return
    if section.periods is not None:
        with problems.noting("evaluation.periods"):
            checked_periods(section.periods, last + 1, end)
    with problems.noting("evaluation.truth"):
        options = section.truth.options()
        if section.truth.curves or section.truth.regimes:
            # The curve that it starts is not fitted yet.
            options["noise"] = RecruitmentNoise()
        Truth(**options)._require_years(range(last + 1, end + 1))
    check_procedures(plan, section.procedures, range(start, end + 1), "evaluation", problems)


def _check_curves(truth: TruthSection, curves: list[str], problems: Problems) -> None:
    for name in truth.weights.keys() - {IN_USE, *curves}:
        problems.add(
            "evaluation.truth.curves",
            f"{name!r} is not known. Use one of: {', '.join([IN_USE, *curves])}; or add "
            f"[alternative_stock_recruit.{name}].",
        )
    if (fit := truth.regimes) is None:
        return
    if truth.curves:
        problems.add("evaluation.truth.regimes", "the truth has curves or regimes. Remove one.")
    if fit.regime not in (labels := fit.regimes or range(len(fit.shift_years) + 1)):
        known = ", ".join(map(str, dict.fromkeys(labels)))
        problems.add("evaluation.truth.regimes.regime", f"it must be one of: {known}.")
