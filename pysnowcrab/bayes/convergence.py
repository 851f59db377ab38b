"""Whether the draws can be trusted to describe the posterior."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from pysnowcrab.bayes.run import RunRecord
from pysnowcrab.core.checks import Check, Checks
from pysnowcrab.core.messages import Message

RHAT_LIMIT = 1.01
LEAST_ESS = 400
DIVERGENT_SHARE_LIMIT = 0.001
LEAST_BFMI = 0.3
PARETO_K_LIMIT = 0.7

_LONGER = Message("Run longer: raise draws and warmup in the sampling settings.")
_USE_NUTS = Message('Treat this fit as a first look, and use method="nuts" for advice.')


@dataclass(frozen=True)
class Convergence:
    """The sampler's diagnostics. Those that a method does not have are None."""

    draws: int
    divergences: int | None = None
    max_rhat: float | None = None
    worst_rhat_parameter: str | None = None
    min_ess_bulk: float | None = None
    worst_ess_parameter: str | None = None
    min_ess_tail: float | None = None
    min_bfmi: float | None = None
    tree_depth_hits: int | None = None
    pareto_k: float | None = None


def pareto_k(log_weights: np.ndarray) -> float:
    """Return the tail shape of importance weights; above 0.7 they cannot be trusted."""
    from arviz_stats.base import array_stats

    log_weights = np.ravel(log_weights)
    # Too few draws have no tail to fit.
    if log_weights.size < 25 or not np.isfinite(log_weights).all():
        return np.inf
    with np.errstate(all="ignore"):
        # psislw takes log-likelihoods, whose negatives are the log weights.
        shape = float(array_stats.psislw(-log_weights)[1])
    return shape if np.isfinite(shape) else np.inf


def measure(
    parameters: xr.Dataset, sampler: xr.Dataset, record: RunRecord, *, tails: bool = True
) -> Convergence:
    """Compute the diagnostics over every cell of `parameters`. The tail ESS is the slowest."""
    from arviz_stats.base import array_stats

    draws = sampler.sizes["chain"] * sampler.sizes["draw"]
    if record.method == "advi":
        return Convergence(draws, pareto_k=pareto_k((sampler["log_p"] - sampler["log_g"]).values))
    names, values = _varying_cells(parameters)
    # Split R-hat compares the halves of a lone chain, but ArviZ asks for two chains.
    half = values.shape[2] // 2
    halves = values if values.shape[1] > 1 else values[:, 0, : 2 * half].reshape(-1, 2, half)
    with np.errstate(all="ignore"):
        rhat = np.nan_to_num(array_stats.rhat(halves), nan=np.inf, posinf=np.inf)
        bulk = np.nan_to_num(array_stats.ess(values, method="bulk"))
        tail = array_stats.ess(values, method="tail", prob=0.05) if tails else None
        energy = sampler["energy"].to_numpy()
        bfmi = np.nan_to_num(array_stats.bfmi(energy))
    return Convergence(
        draws=draws,
        divergences=int(sampler["diverging"].sum()),
        max_rhat=float(rhat.max()),
        worst_rhat_parameter=names[rhat.argmax()],
        min_ess_bulk=float(bulk.min()),
        worst_ess_parameter=names[bulk.argmin()],
        min_ess_tail=None if tail is None else float(np.nan_to_num(tail).min()),
        min_bfmi=float(bfmi.min()),
        tree_depth_hits=int((sampler["tree_depth"] >= (record.sampling.max_tree_depth or 0)).sum()),
    )


def _varying_cells(parameters: xr.Dataset) -> tuple[list[str], np.ndarray]:
    """List the cells as (cell, chain, draw), leaving out constants, which have no R-hat."""
    names, cells = [], []
    for name, array in parameters.items():
        array = array.transpose(..., "chain", "draw")
        labels = [array[dim].to_numpy() for dim in array.dims[:-2]]
        values = array.to_numpy()
        for place in np.ndindex(values.shape[:-2]):
            where = ", ".join(str(axis[i]) for axis, i in zip(labels, place, strict=True))
            names.append(f"{name}[{where}]" if where else str(name))
            cells.append(values[place])
    stacked = np.array(cells, dtype=float)
    varying = np.ptp(stacked, axis=(1, 2)) != 0
    if not varying.any():
        # A sampler that never moved: keep the cells, so that the checks fail.
        varying[:] = True
    return [name for name, kept in zip(names, varying, strict=True) if kept], stacked[varying]


def judge(found: Convergence, record: RunRecord) -> Checks:
    """Turn diagnostics into verdicts."""
    return Checks(_advi_checks(found, record) if record.method == "advi" else _nuts_checks(found))


def _advi_checks(found: Convergence, record: RunRecord) -> tuple[Check, ...]:
    assert found.pareto_k is not None
    return (
        Check(
            Message("ADVI convergence"),
            "fail" if record.stopped_early else "pass",
            Message("ADVI ran out of iterations.")
            if record.stopped_early
            else Message("The ELBO settled."),
            Message('Raise advi_iterations in the sampling settings, or use method="nuts".'),
        ),
        Check(
            Message("ADVI approximation"),
            "pass" if found.pareto_k <= PARETO_K_LIMIT else "fail",
            Message(
                "Pareto k is {k:.2f}; above {limit} the approximation is far from the posterior.",
                k=found.pareto_k,
                limit=PARETO_K_LIMIT,
            ),
            _USE_NUTS,
        ),
    )


def _nuts_checks(found: Convergence) -> tuple[Check, ...]:
    assert found.divergences is not None and found.max_rhat is not None
    assert found.min_ess_bulk is not None and found.min_ess_tail is not None
    assert found.min_bfmi is not None and found.tree_depth_hits is not None
    few_divergent = found.divergences <= DIVERGENT_SHARE_LIMIT * found.draws
    return (
        Check(
            Message("Divergences"),
            "pass" if not found.divergences else "warn" if few_divergent else "fail",
            Message(
                "{count:,} of {draws:,} draws diverged.", count=found.divergences, draws=found.draws
            ),
            Message(
                "Raise target_acceptance in the sampling settings to 0.99, or tighten the priors."
            ),
        ),
        Check(
            Message("R-hat"),
            "pass" if found.max_rhat < RHAT_LIMIT else "fail",
            Message(
                "The largest is {rhat:.3f}, for {parameter}; it should be below {limit}.",
                rhat=found.max_rhat,
                parameter=found.worst_rhat_parameter,
                limit=RHAT_LIMIT,
            ),
            Message("Run longer. If the chains still disagree, tighten that parameter's prior."),
        ),
        Check(
            Message("Bulk ESS"),
            "pass" if found.min_ess_bulk >= LEAST_ESS else "fail",
            Message(
                "The smallest is {ess:,.0f}, for {parameter}; it should be {limit} or more.",
                ess=found.min_ess_bulk,
                parameter=found.worst_ess_parameter,
                limit=LEAST_ESS,
            ),
            _LONGER,
        ),
        Check(
            Message("Tail ESS"),
            "pass" if found.min_ess_tail >= LEAST_ESS else "warn",
            Message(
                "The smallest is {ess:,.0f}; the ends of intervals need {limit} or more.",
                ess=found.min_ess_tail,
                limit=LEAST_ESS,
            ),
            _LONGER,
        ),
        Check(
            Message("Energy (E-BFMI)"),
            "pass" if found.min_bfmi >= LEAST_BFMI else "warn",
            Message(
                "The lowest chain has {bfmi:.2f}; below {limit} the tails are poorly explored.",
                bfmi=found.min_bfmi,
                limit=LEAST_BFMI,
            ),
            Message("Tighten the priors on the standard deviations."),
        ),
        Check(
            Message("Tree depth"),
            "pass" if found.tree_depth_hits <= 0.01 * found.draws else "warn",
            Message(
                "{count:,} of {draws:,} draws reached the cap.",
                count=found.tree_depth_hits,
                draws=found.draws,
            ),
            Message("This costs time, not correctness. Raise max_tree_depth if the ESS is low."),
        ),
    )
