"""The meeting's four questions, answered."""

from dataclasses import dataclass

import numpy as np

from pysnowcrab.advice.points import by_draw
from pysnowcrab.advice.projection import CONTROLS
from pysnowcrab.core.checks import Verdict
from pysnowcrab.core.messages import Message, joined
from pysnowcrab.report.findings import Findings
from pysnowcrab.report.language import Language, translate
from pysnowcrab.report.misfit import misfit
from pysnowcrab.report.outlook import Outlook
from pysnowcrab.report.phrases import percent, scenario_name, sentences, tonnes
from pysnowcrab.report.proxy import limit_details
from pysnowcrab.report.summary_table import against_last_catch, cut_of_f, scenario_rows
from pysnowcrab.stock.abilities import Refittable, offered

_MOST_NAMED = 4


@dataclass(frozen=True)
class Answer:
    """A question, its short answer, and the sentences behind that.

    With a `gist`, a card shows that and folds the details away.
    """

    question: str
    headline: str
    details: tuple[str, ...]
    tone: Verdict | None = None
    gist: str = ""

    def as_text(self, lang: Language = "en") -> str:
        """Return the answer and its details, for a terminal."""
        return "\n      ".join(translate(each, lang) for each in (self.headline, *self.details))


def cards(outlook: Outlook) -> list[Answer]:
    """Say where the stock stands, what to catch, which beta is safe, and what to trust."""
    found = outlook.found
    return [
        _standing(found),
        _catch(outlook),
        *_overfishing(found),
        _largest_beta(found),
        _trust(found),
    ]


def answers(found: Findings) -> list[Answer]:
    """Return the cards and, for a terminal, what else the first screen says."""
    outlook = Outlook(found)
    rows = scenario_rows(outlook, found._scenario)
    lines = (Message("{name}: {remark}", name=row.name, remark=row.text) for row in rows)
    scenario = scenario_name(found.forecast, found._scenario)
    said = [*cards(outlook), Answer(Message("Outlook"), scenario, tuple(lines))]
    if warning := misfit(found):
        said.append(Answer(Message("Misfit"), warning, ()))
    return said


def _interval(lower: float, upper: float) -> Message:
    return Message("90% interval: {lower} to {upper}.", lower=tonnes(lower), upper=tonnes(upper))


def _standing(found: Findings) -> Answer:
    now, levels = found._standing, found._in_use
    details = [
        Message(
            "That is {ratio:.2f} times the target of {target}; the limit is {limit}. "
            "F is {f_ratio:.2f} times Fmsy.",
            ratio=now["mean"] / levels.sb_target,
            target=tonnes(levels.sb_target),
            limit=tonnes(levels.sb_limit),
            f_ratio=now["f_ratio"],
        )
    ]
    gist = Message(
        "The target is {target}, and the limit {limit}.",
        target=tonnes(levels.sb_target),
        limit=tonnes(levels.sb_limit),
    )
    if not np.isfinite(now["sb_ratio"] + now["f_ratio"]):
        gist = Message("The stock has no status in {year}.", year=int(found.stock.years[-1]))
        details = [gist]
    elif found._has_draws or by_draw(levels):
        chances = Message(
            "Chance above the target {target}, above the limit {limit}, of F above Fmsy {f}.",
            target=percent(now["above_target"]),
            limit=percent(now["above_limit"]),
            f=percent(now["above_f_msy"]),
        )
        details = [_interval(now["lower"], now["upper"])] * found._has_draws + [*details, chances]
    else:
        details.append(Message("This is a point estimate, so it has no probability."))
    question = Message("Spawning biomass in {year}", year=int(found.stock.years[-1]))
    return Answer(question, tonnes(now["mean"]), tuple(details), gist=gist)


def _catch(outlook: Outlook) -> Answer:
    found, advice = outlook.found, outlook.found._advice
    year = int(advice["year"])
    if year in found.forecast.fixed_catch:
        basis = Message("This year's catch is fixed by the settings, not by the rule.")
    else:
        basis = Message("The mean under the rule with β = {beta}.", beta=found._scenario)
    if found.adopted:
        points = Message("The reference points are the adopted ones.")
    else:
        points = Message("The reference points are those estimated here.")
    fixed = year in found.forecast.fixed_catch
    controls = [c.finding for c in found.forecast.check() if c.name == CONTROLS and not fixed]
    details: tuple[str, ...] = (basis, *controls, points)
    # A fixed catch has no interval, unless some paths cannot give it.
    if tonnes(advice["lower"]) != tonnes(advice["upper"]):
        caveat = [] if found._has_draws else [Message("It leaves out the assessment's own error.")]
        interval = Message(
            "90% interval: {least} to {most}.",
            least=tonnes(advice["lower"]),
            most=tonnes(advice["upper"]),
        )
        details = (interval, *caveat, *details)
    said = [against_last_catch(outlook, advice["mean"]), basis if fixed else None]
    if outlook.has_levels and outlook.follows_rule(found._scenario):
        said.append(cut_of_f(outlook.ahead(found._scenario).loc[year]))
    gist = sentences(*said, *controls) if any(said) else basis
    question = Message("Catch advice for {year}", year=year)
    return Answer(question, tonnes(advice["mean"]), details, gist=gist)


def _overfishing(found: Findings) -> list[Answer]:
    if (limit := found.steps.get("overfishing_limit")) is None:
        return []
    spread, details = limit.summary(), limit_details(limit)
    gist = details[0]
    if spread["upper"] > spread["lower"]:
        details.insert(0, _interval(spread["lower"], spread["upper"]))
    if not found._has_draws:
        details.append(Message("It leaves out the assessment's own error."))
    question = Message("Median overfishing limit for {year}", year=limit.year)
    return [Answer(question, tonnes(spread["median"]), tuple(details), gist=gist)]


def _largest_beta(found: Findings) -> Answer:
    forecast = found.forecast
    beta, year = forecast.largest_beta(), forecast.first_rule_year + forecast.horizon
    chance = forecast.probability_above("target").set_index("beta")[year][found._scenario]
    details: tuple[str, ...] = (
        Message(
            "Of the β that were run, the largest with at least a 50% chance of being above the "
            "target in {year}.",
            year=year,
        ),
        Message(
            "At β = {beta} the chance is {chance}.", beta=found._scenario, chance=percent(chance)
        ),
    )
    details += tuple(c.finding for c in forecast.check() if c.name == "Largest β")
    headline = Message("None") if beta is None else f"β = {beta:g}"
    gist = Message(
        "The advice uses β = {beta}, which has a {chance} chance of the target in {year}.",
        beta=found._scenario,
        chance=percent(chance),
        year=year,
    )
    return Answer(Message("Largest β that meets the target"), headline, details, gist=gist)


def _trust(found: Findings) -> Answer:
    verdicts = [check.verdict for check in found.check()]
    counts = {verdict: verdicts.count(verdict) for verdict in ("pass", "warn", "fail")}
    details = [
        Message(
            "Checks passed: {passed}; with a warning: {warned}; failed: {failed}.",
            passed=counts["pass"],
            warned=counts["warn"],
            failed=counts["fail"],
        )
    ]
    tone: Verdict = "fail" if counts["fail"] else "warn" if counts["warn"] else "pass"
    if tone != "pass":
        names = dict.fromkeys(check.name for check in found.check() if check.verdict == tone)
        shown = [*names][:_MOST_NAMED] + ["…"] * (len(names) > _MOST_NAMED)
        details.append(Message("See: {names}.", names=joined(shown)))
    gist = details[-1]
    if offered(found.fit, Refittable) is None:
        details.append(Message("The stock is taken as given; nothing was fitted."))
    elif found.diagnostics is None:
        details.append(Message("Retrospective bias and skill were not tested (--diagnostics)."))
    if tone == "pass":
        gist = details[-1]
    headline = {
        "fail": Message("No: checks failed"),
        "warn": Message("Read the warnings"),
        "pass": Message("The checks passed"),
    }[tone]
    return Answer(Message("Can the fit be trusted?"), headline, tuple(details), tone, gist)
