"""Clustering and components, for graphs too large for networkx."""

import numpy as np
from scipy.sparse import csgraph, csr_array

from qvoter._jit import kernel
from qvoter.graphs._edges import GraphLike, as_graph
from qvoter.graphs._graph import CompleteGraph, Graph


def clustering(graph: GraphLike) -> float:
    """The share of a node's pairs of neighbours that are joined, averaged over nodes.

    A node with no such pair counts as 0, as in `networkx.average_clustering`.
    """
    graph = as_graph(graph)
    if isinstance(graph, CompleteGraph):
        return float(graph.n > 2)
    degrees, heads = graph.degrees, graph.adjacency()[1]
    # With each edge pointing to the end of higher degree, not even a hub has a long row.
    rank = degrees.argsort().argsort().astype(np.uint32)
    upward = rank.repeat(degrees) < rank[heads]
    indptr = np.searchsorted(np.flatnonzero(upward), graph.adjacency()[0])
    triangles = _triangles(indptr, heads[upward])
    return float(np.mean(2 * triangles / np.maximum(degrees * (degrees - 1), 1)))


def matrix_of(graph: Graph) -> csr_array:
    indptr, indices = graph.adjacency()
    return csr_array((np.ones(len(indices), np.int8), indices, indptr), (graph.n, graph.n))


def component_sizes(graph: Graph) -> np.ndarray:
    """The number of nodes in each connected component."""
    if isinstance(graph, CompleteGraph):
        return np.array([graph.n])
    return np.bincount(csgraph.connected_components(matrix_of(graph), connection="strong")[1])


@kernel
def _triangles(indptr: np.ndarray, indices: np.ndarray) -> np.ndarray:
    """The triangles at each node, from rows that hold each edge once and form no cycle."""
    n = len(indptr) - 1
    count, marked_by = np.zeros(n, np.int64), np.full(n, -1, np.int32)
    for u in range(n):
        row = indices[indptr[u] : indptr[u + 1]]
        marked_by[row] = u
        for v in row:
            for w in indices[indptr[v] : indptr[v + 1]]:
                if marked_by[w] == u:
                    count[u] += 1
                    count[v] += 1
                    count[w] += 1
    return count
