"""report.html in a real browser."""

import re
import shutil

import pandas as pd
import pytest
from playwright.sync_api import sync_playwright
from python_calamine import CalamineWorkbook

import pysnowcrab as sc

NAME = "=1+1 <script>alert(1)</script> $x_1$ {{ 7*7 }} ホッケ"
BROWSER = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)


@pytest.fixture(scope="module")
def browser():
    if BROWSER is None:
        pytest.skip("needs Chromium on the PATH")
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=BROWSER)


@pytest.fixture(scope="module")
def japanese_report(quick_example, made_once):
    """The cod report in Japanese, with awkward names for the stock and its index."""

    def make(folder):
        edits = {
            "マダラ本州太平洋北部系群": NAME,
            "[data.indices.survey]": '[data.indices."=<i>$a$"]',
        }
        with pytest.warns(sc.AssessmentWarning):
            result = sc.assess(quick_example("cod", folder, edits), diagnostics=True)
        result.write(folder / "out", lang="ja")

    return made_once("japanese cod", make) / "out" / "report.html"


@pytest.fixture(params=["en", "ja"])
def report(request):
    if request.param == "ja":
        return request.getfixturevalue("japanese_report")
    return request.getfixturevalue("crab_results") / "report.html"


@pytest.mark.parametrize(("width", "media"), [(1280, "screen"), (360, "screen"), (700, "print")])
def test_the_page_is_quiet_offline_and_fits_its_width(browser, report, width, media):
    page, events = browser.new_page(viewport={"width": width, "height": 720}), []
    page.on("console", lambda message: events.append(message.text))
    page.on("pageerror", lambda error: events.append(str(error)))
    page.on("request", lambda request: events.append(request.url))
    page.emulate_media(media=media)
    page.goto(report.as_uri())
    assert [event for event in events if not event.startswith("data:")] == [report.as_uri()]
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 300)")
    if width == 1280:
        bottoms = page.eval_on_selector_all(
            ".card", "all => all.map(c => c.getBoundingClientRect().bottom)"
        )
        assert len(bottoms) == 4
        assert max(bottoms) < 720
        assert edge(page.locator(".overview"), "bottom") < 720
    if width == 360:
        assert edge(page.locator(".scenario > svg:visible").first, "bottom") < 720
        assert edge(page.locator("th.marked").first, "right") <= width
        assert page.evaluate("[...document.images].every(image => image.width <= innerWidth)")
    # On paper nothing is folded away, and nothing can be scrolled to.
    tables = page.locator(".table table").all()
    assert all(table.is_visible() for table in tables) == (media == "print")
    if media == "print":
        assert max(edge(table, "right") for table in tables) <= width
    page.close()


def edge(element, side):
    return element.evaluate(f"element => element.getBoundingClientRect().{side}")


def test_choosing_a_beta_redraws_the_figure_and_the_summary(browser, crab_results):
    page = browser.new_page(java_script_enabled=False, offline=True)
    page.goto((crab_results / "report.html").as_uri())
    catches = pd.read_csv(crab_results / "tables" / "mean_catch.csv", index_col=0)["2026"]
    assert "β = 0.8, as advised" in page.locator(".summary").inner_text()
    lines = set()
    for button, scenario in (("0.5", "0.5"), ("Current F", "current"), ("0.8", "0.8")):
        page.get_by_label(button, exact=True).check()
        row = page.locator(".summary tr:visible", has_text="Mean catch in 2026").inner_text()
        assert f"{catches[scenario]:,.0f} t" in row
        assert page.locator(".scenario > svg:visible").count() == 2
        lines.add(page.locator("polyline.future:visible").first.get_attribute("points"))
        assert page.locator(".headline").nth(1).inner_text() == f"{catches['0.8']:,.0f} t"
    assert len(lines) == 3


def test_the_inputs_are_folded_until_they_are_asked_for(browser, crab_results):
    page = browser.new_page()
    page.goto((crab_results / "report.html").as_uri())
    row = page.locator("td", has_text="since use_cpue is false")
    assert not row.is_visible()
    page.get_by_text("What became of each input").click()
    assert row.is_visible()


def test_the_first_screen_agrees_with_the_tables(browser, crab_results):
    page = browser.new_page()
    page.goto((crab_results / "report.html").as_uri())
    spawners, catch, beta, trust = page.locator(".headline").all_inner_texts()
    tables = {
        name: pd.read_csv(crab_results / "tables" / f"{name}.csv", index_col=0)
        for name in ("spawning_biomass", "mean_catch", "prob_above_target")
    }
    assert spawners == f"{tables['spawning_biomass'].loc[2024, 'mean']:,.0f} t"
    assert catch == f"{tables['mean_catch'].loc['0.8', '2026']:,.0f} t"
    chances = tables["prob_above_target"]["2036"].drop("current")
    assert beta == f"β = {max(map(float, chances.index[chances >= 50])):g}"
    # The report's model converges, but misses trends in the survey.
    assert trust == "Read the warnings"
    assert "Predictive check" in page.locator(".card.warn").inner_text()
    assert re.search("not fit its data.*ar1.*snow-crab-ensemble", page.inner_text("p.warn"))
    chance = tables["prob_above_target"].loc["0.8", "2028"]
    summary = page.inner_text(".summary")
    assert re.search(f"2028, with .* Chance above the target {chance:.0f}%", summary)
    assert "The rule does not cut F." in summary


def test_users_text_stays_text(browser, japanese_report):
    page = browser.new_page()
    page.goto(japanese_report.as_uri())
    assert page.locator("h1").inner_text() == page.title() == NAME
    assert page.locator("script, i").count() == 0
    table = pd.read_csv(japanese_report.parent / "tables" / "index_parameters.csv")
    assert table["series"][0] == "'=<i>$a$_1"


def test_the_japanese_report_brings_its_font_and_has_no_english_sentence(browser, japanese_report):
    page = browser.new_page()
    page.goto(japanese_report.as_uri())
    assert page.evaluate("document.fonts.ready.then(all => [...all].map(f => f.status))") == [
        "loaded"
    ]
    shown = page.locator("h2, p, li, th, td, figcaption, summary, label")
    assert (
        re.findall(r"[A-Za-z]{2,} [a-z]{2,} [a-z]{2,}", "|".join(shown.all_text_contents())) == []
    )
    # Only the account of the inputs, which is folded away, names files and columns.
    text = page.inner_text("body")
    assert re.findall(r"[a-z]+_[a-z]+", text) == []
    terms = (
        "要約表",
        "親魚量の動向",
        "2024 年漁期の漁獲量予測平均値",
        "90%予測区間",
        "漁獲割合（%）",
        "6+",
    )
    assert [term for term in terms if term not in text] == []
    assert re.findall("算定漁獲量|90% 区間|採用値", page.text_content("body")) == []
    assert page.evaluate(
        "[...document.querySelectorAll('.amount')].every(a => a.getClientRects().length < 2)"
    )


def test_the_workbook_is_japanese_and_rounded_with_ages_by_years(japanese_report):
    book = CalamineWorkbook.from_path(japanese_report.with_suffix(".xlsx"))
    assert book.sheet_names[:2] == ["要約表", "目次"]
    assert book.get_sheet_by_name("要約表").to_python()[1][0] == NAME
    headings, *rows = book.get_sheet_by_name("年齢別資源尾数（千尾）").to_python()[-7:]
    exact = pd.read_csv(japanese_report.parent / "tables" / "numbers_at_age.csv")
    exact = exact.pivot(index="age", columns="year", values="mean")
    assert headings == ["年齢", *range(1996, 2023)]
    assert [row[0] for row in rows] == ["1", "2", "3", "4", "5", "6+"]
    assert [row[1:] for row in rows] == exact.round().to_numpy().tolist()
    verdicts = {row[1] for row in book.get_sheet_by_name("診断項目").to_python()}
    assert verdicts == {"", "判定", "合格", "警告"}
