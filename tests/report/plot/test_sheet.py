"""What holds for every plot: where it draws, its style, and users' text."""

import io
import subprocess
import sys
import warnings

import matplotlib
import nbformat
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import pyplot
from matplotlib.figure import Figure
from nbclient import NotebookClient

import pysnowcrab as sc
from pysnowcrab.report.plot.style import Numbers

CURVE = sc.StockRecruit("ricker", a=np.linspace(9, 11, 20), b=0.001, sd=0.3)


def pixels(figure):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        figure.savefig(buffer := io.BytesIO(), format="raw", dpi=50)
    return buffer.getvalue()


def test_a_plot_goes_into_the_users_own_axes_and_leaves_their_layout_alone():
    figure = Figure(figsize=(9, 4))
    left, right = figure.subplots(1, 2)
    place = right.get_position().bounds
    assert sc.plot.stock_recruit(CURVE, up_to=3000, ax=right) is right
    assert right.lines and not left.lines
    assert right.get_position().bounds == place
    assert tuple(figure.get_size_inches()) == (9, 4)


@pytest.mark.parametrize("layout", [None, "constrained", "tight"])
def test_panels_go_into_the_users_own_figure(layout):
    figure = Figure(figsize=(9, 4), layout=layout)
    assert sc.plot.recruitment_bootstrap(CURVE, figure=figure) is figure
    pixels(figure)
    assert len(figure.axes) == 3
    assert tuple(figure.get_size_inches()) == (9, 4)
    assert not any(figure.legends[0].get_window_extent().overlaps(ax.bbox) for ax in figure.axes)


def test_by_default_the_figure_is_pyplots_so_that_show_finds_it():
    ax = sc.plot.stock_recruit(CURVE, up_to=3000)
    assert pyplot.gcf() is ax.figure
    pyplot.close(ax.figure)


def test_a_script_needs_no_pyplot_and_keeps_its_settings():
    script = """
import io, sys, matplotlib, pysnowcrab as sc
settings = lambda: dict(dict.items(matplotlib.rcParams))
before = settings()
curve = sc.StockRecruit("ricker", a=10, b=0.001)
sc.plot.to_figure(sc.plot.stock_recruit, curve, up_to=9, lang="ja").savefig(io.BytesIO())
assert settings() == before
assert not {"matplotlib.pyplot", "matplotlib_fontja"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_figure_saved_later_under_other_settings_looks_the_same():
    now, later = (
        sc.plot.to_figure(sc.plot.stock_recruit, CURVE, up_to=3000, lang="ja") for _ in range(2)
    )
    expected = pixels(now)
    with matplotlib.rc_context({"font.family": "serif", "font.size": 22, "ytick.labelsize": 20}):
        assert pixels(later) == expected


def test_users_names_stay_text_in_either_language(small_crab):
    names = [r"$\frac{ and $5", "_draft", "昨年度の評価", "spawning_biomass"]
    for lang in ("en", "ja"):
        figure = sc.plot.to_figure(
            sc.plot.trajectories, dict.fromkeys(names, small_crab), lang=lang
        )
        pixels(figure)
        assert [text.get_text() for text in figure.axes[0].get_legend().get_texts()][:4] == names


def test_each_plot_shows_once_in_a_notebook():
    cells = [
        "import pysnowcrab as sc\ncurve = sc.StockRecruit('ricker', a=[9, 10], b=0.001)",
        "sc.plot.recruitment_bootstrap(curve)",
        "sc.plot.stock_recruit(curve, up_to=3000)",
        "figure = sc.plot.recruitment_bootstrap(curve)",
    ]
    cells[0] = f"%matplotlib inline\nimport sys\nsys.path[:0] = {sys.path!r}\n{cells[0]}"
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(c) for c in cells])
    NotebookClient(notebook, timeout=300).execute()
    shown = [sum("image/png" in o.get("data", {}) for o in c.outputs) for c in notebook.cells]
    assert shown == [0, 1, 1, 1]


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda fit: sc.plot.biomass(fit.data.catch), "needs a fitted stock.*got DataFrame"),
        (lambda fit: sc.plot.biomass(fit, lang="jp"), "lang: 'jp'"),
        (lambda fit: sc.plot.biomass(fit, ax=Figure()), "ax must be a Axes"),
        (lambda fit: sc.plot.trajectories([fit]), "must name each fit"),
        (lambda fit: sc.plot.trajectories({"a": fit}, "recruit"), "Did you mean 'recruits'"),
        (lambda fit: sc.plot.residuals(fit, series=["male_8"]), "series: 'male_8' is not known"),
        (lambda fit: sc.plot.residuals(fit, series=[]), "1 to 60 panels"),
        (lambda fit: sc.plot.stock_recruit(CURVE), "Give up_to"),
    ],
)
def test_a_mistake_gets_one_message_and_leaves_no_empty_figure(small_crab, draw, message):
    before = pyplot.get_fignums()
    with pytest.raises(sc.InputError, match=message):
        draw(small_crab)
    assert pyplot.get_fignums() == before


def test_ticks_are_written_in_full():
    assert Numbers().format_ticks([0, 0.5, 1]) == ["0.0", "0.5", "1.0"]
    assert Numbers().format_ticks([-2e6, 0, 2e6]) == ["−2,000,000", "0", "2,000,000"]
    assert Numbers().format_ticks([1e-6, 0.01, 3e9]) == ["10⁻⁶", "0.01", "3×10⁹"]
    assert Numbers().format_ticks([0, 5e-5, 1e-4]) == ["0", "5×10⁻⁵", "10⁻⁴"]


@given(st.integers(-3, 5), st.sampled_from([1, 2, 5]), st.integers(-20, 20))
def test_a_tick_reads_back_as_its_value(power, step, first):
    ticks = (first + np.arange(5)) * step * 10.0**power
    texts = Numbers().format_ticks(ticks)
    read = [float(text.replace(",", "").replace("−", "-")) for text in texts]
    np.testing.assert_allclose(read, ticks, atol=1e-12)
