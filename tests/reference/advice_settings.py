"""What the MSY and projection cases have in common, and the verdict on a case's gaps."""

import pandas as pd

from benchmarks.advice_cases import CURVES, NOISES
from tests.reference.settings import require_known

_COLUMNS = {
    *("age", "numbers_last_year_thousands", "f_last_year_per_year", "f_current_per_year"),
    *("f_reference_per_year", "weight_g", "maturity_fraction", "natural_mortality_per_year"),
}
_SETTINGS = {
    *("catch_equation", "plus_group", "last_assessed_year", "years_projected", "simulations"),
    *("stock_recruit", "bias_correction", "recruitment_error", "residual_years", "block_years"),
    "maturity_from_numbers",
}
_LINE = ("age", "intercept", "slope_per_thousand", "sd", "min", "max")


def require_worded(settings, wording):
    """Fail unless each setting that is a sentence is the one that was implemented."""
    for name, sentence in wording.items():
        assert settings[name] == sentence, f"unknown {name}: {settings[name]}"


def require_known_future(folder, settings, more):
    require_known(settings, _SETTINGS | set(more))
    require_known(pd.read_csv(folder / "at_age.csv"), _COLUMNS, "columns")
    curve = settings["stock_recruit"]
    require_known(curve, ("model", "a", "b", "sd", "rho", "units", "lag_years"))
    require_known([curve["model"]], CURVES, "model")
    require_worded(curve, {"units": "thousands of recruits from tonnes of SSB"})
    require_known([settings["recruitment_error"]], NOISES, "recruitment_error")
    for line in settings.get("maturity_from_numbers", []):
        require_known(line, _LINE)


def require_agreement(gaps):
    assert gaps, "the case holds no results"
    assert {name: round(gap, 2) for name, gap in gaps.items() if gap > 1} == {}
