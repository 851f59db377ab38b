"""Estimates MSY and the reference points that go with it, by simulation."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from pysnowcrab.advice.loop import Simulation
from pysnowcrab.advice.per_recruit import PerRecruit
from pysnowcrab.advice.points import Equilibrium, Level, ReferencePoints, checked_levels
from pysnowcrab.advice.points_by_draw import PATHS_PER_CASE, points_of_each_case
from pysnowcrab.advice.quantiles import quantiles_of
from pysnowcrab.advice.recruitment.curve import StockRecruit
from pysnowcrab.advice.recruitment.curve_error import CASES
from pysnowcrab.advice.recruitment.noise import RecruitmentNoise
from pysnowcrab.advice.rule_catch import CatchResponse
from pysnowcrab.advice.yield_curve import MEANS, LongRun, YieldCurve, standard_error
from pysnowcrab.core.checks import Check, Checks, Verdict, warn_about
from pysnowcrab.core.errors import InputError, require_type
from pysnowcrab.core.messages import Message
from pysnowcrab.core.seeds import resolve_seed
from pysnowcrab.io.limits import YEARS, require_projection_within
from pysnowcrab.stock.assumptions import Biology, Fishing
from pysnowcrab.stock.fit import Fit

GENERATIONS = 20
# Each point's share of MSY, and whether it lies above Fmsy.
_SHARES = {
    "0.95msy_low": (0.95, False),
    "0.95msy_high": (0.95, True),
    "0.6msy": (0.6, True),
    "0.1msy": (0.1, True),
}
_ORDER = ("unfished", "0.95msy_low", "msy", "0.95msy_high", "0.6msy", "0.1msy", "sb_min")
_MOST_ERROR = 0.03
_MOST_DRIFT = 0.02
# A drift that fails if it is beyond simulation error, and one that no error excuses.
_FAILING_DRIFT, _WILD_DRIFT = 0.05, 0.2


def reference_points(
    stock: Fit,
    recruitment: StockRecruit | None,
    *,
    biology: Biology | None = None,
    fishing: Fishing | None = None,
    noise: RecruitmentNoise | None = None,
    equilibrium: Equilibrium | None = None,
    target: Level = "sb-msy",
    limit: Level = "sb-0.6msy",
    ban: Level = "sb-0.1msy",
    seed: int | None = None,
    full_uncertainty: bool = False,
) -> ReferencePoints:
    """Find the constant F with the largest long-run mean catch, and the points round it.

    Parameters
    ----------
    stock
        A fitted stock, or one from `stock_from_state`.
    recruitment
        A fitted or adopted curve; None for a model that needs none.
    biology, fishing, noise
        What is assumed about the future. By default the means of the last 3 years, and the
        curve's lognormal noise.
    equilibrium
        The length of a run and its number of paths.
    target, limit, ban
        ``"sb-msy"``, ``"sb-0.6msy"``, ``"sb-0.1msy"``, ``"sb-min"`` (the lowest on record), or
        tonnes.
    seed
        Every F is run on the same random numbers.
    full_uncertainty
        Carry the curve's own error as well as the stock's, and find each draw's own points too:
        see `ReferencePoints.by_draw`. The status and the forecast then measure each draw against
        its own levels, while a harvest rule uses the pooled ones.

    Returns
    -------
    ReferencePoints
    """
    require_type("equilibrium", equilibrium, Equilibrium | None)
    levels = checked_levels({"target": target, "limit": limit, "ban": ban})
    run = equilibrium or Equilibrium()
    simulate = partial(
        Simulation,
        stock,
        recruitment,
        biology=biology,
        fishing=fishing,
        noise=noise,
        seed=resolve_seed(seed),
        full_uncertainty=full_uncertainty,
    )
    simulation = simulate(simulations=run.simulations)
    if recruitment is not None and recruitment.curve == "proportional":
        raise InputError(
            "With recruits in proportion to spawners the stock grows or shrinks without end, so "
            "there is no MSY. Use another curve, or per_recruit, or give AdoptedPoints."
        )
    dynamics = simulation.dynamics
    usual = min(round(GENERATIONS * dynamics.generation_years()), YEARS.most)
    years = run.years or max(usual, 2 * run.averaged_years)
    require_projection_within(draws=run.simulations, years=years)
    per_recruit = PerRecruit._of(dynamics, simulation.pattern) if dynamics.life_table() else None
    record = stock.trajectories["spawning_biomass"]
    lowest = record.isel(year=int(np.nanargmin(record.mean("draw", skipna=False).to_numpy())))

    curve = YieldCurve(simulation, years, run.averaged_years)
    curve.survey(per_recruit.f_at_spr(30) if per_recruit else np.nan)
    found = _search(curve, float(lowest.mean()))
    table = _states(list(found.values()), per_recruit).set_axis(list(found))
    table = table.join(_errors(curve, found)).reindex(_ORDER).rename_axis("point")
    top, spawners = table.loc["msy"], table["spawning_biomass"]
    steepness, checks = np.nan, [_peak_check(curve, top), _drift_check(found), _error_check(top)]
    if recruitment is not None:
        on_curve = table.at["unfished", "recruits"] / found["unfished"].recruit_survival
        replacing = spawners["unfished"] / max(on_curve, 1e-300)
        steepness = float(pd.Series(recruitment.steepness(max(replacing, 1e-300))).mean())
        checks.insert(0, _renewal_check(np.asarray(recruitment.a) * replacing))
    points = ReferencePoints(
        f_msy=float(top["f"]),
        msy=float(top["catch"]),
        sb_msy=float(top["spawning_biomass"]),
        u_msy=float(top["exploitation"]),
        spr_msy_percent=float(top["spr_percent"]),
        f_95_percent=(float(table.at["0.95msy_low", "f"]), float(table.at["0.95msy_high", "f"])),
        sb0=float(spawners["unfished"]),
        sb_06msy=float(spawners["0.6msy"]),
        sb_01msy=float(spawners["0.1msy"]),
        sb_min=float(lowest.mean()),
        sb_min_year=int(lowest["year"]),
        steepness=steepness,
        levels=levels,
        per_recruit=per_recruit,
        biology=biology,
        fishing=fishing,
        noise=simulation.noise,
        equilibrium=replace(run, years=years),
        seed=simulation.seed,
        _points=table,
        _curve=_states(curve.runs, per_recruit),
        _curve_quantiles={
            name: np.array([each.quantiles[name] for each in curve.runs])
            for name in ("catch", "spawning_biomass")
        },
        _catch_by_class=pd.DataFrame([each.catch_by_class for each in curve.runs]),
        _response=CatchResponse(curve.knots, np.array([each.response for each in curve.runs])),
        _sb_min_quantiles=quantiles_of(lowest.to_numpy()),
        _selectivity=pd.Series(
            simulation.pattern.mean_selectivity[:, 0],
            pd.Index(dynamics.classes, name=dynamics.class_name),
            name="selectivity",
        ),
        _checks=simulation.checks + Checks(tuple(checks)),
        _found=Checks(tuple(checks)).passed,
    )
    if full_uncertainty:
        cases = simulate(simulations=CASES * PATHS_PER_CASE)
        own, check = points_of_each_case(cases, years, points.summary())
        own["sb_min"] = lowest.to_numpy()[cases.draws[::PATHS_PER_CASE]]
        points = replace(points, _own=own, _checks=points._checks + Checks((check,)))
    warn_about(points.check())
    return points


def _search(curve: YieldCurve, sb_min: float) -> dict[str, LongRun]:
    """Return the run at each point that exists."""
    peak = curve.peak()
    if not peak.mean("catch") > 0:
        raise InputError(
            "No F gives a catch in the long run. Check the units of the curve (thousands of "
            "recruits from tonnes), and that the fished ages have a weight."
        )
    found: dict[str, LongRun | None] = {"unfished": curve.at(0.0), "msy": peak}
    for name, (share, upward) in _SHARES.items():
        found[name] = curve.crossing("catch", share * peak.mean("catch"), peak.f, upward=upward)
    found["sb_min"] = curve.crossing("spawning_biomass", sb_min, 0, upward=True) if sb_min else None
    return {name: run for name, run in found.items() if run is not None}


def _states(runs: list[LongRun], per_recruit: PerRecruit | None) -> pd.DataFrame:
    table = pd.DataFrame([{"f": run.f, **{n: run.mean(n) for n in MEANS}} for run in runs])
    table["exploitation"] = table["catch"] / table["biomass"]
    if per_recruit is None:
        return table.assign(spr_percent=np.nan, ypr_g=np.nan)
    return table.join(per_recruit.curve(table["f"])[["spr_percent", "ypr_g"]])


def _errors(curve: YieldCurve, found: dict[str, LongRun]) -> pd.DataFrame:
    """Return Monte Carlo errors by the delta method, with the error of each point's F in them."""
    rows = {}
    for name, run in found.items():
        # By path, how far it pulls the point's F.
        pull = np.zeros_like(run.drift)
        if name == "msy" and {"0.95msy_low", "0.95msy_high"} <= set(found):
            three = [found["0.95msy_low"], run, found["0.95msy_high"]]
            catches = [each.by_path["catch"] for each in three]
            bend, slope, _ = np.polyfit([each.f - run.f for each in three], catches, 2)
            pull = -slope / (2 * bend.mean())
        elif name in _SHARES:
            short = _SHARES[name][0] * found["msy"].by_path["catch"] - run.by_path["catch"]
            pull = short / curve.slope("catch", run)
        elif name == "sb_min":
            pull = -run.by_path["spawning_biomass"] / curve.slope("spawning_biomass", run)
        rows[name] = {"f_error": standard_error(pull)} | {
            f"{each}_error": standard_error(run.by_path[each] + curve.slope(each, run) * pull)
            for each in ("spawning_biomass", "catch")
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def _renewal_check(slopes: np.ndarray) -> Check:
    typical = float(np.median(slopes))
    return Check(
        Message("Renewal without fishing"),
        "pass" if typical > 1 else "fail",
        Message("At low biomass, an unfished spawner leaves {value:.3g} spawners.", value=typical),
        Message("Below 1 the stock dies out. Check the units of the curve, and the biology."),
    )


def _peak_check(curve: YieldCurve, top: pd.Series) -> Check:
    name = Message("Peak of the yield curve")
    if curve.runs[-1].mean("catch") < 0.95 * top["catch"]:
        return Check(name, "pass", Message("The catch peaks at F = {f:.3g}.", f=top["f"]))
    return Check(
        name,
        "fail",
        Message("The catch has no clear peak up to F = {f:.3g}.", f=curve.runs[-1].f),
        Message("Fmsy is not defined by this curve and selectivity. Use a proxy such as F%SPR."),
    )


def _drift_check(found: dict[str, LongRun]) -> Check:
    """Check the two ends that should settle. Above Fmsy a stock may decline for centuries."""
    percent, moving = {}, {}
    for name in ("unfished", "msy"):
        run = found[name]
        level, drift = run.mean("spawning_biomass") + 1e-300, abs(run.drift.mean())
        percent[name] = 100 * drift / level
        least = np.clip(4 * standard_error(run.drift), _MOST_DRIFT * level, _WILD_DRIFT * level)
        moving[name] = drift > least
    finding = Message(
        "Over the last quarter of the run, SB0 and SBmsy move by up to {percent:.1f}%.",
        percent=max(percent.values()),
    )
    remedy = Message("The stock has not settled, so the points depend on the years run. Run more.")
    if moving["unfished"] and not moving["msy"]:
        finding = Message(
            "SBmsy has settled, but SB0 moves by {percent:.1f}% over the last quarter of the run.",
            percent=percent["unfished"],
        )
        remedy = Message(
            "Only SB0 and steepness are in doubt. Run more years, and average more of them if the "
            "unfished stock cycles, as it does under a steep Ricker curve."
        )
    verdict: Verdict = "warn" if any(moving.values()) else "pass"
    if moving["msy"] and percent["msy"] > 100 * _FAILING_DRIFT:
        verdict = "fail"
        remedy = Message(
            "These are not equilibrium points. Run more years and paths. If the stock dwindles "
            "even without fishing, this curve gives no MSY: check it, or adopt points."
        )
    return Check(Message("Equilibrium"), verdict, finding, remedy)


def _error_check(top: pd.Series) -> Check:
    error = max(top[f"{name}_error"] / top[name] for name in ("f", "spawning_biomass", "catch"))
    return Check(
        Message("Monte Carlo error"),
        "warn" if error > _MOST_ERROR else "pass",
        Message("It is up to {percent:.1f}% of Fmsy, SBmsy or MSY.", percent=100 * error),
        Message("Raise simulations: four times as many halve the error."),
    )
