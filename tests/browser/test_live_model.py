"""The live figures of chapters 4 and 8 follow the package's rule."""

import re
from itertools import product

import bare
import networkx as nx
import numpy as np
import pytest
import qvbook as qb
from qvbook.figures import landscape, leads, rule
from qvbook.measure.small import copies

import qvoter as qv


@pytest.fixture(scope="module")
def dozen(browser):
    with bare.figure(browser, lambda: rule.updates("")) as figure:
        yield figure


@pytest.fixture(scope="module")
def hills(browser):
    with bare.figure(browser, lambda: landscape.landscape("")) as figure:
        yield figure


def test_a_dozen_voters_move_as_in_the_package(dozen):
    """The mean number in state 0 and of agreeing links, twenty steps from consensus."""
    trials = 1600
    links = np.array(dozen.evaluate("f => f.data.links"))
    ends = dozen.evaluate(
        """(f, trials) => Array.from({ length: trials }, () => {
          f.data.thresholds = f.data.thresholds.map(() => f.random.uniform());
          f.restart();
          f.skip(240);
          return f.copies.map(copy => copy.voters.state.join("")).join("");
        }).join("")""",
        trials,
    )
    ours = np.array(list(ends), int).reshape(trials, 2, 12)

    def summary(states):
        agree = states[:, links[:, 0]] == states[:, links[:, 1]]
        return qb.mean_error([(states == 0).sum(axis=1), agree.sum(axis=1)], axis=1)

    graph, found = copies(nx.compose(nx.empty_graph(12), nx.Graph(links.tolist())), trials), []
    for i, disorder in enumerate(["annealed", "quenched"]):
        states = qv.simulate(qv.Model(3, 2, disorder), graph, 0.3, 20, seed=1).final_state
        mean, error = summary(ours[:, i])
        theirs, their_error = summary(states.values.reshape(trials, 12))
        qb.check(mean, theirs, np.hypot(error, their_error))
        found.append(mean)
    qb.differs(found[0], theirs, np.hypot(error, their_error))


def test_counts_stay_inside_their_voters(dozen):
    most, widths = dozen.evaluate("""f => {
      f.skip(20000);
      f.draw();
      const widths = [...f.shadowRoot.querySelectorAll(".voter + text")].map(
        text => text.getBBox().width / text.previousSibling.getBBox().width);
      return [Math.max(...f.copies[0].rebellions), widths];
    }""")
    assert most > 99 and 0 < max(widths) < 0.85


def test_the_legend_has_the_colour_of_each_state(dozen):
    keys = dozen.locator(".legend > span", has_text="state").locator(".voter").all()
    assert [key.get_attribute("style") for key in keys] == [f"fill: {c}" for c in qb.STATES[:3]]


def test_the_landscape_names_the_package_s_states(hills):
    # The ends of the slider, and each spinodal with the notches on either side of it.
    ps = np.array([0.2, 0.248, 0.25, 0.252, 0.27, 0.298, 0.3, 0.302, 0.35, 0.398, 0.4, 0.402, 0.44])
    told = hills.evaluate(
        """(f, ps) => ps.map(p => {
          f.balls = [0.8, 0.8];
          f.moved("p", p);
          return f.note.textContent;
        })""",
        ps.tolist(),
    )
    for line, disorder in enumerate(["annealed", "quenched"]):
        theory = qv.MeanField(qv.Model(3, 2, disorder))
        notes = [note.split("\n")[line] for note in told]
        ends = theory.spinodals()
        two = (ps > float(ends.lower) + 1e-6) & (ps < float(ends.upper))
        assert ["two wells" in note for note in notes] == two.tolist()
        assert all("rests at" in note for note in notes)
        state = theory.stationary(p=ps)
        printed = [float(note.split("= ")[-1][:-1]) for note in notes]
        qb.check(printed, state.c_max - state.c_min, slack=0.0051)  # half of the last digit


def test_the_explorer_prints_and_shades_the_package_s_hysteresis(browser):
    # At S = 6 and q = 7 quenched disorder oscillates, far above the foot of the ordered branch.
    site = {"S": [3, 6], "q": [2, 7]}
    words = {"caption": "", "alt": "-", "question": "?"}
    with bare.figure(
        browser, lambda: qb.widget(leads.both_disorders, site=site, **site, **words)
    ) as figure:
        for S, q in product(*site.values()):
            note, spans = figure.evaluate(
                """(f, values) => {
                  for (const [name, value] of Object.entries(values)) f.moved(name, value);
                  const span = plot => plot.curves.find(curve => curve.style === "span")?.x;
                  return [f.note.textContent, f.plots.map(span)];
                }""",
                {"S": S, "q": q},
            )
            for disorder, line, span in zip(
                ["annealed", "quenched"], note.split("\n"), spans, strict=True
            ):
                ends = qv.MeanField(qv.Model(S, q, disorder)).spinodals()
                lower, upper, width = (float(ends[name]) for name in ("lower", "upper", "width"))
                expected = [f"{lower:.3g}", f"{upper:.3g}", f"{width:.2g}"][: 3 if width else 1]
                assert re.findall(r"\d\.\d+", line) == expected
                assert span == (pytest.approx([lower, upper], abs=1e-3) if width else None)


@pytest.mark.parametrize(
    ("disorder", "p"),
    [("annealed", 0.3), ("annealed", 0.42), ("quenched", 0.24), ("quenched", 0.29)],
)
def test_the_ball_rests_where_mean_field_does(hills, disorder, p):
    which, theory = ["annealed", "quenched"].index(disorder), qv.MeanField(qv.Model(3, 2, disorder))
    hills.get_by_role("slider").fill(str(round((p - 0.2) / 0.002)))
    for m in (0.8, 0.01):
        rest = hills.evaluate(f"f => (f.balls[{which}] = {m}, f.roll(5000), f.balls[{which}])")
        c = theory.stationary(p=p, start=[(1 + 2 * m) / 3, (1 - m) / 3, (1 - m) / 3]).c
        # The ball never quite reaches zero, so that it can leave a hilltop.
        assert rest == pytest.approx(max(float(c[0] - c[1]), 0.002), abs=1e-6), m
    x, y = hills.evaluate(f"f => (({{ x, y }}) => [x, y])(f.hills[{which}].curves[1])")
    slope = landscape.drift(np.array(x), p, disorder)  # the still's
    assert -np.gradient(y, x)[1:-1] == pytest.approx(slope[1:-1], abs=1e-4)
