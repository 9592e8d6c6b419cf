"""Independent runs as jobs, which any worker can take a slice further."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from qvoter._engine import clock, schedule, setup
from qvoter._engine.batch import built
from qvoter._engine.passage import GIVEN_UP, Moves, Plan, Starts, make_runs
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
class Task:
    """What all the runs on one graph have in common."""

    model: Model | Rule
    graph: Graph | Recipe
    voters: Population
    plan: Plan
    p: float
    seed: int


def job(task: Task, runs: range, steps: int, local: bool, finish: Callable) -> schedule.Job:
    """Make these runs. Those that stop go to `finish`, with their times and their last counts."""
    graph, rule, seconds = built(task.graph), task.model.rule, schedule.THREAD_SECONDS
    rate, most = float(graph.n), np.full(len(runs), steps * graph.n)
    if rule.rates:
        rate, _ = clock.urn((rule,), graph)
        most = clock.last_updates(rate, task.seed, runs, steps)
    if not local:
        task, seconds = replace(task, graph=graph.recipe or graph), REMOTE_SECONDS
    done, states = 0, np.zeros(graph.n, np.uint8)
    while runs:
        updates, counts, done, states = yield advance, task, runs[0], most, done, states, seconds
        stopped, runs, most = runs[: len(updates)], runs[len(updates) :], most[len(updates) :]
        times = clock.times(rate, task.seed, stopped, updates) if rule.rates else updates / rate
        finish(stopped, np.where(updates == GIVEN_UP, np.inf, times), counts)


def advance(
    task: Task, first: int, most: np.ndarray, done: int, states: np.ndarray, seconds: float
) -> tuple[np.ndarray, np.ndarray, int, np.ndarray]:
    """Work for about `seconds`, on run `first` and those after it, with `most` updates for each.

    Run `first` has made `done` updates, and has these `states`. Returns the updates and the counts
    of the runs that have stopped, and `done` and `states` for the next. The arguments are left as
    they were, so an executor can try the call again.
    """
    graph = built(task.graph)
    chain = setup.chain(task.model, graph, task.voters, [task.p], task.seed)
    kernel = chain, setup.single_updater(task.model, graph), task.plan
    reads = chain.rows + (graph.degrees.mean() if task.model.rule.whole else 0)
    budget, size = int(_BUDGET / max(1, reads / 16)), min(len(most), _MOST_RUNS)
    states, updates = states.copy(), np.empty(size, np.int64)
    counts = np.zeros((size, task.plan.group.max() + 1, task.model.S), np.int32)
    stopped, deadline = 0, time.monotonic() + seconds
    while stopped < size:
        room = most[stopped:], updates[stopped:], counts[stopped:]
        more, done = make_runs(*kernel, first + stopped, done, states, budget, *room)
        stopped += more
        if time.monotonic() >= deadline:
            break
    return updates[:stopped], counts[:stopped], done, states
