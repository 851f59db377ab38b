"""The priors of the cohort model."""

from collections.abc import Mapping
from dataclasses import dataclass

from pysnowcrab.bayes.priors import Prior, Support, parse_priors, require_typical_indices
from pysnowcrab.models.cohort.stages import CPUE_SERIES, SURVEY_SERIES

_SUPPORT: dict[str, Support] = {
    "hard_to_hard": "unit",
    "kuroko_to_kuroko": "unit",
    "maturing_male_11": "unit",
    "maturing_male_12": "unit",
    "trawl_efficiency": "unit",
    "process_persistence": "unit",
    "process_correlation": "unit",
    "size_correlation": "unit",
    "recruitment_rho": "correlation",
}


@dataclass(frozen=True, kw_only=True)
class CohortPriors:
    """Priors, each written as in Stan: normal, lognormal, beta or gamma, with two numbers.

    Each is cut off at its parameter's range, and together they are cut off wherever a catch would
    exceed the stock.

    Attributes
    ----------
    instar_8_to_9, instar_9_to_10, instar_10_to_11, male_11_to_12, male_12_to_13
        The rates of moulting. They include the gain in trawl efficiency, so they can exceed 1.
    soft_to_hard, akako_to_kuroko, hard_to_hard, kuroko_to_kuroko
        The rates of mature crabs. The survey sees only the sum of new and old shells, so these
        priors matter.
    maturing_male_11, maturing_male_12
        The share of the males entering that instar that are mature.
    recruits
        Each year's instar 8 over its typical number; with AR(1) recruitment, their median over it.
    first_year
        Each other stage in the first year (after fishing) over its typical number.
    observation_sd
        The log-scale SD of each series' own error.
    process_sd
        The log-scale SD of the process error; for a random walk, of its yearly steps.
    recruitment_sd, recruitment_rho
        The innovation SD and autocorrelation of AR(1) recruitment.
    degrees_of_freedom
        The Student-t degrees of freedom, less 2.
    trawl_efficiency
        The efficiency for the largest crabs, where it is estimated.
    cpue_scale
        Each CPUE's catchability over its typical value.
    typical_indices
        The value of each series that sets those typical numbers. By default it is the series'
        geometric mean in the data.
    process_persistence, process_correlation
        The correlation of AR(1) process error from one year to the next, and between transitions.
    shared_sd
        The log-scale SD of each of the three errors that a survey's series share.
    size_correlation
        The correlation of the error of size between neighbouring instars.
    """

    instar_8_to_9: str = "lognormal(0, 1)"
    instar_9_to_10: str = "lognormal(0, 1)"
    instar_10_to_11: str = "lognormal(0, 1)"
    male_11_to_12: str = "lognormal(0, 1)"
    male_12_to_13: str = "lognormal(0, 1)"
    soft_to_hard: str = "lognormal(0, 0.35)"
    akako_to_kuroko: str = "lognormal(0, 0.35)"
    hard_to_hard: str = "beta(2, 3)"
    kuroko_to_kuroko: str = "beta(2, 3)"
    maturing_male_11: str = "beta(1, 1)"
    maturing_male_12: str = "beta(1, 1)"
    recruits: str = "lognormal(0, 1.5)"
    first_year: str = "lognormal(0, 1.5)"
    observation_sd: str = "lognormal(-1, 0.7)"
    process_sd: str = "normal(0, 0.2)"
    recruitment_sd: str = "lognormal(-1, 0.7)"
    recruitment_rho: str = "normal(0, 0.5)"
    degrees_of_freedom: str = "gamma(2, 0.1)"
    trawl_efficiency: str = "lognormal(-0.816, 0.2)"
    cpue_scale: str = "lognormal(0, 1.5)"
    typical_indices: Mapping[str, float] | None = None
    process_persistence: str = "beta(4, 2)"
    process_correlation: str = "beta(2, 2)"
    shared_sd: str = "normal(0, 0.3)"
    size_correlation: str = "beta(2, 2)"

    def __post_init__(self) -> None:
        self._parsed()
        require_typical_indices(self.typical_indices, [*SURVEY_SERIES, *CPUE_SERIES])

    def _parsed(self) -> dict[str, Prior]:
        return parse_priors(self, _SUPPORT)
