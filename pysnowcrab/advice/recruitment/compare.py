"""The table of candidate stock-recruitment models."""

from collections.abc import Iterable
from itertools import product

import pandas as pd

from pysnowcrab.advice.recruitment.curve import Curve
from pysnowcrab.advice.recruitment.estimate import Autocorrelation
from pysnowcrab.advice.recruitment.fit import fit_pairs
from pysnowcrab.advice.recruitment.likelihood import Loss
from pysnowcrab.advice.recruitment.pairs import pair, whole_years
from pysnowcrab.advice.recruitment.settings import StockRecruitSettings
from pysnowcrab.core.checks import Checks, warn_about
from pysnowcrab.core.errors import InputError, one_or_several
from pysnowcrab.io.source import TableSource
from pysnowcrab.stock.fit import Fit


def compare_stock_recruit(
    stock: Fit | TableSource,
    *,
    curve: Curve | Iterable[Curve] = ("hockey-stick", "beverton-holt", "ricker"),
    loss: Loss | Iterable[Loss] = ("l2", "l1"),
    autocorrelation: Autocorrelation | Iterable[Autocorrelation] = "none",
    years: Iterable[int] | None = None,
    lag: int | None = None,
) -> pd.DataFrame:
    """Fit every combination of curve, loss and autocorrelation to the same pairs.

    The options are those of `fit_stock_recruit`; the first three take one value or several.

    Returns
    -------
    pandas.DataFrame
        One row per model, lowest AICc first: curve, loss, autocorrelation, a, b, sd, rho,
        log_likelihood, k, n, aic, aicc, bic, on_bound, tied and delta_aicc.
    """
    options = {"curve": curve, "loss": loss, "autocorrelation": autocorrelation}
    lists = map(one_or_several, options.values())
    models = [StockRecruitSettings(**dict(zip(options, m, strict=True))) for m in product(*lists)]
    if not models:
        raise InputError("Give at least one curve, one loss and one autocorrelation.")
    pairs = pair(stock, whole_years(years), lag)
    table = pd.concat(fit_pairs(pairs, model).summary() for model in models)
    warn_about(Checks((pairs.check(),)))
    table = table.sort_values("aicc", kind="stable", ignore_index=True)
    return table.assign(delta_aicc=table["aicc"] - table["aicc"].min())
