"""Every page of the built site, served from a sub-path."""

import re
from functools import cache
from urllib.parse import unquote, urlsplit

import controls
import harness
import pytest
from contents import NOTEBOOKS, PAGES, SHORT_PATH, SOURCES, built
from playwright.sync_api import expect

import qvoter as qv


@cache
def anchors(name):
    return {tag["id"] for tag in built(name)(id=True)}


def broken_links(page, site):
    broken = []
    for link in set(page.eval_on_selector_all("a[href]", "links => links.map(a => a.href)")):
        parts = urlsplit(link)
        if parts.netloc != urlsplit(site).netloc:
            continue
        file = unquote(parts.path).removeprefix(f"{harness.SUB_PATH}/")
        name, anchor = file.removesuffix(".html"), unquote(parts.fragment)
        if not (harness.SITE / file).is_file() or (anchor and anchor not in anchors(name)):
            broken.append(link)
    return broken


def assert_wide_things_scroll_in_their_boxes(page, name):
    harness.fitted(page)
    scrolling = harness.scrolling(page)
    assert scrolling["faults"] == []
    if name in SHORT_PATH:
        assert len(scrolling["formulas"]) <= page.locator("div.math").count() / 4


@pytest.mark.parametrize("name", PAGES)
def test_page(browser, site, name):
    laptop = harness.DESKTOP | controls.STILL
    with harness.visit(browser, f"{site}/{name}.html", laptop) as (page, faults):
        assert page.locator(".solution:not(.toggle-hidden)").count() == 0
        assert page.locator(".tag_solution:not(.solution *)").count() == 0
        harness.unfold(page)
        assert harness.inspect(page) == []
        assert broken_links(page, site) == []
        assert harness.weight(page) < 2e6
        count = len(built(name)(class_="qv-live"))
        if count:  # the test of touch opens the whole of such a page on a phone
            figures = controls.figures(page)
            assert len(figures) == count
            for figure in figures:
                controls.by_keyboard(figure)
            page.emulate_media(media="print")
            for figure in figures:
                expect(figure.locator("img")).to_be_visible()
                expect(figure.locator(".live")).to_be_hidden()
            page.emulate_media(media="screen")
        page.set_viewport_size(harness.PHONE["viewport"])
        page.wait_for_function("document.documentElement.scrollWidth <= innerWidth", timeout=20_000)
        if not count:
            assert_wide_things_scroll_in_their_boxes(page, name)
        assert faults == []


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_touch_on_a_dark_phone(browser, site, name):
    if not built(name).find(class_="qv-live"):
        pytest.skip("no live figure on this page")
    phone = harness.PHONE | controls.STILL
    with harness.visit(browser, f"{site}/{name}.html", phone) as (page, faults):
        harness.unfold(page)
        assert_wide_things_scroll_in_their_boxes(page, name)
        assert harness.inspect(page) == []
        for figure in controls.figures(page):
            controls.by_touch_in_the_dark(figure)
        assert harness.inspect(page) == []
        assert faults == []


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_figures_show_in_the_order_of_their_numbers(name):
    page = built(name)
    shown = [(each.figcaption.strong.text, each["id"]) for each in page.select(".qv-figure[id]")]
    stated = re.findall(r"(Figure [\d.]+) \((fig-[\w-]+)\):", SOURCES[name])
    assert shown == [(f"{number}.", label) for number, label in stated]


@pytest.mark.parametrize(("path", "chapters"), [("short", [1, 2, 3]), ("paper", [4, 5, 6])])
def test_the_contents_mark_the_two_paths(path, chapters):
    marked = built(PAGES[1]).select(f"nav.bd-links a:has(.qv-{path}_path)")
    assert [int(link.text.split(".")[0]) for link in marked] == chapters


def test_the_top_leads_to_the_first_chapter(browser, site):
    with browser.new_page() as page:
        page.goto(f"{site}/")
        page.wait_for_url(f"{site}/{PAGES[0]}.html")
        assert page.locator("article h1").is_visible()


@pytest.mark.parametrize("word", ["hysteresis", "binomial"])
def test_search_results_show_no_raw_maths(browser, site, word):
    with harness.visit(browser, f"{site}/search.html?q={word}", harness.DESKTOP) as (page, faults):
        page.get_by_text("Search finished").wait_for()
        page.locator("ul.search mjx-container").first.wait_for()
        page.wait_for_load_state("networkidle")
        expect(page.locator("ul.search")).not_to_contain_text(re.compile(r"[\\$]"), timeout=30_000)
        assert faults == []


def test_a_search_for_a_term_leads_to_its_definition(browser, site):
    url = f"{site}/search.html?q=marked+neighbour"
    with harness.visit(browser, url, harness.DESKTOP) as (page, _):
        page.locator("ul.search a").first.click()
        page.wait_for_url(re.compile(r"recipe\.html#.*marked-neighbour"))


def test_a_result_opens_at_its_hit_in_a_long_chapter(browser, site):
    """test_reading.py tries more spellings, on a small book."""
    with harness.visit(browser, f"{site}/search.html?q=Jedrzejewski", harness.DESKTOP) as (page, _):
        page.locator("ul.search a[href*='?find=']").first.click()
        page.wait_for_function("""() => [...document.querySelectorAll('article .highlighted')]
            .map(hit => hit.getBoundingClientRect().top).some(top => top > 50 && top < innerHeight)
            && !location.pathname.endsWith('search.html')""")


def test_the_checks_notice_a_spoilt_page(browser, site):
    with harness.visit(browser, f"{site}/{PAGES[0]}.html", harness.PHONE) as (page, faults):
        page.evaluate(r"""async () => {
          document.querySelector('article.bd-article').insertAdjacentHTML('beforeend', `
            <span class="math">\\(\\unknown\\)</span> <p style="width: 900px">$x$</p>
            <img src="missing.png"> <a href="#missing">link</a>
            <img src="//localhost:${location.port}/by-another-name.png">`);
          await MathJax.typesetPromise();
        }""")
        found = " ".join(harness.inspect(page))
        for fault in ["red maths", "raw markup", "broken image", "no alt text", "sideways"]:
            assert fault in found
        assert len(broken_links(page, site)) == 1
        page.wait_for_function("[...document.images].every(image => image.complete)")
        assert any("missing.png" in fault for fault in faults)
        # Had this request got through, the server's 404 would be a second fault.
        (stray,) = {fault for fault in faults if "by-another-name" in fault}
        assert "leaves the site" in stray


def test_the_api_page_has_every_public_name():
    documented = anchors("book/reference/api")
    for module in [qv, qv.graphs, qv.montecarlo, qv.plot]:
        for name in getattr(module, "__all__", dir(module)):
            if callable(getattr(module, name)):
                assert {f"{module.__name__}.{name}", f"qvoter.{name}"} & documented
