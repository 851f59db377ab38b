"""Starts NUTS from what an earlier run of the same program has learnt."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from pysnowcrab.bayes.output import Output, Tuning
from pysnowcrab.bayes.program import Program, bundled, parameter_types
from pysnowcrab.core.errors import EngineError, require_number

Shape = tuple[int, ...]

DRAWS_KEPT = 16
# Types whose cells are each valid alone, so that some can be taken without the others.
_CELLWISE = ("real", "vector", "row_vector", "matrix")


@dataclass(frozen=True, eq=False)
class WarmStart:
    """A few draws of an earlier NUTS run, with its metric and step size.

    A refit's parameters may be shorter or longer along any axis. Cells are matched by their
    indices, so arrays should gain or lose their last years, not their first. A poor match slows
    the sampler, but does not change the posterior.

    Attributes
    ----------
    types
        Each parameter's Stan type, in the order of declaration.
    draws
        By parameter, with the draw first. Neighbours come from different chains.
    tuning
        The step size and the inverse metric.
    warmup
        Iterations of each chain. Below 150, Stan keeps the metric and adapts only the step size.
    """

    types: tuple[tuple[str, str], ...]
    draws: Mapping[str, np.ndarray]
    tuning: Tuning
    warmup: int = 75

    def __post_init__(self) -> None:
        require_number("warmup", self.warmup, at_least=20, whole=True)

    @classmethod
    def after(cls, program: str | Program, output: Output) -> Self | None:
        """Take the warm start from a run's output. ADVI gives None."""
        if output.tuning is None:
            return None
        types = parameter_types(bundled(program) if isinstance(program, str) else program)
        chains, length = output.sampler["lp"].shape
        chain = np.arange(DRAWS_KEPT) % chains
        draw = np.linspace(length - 1, 0, DRAWS_KEPT).astype(int)
        draws = {n: output.variables[n][chain, draw] for n in types if n in output.variables}
        return cls(tuple(types.items()), draws, output.tuning)

    def as_dict(self) -> dict[str, Any]:
        """Return plain values, for a saved file."""
        return {
            "types": [list(pair) for pair in self.types],
            "draws": {name: values.tolist() for name, values in self.draws.items()},
            "step_size": self.tuning.step_size,
            "inverse_metric": self.tuning.inverse_metric.tolist(),
            "warmup": self.warmup,
        }

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> Self:
        """Undo `as_dict`."""
        return cls(
            tuple((name, kind) for name, kind in values["types"]),
            {name: np.array(each, dtype=float) for name, each in values["draws"].items()},
            Tuning(values["step_size"], np.array(values["inverse_metric"], dtype=float)),
            values["warmup"],
        )

    def start(self, chain: int, cold: Mapping[str, ArrayLike] | None) -> dict[str, np.ndarray]:
        """Return a chain's start: the shapes of `cold`, with a draw wherever there is one."""
        start = {}
        for name, kind in self.types:
            old = self.draws[name][chain % DRAWS_KEPT] if name in self.draws else np.empty(0)
            new = np.array(old if cold is None else cold.get(name, old), dtype=float)
            whole = 0 if kind in _CELLWISE else _own_axes(kind)
            alike = old.ndim == new.ndim and (not whole or old.shape[-whole:] == new.shape[-whole:])
            if alike:
                shared = tuple(map(slice, map(min, old.shape, new.shape)))
                new[shared] = old[shared]
            start[name] = new
        return start

    def tuning_for(self, shapes: Mapping[str, Shape], dense: bool) -> Tuning:
        """Return the tuning for parameters of these shapes.

        A new cell takes the variance of the nearest old one, and a new parameter takes one.
        Neither is correlated with anything.
        """
        old = self.tuning.inverse_metric
        places = _coordinates(self.types, {n: each.shape[1:] for n, each in self.draws.items()})
        if sum(each.size for each in places.values()) != len(old):
            raise EngineError("The warm start's metric does not fit its parameters.")
        wanted = _coordinates(self.types, shapes)
        size = sum(each.size for each in wanted.values())
        variance, source = np.ones(size), np.full(size, -1)
        for name, new in wanted.items():
            if name in places and places[name].ndim == new.ndim:
                cells = np.indices(new.shape)
                last = np.reshape(places[name].shape, (-1,) + (1,) * new.ndim) - 1
                nearest = places[name][tuple(np.minimum(cells, last))]
                variance[new] = old[nearest, nearest] if old.ndim == 2 else old[nearest]
                source[new] = np.where((cells <= last).all(axis=0), nearest, -1)
        if not dense:
            return Tuning(self.tuning.step_size, variance)
        metric = np.diag(variance)
        if old.ndim == 2:
            kept = np.flatnonzero(source >= 0)
            metric[np.ix_(kept, kept)] = old[np.ix_(source[kept], source[kept])]
        return Tuning(self.tuning.step_size, metric)


def _own_axes(kind: str) -> int:
    """Return how many of a value's last axes belong to its type, and not to an array of it."""
    return 0 if kind == "real" else 2 if "matrix" in kind or "cholesky" in kind else 1


def _free_shape(kind: str, own: Shape) -> Shape:
    """Return the shape of one value's unconstrained coordinates."""
    if kind in (*_CELLWISE, "ordered", "positive_ordered", "unit_vector"):
        return own
    if kind in ("simplex", "sum_to_zero_vector"):
        return (own[0] - 1,)
    if kind in ("corr_matrix", "cholesky_factor_corr"):
        return (math.comb(own[0], 2),)
    if kind == "cov_matrix":
        return (math.comb(own[0] + 1, 2),)
    raise EngineError(f"A warm start cannot match a parameter of type {kind}.")


def _coordinates(
    types: Sequence[tuple[str, str]], shapes: Mapping[str, Shape]
) -> dict[str, np.ndarray]:
    """Return the place of each cell among Stan's coordinates, for the parameters that have any.

    Stan lays out an array element by element, last index fastest, and a matrix column by column.
    """
    places, first = {}, 0
    for name, kind in types:
        shape = shapes.get(name, (0,))
        if 0 in shape:
            continue
        split = len(shape) - _own_axes(kind)
        free = _free_shape(kind, shape[split:])
        cells = first + np.arange(math.prod(shape[:split] + free))
        first += cells.size
        if cells.size:
            cells = cells.reshape(shape[:split] + free[::-1])
            places[name] = cells.swapaxes(-1, -2) if len(free) == 2 else cells
    return places
