import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.special import expit

import pysnowcrab as sc
from benchmarks.logbooks import REPORT_TERMS, simulate_logbook
from benchmarks.stock_recruit_cases import quietly
from benchmarks.validation_lengths_and_cpue import bluefin, inside

TERMS = "year + month + area + year:area"
RECORDS, _ = simulate_logbook(4000, years=4, seed=1)
HOLE = (RECORDS["year"] == 1973) & (RECORDS["area"] == "B")


@pytest.fixture(scope="module")
def fit():
    return sc.standardise_cpue(RECORDS, TERMS, levels={"month": [11, 12]})


@pytest.fixture(scope="module")
def by_record():
    """The same two regressions on the records themselves, through statsmodels' formulas."""
    rows = RECORDS.assign(
        cpue=RECORDS["catch"] / RECORDS["effort"], caught=1.0 * (RECORDS["catch"] > 0)
    )
    right = "C(year) * C(area) + C(month)"
    presence = smf.glm(f"caught ~ {right}", rows, family=sm.families.Binomial()).fit()
    return presence, smf.ols(f"np.log(cpue) ~ {right}", rows[rows["cpue"] > 0]).fit()


def test_bluefin_matches_the_fit_in_r(outside):
    gaps = bluefin(outside / "bluefin_longline")
    assert gaps.pop("standard errors (absolute)") < 1e-3
    assert all(gap < 1e-4 for gap in gaps.values()), gaps


def test_summing_by_cell_changes_nothing(fit, by_record):
    presence, positive = by_record
    levels = {"year": range(1972, 1976), "month": [11, 12], "area": list("ABCDE")}
    grid = pd.MultiIndex.from_product(levels.values(), names=levels).to_frame(index=False)
    logit = presence.predict(grid, which="linear").groupby(grid["year"]).mean()
    logs = positive.predict(grid).groupby(grid["year"]).mean()
    expected = expit(logit) * np.exp(logs + positive.scale / 2)
    np.testing.assert_allclose(fit.index(relative=False)["index"], expected, rtol=1e-6)
    assert fit.selection()["log_likelihood"].tolist() == pytest.approx([presence.llf, positive.llf])
    assert fit.selection()["bic"][0] == pytest.approx(presence.bic_llf)
    errors = fit.coefficients().set_index(["part", "term", "level"])["se"]
    for part, theirs in (("presence", presence), ("positive", positive)):
        expected = theirs.bse["C(year)[T.1974]:C(area)[T.C]"]
        assert errors[part, "year:area", "1974:C"] == pytest.approx(expected, rel=1e-5)


def test_residual_tables_agree_with_the_fit_to_the_records(fit, by_record):
    presence, positive = by_record
    residuals = pickle.loads(pickle.dumps(fit)).residuals()
    np.testing.assert_allclose(residuals["residual"].dropna(), positive.resid, atol=1e-8)
    np.testing.assert_allclose(residuals["presence"], presence.fittedvalues, atol=1e-6)
    by_area = fit.residuals_by("area")
    np.testing.assert_allclose(by_area["fitted_presence"], by_area["observed_presence"], atol=1e-6)
    chance, caught = residuals["presence"].round(12), residuals["cpue"] > 0
    wins = stats.mannwhitneyu(chance[caught], chance[~caught]).statistic
    assert fit.roc().attrs["auc"] == pytest.approx(wins / caught.sum() / (~caught).sum())
    quantiles = fit.residual_quantiles(points=50)
    assert len(quantiles) <= 50 and quantiles["value"].max() == pytest.approx(positive.resid.max())
    assert quantiles["expected"].corr(quantiles["value"]) > 0.99


def test_the_reports_formula_recovers_the_index_that_nominal_cpue_misses():
    records, truth = simulate_logbook(40_000, years=6, seed=2)
    index = sc.standardise_cpue(records, REPORT_TERMS).index(relative=False, interval=0.999)
    assert inside(index.assign(true=truth["all"]), "true").all()
    assert index["cv"].max() < 0.03 and (index["nominal"] / truth["all"]).max() > 1.3


@pytest.mark.parametrize("select", ["bic", "aic"])
def test_selection_keeps_real_terms_and_tries_only_hierarchical_models(select):
    records, _ = simulate_logbook(6000, years=4, seed=3, interaction_sd=0)
    records["dice"] = np.random.default_rng(1).integers(6, size=len(records))
    tried = sc.standardise_cpue(records, "year*area + month + dice", select=select).selection()
    tried = tried.query("part == 'positive'")
    assert len(tried) == 12 and tried[select].is_monotonic_increasing
    assert tried.loc[tried["chosen"], "terms"].item() == "year + area + month"


def test_an_index_by_year_and_age_is_scaled_age_by_age():
    records = RECORDS.rename(columns={"area": "age"})
    index = sc.standardise_cpue(records, "year*age + month", by=("year", "age")).index()
    assert index.groupby("age")["index"].mean().tolist() == pytest.approx([1] * 5)
    one_age = sc.standardise_cpue(records, "year*age + month", levels={"age": "C"}).index()
    columns = ["index", "lower", "nominal", "records"]
    np.testing.assert_allclose(index.query("age == 'C'")[columns], one_age[columns])


def test_an_empty_interaction_cell_is_reported_and_not_averaged():
    with pytest.warns(sc.AssessmentWarning, match="1 index values are missing.*year 1973, area B"):
        fit = sc.standardise_cpue(RECORDS[~HOLE], TERMS)
    assert not fit.check().passed
    assert fit.index()["index"].isna().tolist() == [False, True, False, False]
    assert fit.empty_cells()["cell"].tolist() == ["year 1973, area B"] * 2
    avoided = sc.standardise_cpue(RECORDS[~HOLE], TERMS, levels={"area": list("ACDE")})
    assert avoided.check().passed and not avoided.empty_cells()["averaged"].any()


def test_on_request_an_empty_cell_gets_its_main_effects():
    # ln CPUE is year + area, plus or minus a constant, so the empty cell's value is known.
    cells = [(y, a, np.exp(y + a + e)) for y in (0, 1, 2) for a in (0, 1, 5) for e in (-0.1, 0.1)]
    records = pd.DataFrame(cells, columns=["season", "area", "catch"])[2:]
    options = {"effort": None, "by": "season", "empty_cells": "main-effects"}
    with pytest.warns(sc.AssessmentWarning, match="1 rest on main effects"):
        fit = sc.standardise_cpue(records, "season*area", **options)
    expected = np.exp(np.arange(3) + 2 + fit.sd**2 / 2)
    np.testing.assert_allclose(fit.index(relative=False)["index"], expected)


@settings(max_examples=5)
@given(st.permutations("ABCDE"))
def test_the_names_of_levels_and_the_order_of_rows_do_not_matter(names):
    records = RECORDS[~HOLE].astype({"area": str})
    renamed = records.assign(area=records["area"].map(dict(zip("ABCDE", names, strict=True))))
    first, second = (
        quietly(sc.standardise_cpue, each, TERMS, empty_cells="main-effects").index()
        for each in (records, renamed[::-1])
    )
    pd.testing.assert_frame_equal(first, second, rtol=1e-6)


def test_confounded_factors_give_no_index():
    records = RECORDS.assign(gear=np.where(RECORDS["year"] < 1974, "old", "new"))
    with pytest.warns(sc.AssessmentWarning, match="confounded"):
        assert sc.standardise_cpue(records, "year + gear").index()["index"].isna().all()


def test_a_level_that_always_has_a_catch_gets_firths_estimate():
    records = RECORDS[(RECORDS["year"] != 1973) | (RECORDS["catch"] > 0)]
    with pytest.warns(sc.AssessmentWarning, match="Firth"):
        fit = sc.standardise_cpue(records, "year")
    caught = (records["catch"] > 0).groupby(records["year"])
    expected = (caught.sum() + 0.5) / (caught.size() + 1)
    np.testing.assert_allclose(fit.parts().query("part == 'presence'")["estimate"], expected, 1e-5)
    assert fit.empty_cells()[["cell", "problem"]].to_numpy().tolist() == [
        ["year 1973", "always a catch"]
    ]


def test_records_without_zeros_need_no_presence_model():
    fit = sc.standardise_cpue(RECORDS[RECORDS["catch"] > 0], TERMS)
    np.testing.assert_allclose(fit.index(relative=False)["index"], fit.parts()["estimate"])


def test_incomplete_and_idle_records_are_counted(tmp_path):
    records = RECORDS.astype({"effort": float})
    records.loc[[3, 4], "catch"] = np.nan
    records.loc[5, "area"] = None
    records.loc[6, ["catch", "effort"]] = 0
    records.to_csv(tmp_path / "logbook.csv", index=False)
    with pytest.warns(sc.AssessmentWarning, match="3,996 records .* 3 with a missing .* 1 with no"):
        fit = sc.standardise_cpue(tmp_path / "logbook.csv", TERMS)
    assert fit.residuals().index[:4].tolist() == [0, 1, 2, 7]


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"catch": -1.0}, {}, "zero or above"),
        ({"effort": 0}, {}, "a catch but no effort"),
        ({"catch": 0.0}, {}, "no complete record has a catch"),
        ({}, {"terms": "year:month:area"}, "interaction of two"),
        ({}, {"terms": "cpue ~ year"}, "right-hand side"),
        ({}, {"terms": "year + aera"}, "aera"),
        ({}, {"terms": "month"}, "'year' is not known"),
        ({}, {"levels": {"month": [10]}}, "no record has month 10"),
        ({}, {"levels": {"mnth": [11]}}, "Did you mean 'month'"),
        ({"trip": range(4000)}, {"terms": "year*trip"}, "past the limit"),
    ],
)
def test_bad_input_gets_its_fix(changes, options, message):
    with pytest.raises(sc.InputError, match=message):
        sc.standardise_cpue(RECORDS.assign(**changes), **{"terms": TERMS} | options)


def test_fleet_factors_are_the_least_squares_ones():
    rows = [(2020, "small", 10, 10), (2021, "small", 20, 10)]
    rows += [(2020, "large", 10, 5), (2021, "large", 15, 5), (2022, "large", 13, 4)]
    records = pd.DataFrame(rows, columns=["year", "fleet", "catch", "effort"])
    result = sc.standardise_effort(records, reference="small")
    # CPUE of (2, 3) over k is nearest (1, 2) at k = 13 / 8.
    assert result.factors().to_numpy().tolist() == [["large", 13 / 8, 2], ["small", 1, 2]]
    assert result.table()["cpue"].tolist() == pytest.approx([20 / 18.125, 35 / 18.125, 2])
    with pytest.raises(sc.InputError, match="'large' has no year"):
        sc.standardise_effort(records.drop([2, 3]), reference="small")


@pytest.mark.parametrize(
    ("terms", "options", "year"),
    [
        ("YEAR + MONTH + AREA + Year:area", {}, "year"),
        ("ＹＥＡＲ＋ｍｏｎｔｈ＋ａｒｅａ＋ｙｅａｒ：ＡＲＥＡ", {"catch": "CATCH"}, "year"),
        (TERMS, {"by": "YEAR", "presence_terms": TERMS.upper()}, "YEAR"),
        (TERMS.replace("year", "年"), {}, "年"),
    ],
)
def test_names_are_read_in_any_case_or_width(fit, terms, options, year):
    records = RECORDS.rename(columns={"year": "年"} if year == "年" else str.upper)
    found = sc.standardise_cpue(records, terms, levels={"Month": [11, 12]}, **options)
    pd.testing.assert_frame_equal(found.index().rename(columns={year: "year"}), fit.index())
    assert len(found.residuals_by("Area")) == RECORDS["area"].nunique()
    assert len(found.residuals_by()) == 4


def test_each_series_is_scaled_over_its_years_however_year_is_spelled():
    index = sc.standardise_cpue(RECORDS, TERMS, by=("AREA", "YEAR")).index()
    assert index.groupby("AREA")["index"].mean().to_numpy() == pytest.approx(1)
