"""What report.html says, section by section."""

import shlex
from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from pysnowcrab.advice.forecast import CURRENT
from pysnowcrab.advice.proxy import ProxyPoints
from pysnowcrab.advice.recruitment.residuals import FittedStockRecruit
from pysnowcrab.advice.rules import HarvestRule
from pysnowcrab.core.errors import InputError
from pysnowcrab.core.ledger import spans
from pysnowcrab.core.messages import Message, joined
from pysnowcrab.diagnostics.exhibits import NamedFigure
from pysnowcrab.report import proxy
from pysnowcrab.report.answers import cards
from pysnowcrab.report.contents import CONTENTS
from pysnowcrab.report.findings import Findings
from pysnowcrab.report.language import Language, label, worded
from pysnowcrab.report.misfit import misfit
from pysnowcrab.report.outlook import Outlook
from pysnowcrab.report.overview import overview_of
from pysnowcrab.report.page import Page
from pysnowcrab.report.plot import (
    by_class,
    covariate,
    fishery,
    future,
    indices,
    model_checks,
    overfishing,
    recruitment,
    reference,
    refits,
    stock,
)
from pysnowcrab.report.summary_table import yearly_table
from pysnowcrab.report.tables import (
    Tables,
    alternative_prefixes,
    by_class_and_year,
    with_plus_group,
)
from pysnowcrab.stock.exhibits import FigureExhibit, TableExhibit

_YEARS_SHOWN, _PAST_YEARS_SHOWN = 12, 5
SIMULATED = Message("The data are simulated. Nothing here describes a real stock.")


def assessment_page(found: Findings, tables: Tables, summary: Mapping, lang: Language) -> Page:
    """Lay out the whole report."""
    page = Page(found._heading.title(lang), lang, found._wording, workbook="report.xlsx")
    outlook = Outlook(found)
    with worded(page.wording):
        _first_screen(page, outlook)
        _rule(page, found, tables)
        _overfishing(page, found, tables)
        _stock(page, outlook, tables)
        for section in (_reference_points, _fit, _diagnostics):
            section(page, found, tables)
        _checks(page, found)
        _record(page, found, summary)
    return page


def _first_screen(page: Page, outlook: Outlook) -> None:
    found = outlook.found
    if not found.check().passed:
        page.paragraph(
            Message("This assessment FAILED its checks. Do not base advice on it."), "fail"
        )
    if found._heading.simulated:
        page.paragraph(SIMULATED, "warn")
    if remark := found._heading.remark(page.lang):
        page.paragraph(remark)
    if warning := misfit(found):
        page.paragraph(warning, "warn")
    page.cards(cards(outlook))
    page.overview(overview_of(outlook))
    page.checks([check for check in found.check() if check.verdict == "fail"])


def _figure(page: Page, caption: str, draw: Callable, *results: Any, **options: Any) -> None:
    """Add a plot under its own name. One with more panels than a figure holds is left out."""
    try:
        page.figure(draw.__name__, caption, draw, *results, **options)
    except InputError as error:
        reason = error.args[0]
        page.paragraph(Message("Not drawn: {caption} {reason}", caption=caption, reason=reason))


def _shortened(table: pd.DataFrame, deciding: int) -> pd.DataFrame:
    """Keep a long forecast's first years, the deciding one, and every tenth back from its last."""
    years = list(table.columns[1:])
    return table[["beta", *sorted({*years[:_YEARS_SHOWN], deciding, *years[_YEARS_SHOWN:][::-10]})]]


def _rule_tables(page: Page, found: Findings, tables: Tables, prefix: str = "") -> None:
    deciding = found.forecast.first_rule_year + found.forecast.horizon
    chances = ("prob_above_target", "prob_above_limit", "prob_above_ban")
    short = {
        "prob_above_target": Message("Chance above the target"),
        "prob_above_limit": Message("Chance above the limit"),
        "prob_above_ban": Message("Chance above the ban level"),
    }
    for name in (*chances, "mean_catch", "mean_spawning_biomass"):
        page.table(
            CONTENTS[name],
            _shortened(tables[prefix + name], deciding),
            percent=name in chances,
            marked=found._scenario,
            marked_column=deciding if name == "prob_above_target" else None,
            folded=name != "prob_above_target",
            short=short.get(name, ""),
        )


def _rule(page: Page, found: Findings, tables: Tables) -> None:
    forecast, marked = found.forecast, found._scenario
    start, horizon = forecast.first_rule_year, forecast.horizon
    page.section("advice", Message("Advice under the harvest control rule"))
    page.paragraph(
        proxy.sloped_rule(found._in_use, start, forecast.simulations)
        if isinstance(found._in_use, ProxyPoints)
        else Message(
            "From {year}, F is β times Fmsy, and falls to zero between the limit and the ban "
            "level. Each row rests on {paths:,} simulated futures; the advised β is in bold.",
            year=start,
            paths=forecast.simulations,
        )
    )
    if not found._has_draws:
        page.paragraph(
            Message(
                "The stock is a point estimate, so these chances leave out the error of the "
                "assessment itself, and are too confident."
            )
        )
    if before := [y for y in forecast.years if y < start and y not in forecast.fixed_catch]:
        page.paragraph(Message("In {years} F is the current F.", years=joined(map(str, before))))
    if forecast.fixed_catch:
        years = joined(map(str, sorted(forecast.fixed_catch)))
        page.paragraph(Message("In {years} the catch is fixed, whatever β is.", years=years))
    advice = tables["catch_advice"].drop(columns="year")
    page.table(
        Message("Catch in {year} (t), with its 90% interval", year=start),
        advice,
        marked=marked,
        headings={"spawning_biomass": CONTENTS["spawning_biomass"]},
        short=Message("Catch in {year}", year=start),
    )
    _rule_tables(page, found, tables)
    page.table(
        Message(
            "Performance over {first} to {last}; midway is {midway}, and the end is {end}",
            first=start,
            last=start + horizon - 1,
            midway=start + horizon // 2,
            end=start + horizon,
        ),
        tables["performance"],
        marked=marked,
        folded=True,
        short=Message("Performance"),
    )
    scenarios = [marked, CURRENT]
    caption = Message("The forecast under the advised β and under current F.")
    _figure(page, caption, future.forecast, forecast, found.stock, scenarios=scenarios)
    rule = HarvestRule(found._in_use, beta=found.advised_beta)
    _figure(page, Message("The harvest control rule."), future.harvest_rule, rule)
    if "catch_of_rule" in tables:
        caption = Message("The harvest control rule, as catch.")
        _figure(page, caption, future.catch_of_rule, found.points, rule)
    for position, (name, prefix) in enumerate(alternative_prefixes(found.alternatives).items()):
        page.section(f"alternative-{position}", Message("Other recruitment: {name}", name=name))
        _rule_tables(page, found, tables, prefix)


def _overfishing(page: Page, found: Findings, tables: Tables) -> None:
    if (limit := found.steps.get("overfishing_limit")) is None:
        return
    page.section("overfishing", Message("Overfishing limit of {year}", year=limit.year))
    page.paragraph(
        Message("It is the catch of the rule at β = 1, for each draw with its own points.")
    )
    for each in found._exhibits:
        if isinstance(each, TableExhibit) and each.name in ("overfishing_limit", "catch_by_chance"):
            page.table(each.caption, each.table, mixed=each.name == "overfishing_limit")
    caption = Message("The chance that a catch exceeds the overfishing limit.")
    _figure(page, caption, overfishing.overfishing_limit, limit)


def _stock(page: Page, outlook: Outlook, tables: Tables) -> None:
    found, years = outlook.found, yearly_table(outlook)
    page.section("stock", Message("The stock"))
    last = int(found.stock.years[-1])
    note = Message(
        "From {year} the values are means of the forecast under the advised β.", year=last + 1
    )
    caption: str = (
        Message("The last years") if not found._has_draws else Message("The last years: means")
    )
    recent = years[years["year"] > last - _PAST_YEARS_SHOWN]
    page.table(caption, recent, headings=CONTENTS, note=note)
    if len(years) > len(recent):
        page.table(Message("Every year"), years, headings=CONTENTS, note=note, folded=True)
    for each in found._exhibits:
        if isinstance(each, TableExhibit) and (wide := by_class_and_year(each.table)) is not None:
            means = Message("The values are means.") if found._has_draws else ""
            page.table(each.caption, wide, uniform=True, folded=True, note=means)
    caption = Message("Spawning biomass, with the levels of the rule.")
    _figure(page, caption, stock.spawning_biomass, tables["spawning_biomass"], found._in_use)
    caption = Message("Kobe plot: spawning biomass and F against their targets.")
    _figure(page, caption, reference.kobe, found.status)
    for draw, caption in (
        (stock.biomass, Message("Biomass.")),
        (stock.fishing_mortality, found.stock._f_caption),
        (stock.recruits, Message("Recruits.")),
        (stock.exploitation, Message("Catch as a share of biomass.")),
    ):
        # The one value of a given state is in the table.
        if outlook.past[draw.__name__].count() > 1:
            _figure(page, caption, draw, tables[draw.__name__])
    _breakdowns(page, found, tables)


def _breakdowns(page: Page, found: Findings, tables: Tables) -> None:
    if "forecast_biomass_by_class" in tables:
        caption = Message(
            "Mean biomass by age or fishery. The forecast, under the advised β, is dashed."
        )
        options = {"quantity": "biomass", "scenario": found._scenario, "overlay": True}
        _figure(page, caption, by_class.forecast_by_class, found.forecast, found.stock, **options)
    if len(tables.get("spr_and_rps", ())) > 1:
        caption = Message("%SPR, and recruits per kg of their parents")
        _figure(page, caption, reference.spr_and_rps, found.status)
    if (name := "catch_and_effort") in tables:
        _figure(page, Message("Catch (t) and effort"), fishery.catch_and_effort, tables[name])


def _reference_points(page: Page, found: Findings, tables: Tables) -> None:
    points = found.points
    page.section("points", Message("Reference points and recruitment"))
    names = ["sb_target", "sb_limit", "sb_ban", "f_msy"]
    levels = pd.DataFrame({"quantity": names, "estimated": [getattr(points, n) for n in names]})
    if found.adopted:
        levels.insert(1, "adopted", [float(getattr(found.adopted, name)) for name in names])
    page.table(Message("The levels of the rule. F multiplies the selectivity"), levels, mixed=True)
    _f_by_class(page, found, tables)
    if isinstance(points, ProxyPoints):
        page.paragraph(proxy.meaning(points))
        page.table(CONTENTS["reference_points"], tables["reference_points"], mixed=True)
        _recruitment(page, found, tables)
        return
    columns = ["point", "f", "spawning_biomass", "catch", "exploitation", "spr_percent"]
    page.table(CONTENTS["reference_points"], tables["reference_points"][columns])
    lowest, highest = points.sb_min_interval()
    if highest > lowest:
        page.paragraph(
            Message(
                "SBmin is that of {year}; its 90% interval is {lower:,.0f} to {upper:,.0f} t.",
                year=points.sb_min_year,
                lower=lowest,
                upper=highest,
            )
        )
    if search := found.steps.get("recovery_ban"):
        caption = Message("The search for the lowest ban level from which the stock recovers.")
        _figure(page, caption, reference.recovery_ban, search)
    caption = Message("The yield curve, with the levels that are estimated from it.")
    _figure(page, caption, reference.yield_curve, points, by_class=True)
    _recruitment(page, found, tables)


def _f_by_class(page: Page, found: Findings, tables: Tables) -> None:
    """Spell out the Fmsy in use, beside the last year's F."""
    table, year = tables["f_msy_by_class"].drop(columns="f"), int(found.stock.years[-1])
    if "age" in table and any(each.attrs.get("plus_group") for each in tables.values()):
        table["age"] = with_plus_group(table["age"])
    page.table(
        Message("F by age or fishery (per year)"),
        table.assign(f_msy=found._in_use.f_msy * table["selectivity"], last=found.status._last_f),
        headings={"last": Message("F in {year}", year=year)},
    )


def _recruitment(page: Page, found: Findings, tables: Tables) -> None:
    if (curve := found.recruitment) is None:
        return
    parameters = tables["stock_recruit"]
    if isinstance(curve, FittedStockRecruit):
        _figure(
            page, Message("The fitted stock-recruitment curve."), recruitment.stock_recruit, curve
        )
    else:
        largest = max(1.15 * tables["spawning_biomass"]["mean"].max(), 2 * found._in_use.sb_target)
        caption = Message("The adopted stock-recruitment curve.")
        _figure(page, caption, recruitment.stock_recruit, curve, found.stock, up_to=largest)
    if curve.draw_count == 1:
        parameters = parameters[["parameter", "mean"]].rename(columns={"mean": "value"})
    name = label(curve.curve, page.lang)
    caption = Message("{curve}: a is in thousands of recruits per tonne", curve=name)
    page.table(caption, parameters, mixed=True)
    if "recruitment_covariate" in tables:
        caption = Message("The covariate's factor on each year's recruits")
        _figure(page, caption, covariate.recruitment_covariate, curve)
    if (name := "stock_recruit_comparison") in tables:
        columns = ["curve", "loss", "a", "b", "sd", "aicc", "delta_aicc", "on_bound"]
        page.table(CONTENTS[name], tables[name][columns], mixed=True)


def _fit(page: Page, found: Findings, tables: Tables) -> None:
    shown = [each for each in found._exhibits if isinstance(each, FigureExhibit) or each.shown]
    if shown or "index_fit" in tables:
        page.section("fit", Message("The fit to the data"))
    if (fitted := tables.get("index_fit")) is not None:
        _figure(
            page, Message("Observed and fitted values of each series."), indices.index_fit, fitted
        )
        caption = Message("Residuals. A run of one sign means that the model misses something.")
        _figure(page, caption, indices.residuals, fitted)
    for each in shown:
        if isinstance(each, FigureExhibit):
            _figure(page, each.caption, each.draw, each.result)
        else:
            page.table(each.caption, each.table, mixed=True)


def _diagnostics(page: Page, found: Findings, tables: Tables) -> None:
    if found.diagnostics is None:
        return
    page.section("diagnostics", Message("Diagnostics"))
    plots = vars(model_checks) | vars(refits)
    for each in found._diagnostic_exhibits:
        if isinstance(each, NamedFigure):
            _figure(page, each.caption, plots[each.plot], each.result)
        elif each.shown:
            page.table(each.caption, each.table)
    if skipped := found.diagnostics.skipped:
        names = joined(label(name, page.lang) for name in skipped)
        page.paragraph(
            Message("Not run, as they do not apply or were not asked for: {names}.", names=names)
        )


def _checks(page: Page, found: Findings) -> None:
    page.section("checks", Message("Checks"))
    doubts = [check for check in found.check() if check.verdict != "pass"]
    page.checks(sorted(doubts, key=lambda check: check.verdict != "fail"))
    passed = [check for check in found.check() if check.verdict == "pass"]
    page.checks(passed, folded_under=Message("Checks that passed: {count}", count=len(passed)))
    if len(inputs := found._ledger.table()):
        parts = [
            [
                Message("{name}: {remark}", name=label(name, page.lang), remark=spans(labels))
                for name, labels in entry.labels.items()
            ]
            for entry in found._ledger
        ]
        inputs["part"] = pd.Series([joined(each) if each else "" for each in parts], dtype=object)
        page.table(CONTENTS["inputs"], inputs, folded=True, short=Message("Inputs"))


def _record(page: Page, found: Findings, summary: Mapping) -> None:
    page.section("record", Message("How to repeat it"))
    if summary.get("fit_reused"):
        page.paragraph(
            Message("The saved fit was reused, since its data and settings have not changed.")
        )
    run, flags = summary["run"], f"--seed {found.seed}"
    versions = [f"{name} {version}" for name, version in summary["versions"].items()]
    if run:
        flags += f" --engine {run['engine']} --method {run['method']}"
        versions += [] if run["engine_version"] in versions else [run["engine_version"]]
    flags += " --diagnostics" if found.diagnostics else ""
    flags += "" if page.lang == "en" else f" --lang {page.lang}"
    file = shlex.quote(next(iter(found.input_hashes)))
    page.verbatim(Message("Command"), f"pysnowcrab assess {file} {flags}")
    page.verbatim(Message("Assessment file"), found._file_text, folded=True)
    page.verbatim(Message("Versions"), ", ".join(versions))
    hashes = "\n".join(f"{digest}  {name}" for name, digest in found.input_hashes.items())
    page.verbatim(Message("SHA-256 of each input"), hashes, folded=True)
