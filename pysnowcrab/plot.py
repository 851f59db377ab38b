"""Figures. Each draws a table of a result, its twin, which its docstring names.

Every function takes the result first, and these keywords:

ax, or figure for a plot of several panels
    Where to draw. By default on a new pyplot figure. The Axes or the Figure is returned.
lang
    ``"en"`` or ``"ja"``.
interval
    Where there is a band, the probability inside it.
"""

# ruff: noqa: F401

from pysnowcrab.models.age.figures import widrig
from pysnowcrab.models.cohort.figures import by_fishery, rate_multipliers
from pysnowcrab.models.ensemble.figures import members
from pysnowcrab.models.size.figures import at_size, catch_fit, composition_residuals, compositions
from pysnowcrab.models.vpa.figures import alpha_profile, natural_mortality_sensitivity, ridge_search
from pysnowcrab.report.plot.by_class import forecast_by_class
from pysnowcrab.report.plot.covariate import recruitment_covariate
from pysnowcrab.report.plot.cpue import cpue_index, cpue_residuals
from pysnowcrab.report.plot.fishery import catch_and_effort, cpue_forecast, net_calibration
from pysnowcrab.report.plot.future import catch_of_rule, forecast, harvest_rule
from pysnowcrab.report.plot.indices import (
    index_fit,
    posterior_predictive,
    prior_predictive,
    residuals,
)
from pysnowcrab.report.plot.management import sample_paths, trade_off
from pysnowcrab.report.plot.mixtures import instar_histogram, instar_residuals, length_mixture
from pysnowcrab.report.plot.model_checks import (
    loo_comparison,
    one_step_residuals,
    pareto_k,
    predictive_check,
    prior_posterior,
    prior_sensitivity,
)
from pysnowcrab.report.plot.overfishing import overfishing_limit
from pysnowcrab.report.plot.recruitment import (
    recruitment_autocorrelation,
    recruitment_bootstrap,
    recruitment_jackknife,
    recruitment_normality,
    recruitment_profile,
    recruitment_residuals,
    stock_recruit,
)
from pysnowcrab.report.plot.reference import (
    kobe,
    per_recruit,
    recovery_ban,
    spr_and_rps,
    yield_curve,
)
from pysnowcrab.report.plot.refits import (
    calibration,
    hindcast,
    leave_out_indices,
    retrospective,
    self_test,
)
from pysnowcrab.report.plot.sheet import to_figure
from pysnowcrab.report.plot.stock import (
    biomass,
    biomass_at_age,
    exploitation,
    f_at_age,
    fishing_mortality,
    numbers,
    recruits,
    spawning_biomass,
    trajectories,
)

__all__ = [name for name in dir() if not name.startswith("_")]
