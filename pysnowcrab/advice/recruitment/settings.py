"""What is asked of a stock-recruitment fit."""

from dataclasses import dataclass
from typing import get_args

from pysnowcrab.advice.recruitment.curve import CURVES, Curve
from pysnowcrab.advice.recruitment.estimate import Autocorrelation
from pysnowcrab.advice.recruitment.likelihood import Loss
from pysnowcrab.advice.recruitment.pairs import whole_years
from pysnowcrab.core.errors import InputError, require_choice


@dataclass(frozen=True, kw_only=True)
class StockRecruitSettings:
    """The options of `fit_stock_recruit`, which describes them."""

    curve: Curve = "hockey-stick"
    loss: Loss = "l2"
    autocorrelation: Autocorrelation = "none"
    years: tuple[int, ...] | None = None
    per_draw: bool = False

    def __post_init__(self) -> None:
        require_choice("curve", self.curve, CURVES)
        require_choice("loss", self.loss, get_args(Loss))
        require_choice("autocorrelation", self.autocorrelation, get_args(Autocorrelation))
        if not isinstance(self.per_draw, bool):
            raise InputError(f"per_draw must be true or false; got {self.per_draw!r}.")
        object.__setattr__(self, "years", whole_years(self.years))

    @property
    def parameter_count(self) -> int:
        """The k of the information criteria. A two-step rho is not part of the likelihood."""
        return 2 + (self.curve != "proportional") + (self.autocorrelation == "simultaneous")
