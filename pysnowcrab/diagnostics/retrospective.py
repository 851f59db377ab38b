"""Retrospective analysis: how the last year's estimates change as years are added."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pysnowcrab.bayes.sampling import Sampling
from pysnowcrab.core.checks import Check, Checks, warn_about
from pysnowcrab.core.messages import Message
from pysnowcrab.core.retrospective import mohn_rho, peel_errors, rmspe
from pysnowcrab.diagnostics.executors import Where
from pysnowcrab.diagnostics.refits import RefitStudy, run_refits
from pysnowcrab.diagnostics.refitter import Refitter, peel_years
from pysnowcrab.diagnostics.store import Folder
from pysnowcrab.diagnostics.summaries import condensed, interval_table, median_of
from pysnowcrab.stock.abilities import Refittable, required
from pysnowcrab.stock.fit import Fit

RHO_RANGE = (-0.15, 0.20)


@dataclass(frozen=True, eq=False, repr=False)
class Retrospective(RefitStudy):
    """A fit beside its refits to fewer years, from `retrospective`.

    Attributes
    ----------
    seed
        The seed of the refits; None for a VPA.
    """

    seed: int | None
    _full: xr.Dataset

    @property
    def mohn_rho(self) -> dict[str, float]:
        """Mohn's rho by quantity: the mean over the peels of the last year's relative error."""
        return self.table().set_index("quantity")["mohn_rho"].to_dict()

    def table(self) -> pd.DataFrame:
        """Return quantity, mohn_rho, rmspe and peels (the number that they rest on)."""
        rows = []
        for quantity, errors in self.errors().groupby("quantity", sort=False)["relative_error"]:
            known = errors.dropna().to_numpy()
            scores = (mohn_rho(known), rmspe(known)) if len(known) else (np.nan, np.nan)
            rows.append((quantity, *scores, len(known)))
        return pd.DataFrame(rows, columns=["quantity", "mohn_rho", "rmspe", "peels"])

    def errors(self) -> pd.DataFrame:
        """Return quantity, peel, year, peeled, full and relative_error, from the medians.

        The year is the peel's last. The error is blank if the refit failed or `full` is zero.
        """
        full, peels = median_of(self._full), self._refits.table["peel"].to_numpy()
        years = full["year"].to_numpy()[-1] - peels
        peeled = np.full((full.sizes["quantity"], len(peels)), np.nan)
        for peel, summary in self._refits.summaries.items():
            last = median_of(summary).sel(year=years[peel - 1])
            peeled[:, peel - 1] = last.reindex(quantity=full["quantity"])
        columns = {
            "year": np.broadcast_to(years, peeled.shape),
            "peeled": peeled,
            "full": full.sel(year=years).to_numpy(),
            "relative_error": peel_errors(peeled, full.to_numpy()),
        }
        index = pd.MultiIndex.from_product(
            [full["quantity"].to_numpy(), peels], names=["quantity", "peel"]
        )
        return pd.DataFrame({n: v.ravel() for n, v in columns.items()}, index).reset_index()

    def trajectories(self, *, interval: float = 0.9) -> pd.DataFrame:
        """Return peel, quantity, year, mean, median, lower and upper. Peel 0 is the full fit."""
        summaries = {0: self._full, **self._refits.summaries}
        tables = {peel: interval_table(each, interval) for peel, each in summaries.items()}
        return pd.concat(tables, names=["peel"]).reset_index("peel").reset_index(drop=True)

    def check(self) -> Checks:
        """Return the checks on the refits and on Mohn's rho of spawning biomass."""
        rho, (low, high) = self.mohn_rho["spawning_biomass"], RHO_RANGE
        finding = Message(
            "Mohn's rho of spawning biomass is {rho:+.3f}; the usual range is {low} to {high}.",
            rho=rho,
            low=low,
            high=high,
        )
        remedy = Message(
            "New years keep revising the estimate in one direction. Look for a change in "
            "catchability, mortality or catch reporting, and allow for the bias in the advice."
        )
        verdict: Any = "pass" if low <= rho <= high else "warn"
        pattern = Check(Message("Retrospective pattern"), verdict, finding, remedy)
        refits = self._refits.check(Message("Retrospective refits"))
        return Checks((refits, pattern) if np.isfinite(rho) else (refits,))

    def _describe(self) -> tuple[str, Mapping[str, object], pd.DataFrame | None]:
        return "Retrospective analysis", self._refit_facts(), self.table()


def retrospective(
    fit: Fit,
    *,
    peels: int = 5,
    sampling: Sampling | None = None,
    seed: int | None = None,
    executor: Where = None,
    folder: Folder = None,
    progress: bool = True,
) -> Retrospective:
    """Fit the model again without its last 1, 2, ... years, and compare each last year.

    Parameters
    ----------
    fit
        A cohort, state-space or VPA fit.
    peels
        The most years to drop.
    sampling
        Changes to the refits' sampling: by default the fit's own, with 2 chains and at most
        2,000 draws.
    seed
        By default, the fit's seed.
    executor
        A number of local processes (1 is this process), a ``concurrent.futures.Executor`` or a
        Dask ``Client``. By default a process for each core, and this process for a VPA.
    folder
        Where to keep each finished refit, so that an interrupted study resumes.
    progress
        Show a progress bar in a terminal or notebook.

    Returns
    -------
    Retrospective

    Warns
    -----
    AssessmentWarning
        If a refit failed or did not converge, or the pattern is strong.
    """
    model = required(fit, Refittable, "A retrospective")
    refitter = Refitter(model, "retrospective", sampling, seed)
    tasks = {
        peel: refitter.task(peel, model.data.until(year), _summary)
        for peel, year in peel_years(model, peels).items()
    }
    refits = run_refits(tasks, "peel", executor=executor, folder=folder, progress=progress)
    result = Retrospective(refits, refitter.sampling_seed, _summary(fit))
    warn_about(result.check())
    return result


def _summary(fit: Fit) -> xr.Dataset:
    return condensed(fit._followed())
