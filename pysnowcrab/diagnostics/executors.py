"""Where refits run: here, in local processes, or on an executor that the user owns."""

import multiprocessing
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from importlib import import_module
from typing import Any, Protocol

from pysnowcrab.core.errors import InputError, require_number

# A worker whose parent was killed leaves by itself after this long.
_IDLE_SECONDS = 120
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# It starts with its first task.
_ENGINE_THREAD = ThreadPoolExecutor(1, "embedded-engine")


class Cluster(Protocol):
    """What is used of a Dask ``Client``."""

    def get_executor(self, **options: Any) -> Executor:
        """Return an executor that runs on the cluster."""


Where = Executor | Cluster | int | None


class LocalProcesses(ThreadPoolExecutor):
    """Worker processes that start when needed and never import the user's script.

    Each is a pool of its own, tended by a thread, so that a crash costs one task and not all.
    """

    def __init__(self, count: int) -> None:
        super().__init__(count)
        self._pools: dict[int, Any] = {}
        self._pools_lock = threading.Lock()
        self._killed = False

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future:
        """Run a function in the next free process."""
        return super().submit(self._in_process, function, args, kwargs)

    def _in_process(self, function: Callable[..., Any], args: tuple, kwargs: dict) -> Any:
        from loky import ProcessPoolExecutor

        thread = threading.get_ident()
        with self._pools_lock:
            if self._killed:
                raise BrokenExecutor("The workers were stopped.")
            if thread not in self._pools:
                self._pools[thread] = ProcessPoolExecutor(
                    1, timeout=_IDLE_SECONDS, initializer=_prepare_worker, env=_ONE_THREAD
                )
            future = self._pools[thread].submit(function, *args, **kwargs)
        try:
            return future.result()
        except BrokenExecutor:
            with self._pools_lock:
                del self._pools[thread]
            raise

    def close(self, *, kill: bool) -> None:
        """End the processes; with `kill`, in the middle of their work."""
        with self._pools_lock:
            self._killed = True
            pools = list(self._pools.values())
        self.shutdown(wait=False, cancel_futures=True)
        for pool in pools:
            pool.shutdown(kill_workers=kill)
        self.shutdown()


def _prepare_worker() -> None:
    # Ctrl-C reaches every process of a terminal; the parent alone answers it.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # tqdm's own lock is a semaphore, which a killed worker would leak with a warning.
    import_module("tqdm").tqdm.set_lock(threading.RLock())


@contextmanager
def opened(executor: Where, *, quick: bool = False) -> Iterator[Executor | None]:
    """Give an executor, or None for this process. Only one that is made here is closed.

    `quick` work takes less time than starting a process does, so by default it stays here.
    """
    if isinstance(executor, Executor):
        yield executor
    elif hasattr(executor, "get_executor"):
        yield executor.get_executor(pure=False)  # type: ignore[union-attr]
    elif (count := _process_count(executor, quick)) == 1:
        yield None
    else:
        processes, finished = LocalProcesses(count), False
        try:
            yield processes
            finished = True
        finally:
            processes.close(kill=not finished)


def _process_count(executor: Any, quick: bool) -> int:
    if executor is None:
        from loky import cpu_count

        return 1 if quick else cpu_count()
    if not hasattr(executor, "__index__"):
        raise InputError(
            "executor must be a number of processes, a concurrent.futures.Executor or a Dask "
            f"Client; got {executor!r}."
        )
    require_number("executor", executor, at_least=1, at_most=256, whole=True)
    return int(executor)


def where_engine_can_run(work: Callable[[], Any]) -> Any:
    """Return ``work()``, which samples with the embedded engine, whichever thread asks.

    The engine refuses every thread but the one that loaded it, so the work is taken to that one.
    """
    if threading.current_thread() is threading.main_thread():
        return work()
    if multiprocessing.current_process().daemon:
        # A Dask worker, which may not have children. One thread does all its sampling.
        return _ENGINE_THREAD.submit(work).result()
    child = LocalProcesses(1)
    try:
        return child.submit(work).result()
    finally:
        child.close(kill=False)
