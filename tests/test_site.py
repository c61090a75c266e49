"""The built site, in Chromium with no network."""

import re

import pytest

import fdlib
from tests.cells import ROOT
from tests.lab import chromium

pytestmark = pytest.mark.browser

CLIPPED = """[...document.querySelectorAll('.table-wrapper, div.math')]
    .filter(box => box.scrollWidth > box.clientWidth + 1)
    .map(box => box.textContent.slice(0, 60))"""


def test_no_claim_or_equation_is_cut_off_on_a_laptop():
    from playwright.sync_api import sync_playwright

    site = ROOT / "build/site"
    pages = [*site.glob("notebooks/*.html"), *site.glob("figures/claims*.html")]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium())
        page = browser.new_page(viewport={"width": 1440, "height": 900})
        for path in [*pages, site / "figures/reproduction.html"]:
            page.goto(path.as_uri())
            page.evaluate("window.MathJax?.startup?.promise?.then(() => true)")
            assert page.evaluate(CLIPPED) == [], path.name
        browser.close()


def test_the_site_draws_its_equations_and_searches_with_no_network():
    from playwright.sync_api import expect, sync_playwright

    site, asked = ROOT / "build/site", []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium())
        page = browser.new_context(offline=True).new_page()
        page.on("request", lambda request: asked.append(request.url))
        for path in [
            site / "index.html",
            site / "figures/README.html",
            *site.glob("notebooks/*.html"),
        ]:
            page.goto(path.as_uri())
            expect(page.locator(".math mjx-container")).to_have_count(page.locator(".math").count())
            assert not page.locator("mjx-merror").count(), path.name
            assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        page.goto((site / "notebooks/02_inside_rlx_prox.html").as_uri())
        expect(page.locator("div.math mjx-container").first).to_be_visible()
        assert not page.locator(".sidebar-tree a[href*='claims_calibrated']").count()
        page.goto((site / "reference.html").as_uri())
        names = page.locator("dl.py > dt[id]").evaluate_all("all => all.map(dt => dt.id)")
        places = [names.index(k) for k in ("fdlib.Cell", "fdlib.paper.rlx_prox", "fdkit.solve")]
        assert names[0] == "fdlib.Scenario" and places == sorted(places)
        public = {*fdlib.__all__, *fdlib.paper.__all__} - {"__version__"}
        assert public <= {part for name in names for part in name.split(".")}
        page.goto((site / "search.html").as_uri() + "?q=angular_spread_deg")
        expect(
            page.locator("#search-results").get_by_role("link", name="Reference")
        ).to_be_visible()
        page.goto((site / "search.html").as_uri() + "?q=ceiling")
        expect(page.locator("#search-results li > a").first).to_have_attribute(
            "href", re.compile("^docs/")
        )
        page.goto((site / "reference.html").as_uri())
        assert "*drop*" not in page.inner_text("article")
        browser.close()
    assert all(url.startswith(("file:", "data:", "blob:")) for url in asked)


@pytest.mark.parametrize(
    ("name", "picture", "growth"),
    [
        ("figures/README", "td img", 1.5),
        ("docs/findings", "article img", 1.1),
        ("notebooks/01_start_here", ".cell_output img", 1),
    ],
)
def test_a_click_enlarges_a_picture(name, picture, growth):
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium())
        page = browser.new_context(offline=True).new_page()
        page.goto((ROOT / f"build/site/{name}.html").as_uri())
        small = page.locator(picture).first
        source, width = small.evaluate("image => [image.src, image.width]")
        small.click()
        page.wait_for_url(source)
        assert page.locator("img").evaluate("image => image.width") >= growth * width
        browser.close()


def test_every_picture_of_the_gallery_links_to_its_file():
    """GitHub and JupyterLab run no script of ours, so there only such a link enlarges it."""
    gallery = (ROOT / "figures/README.md").read_text("utf-8")
    assert len(re.findall(r"\[!\[[^]]*\]\((\S+?)\)\]\(\1\)", gallery)) == gallery.count("![")
