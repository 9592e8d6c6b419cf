"""The workbench and the figures that share its arithmetic, against the package."""

from functools import cache

import bare
import numpy as np
import pytest
import qvbook as qb
from playwright.sync_api import expect
from qvbook.data import line
from qvbook.figures import workbench
from qvbook.figures.tipping import tipping

import qvoter as qv

# S, then q and repetition for each behaviour, the disorder, and k.
SHAPES = [
    (2, (4, False), (1, False), "annealed", 4),
    (3, (2, False), (0, False), "quenched", 6),
    (3, (3, True), (2, False), "annealed", 3),
    (4, (2, False), (4, True), "quenched", 3),
    (3, (1, False), (3, False), "quenched", 32),
]
FIRST = "conformity, panel 0 0, from 1 to 0"


def random_rule(S, first, second, disorder):
    rng = np.random.default_rng(S + first[0])

    @cache
    def response(own, panel):
        return dict(enumerate(rng.dirichlet(np.full(S, 0.15))))

    return qv.Rule(S, *(qv.Behaviour(response, *shape) for shape in (first, second)), disorder)


def as_form(rule, k):
    return [workbench.form(rule, (), ()), {"S": rule.S, "k": k, "disorder": rule.disorder}]


@pytest.fixture(scope="module")
def arithmetic(browser):
    with bare.scripts(browser, *workbench.SCRIPTS[:-1]) as page:
        yield page


@pytest.fixture(scope="module")
def html():
    return bare.output(workbench.workbench)


@pytest.fixture
def bench(browser, html):
    with bare.figure(browser, html) as figure:
        yield figure


def field(bench, label):
    return bench.get_by_label(label, exact=True)


def run_code(bench):
    names = {}
    exec(bench.locator("pre").text_content(), names)
    return names


@pytest.mark.parametrize("shape", SHAPES)
def test_equations_are_the_packages(arithmetic, shape):
    rule, k = random_rule(*shape[:-1]), shape[-1]
    e = np.random.default_rng(1).random((rule.S * (1 + rule.quenched),) * 2)
    e[0] = e[:, 0] = 0.0 if k == 6 else 0.5  # an empty class too
    e = (e + e.T) / (2 * e.sum())
    ours = arithmetic.evaluate(
        "([form, values, e]) => [...equations(readRule(form, values), 0.3, values.k)(e)]",
        [*as_form(rule, k), e.ravel().tolist()],
    )
    assert ours == pytest.approx(qv.PairApproximation(rule, k).rhs(e, 0.3).ravel(), abs=1e-14)


@pytest.mark.parametrize("shape", SHAPES)
def test_voters_are_the_packages(arithmetic, shape):
    """Edges as well as shares, since the manner of drawing a panel shows most in them."""
    rule, k, n, runs, steps = random_rule(*shape[:-1]), shape[-1], 10_000, 24, 4
    start = np.arange(1, rule.S + 1) / np.arange(rule.S + 1).sum()
    ours = arithmetic.evaluate(
        """([form, values, start, n, runs, steps]) => {
          const [rule, { k }] = [readRule(form, values), values];
          const crowd = new RuleVoters({ n, k, rule, seed: 1, graph: regularGraph });
          return range(runs).map(() => {
            crowd.scatter(start);
            range(steps).forEach(() => crowd.step(0.4, rule.quenched));
            const { S, state, neighbours } = crowd, e = Array(S * S).fill(0);
            neighbours.forEach((w, i) => e[state[Math.floor(i / k)] * S + state[w]]++);
            return e.map(count => count / (n * k));
          });
        }""",
        [*as_form(rule, k), start.tolist(), n, runs, steps],
    )
    graph = qv.graphs.regular(n, k, seed=1)
    theirs = [
        qv.simulate(rule, graph, 0.4, steps, start, seed=seed, edges=True).e.isel(t=-1)
        for seed in range(runs)
    ]
    theirs = [e.sum([dim for dim in e.dims if "type" in dim]).values.ravel() for e in theirs]
    (ours, our_error), (theirs, their_error) = map(qb.mean_error, [ours, theirs])
    qb.check(ours, theirs, np.hypot(our_error, their_error))


@pytest.mark.parametrize("title", workbench.PRESETS)
def test_a_presets_code_makes_its_rule_and_its_curves(bench, title):
    field(bench, "preset").select_option(title)
    made = run_code(bench)
    assert made["rule"] == workbench.PRESETS[title].rule
    pair, mean_field = bench.evaluate("bench => bench.shown.courses")
    # Half a unit of the third decimal, which is the last that the figure prints.
    assert np.abs(pair - made["pair"].c.values).max() < 5e-4
    assert np.abs(mean_field - made["field"].c.values).max() < 5e-4
    assert len(bench.evaluate("bench => bench.trail")) == len(pair)


def test_a_typed_rule_reaches_the_voters_the_curves_and_the_code(bench):
    field(bench, "preset").select_option("Blank")
    field(bench, "states").select_option("3")
    field(bench, "panel of conformity").select_option("2")
    field(bench, "repetition in conformity").check()
    bench.get_by_role("radio", name="quenched").check()
    for label, text in {
        "conformity, panel 0 0, from 1 to 0": " 2 / 03 ",
        "conformity, panel 0 1, from 0 to 2": ".5",
        "conformity, panel 2 2, from 2 to 1": "1e-1",
        "nonconformity, panel none, from 2 to 0": "1.",
        "start of state 2": "10",
    }.items():
        field(bench, label).fill(text)
    typed = {(1, (2, 0, 0)): {0: 2 / 3}, (0, (1, 1, 0)): {2: 0.5}, (2, (0, 0, 2)): {1: 0.1}}
    meant = qv.Rule(
        3,
        qv.Behaviour(lambda *case: typed.get(case, {}), 2, repetition=True),
        qv.Behaviour(lambda own, panel: {0: own == 2}, 0),
        "quenched",
    )
    made = run_code(bench)
    assert made["rule"] == meant
    assert made["setting"]["start"] == [0.35, 0.15, 0.5]
    pair, mean_field = bench.evaluate("bench => bench.shown.courses")
    assert np.abs(pair - made["pair"].c.values).max() < 5e-4
    assert np.abs(mean_field - made["field"].c.values).max() < 5e-4
    # Two runs of N voters, each share with a standard deviation under 1 / (2 sqrt N).
    voters = bench.evaluate("bench => bench.trail.at(-1)")
    qb.check(voters, made["voters"].c[-1], (2 * workbench.N) ** -0.5)


def test_no_entry_is_lost_when_the_table_changes_shape(bench):
    for label, values in [("states", "43"), ("panel of conformity", "42")]:
        for value in values:
            field(bench, label).focus()
            field(bench, label).select_option(value)
            expect(field(bench, label)).to_be_focused()
    assert run_code(bench)["rule"] == line.RULE


def test_bad_entries_get_a_plain_message_and_no_stale_code(bench):
    place = "In conformity, with a panel of 2 left, from centre"
    texts = ["abc", "-0.1", "1.5", "0,5", "1/0", "0/0", "1/2/3", "0x1", "1e999", "Infinity", "1/"]
    cases = [(FIRST, text, f"{place} to left: “{text}” is not a chance.") for text in texts]
    for label, text, message in [
        *cases,
        ("conformity, panel 0 0, from 1 to 2", "1/4", f"{place}: the chances add up to 1.25,"),
        ("start of state 1", "many", "The start of centre: “many” is not a number"),
    ]:
        before = field(bench, label).input_value()
        field(bench, label).fill(text)
        expect(bench.locator(".note")).to_contain_text(message)
        expect(field(bench, label)).to_have_attribute("aria-invalid", "true")
        expect(bench.locator("pre")).not_to_contain_text("qv.Rule")
        field(bench, label).fill(before)
        expect(bench.locator(".note")).to_contain_text("Shares at")
    assert run_code(bench)["rule"] == line.RULE

    field(bench, "panel of conformity").select_option("4")
    bench.get_by_role("slider", name="k").press("Home")
    expect(bench.locator(".note")).to_contain_text("needs 4 neighbours, and a voter has only 3")
    field(bench, "repetition in conformity").check()
    for s in range(3):
        field(bench, f"start of state {s}").fill("")
    expect(bench.locator(".note")).to_contain_text("The start has no shares")


def test_typed_text_stays_text(bench):
    names = ["<b>left</b> & <img src=x>", '"] + 1 #\\', "**$x_1$** ${k} é 😀"]
    for s, name in enumerate(names):
        field(bench, f"name of state {s}").fill(name)
    made = run_code(bench)
    assert made["names"] == names and made["rule"] == line.RULE
    field(bench, "conformity, panel 0 0, from 2 to 1").fill("<i>1</i>")
    note = bench.locator(".note")
    expect(note).to_contain_text(f"2 {names[0]}, from {names[2]} to {names[1]}: “<i>1</i>”")
    assert note.locator("*").count() == bench.locator("pre *, .live img").count() == 0


def test_the_voters_run_by_themselves_after_an_edit(browser, html):
    with bare.figure(browser, html, bare.LAPTOP | {"reduced_motion": "no-preference"}) as bench:
        expect(bench.locator(".note")).to_contain_text("= 30.", timeout=60_000)
        field(bench, FIRST).fill("0")
        assert bench.evaluate("bench => bench.finished.size") == 0
        expect(bench.locator(".note")).to_contain_text("= 30.", timeout=60_000)
        assert bench.evaluate("bench => [bench.finished.size, bench.running]") == [1, False]


def test_the_tipping_point_is_the_packages(browser):
    def show():
        tipping(still=qb.subplots()[0], question="", caption="", alt="")

    pair = qv.PairApproximation(qv.Model(3, 2, "quenched"), k=16)
    with bare.figure(browser, show) as figure:
        ends = []
        for start in (0.37, 0.45):
            figure.evaluate("(figure, start) => figure.moved('start', start)", start)
            shares = [start, (1 - start) / 2, (1 - start) / 2]
            theirs = pair.integrate(p=0.29, steps=600, start=shares).c.values[:, 0]
            assert figure.evaluate("figure => figure.shares") == pytest.approx(theirs, abs=5e-4)
            ends.append(theirs[-1])
    assert ends[0] < 0.34 and ends[1] > 0.5
