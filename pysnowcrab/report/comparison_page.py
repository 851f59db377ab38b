"""What comparison.html says."""

from collections.abc import Mapping

import pandas as pd

from pysnowcrab.core.messages import Message
from pysnowcrab.report.assessment_page import SIMULATED
from pysnowcrab.report.language import Language, label
from pysnowcrab.report.page import Page
from pysnowcrab.report.plot.stock import trajectories
from pysnowcrab.stock.fit import QUANTITIES


def comparison_page(
    table: pd.DataFrame,
    series: Mapping[str, Mapping[str, pd.DataFrame]],
    summaries: Mapping[str, Mapping],
    lang: Language,
) -> Page:
    """Lay out the table of reference points and the overlaid trajectories."""
    page = Page(Message("Comparison of assessments"), lang)
    for name, summary in summaries.items():
        if not summary["passed"]:
            page.paragraph(Message("{name} FAILED its checks.", name=name), "fail")
        if summary["simulated"]:
            page.paragraph(Message("{name}: {remark}", name=name, remark=SIMULATED), "warn")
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
        tables = {name: each[quantity] for name, each in series.items()}
        page.figure(quantity, label(quantity, lang), trajectories, tables, quantity)
    return page
