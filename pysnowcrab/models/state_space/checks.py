"""What the state-space model refuses, and its checks apart from the sampler's."""

import numpy as np
import xarray as xr

from pysnowcrab.core.checks import Check, Checks
from pysnowcrab.core.errors import InputError
from pysnowcrab.core.messages import Message
from pysnowcrab.models.age.history import AgeHistory
from pysnowcrab.models.state_space.model import StateSpaceModel

_MOST_ZEROS = 0.1
_FEWEST_VALUES = 5
_LARGEST_PROCESS_SD = 0.3
_LEAST_FISHED_SHARE = 0.2


def require_fittable(model: StateSpaceModel) -> None:
    """Raise an InputError for data that the model cannot represent."""
    data = model.data
    seen = model.observed.notnull().to_numpy()
    if not seen[len(data.ages) :].any():
        raise InputError(
            "The state-space model needs an index with values above zero: the catch alone cannot "
            "tell a large stock from a low F. Give indices to AgeData.read."
        )
    if len(unfished := data.ages[~seen[: len(data.ages)].any(axis=1)]):
        raise InputError(
            f"{data._catch_name} has no catch above zero at age {unfished[0]}, so its F cannot be "
            "estimated. Leave that age out, or give it a small catch."
        )
    if len(closed := data.years[data.catch.max() == 0]):
        raise InputError(
            f"{data._catch_name} has only zeros in {closed[0]}. Log F is a random walk, which "
            "cannot reach zero. Give that year small catches if the fishery was closed, or leave "
            "it blank if the catch is unknown."
        )


def input_checks(model: StateSpaceModel) -> Checks:
    """Report the values that were not fitted, and indices too short to say much."""
    ages = len(model.data.ages)
    zeros, values = (model.given == 0).sum("year"), model.observed.count("year")
    found = []
    if zeros.any():
        counts = zeros.to_pandas()
        # A missing catch is filled in from its neighbours, which is far from a catch of zero.
        grave = zeros[:ages].any() or (zeros > _MOST_ZEROS * (zeros + values)).any()
        found.append(
            Check(
                Message("Zeros"),
                "warn" if grave else "pass",
                Message(
                    "Zeros have no logarithm, and were treated as missing: {counts}.",
                    counts=", ".join(f"{name} ({n})" for name, n in counts[counts > 0].items()),
                ),
                Message(
                    "This overstates what is rare. Pool sparse ages, or replace each zero by a "
                    "small value and compare the fits."
                ),
            )
        )
    if len(short := values["series"][ages:][values[ages:] < _FEWEST_VALUES].values):
        found.append(
            Check(
                Message("Short indices"),
                "warn",
                Message(
                    "Fewer than {fewest} values above zero: {names}.",
                    fewest=_FEWEST_VALUES,
                    names=", ".join(short),
                ),
                Message("Their catchability and SD rest largely on the priors."),
            )
        )
    return Checks(tuple(found))


def process_check(draws: xr.Dataset) -> Check:
    """Doubt a fit in which cohorts gain and lose many fish that no mortality accounts for."""
    sd = float(np.median(draws["process_sd"]))
    return Check(
        Message("Process error"),
        "pass" if sd <= _LARGEST_PROCESS_SD else "warn",
        Message(
            "The SD of log survival is {sd:.2f}; above {limit} it rivals the mortality itself.",
            sd=sd,
            limit=_LARGEST_PROCESS_SD,
        ),
        Message("Look for migration, unreported catch, ageing errors or a wrong M."),
    )


def scale_check(history: AgeHistory) -> Check:
    """Doubt a spawning biomass that the fishery hardly touches, for only the catch gives scale."""
    spawners = history.numbers[:, :, -1] * (history.weight * history.maturity)[:, -1]
    fished = (spawners * history.f[:, :, -1]).sum(axis=1)
    dying = fished + spawners @ history.natural_mortality[:, -1]
    share = float(np.median(fished / np.where(dying > 0, dying, np.inf)))
    return Check(
        Message("Scale of the stock"),
        "pass" if share >= _LEAST_FISHED_SHARE else "warn",
        Message(
            "Fishing is {share:.0%} of the spawners' mortality in the last year; below {limit:.0%} "
            "the catch says little about how many they are.",
            share=share,
            limit=_LEAST_FISHED_SHARE,
        ),
        Message(
            "An index whose catchability rose has this effect: split it at that year. Run a "
            "retrospective, and compare with a lower flat_f_from_age and with a VPA."
        ),
    )
