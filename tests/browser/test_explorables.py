"""Every live figure of the built site answers its controls, fills the screen and prints."""

import re

import harness
import pytest
from contents import NOTEBOOKS
from playwright.sync_api import expect

# With reduced motion a figure starts paused, so only a control can change it.
STILL = {"reduced_motion": "reduce"}
pytestmark = pytest.mark.parametrize("name", NOTEBOOKS)


@pytest.fixture(autouse=True)
def only_pages_with_live_figures(name):
    if b'class="qv-live"' not in (harness.SITE / f"{name}.html").read_bytes():
        pytest.skip("no live figure on this page")


def figures(page):
    return page.locator(".qv-live").all()


def picture(figure):
    """What is drawn. With reduced motion a run is drawn only at its end."""
    expect(figure.locator(".note")).not_to_contain_text("has not ended", timeout=120_000)
    drawn = figure.locator(".stage").inner_html()
    assert "NaN" not in drawn and "<path" in drawn
    return drawn + figure.locator(".note").inner_html()


def sliders(figure):
    """Each slider, which is put back afterwards."""
    for slider in figure.locator(".controls").get_by_role("slider").all():
        start = slider.input_value()
        yield slider
        slider.fill(start)


def test_keyboard_and_print(browser, site, name):
    with harness.visit(browser, f"{site}/{name}.html", harness.DESKTOP | STILL) as (page, faults):
        for figure in figures(page):
            for slider in sliders(figure):
                slider.press("Home")
                low = picture(figure)
                slider.press("End")
                assert picture(figure) != low
            for group in figure.get_by_role("radiogroup").all():
                seen = set()
                for _ in group.get_by_role("radio").all():
                    group.locator(":checked").press("ArrowRight")
                    seen.add(picture(figure))
                assert len(seen) == group.get_by_role("radio").count()
            figure.get_by_role("button", name="Fill the screen").press("Enter")
            assert figure.locator(".live").bounding_box()["width"] == page.viewport_size["width"]
            figure.get_by_role("button", name="Close").press("Enter")
            expect(figure.locator("img")).to_be_hidden()
        page.emulate_media(media="print")
        for figure in figures(page):
            expect(figure.locator("img")).to_be_visible()
            expect(figure.locator(".live")).to_be_hidden()
        assert faults == []


def test_touch_on_a_dark_phone(browser, site, name):
    with harness.visit(browser, f"{site}/{name}.html", harness.PHONE | STILL) as (page, faults):
        for figure in figures(page):
            figure.scroll_into_view_if_needed()
            assert harness.misfits(figure) == [], figure.get_attribute("data-question")
            ink = figure.locator(".live").evaluate("e => getComputedStyle(e).color")
            assert min(map(int, re.findall(r"\d+", ink))) > 150
            for slider in sliders(figure):
                box = slider.bounding_box()
                slider.tap(position={"x": 2, "y": box["height"] / 2})
                low = picture(figure)
                slider.tap(position={"x": box["width"] - 2, "y": box["height"] / 2})
                assert picture(figure) != low
            for group in figure.get_by_role("radiogroup").all():
                group.get_by_role("radio").first.tap()
                first = picture(figure)
                group.get_by_role("radio").last.tap()
                assert picture(figure) != first
        assert harness.inspect(page) == []
        assert faults == []
