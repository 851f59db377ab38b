"""How far a curve can be trusted: its own error joined with the stock's, and its scale."""

from dataclasses import replace

import numpy as np

from pysnowcrab.advice.recruitment.covariate import CovariateCurve
from pysnowcrab.advice.recruitment.curve import StockRecruit
from pysnowcrab.advice.recruitment.fit import StockRecruitFit
from pysnowcrab.advice.recruitment.mixture import CurveMixture
from pysnowcrab.core.checks import Check, Verdict
from pysnowcrab.core.messages import Message
from pysnowcrab.core.seeds import generator
from pysnowcrab.stock.dynamics import evenly
from pysnowcrab.stock.fit import Fit

# Under full uncertainty: this many draws of the stock, each with a curve and points of its own.
CASES = 1000
_DOUBTFUL, _ABSURD = 10, 100
_UNLIKE = 1.25


def curve_of_each_case(curve: StockRecruit, stock: Fit, seed: int) -> StockRecruit:
    """Return a curve for each of the `CASES`, which are spread evenly over the stock's draws."""
    count = stock.trajectories.sizes["draw"]
    draws = evenly(count, CASES)
    if isinstance(curve, CurveMixture) and curve._members:
        return curve._remixed([curve_of_each_case(each, stock, seed) for each in curve._members])
    if isinstance(curve, StockRecruitFit):
        return curve._bootstrapped(stock, draws, seed)
    own = curve.take(generator(seed, "curve").permutation(evenly(curve.draw_count, CASES)))
    if curve.draw_count == 1 or count == 1:
        return own
    # Its draws were fitted to the stock's means, so each is stretched to its draw of the stock.
    series = stock.trajectories[["spawning_biomass", "recruits"]]
    relative = (series / series.mean("draw")).map(np.log).mean("year")
    spawners, recruits = (np.exp(relative[name].to_numpy()[draws]) for name in series)
    b = own.b * spawners if own.curve == "hockey-stick" else own.b / spawners
    return replace(own, a=own.a * recruits / spawners, b=b)


def curve_checks(curve: StockRecruit, stock: Fit, full_uncertainty: bool) -> list[Check]:
    """Hold the curve against the stock's own recruits, and say if it has no error to carry."""
    checks = []
    series = stock.trajectories.mean("draw")
    spawners, recruits = (float(series[n].median()) for n in ("spawning_biomass", "recruits"))
    ratio = float(np.median(curve.expected([spawners]))) / recruits if recruits > 0 else np.nan
    if ratio > 0 and (gap := max(ratio, 1 / ratio)) > _DOUBTFUL:
        finding = Message(
            "At the stock's usual spawning biomass it gives {ratio:.3g} times its usual recruits.",
            ratio=ratio,
        )
        remedy = Message("Give a in thousands of recruits per tonne, and b in tonnes or per tonne.")
        verdict: Verdict = "fail" if gap > _ABSURD else "warn"
        checks.append(Check(Message("Units of the curve"), verdict, finding, remedy))
    checks += _member_checks(curve, stock)
    if full_uncertainty and curve.draw_count == 1 and not isinstance(curve, StockRecruitFit):
        finding = Message("The curve is adopted, so its error is unknown and is left out.")
        remedy = Message("Fit the curve to the stock, to carry that error too.")
        if isinstance(curve, CovariateCurve):
            finding = Message("The error of a curve with a covariate is left out.")
            remedy = Message("Fit the curve without the covariate, to carry that error too.")
        checks.append(Check(Message("Error of the curve"), "warn", finding, remedy))
    return checks


def _member_checks(curve: StockRecruit, stock: Fit) -> list[Check]:
    """Doubt one curve for members whose recruits are on different scales, as under another M."""
    if (members := stock._member_of_draws()) is None or curve.paired:
        return []
    recruits = stock.trajectories["recruits"].mean("year").to_numpy()
    usual = [recruits[members == each].mean() for each in np.unique(members)]
    if not (ratio := float(max(usual) / min(usual))) > _UNLIKE:
        return []
    finding = Message(
        "All members get the same curve, but one has {ratio:.2g} times the recruits of another.",
        ratio=ratio,
    )
    remedy = Message("Fit the curve to the ensemble, which gives each member its own.")
    return [Check(Message("Curve of the members"), "warn", finding, remedy)]
