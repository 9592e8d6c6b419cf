"""What the workbench prints, read back from the page and held against the package."""

import re
from dataclasses import replace
from functools import cache

import bare
import numpy as np
import pytest
import workbench_page
from bs4 import BeautifulSoup
from playwright.sync_api import expect
from qvbook.figures.workbench import PRESETS, form

import qvoter as qv


def random_rule(S, first, second, disorder):
    rng = np.random.default_rng(S)

    @cache
    def response(own, panel):
        return dict(enumerate(rng.multinomial(3, np.full(S, 1 / S)) / 3))

    return qv.Rule(S, *(qv.Behaviour(response, *shape) for shape in (first, second)), disorder)


RULES = {
    "undecided": PRESETS["Undecided voters"].rule,
    "the paper's, quenched": qv.Model(3, 2, "quenched").rule,
    "random": random_rule(2, (4, False), (1, False), "annealed"),
    "random, with repetition": random_rule(3, (3, True), (2, False), "annealed"),
    "random, quenched": random_rule(2, (2, False), (4, True), "quenched"),
    "random, four states": random_rule(4, (2, False), (0, False), "annealed"),
}


def two_centrists(own, panel):
    return {1: 1} if panel[1] == 2 else LINE.conformity.response(own, panel)


def with_conformity(rule, response):
    return replace(rule, conformity=qv.Behaviour(response, rule.conformity.q))


LINE = PRESETS["Three opinions on a line"].rule
#: The presets, the rules of the chapters' "Try it", and an epidemic that leaves its voters immune.
NAMED = {title: each.rule for title, each in PRESETS.items()} | {
    "one sponsor": with_conformity(PRESETS["The club"].rule, lambda own, panel: {1: panel[1] > 0}),
    "two centrists": with_conformity(LINE, two_centrists),
    "SIR": qv.Rule(
        3,
        qv.Behaviour(lambda own, panel: {1: panel[1]} if own == 0 else {}, 1),
        qv.Behaviour(lambda own, panel: {2: 1} if own == 1 else {}, 0),
    ),
}
# The rule, the disorder, k and a start, and the branch of the pair approximation and of mean field.
# The first three are site percolation, (k - 2) / (k - 1). SIR's is (k - 2) / (2k - 2).
FREEZING = [
    ("one sponsor", "quenched", 6, (19, 1), [4 / 5], []),
    ("An epidemic", "quenched", 32, (9, 1), [30 / 31], []),
    ("Three opinions on a line", "quenched", 4, (1, 19, 0), [2 / 3], []),
    ("The club", "quenched", 6, (1, 9), [], []),
    ("SIR", "annealed", 4, (99, 1, 0), [1 / 3], [1 / 2]),
]
DISORDERS, DEGREES = ["annealed", "quenched"], [3, 4, 5, 6, 8, 12, 16, 32]
SAMPLE = [
    ("Three opinions on a line", "annealed", 3),
    ("The paper's model", "annealed", 32),  # a fold only 0.0003 from a branch
    ("The club", "annealed", 12),
    ("Two out of three", "quenched", 5),
    ("Majority vote", "quenched", 3),
    ("An epidemic", "annealed", 32),
    ("Rock, paper, scissors", "annealed", 6),
    ("Undecided voters", "annealed", 8),
    ("two centrists", "quenched", 4),
]


def sparse_rule(seed):
    """A rule as a reader might type it: few entries, and mostly towards the panel's states."""
    rng, S = np.random.default_rng(seed), 3 if seed % 5 == 4 else 2

    def behaviour(q):
        @cache
        def response(own, panel):
            pull = np.square(panel) + 0.5
            return {rng.choice(S, p=pull / pull.sum()): rng.choice([0, 1 / 4, 1 / 2, 1, 1])}

        return qv.Behaviour(response, int(q))

    conformity, nonconformity = behaviour(rng.integers(1, 7 - S)), behaviour(rng.integers(3))
    return qv.Rule(S, conformity, nonconformity, DISORDERS[seed % 2]), int(rng.choice(DEGREES[1:]))


@pytest.fixture(scope="module")
def bench(browser):
    with bare.figure(browser, workbench_page.html(search=True)) as figure:
        yield figure


@pytest.fixture(scope="module")
def typesetter(browser):
    with bare.figure(browser, workbench_page.html()) as figure:
        yield figure


def load(bench, rule, k, start=(1, 1, 1, 1)):
    values = {"S": rule.S, "k": k, "p": 0.3, "steps": 30, "disorder": rule.disorder}
    rule = {"form": form(rule, tuple("WXYZ"[: rule.S]), start[: rule.S]), "values": values}
    bench.evaluate("(bench, rule) => bench.choose(rule)", rule)


def python(node, S):
    """MathML as Python. A class is its number, and symbols are indexed as in the package."""
    parts = list(node.children)
    if node.name in ("mn", "mi", "mo"):
        return node.text.translate(str.maketrans("−[]{}", "-()()"))
    if node.name in ("msub", "msubsup"):
        indices = "".join(part.text for part in reversed(parts[1:]))
        if parts[0].text == "θ":
            indices = parts[1].text + parts[2].text
        classes = [
            "WXYZ".index(name[0]) + S * ("•" in name) for name in re.findall(r"\w•?", indices)
        ]
        return f"{parts[0].text}{classes}"
    texts = [python(part, S) for part in parts]
    if node.name in ("mfrac", "msup"):
        return f"(({texts[0]}){'/' if node.name == 'mfrac' else '**'}({texts[1]}))"
    return re.sub(r"(?<=[\w)\]])·(?=[\w(])", "*", "·".join(texts)).replace("·", "")


def lines(bench, name, S):
    """Each printed line, split at its equals signs."""
    page = BeautifulSoup(bench.get_by_role("region", name=name).inner_html(), "html.parser")
    return [python(line, S).split("=") for line in page.select(".formula")]


def printed(bench, S, **point):
    """The values of the printed rates and equations, by their indices."""
    f, rhs = {}, {}
    for *names, right in lines(bench, "The marked rates", S):
        f |= {tuple(eval(name[1:])): eval(right, point) for name in names}
    for left, right in lines(bench, "The equations", S):
        rhs[tuple(map(int, re.findall(r"\d", left)))] = eval(right, point | {"f": f})
    return f, rhs


@pytest.mark.parametrize("title", RULES)
def test_the_printed_formulas_are_those_of_equations(typesetter, title):
    bench, rule, p, k = typesetter, RULES[title], 0.37, 5
    load(bench, rule, k)
    eq = qv.PairApproximation(rule, k).equations()
    e = np.random.default_rng(1).random(eq.e.shape)
    e = (e + e.T) / (2 * e.sum())
    theta = e.reshape(len(e), -1, rule.S).sum(axis=1) / e.sum(axis=1)[:, None]
    f, rhs = printed(bench, rule.S, e=e, θ=theta, p=p, k=k)

    point = dict(zip([*eq.e, *eq.theta, eq.p, eq.k], [*e.flat, *theta.flat, p, k], strict=True))
    rates = {key: float(rate.xreplace(point)) for key, rate in eq.rates.items() if rate != 0}
    assert f == pytest.approx(rates, rel=1e-10)
    upper = zip(*np.triu_indices(len(e)), strict=True)
    assert rhs == pytest.approx({key: float(eq.rhs[key].xreplace(point)) for key in upper})


def test_the_formulas_and_the_tables_follow_an_edit(typesetter):
    bench = typesetter
    load(bench, PRESETS["The club"].rule, 6)
    point = {"e": np.full((2, 2), 1 / 4), "θ": np.full((2, 2), 1 / 2), "p": 0, "k": 2}
    assert printed(bench, 2, **point)[0][0, 1, 1] == 1 / 2
    bench.get_by_label("conformity, panel 1 1, from 0 to 1").fill("1/4")
    assert printed(bench, 2, **point)[0][0, 1, 1] == 1 / 8
    bench.get_by_label("name of state 1").fill("member")
    expect(bench.get_by_role("region", name="The marked rates")).to_contain_text("W→member")
    expect(bench.get_by_role("columnheader", name="from member")).to_have_count(2)


def told(bench):
    """For each theory, the printed thresholds as [(p, kind)], and whether the page doubts it."""
    note = bench.locator(".note")
    bench.page.wait_for_function(
        "bench => !bench.note.textContent.includes('still being sought')",
        arg=bench.element_handle(),
        polling=50,
        timeout=300_000,
    )
    sentences = note.text_content().split("Thresholds in")[1].split("Mean field")
    marks = bench.evaluate("bench => bench.phases.curves.filter(c => c.style.endsWith('squares'))")
    found = []
    for words, mark in zip(sentences, marks, strict=True):
        listed = [(float(p), kind) for p, kind in re.findall(r"([\d.]+) \((\w+)\)", words)]
        assert mark["x"] == pytest.approx([p for p, _ in listed], abs=5.01e-5)
        found.append((listed, "where your start comes to rest" in words))
    assert ("copy the code" in sentences[1]) == any(doubted for _, doubted in found)
    return found


def near(p, kind):
    """Half a unit of the last printed digit, and as much for the page's search."""
    return pytest.approx(p, abs=1e-4), kind


def thresholds(theory):
    found = theory.thresholds()
    listed = zip(found.p.values, found.kind.values, strict=True)
    return [near(p, kind) for p, kind in listed if 0.001 < p < 0.999]


def assert_thresholds_are_the_packages(bench, rule, k):
    """Every printed number is the package's. Unless the page doubts, none is missing."""
    load(bench, rule, k)
    theories = qv.PairApproximation(rule, k), qv.MeanField(rule)
    for (listed, doubted), theory in zip(told(bench), theories, strict=True):
        if not doubted:
            assert listed == thresholds(theory)
        elif listed:
            theirs = thresholds(theory)
            assert all(each in theirs for each in listed)


@pytest.mark.parametrize(("title", "disorder", "k"), SAMPLE)
def test_the_printed_thresholds_are_the_packages(bench, title, disorder, k):
    assert_thresholds_are_the_packages(bench, replace(NAMED[title], disorder=disorder), k)
    assert not any(doubted for _, doubted in told(bench))


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_so_are_those_of_random_rules(bench, seed):
    assert_thresholds_are_the_packages(bench, *sparse_rule(seed))


@pytest.mark.parametrize(("seed", "count"), [(14, 4), (304, 2)])
def test_a_state_that_is_stable_over_a_narrow_range_is_found(bench, seed, count):
    """One from p = 0.6873 to 0.6898, between unstable stretches, and one below 0.0013."""
    assert_thresholds_are_the_packages(bench, *sparse_rule(seed))
    listed, doubted = told(bench)[0]
    assert len(listed) == count and not doubted


def test_an_end_that_rounding_hides_is_not_printed(bench):
    """In mean field a growth rate fades as the square of the distance to a branch at p = 5/7."""
    assert_thresholds_are_the_packages(bench, *sparse_rule(484))


@pytest.mark.parametrize(("title", "disorder", "k", "start", "pair", "field"), FREEZING)
def test_voters_who_freeze_get_the_exact_threshold_and_their_starts_end(
    bench, title, disorder, k, start, pair, field
):
    rule = replace(NAMED[title], disorder=disorder)
    load(bench, rule, k, start)
    assert [listed for listed, _ in told(bench)] == [
        [near(p, "branch") for p in exact] for exact in (pair, field)
    ]
    curves = bench.evaluate("bench => bench.phases.curves.filter(c => c.style === 'line')")
    p, drawn = curves[0]["x"][4::10], np.transpose([curve["y"][4::10] for curve in curves])
    theory, shares = qv.PairApproximation(rule, k), np.divide(start, sum(start))
    ends = [theory.integrate(p=each, steps=1500, start=shares).c.values[-1] for each in p]
    assert np.abs(drawn - ends).max() < 0.005  # a pixel


def test_a_threshold_that_moves_with_the_length_of_the_course_is_not_printed(bench):
    """Above p = 0.2603 a few voters dwindle for as long as one likes, and then spread."""
    load(bench, *sparse_rule(26))
    assert told(bench)[0] == ([], True)


def test_nor_is_one_beyond_which_two_states_spread_once_they_have_met(bench):
    """Either state alone spreads up to p = 6/7. Together they go on to 0.873."""
    rule, k = sparse_rule(49)
    load(bench, rule, k)
    assert told(bench)[0] == ([near(1 / 7, "branch")], True)
    pair, start = qv.PairApproximation(rule, k), [1, 1e-12, 1e-12]
    below, above = (pair.integrate(p=p, steps=9000, start=start).c[-1, 1] for p in (0.865, 0.875))
    assert below > 1e-3 and above < 1e-9


def test_the_curves_of_stable_states_are_the_packages(bench):
    rule = NAMED["Undecided voters"]
    load(bench, rule, 8, (6, 3, 1))
    told(bench)
    curves = bench.evaluate("bench => bench.phases.curves.filter(c => c.style === 'line')")
    for p in (0.1, 0.3):
        drawn = [np.interp(p, c["x"], c["y"]) for c in curves if c["x"][0] < p < c["x"][-1]]
        state = qv.PairApproximation(rule, 8).stationary(p=p, start=[0.6, 0.3, 0.1])
        assert drawn == pytest.approx(state.c.values, abs=0.005)
