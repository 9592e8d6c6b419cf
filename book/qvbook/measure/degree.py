"""The graphs of chapter 11, and how far a group of their voters is from the mean degree."""

import networkx as nx

import qvoter as qv
from qvbook.measure.snapshot import Snapshot

FAMILIES = {"random": qv.graphs.random, "scale-free": qv.graphs.barabasi_albert}


def four_graphs(n: int) -> dict[str, qv.graphs.Graph]:
    """Graphs of mean degree 8. The last loses its few self-loops and double edges."""
    paired = nx.Graph(nx.configuration_model([4, 4, 4, 4, 24] * (n // 5), seed=1))
    paired.remove_edges_from(list(nx.selfloop_edges(paired)))
    families = {"regular": qv.graphs.regular} | FAMILIES
    graphs = {name: family(n, 8, seed=1) for name, family in families.items()}
    return graphs | {"4 and 24": qv.graphs.from_networkx(paired)}


def excess(x: Snapshot) -> list[float]:
    """Mean degree over k, less 1: in state 0 and elsewhere, for each type in turn."""
    group = 2 * (x.label // x.S) + (x.state > 0)
    return [x.degree[group == g].mean() / x.k - 1 for g in range(2 * x.classes // x.S)]
