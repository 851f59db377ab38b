"""Projects a stock under each scenario, and keeps what the tables need."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr

from pysnowcrab.advice.assessed import with_departures
from pysnowcrab.advice.by_class import ClassRecord
from pysnowcrab.advice.forecast import CURRENT, Forecast
from pysnowcrab.advice.forecast_checks import forecast_checks
from pysnowcrab.advice.loop import Simulation
from pysnowcrab.advice.performance import Scorecard
from pysnowcrab.advice.points import (
    LEVELS,
    Points,
    assumed,
    levels_of,
)
from pysnowcrab.advice.procedures import ACCOUNT, PerfectKnowledge
from pysnowcrab.advice.quantiles import quantiles_of
from pysnowcrab.advice.recruitment.curve import StockRecruit
from pysnowcrab.advice.recruitment.noise import RecruitmentNoise
from pysnowcrab.advice.scenarios import (
    ManagementProcedure,
    Rules,
    betas_of,
    scenarios_of,
    shared_points,
)
from pysnowcrab.core.checks import Check, Checks, warn_about
from pysnowcrab.core.errors import InputError, require_number
from pysnowcrab.core.messages import Message
from pysnowcrab.io.limits import Limit, require_projection_within, require_within
from pysnowcrab.stock.assumptions import Biology, Fishing
from pysnowcrab.stock.fit import UNITS, Fit

_KEPT = Limit(200_000_000, "values to keep", "Keep fewer paths (kept_paths), years or scenarios.")
CONTROLS = Message("Changes to the rule")
_RARELY = 0.01
_KEPT_FOR_QUANTILES = 203


def project(
    stock: Fit,
    recruitment: StockRecruit | None,
    rule: Rules | None = None,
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
        A `HarvestRule`, `FixedCatch`, `Type2Rule` or `ManagementProcedure`; or your own function,
        which takes a `StockState` and returns the F that multiplies the selectivity; or a list
        of any of these, or a dict of them by name. With None, only current F is run.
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
    given = {"biology": biology, "fishing": fishing, "noise": noise, "fixed_catch": fixed_catch}
    chosen = {**given, "first_rule_year": first_rule_year, "full_uncertainty": full_uncertainty}
    chosen |= {"simulations": simulations, "seed": seed}
    scenarios = scenarios_of(rule)
    points = shared_points(scenarios) if points is None else points
    biology, fishing = assumed(points, biology, fishing)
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
    frame = Frame.checked(simulation, points, years, first_rule_year, fixed_catch, horizon)
    forecast = with_departures(frame.forecast(scenarios, kept_paths), stock, scenarios, chosen)
    warn_about(forecast.check())
    return forecast


@dataclass(frozen=True, eq=False)
class Frame:
    """What all the scenarios of a forecast share."""

    simulation: Simulation
    points: Points | None
    years: range
    first_rule_year: int
    fixed_catch: Mapping[int, float]
    horizon: int

    @classmethod
    def checked(
        cls,
        simulation: Simulation,
        points: Points | None,
        years: int,
        first_rule_year: int | None,
        fixed_catch: object,
        horizon: int,
    ) -> Self:
        """Check the arguments of `project`, and fill in their defaults."""
        if points is not None:
            levels_of(points)
        require_number("years", years, at_least=1, whole=True)
        require_number("horizon", horizon, at_least=1, whole=True)
        require_projection_within(draws=len(simulation.draws), years=years)
        first, last = simulation.first_year, simulation.first_year + years - 1
        start = min(first + 1, last) if first_rule_year is None else first_rule_year
        require_number("first_rule_year", start, at_least=first, at_most=last, whole=True)
        fixed, span = _checked_catches(fixed_catch, first, last), range(first, last + 1)
        return cls(simulation, points, span, int(start), fixed, int(horizon))

    def procedure(
        self,
        plan: ManagementProcedure | None,
        kind: Callable[..., PerfectKnowledge] = PerfectKnowledge,
    ) -> PerfectKnowledge:
        """Return the manager of one run of a scenario, or of current F."""
        simulation, start = self.simulation, self.first_rule_year
        if plan is not None:
            plan._require_years(range(start, self.years.stop))
        last_catch = simulation.stock.trajectories["catch"].to_numpy()[:, -1]
        shared = last_catch[simulation.draws], self.fixed_catch, self.points
        return kind(simulation, plan, simulation.selectivity, start, *shared)

    def forecast(
        self,
        scenarios: Mapping[str, ManagementProcedure],
        kept_paths: int,
        kind: Callable[..., PerfectKnowledge] = PerfectKnowledge,
    ) -> Forecast:
        """Run each scenario under a manager of this kind, and then current F."""
        simulation, points, years = self.simulation, self.points, len(self.years)
        count, plans = len(simulation.draws), {**scenarios, CURRENT: None}
        require_number("kept_paths", kept_paths, at_least=0, whole=True)
        require_projection_within(draws=count, years=years, scenarios=len(plans))
        kept = np.linspace(0, count - 1, min(kept_paths, count)).astype(int)
        # All are set up first, so that a mistake in the last costs no run.
        waiting = {name: self.procedure(plan, kind) for name, plan in plans.items()}
        more = len(waiting[CURRENT].entries) - len(ACCOUNT)
        each = (len(UNITS) + more) * len(kept) + len(UNITS) * _KEPT_FOR_QUANTILES
        require_within(_KEPT, len(plans) * years * each, "The projection")

        results, scores = [], {}
        cut: dict[tuple[str, int], float] = {}
        for name in plans:
            procedure = waiting.pop(name)
            card = Scorecard(simulation, points, self.first_rule_year, self.horizon)
            results.append(_run(simulation, procedure, card, years, points, kept))
            scores[name] = card.scores()
            cut |= {(name, year): share for year, share in procedure.cut.items()}
        labels = {"beta": list(plans), "year": np.array(self.years), "level": list(LEVELS)}
        labels |= {"quantity": list(UNITS), "entry": list(procedure.entries)}
        summary = xr.concat(results, "beta").assign_coords(labels)
        betas, start = betas_of(scenarios), self.first_rule_year
        checks = [
            *forecast_checks(
                simulation, points, summary, betas, start, self.horizon, self.fixed_catch
            ),
            *_control_checks([scenarios[name] for name in betas]),
            *_catch_checks({at: v for at, v in cut.items() if at[1] in self.fixed_catch}),
            *_allowed_checks({at: v for at, v in cut.items() if at[1] not in self.fixed_catch}),
        ]
        current = simulation.dynamics.summary_f(simulation.pattern.current.mean(axis=0))
        return Forecast(
            points=points,
            first_rule_year=self.first_rule_year,
            horizon=self.horizon,
            fixed_catch=self.fixed_catch,
            biology=simulation.dynamics.assumptions.biology,
            fishing=simulation.dynamics.assumptions.fishing,
            noise=simulation.noise,
            simulations=count,
            seed=simulation.seed,
            full_uncertainty=simulation.full_uncertainty,
            _summary=summary.assign_coords(draw=("path", simulation.draws[kept])),
            _scores=scores,
            _betas=betas,
            _current_f=float(current.mean()),
            _checks=simulation.checks + Checks(tuple(checks)),
        )


def _run(
    simulation: Simulation,
    procedure: PerfectKnowledge,
    card: Scorecard,
    years: int,
    points: Points | None,
    kept: np.ndarray,
) -> xr.Dataset:
    """Run one scenario, and summarise each year as it passes."""
    levels, parts, classes = simulation.levels(points), [], ClassRecord()
    rows, values = [], np.empty((len(UNITS), len(simulation.draws)))
    for year in simulation.run(simulation.dynamics.start(long_run=False), procedure, years):
        biomass, catch = year.paths.biomass(), year.catch
        card.add(year)
        classes.add(year.paths.by_class(year.f))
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
        account = np.full((len(procedure.entries), len(kept)), np.nan)
        for row, name in zip(account, procedure.entries, strict=True):
            if np.ndim(entry := procedure.account.get(name, np.nan)):
                row[:] = np.take(entry, kept)
        moments = values.mean(axis=1), values.std(axis=1)
        rows.append((*moments, quantiles_of(values), values[:, kept], above, account))
    by = ("year", "quantity")
    dims = {"mean": by, "sd": by, "quantiles": (*by, "quantile"), "kept": (*by, "path")}
    dims |= {"above": ("year", "level"), "account": ("year", "entry", "path")}
    columns = zip(dims.items(), zip(*rows, strict=True), strict=True)
    arrays = {name: (each, np.array(column)) for (name, each), column in columns}
    arrays["parts"] = ("year", "part"), np.array([[*each.values()] for each in parts], dtype=float)
    return xr.Dataset({**arrays, "by_class": classes.labelled()}, {"part": list(parts[0])})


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


def _control_checks(by_beta: list[ManagementProcedure]) -> list[Check]:
    """Say so if the scenarios that are named by their beta are more than the plain rule."""
    names = ("limits", "banking", "largest_f")
    used = ["beta_by_year"] * any(getattr(each.rule, "beta_by_year", None) for each in by_beta)
    used += [name for name in names if any(getattr(each, name) for each in by_beta)]
    finding = Message(
        "The catch at each β also follows these settings: {names}.", names=", ".join(used)
    )
    return [Check(CONTROLS, "pass", finding)] if used else []


def _allowed_checks(cut: Mapping[tuple[str, int], float]) -> list[Check]:
    """Warn if a scenario often allows a catch that the stock cannot give."""
    if not cut:
        return []
    name, ((scenario, year), share) = Message("Allowed catch"), max(cut.items(), key=lambda i: i[1])
    if share == 0:
        return [Check(name, "pass", Message("Every path could give the catch that was allowed."))]
    finding = Message(
        "Under {scenario}, {percent:.3g}% of the paths could not give the catch allowed in {year}, "
        "and were all but fished out. No scenario or year has more.",
        scenario=scenario,
        year=year,
        percent=100 * share,
    )
    remedy = Message(
        "That scenario can collapse the stock. If the fleet could not fish so hard, set largest_f."
    )
    return [Check(name, "warn" if share > _RARELY else "pass", finding, remedy)]
