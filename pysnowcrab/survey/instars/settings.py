"""The settings and priors of the instar mixture."""

from dataclasses import dataclass, fields

import numpy as np

from pysnowcrab.bayes.priors import Prior, Support, parse_prior
from pysnowcrab.core.errors import InputError, require_number, require_type

SEXES = ("male", "female")
_HIGHEST_INSTAR = 20


@dataclass(frozen=True, kw_only=True)
class InstarSettings:
    """Which instars there are, and roughly how wide.

    Attributes
    ----------
    first_instar
        The smallest instar in the catch. Smaller crabs count as strays.
    last_male_instar, last_female_instar
        The largest instar of each sex, in which every crab is mature.
    anchor_instars, anchor_widths_mm
        Rough mean widths of two or more instars. They tell the model which mode is which instar.
        Two give a pure power curve; more let it bend.
    flexible_maturity
        Let the odds of maturity differ between tows, and leave the logistic in an instar. False
        gives the report's model, which bends the instars where either is so.
    class_width
        Widths are counted in classes of this size on the log scale: 0.04 is 4% of the width.
    restarts
        Further ADVI runs from other starts, to compare with the first.
    """

    first_instar: int = 6
    last_male_instar: int = 13
    last_female_instar: int = 11
    anchor_instars: tuple[int, ...] = (4, 6, 10, 13)
    anchor_widths_mm: tuple[float, ...] = (10.0, 20.0, 65.0, 120.0)
    flexible_maturity: bool = True
    class_width: float = 0.04
    restarts: int = 1

    def __post_init__(self) -> None:
        top = _HIGHEST_INSTAR
        require_number("first_instar", self.first_instar, at_least=1, below=top, whole=True)
        for name in ("last_male_instar", "last_female_instar"):
            value = getattr(self, name)
            require_number(name, value, above=self.first_instar, at_most=top, whole=True)
        require_type("flexible_maturity", self.flexible_maturity, bool)
        require_number("class_width", self.class_width, at_least=0.005, at_most=0.1)
        require_number("restarts", self.restarts, at_least=0, at_most=20, whole=True)
        for name in ("anchor_instars", "anchor_widths_mm"):
            values = getattr(self, name)
            require_type(name, values, tuple | list)
            for value in values:
                require_number(name, value, above=0, whole=name == "anchor_instars")
            if len(values) < 2 or (np.diff(values) <= 0).any():
                raise InputError(f"{name} must be two or more rising numbers; got {values}.")
            object.__setattr__(self, name, tuple(values))
        if len(self.anchor_instars) != len(self.anchor_widths_mm):
            raise InputError("anchor_widths_mm must have one width for each of anchor_instars.")

    def _instars(self, sex: str) -> np.ndarray:
        return np.arange(self.first_instar, getattr(self, f"last_{sex}_instar") + 1)

    def _log_width(self, instars: np.ndarray) -> np.ndarray:
        """Join the anchors by power curves, and carry the outer ones on."""
        known, widths = np.log(self.anchor_instars), np.log(self.anchor_widths_mm)
        piece = np.clip(np.searchsorted(self.anchor_instars, instars) - 1, 0, len(known) - 2)
        slopes = np.diff(widths) / np.diff(known)
        return widths[piece] + slopes[piece] * (np.log(instars) - known[piece])


@dataclass(frozen=True, kw_only=True)
class InstarPriors:
    """Priors of the instar mixture, written as in Stan. Sizes are on the log scale.

    Attributes
    ----------
    curve_shift, curve_stretch
        How far the growth curve's height, and the log of its exponent, leave the anchors. Both
        are squeezed to stay within 0.1.
    width_sd, sd_departure
        The typical SD of log width, and the log of the ratio to it of the SD of an instar and
        maturity, which is squeezed to stay within 0.2.
    size_level_sd, size_walk_sd
        The SD of an instar's lasting departure from the curve, and of the walk's steps.
    maturity_effect_sd
        The SD of the difference between mature and immature crabs of an instar.
    maturity_slope
        The slope of the logistic, per instar.
    midpoint_level_sd, midpoint_walk_sd
        As for size, for the log of the instar at which half are mature.
    ogive_departure
        How far an instar's log odds of maturity leave the logistic.
    tow_maturity_sd
        The SD of the log odds of maturity between tows.
    area_correlation
        The correlation between areas, of size and of the midpoint.
    composition_sd
        The SD of the logits of the instars between areas, and between tows.
    stray_share
        The share of widths that belong to no instar.
    """

    curve_shift: str = "normal(0, 0.05)"
    curve_stretch: str = "normal(0, 0.05)"
    width_sd: str = "lognormal(-2.6, 0.3)"
    sd_departure: str = "normal(0, 0.1)"
    size_level_sd: str = "lognormal(-3.5, 0.3)"
    size_walk_sd: str = "lognormal(-5.5, 0.7)"
    maturity_effect_sd: str = "lognormal(-3.5, 0.3)"
    maturity_slope: str = "lognormal(0.7, 0.7)"
    midpoint_level_sd: str = "lognormal(-2.5, 0.5)"
    midpoint_walk_sd: str = "lognormal(-5.5, 0.7)"
    ogive_departure: str = "normal(0, 1)"
    tow_maturity_sd: str = "lognormal(-0.7, 0.7)"
    area_correlation: str = "beta(3, 2)"
    composition_sd: str = "lognormal(0, 0.5)"
    stray_share: str = "beta(1, 200)"

    def __post_init__(self) -> None:
        self._parsed()

    def _parsed(self) -> dict[str, Prior]:
        return {
            each.name: parse_prior(
                each.name, getattr(self, each.name), _SUPPORT.get(each.name, "positive")
            )
            for each in fields(self)
        }


_SUPPORT: dict[str, Support] = {
    "curve_shift": "real",
    "curve_stretch": "real",
    "sd_departure": "real",
    "ogive_departure": "real",
    "area_correlation": "unit",
    "stray_share": "unit",
}
