"""A fitted delta-lognormal model and its index."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit, ndtri

from pysnowcrab.core.checks import Check, Checks
from pysnowcrab.core.display import Displayed
from pysnowcrab.core.intervals import interval_ends
from pysnowcrab.core.ledger import Ledger
from pysnowcrab.core.messages import Message
from pysnowcrab.survey.cpue.means import Means, chosen_levels, delta_index, index_rows
from pysnowcrab.survey.cpue.residuals import CpueResiduals
from pysnowcrab.survey.cpue.settings import CpueSettings
from pysnowcrab.survey.cpue.terms import factors_of, write_terms
from pysnowcrab.survey.entries import noted, unused_settings


@dataclass(frozen=True, eq=False, repr=False)
class CpueFit(CpueResiduals, Displayed):
    """A standardised index, with the two regressions behind it.

    Attributes
    ----------
    settings
        The options that `standardise_cpue` was given.
    """

    settings: CpueSettings
    _means: dict[str, Means]
    _selection: pd.DataFrame
    _odd_cells: pd.DataFrame

    def index(self, *, relative: bool = True, interval: float = 0.9) -> pd.DataFrame:
        """Return the index: the factors in `by`, index, lower, upper, cv, nominal and records.

        `nominal` is the plain mean CPUE of the `records` at the chosen levels.

        Parameters
        ----------
        relative
            Scale index and nominal to a mean of 1; by year and age, each age on its own.
            Otherwise they are in units of catch per unit of effort.
        """
        reach = ndtri(interval_ends(interval)[1])
        rows = index_rows(self._logbook, self.settings)
        year = self.settings.year
        others = [name for name in rows if name != year] if year in rows else list(rows)[1:]
        series = rows[others[0]].to_numpy() if others else np.zeros(len(rows))
        index, error = delta_index(
            self._means.get("presence"),
            self._means["positive"],
            self._parts["positive"],
            series if relative else None,
        )
        records, nominal = self._nominal(rows)
        if relative:
            nominal = nominal / nominal.groupby(series).transform("mean")
        return self._logbook.labelled(rows).assign(
            index=index,
            lower=index * np.exp(-reach * error),
            upper=index * np.exp(reach * error),
            cv=np.sqrt(np.expm1(error**2)),
            nominal=nominal,
            records=records,
        )

    def parts(self, *, interval: float = 0.9) -> pd.DataFrame:
        """Return the two least-squares means: part, the factors in `by`, estimate, lower, upper.

        ``"presence"`` is the chance of a catch, and ``"positive"`` the mean CPUE given one.
        """
        reach = ndtri(interval_ends(interval)[1])
        labels = self._logbook.labelled(index_rows(self._logbook, self.settings))
        tables = []
        for name, means in self._means.items():
            error = np.sqrt(means.covariance.diagonal())
            linear = means.values + np.outer([0, -reach, reach], error)
            values = expit(linear) if name == "presence" else np.exp(linear + self.sd**2 / 2)
            table = labels.assign(estimate=values[0], lower=values[1], upper=values[2])
            table.insert(0, "part", name, allow_duplicates=True)
            tables.append(table)
        return pd.concat(tables, ignore_index=True)

    @property
    def sd(self) -> float:
        """The residual SD of ln CPUE."""
        return float(np.sqrt(self._parts["positive"].variance))

    def coefficients(self) -> pd.DataFrame:
        """Return part, term, level, estimate and se, with first levels as the baseline."""
        rows, levels = [], self._logbook.levels
        for name, part in self._parts.items():
            columns, errors = part.design.columns(), np.sqrt(part.covariance.diagonal())
            for column, value, error in zip(
                part.design.kept, part.coefficients, errors, strict=True
            ):
                term, at = columns[column]
                level = ":".join(str(levels[f][i]) for f, i in zip(term, at, strict=True))
                rows.append((name, write_terms([term]) or "intercept", level, value, error))
        return pd.DataFrame(rows, columns=["part", "term", "level", "estimate", "se"])

    def selection(self) -> pd.DataFrame:
        """Return each model tried, best first: part, terms, k, log_likelihood, aic, bic, chosen."""
        return self._selection.copy()

    def empty_cells(self) -> pd.DataFrame:
        """Return the levels and pairs of levels that the data cannot estimate.

        The columns are part, term, cell, problem and averaged (whether the index covers the
        cell). The problem is ``"empty"``: no record, or for the positive part none with a catch;
        or, for presence, ``"no catch"`` or ``"always a catch"``.
        """
        return self._odd_cells.copy()

    @property
    def ledger(self) -> Ledger:
        """What was left unused or assumed, in the records and in the settings."""
        ledger = self._logbook.ledger
        if "presence" not in self._parts:
            ledger += unused_settings(self.settings, ["presence_terms"])
        fitted = factors_of(term for part in self._parts.values() for term in part.design.terms)
        if idle := [name for name in self.settings.factors if name not in fitted]:
            reason = Message("The fitted model has no term for {columns}.", columns=", ".join(idle))
            ledger += noted(self._logbook.name, "unused", reason, column=idle)
        return ledger

    def check(self) -> Checks:
        """Return the checks on unused inputs, empty cells and the presence model."""
        return self.ledger.checks() + self._model_checks()

    def _model_checks(self) -> Checks:
        return Checks((self._records_check(), self._cells_check(), *self._presence_checks()))

    def _nominal(self, rows: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
        logbook = self._logbook
        chosen = logbook.cells.isin(chosen_levels(logbook, self.settings)).all(axis=1)
        sums = pd.DataFrame({"records": logbook.total(), "cpue": logbook.total(logbook.cpue)})
        sums = sums[chosen].groupby([logbook.cells[name][chosen] for name in rows]).sum()
        sums = rows.join(sums, on=list(rows))
        return sums["records"].fillna(0).astype(int), sums["cpue"] / sums["records"]

    def _records_check(self) -> Check:
        missing, idle = self._logbook.left_out
        return Check(
            Message("Logbook records"),
            "warn" if missing or idle else "pass",
            Message(
                "{used:,} records were used; {missing:,} with a missing value and {idle:,} with "
                "no effort were left out.",
                used=len(self._logbook.cpue),
                missing=missing,
                idle=idle,
            ),
            Message("An empty catch is unknown, not zero. Write 0 where nothing was caught."),
        )

    def _cells_check(self) -> Check:
        means = self._means.values()
        lost = int(np.isnan(sum(each.values for each in means)).sum())
        filled = int(np.any([each.filled for each in means], axis=0).sum())
        empty = self._odd_cells.query("problem == 'empty' and averaged")["cell"].unique()
        finding = Message("The data determine every index value.")
        if lost or filled:
            finding = Message(
                "{lost} index values are missing and {filled} rest on main effects. {cause}",
                lost=lost,
                filled=filled,
                cause=Message(
                    "{count} cells are empty, such as {first}.", count=len(empty), first=empty[0]
                )
                if len(empty)
                else Message("Some levels occur only together, so their effects are confounded."),
            )
        return Check(
            Message("Empty cells"),
            "fail" if lost else "warn" if filled else "pass",
            finding,
            Message(
                "See empty_cells(). Pool levels, leave them out with levels, drop the term, or "
                'set empty_cells="main-effects".'
            ),
        )

    def _presence_checks(self) -> tuple[Check, ...]:
        part = self._parts.get("presence")
        if part is None:
            return ()
        name = Message("Presence model")
        remedy = Message("See empty_cells(). Pool levels, or give simpler presence_terms.")
        if not part.converged:
            return (Check(name, "fail", Message("The fit did not converge."), remedy),)
        if part.separated:
            finding = Message(
                "Some levels always or never have a catch, so Firth's penalty was used to keep "
                "their logits finite."
            )
            return (Check(name, "warn", finding, remedy),)
        return (Check(name, "pass", Message("The fit converged.")),)

    def _describe(self) -> tuple[str, Mapping[str, object], pd.DataFrame | None]:
        facts = {name: write_terms(part.design.terms) for name, part in self._parts.items()}
        facts["checks"] = "passed" if self.check() else "FAILED; see check()"
        return "Standardised CPUE, scaled to a mean of 1", facts, self.index()
