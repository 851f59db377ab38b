"""Compares the stock-recruitment fits by regime with one of frasyr's cases."""

from pathlib import Path

from benchmarks.management_cases import regime_gaps
from tests.reference.advice_settings import require_agreement, require_worded
from tests.reference.kind_stock_recruit import ROWS
from tests.reference.settings import require_known

FIT_KEYS = {
    *("model", "method", "regime_first_years", "regime_of_each_period", "differs_by_regime"),
    *("regimes", "loglik", "k", "aic", "aicc", "bic", "fitted_recruits_thousands"),
    *("best_loglik_from_multistart", "b_at_limit"),
}


def check(folder: Path, case: dict):
    require_known(case["settings"], ("n", "rows", "weights", "notes"))
    require_worded(case["settings"], {"rows": ROWS, "weights": "all 1"})
    require_known(case["results"], ["fits"], "results")
    for theirs in case["results"]["fits"]:
        require_known(theirs, FIT_KEYS, "results")
    require_agreement(regime_gaps(folder, case))
