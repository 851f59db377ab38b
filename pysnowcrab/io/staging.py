"""Replaces the results in a folder all together, or not at all.

Files cannot be moved in one step. So the earlier results are first linked into a folder of their
own, in plain sight and with a notice; both go once the new results are in place. A request to end
the process waits for that. The next run undoes a replacement that a forced kill cut short.
"""

import hashlib
import itertools
import json
import os
import shutil
import signal
import tempfile
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from pysnowcrab.core.errors import AssessmentWarning
from pysnowcrab.io.atomic import FULL_DISK, atomic_file, explained, flush_to_disk, output_error

STATE = ".pysnowcrab"
NOTICE = "INCOMPLETE-pysnowcrab.txt"
EARLIER = "EARLIER-RESULTS-pysnowcrab"

_NOTICE_TEXT = f"""\
A run of pysnowcrab was stopped while it replaced the results in this folder. Do not use them.
The earlier results are whole in the folder {EARLIER}.
The next run here puts them back first.
"""


@contextmanager
def staged_folder(folder: str | os.PathLike[str], kind: str = "results") -> Iterator[Path]:
    """Give a staging folder, whose files are moved into `folder` if the block ends well.

    Files of an earlier run of this `kind` that are not written again are removed. No other file
    is lost: one that is in the way, or a result that was edited, is renamed ``NAME.earlier.EXT``.
    """
    folder = Path(folder).expanduser()
    state = folder / STATE
    with explained(folder):
        state.mkdir(parents=True, exist_ok=True)
        with FileLock(state / "lock"):
            _undo(folder)
            _clear_abandoned(state)
            work = Path(tempfile.mkdtemp(prefix="run-", dir=state))
            running = FileLock(work / "lock")
            running.acquire()
    try:
        # Windows keeps a temporary folder's files private, even after a move: so, a plain one.
        stage = state / f"new-{work.name}"
        with explained(folder):
            stage.mkdir()
        try:
            yield stage
        except OSError as error:
            if error.errno in FULL_DISK:
                raise output_error(folder, error) from error
            raise
        with explained(folder), FileLock(state / "lock"), _uninterrupted():
            _undo(folder)
            try:
                _replace(folder, stage, state / f"{kind}.json")
            finally:
                _undo(folder)
    finally:
        running.release()
        _remove_run(work)


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Put off `kill`, a time limit or a closed terminal. Ctrl-C raises, and is undone at once."""
    names = ("SIGTERM", "SIGHUP", "SIGBREAK")
    is_main = threading.current_thread() is threading.main_thread()
    numbers = [getattr(signal, name) for name in names if is_main and hasattr(signal, name)]
    fatal = [number for number in numbers if signal.getsignal(number) == signal.SIG_DFL]
    received: list[int] = []
    for number in fatal:
        signal.signal(number, lambda number, _: received.append(number))
    try:
        yield
    finally:
        for number in fatal:
            signal.signal(number, signal.SIG_DFL)
        if received:
            signal.raise_signal(received[0])


def _remove_run(work: Path) -> None:
    shutil.rmtree(work.with_name(f"new-{work.name}"), ignore_errors=True)
    shutil.rmtree(work, ignore_errors=True)


def _clear_abandoned(state: Path) -> None:
    """Remove the staging folders of runs that were killed; a live run holds its lock."""
    for work in state.glob("run-*"):
        with suppress(Timeout, OSError):
            with FileLock(work / "lock", timeout=0):
                pass
            _remove_run(work)


def _digest(path: Path) -> str | None:
    if not path.is_file():
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _files(folder: Path) -> list[str]:
    """Return the files under a folder, the deepest first: summaries at the top come last."""
    names = [path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()]
    return sorted(names, key=lambda name: (-name.count("/"), name))


def _listing(path: Path) -> dict[str, str]:
    """Return the names and digests in a list of a run's files, if they stay inside the folder."""
    try:
        listed = dict(json.loads(path.read_bytes()))
    except (FileNotFoundError, ValueError, TypeError):
        return {}
    return {
        name: digest
        for name, digest in listed.items()
        if isinstance(digest, str) and not Path(name).anchor and ".." not in Path(name).parts
    }


def _link(source: Path, target: Path) -> None:
    """Give a file a second name, or copy it where the disk has no links."""
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        os.link(source, target)
    except OSError:
        with atomic_file(target) as temporary:
            shutil.copyfile(source, temporary)


def _replace(folder: Path, stage: Path, listing: Path) -> None:
    state = folder / STATE
    earlier = _listing(listing)
    new = {name: _digest(stage / name) for name in _files(stage)}
    present = {name: found for name in {**earlier, **new} if (found := _digest(folder / name))}
    for name in new:
        flush_to_disk(stage / name)
    (state / EARLIER).mkdir()
    for name in present:
        _link(folder / name, state / EARLIER / name)
    with atomic_file(state / "moving.json") as temporary:
        temporary.write_text(json.dumps(new), encoding="ascii")
    with explained(folder / EARLIER):
        (state / EARLIER).rename(folder / EARLIER)
    (folder / NOTICE).write_text(_NOTICE_TEXT, encoding="ascii")
    # All the old go before any of the new come, so that two runs never stand side by side.
    for name in reversed(present):
        with explained(folder / name):
            (folder / name).unlink()
    for name in new:
        with explained(folder / name):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (stage / name).replace(folder / name)
    foreign = [
        name for name, found in present.items() if found not in (earlier.get(name), new.get(name))
    ]
    kept = [_keep(folder / EARLIER / name, folder / name) for name in foreign]
    (folder / NOTICE).unlink()
    (folder / EARLIER).rename(state / EARLIER)
    # This one step makes the replacement final.
    (state / "moving.json").replace(listing)
    if kept:
        warnings.warn(
            f"{folder} held files, named like results, that were edited or came from elsewhere. "
            f"They are kept as {', '.join(kept)}.",
            AssessmentWarning,
            stacklevel=4,
        )


def _keep(source: Path, path: Path) -> str:
    counts = itertools.chain([""], itertools.count(2))
    names = (path.with_name(f"{path.stem}.earlier{count}{path.suffix}") for count in counts)
    free = next(name for name in names if not name.exists())
    _link(source, free)
    return free.name


def _undo(folder: Path) -> None:
    """Put back the earlier results if a replacement was cut short, and clear its traces."""
    state = folder / STATE
    moving, hidden = state / "moving.json", state / EARLIER
    if moving.exists():
        earlier = hidden if hidden.exists() else folder / EARLIER
        for name, digest in _listing(moving).items():
            if _digest(folder / name) == digest != _digest(earlier / name):
                (folder / name).unlink()
        for name in _files(earlier):
            if not (folder / name).exists():
                _link(earlier / name, folder / name)
            elif _digest(folder / name) != _digest(earlier / name):
                # One of the two was edited since the kill.
                _keep(earlier / name, folder / name)
        (folder / NOTICE).unlink(missing_ok=True)
        if earlier != hidden and earlier.exists():
            earlier.rename(hidden)
        moving.unlink()
    if hidden.exists():
        shutil.rmtree(hidden)
