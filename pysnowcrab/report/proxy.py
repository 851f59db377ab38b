"""What an assessment's report says where proxy points rule the advice."""

from pysnowcrab.advice.overfishing import OverfishingLimit
from pysnowcrab.advice.proxy import ProxyPoints
from pysnowcrab.core.ledger import spans
from pysnowcrab.core.messages import Message


def sloped_rule(points: ProxyPoints, year: int, paths: int) -> Message:
    """Describe the rule of the forecast."""
    return Message(
        "From {year}, F is β times F{percent:g}% while spawning biomass is above the target. Below "
        "that it falls in a line, and at the ban level directed fishing stops. Each row rests on "
        "{paths:,} simulated futures; the advised β is in bold.",
        year=year,
        percent=points.spr_msy_percent,
        paths=paths,
    )


def meaning(points: ProxyPoints) -> Message:
    """Say what stands in for MSY."""
    return Message(
        "F{percent:g}% stands in for Fmsy. The target, B{percent:g}%, is the spawning biomass that "
        "it gives under the mean recruitment of {years}. The rule uses the medians of the draws.",
        percent=points.spr_msy_percent,
        years=spans(points.recruitment_years),
    )


def limit_details(limit: OverfishingLimit) -> list[Message]:
    """Return the sentences under the median of the overfishing limit."""
    details = [
        Message(
            "A catch of {tonnes:,.0f} t has a {chance:g}% chance of exceeding it.",
            tonnes=limit.catch(),
            chance=limit.chance,
        )
    ]
    if limit.percent_closed:
        closed = Message(
            "The chance that the rule allows no directed fishing is {percent:.3g}%.",
            percent=limit.percent_closed,
        )
        details.append(closed)
    return details
