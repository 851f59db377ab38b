"""What the cohort model takes as known, and its options."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, get_args

import numpy as np
import pandas as pd

from pysnowcrab.core.errors import InputError, require_choice, require_number
from pysnowcrab.io.read import read_records
from pysnowcrab.io.source import TableSource
from pysnowcrab.io.table import Table
from pysnowcrab.models.cohort.stages import (
    CLASSES,
    FISHERIES,
    MATURE_STAGES,
    OLD_SHELL,
    SOFT_FISHERIES,
    STAGES,
)

ProcessKind = Literal["none", "independent", "random-walk", "ar1"]
_WEIGHT_G = dict(zip(FISHERIES, (373.0, 403.0, 728.0, 799.0, 177.0), strict=True))
_UNFISHED = tuple(stage for stage in MATURE_STAGES if stage not in FISHERIES)
_MONTHS_TO_FISHING = dict(zip(FISHERIES, (3.0, 1.0, 3.0, 1.0, 0.0), strict=True))
_FISHERY_NUMBERS = ["weight_g", "natural_mortality", "months_to_fishing"]


def read_fisheries(table: TableSource) -> Table:
    """Read the table that `CohortSettings.with_fisheries` takes."""
    columns = {"fishery": "text", **dict.fromkeys(_FISHERY_NUMBERS, "number")}
    return read_records(table, what="fishery settings", columns=columns)


@dataclass(frozen=True, kw_only=True)
class CohortSettings:
    """Biology, timing and options of the crab model. The defaults are the report's model.

    Attributes
    ----------
    natural_mortality_hard
        M per year of hard males and kuroko.
    natural_mortality_other
        M per year of every other stage.
    months_to_survey
        From the opening of the season to the survey.
    months_to_fishing
        From the opening to each fishery's pulse. Fisheries left out keep their default.
    weight_g
        Mean weight in each fishery. Fisheries left out keep their default. A spawning stage
        that has no fishery (``male_11_soft``, ``male_11_hard``, ``female_11_akako``) needs one too.
    trawl_efficiency
        The efficiency at which the survey table was raised to numbers.
    recruitment_lag
        Years from a spawning biomass to its crabs of instar 10.
    bycatch_ratio
        Bycatch mortality per unit of F (the report's alpha), used in projections.
    current_f_years
        Current F is the mean of this many last years.
    process_error
        ``"none"``, or yearly deviations of the transition rates that are ``"independent"``, a
        ``"random-walk"``, or ``"ar1"``: they drift together, and come back to their mean.
    recruitment
        Each year's instar 8 is ``"free"``, or follows an ``"ar1"`` process.
    survey_errors
        ``"normal"`` or ``"student-t"``, on the log scale.
    estimate_trawl_efficiency
        Estimate the efficiency under its prior, instead of taking `trawl_efficiency` as true.
    use_cpue
        Fit the data's male and female CPUE as two further indices.
    survey_correlation
        Let the 12 series of one survey share errors: one of the whole year, one that neighbouring
        instars have in common, and one of the mature males.
    reference_fishery
        Whose F is the stock's F, which Fmsy and the harvest rule refer to: one of the five
        fisheries, or by weight ``"male_hard"`` or ``"total"``.
    spawning_stages
        The mature stages whose weight after fishing is the spawning biomass, such as
        ``["male_12_hard", "male_13_hard"]`` where only males are fished.
    """

    natural_mortality_hard: float = 0.2
    natural_mortality_other: float = 0.35
    months_to_survey: float = 7.0
    months_to_fishing: Mapping[str, float] = field(default_factory=dict)
    weight_g: Mapping[str, float] = field(default_factory=dict)
    trawl_efficiency: float = 0.442
    recruitment_lag: int = 6
    bycatch_ratio: float = 0.4
    current_f_years: int = 3
    process_error: ProcessKind = "none"
    recruitment: Literal["free", "ar1"] = "free"
    survey_errors: Literal["normal", "student-t"] = "normal"
    estimate_trawl_efficiency: bool = False
    use_cpue: bool = False
    survey_correlation: bool = False
    reference_fishery: str = "female_11_kuroko"
    spawning_stages: tuple[str, ...] = ("female_11_kuroko",)

    def __post_init__(self) -> None:
        for name in ("natural_mortality_hard", "natural_mortality_other"):
            require_number(name, getattr(self, name), above=0, at_most=5)
        require_number("months_to_survey", self.months_to_survey, at_least=0, at_most=12)
        require_number("trawl_efficiency", self.trawl_efficiency, above=0, at_most=1)
        require_number("recruitment_lag", self.recruitment_lag, at_least=3, at_most=20, whole=True)
        require_number("bycatch_ratio", self.bycatch_ratio, at_least=0, at_most=5)
        require_number("current_f_years", self.current_f_years, at_least=1, whole=True)
        require_choice("process_error", self.process_error, get_args(ProcessKind))
        require_choice("recruitment", self.recruitment, ("free", "ar1"))
        require_choice("survey_errors", self.survey_errors, ("normal", "student-t"))
        for name in ("estimate_trawl_efficiency", "use_cpue", "survey_correlation"):
            require_choice(name, getattr(self, name), (True, False))
        for name, defaults in (("weight_g", _WEIGHT_G), ("months_to_fishing", _MONTHS_TO_FISHING)):
            given = getattr(self, name)
            given = given.to_dict() if isinstance(given, pd.Series) else given
            if not isinstance(given, Mapping):
                raise InputError(f"{name} is given by fishery, such as {defaults}; got {given!r}.")
            for fishery in given:
                unfished = _UNFISHED if name == "weight_g" else ()
                require_choice(name, fishery, (*FISHERIES, *unfished))
            object.__setattr__(self, name, {**defaults, **given})
        for name, grams in self.weight_g.items():
            require_number(f"weight_g of {name}", grams, above=0)
        require_choice("reference_fishery", self.reference_fishery, CLASSES)
        object.__setattr__(self, "spawning_stages", self._checked_stages())
        for fishery in FISHERIES:
            # The model's survey sees what the hard-shell and female fisheries have left.
            latest = 12 if fishery in SOFT_FISHERIES else self.months_to_survey
            months = self.months_to_fishing[fishery]
            require_number(f"months_to_fishing of {fishery}", months, at_least=0, at_most=latest)

    def _checked_stages(self) -> tuple[str, ...]:
        given = self.spawning_stages
        stages = (
            list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        )
        if not stages:
            raise InputError(f"spawning_stages is empty. List some of {', '.join(MATURE_STAGES)}.")
        for stage in stages:
            require_choice("spawning_stages", stage, MATURE_STAGES)
            if stage not in self.weight_g:
                raise InputError(
                    f"spawning_stages lists {stage}, which has no fishery and so no weight. Give "
                    "its mean weight in grams in weight_g."
                )
        return tuple(stage for stage in MATURE_STAGES if stage in stages)

    def with_fisheries(self, table: TableSource) -> "CohortSettings":
        """Return these settings with weights, M and timings taken from a table.

        Parameters
        ----------
        table
            One row per fishery, with the columns ``fishery``, ``weight_g``,
            ``natural_mortality`` and ``months_to_fishing``, as in the example's settings.csv.

        Returns
        -------
        CohortSettings
        """
        return self._with_fisheries(read_fisheries(table))

    def _with_fisheries(self, read: Table) -> "CohortSettings":
        numbers = _FISHERY_NUMBERS
        frame = read.frame.assign(fishery=read.frame["fishery"].str.lower())
        names = frame["fishery"]
        read.require(names.isin(FISHERIES), "no such fishery", f"Use {', '.join(FISHERIES)}.")
        read.require(~names.duplicated(), "the fishery is listed twice", "Keep one row for it.")
        read.require(frame[numbers[:2]] > 0, "not a positive number", "Fill in its value.")
        read.require(frame[numbers[2:]] >= 0, "blank or negative", "Give months from the opening.")
        kind = names.isin(SOFT_FISHERIES).map({True: "other", False: "hard"})
        mortality = frame["natural_mortality"].groupby(kind)
        read.require(
            frame["natural_mortality"] == mortality.transform("first"),
            "M differs from that of an earlier fishery with the same kind of shell",
            "Give one M to the soft-shell fisheries, and one to hard males and kuroko.",
        )
        by_fishery = frame.set_index("fishery")
        changes: dict = {f"natural_mortality_{k}": float(m) for k, m in mortality.first().items()}
        for name in ("weight_g", "months_to_fishing"):
            changes[name] = {**getattr(self, name), **by_fishery[name].to_dict()}
        return replace(self, **changes)

    @property
    def _natural_mortality(self) -> np.ndarray:
        """M per year of each stage."""
        mortality = np.full(len(STAGES), float(self.natural_mortality_other))
        mortality[OLD_SHELL] = self.natural_mortality_hard
        return mortality

    @property
    def _weights_g(self) -> np.ndarray:
        """Mean weight by fishery."""
        return np.array([self.weight_g[fishery] for fishery in FISHERIES], dtype=float)

    @property
    def _spawning_weights_g(self) -> dict[int, float]:
        """Mean weight of each spawning stage, by its position."""
        return {STAGES.index(stage): self.weight_g[stage] for stage in self.spawning_stages}

    @property
    def _fishable_share(self) -> np.ndarray:
        """The (fishery, stage) share of the crabs at the opening that live to be fished."""
        share = np.zeros((len(FISHERIES), len(STAGES)))
        for row, (fishery, stages) in zip(share, FISHERIES.items(), strict=True):
            years = self.months_to_fishing[fishery] / 12
            row[stages] = np.exp(-self._natural_mortality[stages] * years)
        return share
