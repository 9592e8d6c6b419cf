import math
import pickle
import tracemalloc
from collections import Counter

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import qvoter as qv
from qvoter.graphs._generators import rebuild

GENERATORS = [qv.graphs.random, qv.graphs.regular, qv.graphs.barabasi_albert]


def assert_simple(graph):
    indptr, heads = graph.adjacency()
    arcs = list(
        zip(np.repeat(range(graph.n), np.diff(indptr)).tolist(), heads.tolist(), strict=True)
    )
    assert len(set(arcs)) == len(arcs)
    assert set(arcs) == {(w, v) for v, w in arcs if v != w}


@pytest.mark.parametrize("generate", GENERATORS)
@given(half=st.integers(1, 8), spare=st.integers(1, 30), seed=st.integers(0, 2**63 - 1))
def test_graphs_are_simple_with_mean_degree_k(generate, half, spare, seed):
    graph = generate(2 * half + spare, k=2 * half, seed=seed)
    assert_simple(graph)
    assert graph.degrees.mean() == 2 * half
    assert graph.degrees.min() >= half


def test_every_small_regular_graph_can_be_made():
    for n in range(2, 13):
        for k in range(1 + n % 2, n, 1 + n % 2):
            for seed in range(10):
                graph = qv.graphs.regular(n, k=k, seed=seed)
                assert_simple(graph)
                assert (graph.degrees == k).all()


def features(graph):
    degrees = np.array([d for _, d in graph.degree])
    return nx.average_clustering(graph), degrees.std(), degrees.max(), (degrees <= 4).mean()


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (qv.graphs.random, lambda n, k, seed: nx.watts_strogatz_graph(n, k, 1, seed)),
        (
            lambda n, k, seed: qv.graphs.random(n, k, beta=0.2, seed=seed),
            lambda n, k, seed: nx.watts_strogatz_graph(n, k, 0.2, seed),
        ),
        (qv.graphs.erdos_renyi, lambda n, k, seed: nx.gnm_random_graph(n, n * k // 2, seed)),
        (qv.graphs.regular, lambda n, k, seed: nx.random_regular_graph(k, n, seed)),
        (
            qv.graphs.barabasi_albert,
            lambda n, k, seed: nx.barabasi_albert_graph(n, k // 2, seed, nx.complete_graph(k + 1)),
        ),
    ],
)
def test_degrees_and_clustering_match_networkx(ours, theirs):
    a = np.array([features(ours(200, 6, seed=seed).to_networkx()) for seed in range(40)])
    b = np.array([features(theirs(200, 6, seed)) for seed in range(40)])
    error = np.hypot(stats.sem(a), stats.sem(b))
    assert (np.abs(a.mean(axis=0) - b.mean(axis=0)) <= 4 * error).all()


@pytest.mark.parametrize(
    ("generate", "fingerprints"),
    [
        (qv.graphs.random, "9a450f 91d183 ef1bd7 aa284b"),
        (qv.graphs.regular, "a707dd 338783 79404e b7c35e"),
        (qv.graphs.barabasi_albert, "06c247 85bc3b d64169 6bddb1"),
        (qv.graphs.erdos_renyi, "fd7545 c830ac f93792 df8b8d"),
    ],
)
def test_a_seed_gives_the_graph_that_it_gave_in_version_1(generate, fingerprints):
    sizes = [(7, 2), (12, 10), (3000, 6), (400, 150)]  # the last has long rows, and many clashes
    assert [generate(n, k, seed=1).fingerprint[:6] for n, k in sizes] == fingerprints.split()


def test_a_regular_graph_keeps_its_bits_where_node_numbers_outgrow_16_bits():
    graphs = [qv.graphs.regular(n, 6, seed=1) for n in (2**16, 2**16 + 1)]
    assert [graph.fingerprint[:6] for graph in graphs] == ["111809", "077f36"]


def test_without_rewiring_the_graph_is_the_ring():
    ring = qv.graphs.random(30, k=6, beta=0).to_networkx()
    assert nx.utils.graphs_equal(ring, nx.circulant_graph(30, [1, 2, 3]))


@pytest.mark.parametrize("edges", [2, 3, 5])  # of six pairs: five are drawn as the one left out
def test_every_erdos_renyi_graph_is_equally_likely(edges):
    graphs = [qv.graphs.erdos_renyi(4, edges / 2, seed) for seed in range(600)]
    assert {graph.degrees.sum() for graph in graphs} == {2 * edges}
    counts = Counter(graph.fingerprint for graph in graphs)
    assert len(counts) == math.comb(6, edges)
    assert stats.chisquare(list(counts.values())).pvalue > 1e-3


def test_the_rewired_ring_has_half_the_variance_of_erdos_renyi():
    # A variance of n Poisson degrees has a relative error of about sqrt(2/n), here 0.01.
    assert qv.graphs.erdos_renyi(20_000, 8, seed=1).degrees.var() == pytest.approx(8, rel=0.04)
    assert qv.graphs.random(20_000, 8, seed=1).degrees.var() == pytest.approx(4, rel=0.04)


@pytest.mark.parametrize(("side", "dimensions"), [(5, 1), (3, 2), (4, 2), (4, 3)])
def test_the_lattice_is_periodic_and_numbered_row_by_row(side, dimensions):
    graph = qv.graphs.lattice(side, dimensions)
    grid = nx.grid_graph([side] * dimensions, periodic=True)
    expected = nx.convert_node_labels_to_integers(grid, ordering="sorted")
    assert nx.utils.graphs_equal(graph.to_networkx(), expected)
    assert rebuild(graph.recipe).fingerprint == graph.fingerprint


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: qv.graphs.erdos_renyi(10, 9.5), "k must be at most n - 1"),
        (lambda: qv.graphs.erdos_renyi(10, 0), "k must be a finite number greater than 0"),
        (lambda: qv.graphs.erdos_renyi(1e9, 1e4), "a graph of n=1,000,000,000"),
        (lambda: qv.graphs.lattice(2), "side must be"),
        (lambda: qv.graphs.lattice(10, 0), "dimensions must be"),
        (lambda: qv.graphs.lattice(1e6), "a graph of n=1,000,000,000,000"),
    ],
)
def test_impossible_sizes_are_refused(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()


@pytest.mark.parametrize("generate", [*GENERATORS, qv.graphs.erdos_renyi])
def test_a_recipe_rebuilds_its_graph_even_with_a_drawn_seed(generate):
    graph = generate(1e2, k=4)
    assert rebuild(graph.recipe).fingerprint == graph.fingerprint
    assert generate(100, k=4, seed=1).fingerprint != generate(100, k=4, seed=2).fingerprint


def test_the_complete_graph_stores_no_edges():
    huge = qv.graphs.complete(1e8)
    assert (huge.n, huge.degrees[-1], huge.indices.size) == (10**8, 10**8 - 1, 0)
    assert nx.utils.graphs_equal(qv.graphs.complete(7).to_networkx(), nx.complete_graph(7))


def test_any_labels_survive_and_name_the_voters():
    original = nx.cycle_graph([(0, 1), "Zoë", 7, frozenset({2}), 2.5])
    assert nx.utils.graphs_equal(qv.graphs.from_networkx(original).to_networkx(), original)
    run = qv.simulate(qv.Model(3, 2), original, 0.1, 0, start=[0, 2, 1, 0, 0])
    assert run.node.values.tolist() == list(original)
    assert run.final_state.sel(node="Zoë") == 2


def test_tuples_as_labels_stay_tuples():
    grid = nx.grid_2d_graph(3, 3)
    assert qv.simulate(qv.Model(3, 2), grid, 0.1, 1).node.values.tolist() == list(grid)


def test_one_warning_says_how_a_graph_was_made_simple():
    with pytest.warns(UserWarning) as caught:
        graph = qv.graphs.from_networkx(nx.MultiDiGraph([(1, 2), (2, 1), (1, 2), (2, 3), (3, 3)]))
    assert [str(warning.message) for warning in caught] == [
        "The graph was made simple: directions ignored, 2 repeated or reverse edges merged, "
        "1 self-loop dropped."
    ]
    assert graph.degrees.tolist() == [1, 2, 1]


def test_a_graph_cannot_be_changed_under_the_kernels_even_after_a_journey():
    graphs = qv.graphs.random(20, k=4), qv.graphs.complete(5), qv.graphs.from_edges([("a", "b")])
    copies = pickle.loads(pickle.dumps(graphs))
    for graph, copy in zip(graphs, copies, strict=True):
        assert (repr(copy), copy.fingerprint) == (repr(graph), graph.fingerprint)
        assert copy.labels.tolist() == graph.labels.tolist()
    for array in *graphs[0].adjacency(), *copies[0].adjacency(), copies[1].indptr:
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 10**6
        with pytest.raises(ValueError, match="WRITEABLE"):
            array.flags.writeable = True


@pytest.mark.parametrize("generate", GENERATORS)
def test_building_takes_no_more_memory_than_is_checked_for(generate):
    generate(100, k=4, seed=1)  # so that loading the kernels is not counted
    tracemalloc.start()
    generate(n := 10_000, k=100, seed=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20 * n + 16 * 50 * n + 2**17  # NumPy's buffers have a fixed size
