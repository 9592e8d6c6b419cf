"""The three theories with `degrees=`, against closed forms and equations written out afresh."""

import math
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from scipy import integrate, optimize, stats
from theory_rules import MIXED, THEORIES, anyone, follow, ising

import qvoter as qv


def sis(most):
    """The infection rate over the recovery rate is (1 - p) / p."""
    catch = qv.Behaviour(lambda own, panel: {1: panel[1] / most}, q="all")
    return qv.Rule(2, catch, qv.Behaviour(lambda own, panel: {0: 1 / most}, q=0))


def vote(sign):
    return lambda own, n: {1 - own: (1 + np.sign(sign * (n[1 - own] - n[own]))) / 2}


def majority_vote(q="all", disorder="annealed"):
    return qv.Rule(2, qv.Behaviour(vote(1), q), qv.Behaviour(vote(-1), q), disorder)


def unlike(own, panel):
    return dict(enumerate(np.random.default_rng([own, *panel]).dirichlet(np.ones(len(panel)))))


def arrays(degrees):
    k, shares = np.array(list(degrees)), np.array(list(degrees.values()))
    return k, shares, k * shares / (k @ shares)


def test_the_ising_magnetisation_on_a_regular_graph_is_bethes():
    T, k = 2.0, 4
    field = optimize.brentq(
        lambda u: u - math.atanh(math.tanh(1 / T) * math.tanh((k - 1) * u)), 0.01, 1, xtol=1e-14
    )
    found = qv.PairApproximation(ising(T), degrees=k).stationary()
    assert 2 * found.c_max - 1 == pytest.approx(math.tanh(k * field), abs=1e-9)


def test_the_epidemic_among_hubs_has_the_closed_forms():
    weights = {k: k**-2 for k in [2, 3, 5, 11, 41, 101]}
    degrees = {k: w / sum(weights.values()) for k, w in weights.items()}
    k, shares, ends = arrays(degrees)
    mean_field, pair = (each(sis(101), degrees=degrees) for each in THEORIES[:2])
    (p,) = mean_field.thresholds().p.values
    assert (1 - p) / p == pytest.approx(1 / (ends @ k), rel=1e-6)
    # At a ratio of 1/4, a voter is ill with the chance k theta / (4 + k theta).
    theta = optimize.brentq(lambda x: ends @ (k / (4 + k * x)) - 1, 0, 1, xtol=1e-14)
    ill = mean_field.stationary(p=0.8, start=[0, 1]).c[1]
    assert ill == pytest.approx(shares @ (k * theta / (4 + k * theta)), abs=1e-9)
    (p,) = pair.thresholds().p.values
    # The pair equations near health, solved for the edges of each degree, leave one condition.
    ratio = (1 - p) / p
    each = ratio * (2 + ratio) * (k - 1) / (2 + 2 * ratio - ratio**2 * (k - 1))
    assert ends @ each == pytest.approx(1, abs=1e-6)


def test_the_degree_based_mean_field_of_the_majority_vote():
    k, _, ends = arrays(MIXED)
    # The slope, at 1/2, of the chance that most of k neighbours agree.
    slope = np.array([n * stats.binom.pmf((n - 1) // 2, n - 1, 0.5) if n else 0 for n in k])
    found = qv.MeanField(majority_vote(), MIXED)
    assert found.thresholds().p.values == pytest.approx([(1 - 1 / (ends @ slope)) / 2], abs=1e-8)
    branches = found.branches()
    assert branches.attrs["upper"] == pytest.approx((1 - 1 / (ends @ slope)) / 2, abs=1e-8)
    assert set(branches.branch.values) == {"ordered", "disordered"}


def by_brute_force(rule, degrees, p, start, steps, pairs):
    """c(t), with a sum over every neighbourhood. x[degree, class, neighbour's class] as shares."""
    (k, shares, ends), S = arrays(degrees), rule.S
    types = [1 - p, p] if rule.quenched else [1]
    c, classes = np.outer(types, start).ravel(), S * len(types)
    mixture = np.eye(2) if rule.quenched else [[1 - p, p]]
    responses = unlike, lambda own, panel: dict.fromkeys(range(S), 1 / S)
    around, flips = [], []
    for degree in k:
        m = np.array([n for n in np.ndindex(*[degree + 1] * classes) if sum(n) == degree])
        f = np.zeros((classes, len(m), classes))
        for a, i in np.ndindex(f.shape[:2]):
            (kind, own), panel = divmod(a, S), m[i].reshape(-1, S).sum(axis=0).tolist()
            chances = [list(response(own, panel).values()) for response in responses]
            f[a, i, kind * S : kind * S + S] = np.dot(mixture[kind], chances)
        around.append(m)
        flips.append(f)

    def velocity(_, x):
        x = x.reshape(len(k), classes, classes)
        own, change, flux = x.sum(axis=2), np.zeros_like(x), 0
        for d, (m, f) in enumerate(zip(around, flips, strict=True)):
            theta = x[d] / own[d][:, None] if pairs else [ends @ own] * classes
            orders = [math.factorial(k[d]) / math.prod(map(math.factorial, n)) for n in m]
            chance = own[d][:, None] * orders * np.prod(np.array(theta)[:, None] ** m, axis=2)
            moves = np.einsum("ai,ib,ain->abn", chance, m / k[d], f)
            change[d], flux = moves.sum(axis=0).T - moves.sum(axis=2), flux + ends[d] * moves
        if not pairs:  # only the row sums of x are read
            return change.ravel()
        beta = flux / np.tensordot(ends, x, 1)[..., None]  # [head, tail, head's new class]
        return (change + np.einsum("dab,ban->dan", x, beta) - x * beta.sum(axis=2).T).ravel()

    x = np.tile(np.outer(c, c).ravel(), len(k))
    x = integrate.solve_ivp(velocity, (0, steps), x, t_eval=[steps], rtol=1e-10, atol=1e-12).y
    return shares @ x.reshape(len(k), classes, classes).sum(axis=2)


@pytest.mark.parametrize("theory", THEORIES[:2])
@pytest.mark.parametrize(("start", "disorder"), [([6, 3, 1], "annealed"), ([7, 3], "quenched")])
def test_time_courses_and_their_ends_match_sums_over_neighbourhoods(theory, start, disorder):
    rule = qv.Rule(len(start), qv.Behaviour(unlike, "all"), anyone, disorder)
    degrees, start = {1: 0.2, 2: 0.5, 4: 0.3}, np.array(start) / 10
    found, pairs = theory(rule, degrees=degrees), theory is qv.PairApproximation
    course = found.integrate(p=0.2, steps=2, start=start).c_class[-1].values.ravel()
    assert course == pytest.approx(by_brute_force(rule, degrees, 0.2, start, 2, pairs), abs=1e-8)
    end = found.stationary(p=0.2, start=start).c_class.values.ravel()
    assert end == pytest.approx(by_brute_force(rule, degrees, 0.2, start, 40, pairs), abs=1e-8)


@pytest.mark.parametrize("disorder", ["annealed", "quenched"])
def test_one_degree_is_a_panel_of_all_neighbours(disorder):
    whole, panel = majority_vote("all", disorder), majority_vote(3, disorder)
    for theory, arguments in zip(THEORIES, [(), (3,), (3,)], strict=True):
        known = theory(panel, *arguments).integrate(p=0.07, steps=3).e.values
        # A trace of a second degree sends the same case through the equations by degree.
        for degrees in 3, {3: 1 - 1e-12, 4: 1e-12}:
            found = theory(whole, degrees=degrees).integrate(p=0.07, steps=3).e.values
            assert found == pytest.approx(known, abs=1e-5 if theory is THEORIES[2] else 1e-8)


@pytest.mark.parametrize(
    ("theory", "p"), list(zip(THEORIES, [1 / 6, 5 / 37, 0.136577], strict=True))
)
def test_the_majority_vote_on_one_degree(theory, p):
    # A trace of a second degree sends the first two theories through their equations by degree.
    for degrees in [4] if theory is qv.MasterEquation else [4, {4: 1 - 1e-9, 3: 1e-9}]:
        found = theory(majority_vote(), degrees=degrees).thresholds()
        assert found.p.values == pytest.approx([p], abs=1e-6)


@pytest.mark.parametrize(
    ("theory", "S", "degrees"),
    [(qv.PairApproximation, 3, {3: 0.5, 6: 0.5}), (qv.MasterEquation, 2, 4)],
)
def test_a_rare_type_makes_up_no_eigenvalue(theory, S, degrees):
    # Here the slowest rate is that at which a conformist meets nonconformists, and so goes as p.
    p = np.array([1e-6, 1e-4])
    states = theory(qv.Model(S, 2, "quenched"), degrees=degrees).stationary(p=p, escape=False)
    rare, common = states.eigenvalue.values / p
    assert common < 0 and rare == pytest.approx(common, rel=0.2)


def test_a_graph_gives_its_degrees():
    graph = nx.star_graph(3)
    graph.add_node("alone")
    found = qv.PairApproximation(ising(2), degrees=graph)
    assert found.k == pytest.approx(6 / 5)
    attributes = found.integrate(steps=0).attrs
    assert list(attributes["degrees"]) == [0, 1, 3]
    assert list(attributes["degree_shares"]) == pytest.approx([0.2, 0.6, 0.2])


def test_voters_without_a_panel_keep_their_state():
    rule = qv.Rule(2, follow(2, 2))
    found = qv.MeanField(rule, {1: 0.25, 4: 0.75}).stationary(start=[0.9, 0.1])
    theta = optimize.brentq(lambda x: (0.225 + 3 / (1 + (1 / x - 1) ** 2)) / 3.25 - x, 0.8, 1)
    assert found.c[0] == pytest.approx(0.225 + 0.75 / (1 + (1 / theta - 1) ** 2), abs=1e-9)


def test_voters_without_a_panel_leave_mean_field_its_threshold():
    # The others are a share w of all neighbours. Their lead grows if 2 w (1 - 2p) > 1.
    field, w = qv.MeanField(qv.Model(2, 2), {1: 0.1, 4: 0.9}), 36 / 37
    p = (1 - 1 / (2 * w)) / 2
    np.testing.assert_allclose([field.thresholds().p.item(), field.spinodals().lower], p)


@pytest.mark.parametrize("theory", THEORIES[:2])
def test_equations_serve_one_whole_degree(theory):
    several = theory(majority_vote(), degrees=MIXED)
    for method in several.equations, lambda: several.rhs([0.5, 0.5], 0.1):
        with pytest.raises(ValueError, match=r"serves one whole degree.*from 0 to 6"):
            method()
    one = theory(majority_vote(), degrees=3)
    eq, e = one.equations(), np.array([[5, 1], [1, 3]]) * Fraction(1, 10)
    symbols, x = (eq.e, e) if theory is qv.PairApproximation else (eq.c, e.sum(axis=1))
    value = eq.rhs.subs({**dict(zip(symbols, x.ravel(), strict=True)), eq.p: 0.1})
    assert eq.k == 3
    assert np.array(value, float).ravel() == pytest.approx(one.rhs(x, 0.1).ravel())


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda rule: qv.MeanField(rule), "degrees must be given"),
        (lambda rule: qv.PairApproximation(rule), "k or degrees"),
        (lambda rule: qv.PairApproximation(rule, 3, degrees=3), "not both"),
        (lambda rule: qv.PairApproximation(rule, 3.5), "q='all'"),
        (lambda rule: qv.PairApproximation(rule, degrees={0: 1}), "at least 1"),
        (lambda rule: qv.MeanField(rule, {3: 0.5, 4: 0.6}), "sum to 1"),
        (lambda rule: qv.MasterEquation(rule, {3: 0.5, 10**6: 0.5}), "with degrees="),
    ],
)
def test_bad_degrees_are_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make(majority_vote())


def test_voters_who_run_out_of_converted_neighbours_stay_behind():
    """Consensus is a root that attracts every trickle, but the time course freezes short of it."""
    convert = qv.Behaviour(lambda own, panel: {1: panel[1]}, q=1)
    theory = qv.PairApproximation(qv.Rule(2, convert), degrees={1: 0.1, 4: 0.5, 7: 0.3, 12: 0.1})
    left = theory.integrate(steps=200, start="disordered").c.values[-1, 0]
    assert left > 1e-4
    assert theory.stationary(start="disordered").c.values[0] == pytest.approx(left, rel=1e-3)


def test_many_degrees_with_almost_one_rate_make_up_no_eigenvalue(monkeypatch):
    weights = {k: k**-2.5 for k in range(4, 40)}
    degrees = {k: weight / sum(weights.values()) for k, weight in weights.items()}
    theory = qv.PairApproximation(qv.Model(2, 3), degrees=degrees)
    assert theory.spinodals().transition == "continuous"  # barely, so its meeting is hard to reach
    found = theory.stationary(p=0.6, start="disordered").eigenvalue.item()
    monkeypatch.setattr("qvoter._solver.numerics.feedback.DENSE", 1000)
    dense = theory.stationary(p=0.6, start="disordered").eigenvalue.item()
    assert found == pytest.approx(dense, rel=1e-4)  # the slowest modes are this close together
    assert dense < 0
