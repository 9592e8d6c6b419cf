"""Drive independent runs to their ends, slice by slice, on threads or on any executor."""

import math
import time
from collections.abc import Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack
from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from qvoter._engine import setup
from qvoter._engine.batch import built
from qvoter._engine.draw import Ladder
from qvoter._engine.passage import Plan, make_runs
from qvoter._engine.progress import progress
from qvoter._random import stream
from qvoter.graphs._graph import Graph, Recipe
from qvoter.model import Model
from qvoter.population import Population, Start
from qvoter.rule import Rule

THREAD_SECONDS = 0.3  # a slice on a thread: short, since Ctrl-C waits for it
REMOTE_SECONDS = 3.0  # a slice elsewhere, which has to be sent
_BUDGET = 2**21  # updates between two looks at the clock, if each reads only a few neighbours
_MOST_RUNS = 2**14  # in one call of the kernel


def plan(
    voters: Population,
    start: Start,
    seed: int,
    steps: int,
    above: float | None,
    below: float | None,
) -> Plan:
    """The start and the bounds, in whole voters. A bound that rounding alone misses is met."""
    n, (states, shuffles) = voters.n, voters.unshuffled(start)
    pools = [np.arange(n, dtype=np.uint32)[pool] for _, pool in shuffles]
    keys = [stream(seed, 0, "start", *name) for name, _ in shuffles]
    return Plan(
        states,
        np.concatenate([np.zeros(0, np.uint32), *pools]),
        np.cumsum([0, *map(len, pools)]),
        np.array(keys, np.uint64),
        np.zeros(n, np.uint32) if voters.group is None else voters.group,
        (1 if voters.groups is None else len(voters.groups), voters.S),
        n + 1 if above is None else math.ceil(above * n * (1 - 1e-12)),
        -1 if below is None else math.floor(below * n * (1 + 1e-12)),
        steps * n,
    )


@dataclass(frozen=True)
class Job:
    """Runs on one graph. The first of them has made `done` updates, and has these `states`."""

    model: Model | Rule
    graph: Graph | Recipe
    fixed: np.ndarray | None
    plan: Plan
    p: float
    seed: int
    runs: range
    done: int = 0
    states: np.ndarray | None = None


class Slice(NamedTuple):
    """The runs that a call has stopped, and how far it has taken the next."""

    updates: np.ndarray
    counts: np.ndarray
    done: int
    states: np.ndarray | None


def advance(job: Job, seconds: float) -> Slice:
    """Work for about `seconds`. The job is left as it was, so an executor can try it again."""
    graph = built(job.graph)
    chain = setup.chain(job.model, graph, Ladder.at([job.p])[0], job.seed, 0, job.fixed)
    kernel = chain, setup.single_updater(job.model, graph), job.plan
    reads = chain.rows + job.model.rule.whole * graph.degrees.mean()
    budget = int(_BUDGET / max(1, reads / 16))
    states = np.empty(graph.n, np.uint8) if job.states is None else job.states.copy()
    size = min(len(job.runs), _MOST_RUNS)
    updates, counts = np.empty(size, np.int64), np.zeros((size, *job.plan.shape), np.int32)
    stopped, done, deadline = 0, job.done, time.monotonic() + seconds
    while stopped < size:
        room = updates[stopped:], counts[stopped:]
        more, done = make_runs(*kernel, job.runs[stopped], done, states, budget, *room)
        stopped += more
        if time.monotonic() >= deadline:
            break
    return Slice(updates[:stopped], counts[:stopped], done, states if done else None)


def run(
    jobs: Iterator[Job], runs: int, at_once: int, executor: Executor | None
) -> Generator[tuple[range, Slice], None, None]:
    """Yield runs as they stop, in any order. A job is taken only when there is room for it."""
    local = executor is None or isinstance(executor, ThreadPoolExecutor)
    running: dict[Future, Job] = {}

    def submit(job: Job) -> None:
        if not local and isinstance(job.graph, Graph):
            job = replace(job, graph=job.graph.recipe or job.graph)
        running[pool.submit(advance, job, THREAD_SECONDS if local else REMOTE_SECONDS)] = job

    with ExitStack() as stack:
        pool = executor or stack.enter_context(ThreadPoolExecutor(at_once))
        report = stack.enter_context(progress(runs, unit=" runs"))
        try:
            while True:
                for job in islice(jobs, at_once - len(running)):
                    submit(job)
                if not running:
                    return
                # The timeout lets Ctrl-C through on Windows, where it cannot break a wait.
                for future in wait(running, timeout=0.5, return_when=FIRST_COMPLETED).done:
                    job, made = running.pop(future), future.result()
                    if left := job.runs[len(made.updates) :]:
                        submit(replace(job, runs=left, done=made.done, states=made.states))
                    report(len(made.updates))
                    yield job.runs[: len(made.updates)], made
        finally:
            for future in running:
                future.cancel()
