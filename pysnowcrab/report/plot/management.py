"""Procedures in a closed loop."""

from collections.abc import Iterable

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pysnowcrab.core.errors import require_choice, require_number, require_type
from pysnowcrab.core.messages import Message
from pysnowcrab.management.evaluation import MEASURES, Evaluation, Measure, Period, period_name
from pysnowcrab.report.language import Language, translate
from pysnowcrab.report.phrases import scenario_name
from pysnowcrab.report.plot.levels import draw_levels
from pysnowcrab.report.plot.panel import interval_name
from pysnowcrab.report.plot.sheet import Sheet, Single
from pysnowcrab.report.plot.stock import quantity_axis
from pysnowcrab.report.plot.style import BLUE, DISTINCT, GREY, INK, PURPLE, SKY
from pysnowcrab.report.plot.tables import listed, split

_MARKERS = "osD^vP*Xh"
# Green, orange and red are the levels'.
_PATHS = (BLUE, PURPLE, SKY, INK)


def trade_off(
    evaluation: Evaluation,
    *,
    measure: Measure = "prob3",
    period: Period | None = None,
    risk_percent: float | None = 5,
    ax: Axes | None = None,
    lang: Language = "en",
) -> Axes:
    """Draw each procedure's mean catch against its risk of the limit. Twin: ``risk()``.

    The period is by default all the years of the rule. A bar spans two standard errors each way,
    and `risk_percent` marks the most risk that is accepted.
    """
    require_type("evaluation", evaluation, Evaluation)
    require_choice("measure", measure, MEASURES)
    span = period or evaluation.periods[-1]
    table, panel = evaluation.risk(periods=[span]), Single(ax, lang, width=6.2)
    for at, row in table.iterrows():
        colour, reach = DISTINCT[at % len(DISTINCT)], 2 * row[f"{measure}_error"]
        risk, catch = row[measure], [row["mean_catch"]]
        panel.spans(
            catch, [max(risk - reach, 0)], [min(risk + reach, 100)], color=colour, linewidth=1
        )
        look = {"color": colour, "marker": _MARKERS[at % len(_MARKERS)], "markersize": 6}
        name = scenario_name(evaluation.forecast, row["procedure"])
        panel.points([risk], catch, name, clip_on=False, **look)
    if risk_percent is not None:
        require_number("risk_percent", risk_percent, at_least=0, at_most=100)
        panel.upright(risk_percent, f"{risk_percent:g}%", linestyle="--")
    title = Message(
        "{measure} of the limit level, {period} (%)",
        measure=measure.capitalize(),
        period=period_name(span),
    )
    panel.x_axis(title, "from-zero")
    panel.y_axis(Message("Mean catch (t)"), "plain")
    return panel.finish()


def sample_paths(
    evaluation: Evaluation,
    *,
    procedures: Iterable[str | float] | None = None,
    paths: int = 3,
    interval: float = 0.9,
    figure: Figure | None = None,
    lang: Language = "en",
) -> Figure:
    """Draw a few whole paths of spawning biomass and catch, over their band. Twin: ``paths``.

    A colour is the same path, with the same luck, under each procedure. By default the first four
    procedures are drawn.
    """
    require_type("evaluation", evaluation, Evaluation)
    forecast = evaluation.forecast
    require_number("paths", paths, at_least=1, at_most=len(_PATHS), whole=True)
    given = evaluation.procedures[:4] if procedures is None else listed(procedures)
    names, quantities = [*map(forecast._scenario, given)], ("spawning_biomass", "catch")
    bands = {q: split(forecast.table(q, interval=interval), "beta", names) for q in quantities}
    chosen = sorted({(2 * at + 1) * forecast.simulations // (2 * paths) for at in range(paths)})
    sheet = Sheet(figure, lang, 2 * len(names), columns=2, row_height=2.1)
    cells = [(name, quantity) for name in names for quantity in quantities]
    for panel, (name, quantity) in zip(sheet, cells, strict=True):
        rows = bands[quantity][name]
        panel.band(rows["year"], rows["lower"], rows["upper"], interval_name(interval), color=GREY)
        for colour, path in zip(_PATHS, chosen, strict=False):
            values = evaluation.paths[quantity].sel(procedure=name).isel(path=path)
            panel.line(rows["year"], values, color=colour, linewidth=1.1)
        if quantity == "spawning_biomass" and forecast.points is not None:
            draw_levels(panel, forecast.points)
        shown = translate(scenario_name(forecast, name), lang)
        panel.over_years(f"{shown}: {translate(quantity_axis(quantity, lang), lang)}")
    for column in (sheet.panels[::2], sheet.panels[1::2]):
        top = max(panel.ax.get_ylim()[1] for panel in column)
        for panel in column:
            panel.ax.set_ylim(0, top)
    return sheet.finish(x=Message("Year"))
