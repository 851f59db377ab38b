import json
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
import stanli
from scipy import stats

import pysnowcrab as sc
from benchmarks import instar_cases as cases
from pysnowcrab.bayes.output import from_columns
from pysnowcrab.bayes.program import bundled
from pysnowcrab.bayes.run import _plain
from pysnowcrab.io.saved import open_saved
from pysnowcrab.models.cohort.stages import SURVEY_SERIES
from pysnowcrab.survey.instars.layout import Layout
from pysnowcrab.survey.instars.scaling import scales_and_start
from pysnowcrab.survey.instars.stan_input import model_data
from pysnowcrab.survey.instars.start import rough_fit
from pysnowcrab.survey.instars.walks import walk_basis

SHORT = sc.Sampling(advi_iterations=600, draws=100)
EFFICIENCY = sc.example_folder("snow-crab") / "trawl_efficiency.csv"


@pytest.fixture(scope="module")
def survey():
    """Five years of a simulated stock, of which the third has no survey."""
    numbers = sc.simulate_crab_stock(seed=2).surveyed[:5].copy()
    numbers.iloc[2] = np.nan
    return sc.simulate_survey(
        numbers, areas=2, tows_per_year=36, crabs_per_year=8000, unknown_maturity=0.05, seed=1
    )


@pytest.fixture(scope="module")
def fit(survey):
    return cases.quiet_fit(survey.samples())


@pytest.fixture(scope="module")
def small():
    return sc.simulate_survey(years=1, areas=1, tows_per_year=8, crabs_per_year=2000, seed=3)


def test_simulated_means_and_numbers_are_recovered(fit, survey):
    assert fit.check().passed
    assert cases.compare_means(fit, survey, fewest=100)["error"].abs().max() < 0.02
    assert cases.compare_totals(fit, survey)["error"].abs().max() < 0.1
    assert cases.compare_catches(fit, survey)["covered"].mean() > 0.85
    assert cases.means_rise(fit)


def test_each_crabs_probabilities_are_calibrated(fit, survey):
    table = fit.instar_probabilities()
    chances = table.filter(regex=r"instar_\d|stray")
    right = table["instar"].fillna(0) == survey.crabs["true_instar"].fillna(0)
    assert chances.sum(axis=1).to_numpy() == pytest.approx(1)
    assert right.mean() > 0.9
    assert chances.max(axis=1).mean() == pytest.approx(right.mean(), abs=0.01)


def test_numbers_by_tow_add_up_to_the_catch(fit, survey):
    found = fit.numbers_by_tow().groupby(["tow", "sex"])["mean"].sum()
    caught = survey.crabs.groupby(["tow", "sex"]).size().reindex(found.index, fill_value=0)
    assert found.to_numpy() == pytest.approx(caught.to_numpy())


def test_the_cohort_model_takes_the_survey_table(fit, survey):
    with pytest.warns(sc.AssessmentWarning, match=r"no survey or no catch: 1 \("):
        table = fit.survey_table()
    catch = sc.simulate_crab_stock(seed=2).data.catch[:5]
    data = sc.CrabData.read(table, catch, survey_se=fit.survey_se())
    assert list(table) == list(SURVEY_SERIES)
    assert data.survey.isna().all(axis=1).tolist() == [False, False, True, False, False]
    # The table is lognormal, and its standard errors should match its errors.
    scores = np.log(data.survey / survey.true_survey_table()) / (data.survey_se / data.survey)
    assert 0.6 < np.sqrt((scores**2).mean(axis=None)) < 1.6
    assert fit.survey_se(year_offset=-1).index[0] == table.index[0] - 1


def test_totals_are_the_swept_area_estimate_of_the_numbers_by_tow(fit, survey):
    stage = "sex == 'female' and instar == 11 and mature == 1"
    tows = survey.tows.merge(fit.numbers_by_tow().dropna().query(stage)[["tow", "mean"]])
    plain = sc.swept_area(tows, survey.strata, catch="mean", efficiency=0.442).totals()
    ours = fit.totals().query(stage)
    assert ours["total"].to_numpy() == pytest.approx(plain["total"].to_numpy() / 1000)
    assert (ours["se"].to_numpy() > plain["se"].to_numpy() / 1000).all()


def test_histograms_have_components_and_standard_residuals(fit, survey):
    table, parts = fit.fitted(), fit.components()
    assert table["observed"].sum() == len(survey.crabs)
    assert table["expected"].sum() == pytest.approx(len(survey.crabs), rel=1e-3)
    assert parts["expected"].sum() == pytest.approx(0.998 * len(survey.crabs), rel=2e-3)
    assert 0.7 < table.query("expected > 10")["residual"].std() < 1.2
    assert "area" not in fit.fitted("year")
    with pytest.raises(sc.InputError, match="Did you mean 'year'"):
        fit.fitted("years")


def test_the_written_files_hold_the_fit(fit, tmp_path):
    paths = sc.write_decomposition(fit, tmp_path / "結果")
    folder = paths[0].parent
    assert sorted(folder.iterdir()) == sorted(paths)
    means = pd.read_csv(folder / "instar_means.csv")
    assert list(means)[:6] == ["year", "area", "sex", "instar", "mature", "mean_mm"]
    assert json.loads((folder / "summary.json").read_text())["seed"] == 1
    assert "Survey table" in pd.read_csv(folder / "checks.csv")["check"].tolist()
    loaded = sc.InstarFit._from_saved(open_saved(folder / "fit.nc"))
    pd.testing.assert_frame_equal(loaded.survey_se(), fit.survey_se())
    assert repr(pickle.loads(pickle.dumps(loaded))) == repr(fit)


def test_subsamples_and_nets_scale_the_totals(small):
    def totals(tows, **options):
        samples = sc.CrabSamples.read(small.crabs, tows, **options)
        found = cases.quiet_fit(samples, sampling=SHORT).totals()
        return found.groupby("instar")["total"].sum()

    plain = totals(small.tows)
    raised = totals(
        small.tows.assign(sampled_fraction=0.25, net="new_net"),
        efficiency=EFFICIENCY,
        survey_area_km2=3000,
    )
    efficiency = pd.read_csv(EFFICIENCY)["new_net"].to_numpy()
    assert (raised / plain).to_numpy() == pytest.approx(4 * 3 / efficiency)


def test_one_sex_with_thin_areas_empty_tows_and_wild_widths(small):
    crabs = small.crabs.query("sex == 'female' and carapace_width_mm > 45").copy()
    crabs.iloc[:2, crabs.columns.get_loc("carapace_width_mm")] = [999, 0.7]
    empty = small.tows[:2].assign(tow=["empty-1", "empty-2"], area="barren")
    tows = pd.concat([small.tows.assign(area=["thin"] * 2 + ["main"] * 6), empty])
    found = cases.quiet_fit(sc.CrabSamples.read(crabs, tows), sampling=SHORT)
    assert found.check().passed and cases.means_rise(found)
    assert found.instar_probabilities()["instar"][:2].isna().all()
    assert (found.numbers_by_tow().query("area == 'barren'")["upper"] == 0).all()
    with pytest.warns(sc.AssessmentWarning, match="2001 male_8_immature"):
        table = found.survey_table()
    assert table["female_8_immature"].isna().all() and table["female_11_mature"].notna().all()


def test_maturity_may_be_unknown_throughout(small):
    samples = sc.CrabSamples.read(small.crabs.assign(mature=np.nan), small.tows)
    found = cases.quiet_fit(samples, sampling=SHORT)
    assert (found.instar_probabilities()["instar"] == small.crabs["true_instar"]).mean() > 0.85
    assert cases.verdicts(found)["Maturity"] == "warn"


@pytest.mark.parametrize(
    ("options", "check"),
    [
        ({"sampling": sc.Sampling(advi_iterations=6)}, "ADVI convergence"),
        ({"settings": sc.InstarSettings(first_instar=9)}, "Anchors"),
        ({"settings": sc.InstarSettings(first_instar=10)}, "Fit to the histograms"),
        (
            {"settings": sc.InstarSettings(anchor_instars=(6, 13), anchor_widths_mm=(12, 400))},
            "Spread within instars",
        ),
    ],
)
def test_a_bad_fit_is_returned_and_failed(small, options, check):
    with pytest.warns(sc.AssessmentWarning) as caught:
        found = sc.fit_instars(small.samples(), seed=1, **{"sampling": SHORT, **options})
    assert cases.verdicts(found)[check] == "fail"
    assert any(check in str(each.message) for each in caught)
    assert "FAILED" in repr(found)


def test_anchors_off_by_half_a_moult_do_not_pass(small):
    settings = sc.InstarSettings(anchor_widths_mm=(8.8, 17.6, 57, 106))
    found = cases.quiet_fit(small.samples(), settings=settings, sampling=SHORT)
    assert cases.verdicts(found)["Anchors"] != "pass"


def test_females_a_whole_moult_smaller_than_the_anchors_do_not_pass(small, fit):
    """They fit the instar before so well that only the empty last instar gives them away."""
    adult = small.crabs.eval("sex == 'female' and mature == 1")
    widths = small.crabs["carapace_width_mm"] * np.where(adult, 0.8, 1)
    samples = sc.CrabSamples.read(small.crabs.assign(carapace_width_mm=widths), small.tows)
    found = cases.quiet_fit(samples, sampling=SHORT)
    check = next(each for each in found.check() if each.name == "Anchors")
    assert check.verdict == "warn" and "of the mature females are in instar 11" in check.finding
    assert cases.verdicts(fit)["Anchors"] == "pass"


def test_the_growth_curve_leaves_the_anchors_however_many_crabs_there_are():
    survey = sc.simulate_survey(years=1, areas=1, tows_per_year=8, crabs_per_year=40_000, seed=1)
    truth = survey.true_means
    exponent = 0.95 * np.polyfit(np.log(truth["instar"]), np.log(truth["mean_mm"]), 1)[0]
    widths = 60 * (survey.crabs["carapace_width_mm"] / 60) ** 0.95
    samples = sc.CrabSamples.read(survey.crabs.assign(carapace_width_mm=widths), survey.tows)
    found = cases.quiet_fit(samples).parameters().set_index("parameter")
    assert found["mean"]["beta"] == pytest.approx(exponent, rel=0.02)


def test_many_stray_widths_fail_the_fit():
    survey = sc.simulate_survey(years=1, areas=1, tows_per_year=8, stray_share=0.15, seed=1)
    found = cases.quiet_fit(survey.samples(), sampling=SHORT)
    assert cases.verdicts(found)["Stray widths"] == "fail"


def test_restarts_that_disagree_fail_the_fit(fit):
    tree = fit.tree.copy(deep=True)
    crabs = tree["restarts"]["crabs"].to_numpy()
    crabs[1] = np.roll(crabs[1], 1, axis=1)
    swapped = sc.InstarFit(fit.samples, fit.settings, fit.priors, tree, fit.run)
    assert [cases.verdicts(each)["Restarts"] for each in (fit, swapped)] == ["pass", "fail"]


def test_instars_that_overlap_are_named(small):
    blur = np.exp(np.random.default_rng(1).normal(0, 0.11, len(small.crabs)))
    crabs = small.crabs.assign(carapace_width_mm=small.crabs["carapace_width_mm"] * blur)
    found = cases.quiet_fit(sc.CrabSamples.read(crabs, small.tows), sampling=SHORT)
    check = next(each for each in found.check() if each.name == "Separation")
    assert check.verdict == "warn" and "male_" in check.finding


def test_nuts_and_advi_agree_on_the_reports_own_model(small):
    samples, settings = small.samples(), sc.InstarSettings(flexible_maturity=False)
    sampling = sc.Sampling(chains=1, warmup=150, draws=150)
    nuts = cases.quiet_fit(samples, settings=settings, method="nuts", sampling=sampling)
    advi = cases.quiet_fit(samples, settings=settings)
    ours, exact = (cases.compare_totals(each, small)["total"].to_numpy() for each in (advi, nuts))
    assert ours == pytest.approx(exact, rel=0.1)
    assert "R-hat" in cases.verdicts(nuts)


def test_stans_likelihood_is_the_sum_over_single_crabs():
    """The program's binned products against the report's equation 7, crab by crab."""
    survey = sc.simulate_survey(
        years=3, areas=2, tows_per_year=4, crabs_per_year=60, unknown_maturity=0.3, seed=1
    )
    samples, priors = survey.samples(), sc.InstarPriors()
    layout = Layout(samples, sc.InstarSettings())
    data = model_data(layout, priors)
    rough = rough_fit(layout, np.random.default_rng(1))
    scales, start = scales_and_start(layout, data, priors, rough, 1.0)
    point = start | {"tow_maturity_raw": np.random.default_rng(2).normal(size=data["samples"])}

    def model(times):
        counts = {name: times * data[name] for name in ("cell_count", "unknown_count")}
        with warnings.catch_warnings():
            # stanli warns if it has to fall back on its slow interpreter.
            warnings.simplefilter("error")
            mir = stanli.stan_to_mir(bundled("instar_mixture").source)
            return stanli.Model(mir=mir, data=_plain(data | scales | counts))

    once, never = model(1), model(0)
    free = once.unconstrain(_plain(point))
    # One draw gives the transformed parameters that go with a point.
    values = once.sample(chains=1, warmup=0, samples=1, inits=free[None], refresh=0)
    drawn = from_columns(values.names, values.draws()).variables
    drawn = {name: value[0, 0] for name, value in drawn.items()}
    free = once.unconstrain(_plain({name: drawn[name] for name in point}))
    found = once.log_prob_grad(free)[0] - never.log_prob_grad(free)[0]
    shape = len(layout.areas), len(layout.kinds), len(layout.years)
    stray, expected = 1 / (1 + np.exp(-drawn["logit_stray"])), 0.0
    for group in layout.groups:
        at = group.area, group.kinds, group.year
        means = [drawn[name].reshape(shape)[at] for name in ("immature_mean", "mature_mean")]
        sds = np.sqrt(drawn["width_sd"].reshape(2, -1)[:, : group.instars] ** 2 + 0.04**2 / 12)
        for crab, cell in zip(group.crabs, group.crab_cell, strict=True):
            tow, row = group.cell_tow[cell], samples.crabs.iloc[crab]
            shares = np.exp(drawn["tow_logit"][group.shares].reshape(-1, group.instars)[tow])
            logit = (
                drawn["logit_mature"].reshape(shape)[at] + drawn["tow_maturity"][group.samples][tow]
            )
            middle = layout.middles[abs(layout.middles - np.log(row["carapace_width_mm"])).argmin()]
            chance = 0.0
            for state in [0, 1] if np.isnan(row["mature"]) else [int(row["mature"])]:
                width = stats.norm.pdf(middle - layout.anchors.mean(), means[state], sds[state])
                maturity = stats.bernoulli.pmf(state, 1 / (1 + np.exp(-logit)))
                chance += (1 - stray) * shares @ (width * maturity) / shares.sum()
                chance += stray * layout.stray_density
            expected += np.log(chance)
    assert found == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("years", [[1, 2, 3, 4, 5, 6], [1, 2, 5, 6, 7, 12]])
def test_the_walk_is_second_order_through_skipped_years(years):
    years = np.array(years)
    basis = walk_basis(years, 1)
    # Second differences, for consecutive years and for any: changes in slope.
    change = np.diff(np.diff(np.eye(len(years)), axis=0) / np.diff(years)[:, None], axis=0)
    ours = change @ (basis.year_vectors * (basis.walk_scale + basis.level_scale))
    walks = np.tril(np.ones((12, 12))) @ np.tril(np.ones((12, 12)))
    plain = change @ walks[years - 1]
    assert ours @ ours.T == pytest.approx(plain @ plain.T, abs=1e-9)


def test_the_gulf_of_st_lawrence_survey(outside):
    samples = cases.gulf_samples(outside / "gulf_snow_crab")
    found = cases.gulf_fit(samples)
    assert len(samples.crabs) == 143_703
    assert found.check().passed
    assert cases.gulf_mean_errors(found).abs().max(axis=None) < 0.05
    assert any("of the mature females are in instar 11" in each.finding for each in found.check())
    assert cases.means_rise(found)
