"""The tables behind the residual plots of a CPUE model."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit, ndtri

from pysnowcrab.core.errors import InputError, require_choice, require_number
from pysnowcrab.survey.cpue.logbook import Logbook
from pysnowcrab.survey.cpue.parts import Part
from pysnowcrab.survey.rows import column_among


@dataclass(frozen=True, eq=False, repr=False)
class CpueResiduals:
    """What a fitted CPUE model shows of its records."""

    _logbook: Logbook
    _parts: dict[str, Part]

    def residuals(self) -> pd.DataFrame:
        """Return one row per record used, indexed by its position in the table that was read.

        The columns are the factors, cpue, presence (the fitted chance of a catch) and, for
        records with a catch, fitted_log_cpue and residual.
        """
        logbook = self._logbook
        table = logbook.labelled(logbook.cells).iloc[logbook.cell]
        fitted, residual = self._log_fit()
        return table.set_axis(pd.Index(logbook.row, name="row")).assign(
            cpue=logbook.cpue,
            presence=self._presence()[logbook.cell],
            fitted_log_cpue=fitted,
            residual=residual,
        )

    def residuals_by(self, factor: str = "year") -> pd.DataFrame:
        """Summarise by level: the share of records with a catch, and box plots of log residuals.

        The columns are the factor, records, observed_presence, fitted_presence, mean, sd, and the
        quantiles q05, q25, q50, q75 and q95.
        """
        factor = column_among(factor, self._logbook.levels)
        if factor == "year":
            factor = self._logbook.year or factor
        require_choice("factor", factor, self._logbook.levels)
        records = self.residuals()
        grouped = records.assign(caught=records["cpue"] > 0).groupby(factor)
        table = grouped.agg(
            records=("cpue", "size"),
            observed_presence=("caught", "mean"),
            fitted_presence=("presence", "mean"),
            mean=("residual", "mean"),
            sd=("residual", "std"),
        )
        quantiles = grouped["residual"].quantile([0.05, 0.25, 0.5, 0.75, 0.95]).unstack()
        return table.join(quantiles.rename(columns=lambda q: f"q{100 * q:02.0f}")).reset_index()

    def residual_quantiles(self, *, points: int = 500) -> pd.DataFrame:
        """Return a normal quantile plot of the log residuals: expected and value.

        Of more than `points` residuals, a selection that keeps both tails is returned.
        """
        require_number("points", points, at_least=2, whole=True)
        residuals = np.sort(self._log_fit()[1][self._logbook.cpue > 0])
        scores = ndtri((np.arange(len(residuals)) + 0.5) / len(residuals))
        shown = np.arange(len(residuals))
        if len(residuals) > points:
            shown = np.unique(np.searchsorted(scores, np.linspace(scores[0], scores[-1], points)))
        sd = np.sqrt(self._parts["positive"].variance)
        return pd.DataFrame({"expected": sd * scores[shown], "value": residuals[shown]})

    def roc(self) -> pd.DataFrame:
        """Return the presence model's ROC curve: threshold, false_positive and true_positive.

        The area under it is in ``attrs["auc"]``.
        """
        if "presence" not in self._parts:
            raise InputError("Every record has a catch, so there is no presence model.")
        caught = self._logbook.total(self._logbook.cpue > 0)
        counts = {"false_positive": self._logbook.total() - caught, "true_positive": caught}
        by_chance = pd.DataFrame(counts).groupby(self._presence().round(12)).sum()
        by_chance.loc[np.inf] = 0.0
        rates = by_chance.sort_index(ascending=False).cumsum() / by_chance.sum()
        table = rates.rename_axis("threshold").reset_index()
        table.attrs["auc"] = float(np.trapezoid(table["true_positive"], table["false_positive"]))
        return table

    def _presence(self) -> np.ndarray:
        """Return the fitted chance of a catch in each cell."""
        cells, part = self._logbook.cells, self._parts.get("presence")
        return expit(part.predictor(cells)) if part else np.ones(len(cells))

    def _log_fit(self) -> tuple[np.ndarray, np.ndarray]:
        """Return each record's fitted ln CPUE and residual; NaN where nothing was caught."""
        logbook = self._logbook
        by_cell = self._parts["positive"].predictor(logbook.cells)
        fitted = np.where(logbook.cpue > 0, by_cell[logbook.cell], np.nan)
        return fitted, logbook.log_cpue() - fitted
