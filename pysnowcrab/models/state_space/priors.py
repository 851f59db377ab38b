"""The priors of the state-space model."""

from collections.abc import Mapping
from dataclasses import dataclass

from pysnowcrab.bayes.priors import Prior, Support, parse_priors, require_typical_indices

_SUPPORT: dict[str, Support] = {
    "f_rho": "unit",
    "index_rho": "unit",
    "recruitment_rho": "correlation",
}


@dataclass(frozen=True, kw_only=True)
class StateSpacePriors:
    """Priors, each written as in Stan: normal, lognormal, beta or gamma, with two numbers.

    Each is cut off at its parameter's range. The SDs are on the log scale. Their default priors
    vanish at zero: no catch is known exactly, and no cohort follows M exactly.

    Attributes
    ----------
    process_sd
        The SD of the error in each cohort's yearly survival.
    f_sd, f_rho
        The SD of the yearly steps of log F, and their correlation between neighbouring ages,
        which lies from 0 to 1.
    first_f
        F per year at each age in the first year.
    first_numbers
        Numbers at each age but the youngest in the first year, over the typical numbers.
        If recruits are a random walk, it is the youngest age's prior too.
    recruitment_level
        Median recruits over the typical numbers at the youngest age.
    recruitment_sd, recruitment_rho
        The innovation SD and the autocorrelation of log recruits.
    catch_sd, index_sd
        The observation SD of each age group of the catch, and of each index.
    catchability
        Each index's catchability over its typical value.
    degrees_of_freedom
        The Student-t degrees of freedom, less 2.
    typical_indices
        The value of each series (each age's catch, and each index) that sets those typical
        numbers and catchabilities. By default it is the series' geometric mean in the data.
    index_rho
        The correlation of a survey's errors between neighbouring ages, from 0 to 1.
    index_power
        The power of the stock that an index follows.
    drift_sd
        The SD of the yearly steps of a drifting log catchability.
    catch_scale
        The true catch over the reported one, in each scaled year.
    """

    process_sd: str = "lognormal(-2.3, 0.6)"
    f_sd: str = "lognormal(-1.6, 0.7)"
    f_rho: str = "normal(0.5, 0.5)"
    first_f: str = "lognormal(-1, 1.5)"
    first_numbers: str = "lognormal(0, 2)"
    recruitment_level: str = "lognormal(0, 1.5)"
    recruitment_sd: str = "lognormal(-0.5, 0.7)"
    recruitment_rho: str = "normal(0, 0.5)"
    catch_sd: str = "lognormal(-1.6, 0.7)"
    index_sd: str = "lognormal(-1, 0.5)"
    catchability: str = "lognormal(0, 2)"
    degrees_of_freedom: str = "gamma(2, 0.1)"
    typical_indices: Mapping[str, float] | None = None
    index_rho: str = "normal(0.5, 0.5)"
    index_power: str = "lognormal(0, 0.4)"
    drift_sd: str = "lognormal(-2.3, 0.7)"
    catch_scale: str = "lognormal(0, 0.5)"

    def __post_init__(self) -> None:
        self._parsed()
        require_typical_indices(self.typical_indices)

    def _parsed(self) -> dict[str, Prior]:
        return parse_priors(self, _SUPPORT)
