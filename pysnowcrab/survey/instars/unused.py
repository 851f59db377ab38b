"""The settings and efficiencies that a fit of the instar mixture has no use for."""

from pysnowcrab.core.ledger import Ledger
from pysnowcrab.core.messages import Message
from pysnowcrab.survey.entries import listed, noted, unused_settings
from pysnowcrab.survey.instars.layout import Layout
from pysnowcrab.survey.instars.samples import CrabSamples
from pysnowcrab.survey.instars.settings import SEXES, InstarPriors


def unused_by_fit(
    samples: CrabSamples, layout: Layout, priors: InstarPriors, method: str
) -> Ledger:
    """Return an entry for each."""
    settings = layout.settings
    idle = [f"last_{sex}_instar" for sex in SEXES if sex not in layout.sexes]
    ledger = unused_settings(settings, idle + ["restarts"] * (method != "advi"))
    if not settings.flexible_maturity:
        ledger += unused_settings(priors, ["ogive_departure", "tow_maturity_sd"])
    given = set(samples.efficiency["instar"].dropna().astype(int))
    if beyond := sorted(given - set(layout.instars)):
        reason = Message(
            "Instar {instars} is not in the model, so its efficiency is not used.",
            instars=listed(beyond),
        )
        ledger += noted("efficiency", "unused", reason, instar=beyond)
    return ledger
