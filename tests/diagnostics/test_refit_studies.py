import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pysnowcrab as sc
from benchmarks.crab_studies import calibration
from benchmarks.pages import ROOT
from benchmarks.vpa_cases import case_fit
from pysnowcrab.diagnostics.hindcast import held_out_values
from pysnowcrab.diagnostics.refits import Refits
from pysnowcrab.diagnostics.summaries import condensed
from pysnowcrab.stock.fit import QUANTITIES


@pytest.fixture(scope="module")
def fish():
    return sc.simulate_age_stock(years=15, seed=1)


@pytest.fixture(scope="module")
def vpa(fish):
    return sc.fit_vpa(fish.data)


def finished(summaries, label, numbers):
    status = ["converged" if number in summaries else "failed" for number in numbers]
    return Refits(summaries, pd.DataFrame({label: numbers, "status": status, "problem": "why"}))


def spawners(*tonnes):
    labels = {"quantity": ["spawning_biomass"], "year": 2021 + np.arange(len(tonnes))}
    return condensed(xr.DataArray([tonnes], labels).expand_dims("draw"))


def test_mohns_rho_by_hand():
    peels = {1: spawners(7, 7, 260), 2: spawners(7, 90)}
    study = sc.Retrospective(finished(peels, "peel", [1, 2, 3]), None, spawners(50, 100, 200, 400))
    assert list(study.errors()["year"]) == [2023, 2022, 2021]
    assert study.mohn_rho == pytest.approx({"spawning_biomass": (0.3 - 0.1) / 2})
    row = study.table().iloc[0]
    assert (row["rmspe"], row["peels"]) == pytest.approx((np.sqrt(0.05), 2))
    assert [check.verdict for check in study.check()] == ["warn", "pass"]


def test_a_vpa_peel_is_the_fit_to_the_shorter_data(vpa):
    errors = sc.retrospective(vpa, peels=3).errors().set_index(["quantity", "peel"])
    shorter = sc.fit_vpa(vpa.data.until(2008))
    f, full = (each.f_at_age().query("year == 2008")["mean"] for each in (shorter, vpa))
    assert errors["peeled"]["fishing_mortality[1]", 2] == pytest.approx(f.iloc[0])
    assert errors["relative_error"]["summed_fishing_mortality", 2] == pytest.approx(
        f.sum() / full.sum() - 1
    )
    numbers = shorter.numbers_at_age().query("year == 2008")["mean"].sum()
    assert errors["peeled"]["numbers", 2] == pytest.approx(numbers)


def test_mohns_rho_agrees_with_frasyr():
    folder = ROOT / "tests" / "reference" / "cases" / "vpa_tuned_update_ls_retro"
    case = json.loads((folder / "expected.json").read_text(encoding="utf-8"))
    peels, theirs = case["settings"]["retrospective"]["peels"], case["results"]["retrospective"]
    ours = sc.retrospective(case_fit(folder, case), peels=peels).mohn_rho
    ours |= {"ssb": ours["spawning_biomass"], "f": ours["summed_fishing_mortality"]}
    assert len(theirs["mohn_rho"]) == 5
    assert {n: ours[n] for n in theirs["mohn_rho"]} == pytest.approx(theirs["mohn_rho"], abs=1e-4)


def test_unreported_catches_give_a_pattern_that_true_ones_do_not(fish, vpa):
    assert all(check.verdict == "pass" for check in sc.retrospective(vpa).check())
    reported = fish.data.catch * np.where(fish.data.years > 2004, 0.3, 1)
    with pytest.warns(sc.AssessmentWarning, match="Retrospective pattern"):
        sc.retrospective(sc.fit_vpa(replace(fish.data, catch=reported)))


def test_mase_and_coverage_by_hand():
    values = {2020: 1.0, 2021: 2.0, 2023: 8.0, 2024: 4.0}
    observed = pd.DataFrame({"series": "s", "year": list(values), "observed": values.values()})
    held_out = held_out_values(observed, {1: 2023, 2: 2022}, 1)
    assert list(held_out["naive"]) == [8, 2]

    def predicted(year, median):
        ends = xr.DataArray(np.linspace(0.5, 1.5, 201) * median, dims="draw")
        return (
            xr.Dataset({"predicted": median, "quantiles": ends})
            .expand_dims(series=["s"], year=[year])
            .transpose("draw", ...)
        )

    refits = finished({1: predicted(2024, 4.0), 2: predicted(2023, 4.0)}, "peel", [1, 2])
    row = sc.Hindcast(refits, None, held_out, observed).table().iloc[0]
    # The model errs by factors of 1 and 2, and the last value by 2 and 4.
    assert (row["predictions"], row["mase"], row["coverage"]) == pytest.approx((2, 1 / 3, 0.5))
    assert row["width"] == pytest.approx(np.log(1.45 / 0.55))


def test_a_hindcast_never_sees_the_values_that_it_predicts(small_fit, hasty, fish):
    survey, indices = small_fit.data.survey.copy(), fish.data.index_table()
    survey.iloc[-1] *= 3
    indices.iloc[-1] *= 3
    powers = sc.VpaSettings(tuning=sc.Tuning(power="estimate"))
    pairs = [
        (small_fit, replace(small_fit, data=replace(small_fit.data, survey=survey)), hasty),
        (
            sc.fit_vpa(fish.data, powers),
            sc.fit_vpa(fish.data._with_index_values(indices), powers),
            None,
        ),
    ]
    for *fits, sampling in pairs:
        one, other = (
            sc.hindcast(fit, peels=2, horizon=1, sampling=sampling, executor=1).predictions()[
                "predicted"
            ]
            for fit in fits
        )
        assert one.notna().all()
        assert list(one) == list(other)


def test_an_index_called_all_is_not_taken_for_the_pool(fish, vpa):
    indices = dict(fish.data.indices)
    indices["all"] = replace(indices.pop("spawners"), name="all")
    renamed = sc.hindcast(sc.fit_vpa(replace(fish.data, indices=indices)), peels=2).mase
    usual = sc.hindcast(vpa, peels=2).mase
    assert (renamed["all"], renamed["all (index)"]) == pytest.approx(
        (usual["all"], usual["spawners"]), rel=1e-4
    )


def test_a_true_crab_model_beats_the_last_value_and_its_intervals_cover(small_fit):
    sampling = sc.Sampling(chains=1, warmup=100, draws=200, max_tree_depth=6)
    table = sc.hindcast(small_fit, peels=3, sampling=sampling, executor=1).table()
    pooled = table[table["series"] == "all"]
    assert list(pooled["predictions"]) == [36, 24, 12]
    assert pooled["mase"].iloc[0] < 1
    assert pooled["coverage"].min() > 0.75
    width = table[table["horizon"] == 1].set_index("series")["width"]
    assert width["male_8_immature"] > 2 * width["male_10_immature"]


def test_a_vpa_recovers_its_own_stock_and_the_seed_repeats_it(vpa):
    study = sc.self_test(vpa, simulations=20, seed=1)
    last = study.table().set_index("quantity").loc["spawning_biomass"]
    assert last["lower"] < 0 < last["upper"]
    assert abs(last["median"]) < 0.05
    assert np.isnan(last["coverage"])
    again = sc.self_test(vpa, simulations=2, seed=study.seed).estimates()
    assert again.equals(study.estimates().head(len(again)))


def normal_posteriors(kind, *, shift=0.0, sd=1.0, count=200):
    """Estimates whose errors are N(shift, 1), and which claim to be N(0, sd); in tens of 100."""
    rng = np.random.default_rng(1)
    labels = {"quantity": ["spawning_biomass"], "year": [2000]}
    numbers = list(range(1, count + 1))
    summaries = {}
    for number in numbers:
        draws = 100 + 10 * rng.normal(rng.normal(shift), sd, (400, 1, 1))
        summaries[number] = condensed(xr.DataArray(draws, labels, ("draw", *labels)))
    truth = xr.DataArray(np.full((count, 1, 1), 100.0), {"simulation": numbers, **labels})
    return kind(finished(summaries, "simulation", numbers), 1, truth)


@pytest.mark.parametrize(
    ("fault", "verdict"), [({}, "pass"), ({"sd": 0.5}, "warn"), ({"shift": 0.6}, "warn")]
)
def test_calibration_finds_a_posterior_that_is_too_narrow_or_off_centre(fault, verdict):
    study = normal_posteriors(sc.Calibration, count=100, **fault)
    assert list(study.check())[-1].verdict == verdict
    bars = study.ranks(bins=5)
    assert bars["count"].sum() == 100
    assert (bars["count"].iloc[0] > bars["upper"].iloc[0]) == (verdict == "warn")


def test_a_self_test_finds_a_bias():
    verdicts = [
        list(normal_posteriors(sc.SelfTest, shift=s, count=20).check())[-1].verdict for s in (0, 2)
    ]
    assert verdicts == ["pass", "warn"]


def test_the_crab_model_is_calibrated_on_a_few_short_stocks():
    study = calibration("baseline", 6, years=6, executor=1)
    assert 0.75 < study.by_year()["coverage"].mean() < 1
    assert 0.35 < study.estimates()["rank"].mean() < 0.65


def test_diagnose_gives_a_vpa_what_applies_and_says_why_not_the_rest(vpa, tmp_path, counting):
    found = sc.diagnose(vpa, seed=1, folder=tmp_path)
    assert set(found.skipped) == {
        "predictive_check",
        "loo",
        "prior_sensitivity",
        "one_step_residuals",
    }
    summary = json.loads(json.dumps(found.summary(), allow_nan=False))
    assert summary["loo"] is None
    assert summary["mohn_rho"] == sc.retrospective(vpa).mohn_rho
    assert summary["hindcast_mase"]["all"] < 1
    assert found.tables()["hindcast"]["coverage"].isna().all()
    assert sc.diagnose(vpa, seed=1, folder=tmp_path, executor=counting).summary() == summary
    assert counting.count == 0


def test_an_untuned_vpa_of_few_years_gets_a_short_retrospective_only():
    data = sc.simulate_age_stock(years=7, seed=1).data
    untuned = sc.fit_vpa(data, sc.VpaSettings(terminal_f="recent-mean", recent_years=1))
    found = sc.diagnose(untuned)
    assert 0 < len(found.retrospective.refits()) < 5
    assert "untuned" in found.skipped["hindcast"]
    assert "untuned" in found.skipped["self_test"]


def test_a_given_state_skips_every_diagnostic(quick_example, tmp_path):
    result = sc.assess(quick_example("atka-mackerel", tmp_path), diagnostics=True)
    assert len(result.diagnostics.skipped) == 8
    assert result.summary()["mohn_rho"] is None


def test_diagnose_gives_a_state_space_fit_everything_and_keeps_its_catch_at_age(hasty):
    data = sc.simulate_age_stock(years=8, catch_sd=0.1, seed=1).data
    fit = sc.fit_state_space(data, sampling=replace(hasty, draws=100), seed=1)
    found = sc.diagnose(fit, peels=1, simulations=2, sampling=hasty, executor=1)
    assert found.skipped == {}
    assert found.leave_out_indices.table()["without"].notna().all()
    assert set(found.hindcast.mase) == {"all", *data.indices}
    assert set(found.summary()["mohn_rho"]) == set(QUANTITIES)
    assert found.summary()["loo"]["observations"] == 8 * (6 + 7)
    assert all(len(table) for table in found.tables().values())
    assert found.check().passed
    assert "Retrospective refits" in found._repr_html_()
    assert len(sc.calibrate(fit, simulations=2, sampling=hasty, executor=1).table()) == 5


def test_when_every_refit_fails_the_tables_are_blank_and_the_checks_say_so(small_fit, monkeypatch):
    def broken(*_, **__):
        raise sc.EngineError("out of order")

    monkeypatch.setattr("pysnowcrab.stock.stan_fit.run_stan", broken)
    found = sc.diagnose(small_fit, peels=2, simulations=2, executor=1)
    assert found.summary()["mohn_rho"]["spawning_biomass"] is None
    assert found.summary()["hindcast_mase"] == {}
    assert found.tables()["self_test"].empty
    assert sum("out of order" in check.remedy for check in found.check()) == 3
    study = sc.calibrate(small_fit, simulations=2, executor=1)
    assert study.ranks().empty
    assert "2 failed" in repr(study)


@pytest.mark.parametrize(
    "function", [sc.predictive_check, sc.loo, sc.prior_sensitivity, sc.calibrate]
)
def test_what_needs_a_posterior_refuses_a_vpa(vpa, function):
    with pytest.raises(sc.InputError, match=r"with a posterior, from fit_cohort.*got VpaFit"):
        function(vpa)


def test_mistakes_are_raised_and_not_skipped(vpa, hasty):
    with pytest.raises(sc.InputError, match=r"the result of fit_cohort.*got AgeData"):
        sc.diagnose(vpa.data)
    with pytest.raises(sc.InputError, match="is not sampled"):
        sc.diagnose(vpa, sampling=hasty)
    with pytest.raises(sc.InputError, match="simulations must be a whole number, at least 2"):
        sc.diagnose(vpa, simulations=1)
