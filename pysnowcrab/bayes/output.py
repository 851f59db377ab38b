"""What an engine is asked for, and what it returns."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pysnowcrab.bayes.program import Program
from pysnowcrab.bayes.sampling import Sampling

# Stan's names for the sampler's own columns, and ArviZ's.
SAMPLER_COLUMNS = {
    "lp__": "lp",
    "accept_stat__": "acceptance_rate",
    "stepsize__": "step_size",
    "treedepth__": "tree_depth",
    "n_leapfrog__": "n_steps",
    "divergent__": "diverging",
    "energy__": "energy",
    "log_p__": "log_p",
    "log_g__": "log_g",
}
STAN_METRICS = {"diagonal": "diag_e", "dense": "dense_e"}

Inits = Callable[[np.random.Generator], Mapping[str, Any]]


@dataclass(frozen=True, eq=False)
class Tuning:
    """What NUTS adapts. The inverse metric, a diagonal or a matrix, is of Stan's coordinates."""

    step_size: float
    inverse_metric: np.ndarray

    @classmethod
    def of_chains(cls, step_sizes: ArrayLike, inverse_metrics: ArrayLike) -> "Tuning":
        """Average over the chains."""
        metric = np.asarray(inverse_metrics, dtype=float).mean(axis=0)
        return cls(float(np.asarray(step_sizes).mean()), (metric + metric.T) / 2)


@dataclass(frozen=True)
class Job:
    """One run of a program. `sampling` is complete; `inits` holds one start per chain, or none.

    NUTS begins its warm-up from `tuning`, if there is one. `earlier_draws` are places at which an
    engine that has gradients may fit that tuning to this posterior.
    """

    program: Program
    data: Mapping[str, Any]
    sampling: Sampling
    seed: int
    inits: Sequence[Mapping[str, Any]]
    progress: bool
    tuning: Tuning | None = None
    earlier_draws: Sequence[Mapping[str, Any]] = ()

    @property
    def draws_per_chain(self) -> int:
        """Enough draws for the chains to reach the total that was asked for."""
        return max(4, math.ceil((self.sampling.draws or 0) / (self.sampling.chains or 1)))


@dataclass(frozen=True)
class Output:
    """Draws by variable, each of shape (chain, draw, ...). ADVI gives one chain.

    A variable of size zero has no columns, so it is absent. `tuning` is what NUTS adapted.
    """

    variables: dict[str, np.ndarray]
    sampler: dict[str, np.ndarray]
    stopped_early: bool = False
    tuning: Tuning | None = None


def from_columns(names: Sequence[str], values: np.ndarray) -> Output:
    """Gather flat columns, named like ``x[2,1]`` or ``x.2.1``, of a (chain, draw, column) array."""
    cells: dict[str, dict[tuple[int, ...], int]] = {}
    for column, name in enumerate(names):
        variable, *indices = re.findall(r"\w+", name)
        cells.setdefault(variable, {})[tuple(int(i) - 1 for i in indices)] = column
    variables, sampler = {}, {}
    for variable, places in cells.items():
        columns = np.empty([last + 1 for last in max(places)], dtype=np.intp)
        for place, column in places.items():
            columns[place] = column
        draws = np.take(values, columns, axis=2)
        if variable in SAMPLER_COLUMNS:
            sampler[SAMPLER_COLUMNS[variable]] = draws
        else:
            variables[variable] = draws
    return Output(variables, sampler)
