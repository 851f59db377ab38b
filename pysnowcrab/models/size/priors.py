"""The priors of the size-structured model."""

from dataclasses import dataclass, replace

from pysnowcrab.bayes.priors import Prior, Support, parse_priors

# What a logistic curve in width can stand for.
CURVES = ("capture", "retention", "moult", "efficiency")
_SUPPORT: dict[str, Support] = {"composition_rho": "unit"}
_SUPPORT |= {f"{curve}_midpoint": "real" for curve in CURVES}


@dataclass(frozen=True, kw_only=True)
class SizePriors:
    """Priors, each written as in Stan: normal, lognormal, beta or gamma, with two numbers.

    Attributes
    ----------
    natural_mortality_immature, natural_mortality_mature
        M per year. The default, with a median of 0.27, suits snow crab.
    die_off
        The multiplier of M in a year of a die-off.
    increment
        The mean moult increment over the width, for the smallest and for the largest crabs.
    increment_cv
        The SD of an increment over its mean.
    recruitment_level
        Median recruitment over the number of crabs in a typical survey, after efficiency.
    recruitment_sd
        The log-scale SD of recruitment.
    f_level
        The geometric mean of a fleet's F, in the years when it fished.
    capture_midpoint, retention_midpoint, moult_midpoint, efficiency_midpoint
        The width in mm at which each logistic curve is one half. These must be normal. By default
        the mean is the middle of the classes, and the SD a third of their range.
    curve_spread
        The mm over which a logistic curve rises from 0.5 to 0.73.
    capture_scale
        A fleet's F on the second sex over its F on the first.
    efficiency_level
        The survey's efficiency for the largest crabs, if there is no table of efficiency.
    immature_scale
        A factor on the survey's immature biomass. It lets that series tell the trend, and leaves
        the size of the stock to the mature one.
    survey_sd, catch_sd
        The log-scale SD that is added to the CV of a survey biomass, and of a catch that does not
        set its fleet's F, such as the discards of a fleet that lands.
    composition_sd, composition_rho
        The innovation SD of a composition's log errors from class to class, and their correlation.
    composition_bias
        The SD of the error that a survey's shares have in all years, over `composition_sd`.
    """

    natural_mortality_immature: str = "lognormal(-1.3, 0.25)"
    natural_mortality_mature: str = "lognormal(-1.3, 0.25)"
    die_off: str = "lognormal(1, 1)"
    increment: str = "lognormal(-1.5, 0.5)"
    increment_cv: str = "lognormal(-1.8, 0.5)"
    recruitment_level: str = "lognormal(-1.2, 1.5)"
    recruitment_sd: str = "lognormal(-0.2, 0.4)"
    f_level: str = "lognormal(-2, 3)"
    capture_midpoint: str | None = None
    retention_midpoint: str | None = None
    moult_midpoint: str | None = None
    efficiency_midpoint: str | None = None
    curve_spread: str = "lognormal(1.8, 0.7)"
    capture_scale: str = "lognormal(-2, 3)"
    efficiency_level: str = "lognormal(-0.5, 0.3)"
    immature_scale: str = "lognormal(0, 0.5)"
    survey_sd: str = "lognormal(-1.6, 0.6)"
    catch_sd: str = "lognormal(-1.2, 0.7)"
    composition_sd: str = "lognormal(-1.2, 0.7)"
    composition_bias: str = "lognormal(-1, 1)"
    composition_rho: str = "beta(2, 2)"

    def __post_init__(self) -> None:
        self._parsed(0, 1)

    def _parsed(self, smallest_mm: float, largest_mm: float) -> dict[str, Prior]:
        wide = f"normal({(smallest_mm + largest_mm) / 2}, {(largest_mm - smallest_mm) / 3})"
        left = {n: wide for curve in CURVES if getattr(self, n := f"{curve}_midpoint") is None}
        return parse_priors(replace(self, **left) if left else self, _SUPPORT)
