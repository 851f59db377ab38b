import numpy as np
import pytest
from scipy import stats

import pysnowcrab as sc


@pytest.fixture(scope="module")
def data():
    return sc.simulate_age_stock(seed=1).data


def test_a_vpas_score_is_that_of_a_regression_on_its_past_residuals(data):
    origin, vpa = int(data.years[-3]), sc.fit_vpa(data)
    table = sc.fit_vpa(data.until(origin + 1).without_indices_after(origin)).index_fit()
    by_hand = {}
    for name, rows in table.groupby("series"):
        past, fitted = rows["residual"].dropna(), rows["fitted"].iloc[-1]
        spread = stats.t(len(past) - 1, np.log(fitted), past.std() * np.sqrt(1 + 1 / len(past)))
        by_hand[name] = spread.logpdf(np.log(data.index_table().loc[origin + 1, name]))
    assert sc.future_scores(vpa, origins=[origin]).score == pytest.approx(
        sum(by_hand.values()), abs=0.05
    )
    one = sc.future_scores(vpa, origins=[origin], series=[name])
    assert one.score == pytest.approx(by_hand[name], abs=0.05)


def test_a_vpas_forecast_borrows_no_power_from_later_indices(data):
    settings = sc.VpaSettings(tuning=sc.Tuning(power="estimate"))
    origin, indices = int(data.years[-3]), data.index_table()
    indices.loc[origin + 1 :] *= 2
    forecasts = [
        sc.future_scores(sc.fit_vpa(each, settings), origins=[origin]).predictions()["predicted"]
        for each in (data, data._with_index_values(indices))
    ]
    assert forecasts[0].notna().all()
    assert forecasts[0].tolist() == forecasts[1].tolist()


def test_a_bootstrap_forecasts_more_widely_and_stacks_with_its_vpa(data, tmp_path):
    vpa = sc.fit_vpa(data)
    fits = {"point": vpa, "bootstrap": vpa.bootstrap(replicates=50, seed=1)}
    scores = {n: sc.future_scores(fit, origins=3, folder=tmp_path) for n, fit in fits.items()}
    widths = {name: each.by_series()["width"][0] for name, each in scores.items()}
    assert widths["bootstrap"] > widths["point"]
    assert sc.stacking_weights(scores, 1)["weight"].sum() == pytest.approx(1)
