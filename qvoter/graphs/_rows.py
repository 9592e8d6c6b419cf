"""From numbered ends of edges to the compressed sparse rows of a simple graph."""

from collections.abc import Hashable, Sequence

import numpy as np

from qvoter import _checks
from qvoter._jit import interruptible, kernel
from qvoter.graphs._graph import MAX_ENDS, MAX_NODES, Graph, Recipe


def from_ends(
    n: int,
    tails: np.ndarray,
    heads: np.ndarray,
    labels: Sequence[Hashable] | np.ndarray | None = None,
    recipe: Recipe | None = None,
) -> Graph:
    """The simple graph with an edge between each tail and its head, which are node numbers."""
    check_size(n, len(tails), bytes_per_edge=8)
    if len(tails) != len(heads) or any(
        ends.min(initial=0) < 0 or ends.max(initial=0) >= n for ends in (tails, heads)
    ):
        raise ValueError(f"each edge must join two of the nodes 0 to {n - 1}")
    return simple_graph(*multigraph_rows(n, tails, heads), labels, recipe)


def multigraph_rows(n: int, tails: np.ndarray, heads: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Compressed sparse rows that list both ends of every edge, loops and repeats too."""
    # NumPy asks for huge pages and numba does not, so large arrays are allocated out here.
    indptr, indices = np.zeros(n + 1, np.uint32), np.empty(2 * len(tails), np.uint32)
    _fill_rows(*(np.ascontiguousarray(ends, np.uint32) for ends in (tails, heads)), indptr, indices)
    return indptr, indices


def simple_graph(
    indptr: np.ndarray,
    indices: np.ndarray,
    labels: Sequence[Hashable] | np.ndarray | None = None,
    recipe: Recipe | None = None,
) -> Graph:
    """The graph of these rows, which are tidied in place."""
    _tidy_rows(indptr, indices)
    return Graph(indptr, indices[: indptr[-1]], labels, recipe)


def check_size(n: int, edges: int, bytes_per_edge: int) -> None:
    """Refuse a graph that cannot be indexed, or cannot be built in this machine's memory."""
    what = f"a graph of n={n:,} nodes and mean degree k={2 * edges / n:.6g}"
    _checks.fits_in_memory(what, 16 * n + bytes_per_edge * edges)
    if n > MAX_NODES or 2 * edges > MAX_ENDS:
        raise ValueError(f"{what} is too large: n*k must be at most {MAX_ENDS:,}")


@interruptible
@kernel
def _fill_rows(
    tails: np.ndarray, heads: np.ndarray, indptr: np.ndarray, indices: np.ndarray
) -> None:
    """Counting sort of both ends of each edge. Rows fill from their end back to their start."""
    for i in range(len(tails)):
        indptr[tails[i]] += 1
        indptr[heads[i]] += 1
    for v in range(1, len(indptr)):
        indptr[v] += indptr[v - 1]
    for i in range(len(tails)):
        for v, w in ((tails[i], heads[i]), (heads[i], tails[i])):
            indptr[v] -= 1
            indices[indptr[v]] = w


@kernel
def _sort(row: np.ndarray, bound: int) -> None:
    """A long row is sorted byte by byte, at a cost in proportion to its length."""
    if len(row) < 64:
        return row.sort()
    for shift in range(0, int(np.log2(bound)) + 1, 8):
        ends = np.bincount(row >> shift & 255).cumsum()
        for w in row[::-1].copy():
            ends[w >> shift & 255] -= 1
            row[ends[w >> shift & 255]] = w


@interruptible
@kernel
def _tidy_rows(indptr: np.ndarray, indices: np.ndarray) -> None:
    """Sort each row and squeeze out loops and repeats, so that equal graphs have equal arrays."""
    kept = 0
    for v in range(len(indptr) - 1):
        row = indices[indptr[v] : indptr[v + 1]]
        _sort(row, len(indptr))
        indptr[v] = kept
        previous = np.int64(-1)
        for w in row:
            if w != v and w != previous:
                indices[kept] = w
                kept += 1
            previous = np.int64(w)
    indptr[-1] = kept
