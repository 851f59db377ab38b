"""Every plot shows the numbers of its table twin, and reads well in both languages."""

import inspect
import re
import warnings
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection, PathCollection, PolyCollection, QuadMesh
from matplotlib.patches import StepPatch
from matplotlib.text import Text

import pysnowcrab as sc
from pysnowcrab.diagnostics.one_step import OneStepResiduals, residuals_of

BAND = ["mean", "lower", "upper"]
FITTED = ["observed", "fitted", "lower", "upper"]
TWO = ["male_9_immature", "female_11_mature"]
# Symbols, units and people's names that the Japanese reports also write in Latin letters.
LATIN = {"Fmsy", "Fmax", "MSY", "SPR", "YPR", "CPUE", "ROC", "AUC", "RMSPE", "MASE", "elpd"}
LATIN |= {"Mohn", "Ljung", "Box", "Shapiro", "Wilk", "QQ", "ln", "mm", "Prob", "kg"}
SIMULATED_INDICES = {"survey", "spawners", "pot", "trawl"}


def twin(table, x, columns, **where):
    """The (x, value) pairs of these columns, in the rows that `where` picks."""
    for column, value in where.items():
        table = table[table[column] == value]
    return np.vstack([table[[x, column]].to_numpy(float) for column in columns])


def first(table, column="series"):
    return table[table[column] == table[column].iloc[0]]


def history(name):
    return lambda r: ([r.crab], {}, 0, twin(getattr(r.crab, name)(), "year", BAND))


def sideways(values):
    return np.column_stack([values, range(len(values))])


def instar_counts(r):
    table = r.instars.fitted("year")
    table["middle"] = np.sqrt(table["width_from_mm"] * table["width_to_mm"])
    where = {"year": table["year"].min(), "sex": table["sex"].iloc[0]}
    bars = twin(table, "width_from_mm", ["observed"], **where)
    return np.vstack([bars, twin(table, "middle", ["expected"], **where)])


def stacked_bars(r):
    lowest = twin(r.vpa.biomass_at_age(), "year", ["mean"], age=1)
    return np.vstack([lowest, twin(r.vpa.biomass(), "year", ["mean"])]) - [0.5, 0]


def bootstrap_bars(r):
    values = r.bootstrap.draws()["sd"]
    counts, edges = np.histogram(values, 25)
    return np.column_stack([edges[:-1], counts])


# For each plot: its results, its options, a panel, and the points that this panel must show.
CASES = {
    **{
        name: history(name) for name in ("biomass", "recruits", "fishing_mortality", "exploitation")
    },
    "spawning_biomass": lambda r: (
        [r.vpa, r.points],
        {},
        0,
        twin(r.vpa.spawning_biomass(), "year", BAND),
    ),
    "trajectories": lambda r: (
        [{"前回": r.vpa, "今回": r.state_space}, "recruits"],
        {},
        0,
        twin(r.state_space.recruits(), "year", BAND),
    ),
    "members": lambda r: (
        [mixed := r.ensemble],
        {},
        1,
        sideways(mixed.table()["spawning_biomass"]),
    ),
    "trade_off": lambda r: (
        [loop := r.evaluation],
        {},
        0,
        twin(loop.risk(periods=loop.periods[-1:]), "prob3", ["mean_catch"]),
    ),
    "sample_paths": lambda r: (
        [r.evaluation],
        {},
        1,
        twin(r.evaluation.forecast.catch(), "year", BAND[1:], beta="1.0"),
    ),
    "catch_fit": lambda r: ([r.size], {}, 0, twin(first(r.size.catch_fit()), "year", FITTED)),
    "compositions": lambda r: (
        [r.size],
        {"series": (rows := first(r.size.composition_fit()))["series"].iloc[0]},
        0,
        twin(first(rows, "year"), "width_from_mm", FITTED),
    ),
    "composition_residuals": lambda r: (
        [r.size],
        {},
        0,
        twin(first(r.size.composition_fit()).dropna(), "year", ["width_from_mm"]),
    ),
    "at_size": lambda r: (
        [r.size],
        {},
        0,
        twin(first(r.size.at_size(), "quantity"), "width_from_mm", BAND),
    ),
    "overfishing_limit": lambda r: (
        [r.overfishing],
        {},
        0,
        twin(r.overfishing.by_chance([10, 50]), "catch", ["chance_percent"]),
    ),
    "numbers": lambda r: ([r.crab], {}, 1, twin(r.crab.numbers(), "year", BAND, stage="instar_9")),
    "f_at_age": lambda r: (
        [r.state_space],
        {"interval": 0.5},
        1,
        twin(r.state_space.f_at_age(interval=0.5), "year", BAND, age=2),
    ),
    "biomass_at_age": lambda r: ([r.vpa], {}, 0, stacked_bars(r)),
    "by_fishery": lambda r: (
        [r.crab, "biomass"],
        {},
        1,
        twin(r.crab.by_fishery("biomass"), "year", BAND, fishery="male_12_hard"),
    ),
    "rate_multipliers": lambda r: (
        [r.crab],
        {},
        0,
        twin(r.crab.rate_multipliers(), "year", BAND, transition="instar_8_to_9"),
    ),
    "posterior_predictive": lambda r: (
        [r.state_space],
        {"series": ["catch_2", "spawners"]},
        0,
        twin(r.state_space.index_fit(), "year", FITTED, series="catch_2"),
    ),
    "prior_predictive": lambda r: (
        [prior := r.crab.prior_predictive(draws=20)],
        {"series": TWO},
        1,
        twin(prior.table(), "year", FITTED, series=TWO[1]),
    ),
    "index_fit": lambda r: (
        [r.vpa],
        {},
        1,
        twin(r.vpa.index_fit(), "year", FITTED[:2], series="survey_2"),
    ),
    "residuals": lambda r: (
        [r.crab],
        {"series": TWO},
        0,
        twin(r.crab.index_fit(), "year", ["residual"], series=TWO[0]),
    ),
    "stock_recruit": lambda r: (
        [r.curve],
        {"up_to": 1e5},
        0,
        np.vstack(
            [
                twin(r.curve.residuals(), "spawning_biomass", ["recruits"]),
                twin(r.curve.predict([1e3, 5e4]), "spawning_biomass", ["median"]),
            ]
        ),
    ),
    "recruitment_residuals": lambda r: (
        [r.curve],
        {},
        1,
        twin(r.curve.residual_trend(), "year", ["value", "smooth"], series="innovation"),
    ),
    "recruitment_autocorrelation": lambda r: (
        [r.curve],
        {},
        1,
        twin(r.curve.residual_autocorrelation(), "lag", ["p_value"], series="residual"),
    ),
    "recruitment_normality": lambda r: (
        [r.curve],
        {},
        0,
        twin(r.curve.residual_quantiles(), "expected", ["value"], series="residual"),
    ),
    "recruitment_jackknife": lambda r: (
        [r.curve],
        {},
        2,
        twin(r.curve.jackknife(), "year", ["sd"]),
    ),
    "recruitment_bootstrap": lambda r: ([r.bootstrap, r.curve], {}, 2, bootstrap_bars(r)),
    "recruitment_profile": lambda r: (
        [r.curve],
        {"points": 11},
        0,
        twin(r.curve.summary(), "b", ["a"]),
    ),
    "yield_curve": lambda r: (
        [r.points],
        {},
        0,
        twin(r.points.yield_curve(), "spawning_biomass", ["catch", "catch_lower", "catch_upper"]),
    ),
    "per_recruit": lambda r: (
        [r.points],
        {},
        1,
        twin(r.points.per_recruit.table(), "f", ["ypr_g"], point="f_01"),
    ),
    "kobe": lambda r: (
        [r.status],
        {},
        0,
        np.vstack(
            [
                twin(r.status.kobe(), "sb_ratio", ["f_ratio"]),
                twin(r.status.kobe().tail(1), "sb_ratio", ["f_ratio_lower", "f_ratio_upper"]),
            ]
        ),
    ),
    "harvest_rule": lambda r: (
        [r.rule],
        {},
        0,
        twin(r.rule.table(), "spawning_biomass", ["f_ratio"]),
    ),
    "forecast": lambda r: (
        [r.forecast, r.state_space],
        {},
        1,
        np.vstack(
            [twin(r.forecast.catch(), "year", BAND, beta=name) for name in ("0.8", "current")]
        ),
    ),
    "ridge_search": lambda r: (
        [r.ridge],
        {},
        0,
        twin(r.ridge.table(), "lambda", ["score"], stage="coarse"),
    ),
    "alpha_profile": lambda r: (
        [r.vpa, [0.8, 1, 1.2]],
        {},
        0,
        twin(r.vpa.alpha_profile([0.8, 1, 1.2]), "alpha", ["drop"]),
    ),
    "natural_mortality_sensitivity": lambda r: (
        [r.vpa, [0.5, 1]],
        {},
        2,
        twin(r.vpa.natural_mortality_sensitivity([0.5, 1]), "year", ["recruits"]),
    ),
    "widrig": lambda r: (
        [r.widrig],
        {},
        0,
        np.vstack(
            [twin(r.widrig.table(), "effort", ["total_mortality"]), [0, r.widrig.natural_mortality]]
        ),
    ),
    "recovery_ban": lambda r: (
        [r.recovery],
        {},
        0,
        twin(r.recovery.table(), "spawning_biomass", ["recovered_percent"]),
    ),
    "predictive_check": lambda r: (
        [r.predictive_check],
        {},
        1,
        sideways(
            r.predictive_check.table().query("statistic == 'trend' and series != 'all'")["observed"]
        ),
    ),
    "pareto_k": lambda r: (
        [loo := r.comparison.loos["変動"]],
        {},
        0,
        twin(loo.table().assign(row=1), "pareto_k", ["row"], series=TWO[0]),
    ),
    "loo_comparison": lambda r: (
        [r.comparison],
        {},
        0,
        sideways(r.comparison.table()["difference"]),
    ),
    "prior_posterior": lambda r: (
        [r.sensitivity],
        {"priors": ["soft_to_hard", "recruits"]},
        0,
        twin(
            r.sensitivity.densities(),
            "value",
            ["prior_density", "posterior_density"],
            prior="soft_to_hard",
        ),
    ),
    "prior_sensitivity": lambda r: (
        [r.sensitivity],
        {},
        0,
        sideways(r.sensitivity.table()["sensitivity"]),
    ),
    "retrospective": lambda r: (
        [r.retrospective],
        {},
        2,
        twin(r.retrospective.trajectories(), "year", ["median"], quantity="recruits"),
    ),
    "hindcast": lambda r: (
        [r.hindcast],
        {"series": TWO},
        1,
        twin(r.hindcast.predictions(), "year", ["predicted", "observed"], series=TWO[1]),
    ),
    "one_step_residuals": lambda r: (
        [residuals := OneStepResiduals(residuals_of(r.hindcast))],
        {"series": TWO},
        1,
        twin(residuals.table(), "year", ["residual"], series=TWO[1]),
    ),
    "leave_out_indices": lambda r: (
        [study := sc.leave_out_indices(r.vpa)],
        {},
        2,
        twin(study.trajectories(), "year", ["median"], quantity="recruits"),
    ),
    "self_test": lambda r: (
        [r.self_test],
        {},
        1,
        twin(r.self_test.by_year(), "year", ["median", "lower", "upper"], quantity="biomass"),
    ),
    "calibration": lambda r: (
        [r.calibration],
        {},
        0,
        twin(r.calibration.ranks(), "rank_from", ["count"], quantity="spawning_biomass"),
    ),
    "forecast_by_class": lambda r: (
        [r.forecast, r.state_space],
        {"classes": [2, 3]},
        1,
        np.vstack(
            [
                twin(r.forecast.by_class("numbers"), "year", BAND, beta="0.8", age=3),
                twin(r.state_space.numbers_at_age(), "year", BAND, age=3),
            ]
        ),
    ),
    "catch_of_rule": lambda r: (
        [r.points, r.rule],
        {},
        0,
        twin(r.points.catch_of_rule(r.rule), "spawning_biomass", ["catch"]),
    ),
    "spr_and_rps": lambda r: (
        [r.status],
        {},
        1,
        twin(r.status.spr_and_rps(), "year", ["recruits_per_kg", "recruits_per_kg_upper"]),
    ),
    "recruitment_covariate": lambda r: (
        [r.covariate],
        {},
        0,
        twin(r.covariate.effects(), "year", ["factor", "observed"]),
    ),
    "catch_and_effort": lambda r: (
        [gears := sc.example_folder("cod") / "catch_by_gear_tonnes.csv", r.yearly("recruits")],
        {},
        0,
        twin(sc.read_table(gears).reset_index(), "year", ["offshore_trawl"]) - [0.5, 0],
    ),
    "cpue_forecast": lambda r: (
        [table := sc.forecast_cpue(r.yearly("biomass"), r.yearly("recruits").drop(r.vpa.years[5]))],
        {},
        0,
        twin(table, "leading", ["observed", "predicted", "lower", "upper"]),
    ),
    "net_calibration": lambda r: (
        [r.nets],
        {},
        0,
        twin(r.nets.table(), "width", ["observed", "ratio", "lower", "upper"]),
    ),
    "cpue_index": lambda r: (
        [r.cpue],
        {},
        0,
        twin(r.cpue.index(), "year", ["index", "lower", "upper", "nominal"]),
    ),
    "cpue_residuals": lambda r: (
        [r.cpue],
        {},
        0,
        twin(r.cpue.residuals_by(), "year", ["q05", "q25", "q50", "q75", "q95"]),
    ),
    "length_mixture": lambda r: (
        [r.lengths],
        {},
        1,
        twin(r.lengths.fitted(), "length", ["observed"], year=2024),
    ),
    "instar_histogram": lambda r: ([r.instars], {}, 0, instar_counts(r)),
    "instar_residuals": lambda r: (
        [r.instars],
        {},
        0,
        twin(
            t := r.instars.fitted("year").eval("x = (width_from_mm + width_to_mm) / 2"),
            "x",
            ["residual"],
            sex=t["sex"].iloc[0],
        ),
    ),
}


def drawn(ax):
    """The (x, y) of every mark; for a coloured surface, each cell's x and value."""
    found = [line.get_xydata() for line in ax.lines]
    for each in ax.collections:
        if isinstance(each, QuadMesh):
            edges = each.get_coordinates()[:-1, :, 0]
            middles = (edges[:, 1:] + edges[:, :-1]) / 2
            found.append(np.column_stack([middles.ravel(), each.get_array().ravel()]))
        elif isinstance(each, PathCollection):
            found.append(np.asarray(each.get_offsets()))
        elif isinstance(each, PolyCollection | LineCollection):
            found += [path.vertices for path in each.get_paths()]
    steps = [patch.get_data() for patch in ax.patches if isinstance(patch, StepPatch)]
    return np.vstack(found + [np.column_stack([s.edges[:-1], s.values]) for s in steps])


def rendered_texts(figure, monkeypatch):
    """Draw the figure, failing on a missing glyph, and return the texts that appear."""
    texts, draw = [], Text.draw
    monkeypatch.setattr(Text, "draw", lambda text, to: (texts.append(text), draw(text, to)))
    with warnings.catch_warnings(action="error"):
        FigureCanvasAgg(figure).draw()
    return [text for text in texts if text.get_visible() and text.get_text().strip()]


def test_every_plot_has_a_case_and_a_line_in_the_manual():
    plots = set(sc.plot.__all__) - {"to_figure"}
    manual = (Path(__file__).parents[3] / "docs" / "plots.md").read_text(encoding="utf-8")
    assert set(CASES) == plots
    assert [name for name in plots if f"`{name}(" not in manual] == []


@pytest.mark.parametrize("name", CASES)
def test_a_plot_takes_axes_or_a_figure_and_a_language(name):
    options = list(inspect.signature(getattr(sc.plot, name)).parameters.values())[-2:]
    assert [(each.name, each.default) for each in options] in (
        [("ax", None), ("lang", "en")],
        [("figure", None), ("lang", "en")],
    )
    assert all(each.kind == each.KEYWORD_ONLY for each in options)


@pytest.mark.parametrize("lang", ["en", "ja"])
@pytest.mark.parametrize("name", CASES)
def test_a_plot_shows_its_twin_and_can_be_read(results, name, lang, monkeypatch):
    arguments, options, panel, wanted = CASES[name](results)
    settings = dict(dict.items(matplotlib.rcParams))
    figure = sc.plot.to_figure(getattr(sc.plot, name), *arguments, **options, lang=lang)
    assert dict(dict.items(matplotlib.rcParams)) == settings

    ax, wanted = figure.axes[panel], wanted[np.isfinite(wanted).all(axis=1)]
    assert len(wanted)
    assert np.isclose(wanted[:, None], drawn(ax), rtol=1e-9).all(axis=2).any(axis=1).all()

    texts = rendered_texts(figure, monkeypatch)
    page = figure.bbox.padded(1)
    boxes = {text.get_text(): text.get_window_extent() for text in texts}
    assert [
        t for t, box in boxes.items() if not all(page.contains(*c) for c in box.corners())
    ] == []
    for legend in filter(None, [*figure.legends, ax.get_legend()]):
        assert not any(legend.get_window_extent().overlaps(each.bbox) for each in figure.axes)
    words = " ".join(boxes)
    if lang == "ja":
        assert set(re.findall("[A-Za-z]{2,}", words)) <= LATIN | SIMULATED_INDICES
    else:
        assert not re.search("[a-z]_[a-z]|_[0-9]+_", words), "an identifier has no label"
