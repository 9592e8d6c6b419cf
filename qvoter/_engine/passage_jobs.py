"""Independent runs as jobs, which any worker can take a slice further."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from qvoter._engine import clock, schedule, setup
from qvoter._engine.batch import built
from qvoter._engine.draw import PANEL, Chain, quenched_levels
from qvoter._engine.passage import GIVEN_UP, Bounds, Starts, make_runs
from qvoter._streams import stream
from qvoter.graphs._graph import Graph, Recipe
from qvoter.graphs._measures import matrix_of
from qvoter.model import Model
from qvoter.population import Population, Start
from qvoter.rule import Rule

REMOTE_SECONDS = 3.0  # a slice in another process, which has to be sent
_BUDGET = 2**21  # updates between two looks at the clock, if each reads only a few neighbours


def starts(voters: Population, start: Start, seed: int) -> Starts:
    states, shuffles = voters.unshuffled(start)
    everyone = np.arange(voters.n, dtype=np.uint32)
    pools = [everyone[pool] for _, pool in shuffles]
    keys = np.array([stream(seed, 0, "start", *name) for name, _ in shuffles], np.uint64)
    pooled, bounds = np.concatenate([everyone[:0], *pools]), np.cumsum([0, *map(len, pools)])
    group = np.zeros_like(everyone) if voters.group is None else voters.group
    return Starts(states, pooled, bounds, keys, group)


@dataclass(frozen=True)
class Task:
    """What all the runs on one graph have in common."""

    model: Model | Rule
    graph: Graph | Recipe
    voters: Population
    starts: Starts
    bounds: Bounds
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
    chain = setup.chain((task.model,), graph, task.voters, [task.p], task.seed)
    kernel = chain, setup.single_updater(task.model, graph), task.starts, task.bounds
    reads = PANEL + chain.members + (graph.degrees.mean() if task.model.rule.whole else 0)
    budget = int(_BUDGET / max(1, reads / 16))
    states, updates = states.copy(), most.copy()
    counts = np.zeros((len(updates), task.starts.group.max() + 1, chain.S), np.int32)
    stopped, deadline = 0, time.monotonic() + seconds
    while stopped < len(updates):
        room = updates[stopped:], counts[stopped:]
        more, done, suspect = make_runs(*kernel, first + stopped, done, states, budget, *room)
        stopped += more
        if suspect and _is_frozen(task, graph, chain, first + stopped, states):
            # It is given up here, since a later slice would not know of the test.
            np.add.at(counts[stopped], (task.starts.group, states), 1)
            updates[stopped], stopped, done = GIVEN_UP, stopped + 1, 0
        if time.monotonic() >= deadline:
            break
    return updates[:stopped], counts[:stopped], done, states


def _is_frozen(task: Task, graph: Graph, chain: Chain, run: int, states: np.ndarray) -> bool:
    """Whether no voter has the neighbours for a panel that could move it."""
    rule = task.model.rule
    holds = np.eye(rule.S, dtype=np.int32)[states]
    around = holds.sum(axis=0) - holds if chain.complete else matrix_of(graph) @ holds
    rebels = quenched_levels(chain, run) == 0 if rule.quenched else np.full(graph.n, task.p)
    free = ~chain.fixed if len(chain.fixed) else True
    users = free & (rebels < 1), free & (rebels > 0)
    for behaviour, table, who in zip(rule.behaviours, rule.tables, users, strict=True):
        wanted = table.panels.clip(max=1) if behaviour.repetition else table.panels
        for own, *seen in set(map(tuple, np.column_stack([states, around])[who].tolist())):
            if behaviour.whole:
                if table(own, tuple(seen)):
                    return False
            elif table.chances[own, (wanted <= seen).all(axis=1)].any():
                return False
    return True
