"""A simple undirected graph in compressed sparse rows."""

import hashlib
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from qvoter import _checks

if TYPE_CHECKING:
    import networkx as nx

MAX_NODES = 2**31 - 1
MAX_ENDS = 2**32 - 1  # twice the edges: rows are indexed with 32 bits


class Recipe(NamedTuple):
    """The call that generated a graph, which is enough to build it again anywhere."""

    generator: str
    arguments: tuple[tuple[str, float], ...]

    @classmethod
    def of(cls, generator: str, **arguments: float) -> "Recipe":
        return cls(generator, tuple(arguments.items()))

    def __str__(self) -> str:
        return f"{self.generator}({', '.join(f'{k}={v}' for k, v in self.arguments)})"


class Graph:
    """A simple undirected graph that cannot change. The functions of `qvoter.graphs` make one.

    Nodes are numbered 0 to n - 1, and `labels` gives the names that they came with.
    """

    def __init__(
        self, _indptr: Any, _indices: Any, _labels: Any = None, _recipe: Recipe | None = None
    ) -> None:
        rows = (_indptr, _indices)
        # The kernels do not check bounds, so this is where they are checked.
        if not (
            all(isinstance(a, np.ndarray) and a.dtype == np.uint32 and a.ndim == 1 for a in rows)
            and len(_indptr) > 1
            and _indptr[-1] == len(_indices)
            and (_indptr[:-1] <= _indptr[1:]).all()
            and _indices.max(initial=0) < len(_indptr) - 1
        ):
            raise ValueError("make a Graph with a function of qvoter.graphs, such as from_edges")
        # Through a read-only buffer, so that NumPy refuses to make them writeable again.
        self.indptr, self.indices = (np.frombuffer(a.data.toreadonly(), np.uint32) for a in rows)
        self._n, self._labels, self.recipe = len(_indptr) - 1, _labels, _recipe

    def __reduce__(self) -> tuple:
        return Graph, (self.indptr, self.indices, self._labels, self.recipe)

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
        if self._labels is None:
            return np.arange(self.n)
        if isinstance(self._labels, np.ndarray):
            return self._labels.copy()
        return np.fromiter(self._labels, dtype=object, count=self.n)

    def adjacency(self) -> tuple[np.ndarray, np.ndarray]:
        """The read-only arrays `(indptr, indices)` of the compressed sparse rows.

        Node v has the neighbours `indices[indptr[v]:indptr[v + 1]]`, in rising order.
        """
        return self.indptr, self.indices

    def to_networkx(self) -> "nx.Graph":
        """The same graph in networkx, with its labels."""
        import networkx as nx  # slow to import, and nothing else here needs it

        degrees = self.degrees
        _checks.fits_in_memory("to_networkx", 400 * self.n + 150 * float(degrees.sum()))
        labels = self.labels
        tails, heads = np.repeat(np.arange(self.n), degrees), self.adjacency()[1]
        once = tails < heads
        graph = nx.Graph()
        graph.add_nodes_from(labels.tolist())
        graph.add_edges_from(labels[np.column_stack([tails[once], heads[once]])].tolist())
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
        super().__init__(np.zeros(2, np.uint32), np.zeros(0, np.uint32))
        self._n, self.recipe = n, Recipe.of("complete", n=n)
        self.fingerprint = f"complete graph of {n} nodes"

    def __reduce__(self) -> tuple:
        return CompleteGraph, (self.n,)

    @property
    def degrees(self) -> np.ndarray:
        return np.broadcast_to(np.int64(self.n - 1), self.n)

    def adjacency(self) -> tuple[np.ndarray, np.ndarray]:
        n = self.n
        _checks.fits_in_memory(f"listing the edges of a complete graph of n={n}", 6.0 * n * n)
        if n * (n - 1) > MAX_ENDS:
            raise ValueError(f"n must be at most 65536 to list a complete graph's edges, not {n}")
        nodes = np.arange(n, dtype=np.uint32)
        indptr = np.arange(n + 1, dtype=np.uint32) * np.uint32(n - 1)
        return Graph(indptr, (nodes[:-1] + (nodes[:-1] >= nodes[:, None])).ravel()).adjacency()
