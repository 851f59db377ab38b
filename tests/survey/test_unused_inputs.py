"""Every input of a survey calculation changes its result, or is named in its ledger."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pysnowcrab as sc
from benchmarks.stock_recruit_cases import quietly

RANDOM = np.random.default_rng(1)
CURVE = sc.LengthWeight(coefficient=0.01, exponent=3)


def grid(**levels):
    return pd.MultiIndex.from_product(levels.values(), names=list(levels)).to_frame(index=False)


def filled(frame, **ranges):
    values = {name: RANDOM.uniform(*ends, len(frame)).round(2) for name, ends in ranges.items()}
    return frame.assign(**values)


TOWS = filled(
    grid(year=[2020, 2021], stratum=["a", "b"], tow=[1, 2, 3]),
    swept_area_m2=(2e3, 3e3),
    depth=(50, 90),
).assign(tow=lambda t: [f"t{at}" for at in t.index], valid=[0] + [1] * 11)
STRATA = pd.DataFrame({"stratum": ["a", "b"], "area_km2": [10.0, 30.0], "name": ["in", "out"]})
CRABS = filled(grid(tow=["t0", "t1", "t7"], sex=["male", "female"]), carapace_width_mm=(30, 90))
LOGBOOK = filled(
    grid(year=[2020, 2021], area=["a", "b"], trip=[1, 2, 3]), catch=(1, 9), effort=(1, 3)
)
LENGTHS = filled(grid(year=[2020], stratum=["a", "b"], length=[10, 11, 12]), count=(5, 50))
LANDINGS = filled(grid(year=[2020], stratum=["a", "b", "c"]), catch=(5, 9), sample_weight=(1, 2))
AGED = filled(grid(year=[2019, 2020], length=[10, 11, 12, 20], age=[1, 2]), count=(2, 9))
SIZES = grid(year=[2019, 2020], age=[1, 2]).assign(mean_length=[10.5, 12.2] * 2, sd_length=0.7)


def crab_samples(crabs, tows, strata):
    return sc.CrabSamples.read(crabs, tows, strata=strata)


# Each has the function, its tables under the names that the ledger gives them, and its results.
CALCULATIONS = {
    "swept area": (
        lambda tows, strata: sc.swept_area(tows, strata, catch="kg"),
        {"tows": filled(TOWS, kg=(1, 9)), "strata": STRATA},
        lambda found: [found.by_stratum()],
    ),
    "crab samples": (
        crab_samples,
        {"crabs": CRABS.assign(mature=1, shell=2), "tows": TOWS, "strata": STRATA},
        lambda found: [found.crabs, found.tows, found.strata],
    ),
    "cpue": (
        lambda records: sc.standardise_cpue(records, "year + area"),
        {"logbook": LOGBOOK.assign(catch=LOGBOOK["catch"].where(LOGBOOK.index > 0))},
        lambda found: [found.index(relative=False)],
    ),
    "effort": (
        lambda records: sc.standardise_effort(records, reference="a"),
        {"catch and effort": LOGBOOK.rename(columns={"area": "fleet"})},
        lambda found: [found.table()],
    ),
    "raising": (
        sc.raise_lengths,
        {"lengths": LENGTHS.assign(port="x"), "landings": LANDINGS},
        lambda found: [found.table()],
    ),
    "ordinary key": (
        sc.age_length_key,
        {"lengths": LENGTHS, "aged": AGED},
        lambda found: [found.numbers()],
    ),
    "iterated key": (
        sc.iterated_age_length_key,
        {"lengths": LENGTHS, "size_at_age": SIZES},
        lambda found: [found.numbers()],
    ),
}


def is_named_unused(result, source, table, row, column):
    place = {**table.loc[row].to_dict(), "row": row + 2, "column": column}
    return any(
        entry.source == source
        and entry.use == "unused"
        and all(place.get(name) in labels for name, labels in entry.labels.items())
        for entry in result.ledger
    )


@pytest.mark.parametrize("name", CALCULATIONS)
@settings(max_examples=12)
@given(data=st.data())
def test_a_changed_value_changes_a_result_or_is_named_as_unused(name, data):
    function, tables, results = CALCULATIONS[name]
    source = data.draw(st.sampled_from(list(tables)))
    changed = tables[source].copy()
    row = data.draw(st.sampled_from(list(changed.index)))
    column = data.draw(st.sampled_from(list(changed)))
    step = "x" if isinstance(changed.at[row, column], str) else 1
    changed.at[row, column] += step
    before = quietly(function, *tables.values())
    try:
        after = quietly(function, *(tables | {source: changed}).values())
    except sc.InputError:
        return
    if all(old.equals(new) for old, new in zip(results(before), results(after), strict=True)):
        assert is_named_unused(before, source, tables[source], row, column)


@pytest.mark.parametrize("name", CALCULATIONS)
def test_headings_are_read_in_any_case_or_width_and_entries_reach_the_checks(name):
    function, tables, results = CALCULATIONS[name]

    def wide(heading):
        return "".join(chr(ord(letter) + 0xFEE0) for letter in heading.upper())

    plain = quietly(function, *tables.values())
    shouted = quietly(function, *(table.rename(columns=wide) for table in tables.values()))
    assert all(a.equals(b) for a, b in zip(results(plain), results(shouted), strict=True))
    reasons = {entry.reason for entry in plain.ledger if entry.use != "used"}
    assert reasons and not any(entry.doubtful for entry in plain.ledger)
    if name != "crab samples":
        assert reasons <= {check.finding for check in plain.check()}


@pytest.mark.parametrize(
    ("name", "source"), [(name, each) for name, (_, t, _) in CALCULATIONS.items() for each in t]
)
def test_two_species_in_one_table_draw_one_warning(name, source):
    function, tables, _ = CALCULATIONS[name]
    mixed = tables[source].assign(Species=np.resize(["crab", "sole"], len(tables[source])))
    with pytest.warns(sc.AssessmentWarning) as caught:
        found = function(*(tables | {source: mixed}).values())
    assert sum("'Species'" in str(each.message) for each in caught) == 1
    assert [check.verdict for check in found.ledger.checks()].count("warn") == 1


@pytest.mark.parametrize(
    ("name", "source", "change", "message"),
    [
        ("swept area", "tows", lambda t: t.assign(raising_factor=4), "rule out or correct"),
        ("crab samples", "tows", lambda t: t.assign(net=["old", "new"] * 6), "every net"),
        ("cpue", "logbook", lambda t: t.assign(is_valid=t.index % 2), "rule out or correct"),
        ("cpue", "logbook", lambda t: t.assign(area=["a", "A", "b"] * 4), "only in case"),
        ("cpue", "logbook", lambda t: t.assign(area=["1.1", "1.10", "2"] * 4), "same number"),
        ("cpue", "logbook", lambda t: pd.concat([t.assign(year=2020)] * 2), "2020 stands twice"),
        ("effort", "catch and effort", lambda t: t.iloc[[0, 3, 6, 9, 9]], "Rows 6 repeat"),
        ("raising", "lengths", lambda t: pd.concat([t, t[:1]]), "Rows 8 repeat"),
        ("raising", "landings", lambda t: t.assign(catch=[0, 1, 1]), "stratum a.*are zero"),
    ],
)
def test_what_could_make_the_result_wrong_is_warned_of(name, source, change, message):
    function, tables, _ = CALCULATIONS[name]
    changed = change(tables[source]).reset_index(drop=True)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = function(*(tables | {source: changed}).values())
    doubts = found.ledger.table().query("verdict == 'warn'")["reason"]
    assert doubts.str.contains(message).tolist() == [True]
    assert sum(doubts.item() in str(each.message) for each in caught) == 1


def unused_settings(result):
    return [name for entry in result.ledger for name in entry.labels.get("setting", ())]


def test_settings_without_effect_are_named():
    substitute = {"C": "A", "d": "a"}
    raised = quietly(
        sc.raise_lengths, LENGTHS, LANDINGS, length_weight=CURVE, substitute=substitute
    )
    assert unused_settings(raised) == ["length_weight", "substitute"]
    assert raised.strata()["substitute"].tolist() == ["", "", "year 2020, stratum a"]
    assert set(raised.ledger) < set(sc.age_length_key(raised, AGED).ledger)
    fit = sc.standardise_cpue(LOGBOOK, "year + area", presence_terms="year")
    assert unused_settings(fit) == ["presence_terms"]


def test_strata_match_between_tables_in_any_case():
    aged = pd.concat([AGED.assign(stratum="a"), filled(AGED, count=(2, 9)).assign(stratum="b")])
    aged = aged.reset_index(drop=True)
    shouted = aged.assign(stratum=aged["stratum"].str.upper())
    plain, found = (sc.age_length_key(LENGTHS, each).table() for each in (aged, shouted))
    pd.testing.assert_frame_equal(found, plain)


def test_saved_fits_keep_their_entries(tmp_path):
    survey = sc.simulate_survey(years=1, areas=1, tows_per_year=4, crabs_per_year=200, seed=1)
    efficiency = pd.DataFrame({"instar": range(5, 14), "net": 0.4})
    crabs = survey.crabs.assign(sex=survey.crabs["sex"].where(survey.crabs.index > 0))
    samples = quietly(sc.CrabSamples.read, crabs, survey.tows, efficiency=efficiency)
    quick = sc.Sampling(advi_iterations=20, draws=20)
    instars = quietly(sc.fit_instars, samples, sampling=quick, seed=1)
    lengths = pd.DataFrame({"length": RANDOM.normal([10, 20], 1, (50, 2)).ravel().round(), "x": 1})
    mixture = quietly(
        sc.fit_length_mixture,
        lengths,
        ages=[1, 2],
        priors=sc.LengthMixturePriors(k="lognormal(0, 1)"),
        sampling=sc.Sampling(draws=40, warmup=40),
        seed=1,
    )
    assert {"instar": (5,)} in [entry.labels for entry in instars.ledger]
    assert unused_settings(mixture) == ["k"]
    for fit in (instars, mixture):
        fit.save(tmp_path / "fit.nc")
        loaded = sc.load(tmp_path / "fit.nc")
        assert loaded.ledger == fit.ledger
        assert set(fit.ledger.checks()) <= set(loaded.check())
