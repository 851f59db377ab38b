"""Bayesian stock assessment, from survey and catch data to harvest advice.

The names in ``__all__`` are the public interface. The modules that hold them are private, and
each is imported when one of its names is first used.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from pysnowcrab._version import __version__

if TYPE_CHECKING:
    from pysnowcrab.advice.assumptions import Biology as Biology
    from pysnowcrab.advice.assumptions import DensityDependence as DensityDependence
    from pysnowcrab.advice.assumptions import Fishing as Fishing
    from pysnowcrab.advice.forecast import Forecast as Forecast
    from pysnowcrab.advice.monthly import monthly_split as monthly_split
    from pysnowcrab.advice.msy import reference_points as reference_points
    from pysnowcrab.advice.per_recruit import PerRecruit as PerRecruit
    from pysnowcrab.advice.per_recruit import per_recruit as per_recruit
    from pysnowcrab.advice.points import AdoptedPoints as AdoptedPoints
    from pysnowcrab.advice.points import Equilibrium as Equilibrium
    from pysnowcrab.advice.points import ReferencePoints as ReferencePoints
    from pysnowcrab.advice.projection import project as project
    from pysnowcrab.advice.recovery import RecoveryBan as RecoveryBan
    from pysnowcrab.advice.recovery import recovery_ban_level as recovery_ban_level
    from pysnowcrab.advice.recruitment.bayesian import BayesianStockRecruit as BayesianStockRecruit
    from pysnowcrab.advice.recruitment.bayesian import StockRecruitPriors as StockRecruitPriors
    from pysnowcrab.advice.recruitment.bayesian import (
        fit_bayesian_stock_recruit as fit_bayesian_stock_recruit,
    )
    from pysnowcrab.advice.recruitment.compare import compare_stock_recruit as compare_stock_recruit
    from pysnowcrab.advice.recruitment.curve import StockRecruit as StockRecruit
    from pysnowcrab.advice.recruitment.fit import StockRecruitBootstrap as StockRecruitBootstrap
    from pysnowcrab.advice.recruitment.fit import StockRecruitFit as StockRecruitFit
    from pysnowcrab.advice.recruitment.fit import fit_stock_recruit as fit_stock_recruit
    from pysnowcrab.advice.recruitment.noise import RecruitmentNoise as RecruitmentNoise
    from pysnowcrab.advice.rules import HarvestRule as HarvestRule
    from pysnowcrab.advice.rules import StockState as StockState
    from pysnowcrab.advice.status import StockStatus as StockStatus
    from pysnowcrab.advice.status import stock_status as stock_status
    from pysnowcrab.advice.stock_level import stock_level as stock_level
    from pysnowcrab.age.data import AgeData as AgeData
    from pysnowcrab.age.indices import Index as Index
    from pysnowcrab.age.natural_mortality import (
        empirical_natural_mortality as empirical_natural_mortality,
    )
    from pysnowcrab.age.population import density_dependence_table as density_dependence_table
    from pysnowcrab.age.printed import PrintedStock as PrintedStock
    from pysnowcrab.age.printed import stock_from_state as stock_from_state
    from pysnowcrab.age.simulate import SimulatedAgeStock as SimulatedAgeStock
    from pysnowcrab.age.simulate import simulate_age_stock as simulate_age_stock
    from pysnowcrab.age.state_space.fit import fit_state_space as fit_state_space
    from pysnowcrab.age.state_space.priors import StateSpacePriors as StateSpacePriors
    from pysnowcrab.age.state_space.result import StateSpaceFit as StateSpaceFit
    from pysnowcrab.age.state_space.settings import StateSpaceSettings as StateSpaceSettings
    from pysnowcrab.age.vpa.bootstrap import VpaBootstrap as VpaBootstrap
    from pysnowcrab.age.vpa.fit import VpaFit as VpaFit
    from pysnowcrab.age.vpa.fit import fit_vpa as fit_vpa
    from pysnowcrab.age.vpa.ridge import RidgeGrid as RidgeGrid
    from pysnowcrab.age.vpa.ridge import RidgeSearch as RidgeSearch
    from pysnowcrab.age.vpa.ridge import search_ridge as search_ridge
    from pysnowcrab.age.vpa.settings import Ridge as Ridge
    from pysnowcrab.age.vpa.settings import SurveyedClasses as SurveyedClasses
    from pysnowcrab.age.vpa.settings import Tuning as Tuning
    from pysnowcrab.age.vpa.settings import VpaSettings as VpaSettings
    from pysnowcrab.age.widrig import WidrigFit as WidrigFit
    from pysnowcrab.age.widrig import fit_widrig as fit_widrig
    from pysnowcrab.assessment.comparison import Comparison as Comparison
    from pysnowcrab.assessment.comparison import compare_assessments as compare_assessments
    from pysnowcrab.assessment.reading import load_example as load_example
    from pysnowcrab.assessment.result import Assessment as Assessment
    from pysnowcrab.assessment.run import assess as assess
    from pysnowcrab.bayes.indices import Predictive as Predictive
    from pysnowcrab.bayes.sampling import Sampling as Sampling
    from pysnowcrab.core.checks import Check as Check
    from pysnowcrab.core.checks import Checks as Checks
    from pysnowcrab.core.errors import AssessmentWarning as AssessmentWarning
    from pysnowcrab.core.errors import EngineError as EngineError
    from pysnowcrab.core.errors import InputError as InputError
    from pysnowcrab.crab.data import CrabData as CrabData
    from pysnowcrab.crab.fit import fit_cohort as fit_cohort
    from pysnowcrab.crab.priors import CohortPriors as CohortPriors
    from pysnowcrab.crab.result import CohortFit as CohortFit
    from pysnowcrab.crab.settings import CohortSettings as CohortSettings
    from pysnowcrab.crab.simulate import SimulatedCrabStock as SimulatedCrabStock
    from pysnowcrab.crab.simulate import simulate_crab_stock as simulate_crab_stock
    from pysnowcrab.diagnostics.cross_validation import Loo as Loo
    from pysnowcrab.diagnostics.cross_validation import LooComparison as LooComparison
    from pysnowcrab.diagnostics.cross_validation import compare_fits as compare_fits
    from pysnowcrab.diagnostics.cross_validation import loo as loo
    from pysnowcrab.diagnostics.diagnose import Diagnostics as Diagnostics
    from pysnowcrab.diagnostics.diagnose import diagnose as diagnose
    from pysnowcrab.diagnostics.hindcast import Hindcast as Hindcast
    from pysnowcrab.diagnostics.hindcast import hindcast as hindcast
    from pysnowcrab.diagnostics.predictive import PredictiveCheck as PredictiveCheck
    from pysnowcrab.diagnostics.predictive import predictive_check as predictive_check
    from pysnowcrab.diagnostics.prior_sensitivity import PriorSensitivity as PriorSensitivity
    from pysnowcrab.diagnostics.prior_sensitivity import prior_sensitivity as prior_sensitivity
    from pysnowcrab.diagnostics.recovery import SelfTest as SelfTest
    from pysnowcrab.diagnostics.recovery import self_test as self_test
    from pysnowcrab.diagnostics.retrospective import Retrospective as Retrospective
    from pysnowcrab.diagnostics.retrospective import retrospective as retrospective
    from pysnowcrab.diagnostics.simulation import Calibration as Calibration
    from pysnowcrab.diagnostics.simulation import calibrate as calibrate
    from pysnowcrab.examples.catalogue import example_folder as example_folder
    from pysnowcrab.io.read import read_table as read_table
    from pysnowcrab.io.source import TableFile as TableFile
    from pysnowcrab.loading import load as load
    from pysnowcrab.report import plot as plot
    from pysnowcrab.survey.cpue.effort import StandardisedEffort as StandardisedEffort
    from pysnowcrab.survey.cpue.effort import standardise_effort as standardise_effort
    from pysnowcrab.survey.cpue.fit import CpueFit as CpueFit
    from pysnowcrab.survey.cpue.standardise import standardise_cpue as standardise_cpue
    from pysnowcrab.survey.instars.fit import fit_instars as fit_instars
    from pysnowcrab.survey.instars.result import InstarFit as InstarFit
    from pysnowcrab.survey.instars.samples import CrabSamples as CrabSamples
    from pysnowcrab.survey.instars.settings import InstarPriors as InstarPriors
    from pysnowcrab.survey.instars.settings import InstarSettings as InstarSettings
    from pysnowcrab.survey.instars.simulate import SimulatedSurvey as SimulatedSurvey
    from pysnowcrab.survey.instars.simulate import simulate_survey as simulate_survey
    from pysnowcrab.survey.instars.write import write_decomposition as write_decomposition
    from pysnowcrab.survey.lengths.ages import AgeLengthKey as AgeLengthKey
    from pysnowcrab.survey.lengths.iterated import (
        iterated_age_length_key as iterated_age_length_key,
    )
    from pysnowcrab.survey.lengths.mixture import fit_length_mixture as fit_length_mixture
    from pysnowcrab.survey.lengths.mixture_fit import LengthMixtureFit as LengthMixtureFit
    from pysnowcrab.survey.lengths.mixture_fit import LengthMixturePriors as LengthMixturePriors
    from pysnowcrab.survey.lengths.ordinary import age_length_key as age_length_key
    from pysnowcrab.survey.lengths.raising import RaisedLengths as RaisedLengths
    from pysnowcrab.survey.lengths.raising import raise_lengths as raise_lengths
    from pysnowcrab.survey.lengths.weight import LengthWeight as LengthWeight
    from pysnowcrab.survey.swept_area import SweptAreaEstimate as SweptAreaEstimate
    from pysnowcrab.survey.swept_area import swept_area as swept_area

_HOMES = {
    "advice.assumptions": ("Biology", "DensityDependence", "Fishing"),
    "advice.forecast": ("Forecast",),
    "advice.monthly": ("monthly_split",),
    "advice.msy": ("reference_points",),
    "advice.per_recruit": ("PerRecruit", "per_recruit"),
    "advice.points": ("AdoptedPoints", "Equilibrium", "ReferencePoints"),
    "advice.projection": ("project",),
    "advice.recovery": ("RecoveryBan", "recovery_ban_level"),
    "advice.recruitment.bayesian": (
        "BayesianStockRecruit",
        "StockRecruitPriors",
        "fit_bayesian_stock_recruit",
    ),
    "advice.recruitment.compare": ("compare_stock_recruit",),
    "advice.recruitment.curve": ("StockRecruit",),
    "advice.recruitment.fit": ("StockRecruitBootstrap", "StockRecruitFit", "fit_stock_recruit"),
    "advice.recruitment.noise": ("RecruitmentNoise",),
    "advice.rules": ("HarvestRule", "StockState"),
    "advice.status": ("StockStatus", "stock_status"),
    "advice.stock_level": ("stock_level",),
    "age.data": ("AgeData",),
    "age.indices": ("Index",),
    "age.natural_mortality": ("empirical_natural_mortality",),
    "age.population": ("density_dependence_table",),
    "age.printed": ("PrintedStock", "stock_from_state"),
    "age.simulate": ("SimulatedAgeStock", "simulate_age_stock"),
    "age.state_space.fit": ("fit_state_space",),
    "age.state_space.priors": ("StateSpacePriors",),
    "age.state_space.result": ("StateSpaceFit",),
    "age.state_space.settings": ("StateSpaceSettings",),
    "age.vpa.bootstrap": ("VpaBootstrap",),
    "age.vpa.fit": ("VpaFit", "fit_vpa"),
    "age.vpa.ridge": ("RidgeGrid", "RidgeSearch", "search_ridge"),
    "age.vpa.settings": ("Ridge", "SurveyedClasses", "Tuning", "VpaSettings"),
    "age.widrig": ("WidrigFit", "fit_widrig"),
    "assessment.comparison": ("Comparison", "compare_assessments"),
    "assessment.reading": ("load_example",),
    "assessment.result": ("Assessment",),
    "assessment.run": ("assess",),
    "bayes.indices": ("Predictive",),
    "bayes.sampling": ("Sampling",),
    "core.checks": ("Check", "Checks"),
    "core.errors": ("AssessmentWarning", "EngineError", "InputError"),
    "crab.data": ("CrabData",),
    "crab.fit": ("fit_cohort",),
    "crab.priors": ("CohortPriors",),
    "crab.result": ("CohortFit",),
    "crab.settings": ("CohortSettings",),
    "crab.simulate": ("SimulatedCrabStock", "simulate_crab_stock"),
    "diagnostics.cross_validation": ("Loo", "LooComparison", "compare_fits", "loo"),
    "diagnostics.diagnose": ("Diagnostics", "diagnose"),
    "diagnostics.hindcast": ("Hindcast", "hindcast"),
    "diagnostics.predictive": ("PredictiveCheck", "predictive_check"),
    "diagnostics.prior_sensitivity": ("PriorSensitivity", "prior_sensitivity"),
    "diagnostics.recovery": ("SelfTest", "self_test"),
    "diagnostics.retrospective": ("Retrospective", "retrospective"),
    "diagnostics.simulation": ("Calibration", "calibrate"),
    "examples.catalogue": ("example_folder",),
    "io.read": ("read_table",),
    "io.source": ("TableFile",),
    "loading": ("load",),
    "report": ("plot",),
    "survey.cpue.effort": ("StandardisedEffort", "standardise_effort"),
    "survey.cpue.fit": ("CpueFit",),
    "survey.cpue.standardise": ("standardise_cpue",),
    "survey.instars.fit": ("fit_instars",),
    "survey.instars.result": ("InstarFit",),
    "survey.instars.samples": ("CrabSamples",),
    "survey.instars.settings": ("InstarPriors", "InstarSettings"),
    "survey.instars.simulate": ("SimulatedSurvey", "simulate_survey"),
    "survey.instars.write": ("write_decomposition",),
    "survey.lengths.ages": ("AgeLengthKey",),
    "survey.lengths.iterated": ("iterated_age_length_key",),
    "survey.lengths.mixture": ("fit_length_mixture",),
    "survey.lengths.mixture_fit": ("LengthMixtureFit", "LengthMixturePriors"),
    "survey.lengths.ordinary": ("age_length_key",),
    "survey.lengths.raising": ("RaisedLengths", "raise_lengths"),
    "survey.lengths.weight": ("LengthWeight",),
    "survey.swept_area": ("SweptAreaEstimate", "swept_area"),
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names}

__all__ = ["__version__", *sorted(_HOME_OF)]


def __getattr__(name: str) -> object:
    if name not in _HOME_OF:
        from pysnowcrab.core.errors import suggest

        raise AttributeError(f"pysnowcrab has no {name!r}. {suggest(name, _HOME_OF)}")
    # A name may also be a sub-module, which only the import statement would find.
    home = f"{__name__}.{_HOME_OF[name]}"
    value = getattr(import_module(home), name, None) or import_module(f"{home}.{name}")
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return list(__all__)
