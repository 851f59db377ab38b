"""The figures that only the crab cohort model has."""

from matplotlib.figure import Figure

from pysnowcrab.core.messages import Message
from pysnowcrab.report.language import Language
from pysnowcrab.report.plot.stock import named_parts, quantity_axis, yearly_panels
from pysnowcrab.report.plot.tables import table_of
from pysnowcrab.stock.fit import Fit


def by_fishery(
    fit: Fit,
    quantity: str = "fishing_mortality",
    *,
    interval: float = 0.9,
    figure: Figure | None = None,
    lang: Language = "en",
) -> Figure:
    """Draw F, exploitation or biomass in each crab fishery. Twin: ``fit.by_fishery(quantity)``."""
    table = table_of(fit, "by_fishery", "a CohortFit", quantity=quantity, interval=interval)
    sheet = yearly_panels(named_parts(table, "fishery", lang), figure, lang)
    return sheet.finish(x=Message("Year"), y=quantity_axis(quantity, lang))


def rate_multipliers(
    fit: Fit, *, interval: float = 0.9, figure: Figure | None = None, lang: Language = "en"
) -> Figure:
    """Draw the process error on each transition. Twin: ``fit.rate_multipliers()``."""
    table = table_of(fit, "rate_multipliers", "a CohortFit", interval=interval)
    parts = named_parts(table, "transition", lang)
    sheet = yearly_panels(parts, figure, lang, "plain")
    for panel in sheet:
        panel.level(1)
    sheet.share("y")
    return sheet.finish(x=Message("Year"), y=Message("Multiplier on the transition rate"))
