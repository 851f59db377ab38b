import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import pysnowcrab as sc
from benchmarks.vpa_cases import unwarned
from pysnowcrab.advice.recruitment.curve import recruits_on_curve

LATE = np.arange(24) >= 12


@pytest.fixture(scope="module")
def pairs():
    """Simulated Ricker pairs, whose a halves in 2012."""
    rng = np.random.default_rng(1)
    spawners = rng.uniform(200, 3000, 24)
    recruits = recruits_on_curve("ricker", np.where(LATE, 3, 6), 7e-4, spawners)
    columns = {"spawning_biomass": spawners, "recruits": recruits * rng.lognormal(0, 0.1, 24)}
    return pd.DataFrame(columns, pd.RangeIndex(2000, 2024, name="year"))


def test_a_shift_in_simulated_recruits_is_recovered(pairs):
    fit = sc.fit_recruitment_regimes(
        pairs, "ricker", shift_years=2012, regimes=["high", "low"], differing="a"
    )
    assert [fit.curves[name].a for name in ("high", "low")] == pytest.approx([6, 3], rel=0.1)
    assert fit.curves["low"].b == fit.curves["high"].b == pytest.approx(7e-4, rel=0.1)
    plain = unwarned(sc.fit_stock_recruit, pairs, "ricker")
    assert fit.summary().at[0, "aicc"] < plain.summary().at[0, "aicc"] - 20


@pytest.mark.parametrize("loss", ["l2", "l1"])
@pytest.mark.parametrize(
    ("curve", "differing"),
    [("ricker", ["b", "sd"]), ("hockey-stick", ["b"]), ("beverton-holt", ["sd"])],
)
def test_a_general_optimiser_finds_nothing_better_under_a_shared_a(pairs, curve, differing, loss):
    options = {"shift_years": [2012], "differing": differing, "loss": loss}
    fit = unwarned(sc.fit_recruitment_regimes, pairs, curve, **options)
    spawners, recruits = pairs.to_numpy().T

    def misfit(logs):
        b = np.exp(np.where(LATE & ("b" in differing), logs[2], logs[1]))
        if curve == "hockey-stick":
            for years in (LATE, ~LATE):
                b[years] = b[years].clip(spawners[years].min(), spawners[years].max())
        errors = np.log(recruits / recruits_on_curve(curve, np.exp(logs[0]), b, spawners))
        parts = [errors[LATE], errors[~LATE]] if "sd" in differing else [errors]
        if loss == "l1":
            return sum(len(e) * (np.log(2 * np.abs(e).mean()) + 1) for e in parts)
        return sum(len(e) * (np.log(2 * np.pi * np.mean(e**2)) + 1) / 2 for e in parts)

    ours = np.log([fit.curves[0].a, fit.curves[0].b, fit.curves[1].b])
    assert -misfit(ours) == pytest.approx(fit.log_likelihood)
    for start in ours + stats.norm.rvs(0, 0.5, (4, 3), random_state=1):
        assert optimize.minimize(misfit, start, method="Nelder-Mead").fun > misfit(ours) - 1e-6


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shift_years": 1990}, "above 2,?000"),
        ({"shift_years": 2022}, "has 2 pairs"),
        ({"shift_years": [2005, 2015], "regimes": [0, 1]}, "3 periods"),
        ({"shift_years": 2012, "differing": ["rho"]}, "not known"),
    ],
)
def test_impossible_regimes_are_named(pairs, options, message):
    with pytest.raises(sc.InputError, match=message):
        sc.fit_recruitment_regimes(pairs, **options)


def test_each_path_of_a_mixture_follows_one_curve_throughout(fish):
    curves = [sc.StockRecruit("ricker", a=6, b=1e-3), sc.StockRecruit("hockey-stick", a=2, b=300)]
    options = {"years": 4, "simulations": 40, "seed": 1}
    mixed, first, second = (
        sc.project(fish, curve, **options).paths["recruits"].squeeze().to_numpy()
        for curve in (sc.mix_stock_recruit(curves, [1, 3]), *curves)
    )
    assert [np.isclose(mixed, each).all(axis=0).sum() for each in (first, second)] == [10, 30]


def test_a_mixture_keeps_each_draw_with_its_own_curve(cod_draws, curve):
    own = unwarned(sc.fit_stock_recruit, cod_draws, "ricker", per_draw=True)
    mixed = sc.mix_stock_recruit([own, curve])
    ricker = (mixed.draws()["curve"] == "ricker").to_numpy()
    assert mixed.paired and ricker.sum() == 3 and (mixed.a[ricker] == own.a[ricker]).all()


def test_a_mixture_has_reference_points_between_its_members(fish):
    curves = [
        sc.StockRecruit("beverton-holt", a=6, b=0.004),
        sc.StockRecruit("ricker", a=6, b=4e-4),
    ]
    run = sc.Equilibrium(years=60, simulations=10)
    first, second, mixed = (
        unwarned(sc.reference_points, fish, each, equilibrium=run, seed=1)
        for each in (*curves, sc.mix_stock_recruit(curves))
    )
    assert mixed.sb0 == pytest.approx((first.sb0 + second.sb0) / 2)
    assert first.msy < mixed.msy < second.msy
