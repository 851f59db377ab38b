"""Splits length frequencies into ages, as a mixture of normals in Stan."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from pysnowcrab.bayes.output import Output
from pysnowcrab.bayes.posterior import label_draws, label_sampler
from pysnowcrab.bayes.run import run_stan
from pysnowcrab.bayes.sampling import EngineName, Method, Sampling, layered
from pysnowcrab.core.checks import warn_about
from pysnowcrab.core.errors import InputError, require_number, require_type
from pysnowcrab.core.messages import Message
from pysnowcrab.io.limits import Limit, require_within
from pysnowcrab.io.source import TableSource
from pysnowcrab.survey.entries import listed, noted, row_numbers, unused_settings
from pysnowcrab.survey.lengths.counts import (
    LengthCounts,
    group_rows,
    match_groups,
    name_group,
    read_aged,
    read_lengths,
)
from pysnowcrab.survey.lengths.mixture_fit import (
    Growth,
    LengthMixtureFit,
    LengthMixturePriors,
    LengthMixtureSettings,
    Spread,
)
from pysnowcrab.survey.lengths.mixture_start import start_values

MODEL_DEFAULTS = Sampling(
    draws=4000, warmup=1000, target_acceptance=0.9, advi_step_size=0.25, advi_tolerance=1e-4
)
# A sample or two of lengths alone leave the ages loosely tied, but each draw is cheap.
_SMALL_DEFAULTS = Sampling(draws=20_000, metric="dense")
_SMALL_PROPORTIONS = 20
_PROPORTIONS = Limit(2_000, "samples x ages", "Fit fewer years or strata at a time.")


def fit_length_mixture(
    lengths: TableSource,
    *,
    ages: Iterable[int],
    aged: TableSource | None = None,
    growth: Growth = "free",
    spread: Spread = "constant-cv",
    mean_guess: Sequence[float] | None = None,
    class_width: float | None = None,
    open_ends: bool = False,
    priors: LengthMixturePriors | None = None,
    method: Method = "nuts",
    engine: EngineName = "auto",
    sampling: Sampling | None = None,
    seed: int | None = None,
    progress: bool = True,
) -> LengthMixtureFit:
    """Fit one normal distribution of length to each age.

    Parameters
    ----------
    lengths, class_width
        As for `age_length_key`. Counts must be of animals measured, not raised to the catch.
        Years and strata share the means and SDs, and have their own proportions.
    ages
        The ages present, such as ``range(1, 6)``.
    aged
        An aged subsample: length, age, optionally count, and the year and stratum columns of
        `lengths`. It may have been chosen by length.
    growth
        ``"free"`` means, which only increase with age, or means on a ``"von-bertalanffy"`` curve.
    spread
        ``"constant-cv"`` or ``"equal-sd"``.
    mean_guess
        A rough mean length for each age, which centres the priors and the search for starts. By
        default the guesses are spread evenly over the central 99% of the lengths.
    open_ends
        Whether the first and the last class also hold all that is smaller and larger.
    priors
        Replaces the default priors.
    method, engine, sampling, seed, progress
        How Stan is run.

    Returns
    -------
    LengthMixtureFit
    """
    settings = LengthMixtureSettings(growth=growth, spread=spread, open_ends=open_ends)
    require_type("priors", priors, LengthMixturePriors | None)
    priors, on_curve = priors or LengthMixturePriors(), growth == "von-bertalanffy"
    age_labels = _checked_ages(ages, least=3 if on_curve else 2)
    counted = read_lengths(lengths, class_width)
    require_within(_PROPORTIONS, len(counted.groups) * len(age_labels), "The length mixture")
    if (np.abs(counted.counts - counted.counts.round()) > 1e-6).any():
        raise InputError(
            "lengths: the mixture needs whole numbers of measured animals, as they set its "
            "uncertainty. Fit the samples, and give size_at_age() to iterated_age_length_key."
        )
    guess = _guess(counted, len(age_labels), mean_guess)
    counted, tally = _tally(counted, aged, age_labels, open_ends)
    if not on_curve:
        counted = replace(counted, ledger=counted.ledger + unused_settings(priors, ["k"]))
    data = {
        "samples": len(counted.groups),
        "classes": counted.counts.shape[1],
        "ages": len(age_labels),
        "edges": settings._edges(counted),
        "von_bertalanffy": on_curve,
        "constant_cv": spread == "constant-cv",
        "years_older": (age_labels - age_labels[0]).astype(float),
        "measured_less_aged": (counted.counts - tally.sum(axis=2)).T,
        "aged_by_class": tally.sum(axis=0),
        "aged_by_sample": tally.sum(axis=1).T,
        "first_guess": guess[0],
        "step_guess": [np.ptp(guess)] if on_curve else np.diff(guess),
        "typical_step": np.diff(guess).mean(),
        "typical_length": np.average(counted.midpoints, weights=counted.counts.sum(axis=0)),
        "concentration": float(priors.concentration),
        **{f"{name}_prior": prior.for_stan() for name, prior in priors._parsed().items()},
    }
    small = len(counted.groups) * len(age_labels) <= _SMALL_PROPORTIONS
    output, run = run_stan(
        "length_mixture",
        data,
        method=method,
        engine=engine,
        sampling=layered(MODEL_DEFAULTS, _SMALL_DEFAULTS if small else None, sampling),
        seed=seed,
        inits=partial(start_values, data, counted.midpoints, guess, priors._parsed()),
        progress=progress,
    )
    fit = LengthMixtureFit(_labelled(output, counted, age_labels), run, settings, priors, counted)
    warn_about(fit._model_checks())
    return fit


def _checked_ages(ages: Iterable[int], least: int) -> np.ndarray:
    listed = list(ages) if isinstance(ages, Iterable) else []
    for age in listed:
        require_number("Each of ages", age, at_least=0, at_most=300, whole=True)
    if len(listed) < least or (np.diff(listed) <= 0).any():
        raise InputError(
            f"ages must list {least} or more ages, rising, as range(1, 6) does; got {ages!r}."
        )
    return np.array(listed)


def _guess(counted: LengthCounts, ages: int, given: Sequence[float] | None) -> np.ndarray:
    pooled = counted.counts.sum(axis=0)
    if np.count_nonzero(pooled) <= ages:
        raise InputError(
            f"lengths: {np.count_nonzero(pooled)} occupied classes cannot separate {ages} ages. "
            "Use narrower classes or fewer ages."
        )
    shares = np.append(0, pooled.cumsum()) / pooled.sum()
    if given is None:
        low, high = np.interp([0.005, 0.995], shares, counted.edges)
        return low + (high - low) * (np.arange(ages) + 0.5) / ages
    for value in np.ravel(given).tolist():
        require_number("Each of mean_guess", value, above=0)
    guess = np.ravel(given).astype(float)
    if len(guess) != ages or (np.diff(guess) <= 0).any():
        raise InputError(f"mean_guess must hold {ages} rising lengths, one an age; got {given!r}.")
    if guess[0] > counted.edges[-1] or guess[-1] < counted.edges[0]:
        raise InputError(
            f"mean_guess lies outside the lengths, which run from {counted.edges[0]:g} to "
            f"{counted.edges[-1]:g}. Give it in their unit."
        )
    return guess


def _tally(
    counted: LengthCounts, aged: TableSource | None, ages: np.ndarray, open_ends: bool
) -> tuple[LengthCounts, np.ndarray]:
    """Count the aged animals by (sample, class, age), on classes that reach all of them."""
    if aged is None:
        return counted, np.zeros((*counted.counts.shape, len(ages)))
    table, ledger = read_aged(aged, counted.groups, ages)
    frame = table.frame
    groups, rows = group_rows(frame)
    if list(groups) != list(counted.groups):
        raise InputError(f"{table.name} and the lengths need the same year and stratum columns.")
    samples = match_groups(groups, counted.groups, table.name)
    if (samples < 0).any():
        raise InputError(
            f"{table.name} has {name_group(groups.iloc[samples.argmin()])}, which the lengths "
            "lack. Check the spelling, or add its lengths."
        )
    lengths = frame["length"].to_numpy()
    beyond = (lengths < counted.edges[0]) | (lengths >= counted.edges[-1])
    if open_ends and (moved := row_numbers(table, beyond)):
        reason = Message(
            "Rows {rows} lie beyond the measured lengths, and are put in the open end classes.",
            rows=listed(moved),
        )
        ledger += noted(table.name, "assumed", reason, row=moved)
    counted, classes = counted.covering(
        lengths.clip(*counted.midpoints[[0, -1]]) if open_ends else lengths
    )
    counted = replace(counted, ledger=counted.ledger + ledger)
    tally = np.zeros((*counted.counts.shape, len(ages)))
    np.add.at(tally, (samples[rows], classes, np.searchsorted(ages, frame["age"])), frame["count"])
    return counted, tally


def _labelled(output: Output, counted: LengthCounts, ages: np.ndarray) -> xr.DataTree:
    drawn = dict(output.variables)
    if "log_k" in drawn:
        k = drawn["k"] = np.exp(drawn["log_k"][..., 0])
        first, last = drawn["mean_length"][..., 0], drawn["mean_length"][..., -1]
        drawn["l_infinity"] = first + (last - first) / -np.expm1(-k * np.ptp(ages))
        drawn["t0"] = ages[0] + np.log1p(-first / drawn["l_infinity"]) / k
    dims = {"mean_length": ["age"], "sd_length": ["age"], "proportion": ["sample", "age"]}
    samples = [name_group(counted.groups.iloc[row]) for row in range(len(counted.groups))]
    coords = {"age": ages, "sample": samples, "length": counted.edges[:-1]}
    observed = xr.Dataset({"count": (("sample", "length"), counted.counts)})
    groups = {
        "posterior": label_draws(drawn, dims | {"k": [], "l_infinity": [], "t0": []}, coords),
        "sample_stats": label_sampler(output),
        "observed_data": observed.assign_coords({n: coords[n] for n in ("sample", "length")}),
    }
    return xr.DataTree.from_dict(groups)
