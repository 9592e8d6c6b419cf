"""Chapter 15's chosen anticonformists, and order counted by edges."""

import numpy as np

import qvoter as qv
from qvoter.graphs import Graph


def chosen(graph: Graph, ranking: np.ndarray, share: float) -> np.ndarray:
    """The voters at the top of a ranking who hold this share of the ends of edges."""
    mask, d = np.zeros(graph.n, bool), graph.degrees
    mask[ranking[np.cumsum(d[ranking]) <= share * d.sum()]] = True
    return mask


def e_max(model: qv.Model, graph: Graph, mask: np.ndarray, seed: int, steps: int) -> float:
    """The largest share of the ends of edges that one state holds, in the run's second half."""
    kept, d = range(steps // 2, steps, steps // 20), graph.degrees
    seen = qv.simulate(model, graph, None, steps, nonconformists=mask, snapshots=kept, seed=seed)
    held = [(seen.snapshots.values == s) @ d for s in range(model.S)]
    return np.max(held, axis=0).mean() / d.sum()
