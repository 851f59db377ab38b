"""Process error: the yearly log deviations of the transition rates, by (transition, draw)."""

from dataclasses import dataclass, replace

import numpy as np

from pysnowcrab.models.cohort.stages import TRANSITIONS

AR1_PARAMETERS = ("process_persistence", "process_correlation")


@dataclass(frozen=True, eq=False)
class ProcessError:
    """One kind of process error, with its parameters by draw.

    Attributes
    ----------
    kind
        As ``CohortSettings.process_error``, but not ``"none"``.
    sd
        The SD of the deviations; for a random walk, of their steps.
    persistence, correlation
        For ``"ar1"``, the correlation from one year to the next, and between any two transitions.
    """

    kind: str
    sd: np.ndarray
    persistence: np.ndarray | None = None
    correlation: np.ndarray | None = None

    def of_draws(self, draws: np.ndarray) -> "ProcessError":
        """Return the parameters of each path's draw."""
        given = {name: getattr(self, name) for name in ("sd", "persistence", "correlation")}
        return replace(self, **{n: v[draws] for n, v in given.items() if v is not None})

    def series(self, steps: int, rng: np.random.Generator) -> np.ndarray:
        """Return deviations by (step, transition, draw). A walk is centred, as in the fit."""
        deviations = [self._innovations(rng)]
        for _ in range(steps - 1):
            deviations.append(self.after(deviations[-1], rng))
        series = np.array(deviations)
        return series - series.mean(axis=0) if self.kind == "random-walk" else series

    def after(self, last: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Return the deviations of the step after `last`."""
        new = self._innovations(rng)
        if self.persistence is not None:
            return self.persistence * last + np.sqrt(1 - self.persistence**2) * new
        return last + new if self.kind == "random-walk" else new

    def _innovations(self, rng: np.random.Generator) -> np.ndarray:
        normal = rng.standard_normal((len(TRANSITIONS), len(self.sd)))
        if self.correlation is not None:
            common = rng.standard_normal(len(self.sd))
            normal = np.sqrt(1 - self.correlation) * normal + np.sqrt(self.correlation) * common
        return self.sd * normal
