"""Graphs to put voters on. `k` is the mean degree everywhere."""

from qvoter.graphs._edges import as_graph, from_edges, from_networkx, read
from qvoter.graphs._generators import (
    barabasi_albert,
    complete,
    erdos_renyi,
    lattice,
    random,
    regular,
)
from qvoter.graphs._graph import Graph
from qvoter.graphs._measures import clustering

__all__ = [
    "Graph",
    "as_graph",
    "barabasi_albert",
    "clustering",
    "complete",
    "erdos_renyi",
    "from_edges",
    "from_networkx",
    "lattice",
    "random",
    "read",
    "regular",
]
