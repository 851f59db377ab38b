"""Sets up a closed loop, and runs the procedures in it."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pysnowcrab.advice.points import Points, assumed
from pysnowcrab.advice.projection import Frame
from pysnowcrab.advice.recruitment.curve import StockRecruit
from pysnowcrab.advice.recruitment.noise import RecruitmentNoise
from pysnowcrab.advice.scenarios import Rules, scenarios_of, shared_points
from pysnowcrab.advice.type2 import Type2Rule
from pysnowcrab.core.checks import warn_about
from pysnowcrab.core.errors import InputError, require_type
from pysnowcrab.management.closed_loop import Practice
from pysnowcrab.management.evaluation import Evaluation
from pysnowcrab.management.feedback import FullFeedback
from pysnowcrab.management.foresight import Belief
from pysnowcrab.management.managers import ForecastOnly, Setting, ShortCut
from pysnowcrab.management.study import Study
from pysnowcrab.management.truth import TrueSimulation, Truth
from pysnowcrab.stock.assumptions import Biology, Fishing
from pysnowcrab.stock.dynamics import for_paths
from pysnowcrab.stock.fit import Fit, require_fit


def evaluate(
    stock: Fit,
    recruitment: StockRecruit | None,
    procedures: Rules,
    *,
    manager: ForecastOnly | ShortCut | FullFeedback | None = None,
    truth: Truth | None = None,
    data_lag: int = 2,
    advice_interval: int = 1,
    implementation_sd: float = 0.0,
    implementation_bias_percent: float = 0.0,
    years: int = 21,
    points: Points | None = None,
    first_rule_year: int | None = None,
    fixed_catch: Mapping[int, float] | pd.Series | None = None,
    biology: Biology | None = None,
    fishing: Fishing | None = None,
    noise: RecruitmentNoise | None = None,
    horizon: int = 10,
    simulations: int | None = None,
    seed: int | None = None,
    full_uncertainty: bool | None = None,
    progress: bool = True,
) -> Evaluation:
    """Try procedures in a closed loop, where each quota is set from an estimate of the stock.

    Without lag or error, the result is exactly that of `project`.

    Parameters
    ----------
    stock
        Each of its draws is a truth.
    recruitment
        The curve that the manager assumes, which is also true unless `truth` says otherwise.
    procedures
        Whatever `project` takes as its rule. A `HarvestRule` holds the manager's own points.
    manager
        How the stock is estimated: `ForecastOnly` (the default), `ShortCut` or `FullFeedback`.
    truth
        Where the true stock differs from what the manager assumes.
    data_lag
        A year's advice rests on data that end this many years earlier.
    advice_interval
        New advice is given every so many years, and its tonnes stand in between.
    implementation_sd, implementation_bias_percent
        The catch is what was allowed times a lognormal error, of this log SD and mean excess.
    points
        The true points, which risks are measured against. By default those of the rules.
    years, first_rule_year, fixed_catch, biology, fishing, noise, horizon, full_uncertainty
        As for `project`.
    simulations
        The number of paths: by default 1,000, or 20 where each refit is sampled in Stan.
    seed
        All procedures share their random numbers.
    progress
        Show a progress bar in a terminal or notebook.

    Returns
    -------
    Evaluation
    """
    require_fit(stock)
    require_type("manager", manager, ForecastOnly | ShortCut | FullFeedback | None)
    require_type("truth", truth, Truth | None)
    manager, truth, plans = manager or ForecastOnly(), truth or Truth(), scenarios_of(procedures)
    practice = Practice(
        data_lag=data_lag,
        advice_interval=advice_interval,
        implementation_sd=implementation_sd,
        implementation_bias_percent=implementation_bias_percent,
    )
    if not plans:
        raise InputError("Give at least one procedure, such as HarvestRule(points, beta=0.8).")
    if (points := shared_points(plans) if points is None else points) is None:
        raise InputError("Risks are measured against reference points. Give points=...")
    uses_index = any(isinstance(plan.rule, Type2Rule) for plan in plans.values())
    if truth._misleads_indices and isinstance(manager, ForecastOnly) and not uses_index:
        raise InputError(
            "This manager knows the true numbers, so catchability would change nothing. Use "
            "ShortCut or FullFeedback."
        )
    biology, fishing = assumed(points, biology, fishing)
    simulation = TrueSimulation(
        stock,
        recruitment,
        truth,
        biology=biology,
        fishing=fishing,
        noise=noise,
        simulations=manager._usual_paths(stock) if simulations is None else simulations,
        seed=seed,
        full_uncertainty=full_uncertainty,
        points=points,
    )
    frame = Frame.checked(simulation, points, years, first_rule_year, fixed_catch, horizon)
    truth._require_years(frame.years)
    pattern, selectivity = simulation.pattern, simulation.selectivity
    current = for_paths(pattern.current.mean(axis=0), simulation.draws)
    interim_f = np.maximum(points.f_msy, current.max(axis=0) / selectivity.max(axis=0))
    belief = None
    if recruitment is not None and (recruits := simulation.assumed._recruits) is not None:
        belief = Belief.of(recruitment).under(recruits.noise, stock)
    setting = Setting(simulation, belief, data_lag, interim_f)
    evaluation = Evaluation._of(Study(frame, manager, setting, practice, progress), plans)
    warn_about(evaluation.check())
    return evaluation
