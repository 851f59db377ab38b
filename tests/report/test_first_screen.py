"""What the first screen says, against the assessment's own tables and the source reports."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pysnowcrab as sc
from pysnowcrab.core.checks import Check, Checks
from pysnowcrab.core.messages import Message
from pysnowcrab.report.answers import cards
from pysnowcrab.report.fan_chart import fans
from pysnowcrab.report.language import Wording, label, translate, worded
from pysnowcrab.report.misfit import misfit
from pysnowcrab.report.outlook import Outlook, recent_change
from pysnowcrab.report.overview import overview_of
from pysnowcrab.report.summary_table import scenario_rows, standing_rows, trend_word, yearly_table


@pytest.fixture(scope="module")
def assessed(quick_example, tmp_path_factory):
    def assess(name, edits=None):
        with warnings.catch_warnings(action="ignore", category=sc.AssessmentWarning):
            return sc.assess(quick_example(name, tmp_path_factory.mktemp(name), edits))

    return assess


@pytest.fixture(scope="module")
def cod(assessed):
    """With a limit that the stock is above now, and below in the year of the advice."""
    fixed = 'noise = { kind = "backward" }\nprocedures.quota.fixed_catch = 3000'
    edits = {"sb_limit = 3200": "sb_limit = 8000", 'noise = { kind = "backward" }': fixed}
    return assessed("cod", edits)


def rows_of(result, scenario):
    outlook = Outlook(result)
    return {row.name: row for row in standing_rows(outlook) + scenario_rows(outlook, scenario)}


def test_a_fall_below_the_limit_is_not_hidden(cod):
    rows, mean = rows_of(cod, "0.75"), cod.forecast.mean_spawning_biomass().set_index("beta")
    spawners = mean.at["0.75", 2024]
    assert not rows["Spawning biomass in 2022"].alarming
    assert rows["Mean spawning biomass in 2024"][1:] == (
        f"{spawners:,.0f} t, below the limit of 8,000 t ({spawners / 8000:.2f} times).",
        True,
    )
    # The rule by hand: beta, times the way from the ban level of 400 t to the limit.
    assert rows["The rule and F in 2024"].text == (
        "The rule cuts F in every simulated future. "
        f"Mean F is {0.75 * (spawners - 400) / 7600:.2f} times Fmsy."
    )
    worst = mean.loc["0.75", :2034].astype(float).idxmin()
    assert rows["Worst year up to 2034"].text.startswith(f"{worst}, with")
    assert "The rule cuts F in every simulated future." in repr(cod)


def test_the_advice_stands_beside_the_last_catch(cod):
    data = cod.fit.data
    last = (data.catch[2022] * data.weight[2022]).sum() / 1000
    ratio = cod.summary()["advice"]["catch"] / last
    text = rows_of(cod, "0.75")["Mean catch in 2024"].text
    assert text.endswith(f"That is {ratio:.2f} times the {last:,.0f} t caught in 2022.")


def test_only_the_rule_is_said_to_cut_f(cod):
    question = "The rule and F in 2024"
    assert rows_of(cod, "current")[question][1:] == (
        "The rule does not set this year's F. Mean F is 0.90 times Fmsy.",
        False,
    )
    assert question not in rows_of(cod, "quota")
    assert rows_of(cod, "quota")["Mean catch in 2024"].text.startswith("3,000 t. That is")


def test_the_last_years_are_those_of_the_cod_report(cod):
    """Its summary table prints F/Fmsy of 0.85 and 0.90, and 37% and 45% caught."""
    table = yearly_table(Outlook(cod)).set_index("year").loc[2022:2023]
    assert list(table["f_ratio"]) == pytest.approx([0.85, 0.90], abs=0.02)
    assert list(table["exploitation"]) == pytest.approx([0.37, 0.45], abs=0.02)


def test_current_f_of_another_selectivity_gets_no_ratio_to_fmsy(assessed):
    result = assessed("cod", {"current_f = 0.9": "current_years = [2022]"})
    ratios = Outlook(result).ahead("0.75")["f_ratio"]
    assert np.isnan(ratios[2023]) and ratios[2024] == pytest.approx(0.75)


def test_with_levels_by_draw_the_cut_is_at_the_rules_one_limit(assessed):
    adopted = "f_msy = 1\nsb_target = 10900\nsb_limit = 3200\nsb_ban = 400\nspr_msy_percent = 5.9"
    edits = {
        f"[reference_points.adopted]\n{adopted}": "",
        "# bootstrap = 1000": "full_uncertainty = true\nbootstrap = 20",
        "adopted = { a": "# { a",
        "years = 32": "years = 12",
        "simulations = 300": "simulations = 100",
    }
    result = assessed("cod", edits)
    paths = result.forecast.paths["spawning_biomass"].sel(beta="1.0")
    counted = 100 * (paths < result.points.sb_limit).mean("path").to_numpy()
    assert counted.max() > 5
    assert list(Outlook(result).ahead("1.0")["below_rule"]) == pytest.approx(counted, abs=1.5)


def test_the_card_of_the_advice_names_what_else_sets_the_catch(assessed):
    result = assessed("atka-mackerel", {"years = 12": "years = 12\nlimits.rise_percent = 10"})
    card = cards(Outlook(result))[1]
    assert card.gist.endswith("also follows these settings: limits.")
    assert "also follows these settings: limits." in card.as_text()


def test_a_stock_without_a_status_is_compared_with_no_level(cod):
    result = replace(cod, status=replace(cod.status, draws=cod.status.draws * np.nan))
    overview = overview_of(Outlook(result))
    said = str([overview.legend, overview.rows, [each.rows for each in overview.scenarios]])
    assert [word for word in ("target", "limit", "Fmsy", "nan") if word in said] == []


@pytest.mark.parametrize(
    ("spawners", "verdict"),
    [
        ([5.1, 3.8, 4.9, 7.6, 9.9], "Rising"),  # the cod report's figures and verdict
        ([2.9, 2.8, 2.7, 4.3, 6.9], "Rising"),  # the crab report's
        ([50, 10, 10.5, 9.8, 10.2, 10], "Stable"),
        ([10, 9.5, 9, 8.5, 8], "Falling"),
    ],
)
def test_the_trend_is_that_of_the_last_five_years(spawners, verdict):
    assert trend_word(recent_change(pd.Series(spawners))) == verdict


@given(st.floats(0.5, 2))
def test_steady_growth_is_recovered(factor):
    assert recent_change(pd.Series(factor ** np.arange(9))) == pytest.approx(
        factor**4 - 1, abs=1e-9
    )


def test_too_few_years_have_no_trend():
    assert np.isnan(recent_change(pd.Series([1.0, 2, 3, 4])))
    assert np.isnan(recent_change(pd.Series([1, 2, np.nan, 4, 5])))


def test_the_figure_can_be_read_back_from_its_ticks(cod):
    fan = fans(Outlook(cod), "spawning_biomass", {"limit": 8000})["0.5"]
    to_tonnes, to_year = (
        np.poly1d(
            np.polyfit([at for at, _ in ticks], [float(t.replace(",", "")) for _, t in ticks], 1)
        )
        for ticks in (fan.amounts, fan.years)
    )
    x, y = np.array([pair.split(",") for pair in fan.lines["future"].split()], float).T
    wanted = cod.forecast.mean_spawning_biomass().set_index("beta").loc["0.5", :2034]
    assert to_year(x[1:]) == pytest.approx(list(wanted.index), abs=0.02)
    assert to_tonnes(y[1:]) == pytest.approx(list(wanted), abs=10)
    assert to_tonnes(fan.levels["limit"]) == pytest.approx(8000, abs=10)


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("Predictive check", "does not fit its data well"),
        (Message("{check} ({member})", check="Predictive check", member="walk"), "well: walk."),
        ("Retrospective pattern", "revises the estimate in the same direction"),
    ],
)
def test_a_misfit_is_put_in_plain_words_with_what_to_run(cod, name, said):
    def verdict(tone):
        return misfit(replace(cod, _checks=Checks((Check(name, tone, ""),))))

    assert said in verdict("warn") and verdict("warn").endswith("(pysnowcrab compare).")
    assert verdict("pass") is None


def test_the_japanese_suits_the_stock(cod):
    last = Message("Spawning biomass in {year}", year=2022)
    with worded(cod._wording):
        assert translate(last, "ja") == "2022 年漁期の親魚量"
        assert (label("year", "ja"), label("survey_6", "ja")) == ("漁期年", "調査（6歳以上）")
        assert translate(Message("{percent:.4g}% interval", percent=90), "ja") == "90%信頼区間"
        assert label("survey_6", "en") == "survey_6"
    assert translate(last, "ja") == "2022 年の親魚量"


def test_a_count_of_years_is_no_fishing_year():
    with worded(Wording(fishing_years=True)):
        assert translate(Message("In {year}", year=5), "ja") == "5 年"
