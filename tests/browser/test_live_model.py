"""The live figures of chapters 1 to 8 follow the package's rule."""

import re
from itertools import product

import bare
import networkx as nx
import numpy as np
import pytest
import qvbook as qb
from qvbook.figures import landscape, leads, rule

import qvoter as qv


# At these points a panel drawn with repetition is off by 0.03 or more.
@pytest.mark.parametrize(
    ("disorder", "p"), [("annealed", 0.22), ("annealed", 0.3), ("quenched", 0.27)]
)
def test_toy_has_the_stationary_values_of_the_package(toy, disorder, p):
    repeats, steps, average = 10, 200, 100
    size = toy.evaluate("toy => toy.data.voters")
    measured = toy.evaluate(
        """(toy, [quenched, p, repeats, steps, average]) => [...Array(repeats).keys()].map(seed => {
          const voters = new toy.voters.constructor({ ...toy.data.voters, seed });
          let sum = 0;
          for (let t = 0; t < steps; t++) {
            voters.step(p, quenched);
            if (t >= steps - average) sum += Math.max(...voters.shares());
          }
          return sum / average;
        })""",
        [disorder == "quenched", p, repeats, steps, average],
    )
    model = qv.Model(3, 2, disorder)
    graph = qv.graphs.random(size["n"], size["k"], seed=1)
    runs = qv.sweep(model, graph, p, steps, average=average, starts="ordered", repeats=20, seed=1)
    (ours, our_error), (theirs, their_error) = map(
        qb.mean_error, [measured, runs.c_max.values.ravel()]
    )
    error = np.hypot(our_error, their_error)
    assert error < 0.003
    qb.check(ours, theirs, error)


def test_a_dozen_voters_move_as_in_the_package(browser):
    """The mean number in state 0 and of agreeing links, twenty steps from consensus."""
    trials = 4000
    with bare.figure(browser, lambda: rule.updates("")) as figure:
        links = np.array(figure.evaluate("f => f.data.links"))
        ends = figure.evaluate(
            """(f, trials) => Array.from({ length: trials }, () => {
              f.data.thresholds = f.data.thresholds.map(() => f.random.uniform());
              f.restart();
              f.skip(240);
              return f.copies.map(copy => copy.voters.state.join(""));
            }).join()""",
            trials,
        )
    ours = np.array(list(ends.replace(",", "")), int).reshape(trials, 2, 12)

    def summary(states):
        agree = states[:, links[:, 0]] == states[:, links[:, 1]]
        return qb.mean_error([(states == 0).sum(axis=1), agree.sum(axis=1)], axis=1)

    graph, found = (
        qv.graphs.from_networkx(nx.compose(nx.empty_graph(12), nx.Graph(links.tolist()))),
        [],
    )
    for i, disorder in enumerate(["annealed", "quenched"]):
        model = qv.Model(3, 2, disorder)
        runs = [qv.simulate(model, graph, 0.3, 20, seed=seed).final_state for seed in range(1000)]
        (mean, error), (theirs, their_error) = summary(ours[:, i]), summary(np.array(runs))
        qb.check(mean, theirs, np.hypot(error, their_error))
        found.append(mean)
    qb.differs(found[0], theirs, np.hypot(error, their_error))


def test_counts_stay_inside_their_voters(browser):
    with bare.figure(browser, lambda: rule.updates("")) as figure:
        most, widths = figure.evaluate("""f => {
          f.skip(20000);
          f.draw();
          const widths = [...f.shadowRoot.querySelectorAll(".voter + text")].map(
            text => text.getBBox().width / text.previousSibling.getBBox().width);
          return [Math.max(...f.copies[0].rebellions), widths];
        }""")
    assert most > 99 and 0 < max(widths) < 0.85


def test_the_landscape_names_the_package_s_states_at_every_p(browser):
    with bare.figure(browser, lambda: landscape.landscape("")) as figure:
        told = figure.evaluate("""f => [...Array(121).keys()].map(i => {
          f.balls = [0.8, 0.8];
          f.moved("p", 0.2 + 0.002 * i);
          return [f.values.p, f.note.textContent];
        })""")
    ps = np.array([p for p, _ in told])
    for line, disorder in enumerate(["annealed", "quenched"]):
        theory, notes = (
            qv.MeanField(qv.Model(3, 2, disorder)),
            [n.split("\n")[line] for _, n in told],
        )
        ends = theory.spinodals()
        two = (ps > float(ends.lower) + 1e-6) & (ps < float(ends.upper))
        assert ["two wells" in note for note in notes] == two.tolist()
        assert all("rests at" in note for note in notes)
        state = theory.stationary(p=ps)
        printed = [float(note.split("= ")[-1][:-1]) for note in notes]
        qb.check(printed, state.c_max - state.c_min, slack=0.0051)  # half of the last digit


def test_the_explorer_prints_and_shades_the_package_s_hysteresis(browser):
    # At S = 6 and q = 7 quenched disorder oscillates, far above the foot of the ordered branch.
    site = {"S": [3, 6], "q": [2, 7], "nonconformity": ["anticonformity", "independence"]}
    words = {"caption": "", "alt": "-", "question": "?"}
    with bare.figure(
        browser, lambda: qb.widget(leads.both_disorders, site=site, **site, **words)
    ) as figure:
        for S, q, nonconformity in product(*site.values()):
            note, spans = figure.evaluate(
                """(f, values) => {
                  for (const [name, value] of Object.entries(values)) f.moved(name, value);
                  const span = plot => plot.curves.find(curve => curve.style === "span")?.x;
                  return [f.note.textContent, f.plots.map(span)];
                }""",
                {"S": S, "q": q, "nonconformity": nonconformity},
            )
            for disorder, line, span in zip(
                ["annealed", "quenched"], note.split("\n"), spans, strict=True
            ):
                ends = qv.MeanField(qv.Model(S, q, disorder, nonconformity)).spinodals()
                lower, upper, width = (float(ends[name]) for name in ("lower", "upper", "width"))
                expected = [f"{lower:.3g}", f"{upper:.3g}", f"{width:.2g}"][: 3 if width else 1]
                assert re.findall(r"\d\.\d+", line) == expected
                assert span == (pytest.approx([lower, upper], abs=1e-3) if width else None)


@pytest.mark.parametrize(
    ("disorder", "p"),
    [("annealed", 0.3), ("annealed", 0.42), ("quenched", 0.24), ("quenched", 0.29)],
)
def test_the_ball_rests_where_mean_field_does(browser, disorder, p):
    which = ["annealed", "quenched"].index(disorder)
    with bare.figure(browser, lambda: landscape.landscape("")) as figure:
        figure.get_by_role("slider").fill(str(round((p - 0.2) / 0.002)))
        for start, m in [("ordered", 0.8), ("disordered", 0.01)]:
            rest = figure.evaluate(f"f => (f.balls[{which}] = {m}, f.roll(5000), f.balls[{which}])")
            shares = [(1 + 2 * m) / 3, (1 - m) / 3, (1 - m) / 3]
            c = (
                qv.MeanField(qv.Model(3, 2, disorder))
                .integrate(p=p, steps=3000, start=shares)
                .c[-1]
            )
            # The ball never quite reaches zero, so that it can leave a hilltop.
            assert rest == pytest.approx(max(float(c[0] - c[1]), 0.002), abs=1e-6), start
        x, y = figure.evaluate(f"f => (({{ x, y }}) => [x, y])(f.hills[{which}].curves[1])")
    slope = landscape.drift(np.array(x), p, disorder)  # the still's
    assert -np.gradient(y, x)[1:-1] == pytest.approx(slope[1:-1], abs=1e-4)
