"""The meeting's four questions, answered."""

from dataclasses import dataclass

import numpy as np

from pysnowcrab.advice.points import by_draw
from pysnowcrab.core.checks import Verdict
from pysnowcrab.core.display import format_number
from pysnowcrab.core.messages import Message, joined
from pysnowcrab.report.cells import rounded_chance
from pysnowcrab.report.findings import Findings
from pysnowcrab.stock.abilities import Refittable, offered

_MOST_NAMED = 4


@dataclass(frozen=True)
class Answer:
    """A question, its short answer, and the sentences behind that."""

    question: str
    headline: str
    details: tuple[str, ...]
    tone: Verdict | None = None

    def as_text(self) -> str:
        """Return it all in English, for a terminal."""
        return "\n      ".join([self.headline, *self.details])


def answers(found: Findings) -> list[Answer]:
    """Say where the stock stands, what to catch, which beta is safe, and what to trust."""
    return [_standing(found), _catch(found), _largest_beta(found), _trust(found)]


def _tonnes(value: float) -> Message:
    return Message("{amount} t", amount=format_number(value))


def _interval(lower: float, upper: float) -> Message:
    return Message("90% interval: {lower} to {upper}.", lower=_tonnes(lower), upper=_tonnes(upper))


def _percent(value: float) -> str:
    """Round a chance, but never to a certainty that it does not reach."""
    if 99.5 <= value < 100:
        return ">99%"
    if 0 < value <= 0.5:
        return "<1%"
    return f"{rounded_chance(value)}%"


def _standing(found: Findings) -> Answer:
    now, levels = found._standing, found._in_use
    details = [
        Message(
            "That is {ratio:.2f} times the target of {target}; the limit is {limit}. "
            "F is {f_ratio:.2f} times Fmsy.",
            ratio=now["mean"] / levels.sb_target,
            target=_tonnes(levels.sb_target),
            limit=_tonnes(levels.sb_limit),
            f_ratio=now["f_ratio"],
        )
    ]
    if not np.isfinite(now["sb_ratio"] + now["f_ratio"]):
        details = [Message("The stock has no status in {year}.", year=int(found.stock.years[-1]))]
    elif found._has_draws or by_draw(levels):
        chances = Message(
            "Chance above the target {target}, above the limit {limit}, of F above Fmsy {f}.",
            target=_percent(now["above_target"]),
            limit=_percent(now["above_limit"]),
            f=_percent(now["above_f_msy"]),
        )
        details = [_interval(now["lower"], now["upper"])] * found._has_draws + [*details, chances]
    else:
        details.append(Message("This is a point estimate, so it has no probability."))
    question = Message("Spawning biomass in {year}", year=int(found.stock.years[-1]))
    return Answer(question, _tonnes(now["mean"]), tuple(details))


def _catch(found: Findings) -> Answer:
    advice = found._advice
    year = int(advice["year"])
    if year in found.forecast.fixed_catch:
        basis = Message("This year's catch is fixed by the settings, not by the rule.")
    else:
        basis = Message("The mean under the rule with β = {beta}.", beta=found._scenario)
    if found.adopted:
        points = Message("The reference points are the adopted ones.")
    else:
        points = Message("The reference points are those estimated here.")
    details: tuple[str, ...] = (basis, points)
    # A fixed catch has no interval, unless some paths cannot give it.
    if _tonnes(advice["lower"]) != _tonnes(advice["upper"]):
        caveat = [] if found._has_draws else [Message("It leaves out the assessment's own error.")]
        details = (_interval(advice["lower"], advice["upper"]), *caveat, *details)
    return Answer(Message("Catch advice for {year}", year=year), _tonnes(advice["mean"]), details)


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
            "At β = {beta} the chance is {chance}.", beta=found._scenario, chance=_percent(chance)
        ),
    )
    details += tuple(c.finding for c in forecast.check() if c.name == "Largest β")
    headline = Message("None") if beta is None else f"β = {beta:g}"
    return Answer(Message("Largest β that meets the target"), headline, details)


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
    if offered(found.fit, Refittable) is None:
        details.append(Message("The stock is taken as given; nothing was fitted."))
    elif found.diagnostics is None:
        details.append(Message("Retrospective bias and skill were not tested (--diagnostics)."))
    headline = {
        "fail": Message("No: checks failed"),
        "warn": Message("Read the warnings"),
        "pass": Message("The checks passed"),
    }[tone]
    return Answer(Message("Can the fit be trusted?"), headline, tuple(details), tone)
