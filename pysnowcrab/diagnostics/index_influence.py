"""Leaves out one index at a time, to show which of them the estimate rests on."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from pysnowcrab.bayes.sampling import Sampling
from pysnowcrab.core.checks import Check, Checks, Verdict, warn_about
from pysnowcrab.core.errors import InputError
from pysnowcrab.core.messages import Message
from pysnowcrab.diagnostics.executors import Where
from pysnowcrab.diagnostics.refits import RefitStudy, run_refits
from pysnowcrab.diagnostics.refitter import Refitter, chosen_names
from pysnowcrab.diagnostics.store import Folder
from pysnowcrab.diagnostics.summaries import interval_table, median_of, stock_summary
from pysnowcrab.stock.abilities import Predicting, SeparateIndices, offered, required
from pysnowcrab.stock.fit import Fit

CHANGE_LIMIT = 0.2


@dataclass(frozen=True, eq=False, repr=False)
class IndexInfluence(RefitStudy):
    """A fit beside its refits without each index, from `leave_out_indices`.

    Attributes
    ----------
    seed
        The seed of the refits; None for a VPA.
    """

    seed: int | None
    _names: Mapping[int, str]
    _full: xr.Dataset

    def refits(self) -> pd.DataFrame:
        """Return the fate of each refit, as `Retrospective.refits` does, by the index left out."""
        table = self._refits.table
        return table.assign(left_out=table["left_out"].map(self._names))

    def trajectories(self, *, interval: float = 0.9) -> pd.DataFrame:
        """Return left_out, quantity, year, mean, median, lower and upper.

        The full fit comes first, with left_out empty.
        """
        summaries = {self._names[at]: each for at, each in self._refits.summaries.items()}
        tables = [
            interval_table(each, interval).assign(left_out=name)
            for name, each in {"": self._full, **summaries}.items()
        ]
        table = pd.concat(tables, ignore_index=True)
        return table[["left_out", *table.columns[:-1]]]

    def table(self) -> pd.DataFrame:
        """Return the last year's medians: left_out, quantity, full, without and relative_change.

        The last two are blank if the refit failed.
        """
        full, rows = median_of(self._full).isel(year=-1).to_series(), []
        for at, name in self._names.items():
            refit = self._refits.summaries.get(at)
            last = np.nan * full if refit is None else median_of(refit).isel(year=-1).to_series()
            rows += [(name, quantity, value, last[quantity]) for quantity, value in full.items()]
        table = pd.DataFrame(rows, columns=["left_out", "quantity", "full", "without"])
        change = table["without"] / table["full"].where(table["full"] > 0) - 1
        return table.assign(relative_change=change)

    def check(self) -> Checks:
        """Return the checks on the refits, and on the change in the last spawning biomass."""
        refits = self._refits.check(Message("Refits without each index"))
        table = self.table().query("quantity == 'spawning_biomass'").dropna()
        if table.empty:
            return Checks((refits,))
        last = interval_table(self._full, 0.9).query("quantity == 'spawning_biomass'").iloc[-1]
        large = table["relative_change"].abs() > CHANGE_LIMIT
        notable = table[large & ~table["without"].between(last["lower"], last["upper"])]
        worst = table.loc[(notable if len(notable) else table)["relative_change"].abs().idxmax()]
        finding = Message(
            "Without {index}, the last spawning biomass changes by {change:+.0%}.",
            index=worst["left_out"],
            change=float(worst["relative_change"]),
        )
        remedy = Message(
            "The estimate leans on that index, and the others tell another story. Check its "
            "quality, and whether its catchability has changed."
        )
        verdict: Verdict = "warn" if len(notable) else "pass"
        return Checks((refits, Check(Message("Influence of each index"), verdict, finding, remedy)))

    def _describe(self) -> tuple[str, Mapping[str, object], pd.DataFrame | None]:
        table = self.table().query("quantity == 'spawning_biomass'").drop(columns="quantity")
        return "The last spawning biomass without each index, in tonnes", self._refit_facts(), table


def leave_out_indices(
    fit: Fit,
    *,
    indices: Iterable[str] | None = None,
    sampling: Sampling | None = None,
    seed: int | None = None,
    executor: Where = None,
    folder: Folder = None,
    progress: bool = True,
) -> IndexInfluence:
    """Fit the model again without each of its indices in turn.

    Parameters
    ----------
    fit
        A tuned VPA or a state-space fit, with two indices or more.
    indices
        Those to leave out, one at a time. By default each index, with all the ages of a survey
        going together; or each age, if there is only that survey.
    sampling, seed, executor, folder, progress
        As for `retrospective`.

    Returns
    -------
    IndexInfluence

    Warns
    -----
    AssessmentWarning
        If a refit failed or did not converge, or one index moves the last spawning biomass far.
    """
    model = required(fit, Predicting, "Leaving out an index")
    if (data := offered(model.data, SeparateIndices)) is None:
        raise InputError("This model's series cannot be left out one at a time.")
    fitted = model._index_values()["series"].unique().tolist()
    if len(fitted) < 2:
        raise InputError("Leaving out an index needs a fit to two indices or more.")
    singly = {name: [name] for name in fitted}
    groups = {
        survey: used
        for survey, names in data._surveys().items()
        if 0 < len(used := [name for name in names if name in fitted]) < len(fitted)
    } or singly
    known = singly | groups
    if indices is not None:
        groups = {name: known[name] for name in chosen_names("indices", indices, list(known))}
    # An index keeps its number, and so its seed, whichever others are asked for.
    names = {list(known).index(name) + 1: name for name in groups}
    refitter = Refitter(model, "leave-out", sampling, seed)
    tasks = {
        at: refitter.task(at, data._without_indices(groups[name]), stock_summary)
        for at, name in names.items()
    }
    refits = run_refits(tasks, "left_out", executor=executor, folder=folder, progress=progress)
    result = IndexInfluence(refits, refitter.sampling_seed, names, stock_summary(fit))
    warn_about(result.check())
    return result
