"""Everything that a report is made from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from pysnowcrab.advice.forecast import Forecast
from pysnowcrab.advice.points import AdoptedPoints, ReferencePoints
from pysnowcrab.advice.proxy import ProxyPoints
from pysnowcrab.advice.recruitment.curve import StockRecruit
from pysnowcrab.advice.status import StockStatus
from pysnowcrab.core.checks import Checks
from pysnowcrab.core.ledger import Ledger
from pysnowcrab.diagnostics.diagnose import Diagnostics
from pysnowcrab.diagnostics.exhibits import NamedFigure
from pysnowcrab.report.language import Language, Wording
from pysnowcrab.stock.abilities import Sampled, offered
from pysnowcrab.stock.exhibits import Exhibit, TableExhibit
from pysnowcrab.stock.fit import Fit


@dataclass(frozen=True)
class Heading:
    """The user's own words about the stock."""

    name: str
    name_ja: str | None = None
    note: str | None = None
    note_ja: str | None = None
    simulated: bool = False
    fishing_years: bool = False

    def title(self, lang: Language) -> str:
        """Return the stock's name, in Japanese if that is wanted and was given."""
        return (lang == "ja" and self.name_ja) or self.name

    def remark(self, lang: Language) -> str | None:
        """Return the note, likewise."""
        return (lang == "ja" and self.note_ja) or self.note


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Findings:
    """The results of one assessment; `Assessment` describes the fields."""

    model: str
    fit: Fit
    stock: Fit
    steps: Mapping[str, Any]
    recruitment: StockRecruit | None
    points: ReferencePoints | ProxyPoints
    adopted: AdoptedPoints | None
    status: StockStatus
    forecast: Forecast
    alternatives: Mapping[str, Forecast]
    diagnostics: Diagnostics | None = None
    advised_beta: float
    seed: int
    input_hashes: Mapping[str, str]
    _heading: Heading
    _checks: Checks
    _ledger: Ledger
    _file_text: str
    _step_exhibits: Sequence[Exhibit]
    _curve_comparison: pd.DataFrame | None

    def check(self) -> Checks:
        """Return the checks of every step, each with its verdict and what to do about it."""
        return self._checks

    @property
    def _in_use(self) -> ReferencePoints | AdoptedPoints:
        """The reference points that rule the status and the advice."""
        return self.adopted or self.points

    @property
    def _has_draws(self) -> bool:
        return self.stock.trajectories.sizes["draw"] > 1

    @property
    def _scenario(self) -> str:
        """The forecast's name for the advised beta."""
        return self.forecast._scenario(self.advised_beta)

    @property
    def _wording(self) -> Wording:
        parts = self.fit._parts()
        sampled = any(offered(part, Sampled) for part in parts)
        names = {name: words for part in parts for name, words in part._series_names().items()}
        return Wording(
            self._heading.fishing_years, "事後確率区間" if sampled else "信頼区間", names
        )

    @cached_property
    def _exhibits(self) -> list[Exhibit]:
        return [*self.stock._exhibits(), *self._step_exhibits]

    @cached_property
    def _diagnostic_exhibits(self) -> list[TableExhibit | NamedFigure]:
        return self.diagnostics._exhibits() if self.diagnostics else []

    @cached_property
    def _advice(self) -> pd.Series:
        return self.forecast.catch_advice().set_index("beta").loc[self._scenario]

    @cached_property
    def _standing(self) -> pd.Series:
        """The last year's spawning biomass, ratios and probabilities."""
        tables = (self.stock.spawning_biomass(), self.status.kobe(), self.status.probabilities())
        return pd.concat([table.set_index("year").iloc[-1] for table in tables])
