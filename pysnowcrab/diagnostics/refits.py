"""Runs many refits, keeps those that finish, and reports those that do not."""

import signal
import threading
import warnings
from collections.abc import Callable, Generator, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, wait
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd
import xarray as xr

from pysnowcrab.core.checks import Check
from pysnowcrab.core.display import Displayed
from pysnowcrab.core.errors import AssessmentWarning, EngineError, InputError
from pysnowcrab.core.messages import Message
from pysnowcrab.core.progress import progress_bar
from pysnowcrab.diagnostics.executors import Where, opened, where_engine_can_run
from pysnowcrab.diagnostics.store import Folder, Store, fingerprint
from pysnowcrab.diagnostics.summaries import convergence

_COLUMNS = ["status", "max_rhat", "min_ess_bulk", "divergences", "problem", "start"]
# How soon Ctrl-C is answered while workers run.
_POLL_SECONDS = 0.2


@dataclass(frozen=True, eq=False)
class Task:
    """One refit: what to fit, and how to cut the fit down to what travels back.

    Both are module-level functions, or partials of them, so that they have a fingerprint.
    """

    fit: Callable[[], Any]
    summarise: Callable[[Any], xr.Dataset]
    engine_version: str = ""

    @property
    def quick(self) -> bool:
        """Whether it needs no Stan engine."""
        return not self.engine_version


@dataclass(frozen=True, eq=False)
class Refits:
    """The summaries of the refits that gave a result, and the fate of each one, by label."""

    summaries: Mapping[int, xr.Dataset]
    table: pd.DataFrame
    # As it was worded: a table would keep a Message as plain text.
    first_failure: str = ""

    def check(self, name: str) -> Check:
        """Return the check that every refit ran and converged."""
        status = self.table["status"]
        counts = {each: int((status == each).sum()) for each in ("failed", "unconverged")}
        finding = Message(
            "Of {total} refits, {failed} failed and are left out, and {unconverged} did not "
            "converge and are kept.",
            total=len(status),
            **counts,
        )
        if not any(counts.values()):
            return Check(name, "pass", Message("All {total} converged.", total=len(status)))
        if counts["failed"]:
            remedy = Message(
                "See the table of refits. The first failure: {problem}", problem=self.first_failure
            )
        else:
            remedy = Message("See the table of refits. If Bayesian, give them longer sampling.")
        return Check(name, "warn", finding, remedy)


@dataclass(frozen=True, eq=False, repr=False)
class RefitStudy(Displayed):
    """What the results of many refits share."""

    _refits: Refits

    def refits(self) -> pd.DataFrame:
        """Return each refit's number, status, max_rhat, min_ess_bulk, divergences, problem, start.

        The status is ``"converged"``, ``"unconverged"`` (kept) or ``"failed"`` (left out). The
        start of NUTS is ``"warm"``, from the full fit, or ``"cold"``.
        """
        return self._refits.table.copy()

    def _refit_facts(self) -> dict[str, object]:
        counts = self._refits.table["status"].value_counts()
        return {"refits": ", ".join(f"{count} {status}" for status, count in counts.items())}


def run_refits(
    tasks: Mapping[int, Task], label: str, *, executor: Where, folder: Folder, progress: bool
) -> Refits:
    """Run the tasks that `folder` does not hold yet. `label` names what their numbers count."""
    store = None if folder is None else Store(folder)
    keys = {number: fingerprint(task) for number, task in tasks.items()} if store else {}
    outcomes: dict[int, xr.Dataset | str] = {}
    with ExitStack() as stack:
        stop_if_asked = stack.enter_context(_ctrl_c_between_steps())
        for number, key in keys.items():
            if store and (kept := store.read(key)) is not None:
                outcomes[number] = kept
            stop_if_asked()
        left = {number: task for number, task in tasks.items() if number not in outcomes}
        quick = len(left) < 2 or all(task.quick for task in left.values())
        # Also set here, because threads that each set and restore the filter would undo it.
        stack.enter_context(warnings.catch_warnings(action="ignore", category=AssessmentWarning))
        pool = stack.enter_context(opened(executor, quick=quick))
        bar = stack.enter_context(progress_bar(f"Refits by {label}", len(tasks), progress))
        bar.update(len(outcomes))
        for number, outcome in stack.enter_context(closing(_outcomes(left, pool, stop_if_asked))):
            outcomes[number] = outcome
            if store and isinstance(outcome, xr.Dataset):
                store.write(keys[number], outcome)
            bar.update()
            stop_if_asked()
    ordered = [outcomes[number] for number in tasks]
    rows = [{"status": "failed", "problem": o} if isinstance(o, str) else o.attrs for o in ordered]
    table = pd.DataFrame(rows, pd.Index(list(tasks), name=label), _COLUMNS)
    table = table.astype(dict.fromkeys(_COLUMNS[1:4], float)).reset_index()
    summaries = {n: o for n, o in zip(tasks, ordered, strict=True) if not isinstance(o, str)}
    return Refits(summaries, table, next((o for o in ordered if isinstance(o, str)), ""))


@contextmanager
def _ctrl_c_between_steps() -> Iterator[Callable[[], None]]:
    """Note Ctrl-C, and give a function that raises it. A second one is raised at once.

    Raised just anywhere, it can land in a finaliser of HDF5's, where Python drops it.
    """
    asked: list[bool] = []

    def stop_if_asked() -> None:
        if asked:
            raise KeyboardInterrupt

    def note(*_: object) -> None:
        stop_if_asked()
        asked.append(True)

    on_main_thread = threading.current_thread() is threading.main_thread()
    ours = on_main_thread and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if ours:
        signal.signal(signal.SIGINT, note)
    try:
        yield stop_if_asked
        stop_if_asked()
    finally:
        if ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)


def _outcomes(
    tasks: Mapping[int, Task], pool: Executor | None, stop_if_asked: Callable[[], None]
) -> Generator[tuple[int, xr.Dataset | str]]:
    """Yield each summary, or what went wrong, as it arrives."""
    if pool is None:
        for number, task in tasks.items():
            yield number, _attempt(task)
        return
    pending = {}
    try:
        for number, task in tasks.items():
            pending[pool.submit(_attempt, task)] = number
        while pending:
            wait(pending, _POLL_SECONDS, FIRST_COMPLETED)
            stop_if_asked()
            for future in [each for each in pending if each.done()]:
                try:
                    outcome = future.result()
                # The worker died, or the task was cancelled. Each executor has its own errors.
                except Exception as error:
                    outcome = _problem(error)
                yield pending.pop(future), outcome
    finally:
        for future in pending:
            future.cancel()


def _attempt(task: Task) -> xr.Dataset | str:
    try:
        # Even a fit from CmdStan may be refitted on the embedded engine.
        if not task.quick:
            return where_engine_can_run(partial(_summary, task))
        return _summary(task)
    # Whatever stops one refit must not lose the others.
    except Exception as error:
        return _problem(error)


def _summary(task: Task) -> xr.Dataset:
    with warnings.catch_warnings(action="ignore", category=AssessmentWarning):
        fit = task.fit()
        return task.summarise(fit).assign_attrs(convergence(fit))


def _problem(error: Exception) -> Message:
    """Say what stopped a refit, in words that a report can translate, and quote the error."""
    if error.args and isinstance(error.args[0], Message):
        return error.args[0]
    said = " ".join(str(error).split())
    if isinstance(error, InputError):
        return Message("The model cannot be fitted to this refit's data. {said}", said=said)
    if isinstance(error, EngineError):
        return Message("The Stan engine gave no result. {said}", said=said)
    if isinstance(error, BrokenExecutor):
        return Message("Its worker process died, perhaps for lack of memory.")
    return Message("It stopped on an error. {kind}: {said}", kind=type(error).__name__, said=said)
