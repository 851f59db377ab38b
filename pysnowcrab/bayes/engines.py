"""Which engines work here, and which one a run gets."""

import sys
import warnings
from importlib import import_module, metadata
from typing import get_args

from pysnowcrab.bayes.program import Program
from pysnowcrab.bayes.sampling import EngineName
from pysnowcrab.core.errors import AssessmentWarning, EngineError, require_choice
from pysnowcrab.core.progress import load_tqdm


class RecordedEngine(str):
    """The engine that an earlier run used. Unlike one that is asked for, it may be replaced."""

    __slots__ = ()


def package_version(name: str) -> str:
    """Return a package's version. stanli is not installed where it has no wheel."""
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return "not installed"


def embedded_obstacle() -> str | None:
    """Say what keeps the embedded engine from loading, or return None if nothing does."""
    try:
        import_module("pysnowcrab.bayes.stanli_library")
    except (ImportError, OSError) as error:
        if isinstance(error, ModuleNotFoundError) and error.name == "stanli":
            return (
                "The embedded engine needs the stanli package, which is not installed. It has no "
                "wheel for Windows on ARM; on other systems, install pysnowcrab again."
            )
        return f"The embedded engine's stanli package does not load on {sys.platform}: {error}."
    return None


def _obstacle(engine: EngineName, program: Program) -> str | None:
    if engine == "embedded":
        return embedded_obstacle()
    load_tqdm()  # before cmdstanpy does, which would let its warning through
    from pysnowcrab.bayes import cmdstan_install

    try:
        cmdstan_install.compiled(program)
    except EngineError as error:
        return str(error)
    return None


def choose_engine(engine: EngineName, program: Program) -> EngineName:
    """Return an engine that can run the program here.

    ``"auto"`` is the embedded engine, or CmdStan where that is absent. A `RecordedEngine` that is
    absent gives way to the other, with a warning. One that was asked for by name never does.
    """
    require_choice("engine", engine, get_args(EngineName))
    first: EngineName = "cmdstan" if engine == "cmdstan" else "embedded"
    other: EngineName = "embedded" if engine == "cmdstan" else "cmdstan"
    if not (problem := _obstacle(first, program)):
        return first
    if engine != "auto" and not isinstance(engine, RecordedEngine):
        usable = other == "cmdstan" or not embedded_obstacle()
        raise EngineError(f'{problem} Or use engine="{other}".' if usable else problem)
    if second := _obstacle(other, program):
        raise EngineError(f"Neither Stan engine can run here. {problem} {second}")
    if engine != "auto":
        warnings.warn(
            f"This fit was made on the {first} engine, which cannot run here, so the refit uses "
            f"the {other} engine. The posterior is the same, but the draws differ. {problem}",
            AssessmentWarning,
            stacklevel=4,
        )
    return other
