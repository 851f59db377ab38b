"""The tables of an assessment that take its advice apart: by age or fishery, and by beta."""

from collections.abc import Iterator

from pysnowcrab.advice.by_class import CLASS_UNITS, quantities_by_class
from pysnowcrab.advice.forecast import CURRENT
from pysnowcrab.advice.points import ReferencePoints
from pysnowcrab.advice.recruitment.covariate_fit import CovariateFit
from pysnowcrab.advice.rules import HarvestRule
from pysnowcrab.core.messages import Message
from pysnowcrab.report.findings import Findings
from pysnowcrab.stock.exhibits import TableExhibit


def breakdowns(found: Findings) -> Iterator[TableExhibit]:
    """Yield those that this stock has."""
    forecast, points = found.forecast, found.points
    for quantity in quantities_by_class(forecast._summary):
        table = forecast.by_class(quantity)
        caption = Message(
            "Forecast by {kind} under the advised β and current F: {quantity} ({unit})",
            kind=table.columns[2],
            quantity=quantity,
            unit=CLASS_UNITS[quantity],
        )
        shown = table[table["year"] <= forecast.first_rule_year + forecast.horizon]
        shown = shown[shown["beta"].isin([found._scenario, CURRENT])].reset_index(drop=True)
        # A sheet's name has at most 31 characters.
        name = {"fishing_mortality": "f", "fishery_recruits": "recruits"}.get(quantity, quantity)
        yield TableExhibit(f"forecast_{name}_by_class", caption, shown)
    if isinstance(points, ReferencePoints) and points._response is not None:
        if len(table := points.yield_by_class()):
            caption = Message("Long-run mean catch by F, and by age or fishery (t)")
            yield TableExhibit("yield_by_class", caption, table)
        table = points.catch_of_rule(HarvestRule(found._in_use, beta=found.advised_beta))
        caption = Message("The rule as catch, at the long-run composition of the stock (t)")
        yield TableExhibit("catch_of_rule", caption, table)
    if found.status._recruits_per_kg is not None:
        caption = Message("%SPR, and recruits per kg of their parents")
        yield TableExhibit("spr_and_rps", caption, found.status.spr_and_rps())
    if (search := found.steps.get("recovery_ban")) and search._others:
        caption = Message("Chance of recovery (%) by β and candidate ban level (t)")
        yield TableExhibit("recovery_ban_by_beta", caption, search.by_beta())
    if isinstance(curve := found.recruitment, CovariateFit):
        caption = Message("The curve without its covariate and with it")
        yield TableExhibit("recruitment_covariate_models", caption, curve.summary())
        caption = Message("The covariate's factor on each year's recruits")
        yield TableExhibit("recruitment_covariate", caption, curve.effects())
