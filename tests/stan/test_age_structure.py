import numpy as np
import pytest
from scipy import integrate

NUMBERS = np.array([[100.0, 200], [40, 60], [10, 30]])


@pytest.mark.parametrize(("plus_group", "wanted"), [(0, [50, 10]), (1, [50, 12])])
def test_a_plus_group_keeps_its_own_survivors(call, plus_group, wanted):
    z = np.log([[2, 9], [4, 9], [5, 9]])
    found = call("surviving", (2, 1), log_numbers=np.log(NUMBERS), z=z, plus_group=plus_group)
    assert np.exp(found[:, 0]) == pytest.approx(wanted)


def test_the_share_caught_is_fishing_summed_over_the_year(call):
    wanted = integrate.quad(lambda t: 0.7 * np.exp(-0.9 * t), 0, 1)[0]
    found = call("log_caught_share", (1,), f=[0.7], natural_mortality=[0.2])
    assert np.exp(found) == pytest.approx([wanted])


def test_pooled_ages_are_counted_with_all_the_ages_below_them(call):
    found = call(
        "log_catches",
        (2, 3),
        log_numbers=np.log(NUMBERS),
        log_caught=np.log(np.full((3, 2), 0.1)),
        pooled=[[0.0, 0], [1, 0], [1, 1]],
    )
    assert np.exp(found) == pytest.approx(np.array([[15, 5, 1], [20, 9, 3]]))


@pytest.mark.parametrize(("first", "wanted"), [(2, [55, 165]), (3, [15, 45])])
def test_an_index_sees_its_ages_after_a_share_of_f(call, first, wanted):
    found = call(
        "log_surveyed",
        (2,),
        log_numbers=np.log(NUMBERS),
        f=np.full((3, 2), np.log(4)),
        weight=[[1.0, 1], [2, 2], [3, 3]],
        f_share=[[1.0, 1], [0.5, 0], [0.5, 0.5]],
        first=first,
        last=3,
    )
    assert np.exp(found) == pytest.approx(wanted)
