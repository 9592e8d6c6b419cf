"""Graphs that people already hold: matrices, igraph graphs and tables of edges."""

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import qvoter as qv
from qvoter.graphs import as_graph, from_edges

pytestmark = pytest.mark.filterwarnings("error")
CLUB = nx.gnm_random_graph(12, 30, seed=1)
MATRIX = nx.to_numpy_array(CLUB)
PAIRS = [("ann", "bo"), ("cy", "bo"), ("ann", "cy"), ("cy", "di")]


def same(graph, expected):
    """The same edges, and the same labels in the same order."""
    ours = graph.to_networkx()
    return list(ours) == list(expected) and nx.utils.edges_equal(ours.edges, expected.edges)


@pytest.mark.parametrize(
    "held",
    [
        *(MATRIX.astype(kind) for kind in (float, bool, np.int8, np.float16)),
        *(scipy.sparse.csr_array(MATRIX).asformat(form) for form in ("csr", "csc", "lil", "dok")),
        scipy.sparse.coo_matrix(MATRIX),
        pd.DataFrame(MATRIX).iloc[:, ::-1],
        igraph.Graph(12, list(CLUB.edges)),
    ],
    ids=lambda held: type(held).__name__,
)
def test_each_form_of_a_graph_gives_the_same_run(held):
    assert same(as_graph(held), CLUB)
    ours, theirs = (qv.simulate(qv.Model(3, 2), g, 0.3, 5, seed=1) for g in (held, CLUB))
    assert ours.identical(theirs)
    assert qv.graphs.clustering(held) == pytest.approx(nx.average_clustering(CLUB))


@pytest.mark.parametrize("form", ["csr", "dok"])
def test_the_master_equation_counts_a_matrixs_degrees(form):
    matrix = nx.to_scipy_sparse_array(nx.wheel_graph(5), format=form)
    assert qv.MasterEquation(qv.Model(2, 2), matrix).degrees == pytest.approx({3: 0.8, 4: 0.2})


def test_the_recipes_for_friends_across_columns_and_in_a_cell():
    survey = pd.DataFrame({"ego": [1, 2], "friend1": [2, 3], "friend2": [4, None]})
    cells = pd.DataFrame({"name": ["1", "2", "3"], "friends": ["2;4", "3", None]})
    melted = from_edges(survey.melt("ego").dropna(), columns=("ego", "value"))
    split = from_edges(
        cells.assign(friends=cells.friends.str.split(";")).explode("friends").dropna()
    )
    assert melted.labels.tolist() == [1, 2, 3, 4]
    assert melted.degrees.tolist() == split.degrees.tolist() == [2, 2, 1, 1]


def test_a_stored_zero_is_no_edge_and_the_matrix_is_left_alone():
    matrix = scipy.sparse.coo_array(([1, 1, 0, 1, -1], ([0, 1, 0, 1, 1], [1, 0, 2, 2, 2])), (3, 3))
    assert as_graph(matrix).degrees.tolist() == [1, 1, 0]
    assert matrix.data.tolist() == [1, 1, 0, 1, -1]


def test_one_warning_says_what_a_matrix_lost():
    matrix = np.array([[np.nan, 2, 0], [0, 1, 0], [1, 0, 0]])
    with pytest.warns(UserWarning, match="weights ignored, directions ignored, 1 self-loop"):
        assert as_graph(matrix).degrees.tolist() == [2, 1, 1]


def test_names_become_labels():
    expected = nx.Graph(PAIRS)
    assert same(as_graph(igraph.Graph.TupleList(PAIRS)), expected)
    assert same(as_graph(nx.to_pandas_adjacency(expected)), expected)
    twins = igraph.Graph(3, [(0, 1)], directed=True, vertex_attrs={"name": ["a", "a", "b"]})
    with pytest.warns(UserWarning, match="directions ignored"):
        assert as_graph(twins).labels.tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    ("edges", "options"),
    [
        (PAIRS, {}),
        (iter(PAIRS), {}),
        (np.array(PAIRS), {}),
        (pd.DataFrame(PAIRS, columns=["who", "whom"], dtype="category"), {}),
        (pd.DataFrame([(9, *e) for e in PAIRS], columns=["t", "Source", "Target"]), {}),
        (pd.DataFrame([(9, *e) for e in PAIRS], columns=["t", "a", "b"]), {"columns": ["a", "b"]}),
        ([(9, *e) for e in PAIRS], {"columns": (1, 2)}),
    ],
)
def test_a_table_of_edges(edges, options):
    assert same(from_edges(edges, **options), nx.Graph(PAIRS))


def test_the_labels_of_a_table():
    mixed = pd.DataFrame({"a": [2**60 + 1, 4], "b": [4.0, 2.0]})
    assert from_edges(mixed).labels.tolist() == [2, 4, 2**60 + 1]
    assert from_edges(np.array([[7.0, 3.0]])).labels.dtype == np.int64
    grid = nx.grid_2d_graph(3, 3)
    assert same(from_edges(grid.edges, nodes=grid), grid)
    assert from_edges([(3, 1)], nodes=[3, 2, 1]).degrees.tolist() == [1, 0, 1]
    assert from_edges([], nodes="ab").n == 2


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: as_graph(np.array(CLUB.edges)), r"square .* \(30, 2\).*from_edges"),
        (lambda: as_graph(pd.DataFrame(PAIRS[:2], columns=["a", "b"])), "same labels"),
        (lambda: as_graph(np.array(PAIRS[:2])), "matrix of numbers"),
        (lambda: as_graph(np.array([[0, np.nan], [1, 0]])), "NaN in row 0, column 1"),
        (lambda: as_graph(igraph.Graph()), "at least one node"),
        (lambda: as_graph(PAIRS), "not list.* from_edges"),
        (lambda: from_edges("edges.csv"), "not str"),
        (lambda: from_edges([]), "at least one node"),
        (lambda: from_edges([1, 2]), "two columns, not 1"),
        (lambda: from_edges(np.array(CLUB.edges).T), "transpose"),
        (lambda: from_edges(MATRIX), "two columns, not 12"),
        (lambda: from_edges([(1, 2), (2, None)]), "row 1 of edges lacks an end"),
        (lambda: from_edges([(1, "2"), (2, "x")]), "both 2 and '2'"),
        (lambda: from_edges([("a", ["b", "c"])]), "must name one node"),
        (lambda: from_edges(np.array([[1e17, 2]])), "too long for floats"),
        (lambda: from_edges(PAIRS, columns=("who", 1)), "names 'who'"),
        (lambda: from_edges(PAIRS, columns=(1, 1)), "two different"),
        (lambda: from_edges(PAIRS, nodes=["ann", "bo", "cy"]), "'di', which nodes lacks"),
        (lambda: from_edges(PAIRS, nodes=["ann", "ann"]), "each node once"),
    ],
)
def test_what_is_no_graph_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()
