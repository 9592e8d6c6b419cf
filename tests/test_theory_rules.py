"""The theories on any rule: against brute-force sums, reference values and time courses."""

import csv
import pickle
from itertools import permutations, product
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from scipy.integrate import solve_ivp
from theory_rules import (
    CONTACT,
    anyone,
    beaten,
    extreme,
    flee,
    follow,
    named,
    never,
    random_behaviour,
    theories,
)

import qvoter as qv

DISORDERS = ["annealed", "quenched"]
# S, k, and the panel of each behaviour as (q, repetition).
SHAPES = [
    (3, 3, (2, False), (0, False)),
    (3, 3, (3, False), (2, True)),
    (2, 4, (3, True), (1, False)),
    (2, 2, (4, True), (2, False)),
]


def random_case(S, k, *panels, disorder):
    behaviours = [random_behaviour(seed, *panel) for seed, panel in enumerate(panels)]
    e = np.random.default_rng(k).random([S * (1 + (disorder == "quenched"))] * 2)
    return behaviours, qv.Rule(S, *behaviours, disorder), (e + e.T) / (2 * e.sum())


def flips(rule, behaviours, p, own, states):
    """The chance of each new class, from every draw among neighbours in the given states."""
    S = rule.S
    weights = np.eye(2)[own // S] if rule.quenched else [1 - p, p]
    for behaviour, weight in zip(behaviours, weights, strict=True):
        q = behaviour.q
        draws = list(product(states, repeat=q) if behaviour.repetition else permutations(states, q))
        for draw in draws if weight else ():
            panel = tuple(draw.count(s) for s in range(S))
            for new, chance in behaviour.response(own % S, panel).items():
                yield own - own % S + new, weight * chance / len(draws)


@pytest.mark.parametrize("disorder", DISORDERS)
@pytest.mark.parametrize("shape", SHAPES)
def test_rhs_is_the_sum_over_neighbourhoods_and_panels(shape, disorder):
    behaviours, rule, e = random_case(*shape, disorder=disorder)
    k, c, de, dc = shape[1], e.sum(axis=1), np.zeros_like(e), np.zeros(len(e))
    for own, around in product(range(len(e)), product(range(len(e)), repeat=k)):
        share = c[own] * np.prod(e[own, around] / c[own])
        for new, chance in flips(rule, behaviours, 0.3, own, [b % rule.S for b in around]):
            moved = share * chance * np.bincount(around, minlength=len(e)) / k
            de[own] -= moved
            de[new] += moved
    np.testing.assert_allclose(qv.PairApproximation(rule, k).rhs(e, 0.3), de + de.T, atol=1e-14)

    by_state = c.reshape(-1, rule.S).sum(axis=0)
    for (b, behaviour), own in product(enumerate(behaviours), range(len(c))):
        weight = (own // rule.S == b) if rule.quenched else [0.7, 0.3][b]
        for draw in product(range(rule.S), repeat=behaviour.q):
            panel = tuple(draw.count(s) for s in range(rule.S))
            for new, chance in behaviour.response(own % rule.S, panel).items():
                moved = c[own] * weight * by_state[list(draw)].prod() * chance
                dc[own] -= moved
                dc[own - own % rule.S + new] += moved
    np.testing.assert_allclose(qv.MeanField(rule).rhs(c, 0.3), dc, atol=1e-15)


@pytest.mark.parametrize("disorder", DISORDERS)
@pytest.mark.parametrize("shape", SHAPES)
def test_the_solver_follows_the_plain_equation(shape, disorder):
    _, rule, _ = random_case(*shape, disorder=disorder)
    start, p = np.arange(1, rule.S + 1) / sum(range(rule.S + 1)), 0.3
    c = np.outer([1 - p, p], start).ravel() if rule.quenched else start
    pair, field = qv.PairApproximation(rule, shape[1]), qv.MeanField(rule)
    for theory, name, x in (pair, "e", np.outer(c, c)), (field, "c_class", c):

        def rhs(_, flat, theory=theory, shape=x.shape):
            return theory.rhs(flat.reshape(shape), p).ravel()

        plain = solve_ivp(rhs, (0, 80), x.ravel(), "LSODA", [2, 80], rtol=1e-10, atol=1e-12).y.T
        run, state = (
            theory.integrate(p=p, steps=2, start=start),
            theory.stationary(p=p, start=start),
        )
        np.testing.assert_allclose(run[name][-1].values.ravel(), plain[0], atol=1e-8)
        np.testing.assert_allclose(state[name].values.ravel(), plain[1], atol=1e-8)
        assert state.eigenvalue < 0


@pytest.mark.parametrize("disorder", DISORDERS)
def test_the_master_equation_follows_a_simulation_of_unlike_states(disorder):
    _, rule, _ = random_case(3, 3, (2, False), (2, False), disorder=disorder)
    master, n = qv.MasterEquation(rule, 3), 100_000
    run = qv.simulate(rule, qv.graphs.regular(n, 3, seed=1), p=0.3, steps=12, seed=1)
    course = master.integrate(p=0.3, steps=60).c
    # A share has a standard deviation of about 0.5 / sqrt(n). Allow five of them.
    assert abs(course - run.c).max() < 2.5 / np.sqrt(n)
    np.testing.assert_allclose(master.stationary(p=0.3).c, course[-1], atol=1e-6)


with (Path(__file__).parent / "reference/rule_spinodals.csv").open() as file:
    ROWS = list(csv.DictReader(file))


@pytest.mark.parametrize("row", ROWS, ids=lambda row: " ".join(row.values()))
def test_reference_spinodals(row):
    behaviours = named(row["conformity"]), named(row["nonconformity"])
    rule, k = qv.Rule(int(row["S"]), *behaviours, row["disorder"]), float(row["k"])
    theory = qv.MeanField(rule) if k == np.inf else qv.PairApproximation(rule, k)
    found = theory.spinodals()
    assert float(found.lower) == pytest.approx(float(row["lower"]), abs=1e-6)
    if float(found.upper) != pytest.approx(float(row["upper"]), abs=1e-6):
        # The reference is the fold of one leader. Here two leaders last longer.
        branches = theory.branches()
        fold = branches.p[branches.branch == "ordered"].max()
        assert float(fold) == pytest.approx(float(row["upper"]), abs=1e-6)
        state = theory.integrate(p=(fold + found.upper) / 2, steps=10**4, start=[0.4, 0.41, 0.19])
        assert abs(state.c[-1, 0] - state.c[-1, 1]) < 1e-3
        assert state.c[-1, 1] > state.c[-1, 2] + 0.01


@pytest.mark.parametrize(
    ("conformity", "nonconformity", "k", "thresholds"),
    [
        (extreme(max, 3), extreme(min, 3), 3, [1 / 6, 1 / 10, 0.098936]),
        (extreme(max, 4), extreme(min, 4), 4, [1 / 6, 5 / 37, 0.136577]),
        (follow(2, 2, repetition=True), anyone, 10, [1 / 3, 16 / 61, 0.2630173]),
        (follow(3, 3, repetition=True), anyone, 10, [1 / 3, 0.2644388, 0.2661457]),
    ],
)
def test_reference_thresholds(conformity, nonconformity, k, thresholds):
    found = [each.spinodals() for each in theories(qv.Rule(2, conformity, nonconformity), k)]
    np.testing.assert_allclose([each.lower for each in found], thresholds, atol=5e-7, rtol=0)
    assert all(each.transition == "continuous" for each in found)


@pytest.mark.parametrize("disorder", DISORDERS)
@pytest.mark.parametrize(
    ("name", "other"), [("anticonformity", flee(2, 2)), ("independence", anyone)]
)
def test_the_model_written_by_hand_agrees_with_model(disorder, name, other):
    rule, model = qv.Rule(3, follow(2, 2), other, disorder), qv.Model(3, 2, disorder, name)
    for by_hand, theory in zip(theories(rule, 4), theories(model, 4), strict=True):
        xr.testing.assert_allclose(*(each.integrate(p=0.2, steps=3) for each in (by_hand, theory)))
    by_hand, theory = (qv.PairApproximation(each, 16).branches() for each in (rule, model))
    xr.testing.assert_allclose(by_hand, theory)
    assert by_hand.upper == pytest.approx(theory.upper)


@pytest.mark.parametrize("k", [np.inf, 4, 7.5])
def test_the_contact_process_has_its_threshold_and_its_absorbing_state(k):
    theory = qv.MeanField(CONTACT) if k == np.inf else qv.PairApproximation(CONTACT, k)
    threshold, branches = (1 - 1 / k) / (2 - 1 / k), theory.branches()
    dead, alive = (
        branches.isel(point=branches.branch == name) for name in ("consensus 0", "mixed 1")
    )
    assert len(dead.p) + len(alive.p) == len(branches.p)
    np.testing.assert_allclose(branches.p[branches.eigenvalue == 0], [threshold] * 2, atol=1e-8)
    assert (dead.stable == (dead.p >= alive.p[-1])).all() and alive.stable.all()
    np.testing.assert_allclose(branches.c.sum("state"), 1)
    with pytest.raises(ValueError, match=r"no disordered state.*thresholds"):
        theory.spinodals()


@pytest.mark.parametrize("theory", theories(CONTACT, 4), ids=lambda each: type(each).__name__)
def test_an_absorbing_state_is_never_left_and_its_eigenvalue_is_the_growth_of_a_few(theory):
    states = theory.stationary(p=[0.3, 0.6], start="ordered")
    assert (states.c == [1, 0]).all() and states.stable.values.tolist() == [False, True]
    assert (theory.integrate(p=0.3, steps=200).c == [1, 0]).all()
    few = theory.integrate(p=0.3, steps=16, start=[1 - 1e-6, 1e-6]).c.values[:, 1]
    assert float(states.eigenvalue[0]) == pytest.approx(np.log(few[16] / few[15]), rel=0.01)
    active, dead = theory.stationary(p=[0.3, 0.6], start="disordered").c
    end = theory.integrate(p=0.3, steps=200, start="disordered").c[-1]
    np.testing.assert_allclose([active, dead], [end, [1, 0]], atol=1e-5)


def test_each_consensus_seeds_its_own_branch_when_states_are_unlike():
    biased = qv.Behaviour(lambda own, panel: {0: 0.5, 1: 0.3, 2: 0.2}, 0)
    pair = qv.PairApproximation(qv.Rule(3, follow(2, 2), biased), 8)
    branches = pair.branches()
    assert "lower" not in branches.attrs
    for s, (_, branch) in enumerate(branches.isel(point=branches.stable).groupby("branch")):
        at = branch.isel(point=abs(branch.p - 0.1).argmin("point"))
        np.testing.assert_allclose(pair.stationary(p=at.p, start=np.eye(3)[s]).c, at.c, atol=1e-9)
        assert at.c.argmax("state") == s
    assert s == 2


def test_a_state_that_dies_out_leaves_the_rule_of_the_others():
    def noise(own, panel):
        return {0: 0.5, 1: 0.5}

    three, two = (qv.Rule(S, follow(2, 2), qv.Behaviour(noise, 0)) for S in (3, 2))
    for with_it, without in zip(theories(three, 5), theories(two, 5), strict=True):
        state = with_it.stationary(p=0.1, start=[0.5, 0.3, 0.2])
        np.testing.assert_allclose(state.c, [*without.stationary(p=0.1).c, 0], atol=1e-8)
        assert state.eigenvalue < 0


def test_swapping_the_behaviours_mirrors_the_spinodals():
    usual, swapped = (
        qv.PairApproximation(qv.Rule(3, *pair), 8).spinodals()
        for pair in permutations([follow(2, 2), anyone])
    )
    np.testing.assert_allclose([1 - swapped.upper, 1 - swapped.lower], [usual.lower, usual.upper])


def test_voters_who_never_move_keep_their_shares():
    rule = qv.Rule(2, follow(2, 2, repetition=True), never, "quenched")
    # In mean field the lead m of the others obeys m = 2 (1 - p) m / (1 + (1 - p)^2 m^2).
    field = qv.MeanField(rule)
    assert float(field.spinodals().lower) == pytest.approx(0.5)
    assert field.stationary(p=0.1, start="disordered").c_max == pytest.approx((1 + 0.8**0.5) / 2)
    for theory in theories(rule, 3):
        state = theory.stationary(p=0.4, start=[0.7, 0.3])
        end = theory.integrate(p=0.4, steps=600, start=[0.7, 0.3]).c_class[-1]
        np.testing.assert_allclose(state.c_class, end, atol=1e-5)
        assert state.eigenvalue < 0


def test_a_continuum_of_states_has_no_eigenvalue_and_no_transition():
    field = qv.MeanField(qv.Rule(3, follow(1, 1), extreme(max, 2)))
    state = field.stationary(p=0.3, start=[0.5, 0.3, 0.2])
    np.testing.assert_allclose(state.c, [0.5, 0.3, 0.2])
    assert np.isnan(state.eigenvalue) and field.spinodals().transition == "none"


def test_a_cycle_of_states_is_unstable_at_even_shares_and_never_rests():
    pair = qv.PairApproximation(qv.Rule(3, beaten, anyone), 4)
    assert not pair.stationary(p=0.01, start="disordered", escape=False).stable
    swing = pair.integrate(p=0.01, steps=400, start=[0.334, 0.333, 0.333]).c[-50:, 0]
    assert np.ptp(swing.values) > 0.01


def test_a_theory_of_a_rule_pickles_without_its_functions():
    for theory in theories(CONTACT, 3):
        state = theory.stationary(p=0.2, start={1: 0.3, 0: 0.7})
        xr.testing.assert_identical(
            pickle.loads(pickle.dumps(theory)).stationary(p=0.2, start=[0.7, 0.3]), state
        )


@pytest.mark.parametrize(("repetition", "k"), [(False, 2), (False, 2.9), (True, 2.5), (True, 0.5)])
def test_a_degree_that_cannot_hold_the_panel_is_named(repetition, k):
    with pytest.raises(ValueError, match=r"^k must be at least 3"):
        qv.PairApproximation(qv.Rule(2, follow(3, 3, repetition), anyone), k)
