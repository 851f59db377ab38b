"""Runs CmdStan's executables, and leaves none of them running.

cmdstanpy keeps its processes to itself, so it can stop them neither on an interrupt that reaches
only Python nor when ADVI has settled.
"""

import contextlib
import queue
import re
import subprocess
import threading
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from pysnowcrab.bayes import cmdstan_install
from pysnowcrab.core.errors import EngineError

# How soon an interrupt is answered: on Windows it cannot break into a wait.
_POLL_SECONDS = 0.1
_LINES_QUOTED = 6
# The echo of the settings, progress, and rules.
_ROUTINE = re.compile(r"\w+ = |\w+$|Iteration:|\d+ +-?\d|-+$")

_Lines = queue.SimpleQueue[tuple[int, str | None]]


def run(
    commands: Sequence[Sequence[str]],
    folder: Path,
    listener: Callable[[int, str], bool],
    at_once: int | None = None,
) -> bool:
    """Run the commands in `folder`, and tell whether they reached their end.

    `listener` gets each printed line with its command's number, and returns True to stop them all.
    A command that fails raises a RuntimeError with its last words.
    """
    lines: _Lines = queue.SimpleQueue()
    said = [deque[str](maxlen=_LINES_QUOTED) for _ in commands]
    processes: list[subprocess.Popen[str]] = []
    ended = 0
    with contextlib.ExitStack() as stack:
        while ended < len(commands):
            while len(processes) < min(len(commands), ended + (at_once or len(commands))):
                number = len(processes)
                processes.append(_start(commands[number], folder, number, lines, stack))
            try:
                number, line = lines.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                continue
            if line is None:
                _require_success(processes[number].wait(), said[number])
                ended += 1
            elif listener(number, line):
                return False
            elif (text := line.strip()) and not _ROUTINE.match(text):
                said[number].append(text)
    return True


def _start(
    command: Sequence[str], folder: Path, number: int, lines: _Lines, stack: contextlib.ExitStack
) -> subprocess.Popen[str]:
    """Start a process that ends with `stack`. Its lines go to `lines`, and then None."""
    process = subprocess.Popen(
        command,
        cwd=folder,
        env=cmdstan_install.environment(),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
    )
    stack.callback(process.wait)
    stack.callback(process.kill)

    def read() -> None:
        assert process.stdout is not None
        with process.stdout as printed:
            for line in printed:
                lines.put((number, line))
        lines.put((number, None))

    threading.Thread(target=read, daemon=True).start()
    return process


def _require_success(code: int, said: Iterable[str]) -> None:
    # Stan's own failures exit with 1 to 78, or with -1, which a system may show as unsigned.
    if code < 0 or (code > 125 and code not in (255, 2**32 - 1)):
        raise EngineError(
            f"CmdStan crashed or was stopped from outside (exit code {code}), perhaps for lack of "
            f"memory. Its last words: {' '.join(said) or 'none'}"
        )
    if code:
        raise RuntimeError(" ".join(dict.fromkeys(said)) or f"nothing (exit code {code})")
