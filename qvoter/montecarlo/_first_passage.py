"""Independent runs that stop: exit chances, consensus times and lifetimes."""

import math
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from qvoter import _checks
from qvoter._engine import passage_jobs, schedule, setup
from qvoter._engine.passage import NO_BOUND, Bounds
from qvoter._engine.passage_jobs import Task
from qvoter._engine.progress import progress
from qvoter._machine import available_memory, cores
from qvoter._results import attributes, labelled
from qvoter.graphs._edges import GraphLike
from qvoter.model import Model, checked_model
from qvoter.montecarlo._order import Order, refuse_unlike_states
from qvoter.montecarlo._site import Site, checked_who
from qvoter.population import Population, lasting_states
from qvoter.rule import Rule

_JOBS_A_CORE = 8  # so that the cores finish together, though runs differ in length
_JOBS_OF_AN_EXECUTOR = 256  # which does not tell how many workers it has


def first_passage(
    model: Model | Rule,
    graph: GraphLike | Callable[[int], GraphLike],
    p: float | None = None,
    steps: int = _checks.REQUIRED,
    start: str | ArrayLike | Mapping = "disordered",
    *,
    runs: int = 10_000,
    order: ArrayLike | None = None,
    above: float | None = None,
    below: float | None = None,
    seed: _checks.Seed = None,
    groups: Iterable | None = None,
    fixed: Mapping | None = None,
    ranking: ArrayLike | Mapping | None = None,
    executor: Executor | None = None,
) -> xr.Dataset:
    """Make independent runs, each until it crosses a bound: by default, until consensus.

    A run stops at the first update after which what it watches is at least `above`, or at most
    `below`. Each run has its own start, types and updates.

    Parameters
    ----------
    model, p, groups, fixed, ranking
        As in `simulate`. `groups` adds `c_group` (run, group, state).
    graph, executor
        As in `sweep`. A function is called for each run.
    steps
        Monte Carlo steps, or with rates the time, after which a run is given up.
    start
        As in `simulate`. Shares are shuffled anew for each run. It must not meet a bound.
    runs
        How many. More runs, or more steps, leave the runs that have ended as they were.
    order
        What to watch, as in `sweep`. The default is the largest share, if the states are alike.
    above, below
        One bound or both. So the lifetime of order is `start="ordered", below=0.6`, and that of an
        illness is `order=[0, 1], below=0`. With neither, a run stops at consensus. If the states
        are not alike, only a consensus that lasts counts.
    seed
        Fixes the result, whatever the cores or the executor. On one graph, run 0 is the run that
        `simulate` makes with this seed. None draws a seed, which the result carries.

    Returns
    -------
    xarray.Dataset
        Over `run`: `t`, the time of the stop in Monte Carlo steps, with its fraction; `ended`; and
        `c` (run, state), the last shares. A run that was given up has not ended, and has t = inf.
    """
    model = checked_model(model)
    p, steps = _checks.mixing(model, p), _checks.integer("steps", steps, 1, setup.MAX_STEPS)
    runs, seed = _checks.integer("runs", runs, 1), _checks.seed(seed)
    watched = None if order is None else Order.of(order, model.S)
    limits = _limits(above, below, watched)
    executor = _checks.executor(executor)
    first = Site(model, graph, [start], checked_who([model], groups, fixed, ranking), seed)

    def task_at(site: Site) -> Task:
        [written], voters = site.models, site.voters
        starts = passage_jobs.starts(voters, site.starts[0], seed)
        order = watched or _default_order(written.rule, p, limits)
        bounds = _bounds(order, voters, starts.unshuffled, limits)
        return Task(written, site.graph, voters, starts, bounds, p, seed)

    task, n = task_at(first), first.graph.n
    shape = runs, max(1, len(first.voters.groups)), model.S
    _checks.fits_in_memory(f"runs={runs:,}", 56 * runs + 24 * math.prod(shape))
    at_once = cores() if executor is None else _JOBS_OF_AN_EXECUTOR
    a_job = 64 * n + (schedule.site_bytes(first.graph, task.model.rule) if first.varies else 0)
    at_once = max(1, min(at_once, available_memory() // (2 * a_job)))
    jobs = at_once * (_JOBS_A_CORE if executor is None and at_once > 1 else 1)
    jobs = runs if first.varies else min(runs, jobs)
    t, counts = np.empty(runs), np.empty(shape, np.int64)

    def job(number: int) -> schedule.Job:
        own = task_at(first.at("run", number)) if number and first.varies else task
        part = range(runs * number // jobs, runs * (number + 1) // jobs)
        return passage_jobs.job(own, part, steps, schedule.is_local(executor), finish)

    def finish(stopped: range, times: np.ndarray, last: np.ndarray) -> None:
        t[stopped], counts[stopped] = times, last
        report(len(stopped))

    with progress(runs, unit=" runs") as report:
        schedule.drive(map(job, range(jobs)), at_once, executor)

    named = {"p": p, "steps": steps, "start": first.starts[0].label, **limits}
    named |= {"runs": runs, "seed": seed} | first.attributes
    if first.varies:
        named["graph"] = f"a new one for each run, the first being {named['graph']}"
    if watched:
        named["order"] = watched.text
    found = {"run": np.arange(runs), "t": t, "ended": np.isfinite(t), "c": counts.sum(axis=1) / n}
    result = labelled(model, "run", found, attributes(task.model, **named))
    result.coords.update(first.coordinates("run", runs))
    if groups is not None:
        result["c_group"] = ("run", "group", "state"), counts / counts.sum(axis=2, keepdims=True)
    return result


def _limits(above: Any, below: Any, order: Order | None) -> dict[str, float]:
    """The bounds that are given, by name."""
    given = {name: x for name, x in (("above", above), ("below", below)) if x is not None}
    if order is None:
        limits = {name: _checks.probability(name, x) for name, x in given.items()} or {"above": 1.0}
    elif not (limits := {name: _checks.real(name, x, -math.inf) for name, x in given.items()}):
        raise ValueError("order needs a bound: give above=, below= or both")
    if limits.get("below", -math.inf) >= limits.get("above", math.inf):
        raise ValueError(f"below must be less than above={above:g}, not {below:g}")
    return limits


def _default_order(rule: Rule, p: float, limits: dict[str, float]) -> Order:
    """The largest share, or if the states are unlike, that of a state whose consensus lasts."""
    order = Order.largest_share(rule.S)
    if rule.symmetric:
        return order
    lasting, bounded = lasting_states(rule, p), limits != {"above": 1}
    if bounded or not lasting.any():
        what = "a bound" if bounded else "a stop at consensus, which never lasts here,"
        raise refuse_unlike_states(rule.S, what)
    return order._replace(weights=order.weights[lasting])


def _bounds(order: Order, voters: Population, states: np.ndarray, limits: dict) -> Bounds:
    """In whole totals. Refuse bounds that the voters cannot reach, or that their `states` meet."""
    above, below = limits.get("above"), limits.get("below")
    n, S, unit = voters.n, voters.S, order.scale * voters.n
    top = NO_BOUND if above is None else math.ceil(above * unit - order.tolerance(n))
    bottom = -NO_BOUND if below is None else math.floor(below * unit + order.tolerance(n))
    held = np.bincount(voters.held, minlength=S)
    possible = order.possible_totals(n - held.sum(), held)
    if (possible[0] > bottom) if below is not None else (possible[-1] < top):
        bound = f"above={above:g}" if below is None else f"below={below:g}"
        raise ValueError(
            f"{bound} is out of reach: with {n:,} voters, {held.sum():,} of them fixed, what is "
            f"watched is at least {possible[0] / unit:.6g} and at most {possible[-1] / unit:.6g}"
        )
    if not bottom < (total := order.totals(np.bincount(states, minlength=S))) < top:
        met = f"above={above:g}" if total >= top else f"below={below:g}"
        raise ValueError(
            f"start is at {total / unit:.6g}, which already meets {met}, so every run would stop "
            "at t = 0. Choose another start or bound"
        )
    # What one state loses others gain, so weights count only by how they differ.
    slope = abs(order.weights - np.median(order.weights, axis=1, keepdims=True)).sum(axis=1).max()
    return Bounds(order.weights, min(top, NO_BOUND), bottom, math.ceil(slope))
