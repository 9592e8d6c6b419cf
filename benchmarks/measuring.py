"""What `measure=` and `groups=` add to a sweep, as a share of the same sweep without them.

A few per cent drown in the noise of two timings. So each sweep is timed once, in the processor time
of its one working thread and of the caller, and so are the calls within it that do the measuring.
The last column checks those against two whole sweeps, with the three measures and without them.
Every step is averaged, which is the dearest case.
"""

import time
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from itertools import product
from typing import Any
from unittest.mock import patch

import numpy as np

import qvoter as qv
from benchmarks.measure import header, row, seconds
from qvoter._engine.looks import Observer
from qvoter.montecarlo import _observables

CASES = ((10**3, 20_000), (10**4, 2000), (10**6, 100))  # voters and steps
PARTS = ("moments", "histogram", "edges", "groups")


def costs(model: qv.Model, graph: qv.graphs.Graph, steps: int, runs: int) -> list[float]:
    """The time of each part over that of the rest, and what the measures add to a whole call."""
    p, spent = np.linspace(0.2, 0.45, runs // 2), Counter[str]()
    sweep = partial(qv.sweep, model, graph, p, steps, average=steps, seed=1)

    def timed(name: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            start = time.thread_time_ns()
            result = function(*arguments)
            spent[name] += time.thread_time_ns() - start
            return result

        return call

    measures = {name: (timed(name, f), names) for name, (f, names) in _observables.MEASURES.items()}
    with ExitStack() as stack:
        stack.enter_context(patch.dict(_observables.MEASURES, measures))
        for owner, name in [(Observer, "_edges"), (Observer, "_groups"), (_observables, "groups")]:
            stack.enter_context(
                patch.object(owner, name, timed(name.strip("_"), getattr(owner, name)))
            )
        start = time.process_time_ns()
        sweep(measure=PARTS[:3], groups=np.arange(graph.n) % 2)
        rest = time.process_time_ns() - start - spent.total()
    bare, measured = seconds(sweep, partial(sweep, measure=PARTS[:3]))
    return [*(spent[part] / rest for part in PARTS), measured / bare - 1]


def main() -> None:
    header("N", "Disorder", "Runs", *(part.capitalize() for part in PARTS), "Whole call")
    for n, steps in CASES:
        graph = qv.graphs.random(n, k=16, seed=1)
        for disorder, runs in product(("annealed", "quenched"), (64, 256)):
            model = qv.Model(3, 2, disorder)
            costs(model, qv.graphs.random(100, k=16, seed=1), 1, runs)  # compile
            shares = costs(model, graph, steps, runs)
            row(f"{n:,}", disorder, runs, *(f"{share:.1%}" for share in shares))
