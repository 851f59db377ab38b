"""What report.html says, section by section."""

from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from pysnowcrab.advice.rules import HarvestRule
from pysnowcrab.core.errors import InputError
from pysnowcrab.core.messages import Message
from pysnowcrab.report import plot
from pysnowcrab.report.answers import answers
from pysnowcrab.report.findings import Findings
from pysnowcrab.report.language import Language, label
from pysnowcrab.report.page import Page
from pysnowcrab.report.tables import alternative_prefix, is_tuned

Tables = Mapping[str, pd.DataFrame]

_YEARS_SHOWN = 12
SIMULATED = Message("The data are simulated. Nothing here describes a real stock.")


def assessment_page(found: Findings, tables: Tables, summary: Mapping, lang: Language) -> Page:
    """Lay out the whole report."""
    page = Page(found._heading.title(lang), lang)
    if not found.check().passed:
        page.paragraph(
            Message("This assessment FAILED its checks. Do not base advice on it."), "fail"
        )
    if found._heading.simulated:
        page.paragraph(SIMULATED, "warn")
    if remark := found._heading.remark(lang):
        page.paragraph(remark)
    page.cards(answers(found))
    page.checks([check for check in found.check() if check.verdict == "fail"])
    for section in (_rule, _stock, _reference_points, _fit, _diagnostics):
        section(page, found, tables)
    _checks(page, found)
    _record(page, found, summary)
    return page


def _figure(page: Page, caption: str, draw: Callable, *results: Any, **options: Any) -> None:
    """Add a plot under its own name. One with more panels than a figure holds is left out."""
    try:
        page.figure(draw.__name__, caption, draw, *results, **options)
    except InputError as error:
        page.paragraph(Message("Not drawn: {caption} {reason}", caption=caption, reason=str(error)))


def _shortened(table: pd.DataFrame) -> pd.DataFrame:
    """Keep the first years of a long forecast, and then every tenth back from its last."""
    years = list(table.columns[1:])
    return table[["beta", *years[:_YEARS_SHOWN], *years[_YEARS_SHOWN:][::-10][::-1]]]


def _rule_tables(page: Page, tables: Tables, marked: str, prefix: str = "") -> None:
    for name, caption in {
        "prob_above_target": Message("Chance that spawning biomass is above the target (%)"),
        "prob_above_limit": Message("Chance that spawning biomass is above the limit (%)"),
        "prob_above_ban": Message("Chance that spawning biomass is above the ban level (%)"),
        "mean_catch": Message("Mean catch (t)"),
        "mean_spawning_biomass": Message("Mean spawning biomass (t)"),
    }.items():
        table = _shortened(tables[prefix + name])
        page.table(caption, table, percent=name.startswith("prob"), marked=marked)


def _rule(page: Page, found: Findings, tables: Tables) -> None:
    forecast, marked = found.forecast, found._scenario
    start, horizon = forecast.first_rule_year, forecast.horizon
    page.section("advice", Message("Advice under the harvest control rule"))
    page.paragraph(
        Message(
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
    if forecast.fixed_catch:
        years = ", ".join(map(str, sorted(forecast.fixed_catch)))
        page.paragraph(Message("In {years} the catch is fixed, whatever β is.", years=years))
    advice = tables["catch_advice"].drop(columns="year")
    page.table(
        Message("Catch in {year} (t), with its 90% interval", year=start), advice, marked=marked
    )
    _rule_tables(page, tables, marked)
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
    )
    scenarios = [float(marked), "current"]
    caption = Message("The forecast under the advised β and under current F.")
    _figure(page, caption, plot.forecast, forecast, found.stock, scenarios=scenarios)
    rule = HarvestRule(found._in_use, beta=found.advised_beta)
    _figure(page, Message("The harvest control rule."), plot.harvest_rule, rule)
    for position, name in enumerate(found.alternatives):
        page.section(f"alternative-{position}", Message("Other recruitment: {name}", name=name))
        _rule_tables(page, tables, marked, alternative_prefix(name))


def _stock(page: Page, found: Findings, tables: Tables) -> None:
    stock = found.stock
    page.section("stock", Message("The stock"))
    caption = Message("Spawning biomass, with the levels of the rule.")
    _figure(page, caption, plot.spawning_biomass, stock, found._in_use)
    _figure(
        page,
        Message("Kobe plot: spawning biomass and F against their targets."),
        plot.kobe,
        found.status,
    )
    _figure(page, Message("Biomass."), plot.biomass, stock)
    if found.model == "crab":
        caption = Message("Fishing mortality of kuroko, the F of the rule.")
    else:
        caption = Message("Fishing mortality, as the mean over ages.")
    _figure(page, caption, plot.fishing_mortality, stock)
    _figure(page, Message("Recruits."), plot.recruits, stock)
    _figure(page, Message("Catch as a share of biomass."), plot.exploitation, stock)


def _reference_points(page: Page, found: Findings, tables: Tables) -> None:
    points, curve = found.points, found.recruitment
    page.section("points", Message("Reference points and recruitment"))
    names = ["sb_target", "sb_limit", "sb_ban", "f_msy"]
    levels = pd.DataFrame({"quantity": names, "estimated": [getattr(points, n) for n in names]})
    if found.adopted:
        levels.insert(1, "adopted", [float(getattr(found.adopted, name)) for name in names])
    page.table(Message("The levels of the rule. F multiplies the selectivity"), levels)
    columns = ["point", "f", "spawning_biomass", "catch", "exploitation", "spr_percent"]
    page.table(
        Message("Estimated long-run means at constant F (t)"), tables["reference_points"][columns]
    )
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
    if "recovery_ban" in tables:
        page.paragraph(
            Message("The ban level is the lowest from which the stock recovers in time.")
        )
    _figure(page, Message("The yield curve: long-run mean catch."), plot.yield_curve, points)
    if hasattr(curve, "check"):
        _figure(page, Message("The fitted stock-recruitment curve."), plot.stock_recruit, curve)
    else:
        largest = max(tables["spawning_biomass"]["mean"].max(), 2 * found._in_use.sb_target)
        caption = Message("The adopted stock-recruitment curve.")
        _figure(page, caption, plot.stock_recruit, curve, up_to=largest)
    parameters = tables["stock_recruit"]
    page.table(
        Message(
            "{curve}: a is in thousands of recruits per tonne", curve=label(curve.curve, page.lang)
        ),
        parameters
        if curve.draw_count > 1
        else parameters[["parameter", "mean"]].rename(columns={"mean": "value"}),
    )
    if "stock_recruit_comparison" in tables:
        columns = ["curve", "loss", "a", "b", "sd", "aicc", "delta_aicc", "on_bound"]
        caption = Message("Curves fitted to this assessment, without autocorrelation")
        page.table(caption, tables["stock_recruit_comparison"][columns])


def _fit(page: Page, found: Findings, tables: Tables) -> None:
    if not is_tuned(found):
        return
    page.section("fit", Message("The fit to the data"))
    _figure(page, Message("Observed and fitted values of each series."), plot.index_fit, found.fit)
    caption = Message("Residuals. A run of one sign means that the model misses something.")
    _figure(page, caption, plot.residuals, found.fit)
    if "parameters" in tables:
        page.table(Message("Parameters, with 90% intervals"), tables["parameters"])
    if "index_parameters" in tables:
        page.table(Message("Catchability, power and SD of each index"), tables["index_parameters"])
    if search := found.steps.get("ridge_search"):
        _figure(page, Message("The search for the ridge penalty."), plot.ridge_search, search)
    if instars := found.steps.get("instars"):
        _figure(
            page, Message("Carapace widths and fitted instars."), plot.instar_histogram, instars
        )


def _diagnostics(page: Page, found: Findings, tables: Tables) -> None:
    if found.diagnostics is None:
        return
    page.section("diagnostics", Message("Diagnostics"))
    for name, draw, caption in (
        ("predictive_check", plot.predictive_check, Message("Posterior predictive checks.")),
        ("loo", plot.pareto_k, Message("Leave-one-out: the influence of each observation.")),
        ("prior_sensitivity", plot.prior_posterior, Message("Priors and posteriors.")),
        ("prior_sensitivity", plot.prior_sensitivity, Message("Sensitivity to the priors.")),
        ("retrospective", plot.retrospective, Message("Refits without the last years.")),
        ("hindcast", plot.hindcast, Message("Predictions of indices that were held out.")),
        ("self_test", plot.self_test, Message("Refits to data simulated from the fit.")),
    ):
        if (study := getattr(found.diagnostics, name)) is not None:
            _figure(page, caption, draw, study)
    if "retrospective" in tables:
        page.table(Message("Retrospective error"), tables["retrospective"])
    if "hindcast" in tables:
        pooled = tables["hindcast"].query("series == 'all'")
        columns = ["horizon", "predictions", "mase", "coverage"]
        page.table(Message("Hindcast skill; a MASE below 1 beats no change"), pooled[columns])
    for name in found.diagnostics.skipped:
        page.paragraph(
            Message("Not run, as it does not apply or was not asked for: {name}", name=name)
        )


def _checks(page: Page, found: Findings) -> None:
    page.section("checks", Message("Checks"))
    order = {"fail": 0, "warn": 1, "pass": 2}
    page.checks(sorted(found.check(), key=lambda check: order[check.verdict]))


def _record(page: Page, found: Findings, summary: Mapping) -> None:
    page.section("record", Message("How to repeat it"))
    run, flags = summary["run"], f"--seed {found.seed}"
    versions = [f"{name} {version}" for name, version in summary["versions"].items()]
    if run:
        flags += f" --engine {run['engine']} --method {run['method']}"
        versions += [] if run["engine_version"] in versions else [run["engine_version"]]
    flags += " --diagnostics" if found.diagnostics else ""
    page.verbatim(Message("Command"), f"pysnowcrab assess {next(iter(found.input_hashes))} {flags}")
    page.verbatim(Message("Assessment file"), found._file_text)
    page.verbatim(Message("Versions"), ", ".join(versions))
    hashes = "\n".join(f"{digest}  {name}" for name, digest in found.input_hashes.items())
    page.verbatim(Message("SHA-256 of each input"), hashes)
