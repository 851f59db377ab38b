import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pysnowcrab as sc
from benchmarks.instar_cases import alaska_errors
from benchmarks.pages import PUBLISHED
from pysnowcrab.survey.intervals import survey_intervals
from pysnowcrab.survey.stratified import Design

STRATA = pd.DataFrame({"stratum": ["shallow", "deep"], "area_km2": [100.0, 300.0]})


def tows(**changes):
    """Densities of 100, 200 and 300 in the shallows, and 0 and 100 in the deep."""
    columns = {
        "year": 2020,
        "stratum": ["shallow"] * 3 + ["deep"] * 2,
        "swept_area_m2": [10_000, 20_000, 10_000, 10_000, 20_000],
        "crabs": [1, 4, 3, 0, 2],
    }
    return pd.DataFrame(columns | changes)


def test_totals_match_a_hand_calculation():
    estimate = sc.swept_area(tows(), STRATA, catch="crabs")
    row = estimate.totals(interval=0.95).iloc[0]
    variance = 100**2 * 10_000 / 3 + 300**2 * 5_000 / 2
    factor = np.exp(1.959964 * np.sqrt(np.log(1 + variance / 35_000**2)))
    assert row[["total", "se", "cv"]].tolist() == pytest.approx(
        [35_000, variance**0.5, variance**0.5 / 35_000]
    )
    assert row[["lower", "upper"]].tolist() == pytest.approx([35_000 / factor, 35_000 * factor])
    assert estimate.by_stratum()["total"].tolist() == pytest.approx([20_000, 15_000])
    assert all(check.verdict == "pass" for check in estimate.check())


def test_gulf_of_alaska_official_totals_and_variances(outside):
    assert max(alaska_errors(outside / "goa_trawl_survey")) < 1e-6


def test_efficiency_is_one_number_or_differs_by_tow():
    half = sc.swept_area(tows(), STRATA, catch="crabs", efficiency=0.5)
    by_tow = sc.swept_area(tows(q=[1, 1, 1, 0.5, 0.5]), STRATA, catch="crabs", efficiency="q")
    assert [each.totals()["total"][0] for each in (half, by_tow)] == pytest.approx([70e3, 50e3])


def test_a_stratum_with_one_tow_adds_no_variance_or_borrows_a_cv():
    thin = tows().drop(index=3)
    with pytest.warns(sc.AssessmentWarning, match="one tow.*2020: deep"):
        plain = sc.swept_area(thin, STRATA, catch="crabs").totals()
    borrowed = sc.swept_area(thin, STRATA, catch="crabs", single_tow="borrow").totals()
    assert plain["se"][0] ** 2 == pytest.approx(1e8 / 3)
    # A shallow tow has a CV of 0.5, and the deep stratum holds 30,000.
    assert borrowed["se"][0] ** 2 == pytest.approx(1e8 / 3 + 15_000**2)


@pytest.mark.parametrize(("rule", "total"), [("omit", 20_000), ("mean-density", 80_000)])
def test_a_stratum_without_a_tow_is_reported(rule, total):
    with pytest.warns(sc.AssessmentWarning, match="2020: deep.*75%"):
        estimate = sc.swept_area(tows()[:3], STRATA, catch="crabs", empty_stratum=rule)
    assert estimate.totals()["total"][0] == pytest.approx(total)
    assert np.isnan(estimate.by_stratum()["total"][1])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"swept_area_m2": [1e4, 0, 1e4, 1e4, 1e4]}, "above zero.*C3.*remove a failed tow"),
        ({"swept_area_m2": 0.03}, "no tow sweeps such an area.*swept_area_km2"),
        ({"stratum": ["shallow"] * 4 + ["deap"]}, "no stratum.*B6.*Did you mean 'deep'"),
        ({"crabs": [1, None, 3, 0, 2]}, "missing or negative.*D3.*Write 0"),
    ],
)
def test_bad_tows_are_named_with_the_fix(tmp_path, changes, message):
    tows(**changes).to_csv(tmp_path / "tows.csv", index=False)
    with pytest.raises(sc.InputError, match=f"tows.csv.*{message}"):
        sc.swept_area(tmp_path / "tows.csv", STRATA, catch="crabs")


@given(st.lists(st.tuples(st.sampled_from(["shallow", "deep"]), st.floats(0, 1e6)), min_size=1))
def test_the_kernel_agrees_with_a_plain_groupby(rows):
    frame = pd.DataFrame(rows, columns=["stratum", "density"]).assign(year=2020)
    area = STRATA.set_index("stratum")["area_km2"]
    total, variance = Design(frame, area).by_year(frame[["density"]].to_numpy())
    by_stratum = frame.groupby("stratum")["density"]
    assert total.item() == pytest.approx((area * by_stratum.mean()).sum())
    assert variance.item() == pytest.approx(
        ((area * by_stratum.sem()) ** 2).sum(), rel=1e-9, abs=1e-6
    )


def test_the_delta_method_takes_the_cv_as_the_sd_of_the_log():
    estimate = sc.swept_area(tows(), STRATA, catch="crabs")
    row = estimate.totals(interval=0.95, interval_method="delta").iloc[0]
    assert row["upper"] == pytest.approx(35_000 * np.exp(1.959964 * row["cv"]))


def test_the_cod_reports_survey_intervals():
    survey = pd.read_csv(sc.example_folder("cod") / "survey_precision.csv", index_col="year")
    printed = pd.read_csv(PUBLISHED / "cod" / "survey_interval_thousands.csv", index_col="year")
    # In another order, as the two are matched by year.
    totals, errors = survey["numbers_thousands"], survey["se_thousands"][::-1]
    found = survey_intervals(totals, errors, interval=0.95, interval_method="delta")
    assert found[["lower", "upper"]].to_numpy() == pytest.approx(printed.to_numpy(), rel=0.005)


@pytest.mark.parametrize(
    ("total", "se"),
    [([1, 2], [1]), ([1], [-1]), (["a"], [1]), (pd.Series({2001: 1}), pd.Series({2002: 1}))],
)
def test_totals_and_errors_that_do_not_pair_are_refused(total, se):
    with pytest.raises(sc.InputError, match="total and se"):
        survey_intervals(total, se)
