"""Time and memory of a piece of work."""

import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass


@dataclass(frozen=True)
class Cost:
    wall_seconds: float
    cpu_seconds: float
    peak_megabytes: float
    result: object


def _usage():
    both = [resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)]
    return sum(u.ru_utime + u.ru_stime for u in both), max(u.ru_maxrss for u in both) / 1024


def measure(work, *arguments):
    """Run ``work(*arguments)`` here. Peak memory is that of the whole process so far."""
    cpu_before, started = _usage()[0], time.perf_counter()
    result = work(*arguments)
    wall = time.perf_counter() - started
    cpu_after, peak = _usage()
    return Cost(wall, cpu_after - cpu_before, peak, result)


def measure_alone(work, *arguments):
    """Run a module-level function in a new process, so that the peak memory is its own."""
    # A spawned child would inherit this process's peak; the fork server is small.
    context = multiprocessing.get_context("forkserver")
    with ProcessPoolExecutor(1, mp_context=context) as pool:
        return pool.submit(measure, work, *arguments).result()
