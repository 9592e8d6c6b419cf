"""The workbench and the figures that share its arithmetic, against the package."""

from functools import cache

import bare
import numpy as np
import pytest
import qvbook as qb
import workbench_page
from playwright.sync_api import expect
from qvbook.data import line
from qvbook.figures import workbench
from qvbook.figures.tipping import tipping

import qvoter as qv

# S, then q and repetition for each behaviour, the disorder, and k.
SHAPES = [
    (2, (4, False), (1, False), "annealed", 4),
    (3, (2, False), (0, False), "quenched", 6),
    (4, (2, False), (4, True), "quenched", 3),
    (3, (3, True), (2, False), "annealed", 3),
]
VOTERS = 5000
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
def opened(browser):
    with bare.figure(browser, workbench_page.html(VOTERS)) as figure:
        yield figure


@pytest.fixture
def bench(opened):
    opened.evaluate("bench => { bench.load(bench.data.presets[0]); bench.draw(); }")
    return opened


def field(bench, label):
    return bench.get_by_label(label, exact=True)


def run_code(bench, until="voters = "):
    """The names that the page's program has made when it comes to some words."""
    names = {}
    exec(bench.locator("pre").text_content().split(until)[0], names)
    return names


def assert_courses_are_the_packages(bench, made, k):
    theories = qv.PairApproximation(made["rule"], k), qv.MeanField(made["rule"])
    for ours, theory in zip(bench.evaluate("bench => bench.shown.courses"), theories, strict=True):
        # Half a unit of the third decimal, which is the last that the figure prints.
        assert np.abs(ours - theory.integrate(**made["setting"]).c.values).max() < 5e-4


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


@pytest.mark.parametrize("shape", SHAPES[:3])
def test_voters_are_the_packages(arithmetic, shape):
    """Edges as well as shares, since the manner of drawing a panel shows most in them."""
    rule, k, n, runs, steps = random_rule(*shape[:-1]), shape[-1], 10_000, 16, 4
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
    preset = workbench.PRESETS[title]
    assert made["rule"] == preset.rule
    assert_courses_are_the_packages(bench, made, preset.k)
    assert bench.evaluate("bench => bench.trail.length") == preset.steps + 1


def test_the_code_prints_the_shares_and_the_thresholds(bench, capsys):
    field(bench, "preset").select_option("The club")
    exec(bench.locator("pre").text_content(), {})
    shares, thresholds = capsys.readouterr().out.split("thresholds in p")
    pair = bench.evaluate("bench => bench.shown.courses[0].at(-1)")
    assert f"pair {np.round(pair, 3)}" in shares
    assert thresholds == f"\npair [{1 / 7:.4f}] ['fold']\nmean field [{1 / 5}] ['fold']\n"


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
    made = run_code(bench, until="theories = ")
    assert made["rule"] == meant
    assert made["setting"]["start"] == [0.35, 0.15, 0.5]
    assert_courses_are_the_packages(bench, made, k=4)
    # Two runs of N voters, each share with a standard deviation under 1 / (2 sqrt N).
    voters = bench.evaluate("bench => bench.trail.at(-1)")
    qb.check(voters, made["voters"].c[-1], (2 * VOTERS) ** -0.5)


def test_bad_entries_get_a_plain_message_and_no_stale_code(bench, arithmetic):
    place = "In conformity, with a panel of 2 left, from centre"
    texts = ["-0.1", "0,5", "1/0", "0/0", "1/2/3", "0x1", "1e999", "Infinity", "1/"]
    assert not any(arithmetic.evaluate("texts => texts.map(readNumber)", texts))
    for label, text, message in [
        *((FIRST, text, f"{place} to left: “{text}” is not a chance.") for text in ["abc", "1.5"]),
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


def test_the_voters_run_by_themselves_after_an_edit(browser):
    moving = bare.LAPTOP | {"reduced_motion": "no-preference"}
    with bare.figure(browser, workbench_page.html(), moving) as bench:
        bench.evaluate("bench => { while (bench.running) bench.tick(); }")
        assert bench.evaluate("bench => bench.finished.size") == 1
        field(bench, FIRST).fill("0")
        assert bench.evaluate("bench => bench.finished.size") == 0
        bench.page.wait_for_function("bench => !bench.running", arg=bench.element_handle())
        expect(bench.locator(".note")).to_contain_text("= 30.")
        assert bench.evaluate("bench => bench.finished.size") == 1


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
