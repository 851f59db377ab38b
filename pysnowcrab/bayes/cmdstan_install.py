"""Finds CmdStan, and compiles programs into a cache that runs can share."""

import hashlib
import os
import platform
import re
import shutil
import sys
import tempfile
from pathlib import Path

import cmdstanpy
import filelock
import platformdirs

from pysnowcrab.bayes.program import Program
from pysnowcrab.core.errors import EngineError

_OLDEST = (2, 37)


def cache_folder() -> Path:
    """Return where compiled models are kept: PYSNOWCRAB_CACHE, or the user's cache folder."""
    return Path(os.environ.get("PYSNOWCRAB_CACHE") or platformdirs.user_cache_dir("pysnowcrab"))


def installed_version() -> str | None:
    """Return the version of the CmdStan that cmdstanpy would use, if there is one."""
    try:
        makefile = (Path(cmdstanpy.cmdstan_path()) / "makefile").read_text("utf-8", "replace")
    except (ValueError, OSError):
        return None
    found = re.search(r"CMDSTAN_VERSION := (\d+\.\d+\S*)", makefile)
    return found[1] if found else None


def obstacle() -> str | None:
    """Say what keeps CmdStan from compiling a model here, or return None if nothing does."""
    version = installed_version()
    if version is None:
        return "CmdStan is not installed. Install it with: python -m cmdstanpy.install_cmdstan"
    if tuple(int(part) for part in re.findall(r"\d+", version)[:2]) < _OLDEST:
        return f"CmdStan {version} is too old. Install {_OLDEST[0]}.{_OLDEST[1]} or newer."
    folder = Path(cmdstanpy.cmdstan_path())
    if not (folder / "src" / "cmdstan").is_dir():
        return f"The CmdStan in {folder} has no C++ sources. Point CMDSTAN at a full install."
    for variable, tools in (("MAKE", ("make", "mingw32-make")), ("CXX", ("c++", "g++", "clang++"))):
        if not os.environ.get(variable) and not any(map(shutil.which, tools)):
            return f"CmdStan needs {tools[0]} on the PATH. Install a C++ toolchain."
    return None


def executable_path(program: Program) -> Path:
    """Return where this text of the program lives once this CmdStan has compiled it."""
    key = f"{installed_version()}\n{sys.platform}\n{platform.machine()}\n{program.source}"
    digest = hashlib.sha256(key.encode()).hexdigest()[:16]
    return cache_folder() / f"{program.name}-{digest}{'.exe' if sys.platform == 'win32' else ''}"


def compiled(program: Program) -> Path:
    """Return the program's executable, compiling it first if the cache lacks it."""
    target = executable_path(program)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with filelock.FileLock(f"{target}.lock"):
            if not target.exists():
                _compile(program, target)
    except OSError as error:
        raise EngineError(
            f"The compile cache {target.parent} cannot be written ({error.strerror}). "
            "Set PYSNOWCRAB_CACHE to another folder."
        ) from error
    return target


def _compile(program: Program, target: Path) -> None:
    if problem := obstacle():
        raise EngineError(f"{problem} Or use the embedded engine, which needs nothing.")
    # Built to the side and then moved, so that a killed build leaves no half executable.
    with tempfile.TemporaryDirectory(dir=target.parent) as scratch:
        source = Path(scratch) / f"{program.name}.stan"
        source.write_text(program.source, encoding="utf-8")
        try:
            Path(cmdstanpy.compile_stan_file(source)).replace(target)
        except (ValueError, RuntimeError) as error:
            raise EngineError(
                f"CmdStan could not compile {program.name}; the embedded engine needs no "
                f"compiler. CmdStan said: {str(error)[-1000:]}"
            ) from error
