"""From numbered ends of edges to the compressed sparse rows of a simple graph."""

from typing import Any

import numpy as np

from qvoter import _checks
from qvoter._jit import interruptible, kernel
from qvoter.graphs._graph import MAX_ENDS, MAX_NODES, Graph, Recipe


def from_ends(
    n: int, tails: np.ndarray, heads: np.ndarray, labels: Any = None, recipe: Recipe | None = None
) -> Graph:
    """The simple graph with an edge between each tail and its head, which are node numbers."""
    check_size(n, len(tails), bytes_per_edge=17)
    edges = np.left_shift(np.minimum(tails, heads), 32, dtype=np.int64)
    edges |= np.maximum(tails, heads)
    edges[tails == heads] = 0  # no edge has this number
    edges.sort()  # so that each row is sorted too, and equal graphs have equal arrays
    edges = edges[np.append(edges[:1] != 0, edges[1:] != edges[:-1])]
    # NumPy asks for huge pages and numba does not, so large arrays are allocated out here.
    indptr, indices = np.zeros(n + 1, np.uint32), np.empty(2 * len(edges), np.uint32)
    fill_rows(edges.view(np.uint32).reshape(-1, 2), indptr, indices)
    return Graph(indptr, indices, labels, recipe)


def check_size(n: int, edges: int, bytes_per_edge: int) -> None:
    """Refuse a graph that cannot be indexed, or cannot be built in this machine's memory."""
    what = f"a graph of n={n:,} nodes and mean degree k={2 * edges / n:.6g}"
    _checks.fits_in_memory(what, 16 * n + bytes_per_edge * edges)
    if n > MAX_NODES or 2 * edges > MAX_ENDS:
        raise ValueError(f"{what} is too large: n*k must be at most {MAX_ENDS:,}")


@interruptible
@kernel
def fill_rows(pairs: np.ndarray, indptr: np.ndarray, indices: np.ndarray) -> None:
    """Counting sort of both ends of each edge. A row has its edges in the order given."""
    for v in pairs.flat:
        indptr[v] += 1
    for v in range(1, len(indptr)):
        indptr[v] += indptr[v - 1]
    for i in range(len(pairs) - 1, -1, -1):
        for v, w in (pairs[i, 0], pairs[i, 1]), (pairs[i, 1], pairs[i, 0]):
            indptr[v] -= 1
            indices[indptr[v]] = w
