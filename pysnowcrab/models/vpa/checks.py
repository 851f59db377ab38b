"""What can be doubtful in a fitted VPA."""

from dataclasses import replace

import numpy as np

from pysnowcrab.core.checks import Check, Checks
from pysnowcrab.core.ledger import spans
from pysnowcrab.core.messages import Message
from pysnowcrab.models.age.catch_equations import catch_fraction
from pysnowcrab.models.age.history import AgeHistory
from pysnowcrab.models.vpa.model import Solution, VpaModel
from pysnowcrab.models.vpa.refitting import Concessions
from pysnowcrab.models.vpa.terminal import recent_years
from pysnowcrab.models.vpa.year_classes import LARGEST_F

_CATCH_GAP = 0.1
_EXACT_FIT = 1e-8
_FARTHEST_CLASS = 20.0
_LARGEST_SOUND_F = 5.0
_LARGEST_RIDGE_SHIFT = 0.2


def vpa_checks(model: VpaModel, solution: Solution, concessions: Concessions) -> Checks:
    """Return the checks on the first variant of a solution."""
    checks = [_optimiser(solution), _parameters(model, solution), _catches(model, solution)]
    checks += _plus_group_split(model, solution)
    if seen := model.observations:
        checks.append(_indices(model, solution))
        surveyed = model.settings.surveyed_classes
        used = model.data._support([*seen.names, *([surveyed.index] if surveyed else [])])
        checks += [each for each in used if each not in model.data._support(model.data.indices)]
    if model.settings.ridge and model.settings.ridge.weight:
        checks.append(_ridge(model, solution))
    if model.classes.classes or model.settings.recruits:
        checks.append(_classes(model, solution))
    findings = []
    if short := ", ".join(concessions.short_indices):
        findings.append(Message("Left out, with too few years: {names}.", names=short))
    if ages := ", ".join(map(str, concessions.unseen_ages)):
        findings.append(Message("No index sees age {ages}, so F is its recent mean.", ages=ages))
    remedy = Message("Compare with the full fit with care.")
    checks += [Check(Message("Refit"), "warn", finding, remedy) for finding in findings]
    return Checks(tuple(checks))


def _optimiser(solution: Solution) -> Check:
    problem = None
    if not solution.rule_met[0]:
        problem = Message("No F was found that meets the rule for the last year.")
    elif not solution.minima.converged[0]:
        problem = Message("The search stopped short of a minimum.")
    return Check(
        Message("Optimiser"),
        "fail" if problem else "pass",
        problem or Message("The search converged."),
        Message("Try other recent_years or another terminal_f, or tune to more indices."),
    )


def _parameters(model: VpaModel, solution: Solution) -> Check:
    ages, minima = model.data.ages[model.terminal.free_rows], solution.minima
    names = [Message("F at age {age}", age=int(age)) for age in ages]
    names += [Message("the recruits of {year}", year=y) for y in model.closed_recruits.fitted]
    names.append(Message("alpha"))
    doubtful = np.flatnonzero((minima.on_bound | minima.flat)[:, 0])
    finding = Message("Each parameter is inside its bounds and determined by the data.")
    if doubtful.size:
        at = doubtful[0]
        facts = {"name": names[at], "count": doubtful.size, "all": len(minima.flat)}
        finding = Message(
            "The data do not determine {name} ({count} of {all} parameters are in doubt).", **facts
        )
        if minima.on_bound[at, 0]:
            finding = Message(
                "{name} stopped on its bound, {bound:.3g} ({count} of {all} parameters are in "
                "doubt).",
                bound=float(np.exp(minima.parameters[at, 0])),
                **facts,
            )
    return Check(
        Message("Last-year parameters"),
        "fail" if doubtful.size else "pass",
        finding,
        Message(
            "Add an index for that age, supply its year class, or estimate fewer parameters. A "
            "ridge penalty holds back an F that runs high."
        ),
    )


def _catches(model: VpaModel, solution: Solution) -> Check:
    data, cohorts, name = model.data, model.cohorts, Message("Catches")
    if cohorts.stand_ins.any():
        year, row = np.argwhere(cohorts.stand_ins)[-1]
        finding = Message(
            "{count} zero catches, such as age {age} in {year}, would have to size a cohort. Half "
            "of the smallest catch at that age stands in for each.",
            count=int(cohorts.stand_ins.sum()),
            age=int(data.ages[row]),
            year=int(data.years[year]),
        )
        remedy = Message(
            "Those cohorts are guesses. Supply their size, or pool ages with plus_age."
        )
        return Check(name, "warn", finding, remedy)
    catch, fished = cohorts.catch.T, np.s_[0, :, : cohorts.years]
    with np.errstate(all="ignore"):
        fraction = catch_fraction(solution.f[fished], cohorts.catch_m.T, cohorts.equation)
        gap = np.where(catch > 0, np.abs(solution.numbers[fished] * fraction / catch - 1), 0)
    row, year = np.unravel_index(np.nan_to_num(gap).argmax(), gap.shape)
    finding = Message("Numbers and F give back every catch.")
    if gap[row, year] > 1e-4:
        finding = Message(
            "Numbers and F miss the catch by up to {gap:.1%}, at age {age} in {year}.",
            gap=float(gap[row, year]),
            age=int(data.ages[row]),
            year=int(data.years[year]),
        )
    remedy = Message(
        "Pope's split of the oldest ages is approximate when alpha is not 1: use Baranov's "
        "equation. If a catch next to the plus group is zero, pool ages with plus_age."
    )
    return Check(name, "warn" if gap[row, year] > _CATCH_GAP else "pass", finding, remedy)


def _plus_group_split(model: VpaModel, solution: Solution) -> list[Check]:
    """Doubt the years in which a zero catch divides the plus group's survivors."""
    data, cohorts = model.data, model.cohorts
    pair = np.take_along_axis(cohorts.catch, cohorts.oldest[:, None] - [1, 0], axis=1)
    zero = (pair == 0).any(axis=1) & cohorts.linked
    zero[[*cohorts.closed, -1]] = False
    if not (data.plus_group and zero.any()):
        return []
    facts = {"years": spans(data.years[np.flatnonzero(zero)])}
    finding = Message(
        "The catch of the plus group, or of the age below, is zero in {years}. The two are sized "
        "by their catches, so their numbers and F are unreliable up to then.",
        **facts,
    )
    spoilt = False
    if (seen := model.observations) is not None:
        spoilt = seen.years.min() <= data.years[np.flatnonzero(zero)[-1]]
    if spoilt or zero[np.isin(data.years, recent_years(data, model.settings))[: len(zero)]].any():
        finding = Message(
            "The catch of the plus group, or of the age below, is zero in {years}. The two are "
            "sized by their catches, so their year classes are unreliable, and tuning or the "
            "recent mean F carries the error into the last year and the advice.",
            **facts,
        )
    failed = spoilt and np.nanmax(solution.f[0, :, :-1]) > _LARGEST_SOUND_F
    remedy = Message("Pool the oldest ages with plus_age, so that both have a catch in every year.")
    return [Check(Message("Plus group"), "fail" if failed else "warn", finding, remedy)]


def _indices(model: VpaModel, solution: Solution) -> Check:
    seen, misfit, name = model.observations, solution.misfit, Message("Indices")
    assert seen is not None and misfit is not None
    names = np.array(seen.names)
    if seen.objective == "likelihood" and (exact := misfit.variance[:, 0] < _EXACT_FIT).any():
        finding = Message(
            "The fit passes through every value of {names}, so the likelihood has no maximum.",
            names=", ".join(names[exact]),
        )
        return Check(name, "fail", finding, Message("Use least squares, or longer indices."))
    if (falling := misfit.power[:, 0] <= 0).any():
        finding = Message(
            "b is not above zero for {names}: the index does not rise with the stock.",
            names=", ".join(names[falling]),
        )
        return Check(name, "warn", finding, Message("Fix its power at 1, or leave it out."))
    finding = Message(
        "{values} values of {count} indices were fitted; {missing} missing ones were skipped.",
        values=len(seen.values),
        count=len(names),
        missing=len(names) * len(model.data.years) + len(seen.ahead) - len(seen.values),
    )
    return Check(name, "pass", finding)


def _ridge(model: VpaModel, solution: Solution) -> Check:
    """Say how far the penalty has moved the stock from what the indices alone give."""
    free = model.solve(replace(model.variant, weight=np.zeros((1, 1))), solution.minima.parameters)
    ridge, plain = (
        AgeHistory.of(model.data, each.numbers, each.f, "pope").spawning_biomass()[0, -1]
        for each in (solution, free)
    )
    shift = float(ridge / plain - 1) if plain > 0 else 0.0
    return Check(
        Message("Ridge penalty"),
        "warn" if abs(shift) > _LARGEST_RIDGE_SHIFT else "pass",
        Message("It changes the last spawning biomass by {shift:+.0%}.", shift=shift),
        Message(
            "The stock rests on the penalty, and a bootstrap's intervals leave out its bias. "
            "Choose the weight with a ridge search, and compare with a smaller one."
        ),
    )


def _classes(model: VpaModel, solution: Solution) -> Check:
    classes, years, name = model.classes, model.data.years, Message("Supplied year classes")
    remedy = Message("Check that they are in thousands, or leave that class to the VPA.")
    for each, size in zip(classes.classes, classes.sizes(solution.last)[:, 0], strict=True):
        needed = solution.numbers[0, each.row, each.year] if each.year < model.cohorts.years else 0
        # A class that runs out only in the last year has the largest F allowed.
        if needed > size * (1 + 1e-6) or solution.last.f[each.last_row, 0] >= LARGEST_F:
            finding = Message(
                "The {size:,.0f} thousand supplied for {year} are fewer than were caught of them.",
                size=float(size),
                year=int(years[0] + each.year),
            )
            return Check(name, "fail", finding, remedy)
    given = np.isin(years, list(model.settings.recruits))
    own = solution.numbers[0, 0, ~given]
    for year, size in model.settings.recruits.items():
        if own.size and not own.min() / _FARTHEST_CLASS < size < own.max() * _FARTHEST_CLASS:
            finding = Message(
                "The {size:,.0f} thousand supplied for {year} are far from the VPA's own recruits, "
                "which run from {least:,.0f} to {most:,.0f} thousand.",
                size=float(size),
                year=year,
                least=float(own.min()),
                most=float(own.max()),
            )
            return Check(name, "fail", finding, remedy)
    if classes.calibration and (lacking := np.isnan(classes.calibration.recent).sum()):
        finding = Message(
            "{count} have no survey value, and were given the average size.", count=int(lacking)
        )
        return Check(name, "warn", finding, Message("Check the years of surveyed_classes."))
    return Check(name, "pass", Message("Each is large enough for its catches."))
