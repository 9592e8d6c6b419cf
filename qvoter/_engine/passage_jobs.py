"""Independent runs as jobs, which any worker can take a slice further."""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from qvoter._engine import schedule, setup
from qvoter._engine.batch import built
from qvoter._engine.passage import Moves, Plan, Starts, make_runs
from qvoter._engine.progress import progress
from qvoter._streams import stream
from qvoter.graphs._graph import Graph, Recipe
from qvoter.model import Model
from qvoter.population import Population, Start
from qvoter.rule import Rule

REMOTE_SECONDS = 3.0  # a slice in another process, which has to be sent
_BUDGET = 2**21  # updates between two looks at the clock, if each reads only a few neighbours
_MOST_RUNS = 2**14  # in one call of the kernel
_LIVELY = 2**13  # updates before a run is first suspected of being frozen


def starts(voters: Population, start: Start, seed: int) -> Starts:
    states, shuffles = voters.unshuffled(start)
    everyone = np.arange(voters.n, dtype=np.uint32)
    pools = [everyone[pool] for _, pool in shuffles]
    keys = np.array([stream(seed, 0, "start", *name) for name, _ in shuffles], np.uint64)
    return Starts(
        states, np.concatenate([everyone[:0], *pools]), np.cumsum([0, *map(len, pools)]), keys
    )


def moves(rule: Rule, graph: Graph, p: float) -> Moves:
    """Those of the behaviours that occur at this p."""
    degrees = np.arange(graph.degrees.max() + 1 if rule.whole else 1)
    rows = np.zeros((2, len(degrees), 2), np.int64)
    panels, movable = np.zeros((0, rule.S), np.int64), np.zeros((0, rule.S), bool)
    for b in np.flatnonzero([p < 1, p > 0]):
        table = rule.tables[b]
        by_size = table.panels.sum(axis=1).argsort()
        sizes = table.panels[by_size].sum(axis=1)
        fitting = sizes.searchsorted(degrees[:, None] + [0, 1])
        rows[b] = len(panels) + (fitting if rule.behaviours[b].whole else np.array([0, len(sizes)]))
        panels = np.concatenate([panels, table.panels[by_size]])
        movable = np.concatenate([movable, np.any(table.chances[:, by_size], axis=2).T])
    cost = (
        len(graph.indices) + np.ptp(rows, axis=2).sum(axis=0).take(graph.degrees, mode="clip").sum()
    )
    repetition = np.array([each.repetition for each in rule.behaviours])
    return Moves(panels, np.ascontiguousarray(movable), rows, repetition, max(_LIVELY, int(cost)))


@dataclass(frozen=True)
class Job:
    """Runs on one graph. The first of them has made `done` updates, and has these `states`."""

    model: Model | Rule
    graph: Graph | Recipe
    voters: Population
    plan: Plan
    p: float
    seed: int
    rate: float  # updates in a unit of time: n, unless the rule has rates
    runs: range
    most: np.ndarray  # updates of each run, after which it is given up
    done: int = 0
    states: np.ndarray | None = None

    def part(self, first: int, last: int | None = None) -> "Job":
        return replace(self, runs=self.runs[first:last], most=self.most[first:last])


class Slice(NamedTuple):
    """The runs that a call has stopped, and how far it has taken the next."""

    updates: np.ndarray
    counts: np.ndarray
    done: int
    states: np.ndarray | None


def advance(job: Job, seconds: float) -> Slice:
    """Work for about `seconds`. The job is left as it was, so an executor can try it again."""
    graph = built(job.graph)
    chain = setup.chain(job.model, graph, job.voters, [job.p], job.seed)
    kernel = chain, setup.single_updater(job.model, graph), job.plan
    reads = chain.rows + (graph.degrees.mean() if job.model.rule.whole else 0)
    budget = int(_BUDGET / max(1, reads / 16))
    states = np.empty(graph.n, np.uint8) if job.states is None else job.states.copy()
    size = min(len(job.runs), _MOST_RUNS)
    updates = np.empty(size, np.int64)
    counts = np.zeros((size, job.plan.group.max() + 1, job.model.S), np.int32)
    stopped, done, deadline = 0, job.done, time.monotonic() + seconds
    while stopped < size:
        room = job.most[stopped:], updates[stopped:], counts[stopped:]
        more, done = make_runs(*kernel, job.runs[stopped], done, states, budget, *room)
        stopped += more
        if time.monotonic() >= deadline:
            break
    return Slice(updates[:stopped], counts[:stopped], done, states if done else None)


def run(
    jobs: Iterator[Job],
    runs: int,
    at_once: int,
    executor: Executor | None,
    finish: Callable[[Job, Slice], None],
) -> None:
    """Call `finish` with the runs that have stopped, in any order."""
    local = schedule.is_local(executor)

    def call(job: Job, _: int) -> tuple:
        if not local and isinstance(job.graph, Graph):
            job = replace(job, graph=job.graph.recipe or job.graph)
        return advance, job, schedule.THREAD_SECONDS if local else REMOTE_SECONDS

    def take(job: Job, made: Slice) -> Job | None:
        finish(job.part(0, len(made.updates)), made)
        report(len(made.updates))
        rest = job.part(len(made.updates))
        return replace(rest, done=made.done, states=made.states) if rest.runs else None

    with progress(runs, unit=" runs") as report:
        schedule.drive(jobs, at_once, executor, call, take)
