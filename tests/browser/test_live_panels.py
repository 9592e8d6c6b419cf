"""The paper's Fig. 5 shows the run behind the point that the reader picks."""

import base64
import io
import re

import bare
import harness
import pandas as pd
import pytest
from qvbook.data.experiments import PAPER
from qvbook.figures.panels import paper_figure

import qvoter as qv

SWEEPS = {each.name: each.load() for each in PAPER[6:]}


@pytest.fixture(scope="module")
def html():
    theory = {each.model: qv.PairApproximation(each.model, 16).branches() for each in PAPER[6:8]}
    branches = {each.name: theory[each.model] for each in PAPER[6:]}
    return bare.output(lambda: paper_figure(SWEEPS, branches, question="?", caption="", alt="-"))


def test_a_click_and_an_arrow_show_the_stored_run(browser, html):
    runs = SWEEPS["fig5d"].sel(start="disordered", repeat=0)
    with bare.figure(browser, html) as figure:
        place = figure.evaluate(
            "(f, [p, c]) => ({x: f.plots[4].X(p), y: f.plots[4].Y(c)})",
            [0.345, runs.c_max.sel(p=0.345).item()],
        )
        figure.get_by_role("application").nth(4).click(position=place)
        for p, words in [(0.345, "It is flagged"), (0.34, "not flagged")]:
            run, note = runs.sel(p=p), figure.locator(".note").inner_text()
            assert words in note and f"{run.c_max.item():.5f}" in note
            assert "no error bar: one draw of types" in note
            course = figure.evaluate("f => f.course.curves.at(-1)")
            expected = run.c.max("state").sel(t=course["x"]).values
            assert course["y"] == pytest.approx(expected, abs=6e-5)
            figure.page.keyboard.press("ArrowLeft")


def test_an_annealed_run_has_the_error_that_covers_another_seed(browser, html):
    run = SWEEPS["fig5c"].sel(start="ordered", repeat=0).isel(p=3)
    with bare.figure(browser, html) as figure:
        note = figure.evaluate("f => (f.choose(1, 0, 3), f.note.textContent)")
    assert f"{run.c_max.item():.5f} ± {round(run.c_max_error.item(), 6):.5f}" in note


def test_a_second_click_reaches_the_ring_that_lies_on_a_dot(browser, html):
    point = [0.31, SWEEPS["fig5d"].c_max.sel(start="ordered", p=0.31).item()]
    titles = set()
    with bare.figure(browser, html) as figure:
        for _ in range(2):
            place = figure.evaluate(
                "(f, [p, c]) => ({x: f.plots[4].X(p), y: f.plots[4].Y(c)})", point
            )
            figure.get_by_role("application").nth(4).click(position=place)
            titles.add(figure.evaluate("f => f.course.heading.textContent").split(", ", 2)[2])
    assert titles == {"p = 0.310, from order", "p = 0.310, from disorder"}


def test_a_panel_enlarges(browser, html):
    with bare.figure(browser, html) as figure:
        plots = figure.get_by_role("application")
        width = plots.first.bounding_box()["width"]
        figure.get_by_role("button", name="Enlarge").nth(4).click()
        assert plots.count() == 1 and plots.bounding_box()["width"] > 1.9 * width
        figure.get_by_role("button", name="Show all").click()
        assert plots.count() == 6


def test_on_a_phone_the_picked_run_shares_the_screen_with_its_diagram(browser, html):
    with bare.figure(browser, html, harness.PHONE) as figure:
        figure.get_by_role("radio", name="d", exact=True).check()
        plot = figure.get_by_role("application")
        assert "(d)" in plot.get_attribute("aria-label")
        plot.tap()
        for part in (plot, figure.get_by_role("img", name="The time course")):
            box = part.bounding_box()
            assert 0 <= box["y"] < box["y"] + box["height"] <= harness.PHONE["viewport"]["height"]


def test_the_theory_s_curves_can_be_downloaded(html):
    text = re.search(r'download="figure5-theory.csv" href="[^,]*,([^"]*)', html)[1]
    rows = pd.read_csv(io.BytesIO(base64.b64decode(text)))
    assert set(rows["plot"]) == set(SWEEPS)
    order = rows.query("plot == 'fig5d' and branch == 'ordered' and stable and p > 0.2")[:3]
    state = qv.PairApproximation(qv.Model(3, 3, "quenched"), 16).stationary(p=order.p.values)
    assert len(order) == 3 and order.c_max.values == pytest.approx(state.c_max.values, abs=1e-5)
