"""The parts that all live figures share, on a bare page."""

import bare
import harness
import numpy as np
import pytest
import qvbook as qb
from playwright.sync_api import expect
from qvbook.display.live.embed import VOTERS
from scipy import stats

SAMPLE = """
define(class extends Live {
  begin() {
    this.states = [0, 0, 1, 2];
    this.star = this.add(new Network({ active: true, onpick: v => {
      this.states[v] = (this.states[v] + 1) % 3;
      this.draw();
    } }));
    this.row();
    const axes = { xlim: [0, 4], ylim: [0, 4], height: 150 };
    const onpick = (curve, i) => this.say(`${curve.label} ${i}`);
    const onpoint = (x, y) => this.say(`${format(x, 1)} ${format(y, 1)}`);
    this.points = this.add(new Plot({ title: "points", onpick, ...axes }));
    this.plane = this.add(new Plot({ title: "plane", onpoint, ...axes }));
    this.enlargeable([this.points, this.plane]);
    this.say(this.data.text);
  }
  draw() {
    const [centre, ...others] = this.states.map(state => ({ state }));
    this.star.draw(star({ ...centre, fixed: true }, others));
    const row = (label, y) => ({ label, x: [1, 2, 3], y: [y, y, y], style: "points", pick: true });
    this.points.draw([row("high", 3), row("low", 1)]);
    this.plane.draw([]);
  }
});
"""
TEXT = "<img src=x> & 'it' \"is\" </script>"


@pytest.fixture(scope="module")
def html(tmp_path_factory):
    script = tmp_path_factory.mktemp("script") / "sample.js"
    script.write_text(SAMPLE)
    words = {"question": TEXT, "caption": "", "alt": "A sample", "data": {"text": TEXT}}
    return bare.output(lambda: qb.live(script, still=qb.subplots()[0], **words))


@pytest.fixture
def sample(browser, html):
    with bare.figure(browser, html, bare.LAPTOP | {"has_touch": True}) as figure:
        yield figure


def place(figure, plot, x, y):
    return figure.evaluate(f"f => ({{x: f.{plot}.X({x}), y: f.{plot}.Y({y})}})")


def test_text_stays_text(sample):
    expect(sample.locator(".question")).to_have_text(TEXT)
    expect(sample.locator(".note")).to_have_text(TEXT)


def test_voters_are_picked_by_mouse_touch_and_keyboard(sample):
    sample.get_by_role("button", name="voter 1").click()
    sample.get_by_role("button", name="voter 2").tap()
    for key in ["ArrowRight", "Enter", "ArrowRight", "Space"]:  # past the fixed centre
        sample.page.keyboard.press(key)
    assert sample.evaluate("f => f.states") == [0, 2, 2, 0]
    assert sample.locator("g[tabindex='0']").count() == 1


def test_points_are_picked_by_touch_and_keyboard(sample):
    plot = sample.get_by_role("application", name="points")
    plot.tap(position=place(sample, "points", 1.2, 0.7))
    expect(sample.locator(".note")).to_have_text("low 0")
    for key, picked in [
        ("Right", "low 1"),
        ("Up", "high 1"),
        ("Left", "high 0"),
        ("Left", "high 0"),
    ]:
        plot.press(f"Arrow{key}")
        expect(sample.locator(".note")).to_have_text(picked)


def test_a_place_is_picked_by_mouse_and_keyboard(sample):
    plot = sample.get_by_role("application", name="plane")
    plot.click(position=place(sample, "plane", 1, 3))
    plot.press("ArrowRight")
    expect(sample.locator(".note")).to_have_text("1.1 3.0")


def test_a_finger_that_scrolls_picks_no_place(sample):
    plot = sample.get_by_role("application", name="plane")
    plot.tap(position=place(sample, "plane", 1, 3))
    expect(sample.locator(".note")).to_have_text("1.0 3.0")
    screen = sample.page.context.new_cdp_session(sample.page)

    def swipe(start, end):
        box = plot.bounding_box()
        for i, (x, y) in enumerate(np.linspace(start, end, 8)):
            at = place(sample, "plane", x, y)
            points = [{"x": box["x"] + at["x"], "y": box["y"] + at["y"]}]
            kind = "touchMove" if i else "touchStart"
            screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
        screen.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})

    swipe((3, 0.5), (3.05, 3.5))
    expect(sample.locator(".note")).to_have_text("1.0 3.0")
    swipe((3, 2), (2, 2))
    expect(sample.locator(".note")).to_have_text("2.0 2.0")


def test_on_a_phone_it_fits_the_screen_and_its_labels_are_whole(browser, html):
    with bare.figure(
        browser, html, harness.PHONE | {"viewport": {"width": 360, "height": 600}}
    ) as figure:
        figure.page.wait_for_function("figure => figure.fitted", arg=figure.element_handle())
        figure.evaluate("""figure => figure.plane.draw(
          [{ style: "text", x: [3.9], y: [4], text: "a label at the edge", anchor: "start" }],
          { xlabel: "the share of the neighbours of a voter who are in the state $s$",
            ylabel: "the share of all edges that are active", xticks: [[4, "the last one"]] })""")
        assert harness.misfits(figure) == []
        figure.evaluate("figure => figure.live.style.setProperty('--squeeze', 2)")
        assert "pixels high" in harness.misfits(figure)[0]


def test_a_pane_enlarges_and_the_figure_fills_the_screen(sample):
    plot = sample.get_by_role("application", name="points")
    small = plot.bounding_box()
    sample.get_by_role("button", name="Enlarge").first.click()
    assert all(plot.bounding_box()[side] > 2 * small[side] for side in ["width", "height"])
    sample.get_by_role("button", name="Show all").click()
    sample.get_by_role("button", name="Fill the screen").click()
    assert sample.locator(".live").bounding_box()["width"] == 1366
    sample.get_by_role("button", name="Close").press("Enter")
    expect(sample.get_by_role("button", name="Fill the screen")).to_be_focused()
    sample.page.wait_for_function("!document.fullscreenElement")
    assert plot.bounding_box()["width"] == small["width"]


def test_a_figure_that_is_closed_at_once_gives_the_screen_back(sample):
    sample.evaluate("""figure => {
      figure.live.addEventListener("fullscreenchange", () => (window.granted = true));
      figure.filler.click();
      figure.filler.click();
    }""")
    sample.page.wait_for_function("window.granted && !document.fullscreenElement")


def test_a_figure_closes_only_once_the_screen_is_back(sample):
    sample.get_by_role("button", name="Fill the screen").click()
    sample.page.wait_for_function("document.fullscreenElement")
    assert sample.evaluate("figure => (figure.filler.click(), figure.dialog.open)")
    expect(sample.get_by_role("button", name="Fill the screen")).to_be_focused()


def test_a_figure_opens_and_closes_on_a_page_that_has_the_screen_already(sample):
    sample.evaluate("() => document.documentElement.requestFullscreen()")
    sample.get_by_role("button", name="Fill the screen").click()
    expect(sample.locator(".live:fullscreen")).to_be_visible()
    sample.get_by_role("button", name="Close").click()
    expect(sample.get_by_role("button", name="Fill the screen")).to_be_focused()
    sample.evaluate("() => document.exitFullscreen()")  # which fails unless the page still has it


def test_a_figure_that_is_opened_again_at_once_stays_open(sample):
    assert sample.evaluate("""async figure => {
      figure.live.requestFullscreen = undefined; // as on some phones
      for (const _ of [1, 2, 3]) figure.filler.click();
      await new Promise(closed => figure.dialog.addEventListener("close", closed));
      return figure.dialog.open;
    }""")


@pytest.mark.parametrize("device", [{"java_script_enabled": False}, {}])
def test_the_still_shows_without_scripts_and_in_print(browser, html, device):
    with bare.figure(browser, html, harness.DESKTOP | device) as figure:
        if not device:
            expect(figure.locator("img")).to_be_hidden()
            figure.page.emulate_media(media="print")
        expect(figure.locator("img")).to_be_visible()
        expect(figure.locator(".live")).to_be_hidden()


def test_draws_have_their_laws(browser):
    with bare.scripts(browser, VOTERS) as page:
        weighted, sampled, mean, error = page.evaluate("""() => {
          const [random, one, two] = [new Random(1), new Tally(2), new Tally(8)];
          for (let i = 0; i < 60000; i++) {
            one.add(random.weighted([1, 0, 3]));
            const [a, b] = random.sample([0, 1, 2], 2);
            two.add(3 * a + b);
          }
          return [one.counts, two.counts, one.mean, one.error];
        }""")
    assert weighted[1] == 0 and stats.binomtest(weighted[0], 60000, 0.25).pvalue > 1e-3
    assert sampled[::4] == [0, 0, 0] and stats.chisquare(np.delete(sampled, [0, 4, 8]))[1] > 1e-3
    assert (mean, error) == pytest.approx(qb.mean_error(np.repeat([0, 1, 2], weighted)))


def test_a_widget_on_the_site_shows_what_matplotlib_drew(browser):
    x = np.linspace(0, 1, 500)

    def draw(a=2, shape="bent"):
        fig, (left, right) = qb.subplots(1, 2)
        left.plot(x, x ** (a if shape == "bent" else 1), "--", label=r"$\theta_0$")
        left.axvspan(0.2, 0.1 * a + 0.2)
        left.axhline(0.5)
        right.errorbar([1, 2], [a, a], 0.5, fmt="o", fillstyle="none", label="points")
        fig.suptitle(f"{shape} {a}")
        return fig

    site = {"a": [1, 2, 3], "shape": ["straight", "bent"]}
    words = {"caption": "", "alt": "Two plots"}
    with bare.figure(browser, lambda: qb.widget(draw, a=(1, 9, 1), site=site, **words)) as figure:
        figure.get_by_role("slider").press("End")
        expect(figure.locator(".note")).to_have_text("bent 3")
        expect(figure.locator(".legend")).to_have_text("θ0points")
        (span, line, level), (bars, points) = figure.evaluate("f => f.plots.map(p => p.curves)")
    assert (span["style"], span["x"], level["y"]) == ("span", [0.2, 0.5], [0.5])
    assert line["style"] == "dashed" and len(line["x"]) < 100
    assert np.interp(x, line["x"], line["y"]) == pytest.approx(x**3, abs=0.002)  # half a pixel
    assert (points["style"], points["y"], bars["y"][:3]) == ("open", [3, 3], [2.5, 3.5, None])


def test_regular_graph_is_simple_and_regular(browser):
    with bare.scripts(browser, VOTERS) as page:
        lists = page.evaluate("regularGraph(60, 15, new Random(1))")
    assert all(len(set(row) - {v}) == 15 for v, row in enumerate(lists))
    assert all(v in lists[w] for v, row in enumerate(lists) for w in row)
