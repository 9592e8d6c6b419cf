"""`equations()`: against brute force in exact arithmetic, and against the paper's own equations."""

import math
import pickle
import re
from fractions import Fraction
from functools import cache
from itertools import permutations, product

import numpy as np
import pytest
import sympy
from theory_rules import CONTACT, follow

import qvoter as qv

R, C = sympy.Rational, sympy.Function("c")


def in_sevenths(seed, q, repetition):
    """A random response with exact chances, of which some are 0."""

    def response(own, panel):
        draws = np.random.default_rng([seed, own, *panel]).integers(3, size=len(panel))
        return {s: Fraction(int(n), 7) for s, n in enumerate(draws)}

    return qv.Behaviour(response, q, repetition)


# Each size of panel, with and without repetition, and each S under each disorder.
CASES = [
    (2, in_sevenths(1, 3, True), in_sevenths(2, 0, False), "annealed"),
    (2, in_sevenths(3, 3, False), in_sevenths(4, 2, True), "quenched"),
    (3, in_sevenths(5, 2, False), in_sevenths(6, 2, True), "annealed"),
    (3, in_sevenths(7, 1, False), in_sevenths(8, 0, False), "quenched"),
    (3, in_sevenths(9, 0, False), in_sevenths(10, 3, False), "annealed"),
]


def edges(classes, seed):
    e = np.random.default_rng(seed).integers(1, 50, (classes, classes)).astype(object)
    return (e + e.T) * R(1, 2 * e.sum())


def flips(case, p, own, draws):
    """Each new class with its chance. `draws(behaviour)` lists the panels with their chances."""
    S, *behaviours, disorder = case
    weights = [1 - own // S, own // S] if disorder == "quenched" else [1 - p, p]
    for behaviour, weight in zip(behaviours, weights, strict=True):
        for draw, share in draws(behaviour) if weight else ():
            panel = tuple(draw.count(s) for s in range(S))
            for new, chance in behaviour.response(own % S, panel).items():
                yield own - own % S + new, weight * share * R(chance)


@pytest.mark.parametrize("case", CASES)
def test_pair_symbols_are_the_sum_over_neighbourhoods_and_panels(case):
    S, p = case[0], R(2, 7)
    k, eq = 6 - S, qv.PairApproximation(qv.Rule(*case), k=5.5).equations()
    e = edges(eq.e.rows, 0)
    theta = e.reshape(len(e), -1, S).sum(axis=1) / e.sum(axis=1)[:, None]
    rates = np.zeros((len(e), len(e), S), object)
    for own, around in product(range(len(e)), product(range(S), repeat=k)):

        def draws(b, around=around):
            listed = list(
                product(around, repeat=b.q) if b.repetition else permutations(around, b.q)
            )
            return [(draw, R(1, len(listed))) for draw in listed]

        for new, chance in flips(case, p, own, draws):  # the first neighbour is the marked one
            rates[own, new, around[0]] += int(new != own) * chance * theta[own, around[1:]].prod()
    F = np.zeros_like(e)
    for old, new, b in np.ndindex(*e.shape, len(e)):
        F[[new, old], b] += np.array([1, -1]) * e[old, b] * rates[old, new, b % S]
    point = dict(zip([*eq.e, *eq.theta, eq.p, eq.k], [*e.flat, *theta.flat, p, R(k)], strict=True))
    assert eq.rhs.free_symbols <= {*eq.e, eq.p, eq.k}
    assert eq.rhs.xreplace(point) == sympy.Matrix(F + F.T)
    for key, rate in np.ndenumerate(rates):
        assert eq.rates.get(key, R(0)).xreplace(point) == rate


@pytest.mark.parametrize("case", CASES)
def test_mean_field_symbols_are_the_sum_over_panels(case):
    S, p, eq = case[0], R(2, 7), qv.MeanField(qv.Rule(*case)).equations()
    c = edges(len(eq.c), 0).sum(axis=1)
    shares, change = c.reshape(-1, S).sum(axis=0), np.zeros_like(c)

    def draws(b):
        return [(draw, shares[list(draw)].prod()) for draw in product(range(S), repeat=b.q)]

    for own in range(len(c)):
        for new, chance in flips(case, p, own, draws):
            change[own] -= c[own] * chance
            change[new] += c[own] * chance
    assert eq.rhs.xreplace(dict(zip([*eq.c, eq.p], [*c, p], strict=True))) == sympy.Matrix(change)


@pytest.mark.parametrize("disorder", ["annealed", "quenched"])
@pytest.mark.parametrize(("S", "q"), [(2, 2), (3, 4)])
def test_the_papers_equations(S, q, disorder):
    """Its final equations for the edges, term by term, for classes of equal mean degree."""
    eq = qv.PairApproximation(qv.Model(S, q, disorder), k=16).equations()
    p, k, n, delta = eq.p, eq.k, eq.e.rows, np.eye(eq.e.rows, dtype=int)

    def change(a, b):
        total = 0
        for own, new in product(range(n), range(S)):
            old, to = own % S, own - own % S + new
            rebel = own // S if disorder == "quenched" else p
            for weight, u in [(1 - rebel, new), (rebel / R(S - 1), old)] * (new != old):
                for tail, head in [(a, b), (b, a)]:
                    if sign := delta[to, tail] - delta[own, tail]:
                        seen = k - q + q / eq.theta[own, head % S] * delta[u, head % S]
                        moved = seen * eq.e[own, head] / eq.c[own] * sign
                        total += eq.c[own] * weight * eq.theta[own, u] ** q * moved / k
        return total

    rhs = sympy.Matrix(n, n, change)
    assert eq.compare(rhs)
    rhs[0, 0] = rhs[0, 0].xreplace({k: k + 1})
    assert list(eq.compare(rhs).differences) == [(0, 0)]


def test_the_papers_model_is_short():
    tex = qv.PairApproximation(qv.Model(3, 3), k=16).equations().latex()
    assert (
        r"f^{0\to 1} = (1-p)\,(\theta_{0}^{1})^{3} + \tfrac{1}{2}\,p\,(\theta_{0}^{0})^{3}" in tex
    )
    assert r"f_s = \big(1-\tfrac{3}{k}\big) f + \tfrac{3}{k} \hat f_s" in tex
    assert tex.count("\n") < 20


def printed(tex):
    """The formulas of some LaTeX that have one symbol on the left, as text for SymPy."""
    tex = re.sub(r" \\\\\n&\\qquad\\quad \{\}", " ", tex)
    for old, new in [
        (r"\\hat f", "g"),
        (r"\\circ", "c"),
        (r"\\bullet", "n"),
        (r"\\[tT]heta_\{(\w+)\}\^\{(\w+)\}", r" theta_\1_\2 "),
        (r"([fg])_\{(\w+)\}\^\{(\w+)\\to (\w+)\}", r" \1_\3_\4_\2 "),
        (r"f\^\{(\w+)\\to (\w+)\}", r" f_\1_\2 "),
        (r"e_\{(\d[cn]?),?(\d[cn]?)\}", r"e_\1_\2 "),
        (r"\\tfrac\{([^{}]*)\}\{((?:[^{}]|\{\d+\})*)\}", r"((\1)/(\2))"),
        (r"\^\{(\d+)\}", r"**\1 "),
        (r"\\big[\[(]", "("),
        (r"\\big[\])]", ")"),
        (r"\\,|&\\quad| \\\\(\[1ex\])?| /dt", " "),
    ]:
        tex = re.sub(old, new, tex)
    for *names, formula in (line.split("=") for line in tex.splitlines() if "\\" not in line):
        spaced = re.sub(r"(?<![\w*])(\d+)(?=[a-z])", r"\1 ", formula)
        explicit = re.sub(r"(?<=[\w)])(\s+(?=[\w(])|(?=\())", "*", spaced.strip())
        yield from ((name.strip(), explicit) for name in names)


PAPERS = [(3, *qv.Model(3, 3).rule.behaviours, each) for each in ("annealed", "quenched")]


@pytest.mark.parametrize("case", [*CASES, *PAPERS, (2, *[CONTACT.conformity] * 2, "annealed")])
def test_what_is_printed_is_what_is_computed(case):
    eq = qv.PairApproximation(qv.Rule(*case), k=5).equations()
    S, tex = case[0], eq.latex()
    e = edges(eq.e.rows, 0)
    theta = e.reshape(len(e), -1, S).sum(axis=1) / e.sum(axis=1)[:, None]
    symbols = [*eq.e, *eq.theta, eq.p, eq.k]
    point = dict(zip(symbols, [*e.flat, *theta.flat, R(2, 7), R(11)], strict=True))
    word = [str(c).removeprefix("c_") for c in eq.c]
    known = {str(symbol): value for symbol, value in point.items()}
    known |= {f"f_{word[a]}_{word[b]}_{s}": f.xreplace(point) for (a, b, s), f in eq.rates.items()}
    known |= {f"d{x}": dx for x, dx in zip(eq.e, eq.rhs.xreplace(point), strict=True)}
    lines = {name: sympy.parse_expr(formula, known) for name, formula in printed(tex)}
    lines.pop("f_s", None)
    assert any(name.startswith("de") for name in lines)
    for name, value in lines.items():
        if name.startswith("g"):
            on = R(re.search(r"tfrac\{(\d)\}\{k\} \\hat", tex)[1]) / 11
            name, value = f"f{name[1:]}", (1 - on) * lines[f"f{name[1:-2]}"] + on * value
        if name in known:
            assert value == known[name], name
        else:  # a plain rate is the mean of the marked ones
            seen = [known[f"theta_{name.split('_')[1]}_{s}"] for s in range(S)]
            assert value == sum(seen[s] * known[f"{name}_{s}"] for s in range(S)), name


def test_rates_of_any_size_stay_as_they_are():
    def sis(own, panel):
        return {0: 2.5} if own else {1: 3 * panel[1]}

    rule = qv.Rule(2, qv.Behaviour(sis, q="all"), rates=True)
    eq = qv.PairApproximation(rule, k=4).equations()
    caught = [3 * (s + 3 * eq.theta[0, 1]) for s in (0, 1)]
    assert eq.compare({(0, 1): caught, (1, 0): [2.5, 2.5]})


def test_a_threshold_as_a_formula_in_k():
    eq = qv.PairApproximation(CONTACT, k=4).equations()
    rare = sympy.Matrix([eq.e[0, 1], eq.e[1, 1]])
    change = sympy.Matrix([eq.rhs[0, 1], eq.rhs[1, 1]])
    jacobian = change.jacobian(rare).subs(dict.fromkeys(rare, 0))
    (found,) = set(sympy.solve(jacobian.det(), eq.p)) - {0}
    assert sympy.simplify(found - (eq.k - 1) / (2 * eq.k - 1)) == 0


@pytest.mark.parametrize(
    ("chance", "exact"),
    [(1 / 3, R(1, 3)), (1 - 0.9, R(1, 10)), (5 / 37, R(5, 37)), (1e-7, R(1, 10**7))],
)
def test_a_chance_becomes_the_fraction_that_it_stands_for(chance, exact):
    rule = qv.Rule(2, qv.Behaviour(lambda own, panel: {1: chance}, 0))
    assert qv.MeanField(rule).equations().rates == {(0, 1): exact}


def test_other_chances_stay_floats_and_are_compared_to_rounding():
    def glauber(own, panel, exp=math.exp):
        return {1 - own: 1 / (1 + exp(panel[own] - panel[1 - own]))}

    eq = qv.PairApproximation(qv.Rule(2, qv.Behaviour(glauber, 1)), k=4).equations()
    assert eq.rhs.has(sympy.Float) and "Decimals are rounded" in eq.latex()
    mine = {}
    for own in 0, 1:
        seated = [glauber(own, panel, sympy.exp)[1 - own] for panel in [(1, 0), (0, 1)]]
        plain = eq.theta[own, :].dot(seated)
        mine[own, 1 - own] = [plain + (each - plain) / eq.k for each in seated]
    assert eq.compare(mine)
    mine[0, 1][1] += eq.theta[0, 1] / 10**6
    ((entry, term),) = eq.compare(mine).differences.items()
    assert entry == (0, 1, 1) and float(term / eq.theta[0, 1]) == pytest.approx(1e-6)


PAIR = qv.PairApproximation(qv.Model(3, 2), k=8)
equations = cache(PAIR.equations)


def test_compare_accepts_any_equal_form():
    eq = PAIR.equations(names=["A", "B", "U"])
    p, k = sympy.symbols("p k", positive=True)  # the student's own
    mine = {}
    for old, new, s in eq.rates:
        theta = [eq.e[old, t] / eq.c[old] for t in range(3)]
        theta[2] = 1 - theta[0] - eq.theta[old, 1]
        seen = [theta[u] * ((k - 2) * theta[u] + 2 * (s == u)) / k for u in (new, old)]
        mine["ABU"[old], "ABU"[new], s] = sympy.expand((1 - p) * seen[0] + 0.5 * p * seen[1])
    assert eq.compare(mine)
    assert eq.compare(eq.rhs.subs(eq.e[2, 2], 1 + eq.e[2, 2] - sum(eq.e)).tolist())
    field = qv.MeanField(qv.Model(2, 2, "quenched")).equations()
    assert field.compare(list(field.rhs.subs(field.c[3], field.p - field.c[2])))


def test_compare_names_the_entry_and_the_term():
    eq = equations()
    slip = 2 * eq.theta[1, 2] * (1 - eq.p) / eq.k
    mine = eq.rates | {(1, 2, 0): sympy.expand(eq.rates[1, 2, 0] + slip)}
    del mine[2, 0, 0]
    found = eq.compare(mine)
    assert not found
    assert found.differences == {(1, 2, 0): slip, (2, 0, 0): -eq.rates[2, 0, 0]}
    assert "rates[1, 2, 0]: 2*theta_1_2*(1 - p)/k" in str(found) and "left out" in str(found)
    rhs, slip = eq.rhs.as_mutable(), eq.p * eq.e[0, 0] * eq.e[0, 1] / eq.c[0]
    rhs[0, 1] = rhs[1, 0] = sympy.together(rhs[0, 1] + slip.subs(eq.c[0], sum(eq.e[0, :])))
    assert eq.compare(rhs).differences == {(0, 1): slip}
    field = qv.MeanField(qv.Model(2, 2)).equations()
    rate = field.rates[0, 1].subs(field.c[0], 1 - field.c[1]) + field.c[0] ** 2
    assert field.compare(field.rates | {(0, 1): rate}).differences == {(0, 1): field.c[0] ** 2}


def test_compare_leaves_a_long_term_to_its_differences():
    eq = equations()
    rhs = eq.rhs.as_mutable()
    rhs[0, 0] = rhs[0, 0].xreplace({eq.k: eq.k + 1})
    found = eq.compare(rhs)
    assert str(found).endswith("rhs[0, 0]: a long term, see .differences")
    rhs[0, 0] -= found.differences[0, 0]
    assert eq.compare(rhs)


def test_compare_knows_that_the_shares_sum_to_one():
    eq = qv.PairApproximation(qv.Rule(2, follow(1, 1)), k=4).equations()
    c, e, k = eq.c[0], eq.e[0, 1], eq.k
    active = 2 * e / k * ((k - 1) * (1 - e / (c * (1 - c))) - 1)  # the linear voter model
    assert eq.compare([[-active, active], [active, -active]])
    assert not eq.compare([[-active, active], [active, -active * c]])


def test_compare_says_first_that_a_matrix_is_not_symmetric():
    eq = equations()
    rhs = eq.rhs.as_mutable()
    rhs[2, 1] += eq.p
    found = eq.compare(rhs)
    assert str(found).startswith("Yours is not symmetric") and "flip: rhs[2, 1]." in str(found)
    assert "not symmetric" in found._repr_latex_() and found.differences == {(2, 1): eq.p}
    rhs[1, 2] += eq.p * (eq.theta[0, 0] + eq.theta[0, 1] + eq.theta[0, 2])
    assert "symmetric" not in str(eq.compare(rhs))


@pytest.mark.parametrize(
    "theory", [qv.PairApproximation(qv.Model(2, 2), k=8), qv.MeanField(qv.Model(2, 2, "quenched"))]
)
@pytest.mark.parametrize(
    ("factor", "words"),
    [
        (2, "is 2 times the right one"),
        (0.5, "is 1/2 times the right one"),
        (-1, "has the wrong sign"),
        (2 / sympy.Symbol("k"), "is 2/k times the right one"),
    ],
)
def test_compare_says_a_common_factor_in_words(theory, factor, words):
    eq = theory.equations()
    found = eq.compare(factor * eq.rhs)
    assert not found
    assert str(found).startswith(f"Yours {words}: rhs[0") and len(str(found)) < 90


def test_compare_sees_that_the_marked_neighbour_was_left_out():
    eq = qv.PairApproximation(qv.Rule(2, qv.Model(2, 2).rule.behaviours[0]), k=8).equations()
    plain = {(old, 1 - old): [eq.theta[old, 1 - old] ** 2] * 2 for old in (0, 1)}
    up, down = plain[0, 1][0], plain[1, 0][0]
    into, out = down * eq.e[0, 1] - up * eq.e[0, 0], up * eq.e[0, 1] - down * eq.e[1, 1]
    for mine in plain, [[2 * into, -into - out], [-into - out, 2 * out]]:
        assert str(eq.compare(mine)).startswith("Yours leaves out the marked neighbour")


@pytest.mark.parametrize(
    ("name", "tex"),
    [
        ("α", r"{\alpha}"),
        ("−1", r"{-}\text{1}"),
        ("-1", r"{-}\text{1}"),
        ("not_sick", r"\text{not}{\_}\text{sick}"),
        ("50%", r"\text{50}{\%}"),
        ("<18", r"{<}\text{18}"),
        ("radical", r"\text{radical}"),
        (r"}\input{x}", r"{\}}{\backslash}\text{input}{\{}\text{x}{\}}"),
    ],
)
def test_names_are_set_in_what_both_mathjax_and_pdflatex_know(name, tex):
    eq = qv.MeanField(qv.Model(2, 2)).equations(names=[name, "B"])
    report = eq.compare(eq.rates | {(0, 1): eq.rates[0, 1] + eq.c[0]})
    assert f"c_{{{tex}}}" in eq.latex() and f"c_{{{tex}}}" in report._repr_latex_()
    assert sympy.latex(eq.c[0]) == (r"c_{\alpha}" if name == "α" else "c_{0}")


def test_the_symbols_are_those_of_their_names():
    eq = qv.MeanField(CONTACT).equations(names=["S", "I"])
    p, s, i = sympy.symbols("p c_S c_I")
    assert eq.rhs[1].diff(i).expand() == ((1 - p) * s - p).expand()
    assert sympy.latex(eq.c[1], symbol_names={i: r"\rho"}) == r"\rho"
    pair = equations()
    assert (pair.e[1, 0], pair.theta[0, 2]) == sympy.symbols("e_0_1 theta_0_2")
    assert sympy.sympify(sympy.srepr(pair.rates[0, 1, 2])) == pair.rates[0, 1, 2]


def test_the_symbols_serve_for_further_work():
    eq, e = PAIR.equations(names=["left", "centre", "right"]), edges(3, 1).astype(float)
    numeric = sympy.lambdify([list(dict.fromkeys(eq.e)), eq.p, eq.k], eq.rhs)
    np.testing.assert_allclose(numeric(e[np.triu_indices(3)], 0.3, 8), PAIR.rhs(e, 0.3))
    assert str(eq.theta[0, 2]) == "theta_left_right"
    assert pickle.loads(pickle.dumps(eq.rhs)) == eq.rhs
    assert eq._repr_latex_() == rf"$\displaystyle {eq.latex()}$"


def test_a_large_system_is_refused():
    pair = qv.PairApproximation(
        qv.Rule(5, qv.Behaviour(lambda *_: dict.fromkeys(range(5), 0.2), 5)), k=8
    )
    with pytest.raises(ValueError, match="over 20,000 terms"):
        pair.equations()


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("names", lambda: PAIR.equations(names=["A", "B"])),
        ("names", lambda: PAIR.equations(names="ABU")),
        ("names", lambda: PAIR.equations(names=["A", "A", "B"])),
        ("names", lambda: PAIR.equations(names=["A", "B", "new\nline"])),
        ("mine", lambda: equations().compare(sympy.eye(2))),
        ("mine must list 3 rates", lambda: equations().compare({(0, 1): 1})),
        ("mine .* or have keys", lambda: equations().compare({(0, 1, 0): [1, 1, 1]})),
        ("mine", lambda: equations().compare({(0, 1): [1, 2]})),
        ("mine must hold SymPy", lambda: equations().compare({(0, 1, 0): "p"})),
        ("mine", lambda: equations().compare({(0, 1, 0): sympy.Symbol("x")})),
        ("mine has the unknown symbol c", lambda: equations().compare({(0, 1, 0): C(1)})),
        ("an index in mine", lambda: equations().compare({(0, 3, 0): 1})),
    ],
)
def test_bad_input_is_named(name, call):
    with pytest.raises(ValueError, match=rf"^{name}\b"):
        call()
