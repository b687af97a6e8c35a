"""The book and the pages of a run, from a local folder, in headless Chromium."""

import shutil
from functools import cache
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest

from wsnlab.batch import notebooks
from wsnlab.cli import main

BOOK = Path(__file__).resolve().parents[1] / "build" / "book"
CHAPTERS = [f"notebooks/{path.stem}.html" for path in notebooks.bundled()]
pytestmark = pytest.mark.skipif(not BOOK.exists(), reason="the book is not built: run make book")

RAW_TEX = """() => {
    const copy = document.body.cloneNode(true);
    copy.querySelectorAll("pre, code, script, style, mjx-container").forEach(node => node.remove());
    return copy.textContent.match(/\\$|\\\\[a-zA-Z(\\[]+/g);
}"""


@cache
class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.links, self.ids, self.alts = [], {""}, []
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        values = dict(attributes)
        self.links += [values[name] for name in ("href", "src") if values.get(name)]
        self.ids.add(values.get("id"))
        self.alts += [values.get("alt") or ""] * (tag == "img")


def test_no_link_is_dead_and_every_picture_is_described():
    pages = [path for path in BOOK.rglob("*.html") if "_static" not in path.parts]
    assert len(pages) > 40
    for path in pages:
        for link in (urlsplit(each) for each in Page(path).links):
            if not link.scheme:
                target = (path.parent / unquote(link.path)).resolve() if link.path else path
                assert target.is_file(), (path.name, link.path)
                assert not link.fragment or unquote(link.fragment) in Page(target).ids, (path, link)
        assert all(" " in alt for alt in Page(path).alts), path.name


@pytest.fixture(scope="module")
def browser():
    program = next(
        filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
    )
    if not program:
        pytest.skip("no Chromium on PATH, so the book was not tested in a browser")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def visit(browser):
    """Open a file at a phone's width. A script error or a request to the web fails the test."""
    page, faults = browser.new_page(viewport={"width": 390, "height": 800}), []
    page.route(lambda url: url.startswith("http"), lambda route: route.abort())
    page.on("requestfailed", lambda request: faults.append(request.url))
    page.on("pageerror", lambda error: faults.append(error.message))

    def go(path, query=""):
        page.goto(path.as_uri() + query)
        page.evaluate("window.MathJax?.startup?.promise")
        return page

    yield go
    page.close()
    assert faults == []


def assert_typeset(page):
    assert page.locator("[data-mjx-error], [data-mml-node=merror], [fill=red]").count() == 0
    assert page.evaluate(RAW_TEX) is None


def assert_interactive(page):
    slider = page.locator(".wsn-slider").first
    before = slider.locator("img").screenshot()
    slider.locator("input").fill("0")
    assert slider.locator("img").screenshot() != before and slider.locator("b").inner_text() == "0"
    for hidden, handle in [
        ("Turn each arrow back", "Solution"),
        ("ok, within 1e-09: the length is 3", "Show the solution in code"),
    ]:
        assert not page.get_by_text(hidden).is_visible()
        page.get_by_text(handle, exact=True).first.click()
        page.get_by_text(hidden).wait_for(state="visible")


@pytest.mark.parametrize(
    "name",
    [
        *CHAPTERS,
        "index.html",
        "gallery.html",
        "api.html",
        "README.html",
        "figures/claims.html",
        "docs/glossary.html",
        "docs/errata.html",
        "docs/python.html",
        "docs/batch.html",
    ],
)
def test_a_page_is_typeset_and_fits_a_phone(visit, name):
    page = visit(BOOK / name)
    assert_typeset(page)
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_search_finds_water_filling(visit):
    page = visit(BOOK / "search.html", "?q=water-filling")
    page.locator("#search-results a[href*='07_decentralized']").first.wait_for()


def test_a_slider_moves_and_a_solution_unfolds(visit):
    assert_interactive(visit(BOOK / CHAPTERS[0]))


def test_the_pages_of_a_run_work_offline_too(visit, tmp_path):
    assert main(["reproduce", "00", "--out", str(tmp_path)]) == 0
    page = visit(tmp_path / CHAPTERS[0])
    assert page.locator("mjx-container").count() > 30
    assert_typeset(page)
    assert_interactive(page)
