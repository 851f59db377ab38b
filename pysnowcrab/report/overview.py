"""The figure and the summary table of the first screen, for each scenario that was run."""

from dataclasses import dataclass

import numpy as np

from pysnowcrab.advice.points import LEVELS
from pysnowcrab.core.messages import Message
from pysnowcrab.report.fan_chart import Fan, fans
from pysnowcrab.report.outlook import Outlook
from pysnowcrab.report.phrases import scenario_name
from pysnowcrab.report.summary_table import Row, scenario_rows, standing_rows


@dataclass(frozen=True)
class Scenario:
    """What is shown while one scenario is chosen."""

    button: str
    heading: str
    advised: bool
    fans: tuple[Fan, ...]
    rows: list[Row]


@dataclass(frozen=True)
class Overview:
    """The scenarios, and what they share. `legend` is by class in the style sheet."""

    title: str
    prompt: str
    legend: dict[str, str]
    rows: list[Row]
    scenarios: list[Scenario]


def overview_of(outlook: Outlook) -> Overview:
    """Work out every scenario now, so that the page needs no script to change between them."""
    found, forecast = outlook.found, outlook.found.forecast
    levels = {name: getattr(found._in_use, f"sb_{name}") for name in LEVELS}
    levels = {n: each for n, each in levels.items() if outlook.has_levels and np.isfinite(each)}
    panels = fans(outlook, "spawning_biomass", levels), fans(outlook, "catch", {})
    scenarios = []
    for scenario in forecast.scenarios:
        name, advised = scenario_name(forecast, scenario), scenario == found._scenario
        scenarios.append(
            Scenario(
                scenario if scenario in forecast._betas else name,
                Message("Forecast: {scenario}, as advised", scenario=name)
                if advised
                else Message("Forecast: {scenario}, for comparison", scenario=name),
                advised,
                tuple(panel[scenario] for panel in panels),
                scenario_rows(outlook, scenario),
            )
        )
    named = {
        "target": Message("Target level, {tonnes:,.0f} t", tonnes=found._in_use.sb_target),
        "limit": Message("Limit level, {tonnes:,.0f} t", tonnes=found._in_use.sb_limit),
        "ban": Message("Ban level, {tonnes:,.0f} t", tonnes=found._in_use.sb_ban),
    }
    legend: dict[str, str] = {
        "past": Message("Assessment"),
        "future": Message("Mean, and 90% prediction interval"),
        "advice": Message("In {year}", year=forecast.first_rule_year),
        "advised": scenario_name(forecast, found._scenario),
        **{name: named[name] for name in levels},
    }
    return Overview(Message("Summary"), "β", legend, standing_rows(outlook), scenarios)
