"""Each Monte Carlo path against the exact Markov chain of a small irregular graph.

Many samples come from one run on many separate copies of the graph. One copy then gets a binomial
number of the updates, so its exact distribution is a binomial mixture of the chain's powers.
"""

from dataclasses import replace
from functools import cache

import networkx as nx
import numpy as np
import pytest
from exact_chain import KITE, ExactChain, paper_behaviours
from scipy import stats

import qvoter as qv
from qvoter.graphs._graph import from_ends

pytestmark = pytest.mark.filterwarnings("ignore:.*fewer than q")

COPIES, STEPS, P = 200_000, 3, 0.3
SIGMAS = 4.5  # under 600 comparisons in all: a false alarm once in 250 choices of seed
# Each kind of disorder and of nonconformity, at each number of bits that a state takes.
MODELS = [
    qv.Model(2, 2, "annealed", "anticonformity"),
    qv.Model(2, 2, "quenched", "independence"),
    qv.Model(3, 2, "annealed", "anticonformity"),
    qv.Model(3, 2, "annealed", "independence"),
    qv.Model(3, 2, "quenched", "anticonformity"),
    qv.Model(3, 2, "quenched", repetition=True),
    qv.Model(5, 2, "annealed", "independence"),
    qv.Model(5, 2, "quenched", "anticonformity"),
]
STARTS = {2: (0.8, 0.2), 3: (0.7, 0.1, 0.2), 5: (0.1, 0.6, 0.0, 0.05, 0.25)}
PATHS = {
    "plain": lambda model, start: (
        qv.montecarlo.plain_loop(model, kites(), P, STEPS, start, seed=1).c
    ),
    "simulate": lambda model, start: qv.simulate(model, kites(), P, STEPS, start, seed=2).c,
    "as a rule": lambda model, start: qv.simulate(model.rule, kites(), P, STEPS, start, seed=8).c,
    "sweep": lambda model, start: qv.sweep(
        model, kites(), [0.9, P, 0.1], STEPS, starts=["ordered", start], seed=3
    ).c[1, 1, 0],
}


@cache
def kites(graph=KITE):
    edges = np.array(graph.edges) + len(graph) * np.arange(COPIES)[:, None, None]
    return from_ends(len(graph) * COPIES, *edges.reshape(-1, 2).T)


def copy_distribution(chain, start):
    """One copy's distribution at t = 1 to STEPS."""
    most = 9 * chain.n  # a copy gets more updates with a probability under 1e-9
    total = chain.n * COPIES * np.arange(1, STEPS + 1)[:, None]
    mixture = stats.binom.pmf(np.arange(most + 1), total, 1 / COPIES)
    return mixture @ chain.distributions(start, most)


@cache
def exact(model):
    chain = ExactChain(model.S, paper_behaviours(model), model.disorder, P)
    return chain, copy_distribution(chain, STARTS[model.S])


def worst_z(c, chain, distribution):
    mean = distribution @ chain.c
    error = np.sqrt((distribution @ chain.c**2 - mean**2) / COPIES)
    return np.abs((c.values[1:] - mean) / error).max()


@pytest.mark.parametrize("path", PATHS)
@pytest.mark.parametrize("model", MODELS, ids=str)
def test_concentrations_follow_the_chain_and_not_that_of_the_other_kind_of_panel(model, path):
    c = PATHS[path](model, STARTS[model.S])
    assert worst_z(c, *exact(model)) < SIGMAS
    assert worst_z(c, *exact(replace(model, repetition=not model.repetition))) > 2 * SIGMAS


@pytest.mark.parametrize("model", MODELS, ids=str)
def test_whole_configurations_follow_the_chain(model):
    run = qv.simulate(model, kites(), P, STEPS, STARTS[model.S], seed=4)
    shape = (model.S,) * len(KITE)
    codes = np.ravel_multi_index(run.final_state.values.reshape(COPIES, -1).T, shape)
    seen, expected = np.bincount(codes, minlength=np.prod(shape)), exact(model)[1][-1] * COPIES
    common = expected >= 10
    assert not seen[expected < 1e-9].any()  # impossible, but for rounding
    chi2 = ((seen - expected)[common] ** 2 / expected[common]).sum()
    assert stats.chi2.sf(chi2, common.sum()) > 1e-4


@pytest.mark.parametrize("nonconformity", ["anticonformity", "independence"])
def test_a_long_run_on_one_copy_has_the_chains_stationary_mean(nonconformity):
    model, steps = qv.Model(3, 2, "annealed", nonconformity), 100_000
    chain = exact(model)[0]
    expected = chain.distributions((1, 0, 0), 2000)[-1] @ chain.c.max(axis=1)
    for run in (qv.simulate, qv.montecarlo.plain_loop):
        c_max = run(model, KITE, P, steps, seed=5).c.values[1:].max(axis=1)
        blocks = c_max.reshape(100, -1).mean(axis=1)
        assert abs(blocks.mean() - expected) < SIGMAS * stats.sem(blocks)
    swept = qv.sweep(model, KITE, P, steps // 10, starts="ordered", repeats=40, seed=6).c_max
    assert abs(swept.mean() - expected) < SIGMAS * stats.sem(swept.values.ravel())


def test_the_complete_graph_is_the_graph_with_every_edge():
    model = qv.Model(3, 3, "quenched")
    implicit, listed = (
        qv.simulate(model, graph, 0.3, 50, (0.5, 0.3, 0.2), seed=1, edges=True)
        for graph in (qv.graphs.complete(30), nx.complete_graph(30))
    )
    assert np.array_equal(implicit.e, listed.e)
    assert np.array_equal(implicit.final_state, listed.final_state)


def test_the_largest_panel_is_a_uniform_subset():
    """One of a star's 12 frozen leaves dissents, and a panel of 10 misses it one time in six."""
    stars, size = 20_000, 13
    hubs = size * np.arange(stars)
    leaves = (hubs[:, None] + np.arange(1, size)).ravel()
    graph = from_ends(stars * size, hubs.repeat(size - 1), leaves)
    start, dissenter = np.full((stars, size), 15), np.arange(stars) % 12
    start[:, 0] = 0
    start[np.arange(stars), 1 + dissenter] = 7
    run = qv.simulate(qv.Model(16, 10), graph, 0, 4, start.ravel(), seed=7)
    converted = np.bincount(dissenter, run.final_state.values[hubs] == 15) / np.bincount(dissenter)
    expected = 1 - np.exp(-4 / 6)
    assert np.abs(converted - expected).max() < SIGMAS * np.sqrt(0.25 / (stars / 12))
