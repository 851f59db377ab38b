"""When ADVI stops, by one rule on both engines.

Stan's own rule divides the ELBO's change by the ELBO. But the ELBO is known only up to a constant,
which differs between the engines and with the data's units. This rule uses differences alone.
"""

import re
from collections.abc import Callable
from dataclasses import replace
from statistics import fmean

from pysnowcrab.bayes.output import Job, Output
from pysnowcrab.core.progress import progress_bar

# Given to Stan as its tolerance, so that its own rule never stops a run.
NEVER = 1e-300
# What `advi_tolerance` is relative to, in place of the ELBO itself.
_SCALE = 100.0
_SHORTEST_WINDOW = 3
_ROW = re.compile(r"\s*(\d+)\s+(-?(?:\d+\.\d+|inf|nan))\s")

# Takes a line that Stan printed, and says whether to stop the run.
Listener = Callable[[str], bool]


def has_settled(elbos: list[float], tolerance: float) -> bool:
    """Tell whether the last quarter of the ELBOs has the mean of the quarter before it."""
    window = max(_SHORTEST_WINDOW, len(elbos) // 4)
    if len(elbos) < 2 * window:
        return False
    change = fmean(elbos[-window:]) - fmean(elbos[-2 * window : -window])
    return abs(change) < tolerance * _SCALE


def run_until_settled(job: Job, attempt: Callable[[int, Listener], Output | None]) -> Output:
    """Return the draws of ADVI at the step where its ELBO settled, or else at the cap.

    ``attempt(steps, listener)`` runs an engine, and returns None if the listener stopped it. Stan
    gives no draws from a stopped run, so the same seeded steps are then taken again to that point.
    """
    cap, tolerance = job.sampling.advi_iterations, job.sampling.advi_tolerance
    assert cap is not None and tolerance is not None
    elbos: list[float] = []
    settled_at = None

    def watch(line: str) -> bool:
        nonlocal settled_at
        if settled_at is None and (row := _ROW.match(line)):
            elbos.append(float(row[2]))
            bar.update(int(row[1]) - bar.n)
            if has_settled(elbos, tolerance):
                settled_at = int(row[1])
        return settled_at is not None and settled_at < cap

    with progress_bar(f"ADVI, {job.program.name}", cap, job.progress) as bar:
        output = attempt(cap, watch)
        if settled_at is not None and settled_at < cap:
            output = attempt(settled_at, lambda _line: False)
    assert output is not None
    return replace(output, stopped_early=settled_at is None)
