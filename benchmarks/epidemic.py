"""The SIS epidemic in rates, beside the optimised Gillespie algorithm and beside EoN.

The algorithm is that of Cota and Ferreira, Comput. Phys. Commun. 219, 303 (2017).
"""

from functools import partial

import numba
import numpy as np

import qvoter as qv
from benchmarks.measure import header, row, seconds

N, K = 100_000, 16
RATES = 0.03, 0.05, 0.1, 0.3  # of infection along an edge. The ill recover at the rate 1
TIME, SHORT_TIME = 100, 2  # EoN is given the short one


def sis(infection: float) -> qv.Rule:
    def respond(own: int, panel: tuple[int, ...]) -> dict[int, float]:
        return {0: 1.0} if own else {1: infection * panel[1]}

    return qv.Rule(2, qv.Behaviour(respond, "all"), rates=True)


@numba.njit
def gillespie(
    indptr: np.ndarray, indices: np.ndarray, rate: float, end: float, rng: np.random.Generator
) -> float:
    """The share who are ill at the time `end`, if all were at 0.

    An event is a recovery, or an attempt along an edge of an ill voter, who is found by rejection.
    """
    n = ill = len(indptr) - 1
    is_ill, listed = np.ones(n, np.bool_), np.arange(n).astype(np.uint32)
    degrees = indptr[1:] - indptr[:-1]  # of the listed, so that a rejection reads nothing else
    largest, edges, t = degrees.max(), np.int64(len(indices)), 0.0
    while ill:
        total = ill + rate * edges
        t += rng.standard_exponential() / total
        if t > end:
            break
        event = rng.random() * total
        if event < ill:
            place, ill = int(event), ill - 1
            is_ill[listed[place]], edges = False, edges - np.int64(degrees[place])
            listed[place], degrees[place] = listed[ill], degrees[ill]
            continue
        while True:  # one number gives both the voter and its edge
            number = rng.random() * ill
            place = int(number)
            edge = int((number - place) * largest)
            if edge < degrees[place]:
                break
        v = indices[indptr[listed[place]] + edge]
        if not is_ill[v]:
            is_ill[v], listed[ill], degrees[ill] = True, v, indptr[v + 1] - indptr[v]
            edges, ill = edges + np.int64(degrees[ill]), ill + 1
    return ill / n


def eon_seconds(graph: qv.graphs.Graph, rate: float, states: np.ndarray) -> float:
    """For each unit of time, from a settled epidemic, or NaN if EoN is not installed."""
    try:
        import EoN
    except ImportError:
        return np.nan
    run = partial(EoN.fast_SIS, graph.to_networkx(), rate, 1, np.flatnonzero(states).tolist())
    set_up, whole = seconds(partial(run, tmax=1e-9), partial(run, tmax=SHORT_TIME), rounds=1)
    return (whole - set_up) / SHORT_TIME


def main() -> None:
    """The table is written beforehand: `family.large_table` times that."""
    graph = qv.graphs.barabasi_albert(N, k=K, seed=1)
    header("Rate", "Ill at the end", "`simulate` (s)", "Times as fast as Gillespie", "As EoN")
    for rate in RATES:
        theirs = partial(gillespie, *graph.adjacency(), rate, rng=np.random.default_rng(1))
        ours = partial(qv.simulate, sis(rate), graph, start=[0, 1], seed=1)
        run = ours(steps=TIME)
        ill = run.c.values[:, 1]
        assert abs(theirs(3.0) - ill[3]) < 0.012, "not one model"  # a share scatters by 0.002
        slow, fast = seconds(partial(theirs, float(TIME)), partial(ours, steps=TIME))
        eon = TIME * eon_seconds(graph, rate, run.final_state.values)
        row(rate, f"{ill[-1]:.2f}", f"{fast:.2f}", f"{slow / fast:.1f}", f"{eon / fast:.0f}")
