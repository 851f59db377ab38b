"""The residual bootstrap of a tuned VPA."""

import os
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pysnowcrab.age.data import AgeData
from pysnowcrab.age.stock import AgeHistory, AgeStock, stored_history
from pysnowcrab.age.vpa.fit import VpaFit
from pysnowcrab.age.vpa.resampling import resampled
from pysnowcrab.core.checks import Check, Checks, warn_about
from pysnowcrab.core.errors import InputError, require_number
from pysnowcrab.core.messages import Message
from pysnowcrab.core.seeds import resolve_seed
from pysnowcrab.io.saved import Saved, save_tree

_MOST_CELLS = 20_000_000
_AT_ONCE = 1000


@dataclass(frozen=True, eq=False, repr=False)
class VpaBootstrap(AgeStock):
    """A stock with one draw for each bootstrap replicate, from `VpaFit.bootstrap`.

    Attributes
    ----------
    fit
        The VPA whose residuals were resampled.
    replicates
        How many were tried. The draws are those that converged to a finite stock.
    on_bound
        How many of the draws have the largest F allowed, or an alpha at one of its ends.
    seed
        Gives the same draws again.
    """

    fit: VpaFit
    replicates: int
    on_bound: int
    seed: int
    _draws: AgeHistory

    @property
    def data(self) -> AgeData:
        """What the VPA was fitted to."""
        return self.fit.data

    @property
    def _history(self) -> AgeHistory:
        return self._draws

    def check(self) -> Checks:
        """Return the checks on the replicates, and on the fit that they came from."""
        return self._own_checks() + self.fit.check()

    def save(self, path: str | os.PathLike) -> None:
        """Write the draws and their fit to one NetCDF file, which `load` reads."""
        tree, metadata = self.fit._stored()
        tree["bootstrap"] = stored_history(self._draws)
        metadata |= {"replicates": self.replicates, "on_bound": self.on_bound, "seed": self.seed}
        save_tree(path, kind="vpa-bootstrap", tree=tree, metadata=metadata)

    @classmethod
    def _from_saved(cls, saved: Saved) -> "VpaBootstrap":
        fit, draws = VpaFit._from_saved(saved), saved.tree["bootstrap"]
        history = fit._history_of(np.asarray(draws["numbers"]), np.asarray(draws["f"]))
        stored = saved.metadata
        return cls(fit, stored["replicates"], stored["on_bound"], stored["seed"], history)

    def _own_checks(self) -> Checks:
        lost = self.replicates - len(self._draws.numbers)
        check = Check(
            Message("Bootstrap replicates"),
            "fail" if lost > 0.1 * self.replicates else "warn" if lost or self.on_bound else "pass",
            Message(
                "Of {all:,}, {lost:,} found no finite stock and were left out, and {bound:,} "
                "stopped on a bound, such as the largest F, and were kept.",
                lost=lost,
                bound=self.on_bound,
                all=self.replicates,
            ),
            Message(
                "The indices hold the last year's F only loosely. Read its median: its mean "
                "depends on the bound. Fewer free F, or a ridge penalty, may help."
            ),
        )
        return Checks((check,))

    def _describe(self) -> tuple[str, Mapping[str, object], pd.DataFrame | None]:
        facts = {"draws": len(self._draws.numbers), "seed": self.seed}
        title = "VPA bootstrap: spawning biomass of the last years, in tonnes"
        return title, {**facts, "checks": self.check()._title()}, self.spawning_biomass().tail()


def bootstrap(fit: VpaFit, replicates: int, seed: int | None) -> VpaBootstrap:
    """Refit each replicate, starting from the fit. See `VpaFit.bootstrap`."""
    most = _MOST_CELLS // fit.data.catch.size
    require_number("replicates", replicates, at_least=2, at_most=most, whole=True)
    model, seed = fit._model, resolve_seed(seed)
    variants, numbers, f = resampled(model, fit._solution, replicates, seed), [], []
    on_bound = 0
    for part in np.array_split(np.arange(replicates), -(-replicates // _AT_ONCE)):
        solution = model.solve(variants.take(part), fit._solution.minima.parameters)
        # At the smallest F the stock is boundless. At the largest it is little more than its
        # catch, and to drop those replicates would hide the lowest stocks.
        minima, free = solution.minima, len(model.terminal.free_rows)
        boundless = (minima.on_bound & (minima.parameters < 0))[:free] | minima.flat[:free]
        kept = minima.converged & solution.rule_met & ~boundless.any(axis=0)
        on_bound += int((kept & minima.on_bound.any(axis=0)).sum())
        numbers.append(solution.numbers[kept])
        f.append(solution.f[kept])
    history = fit._history_of(np.concatenate(numbers), np.concatenate(f))
    if not len(history.numbers):
        raise InputError("No bootstrap replicate converged. Settle what fit.check() reports first.")
    result = VpaBootstrap(fit, int(replicates), on_bound, seed, history)
    warn_about(result._own_checks())
    return result
