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
from pysnowcrab.report.plot.future import forecast, harvest_rule
from pysnowcrab.report.plot.indices import (
    index_fit,
    posterior_predictive,
    prior_predictive,
    residuals,
)
from pysnowcrab.report.plot.mixtures import instar_histogram, instar_residuals, length_mixture
from pysnowcrab.report.plot.model_checks import (
    loo_comparison,
    pareto_k,
    predictive_check,
    prior_posterior,
    prior_sensitivity,
)
from pysnowcrab.report.plot.mortality import natural_mortality_sensitivity, widrig
from pysnowcrab.report.plot.recruitment import (
    recruitment_autocorrelation,
    recruitment_bootstrap,
    recruitment_jackknife,
    recruitment_normality,
    recruitment_profile,
    recruitment_residuals,
    stock_recruit,
)
from pysnowcrab.report.plot.reference import kobe, per_recruit, recovery_ban, yield_curve
from pysnowcrab.report.plot.refits import calibration, hindcast, retrospective, self_test
from pysnowcrab.report.plot.sheet import to_figure
from pysnowcrab.report.plot.stock import (
    biomass,
    biomass_at_age,
    by_fishery,
    exploitation,
    f_at_age,
    fishing_mortality,
    numbers,
    rate_multipliers,
    recruits,
    spawning_biomass,
    trajectories,
)
from pysnowcrab.report.plot.vpa import alpha_profile, ridge_search

__all__ = [
    "alpha_profile",
    "biomass",
    "biomass_at_age",
    "by_fishery",
    "calibration",
    "cpue_index",
    "cpue_residuals",
    "exploitation",
    "f_at_age",
    "fishing_mortality",
    "forecast",
    "harvest_rule",
    "hindcast",
    "index_fit",
    "instar_histogram",
    "instar_residuals",
    "kobe",
    "length_mixture",
    "loo_comparison",
    "natural_mortality_sensitivity",
    "numbers",
    "pareto_k",
    "per_recruit",
    "posterior_predictive",
    "predictive_check",
    "prior_posterior",
    "prior_predictive",
    "prior_sensitivity",
    "rate_multipliers",
    "recovery_ban",
    "recruitment_autocorrelation",
    "recruitment_bootstrap",
    "recruitment_jackknife",
    "recruitment_normality",
    "recruitment_profile",
    "recruitment_residuals",
    "recruits",
    "residuals",
    "retrospective",
    "ridge_search",
    "self_test",
    "spawning_biomass",
    "stock_recruit",
    "to_figure",
    "trajectories",
    "widrig",
    "yield_curve",
]
