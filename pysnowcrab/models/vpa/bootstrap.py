"""The residual bootstrap of a tuned VPA."""

import numpy as np

from pysnowcrab.core.checks import Check
from pysnowcrab.core.errors import InputError, require_number
from pysnowcrab.core.messages import Message
from pysnowcrab.models.vpa.model import Solution, VpaModel
from pysnowcrab.models.vpa.resampling import resampled

_MOST_CELLS = 20_000_000
_AT_ONCE = 1000


def refit_replicates(
    model: VpaModel, fitted: Solution, replicates: int, seed: int
) -> tuple[np.ndarray, np.ndarray, int]:
    """Return the numbers and F of the replicates that converged, and how many are on a bound."""
    most = _MOST_CELLS // model.data.catch.size
    require_number("replicates", replicates, at_least=2, at_most=most, whole=True)
    variants, numbers, f = resampled(model, fitted, replicates, seed), [], []
    on_bound = 0
    for part in np.array_split(np.arange(replicates), -(-replicates // _AT_ONCE)):
        solution = model.solve(variants.take(part), fitted.minima.parameters)
        # At the smallest F the stock is boundless. At the largest it is little more than its
        # catch, and to drop those replicates would hide the lowest stocks.
        minima, free = solution.minima, len(model.terminal.free_rows)
        boundless = (minima.on_bound & (minima.parameters < 0))[:free] | minima.flat[:free]
        kept = minima.converged & solution.rule_met & ~boundless.any(axis=0)
        on_bound += int((kept & minima.on_bound.any(axis=0)).sum())
        numbers.append(solution.numbers[kept])
        f.append(solution.f[kept])
    if not sum(map(len, numbers)):
        raise InputError("No bootstrap replicate converged. Settle what fit.check() reports first.")
    return np.concatenate(numbers), np.concatenate(f), on_bound


def replicates_check(replicates: int, kept: int, on_bound: int) -> Check:
    """Count the replicates that were lost, and those that stopped on a bound."""
    lost = replicates - kept
    return Check(
        Message("Bootstrap replicates"),
        "fail" if lost > 0.1 * replicates else "warn" if lost or on_bound else "pass",
        Message(
            "Of {all:,}, {lost:,} found no finite stock and were left out, and {bound:,} "
            "stopped on a bound, such as the largest F, and were kept.",
            lost=lost,
            bound=on_bound,
            all=replicates,
        ),
        Message(
            "The indices hold the last year's F only loosely. Read its median: its mean "
            "depends on the bound. Fewer free F, or a ridge penalty, may help."
        ),
    )
