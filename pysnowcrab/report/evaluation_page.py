"""What the report of a closed loop says."""

from collections.abc import Mapping

import pandas as pd

from pysnowcrab.advice.forecast import CURRENT
from pysnowcrab.core.checks import Verdict
from pysnowcrab.core.display import format_number
from pysnowcrab.core.messages import Message, joined
from pysnowcrab.management.evaluation import MEASURES, period_name
from pysnowcrab.report.answers import Answer
from pysnowcrab.report.assessment_page import SIMULATED
from pysnowcrab.report.evaluation_findings import EvaluationFindings
from pysnowcrab.report.language import Language
from pysnowcrab.report.page import Page
from pysnowcrab.report.plot.management import sample_paths, trade_off

Tables = Mapping[str, pd.DataFrame]


def evaluation_page(found: EvaluationFindings, tables: Tables, lang: Language) -> Page:
    """Lay out the whole report."""
    heading = found.assessment._heading
    page = Page(Message("{stock}: procedures in a closed loop", stock=heading.title(lang)), lang)
    if not found.check().passed:
        page.paragraph(Message("This evaluation FAILED its checks. Do not rely on it."), "fail")
    if heading.simulated:
        page.paragraph(SIMULATED, "warn")
    if remark := heading.remark(lang):
        page.paragraph(remark)
    page.cards(_answers(found))
    for section in (_risk, _catch, _method):
        section(page, found, tables)
    page.section("checks", Message("Checks of the loop and of the assessment"))
    order = {"fail": 0, "warn": 1, "pass": 2}
    page.checks(sorted(found.check(), key=lambda check: order[check.verdict]))
    page.verbatim(Message("The file that was run"), found.assessment._file_text)
    return page


def _answers(found: EvaluationFindings) -> list[Answer]:
    loop, most = found.evaluation, found._risk_percent
    period = found._judged_period
    table = loop.risk(periods=[period]).set_index("procedure").drop(CURRENT)
    first, room = table.iloc[0], 2 * table["prob3_error"]
    close = (table["prob3"] - most).abs() < room
    tone: Verdict = "warn" if close.iloc[0] else "pass" if first["prob3"] <= most else "fail"
    details = [
        Message(
            "The largest yearly risk (Prob3) in {period}, with a simulation error of {error:.1f}. "
            "At most {most:g}% is accepted.",
            period=period_name(period),
            error=first["prob3_error"],
            most=most,
        )
    ]
    if close.iloc[0]:
        details.append(Message("That is too close to call. Run more paths."))
    whole = loop.risk(periods=loop.periods[-1:]).iloc[0]
    if first["prob3"] <= most < whole["prob3"]:
        tone = "warn"
        details.append(
            Message(
                "But over all of {period} it reaches {percent:.1f}%. See the other periods.",
                period=whole["period"],
                percent=whole["prob3"],
            )
        )
    question = Message("Risk of being below the limit at β = {beta}", beta=table.index[0])
    answers = [Answer(question, f"{first['prob3']:.1f}%", tuple(details), tone)]

    safe = table[table["prob3"] <= most].sort_values("mean_catch", ascending=False)
    details = [Message("No procedure that was run keeps the risk that low.")]
    if len(safe):
        tonnes = format_number(safe["mean_catch"].iloc[0])
        details = [Message("Its mean catch in those years is {tonnes} t.", tonnes=tonnes)]
    if close.any():
        names = joined(table.index[close])
        details.append(Message("Within simulation error of that risk: {names}.", names=names))
    best = safe.index[0] if len(safe) else Message("None")
    answers.append(Answer(Message("Most catch within that risk"), best, tuple(details)))
    questions = {
        "risk": Message("Largest β within that risk"),
        "target": Message("Largest β that reaches the target"),
    }
    for aim, tuned in found.tuned.items():
        reached = Message(
            "It gives {percent:.1f}%, with a simulation error of {error:.1f}.",
            percent=tuned.percent,
            error=tuned.error,
        )
        if tuned.beta is None:
            reached = Message("Even β = 0 gives {percent:.1f}%.", percent=tuned.percent)
        headline = Message("None") if tuned.beta is None else f"β = {tuned.beta:g}"
        answers.append(Answer(questions[aim], headline, (tuned.aim, reached)))
    return answers


def _risk(page: Page, found: EvaluationFindings, tables: Tables) -> None:
    loop = found.evaluation
    page.section("risk", Message("Risk"))
    page.paragraph(
        Message(
            "Prob1 is the mean of the yearly risks of being below the level, and Prob3 is the "
            "largest of them. Prob2 is the risk of being below it at least once in the period. "
            "A procedure that is named by a number is the harvest control rule with that β."
        )
    )
    shown = ["procedure", "period", *MEASURES, "prob3_error"]
    caption = Message("Risk of being below the limit level (%)")
    page.table(caption, tables["risk"][[*shown, "above_target_percent", "mean_catch"]])
    caption = Message("Catch against risk. Bars span two simulation errors each way.")
    options = {"period": found._judged_period, "risk_percent": found._risk_percent}
    page.figure("trade_off", caption, trade_off, loop, **options)
    page.table(Message("Risk of being below the ban level (%)"), tables["risk_of_ban"][shown])
    caption = Message("Chance of being above the target level, by year (%)")
    page.table(caption, tables["prob_above_target"], percent=True)
    if "categories" in tables:
        page.table(Message("Categories of the procedures"), tables["categories"])
        page.paragraph(
            Message(
                "Category 3 does as well as β = 0.8 on both the target and the risk of the limit. "
                "Category 2 does as well as the β with an even chance of the target. Category 1 "
                "has more risk than that, and category 0 misses the target."
            )
        )


def _catch(page: Page, found: EvaluationFindings, tables: Tables) -> None:
    page.section("catch", Message("Catch and its steadiness"))
    shown = ["procedure", "period", "mean_catch", "lowest_catch", "mean_change_percent"]
    shown += ["largest_fall_percent", "ever_closed_percent"]
    caption = Message("The catch, as means over the paths")
    page.table(caption, tables["catch_measures"][shown])
    caption = Message("A few whole paths. A colour has the same luck under each procedure.")
    page.figure("sample_paths", caption, sample_paths, found.evaluation, procedures=found._drawn)
    page.table(Message("Performance over the horizon"), tables["performance"])


def _method(page: Page, found: EvaluationFindings, tables: Tables) -> None:
    loop, practice = found.evaluation, found.evaluation._study.practice
    page.section("method", Message("What was simulated"))
    page.paragraph(
        Message(
            "Each procedure ran on the same {paths:,} simulated futures (seed {seed}), from "
            "{year}. Current F is fished without any error, for comparison.",
            paths=loop.forecast.simulations,
            seed=str(loop.forecast.seed),
            year=loop.forecast.first_rule_year,
        )
    )
    page.paragraph(loop.manager._described(), "warn" if loop.manager._omits_error else "")
    page.paragraph(
        Message(
            "Data lag: {lag} years. Years between assessments: {interval}. The catch departs from "
            "the quota by {bias:+g}% on average, with a log SD of {sd:g}. Unless a procedure says "
            "otherwise, no age or fishery suffers an F above {largest:.3g}.",
            lag=practice.data_lag,
            interval=practice.advice_interval,
            bias=practice.implementation_bias_percent,
            sd=practice.implementation_sd,
            largest=found._largest_f,
        )
    )
    if found._truth_differs:
        page.paragraph(
            Message("The truth differs from what the manager assumes, as the file says.")
        )
    if len(tables["manager_errors"]):
        caption = Message("The manager's error in the year that it advises for")
        page.table(caption, tables["manager_errors"])
    if "refits" in tables:
        page.table(Message("Refits in the loop"), tables["refits"])
