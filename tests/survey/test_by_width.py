import numpy as np
import pandas as pd
import pytest

import pysnowcrab as sc

TOWS = pd.DataFrame(
    {
        "year": 2020,
        "tow": list("abcd"),
        "stratum": list("nnss"),
        "swept_area_km2": [0.1, 0.2, 0.1, 0.1],
    }
)
STRATA = pd.DataFrame({"stratum": ["n", "s"], "area_km2": [1000, 3000]})
CRABS = pd.DataFrame(
    [
        ("a", "male", 45, 0, 1),
        ("a", "male", 50, 1, 3),
        ("b", "male", 59.9, 0, 2),
        ("c", "male", 55, None, 4),
        ("c", "male", 140, 1, 1),
        ("c", "male", 20, 0, 1),
        ("b", "female", 52, None, 1),
    ],
    columns=["tow", "sex", "carapace_width_mm", "mature", "raising_factor"],
)


@pytest.fixture(scope="module")
def survey():
    return sc.survey_by_width(
        sc.CrabSamples.read(CRABS, TOWS, strata=STRATA), [40, 50, 60], year_offset=-1
    )


def test_totals_by_hand(survey):
    totals = survey.numbers().groupby(["year", "sex", "maturity"])["thousands"].agg(list)
    # A crab of tow a stands for 5 thousand, of b 2.5 and of c 15. Of the known ones of 50 mm, 3/4
    # are mature.
    assert totals.to_dict() == {
        (2019, "female", "all"): pytest.approx([0, 2.5, 0]),
        (2019, "male", "immature"): pytest.approx([5, 5 + 15, 0]),
        (2019, "male", "mature"): pytest.approx([0, 15 + 45, 15]),
    }
    reasons = " ".join(entry.reason for entry in survey.ledger)
    assert "1 crabs are narrower" in reasons and "have no maturity" in reasons


def test_mature_biomass_is_what_swept_area_gives(survey):
    weight = pd.DataFrame({"sex": "male", "width_from_mm": [40, 50, 60], "weight_g": [40, 70, 120]})
    tows = TOWS.assign(tonnes=np.array([3 * 70, 0, 3 * 70 + 120, 0]) / 1e6)
    expected = sc.swept_area(tows, STRATA, catch="tonnes").totals()
    found = survey.mature_biomass(weight)
    np.testing.assert_allclose(found[["mature_biomass_tonnes", "cv"]], expected[["total", "cv"]])


def test_totals_need_an_area():
    with pytest.raises(sc.InputError, match="Totals need an area"):
        sc.survey_by_width(sc.CrabSamples.read(CRABS, TOWS.drop(columns="stratum")), [40, 50])
