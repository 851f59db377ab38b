"""Everything that the report of a closed loop is made from."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass

import pandas as pd

from pysnowcrab._version import __version__
from pysnowcrab.advice.points import levels_of
from pysnowcrab.core.checks import Checks
from pysnowcrab.management.evaluation import Evaluation, Period
from pysnowcrab.management.managers import ShortCut
from pysnowcrab.management.tuning import TunedBeta
from pysnowcrab.report.findings import Findings
from pysnowcrab.report.summary import _plain


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class EvaluationFindings:
    """The results of one closed loop; `EvaluatedAssessment` describes the fields."""

    assessment: Findings
    evaluation: Evaluation
    tuned: Mapping[str, TunedBeta]
    _categories: pd.DataFrame | None
    _periods: list[Period]
    _judged_period: Period
    _risk_percent: float
    _largest_f: float
    _truth_differs: bool
    _checks: Checks

    def check(self) -> Checks:
        """Return the checks on the loop, and on the assessment that it starts from."""
        return self._checks

    @property
    def _drawn(self) -> list[str]:
        """The procedures whose paths the report shows: the advised one, and the last others."""
        first, *others = self.evaluation.procedures[:-1]
        return [first, *others[-3:]]

    def tables(self) -> dict[str, pd.DataFrame]:
        """Return every table, under the name that its CSV file gets."""
        loop, periods, forecast = self.evaluation, self._periods, self.evaluation.forecast
        tables = {
            "risk": loop.risk(periods=periods),
            "risk_of_ban": loop.risk("ban", periods=periods),
            "catch_measures": loop.catch_measures(periods=periods),
            "performance": loop.performance(),
            "mean_catch": forecast.mean_catch(),
            "mean_spawning_biomass": forecast.mean_spawning_biomass(),
            "prob_above_target": forecast.probability_above("target"),
            "prob_above_limit": forecast.probability_above("limit"),
            "manager_errors": loop.errors(),
        }
        if self._categories is not None:
            tables["categories"] = self._categories
        if self.tuned:
            tried = {aim: each.table() for aim, each in self.tuned.items()}
            tables["tuning"] = pd.concat(tried, names=["aim"]).reset_index("aim")
        if loop.manager._refits:
            tables["refits"] = loop.refits()
        tables["checks"] = self.check().table()
        return {
            name: table if name == "tuning" else table.rename(columns={"beta": "procedure"})
            for name, table in tables.items()
        }

    def summary(self) -> dict:
        """Return the headline figures, as they are written to summary.json."""
        loop, found = self.evaluation, self.assessment
        error = asdict(loop.manager) if isinstance(loop.manager, ShortCut) else None
        summary = {
            "format": 1,
            "name": found._heading.name,
            "simulated": found._heading.simulated,
            "passed": self.check().passed,
            "failed_checks": [check.name for check in self.check() if check.verdict == "fail"],
            "manager": type(loop.manager).__name__,
            "error": error,
            **asdict(loop._study.practice),
            "largest_f": self._largest_f,
            "levels": levels_of(found._in_use),
            "simulations": loop.forecast.simulations,
            "risk": loop.risk(periods=self._periods).to_dict("records"),
            "tuned_beta": {aim: each.beta for aim, each in self.tuned.items()},
            "seed": loop.forecast.seed,
            "versions": {"pysnowcrab": __version__},
            "input_hashes": dict(found.input_hashes),
        }
        return _plain(summary)
