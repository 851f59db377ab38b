import numpy as np
import pytest


@pytest.mark.parametrize("plus_group", [0, 1])
def test_the_filter_gives_each_cohorts_least_squares_estimate(call, rng, plus_group):
    ages, years, process_sd = 4, 5, 0.3
    from_catch = rng.normal(8, 1, (ages, years))
    precision, z = rng.uniform(1, 9, (ages, years)), rng.uniform(0.2, 1, (ages, years))
    precision[1, 2] = 0  # a missing catch
    arguments = {"from_catch": from_catch, "precision": precision, "z": z}
    guide = call(
        "cohort_guide", (2, ages, years), process_sd=process_sd, plus_group=plus_group, **arguments
    )
    for age, year in np.ndindex(ages, years):
        # The cohort's cells from here on. A plus group mixes cohorts, so it stands alone.
        ahead = np.arange(max(1, min(ages - plus_group - age, years - year)))
        cells = (age + ahead, year + ahead)
        died = np.r_[0, np.cumsum(z[cells])[:-1]]
        seen = precision[cells] > 0
        covariance = process_sd**2 * np.minimum.outer(ahead, ahead)[np.ix_(seen, seen)]
        weights = np.linalg.inv(covariance + np.diag(1 / precision[cells][seen])).sum(axis=0)
        wanted = weights.sum(), weights @ (from_catch[cells] + died)[seen]
        assert guide[:, age, year] == pytest.approx(wanted)


@pytest.mark.parametrize("plus_group", [0, 1])
def test_each_number_lies_between_the_process_and_the_guide(call, rng, plus_group):
    ages, years, centre = 3, 4, np.array([9.0, 8, 7])
    offsets, z = rng.normal(size=(ages, years)), rng.uniform(0.2, 1, (ages, years))
    weight, guess = rng.uniform(0, 9, (ages, years)), rng.normal(8, 1, (ages, years))
    numbers, spread = call(
        "guided_numbers",
        (2, ages, years),
        offsets=offsets,
        guide=[weight, weight * guess],
        z=z,
        centre=centre,
        recruits_precision=3.0,
        process_sd=0.2,
        plus_group=plus_group,
    )
    alive = np.exp(numbers - z)
    alive[-2] += plus_group * alive[-1]
    process, held = np.tile(centre[:, None], years), np.ones((ages, years))
    process[1:, 1:], held[1:, 1:], held[0] = np.log(alive[:-1, :-1]), 25, 3
    assert spread == pytest.approx((held + weight) ** -0.5)
    mean = np.average([process, guess], weights=[held, weight], axis=0)
    assert numbers == pytest.approx(mean + spread * offsets)
