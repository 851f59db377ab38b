"""report.html in a real browser."""

import re
import shutil

import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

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
    page.close()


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
    text = " | ".join(page.locator("h2, p, li, th, td, figcaption").all_inner_texts())
    assert "親魚量" in text
    assert re.findall(r"[A-Za-z]{2,} [a-z]{2,} [a-z]{2,}|[a-z]+_[a-z]+", text) == []
