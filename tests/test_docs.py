"""The manual's code runs, its links lead somewhere, and its measured blocks are filled."""

import re
from collections import Counter
from urllib.parse import unquote, urlsplit

import matplotlib.pyplot as plt
import nbformat
import pytest
from markdown_it import MarkdownIt

from benchmarks.pages import DOCS, ROOT

PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))


def text_of(path):
    if path.suffix != ".ipynb":
        return path.read_text(encoding="utf-8")
    cells = nbformat.read(path, as_version=4).cells
    return "\n\n".join(cell.source for cell in cells if cell.cell_type == "markdown")


def tokens(path):
    return MarkdownIt().enable("table").parse(text_of(path))


def python_blocks(page):
    """Return each block, padded so that a traceback gives its line in the page."""
    fences = [token for token in tokens(page) if token.type == "fence"]
    return ["\n" * (t.map[0] + 1) + t.content for t in fences if t.info.strip() == "python"]


def anchors(page):
    """Return the anchors that GitHub gives to a page's headings."""
    parsed, seen, found = tokens(page), Counter(), set()
    for at, token in enumerate(parsed):
        if token.type == "heading_open":
            words = "".join(child.content for child in parsed[at + 1].children)
            slug = re.sub(r"[^\w\- ]", "", words.lower()).replace(" ", "-")
            found.add(f"{slug}-{seen[slug]}" if seen[slug] else slug)
            seen[slug] += 1
    return found


def broken_links(page):
    inline = [child for token in tokens(page) for child in token.children or []]
    links = [child.attrs.get("href") or child.attrs.get("src") for child in inline]
    return [link for link in links if link and not resolves(page, link)]


def resolves(page, link):
    parts = urlsplit(link)
    if parts.scheme:
        return True
    target = page.parent / unquote(parts.path) if parts.path else page
    if not target.exists():
        return False
    return not parts.fragment or unquote(parts.fragment) in anchors(target)


def unfilled_blocks(page):
    text = text_of(page)
    filled = re.findall(r"<!-- begin (\S+) -->\s*\S.*?<!-- end \1 -->", text, re.DOTALL)
    return [name for name in re.findall(r"<!-- begin (\S+) -->", text) if name not in filled]


def label(path):
    return path.relative_to(ROOT).as_posix()


@pytest.mark.filterwarnings("ignore::pysnowcrab.AssessmentWarning")
@pytest.mark.parametrize("page", [page for page in PAGES if python_blocks(page)], ids=label)
def test_the_code_of_a_page_runs_in_order_in_an_empty_folder(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    try:
        for block in python_blocks(page):
            exec(compile(block, str(page), "exec"), namespace)
    finally:
        plt.close("all")


@pytest.mark.parametrize("page", PAGES + NOTEBOOKS, ids=label)
def test_every_link_leads_to_a_file_and_a_heading(page):
    assert broken_links(page) == []


@pytest.mark.parametrize("page", PAGES, ids=label)
def test_every_measured_block_is_filled(page):
    assert unfilled_blocks(page) == []


def test_a_faulty_page_is_caught(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "# The `fit`, again\n\n"
        "[good](#the-fit-again) [bad](page.md#the-fit) ![bad](gone.png) `[code](gone.md)`\n\n"
        "<!-- begin empty -->\n<!-- end empty -->\n\n"
        "<!-- begin full -->\n1\n<!-- end full -->\n\n"
        "<!-- begin open -->\n2\n",
        encoding="utf-8",
    )
    assert broken_links(page) == ["page.md#the-fit", "gone.png"]
    assert unfilled_blocks(page) == ["empty", "open"]
