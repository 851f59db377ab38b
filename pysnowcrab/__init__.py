"""Bayesian stock assessment, from survey and catch data to harvest advice.

The names in ``__all__`` are the public interface. The modules that hold them are private, and
each is imported when one of its names is first used.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from pysnowcrab._version import __version__

if TYPE_CHECKING:
    from pysnowcrab.advice.recruitment.bayesian import BayesianStockRecruit as BayesianStockRecruit
    from pysnowcrab.advice.recruitment.bayesian import StockRecruitPriors as StockRecruitPriors
    from pysnowcrab.advice.recruitment.bayesian import (
        fit_bayesian_stock_recruit as fit_bayesian_stock_recruit,
    )
    from pysnowcrab.advice.recruitment.compare import compare_stock_recruit as compare_stock_recruit
    from pysnowcrab.advice.recruitment.curve import StockRecruit as StockRecruit
    from pysnowcrab.advice.recruitment.fit import StockRecruitFit as StockRecruitFit
    from pysnowcrab.advice.recruitment.fit import fit_stock_recruit as fit_stock_recruit
    from pysnowcrab.age.data import AgeData as AgeData
    from pysnowcrab.age.indices import Index as Index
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
    from pysnowcrab.examples.catalogue import example_folder as example_folder
    from pysnowcrab.io.read import read_table as read_table
    from pysnowcrab.io.source import TableFile as TableFile
    from pysnowcrab.loading import load as load
    from pysnowcrab.report import plot as plot
    from pysnowcrab.survey.cpue.effort import standardise_effort as standardise_effort
    from pysnowcrab.survey.cpue.fit import CpueFit as CpueFit
    from pysnowcrab.survey.cpue.standardise import standardise_cpue as standardise_cpue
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

_HOMES = {
    "advice.recruitment.bayesian": (
        "BayesianStockRecruit",
        "StockRecruitPriors",
        "fit_bayesian_stock_recruit",
    ),
    "advice.recruitment.compare": ("compare_stock_recruit",),
    "advice.recruitment.curve": ("StockRecruit",),
    "advice.recruitment.fit": ("StockRecruitFit", "fit_stock_recruit"),
    "age.data": ("AgeData",),
    "age.indices": ("Index",),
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
    "examples.catalogue": ("example_folder",),
    "io.read": ("read_table",),
    "io.source": ("TableFile",),
    "loading": ("load",),
    "report": ("plot",),
    "survey.cpue.effort": ("standardise_effort",),
    "survey.cpue.fit": ("CpueFit",),
    "survey.cpue.standardise": ("standardise_cpue",),
    "survey.lengths.ages": ("AgeLengthKey",),
    "survey.lengths.iterated": ("iterated_age_length_key",),
    "survey.lengths.mixture": ("fit_length_mixture",),
    "survey.lengths.mixture_fit": ("LengthMixtureFit", "LengthMixturePriors"),
    "survey.lengths.ordinary": ("age_length_key",),
    "survey.lengths.raising": ("RaisedLengths", "raise_lengths"),
    "survey.lengths.weight": ("LengthWeight",),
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
