"""Runs a Stan program on whichever engine was asked for."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, replace
from importlib import import_module
from typing import Any, get_args

import numpy as np

from pysnowcrab.bayes.engines import RecordedEngine, choose_engine
from pysnowcrab.bayes.output import Inits, Job, Output, Tuning
from pysnowcrab.bayes.program import Program, bundled, parameter_types
from pysnowcrab.bayes.sampling import EngineName, Method, Sampling, layered
from pysnowcrab.bayes.warm_start import DRAWS_KEPT, WarmStart
from pysnowcrab.core.errors import EngineError, require_choice
from pysnowcrab.core.seeds import generator, resolve_seed


@dataclass(frozen=True)
class RunRecord:
    """How a posterior was drawn: enough to draw it again.

    A run that is given this `engine` takes the other one where this is absent. After a warm
    start, `sampling` still holds the warm-up that a cold start needs.
    """

    method: Method
    engine: EngineName
    engine_version: str
    seed: int
    sampling: Sampling
    stopped_early: bool = False
    warm_started: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "engine", RecordedEngine(self.engine))

    def as_dict(self) -> dict[str, Any]:
        """Return plain values, for a saved file."""
        values = asdict(self) | {"engine": str(self.engine)}
        # So that a release without warm starts can open the file of a cold one.
        if not self.warm_started:
            del values["warm_started"]
        return values

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> "RunRecord":
        """Undo `as_dict`."""
        return cls(**{**values, "sampling": Sampling(**values["sampling"])})


def run_stan(
    program: str | Program,
    data: Mapping[str, Any],
    *,
    method: Method = "nuts",
    engine: EngineName = "auto",
    sampling: Sampling | None = None,
    seed: int | None = None,
    inits: Inits | None = None,
    progress: bool = True,
    warm_start: WarmStart | None = None,
    rough_sds: Mapping[str, float] | None = None,
) -> tuple[Output, RunRecord]:
    """Draw from the posterior of a program, given as such or by its name under stan/.

    `inits` is called once per chain, and returns a constrained value for every parameter.

    With `warm_start`, NUTS begins at an earlier run's draws, metric and step size, and has its
    short warm-up. `inits` then gives the parameters' shapes, and the cells that run did not have.
    If Stan refuses that start, the run begins cold. The record says which it was.

    `rough_sds` gives a cold warm-up its first metric: by parameter, about the posterior SD of its
    unconstrained cells, where that is far from 1. It needs `inits`, and simple bounds only.
    """
    require_choice("method", method, get_args(Method))
    program = bundled(program) if isinstance(program, str) else program
    sampling, seed = layered(sampling), resolve_seed(seed)
    engine = choose_engine(engine, program)
    chains = (sampling.chains or 1) if method == "nuts" else 1
    starts = [inits(generator(seed, "start", chain)) for chain in range(chains)] if inits else []
    job = Job(program, _plain(data), sampling, seed, [_plain(s) for s in starts], progress)
    module = import_module(f"pysnowcrab.bayes.{engine}")
    record = RunRecord(method, engine, module.version(), seed, sampling)
    if warm_start and method == "nuts" and (output := _warm_nuts(module.nuts, job, warm_start)):
        return output, replace(record, warm_started=True)
    if rough_sds and starts and method == "nuts":
        job = replace(job, tuning=_rough_tuning(job, rough_sds))
    try:
        output = module.nuts(job) if method == "nuts" else module.advi(job)
    except EngineError:
        raise
    except RuntimeError as error:
        remedy = 'Use method="nuts".' if method == "advi" else "Check the data's units and priors."
        raise EngineError(
            f"{method.upper()} gave no result for {program.name}. {remedy} Stan said: {error}"
        ) from error
    return output, replace(record, stopped_early=output.stopped_early)


def _rough_tuning(job: Job, sds: Mapping[str, float]) -> Tuning:
    names = list(parameter_types(job.program))
    cells = [np.size(job.inits[0][name]) for name in names]
    variance = np.repeat([sds.get(name, 1.0) ** 2 for name in names], cells)
    return Tuning(1.0, np.diag(variance) if job.sampling.metric == "dense" else variance)


def _warm_nuts(nuts: Callable[[Job], Output], job: Job, warm: WarmStart) -> Output | None:
    """Sample from a warm start, or return None if it does not suit this program and these data."""
    if dict(warm.types) != parameter_types(job.program):
        return None
    chains = job.sampling.chains or 1
    starts = [
        warm.start(draw, job.inits[draw % chains] if job.inits else None)
        for draw in range(max(chains, DRAWS_KEPT))
    ]
    shapes = {name: value.shape for name, value in starts[0].items()}
    plain = [_plain(start) for start in starts]
    warmed = replace(
        job,
        sampling=replace(job.sampling, warmup=warm.warmup),
        inits=plain[:chains],
        tuning=warm.tuning_for(shapes, dense=job.sampling.metric == "dense"),
        earlier_draws=plain,
    )
    try:
        return nuts(warmed)
    except EngineError:
        raise
    except (RuntimeError, ValueError):
        return None


def _plain(values: Mapping[str, Any]) -> dict[str, Any]:
    """Give both engines the same lists, with the booleans that Stan lacks as integers."""
    arrays = {name: np.asarray(value) for name, value in values.items()}
    return {name: (a.astype(int) if a.dtype == bool else a).tolist() for name, a in arrays.items()}
