"""Projects a stock under each scenario, and keeps what the tables need."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from pysnowcrab.advice.forecast import CURRENT, Forecast
from pysnowcrab.advice.forecast_checks import forecast_checks
from pysnowcrab.advice.loop import Procedure, Simulation
from pysnowcrab.advice.performance import Scorecard
from pysnowcrab.advice.points import LEVELS, Points, assumed, levels_of
from pysnowcrab.advice.procedures import PerfectKnowledge
from pysnowcrab.advice.quantiles import quantiles_of
from pysnowcrab.advice.recruitment.curve import StockRecruit
from pysnowcrab.advice.recruitment.noise import RecruitmentNoise
from pysnowcrab.advice.rules import HarvestRule, Rule
from pysnowcrab.core.checks import Check, Checks, warn_about
from pysnowcrab.core.errors import InputError, require_number
from pysnowcrab.core.messages import Message
from pysnowcrab.io.limits import Limit, require_projection_within, require_within
from pysnowcrab.stock.assumptions import Biology, Fishing
from pysnowcrab.stock.fit import UNITS, Fit

_KEPT = Limit(200_000_000, "values to keep", "Ask for fewer kept_paths, years or scenarios.")

_KEPT_FOR_QUANTILES = 203


def project(
    stock: Fit,
    recruitment: StockRecruit | None,
    rule: HarvestRule | Rule | Mapping[str, Rule] | None = None,
    *,
    years: int = 12,
    points: Points | None = None,
    first_rule_year: int | None = None,
    fixed_catch: Mapping[int, float] | pd.Series | None = None,
    biology: Biology | None = None,
    fishing: Fishing | None = None,
    noise: RecruitmentNoise | None = None,
    horizon: int = 10,
    simulations: int | None = None,
    kept_paths: int = 100,
    seed: int | None = None,
    full_uncertainty: bool | None = None,
) -> Forecast:
    """Project every draw of a stock under each scenario of a rule, and under current F.

    Parameters
    ----------
    stock
        A fitted stock, or one from `stock_from_state`.
    recruitment
        A fitted or adopted curve; None for a model that needs none.
    rule
        A `HarvestRule`; or your own function, which takes a `StockState` and returns the F that
        multiplies the selectivity; or a dict of such functions by name. With None, only current
        F is run.
    years
        How many years follow the last assessed one.
    points
        What the probabilities are measured against. By default those of the `HarvestRule`.
    first_rule_year
        Earlier years are fished at current F. By default the second projected year, if any.
    fixed_catch
        Tonnes by year, which every scenario takes in place of its own F.
    biology, fishing
        By default what the points were estimated under, or else the means of the last 3 years.
    noise
        By default the curve's lognormal noise.
    horizon
        The years from `first_rule_year` that the performance table covers.
    simulations
        The number of paths. By default each draw is used equally often, in 10,000 or more.
    kept_paths
        How many whole paths to keep. The tables always come from all of them.
    seed
        All scenarios share their random numbers, so none depends on which others are run.
    full_uncertainty
        Also carry the curve's own error, start the noise from the newest year class seen, and
        count the step into the rule as catch variation. By default, as the points were estimated.

    Returns
    -------
    Forecast
    """
    rules = _named_rules(rule)
    if points is None and isinstance(rule, HarvestRule):
        points = rule.points
    if points is not None:
        levels_of(points)
    biology, fishing = assumed(points, biology, fishing)
    require_number("years", years, at_least=1, whole=True)
    require_number("horizon", horizon, at_least=1, whole=True)
    require_number("kept_paths", kept_paths, at_least=0, whole=True)
    simulation = Simulation(
        stock,
        recruitment,
        biology=biology,
        fishing=fishing,
        noise=noise,
        simulations=simulations,
        seed=seed,
        full_uncertainty=full_uncertainty,
        points=points,
    )
    count, first = len(simulation.draws), simulation.first_year
    require_projection_within(draws=count, years=years, scenarios=len(rules))
    kept = np.linspace(0, count - 1, min(kept_paths, count)).astype(int)
    cells = len(UNITS) * len(rules) * years
    require_within(_KEPT, cells * (len(kept) + _KEPT_FOR_QUANTILES), "The projection")
    last = first + years - 1
    if first_rule_year is None:
        first_rule_year = min(first + 1, last)
    require_number("first_rule_year", first_rule_year, at_least=first, at_most=last, whole=True)
    fixed = _checked_catches(fixed_catch, first, last)
    last_catch = stock.trajectories["catch"].isel(year=-1).to_numpy()[simulation.draws]

    results, scores = [], {}
    cut: dict[tuple[str, int], float] = {}
    for name, each in rules.items():
        procedure = PerfectKnowledge(
            simulation, each, simulation.selectivity, first_rule_year, last_catch, fixed
        )
        card = Scorecard(simulation, points, first_rule_year, horizon)
        results.append(_run(simulation, procedure, card, years, points, kept))
        scores[name] = card.scores()
        cut |= {(name, year): share for year, share in procedure.cut.items()}
    labels = {"beta": list(rules), "year": np.arange(first, last + 1), "level": list(LEVELS)}
    summary = xr.concat(results, "beta").assign_coords(labels | {"quantity": list(UNITS)})
    betas = (
        dict(zip(rule._rules(), rule._betas, strict=True)) if isinstance(rule, HarvestRule) else {}
    )
    checks = forecast_checks(simulation, points, summary, betas, first_rule_year, horizon, fixed)
    current = simulation.dynamics.summary_f(simulation.pattern.current.mean(axis=0))
    forecast = Forecast(
        points=points,
        first_rule_year=int(first_rule_year),
        horizon=int(horizon),
        fixed_catch=fixed,
        biology=biology,
        fishing=fishing,
        noise=simulation.noise,
        simulations=count,
        seed=simulation.seed,
        full_uncertainty=simulation.full_uncertainty,
        _summary=summary.assign_coords(draw=("path", simulation.draws[kept])),
        _scores=scores,
        _betas=betas,
        _current_f=float(current.mean()),
        _checks=simulation.checks + checks + Checks(tuple(_catch_checks(cut))),
    )
    warn_about(forecast.check())
    return forecast


def _run(
    simulation: Simulation,
    procedure: Procedure,
    card: Scorecard,
    years: int,
    points: Points | None,
    kept: np.ndarray,
) -> xr.Dataset:
    """Run one scenario, and summarise each year as it passes."""
    levels, parts = simulation.levels(points), []
    rows, values = [], np.empty((len(UNITS), len(simulation.draws)))
    for year in simulation.run(simulation.dynamics.start(long_run=False), procedure, years):
        biomass, catch = year.paths.biomass(), year.catch
        card.add(year)
        parts.append({part: v.mean() for part, v in year.paths.catch_parts(year.f).items()})
        found = {
            "spawning_biomass": year.spawning_biomass,
            "biomass": biomass,
            "catch": catch,
            "recruits": year.paths.recruits,
            "fishing_mortality": simulation.dynamics.summary_f(year.f),
            "exploitation": catch / np.maximum(biomass, 1e-300),
        }
        for row, name in zip(values, UNITS, strict=True):
            row[:] = found[name]
        above = 100 * (year.spawning_biomass > levels).mean(axis=1)
        spread = [quantiles_of(found[name]) for name in UNITS]
        rows.append((values.mean(axis=1), values.std(axis=1), spread, values[:, kept], above))
    by = ("year", "quantity")
    dims = {"mean": by, "sd": by, "quantiles": (*by, "quantile"), "kept": (*by, "path")}
    dims["above"] = ("year", "level")
    columns = zip(dims.items(), zip(*rows, strict=True), strict=True)
    summary = xr.Dataset({name: (each, np.array(column)) for (name, each), column in columns})
    by_part = pd.DataFrame(parts)
    return summary.assign(parts=(("year", "part"), by_part.to_numpy())).assign_coords(
        part=list(by_part)
    )


def _named_rules(rule: object) -> dict[str, Rule | None]:
    if isinstance(rule, HarvestRule):
        rule = rule._rules()
    elif callable(rule):
        name = getattr(rule, "__name__", "")
        rule = {name if name.isidentifier() else "rule": rule}
    elif rule is None:
        rule = {}
    if not isinstance(rule, Mapping) or not all(map(callable, rule.values())):
        raise InputError(
            f"rule must be a HarvestRule, a function or a dict of functions; got "
            f"{type(rule).__name__}. Reference points go inside one: HarvestRule(points)."
        )
    if CURRENT in rule:
        raise InputError(f"The name {CURRENT!r} is taken by current F. Call the rule otherwise.")
    return {**{str(name): each for name, each in rule.items()}, CURRENT: None}


def _checked_catches(given: object, first: int, last: int) -> dict[int, float]:
    given = {} if given is None else given
    if not isinstance(given, Mapping | pd.Series):
        raise InputError(f"fixed_catch is tonnes by year, such as {{{first}: 500}}; got {given!r}.")
    for year, tonnes in given.items():
        require_number("Each year of fixed_catch", year, at_least=first, at_most=last, whole=True)
        require_number(f"fixed_catch of {year}", tonnes, at_least=0)
    return {int(year): float(tonnes) for year, tonnes in given.items()}


def _catch_checks(cut: Mapping[tuple[str, int], float]) -> list[Check]:
    if not cut:
        return []
    name, ((_, year), share) = Message("Fixed catch"), max(cut.items(), key=lambda item: item[1])
    if share == 0:
        return [Check(name, "pass", Message("Every path could give the fixed catch."))]
    finding = Message(
        "In {year}, {percent:.3g}% of the paths could not give the fixed catch, and gave 99% of "
        "all that could be caught.",
        year=year,
        percent=100 * share,
    )
    remedy = Message("The mean catch is below the fixed one. Check that it is in tonnes.")
    return [Check(name, "warn", finding, remedy)]
