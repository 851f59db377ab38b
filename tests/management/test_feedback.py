from concurrent.futures import Executor, Future
from dataclasses import replace

import numpy as np
import pytest

import pysnowcrab as sc
from pysnowcrab.models.age.feedback import AgeObserver
from pysnowcrab.models.cohort.feedback import CrabObserver
from pysnowcrab.models.vpa.feedback import VpaObserver

RUN = {"years": 5, "simulations": 3, "seed": 1}
HASTY = sc.Sampling(chains=1, warmup=30, draws=30, max_tree_depth=5)
SURVEYED = sc.SurveyedClasses(index="survey_1", years=[2010], method="regression")


class Here(Executor):
    """Runs each task at once, counts them, and loses those that it is told to."""

    def __init__(self, lost=()):
        self.count, self.lost = 0, lost

    def submit(self, function, /, *arguments):
        self.count += 1
        future = Future()
        if self.count in self.lost:
            future.set_exception(MemoryError("no room"))
        else:
            future.set_result(function(*arguments))
        return future


def first(evaluation):
    return evaluation.paths.isel(procedure=0)


@pytest.fixture
def one_by_one(monkeypatch):
    """Makes a VPA take the way of the Stan models."""

    def observer(fit, simulation):
        return AgeObserver(fit.data, fit._history, simulation)

    return lambda: monkeypatch.setattr(sc.VpaFit, "_observer", observer)


def test_exact_data_give_the_true_stock_and_a_changed_catchability_misleads(curve, rule):
    data = sc.simulate_age_stock(years=15, index_sd=0, f_sd=0, seed=1).data
    fit, still = sc.fit_vpa(data), replace(curve, sd=0, rho=0)
    options = {"manager": sc.FullFeedback(), **RUN | {"years": 8}}
    found = first(sc.evaluate(fit, still, sc.HarvestRule(rule.points, beta=0.8), **options))
    np.testing.assert_allclose(found["advice"][1:], found["perfect_advice"][1:], rtol=1e-4)
    misled = first(sc.evaluate(fit, still, rule, truth=sc.Truth(catchability=1.5), **options))
    assert (misled["advice"] > 1.1 * misled["perfect_advice"])[3].all()


@pytest.mark.parametrize(
    ("settings", "ahead"),
    [
        (sc.VpaSettings(terminal_f="mean-f-ratio"), True),
        (sc.VpaSettings(terminal_f="recent-mean"), False),
        (sc.VpaSettings(terminal_f="all-ages", catch_equation="baranov"), False),
        (sc.VpaSettings(terminal_f="all-ages", surveyed_classes=SURVEYED), False),
    ],
)
def test_all_paths_at_once_equal_a_refit_of_each(curve, rule, one_by_one, settings, ahead):
    data = sc.simulate_age_stock(years=16, seed=1).data
    known = data.until(2010)
    fit = sc.fit_vpa(replace(known, indices=data.indices) if ahead else known, settings)
    factors = {2011: 0.6, 2012: 1.5, 2013: 0.8}
    options = {"manager": sc.FullFeedback(catch_sd=0.1), "truth": sc.Truth(recruit_factor=factors)}
    still = replace(curve, sd=0)
    together = first(sc.evaluate(fit, still, rule, **options, **RUN))["advice"]
    one_by_one()
    apart = first(sc.evaluate(fit, still, rule, **options, **RUN))["advice"]
    assert np.ptp(together[-1].to_numpy()) > 0.01 * together[-1].mean()
    np.testing.assert_allclose(apart, together, rtol=1e-3)


def test_a_refit_gives_the_right_catch_at_a_very_high_f(vpa, curve, points, one_by_one):
    one_by_one()
    gear = dict.fromkeys(vpa.data.ages.tolist(), 0.02) | {int(vpa.data.ages[-1]): 1.0}
    rule = sc.HarvestRule(replace(points, f_msy=30, sb_limit=1, sb_ban=0), beta=1)
    options = {"manager": sc.FullFeedback(), "fishing": sc.Fishing(selectivity=gear)}
    found = first(sc.evaluate(vpa, replace(curve, sd=0), rule, **options, **RUN | {"years": 2}))
    np.testing.assert_allclose(found["advice"][1], found["perfect_advice"][1], rtol=5e-3)


def test_simulated_indices_scatter_as_the_real_ones_did(vpa, curve, points, monkeypatch):
    made = []
    monkeypatch.setattr(VpaObserver, "estimate", lambda self, *_: made.append(self) or 1 / 0)
    options = {"manager": sc.FullFeedback(), "years": 2, "simulations": 4000, "seed": 1}
    with pytest.raises(ZeroDivisionError):
        sc.evaluate(vpa, replace(curve, sd=0), sc.HarvestRule(points, beta=1), **options)
    spread = vpa.index_fit().groupby("series")["residual"].std()
    simulated = {name: np.log(values).std() for name, values in made[0].indices[2011].items()}
    assert simulated == pytest.approx(spread.to_dict(), rel=0.05)


def test_a_closed_fishery_is_assessed_and_reopens(vpa, curve, points):
    rule = sc.HarvestRule(points, beta=1, beta_by_year={2013: 0, 2014: 0})
    found = sc.evaluate(vpa, curve, rule, manager=sc.FullFeedback(), **RUN | {"years": 8})
    ratio = first(found)["advice"] / first(found)["perfect_advice"]
    assert found.refits()["failed"].sum() == 0
    assert (abs(np.log(ratio.sel(year=slice(2015, None)))) < 0.7).all()


def test_after_a_failed_refit_the_last_advice_stands(vpa, curve, rule, one_by_one):
    one_by_one()
    found = sc.evaluate(vpa, curve, rule, manager=sc.FullFeedback(executor=Here([5, 6])), **RUN)
    advice = first(found)["advice"]
    assert (advice.sel(year=2014) == advice.sel(year=2013)).values.tolist() == [False, True, True]
    assert found.refits().iloc[0].tolist() == ["1.0", 12, 2, 0]
    assert not found.check().passed and "no room" in repr(found.check())


def test_the_crabs_simulated_survey_follows_its_true_stock(crab_fit, monkeypatch):
    made = []
    monkeypatch.setattr(CrabObserver, "data", lambda self, *_: made.append(self) or 1 / 0)
    points = sc.AdoptedPoints(f_msy=0.382, sb_target=2600, sb_limit=1500, sb_ban=200)
    curve, rule = sc.StockRecruit("hockey-stick", a=15, b=2000), sc.HarvestRule(points, beta=0.8)
    options = {"manager": sc.FullFeedback(executor=1), "simulations": 1, "seed": 1}
    with pytest.raises(ZeroDivisionError):
        sc.evaluate(crab_fit, curve, rule, first_rule_year=int(crab_fit.years[-1]) + 7, **options)
    monkeypatch.undo()
    observer, years = made[0], crab_fit.years[-1] + np.arange(1, 7)
    plain = sc.project(crab_fit, curve, years=6, simulations=1).paths.squeeze()
    data = observer.data(0, years[-1])
    tonnes = data.catch.loc[years] @ [crab_fit.settings.weight_g[n] / 1000 for n in data.catch]
    np.testing.assert_allclose(tonnes, plain["catch"])
    # Under current F, instar 8 is instar 10 of two years later, over the two moults between.
    rates, numbers = crab_fit._draws["rate"][0, :2].to_numpy(), observer._numbers[years[1]]
    assert numbers[0, 0] * rates.prod() == pytest.approx(float(plain["recruits"][3]))
    assert data.survey.loc[years, "male_8_immature"].isna().tolist() == [False] * 4 + [True] * 2


def test_stan_refits_run_on_an_executor_and_resume(tmp_path):
    data = sc.simulate_crab_stock(10, seed=1).data
    fit = sc.fit_cohort(data, engine="embedded", sampling=replace(HASTY, warmup=100), seed=1)
    spawners, recruits = (
        float(fit.trajectories[n].mean()) for n in ("spawning_biomass", "recruits")
    )
    curve = sc.StockRecruit("hockey-stick", a=2 * recruits / spawners, b=spawners / 2, sd=0.2)
    points = sc.AdoptedPoints(f_msy=0.3, sb_target=spawners, sb_limit=spawners / 3, sb_ban=0)

    def run(years, executor):
        manager = sc.FullFeedback(sampling=HASTY, executor=executor, folder=tmp_path)
        options = {"manager": manager, "years": years, "simulations": 2, "seed": 1}
        return first(sc.evaluate(fit, curve, sc.HarvestRule(points, beta=0.8), **options))

    counts = Here(), Here()
    cut_short, whole = run(3, counts[0]), run(4, counts[1])
    assert [each.count for each in counts] == [2, 2]
    assert whole["advice"][:3].equals(cut_short["advice"]) and not whole["failed"][1:].any()
    assert (abs(np.log(whole["advice"] / whole["perfect_advice"])[1:]) < 0.7).all()
