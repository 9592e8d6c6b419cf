"""A simple undirected graph in compressed sparse rows, and how those are made from its edges."""

import hashlib
from functools import cached_property
from typing import Any

import numpy as np

from qvoter import _checks
from qvoter._jit import interruptible, kernel, prefetch

MAX_ENDS = 2**32 - 1  # twice the edges: rows are indexed with 32 bits


class Recipe(str):
    """The call that generated a graph, which is enough to build it again anywhere."""


class Graph:
    """A simple undirected graph that cannot change. The functions of `qvoter.graphs` make one.

    Nodes are numbered 0 to n - 1, and `labels` gives the names that they came with.
    """

    def __init__(
        self, *given: Any, _rows: Any = (), _labels: Any = None, _recipe: str = ""
    ) -> None:
        if given or not _rows:  # the kernels do not check bounds, so they get only our own rows
            raise ValueError("make a Graph with a function of qvoter.graphs, such as from_edges")
        # Through a read-only buffer, so that NumPy refuses to make them writeable again.
        self.indptr, self.indices = (np.frombuffer(a.data.toreadonly(), np.uint32) for a in _rows)
        self._n, self._labels, self.recipe = len(self.indptr) - 1, _labels, Recipe(_recipe)

    def __setstate__(self, state: dict[str, Any]) -> None:
        Graph.__init__(self, _rows=(state.pop("indptr"), state.pop("indices")))  # read-only again
        vars(self).update(state)

    @property
    def n(self) -> int:
        """The number of nodes."""
        return self._n

    @property
    def degrees(self) -> np.ndarray:
        """The number of neighbours of each node."""
        return np.diff(self.indptr).astype(np.int64)

    @property
    def labels(self) -> np.ndarray:
        """The name of each node, or 0 to n - 1 if the graph was generated."""
        labels = np.arange(self.n) if self._labels is None else self._labels
        return labels.copy() if isinstance(labels, np.ndarray) else np.fromiter(labels, object)

    def adjacency(self) -> tuple[np.ndarray, np.ndarray]:
        """The read-only arrays `(indptr, indices)` of the compressed sparse rows.

        Node v has the neighbours `indices[indptr[v]:indptr[v + 1]]`, in rising order.
        """
        return self.indptr, self.indices

    def to_networkx(self) -> Any:
        """The same graph in networkx, with its labels."""
        import networkx as nx  # slow to import, and nothing else here needs it

        _checks.fits_in_memory("to_networkx", 400 * self.n + 150 * float(self.degrees.sum()))
        graph, labels = nx.Graph(), self.labels
        arcs = np.column_stack([np.arange(self.n).repeat(self.degrees), self.adjacency()[1]])
        graph.add_nodes_from(labels.tolist())
        graph.add_edges_from(labels[arcs[arcs[:, 0] < arcs[:, 1]]].tolist())
        return graph

    @cached_property
    def common_degree(self) -> int:
        """The degree of every node, or 0 if they differ."""
        degrees = self.degrees
        return int(degrees[0]) if degrees.min() == degrees.max() else 0

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the edges, which tells a stored sweep whether this is its graph."""
        digest = hashlib.sha256()
        for array in (self.indptr, self.indices):
            digest.update(array.astype("<u4", copy=False).data)
        return digest.hexdigest()

    def __repr__(self) -> str:
        origin = f"{self.recipe}, " if self.recipe else ""
        return f"<Graph: {origin}{self.n:,} nodes, {self.degrees.sum() // 2:,} edges>"


class CompleteGraph(Graph):
    """Everyone is everyone's neighbour. The rows are empty, and the kernels do not read them."""

    def __init__(self, n: int) -> None:
        super().__init__(_rows=(np.zeros(2, np.uint32), np.zeros(0, np.uint32)))
        self._n, self.recipe = n, Recipe(f"complete(n={n})")

    @cached_property
    def fingerprint(self) -> str:
        return f"complete graph of {self.n} nodes"

    @property
    def degrees(self) -> np.ndarray:
        return np.broadcast_to(np.int64(self.n - 1), self.n)

    def adjacency(self) -> tuple[np.ndarray, np.ndarray]:
        check_size(n := self.n, n * (n - 1) // 2, bytes_per_edge=12)
        nodes = np.arange(n, dtype=np.uint32)
        indptr = np.arange(n + 1, dtype=np.uint32) * np.uint32(n - 1)
        indices = nodes[:-1] + (nodes[:-1] >= nodes[:, None])
        return Graph(_rows=(indptr, indices.ravel())).adjacency()


def from_ends(
    n: int, tails: np.ndarray, heads: np.ndarray, labels: Any = None, recipe: str = ""
) -> Graph:
    """The simple graph with an edge between each tail and its head. Tails may broadcast."""
    check_size(n, heads.size, bytes_per_edge=12)
    indptr, indices = np.zeros(n + 1, np.uint32), np.empty(2 * heads.size, np.uint32)
    # Fresh memory is slow, so all the work is done in the array that will hold the rows.
    np.maximum(tails, heads, out=indices[::2].reshape(heads.shape), casting="unsafe")
    np.minimum(tails, heads, out=indices[1::2].reshape(heads.shape), casting="unsafe")
    indices.view("<u8").sort()  # so that rows are sorted, and equal graphs have equal arrays
    _edges_to_rows(indptr, indices)
    indices.resize(indptr[-1], refcheck=False)
    return Graph(_rows=(indptr, indices), _labels=labels, _recipe=recipe)


def check_size(n: int, edges: int, bytes_per_edge: int) -> None:
    """Refuse a graph that cannot be indexed, or cannot be built in this machine's memory."""
    what = f"a graph of n={n:,} nodes and mean degree k={2 * edges / n:.6g}"
    _checks.fits_in_memory(what, 20 * n + bytes_per_edge * edges)
    if 2 * max(n, edges) > MAX_ENDS:
        raise ValueError(f"{what} is too large: n*k must be at most {MAX_ENDS:,}")


@interruptible
@kernel
def _edges_to_rows(indptr: np.ndarray, cells: np.ndarray) -> None:
    """Turn sorted edges, each as its higher end and then its lower end, into rows in place."""
    higher = np.zeros(len(indptr), np.uint32)  # how many of a node's neighbours are above it
    kept, last = 0, (np.uint32(0), np.uint32(0))
    for i in range(0, len(cells), 2):
        v, u = cells[i], cells[i + 1]
        if u != v and (u, v) != last:
            cells[kept], kept, last = v, kept + 1, (u, v)
            higher[u] += 1
            indptr[v] += 1
    for v in range(len(indptr)):  # `cumsum` would take numba a second to compile
        indptr[v] += higher[v] + (indptr[v - 1] if v else 0)
    # Each row fills from its end, which lies beyond the higher ends that are still to be read.
    for u in range(len(indptr) - 1, -1, -1):
        for _ in range(higher[u]):
            kept -= 1
            v = cells[kept]
            indptr[u] -= 1
            indptr[v] -= 1
            cells[indptr[u]], cells[indptr[v]] = v, u
            prefetch(cells, indptr[v] - 16)
