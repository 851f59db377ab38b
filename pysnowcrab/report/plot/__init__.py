"""Figures. Each draws a table of a result, its twin, which its docstring names.

Every function takes the result first, and these keywords:

ax, or figure for a plot of several panels
    Where to draw. By default on a new pyplot figure. The Axes or the Figure is returned.
lang
    ``"en"`` or ``"ja"``.
interval
    Where there is a band, the probability inside it.
"""

from pysnowcrab.report.plot.cpue import cpue_index, cpue_residuals
from pysnowcrab.report.plot.indices import (
    index_fit,
    posterior_predictive,
    prior_predictive,
    residuals,
)
from pysnowcrab.report.plot.mixtures import length_mixture
from pysnowcrab.report.plot.model_checks import (
    loo_comparison,
    pareto_k,
    predictive_check,
    prior_posterior,
    prior_sensitivity,
)
from pysnowcrab.report.plot.recruitment import (
    recruitment_autocorrelation,
    recruitment_bootstrap,
    recruitment_jackknife,
    recruitment_normality,
    recruitment_profile,
    recruitment_residuals,
    stock_recruit,
)
from pysnowcrab.report.plot.refits import calibration, hindcast, retrospective, self_test
from pysnowcrab.report.plot.sheet import to_figure
from pysnowcrab.report.plot.stock import (
    biomass,
    by_fishery,
    exploitation,
    fishing_mortality,
    numbers,
    rate_multipliers,
    recruits,
    spawning_biomass,
    trajectories,
)

__all__ = [
    "biomass",
    "by_fishery",
    "calibration",
    "cpue_index",
    "cpue_residuals",
    "exploitation",
    "fishing_mortality",
    "hindcast",
    "index_fit",
    "length_mixture",
    "loo_comparison",
    "numbers",
    "pareto_k",
    "posterior_predictive",
    "predictive_check",
    "prior_posterior",
    "prior_predictive",
    "prior_sensitivity",
    "rate_multipliers",
    "recruitment_autocorrelation",
    "recruitment_bootstrap",
    "recruitment_jackknife",
    "recruitment_normality",
    "recruitment_profile",
    "recruitment_residuals",
    "recruits",
    "residuals",
    "retrospective",
    "self_test",
    "spawning_biomass",
    "stock_recruit",
    "to_figure",
    "trajectories",
]
