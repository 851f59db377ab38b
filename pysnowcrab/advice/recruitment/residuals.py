"""What the residuals of any fitted stock-recruitment curve show."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pysnowcrab.advice.recruitment.curve import StockRecruit
from pysnowcrab.advice.recruitment.likelihood import AR1, root_mean_square, year_gaps
from pysnowcrab.advice.recruitment.pairs import Pairs
from pysnowcrab.core.checks import Check
from pysnowcrab.core.errors import require_number
from pysnowcrab.core.messages import Message

_SIGNIFICANT = 0.05


def serial_correlation(
    years: np.ndarray, values: np.ndarray, lags: int, fitted_terms: int = 0
) -> pd.DataFrame:
    """Return the autocorrelation and the Ljung-Box test up to each lag, pairing by year."""
    from scipy.special import chdtrc

    count, lag = len(values), np.arange(1, lags + 1)
    centred = np.zeros(years[-1] - years[0] + 1)
    centred[years - years[0]] = values - values.mean()
    products = np.correlate(centred, centred, "full")[len(centred) - 1 :]
    correlation = products[lag] / max(products[0], 1e-12)
    statistic = count * (count + 2) * np.cumsum(correlation**2 / (count - lag))
    freedom = np.where(lag > fitted_terms, lag - fitted_terms, np.nan)
    return pd.DataFrame(
        {
            "lag": lag,
            "autocorrelation": correlation,
            "limit": 1.96 / np.sqrt(count),
            "ljung_box": statistic,
            "p_value": chdtrc(freedom, statistic),
        }
    )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FittedStockRecruit(StockRecruit):
    """A curve that was fitted to data.

    In the tables, the series ``"residual"`` is ln(recruits / curve). A fit with autocorrelation
    has a second series, ``"innovation"``: what is left of the residuals once AR(1) is taken out.
    """

    _pairs: Pairs

    @property
    def _fitted_years(self) -> tuple[int, ...]:
        return tuple(self._pairs.years.tolist())

    @property
    def _autocorrelated(self) -> bool:
        raise NotImplementedError

    def _central(self) -> tuple[np.ndarray, float]:
        """Return the fitted recruits and the rho that the residuals are measured with."""
        raise NotImplementedError

    def residuals(self) -> pd.DataFrame:
        """Return year (of recruits), spawning_biomass, recruits, fitted, residual, innovation."""
        fitted, rho = self._central()
        table = self._pairs.table().assign(fitted=fitted)
        residual = np.log(self._pairs.recruits[0] / fitted)
        innovation = AR1.of(rho, year_gaps(self._pairs.years)).innovations(residual)
        return table.assign(residual=residual, innovation=innovation)

    def residual_trend(self) -> pd.DataFrame:
        """Return series, year, value and smooth, a local linear regression on the year."""
        from statsmodels.nonparametric.smoothers_lowess import lowess

        years = self._pairs.years
        return _stacked(
            {
                name: pd.DataFrame(
                    {"year": years, "value": v, "smooth": lowess(v, years, frac=0.75, it=0)[:, 1]}
                )
                for name, v in self._series().items()
            }
        )

    def residual_autocorrelation(self, *, lags: int | None = None) -> pd.DataFrame:
        """Return series, lag, autocorrelation, limit, ljung_box and p_value.

        Independent values stay within plus or minus `limit` 95% of the time. The Ljung-Box test
        covers all lags up to that of its row. For the innovations it loses one degree of freedom
        to rho, so it has no p-value at lag 1.

        Parameters
        ----------
        lags
            The longest lag. By default 10, or half the number of pairs if that is less.
        """
        years = self._pairs.years
        lags = min(10, len(years) // 2) if lags is None else lags
        require_number("lags", lags, at_least=1, below=len(years), whole=True)
        return _stacked(
            {
                name: serial_correlation(years, values, lags, int(name == "innovation"))
                for name, values in self._series().items()
            }
        )

    def residual_quantiles(self) -> pd.DataFrame:
        """Return a normal quantile plot: series, year, value and expected, in order of value."""
        from scipy.special import ndtri

        years = self._pairs.years
        scores = ndtri((np.arange(len(years)) + 0.5) / len(years))
        tables = {}
        for name, values in self._series().items():
            order = values.argsort()
            expected = scores * root_mean_square(values)
            tables[name] = pd.DataFrame(
                {"year": years[order], "value": values[order], "expected": expected}
            )
        return _stacked(tables)

    def residual_tests(self) -> pd.DataFrame:
        """Return series, test, statistic and p_value.

        The tests are ``"trend"`` (the statistic is the slope per year), ``"ljung-box"`` (over
        the default lags), ``"shapiro-wilk"`` and ``"kolmogorov-smirnov"`` (against a normal
        distribution with mean zero and the series' own SD).
        """
        from scipy import stats

        serial = self.residual_autocorrelation().groupby("series").last()
        rows = []
        for name, values in self._series().items():
            trend = stats.linregress(self._pairs.years, values)
            normal = stats.norm(0, root_mean_square(values))
            rows += [
                (name, "trend", trend.slope, trend.pvalue),
                (name, "ljung-box", *serial.loc[name, ["ljung_box", "p_value"]]),
                (name, "shapiro-wilk", *stats.shapiro(values)),
                (name, "kolmogorov-smirnov", *stats.kstest(values, normal.cdf)),
            ]
        return pd.DataFrame(rows, columns=["series", "test", "statistic", "p_value"])

    def _series(self) -> dict[str, np.ndarray]:
        table = self.residuals()
        names = ["residual", "innovation"] if self._autocorrelated else ["residual"]
        return {name: table[name].to_numpy() for name in names}

    def _residual_checks(self) -> tuple[Check, ...]:
        """Test for the autocorrelation that a fit without it would leave out of a projection."""
        if self._autocorrelated:
            return ()
        first = self.residual_autocorrelation(lags=1).iloc[0]
        check = Check(
            Message("Recruitment autocorrelation"),
            "warn" if first.p_value < _SIGNIFICANT else "pass",
            Message(
                "The residuals' lag-1 autocorrelation is {value:.2f} (Ljung-Box p = {p:.3f}).",
                value=first.autocorrelation,
                p=first.p_value,
            ),
            Message("Fit with autocorrelation, or projections will misjudge runs of poor years."),
        )
        return (check,)


def _stacked(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=["series", None]).reset_index("series").reset_index(drop=True)
