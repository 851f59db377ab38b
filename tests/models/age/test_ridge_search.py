from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import pysnowcrab as sc
from benchmarks.vpa_cases import matrix, unwarned
from benchmarks.vpa_stocks import printed_ridge_choice

SETTINGS = sc.VpaSettings(
    terminal_f="all-ages", tuning=sc.Tuning(power="estimate"), recruits={2010: 20_000}
)
GRID = sc.RidgeGrid(eta_ages=(2,), peels=3, step=0.25, fine_step=0.125)


@pytest.fixture(scope="module")
def data():
    return sc.simulate_age_stock(years=15, index_sd=0.4, seed=4).data


@pytest.fixture(scope="module")
def search(data):
    return unwarned(sc.search_ridge, data, SETTINGS, grid=GRID)


def errors_by_refitting(fit):
    def quantities(of):
        spawners = of.spawning_biomass().set_index("year")[["mean"]].T
        return pd.concat([spawners, matrix(of.f_at_age())], ignore_index=True)

    peels = {year: quantities(fit.refit(fit.data.until(year))) for year in (2009, 2008, 2007)}
    return np.array([peel[year] / quantities(fit)[year] - 1 for year, peel in peels.items()])


def test_a_points_score_is_that_of_its_own_retrospective(data, search):
    fit = sc.fit_vpa(data, replace(SETTINGS, ridge=sc.Ridge(weight=0.5, eta=0.75, eta_ages=2)))
    expected = np.sqrt((errors_by_refitting(fit) ** 2).mean(axis=0)).mean()
    assert search.surface().loc[0.75, 0.5] == pytest.approx(expected, rel=1e-5)


def test_mohns_rho_can_choose_lambda_alone(data):
    grid = sc.RidgeGrid(
        criterion="mohn-rho", quantities="spawning-biomass", peels=3, fine_step=None
    )
    search = unwarned(sc.search_ridge, data, SETTINGS, grid=grid)
    assert search.best.eta is None and search.surface().shape == (1, 20)
    rho = errors_by_refitting(search.fit)[:, 0].mean()
    assert search.table()["score"].min() == pytest.approx(abs(rho), abs=1e-6)


def test_the_fine_grid_surrounds_the_best_coarse_point(search):
    eta, weight = search.surface().stack().idxmin()
    fine, table = search.surface("fine"), search.table()
    assert (fine.index.min(), fine.index.max()) == (max(eta - 0.25, 0), min(eta + 0.25, 1))
    assert fine.columns.min() == max(weight - 0.25, 0)
    (best,) = table.query("best").itertuples()
    assert best.score == pytest.approx(table.query("converged")["score"].min(), abs=1e-7)
    assert search.fit.settings.ridge == search.best


@pytest.mark.parametrize(
    ("centre", "best", "warns"),
    [
        ((0.5, 0.5), (0.625, 0.375), False),
        ((0.5, 0.5), (0.75, 0.5), True),
        ((0.5, 0.5), (0.5, 0.25), True),
        ((0.25, 0.75), (0.0, 1.0), False),
    ],
)
def test_a_best_point_on_the_fine_grids_edge_warns(search, centre, best, warns):
    offsets = np.arange(-2, 3) * GRID.fine_step
    points = pd.DataFrame(
        [(centre[0] + across, centre[1] + down) for across in offsets for down in offsets],
        columns=["lambda", "eta"],
    ).assign(stage="fine", converged=True)
    chosen = sc.Ridge(weight=best[0], eta=best[1], eta_ages=2)
    verdicts = {c.name: c.verdict for c in replace(search, best=chosen, _points=points).check()}
    assert (verdicts.get("Fine ridge grid") == "warn") == warns


def test_the_pollock_reports_grids_lead_to_its_choice():
    assert printed_ridge_choice("coarse") == (0.55, 0.95)
    assert printed_ridge_choice("fine") == (0.54, 0.945)


def test_a_search_in_which_nothing_converges_fails(data):
    blind = sc.VpaSettings(terminal_f="all-ages", tuning=sc.Tuning(indices=["survey_4"]))
    grid = sc.RidgeGrid(peels=1, step=0.5, fine_step=None)
    assert not unwarned(sc.search_ridge, data, blind, grid=grid).check().passed


def test_too_many_peels_are_refused(data):
    with pytest.raises(sc.InputError, match="at most 12"):
        sc.search_ridge(data, grid=sc.RidgeGrid(peels=14))
