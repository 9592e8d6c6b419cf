"""Chapter 15's runs on Les Misérables and its shuffles, ten times as long."""

from collections.abc import Callable
from functools import cache, partial

import networkx as nx
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

import qvoter as qv
from qvbook.data import Table
from qvbook.data.stores import REPLAYED_STEPS

MODEL, GRID = qv.Model(3, 2, "quenched"), np.linspace(0.02, 0.44, 22)


@cache
def shuffled(copies: int, seed: int) -> qv.graphs.Graph:
    """Copies of the novel's 2-core, shuffled together as in the chapter."""
    union = nx.disjoint_union_all([_core()] * copies)
    swaps = 4 * union.number_of_edges()
    return qv.graphs.as_graph(nx.double_edge_swap(union, swaps, 100 * swaps, seed=seed))


def _core() -> nx.Graph:
    graph = nx.k_core(nx.les_miserables_graph(), 2)
    for *_, attributes in graph.edges(data=True):
        attributes.clear()  # the weights, which voters ignore
    return graph


def _ring(beta: float, seed: int) -> qv.graphs.Graph:
    return qv.graphs.random(5000, k=16, beta=beta, seed=5)


def _sweeps(graph_of: Callable, runs: int, p: ArrayLike, steps: int) -> pd.DataFrame:
    """`c_max` of independent sweeps, and one early value of each run."""
    found = []
    for seed in range(runs):
        sweep = qv.sweep(MODEL, graph_of(seed), p, steps, seed=seed)
        sweep["early"] = sweep.c.sel(t=REPLAYED_STEPS, state=0, drop=True)
        table = sweep[["early", "c_max"]].squeeze("repeat", drop=True).to_dataframe(["p", "start"])
        found.append(table.reset_index().assign(run=seed))
    return pd.concat(found)


def _early(graph_of: Callable, p: ArrayLike) -> pd.DataFrame:
    return _sweeps(graph_of, 1, p, REPLAYED_STEPS).drop(columns="c_max")


# For each part: the graph of a run, how many runs, their values of p and their steps.
_PLAN: dict[str, tuple[Callable, int, ArrayLike, int]] = {
    "the network": (lambda _: _core(), 60, GRID, 4000),
    "its shuffles": (partial(shuffled, 1), 60, GRID, 4000),
    "100 copies, shuffled": (lambda _: shuffled(100, 1), 10, GRID, 4000),
    **{f"beta {b}": (partial(_ring, b), 10, [0.1, 0.24], 2000) for b in (1, 0.35, 0.1)},
}

LONGER = Table(
    "novel-longer",
    {part: partial(_sweeps, *plan) for part, plan in _PLAN.items()},
    {part: partial(_early, graph_of, p) for part, (graph_of, _, p, _) in _PLAN.items()},
)
STORES = [LONGER]
