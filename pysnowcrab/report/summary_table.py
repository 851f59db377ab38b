"""The summary table of the first screen, after that of the Japanese assessment reports."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from pysnowcrab.core.display import format_number
from pysnowcrab.core.messages import Message
from pysnowcrab.report.outlook import TREND_YEARS, Outlook, recent_change
from pysnowcrab.report.phrases import percent, sentences, tonnes

# A smaller change over the years of the trend is called level.
_LEVEL = 0.1


class Row(NamedTuple):
    """One line of the table. An `alarming` one stands out."""

    name: str
    text: str
    alarming: bool = False


def standing_rows(outlook: Outlook) -> list[Row]:
    """Return the rows on the last assessed year. What is not known has no row."""
    found = outlook.found
    now, levels, year = found._standing, found._in_use, int(found.stock.years[-1])
    text: str = tonnes(now["mean"])
    if outlook.has_levels:
        ratio = now["mean"] / levels.sb_target
        text = Message(
            "{amount}, {side} the target ({ratio:.2f} times).",
            amount=text,
            side=_side(ratio),
            ratio=ratio,
        )
    low = outlook.has_levels and now["mean"] < levels.sb_limit
    rows = [Row(Message("Spawning biomass in {year}", year=year), text, low)]
    if np.isfinite(ratio := now["f_ratio"]):
        text = Message("F is {side} Fmsy ({ratio:.2f} times).", side=_side(ratio), ratio=ratio)
        rows.append(Row(Message("Fishing pressure in {year}", year=year), text, ratio > 1))
    if np.isfinite(change := recent_change(outlook.past["spawning_biomass"])):
        text = Message(
            "{trend}: {change:+z.0%} from {first} to {last}, on a fitted line.",
            trend=trend_word(change),
            change=change,
            first=year - TREND_YEARS + 1,
            last=year,
        )
        latest = outlook.past["spawning_biomass"].pct_change(fill_method=None).iloc[-1]
        if latest * change < 0 and abs(latest) >= _LEVEL:
            text = sentences(text, Message("In the last year, {change:+.0%}.", change=latest))
        rows.append(Row(Message("Trend of spawning biomass"), text))
    if np.isfinite(catch := outlook.past["catch"].iloc[-1]):
        rows.append(Row(Message("Catch in {year}", year=year), tonnes(catch)))
    return rows


def trend_word(change: float) -> str:
    """Return the source reports' verdict on a relative change."""
    if abs(change) < _LEVEL:
        return Message("Stable")
    return Message("Rising") if change > 0 else Message("Falling")


def _side(ratio: float) -> str:
    return Message("above") if ratio > 1 else Message("below") if ratio < 1 else Message("at")


def scenario_rows(outlook: Outlook, scenario: str) -> list[Row]:
    """Return the rows on the year of the advice and the worst year, under one scenario."""
    ahead, year = outlook.ahead(scenario), outlook.found.forecast.first_rule_year
    then, limit = ahead.loc[year], outlook.found._in_use.sb_limit
    advice = outlook.found.forecast.catch_advice().set_index("beta").loc[scenario]
    catch = Message("{amount}.", amount=tonnes(then["catch"]))
    if (lower := format_number(advice["lower"])) != (upper := format_number(advice["upper"])):
        catch = Message(
            "{amount} (90%: {lower} to {upper}).",
            amount=tonnes(then["catch"]),
            lower=lower,
            upper=upper,
        )
    text = sentences(catch, against_last_catch(outlook, then["catch"]))
    rows = [Row(Message("Mean catch in {year}", year=year), text)]
    text, spawners = tonnes(then["spawning_biomass"]), then["spawning_biomass"]
    if compared := outlook.has_levels and limit > 0:
        text = Message(
            "{amount}, {side} the limit of {limit} ({ratio:.2f} times).",
            amount=text,
            side=_side(spawners / limit),
            limit=tonnes(limit),
            ratio=spawners / limit,
        )
    name = Message("Mean spawning biomass in {year}", year=year)
    rows.append(Row(name, text, compared and spawners < limit))
    if outlook.has_levels and (follows := outlook.follows_rule(scenario)) is not None:
        text = cut_of_f(then) if follows else Message("The rule does not set this year's F.")
        if np.isfinite(then["f_ratio"]):
            mean = Message("Mean F is {ratio:.2f} times Fmsy.", ratio=then["f_ratio"])
            text = sentences(text, mean)
        name = Message("The rule and F in {year}", year=year)
        rows.append(Row(name, text, follows and then["below_rule"] >= 50))
    name = Message("Worst year up to {year}", year=outlook.deciding_year)
    low = compared and ahead["spawning_biomass"].min() < limit
    return [*rows, Row(name, _worst_year(ahead, outlook.has_levels), low)]


def against_last_catch(outlook: Outlook, catch: float) -> str | None:
    """Compare a catch with that of the last assessed year, if there was one."""
    last = outlook.past["catch"].iloc[-1]
    if not last > 0:
        return None
    return Message(
        "That is {ratio:.2f} times the {catch} caught in {year}.",
        ratio=catch / last,
        catch=tonnes(last),
        year=int(outlook.past.index[-1]),
    )


def cut_of_f(then: pd.Series) -> str:
    """Say whether the rule cuts F, given one year of `Outlook.ahead`."""
    if (chance := then["below_rule"]) == 0:
        return Message("The rule does not cut F.")
    if chance == 100:
        return Message("The rule cuts F in every simulated future.")
    return Message("The rule cuts F in {chance} of the simulated futures.", chance=percent(chance))


def _worst_year(ahead: pd.DataFrame, has_levels: bool) -> str:
    """Describe the year of least mean spawning biomass, and any other with a lower chance."""
    year = int(ahead["spawning_biomass"].idxmin())
    worst = ahead.loc[year]
    amount = tonnes(worst["spawning_biomass"])
    parts = [Message("{year}, with a spawning biomass of {amount}.", year=year, amount=amount)]
    if has_levels:
        chances = {name: percent(worst[f"above_{name}"]) for name in ("target", "limit")}
        parts.append(Message("Chance above the target {target}, the limit {limit}.", **chances))
        for name, level in (("target", Message("the target")), ("limit", Message("the limit"))):
            by_year = ahead[f"above_{name}"]
            if by_year.min() < by_year[year] - 1:
                lowest = Message(
                    "The chance above {level} is lowest in {year}: {chance}.",
                    level=level,
                    year=int(by_year.idxmin()),
                    chance=percent(by_year.min()),
                )
                parts.append(lowest)
    return sentences(*parts)


def yearly_table(outlook: Outlook) -> pd.DataFrame:
    """Return every assessed year, and the advised forecast as far as the year of the advice."""
    found = outlook.found
    ahead = outlook.ahead(found._scenario).loc[: found.forecast.first_rule_year]
    columns = ["biomass", "spawning_biomass", "catch", "f_ratio", "exploitation"]
    table = pd.concat([outlook.past, ahead])[[*columns, "recruits", "fishing_mortality"]]
    return table.dropna(axis=1, how="all").rename_axis(index="year", columns=None).reset_index()
