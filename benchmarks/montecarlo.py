"""The Monte Carlo paths against each other, and against SPoNet.

Whole public calls are timed, with their checks, start, counting and result.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

import qvoter as qv
from benchmarks.measure import header, in_fresh_process, peak_bytes, row, second_core, seconds

STEPS = {10**4: 2000, 10**5: 200, 10**6: 50}  # by N. The plain loop makes a tenth


def plain(model: qv.Model, graph: qv.graphs.Graph, steps: int) -> None:
    qv.montecarlo.plain_loop(model, graph, 0.3, steps, seed=1)


def simulate(model: qv.Model | qv.Rule, graph: qv.graphs.Graph, steps: int) -> None:
    qv.simulate(model, graph, 0.3, steps, seed=1)


def sweep(model: qv.Model | qv.Rule, graph: qv.graphs.Graph, steps: int, runs: int = 64) -> None:
    qv.sweep(model, graph, np.linspace(0.2, 0.45, runs // 2), steps, seed=1)  # from both starts


def _case(n: int) -> tuple[np.ndarray, float]:
    """Nanoseconds an update for each path, and the peak bytes."""
    model, steps = qv.Model(3, 2, "quenched"), [STEPS[n] // 10, *[STEPS[n]] * 3]
    small, graph = (qv.graphs.random(size, k=16, seed=1) for size in (100, n))
    ways: list[Callable[..., None]] = [plain, simulate, sweep, partial(sweep, runs=256)]
    for way in ways:
        way(model, small, 1)  # compile
    calls = (partial(way, model, graph, t) for way, t in zip(ways, steps, strict=True))
    return seconds(*calls) / steps / n * 1e9, peak_bytes()


def paths() -> None:
    names = "Plain (ns)", "`simulate`", "Ratio", "64 runs", "Ratio", "256 runs", "Ratio"
    header("N", *names, "Peak (GB)")
    for n in STEPS:
        (slow, one, *many), peak = in_fresh_process(_case, n)
        cells = [f"{slow:.0f}", f"{one:.0f}", f"{slow / one:.1f}"]
        for runs, time in zip((64, 256), many, strict=True):
            cells += f"{time:.0f}", f"{runs * slow / time:.0f}"
        row(f"{n:,}", *cells, f"{peak / 1e9:.2f}")


def follow(own: int, panel: tuple[int, ...]) -> dict[int, float]:
    return {s: 1 for s, n in enumerate(panel) if n >= 2}


def flee(own: int, panel: tuple[int, ...]) -> dict[int, float]:
    return {s: 0.5 for s in range(3) if s != own and panel[own] >= 2}


def variations() -> None:
    """What a second core gains, and what a user's rule costs."""
    graph, model = qv.graphs.random(10**6, k=16, seed=1), qv.Model(3, 3, "quenched")
    rule = qv.Rule(3, qv.Behaviour(follow, 3), qv.Behaviour(flee, 3), "quenched")
    header("Path", "Speed on two cores / on one", "Time of a `Rule` / of the `Model`")
    for name, way in ("`simulate`", simulate), ("`sweep` of 64 runs", sweep):
        way(model, graph, 1), way(rule, graph, 1)  # compile
        calls = [partial(way, each, graph, 25) for each in (model, rule)]
        papers, users = seconds(*calls)
        row(name, f"{second_core(calls[0]):.1f}", f"{users / papers:.2f}")


def against_sponet() -> None:
    """At q=1, p=0 both are the voter model. SPoNet's set-up is left out of its time."""
    try:
        import sponet
    except ImportError:
        print('SPoNet is not installed: pip install ".[bench]"')
        return
    n, few, many = 10**6, 10, STEPS[10**6]
    graph = qv.graphs.random(n, k=16, seed=1)
    indptr, indices = graph.adjacency()
    rows = np.split(indices.astype(np.int32), indptr[1:-1])
    other = sponet.CNVM(sponet.CNVMParameters(num_opinions=3, network=rows, r=1, r_tilde=0))
    theirs = partial(
        other.simulate, x_init=np.arange(n) % 3, t_eval=2, rng=np.random.default_rng(1)
    )
    ours = partial(qv.simulate, qv.Model(3, 1), graph, 0, start="disordered", seed=1)
    theirs(1e-6), ours(1)  # compile
    set_up, slow, fast = seconds(partial(theirs, 1e-6), partial(theirs, few), partial(ours, many))
    slow, fast = (slow - set_up) / (few * n) * 1e9, fast / (many * n) * 1e9
    header("N", "SPoNet (ns)", "`simulate`", "Ratio")
    row(f"{n:,}", f"{slow:.0f}", f"{fast:.0f}", f"{slow / fast:.1f}")
