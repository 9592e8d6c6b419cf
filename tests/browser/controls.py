"""Work every live figure of a page as a reader would, and see that it answers."""

import re

import harness
from playwright.sync_api import expect

# With reduced motion a figure starts paused, so only a control can change it.
STILL = {"reduced_motion": "reduce"}


def figures(page):
    """Strip the chapter to its live figures and what touches them, which halves a move's cost."""
    kept = "section, :has(.qv-live), :has(+ * .qv-live), :has(.qv-live) + *"
    rest = f"article section > :not({kept})"
    page.evaluate("rest => document.querySelectorAll(rest).forEach(each => each.remove())", rest)
    return page.locator(".qv-live").all()


def picture(figure):
    """What is drawn. With reduced motion a run is drawn only at its end."""
    drawn, note = figure.evaluate("""async ({ stage, note }) => {
      const limit = Date.now() + 120000;
      while (note.textContent.includes("has not ended") && Date.now() < limit)
        await new Promise(requestAnimationFrame);
      return [stage.innerHTML, note.innerHTML];
    }""")
    assert "has not ended" not in note and "NaN" not in drawn and "<path" in drawn
    return drawn + note


def sliders(figure):
    """Each slider, which is put back afterwards."""
    for slider in figure.locator(".controls").get_by_role("slider").all():
        start = slider.input_value()
        yield slider
        slider.fill(start)


def by_keyboard(figure):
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
    figure.page.wait_for_function("document.fullscreenElement")
    assert figure.locator(".live").bounding_box()["width"] == figure.page.viewport_size["width"]
    figure.get_by_role("button", name="Close").press("Enter")
    expect(figure.get_by_role("button", name="Fill the screen")).to_be_focused()
    assert not figure.page.evaluate("document.fullscreenElement")
    expect(figure.locator("img")).to_be_hidden()


def by_touch_in_the_dark(figure):
    figure.scroll_into_view_if_needed()
    assert harness.misfits(figure) == [], figure.get_attribute("data-question")
    ink = figure.locator(".live").evaluate("e => getComputedStyle(e).color")
    assert min(map(int, re.findall(r"\d+", ink))) > 150
    # Each setting of this figure is a whole run, which the keyboard makes with the whole crowd.
    figure.evaluate("f => { if (f.matches('qv-course')) f.data.n = 1000 }")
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
