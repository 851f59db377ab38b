"""A row that the reader left out is reported by the fit, also after it has been saved."""

import pytest

import pysnowcrab as sc
from benchmarks.vpa_cases import unwarned

GLANCE = {"sampling": sc.Sampling(draws=20, warmup=20, chains=1, max_tree_depth=2), "seed": 1}


def with_total(frame, path):
    frame.rename(index=str).T.assign(total=frame.sum()).T.to_csv(path, index_label=frame.index.name)
    return path


def crab_fit(path):
    data = sc.simulate_crab_stock(6, seed=1).data
    read = sc.CrabData.read(data.survey, with_total(data.catch, path))
    return sc.fit_cohort(read, engine="embedded", **GLANCE)


def age_data(path):
    data = sc.simulate_age_stock(years=8, seed=1).data
    return sc.AgeData.read(
        with_total(data.catch, path),
        weight=data.weight,
        maturity=data.maturity,
        natural_mortality=data.natural_mortality,
        plus_group=True,
        indices=list(data.indices.values()),
    )


def vpa(path):
    return sc.fit_vpa(age_data(path))


def state_space(path):
    return sc.fit_state_space(age_data(path), engine="embedded", **GLANCE)


def given_state(path):
    history = sc.simulate_age_stock(years=8, seed=1).spawning_biomass.to_frame("spawning_biomass")
    state = {"f": 0.3, "weight": 500, "maturity": 1, "natural_mortality": 0.2}
    return sc.stock_from_state(
        {1: 900, 2: 500},
        year=history.index[-1],
        catch_equation="pope",
        history=with_total(history, path),
        **state,
    )


def findings(result):
    return [check.finding for check in result.check() if check.name == "Reading catch.csv"]


@pytest.mark.parametrize("fit_to", [crab_fit, vpa, state_space, given_state])
def test_a_row_of_totals_is_named_in_the_checks_of_the_fit(fit_to, tmp_path):
    fit = unwarned(fit_to, tmp_path / "catch.csv")
    (finding,) = findings(fit)
    assert "Left out" in finding and "total" in finding
    fit.save(tmp_path / "fit.nc")
    assert findings(sc.load(tmp_path / "fit.nc")) == [finding]


def test_widrigs_regression_names_it_too(tmp_path):
    catch = sc.simulate_age_stock(years=8, seed=1).data.catch
    path = with_total(catch, tmp_path / "catch.csv")
    assert "total" in findings(unwarned(sc.fit_widrig, path, catch.sum().rename("effort")))[0]
