"""Runs a Stan program on whichever engine was asked for."""

import warnings
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from importlib import import_module
from typing import Any, get_args

import numpy as np

from pysnowcrab.bayes.output import Inits, Job, Output
from pysnowcrab.bayes.program import Program, bundled
from pysnowcrab.bayes.sampling import EngineName, Method, Sampling, layered
from pysnowcrab.core.errors import AssessmentWarning, EngineError, require_choice
from pysnowcrab.core.progress import load_tqdm
from pysnowcrab.core.seeds import generator, resolve_seed


@dataclass(frozen=True)
class RunRecord:
    """How a posterior was drawn: enough to draw it again."""

    method: Method
    engine: EngineName
    engine_version: str
    seed: int
    sampling: Sampling
    stopped_early: bool = False

    def as_dict(self) -> dict[str, Any]:
        """Return plain values, for a saved file."""
        return asdict(self)

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> "RunRecord":
        """Undo `as_dict`."""
        return cls(**{**values, "sampling": Sampling(**values["sampling"])})


def choose_engine(engine: EngineName, program: Program) -> EngineName:
    """Turn ``"auto"`` into CmdStan if that can build the program, and otherwise embedded."""
    require_choice("engine", engine, get_args(EngineName))
    load_tqdm()  # before cmdstanpy does, which would let its warning through
    if engine != "auto":
        return engine
    from pysnowcrab.bayes import cmdstan_install

    if cmdstan_install.obstacle():
        return "embedded"
    try:
        cmdstan_install.compiled(program)
    except EngineError as error:
        warnings.warn(f"Using the embedded engine. {error}", AssessmentWarning, stacklevel=4)
        return "embedded"
    return "cmdstan"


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
) -> tuple[Output, RunRecord]:
    """Draw from the posterior of a program, given as such or by its name under stan/.

    `inits` is called once per chain, and returns a constrained value for every parameter.
    """
    require_choice("method", method, get_args(Method))
    program = bundled(program) if isinstance(program, str) else program
    sampling, seed = layered(sampling), resolve_seed(seed)
    engine = choose_engine(engine, program)
    chains = (sampling.chains or 1) if method == "nuts" else 1
    starts = [inits(generator(seed, "start", chain)) for chain in range(chains)] if inits else []
    job = Job(program, _plain(data), sampling, seed, [_plain(s) for s in starts], progress)
    module = import_module(f"pysnowcrab.bayes.{engine}")
    try:
        output = module.nuts(job) if method == "nuts" else module.advi(job)
    except EngineError:
        raise
    except RuntimeError as error:
        remedy = 'Use method="nuts".' if method == "advi" else "Check the data's units and priors."
        raise EngineError(
            f"{method.upper()} gave no result for {program.name}. {remedy} Stan said: {error}"
        ) from error
    return output, RunRecord(method, engine, module.version(), seed, sampling, output.stopped_early)


def _plain(values: Mapping[str, Any]) -> dict[str, Any]:
    """Give both engines the same lists, with the booleans that Stan lacks as integers."""
    arrays = {name: np.asarray(value) for name, value in values.items()}
    return {name: (a.astype(int) if a.dtype == bool else a).tolist() for name, a in arrays.items()}
