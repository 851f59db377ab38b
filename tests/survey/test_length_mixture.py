import numpy as np
import pandas as pd
import pytest

import pysnowcrab as sc
from benchmarks.stock_recruit_cases import quietly
from benchmarks.validation_lengths_and_cpue import SIMULATED_SIZES, inside, pike, simulate_lengths
from pysnowcrab.io.saved import open_saved

SHARES = {2020: [0.2, 0.4, 0.25, 0.15], 2021: [0.4, 0.1, 0.3, 0.2]}
QUICK = {"ages": range(1, 5), "class_width": 0.5, "sampling": sc.Sampling(draws=2000, warmup=400)}


@pytest.fixture(scope="module")
def animals():
    random = np.random.default_rng(1)
    return pd.concat(simulate_lengths(p, 1500, random).assign(year=y) for y, p in SHARES.items())


@pytest.fixture(scope="module")
def fit(animals):
    return sc.fit_length_mixture(animals, growth="von-bertalanffy", seed=1, **QUICK)


def test_simulated_growth_and_each_years_composition_are_recovered(fit):
    assert fit.check().passed
    sizes = ["mean_length", "sd_length"]
    np.testing.assert_allclose(fit.size_at_age()[sizes] / SIMULATED_SIZES[sizes], 1, atol=0.04)
    growth = fit.parameters(interval=0.99).set_index("parameter").loc[["k", "l_infinity", "t0"]]
    assert inside(growth.assign(true=[0.35, 40, 0]), "true").all()
    shares = fit.proportions().pivot(index="age", columns="year", values="mean")
    np.testing.assert_allclose(shares, pd.DataFrame(SHARES), atol=0.03)


def test_the_key_and_the_histogram_account_for_every_animal(fit, animals):
    known = pd.crosstab(animals["age"].to_numpy(), animals["year"].to_numpy())
    np.testing.assert_allclose(fit.key().catch_at_age(), known, atol=25)
    assert fit.key().catch_at_age().sum().tolist() == pytest.approx([1500, 1500])
    assert fit.components()["expected"].sum() == pytest.approx(3000, abs=5)
    assert 0.6 < fit.fitted().query("expected > 5")["residual"].std() < 1.3


def test_ages_chosen_by_length_do_not_bias_overlapping_ages():
    random = np.random.default_rng(2)
    ages = random.choice([3, 4], 4000, p=[0.8, 0.2])
    animals = pd.DataFrame({"age": ages, "length": random.normal(10 * ages, 7).clip(1).round()})
    aged = animals.groupby(animals["length"] // 4).head(60)
    options = QUICK | {"ages": [3, 4], "class_width": 4, "spread": "equal-sd", "seed": 1}
    fit = quietly(sc.fit_length_mixture, animals, aged=aged, **options)
    assert (aged["age"] == 4).mean() > 0.28
    assert fit.proportions()["mean"].tolist() == pytest.approx([0.8, 0.2], abs=0.04)
    assert fit.size_at_age()["sd_length"].tolist() == pytest.approx([7, 7], abs=0.4)


def test_too_few_ages_fail_the_test_of_fit(animals):
    with pytest.warns(sc.AssessmentWarning, match="Chi-squared"):
        sc.fit_length_mixture(animals, seed=1, **QUICK | {"ages": [1, 2]})


def test_advi_gives_the_same_means_on_clear_modes(fit, animals):
    options = QUICK | {"growth": "von-bertalanffy", "method": "advi", "seed": 1}
    rough = quietly(sc.fit_length_mixture, animals, **options)
    np.testing.assert_allclose(rough.mean_length()["mean"], fit.mean_length()["mean"], rtol=0.03)


def test_a_saved_fit_gives_the_same_tables(fit, tmp_path):
    fit.save(tmp_path / "mixture.nc")
    loaded = sc.LengthMixtureFit._from_saved(open_saved(tmp_path / "mixture.nc"))
    pd.testing.assert_frame_equal(loaded.proportions(), fit.proportions())
    pd.testing.assert_frame_equal(loaded.fitted(), fit.fitted())


@pytest.mark.parametrize("with_ages", [False, True])
def test_pike_agree_with_mixdist_and_with_their_known_ages(outside, with_ages):
    fit, means, shares = pike(outside / "length_frequencies", with_ages=with_ages)
    assert fit.check().passed
    assert inside(means, "mixdist").all() and inside(means, "known").all()
    assert inside(shares, "known").all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ages": 4}, r"range\(1, 6\)"),
        ({"ages": [1, 2], "growth": "von-bertalanffy"}, "3 or more"),
        ({"mean_guess": [10, 20]}, "4 rising lengths"),
        ({"mean_guess": [120, 200, 260, 300]}, "in their unit"),
        ({"class_width": 10}, "cannot separate 4 ages"),
        ({"spread": "constant_cv"}, "Did you mean 'constant-cv'"),
        ({"aged": pd.DataFrame({"year": [2020], "length": 20, "age": 7})}, "not in ages"),
        ({"aged": pd.DataFrame({"year": [1990], "length": 20, "age": 2})}, "year 1990"),
    ],
)
def test_a_wrong_option_gets_its_fix(animals, options, message):
    with pytest.raises(sc.InputError, match=message):
        sc.fit_length_mixture(animals, **QUICK | options)


def test_raised_counts_are_refused():
    lengths = pd.DataFrame({"length": range(10, 20), "count": 2.5})
    with pytest.raises(sc.InputError, match="whole numbers of measured animals"):
        sc.fit_length_mixture(lengths, ages=[1, 2])
