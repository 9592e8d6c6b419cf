"""The approximate master equation, against the pair approximation, references and simulation."""

from itertools import product

import networkx as nx
import numpy as np
import pytest
from scipy.linalg import null_space
from scipy.special import factorial
from theory_rules import random_behaviour

import qvoter as qv
from qvoter import _checks
from qvoter._solver.stationary import reached

KINDS = list(product(["annealed", "quenched"], ["anticonformity", "independence"]))
MIXED = {2: 0.2, 3: 0.5, 5: 0.3}


def binomial_state(master, rng):
    """Variables in which a neighbour's state depends on the two classes, and on nothing else."""
    S, types, m = master.model.S, 1 + master.model.quenched, master._system.m
    c = rng.dirichlet(np.full(S, 10), types)
    noise = rng.normal(size=(types, S, types, S))
    noise += noise.transpose(2, 3, 0, 1)
    for axis in 1, 3:  # correlations that leave the concentrations as they are
        noise -= noise.mean(axis=axis, keepdims=True)
    theta = c + 0.005 * noise / c[:, :, None, None]
    ways = factorial(m.sum(axis=2)).prod(axis=1) / factorial(m).prod(axis=(1, 2))
    return (c[..., None] * ways * (theta[:, :, None] ** m).prod(axis=(3, 4))).ravel()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("S", "q", "degrees"), [(3, 2, MIXED), (2, 4, {7: 1}), (4, 1, {3: 1})])
def test_first_moments_at_a_binomial_state_are_the_pair_approximation(kind, S, q, degrees):
    check_first_moments(qv.Model(S, q, *kind), degrees)


@pytest.mark.parametrize("disorder", ["annealed", "quenched"])
@pytest.mark.parametrize(("first", "second"), [((3, False), (0,)), ((4, True), (2, False))])
def test_first_moments_of_any_rule(disorder, first, second):
    behaviours = random_behaviour(1, *first), random_behaviour(2, *second)
    check_first_moments(qv.Rule(3, *behaviours, disorder), {3: 1})


def check_first_moments(model, degrees, p=0.3):
    master = qv.MasterEquation(model, degrees=degrees)
    x = binomial_state(master, np.random.default_rng(1))
    c, e = master._system.observe(x, p)
    assert abs(e - np.outer(c, c)).max() > 1e-4
    dc, de = master._system.observe(master._system.velocity(x, p), p)
    pair = qv.PairApproximation(model, k=sum(k * share for k, share in degrees.items()))
    np.testing.assert_allclose(de, pair.rhs(e, p), atol=1e-14)
    np.testing.assert_allclose(dc, pair.rhs(e, p).sum(axis=1), atol=1e-14)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("p", [0, 0.3, 1])
def test_voters_and_edges_are_conserved(kind, p):
    master = qv.MasterEquation(qv.Model(3, 2, *kind), degrees=MIXED)
    run = master.integrate(p=p, steps=5, start=[0.6, 0.4, 0])
    shares = [1 - p, p] if master.model.quenched else [1]
    c, e = run.c_class.values.reshape(6, -1, 3), run.e.values.reshape(6, -1, 3, len(shares), 3)
    assert e.min() >= 0 and abs(run.c[-1] - run.c[0]).max() > 0.01
    np.testing.assert_allclose(c.sum(axis=2) - shares, 0, atol=1e-8)
    np.testing.assert_allclose(e.sum(axis=(2, 4)) - np.outer(shares, shares), 0, atol=1e-8)
    np.testing.assert_allclose(e, e.transpose(0, 3, 4, 1, 2), atol=1e-8)
    renamed = master.integrate(p=p, steps=5, start=[0, 0.6, 0.4])
    np.testing.assert_allclose(renamed.c[:, [1, 2, 0]], run.c, atol=1e-7)


def test_annealed_reference_values():
    master = qv.MasterEquation(qv.Model(3, 3), degrees=16)
    found = master.spinodals()
    np.testing.assert_allclose([found.lower, found.upper], [0.4025, 0.406], atol=1e-3)
    c_max = master.stationary(p=[0.35, 0.37, 0.405]).c_max
    np.testing.assert_allclose(c_max, [0.5975, 0.5571, 0.4186], atol=1e-4)


@pytest.mark.parametrize(
    ("model", "degrees", "p", "start"),
    [
        (qv.Model(3, 2), MIXED, 0.05, "ordered"),
        (qv.Model(4, 2, "annealed", "independence"), 4, 0.05, "disordered"),
        (qv.Model(3, 2, "quenched", "independence"), 3, 0.7, "disordered"),
        (qv.Model(2, 2, "quenched"), 6, 0.2, "ordered"),
    ],
)
def test_eigenvalue_is_that_of_the_full_jacobian(model, degrees, p, start):
    master = qv.MasterEquation(model, degrees=degrees)
    x, eigenvalue = reached(master._system, _checks.start(start, model.S), p, escape=False)
    assert abs(master._system.velocity(x, p)).max() < 1e-9
    # A voter keeps its type, and its number of neighbours of each type.
    unit, by_type = np.eye(master.size), master._system.m.sum(axis=2)
    kept = np.unique(by_type, axis=0, return_inverse=True)[1].ravel()
    block = np.concatenate([t + 2 * np.tile(kept, model.S) for t in range(1 + model.quenched)])
    skew = [(e - e.T).ravel() for e in (master._system.observe(each, p)[1] for each in unit)]
    basis = null_space(np.hstack([np.eye(block.max() + 1)[block], skew]).T, rcond=1e-10).T
    changes = [
        (master._system.velocity(x + step, p) - master._system.velocity(x - step, p)) / 2e-7
        for step in 1e-7 * basis
    ]
    expected = np.linalg.eigvals(basis @ np.transpose(changes)).real.max()
    assert eigenvalue == pytest.approx(expected, rel=1e-4)


def test_a_quenched_perturbation_grows_below_the_lower_spinodal_and_decays_above():
    master = qv.MasterEquation(qv.Model(2, 2, "quenched"), degrees=6)
    found = master.spinodals()
    assert found.transition == "continuous"
    below, above = (
        master.integrate(p=found.lower + shift, steps=200, start=[0.501, 0.499]).c[:, 0]
        for shift in (-0.002, 0.002)
    )
    assert below[200] > below[150] > 0.5 and 0.5 < above[200] < above[150]


@pytest.mark.parametrize(("disorder", "k", "p"), [("annealed", 3, 0.1), ("quenched", 5, 0.3)])
def test_it_follows_a_simulation_more_closely_than_the_pair_approximation(disorder, k, p):
    model, n = qv.Model(3, 2, disorder), 200_000
    run = qv.simulate(model, qv.graphs.regular(n, k=k, seed=1), p=p, steps=60, seed=1)
    master, pair = (
        float(abs(theory.integrate(p=p, steps=60).c - run.c)[:, 0].max())
        for theory in (qv.MasterEquation(model, degrees=k), qv.PairApproximation(model, k=k))
    )
    # The gain must be more than the noise of a share, which is about 1 / sqrt(n).
    assert master + 3 / np.sqrt(n) < pair


@pytest.mark.parametrize("q", [1, 2])
def test_consensus_stays_at_p_zero(q):
    state = qv.MasterEquation(qv.Model(4, q), degrees=5).stationary(p=0)
    assert 1 - 1e-8 < state.c_max <= 1 and state.stable


def test_degrees_can_be_a_number_a_mapping_or_a_graph():
    model, wheel = qv.Model(2, 2), nx.wheel_graph(5)
    for degrees in wheel, qv.graphs.from_networkx(wheel), {4.0: 0.2, 3: 0.8, 9: 0}:
        assert qv.MasterEquation(model, degrees=degrees).degrees == pytest.approx({3: 0.8, 4: 0.2})
    assert qv.MasterEquation(model, degrees=np.int64(4)).size == 2 * 5


@pytest.mark.parametrize(
    "degrees", [1, 4.5, "16", None, [3, 4], {}, {3: 0.5}, {3.5: 1}, {3: -1, 4: 2}, {1: 0.5, 5: 0.5}]
)
def test_bad_degrees_are_named(degrees):
    with pytest.raises(ValueError, match="degrees"):
        qv.MasterEquation(qv.Model(3, 2), degrees=degrees)


@pytest.mark.parametrize(
    ("model", "degrees", "size"),
    [
        (qv.Model(3, 3, "quenched"), 18, "201,894"),
        (qv.Model(8, 3), 8, "51,480"),
        (qv.Model(2, 3), 1e12, "2,000,000,000,002"),
    ],
)
def test_a_large_system_is_refused_with_its_size(model, degrees, size):
    with pytest.raises(ValueError, match=f"{size} equations.*PairApproximation"):
        qv.MasterEquation(model, degrees=degrees)
