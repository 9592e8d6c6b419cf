"""`first_passage` beside a plain numba loop that stops at consensus, from equal shares."""

from collections.abc import Callable
from functools import partial
from itertools import product

import numba
import numpy as np

import qvoter as qv
from benchmarks.measure import header, row, second_core, seconds

RUNS = {(64, 1): 20_000, (64, 2): 50_000, (1000, 1): 100, (1000, 2): 2000}  # by N and q
GRAPHS: dict[str, Callable[[int], qv.graphs.Graph]] = {
    "Barabási–Albert": partial(qv.graphs.barabasi_albert, k=6, seed=1),
    "complete": qv.graphs.complete,
}
STEPS = 10**6


@numba.njit
def plain(
    indptr: np.ndarray, indices: np.ndarray, n: int, q: int, rng: np.random.Generator, runs: int
) -> np.ndarray:
    """The q-voter model with repetition and two states. Without rows the graph is complete.

    In numba, a `Generator` is three times as quick as `np.random.random()`.
    """
    times = np.empty(runs)
    for run in range(runs):
        state = (np.arange(n) % 2).astype(np.int8)
        for v in range(n):
            other = int(rng.random() * (v + 1))
            state[v], state[other] = state[other], state[v]
        ones, updates = n // 2, 0
        while 0 < ones < n:
            v, updates = int(rng.random() * n), updates + 1
            for _ in range(q):
                u = rng.random()
                if len(indices):
                    w = np.int64(indices[indptr[v] + int(u * (indptr[v + 1] - indptr[v]))])
                else:
                    w = np.int64(u * (n - 1))
                    w += w >= v
                if state[w] == state[v]:
                    break
            else:
                state[v] ^= 1
                ones += 2 * state[v] - 1
        times[run] = updates / n
    return times


def main() -> None:
    names = "Plain (ns)", "`first_passage`", "Ratio", "Speed on two cores / on one"
    header("Graph", "N", "q", "Runs", *names)
    for name, ((n, q), runs) in product(GRAPHS, RUNS.items()):
        graph = GRAPHS[name](n)
        loop = partial(plain, graph.indptr, graph.indices, n, q, np.random.default_rng(1))
        model = qv.Model(2, q, repetition=True)
        ours = partial(qv.first_passage, model, graph, 0, STEPS, seed=1)
        loop(1), ours(runs=1)  # compile
        found: dict[str, np.ndarray] = {}
        slow, fast = seconds(
            lambda: found.update(slow=loop(runs)),  # noqa: B023
            lambda: found.update(fast=ours(runs=runs).t.values),  # noqa: B023
        )
        a, b = found["slow"], found["fast"]
        assert abs(a.mean() - b.mean()) < 5 * np.sqrt((a.var() + b.var()) / runs), "not one model"
        slow, fast = slow / (a.sum() * n) * 1e9, fast / (b.sum() * n) * 1e9
        costs = f"{slow:.1f}", f"{fast:.1f}", f"{slow / fast:.1f}"
        gain = second_core(partial(ours, runs=runs))
        row(name, f"{n:,}", q, f"{runs:,}", *costs, f"{gain:.1f}")
