"""The majority vote, which reads whole neighbourhoods, beside a plain loop and graph-tool."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numba
import numpy as np

import qvoter as qv
from benchmarks.measure import ROUNDS, header, row, seconds

N, NOISE = 10**6, 0.2
FEW, MANY = 5, 40  # steps of the slow paths, and of the fast ones

# Its r is the chance of a random state, which is twice the chance of the minority's.
GRAPH_TOOL = f"""
import sys, time, numpy as np, graph_tool as gt
from graph_tool.dynamics import MajorityVoterState
graph = gt.Graph(directed=False)
graph.add_vertex({N})
graph.add_edge_list(np.load(sys.argv[1]))
for _ in range({ROUNDS}):
    state = MajorityVoterState(graph, q=2, r={2 * NOISE}, s=graph.new_vp("int32_t"))
    start = time.process_time()
    state.iterate_async({FEW * N})
    print(time.process_time() - start, (state.get_state().a == 0).mean())
"""


def follow(own: int, panel: tuple[int, ...]) -> dict[int, float]:
    return {1 - own: (1 + np.sign(panel[1 - own] - panel[own])) / 2}


def oppose(own: int, panel: tuple[int, ...]) -> dict[int, float]:
    return {1 - own: 1 - follow(own, panel)[1 - own]}


@numba.njit
def plain(
    indptr: np.ndarray, indices: np.ndarray, p: float, steps: int, rng: np.random.Generator
) -> float:
    n = len(indptr) - 1
    spins = np.ones(n, np.int8)
    for _ in range(steps * n):
        v, field = int(rng.random() * n), 0
        for place in range(indptr[v], indptr[v + 1]):
            field += spins[indices[place]]
        up = 0.5 if field == 0 else 1 - p if field > 0 else p
        spins[v] = 1 if rng.random() < up else -1
    return (spins == 1).mean()


def graph_tool(graph: qv.graphs.Graph) -> np.ndarray | None:
    """The seconds of its updates alone, and the share of state 0 after them.

    pip cannot install it, so the system's Python is tried too.
    """
    ends = np.column_stack([np.arange(graph.n).repeat(graph.degrees), graph.adjacency()[1]])
    with tempfile.TemporaryDirectory() as folder:
        np.save(edges := Path(folder, "edges.npy"), ends[ends[:, 0] < ends[:, 1]])
        for python in filter(Path.exists, map(Path, [sys.executable, "/usr/bin/python3"])):
            ran = subprocess.run([python, "-c", GRAPH_TOOL, edges], capture_output=True, text=True)
            if ran.returncode == 0:
                return np.loadtxt(ran.stdout.splitlines(), ndmin=2).min(axis=0)
            if "ModuleNotFoundError" not in ran.stderr:
                raise RuntimeError(f"graph-tool failed:\n{ran.stderr}")
    return None


def main() -> None:
    graph = qv.graphs.erdos_renyi(N, k=8, seed=1)
    rule = qv.Rule(2, qv.Behaviour(follow, "all"), qv.Behaviour(oppose, "all"))
    loop = partial(plain, *graph.adjacency(), NOISE, rng=np.random.default_rng(1))
    simulate = partial(qv.simulate, rule, graph, NOISE, seed=1)
    sweep = partial(qv.sweep, rule, graph, np.linspace(0.1, 0.35, 32), seed=1)
    sweep(1)  # compile
    # A share scatters by about 0.001 after so few steps.
    share = simulate(FEW).c[-1, 0]
    assert abs(loop(FEW) - share) < 0.005, "the two must be one model"
    times = seconds(partial(loop, FEW), partial(simulate, MANY), partial(sweep, MANY))
    slow, one, many = times / (FEW, MANY, MANY) / N * 1e9
    header("Path", "An update (ns)", "Times the plain loop, for each run")
    row("Plain numba loop", f"{slow:.0f}", 1)
    row("`simulate`", f"{one:.0f}", f"{slow / one:.1f}")
    row("`sweep` of 64 runs", f"{many:.0f}", f"{64 * slow / many:.0f}")
    if (theirs := graph_tool(graph)) is None:
        print("\ngraph-tool is not installed: on Debian it is python3-graph-tool.")
    else:
        assert abs(theirs[1] - share) < 0.005, "graph-tool must run the same model"
        cost = theirs[0] / (FEW * N) * 1e9
        row("graph-tool", f"{cost:.0f}", f"{slow / cost:.2f}")
