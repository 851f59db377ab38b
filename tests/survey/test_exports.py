"""Tables as databases export them: other headings, codes, dates, and rows that are not tows."""

import numpy as np
import pandas as pd
import pytest

import pysnowcrab as sc

CRABS = """date,tow.number,sex,carapace.width,mature
2031-08-02,1,1,41.5,0
2031-08-02,1,2,57.0,1
2031-08-02,2,1,98.2,1
"""
TOWS = """date,tow.number,valid,swept.area
2031-08-02,1,1,2500
2031-08-02,2,1,2300
2031-08-02,3,0,2400
"""
OPTIONS = {
    "columns": {"tow": "tow.number", "swept_area_m2": "swept.area"},
    "sex_codes": {1: "male", 2: "female"},
}
STRATA = pd.DataFrame({"stratum": ["inner", "outer"], "area_km2": [100, 200]})
HAULS = pd.DataFrame(
    {
        "year": 2030,
        "haul": np.repeat([1, 2, 3, 4], 2),
        "stratum": np.repeat(["inner", "outer"], 4),
        "species": ["crab", "sole"] * 4,
        "per_km2": [10, 900, 30, 700, 15, 600, 25, 800],
    }
)
CRAB_HAULS = HAULS.query("species == 'crab'").reset_index(drop=True)

pytestmark = pytest.mark.filterwarnings("error::pysnowcrab.AssessmentWarning")


@pytest.fixture
def read(tmp_path):
    def samples(crabs=CRABS, tows=TOWS, **options):
        for name, text in (("crabs.csv", crabs), ("tows.csv", tows)):
            (tmp_path / name).write_text(text, encoding="utf-8")
        paths = tmp_path / "crabs.csv", tmp_path / "tows.csv"
        return sc.CrabSamples.read(*paths, **OPTIONS | options)

    return samples


def total(hauls, **options):
    return sc.swept_area(hauls, STRATA, density="per_km2", **options).totals()["total"].item()


def unused_rows(result):
    return {each.source: each.labels["row"] for each in result.ledger if "row" in each.labels}


def test_an_export_is_read_without_a_script(read):
    samples = read()
    assert samples.crabs["sex"].tolist() == ["male", "female", "male"]
    assert samples.tows["year"].tolist() == [2031, 2031]
    assert samples.tows["swept_area_km2"].tolist() == pytest.approx([0.0025, 0.0023])
    assert unused_rows(samples) == {"tows.csv": (4,)}


def test_tows_are_numbered_within_a_day_and_a_failed_one_takes_its_crabs(read):
    crabs = CRABS + "2031/8/3 14:05,1,2,60,1\n2031-08-02,3,7,-1,1\n20320803,1,1,70,0\n"
    tows = TOWS + "2031-08-03,1,1,2000\n2031-08-03,2,0,\n2032-08-03,1,1,2100\n"
    samples = read(crabs, tows)
    assert samples._tow_of_crab().tolist() == [0, 0, 1, 2, 3]
    assert samples.crabs["tow"].tolist()[-2:] == ["2031-08-03 1", "2032-08-03 1"]
    assert unused_rows(samples) == {"tows.csv": (4, 6), "crabs.csv": (6,)}


def test_headings_may_differ_between_tables_and_win_over_our_own(read):
    crabs = "Day,TOW.NO,sex,Sex Code,CW,mature\n02/08/2031,1,x,02,41.5,0\n02/08/2031,1,x,1.0,50,0\n"
    tows = "Day,tow.number,HaulVal,swept.area\n2/8/2031,1,V,2500\n2/8/2031,2,I,2500\n"
    columns = OPTIONS["columns"] | {"date": "day", "SEX": "sex_code", "valid": "haulval"}
    columns |= {"tow": ["tow.number", "tow.no"], "carapace_width_mm": "cw"}
    samples = read(crabs, tows, columns=columns, valid_codes="v")
    assert samples.crabs["sex"].tolist() == ["female", "male"]
    assert len(samples.tows) == 1


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"columns": None}, "no column 'tow'.*--column tow=HEADING"),
        ({"columns": {"tow": "tow.number"}}, "neither.*--column swept_area_m2=HEADING"),
        ({"columns": {"tow.number": "tow"}}, "our name: your heading"),
        ({"columns": OPTIONS["columns"] | {"valid": "ok"}}, "has a column 'ok'"),
        ({"sex_codes": None}, "not a sex.*C2.*--sex-code"),
        ({"sex_codes": {1: "male"}}, "not a sex.*C3"),
        ({"sex_codes": {"male": 1}}, "not male, female or unknown"),
        ({"valid_codes": "V"}, "no tow is valid"),
        ({"tows": TOWS.replace(",3,0,", ",3,2,")}, "neither yes nor no.*C4.*valid_codes"),
        ({"tows": TOWS.replace(",3,0,", ",3,,")}, "whether the tow is valid.*C4"),
        ({"tows": TOWS.replace(",3,0,", ",2,1,")}, "twice on its day.*B4"),
        ({"tows": TOWS.replace("2031-08-02,3", "02/08/31,3")}, "full year.*A4"),
        ({"crabs": CRABS + "2031-08-09,1,1,50,0\n"}, "date and tow match no row.*B5"),
        ({"tows": TOWS.replace(",1,1,", ",1,0,").replace("2300", "0")}, "above zero.*D3"),
    ],
)
def test_a_slip_in_an_export_gets_the_place_and_the_fix(read, changes, message):
    with pytest.raises(sc.InputError, match=message):
        read(**changes)


def test_a_survey_across_new_year_is_pointed_out(read):
    tows = TOWS.replace("08-02", "12-31") + "2032-01-02,1,1,2000\n"
    with pytest.warns(sc.AssessmentWarning, match="December 2031"):
        read(CRABS.replace("08-02", "12-31") + "2032-01-02,1,1,50,0\n", tows)


@pytest.mark.parametrize(
    "haul", ["haul", "HAUL", "ｈａｕｌ", "Tow No.", "set_id", "曳網番号", "station"]
)
def test_a_haul_with_a_row_for_each_species_is_refused(haul):
    with pytest.raises(sc.InputError, match=r" 1 is listed twice in 2030.*one 'species'"):
        total(HAULS.rename(columns={"haul": haul}))


def test_each_species_alone_gives_its_total():
    totals = [total(rows.reset_index(drop=True)) for _, rows in HAULS.groupby("species")]
    assert totals == [6_000, 220_000]


@pytest.mark.parametrize("part", ["species", "SEX", "魚種", "size_class"])
def test_split_rows_are_refused_even_without_the_hauls_names(part):
    with pytest.raises(sc.InputError, match="splits the rows"):
        total(HAULS.drop(columns="haul").rename(columns={"species": part}))


def test_split_rows_are_found_under_any_headings():
    with pytest.raises(sc.InputError, match="haul 1 is listed twice"):
        total(HAULS.rename(columns={"species": "what"}))
    with pytest.warns(sc.AssessmentWarning, match="Each 'event' has one row for each 'what'"):
        total(HAULS.rename(columns={"haul": "event", "species": "what"}))
    with pytest.raises(sc.InputError, match="tow 1 is listed twice"):
        total(HAULS.rename(columns={"haul": "event"}), columns={"tow": "event"})


@pytest.mark.parametrize(
    "names",
    [
        {"haul": [1, 2, 1, 2]},
        {"haul": [1, 1, 2, 3], "vessel": ["a", "b", "a", "a"]},
        {"haul": 1, "date": ["2030-07-01", "2030-07-02", "2030-07-03", "2030-07-04"]},
        {"station": ["a", "a", "b", "b"]},
    ],
)
def test_hauls_may_be_numbered_within_a_stratum_a_vessel_or_a_day(names):
    assert total(CRAB_HAULS.assign(**names)) == 6_000


def test_swept_area_takes_an_export():
    hauls = CRAB_HAULS.drop(columns="year").assign(
        when="2030-07-01", ok=0, stratum=["INNER"] * 2 + ["Outer"] * 2
    )
    failed = hauls[:1].assign(haul=9, ok=-1, per_km2=np.nan)
    hauls = pd.concat([failed, hauls], ignore_index=True)
    assert total(hauls, columns={"date": "when", "valid": "ok"}, valid_codes=[0]) == 6_000
