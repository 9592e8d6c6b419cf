"""Chapter 5's averages cross the diagonal where the package's mean field is stationary."""

import re

import bare
import harness
import numpy as np
import pytest
from qvbook.figures import targets

import qvoter as qv


@pytest.fixture(scope="module")
def figure(browser):
    with bare.figure(browser, lambda: targets.crossings("")) as figure:
        yield figure


def drawn(figure, states, ps):
    """At each p and for each disorder: the marked shares, and the line of the note."""
    figure.get_by_role("radio", name=str(states)).check()
    return figure.evaluate(
        """(f, ps) => ps.map(p => {
          f.moved("p", p);
          const marks = (plot, style) => plot.curves.find(curve => curve.style === style).x;
          return f.magnified.map((plot, i) => ({
            stable: marks(plot, "points"),
            unstable: marks(plot, "open"),
            note: f.note.textContent.split("\\n")[i],
          }));
        })""",
        ps,
    )


@pytest.mark.parametrize("S", [2, 3])
def test_the_crossings_are_the_package_s_stationary_states(figure, S):
    ps = [0.2, 0.248, 0.252, 0.29, 0.3, 0.302, 0.398, 0.402]  # either side of each spinodal
    shown = drawn(figure, S, ps)
    for i, disorder in enumerate(targets.DISORDERS):
        theory = qv.MeanField(qv.Model(S, 2, disorder))
        branches = theory.branches()
        ordered = theory.stationary(p=ps).c_max.values
        for p, plots, share in zip(ps, shown, ordered, strict=True):
            stable, unstable, note = plots[i].values()
            has_order, keeps_disorder = p < branches.upper, p > branches.lower
            expected = [1 / S] * int(keeps_disorder) + [share] * int(has_order)
            # The curves are straight between shares that are 1/600 apart.
            assert stable == pytest.approx(expected, abs=2e-4), (disorder, p)
            crossings = sorted(c0 for c0 in stable + unstable if c0 > 1 / S + 1e-6)
            assert len(crossings) == has_order * (1 + keeps_disorder)
            assert ["no crossing", "one crossing", "two crossings"][len(crossings)] in note
            assert re.findall(r"0\.\d\d", note) == [f"{c0:.2f}" for c0 in crossings]
            if len(crossings) == 2:
                # Near the fold the share is no smooth function of p, but p is one of the share.
                order = branches.isel(point=branches.branch == "ordered").sortby("c_max")
                assert crossings[0] < order.c_max[order.p.argmax("point")]
                assert np.interp(crossings[0], order.c_max, order.p) == pytest.approx(p, abs=2e-4)


def test_the_curves_are_those_of_the_worked_example_and_of_the_still(figure):
    drawn(figure, 3, [0.29])
    curves = {curve.get("label"): curve for curve in figure.evaluate("f => f.whole.curves")}
    by_hand = {
        "conformists' target": 2 / 3,
        "anticonformists' target": 1 / 9,
        "quenched average": 0.71 * 2 / 3 + 0.29 / 9,
        "annealed average": (0.71 * 4 + 0.29 * 0.5) / (0.71 * 6 + 0.29 * 4.5),
    }
    for label, value in by_hand.items():
        assert np.interp(0.5, curves[label]["x"], curves[label]["y"]) == pytest.approx(value)
    for disorder in targets.DISORDERS:
        curve = curves[f"{disorder} average"]
        assert curve["y"] == pytest.approx(targets.average(np.array(curve["x"]), 0.29, disorder))


def test_the_figure_is_on_the_first_screen_of_a_laptop(browser, site):
    with harness.visit(browser, f"{site}/book/why.html", harness.DESKTOP) as (page, faults):
        box = page.locator("#fig-targets .note").bounding_box()
        assert box["y"] + box["height"] <= harness.DESKTOP["viewport"]["height"]
        assert faults == []
