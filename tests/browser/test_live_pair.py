"""The live figures of chapters 2 to 10 have the package's arithmetic, and show it."""

import re
from functools import cache, partial
from itertools import permutations

import bare
import harness
import networkx as nx
import numpy as np
import pytest
import qvbook as qb
from qvbook.figures import course, neighbours
from qvbook.measure import Snapshot
from scipy.special import comb
from scipy.stats import multinomial

import qvoter as qv


def numbers(figure):
    text = figure.locator(".note").inner_text().replace("−", "-").replace(",", "")
    return [float(number) for number in re.findall(r"[-+]?\d+(?:\.\d+)?", text)]


def bold(figure):
    return [float(text.replace("−", "-")) for text in figure.locator(".note b").all_inner_texts()]


def test_each_flip_changes_the_count_as_a_recount_does(browser):
    with bare.figure(browser, partial(neighbours.flip, ""), harness.PHONE) as figure:
        data = figure.evaluate("f => f.data")
        graph = nx.empty_graph(len(data["states"]))
        graph.add_edges_from(data["links"])
        x = Snapshot(qv.graphs.from_networkx(graph), data["states"], 2)
        assert set(x.degree) == {4}
        for v in [1, 0, 5, 1, 11, 8, 6]:
            voter = figure.get_by_role("button", name=f"voter {v},")
            voter.tap() if v % 2 else voter.press("Enter")
            before, x = x, x.flipped(v, 1 - x.state[v])
            assert bold(figure) == [x.E[0, 1], x.E[0, 1] - before.E[0, 1]]


def test_the_change_of_E_is_that_of_a_recount(browser):
    with bare.figure(browser, partial(neighbours.neighbourhood, "")) as figure:
        states = np.array(figure.evaluate("f => f.data.neighbours"))
        star = qv.graphs.from_networkx(nx.star_graph(len(states)))
        for i, (old, new) in enumerate(permutations(range(3), 2)):
            figure.get_by_role("button", name=f"neighbour {i + 1},").click()
            figure.get_by_role("radio", name=f"{old} → {new}").check()
            states[i] = (states[i] + 1) % 3
            x = Snapshot(star, [old, *states], 3)
            change = x.flipped(0, new).E - x.E
            cells = figure.locator("tbody").last.locator("td").all_inner_texts()
            assert [int(cell.replace("−", "-")) for cell in cells] == change.ravel().tolist()
            assert change[old, new] == numbers(figure)[-2]


@cache
def html(show):
    return bare.output(partial(show, ""))


def summed(S, q, k, theta, u, counted, **_):
    """The chance of the panel, and the mean count without and with it, over all neighbourhoods."""
    around = np.array(list(qv.rule.panels(len(theta), k)))
    chance = multinomial.pmf(around, k, theta)
    agreed = chance * comb(around[:, u::S].sum(axis=1), q) / comb(k, q)
    return agreed.sum(), chance @ around[:, counted], agreed @ around[:, counted] / agreed.sum()


@pytest.mark.parametrize(
    ("show", "values"),
    [
        (neighbours.known_neighbour, {"theta": 0.1, "k": 7}),
        (neighbours.moment, {"theta": 0.6, "q": 3, "k": 9}),
        (neighbours.moment, {"theta": 0.3, "q": 2, "k": 5, "counted": "state 2"}),
        (neighbours.panel_types, {"open": 0.45, "filled": 0.15, "q": 3}),
    ],
)
def test_draws_and_formulas_meet_a_sum_over_neighbourhoods(browser, show, values):
    with bare.figure(browser, html(show)) as figure:
        setting, formula, drawn, agreed, means, errors = figure.evaluate(
            """(f, values) => {
              for (const [name, value] of Object.entries(values)) f.moved(name, value);
              while (f.all.n < 40000) f.tick();
              f.draw();
              const both = name => [f.all[name], f.agreed[name]];
              return [f.now, f.formula, ...both("n"), both("mean"), both("error")];
            }""",
            values,
        )
        assert all(setting[name] == values[name] for name in "qk" if name in values)
        chance, *expected = summed(**setting)
        qb.check([formula["chance"], *formula["means"]], [chance, *expected], slack=1e-12)
        qb.check(agreed / drawn, chance, np.sqrt(chance * (1 - chance) / drawn))
        qb.check(means, expected, errors)
        qb.differs(means[1], expected[0], errors[1])
        product, error = figure.evaluate("f => [f.product.mean, f.product.error]")
        qb.check(product, chance * expected[1], error)
        assert {round(expected[1], 2), round(means[1], 2)} <= set(numbers(figure))


def test_a_small_chance_keeps_its_digits(browser):
    with bare.figure(browser, html(neighbours.moment)) as figure:
        figure.evaluate("f => { f.moved('theta', 0.1); f.moved('q', 4); }")
        assert "= 0.00010." in figure.locator(".note").inner_text()
        assert min(bold(figure)) > 0


WORDS = {"question": "", "caption": "", "alt": "a plot"}
PLOTS = {"annealed": ["largest", "active"], "quenched": ["conformists", "anticonformists"]}


@cache
def course_html(disorder):
    return bare.output(partial(course.try_degrees, disorder, PLOTS[disorder], **WORDS))


@pytest.mark.parametrize(("disorder", "k", "p"), [("annealed", 4, 0.2), ("quenched", 6, 0.3)])
def test_runs_and_theories_follow_the_package_s(browser, disorder, k, p):
    repeats, steps = 16, 25
    with bare.figure(browser, course_html(disorder)) as figure:
        n, theories, runs = figure.evaluate(
            """(f, [k, p, repeats, steps]) => {
              f.moved("k", k);
              f.moved("p", p);
              f.data.times = [...Array(steps).keys()].map(t => t + 1);
              const runs = [...Array(repeats)].map(() => {
                do f.tick();
                while (!f.finished);
                return f.simulated;
              });
              return [f.data.n, f.theories, runs];
            }""",
            [k, p, repeats, steps],
        )

    def read(result):
        return np.transpose([course.PLOTS[name][2](result) for name in PLOTS[disorder]])[1:]

    model = qv.Model(3, 2, disorder)
    for ours, theory in zip(
        theories, [qv.PairApproximation(model, k), qv.MeanField(model)], strict=True
    ):
        theirs = read(theory.integrate(p=p, steps=steps))
        qb.check(ours, theirs, slack=5e-4)  # half of the last digit that the figure shows

    graph = qv.graphs.regular(n, k, seed=1)
    edges = disorder == "annealed"
    simulate = partial(qv.simulate, model, graph, p, steps, classes=True, edges=edges)
    (ours, our_error), (theirs, their_error) = (
        qb.mean_error(np.array(each)[:, [1, -1]])
        for each in (runs, [read(simulate(seed=seed)) for seed in range(repeats)])
    )
    error = np.hypot(our_error, their_error)
    assert error.max() < 0.006
    qb.check(ours, theirs, error)


def test_a_collapse_is_flagged_as_not_settled_and_a_crowd_at_rest_is_not(browser):
    """At k = 4 the theory's order ends at 0.364, but just above that it lingers for long."""
    with bare.figure(browser, course_html("quenched")) as figure:

        def note(k, p, n):
            figure.evaluate(
                """(f, [k, p, n]) => {
                  f.data.n = n;
                  f.moved("k", k);
                  f.moved("p", p);
                  while (!f.finished) f.tick();
                  f.draw();
                }""",
                [k, p, n],
            )
            return figure.locator(".note").inner_text()

        crowd = figure.evaluate("f => f.data.n")
        assert "(not settled), mean field" in note(4, 0.37, n=300)  # the theory needs no crowd
        assert "not settled" not in note(8, 0.33, crowd)
        assert bold(figure) == pytest.approx([1 / 3] * 3, abs=0.05)

        # The same crowd, had it come down from order in the last half of its run.
        falling = "f => f.simulated.map(([x], i) => [x + 0.03 * (f.simulated.length - i)])"
        figure.evaluate(f"f => {{ f.simulated = ({falling})(f); f.draw(); }}")
        assert "(not settled), pair approximation" in figure.locator(".note").inner_text()
