"""Finds CmdStan, and compiles programs into a cache that runs can share."""

import contextlib
import hashlib
import logging
import os
import platform
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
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
        return "CmdStan is not installed. Run 'python -m cmdstanpy.install_cmdstan' to get it."
    if tuple(int(part) for part in re.findall(r"\d+", version)[:2]) < _OLDEST:
        return f"CmdStan {version} is too old. Install {_OLDEST[0]}.{_OLDEST[1]} or newer."
    folder = Path(cmdstanpy.cmdstan_path())
    if not (folder / "src" / "cmdstan").is_dir():
        return f"The CmdStan in {folder} has no C++ sources. Point CMDSTAN at a full install."
    if _missing_tool(os.environ.get("PATH", "")) and (tool := _missing_tool(_path_with_rtools())):
        fix = "Install a C++ toolchain."
        if platform.system() == "Windows":
            fix = "Run 'python -m cmdstanpy.install_cxx_toolchain' to get RTools."
        return f"CmdStan needs {tool} on the PATH. {fix}"
    return None


def _missing_tool(path: str) -> str | None:
    for variable, tools in (("MAKE", ("make", "mingw32-make")), ("CXX", ("c++", "g++", "clang++"))):
        if not os.environ.get(variable) and not any(shutil.which(t, path=path) for t in tools):
            return tools[0]
    return None


def _path_with_rtools() -> str:
    """On Windows, have cmdstanpy put its RTools on the PATH, as it would only when compiling."""
    folders: tuple[str, ...] = ()
    if platform.system() == "Windows":
        # cmdstanpy 1.3 raises UnboundLocalError if CMDSTAN_TOOLCHAIN names a missing folder.
        with _quiet(), contextlib.suppress(ValueError, UnboundLocalError):
            folders = cmdstanpy.utils.cxx_toolchain_path()
    return os.pathsep.join([*folders, os.environ.get("PATH", "")])


@contextlib.contextmanager
def _quiet() -> Iterator[None]:
    logger = cmdstanpy.utils.get_logger()
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)


def environment() -> dict[str, str]:
    """Return the environment in which an executable finds CmdStan's libraries, even if moved."""
    variables = {**os.environ, "PATH": _path_with_rtools()}
    name = {"win32": "PATH", "darwin": "DYLD_LIBRARY_PATH"}.get(sys.platform, "LD_LIBRARY_PATH")
    with contextlib.suppress(ValueError):
        own = Path(cmdstanpy.cmdstan_path(), "stan/lib/stan_math/lib/tbb").absolute()
        folders = (variables.get("STAN_TBB"), str(own), variables.get(name))
        variables[name] = os.pathsep.join(filter(None, folders))
    return variables


def executable_path(program: Program) -> Path:
    """Return where this text of the program lives once this CmdStan has compiled it."""
    key = f"{installed_version()}\n{sys.platform}\n{platform.machine()}\n{program.source}"
    digest = hashlib.sha256(key.encode()).hexdigest()[:16]
    return cache_folder() / f"{program.name}-{digest}{'.exe' if sys.platform == 'win32' else ''}"


def compiled(program: Program) -> Path:
    """Return the program's executable, compiling it first if none in the cache starts."""
    target = executable_path(program)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with filelock.FileLock(f"{target}.lock"):
            if not target.exists():
                _compile(program, target)
            elif problem := _start_failure(target):
                _compile_again(program, target, problem)
    except OSError as error:
        raise EngineError(
            f"The compile cache {target.parent} cannot be written ({error.strerror}). "
            "Set PYSNOWCRAB_CACHE to another folder."
        ) from error
    return target


def _start_failure(executable: Path) -> str | None:
    """Say why an executable does not start, or return None if it does."""
    try:
        done = subprocess.run(
            [executable.absolute(), "info"],
            env=environment(),
            stdin=subprocess.DEVNULL,
            capture_output=True,
            errors="replace",
        )
    except OSError as error:
        return str(error.strerror)
    return f"exit code {done.returncode} {done.stderr[-300:]}".strip() if done.returncode else None


def _compile_again(program: Program, target: Path, problem: str) -> None:
    try:
        _compile(program, target)
    except EngineError as error:
        raise EngineError(
            f"The compiled model {target} no longer starts ({problem}), as happens when CmdStan "
            f"is moved or removed. It has to be compiled again. {error}"
        ) from error


def _compile(program: Program, target: Path) -> None:
    if problem := obstacle():
        raise EngineError(problem)
    # Built to the side and then moved, so that a killed build leaves no half executable.
    with tempfile.TemporaryDirectory(dir=target.parent) as scratch, _quiet():
        source = Path(scratch) / f"{program.name}.stan"
        source.write_text(program.source, encoding="utf-8")
        try:
            Path(cmdstanpy.compile_stan_file(source)).replace(target)
        except (ValueError, RuntimeError) as error:
            raise EngineError(
                f"CmdStan could not compile {program.name}. It said: {str(error)[-1000:]}"
            ) from error
    if problem := _start_failure(target):
        raise EngineError(
            f"CmdStan compiled {program.name}, but the result does not start ({problem}). "
            f"Run 'make clean-all' and then 'make build' in {cmdstanpy.cmdstan_path()}."
        )
