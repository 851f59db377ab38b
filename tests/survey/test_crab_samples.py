import numpy as np
import pandas as pd
import pytest

import pysnowcrab as sc

EFFICIENCY = sc.example_folder("snow-crab") / "trawl_efficiency.csv"


def crabs(**changes):
    columns = {
        "tow": ["a", "a", "a", "b"],
        "sex": ["male", "male", "female", "female"],
        "carapace_width_mm": [50.0, 95.0, 78.0, 28.0],
        "mature": [0, None, 1, 0],
    }
    return pd.DataFrame(columns | changes)


def tows(**changes):
    columns = {"year": [2016, 2017, 2017], "tow": ["a", "b", "c"], "swept_area_m2": 30_000.0}
    return pd.DataFrame(columns | changes)


def test_a_japanese_spreadsheet_is_read(tmp_path):
    text = "曳網番号,性別,甲幅(mm),成熟\na,雄,50,未成熟\nb,雌,78,成熟\nb,雄,90,不明\n"
    (tmp_path / "kani.csv").write_bytes(text.encode("cp932"))
    samples = sc.CrabSamples.read(tmp_path / "kani.csv", tows())
    assert samples.crabs["sex"].tolist() == ["male", "female", "male"]
    assert samples.crabs["year"].tolist() == [2016, 2017, 2017]
    assert samples.crabs["mature"].tolist() == pytest.approx([0, 1, np.nan], nan_ok=True)
    assert "per 1,000 km2" in repr(samples)


@pytest.mark.parametrize(
    ("crab_changes", "tow_changes", "message"),
    [
        ({"tow": ["a", "a", "z", "b"]}, {}, "crabs.csv.*match no row of tows.csv.*A4.*'z'.*Add"),
        ({"year": 2016}, {}, "year and tow match no row.*A5"),
        ({}, {"swept_area_m2": [3e4, 0, 3e4]}, "tows.csv.*swept area.*C3.*Give"),
        ({}, {"tow": ["a", "b", "b"]}, "listed twice.*B4"),
        ({}, {"tow": ["a", "b", "a"]}, "several years.*Add a year column"),
        ({}, {"area": ["west", None, "east"]}, "area is missing.*D3"),
        ({}, {"sampled_fraction": [25, 1, 1]}, "at most 1.*D2"),
        ({"raising_factor": 2}, {"sampled_fraction": 0.5}, "raised twice"),
        ({"raising_factor": 0.5}, {}, "below 1"),
        ({"count": [1, 12, 1, 1]}, {}, "one measured crab.*E3.*Repeat"),
        ({"sampled_fraction": 0.25}, {}, "would not raise.*E2.*Move the column to tows.csv"),
        ({}, {"raising_factor": [1, 4, 1]}, "would not raise.*D3.*Move the column to crabs.csv"),
        ({"carapace_width_mm": [50, -9, 78, 28]}, {}, "above zero.*C3"),
        ({"carapace_width_mm": [9, 9.5, 7.8, 28], "mature": 1}, {}, "centimetres.*C2.*by 10"),
    ],
)
def test_bad_input_names_the_rows_and_the_fix(tmp_path, crab_changes, tow_changes, message):
    crabs(**crab_changes).to_csv(tmp_path / "crabs.csv", index=False)
    tows(**tow_changes).to_csv(tmp_path / "tows.csv", index=False)
    with pytest.raises(sc.InputError, match=message):
        sc.CrabSamples.read(tmp_path / "crabs.csv", tmp_path / "tows.csv")


@pytest.mark.parametrize("rows", ["year == 2002", "year == 2002 and sex == 'female'"])
def test_one_year_in_centimetres_is_refused(rows):
    survey = sc.simulate_survey(years=2, crabs_per_year=200, unknown_maturity=1, seed=1)
    given = survey.crabs
    given.loc[given.eval(rows), "carapace_width_mm"] /= 10
    with pytest.raises(sc.InputError, match="centimetres"):
        sc.CrabSamples.read(given, survey.tows)


def test_a_tow_in_no_stratum_is_refused():
    strata = pd.DataFrame({"stratum": ["inner"], "area_km2": 100})
    with pytest.raises(sc.InputError, match=r"no stratum.*row 1.*missing.*row 2.*'outer'"):
        sc.CrabSamples.read(crabs(), tows(stratum=["inner", None, "outer"]), strata=strata)


def test_a_misspelt_area_column_gets_a_suggestion():
    with pytest.raises(sc.InputError, match="Did you mean 'zone'"):
        sc.CrabSamples.read(crabs(), tows(zone="12"), area="zones")


def test_crabs_without_a_sex_or_a_width_are_counted():
    given = crabs(sex=["male", "male", None, "female"], carapace_width_mm=[50, None, 78, None])
    with pytest.warns(sc.AssessmentWarning) as caught:
        samples = sc.CrabSamples.read(given, tows())
    assert len(caught) == len(samples.notes) == 4
    assert "tows but no crabs in 2017" in samples.notes[-1]
    assert samples.crabs["raising_factor"].tolist() == [2]


def test_the_new_net_takes_over_in_its_year():
    starts = {"new_net": 2017, "old_net": 1999}
    samples = sc.CrabSamples.read(crabs(), tows(), efficiency=EFFICIENCY, net_from_year=starts)
    assert samples.tows["net"].tolist() == ["old_net", "new_net", "new_net"]
    with pytest.raises(sc.InputError, match="which was used"):
        sc.CrabSamples.read(crabs(), tows(), efficiency=EFFICIENCY)
    with pytest.raises(sc.InputError, match="no row for instar 4, 5"):
        sc.fit_instars(samples, settings=sc.InstarSettings(first_instar=4))


def test_one_nets_efficiency_is_not_lent_to_another():
    table = pd.DataFrame({"instar": range(6, 14), "new": 0.4})
    with pytest.raises(sc.InputError, match=r"no efficiencies.*'old'"):
        sc.CrabSamples.read(crabs(), tows(net=["old", "new", "new"]), efficiency=table)


@pytest.mark.parametrize(
    "options",
    [
        {"first_instar": 11},
        {"anchor_widths_mm": (20, 10, 65, 120)},
        {"anchor_instars": (6, 10)},
        {"class_width": 2},
    ],
)
def test_impossible_settings_are_refused(options):
    with pytest.raises(sc.InputError):
        sc.InstarSettings(**options)


def test_too_many_draws_are_refused_before_the_memory_is_taken():
    samples = sc.simulate_survey(years=2, crabs_per_year=500, seed=1).samples()
    with pytest.raises(sc.InputError, match="fewer draws"):
        sc.fit_instars(samples, sampling=sc.Sampling(draws=1_000_000))


def test_the_simulator_repeats_itself_for_a_seed():
    first, again, other = (sc.simulate_survey(years=1, seed=seed) for seed in (1, 1, 2))
    assert first.crabs.equals(again.crabs) and not first.crabs.equals(other.crabs)


def test_a_simulated_survey_sees_the_stock_that_it_was_given():
    numbers = sc.simulate_crab_stock(seed=1).surveyed[:3].copy()
    numbers.iloc[1] = np.nan
    survey = sc.simulate_survey(numbers, tows_per_year=3000, crabs_per_year=50_000, seed=1)
    given = numbers.dropna()
    assert survey.true_survey_table().to_numpy() == pytest.approx(given.to_numpy())
    adults = survey.crabs.query("sex == 'female' and mature == 1").groupby("tow").size()
    caught = survey.tows.assign(crabs=survey.tows["tow"].map(adults).fillna(0))
    totals = sc.swept_area(caught, survey.strata, catch="crabs", efficiency=0.442).totals()
    assert totals["total"].tolist() == pytest.approx(1000 * given["female_11_mature"], rel=0.08)
