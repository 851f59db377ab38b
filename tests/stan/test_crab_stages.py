import numpy as np
import pytest

POOL = {
    "second_year": 50.0,
    "soft": np.array([999.0, 40, 10, 30, 999]),
    "taken": np.array([999.0, 999, 35, 20, 5]),
    "staying": 0.6,
    "shock": np.array([999, 1.1, 0.8, 1.3]),
}


def survivors(entry):
    """Step the pool through years 2 to 5. No value of 999 has a part in it."""
    numbers = [POOL["second_year"]]
    for year in (1, 2, 3):
        before = entry * POOL["soft"][year] + POOL["staying"] * numbers[-1]
        numbers.append(POOL["shock"][year] * before - POOL["taken"][year + 1])
    return np.array(numbers)


def test_a_stage_is_last_years_smaller_one_times_the_rate(call):
    arguments = {"first_year": 7.0, "from": [10.0, 20.0, 30.0], "rate": [0.5, 2.0]}
    assert call("moulted", (3,), **arguments) == pytest.approx([7, 5, 40])


def test_the_growing_stages_follow_a_hand_calculation(call):
    found = call(
        "growing_stages",
        (13, 3),
        instar_8=[1000.0, 2000.0, 3000.0],
        first=[400.0, 300.0, 200.0, 100.0],
        moulting=[0.9, 0.8, 0.5, 0.6, 0.7],
        maturing=[0.2, 0.25],
        shock=[[1.0] * 7, [2, 3, 4, 5, 6, 999, 999]],
    )
    wanted = np.zeros((13, 3))
    wanted[0] = 1000, 2000, 3000  # instar 8
    wanted[1] = 400, 900, 3600  # instar 9
    wanted[2] = 300, 320, 2160  # instar 10
    wanted[3] = 200, 120, 512  # immature males of instar 11
    wanted[4] = 0, 30, 128  # newly mature males of instar 11
    wanted[6] = 100, 90, 270  # immature males of instar 12
    wanted[7] = 0, 30, 90  # newly mature males of instar 12
    wanted[9] = 0, 70, 378  # newly mature males of instar 13
    wanted[11] = 0, 150, 640  # newly mature females
    assert found == pytest.approx(wanted)


def test_the_line_gives_the_survivors_at_any_entry_rate(call):
    line = call("survivor_line", (4, 2), **POOL)
    for entry in (0.0, 0.4, 1.5):
        assert line @ [entry, 1] == pytest.approx(survivors(entry))


def test_the_least_entry_rate_just_empties_the_pool(call):
    line = np.c_[survivors(1) - survivors(0), survivors(0)]
    least = call("least_entry_rate", line=line)
    assert least > 0
    assert survivors(least).min() == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("line", [[[0.0, 50], [40, 10], [30, 5]], [[0.0, 50]]])
def test_a_pool_that_the_catch_cannot_empty_needs_no_entry(call, line):
    assert call("least_entry_rate", line=line) == 0


def test_the_shared_covariance_adds_its_three_parts(call):
    sharing = np.array([np.ones((2, 2)), np.ones((2, 2)), [[0, 0], [0, 1]]])
    given = {"sd": [1.0, 2, 3], "size_correlation": 0.5, "instars_apart": 2 - 2 * np.eye(2)}
    found = call("survey_covariance", (2, 2), sharing=sharing, **given)
    np.testing.assert_allclose(found, [[5, 2], [2, 14]])
