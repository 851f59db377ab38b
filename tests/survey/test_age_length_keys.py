import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import pysnowcrab as sc
from benchmarks.stock_recruit_cases import quietly
from benchmarks.validation_lengths_and_cpue import (
    SIMULATED_SIZES,
    shrimp_weight_gap,
    simulate_lengths,
)


def table(columns, *rows):
    return pd.DataFrame(rows, columns=columns.split())


LENGTHS = table(
    "year stratum length count",
    (2020, "pot", 10, 30),
    (2020, "pot", 12, 70),
    (2020, "trawl", 10, 50),
    (2021, "pot", 12, 10),
)
LANDINGS = table(
    "year stratum number",
    (2021, "trawl", 60),
    (2020, "pot", 200),
    (2020, "trawl", 100),
    (2021, "pot", 40),
    (2020, "net", 30),
)
AGED = table("length age count", (10.5, 1, 3), (11.9, 2, 1), (12, 2, 1), (13, 3, 1))


def raised(stratum, year, landings=LANDINGS, **options):
    found = quietly(sc.raise_lengths, LENGTHS, landings, **options).table()
    return found[(found["stratum"] == stratum) & (found["year"] == year)]["count"].tolist()


def test_an_ordinary_key_gives_the_hand_calculation():
    key = sc.age_length_key(LENGTHS, AGED)
    assert key.catch_at_age().to_dict("list") == {2020: [60, 55, 35], 2021: [0, 5, 5]}
    assert key.catch_at_age(plus_age=2)[2020].to_dict() == {1: 60, 2: 90}
    grams = key.weight_at_age(sc.LengthWeight(coefficient=2, exponent=1))
    assert grams[2020].tolist() == pytest.approx([22, (20 * 22 + 35 * 26) / 55, 26])
    assert np.isnan(grams.at[1, 2021])


def test_a_class_without_ages_borrows_from_other_strata_then_from_its_neighbours():
    lengths = table(
        "stratum length count", ("a", 10, 10), ("a", 11, 20), ("a", 12, 70), ("b", 12, 0)
    )
    aged = table("stratum length age", ("a", 10, 1), ("b", 12, 2), ("b", 12, 2))
    with pytest.warns(sc.AssessmentWarning, match="70.0% .* other strata, and 20.0%"):
        key = sc.age_length_key(lengths, aged)
    assert key.table().query("age == 1")[["probability", "source"]].to_numpy().tolist() == [
        [1, "aged"],
        [0.5, "nearest-length"],
        [0, "other-strata"],
    ]


def test_another_years_key_is_never_used():
    with pytest.raises(sc.InputError, match=r"no aged animal for year 2021.*iterated"):
        sc.age_length_key(LENGTHS, AGED.assign(year=2020))


def test_single_animals_are_classed_by_their_recorded_length():
    lengths = pd.DataFrame({"length": [0.1 + 0.2, 0.3, 0.5, 0.6, 0.8]})
    key = sc.age_length_key(lengths, lengths.assign(age=[1, 1, 1, 2, 2]), class_width=0.3)
    assert key.table().groupby("length")["count"].sum().to_dict() == {0.25: 3, 0.55: 2}


def test_samples_are_raised_to_their_own_landings_whatever_the_row_order():
    assert raised("pot", 2020) == [60, 140]
    assert raised("trawl", 2020) == [100, 0]


def test_an_unsampled_stratum_takes_the_stated_substitute():
    with pytest.warns(sc.AssessmentWarning, match="2 of 5 strata .* 20.9%"):
        result = sc.raise_lengths(LENGTHS, LANDINGS)
    assert result.strata()["substitute"].iloc[-1] == "year 2021, stratum pot"
    assert raised("net", 2020) == [16, 14]
    assert raised("net", 2020, substitute={"net": "trawl", "trawl": "pot"}) == [30, 0]
    assert raised("trawl", 2021, LANDINGS[:4], substitute="nearest-year") == [60, 0]
    for substitute in ("none", "nearest-year", {"net": "pots"}):
        with pytest.raises(sc.InputError, match="year 2020, stratum net has no lengths"):
            sc.raise_lengths(LENGTHS, LANDINGS, substitute=substitute)


def test_tonnes_become_thousands_by_sample_weight_or_else_by_length():
    landings = LANDINGS.rename(columns={"number": "catch"})
    landings["sample_weight"] = [np.nan, 4, np.nan, np.nan, np.nan]
    curve = sc.LengthWeight(coefficient=10, exponent=1)
    assert sum(raised("pot", 2020, landings, length_weight=curve)) == pytest.approx(200 / 0.04)
    assert sum(raised("trawl", 2020, landings, length_weight=curve)) == pytest.approx(100 / 0.11)
    with pytest.raises(sc.InputError, match="stratum trawl cannot be turned into numbers"):
        sc.raise_lengths(LENGTHS, landings)


def test_the_iterated_key_reaches_the_maximum_likelihood_shares():
    animals = simulate_lengths([0.1, 0.4, 0.3, 0.2], 3000, np.random.default_rng(1))
    binned = (animals["length"] // 1).value_counts().reset_index()
    ours = sc.iterated_age_length_key(binned, SIMULATED_SIZES).numbers()["proportion"]
    normal = stats.norm(SIMULATED_SIZES["mean_length"], SIMULATED_SIZES["sd_length"])
    lower = binned[["length"]].to_numpy()
    chance = normal.cdf(lower + 1) - normal.cdf(lower)
    found = optimize.minimize(
        lambda x: -binned["count"] @ np.log(chance @ np.exp(x) / np.exp(x).sum()), np.zeros(4)
    )
    assert ours.to_numpy() == pytest.approx(np.exp(found.x) / np.exp(found.x).sum(), abs=1e-5)


def test_lengths_by_year_become_the_simulated_catch_at_age():
    random = np.random.default_rng(2)
    shares = {2020: [0.5, 0.3, 0.15, 0.05], 2021: [0.05, 0.5, 0.3, 0.15]}
    animals = pd.concat(simulate_lengths(p, 5000, random).assign(year=y) for y, p in shares.items())
    # The second year grows differently, and its sizes come first.
    animals.loc[animals["year"] == 2021, "length"] += 3
    bigger = SIMULATED_SIZES.assign(year=2021, mean_length=SIMULATED_SIZES["mean_length"] + 3)
    sizes = pd.concat([bigger, SIMULATED_SIZES.assign(year=2020)])
    catch = sc.raise_lengths(animals, table("year number", (2020, 1000), (2021, 1000)))
    found = sc.iterated_age_length_key(catch, sizes).catch_at_age()
    np.testing.assert_allclose(found, 1000 * pd.DataFrame(shares), atol=15)


def test_a_stage_can_be_held_to_some_ages():
    lengths = table("stratum length count", ("young", 25, 10), ("young", 26, 5), ("old", 26, 10))
    sizes = pd.concat(
        [SIMULATED_SIZES[:3].assign(stratum="young"), SIMULATED_SIZES[3:].assign(stratum="old")]
    )
    counts = sc.iterated_age_length_key(lengths, sizes).numbers().set_index(["stratum", "age"])
    assert counts["count"]["old"].tolist() == [0, 0, 0, 10] and counts["count"]["young", 4] == 0


@settings(max_examples=15)
@given(st.dictionaries(st.integers(0, 400), st.floats(0.01, 1e6), min_size=1, max_size=8))
def test_no_animal_is_lost_or_made_however_odd_the_lengths(counts):
    lengths = pd.DataFrame({"length": list(counts), "count": list(counts.values())})
    for function, second in (
        (sc.age_length_key, AGED),
        (sc.iterated_age_length_key, SIMULATED_SIZES),
    ):
        numbers = quietly(function, lengths, second, class_width=1).numbers()["count"]
        assert numbers.min() >= 0 and numbers.sum() == pytest.approx(lengths["count"].sum())


def test_doubtful_iterated_keys_are_flagged():
    animals = simulate_lengths([0.25] * 4, 500, np.random.default_rng(1))

    def doubts(lengths, sizes, **options):
        checks = quietly(sc.iterated_age_length_key, lengths, sizes, **options).check()
        return {c.name: c.verdict for c in checks if c.verdict != "pass"}

    assert doubts(animals, SIMULATED_SIZES) == {}
    assert doubts(animals, SIMULATED_SIZES, iterations=2) == {"Iterated key": "fail"}
    assert doubts(animals * 10, SIMULATED_SIZES) == {"Lengths that fit no age": "fail"}
    assert doubts(animals, SIMULATED_SIZES.assign(sd_length=5)) == {"Overlap of ages": "warn"}


def test_the_shrimp_reports_weights_at_age_follow_from_its_curves():
    assert shrimp_weight_gap() < 0.13


@pytest.mark.parametrize(
    ("lengths", "sizes", "message"),
    [
        (LENGTHS.assign(count=[1, -2, 3, 4]), SIMULATED_SIZES, "zero or above.* is -2"),
        (LENGTHS.assign(count=[1, None, 3, 4]), SIMULATED_SIZES, "missing"),
        (LENGTHS.assign(length=[10, 12, 15, 12]), SIMULATED_SIZES, "Set class_width"),
        (LENGTHS.assign(length=[10, 12, 1e6, 12]), SIMULATED_SIZES, "stray length"),
        (LENGTHS, SIMULATED_SIZES.assign(year=2020), "no rows for year 2021"),
        (LENGTHS, SIMULATED_SIZES.assign(sd_length=0), "above zero"),
        (LENGTHS, SIMULATED_SIZES.assign(age=1), "appears twice"),
    ],
)
def test_bad_tables_get_the_place_and_the_fix(lengths, sizes, message):
    with pytest.raises(sc.InputError, match=message):
        sc.iterated_age_length_key(lengths, sizes)


@pytest.mark.parametrize(
    ("landings", "message"),
    [
        (LANDINGS.replace("pot", "pots"), "no row for year 2020, stratum pot"),
        (pd.concat([LANDINGS, LANDINGS[:1]]), "appear twice"),
        (LANDINGS.assign(catch=1), "one of the columns"),
        (LANDINGS.assign(number=[1, None, 1, 1, 1]), "write 0 for none"),
    ],
)
def test_bad_landings_get_the_place_and_the_fix(landings, message):
    with pytest.raises(sc.InputError, match=message):
        sc.raise_lengths(LENGTHS, landings)


def test_a_row_of_totals_is_left_out_and_reported(tmp_path):
    path = tmp_path / "lengths.csv"
    path.write_text("length,count\n10,30\n12,70\n合計,100\n", encoding="cp932")
    key = sc.age_length_key(path, AGED)
    assert key.numbers()["count"].sum() == 100
    assert "Reading lengths.csv: Left out as totals" in repr(key.check())


def test_frequencies_under_another_name_are_not_taken_for_single_animals():
    classes = pd.DataFrame({"length": range(10, 22), "count": range(5, 17)})
    aged = classes.assign(age=1)
    japanese = sc.age_length_key(classes.rename(columns={"count": "尾数"}), aged)
    assert japanese.numbers()["count"].sum() == classes["count"].sum()
    with pytest.warns(sc.AssessmentWarning, match="lengths: each row is taken as one animal"):
        key = sc.age_length_key(classes.rename(columns={"count": "n"}), aged)
    assert "no row repeats" in repr(key.check())
    with pytest.raises(sc.InputError, match="1 wide, and cannot be split"):
        sc.age_length_key(classes, aged, class_width=0.5)


def test_ages_read_in_another_unit_of_length_fail_the_key():
    key = quietly(sc.age_length_key, LENGTHS, AGED.assign(length=10 * AGED["length"]))
    assert not key.check().passed


def test_a_weight_curve_given_as_a_pair_is_refused():
    with pytest.raises(sc.InputError, match="LengthWeight"):
        sc.raise_lengths(LENGTHS, LANDINGS, length_weight=(0.01, 3))
