"""What comparison.html says."""

from collections.abc import Mapping, Sequence

import pandas as pd

from pysnowcrab.core.messages import Message
from pysnowcrab.report.assessment_page import SIMULATED
from pysnowcrab.report.language import Language, label
from pysnowcrab.report.page import Page
from pysnowcrab.report.plot.change import outturn, waterfall
from pysnowcrab.report.plot.stock import trajectories
from pysnowcrab.stock.fit import QUANTITIES

_YEARS_BACK, _YEARS_AHEAD = 8, 3
_REMARK = Message("Remark")
_KINDS = {
    "setting": Message("Setting"),
    "input": Message("Input"),
    "file": Message("File"),
    "software": Message("Software"),
}


def change_in_advice(before: Mapping, after: Mapping) -> Message:
    """Put the change into one sentence, from the advice of two summaries."""
    change = after["catch"] - before["catch"]
    return Message(
        "The advice goes from {before:,.0f} t for {first_year} to {after:,.0f} t for {year}: "
        "{change:+z,.0f} t{percent}.",
        before=before["catch"],
        first_year=before["advice_year"],
        after=after["catch"],
        year=after["advice_year"],
        change=change,
        percent=f" ({change / before['catch']:+z.0%})" if before["catch"] else "",
    )


def comparison_page(
    tables: Mapping[str, pd.DataFrame],
    series: Mapping[str, Mapping[str, pd.DataFrame]],
    summaries: Mapping[str, Mapping],
    forecasts: Sequence[pd.DataFrame | None],
    lang: Language,
) -> Page:
    """Lay out the change in advice and its causes, and then the assessments side by side."""
    page = Page(Message("Comparison of assessments"), lang)
    for name, summary in summaries.items():
        if not summary["passed"]:
            page.paragraph(Message("{name} FAILED its checks.", name=name), "fail")
        if summary["simulated"]:
            page.paragraph(Message("{name}: {remark}", name=name, remark=SIMULATED), "warn")
    _why(page, tables, summaries)
    _outturn(page, tables["outturn"], series, summaries, forecasts)
    page.section("side-by-side", Message("Side by side"))
    table = tables["comparison"]
    shown = table.astype(object)
    for year in ("last_assessed_year", "advice_year"):
        shown.loc[year] = [int(each) for each in table.loc[year]]
    # The columns are the user's names, which must not be taken for our own terms.
    headings = {f"column_{position}": name for position, name in enumerate(table)}
    shown = shown.set_axis(list(headings), axis=1).reset_index()
    page.table(
        Message("Recruitment, reference points, status and advice"),
        shown,
        mixed=True,
        headings=headings,
    )
    page.paragraph(
        Message(
            "Biomass and catch are in tonnes. Fmsy multiplies each assessment's own selectivity, "
            "so it compares only where those agree."
        )
    )
    for quantity in QUANTITIES:
        lines = {name: each[quantity] for name, each in series.items()}
        page.figure(quantity, label(quantity, lang), trajectories, lines, quantity)
    return page


def _why(page: Page, tables: Mapping[str, pd.DataFrame], summaries: Mapping[str, Mapping]) -> None:
    first, *_, last = summaries.values()
    steps, listed = tables["steps"], tables["differences"]
    page.section("change", change_in_advice(first["advice"], last["advice"]))
    page.figure("waterfall", Message("The change in advice, step by step."), waterfall, steps)
    page.table(
        Message("The advised catch after each step (t)"),
        steps.drop(columns="step"),
        headings={"cause": Message("Cause"), "change": Message("Change"), "remark": _REMARK},
    )
    page.paragraph(
        Message(
            "Each step runs the assessment again with one change more, and keeps the changes "
            "before it. The steps add up to the whole; in another order their sizes would differ."
        )
    )
    page.section("differences", Message("What differs"))
    if listed.empty:
        page.paragraph(Message("Nothing differs."))
        return
    page.table(
        Message("Settings, inputs, files and software that differ"),
        listed.assign(kind=pd.Series([_KINDS[each] for each in listed["kind"]], dtype=object)),
        headings={
            "kind": Message("Kind"),
            "name": Message("Name"),
            "before": next(iter(summaries)),
            "after": list(summaries)[-1],
            "remark": _REMARK,
        },
    )


def _outturn(
    page: Page,
    table: pd.DataFrame,
    series: Mapping[str, Mapping[str, pd.DataFrame]],
    summaries: Mapping[str, Mapping],
    forecasts: Sequence[pd.DataFrame | None],
) -> None:
    page.section("outturn", Message("The earlier forecast against the newer assessment"))
    if table.empty:
        page.paragraph(Message("The earlier forecast holds none of the years to compare."))
        return
    first, *_, last = summaries
    start = summaries[first]["status"]["last_assessed_year"] - _YEARS_BACK
    end = summaries[last]["advice"]["advice_year"] + _YEARS_AHEAD
    sides = {
        name: (series[name]["spawning_biomass"].set_index("year").loc[start:], future.loc[:end])
        for name, future in zip((first, last), forecasts, strict=True)
        if future is not None
    }
    page.figure("outturn", Message("Spawning biomass, as estimated and forecast."), outturn, sides)
    bases = {"estimate": Message("Estimate"), "forecast": Message("Newer forecast")}
    page.table(
        Message("Biomass and catch in tonnes, recruits in thousands; with the 90% interval"),
        table.assign(basis=pd.Series([bases[each] for each in table["basis"]], dtype=object)),
        mixed=True,
        headings={
            "earlier_forecast": Message("Earlier forecast"),
            "now": Message("Newer assessment"),
            "basis": Message("Kind"),
            "change_percent": Message("Change (%)"),
            "inside_interval": Message("Inside the interval"),
        },
    )
