"""Slicing, the calibration of nets, and the forecast of a CPUE. All data are simulated."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pysnowcrab as sc

CUBE = sc.LengthWeight(coefficient=4e-4, exponent=3)
WEIGHT = {"hard": CUBE, "soft": 400, "female": 177}


def records(rows, columns):
    return pd.DataFrame(rows, columns=["year", "area", "category", *columns])


MEASURED = records(
    [
        (2020, "A", "hard", 100, 3),
        (2020, "A", "hard", 120, 1),
        (2020, "B", "カタガニ", 130, 5),
        (2020, "A", "soft", 119.9, 4),
    ],
    ["width", "count"],
)
LANDINGS = records(
    [
        (2020, "A", "hard", 100),
        (2020, "B", "hard", 50),
        (2020, "C", "hard", 30),
        (2020, "A", "soft", 8),
        (2020, "A", "female", 177),
    ],
    ["tonnes"],
)


def sliced(measured=MEASURED, landings=LANDINGS, **options):
    return sc.slice_catch(measured, landings, **{"cuts": {13: 120}, "weight": WEIGHT} | options)


def test_slicing_by_hand():
    # Thousands of crabs for each one measured; then area C's 30 t go as the other 150 t.
    in_a, in_b = 100_000 / (3 * 400 + 691.2), 50_000 / (5 * 878.8)
    expected = {
        "year": 2020,
        "male_12_soft": 20,
        "male_12_hard": 1.2 * 3 * in_a,
        "male_13_soft": 0,
        "male_13_hard": 1.2 * (in_a + 5 * in_b),
        "female_11_kuroko": 1000,
    }
    assert sliced().iloc[0].to_dict() == pytest.approx(expected)
    assert list(sliced()) == list(expected)


def test_a_catch_that_nobody_measured_is_blank_and_not_zero():
    later = records([(2021, "A", "soft", 5), (2021, "A", "hard", 0)], ["tonnes"])
    with pytest.warns(sc.AssessmentWarning, match="measured in 2021"):
        row = sliced(landings=pd.concat([LANDINGS, later], ignore_index=True)).iloc[1]
    assert np.isnan(row["male_13_soft"])
    assert row["male_13_hard"] == 0


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"measured": MEASURED.assign(width=MEASURED["width"] / 10)}, "widths in mm"),
        ({"cuts": {13: 12}}, "every measured male"),
        ({"landings": LANDINGS.query("area != 'B'")}, "has no row"),
        ({"weight": {"hard": CUBE}}, "weight lacks"),
        ({"cuts": {12: 120, 13: 90}}, "rising widths"),
    ],
)
def test_slips_in_slicing_are_refused(options, words):
    with pytest.raises(sc.InputError, match=words):
        sliced(**options)


def paired_tows(stations=16, seed=1):
    """The new net sweeps 0.7 of the area, and takes 0.6 as many of the crabs under 70 mm."""
    random, widths, rows = np.random.default_rng(seed), np.arange(20, 130, 4), []
    for station in range(stations):
        density = random.lognormal(3, 0.5) * np.exp(
            -(((widths - random.uniform(30, 110)) / 40) ** 2)
        )
        for net, area, ratio in (("old", 1, 1), ("new", 0.7, np.where(widths < 70, 0.6, 1))):
            counts = random.poisson(density * area * ratio * random.lognormal(0, 0.1))
            rows += [(f"S{station}", net, area, *each) for each in zip(widths, counts, strict=True)]
    return pd.DataFrame(rows, columns=["station", "net", "swept_area", "width", "count"])


def test_the_nets_ratio_is_recovered():
    found = sc.calibrate_nets(paired_tows(), replicates=60, seed=1)
    table = found.ratio([35, 105], interval=0.99)
    assert table["ratio"].tolist() == pytest.approx([0.6, 1], rel=0.15)
    assert ((table["lower"] < [0.6, 1]) & (table["upper"] > [0.6, 1])).all()
    assert table["upper"][0] < table["lower"][1]
    efficiency = found.efficiency({8: 35, 12: 105}, old_net=0.442)
    assert efficiency["new_net"].tolist() == pytest.approx(0.442 * table["ratio"])


def test_a_station_with_one_net_is_refused_and_few_stations_are_doubted():
    with pytest.raises(sc.InputError, match="only one net"):
        sc.calibrate_nets(paired_tows().query("station != 'S3' or net == 'old'"))
    with pytest.warns(sc.AssessmentWarning, match="4 stations"):
        sc.calibrate_nets(paired_tows(4), replicates=2)


def test_a_cpue_forecast_by_hand():
    years = pd.RangeIndex(2010, 2016, name="year")
    trawl = pd.Series([100, 200, 300, 400, 500, 250.0], years, name="trawl")
    pots = pd.Series([210, 240, 300, 360, 390.0], years[:-1], name="pots")
    last = sc.forecast_cpue(trawl, pots).iloc[-1]
    # The line is 156 + 0.48 x, and leaves residuals of 6, -12, 0, 12 and -6.
    half = stats.t.ppf(0.95, 3) * np.sqrt(360 / 3 * (1 + 1 / 5 + 50**2 / 100_000))
    assert last[["predicted", "lower", "upper"]].tolist() == pytest.approx(
        [276, 276 - half, 276 + half]
    )
    with pytest.warns(sc.AssessmentWarning, match="In 2015 the leading CPUE is outside"):
        sc.forecast_cpue(trawl.replace(250, 50), pots)
    with pytest.raises(sc.InputError, match="needs 4 years"):
        sc.forecast_cpue(trawl, pots.head(3))
